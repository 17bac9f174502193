"""The Runge-Kutta pair of Dormand and Prince (1980), of order 5, and a cheaper one for calm sites.

A site is calm if its steps could be several times as long as the run lets them be. It then takes
Kutta's 3/8 rule, of order 4, with the estimate of Hairer, Nørsett and Wanner (1993): four slopes in
place of six. Each lane has its own weights, so no site's result depends on its neighbours.
"""

from typing import Any, NamedTuple

import numpy as np

from models.kernels.jit import implements, inlined
from models.kernels.lanes import (
    LANES,
    Mask,
    Reals,
    any_lane,
    full,
    fused,
    load,
    maximum,
    store,
    where,
)
from models.ode.catch_kernels import quadrature, try_catch
from models.ode.pack_kernels import (
    FIRST_GAIN,
    GAIN,
    SLOPES,
    STATE,
    STEP_GAIN,
    TRIAL,
    Harvests,
    Solver,
    eaten,
    harvest,
    is_absent,
    prepare,
    rates,
)
from models.ode.step_kernels import allowance, attempt, is_held_back, stiffness
from models.state import Floats

#: Row i gives the point of slope i + 1. The last is the result, whose slope starts the next step.
STAGES = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
ERROR = (71 / 57600, 0.0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)
#: The stages of calm sites. Beside others, they stay at their result for the last two slopes.
CALM_STAGES = ((1 / 3,), (-1 / 3, 1.0), (1.0, -1.0, 1.0), *[(1 / 8, 3 / 8, 3 / 8, 1 / 8)] * 3)
CALM_ERROR = (1 / 24, -1 / 8, 1 / 8, 1 / 8, -1 / 6)
#: Held to a quarter of the tolerance, a calm site errs no more in a unit of time than the others.
_STRICTNESS = 4
#: It can keep to that where Dormand and Prince's step would be this many times as long.
_CALM_REACH = 4.0


def _table(*rows: Any) -> Floats:
    return np.array([np.pad(row, (0, 7 - len(row))) for row in rows])


_WEIGHTS = _table(*STAGES, ERROR)
_CALM_WEIGHTS = _table(*CALM_STAGES, np.multiply(CALM_ERROR, _STRICTNESS))
_RESULT, _ERROR = 5, 6  # rows of both tables of weights
_LAST_SLOPE = SLOPES + 6 * LANES
_LAST_MOVE = _WEIGHTS[_RESULT] - _WEIGHTS[_RESULT - 1]
_QUADRATURE = quadrature(_table((), *STAGES), _WEIGHTS[_RESULT], _WEIGHTS[_ERROR], tangent=0.0)
_CALM_QUADRATURE = quadrature(
    _table((), *CALM_STAGES)[:5, :5].copy(),
    _CALM_WEIGHTS[_RESULT, :5],
    _CALM_WEIGHTS[_ERROR, :5],
    tangent=0.0,
)


class DormandPrince(NamedTuple):
    """The method, for `Solver`."""

    order: int = 5  #: the power of the step as which its error goes
    stages: int = 6
    next_slope: int = _LAST_SLOPE  #: the column of the slope at the result, or 0 for none
    calm_reach: float = _CALM_REACH  #: a site is calm if it could take a step so many times as long


@inlined
def _weight(calm: Mask, row: int, slope: int) -> Reals:
    return where(calm, _CALM_WEIGHTS[row, slope], _WEIGHTS[row, slope])


@inlined
def _weights(calm: Mask, row: int, latest: int, step: Reals) -> tuple[Reals, ...]:
    """A row times the step, with the weight of the latest slope once more at its end."""
    return (
        _weight(calm, row, 0) * step,
        _weight(calm, row, 1) * step,
        _weight(calm, row, 2) * step,
        _weight(calm, row, 3) * step,
        _weight(calm, row, 4) * step,
        _weight(calm, row, 5) * step,
        _weight(calm, row, latest) * step,
    )


@inlined
def _move(pack: Floats, s: int, weights: tuple[Reals, ...], latest: int, slope: Reals) -> Reals:
    """The weighted sum of the stored slopes before number `latest`, and of that `slope`."""
    total = full(0.0)
    for earlier in range(6):  # unrolled, so that the weights stay in registers
        if earlier < latest:
            total = fused(load(pack, s, SLOPES + earlier * LANES), weights[earlier], total)
    return fused(slope, weights[6], total)


@implements(attempt, DormandPrince)
def _attempt(
    method: DormandPrince,
    solver: Solver,
    model: Any,
    harvests: Harvests,
    pack: Floats,
    scratch: Floats,
    step: Reals,
    calm: Mask,
) -> Reals:
    """One pass over the species ends a slope and begins the next, which saves a fifth."""
    last = 6 if any_lane(~calm) else 4
    for latest in range(last):
        weights = _weights(calm, latest, latest, step)
        share = _weight(calm, _RESULT, latest)
        column = SLOPES + latest * LANES
        for s in range(len(pack)):
            if is_absent(pack, s):
                continue
            slope = load(pack, s, column)
            if latest:
                slope -= eaten(model, scratch, s)
                store(pack, s, column, slope)
                gain = fused(load(pack, s, GAIN), share, load(pack, s, STEP_GAIN))
            else:
                gain = load(pack, s, FIRST_GAIN) * share
            store(pack, s, STEP_GAIN, gain)
            biomass = load(pack, s, STATE) + _move(pack, s, weights, latest, slope)
            store(pack, s, TRIAL, biomass)
            prepare(model, scratch, s, biomass)
        rates(model, pack, scratch, column + LANES)
        harvest(harvests, pack, column + LANES)

    weights = _weights(calm, _ERROR, last, step)
    worst = total = full(0.0)
    for s in range(len(pack)):
        if not is_absent(pack, s):
            slope = load(pack, s, SLOPES + last * LANES) - eaten(model, scratch, s)
            store(pack, s, _LAST_SLOPE, slope)
            error = abs(_move(pack, s, weights, last, slope)) / allowance(solver, pack, s)
            worst = maximum(error, worst)
            total += error
    methods = 2 if len(solver.caught) else 0  # a loop, so that `try_catch` is compiled in once
    for method_is_calm in range(methods):
        lanes = calm if method_is_calm else ~calm
        if any_lane(lanes):
            rule = _CALM_QUADRATURE if method_is_calm else _QUADRATURE
            worst = maximum(try_catch(solver, harvests, pack, rule, step, step, lanes), worst)
    return fused(total, 0.0, worst)  # NaN if any was


@implements(is_held_back, DormandPrince)
def _is_held_back(method: DormandPrince, solver: Solver, pack: Floats) -> Mask:
    """The limit of h λ is 3.3."""
    change, distance = stiffness(solver, pack, 6, 5, _LAST_MOVE, 6)
    return change > 2.0 * distance

"""The Runge-Kutta pair of Dormand and Prince (1980), of order 5."""

from typing import Any, NamedTuple

import numpy as np

from models.kernels.jit import implements, inlined
from models.kernels.lanes import (
    LANES,
    Mask,
    Reals,
    full,
    fused,
    load,
    maximum,
    store,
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
    allowance,
    attempt,
    combined,
    is_held_back,
    net_rates,
    stiffness,
)
from models.state import Floats

#: Row i gives the point of slope i + 1. The last is the result, whose slope starts the next step.
#: They are tuples, so that each sum is compiled with its own weights.
STAGES = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
ERROR = (71 / 57600, 0.0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)
_RESULT = STAGES[5]
_LAST_MOVE = np.subtract(_RESULT, (*STAGES[4], 0))
_QUADRATURE = quadrature(
    np.array([np.pad(row, (0, 7 - len(row))) for row in ((), *STAGES)]),
    np.array((*_RESULT, 0)),
    np.array(ERROR),
    tangent=0.0,
)


class DormandPrince(NamedTuple):
    """The method, for `Solver`."""

    order: int = 5  #: the power of the step as which its error goes
    stages: int = 6
    next_slope: int = SLOPES + 6 * LANES  #: the column of the slope at the result, or 0 for none


@inlined
def _aim(pack: Floats, step: Reals, weights: tuple[float, ...]) -> None:
    """Add the latest gain to the step's, and fill TRIAL with the point of the next slope."""
    count = len(weights)
    for s in range(len(pack)):
        store(pack, s, TRIAL, fused(step, combined(pack, s, weights, count), load(pack, s, STATE)))
        if count > 2:
            before = (
                load(pack, s, STEP_GAIN) if count > 3 else load(pack, s, FIRST_GAIN) * _RESULT[0]
            )
            store(pack, s, STEP_GAIN, fused(load(pack, s, GAIN), _RESULT[count - 1], before))


@inlined
def _aim_stage(pack: Floats, step: Reals, count: int) -> None:
    if count == 1:
        _aim(pack, step, STAGES[0])
    elif count == 2:
        _aim(pack, step, STAGES[1])
    elif count == 3:
        _aim(pack, step, STAGES[2])
    elif count == 4:
        _aim(pack, step, STAGES[3])
    elif count == 5:
        _aim(pack, step, STAGES[4])
    else:
        _aim(pack, step, STAGES[5])


@implements(attempt, DormandPrince)
def _attempt(
    method: DormandPrince,
    solver: Solver,
    model: Any,
    harvests: Harvests,
    pack: Floats,
    own: Floats,
    step: Reals,
) -> Reals:
    for count in range(1, 7):
        _aim_stage(pack, step, count)
        net_rates(model, harvests, pack, own, SLOPES + count * LANES)
    worst = total = full(0.0)
    for s in range(len(pack)):
        error = abs(combined(pack, s, ERROR, 7)) / allowance(solver, pack, s)
        worst = maximum(error, worst)
        total += error
    worst = maximum(try_catch(solver, harvests, pack, _QUADRATURE, step, step), worst * step)
    return fused(total, 0.0, worst)  # NaN if any was


@implements(is_held_back, DormandPrince)
def _is_held_back(method: DormandPrince, solver: Solver, pack: Floats) -> Mask:
    """The limit of h λ is 3.3."""
    change, distance = stiffness(solver, pack, 6, 5, _LAST_MOVE, 6)
    return change > 2.0 * distance

"""The Runge-Kutta method of Ketcheson (2008), with ten stages and of order 4.

It stays stable over steps that are 3 to 4 times as long as Dormand and Prince's, and most of its
stages only move on from the one before. That suits webs whose plankton sets the length of a step.
"""

from typing import Any, NamedTuple

import numpy as np

from models.kernels.jit import implements
from models.kernels.lanes import LANES, Mask, Reals, full, fused, load, maximum, store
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
    net_rates,
)
from models.ode.step_kernels import allowance, attempt, is_held_back, stiffness
from models.state import Floats

#: Row i gives the point of slope i. The result is their plain mean.
POINTS = np.tril(np.full((10, 10), 1 / 6), -1)
POINTS[5:, :5] = 1 / 15
WEIGHTS = np.full(10, 1 / 10)
#: These weights are of order 3. The error is taken against them, and they sum up the gains.
ROUGH = np.array([0.2, 0, 0, 0.3, 0, 0, 0.2, 0, 0.3, 0])
_ROUGH_STAGES = tuple(np.flatnonzero(ROUGH).tolist())
_QUADRATURE = quadrature(POINTS, WEIGHTS, WEIGHTS - ROUGH, tangent=0.0)
_APART = POINTS[7] - POINTS[4]  # two points at the same time
_HALF_WAY = SLOPES + 10 * LANES  # what the first five slopes add to the result


class TenStages(NamedTuple):
    """The method, with the fields of `DormandPrince`."""

    order: int = 4
    stages: int = 10
    next_slope: int = 0
    calm_reach: float = 1e300  #: no site is ever calm


@implements(attempt, TenStages)
def _attempt(
    method: TenStages,
    solver: Solver,
    model: Any,
    harvests: Harvests,
    pack: Floats,
    scratch: Floats,
    step: Reals,
    calm: Mask,
) -> Reals:
    for stage in range(1, 10):
        last = SLOPES + (stage - 1) * LANES
        for s in range(len(pack)):
            store(pack, s, TRIAL, fused(step * (1 / 6), load(pack, s, last), load(pack, s, TRIAL)))
        if stage == 5:
            for s in range(len(pack)):
                moved = load(pack, s, TRIAL) - load(pack, s, STATE)
                store(pack, s, TRIAL, fused(moved, 2 / 5, load(pack, s, STATE)))
                store(pack, s, _HALF_WAY, moved * (9 / 25))
        net_rates(model, harvests, pack, scratch, last + LANES)
        if ROUGH[stage] == 0:
            continue
        for s in range(len(pack)):
            gain = load(pack, s, STEP_GAIN) if stage > 3 else load(pack, s, FIRST_GAIN) * ROUGH[0]
            store(pack, s, STEP_GAIN, fused(load(pack, s, GAIN), ROUGH[stage], gain))
    worst = total = full(0.0)
    for s in range(len(pack)):
        start = load(pack, s, STATE)
        moved = fused(load(pack, s, TRIAL) - start, 3 / 5, load(pack, s, _HALF_WAY))
        moved = fused(step * (1 / 10), load(pack, s, SLOPES + 9 * LANES), moved)
        store(pack, s, TRIAL, start + moved)
        rough = full(0.0)
        for stage in _ROUGH_STAGES:
            rough = fused(load(pack, s, SLOPES + stage * LANES), ROUGH[stage], rough)
        error = abs(moved - step * rough) / allowance(solver, pack, s)
        worst = maximum(error, worst)
        total += error
    worst = maximum(try_catch(solver, harvests, pack, _QUADRATURE, step, step, ~calm), worst)
    return fused(total, 0.0, worst)  # NaN if any was


@implements(is_held_back, TenStages)
def _is_held_back(method: TenStages, solver: Solver, pack: Floats) -> Mask:
    """The limit of h λ is 14, on the real axis."""
    change, distance = stiffness(solver, pack, 7, 4, _APART, 7)
    return change > 8.0 * distance

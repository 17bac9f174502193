"""ARK4(3)6L[2]SA of Kennedy and Carpenter (2003): explicit for species, implicit for reservoirs.

A scarce nutrient turns over a hundred times as fast as the plants that take it up. It would hold
an explicit method to short steps, and an implicit one would factor a matrix of all the species.
Here each stage solves for the few reservoirs alone, by Newton's method.
"""

from typing import Any, NamedTuple

import numpy as np

from models.kernels.jit import implements, inlined
from models.kernels.lanes import (
    LANES,
    TINY,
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
from models.ode.linear_kernels import factorize, solve
from models.ode.pack_kernels import (
    FIRST_GAIN,
    GAIN,
    JACOBIAN,
    SLOPES,
    STATE,
    STEP_GAIN,
    TRIAL,
    Harvests,
    Solver,
    net_rates,
    reservoir_rates,
)
from models.ode.step_kernels import allowance, attempt, combined, is_held_back
from models.state import Floats

#: Row i gives the species at slope i + 1.
EXPLICIT = (
    (1 / 2,),
    (13861 / 62500, 6889 / 62500),
    (
        -116923316275 / 2393684061468,
        -2731218467317 / 15368042101831,
        9408046702089 / 11113171139209,
    ),
    (
        *(-451086348788 / 2902428689909, -2682348792572 / 7519795681897),
        *(12662868775082 / 11960479115383, 3355817975965 / 11060851509271),
    ),
    (
        *(647845179188 / 3216320057751, 73281519250 / 8382639484533),
        *(552539513391 / 3454668386233, 3354512671639 / 8306763924573, 4040 / 17871),
    ),
)
#: Row i gives the reservoirs at slope i + 1. That slope itself is added with the weight GAMMA.
IMPLICIT = (
    (1 / 4,),
    (8611 / 62500, -1743 / 31250),
    (5012029 / 34652500, -654441 / 2922500, 174375 / 388108),
    (15267082809 / 155376265600, -71443401 / 120774400, 730878875 / 902184768, 2285395 / 8070912),
    (82889 / 524892, 0.0, 15625 / 83664, 69875 / 102672, -2260 / 8211),
)
GAMMA = 1 / 4
#: Of the result. So the reservoirs of the last stage are the result already.
WEIGHTS = (*IMPLICIT[4], GAMMA)
#: These are of order 3, and the error is taken against them.
ROUGH = (
    *(4586570599 / 29645900160, 0.0, 178811875 / 945068544, 814220225 / 1159782912),
    *(-3700637 / 11593932, 61727 / 225920),
)
_ERROR = tuple(np.subtract(WEIGHTS, ROUGH).tolist())
_POINTS = np.array([np.pad(row, (0, 6 - len(row))) for row in ((), *EXPLICIT)])
_QUADRATURE = quadrature(_POINTS, np.array(WEIGHTS), np.array(_ERROR), tangent=0.0)
_ERROR_OF_POINTS = tuple((_ERROR @ _POINTS).tolist())
_KNOWN, _CHANGE = SLOPES + 6 * LANES, SLOPES + 7 * LANES
_MOST_ITERATIONS = 10
_FAILED = 1e3  # the error of a try in which Newton's method has not settled


class Additive(NamedTuple):
    """The method, with the fields of `DormandPrince`."""

    order: int = 4
    stages: int = 6
    next_slope: int = 0
    calm_reach: float = 1e300  #: no site is ever calm


@inlined
def _linearise(model: Any, pack: Floats, scratch: Floats, species: int, lever: Reals) -> None:
    """Fill _CHANGE with the reservoirs' slopes g, and factor 1 − `lever` ∂g/∂N."""
    reservoir_rates(model, pack, scratch, _CHANGE)
    for row in range(species, len(pack)):
        for other in range(species, len(pack)):
            column = JACOBIAN + (other - species) * LANES
            identity = 1.0 if row == other else 0.0
            store(pack, row, column, fused(-lever, load(pack, row, column), identity))
    factorize(pack, species, JACOBIAN)


@inlined
def _settle(
    model: Any, pack: Floats, scratch: Floats, species: int, lever: Reals, near: float
) -> Mask:
    """Solve N = _KNOWN + `lever` g(N) in TRIAL. Return where that failed.

    A lane is done once its change is under the share `near`. What is left is about the square.
    """
    unsettled = lever > 0.0
    for _ in range(_MOST_ITERATIONS):
        _linearise(model, pack, scratch, species, lever)
        for row in range(species, len(pack)):
            aim = fused(lever, load(pack, row, _CHANGE), load(pack, row, _KNOWN))
            store(pack, row, _CHANGE, aim - load(pack, row, TRIAL))
        solve(pack, species, JACOBIAN, pack, _CHANGE)
        far = unsettled & ~unsettled  # no lane yet
        for row in range(species, len(pack)):
            level, change = load(pack, row, TRIAL), load(pack, row, _CHANGE)
            far |= abs(change) > fused(level, near, TINY)
            store(pack, row, TRIAL, where(unsettled, maximum(0.1 * level, level + change), level))
        unsettled &= far
        if not any_lane(unsettled):
            break
    return unsettled


@inlined
def _aim(pack: Floats, species: int, step: Reals, explicit: Any, implicit: Any) -> None:
    """Fill the species' TRIAL and the reservoirs' _KNOWN, by a row of each table."""
    count = len(explicit)
    for s in range(species):
        store(pack, s, TRIAL, fused(step, combined(pack, s, explicit, count), load(pack, s, STATE)))
    for row in range(species, len(pack)):
        base = fused(step, combined(pack, row, implicit, count), load(pack, row, STATE))
        store(pack, row, _KNOWN, base)


@inlined
def _aim_stage(pack: Floats, species: int, step: Reals, count: int) -> None:
    """`_aim`, for the stage after `count` slopes. Each branch is compiled with its weights."""
    if count == 1:
        _aim(pack, species, step, EXPLICIT[0], IMPLICIT[0])
    elif count == 2:
        _aim(pack, species, step, EXPLICIT[1], IMPLICIT[1])
    elif count == 3:
        _aim(pack, species, step, EXPLICIT[2], IMPLICIT[2])
    elif count == 4:
        _aim(pack, species, step, EXPLICIT[3], IMPLICIT[3])
    else:
        _aim(pack, species, step, EXPLICIT[4], IMPLICIT[4])


@implements(attempt, Additive)
def _attempt(
    method: Additive,
    solver: Solver,
    model: Any,
    harvests: Harvests,
    pack: Floats,
    scratch: Floats,
    step: Reals,
    calm: Mask,
) -> Reals:
    species = len(pack) - len(solver.reservoirs)
    lever = GAMMA * step
    failed = step < 0.0  # no lane yet
    near = 0.03 * np.sqrt(solver.rtol)
    per_lever = 1.0 / maximum(lever, TINY)
    for count in range(1, 6):
        _aim_stage(pack, species, step, count)
        failed |= _settle(model, pack, scratch, species, lever, near)
        net_rates(model, harvests, pack, scratch, SLOPES + count * LANES)
        # A reservoir's own equation would magnify what Newton's method has left.
        for row in range(species, len(pack)):
            slope = (load(pack, row, TRIAL) - load(pack, row, _KNOWN)) * per_lever
            store(pack, row, SLOPES + count * LANES, slope)
        if count == 1:  # whose weight is 0
            continue
        for s in range(species):
            gain = load(pack, s, STEP_GAIN) if count > 2 else load(pack, s, FIRST_GAIN) * WEIGHTS[0]
            store(pack, s, STEP_GAIN, fused(load(pack, s, GAIN), WEIGHTS[count], gain))
    _linearise(model, pack, scratch, species, lever)
    for s in range(len(pack)):
        store(pack, s, _CHANGE, combined(pack, s, _ERROR, 6))
    solve(pack, species, JACOBIAN, pack, _CHANGE)  # what a fast reservoir forgets is no error
    for s in range(species):
        store(pack, s, TRIAL, fused(step, combined(pack, s, WEIGHTS, 6), load(pack, s, STATE)))
    worst = total = full(0.0)
    for s in range(len(pack)):
        error = abs(load(pack, s, _CHANGE)) / allowance(solver, pack, s)
        worst = maximum(error, worst)
        total += error
    worst = maximum(try_catch(solver, harvests, pack, _QUADRATURE, step, step, ~calm), worst * step)
    return where(failed, _FAILED, fused(total, 0.0, worst))  # NaN if any was


@implements(is_held_back, Additive)
def _is_held_back(method: Additive, solver: Solver, pack: Floats) -> Mask:
    """The error is λ times the same sum over the stages' points. The limit of h λ is 4.2."""
    change = distance = full(0.0)
    for s in range(len(pack) - len(solver.reservoirs)):
        weight = 1.0 / allowance(solver, pack, s)
        change += abs(load(pack, s, _CHANGE)) * weight
        distance += abs(combined(pack, s, _ERROR_OF_POINTS, 5)) * weight
    return change > 2.5 * distance

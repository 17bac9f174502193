"""The control of steps: what a method must give, the error that it may make, and the next size.

A method is a named tuple with the fields of `DormandPrince`. It `implements` the first two
functions for its type.
"""

from typing import Any

from models.kernels.elementary import exp, log
from models.kernels.jit import inlined
from models.kernels.lanes import (
    LANES,
    TINY,
    Mask,
    Reals,
    floor,
    full,
    fused,
    load,
    maximum,
    minimum,
    store,
    where,
)
from models.ode.pack_kernels import GAINED, SLOPES, STATE, STEP_GAIN, TRIAL, Harvests, Solver
from models.state import Floats

#: A site is given up after so many tries in one step of the run.
MOST_TRIES = 2_000_000


def attempt(
    method: Any,
    solver: Solver,
    model: Any,
    harvests: Harvests,
    pack: Floats,
    scratch: Floats,
    step: Reals,
    calm: Mask,
) -> Reals:
    """From the first slope, fill TRIAL with the result. Return its error over the allowance.

    The `calm` lanes may take a cheaper way. If that fails, they try the same step again without.
    """
    raise NotImplementedError


def is_held_back(method: Any, solver: Solver, pack: Floats) -> Mask:
    """Whether stability, and not accuracy, limited the last step."""
    raise NotImplementedError


@inlined
def combined(pack: Floats, s: int, weights: Any, count: int) -> Reals:
    """A weighted sum of the first `count` slopes."""
    total = load(pack, s, SLOPES) * weights[0]
    for stage in range(1, count):
        total = fused(load(pack, s, SLOPES + stage * LANES), weights[stage], total)
    return total


@inlined
def tolerance(solver: Solver, size: Reals) -> Reals:
    """The error that a step may make in an amount.

    `atol` never excuses more than a thousandth of a population. So a rare one is followed down
    and up again in proportion, and no error can make it negative or bring it back.
    """
    return fused(size, solver.rtol, minimum(1e-3 * size, solver.atol)) + TINY


@inlined
def allowance(solver: Solver, pack: Floats, s: int) -> Reals:
    """The error that a step from STATE to TRIAL may make."""
    return tolerance(solver, maximum(abs(load(pack, s, STATE)), abs(load(pack, s, TRIAL))))


@inlined
def stiffness(
    solver: Solver, pack: Floats, stage: int, other_stage: int, apart: Any, count: int
) -> tuple[Reals, Reals]:
    """Hairer's estimate of h λ, as what stands above the line and below it.

    Two slopes that belong to the same time differ by λ times the distance of their points, which
    is the step times the first `count` slopes in the weights `apart`.
    """
    change = distance = full(0.0)
    for s in range(len(pack)):
        weight = 1.0 / allowance(solver, pack, s)
        slope = load(pack, s, SLOPES + stage * LANES)
        other_slope = load(pack, s, SLOPES + other_stage * LANES)
        change += abs(slope - other_slope) * weight
        distance += abs(combined(pack, s, apart, count)) * weight
    return change, distance


@inlined
def even_step(left: Reals, wanted: Reals) -> Reals:
    """The largest step that divides the time that is left, up to `wanted`."""
    count = maximum(-floor(-left / wanted), 1.0)  # the ceiling
    return where(left > 100.0 * wanted, wanted, left / count)


@inlined
def shortest_step(done: Reals) -> Reals:
    """A step so short that it is lost in the time `done`. A site that needs one is given up."""
    return fused(done, 1e-15, TINY)


@inlined
def next_step(step: Reals, error: Reals, order: int) -> Reals:
    """The size to try after a step with this relative error, which may be NaN."""
    bounded = maximum(minimum(error, 1e30), 1e-30)
    return step * minimum(maximum(0.9 * exp(log(bounded) * (-1.0 / order)), 0.1), 5.0)


@inlined
def accept(solver: Solver, pack: Floats, s: int, taken: Mask, step: Reals) -> Mask:
    """Move species s to TRIAL where the step is taken. Return where that made it extinct."""
    before, after = load(pack, s, STATE), load(pack, s, TRIAL)
    extinct = taken & (after < minimum(before, solver.threshold[s]))
    store(pack, s, STATE, where(extinct, 0.0, where(taken, after, before)))
    gained = load(pack, s, GAINED)
    store(pack, s, GAINED, where(taken, fused(step, load(pack, s, STEP_GAIN), gained), gained))
    return extinct

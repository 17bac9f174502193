"""The catch of a step, as the integrator would find it if it were one more unknown.

It acts on nothing, so it can be worked out from the slopes once they are all known.
"""

from typing import NamedTuple

from models.kernels.jit import inlined
from models.kernels.lanes import (
    LANES,
    Mask,
    Reals,
    full,
    fused,
    load,
    maximum,
    minimum,
    store,
    where,
)
from models.ode.pack_kernels import (
    CAUGHT,
    FISHING,
    SLOPES,
    STATE,
    STEP_CATCH,
    TRIAL,
    Harvests,
    Solver,
    rate_and_quota,
)
from models.ode.step_kernels import combined, tolerance
from models.state import Floats


class Quadrature(NamedTuple):
    """How a method averages a function g of the biomass over a step, from its slopes K.

    The mean is Σ_i weights_i (g(B + Σ_j points_ij K_j) + tangent · g′(B) K_i).
    """

    points: Floats
    weights: Floats
    errors: Floats  #: in place of the weights, these give the error
    tangent: float  #: 1 for a Rosenbrock method, and else 0
    means: Floats  #: the mean of the biomass itself is B + Σ_j means_j K_j


def quadrature(points: Floats, weights: Floats, errors: Floats, tangent: float) -> Quadrature:
    """A method's `Quadrature`, with its `means` worked out. `points` is square."""
    return Quadrature(points, weights, errors, tangent, weights @ points + tangent * weights)


@inlined
def try_catch(
    solver: Solver,
    harvests: Harvests,
    pack: Floats,
    method: Quadrature,
    lever: Reals,
    step: Reals,
    lanes: Mask,
) -> Reals:
    """Fill STEP_CATCH in some lanes, and return the harvests' largest error over the tolerance.

    `lever` takes a slope to a change of biomass. A rule's own catch needs no watching, since it is
    in proportion to the biomass and so as exact.
    """
    stages = len(method.weights)
    for s in solver.caught:
        mean = fused(lever, combined(pack, s, method.means, stages), load(pack, s, STATE))
        by_rule = load(pack, s, FISHING) * mean
        store(pack, s, STEP_CATCH, where(lanes, by_rule, load(pack, s, STEP_CATCH)))
    worst = full(0.0)
    for entry in range(len(harvests.entries)):
        s = harvests.entries[entry, 0]
        rate, quota = rate_and_quota(harvests, harvests.entries[entry, 1])
        start = load(pack, s, STATE)
        tangent = where(rate * start < quota, rate * method.tangent, 0.0)
        mean = error = full(0.0)
        for stage in range(stages):
            biomass = fused(lever, combined(pack, s, method.points[stage], stage), start)
            taken = minimum(quota, rate * biomass)
            taken = fused(tangent, load(pack, s, SLOPES + stage * LANES), taken)
            mean = fused(taken, method.weights[stage], mean)
            error = fused(taken, method.errors[stage], error)
        store(pack, s, STEP_CATCH, load(pack, s, STEP_CATCH) + where(lanes, mean, 0.0))
        so_far = fused(abs(mean), step, load(pack, s, CAUGHT))
        worst = maximum(abs(error) * step / tolerance(solver, so_far), worst)
    return where(lanes, worst, 0.0)


@inlined
def accept_catch(solver: Solver, pack: Floats, taken: Mask, step: Reals) -> None:
    """Add the catch of the present try, where that is taken."""
    for s in solver.caught:
        caught = maximum(step * load(pack, s, STEP_CATCH), 0.0)
        store(pack, s, CAUGHT, load(pack, s, CAUGHT) + where(taken, caught, 0.0))


@inlined
def fill_catch_rates(solver: Solver, harvests: Harvests, pack: Floats) -> None:
    """Fill STEP_CATCH with the catch in a unit of time, at the TRIAL biomass."""
    for s in solver.caught:
        store(pack, s, STEP_CATCH, load(pack, s, FISHING) * load(pack, s, TRIAL))
    for entry in range(len(harvests.entries)):
        s = harvests.entries[entry, 0]
        rate, quota = rate_and_quota(harvests, harvests.entries[entry, 1])
        taken = minimum(quota, rate * load(pack, s, TRIAL))
        store(pack, s, STEP_CATCH, load(pack, s, STEP_CATCH) + taken)

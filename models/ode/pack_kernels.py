"""A pack of sites as the integrators hold it, and the functions that a rule must give them.

A rule's `model` is a named tuple of its parameters. It `implements` the functions for that type,
and keeps what it likes in `scratch`, which the integrators leave alone. That and `pack` have a row
a species, and then one for each of the rule's reservoirs. In a batch the functions get the model
`for_pack`, so that each of its numbers may be a vector.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.habitat import Habitat
from models.kernels.jit import inlined, kernel, optional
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
    minimum,
    store,
    sum_lanes,
    where,
)
from models.state import BLOCK, Floats, Populations


class Solver(NamedTuple):
    """How to integrate."""

    rtol: float
    atol: float
    threshold: Floats  #: by row of `pack`: a shrinking amount below it becomes 0
    scale: float  #: what the state holds for one unit of biomass
    time_unit: float  #: that of migration and harvests, in the equations' own
    supplied: bool  #: whether an empty site may fill from outside
    refilled: NDArray[np.bool_]  #: by species: whether it can rise from 0
    method: Any  #: of the explicit steps. See `step_kernels`
    patience: float  #: explicit steps that cost about as much as a turn to implicit ones
    memory: Floats  #: the rows below, as `site_rows`
    caught: NDArray[np.uint32]  #: the species whose catch is followed
    reservoirs: Floats  #: as `site_rows`, in the equations' own unit


class Harvests(NamedTuple):
    """A habitat's harvests, at one pack of its sites."""

    entries: NDArray[np.uint32]
    terms: Floats
    site: int
    per_time: float  #: takes a rate to the equations' units
    per_amount: float  #: takes a quota to them


MEMORY_ROWS = 5
(
    SPAN,  # the length of a step of the run
    DONE,  # how much of it has been integrated
    EXPLICIT_STEP,  # the size that each integrator will try next, or 0 before its first
    IMPLICIT_STEP,
    TRIES,  # by either, since the run began
) = range(MEMORY_ROWS)

# Each row of `pack` has these columns of LANES sites each.
# Their number is odd, since rows whose length is a power of two would compete for the cache.
PACK_COLUMNS = 23 * LANES
(
    STATE,
    TRIAL,  # the biomass at which `rates` is asked
    GAIN,  # the positive term that it gives
    FIRST_GAIN,  # the gain at STATE
    STEP_GAIN,  # the gain's mean over the present try
    GAINED,  # its integral
    FISHING,  # the rule's own catch for a unit of biomass and time, if `enter` fills it
    STEP_CATCH,  # all the catch in a unit of time, as a mean over the present try
    CAUGHT,  # its integral
    _ABSENT,  # one number: whether the row is 0 at all these sites, and must stay so
    SLOPES,  # the first of up to eleven
) = range(0, 11 * LANES, LANES)

#: A reservoir's row goes on with a column for each reservoir, from this one.
JACOBIAN = PACK_COLUMNS


def enter(model: Any, habitat: Habitat, pack: Floats, scratch: Floats, site: int) -> None:
    """Fill `scratch` with what holds for these sites all through the step. It may change STATE."""
    raise NotImplementedError


@optional
def prepare(model: Any, scratch: Floats, s: int, biomass: Reals) -> None:
    """Fill `scratch` with what follows from one row's TRIAL `biomass` alone."""


def rates(model: Any, pack: Floats, scratch: Floats, slope: int) -> None:
    """Once all are prepared, fill GAIN, and the column `slope` with dB/dt but for what is `eaten`.

    For a row that `is_absent`, it need only fill in zeros.
    """
    raise NotImplementedError


@optional
def eaten(model: Any, scratch: Floats, s: int) -> Reals:
    """A loss that `rates` has left out. Other rows may have been prepared anew since."""
    return full(0.0)


def reservoir_rates(model: Any, pack: Floats, scratch: Floats, slope: int) -> None:
    """The reservoirs' part of `rates`, and in JACOBIAN its derivative by each of them.

    Only a rule that has reservoirs need give it. They must not go below 0 in the equations.
    """
    raise NotImplementedError


def outlook(model: Any, habitat: Habitat, pack: Floats, preference: Floats, site: int) -> None:
    """From the biomass in STATE, fill the biotic preference that migration compares."""
    raise NotImplementedError


@optional
def fill_hunger(model: Any, habitat: Habitat, pack: Floats, hunger: Floats, site: int) -> None:
    """From STATE and the first slope, fill the rows of `hunger`, if the rule hands that over."""


@inlined
def copy_column(pack: Floats, source: int, target: int) -> None:
    for s in range(len(pack)):
        store(pack, s, target, load(pack, s, source))


@inlined
def take_up(
    solver: Solver,
    model: Any,
    habitat: Habitat,
    abundance: Floats,
    pack: Floats,
    scratch: Floats,
    site: int,
) -> None:
    """Begin on the pack that starts at `site`."""
    for n in range(len(solver.reservoirs)):
        store(pack, len(abundance) + n, STATE, load(solver.reservoirs, n, site))
    for s in range(len(abundance)):
        biomass = load(abundance, s, site)
        store(pack, s, STATE, biomass if solver.scale == 1.0 else biomass / solver.scale)
        pack[s, _ABSENT] = not (solver.refilled[s] or any_lane(biomass > 0.0))
    begin_step(solver, pack)
    enter(model, habitat, pack, scratch, site)


@inlined
def with_life(solver: Solver, habitat: Habitat, state: Populations, site: int) -> Mask:
    """The sites of a pack at which anything can happen."""
    alive = load(habitat.factors, 0, site) if solver.supplied else full(0.0)  # 0 in the padding
    for s in range(len(state.abundance)):
        alive += load(state.abundance, s, site)
    return (load(solver.memory, SPAN, site) > 0.0) & (alive > 0.0)


@inlined
def begin_step(solver: Solver, pack: Floats) -> None:
    """Clear a pack's books."""
    for s in range(len(pack)):
        store(pack, s, GAINED, 0.0)
    for s in solver.caught:
        store(pack, s, CAUGHT, 0.0)


@inlined
def is_absent(pack: Floats, s: int) -> bool:
    """Whether row s was 0 in every lane when the pack was taken up, and so may be passed over."""
    return pack[np.uint64(s), _ABSENT] > 0.0


@inlined
def harvests_at(solver: Solver, habitat: Habitat, site: int) -> Harvests:
    """A habitat's harvests at the pack that starts at `site`."""
    per_time = 1.0 / solver.time_unit
    return Harvests(
        habitat.harvests, habitat.harvest_terms, site, per_time, per_time / solver.scale
    )


@inlined
def rate_and_quota(harvests: Harvests, row: int) -> tuple[Reals, Reals]:
    """The terms of one harvest, which takes min(quota, rate B) in a unit of time."""
    rate = load(harvests.terms, row, harvests.site) * harvests.per_time
    return rate, load(harvests.terms, row + 1, harvests.site) * harvests.per_amount


@inlined
def harvest(harvests: Harvests, pack: Floats, slope: int) -> None:
    """Take the harvests from a slope."""
    for entry in range(len(harvests.entries)):
        s = harvests.entries[entry, 0]
        rate, quota = rate_and_quota(harvests, harvests.entries[entry, 1])
        store(pack, s, slope, load(pack, s, slope) - minimum(quota, rate * load(pack, s, TRIAL)))


@inlined
def net_rates(model: Any, harvests: Harvests, pack: Floats, scratch: Floats, slope: int) -> None:
    """From the biomass in TRIAL, fill GAIN, and the column `slope` with the whole of dB/dt."""
    for s in range(len(pack)):
        prepare(model, scratch, s, load(pack, s, TRIAL))
    rates(model, pack, scratch, slope)
    harvest(harvests, pack, slope)
    for s in range(len(pack)):
        if not is_absent(pack, s):
            store(pack, s, slope, load(pack, s, slope) - eaten(model, scratch, s))


@inlined
def restart(model: Any, harvests: Harvests, pack: Floats, scratch: Floats) -> None:
    """Fill the first slope and FIRST_GAIN at STATE."""
    copy_column(pack, STATE, TRIAL)
    net_rates(model, harvests, pack, scratch, SLOPES)
    copy_column(pack, GAIN, FIRST_GAIN)


@inlined
def put_back(solver: Solver, state: Populations, pack: Floats, site: int, lanes: Mask) -> None:
    """Store some lanes. Their births are their gains, and their deaths make up the balance."""
    for s in solver.caught:
        caught = load(pack, s, CAUGHT)
        store(state.catch, s, site, fused(caught, solver.scale, load(state.catch, s, site)))
        grown = load(pack, s, STATE) - load(state.abundance, s, site) / solver.scale + caught
        gained = load(pack, s, GAINED)  # which no tolerance watches: the deaths must hold the catch
        store(pack, s, GAINED, where(caught > 0.0, maximum(grown, gained), gained))
    weight = load(state.weight, 0, site) if len(state.weight) else full(1.0)
    for n in range(len(solver.reservoirs)):
        store(solver.reservoirs, n, site, load(pack, len(state.abundance) + n, STATE))
    for s in range(len(state.abundance)):
        if is_absent(pack, s):
            continue
        before = load(state.abundance, s, site)
        after = where(lanes, load(pack, s, STATE) * solver.scale, before)
        born = maximum(maximum(load(pack, s, GAINED) * solver.scale, after - before), 0.0)
        store(state.abundance, s, site, after)
        state.births[site // BLOCK, s] += sum_lanes(born * weight)
        state.deaths[site // BLOCK, s] += sum_lanes((born - (after - before)) * weight)


@inlined
def hand_over(
    solver: Solver, model: Any, habitat: Habitat, state: Populations, pack: Floats, site: int
) -> None:
    """Fill what migration asks for. λ = ½ (1 − RE), with RE the gain for a unit of biomass."""
    for s in range(len(state.mobility)):
        success = load(pack, s, FIRST_GAIN) * solver.time_unit / maximum(load(pack, s, STATE), TINY)
        store(state.mobility, s, site, 0.5 * (1.0 - minimum(success, full(1.0))))
    outlook(model, habitat, pack, state.preference, site)
    fill_hunger(model, habitat, pack, state.hunger, site)


@kernel
def first_slopes(
    solver: Solver, model: Any, habitat: Habitat, pack: Floats, scratch: Floats
) -> None:
    """Fill the first slope at STATE, for the first pack of a habitat."""
    enter(model, habitat, pack, scratch, 0)
    restart(model, harvests_at(solver, habitat, 0), pack, scratch)

"""Whole individuals, born at Ω times the gains of an equation and dying at Ω times its losses.

A site with few takes one event at a time, which is exact (Gillespie 1977). A site with many leaps
over a time in which at most a share `leap` of any population turns over. It then draws binomial
births and deaths, whose means are right to second order, from the rates at the leap's middle.
"""

from typing import Any

from models.habitat import Habitat
from models.kernels.accessor import for_pack
from models.kernels.binomial import Batch, drawn, offer, settle
from models.kernels.elementary import exp, log
from models.kernels.jit import inlined, kernel
from models.kernels.lanes import (
    LANES,
    TINY,
    Reals,
    any_lane,
    floor,
    full,
    fused,
    load,
    maximum,
    minimum,
    store,
    sum_lanes,
    where,
)
from models.kernels.streams import (
    Purpose,
    Seed,
    Stream,
    sites_at,
    split,
    split_by_site,
    stream_for,
    unit_lanes,
)
from models.ode.catch_kernels import fill_catch_rates
from models.ode.pack_kernels import (
    CAUGHT,
    DONE,
    GAIN,
    GAINED,
    SLOPES,
    SPAN,
    STATE,
    STEP_CATCH,
    TRIAL,
    Harvests,
    Solver,
    eaten,
    hand_over,
    harvest,
    harvests_at,
    is_absent,
    net_rates,
    prepare,
    rates,
    restart,
    take_up,
    with_life,
)
from models.state import BLOCK, Floats, Populations

#: A leap that would hold fewer events than this is no quicker than taking them one by one.
FEWEST_IN_A_LEAP = 30.0
_MOST_MOVES = 100_000_000
_MOST_EVENTS = 1e30  # in a step of the run; a site with more is given up
_COUNT, _BIRTH, _DEATH = STATE, SLOPES + LANES, SLOPES + 2 * LANES


@inlined
def _set_count(
    solver: Solver, model: Any, pack: Floats, scratch: Floats, s: int, count: Reals
) -> None:
    """Store a species' count and its biomass, and prepare it for the next `rates`."""
    biomass = count * (1.0 / solver.scale)
    store(pack, s, _COUNT, count)
    store(pack, s, TRIAL, biomass)
    prepare(model, scratch, s, biomass)


@inlined
def _gain_and_loss(pack: Floats, s: int) -> tuple[Reals, Reals]:
    gain = load(pack, s, GAIN)
    return gain, maximum(0.0, gain - load(pack, s, SLOPES))


@inlined
def _event_rates(
    solver: Solver, model: Any, harvests: Harvests, pack: Floats, scratch: Floats
) -> Reals:
    """Fill GAIN and the first slope. Return the sum of all gains and losses."""
    rates(model, pack, scratch, SLOPES)
    harvest(harvests, pack, SLOPES)
    fill_catch_rates(solver, harvests, pack)
    total = full(0.0)
    for s in range(len(pack)):
        if not is_absent(pack, s):
            store(pack, s, SLOPES, load(pack, s, SLOPES) - eaten(model, scratch, s))
            gain, loss = _gain_and_loss(pack, s)
            total = total + gain + loss
    return total


@inlined
def _reach(pack: Floats, leap: float, frequency: Reals) -> Reals:
    """The length of a leap, or 0 as soon as no lane's could hold enough events at a `frequency`."""
    fastest = full(TINY)
    too_fast = frequency * (leap / (FEWEST_IN_A_LEAP - 1))
    for s in range(len(pack)):
        gain, loss = _gain_and_loss(pack, s)
        fastest = maximum((gain + loss) / maximum(load(pack, s, TRIAL), TINY), fastest)
        if not any_lane(fastest < too_fast):
            return full(0.0)
    return leap / fastest


@inlined
def _one_event(solver: Solver, model: Any, pack: Floats, scratch: Floats, rank: Reals) -> None:
    """Make the birth or death happen in whose part of the running sum of rates `rank` lies."""
    passed = full(0.0)
    for s in range(len(pack)):
        if is_absent(pack, s):
            continue
        gain, loss = _gain_and_loss(pack, s)
        births = passed + gain
        deaths = births + loss
        born = where((rank >= passed) & (rank < births), 1.0, 0.0)
        died = where((rank >= births) & (rank < deaths), 1.0, 0.0)
        store(pack, s, GAINED, load(pack, s, GAINED) + born)
        if len(solver.caught):
            caught = where(rank >= deaths - load(pack, s, STEP_CATCH), died, 0.0)
            store(pack, s, CAUGHT, load(pack, s, CAUGHT) + caught)
        _set_count(solver, model, pack, scratch, s, load(pack, s, _COUNT) + born - died)
        passed = deaths


@inlined
def _leap(
    solver: Solver,
    model: Any,
    harvests: Harvests,
    pack: Floats,
    scratch: Floats,
    batch: Batch,
    time: Reals,
    stream: Stream,
    sites: Any,
) -> None:
    """At rates b and d, each dies with 1 − e^(−d t) and bears with e^(−d t) (e^(b t) − 1)."""
    for s in range(len(pack)):
        start = load(pack, s, _COUNT) * (1.0 / solver.scale)
        store(pack, s, TRIAL, fused(0.5 * time, load(pack, s, SLOPES), start))
    net_rates(model, harvests, pack, scratch, SLOPES)
    fill_catch_rates(solver, harvests, pack)
    for s in range(len(pack)):  # in passes of their own, which the processor can overlap
        per_head = time / maximum(load(pack, s, TRIAL), TINY)
        gain, loss = _gain_and_loss(pack, s)
        survival = exp(-loss * per_head)
        store(pack, s, _BIRTH, minimum(survival * (exp(gain * per_head) - 1.0), 1.0))
        store(pack, s, _DEATH, 1.0 - survival)
    for s in range(len(pack)):
        for kind in range(2):  # births, and then deaths
            chance = load(pack, s, _DEATH if kind else _BIRTH)
            place = 2 * s + kind
            offer(batch, place * LANES, load(pack, s, _COUNT), chance, split(stream, place), sites)
    settle(batch)
    for s in range(len(pack)):
        born, died = drawn(batch, 2 * s * LANES), drawn(batch, (2 * s + 1) * LANES)
        store(pack, s, _COUNT, load(pack, s, _COUNT) + born - died)
        store(pack, s, GAINED, load(pack, s, GAINED) + born)
    if len(solver.caught):
        _leap_catch(solver, pack, batch, time, split(stream, 2 * len(pack)), sites)


@inlined
def _leap_catch(
    solver: Solver, pack: Floats, batch: Batch, time: Reals, stream: Stream, sites: Any
) -> None:
    """Draw which of a leap's dead were caught, and how many more were born and caught within it.

    Its births leave the latter out, and without them the catch would be low by half its turnover.
    """
    for s in solver.caught:
        birth_place, death_place = 2 * s * LANES, (2 * s + 1) * LANES
        species_stream = split(stream, int(s))
        catch, loss = load(pack, s, STEP_CATCH), load(pack, s, GAIN) - load(pack, s, SLOPES)
        young = minimum(0.5 * time * catch / maximum(load(pack, s, TRIAL), TINY), 1.0)
        old = minimum(catch / maximum(loss, TINY), 1.0)
        offer(batch, birth_place, drawn(batch, birth_place), young, split(species_stream, 0), sites)
        offer(batch, death_place, drawn(batch, death_place), old, split(species_stream, 1), sites)
    settle(batch)
    for s in solver.caught:
        young, old = drawn(batch, 2 * s * LANES), drawn(batch, (2 * s + 1) * LANES)
        store(pack, s, GAINED, load(pack, s, GAINED) + young)
        store(pack, s, CAUGHT, load(pack, s, CAUGHT) + young + old)


@kernel
def event_step(
    solvers: Solver,
    models: Any,
    habitat: Habitat,
    state: Populations,
    pack: Floats,
    scratch: Floats,
    batch: Batch,
    leap: float,
    seed: Seed,
    step: int,
    first: int,
    last: int,
) -> None:
    """One step of the run in blocks `first` to `last` − 1."""
    for site in range(first * BLOCK, last * BLOCK, LANES):
        solver, model = for_pack(solvers, site), for_pack(models, site)
        take_up(solver, model, habitat, state.abundance, pack, scratch, site)
        harvests = harvests_at(solver, habitat, site)
        events = stream_for(for_pack(seed, site), step, Purpose.EVENTS)
        sites = sites_at(seed, site)
        for s in range(len(pack)):
            store(pack, s, _COUNT, floor(fused(load(pack, s, STATE), solver.scale, 0.5)))
        span = load(solver.memory, SPAN, site)
        active = with_life(solver, habitat, state, site)
        done = where(active, 0.0, span)
        leapt = True  # or else the last move has prepared the next
        for move in range(_MOST_MOVES):
            stream = split(events, move)
            if leapt:
                for s in range(len(pack)):
                    _set_count(solver, model, pack, scratch, s, load(pack, s, _COUNT))
            total = _event_rates(solver, model, harvests, pack, scratch)
            frequency = total * solver.scale
            active &= frequency * span < _MOST_EVENTS  # and so not NaN
            if not any_lane(active):
                break
            reach = _reach(pack, leap, where(active, frequency, 0.0))
            leaping = active & (frequency * reach > FEWEST_IN_A_LEAP)
            time = reach
            left = span - done
            if any_lane(active & ~leaping):
                bits = split_by_site(split(stream, 0), sites)
                wait = where(frequency > 0.0, -log(1.0 - unit_lanes(bits)) / frequency, span)
                time = where(leaping, reach, wait)
                rank = unit_lanes(split(bits, 0)) * total
                happens = active & ~leaping & (time < left)
                _one_event(solver, model, pack, scratch, where(happens, rank, -1.0))
            leapt = any_lane(leaping)
            if leapt:
                length = where(leaping, minimum(time, left), 0.0)
                _leap(
                    solver, model, harvests, pack, scratch, batch, length, split(stream, 1), sites
                )
            done = where(active, where(time < left, done + time, span), done)
            active &= done < span
        store(solver.memory, DONE, site, done)
        for s in solver.caught:
            store(state.catch, s, site, load(state.catch, s, site) + load(pack, s, CAUGHT))
        for s in range(len(pack)):
            count, born = load(pack, s, _COUNT), load(pack, s, GAINED)
            state.births[site // BLOCK, s] += sum_lanes(born)
            state.deaths[site // BLOCK, s] += sum_lanes(
                born + load(state.abundance, s, site) - count
            )
            store(state.abundance, s, site, count)


@kernel
def hand_over_counts(
    solvers: Solver,
    models: Any,
    habitat: Habitat,
    state: Populations,
    pack: Floats,
    scratch: Floats,
    first: int,
    last: int,
) -> None:
    """Fill what migration asks for, in blocks `first` to `last` − 1."""
    for site in range(first * BLOCK, last * BLOCK, LANES):
        solver, model = for_pack(solvers, site), for_pack(models, site)
        take_up(solver, model, habitat, state.abundance, pack, scratch, site)
        restart(model, harvests_at(solver, habitat, site), pack, scratch)
        hand_over(solver, model, habitat, state, pack, site)

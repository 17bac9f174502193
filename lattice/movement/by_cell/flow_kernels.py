"""Migration of one species, in three passes: who wants to leave, who is let in, who has left.

Three arguments may be None, and what they stand for is then not compiled: `smooth`; `draws`, the
stream of a step in which any site holds whole individuals; and `mixed`, a row that is 1 at such
sites if there are others too. A flow is whole if either of its ends is.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_cell.chance_kernels import (
    FLOW,
    REST,
    Drives,
    Scratch,
    Smooth,
    Traffic,
    fill_flows,
)
from lattice.movement.by_cell.neighbour_kernels import (
    across,
    inflow,
    outflow,
    set_inflow,
    set_outflow,
    slot_stream,
    slots_of,
)
from lattice.movement.by_cell.neighbours import Neighbours
from lattice.movement.by_cell.schedule import ADMIT, DEPART, LEAVE, STRETCH, Schedule
from models.kernels.accessor import for_pack
from models.kernels.binomial import drawn, is_pending, offer, offer_nothing, settle
from models.kernels.jit import inlined, kernel
from models.kernels.lanes import (
    LANES,
    TINY,
    Bits,
    Reals,
    any_lane,
    floor,
    full,
    fused,
    load,
    maximum,
    minimum,
    prefetch,
    store,
    sum_lanes,
    where,
)
from models.kernels.streams import (
    Purpose,
    Seed,
    Stream,
    seed_holds_until,
    sites_at,
    split,
    split_by_site,
    stream_for,
    unit_lanes,
)
from models.state import Floats, Populations

_AHEAD = 8  # packs
_AT_HOME, _UNSPENT = range(2)  # the rows of `Scratch.staying`


class Draws(NamedTuple):
    """What the random draws of a step derive from."""

    seed: Seed
    step: int


class Tally(NamedTuple):
    """What has moved since the last record."""

    migrants: Floats  #: by species
    east: Floats  #: (species, site): those who left eastwards less westwards. Mostly it has no rows
    north: Floats
    heading: Floats  #: (slot, 2): how far east and north each leads


@inlined
def _stream(draws: Draws, purpose: Purpose, s: int, site: int) -> Stream:
    return split(stream_for(for_pack(draws.seed, site), draws.step, purpose), s)


@inlined
def _bits(draws: Draws, purpose: Purpose, s: int, site: int) -> Bits:
    return split_by_site(_stream(draws, purpose, s, site), sites_at(draws.seed, site))


@inlined
def _can_leave(drives: Drives, state: Populations, s: int, pack: int) -> bool:
    """Whether anyone lives in this pack whom a neighbour might admit."""
    table = drives.neighbours
    ahead = (pack + _AHEAD) * LANES
    # The three passes take turns too quickly for the processor's own prefetcher.
    prefetch(state.abundance, s, ahead)
    if not any_lane(load(state.abundance, s, pack * LANES) > 0.0):
        return False
    if not drives.limit:
        return True
    prefetch(state.room, s, ahead + STRETCH * LANES)
    for slot in range(slots_of(table, pack)):
        if any_lane(across(table, pack, slot, state.room, s) > 0.0):
            return True
    return False


@inlined
def _leave(
    drives: Drives,
    smooth: Smooth | None,
    draws: Draws | None,
    state: Populations,
    traffic: Traffic,
    slots: Floats,
    s: int,
    pack: int,
) -> bool:
    """Fill a pack's flows, or for `draws` their chances. Return whether any may be above 0."""
    table = drives.neighbours
    sending = _can_leave(drives, state, s, pack)
    ahead = pack + _AHEAD
    if sending:
        prefetch(state.mobility, s, ahead * LANES)
        prefetch(state.preference, s, (ahead + STRETCH) * LANES)
        count = load(state.abundance, s, pack * LANES) if draws is None else full(1.0)
        here, smooth_here = for_pack(drives, pack * LANES), for_pack(smooth, pack * LANES)
        fill_flows(here, smooth_here, state, traffic.flows, slots, s, pack, count)
    elif traffic.sending[pack]:
        for slot in range(slots_of(table, pack)):
            set_outflow(table, traffic.flows, pack, slot, full(0.0))
    traffic.sending[pack] = sending
    return sending


@inlined
def _draw_leavers(
    drives: Drives,
    draws: Draws,
    mixed: Floats | None,
    state: Populations,
    traffic: Traffic,
    scratch: Scratch,
    s: int,
    packs: range,
) -> None:
    """One multinomial draw a site, as a binomial for each slot among those still at home."""
    table, flows, staying = drives.neighbours, traffic.flows, scratch.staying
    count = 0  # of the packs in `drawing`. Each is written there, and stays only if it is counted
    for pack in packs:
        site, place = pack * LANES, (pack - packs.start) * LANES
        home = load(state.abundance, s, site)
        store(staying, _AT_HOME, place, home if mixed is None else home * load(mixed, 0, site))
        store(staying, _UNSPENT, place, 1.0)
        scratch.drawing[count] = pack
        count += traffic.sending[pack]
    slot = 0
    first = packs.start * LANES
    at_first = _stream(draws, Purpose.LEAVERS, s, first), seed_holds_until(draws.seed, first)
    while count:
        stream, until = at_first
        for pack in scratch.drawing[:count]:
            site, place = pack * LANES, (pack - packs.start) * LANES
            if site >= until:
                stream = _stream(draws, Purpose.LEAVERS, s, site)
                until = seed_holds_until(draws.seed, site)
            chance, unspent = outflow(table, flows, pack, slot), load(staying, _UNSPENT, place)
            if drives.limit:  # those bound for a full site would all stay, so count them as staying
                chance = where(across(table, pack, slot, state.room, s) > 0.0, chance, 0.0)
            store(staying, _UNSPENT, place, unspent - chance)
            home = load(staying, _AT_HOME, place)
            if any_lane((chance > 0.0) & (home > 0.0)):
                conditional = chance / maximum(maximum(unspent, chance), TINY)
                of_way = slot_stream(table, pack, slot, stream)
                offer(scratch.batch, place, home, conditional, of_way, sites_at(draws.seed, site))
            else:
                offer_nothing(scratch.batch, place)
        if is_pending(scratch.batch):
            settle(scratch.batch)
        drawn_for, count = count, 0
        for number in range(drawn_for):
            pack = scratch.drawing[number]
            site, place = pack * LANES, (pack - packs.start) * LANES
            leavers = drawn(scratch.batch, place)
            store(staying, _AT_HOME, place, load(staying, _AT_HOME, place) - leavers)
            if mixed is not None:
                expected = outflow(table, flows, pack, slot) * load(state.abundance, s, site)
                leavers = where(load(mixed, 0, site) > 0.0, leavers, expected)
            set_outflow(table, flows, pack, slot, leavers)
            scratch.drawing[count] = pack
            count += slot + 1 < slots_of(table, pack)
        slot += 1
    if mixed is not None:
        for pack in packs:
            if traffic.sending[pack]:
                _round_flows(table, draws, mixed, state, flows, s, pack)


@inlined
def _round_flows(
    table: Neighbours,
    draws: Draws,
    mixed: Floats,
    state: Populations,
    flows: Floats,
    s: int,
    pack: int,
) -> None:
    """Round what a real population sends to whole ones: the sum at random, and then its parts."""
    site = pack * LANES
    spare = load(state.abundance, s, site)
    to_wholes = full(0.0)
    for slot in range(slots_of(table, pack)):
        whole = across(table, pack, slot, mixed, 0)
        to_wholes += outflow(table, flows, pack, slot) * whole
        spare -= outflow(table, flows, pack, slot) * (1.0 - whole)
    bits = _bits(draws, Purpose.ROUNDING, s, site)
    sent = minimum(floor(to_wholes + unit_lanes(bits)), floor(maximum(spare, 0.0)))
    offset = unit_lanes(split(bits, 0))
    passed = dealt = full(0.0)
    for slot in range(slots_of(table, pack)):
        flow, whole = outflow(table, flows, pack, slot), across(table, pack, slot, mixed, 0)
        passed += flow * whole
        share = minimum(floor(passed / maximum(to_wholes, TINY) * sent + offset), sent) - dealt
        dealt += share
        set_outflow(table, flows, pack, slot, where(whole > load(mixed, 0, site), share, flow))


@inlined
def _share_room(
    table: Neighbours,
    draws: Draws,
    mixed: Floats | None,
    flows: Floats,
    slots: Floats,
    s: int,
    pack: int,
    wanting: Reals,
    admitted: Reals,
) -> Reals:
    """Divide whole places in proportion, by systematic sampling. Return how many were filled.

    Each side gets its exact share on average, rounded up or down, and the shares add up. The
    smaller of the admitted and the refused is what is divided, so that rounding can never give a
    side more places than it sent individuals.
    """
    bits = _bits(draws, Purpose.ROOM, s, pack * LANES)
    rest = full(0.0)
    for slot in range(slots_of(table, pack)):
        store(slots, slot, FLOW, inflow(table, flows, pack, slot))
    if mixed is not None:
        rounding = unit_lanes(split(bits, 0))
        wanting, admitted, rest = _set_reals_aside(
            table, mixed, slots, pack, wanting, admitted, rounding
        )
    refused = wanting - admitted
    offset = unit_lanes(bits)
    places = minimum(admitted, refused)
    passed = dealt = full(0.0)
    for slot in range(slots_of(table, pack)):
        flow = load(slots, slot, FLOW)
        passed += flow
        share = minimum(floor(passed / maximum(wanting, 1.0) * places + offset), places) - dealt
        dealt += share
        share = where(admitted < refused, share, flow - share)
        if mixed is not None:
            share += load(slots, slot, REST)
        set_inflow(table, flows, pack, slot, share)
    return admitted + rest


@inlined
def _set_reals_aside(
    table: Neighbours,
    mixed: Floats,
    slots: Floats,
    pack: int,
    wanting: Reals,
    admitted: Reals,
    rounding: Reals,
) -> tuple[Reals, Reals, Reals]:
    """Cut real inflows into REST. Return the whole wanting and admitted, and the real admitted."""
    wholes = reals = full(0.0)
    for slot in range(slots_of(table, pack)):
        flow = load(slots, slot, FLOW)
        whole = flow * maximum(load(mixed, 0, pack * LANES), across(table, pack, slot, mixed, 0))
        store(slots, slot, FLOW, whole)
        store(slots, slot, REST, flow - whole)
        wholes += whole
        reals += flow - whole
    full_up = admitted < wanting
    cut = admitted / wanting
    places = minimum(
        floor(where(reals > 0.0, fused(wholes, cut, rounding), admitted)), floor(admitted)
    )
    places = where(full_up, minimum(places, wholes), wholes)
    cut = where(full_up, minimum((admitted - places) / reals, cut), 1.0)
    for slot in range(slots_of(table, pack)):
        store(slots, slot, REST, load(slots, slot, REST) * cut)
    return wholes, places, reals * cut


@inlined
def _admit(
    drives: Drives,
    draws: Draws | None,
    mixed: Floats | None,
    state: Populations,
    traffic: Traffic,
    slots: Floats,
    s: int,
    pack: int,
) -> Reals:
    """Add as many of those who want in as there is room for, and return their number."""
    table, flows, site = drives.neighbours, traffic.flows, pack * LANES
    wanting = inflow(table, flows, pack, 0)
    for slot in range(1, slots_of(table, pack)):
        wanting += inflow(table, flows, pack, slot)
    admitted = minimum(wanting, load(state.room, s, site)) if drives.limit else wanting
    if draws is None:
        if drives.limit:
            store(traffic.cut, 0, site, minimum(admitted / wanting, 1.0))
    elif any_lane(admitted < wanting):
        shared = _share_room(table, draws, mixed, flows, slots, s, pack, wanting, admitted)
        admitted = where(admitted < wanting, shared, admitted)  # which its neighbours cannot round
    store(state.abundance, s, site, load(state.abundance, s, site) + admitted)
    return admitted


@inlined
def _admitted(drives: Drives, draws: Draws | None, traffic: Traffic, pack: int, slot: int) -> Reals:
    """The leavers whom the neighbour in `slot` has let in. Whole flows have been cut already."""
    flow = outflow(drives.neighbours, traffic.flows, pack, slot)
    if draws is None and drives.limit:
        return flow * across(drives.neighbours, pack, slot, traffic.cut, 0)
    return flow


@inlined
def _depart(
    drives: Drives,
    draws: Draws | None,
    state: Populations,
    traffic: Traffic,
    tally: Tally,
    s: int,
    pack: int,
) -> None:
    """Take from a pack the leavers who were admitted elsewhere."""
    site = pack * LANES
    gone = _admitted(drives, draws, traffic, pack, 0)
    for slot in range(1, slots_of(drives.neighbours, pack)):
        gone += _admitted(drives, draws, traffic, pack, slot)
    # Where all of a real-valued population leaves, rounding could take it below 0.
    store(state.abundance, s, site, maximum(load(state.abundance, s, site) - gone, 0.0))
    for slot in range(len(tally.heading)):
        flow = _admitted(drives, draws, traffic, pack, slot)
        store(tally.east, s, site, fused(flow, tally.heading[slot, 0], load(tally.east, s, site)))
        store(tally.north, s, site, fused(flow, tally.heading[slot, 1], load(tally.north, s, site)))


@inlined
def _is_visited(schedule: Schedule, traffic: Traffic, stretch: int) -> bool:
    """Whether anyone may want into a stretch."""
    visited = False
    for other in schedule.bordering[schedule.start[stretch] : schedule.start[stretch + 1]]:
        visited |= traffic.busy[other]
    return visited


@kernel
def migrate(
    drives: Drives,
    smooth: Smooth | None,
    draws: Draws | None,
    mixed: Floats | None,
    state: Populations,
    traffic: Traffic,
    tally: Tally,
    scratch: Scratch,
    schedule: Schedule,
    species: NDArray[np.int64],
) -> None:
    """Do the tasks of a schedule for each of some species."""
    for s in species:
        for entry in range(len(schedule.tasks)):
            task, stretch = schedule.tasks[entry, 0], int(schedule.tasks[entry, 1])
            packs = range(stretch * STRETCH, min((stretch + 1) * STRETCH, len(traffic.sending)))
            if task == LEAVE:
                busy = False
                for pack in packs:
                    busy |= _leave(drives, smooth, draws, state, traffic, scratch.slots, s, pack)
                if draws is not None and busy:
                    _draw_leavers(drives, draws, mixed, state, traffic, scratch, s, packs)
                traffic.busy[stretch] = busy
            elif task == ADMIT:
                moved = full(0.0)
                if _is_visited(schedule, traffic, stretch):
                    for pack in packs:
                        moved += _admit(
                            drives, draws, mixed, state, traffic, scratch.slots, s, pack
                        )
                traffic.arrivals[stretch] = sum_lanes(moved)
            elif task == DEPART:
                for pack in packs:
                    if traffic.sending[pack]:
                        _depart(drives, draws, state, traffic, tally, s, pack)
            else:  # TALLY
                total = 0.0
                for arrivals in traffic.arrivals:
                    total += arrivals
                tally.migrants[s] += total

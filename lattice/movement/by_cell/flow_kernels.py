"""Migration of one species, in three passes: who wants to leave, who is let in, who has left.

Three arguments may be None, and what they stand for is then not compiled: `smooth`; `draws`, the
stream of a step in which any site holds whole individuals; and `mixed`, a row that is 1 at such
sites if there are others too. A flow is whole if either of its ends is.
"""

from typing import NamedTuple

import numpy as np

from lattice.movement.by_cell.chance_kernels import (
    FLOW,
    REST,
    Drives,
    Scratch,
    Smooth,
    fill_fitness,
    fill_flows,
)
from lattice.movement.by_cell.neighbour_kernels import across, if_linked
from lattice.movement.by_cell.neighbours import ADMIT, LEAVE, STRETCH, Neighbours
from models.kernels.binomial import drawn, offer, settle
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
    prefetch,
    store,
    sum_lanes,
    where,
)
from models.kernels.streams import Purpose, Stream, split, split_by_site, stream_for, unit_lanes
from models.state import Floats, Populations

_AHEAD = 8  # packs


class Draws(NamedTuple):
    """What the random draws of a step derive from."""

    seed: np.uint64
    step: int


class Tally(NamedTuple):
    """What has moved since the last record."""

    migrants: Floats  #: by species
    east: Floats  #: (species, site): those who left eastwards less westwards. Mostly it has no rows
    north: Floats
    heading: Floats  #: (slot, 2): how far east and north each leads


@inlined
def _stream(draws: Draws, purpose: Purpose, s: int) -> Stream:
    return split(stream_for(draws.seed, draws.step, purpose), s)


@inlined
def _fetch_ahead(drives: Drives, state: Populations, scratch: Scratch, s: int, site: int) -> None:
    """The three passes take turns too quickly for the processor's own prefetcher."""
    prefetch(state.abundance, s, site)
    prefetch(state.mobility, s, site)
    prefetch(state.preference, s, site + STRETCH * LANES)
    prefetch(state.room, s, site + STRETCH * LANES)
    for slot in range(len(drives.neighbours.opposite)):
        prefetch(scratch.flows, slot, site)
    prefetch(scratch.cut, 0, site)


@inlined
def _can_leave(drives: Drives, state: Populations, scratch: Scratch, s: int, pack: int) -> bool:
    """Whether anyone lives in this pack whom a neighbour might admit. If not, clear its flows."""
    table = drives.neighbours
    _fetch_ahead(drives, state, scratch, s, (pack + _AHEAD) * LANES)
    if any_lane(load(state.abundance, s, pack * LANES) > 0.0):
        if not drives.limit:
            return True
        for slot in range(len(table.opposite)):
            if any_lane(across(table, pack, slot, state.room, s) > 0.0):
                return True
    for slot in range(len(table.opposite)):
        store(scratch.flows, slot, pack * LANES, 0.0)
    return False


@inlined
def _draw_leavers(
    drives: Drives,
    smooth: Smooth | None,
    draws: Draws,
    mixed: Floats | None,
    state: Populations,
    scratch: Scratch,
    s: int,
    packs: range,
) -> None:
    """One multinomial draw a site, as a binomial for each slot among those still at home."""
    table, staying, count = drives.neighbours, scratch.staying, 0
    stream = _stream(draws, Purpose.LEAVERS, s)
    for pack in packs:
        if _can_leave(drives, state, scratch, s, pack):
            fill_flows(drives, smooth, state, scratch, s, pack, full(1.0))
            home = load(state.abundance, s, pack * LANES)
            if mixed is not None:
                home *= load(mixed, 0, pack * LANES)
            store(staying, 0, count * LANES, home)
            store(staying, 1, count * LANES, 1.0)
            scratch.active[count] = pack
            count += 1
    for slot in range(len(scratch.flows) if count else 0):
        for number in range(count):
            pack, place = scratch.active[number], number * LANES
            chance, unspent = load(scratch.flows, slot, pack * LANES), load(staying, 1, place)
            if drives.limit:  # those bound for a full site would all stay, so count them as staying
                chance = where(across(table, pack, slot, state.room, s) > 0.0, chance, 0.0)
            given = chance / maximum(maximum(unspent, chance), TINY)
            home = load(staying, 0, place)
            offer(scratch.batch, place, home, given, split(stream, slot), pack * LANES)
            store(staying, 1, place, unspent - chance)
        settle(scratch.batch)
        for number in range(count):
            site, leavers = scratch.active[number] * LANES, drawn(scratch.batch, number * LANES)
            store(staying, 0, number * LANES, load(staying, 0, number * LANES) - leavers)
            if mixed is not None:
                expected = load(scratch.flows, slot, site) * load(state.abundance, s, site)
                leavers = where(load(mixed, 0, site) > 0.0, leavers, expected)
            store(scratch.flows, slot, site, leavers)
    if mixed is not None:
        for number in range(count):
            _round_flows(table, draws, mixed, state, scratch, s, scratch.active[number])


@inlined
def _round_flows(
    table: Neighbours,
    draws: Draws,
    mixed: Floats,
    state: Populations,
    scratch: Scratch,
    s: int,
    pack: int,
) -> None:
    """Round what a real population sends to whole ones: the sum at random, and then its parts."""
    site, flows = pack * LANES, scratch.flows
    spare, bound = load(state.abundance, s, site), full(0.0)
    for slot in range(len(table.opposite)):
        whole = across(table, pack, slot, mixed, 0)
        bound += load(flows, slot, site) * whole
        spare -= load(flows, slot, site) * (1.0 - whole)
    bits = split_by_site(_stream(draws, Purpose.ROUNDING, s), site)
    sent = minimum(floor(bound + unit_lanes(bits)), floor(maximum(spare, 0.0)))
    offset, passed, dealt = unit_lanes(split(bits, 0)), full(0.0), full(0.0)
    for slot in range(len(table.opposite)):
        flow, whole = load(flows, slot, site), across(table, pack, slot, mixed, 0)
        passed += flow * whole
        share = minimum(floor(passed / maximum(bound, TINY) * sent + offset), sent) - dealt
        dealt += share
        store(flows, slot, site, where(whole > load(mixed, 0, site), share, flow))


@inlined
def _inflow(table: Neighbours, scratch: Scratch, pack: int, slot: int) -> Reals:
    """Those who want in from one side."""
    inflow = across(table, pack, slot, scratch.flows, table.opposite[slot])
    return if_linked(table, pack, slot, inflow, full(0.0))


@inlined
def _cut_inflow(table: Neighbours, scratch: Scratch, pack: int, slot: int, admitted: Reals) -> None:
    """Tell the neighbours in `slot` how many of theirs were admitted."""
    first, back = table.first[np.uint64(pack), np.uint64(slot)], table.opposite[slot]
    if first >= 0:
        others = load(scratch.flows, back, first)
        store(scratch.flows, back, first, if_linked(table, pack, slot, admitted, others))
        return
    store(scratch.slots, slot, FLOW, admitted)
    for lane in range(LANES):
        if table.weights[table.weight_row[pack, slot], lane] != 0.0:
            scratch.flows[back, table.scattered[~first, lane]] = scratch.slots[slot, FLOW + lane]


@inlined
def _share_room(
    table: Neighbours,
    draws: Draws,
    mixed: Floats | None,
    scratch: Scratch,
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
    bits, rest = split_by_site(_stream(draws, Purpose.ROOM, s), pack * LANES), full(0.0)
    for slot in range(len(table.opposite)):
        store(scratch.slots, slot, FLOW, _inflow(table, scratch, pack, slot))
    if mixed is not None:
        rounding = unit_lanes(split(bits, 0))
        wanting, admitted, rest = _set_reals_aside(
            table, mixed, scratch, pack, wanting, admitted, rounding
        )
    refused, offset = wanting - admitted, unit_lanes(bits)
    places = minimum(admitted, refused)
    passed = dealt = full(0.0)
    for slot in range(len(table.opposite)):
        inflow = load(scratch.slots, slot, FLOW)
        passed += inflow
        share = minimum(floor(passed / maximum(wanting, 1.0) * places + offset), places) - dealt
        dealt += share
        share = where(admitted < refused, share, inflow - share)
        if mixed is not None:
            share += load(scratch.slots, slot, REST)
        _cut_inflow(table, scratch, pack, slot, share)
    return admitted + rest


@inlined
def _set_reals_aside(
    table: Neighbours,
    mixed: Floats,
    scratch: Scratch,
    pack: int,
    wanting: Reals,
    admitted: Reals,
    rounding: Reals,
) -> tuple[Reals, Reals, Reals]:
    """Cut real inflows into REST. Return the whole wanting and admitted, and the real admitted."""
    wholes = reals = full(0.0)
    for slot in range(len(table.opposite)):
        inflow = load(scratch.slots, slot, FLOW)
        whole = inflow * maximum(load(mixed, 0, pack * LANES), across(table, pack, slot, mixed, 0))
        store(scratch.slots, slot, FLOW, whole)
        store(scratch.slots, slot, REST, inflow - whole)
        wholes += whole
        reals += inflow - whole
    full_up, cut = admitted < wanting, admitted / wanting
    places = minimum(
        floor(where(reals > 0.0, fused(wholes, cut, rounding), admitted)), floor(admitted)
    )
    places = where(full_up, minimum(places, wholes), wholes)
    cut = where(full_up, minimum((admitted - places) / reals, cut), 1.0)
    for slot in range(len(table.opposite)):
        store(scratch.slots, slot, REST, load(scratch.slots, slot, REST) * cut)
    return wholes, places, reals * cut


@inlined
def _admit(
    drives: Drives,
    draws: Draws | None,
    mixed: Floats | None,
    state: Populations,
    scratch: Scratch,
    s: int,
    pack: int,
) -> Reals:
    """Add as many of those who want in as there is room for, and return their number."""
    table, site = drives.neighbours, pack * LANES
    wanting = _inflow(table, scratch, pack, 0)
    for slot in range(1, len(table.opposite)):
        wanting += _inflow(table, scratch, pack, slot)
    admitted = minimum(wanting, load(state.room, s, site)) if drives.limit else wanting
    if draws is None:
        store(scratch.cut, 0, site, minimum(admitted / wanting, 1.0))
    elif any_lane(admitted < wanting):
        admitted = _share_room(table, draws, mixed, scratch, s, pack, wanting, admitted)
    store(state.abundance, s, site, load(state.abundance, s, site) + admitted)
    return admitted


@inlined
def _outflow(
    table: Neighbours, draws: Draws | None, scratch: Scratch, pack: int, slot: int
) -> Reals:
    """Those who were admitted on one side. Whole flows have been cut already."""
    flow = load(scratch.flows, slot, pack * LANES)
    return flow * across(table, pack, slot, scratch.cut, 0) if draws is None else flow


@inlined
def _depart(
    table: Neighbours,
    draws: Draws | None,
    state: Populations,
    scratch: Scratch,
    tally: Tally,
    s: int,
    pack: int,
) -> None:
    """Take those who were admitted elsewhere from their old sites."""
    site, gone = pack * LANES, _outflow(table, draws, scratch, pack, 0)
    for slot in range(1, len(table.opposite)):
        gone += _outflow(table, draws, scratch, pack, slot)
    # Where all of a real-valued population leaves, rounding could take it below 0.
    store(state.abundance, s, site, maximum(load(state.abundance, s, site) - gone, 0.0))
    for slot in range(len(tally.heading)):
        flow = _outflow(table, draws, scratch, pack, slot)
        store(tally.east, s, site, fused(flow, tally.heading[slot, 0], load(tally.east, s, site)))
        store(tally.north, s, site, fused(flow, tally.heading[slot, 1], load(tally.north, s, site)))


@kernel
def migrate(
    drives: Drives,
    smooth: Smooth | None,
    draws: Draws | None,
    mixed: Floats | None,
    state: Populations,
    scratch: Scratch,
    tally: Tally,
    first: int,
    last: int,
) -> None:
    """Move species `first` to `last` − 1."""
    table = drives.neighbours
    for s in range(first, last):
        moved = full(0.0)
        fill_fitness(drives, scratch, s)
        for entry in range(len(table.schedule)):
            task, start = table.schedule[entry, 0], np.int64(table.schedule[entry, 1])
            packs = range(start, min(int(start + STRETCH), len(table.first)))
            if task == ADMIT:
                for pack in packs:
                    moved += _admit(drives, draws, mixed, state, scratch, s, pack)
            elif task != LEAVE:
                for pack in packs:
                    _depart(table, draws, state, scratch, tally, s, pack)
            elif draws is None:
                for pack in packs:
                    if _can_leave(drives, state, scratch, s, pack):
                        count = load(state.abundance, s, pack * LANES)
                        fill_flows(drives, smooth, state, scratch, s, pack, count)
            else:
                _draw_leavers(drives, smooth, draws, mixed, state, scratch, s, packs)
        tally.migrants[s] += sum_lanes(moved)

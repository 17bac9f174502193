"""The sweeps. At each cell, here = N + carry, of which a share p or q is carried on.

For whole individuals the carry is Binomial(here, p), which samples the same substep exactly.
A cell's gate comes after it in the sweep forward, and so before it in the sweep back.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.walks.chance_kernels import (
    cell_of,
    fill_chances,
    is_like_the_last,
    piece_of,
    tiles_along,
)
from lattice.movement.by_distance.walks.flow_kernels import note_amounts
from lattice.movement.by_distance.walks.gate_kernels import (
    add_to,
    gate_at,
    note_entering,
    note_gate,
    pack_of,
    through_gate,
)
from lattice.movement.by_distance.walks.gates import CARRIED, SPARED, WHOLE, Watch
from lattice.movement.by_distance.walks.tile_kernels import (
    Walkers,
    put_back,
    take_up,
)
from lattice.movement.by_distance.walks.tiles import (
    AMOUNT,
    BACK,
    FORWARD,
    LAP,
    SQUARE,
    Axis,
    Tiling,
)
from models.kernels.binomial import Batch, drawn, offer, settle
from models.kernels.jit import called, inlined, kernel
from models.kernels.lanes import (
    LANES,
    Reals,
    any_lane,
    floor,
    full,
    fused,
    load,
    minimum,
    prefetch,
    store,
    sum_lanes,
    transpose,
    where,
)
from models.kernels.streams import Purpose, Stream, split, split_by_site, stream_for, unit_lanes
from models.state import Floats

#: Each draw of a line waits for the one before, so this many strips draw side by side.
STRIPS_AT_ONCE = 16
GAINED, LOST = range(2)
_NO_INDIVIDUAL = 1e-12


class Workspace(NamedTuple):
    """The working tables of one species. Threads may share them, each with its own `spare`."""

    table: Floats  #: see `tiles`
    active: NDArray[np.bool_]  #: by tile
    rows_up: NDArray[np.int64]  #: (axis, strip): how far up the table its chances are
    books: Floats  #: (GAINED or LOST, axis, strip)
    spare: Floats  #: a pack for each of STRIPS_AT_ONCE


class Draws(NamedTuple):
    """What the random draws of a walk of whole individuals derive from, and room for them."""

    seed: np.uint64
    step: int
    species: int
    batch: Batch


@inlined
def _chance(axis: Axis, work: Workspace, strip: int, tile: int, column: int) -> Reals:
    """A tile's chances, from a `column` of the axis's squares. Strips that are alike share them."""
    return load(work.table, tile - work.rows_up[axis.number, strip], axis.column + column)


@inlined
def _carry_on(table: Floats, tile: int, at: int, chance: Reals, carry: Reals) -> Reals:
    amount = load(table, tile, AMOUNT + at)
    onward = fused(carry, chance, amount * chance)  # so the next cell waits for one operation only
    store(table, tile, AMOUNT + at, (amount + carry) - onward)
    return onward


@inlined
def _carry_through_gates(
    axis: Axis,
    table: Floats,
    watch: Watch,
    tile: int,
    end: int,
    way: int,
    prefetched: int,
    carry: Reals,
) -> Reals:
    """`_carry_on` through a tile that has gates, and so chances of its own."""
    chances = axis.column + way
    if way == FORWARD:
        for at in range(0, end, LANES):
            prefetch(table, tile + axis.stride, prefetched + at)
            carry = _carry_on(table, tile, at, load(table, tile, chances + at), carry)
            carry = through_gate(watch, gate_at(watch, axis, tile, at), FORWARD, 0, carry)
    else:
        for at in range(end - LANES, -LANES, -LANES):
            prefetch(table, tile + axis.stride, prefetched + at)
            carry = through_gate(watch, gate_at(watch, axis, tile, at), BACK, 0, carry)
            carry = _carry_on(table, tile, at, load(table, tile, chances + at), carry)
    return carry


@inlined
def _note_end(
    axis: Axis, watch: Watch, strip: int, way: int, carry: Reals, negligible: float
) -> None:
    """Tally what a sweep carries off its end, and on a ring the full laps before the last."""
    if axis.joined or way == BACK:
        note_entering(watch, axis, strip, way, carry)
    if axis.joined:
        circling = carry * load(watch.ends, 2 * strip + axis.number, pack_of(way))
        if any_lane(circling > negligible):
            _note_full_laps(axis, watch, strip, way, circling)


@called
def _note_full_laps(axis: Axis, watch: Watch, strip: int, way: int, circling: Reals) -> None:
    note_entering(watch, axis, strip, way, circling)
    for i in range(axis.length):
        tile, at = cell_of(axis, strip, i)
        gate = gate_at(watch, axis, tile, at)
        if gate:
            add_to(watch.passes, gate, CARRIED + pack_of(way), circling)


@inlined
def _lap_reals(
    axis: Axis,
    work: Workspace,
    watch: Watch | None,
    strip: int,
    way: int,
    carry: Reals,
    negligible: float,
) -> None:
    """Share out what has come round a ring."""
    for n in range(axis.length):
        tile, at = cell_of(axis, strip, n if way == FORWARD else axis.length - 1 - n)
        if watch is not None and way == BACK:
            carry = through_gate(watch, gate_at(watch, axis, tile, at), way, LAP, carry)
        spent = not any_lane(carry > negligible)
        onward = full(0.0) if spent else carry * _chance(axis, work, strip, tile, LAP + way + at)
        store(work.table, tile, AMOUNT + at, load(work.table, tile, AMOUNT + at) + (carry - onward))
        if watch is not None and way == FORWARD:
            onward = through_gate(watch, gate_at(watch, axis, tile, at), way, LAP, onward)
        carry = onward
        if spent:
            break


@inlined
def _sweep_one_way(
    axis: Axis,
    work: Workspace,
    watch: Watch | None,
    strip: int,
    way: int,
    negligible: float,
    fetch_chances: int,
) -> float:
    """Return what leaves the map."""
    table, pieces = work.table, tiles_along(axis)
    rows_up = work.rows_up[axis.number, strip]
    carry = full(0.0)
    chances = axis.column + way
    prefetched = chances if fetch_chances and not rows_up else AMOUNT
    for n in range(pieces):
        tile, end = piece_of(axis, strip, n if way == FORWARD else pieces - 1 - n)
        at, to_next = (0, LANES) if way == FORWARD else (end - LANES, -LANES)
        cells = end // LANES if work.active[tile] else 0
        if watch is not None and cells and watch.gates.in_tile[axis.number, np.uint64(tile)]:
            carry = _carry_through_gates(axis, table, watch, tile, end, way, prefetched, carry)
            continue
        for _ in range(cells):
            prefetch(table, tile + axis.stride, prefetched + at)
            carry = _carry_on(table, tile, at, load(table, tile - rows_up, chances + at), carry)
            at += to_next
    if watch is not None:
        _note_end(axis, watch, strip, way, carry, negligible)
    if not axis.joined:
        return float(sum_lanes(carry))
    _lap_reals(axis, work, watch, strip, way, carry, negligible)
    return 0.0


@called
def _sweep_reals(
    axis: Axis,
    work: Workspace,
    watch: Watch | None,
    strip: int,
    negligible: float,
    fetch_chances: int,
) -> float:
    """One substep along a strip. Return what leaves the map.

    Meanwhile it asks the cache for the next strip: for its chances or else for its amounts.
    """
    lost = _sweep_one_way(axis, work, watch, strip, FORWARD, negligible, fetch_chances)
    return lost + _sweep_one_way(axis, work, watch, strip, BACK, negligible, fetch_chances)


@inlined
def _between_zones(
    axis: Axis, strip: int, i: int, way: int, here: Reals, chance: Reals, count: Reals, lots: Stream
) -> Reals:
    """The carry where only some cells are whole. From the others it is rounded into those."""
    following = i + 1 if way == FORWARD else i - 1
    following = following % axis.length if axis.joined else min(max(following, 0), axis.length - 1)
    luck = unit_lanes(split(split_by_site(lots, strip * LANES), 2))
    rounded = minimum(floor(fused(here, chance, luck)), floor(here))
    tile, at = cell_of(axis, strip, following)
    carry = where(load(axis.whole, tile, at) > 0.0, rounded, here * chance)
    tile, at = cell_of(axis, strip, i)
    return where(load(axis.whole, tile, at) > 0.0, count, where(chance > 0.0, carry, 0.0))


@called
def _pass_gates(
    axis: Axis,
    work: Workspace,
    watch: Watch,
    strips: range,
    i: int,
    sweep: int,
    lots: Stream,
    batch: Batch,
) -> None:
    """Take the carries of some strips through the gates that follow the cell i."""
    way, chances = sweep % LAP, SPARED + pack_of(sweep)
    is_gated = False
    for strip in strips:
        tile, at = cell_of(axis, strip, i)
        place = (strip - strips.start) * LANES
        gate = gate_at(watch, axis, tile, at)
        if work.active[tile] and gate:
            is_gated = True
            whole = load(work.spare, 0, place) * load(watch.gates.table, gate, WHOLE)
            offer(batch, place, whole, load(watch.passes, gate, chances), lots, strip * LANES)
    if not is_gated:
        return
    settle(batch)
    for strip in strips:
        tile, at = cell_of(axis, strip, i)
        place = (strip - strips.start) * LANES
        gate = gate_at(watch, axis, tile, at)
        if work.active[tile] and gate:
            carry, is_whole = load(work.spare, 0, place), load(watch.gates.table, gate, WHOLE) > 0.0
            spared = where(is_whole, drawn(batch, place), carry * load(watch.passes, gate, chances))
            note_gate(watch, gate, way, carry, spared)
            store(work.spare, 0, place, spared)


@called
def _lap_whole(
    axis: Axis,
    work: Workspace,
    watch: Watch | None,
    strips: range,
    way: int,
    lap: int,
    stream: Stream,
    batch: Batch,
) -> None:
    """One sweep along some strips, whose carries are in `spare`. A second lap picks up nobody."""
    table = work.table
    chances = lap * LAP + way
    mixed = len(axis.whole) > 0
    for n in range(axis.length):
        i = n if way == FORWARD else axis.length - 1 - n
        lots = split(stream, i)
        if watch is not None and way == BACK:
            _pass_gates(
                axis, work, watch, strips, i, chances, split(stream, axis.length + i), batch
            )
        carrying = False
        for strip in strips:
            tile, at = cell_of(axis, strip, i)
            place = (strip - strips.start) * LANES
            if work.active[tile]:
                here = load(work.spare, 0, place)
                chance = _chance(axis, work, strip, tile, chances + at)
                if not lap:
                    here += load(table, tile, AMOUNT + at)
                    store(work.spare, 0, place, here)
                if mixed:
                    chance *= load(axis.whole, tile, at)
                offer(batch, place, here, chance, lots, strip * LANES)
                carrying |= any_lane(here > 0.0)
        if not carrying:
            if lap:
                break
            continue
        settle(batch)
        for strip in strips:
            tile, at = cell_of(axis, strip, i)
            place = (strip - strips.start) * LANES
            if work.active[tile]:
                here, carry = load(work.spare, 0, place), drawn(batch, place)
                if mixed:
                    chance = _chance(axis, work, strip, tile, chances + at)
                    carry = _between_zones(axis, strip, i, way, here, chance, carry, lots)
                kept = load(table, tile, AMOUNT + at) if lap else full(0.0)
                store(table, tile, AMOUNT + at, kept + (here - carry))
                store(work.spare, 0, place, carry)
        if watch is not None and way == FORWARD:
            _pass_gates(
                axis, work, watch, strips, i, chances, split(stream, axis.length + i), batch
            )


@inlined
def _sweep_whole(
    axis: Axis, work: Workspace, watch: Watch | None, strips: range, solve: int, draws: Draws
) -> None:
    """One substep along some strips, which is the walk's number `solve`."""
    stream = split(split(stream_for(draws.seed, draws.step, Purpose.WALKS), draws.species), solve)
    for way in (FORWARD, BACK):
        for place in range(0, len(strips) * LANES, LANES):
            store(work.spare, 0, place, 0.0)
        for lap in range(2 if axis.joined else 1):
            lap_stream = split(stream, 2 * lap + (1 if way == BACK else 0))
            _lap_whole(axis, work, watch, strips, way, lap, lap_stream, draws.batch)
            if watch is not None and not lap:
                for strip in strips:
                    carry = load(work.spare, 0, (strip - strips.start) * LANES)
                    _note_end(axis, watch, strip, way, carry, _NO_INDIVIDUAL)
        for strip in strips:
            carry = load(work.spare, 0, (strip - strips.start) * LANES)
            work.books[LOST, axis.number, strip] += sum_lanes(carry)


@inlined
def _let_in(axis: Axis, work: Workspace, watch: Watch | None, strip: int, inflow: Floats) -> float:
    """Add what a current brings to both ends of a strip, and return its sum."""
    total = 0.0
    for end in range(2):
        tile, at = cell_of(axis, strip, end * (axis.length - 1))
        arriving = load(inflow, strip, end * LANES)
        store(work.table, tile, AMOUNT + at, load(work.table, tile, AMOUNT + at) + arriving)
        if watch is not None and end == 0:
            note_entering(watch, axis, strip, FORWARD, arriving)
        total += sum_lanes(arriving)
    return total


@inlined
def _find_chances(
    walkers: Walkers, axis: Axis, work: Workspace, watch: Watch | None, strip: int, first: int
) -> None:
    """Fill or share a strip's chances. Those before the `first` may be another thread's."""
    rows_up = work.rows_up[axis.number]
    if strip > first and is_like_the_last(walkers, axis, work.active, watch, strip):
        rows_up[strip] = rows_up[strip - 1] + axis.stride
    else:
        rows_up[strip] = 0
        fill_chances(walkers, axis, work.table, work.active, watch, strip)


@inlined
def _note_rows(axis: Axis, work: Workspace, watch: Watch, strips: range) -> None:
    """Take what is left after a turn along the rows from what `watch.losses` had before it."""
    for strip in strips:
        for piece in range(tiles_along(axis)):
            tile, _ = piece_of(axis, strip, piece)
            if work.active[tile]:
                note_amounts(work.table, tile, watch.losses + SQUARE, -1.0, False)


@inlined
def _put_strip_back(
    walkers: Walkers, tiling: Tiling, axis: Axis, work: Workspace, strip: int
) -> float:
    """Store a strip's amounts at their sites. Return the sum of its cells' gains."""
    gained = 0.0
    for piece in range(tiles_along(axis)):
        tile, _ = piece_of(axis, strip, piece)
        if work.active[tile]:
            if axis.number == 1:
                transpose(work.table, tile, AMOUNT, AMOUNT)
            gained += put_back(walkers, tiling, work.table, tile, work.spare)
    return gained


@kernel
def walk(
    walkers: Walkers,
    tiling: Tiling,
    axes: tuple[Axis, Axis],
    inflows: tuple[Floats, Floats],
    work: Workspace,
    draws: Draws | None,
    watch: Watch | None,
    turns: tuple[int, int],
    part: tuple[int, int, int],
) -> None:
    """Take the turns from the first to before the second, in the active tiles of some strips.

    The substeps go x y, y x, x y and so on. So each turn but the first and last takes two along
    one axis, while a strip is in the cache. A `part` (a, b, n) is from a/n to b/n of the strips.
    """
    slopes = (axes[0].column + BACK, axes[1].column + BACK)
    at_once = 1 if draws is None else STRIPS_AT_ONCE
    first_part, last_part, parts = part
    for turn in range(*turns):
        axis, inflow = axes[1 - turn % 2], inflows[1 - turn % 2]
        solves = range(max(2 * turn - 1, 0), min(2 * turn + 1, 2 * walkers.substeps))
        start, stop = axis.strips * first_part // parts, axis.strips * last_part // parts
        lost, gained = work.books[LOST, axis.number], work.books[GAINED, axis.number]
        for first in range(start, stop, at_once):
            strips = range(first, min(first + at_once, stop))
            for strip in strips:
                for piece in range(tiles_along(axis)):
                    tile, _ = piece_of(axis, strip, piece)
                    if work.active[tile]:
                        if turn == 0:
                            take_up(walkers, tiling, slopes, work.table, tile, work.spare)
                            if watch is not None and len(watch.flows):
                                note_amounts(work.table, tile, watch.losses, 1.0, True)
                        transpose(work.table, tile, AMOUNT, AMOUNT)
                        if watch is not None and len(watch.flows) and axis.number == 1:
                            note_amounts(work.table, tile, watch.losses + SQUARE, 1.0, turn == 0)
                if turn < 2:
                    _find_chances(walkers, axis, work, watch, strip, start)
            for solve in solves:
                for strip in strips:
                    lost[strip] -= _let_in(axis, work, watch, strip, inflow) if len(inflow) else 0.0
                if draws is None:
                    lost[first] += _sweep_reals(
                        axis, work, watch, first, walkers.negligible, solve % 2
                    )
                else:
                    _sweep_whole(axis, work, watch, strips, solve, draws)
            if watch is not None and len(watch.flows) and axis.number == 1:
                _note_rows(axis, work, watch, strips)
            if turn == walkers.substeps:
                for strip in strips:
                    gained[strip] = _put_strip_back(walkers, tiling, axis, work, strip)

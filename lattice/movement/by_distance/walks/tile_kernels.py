"""Between sites and tiles: which tiles a species can reach, and its amounts in and out of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.walks.tiles import AMOUNT, WHOLE_ROW, Tiling
from lattice.movement.interface import LEAST_SUITABILITY
from models.kernels.elementary import log
from models.kernels.jit import called, inlined, kernel
from models.kernels.lanes import (
    LANES,
    Reals,
    full,
    fused,
    load,
    maximum,
    prefetch,
    store,
    sum_lanes,
    transpose,
    where,
)
from models.state import Floats


class Walkers(NamedTuple):
    """One species in one step. Each array is one of `site_rows`, or none if it has no use."""

    abundance: Floats
    weight: Floats  #: the amount in a unit of abundance
    suitability: Floats
    preference: Floats
    habitat_attraction: float
    food_attraction: float
    spread: float  #: D t / k
    drift: float  #: its share of the current, times t / k
    substeps: int
    negligible: float  #: less than this arrives nowhere


@inlined
def has_slope(walkers: Walkers) -> bool:
    return len(walkers.suitability) + len(walkers.preference) > 0


@inlined
def _fetch(sites: Floats, tiling: Tiling, tile: int, row: int, spare: Floats) -> Reals:
    """One row of a tile, with 0 in the cells that are no sites."""
    site, present = np.int64(tiling.first[tile, row]), tiling.present[tile, row]
    prefetch(sites, 0, site + 2 * LANES)  # 16 rows are more than the processor follows
    if present == WHOLE_ROW:
        return load(sites, 0, site)
    for lane in range(LANES):
        bit = present >> lane & 1  # as a factor and a step, it spares a branch
        spare[0, lane] = sites[0, np.uint64(site)] * bit
        site += bit
    return load(spare, 0, 0)


@inlined
def _place(sites: Floats, tiling: Tiling, tile: int, row: int, spare: Floats, pack: Reals) -> None:
    """Write one row of a tile to those of its cells that are sites."""
    site, present = np.int64(tiling.first[tile, row]), tiling.present[tile, row]
    if present == WHOLE_ROW:
        store(sites, 0, site, pack)
        return
    store(spare, 0, 0, pack)
    for lane in range(LANES):
        if present >> lane & 1:
            sites[0, np.uint64(site)] = spare[0, lane]
            site += 1


@kernel
def sum_tiles(
    abundance: Floats, tiling: Tiling, spare: Floats, sums: Floats, first: int, last: int
) -> None:
    """Add up the abundance in each of the tiles `first` to `last` − 1."""
    for tile in range(first, last):
        total = full(0.0)
        for row in range(LANES):
            if tiling.present[tile, row]:
                total += _fetch(abundance, tiling, tile, row, spare)
        sums[tile] = sum_lanes(total)


@kernel
def widen(
    active: NDArray[np.bool_],
    passable: NDArray[np.bool_],
    tiling: Tiling,
    joined: tuple[bool, bool],
    steps: int,
    queue: NDArray[np.int64],
) -> None:
    """Add the tiles that lie within so many steps of the active ones, over passable tiles."""
    done = length = 0
    for tile in range(len(active)):
        queue[length] = tile
        length += active[tile]  # or else the next tile takes its place
    while steps and done < length < len(active):
        steps -= 1
        last = length
        for place in range(done, last):
            y, x = divmod(queue[place], tiling.across)
            for near in range(9):  # the three by three tiles round it
                row, column = y + near // 3 - 1, x + near % 3 - 1
                row = row % tiling.down if joined[0] else row
                column = column % tiling.across if joined[1] else column
                tile = row * tiling.across + column
                on_map = 0 <= row < tiling.down and 0 <= column < tiling.across
                if on_map and passable[tile] and not active[tile]:
                    active[tile] = True
                    queue[length] = tile
                    length += 1
        done = last


@called
def take_up(
    walkers: Walkers,
    tiling: Tiling,
    slopes: tuple[int, int],
    table: Floats,
    tile: int,
    spare: Floats,
) -> None:
    """Fill a tile's amounts along the axis 0, and its φ along both, from the columns `slopes`."""
    for row in range(LANES):
        amount = _fetch(walkers.abundance, tiling, tile, row, spare)
        if len(walkers.weight):
            amount *= _fetch(walkers.weight, tiling, tile, row, spare)
        store(table, tile, AMOUNT + row * LANES, amount)
        prefetch(table, tile + 1, AMOUNT + row * LANES)
    if not has_slope(walkers):
        return
    for row in range(LANES):
        height = full(0.0)
        if len(walkers.suitability):
            suitable = _fetch(walkers.suitability, tiling, tile, row, spare)
            height = walkers.habitat_attraction * log(maximum(suitable, LEAST_SUITABILITY))
        if len(walkers.preference):
            food = _fetch(walkers.preference, tiling, tile, row, spare)
            height = fused(food, walkers.food_attraction, height)
        store(table, tile, slopes[0] + row * LANES, height)
        prefetch(table, tile + 1, slopes[0] + row * LANES)
        prefetch(table, tile + 1, slopes[1] + row * LANES)
    transpose(table, tile, slopes[0], slopes[1])


@called
def put_back(walkers: Walkers, tiling: Tiling, table: Floats, tile: int, spare: Floats) -> float:
    """Store a tile's amounts, which lie along the axis 0. Return the sum of its cells' gains."""
    gained = full(0.0)
    for row in range(LANES):
        before = _fetch(walkers.abundance, tiling, tile, row, spare)
        after = load(table, tile, AMOUNT + row * LANES)
        after = where((before > 0.0) | (after >= walkers.negligible), after, 0.0)
        if len(walkers.weight):
            weight = _fetch(walkers.weight, tiling, tile, row, spare)
            change = after - before * weight
            after = where(abs(change) > 0.0, after / weight, before)
        else:
            change = after - before
        gained += maximum(change, 0.0)
        _place(walkers.abundance, tiling, tile, row, spare, after)
    return sum_lanes(gained)


@inlined
def add_to_sites(
    table: Floats, tile: int, square: int, tiling: Tiling, sites: Floats, spare: Floats
) -> None:
    """Add one of a tile's squares, which lies along the axis 0, to a row by site."""
    for row in range(LANES):
        earlier = _fetch(sites, tiling, tile, row, spare)
        _place(sites, tiling, tile, row, spare, earlier + load(table, tile, square + row * LANES))

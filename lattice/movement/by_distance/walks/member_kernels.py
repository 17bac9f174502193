"""One species' walk in each member of a batch, by the kernels that a single run has."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.walks.sweep_kernels import Draws, Workspace, walk
from lattice.movement.by_distance.walks.tile_kernels import Walkers, sum_tiles, widen
from lattice.movement.by_distance.walks.tiles import Axis, Tiling
from models.kernels.jit import called, inlined, kernel, within_kernels
from models.kernels.lanes import LANES
from models.state import Floats

_walk = within_kernels(walk)
_sum_tiles = within_kernels(sum_tiles)
_widen = within_kernels(widen)


class Paces(NamedTuple):
    """By member: the numbers of `Walkers`, the tiles that it can cross in a step, and its seed."""

    habitat_attraction: Floats
    food_attraction: Floats
    spread: Floats
    drift: Floats
    substeps: NDArray[np.int64]
    margin: NDArray[np.int64]
    seeds: NDArray[np.uint64]


class Ground(NamedTuple):
    """What all members walk on."""

    sites: int
    tiling: Tiling
    joined: tuple[bool, bool]
    axes: tuple[Axis, Axis]
    passable: NDArray[np.bool_]
    inflows: tuple[Floats, Floats]
    negligible: float  #: as a share of the fullest tile


class Rows(NamedTuple):
    """What differs by site and member. Each is one of `site_rows`, or none if it has no use."""

    abundance: Floats
    suitability: Floats
    preference: Floats


@inlined
def _take(of_all: Floats, of_one: Floats, first: int, sites: int) -> None:
    for site in range(sites if len(of_all) else 0):
        of_one[0, np.uint64(site)] = of_all[0, np.uint64(first + site * LANES)]


@called
def _find_active(
    ground: Ground, abundance: Floats, work: Workspace, sums: Floats
) -> tuple[bool, float]:
    """Mark the tiles that hold anyone. Return whether any does, and what is negligible."""
    _sum_tiles(abundance, ground.tiling, work.spare, sums, 0, len(sums))
    fullest, is_any = 0.0, False
    for total in sums:
        fullest = max(fullest, total)
    negligible = ground.negligible * fullest
    for tile in range(len(sums)):
        work.active[tile] = sums[tile] > negligible and ground.passable[tile]
        is_any |= work.active[tile]
    return is_any, negligible


@kernel
def walk_members(
    ground: Ground,
    paces: Paces,
    of_all: Rows,
    of_one: Rows,
    weight: Floats,
    work: Workspace,
    sums: Floats,
    queue: NDArray[np.int64],
    draws: Draws | None,
    first: int,
    last: int,
) -> None:
    """Copy each of the members `first` to `last` − 1 to `of_one`, walk there, and copy it back."""
    for m in range(first, last):
        column = m // LANES * ground.sites * LANES + m % LANES
        _take(of_all.abundance, of_one.abundance, column, ground.sites)
        is_any, negligible = _find_active(ground, of_one.abundance, work, sums)
        if not is_any:
            continue
        _take(of_all.suitability, of_one.suitability, column, ground.sites)
        _take(of_all.preference, of_one.preference, column, ground.sites)
        _widen(work.active, ground.passable, ground.tiling, ground.joined, paces.margin[m], queue)
        walkers = Walkers(
            of_one.abundance,
            weight,
            of_one.suitability,
            of_one.preference,
            paces.habitat_attraction[m],
            paces.food_attraction[m],
            paces.spread[m],
            paces.drift[m],
            paces.substeps[m],
            negligible,
        )
        turns = (0, paces.substeps[m] + 1)
        tiling, axes, inflows = ground.tiling, ground.axes, ground.inflows
        if draws is None:
            _walk(walkers, tiling, axes, inflows, work, None, None, turns, (0, 1, 1))
        else:
            lots = Draws(paces.seeds[m], draws.step, draws.species, draws.batch)
            _walk(walkers, tiling, axes, inflows, work, lots, None, turns, (0, 1, 1))
        for site in range(ground.sites):
            of_all.abundance[0, np.uint64(column + site * LANES)] = of_one.abundance[0, site]

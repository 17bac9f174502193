"""How those who reach a range get about in it: its parts, and the barriers within those.

Barriers cut a part into blocks, and an entry is one that travellers reach from outside. On their
way from there to the others they cross the barriers that cost least, and are counted and may die.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.crossings import DIED, PASSED_BACK, PASSED_ONWARD
from lattice.movement.by_distance.hindrances import CutFaces, Passage
from lattice.movement.by_distance.journeys.marching_kernels import Ground, Ways
from models.kernels.jit import kernel
from models.state import Floats

#: A barrier that takes longer to cross divides a range, as a closed one does.
DIVIDING_DAYS = 30
_ANY_CROSSING = 1e-6  # km, so that of two ways that cost nothing the one with fewer is taken
_MOST_ENTRIES = 64  # of one part, from which ways are found. Others go on from the nearest of them
_NONE = -1


class Paths(NamedTuple):
    """The ways from entries to the other blocks, as (row, block). A row has one entry in a part."""

    entry: NDArray[np.int32]  #: the block from which the way starts, or below 0 if there is none
    order: NDArray[np.int32]  #: each block after the one that leads to it
    before: NDArray[np.int32]  #: the block that leads to it, or below 0
    face: NDArray[np.int32]  #: between those, among the `CutFaces`
    heading: NDArray[np.int8]  #: PASSED_ONWARD or PASSED_BACK
    survival: Floats  #: of the whole way


class Blocks(NamedTuple):
    """The blocks of a range."""

    of_home: NDArray[np.intp]  #: for each of a route's `homes`
    way: NDArray[np.intp]  #: the ways that lead into the range
    entry: NDArray[np.int32]  #: the block from which those who take each go on
    paths: Paths
    cut_faces: int

    def cross(
        self,
        arrived: Floats,
        settlers: Floats,
        is_whole: NDArray[np.bool_],
        random: np.random.Generator,
    ) -> tuple[Floats, Floats]:
        """Return the `settlers` of each home that get there, and what happened at each cut face.

        `arrived` is by way. The dead are drawn at a home that `is_whole`.
        """
        paths, blocks = self.paths, self.paths.entry.shape[1]
        entered = np.bincount(self.entry, arrived[self.way], blocks)
        origins = np.where(paths.entry >= 0, entered[paths.entry.clip(0)], 0)
        np.divide(origins, origins.sum(axis=0), out=origins, where=origins > 0)
        danger = (origins * (1 - paths.survival)).sum(axis=0).clip(0, 1)[self.of_home]
        dead = settlers * danger
        dead[is_whole] = random.binomial(settlers[is_whole].astype(np.int64), danger[is_whole])

        passed = np.zeros((3, self.cut_faces))
        _follow(paths, origins * np.bincount(self.of_home, settlers, blocks), passed)
        if expected := passed[DIED].sum():
            passed[DIED] *= dead.sum() / expected
        return settlers - dead, passed


@kernel
def _follow(paths: Paths, bound_for: Floats, passed: Floats) -> None:
    """Add to `passed` those who are `bound_for` each block by each row, and use that up."""
    for row in range(len(bound_for)):
        for block in paths.order[row, ::-1]:
            before, face = paths.before[row, block], paths.face[row, block]
            if before >= 0:
                amount, alive = bound_for[row, block], paths.survival[row, block]
                passed[paths.heading[row, block], face] += amount * alive
                passed[DIED, face] += amount * (paths.survival[row, before] - alive)
                bound_for[row, before] += amount


@kernel
def _fill_survival(paths: Paths, of_faces: Floats) -> None:
    for row in range(len(paths.order)):
        for block in paths.order[row]:
            before, face = paths.before[row, block], paths.face[row, block]
            if before >= 0:
                paths.survival[row, block] = paths.survival[row, before] * of_faces[face]


class Joins(NamedTuple):
    """The faces that join two cells of a range, which are counted in the order of the map."""

    one: NDArray[np.intp]
    following: NDArray[np.int32]
    face: NDArray[np.intp]
    toll: Floats


def joins_of(within: NDArray[np.bool_], ground: Ground, dividing_toll: float) -> Joins:
    """Those that are open, and whose toll does not divide the range."""
    cells = np.flatnonzero(within)
    place = np.full(within.shape, _NONE, np.int32)
    place[within] = np.arange(len(cells))
    following = np.column_stack([np.roll(place, -1, axis)[within] for axis in range(2)])
    tolls = ground.tolls[cells] if len(ground.tolls) else np.zeros(following.shape)
    is_open = np.isfinite(ground.lengths[cells]) & (tolls <= dividing_toll)
    one, axis = np.nonzero((following != _NONE) & is_open)
    return Joins(one, following[one, axis], axis * within.size + cells[one], tolls[one, axis])


def groups_of(joins: Joins, cells: int) -> NDArray[np.intp]:
    """For each of so many cells, a number that it shares with all that are joined to it."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    faces = coo_array((np.ones(len(joins.one), bool), (joins.one, joins.following)), (cells, cells))
    return connected_components(faces, directed=False)[1].astype(np.intp)


def blocks_of(
    within: NDArray[np.bool_],
    joins: Joins,
    cut: CutFaces,
    passage: Passage,
    ways: Ways,
    homes: NDArray[np.intp],
) -> Blocks | None:
    """None if every part is one block. `homes` puts the range's cells in the route's order."""
    is_cut = np.isin(joins.face, cut.numbers)
    if not is_cut.any():
        return None
    block = groups_of(Joins._make(part[~is_cut] for part in joins), len(homes))
    is_border = block[joins.one] != block[joins.following]
    way = np.flatnonzero(within.ravel()[ways.cell])
    if not (is_border.any() and len(way)):
        return None
    entered = block[np.searchsorted(np.flatnonzero(within), ways.cell[way])]
    borders = Joins._make(part[is_border] for part in joins)
    paths, nearest = _paths(borders, block, np.unique(entered), cut, passage)
    return Blocks(block[homes], way, nearest[entered], paths, len(cut.numbers))


def _paths(
    borders: Joins,
    block: NDArray[np.intp],
    entries: NDArray[np.intp],
    cut: CutFaces,
    passage: Passage,
) -> tuple[Paths, NDArray[np.int32]]:
    """The paths from some `entries`, and for each block the nearest entry that has any."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components, dijkstra

    blocks, one, following = int(block.max()) + 1, block[borders.one], block[borders.following]
    face = np.searchsorted(cut.numbers, borders.face)
    lines = np.bincount(cut.face_of_cut)[face]
    cost = borders.toll + _ANY_CROSSING * (lines + 1 - passage.survival[face])
    pair = np.minimum(one, following) * blocks + np.maximum(one, following)
    by_cost = np.argsort(cost, kind="stable")
    pairs, first = np.unique(pair[by_cost], return_index=True)
    cheapest = by_cost[first]
    graph = csr_array((cost[cheapest], (one[cheapest], following[cheapest])), (blocks, blocks))
    search = partial(dijkstra, graph, directed=False, return_predecessors=True, min_only=True)

    rows = _rows_of(entries, connected_components(graph, directed=False)[1][entries])
    km, before, entry = map(np.array, zip(*(search(indices=row) for row in rows), strict=True))
    to = np.arange(blocks)
    taken = np.searchsorted(pairs, np.minimum(before, to) * blocks + np.maximum(before, to))
    border = cheapest[taken]
    paths = Paths(
        entry,
        order=np.argsort(km, axis=1, kind="stable").astype(np.int32),
        before=before,
        face=face[border].astype(np.int32),
        heading=np.where(one[border] == before, PASSED_ONWARD, PASSED_BACK).astype(np.int8),
        survival=np.ones(km.shape),
    )
    _fill_survival(paths, passage.survival)
    return paths, search(indices=np.concatenate(rows))[2]


def _rows_of(entries: NDArray[np.intp], part: NDArray[np.int32]) -> list[NDArray[np.intp]]:
    """Entries in rows, with one of each `part` at most. Of too many, an even choice is taken."""
    by_part = np.argsort(part, kind="stable")
    entries, part = entries[by_part], part[by_part]
    rank = np.arange(len(part)) - np.searchsorted(part, part)
    row, skipped = np.divmod(rank, 1 + (np.bincount(part)[part] - 1) // _MOST_ENTRIES)
    return [entries[(row == number) & (skipped == 0)] for number in range(row.max() + 1)]

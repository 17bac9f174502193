"""The ways to one range, as a graph that travellers pass through in the order of its nodes.

A node is a cell outside the range that has a way there. After them comes one node for each part of
the range. Nodes are sorted by the most faces that lie ahead of them. So every way leads to a later
node, as in the order of falling distance, and those of one level can draw their lots together.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.hindrances import CutFaces, Passage, Terms
from lattice.movement.by_distance.journeys.marching_kernels import (
    Ground,
    Heap,
    Ways,
    count_ways,
    fill_ways,
    march,
    number_nodes,
)
from lattice.space.landscape import Landscape
from models.state import Floats

#: A face that counts as more km is closed. Sums with it would lose the length of an open one.
_IMPASSABLE = 1e9


class Crossed(NamedTuple):
    """The ways that lead over a face which a barrier cuts."""

    way: NDArray[np.intp]
    face: NDArray[np.intp]  #: its place among the `CutFaces`
    passage: Passage


class Route(NamedTuple):
    """All that a journey needs, but for the speed and the weights within the range."""

    site: NDArray[np.uint32]  #: of each node that is a cell
    levels: NDArray[np.int64]  #: the first node of each, and the end of the last
    ways: Ways  #: whose `cell` is the number of a site
    leaving: Floats  #: by node: the sum of its ways' rates
    survival: Floats  #: by way
    homes: NDArray[np.intp]  #: the sites of the range, part by part
    parts: NDArray[np.intp]  #: the first of `homes` in each, and the end of the last
    stranded: NDArray[np.intp]  #: the sites that have no way there
    crossed: Crossed | None


def ground_of(lengths: Floats, cut: CutFaces | None, terms: Terms) -> Ground:
    """The faces as travellers meet them. `lengths` are those of `Faces`."""
    if cut:
        lengths = lengths.copy()
        lengths.flat[cut.numbers] += cut.for_travellers(terms)[0]
    _, rows, columns = lengths.shape
    by_cell = np.ascontiguousarray(lengths.reshape(2, -1).T)
    by_cell[by_cell > _IMPASSABLE] = np.inf
    return Ground(by_cell, rows, columns)


def distances_to(within: NDArray[np.bool_], ground: Ground) -> tuple[Floats, NDArray[np.int32]]:
    """Each cell's km to a range, and the other cells that have a way there, the nearest first."""
    cells = within.size
    distance = np.where(within.ravel(), 0.0, np.inf)
    heap = Heap(np.empty(cells, np.int32), np.empty(cells), np.empty(cells, np.int32))
    order = np.empty(cells, np.int32)
    return distance, order[: march(ground, distance, heap, order)]


def route_to(
    within: NDArray[np.bool_],
    ground: Ground,
    landscape: Landscape,
    cut: CutFaces | None,
    terms: Terms,
) -> Route:
    """The route to the cells of a map that are `within` a range."""
    distance, order = distances_to(within, ground)
    depth, way_counts = np.zeros(within.size, np.int32), np.zeros(within.size, np.uint8)
    count_ways(ground, distance, order, depth, way_counts)
    sizes = np.bincount(depth)[:0:-1]  # from the deepest level
    levels = np.append(0, np.cumsum(sizes))

    home_cells, part = _parts(within, ground)
    node_of_cell, cell_of_node = np.zeros(within.size, np.uint32), np.empty_like(order)
    node_of_cell[home_cells] = len(order) + part
    number_nodes(depth, levels[::-1].copy(), node_of_cell, cell_of_node)

    first = np.append(0, np.cumsum(way_counts[cell_of_node], dtype=np.int64)).astype(np.uint32)
    count = int(first[-1])
    ways = Ways(
        first,
        target=np.empty(count, np.uint32),
        rate=np.empty(count),
        heading=np.empty(count, np.uint8),
        cell=np.empty(count, np.uint32),
    )
    fill_ways(ground, distance, depth, node_of_cell, ways)
    node_of_way = np.repeat(np.arange(len(order)), way_counts[cell_of_node])

    survival, crossed = np.ones(count), None
    if cut:
        crossed = _crossed(ways, cell_of_node[node_of_way], within.size, cut, terms)
        survival[crossed.way] = crossed.passage.survival[crossed.face]
    inside = landscape.inside.ravel()
    site_of_cell = (np.cumsum(inside) - 1).astype(np.uint32)
    by_part = np.argsort(part, kind="stable")
    return Route(
        site=site_of_cell[cell_of_node],
        levels=levels,
        ways=ways._replace(cell=site_of_cell[ways.cell]),
        leaving=np.bincount(node_of_way, ways.rate, len(order)).astype(float, copy=False),
        survival=survival,
        homes=site_of_cell[home_cells[by_part]].astype(np.intp),
        parts=np.append(0, np.cumsum(np.bincount(part))),
        stranded=np.flatnonzero(np.isinf(distance[inside])),
        crossed=crossed,
    )


def _parts(within: NDArray[np.bool_], ground: Ground) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The cells of a range, and the number of the part that each is in."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    cells = np.flatnonzero(within)
    place = np.full(within.shape, -1, np.int32)
    place[within] = np.arange(len(cells))
    following = np.column_stack([np.roll(place, -1, axis)[within] for axis in range(2)])
    one, axis = np.nonzero((following >= 0) & np.isfinite(ground.lengths[cells]))
    faces = coo_array((np.ones(len(one), bool), (one, following[one, axis])), (len(cells),) * 2)
    return cells, connected_components(faces, directed=False)[1].astype(np.intp)


def _crossed(
    ways: Ways, source: NDArray[np.int32], cells: int, cut: CutFaces, terms: Terms
) -> Crossed:
    """`source` is the cell that each way leaves."""
    axis, is_back = np.divmod(ways.heading, 2)
    face = axis.astype(np.int64) * cells + np.where(is_back, ways.cell, source)
    place = np.full(2 * cells, -1, np.int32)
    place[cut.numbers] = np.arange(len(cut.numbers))
    way = np.flatnonzero(place[face] >= 0)
    return Crossed(way, place[face[way]].astype(np.intp), cut.for_travellers(terms)[1])

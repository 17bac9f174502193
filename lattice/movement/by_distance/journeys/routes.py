"""The ways to one range, as a graph that travellers pass through in the order of its nodes.

A node is a cell outside the range that has a way there. After them comes one node for each part of
the range. Nodes are sorted by the most faces that lie ahead of them. So every way leads to a later
node, as in the order of falling distance, and those of one level can draw their lots together.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.hindrances import CutFaces, Terms
from lattice.movement.by_distance.journeys.at_barriers import Crossed, hinder
from lattice.movement.by_distance.journeys.marching_kernels import (
    Ground,
    Heap,
    Ways,
    count_ways,
    fill_ways,
    march,
    number_nodes,
)
from lattice.movement.by_distance.journeys.spreading import Blocks, blocks_of, groups_of, joins_of
from lattice.space.landscape import Landscape
from models.state import Floats

#: A face that counts as more km is closed. Sums with it would lose the length of an open one.
_IMPASSABLE = 1e9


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
    blocks: Blocks | None  #: if barriers run through a part of the range


def ground_of(lengths: Floats, cut: CutFaces | None, terms: Terms) -> Ground:
    """The faces as travellers meet them. `lengths` are those of `Faces`."""
    _, rows, columns = lengths.shape
    by_cell, tolls = lengths.reshape(2, -1).T.copy(), np.zeros((0, 2))
    if cut:
        axis, cell = np.divmod(cut.numbers, rows * columns)
        of_cuts = cut.for_travellers(terms)[0]
        is_closed = of_cuts > _IMPASSABLE
        tolls = np.zeros_like(by_cell)
        tolls[cell, axis] = np.where(is_closed, 0, of_cuts)
        by_cell[cell[is_closed], axis[is_closed]] = np.inf
    by_cell[by_cell > _IMPASSABLE] = np.inf
    return Ground(by_cell, tolls, rows, columns)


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
    dividing_toll: float = np.inf,
) -> Route:
    """The route to the cells of a map that are `within` a range, which so great a toll divides."""
    distance, order = distances_to(within, ground)
    depth, way_counts = np.zeros(within.size, np.int32), np.zeros(within.size, np.uint8)
    count_ways(ground, distance, order, depth, way_counts)
    sizes = np.bincount(depth)[:0:-1]  # from the deepest level
    levels = np.append(0, np.cumsum(sizes))

    home_cells, joins = np.flatnonzero(within), joins_of(within, ground, dividing_toll)
    part = groups_of(joins, len(home_cells))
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

    by_part = np.argsort(part, kind="stable")
    survival, crossed, blocks = np.ones(count), None, None
    if cut:
        crossed = hinder(ways, cell_of_node[node_of_way], distance, cut, terms)
        survival[crossed.way] = crossed.passage.survival[crossed.face]
        blocks = blocks_of(within, joins, cut, crossed.passage, ways, by_part)
    inside = landscape.inside.ravel()
    site_of_cell = (np.cumsum(inside) - 1).astype(np.uint32)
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
        blocks=blocks,
    )

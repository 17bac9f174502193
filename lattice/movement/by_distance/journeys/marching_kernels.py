"""The distance to go, by fast marching (Sethian 1996), and the ways that lead down it.

Distances are in km of open ground, so that species of any speed can share them. A face is as long
as h times the speed. The last face of each line leads round to the first cell, or is infinite.
A barrier is a toll: the distance jumps by its resistance there, and has the same slope beyond.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.kernels.jit import inlined, kernel
from models.state import Floats

#: The four headings. Twice the axis, plus 1 for the way to the cell before.
HEADINGS = 4
#: Two neighbours on one axis are equal if their slopes differ by less than this share.
_EQUAL = 1e-9
_UNSEEN, _KNOWN = -1, -2  # in place of a cell's place in the heap


class Ground(NamedTuple):
    """A grid whose cells are numbered row by row."""

    lengths: Floats  #: (cell, axis), of the face to the next cell
    tolls: Floats  #: the same, or empty if there are none
    rows: int
    columns: int


class Heap(NamedTuple):
    """The cells whose distance may still fall, with the nearest first."""

    cells: NDArray[np.int32]
    distances: Floats
    places: NDArray[np.int32]  #: by cell


class Ways(NamedTuple):
    """Where travellers go from each node. Those of node n are from `first[n]` to `first[n + 1]`."""

    first: NDArray[np.uint32]
    target: NDArray[np.uint32]  #: a later node
    rate: Floats  #: q over the speed, in 1/km
    heading: NDArray[np.uint8]
    cell: NDArray[np.uint32]  #: into which it leads


@inlined
def _place_of(ground: Ground, cell: int) -> tuple[int, int]:
    """A cell's row and column. Short numbers divide fastest."""
    row = int(np.int64(np.uint32(cell) // np.uint32(ground.columns)))
    return row, cell - row * ground.columns


@inlined
def _around(ground: Ground, cell: int, row: int, column: int, axis: int) -> tuple[int, int]:
    """The next cell along an axis, and the one before."""
    if axis == 0:
        step, last, place = ground.columns, ground.rows - 1, row
    else:
        step, last, place = 1, ground.columns - 1, column
    following = cell + step if place < last else cell - last * step
    before = cell - step if place > 0 else cell + last * step
    return following, before


@inlined
def _length(ground: Ground, cell: int, axis: int) -> float:
    return float(ground.lengths[np.uint64(cell), np.uint64(axis)])


@inlined
def _toll(ground: Ground, cell: int, axis: int) -> float:
    return float(ground.tolls[np.uint64(cell), np.uint64(axis)]) if len(ground.tolls) else 0.0


@inlined
def _raise(heap: Heap, place: int, cell: int, distance: float) -> None:
    """Put a cell in a place of the heap, or above it."""
    while place > 0:
        parent = (place - 1) >> 1
        if heap.distances[np.uint64(parent)] <= distance:
            break
        _copy(heap, parent, place)
        place = parent
    heap.cells[np.uint64(place)], heap.distances[np.uint64(place)] = cell, distance
    heap.places[np.uint64(cell)] = place


@inlined
def _copy(heap: Heap, source: int, place: int) -> None:
    cell = heap.cells[np.uint64(source)]
    heap.cells[np.uint64(place)] = cell
    heap.distances[np.uint64(place)] = heap.distances[np.uint64(source)]
    heap.places[np.uint64(cell)] = place


@inlined
def _drop_first(heap: Heap, left: int) -> None:
    """Close the hole at the top of a heap, in which so many are `left`."""
    place, child = 0, 1
    while child < left:  # the hole sinks to the bottom, with no branch that is hard to foresee
        child += heap.distances[np.uint64(child + 1)] < heap.distances[np.uint64(child)]
        _copy(heap, child, place)
        place, child = child, 2 * child + 1
    if place != left:
        _raise(heap, place, heap.cells[np.uint64(left)], heap.distances[np.uint64(left)])


@inlined
def _with_second(length: float, other_length: float, lead: float) -> float:
    """The x of (x / length)² + ((x + lead) / other_length)² = 1, if both terms count."""
    if not -length < lead < other_length < np.inf:
        return length
    both = length * length + other_length * other_length
    return length * (other_length * math.sqrt(both - lead * lead) - lead * length) / both


@inlined
def _offer_around(ground: Ground, distance: Floats, heap: Heap, size: int, cell: int) -> int:
    """Lower the distances of a known cell's neighbours. Return the heap's new size."""
    row, column = _place_of(ground, cell)
    for axis in range(2):
        following, before = _around(ground, cell, row, column, axis)
        for near, face in ((following, cell), (before, before)):
            place, length = heap.places[np.uint64(near)], _length(ground, face, axis)
            if place == _KNOWN or length == np.inf:
                continue
            known, further = distance[np.uint64(cell)] + _toll(ground, face, axis), length
            after, behind = _around(ground, near, row, column, 1 - axis)
            for aside, its_face in ((after, near), (behind, behind)):
                if heap.places[np.uint64(aside)] == _KNOWN:
                    lead = known - (distance[np.uint64(aside)] + _toll(ground, its_face, 1 - axis))
                    both = _with_second(length, _length(ground, its_face, 1 - axis), lead)
                    further = min(further, both)
            if known + further < distance[np.uint64(near)]:
                distance[np.uint64(near)] = known + further
                if place == _UNSEEN:
                    place, size = size, size + 1
                _raise(heap, place, near, known + further)
    return size


@kernel
def march(ground: Ground, distance: Floats, heap: Heap, order: NDArray[np.int32]) -> int:
    """Fill in a `distance` that is 0 in the range and else infinite.

    Return how many more cells have a way there. They are in `order`, the nearest first.
    """
    for cell in range(len(distance)):
        heap.places[cell] = _KNOWN if distance[cell] == 0.0 else _UNSEEN
    size = reached = 0
    for cell in range(len(distance)):
        if heap.places[cell] == _KNOWN:
            size = _offer_around(ground, distance, heap, size, cell)
    while size:
        cell = order[reached] = int(np.int64(heap.cells[0]))
        reached, size = reached + 1, size - 1
        _drop_first(heap, size)
        heap.places[np.uint64(cell)] = _KNOWN
        size = _offer_around(ground, distance, heap, size, cell)
    return reached


@inlined
def _steepest(
    ground: Ground, distance: Floats, cell: int, axis: int
) -> tuple[tuple[int, float], tuple[int, float]]:
    """Both neighbours on an axis, each with the rate at which travellers go there."""
    row, column = _place_of(ground, cell)
    following, before = _around(ground, cell, row, column, axis)
    onward, back = _length(ground, cell, axis), _length(ground, before, axis)
    here = distance[np.uint64(cell)]
    down = max(here - distance[np.uint64(following)] - _toll(ground, cell, axis), 0.0) / onward
    up = max(here - distance[np.uint64(before)] - _toll(ground, before, axis), 0.0) / back
    if abs(down - up) <= _EQUAL * down:
        return (following, down / onward / 2), (before, up / back / 2)
    if down > up:
        return (following, down / onward), (before, 0.0)
    return (following, 0.0), (before, up / back)


@kernel
def count_ways(
    ground: Ground,
    distance: Floats,
    order: NDArray[np.int32],
    depth: NDArray[np.int32],
    ways: NDArray[np.uint8],
) -> None:
    """For each cell in `order`: the most faces on any way to the range, and its number of ways."""
    for cell in order:
        deepest = count = 0
        for axis in range(2):
            for near, rate in _steepest(ground, distance, cell, axis):
                if rate > 0.0:
                    deepest, count = max(deepest, depth[np.uint64(near)]), count + 1
        depth[np.uint64(cell)], ways[np.uint64(cell)] = deepest + 1, count


@kernel
def number_nodes(
    depth: NDArray[np.int32],
    places: NDArray[np.int64],
    node_of_cell: NDArray[np.uint32],
    cell_of_node: NDArray[np.int32],
) -> None:
    """Number the cells of each depth in turn, from its first free one of `places`."""
    for cell in range(len(depth)):
        if depth[cell]:
            node = places[depth[cell]]
            places[depth[cell]] += 1
            node_of_cell[cell], cell_of_node[node] = node, cell


@kernel
def fill_ways(
    ground: Ground,
    distance: Floats,
    depth: NDArray[np.int32],
    node_of_cell: NDArray[np.uint32],
    ways: Ways,
) -> None:
    """Fill all of `ways` but for its `first`."""
    for cell in range(len(depth)):
        if not depth[cell]:
            continue
        way, heading = np.int64(ways.first[node_of_cell[cell]]), 0
        for axis in range(2):
            for near, rate in _steepest(ground, distance, cell, axis):
                if rate > 0.0:
                    ways.target[way], ways.rate[way] = node_of_cell[np.uint64(near)], rate
                    ways.heading[way], ways.cell[way] = heading, near
                    way += 1
                heading += 1

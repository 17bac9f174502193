"""Where lines cut the faces between a grid's cells, and where gaps open them again.

A line cuts a face if it crosses the straight way between the two centres. Faces are numbered as
(axis, row, column), each cell having those that lead to the next row and to the next column.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.space.compass import joined_axes
from lattice.space.grid import Grid
from lattice.space.ground import cells_of, without_gaps
from lattice.space.landscape import Landscape
from models.state import Floats

#: Lines are moved by this many rows and columns, so that none passes through a centre.
_NUDGE = np.array([-0.6180339887e-7, 0.2718281828e-7])
_SAME_PLACE = 1e-5  # of a cell
#: A gap's point may lie this many km beside its barrier, or by the gap's width.
GAP_REACH = 0.5
#: It also opens the lines that are so many km further off, as the fence across the road is.
_ALONGSIDE = 0.1
#: To walkers, one open face in a wall is as wide as a slit of this share of a cell. It follows from
#: the potential of a point source on a square lattice, with its mirror image in the wall.
_ONE_FACE = math.sqrt(2) * math.exp(-np.euler_gamma - math.pi / 4)


class Cuts(NamedTuple):
    """The places where one barrier cuts faces. A face may have several."""

    face: NDArray[np.int64]
    cosine: Floats  #: of the angle between the barrier's normal and the way between the centres
    is_forward: NDArray[np.bool_]  #: whether that way, to the next cell, crosses to the right
    covered: Floats  #: the share of the face that gaps cover
    opening: Floats  #: the share that must be open to let through as many walkers as they do


class _Stretches(NamedTuple):
    """The straight pieces of some lines, in rows and columns from the first cell's centre."""

    start: Floats  #: (stretch, axis)
    way: Floats  #: from there to its end
    line: NDArray[np.intp]
    km: Floats  #: its length
    begins: Floats  #: the km along all lines, end to end, at its start


def cuts_of(
    corners: Floats, line: NDArray[np.intp], landscape: Landscape, gaps: Floats, gap_width: float
) -> tuple[Cuts, NDArray[np.bool_]]:
    """The cuts between sites, and whether each gap lies on a line.

    `corners` and `gaps` are (point, x and y) in the grid's system. Each corner is of one `line`.
    """
    grid = landscape.space
    assert isinstance(grid, Grid)
    sides = _Sides(grid)
    stretches = _stretches(_in_cells(corners, grid) + _NUDGE, line, sides)
    by_axis = [_crossings(stretches, axis, landscape) for axis in range(2)]
    axis = np.repeat([0, 1], [len(stretch) for stretch, _ in by_axis])
    stretch, share = (np.concatenate(parts) for parts in zip(*by_axis, strict=True))
    place = stretches.start[stretch] + share[:, None] * stretches.way[stretch]
    along = stretches.begins[stretch] + share * stretches.km[stretch]

    covered, opening = np.zeros((2, len(stretch)))
    is_placed = np.zeros(len(gaps), bool)
    for gap, point in enumerate(np.column_stack(grid.places(*gaps.T)) - 0.5):
        for nearest, spot in _spots(point, stretches, sides, max(GAP_REACH, gap_width)):
            is_placed[gap] = True
            candidates = np.flatnonzero(stretches.line[stretch] == stretches.line[nearest])
            faces, apart = _reach_of_gap(stretches, nearest, spot, gap_width, along[candidates])
            in_order = candidates[np.argsort(apart, kind="stable")]
            covered[in_order] += np.clip(faces - np.arange(len(in_order)), 0, 1)
            opening[in_order] += np.clip(_as_open_faces(faces) - np.arange(len(in_order)), 0, 1)

    down, across = (stretches.way[stretch] * sides.at(place)).T
    sideways = np.where(axis == 0, across, -down)
    cuts = Cuts(
        face=_faces_at(place, axis, grid.shape),
        cosine=np.abs(sideways) / np.hypot(down, across),
        is_forward=sideways > 0,
        covered=np.minimum(covered, 1),
        opening=np.minimum(opening, 1),
    )
    beyond_centre = place[np.arange(len(axis)), axis] % 1
    kept = _without_twins(cuts, beyond_centre)
    kept = kept[faces_between(landscape.inside, landscape).ravel()[cuts.face[kept]]]
    return Cuts._make(part[kept] for part in cuts), is_placed


def faces_between(
    cells: NDArray[np.bool_], landscape: Landscape, following: NDArray[np.bool_] | None = None
) -> NDArray[np.bool_]:
    """Whether each face leads from one of some cells to another, or to one of the `following`."""
    following = cells if following is None else following
    faces = np.array([cells & np.roll(following, -1, axis) for axis in range(2)])
    joined = joined_axes(landscape.boundary)
    faces[0, -1] &= joined[0]
    faces[1, :, -1] &= joined[1]
    return faces


class _Sides:
    """The height and the width in km of the cell nearest to any place."""

    def __init__(self, grid: Grid) -> None:
        self._cells = without_gaps(cells_of(grid))

    def at(self, places: Floats) -> Floats:
        last = np.subtract(self._cells.height.shape, 1)
        rows, columns = np.rint(places).clip(0, last).astype(int).T
        return np.stack([self._cells.height[rows, columns], self._cells.width[rows, columns]], -1)


def _in_cells(points: Floats, grid: Grid) -> Floats:
    west, north, width, height = grid.frame
    return np.column_stack([(north - points[:, 1]) / height, (points[:, 0] - west) / width]) - 0.5


def _stretches(corners: Floats, line: NDArray[np.intp], sides: _Sides) -> _Stretches:
    way = np.diff(corners, axis=0)
    kept = (np.diff(line) == 0) & way.any(axis=1)
    start, way = corners[:-1][kept], way[kept]
    km = np.hypot(*(way * sides.at(start + way / 2)).T)
    return _Stretches(start, way, line[:-1][kept], km, np.cumsum(km) - km)


def _crossings(
    stretches: _Stretches, axis: int, landscape: Landscape
) -> tuple[NDArray[np.intp], Floats]:
    """Each stretch that cuts a face of one axis, once for each, and the share of the way there."""
    shape, other = landscape.inside.shape, 1 - axis
    start, way = stretches.start[:, other], stretches.way[:, other]
    first, stop = np.ceil(np.sort([start, start + way], axis=0)).clip(0, shape[other]).astype(int)
    stretch = np.repeat(np.arange(len(start)), stop - first)
    centres = first[stretch] + np.arange(len(stretch)) - np.searchsorted(stretch, stretch)
    share = (centres - start[stretch]) / way[stretch]
    place = stretches.start[stretch, axis] + share * stretches.way[stretch, axis]
    rim = 0.5 + _SAME_PLACE if joined_axes(landscape.boundary)[axis] else 0
    on_map = (place > -rim) & (place < shape[axis] - 1 + rim)
    return stretch[on_map], share[on_map]


def _faces_at(place: Floats, axis: NDArray[np.intp], shape: tuple[int, int]) -> NDArray[np.int64]:
    is_along = axis[:, None] == np.arange(2)
    rows, columns = np.where(is_along, np.floor(place), np.rint(place)).astype(int).T
    return np.ravel_multi_index((axis, rows, columns), (2, *shape), mode="wrap").astype(np.int64)


def _without_twins(cuts: Cuts, beyond_centre: Floats) -> NDArray[np.intp]:
    """The cuts by face. A line that is drawn twice, as between two paddocks, counts once."""
    place = np.rint(beyond_centre / _SAME_PLACE)
    order = np.lexsort((-cuts.opening, place, cuts.face))
    is_new = (np.diff(cuts.face[order], prepend=-1) != 0) | (np.diff(place[order], prepend=-1) != 0)
    return order[is_new]


def _spots(
    point: Floats, stretches: _Stretches, sides: _Sides, reach: float
) -> Iterator[tuple[int, float]]:
    """Where a gap opens the lines: each stretch, and the km along all lines."""
    side = sides.at(point[None])[0]
    start, way = (stretches.start - point) * side, stretches.way * side
    share = np.clip(-np.vecdot(start, way) / np.vecdot(way, way), 0, 1)
    apart = np.hypot(*(start + share[:, None] * way).T)
    if not apart.min(initial=np.inf) <= reach:
        return
    near = np.flatnonzero(apart <= apart.min() + _ALONGSIDE)
    along = stretches.begins[near] + share[near] * stretches.km[near]
    # A line that passes once comes no nearer again within twice the distance that was searched.
    passing = 2 * (apart.min() + _ALONGSIDE)
    taken: list[int] = []
    for place in np.argsort(apart[near], kind="stable"):
        same_line = [other for other in taken if np.ptp(stretches.line[near[[other, place]]]) == 0]
        if (_along_line(stretches, near[place], along[place], along[same_line]) > passing).all():
            taken.append(place)
            yield int(near[place]), float(along[place])


def _of_line(stretches: _Stretches, stretch: int) -> tuple[slice, bool]:
    """All stretches of the line that has one, and whether that is a ring."""
    line = stretches.line[stretch]
    first, stop = np.searchsorted(stretches.line, [line, line + 1])
    end = stretches.start[stop - 1] + stretches.way[stop - 1]
    return slice(first, stop), bool(np.abs(end - stretches.start[first]).max() < _SAME_PLACE)


def _along_line(stretches: _Stretches, stretch: int, spot: float, others: Floats) -> Floats:
    """The km from a spot on a stretch to other places on its line, the shorter way round."""
    line, is_ring = _of_line(stretches, stretch)
    apart = np.abs(others - spot)
    return np.minimum(apart, stretches.km[line].sum() - apart) if is_ring else apart


def _reach_of_gap(
    stretches: _Stretches, stretch: int, spot: float, width: float, cuts: Floats
) -> tuple[float, Floats]:
    """How many faces a gap covers, and how far along its line each of that line's `cuts` is."""
    line, is_ring = _of_line(stretches, stretch)
    begins, km = stretches.begins[line], stretches.km[line]
    faces_a_km = np.abs(stretches.way[line]).sum(axis=1) / km
    faces = 0.0
    for lap in (-1, 0, 1) if is_ring else (0,):
        ends = spot + lap * km.sum() + np.array([-width, width]) / 2
        within = np.minimum(begins + km, ends[1]) - np.maximum(begins, ends[0])
        faces += float(np.maximum(within, 0) @ faces_a_km)
    return faces, _along_line(stretches, stretch, spot, cuts)


def _as_open_faces(covered: float) -> float:
    """How many open faces let through as many walkers as a gap that covers so many.

    Walkers converge on a slit from all sides, so what passes falls only with the logarithm of its
    width. The plain share of the face would double a narrow gap's effect when cells are halved.
    """
    if covered >= _ONE_FACE:
        return covered + 1 - _ONE_FACE
    if covered == 0:
        return 0.0
    return 1 / (1 + 2 / math.pi * math.log(_ONE_FACE / covered))

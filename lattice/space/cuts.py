"""Where lines cut the faces between a grid's cells.

A line cuts a face if it crosses the straight way between the two centres. Faces are numbered as
(axis, row, column), each cell having those that lead to the next row and to the next column.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.space.compass import joined_axes
from lattice.space.gaps import CutPlaces, opened
from lattice.space.grid import Grid
from lattice.space.landscape import Landscape
from lattice.space.stretches import SAME_PLACE, Sides, Stretches, stretches_of
from models.state import Floats


class Cuts(NamedTuple):
    """The places where one barrier cuts faces. A face may have several."""

    face: NDArray[np.int64]
    cosine: Floats  #: of the angle between the barrier's normal and the way between the centres
    slant: Floats  #: the cells by which the line moves along that way, for one cell across it
    is_forward: NDArray[np.bool_]  #: whether that way, to the next cell, crosses to the right
    covered: Floats  #: the share of the face that gaps cover
    opening: Floats  #: the share that must be open to let through as many walkers as they do


def cuts_of(
    corners: Floats, line: NDArray[np.intp], landscape: Landscape, gaps: Floats, gap_width: float
) -> tuple[Cuts, NDArray[np.bool_]]:
    """The cuts between sites, and whether each gap lies at any of them.

    `corners` and `gaps` are (point, x and y) in the grid's system. Each corner is of one `line`.
    """
    grid = landscape.space
    assert isinstance(grid, Grid)
    sides = Sides(grid)
    stretches = stretches_of(corners, line, grid, sides)
    by_axis = [_crossings(stretches, axis, landscape) for axis in range(2)]
    axis = np.repeat([0, 1], [len(stretch) for stretch, _ in by_axis])
    stretch, share = (np.concatenate(parts) for parts in zip(*by_axis, strict=True))
    place = stretches.start[stretch] + share[:, None] * stretches.way[stretch]
    face = _faces_at(place, axis, grid.shape)
    between_sites = faces_between(landscape.inside, landscape).ravel()[face]
    axis, stretch, share, place, face = (
        part[between_sites] for part in (axis, stretch, share, place, face)
    )

    way, each = stretches.way[stretch], np.arange(len(face))
    down, across = (way * sides.at(place)).T
    sideways = np.where(axis == 0, across, -down)
    along = stretches.begins[stretch] + share * stretches.km[stretch]
    places = CutPlaces(face, place, stretches.line[stretch], along)

    shares, is_placed = np.zeros((2, len(face))), np.zeros(len(gaps), bool)
    for gap, point in enumerate(np.column_stack(grid.places(*gaps.T)) - 0.5):
        if added := opened(point, gap_width, places, stretches, sides):
            shares += added
            is_placed[gap] = True
    covered, opening = np.minimum(shares, 1)
    cuts = Cuts(
        face,
        cosine=np.abs(sideways) / np.hypot(down, across),
        slant=way[each, axis] / way[each, 1 - axis],
        is_forward=sideways > 0,
        covered=covered,
        opening=opening,
    )
    kept = _without_twins(cuts, place[each, axis] % 1)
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


def _crossings(
    stretches: Stretches, axis: int, landscape: Landscape
) -> tuple[NDArray[np.intp], Floats]:
    """Each stretch that cuts a face of one axis, once for each, and the share of the way there."""
    shape, other = landscape.inside.shape, 1 - axis
    start, way = stretches.start[:, other], stretches.way[:, other]
    first, stop = np.ceil(np.sort([start, start + way], axis=0)).clip(0, shape[other]).astype(int)
    stretch = np.repeat(np.arange(len(start)), stop - first)
    centres = first[stretch] + np.arange(len(stretch)) - np.searchsorted(stretch, stretch)
    share = (centres - start[stretch]) / way[stretch]
    place = stretches.start[stretch, axis] + share * stretches.way[stretch, axis]
    rim = 0.5 + SAME_PLACE if joined_axes(landscape.boundary)[axis] else 0
    on_map = (place > -rim) & (place < shape[axis] - 1 + rim)
    return stretch[on_map], share[on_map]


def _faces_at(place: Floats, axis: NDArray[np.intp], shape: tuple[int, int]) -> NDArray[np.int64]:
    is_along = axis[:, None] == np.arange(2)
    rows, columns = np.where(is_along, np.floor(place), np.rint(place)).astype(int).T
    return np.ravel_multi_index((axis, rows, columns), (2, *shape), mode="wrap").astype(np.int64)


def _without_twins(cuts: Cuts, beyond_centre: Floats) -> NDArray[np.intp]:
    """The cuts by face. A line that is drawn twice, as between two paddocks, counts once."""
    place = np.rint(beyond_centre / SAME_PLACE)
    order = np.lexsort((-cuts.opening, place, cuts.face))
    is_new = (np.diff(cuts.face[order], prepend=-1) != 0) | (np.diff(place[order], prepend=-1) != 0)
    return order[is_new]

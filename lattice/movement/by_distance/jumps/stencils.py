"""A law of jumps as chances by cell, and the parts of a grid that can share those.

A jump starts anywhere in its cell. So one of (dy, dx) cells ends in the four cells round that
offset, with bilinear weights. Those weights are integrated over the law: in rings and rays near the
start, where its density has a peak, and further out by Gauss's rule.

Where cells differ, a distance goes by the cells half way. That is right to second order, and the
same there and back, so that an even density stays even.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.jumps.laws import BEYOND_THE_CUT, Law
from lattice.space.ground import Cells, interpolated
from models.state import Floats

#: Cells share a stencil if their sides differ by no more than this.
_SHARED = 0.02
_NEAR = 4  # times a cell's longer side
_RAYS, _RINGS = 256, 96
_MANY_SQUARES = 20_000  # from here on, Gauss's rule takes two points a side and not three

Window = tuple[slice, slice]


class Stencil(NamedTuple):
    """Chances by offset, with the start in the middle. What they lack of 1 is off any map."""

    landing: Floats  #: the chance of ending there
    arriving: Floats  #: and of doing so alive. Without mortality it is the same array

    @property
    def radius(self) -> tuple[int, int]:
        return self.landing.shape[0] // 2, self.landing.shape[1] // 2


class _Goals(NamedTuple):
    """By offset: the `Cells` half way there, and the area of the cell there."""

    width: Floats
    height: Floats
    slant: Floats
    area: Floats


def longest_offset(length: int, joined: bool) -> int:
    """How many cells along an axis are worked out. Round a ring, jumps may take a few laps."""
    return max(2 * length, 1024) if joined else length


def parts_alike(cells: Cells, inside: NDArray[np.bool_]) -> list[Window]:
    """Rectangles that cover the sites, in each of which the cells have nearly one shape."""
    shapes = np.stack(np.broadcast_arrays(np.log(cells.width), np.log(cells.height), cells.slant))

    def split(window: Window) -> Iterator[Window]:
        if not inside[window].any():
            return
        rows, columns = window
        # Along an axis on which the cells do not differ, one value stands for all.
        within = shapes[:, rows, :] if shapes.shape[1] > 1 else shapes
        within = within[:, :, columns] if shapes.shape[2] > 1 else within
        if np.ptp(within, axis=(1, 2)).max() <= _SHARED:
            yield window
        elif np.ptp(within, axis=2).max() > np.ptp(within, axis=1).max():
            for half in _halves(columns):
                yield from split((rows, half))
        else:
            for half in _halves(rows):
                yield from split((half, columns))

    return list(split((slice(0, inside.shape[0]), slice(0, inside.shape[1]))))


def _halves(span: slice) -> tuple[slice, slice]:
    middle = (span.start + span.stop) // 2
    return slice(span.start, middle), slice(middle, span.stop)


def stencil_of(
    law: Law, cells: Cells, window: Window, shape: tuple[int, ...], joined: tuple[bool, bool]
) -> Stencil:
    """The stencil of jumps from the middle of a window, on a map of this shape."""
    middle = np.array([(part.start + part.stop - 1) / 2 for part in window])
    needed = _cells_to_the_cut(law, cells, middle[0], shape[0])
    radius = np.minimum(needed, [longest_offset(*axis) for axis in zip(shape, joined, strict=True)])
    home = Cells(*(part.reshape(()) for part in _shape_at(cells, middle[:1], middle[1:])))
    sides = np.array([home.height, home.width])
    near = np.minimum(np.ceil(_NEAR * sides.max() / sides), radius).astype(int)

    dy, dx = (np.arange(-reach, reach + 1) for reach in radius)
    half_way = _shape_at(cells, middle[0] + dy / 2, middle[1] + dx / 2)
    goals = _Goals(*half_way, _shape_at(cells, middle[0] + dy, middle[1] + dx).area)
    # One table of landing, and with mortality a second of arriving alive.
    chances = np.zeros((2 if law.mortality else 1, len(dy), len(dx)))
    _add_near(chances, law, goals, home, near)
    if (radius > near).any():
        _add_far(chances, law, goals, near)
    chances /= max(chances[0].sum(), 1 - BEYOND_THE_CUT)
    if (radius == needed).all():  # what the sums have missed stays in its cell
        chances[:, radius[0], radius[1]] += max(1 - chances[0].sum(), 0)
    for axis, length in enumerate(shape, start=1):
        if joined[axis - 1]:
            chances = _folded(chances, axis, length)
        chances = _trimmed(chances, axis)
    landing, *arriving = np.ascontiguousarray(chances)
    return Stencil(landing, arriving[0] if arriving else landing)


def _cells_to_the_cut(law: Law, cells: Cells, row: float, length: int) -> tuple[int, int]:
    """The most rows and columns that a jump can cross, by the narrowest cells half way."""
    sine = np.sqrt(1 - cells.slant**2)
    rows = math.ceil(law.cut / (cells.height * sine).min())
    half_way = row + np.arange(-min(rows, length), min(rows, length) + 1) / 2
    return rows, math.ceil(law.cut / interpolated(cells.width * sine, half_way, 0).min())


def _shape_at(cells: Cells, rows: Floats, columns: Floats) -> Cells:
    return Cells(*(interpolated(interpolated(part, rows, 0), columns, 1) for part in cells))


def _landings(law: Law, goals: _Goals, dy: Floats, dx: Floats) -> list[Floats]:
    """How many land at these offsets, and how many of them live, for each cell of ground."""
    south, east = dy * goals.height, dx * goals.width
    distance = np.sqrt(south**2 + east**2 - 2 * goals.slant * south * east)
    landing = law.density(distance) * goals.area * (distance < law.cut)
    return [landing, landing * law.survival(distance)] if law.mortality else [landing]


def _add_near(chances: Floats, law: Law, goals: _Goals, home: Cells, near: NDArray) -> None:
    """Add the jumps of at most `near` rows and columns, along rays on cells like the first."""
    angle = (np.arange(_RAYS) + 0.5) * 2 * np.pi / _RAYS
    up = np.sin(angle) / np.sqrt(1 - home.slant**2)
    per_km = np.array([-up / home.height, (np.cos(angle) - up * home.slant) / home.width])
    ends = np.minimum(law.cut, (near[:, None] / np.abs(per_km)).min(axis=0))
    edges = np.linspace(0, 1, _RINGS + 1)[:, None] ** 2 * ends  # finer where the jumps are many
    distance = (edges[1:] + edges[:-1]) / 2
    ground = -np.diff(law.exceeding(edges), axis=0) / (_RAYS * law.density(distance) * home.area)
    dy, dx = per_km[:, None] * distance
    for y, x in product((np.floor(dy), np.floor(dy) + 1), (np.floor(dx), np.floor(dx) + 1)):
        weight = ground * (1 - np.abs(dy - y)) * (1 - np.abs(dx - x))
        place = (y.astype(int) + chances.shape[1] // 2, x.astype(int) + chances.shape[2] // 2)
        corner_goals = _Goals(*(np.broadcast_to(part, chances.shape[1:])[place] for part in goals))
        cell = np.ravel_multi_index(place, chances.shape[1:]).ravel()
        for table, landing in zip(chances, _landings(law, corner_goals, dy, dx), strict=True):
            np.add.at(table.reshape(-1), cell, (landing * weight).ravel())


def _add_far(chances: Floats, law: Law, goals: _Goals, near: NDArray) -> None:
    """Add the jumps beyond `near`, in each square that has four cells' centres as its corners."""
    rows, columns = (np.arange(-(n // 2), n // 2) for n in chances.shape[1:])
    far = (np.abs(rows + 0.5) > near[0])[:, None] | (np.abs(columns + 0.5) > near[1])
    nodes, weights = np.polynomial.legendre.leggauss(3 if far.size < _MANY_SQUARES else 2)
    rule = list(zip((nodes + 1) / 2, weights / 2, strict=True))
    corners = (slice(None, -1), slice(1, None))  # along an axis: each square's first and second
    rows_differ, columns_differ = (length > 1 for length in goals.area.shape)
    for (down, of_row), (across, of_column) in product(rule, rule):
        dy, dx = rows[:, None] + down, columns + across
        nearness_y, nearness_x = (1 - down, down), (1 - across, across)  # to each corner
        landings: dict[tuple[int, int], Floats] = {}  # corners with like cells share theirs
        for y, x in product(range(2), range(2)):
            kind = (y if rows_differ else 0, x if columns_differ else 0)
            if kind not in landings:
                goal_rows = corners[y] if rows_differ else slice(None)
                goal_columns = corners[x] if columns_differ else slice(None)
                corner_goals = _Goals(*(values[goal_rows, goal_columns] for values in goals))
                landings[kind] = far * np.array(_landings(law, corner_goals, dy, dx))
            weight = of_row * of_column * nearness_y[y] * nearness_x[x]
            chances[:, corners[y], corners[x]] += weight * landings[kind]


def _folded(chances: Floats, axis: int, ring: int) -> Floats:
    """The chances, with the offsets that lead to the same cell of a ring added up."""
    radius, half = chances.shape[axis] // 2, ring // 2
    if radius <= half:
        return chances
    folded = np.zeros((2 * half + 1, *np.delete(chances.shape, axis)))
    np.add.at(folded, (np.arange(-radius, radius + 1) + half) % ring, np.moveaxis(chances, axis, 0))
    return np.moveaxis(folded, 0, axis)


def _trimmed(chances: Floats, axis: int) -> Floats:
    """The chances, without the outer offsets along an axis that no jump reaches."""
    radius = chances.shape[axis] // 2
    used = np.abs(np.flatnonzero(chances[0].any(axis=2 - axis)) - radius).max(initial=0)
    return chances.take(np.arange(radius - used, radius + used + 1), axis)

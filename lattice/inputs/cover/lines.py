"""How much of each narrow class lies between neighbouring cells, and the R' that comes of it.

A *stretch* leads from a cell to the next. Where the map wraps, the face from the last cell to the
first has two, each from a cell to the map's edge. Parallel *lines* of pixels run along a stretch.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.inputs.cover.footprints import (
    ACROSS,
    CENTRE,
    DOWN,
    batches,
    footprints,
    half_extents,
    shortest,
)
from lattice.inputs.cover.pixels import ClassMap
from lattice.space.grid import Grid
from lattice.space.ground import cells_of
from models.state import Floats

_COUNTS_AT_ONCE = 2**21
_SIDES = (DOWN, ACROSS)  # by axis
_REACH = 4  # of a cell's lines, in half cells: to the far side of the next cell, and along it
_TO_EDGE = 0.4999  # of a cell's side: from its centre to just within its edge


class Lines(NamedTuple):
    """The stretches that meet a narrow class, and their lines. Those that are alike stand once."""

    face: NDArray[np.intp]  #: by stretch: its number among all, as (axis, row, column)
    length: Floats  #: by stretch, in km
    lines: NDArray[np.intp]  #: by stretch: how many of the lines, which are in order, it has
    share: Floats  #: by line: of its stretch's width
    crossed: Floats  #: (line, narrow class), in km

    def added_distances(self, resistances: Floats, shape: tuple[int, int]) -> tuple[Floats, Floats]:
        """R' of the faces along each axis, from each narrow class's resistance.

        With d a stretch's length, its lines conduct in parallel: 1 / (d + R') = mean 1 / (d + R).
        """
        along = np.repeat(self.length, self.lines)
        for km, resistance in zip(self.crossed.T, resistances, strict=True):
            along[km > 0] += km[km > 0] * (resistance - 1)
        stretch = np.repeat(np.arange(len(self.face)), self.lines)
        conductance = np.bincount(stretch, self.share / along, len(self.face))
        faces = np.zeros((2, *shape))
        with np.errstate(divide="ignore", over="ignore"):
            np.add.at(faces.ravel(), self.face, (1 / conductance - self.length).clip(0))
        return faces[0], faces[1]


class _Stretches(NamedTuple):
    """Some stretches along one axis, with the footprints at their two ends."""

    axis: int
    to_edge: bool
    cell: NDArray[np.intp]  #: the number in the grid of the cell whose face each belongs to
    starts: Floats
    ends: Floats


def narrow_lines(
    classes: ClassMap, narrow: Sequence[int], grid: Grid, joined: tuple[bool, bool]
) -> Lines:
    """The lines for the classes with the numbers `narrow`. The grid wraps along `joined` axes."""
    from lattice.inputs.cover.line_kernels import BLANK, OPEN  # imports Numba

    kinds = np.full(classes.blank + 1, OPEN, np.uint16)
    kinds[list(narrow)], kinds[classes.blank] = range(len(narrow)), BLANK
    nothing = np.zeros(0, np.intp)
    found = [Lines(nothing, np.zeros(0), nothing, np.zeros(0), np.zeros((0, len(narrow))))]
    for rows, columns in batches(grid):
        with_next = grid.part(
            range(rows.start, rows.stop + 1), range(columns.start, columns.stop + 1)
        )
        cells = footprints(with_next, classes.grid)
        firsts = cells[:-1, :-1].reshape(-1, 3, 2)
        margins = _REACH * half_extents(firsts) + 2
        for group, window, corner in classes.windows(firsts[:, CENTRE], margins):
            window = kinds[window]
            if window.min() >= len(narrow):
                continue
            in_batch = np.array(np.divmod(group, len(columns)))
            in_grid = in_batch + np.array([[rows.start], [columns.start]])
            starts = firsts[group]
            starts[:, CENTRE] -= corner
            for axis, onward in enumerate((cells[1:, :-1], cells[:-1, 1:])):
                ends = onward[tuple(in_batch)]
                ways = shortest(ends[:, CENTRE] - firsts[group, CENTRE], classes.grid)
                ends[:, CENTRE] = starts[:, CENTRE] + ways
                for stretches in _stretches(axis, in_grid, starts, ends, grid, joined[axis]):
                    found += _traced(stretches, window, len(narrow), grid)
    return Lines(*map(np.concatenate, zip(*found, strict=True)))


def _stretches(
    axis: int, cells: NDArray[np.intp], starts: Floats, ends: Floats, grid: Grid, joined: bool
) -> Iterator[_Stretches]:
    """Those that start in some cells, which are given as (row or column, cell)."""
    last = grid.shape[axis] - 1
    inner = (cells[axis] < last) & np.isfinite(ends).all(axis=(1, 2))
    numbers = np.ravel_multi_index(tuple(cells[:, inner]), grid.shape)
    yield _Stretches(axis, False, numbers, starts[inner], ends[inner])
    if not joined:
        return
    for rim, sign in ((last, 1), (0, -1)):
        at_rim = cells[axis] == rim
        of_face, edges = cells[:, at_rim], np.zeros_like(starts[at_rim])
        of_face[axis] = last
        edges[:, CENTRE] = starts[at_rim, CENTRE] + sign * _TO_EDGE * starts[at_rim, _SIDES[axis]]
        numbers = np.ravel_multi_index(tuple(of_face), grid.shape)
        yield _Stretches(axis, True, numbers, starts[at_rim], edges)


def _traced(
    stretches: _Stretches, window: NDArray[np.uint16], kinds: int, grid: Grid
) -> Iterator[Lines]:
    """The lines of those stretches that meet any of so many kinds of narrow pixel."""
    from lattice.inputs.cover.line_kernels import trace_lines

    axis, to_edge = stretches.axis, stretches.to_edge
    along_face = _SIDES[1 - axis]
    most_lines = 2 + int(np.abs(stretches.starts[:, along_face]).sum(axis=1).max(initial=0))
    at_once = 1 + _COUNTS_AT_ONCE // (most_lines * kinds)
    for first in range(0, len(stretches.cell), at_once):
        part = slice(first, first + at_once)
        cell, starts, ends = stretches.cell[part], stretches.starts[part], stretches.ends[part]
        halves = np.empty((len(cell) * most_lines, kinds), np.int32)
        copies, stops = np.empty(len(halves), np.int32), np.empty(len(cell), np.intp)
        trace_lines(window, starts, ends, along_face, to_edge, halves, copies, stops)
        halves, copies, count = halves[: stops[-1]], copies[: stops[-1]], np.diff(stops, prepend=0)
        meets = np.logical_or.reduceat(halves.any(axis=1), stops - count)
        kept = np.repeat(meets, count)
        widths = np.add.reduceat(copies, stops - count)[meets]
        cell, count = cell[meets], count[meets]
        distance = _distances(grid, axis, cell)
        km_a_pixel = distance / np.abs(starts[meets, _SIDES[axis]]).sum(axis=1)
        yield Lines(
            face=cell + axis * grid.shape[0] * grid.shape[1],
            length=distance / 2 if to_edge else distance,
            lines=count,
            share=copies[kept] / np.repeat(widths, count),
            crossed=halves[kept] * np.repeat(km_a_pixel / 2, count)[:, None],
        )


def _distances(grid: Grid, axis: int, cells: NDArray[np.intp]) -> Floats:
    """The km from each of some cells to the next along an axis, as walks take them."""
    shapes = cells_of(grid)
    sides = np.broadcast_to(shapes.width if axis else shapes.height, grid.shape)
    here = np.array(np.unravel_index(cells, grid.shape))
    there = here.copy()
    there[axis] = (here[axis] + 1) % grid.shape[axis]
    return np.nan_to_num((sides[tuple(here)] + sides[tuple(there)]) / 2, nan=1.0)

"""The pixels of narrow classes on the lines between two cells.

A window has OPEN, BLANK, or the number of a narrow class. A line goes from pixel to pixel through
their sides alone, so it cannot slip through a road whose pixels touch only at their corners.
"""

import math

import numpy as np
from numpy.typing import NDArray

from lattice.inputs.cover.footprints import ACROSS, CENTRE, DOWN
from models.kernels.jit import called, inlined, kernel
from models.state import Floats

OPEN, BLANK = 2**16 - 1, 2**16 - 2
_ROUNDING = 1e-6  # of a pixel. A place on an edge is in the pixel to the south or the east

Window = NDArray[np.uint16]
Pixel = tuple[int, int]


@inlined
def _at(window: Window, row: int, column: int) -> int:
    if 0 <= row < window.shape[0] and 0 <= column < window.shape[1]:
        return window[np.uint64(row), np.uint64(column)]
    return np.uint16(BLANK)  # type: ignore[return-value]


@inlined
def _after(steps: int, down: float, across: float) -> Pixel:
    """The rows and the columns that so many steps go in a direction."""
    rows = int(steps * (abs(down) / (abs(down) + abs(across))) + 0.5 - _ROUNDING)
    columns = steps - rows
    return (rows if down > 0 else -rows), (columns if across > 0 else -columns)


@called
def _home(window: Window, cell: Floats) -> Pixel:
    """The open pixel in a footprint that is nearest to its centre, or else that at the centre."""
    centre, down, across = cell[CENTRE], cell[DOWN], cell[ACROSS]
    home = math.floor(centre[0] + _ROUNDING), math.floor(centre[1] + _ROUNDING)
    area = down[0] * across[1] - down[1] * across[0]
    if area == 0 or _at(window, home[0], home[1]) == OPEN:
        return home
    height, width = abs(down[0]) + abs(across[0]), abs(down[1]) + abs(across[1])
    least = np.inf
    for row in range(math.floor(centre[0] - height / 2), math.ceil(centre[0] + height / 2)):
        for column in range(math.floor(centre[1] - width / 2), math.ceil(centre[1] + width / 2)):
            y, x = row + 0.5 - centre[0], column + 0.5 - centre[1]
            south, east = (y * across[1] - x * across[0]) / area, (x * down[0] - y * down[1]) / area
            is_inside = max(abs(south), abs(east)) < 0.5 - _ROUNDING
            distance = math.hypot(south, east)
            if is_inside and distance < least - _ROUNDING and _at(window, row, column) == OPEN:
                home, least = (row, column), distance
    return home


@inlined
def _follow(window: Window, start: Pixel, way: Pixel, to_edge: bool, halves: NDArray) -> bool:
    """Count the half pixels of each narrow class on a line, and say if all of it has data."""
    for kind in range(len(halves)):
        halves[kind] = 0
    steps, has_data = abs(way[0]) + abs(way[1]), True
    for step in range(steps + 1):
        rows, columns = _after(step, way[0], way[1]) if step else (0, 0)
        kind = _at(window, start[0] + rows, start[1] + columns)
        if kind == BLANK:
            has_data = False
        elif kind != OPEN:
            halves[kind] += int(step > 0) + int(step < steps or to_edge)
    return has_data


@inlined
def _keep(halves: NDArray, copies: NDArray, first: int, new: int) -> int:
    """Count the line in row `new` with one from `first` on that is the same. Give the next row."""
    for row in range(first, new):
        is_same = True
        for kind in range(halves.shape[1]):
            is_same &= halves[row, kind] == halves[new, kind]
        if is_same:
            copies[row] += 1
            return new
    copies[new] = 1
    return new + 1


@kernel
def trace_lines(
    window: Window,
    starts: Floats,
    ends: Floats,
    along_face: int,
    to_edge: bool,
    halves: NDArray[np.int32],
    copies: NDArray[np.int32],
    stops: NDArray[np.intp],
) -> None:
    """The lines between pairs of footprints. Those of pair p are in the rows before `stops[p]`.

    A row has the `halves` of pixels that a line crosses, by class, and how many lines do the same.
    The first line joins the two homes. The others lie beside it, a pixel apart, out to the width
    of the face, or until either end meets what is not open. `along_face` is that part of a
    footprint. With `to_edge`, the lines go through the whole of their last pixel.
    """
    row = 0
    for pair in range(len(starts)):
        start, end = _home(window, starts[pair]), _home(window, ends[pair])
        way, first = (end[0] - start[0], end[1] - start[1]), row
        _follow(window, start, way, to_edge, halves[row])
        row = _keep(halves, copies, first, row)
        down, across = starts[pair, along_face, 0], starts[pair, along_face, 1]
        width = round(abs(down) + abs(across))
        for sign, most in ((-1, width // 2), (1, (width - 1) // 2)):
            for step in range(most + 1):
                rows, columns = _after(step, sign * down, sign * across)
                shifted = start[0] + rows, start[1] + columns
                if _at(window, shifted[0], shifted[1]) != OPEN:
                    break
                if _at(window, end[0] + rows, end[1] + columns) != OPEN:
                    break
                if step and _follow(window, shifted, way, to_edge, halves[row]):
                    row = _keep(halves, copies, first, row)
        stops[pair] = row

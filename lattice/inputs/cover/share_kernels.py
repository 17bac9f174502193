"""Pixels, counted by class in the footprints of cells."""

import math

import numpy as np
from numpy.typing import NDArray

from lattice.inputs.cover.footprints import ACROSS, CENTRE, DOWN
from models.kernels.jit import inlined, kernel
from models.state import Floats

_ROUNDING = 1e-6  # an overlap of less than this share of a pixel's side, and of a cell's, is none
_PROBES_A_PIXEL, _FEWEST_PROBES, _MOST_PROBES = 2, 8, 512  # along a side of a cell that is aslant


@kernel
def number_classes(values: Floats, codes: Floats, numbers: NDArray[np.uint16]) -> None:
    """Each value's place among the ascending codes. The next is for others, and then for NaN."""
    last, number = np.nan, 0
    for at in range(len(values)):
        value = values[at]
        if value != last:
            last, number, stop = value, 0, len(codes)
            while stop - number > 1:
                middle = (number + stop) // 2
                if codes[middle] <= value:
                    number = middle
                else:
                    stop = middle
            if codes[number] != value:
                number = len(codes) + (1 if np.isnan(value) else 0)
        numbers[at] = number


@inlined
def _overlap(pixel: int, low: float, high: float) -> float:
    length = min(pixel + 1.0, high) - max(float(pixel), low)
    return length if length > _ROUNDING * min(1.0, high - low) else 0.0


@kernel
def add_upright(
    window: NDArray[np.uint16], row_areas: Floats, cells: Floats, areas: Floats
) -> None:
    """Add to `areas`, as (cell, class), the part of each pixel that lies in each rectangle."""
    for cell in range(len(cells)):
        height, width = cells[cell, DOWN, 0], cells[cell, ACROSS, 1]
        top, left = cells[cell, CENTRE, 0] - height / 2, cells[cell, CENTRE, 1] - width / 2
        first, stop = max(math.floor(left), 0), min(math.ceil(left + width), window.shape[1])
        for row in range(max(math.floor(top), 0), min(math.ceil(top + height), window.shape[0])):
            area = _overlap(row, top, top + height) * row_areas[row]
            for column in range(first, stop):
                areas[cell, window[row, column]] += area * _overlap(column, left, left + width)


@inlined
def _probes(side: Floats) -> int:
    probes = math.ceil(_PROBES_A_PIXEL * math.hypot(side[0], side[1]))
    return min(max(probes, _FEWEST_PROBES), _MOST_PROBES)


@kernel
def add_aslant(window: NDArray[np.uint16], cells: Floats, areas: Floats) -> None:
    """Add to `areas`, as (cell, class), 1 for each of a lattice of points in each footprint.

    The lattice is sheared a little, so that no edge that runs along a side meets a whole row of it.
    """
    for cell in range(len(cells)):
        centre, down, across = cells[cell, CENTRE], cells[cell, DOWN], cells[cell, ACROSS]
        rows, columns = _probes(down), _probes(across)
        row_step = (across[0] + down[0] / rows) / columns
        column_step = (across[1] + down[1] / rows) / columns
        for probe_row in range(rows):
            south = (probe_row + 0.5 / columns) / rows - 0.5
            east = (probe_row + 0.5) / rows / columns - 0.5
            first_row = centre[0] + south * down[0] + east * across[0]
            first_column = centre[1] + south * down[1] + east * across[1]
            for probe in range(columns):
                row, column = first_row + probe * row_step, first_column + probe * column_step
                if 0 <= row < window.shape[0] and 0 <= column < window.shape[1]:
                    areas[cell, window[np.uint64(row), np.uint64(column)]] += 1

"""The share of each cell that each class covers, or the class at each patch."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError
from lattice.inputs.cover.footprints import (
    CENTRE,
    batches,
    footprints,
    half_extents,
    is_upright,
)
from lattice.inputs.cover.pixels import ClassMap
from lattice.space.earth import transformed
from lattice.space.grid import Grid
from lattice.space.network import Network
from models.state import Floats

_AREAS_AT_ONCE = 2**20


def shares_on_grid(classes: ClassMap, grid: Grid) -> Any:
    """A sparse table, as (cell, class), of shares of the part of a cell that has data.

    Its last column is for values that are no class. A cell with no data has an empty row.
    """
    from scipy.sparse import csr_array, vstack

    cells, tables = [np.zeros(0, np.intp)], [csr_array((0, classes.blank))]
    for rows, columns in batches(grid):
        numbers = np.ravel_multi_index(np.ix_(rows, columns), grid.shape).ravel()
        for group, areas in _areas(classes, grid.part(rows, columns)):
            cells.append(numbers[group])
            covered = areas.sum(axis=1, keepdims=True)
            tables.append(csr_array(areas / np.where(covered > 0, covered, 1)))
    return _in_order(vstack(tables, "csr"), np.concatenate(cells), grid.shape[0] * grid.shape[1])


def _areas(classes: ClassMap, grid: Grid) -> Iterator[tuple[NDArray[np.intp], Floats]]:
    """Groups of a grid's cells, with the area of each class in them, in any unit."""
    from lattice.inputs.cover.share_kernels import add_aslant, add_upright  # imports Numba

    pixels, upright = classes.grid, is_upright(grid, classes.grid)
    row_areas = np.ones(pixels.shape[0])
    if pixels.in_degrees:
        row_areas = np.cos(np.radians(pixels.y)).clip(1e-9)
    cells = footprints(grid, pixels).reshape(-1, 3, 2)
    at_once = _AREAS_AT_ONCE // classes.blank
    for group, window, corner in classes.windows(cells[:, CENTRE], half_extents(cells)):
        for first in range(0, len(group), at_once):
            part = group[first : first + at_once]
            in_window = cells[part]
            in_window[:, CENTRE] -= corner
            areas = np.zeros((len(part), classes.blank + 1))
            if upright:
                add_upright(window, row_areas[corner[0] :], in_window, areas)
            else:
                add_aslant(window, in_window, areas)
            yield part, areas[:, : classes.blank]


def _in_order(table: Any, cells: NDArray[np.intp], count: int) -> Any:
    """A table with a row for each of `count` cells, from one with rows for some `cells`."""
    from scipy.sparse import csr_array

    table.resize(len(cells) + 1, table.shape[1])  # an empty row, for all the others
    row_of_cell = np.full(count, len(cells))
    row_of_cell[cells] = np.arange(len(cells))
    return csr_array(table[row_of_cell])


def shares_at_patches(classes: ClassMap, network: Network) -> Any:
    """As on a grid, with each patch wholly of the class in which it lies."""
    pixels = classes.grid
    if not (network.placed and pixels.placement):
        raise LatticeError(
            "a raster on a patch network needs coordinates for both. Give the sites `x` and `y`, "
            "or use a table with a row a site."
        )
    x, y = transformed(network.columns["x"], network.columns["y"], network.crs, pixels.crs)
    places = np.floor(np.column_stack(pixels.places(x, y)))
    numbers = np.full(len(places), classes.blank, np.uint16)
    for group, window, corner in classes.windows(places + 0.5, np.full(places.shape, 0.5)):
        numbers[group] = window[tuple((places[group].astype(np.intp) - corner).T)]
    return whole_shares(numbers, classes.blank)


def whole_shares(numbers: NDArray[np.uint16], blank: int) -> Any:
    """The table of sites that are each of one class, or else `blank`."""
    from scipy.sparse import csr_array

    sites = np.flatnonzero(numbers != blank)
    return csr_array((np.ones(len(sites)), (sites, numbers[sites])), (len(numbers), blank))

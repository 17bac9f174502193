"""Where a landscape's cells lie on a raster.

Places are in pixels, as (row, column) from the raster's north-western corner. A cell's *footprint*
is a parallelogram: its centre, its side to the next row and its side to the next column.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from lattice.space.earth import transformed
from lattice.space.grid import Grid, same_system
from models.state import Floats

CENTRE, DOWN, ACROSS = range(3)  # the parts of a footprint
_CELLS_A_SIDE = 512  # of a batch


def batches(grid: Grid) -> Iterator[tuple[range, range]]:
    """The rows and the columns of each square of cells that is worked on at once."""
    rows, columns = (
        [range(length)[at : at + _CELLS_A_SIDE] for at in range(0, length, _CELLS_A_SIDE)]
        for length in grid.shape
    )
    return product(rows, columns)


def is_upright(grid: Grid, pixels: Grid) -> bool:
    """Whether a grid's cells are rectangles of pixels, as they are in one coordinate system."""
    return not (grid.crs and pixels.crs) or same_system(grid.crs, pixels.crs)


def footprints(grid: Grid, pixels: Grid) -> Floats:
    """Those of a grid's cells, as (row, column, part, 2). NaN where a system has no such place."""
    west, north, width, height = grid.frame
    found = np.zeros((*grid.shape, 3, 2))
    if is_upright(grid, pixels):
        found[..., CENTRE, 0], found[..., CENTRE, 1] = pixels.places(grid.x, grid.y[:, None])
        found[..., DOWN, 0] = height / pixels.frame.height
        found[..., ACROSS, 1] = width / pixels.frame.width
        return found
    rows, columns = (np.arange(length + 1) for length in grid.shape)
    x, y = np.meshgrid(west + columns * width, north - rows * height)
    corners = np.stack(pixels.places(*transformed(x, y, grid.crs, pixels.crs)), axis=-1)
    first = corners[:-1, :-1]
    below, beside, opposite = (
        shortest(corner - first, pixels)
        for corner in (corners[1:, :-1], corners[:-1, 1:], corners[1:, 1:])
    )
    found[..., CENTRE, :] = first + (below + beside + opposite) / 4
    found[..., DOWN, :] = (below + opposite - beside) / 2
    found[..., ACROSS, :] = (beside + opposite - below) / 2
    if grid.is_worldwide:  # where the raster's projection tears, a cell seems to span the map
        x, y = np.meshgrid(grid.x, grid.y)
        centres = np.stack(pixels.places(*transformed(x, y, grid.crs, pixels.crs)), axis=-1)
        astray = np.linalg.norm(shortest(centres - found[..., CENTRE, :], pixels), axis=-1)
        found[astray > np.linalg.norm(half_extents(found), axis=-1) / 2] = np.nan
    return found


def shortest(ways: Floats, pixels: Grid) -> Floats:
    """Differences between places, of which none goes more than half way round the globe."""
    if not pixels.in_degrees:
        return ways
    turn = 360 / pixels.frame.width
    return ways - np.rint(ways / turn) * (0, turn)


def half_extents(cells: Floats) -> Floats:
    """How many rows and columns each footprint reaches from its centre."""
    return (np.abs(cells[..., DOWN, :]) + np.abs(cells[..., ACROSS, :])) / 2

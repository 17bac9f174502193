"""Maps that are read a layer and a window at a time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS

from lattice.inputs.maps.dates import Times
from lattice.limits import require_grid_fits
from lattice.space.grid import ALIGNMENT, Grid, Placement
from models.state import Floats

#: Values below this are the NoData that GIS programs write for float32, declared or not.
LOWEST_VALUE = -3.39e38

#: Takes a layer's number, rows and columns. Gives float64, with NaN for NoData.
Fetch = Callable[[int, slice, slice], Floats]


class Raster(NamedTuple):
    """Its rows run from north to south."""

    grid: Grid
    fetch: Fetch
    layers: int = 1
    along: str = ""  #: what the layers are, if there are several: "time", or a name for a message
    times: Times | None = None
    units: str = ""  #: of its values, if it declares any

    def read(self, layer: int = 0) -> Floats:
        """One whole layer."""
        require_grid_fits(*self.grid.shape)
        return self.fetch(layer, *(slice(0, length) for length in self.grid.shape))


def as_floats(array: Any) -> Floats:
    """A float64 copy of an array, with NaN where it is masked."""
    return np.asarray(np.ma.filled(np.ma.asarray(array).astype(float), np.nan))


def held(values: Floats, grid: Grid | None = None) -> Raster:
    """A raster of one layer that is in memory already."""
    rows, columns = values.shape
    return Raster(grid or Grid((rows, columns)), lambda _, rows, columns: values[rows, columns])


def north_up(
    raster: Raster, corner: tuple[float, float], cell: tuple[float, float], crs: CRS | None
) -> Raster:
    """Place a raster that starts at `corner` and steps by the signed `cell`, both as (x, y)."""
    (x, y), (dx, dy), (height, width) = corner, cell, raster.grid.shape

    def fetch(layer: int, rows: slice, columns: slice) -> Floats:
        rows = slice(height - rows.stop, height - rows.start) if dy > 0 else rows
        columns = slice(width - columns.stop, width - columns.start) if dx < 0 else columns
        return raster.fetch(layer, rows, columns)[:: -1 if dy > 0 else 1, :: -1 if dx < 0 else 1]

    placement = Placement(min(x, x + dx * width), max(y, y + dy * height), abs(dx), abs(dy))
    return _from_greenwich(raster._replace(grid=Grid((height, width), placement, crs), fetch=fetch))


def circles_the_globe(grid: Grid) -> bool:
    """Whether a grid's eastern edge is its western one."""
    west, east, _, _ = grid.bounds
    in_degrees = grid.crs is not None and grid.crs.is_geographic
    return in_degrees and abs(east - west - 360) < ALIGNMENT * grid.frame.width


def _from_greenwich(raster: Raster) -> Raster:
    """Turn longitudes from 0 to 360 into −180 to 180. A region across 180° stays as it is."""
    grid = raster.grid
    if not (grid.crs and grid.crs.is_geographic):
        return raster
    beyond = int(np.count_nonzero(grid.x >= 180))
    if beyond == 0 or (beyond < grid.shape[1] and not circles_the_globe(grid)):
        return raster
    west = grid.frame.west + (grid.shape[1] - beyond) * grid.frame.width - 360
    moved = raster._replace(grid=Grid(grid.shape, grid.frame._replace(west=west), grid.crs))
    if beyond == grid.shape[1]:
        return moved

    def fetch(layer: int, rows: slice, columns: slice) -> Floats:
        return np.roll(raster.fetch(layer, rows, slice(0, grid.shape[1])), beyond, 1)[:, columns]

    return moved._replace(fetch=fetch)

"""A raster's values on another grid, or at the sites of a network."""

from collections.abc import Callable

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from lattice.errors import LatticeError
from lattice.inputs.maps.raster import Raster, circles_the_globe
from lattice.limits import require_grid_fits
from lattice.space.grid import Grid, same_system
from lattice.space.network import Network
from models.state import Floats

# GDAL wants a coordinate system. Where neither side has one, any flat one will do for both.
_ANY_PLANE = 3857


def resampled(raster: Raster, target: Grid, method: str) -> Callable[[int], Floats]:
    """A reader of layers on `target`. Only the part of the raster that lies there is read."""
    from rasterio.enums import Resampling
    from rasterio.transform import Affine
    from rasterio.warp import reproject

    source = raster.grid
    theirs = source.crs or target.crs or CRS.from_epsg(_ANY_PLANE)
    ours = target.crs or theirs
    rows, columns, turn = _window(source, _bounds_in(target, ours, theirs), target.shape)
    if not (len(rows) and len(columns)):
        raise LatticeError(f"it does not overlap the landscape. It has {source}, against {target}.")
    require_grid_fits(len(rows), len(columns))
    wrapped = np.array(columns) % source.shape[1]

    def transform(grid: Grid, row: int = 0, column: int = 0, turn: float = 0) -> Affine:
        west, north, width, height = grid.frame
        return Affine(width, 0, west + column * width - turn, 0, -height, north - row * height)

    def rim(grid: Grid, row: int = 0, column: int = 0, turn: float = 0) -> int:
        """Cells of NoData to put round a grid, without which GDAL misweights its edge.

        rasterio takes cells of size 1 at the origin for no place at all, so that is avoided.
        """
        return 1 + int(
            transform(grid, row - 1, column - 1, turn).almost_equals(Affine.scale(1, -1))
        )

    before, after = rim(source, rows.start, columns.start, turn), rim(target)

    def read(layer: int) -> Floats:
        span = slice(int(wrapped.min()), int(wrapped.max()) + 1)
        values = raster.fetch(layer, slice(rows.start, rows.stop), span)[:, wrapped - span.start]
        cells = np.full(np.add(target.shape, 2 * after), np.nan)
        reproject(
            np.pad(values, before, constant_values=np.nan),
            cells,
            src_transform=transform(source, rows.start - before, columns.start - before, turn),
            src_crs=theirs.to_wkt(),
            src_nodata=np.nan,
            dst_transform=transform(target, -after, -after),
            dst_crs=ours.to_wkt(),
            dst_nodata=np.nan,
            resampling=Resampling[method],
        )
        cells = cells[after:-after, after:-after]
        if method == "sum":
            return cells
        # Neither rounding nor a cubic's overshoot may leave the range of the data.
        return cells.clip(np.fmin.reduce(values, None), np.fmax.reduce(values, None))

    return read


def _bounds_in(grid: Grid, own: CRS, other: CRS) -> tuple[float, float, float, float]:
    """West, east, south and north of a grid in another system."""
    west, east, south, north = grid.bounds
    if not same_system(own, other):
        west, south, east, north = _transformer(own, other).transform_bounds(
            west, south, east, north, densify_pts=51
        )
    return west, east + 360 * (east < west), south, north


def _transformer(source: CRS, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise LatticeError(f"{source.name} cannot be turned into {target.name}.") from None


def _window(
    grid: Grid, bounds: tuple[float, float, float, float], shape: tuple[int, int]
) -> tuple[range, range, float]:
    """The rows and columns round some bounds, and the degrees by which these lie further east.

    On a grid that circles the globe, the columns may run past either end.
    """
    if not np.isfinite(bounds).all():  # part of the landscape is off the projection's map
        bounds = grid.bounds
    (west, east, south, north), frame, turn = bounds, grid.frame, 0
    if grid.crs and grid.crs.is_geographic:
        turn = 360 * round((sum(grid.bounds[:2]) - west - east) / 720)

    def span(low: float, high: float, length: int, endless: bool = False) -> range:
        margin = 2 + 2 * (high - low) / min(shape)  # the reach of the widest kernel
        if endless:
            return range(int(low - margin) - 1, int(high + margin) + 1)
        if high <= 0 or low >= length:
            return range(0)
        return range(max(int(low - margin), 0), min(int(high + margin) + 1, length))

    top, bottom = ((frame.north - y) / frame.height for y in (north, south))
    left, right = ((x + turn - frame.west) / frame.width for x in (west, east))
    columns = span(left, right, grid.shape[1], circles_the_globe(grid))
    return span(top, bottom, grid.shape[0]), columns, turn


def sampled(raster: Raster, network: Network) -> Callable[[int], Floats]:
    """A reader of layers at a network's sites: the value of the cell in which each lies."""
    grid = raster.grid
    if not (network.placed and grid.placement):
        raise LatticeError(
            "a raster on a patch network needs coordinates for both. Give the sites `x` and `y`, "
            "or use a table with a row a site."
        )
    x, y = network.columns["x"], network.columns["y"]
    if network.crs and grid.crs:
        x, y = _transformer(network.crs, grid.crs).transform(x, y)
    east = x - grid.frame.west
    east = east % 360 if grid.crs and grid.crs.is_geographic and network.crs else east
    places = np.floor([(grid.frame.north - y) / grid.frame.height, east / grid.frame.width])
    within = ((places >= 0) & (places < np.array(grid.shape)[:, None])).all(axis=0)
    if not within.any():
        raise LatticeError(f"it does not overlap the sites. It has {grid}. Set landscape.crs.")
    rows, columns = places[:, within].astype(int)
    require_grid_fits(int(np.ptp(rows)) + 1, int(np.ptp(columns)) + 1)

    def read(layer: int) -> Floats:
        window = (slice(part.min(), part.max() + 1) for part in (rows, columns))
        values = np.full(network.shape, np.nan)
        values[within] = raster.fetch(layer, *window)[rows - rows.min(), columns - columns.min()]
        return values

    return read

"""A raster's values on another grid, or at the sites of a network."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pyproj import CRS

from lattice.errors import LatticeError
from lattice.inputs.maps.barriers import closed_cells
from lattice.inputs.maps.meshes import regridded, values_at
from lattice.inputs.maps.raster import Raster, within_range_of
from lattice.inputs.maps.warping import cell_ratios, summed, warped
from lattice.limits import require_grid_fits
from lattice.space.earth import transformed, transformer
from lattice.space.grid import ALIGNMENT, Grid, same_system
from lattice.space.network import Network
from models.state import Floats

#: A method besides GDAL's: the mean over each cell's area on the ground.
AREA_MEAN = "mean by area"


def resampled(
    raster: Raster, target: Grid, method: str, neighbours: int = 0, zero_beyond: bool = False
) -> Callable[[int], Floats]:
    """A reader of layers on `target`. Only the part of the raster that lies there is read.

    With a cell's 4 or 8 `neighbours`, a barrier stays one. With `zero_beyond`, a mean by area
    counts what the raster does not reach as 0.
    """
    if raster.mesh and (raster.grid.crs or target.crs):
        raster = _off_its_mesh(raster, target, method, bool(neighbours))
        if raster.grid.shape == target.shape:
            return raster.read
    source = replace(raster.grid, crs=raster.grid.crs or target.crs)
    target = replace(target, crs=target.crs or source.crs)
    rows, columns, turn = _window(source, bounds_in(target, source.crs), target.shape)
    if not (len(rows) and len(columns)):
        raise _elsewhere(raster.grid, target)
    require_grid_fits(len(rows), len(columns))
    wrapped = np.array(columns) % source.shape[1]
    part = source.part(rows, columns, -turn)

    def read(layer: int) -> Floats:
        span = slice(int(wrapped.min()), int(wrapped.max()) + 1)
        values = raster.fetch(layer, slice(rows.start, rows.stop), span)[:, wrapped - span.start]
        if method == "sum":
            return summed(values, part, target)
        if method == AREA_MEAN:
            return _area_mean(values, part, target, zero_beyond)
        cells = within_range_of(values, warped(values, part, target, method))
        if neighbours and not (values > 0).all():
            cells[closed_cells(values, part, target, neighbours) & ~np.isnan(cells)] = 0
        return cells

    return read


def _elsewhere(source: Grid, target: Grid) -> LatticeError:
    if target.crs and not source.crs:
        return LatticeError(
            f"it names no coordinate system, and in the landscape's it lies elsewhere. It has "
            f'{source}, against {target}. Name its system, as in crs = "EPSG:4326".'
        )
    return LatticeError(f"it does not overlap the landscape. It has {source}, against {target}.")


def _off_its_mesh(raster: Raster, target: Grid, method: str, keep_closed: bool) -> Raster:
    """A raster with a mesh, read on the target's cells, which are cut as finely as the mesh's."""
    assert raster.mesh
    if method == "sum":
        raise LatticeError(
            "its cells differ in size, so a count cannot be shared out. Give a density, with "
            "per_km2 = true."
        )
    usual = raster.mesh.cells.usual
    rows, columns, _ = _window(usual, bounds_in(target, usual.crs), (1, 1))
    if not (len(rows) and len(columns)):
        raise _elsewhere(usual, target)
    at_points = method in ("nearest", "bilinear", "cubic") and not keep_closed
    samples_a_cell = 1 if at_points else 3  # along a side of the mesh's cells
    cuts = np.ceil(cell_ratios(target, usual) * samples_a_cell - 0.25).clip(1).astype(int)
    fine = target.cut(1, 1) if at_points and method == "nearest" else target.cut(*cuts)
    smooth = at_points and method != "nearest"
    return Raster(fine, regridded(raster.mesh, fine, smooth), raster.layers)


def _area_mean(values: Floats, source: Grid, target: Grid, zero_beyond: bool) -> Floats:
    if zero_beyond:
        rows, columns = source.shape
        reach = 1 + int(cell_ratios(target, source).max() * 1.5)
        sides = reach
        if source.in_degrees:  # they must not meet round the globe
            sides = int(np.clip((360 / source.frame.width - columns) // 2, 0, reach))
        source = source.part(range(-reach, rows + reach), range(-sides, columns + sides))
        require_grid_fits(*source.shape)
        values = np.pad(values, [(reach, reach), (sides, sides)])
    areas = np.where(np.isnan(values), np.nan, 1.0)
    if source.in_degrees:
        areas *= np.cos(np.radians(source.y))[:, None].clip(0)
    amounts = summed(values * areas, source, target)
    covered = summed(areas, source, target)
    means = np.divide(amounts, covered, out=np.full(target.shape, np.nan), where=covered > 0)
    if (is_missed := covered == 0).any():  # thin cells, as at a pole, may get no piece
        means[is_missed] = warped(values, source, target, "nearest")[is_missed]
    return within_range_of(values, means)


def bounds_in(grid: Grid, other: CRS | None) -> tuple[float, float, float, float]:
    """West, east, south and north of a grid in another system. They may be infinite."""
    west, east, south, north = grid.bounds
    if grid.crs and other and not same_system(grid.crs, other):
        if grid.in_degrees and grid.is_worldwide and other.is_projected:
            # Its rim tells nothing of where all within it lies on a map of one region.
            return -np.inf, np.inf, -np.inf, np.inf
        west, south, east, north = transformer(grid.crs, other).transform_bounds(
            west, south, east, north, densify_pts=51
        )
    if east < west:  # across the date line
        east += 360
    return west, east, south, north


def _window(
    grid: Grid, bounds: tuple[float, float, float, float], shape: tuple[int, int]
) -> tuple[range, range, float]:
    """The rows and columns round some bounds, and the degrees by which these lie further east.

    On a grid that circles the globe, the columns may run past either end.
    """
    if not np.isfinite(bounds).all():  # part of the landscape is off the projection's map
        bounds = grid.bounds
    west, east, south, north = bounds
    frame = grid.frame
    turn = 0
    if grid.in_degrees:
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
    columns = span(left, right, grid.shape[1], grid.circles_the_globe)
    if grid.in_degrees and not grid.circles_the_globe:
        lap = 360 / frame.width
        if left + lap < grid.shape[1] - ALIGNMENT or right - lap > ALIGNMENT:
            columns = range(grid.shape[1])  # it lies at both ends of the bounds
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
    mesh = raster.mesh
    if mesh and (grid.crs or network.crs):
        row, column = mesh.cells.locate(*transformed(x, y, network.crs, mesh.cells.crs))
        return lambda layer: values_at(mesh, layer, row, column, smooth=False)
    x, y = transformed(x, y, network.crs, grid.crs)
    east = x - grid.frame.west
    if grid.in_degrees and network.crs:
        east = east % 360
    places = np.floor([(grid.frame.north - y) / grid.frame.height, east / grid.frame.width])
    within = ((places >= 0) & (places < np.array(grid.shape)[:, None])).all(axis=0)
    if not within.any():
        remedy = "Name its system with `crs`." if network.crs else "Set landscape.crs."
        raise LatticeError(f"it does not overlap the sites. It has {grid}. {remedy}")
    rows, columns = places[:, within].astype(int)
    require_grid_fits(int(np.ptp(rows)) + 1, int(np.ptp(columns)) + 1)

    def read(layer: int) -> Floats:
        window = (slice(numbers.min(), numbers.max() + 1) for numbers in (rows, columns))
        values = np.full(network.shape, np.nan)
        values[within] = raster.fetch(layer, *window)[rows - rows.min(), columns - columns.min()]
        return values

    return read

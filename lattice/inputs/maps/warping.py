"""An array on one grid, brought to another. Both grids have a coordinate system, or neither has."""

from itertools import product
from typing import Any

import numpy as np
from pyproj import CRS

from lattice.space.earth import transformed
from lattice.space.grid import Grid, same_system
from models.state import Floats

# GDAL wants a coordinate system. Where neither side has one, any flat one will do for both.
_ANY_PLANE = 3857
#: Between systems, a cell is shared out in pieces of which this many fit along a target cell.
_PIECES = 4
_MOST_PIECES, _PIECES_AT_ONCE = 2000, 500_000


def affine_of(grid: Grid) -> Any:
    """Its transform, for rasterio."""
    from rasterio.transform import Affine

    west, north, width, height = grid.frame
    return Affine(width, 0, west, 0, -height, north)


def warped(values: Floats, source: Grid, target: Grid, method: str) -> Floats:
    """By one of GDAL's methods. NaN is NoData."""
    from rasterio.enums import Resampling
    from rasterio.warp import reproject

    (before, theirs), (after, ours) = _with_rim(source), _with_rim(target)
    cells = np.full(ours.shape, np.nan)
    reproject(
        np.pad(values, before, constant_values=np.nan),
        cells,
        src_transform=affine_of(theirs),
        src_crs=(source.crs or CRS.from_epsg(_ANY_PLANE)).to_wkt(),
        src_nodata=np.nan,
        dst_transform=affine_of(ours),
        dst_crs=(target.crs or CRS.from_epsg(_ANY_PLANE)).to_wkt(),
        dst_nodata=np.nan,
        resampling=Resampling[method],
    )
    return cells[after:-after, after:-after]


def _with_rim(grid: Grid) -> tuple[int, Grid]:
    """Cells of NoData to put round a grid, without which GDAL misweights its edge.

    rasterio takes cells of size 1 at the origin for no place at all, so that is avoided.
    """
    rim = 1 + np.allclose(grid.frame, (1, -1, 1, 1), 0, 1e-5)
    rows, columns = (range(-rim, length + rim) for length in grid.shape)
    return rim, grid.part(rows, columns)


def cell_ratios(grid: Grid, other: Grid) -> Floats:
    """About how many of the `other` grid's cells fit along a cell's height, and its width."""
    x, y = np.meshgrid(
        *(own[np.linspace(0, len(own) - 1, 9).astype(int)] for own in (grid.x, grid.y))
    )
    _, _, width, height = np.divide(grid.frame, 100)
    here, *next_door = (
        np.array(other.places(*transformed(*place, grid.crs, other.crs)))
        for place in ((x, y), (x, y - height), (x + width, y))
    )
    ratios = [100 * np.hypot(*(there - here)) for there in next_door]
    return np.array([np.median(own[own > 0]) if (own > 0).any() else 1.0 for own in ratios])


def summed(values: Floats, source: Grid, target: Grid) -> Floats:
    """Each cell's amount, shared out by area. Nothing is lost but what lies off the target.

    GDAL's own sum is off by up to 5% between systems, and can be by 0.3% within one.
    """
    if not (source.crs and target.crs) or same_system(source.crs, target.crs):
        down, across = (_shares(source, target, axis) for axis in (0, 1))
        sums, reached = (
            down @ own @ across.T for own in (np.nan_to_num(values), ~np.isnan(values))
        )
        return np.where(reached > 0, sums, np.nan)
    if source.crs.is_geographic:  # a window round the globe may hold some meridians twice
        columns = min(source.shape[1], round(360 / source.frame.width))
        values, source = values[:, :columns], source.part(range(len(values)), range(columns))
    sums = _scattered(np.nan_to_num(values), source, target)
    reached = ~np.isnan(warped(values, source, target, "nearest"))
    return np.where(reached | (sums != 0), sums, np.nan)


def _shares(source: Grid, target: Grid, axis: int) -> Any:
    """A sparse matrix: the share of each source row, or column, in each of the target's."""
    from scipy.sparse import csr_array

    theirs, ours = (
        (-grid.frame.north, grid.frame.west)[axis]
        + (grid.frame.height, grid.frame.width)[axis] * np.arange(grid.shape[axis] + 1)
        for grid in (source, target)
    )
    cuts = np.union1d(theirs, ours)
    cuts = cuts[(cuts >= max(theirs[0], ours[0])) & (cuts <= min(theirs[-1], ours[-1]))]
    real = np.diff(cuts) > 1e-9 * min(theirs[1] - theirs[0], ours[1] - ours[0])  # no rounding
    cells = tuple(np.searchsorted(own, cuts[:-1][real], "right") - 1 for own in (ours, theirs))
    shares = np.diff(cuts)[real] / np.diff(theirs)[cells[1]]
    return csr_array((shares, cells), (target.shape[axis], source.shape[axis]))


def _scattered(values: Floats, source: Grid, target: Grid) -> Floats:
    """Each cell is cut into pieces, and each piece is shared among the cells that it overlaps."""
    rows, columns = np.nonzero(values)
    sums = np.zeros(target.shape[0] * target.shape[1])
    ratios = cell_ratios(target, source)
    parts = np.ceil(_PIECES / ratios.min()).clip(1, _MOST_PIECES).astype(int)
    fine, side = source.cut(parts, parts), 1 / ratios / parts
    x, y, count = fine.x, fine.y, len(rows) * parts**2
    for first in range(0, count, _PIECES_AT_ONCE):
        cell, piece = np.divmod(np.arange(first, min(first + _PIECES_AT_ONCE, count)), parts**2)
        row, column = rows[cell], columns[cell]
        centres = x[column * parts + piece % parts], y[row * parts + piece // parts]
        places = np.array(target.places(*transformed(*centres, source.crs, target.crs)))
        within = ((places >= 0) & (places < np.array(target.shape)[:, None])).all(axis=0)
        amounts = values[row, column][within] / parts**2
        down, across = map(_overlaps, places[:, within], side, target.shape)
        for (i, share), (j, part) in product(down, across):
            sums += np.bincount(i * target.shape[1] + j, amounts * share * part, len(sums))
    return sums.reshape(target.shape)


def _overlaps(centres: Floats, side: float, length: int) -> list[tuple[Floats, Floats]]:
    """Along one axis, the two cells that each piece may lie in, with its share in each."""
    border = np.rint(centres)
    beyond = ((centres - border) / side + 0.5).clip(0, 1)
    cells = ((border + step).clip(0, length - 1).astype(int) for step in (-1, 0))
    return list(zip(cells, (1 - beyond, beyond), strict=True))

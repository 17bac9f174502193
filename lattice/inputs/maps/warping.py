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
_MOST_PIECES = 2000  # along a cell's side
_PIECES_AT_ONCE = 500_000
#: Two grids' cells are compared at so many rows and columns, over one in so many parts of a cell.
_PROBES, _PROBE_PARTS = 9, 100


def affine_of(grid: Grid) -> Any:
    """A grid's transform, for rasterio."""
    from rasterio.transform import Affine

    west, north, width, height = grid.frame
    return Affine(width, 0, west, 0, -height, north)


def warped(values: Floats, source: Grid, target: Grid, method: str) -> Floats:
    """Values on the target, by one of GDAL's methods. NaN is NoData."""
    from rasterio.enums import Resampling
    from rasterio.warp import reproject

    source_rim, padded_source = _with_rim(source)
    target_rim, padded_target = _with_rim(target)
    cells = np.full(padded_target.shape, np.nan)
    reproject(
        np.pad(values, source_rim, constant_values=np.nan),
        cells,
        src_transform=affine_of(padded_source),
        src_crs=(source.crs or CRS.from_epsg(_ANY_PLANE)).to_wkt(),
        src_nodata=np.nan,
        dst_transform=affine_of(padded_target),
        dst_crs=(target.crs or CRS.from_epsg(_ANY_PLANE)).to_wkt(),
        dst_nodata=np.nan,
        resampling=Resampling[method],
    )
    return cells[target_rim:-target_rim, target_rim:-target_rim]


def _with_rim(grid: Grid) -> tuple[int, Grid]:
    """How many cells of NoData to put round a grid, and the grid with them.

    Without any, GDAL misweights the edge. rasterio takes cells of size 1 at the origin for no place
    at all, so a grid that one cell would bring there gets two.
    """
    rim = 2 if np.allclose(grid.frame, (1, -1, 1, 1), rtol=0, atol=1e-5) else 1
    rows, columns = (range(-rim, length + rim) for length in grid.shape)
    return rim, grid.part(rows, columns)


def cell_ratios(grid: Grid, other: Grid) -> Floats:
    """About how many of the `other` grid's cells fit along a cell's height, and its width."""
    rows, columns = (np.linspace(0, length - 1, _PROBES).astype(int) for length in grid.shape)
    x, y = np.meshgrid(grid.x[columns], grid.y[rows])

    def on_other(x: Floats, y: Floats) -> Floats:
        return np.array(other.places(*transformed(x, y, grid.crs, other.crs)))

    here = on_other(x, y)
    to_south = on_other(x, y - grid.frame.height / _PROBE_PARTS) - here
    to_east = on_other(x + grid.frame.width / _PROBE_PARTS, y) - here
    usual = []
    for step in (to_south, to_east):
        ratios = _PROBE_PARTS * np.hypot(*step)
        usual.append(np.median(ratios[ratios > 0]) if (ratios > 0).any() else 1.0)
    return np.array(usual)


def summed(values: Floats, source: Grid, target: Grid) -> Floats:
    """Each cell's amount, shared out by area. Nothing is lost but what lies off the target.

    GDAL's own sum is off by up to 5% between systems, and can be by 0.3% within one.
    """
    if not (source.crs and target.crs) or same_system(source.crs, target.crs):
        down, across = (_shares(source, target, axis) for axis in (0, 1))
        west, east, _, _ = source.bounds
        if source.in_degrees and east - west <= 360:  # it may lie at both ends of the target
            for turn in (-360, 360):
                rows, columns = map(range, source.shape)
                across += _shares(source.part(rows, columns, turn), target, 1)
        sums = down @ np.nan_to_num(values) @ across.T
        reached = down @ ~np.isnan(values) @ across.T
        return np.where(reached > 0, sums, np.nan)
    if source.crs.is_geographic:  # a window round the globe may hold some meridians twice
        values = values[:, : round(360 / source.frame.width)]
        source = source.part(range(values.shape[0]), range(values.shape[1]))
    sums = _scattered(np.nan_to_num(values), source, target)
    reached = ~np.isnan(warped(values, source, target, "nearest"))
    return np.where(reached | (sums != 0), sums, np.nan)


def _shares(source: Grid, target: Grid, axis: int) -> Any:
    """A sparse matrix: the share of each source row, or column, in each of the target's."""
    from scipy.sparse import csr_array

    source_edges, target_edges = _edges(source, axis), _edges(target, axis)
    low = max(source_edges[0], target_edges[0])
    high = min(source_edges[-1], target_edges[-1])
    cuts = np.union1d(source_edges, target_edges)
    cuts = cuts[(cuts >= low) & (cuts <= high)]
    lengths = np.diff(cuts)
    smaller_cell = min(source_edges[1] - source_edges[0], target_edges[1] - target_edges[0])
    real = lengths > 1e-9 * smaller_cell  # and not left by rounding
    starts = cuts[:-1][real]
    source_cells = np.searchsorted(source_edges, starts, "right") - 1
    target_cells = np.searchsorted(target_edges, starts, "right") - 1
    shares = lengths[real] / np.diff(source_edges)[source_cells]
    shape = (target.shape[axis], source.shape[axis])
    return csr_array((shares, (target_cells, source_cells)), shape)


def _edges(grid: Grid, axis: int) -> Floats:
    """The edges of a grid's rows, as −y so that they ascend, or those of its columns."""
    west, north, width, height = grid.frame
    numbers = np.arange(grid.shape[axis] + 1)
    if axis == 0:
        return -north + height * numbers
    return west + width * numbers


def _scattered(values: Floats, source: Grid, target: Grid) -> Floats:
    """Each cell is cut into pieces, and each piece is shared among the cells that it overlaps."""
    rows, columns = np.nonzero(values)
    sums = np.zeros(target.shape[0] * target.shape[1])
    ratios = cell_ratios(target, source)
    parts = np.ceil(_PIECES / ratios.min()).clip(1, _MOST_PIECES).astype(int)
    piece_sides = 1 / ratios / parts  # in the target's cells
    fine = source.cut(parts, parts)
    x, y = fine.x, fine.y
    count = len(rows) * parts**2
    for first in range(0, count, _PIECES_AT_ONCE):
        cell, piece = np.divmod(np.arange(first, min(first + _PIECES_AT_ONCE, count)), parts**2)
        row, column = rows[cell], columns[cell]
        centres = x[column * parts + piece % parts], y[row * parts + piece // parts]
        places = np.array(target.places(*transformed(*centres, source.crs, target.crs)))
        within = ((places >= 0) & (places < np.array(target.shape)[:, None])).all(axis=0)
        amounts = values[row, column][within] / parts**2
        down, across = map(_overlaps, places[:, within], piece_sides, target.shape)
        for (target_row, row_share), (target_column, column_share) in product(down, across):
            target_cell = target_row * target.shape[1] + target_column
            sums += np.bincount(target_cell, amounts * row_share * column_share, len(sums))
    return sums.reshape(target.shape)


def _overlaps(centres: Floats, side: float, length: int) -> list[tuple[Floats, Floats]]:
    """Along one axis, the two cells that each piece may lie in, with its share in each."""
    border = np.rint(centres)
    beyond = ((centres - border) / side + 0.5).clip(0, 1)
    cells = ((border + step).clip(0, length - 1).astype(int) for step in (-1, 0))
    return list(zip(cells, (1 - beyond, beyond), strict=True))

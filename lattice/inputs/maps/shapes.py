"""Polygons and lines on a landscape."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from lattice.errors import LatticeError, ignoring
from lattice.inputs.maps.barriers import FINER, closed_cells
from lattice.inputs.maps.date_line import Shapes, simple_parts, turns
from lattice.inputs.maps.points import patch_places
from lattice.inputs.maps.projecting import on_the_map
from lattice.inputs.maps.warping import affine_of
from lattice.space.earth import transformed
from lattice.space.grid import Grid
from lattice.space.network import Network
from models.state import Floats

NONE = -1
LINE, POLYGON = 1, 2  # their dimensions


class Drawn(NamedTuple):
    """Where some shapes lie on a landscape, by their numbers."""

    top: NDArray[np.int32]  #: the last one in each cell or at each patch, or NONE
    near: NDArray[np.bool_]  #: by shape: whether any of it lies on the map
    idle: NDArray[np.bool_]  #: by shape: whether it lies there, but is too small to mark a cell
    gaps: int = 0  #: in lines, that are too narrow to leave a cell free, if they were counted


def drawn(
    shapes: Shapes,
    crs: CRS | None,
    space: Grid | Network,
    barriers: NDArray[np.bool_] | None = None,
    count_gaps: bool = False,
) -> Drawn:
    """A polygon has the cells whose centres it holds, and a line every cell that it touches.

    Polygons that are `barriers` get as many more as it takes to stay closed.
    """
    import shapely

    if isinstance(space, Network):
        return _on_patches(shapes, crs, space)
    parts, owner = on_the_map(shapes, crs, space)
    near = np.isin(np.arange(len(shapes)), owner)
    dimensions = shapely.get_dimensions(parts)
    filled = dimensions == POLYGON
    polygons, polygon_owner = parts[filled], owner[filled]
    top = burnt(polygons, polygon_owner, space)
    if barriers is not None and barriers[polygon_owner].any():
        top = _with_barriers_closed(top, polygons, polygon_owner, barriers, space)
    if not filled.all():
        top = np.maximum(top, _traced(parts[~filled], owner[~filled], space))
    gaps = _closed_gaps(parts[dimensions == LINE], space) if count_gaps else 0
    return Drawn(top, near, _idle(polygons, polygon_owner, near, top, space), gaps)


def _with_barriers_closed(
    top: NDArray[np.int32],
    polygons: Shapes,
    owner: NDArray[np.intp],
    barriers: NDArray[np.bool_],
    grid: Grid,
) -> NDArray[np.int32]:
    """The `top` shape in each cell, where barriers also have the cells on their rims that leak."""
    import shapely

    barring = barriers[owner]
    fine = grid.cut(FINER, FINER)
    fine_rims = _traced(shapely.boundary(polygons[barring]), owner[barring], fine)
    fine_top = np.maximum(fine_rims, burnt(polygons, owner, fine))
    barred = (fine_top != NONE) & barriers[fine_top]
    closed = closed_cells(np.where(barred, 0.0, 1.0), fine, grid, neighbours=8)
    rims = fine_rims.reshape(grid.shape[0], FINER, grid.shape[1], FINER).max(axis=(1, 3))
    return np.where(closed & (rims != NONE), rims, top)


def _closed_gaps(lines: Shapes, grid: Grid) -> int:
    """How often two loose ends lie in one cell, or in two that touch."""
    import shapely

    lines = lines[~shapely.is_closed(lines)]
    if not len(lines):
        return 0
    from scipy.spatial import KDTree

    cell = min(grid.frame.width, grid.frame.height)
    ends = np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])
    touching, _ = shapely.STRtree(lines).query(ends, "dwithin", 1e-6 * cell)
    cells = np.floor(np.column_stack(grid.places(*shapely.get_coordinates(ends).T)))
    on_map = ((cells >= 0) & (cells < grid.shape)).all(axis=1)
    loose = np.flatnonzero(on_map & (np.bincount(touching, minlength=len(ends)) == 1))
    # The two ends of a short line are no gap.
    loose = loose[shapely.length(lines)[loose % len(lines)] > 3 * cell]
    apart, _ = KDTree(cells[loose]).query(cells[loose], k=[2], p=np.inf)
    return int(np.count_nonzero(apart <= 1) // 2)


def extent_in_words(shapes: Shapes) -> str:
    """How far some shapes reach, for a message."""
    import shapely

    west, south, east, north = shapely.total_bounds(shapes)
    return f"x from {west:.8g} to {east:.8g} and y from {south:.8g} to {north:.8g}"


def _on_patches(shapes: Shapes, crs: CRS | None, network: Network) -> Drawn:
    import shapely

    if not (shapely.get_dimensions(shapes) == POLYGON).any():
        raise LatticeError("lines mark the cells of a grid, and no patches. Use polygons.")
    x, y = transformed(*patch_places(network), network.crs, crs)
    top = np.full(network.shape, NONE, np.int32)
    near = np.zeros(len(shapes), bool)
    for turn in turns(crs):
        shape, patch = shapely.STRtree(shapely.points(x + turn, y)).query(shapes, "intersects")
        np.maximum.at(top, patch, shape.astype(np.int32))
        near[shape] = True
    return Drawn(top, near, np.zeros_like(near))


def burnt(parts: Shapes, owner: NDArray[np.intp], grid: Grid) -> NDArray[np.int32]:
    """The `owner` of the last polygon that holds each cell's centre, or NONE."""
    from rasterio.errors import NotGeoreferencedWarning
    from rasterio.features import rasterize

    top = np.full(grid.shape, NONE, np.int32)
    with ignoring(NotGeoreferencedWarning):  # of cells of size 1
        if len(parts):
            pairs = zip(parts, owner.tolist(), strict=True)
            rasterize(pairs, out=top, transform=affine_of(grid))
    return top


def _traced(lines: Shapes, owner: NDArray[np.intp], grid: Grid) -> NDArray[np.int32]:
    """The cells that lines pass through, each sharing a side with the next.

    GDAL misses some, and marks others, where a line meets a corner.
    """
    import shapely

    west, east, south, north = grid.bounds
    on_map = shapely.intersection(lines, shapely.box(west, south, east, north))
    lines, owner = simple_parts(np.where(shapely.length(lines) > 0, on_map, lines), owner)
    corners, line = shapely.get_coordinates(lines, return_index=True)
    x, y = corners.T
    # A stretch runs from each corner to the next of its line, in rows and columns.
    starts = np.column_stack([(y - north) / -grid.frame.height, (x - west) / grid.frame.width])
    goes_on = np.diff(line, append=-1) == 0
    ways = np.where(goes_on[:, None], np.roll(starts, -1, axis=0) - starts, 0)

    stretch, shares = _with_midpoints(*ends_and_crossings(starts, ways))
    places = np.floor(starts[stretch] + shares[:, None] * ways[stretch]).astype(int)
    rows, columns = places.clip(0, np.subtract(grid.shape, 1)).T

    top = np.full(grid.shape, NONE, np.int32)
    place_owner = owner[line[stretch]].astype(np.int32)
    np.maximum.at(top, (rows, columns), place_owner)
    onward = np.diff(line[stretch]) == 0  # through a corner, by way of the cell beside it
    np.maximum.at(top, (rows[:-1][onward], columns[1:][onward]), place_owner[1:][onward])
    return top


def ends_and_crossings(starts: Floats, ways: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The places where stretches begin, cross a border between cells, and end, in that order.

    Each is given as the number of its stretch, and the share of the way along it.
    """
    numbers = np.arange(len(starts))
    stretches = [numbers, numbers]
    shares = [np.zeros(len(starts)), np.ones(len(starts))]
    for start, way in zip(starts.T, ways.T, strict=True):
        low, high = (np.floor(end).astype(int) for end in np.sort([start, start + way], axis=0))
        crossing = np.repeat(numbers, high - low)  # a stretch, once for each border that it crosses
        within_stretch = np.arange(len(crossing)) - np.searchsorted(crossing, crossing)
        border = within_stretch + low[crossing] + 1
        stretches.append(crossing)
        shares.append((border - start[crossing]) / way[crossing])
    stretch, share = np.concatenate(stretches), np.concatenate(shares)
    order = np.lexsort((share, stretch))
    return stretch[order], share[order]


def _with_midpoints(stretch: NDArray[np.intp], shares: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Places along stretches, each followed by that half way to the next on its stretch."""
    stretch, shares = stretch.repeat(2), shares.repeat(2)
    between = (shares + np.roll(shares, -1)) / 2
    return stretch, np.where(np.diff(stretch, append=-1) == 0, between, shares)


def _idle(
    polygons: Shapes, owner: NDArray[np.intp], near: Any, top: NDArray[np.int32], grid: Grid
) -> NDArray[np.bool_]:
    """By shape: whether it is a polygon on the map that is too small to mark a cell.

    A polygon that a later one hides is not idle, so those that show nowhere are drawn alone.
    """
    numbers = np.arange(len(near))
    unseen = near & ~np.isin(numbers, top)
    alone = burnt(polygons[unseen[owner]], owner[unseen[owner]], grid)
    return unseen & np.isin(numbers, owner) & ~np.isin(numbers, alone)

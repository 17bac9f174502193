"""Polygons and lines on a landscape."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from lattice.errors import LatticeError
from lattice.inputs.maps.barriers import FINER, closed_cells
from lattice.inputs.maps.points import patch_places
from lattice.inputs.maps.resampling import bounds_in
from lattice.inputs.maps.warping import affine_of
from lattice.space.earth import earth_of, transformed
from lattice.space.grid import Grid, same_system
from lattice.space.network import Network

Shapes = NDArray[np.object_]
#: As in GDAL and QGIS, only corners are projected, but a longer edge than this first gets more.
_LONGEST_EDGE_KM = 200
NONE = -1


class Drawn(NamedTuple):
    """Some shapes, by their numbers."""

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
    parts, owner = _simple_parts(*_on_the_map(shapes, crs, space))
    near = np.isin(np.arange(len(shapes)), owner)
    filled = shapely.get_dimensions(parts) == 2
    top = _burnt(parts[filled], owner[filled], space)
    if barriers is not None and (barring := filled & barriers[owner]).any():
        fine = space.cut(FINER, FINER)
        rims = _traced(shapely.boundary(parts[barring]), owner[barring], fine)
        last = np.maximum(rims, _burnt(parts[filled], owner[filled], fine))
        closed = closed_cells(1.0 - ((last != NONE) & barriers[last]), fine, space, 8)
        rims = rims.reshape(space.shape[0], FINER, space.shape[1], FINER).max(axis=(1, 3))
        top = np.where(closed & (rims != NONE), rims, top)
    if not filled.all():
        top = np.maximum(top, _traced(parts[~filled], owner[~filled], space))
    gaps = _closed_gaps(parts[shapely.get_dimensions(parts) == 1], space) if count_gaps else 0
    return Drawn(top, near, _idle(parts[filled], owner[filled], near, top, space), gaps)


def _closed_gaps(lines: Shapes, grid: Grid) -> int:
    """How often two loose ends lie in one cell, or in two that touch."""
    import shapely

    if not len(lines := lines[~shapely.is_closed(lines)]):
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


def _turns(crs: CRS | None) -> tuple[int, ...]:
    """What may be added to an x without moving it on the ground."""
    return (0, -360, 360) if crs and crs.is_geographic else (0,)


def _on_patches(shapes: Shapes, crs: CRS | None, network: Network) -> Drawn:
    import shapely

    if not (shapely.get_dimensions(shapes) == 2).any():
        raise LatticeError("lines mark the cells of a grid, and no patches. Use polygons.")
    x, y = transformed(*patch_places(network), network.crs, crs)
    top, near = np.full(network.shape, NONE, np.int32), np.zeros(len(shapes), bool)
    for turn in _turns(crs):
        shape, patch = shapely.STRtree(shapely.points(x + turn, y)).query(shapes, "intersects")
        np.maximum.at(top, patch, shape.astype(np.int32))
        near[shape] = True
    return Drawn(top, near, np.zeros_like(near))


def _on_the_map(shapes: Shapes, crs: CRS | None, grid: Grid) -> tuple[Shapes, NDArray[np.intp]]:
    """What lies on a grid, in its system, and the number of the shape that each piece is of."""
    import shapely

    west, east, south, north = bounds_in(grid, crs := crs or grid.crs)
    if not np.isfinite([west, east, south, north]).all():  # part of the grid is off the Earth
        west, south, east, north = shapely.total_bounds(shapes)
    pieces, owners, tree = [], [], shapely.STRtree(shapes)
    for turn in _turns(crs):
        window = shapely.box(west - turn, south, east - turn, north)
        owners.append(np.sort(tree.query(window)))
        pieces.append(shapely.transform(shapes[owners[-1]], lambda xy, t=turn: np.add(xy, (t, 0))))
    found, owner = np.concatenate(pieces), np.concatenate(owners)
    if crs and grid.crs and not same_system(crs, grid.crs):
        found = _projected(found, crs, (west, south, east, north), grid)
    west, east, south, north = grid.bounds
    kept = np.flatnonzero(shapely.intersects(shapely.box(west, south, east, north), found))
    kept = kept[np.argsort(owner[kept], kind="stable")]
    return found[kept], owner[kept]


def _projected(shapes: Shapes, crs: CRS, window: tuple[float, ...], grid: Grid) -> Shapes:
    """What reaches far beyond the `window` is cut off, since a projection may not hold there."""
    import shapely

    edge = _LONGEST_EDGE_KM / earth_of(crs).km_per_unit
    reach = np.add(window, np.array([-1, -1, 1, 1]) * 1.5 * edge)
    if crs.is_geographic:
        reach[1::2] = reach[1::2].clip(-90, 90)
    shapes = shapely.segmentize(shapes, edge)
    large = ~shapely.covers(shapely.box(*reach), shapely.envelope(shapes))
    cut = shapely.intersection(shapely.make_valid(shapes[large]), shapely.box(*reach))
    shapes[large] = shapely.segmentize(cut, edge)

    def project(places: Any) -> Any:
        x, y = transformed(places[:, 0], places[:, 1], crs, grid.crs)
        if not np.isfinite(x).all():
            raise LatticeError("part of it has no place in the landscape's system. Clip it first.")
        if grid.in_degrees:  # on the grid's side of the date line
            near = (
                places[:, 0] - (window[0] - grid.frame.west) if crs.is_geographic else grid.x.mean()
            )
            x = x + 360 * np.rint((near - x) / 360)
        return np.column_stack([x, y])

    return shapely.transform(shapes, project)


def _simple_parts(shapes: Shapes, owner: NDArray[np.intp]) -> tuple[Shapes, NDArray[np.intp]]:
    import shapely

    while (shapely.get_type_id(shapes) > 3).any():  # collections, which may hold others
        shapes, whole = shapely.get_parts(shapes, return_index=True)
        owner = owner[whole]
    real = ~shapely.is_empty(shapes)
    return shapes[real], owner[real]


def _burnt(parts: Shapes, owner: NDArray[np.intp], grid: Grid) -> NDArray[np.int32]:
    from rasterio.errors import NotGeoreferencedWarning
    from rasterio.features import rasterize

    top = np.full(grid.shape, NONE, np.int32)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)  # of cells of size 1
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
    lines, owner = _simple_parts(np.where(shapely.length(lines) > 0, on_map, lines), owner)
    corners, line = shapely.get_coordinates(lines, return_index=True)
    corners = (corners - (west, north))[:, ::-1] / (-grid.frame.height, grid.frame.width)
    same = np.append(line[1:] == line[:-1], False)[: len(line), None]
    ways = np.where(same, np.roll(corners, -1, axis=0) - corners, 0)

    # Where each stretch between two corners begins, ends, and crosses a border between cells.
    stretch, along = [np.arange(len(line))] * 2, [np.zeros(len(line)), np.ones(len(line))]
    for start, way in zip(corners.T, ways.T, strict=True):
        low, high = (np.floor(end).astype(int) for end in np.sort([start, start + way], axis=0))
        stretch.append(own := np.repeat(np.arange(len(line)), high - low))
        border = np.arange(len(own)) - np.searchsorted(own, own) + low[own] + 1
        along.append((border - start[own]) / way[own])
    order = np.lexsort((shares := np.concatenate(along), which := np.concatenate(stretch)))
    which, shares = which[order].repeat(2), shares[order].repeat(2)
    between = (shares + np.roll(shares, -1)) / 2  # each of those places, and half way to the next
    shares = np.where(np.diff(which, append=-1) == 0, between, shares)
    places = np.floor(corners[which] + shares[:, None] * ways[which]).astype(int)
    rows, columns = places.clip(0, np.subtract(grid.shape, 1)).T

    top, shape = np.full(grid.shape, NONE, np.int32), owner[line[which]].astype(np.int32)
    np.maximum.at(top, (rows, columns), shape)
    onward = np.diff(line[which]) == 0  # through a corner, by way of the cell beside it
    np.maximum.at(top, (rows[:-1][onward], columns[1:][onward]), shape[1:][onward])
    return top


def _idle(
    polygons: Shapes, owner: NDArray[np.intp], near: Any, top: NDArray[np.int32], grid: Grid
) -> NDArray[np.bool_]:
    """A polygon that a later one hides is not idle, so those that show nowhere are drawn alone."""
    unseen = near & ~np.isin(np.arange(len(near)), top)
    alone = _burnt(polygons[unseen[owner]], owner[unseen[owner]], grid)
    return unseen & np.isin(np.arange(len(near)), owner) & ~np.isin(np.arange(len(near)), alone)

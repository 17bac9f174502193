"""Grids that are uneven, rotated or curvilinear, and their values on regular ones."""

import hashlib
import pickle
from collections.abc import Callable
from functools import cache
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from lattice.errors import LatticeError
from lattice.inputs.maps.raster import (
    Fetch,
    Irregular,
    Mesh,
    Raster,
    could_be_in,
    from_greenwich,
    within_range_of,
)
from lattice.limits import require_grid_fits
from lattice.space.earth import transformed
from lattice.space.grid import Grid, Placement
from models.state import Floats

_NEWTON_STEPS = 6
_STRAY_CELLS = 10  # usual sides, by which no true cell lies off all of its neighbours
_PLACES_AT_ONCE = 200_000
#: Maps on the same cells, such as one for each species, share all that is known of those.
_LAID_OUT: WeakValueDictionary[bytes, Irregular] = WeakValueDictionary()


def on_mesh(raster: Raster, kind: str, lay_out: Callable[..., Irregular], *geometry: Any) -> Raster:
    """The raster on a regular grid that stands in for the cells of `lay_out(*geometry)`."""
    key = hashlib.sha256(pickle.dumps((kind, geometry))).digest()
    mesh = Mesh(raster.grid.shape, raster.fetch, _LAID_OUT.get(key) or lay_out(*geometry))
    _LAID_OUT[key] = mesh.cells
    grid = from_greenwich(Raster(mesh.cells.usual, mesh.fetch)).grid
    raster = raster._replace(grid=grid, fetch=regridded(mesh, grid, smooth=False), mesh=mesh)
    return raster.remarked(f"has {kind}, and was regridded.")


def regridded(mesh: Mesh, grid: Grid, smooth: bool) -> Fetch:
    """A reader of a mesh at a grid's cell centres: bilinear if `smooth`, or else the nearest."""
    cells = mesh.cells

    def fetch(layer: int, rows: slice, columns: slice) -> Floats:
        if grid not in cells.located:
            require_grid_fits(*grid.shape)
            centres = transformed(*np.meshgrid(grid.x, grid.y), grid.crs, cells.crs)
            cells.located[grid] = cells.locate(*centres)
        down, across = cells.located[grid]
        return values_at(mesh, layer, down[rows, columns], across[rows, columns], smooth)

    return fetch


def values_at(mesh: Mesh, layer: int, rows: Floats, columns: Floats, smooth: bool) -> Floats:
    """A layer's values at places that `locate` gave.

    As in GDAL, a place has data if the cell in which it lies has.
    """
    height, width = mesh.shape
    within_rows = np.abs(rows - (height - 1) / 2) <= height / 2
    within_columns = np.abs(columns - (width - 1) / 2) <= width / 2
    within = within_rows & within_columns
    values = np.full(rows.shape, np.nan)
    if not within.any():
        return values
    rows, columns = rows[within].clip(0, height - 1), columns[within].clip(0, width - 1)
    row_span, column_span = (
        slice(int(places.min()), int(np.ceil(places.max())) + 1) for places in (rows, columns)
    )
    cells = mesh.fetch(layer, row_span, column_span)
    rows, columns = rows - row_span.start, columns - column_span.start
    sampled = cells[np.rint(rows).astype(int), np.rint(columns).astype(int)]
    if smooth:
        from scipy.ndimage import map_coordinates

        has_data = ~np.isnan(cells)
        sums, weights = (
            map_coordinates(surface, [rows, columns], order=1, mode="nearest")
            for surface in (np.where(has_data, cells, 0), has_data.astype(float))
        )
        sampled = np.divide(sums, weights, out=sampled, where=~np.isnan(sampled))
        sampled = within_range_of(cells, sampled)
    values[within] = sampled
    return values


def uneven(xs: Floats, ys: Floats, crs: CRS | None) -> Irregular:
    """Cells whose rows and columns follow the axes, such as those of a Gaussian grid."""
    if not (_is_ordered(xs) and _is_ordered(ys)):
        raise LatticeError("its coordinates are out of order, or repeat. Sort the map by them.")
    if crs and not could_be_in(crs, xs, ys):
        crs = None
    in_degrees = crs is not None and crs.is_geographic
    across, down = _with_edges(xs), _with_edges(ys)
    if in_degrees:  # an outer row that is nearly at a pole reaches it
        for end, inner in ((0, 1), (-1, -2)):
            if 90 - abs(down[end]) < abs(down[end] - down[inner]):
                down[end] = 90 * np.sign(down[end])

    def locate(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        if in_degrees:
            x = across.min() + (x - across.min()) % 360
        return _cell_numbers(down, y), _cell_numbers(across, x)

    cell = [_usual_step(across), _usual_step(down)]
    return Irregular(crs, locate, _covering(across, down, cell, crs))


def _is_ordered(centres: Floats) -> bool:
    """Whether coordinates rise all the way, or fall all the way."""
    return set(np.sign(np.diff(centres))) in ({1}, {-1})


def _with_edges(centres: Floats) -> Floats:
    """The marks of an axis: its centres, and at each end the edge half a cell further on."""
    first = 1.5 * centres[0] - 0.5 * centres[1]
    last = 1.5 * centres[-1] - 0.5 * centres[-2]
    return np.r_[first, centres, last]


def _cell_numbers(marks: Floats, places: Floats) -> Floats:
    """Where places lie along an axis `_with_edges`: whole at its centres, and NaN beyond it."""
    cells = len(marks) - 2
    numbers = np.r_[-0.5, np.arange(cells), cells - 0.5]
    direction = np.sign(marks[-1] - marks[0])
    return np.interp(places * direction, marks * direction, numbers, left=np.nan, right=np.nan)


def _usual_step(marks: Floats) -> float:
    """The median step of an axis `_with_edges`. A mean within 5% keeps the number of its cells."""
    centres = marks[1:-1]
    median = float(np.median(np.abs(np.diff(centres))))
    mean = np.ptp(marks) / len(centres)
    return float(mean) if abs(mean / median - 1) < 0.05 else median


def rotated(shape: tuple[int, int], transform: Any, crs: CRS | None) -> Irregular:
    """Cells that an affine transform places, as GDAL gives it."""
    height, width = shape

    def locate(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = tuple(~transform)[:6]
        return d * x + e * y + f - 0.5, a * x + b * y + c - 0.5

    corners = [[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]]
    corner_xs, corner_ys, _ = np.reshape(transform, (3, 3)) @ corners
    side = abs(transform.determinant) ** 0.5
    usual = _covering(corner_xs, corner_ys, [side, side], crs)
    return Irregular(crs, locate, usual)


def curvilinear(east: Floats, north: Floats, crs: CRS, senses: dict[str, float]) -> Irregular:
    """Cells with a longitude and a latitude each. Models leave some of those out on land.

    The `senses` of "x" and "y" are 1 if they rise from column to column and row to row, or else −1.
    """
    placed = (np.abs(north) <= 90) & (np.abs(east) <= 720)
    points = np.where(placed[..., None], _on_sphere(east, north), np.nan)
    placed &= ~_is_filler(east == north, points)
    points[~placed] = np.nan
    sides = [np.linalg.norm(np.diff(points, axis=axis), axis=-1) for axis in (0, 1)]
    if not all((lengths > 0).any() for lengths in sides):
        raise LatticeError("its cells' longitudes and latitudes make no grid.")
    height, width = (np.median(lengths[lengths > 0]) for lengths in sides)
    side = float(np.degrees(np.sqrt(height * width)))

    @cache
    def tree() -> Any:
        from scipy.spatial import KDTree

        return KDTree(points[placed], balanced_tree=False, compact_nodes=False)

    def locate(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        located = np.full((2, x.size), np.nan)
        wanted = _on_sphere(x.ravel(), y.ravel())
        finite = np.flatnonzero(np.isfinite(wanted).all(axis=1))
        cells = np.array(np.nonzero(placed))
        reach = 2 * max(np.nanquantile(lengths, 0.99) for lengths in sides)
        for batch in np.array_split(finite, 1 + len(finite) // _PLACES_AT_ONCE):
            distance, nearest = tree().query(wanted[batch], distance_upper_bound=reach)
            reached = distance < reach
            batch, nearest, distance = batch[reached], nearest[reached], distance[reached]
            exact = _refined(points, wanted[batch], cells[:, nearest])
            is_close = np.degrees(distance) <= side * 0.75  # for where a neighbour has no place
            rough = np.where(is_close, cells[:, nearest], np.nan)
            located[:, batch] = np.where(np.isfinite(exact).all(axis=0), exact, rough)
        return located[0].reshape(x.shape), located[1].reshape(x.shape)

    def axis_at(way: str, x: Floats, y: Floats) -> Floats:
        along = {"x": senses["x"] * _slope(points, 1), "y": senses["y"] * _slope(points, 0)}
        if np.nansum(np.vecdot(np.cross(along["x"], along["y"]), points)) < 0:
            raise LatticeError(
                "its rows or columns are mirrored, so where its x and y lead is unclear. Give them "
                "in the model's order, or give the current towards east and north."
            )
        wanted = _on_sphere(x, y)
        finite = np.isfinite(wanted).all(axis=-1)
        _, nearest = tree().query(wanted[finite])
        found = np.full(wanted.shape, np.nan)
        found[finite] = along[way][placed][nearest]
        return found

    usual = _covering_degrees(east[placed], north[placed], side, crs)
    return Irregular(crs, locate, usual, axis_at)


def _steps(points: Floats, axis: int) -> Floats:
    """The steps along an axis to each point and from it, stacked. NaN where there is none."""
    to_it = np.diff(points, axis=axis, prepend=np.nan)
    return np.array([to_it, np.roll(to_it, -1, axis)])


def _slope(points: Floats, axis: int) -> Floats:
    """The way in which an axis leads through each point, by the neighbours that have a place."""
    return np.nansum(_steps(points, axis), axis=0)


def _is_filler(suspect: NDArray[np.bool_], points: Floats) -> NDArray[np.bool_]:
    """Which `suspect` cells have a filler such as 0 for a place: a neighbour's, or one far off."""
    if not suspect.any():
        return suspect
    apart = np.concatenate([np.linalg.norm(_steps(points, axis), axis=-1) for axis in (0, 1)])
    if not (apart > 0).any():
        return suspect
    nearest = np.fmin.reduce(apart)
    return suspect & ~((nearest > 0) & (nearest < _STRAY_CELLS * np.median(apart[apart > 0])))


def _on_sphere(east: Floats, north: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        east, north = np.radians(east), np.radians(north)
        out = np.cos(north)
        return np.stack([out * np.cos(east), out * np.sin(east), np.sin(north)], axis=-1)


def _refined(points: Floats, wanted: Floats, nearest: Floats) -> Floats:
    """The rows and columns at which the bilinear surface through `points` has the `wanted` ones.

    Newton's method finds them from the nearest centres. They are NaN where it fails.
    """
    place = nearest.astype(float)
    last = np.array(points.shape[:2])[:, None] - 2

    def dot(u: Floats, v: Floats) -> Floats:
        return np.einsum("ij,ij->i", u, v)

    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(_NEWTON_STEPS):
            cell = np.nan_to_num(place).clip(0, last).astype(int)
            i, j = cell
            s, t = (place - cell)[..., None]
            corner = points[i, j]
            down, across = points[i + 1, j] - corner, points[i, j + 1] - corner
            twist = points[i + 1, j + 1] - corner - down - across
            here = corner + s * down + t * across + s * t * twist
            # Solve here + a·down + b·across ∥ wanted, by Cramer's rule.
            down, across = down + t * twist, across + s * twist
            numerators = [dot(np.cross(across, here), wanted), dot(np.cross(here, down), wanted)]
            move = np.array(numerators) / dot(np.cross(down, across), wanted)
            place += move
        settled = (np.abs(move).max(axis=0) < 1e-3) & (np.abs(place - nearest).max(axis=0) < 3)
    return np.where(settled, place, np.nan)


def _covering(x: Floats, y: Floats, cell: list[float], crs: CRS | None) -> Grid:
    """A grid that just covers some places, with cells of about a width and a height."""
    width, height = cell
    columns = max(1, round(np.ptp(x) / width))
    rows = max(1, round(np.ptp(y) / height))
    placement = Placement(*map(float, (x.min(), y.max(), np.ptp(x) / columns, np.ptp(y) / rows)))
    return Grid((rows, columns), placement, crs)


def _covering_degrees(east: Floats, north: Floats, side: float, crs: CRS) -> Grid:
    """A grid that covers some places, with cells of about `side` degrees of a great circle.

    It leaves out the widest gap between their longitudes, unless that is under three cells.
    """
    meridians = np.unique(east % 360)
    gaps = np.diff(meridians, append=meridians[0] + 360)
    width = side / max(np.cos(np.radians(np.median(np.abs(north)))), 0.05)
    west = (meridians[gaps.argmax()] + gaps.max() + 180) % 360 - 180 - width / 2
    x = [-180, 180] if gaps.max() < 3 * width else [west, west + 360 - gaps.max() + width]
    y = np.clip([north.min() - side / 2, north.max() + side / 2], -90, 90)
    return _covering(np.array(x), y, [width, side], crs)

"""Grids that are uneven, rotated or curvilinear, and their values on regular ones."""

import hashlib
import pickle
from collections.abc import Callable
from functools import cache
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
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
_PLACES_AT_ONCE = 200_000
#: Maps on the same cells, such as one for each species, share all that is known of those.
_KNOWN: WeakValueDictionary[bytes, Irregular] = WeakValueDictionary()


def on_mesh(raster: Raster, kind: str, lay_out: Callable[..., Irregular], *given: Any) -> Raster:
    """The raster on a regular grid that stands in for the cells that `lay_out` makes of `given`."""
    key = hashlib.sha256(pickle.dumps((kind, given))).digest()
    mesh = Mesh(raster.grid.shape, raster.fetch, _KNOWN.get(key) or lay_out(*given))
    _KNOWN[key] = mesh.cells
    grid = from_greenwich(Raster(mesh.cells.usual, mesh.fetch)).grid
    raster = raster._replace(grid=grid, fetch=regridded(mesh, grid, smooth=False), mesh=mesh)
    return raster.remarked(f"has {kind}, and was regridded.")


def regridded(mesh: Mesh, grid: Grid, smooth: bool) -> Fetch:
    """Its values at the centres of a grid's cells: bilinear if `smooth`, or else the nearest."""

    def fetch(layer: int, rows: slice, columns: slice) -> Floats:
        if grid not in (cells := mesh.cells).located:
            require_grid_fits(*grid.shape)
            centres = transformed(*np.meshgrid(grid.x, grid.y), grid.crs, cells.crs)
            cells.located[grid] = cells.locate(*centres)
        down, across = cells.located[grid]
        return values_at(mesh, layer, down[rows, columns], across[rows, columns], smooth)

    return fetch


def values_at(mesh: Mesh, layer: int, rows: Floats, columns: Floats, smooth: bool) -> Floats:
    """At places that `locate` gave. As in GDAL, one has data if the cell in which it lies has."""
    height, width = mesh.shape
    within = (np.abs(rows - (height - 1) / 2) <= height / 2) & (
        np.abs(columns - (width - 1) / 2) <= width / 2
    )
    found = np.full(rows.shape, np.nan)
    if not within.any():
        return found
    rows, columns = rows[within].clip(0, height - 1), columns[within].clip(0, width - 1)
    window = [slice(int(own.min()), int(np.ceil(own.max())) + 1) for own in (rows, columns)]
    cells = mesh.fetch(layer, *window)
    rows, columns = rows - window[0].start, columns - window[1].start
    values = cells[np.rint(rows).astype(int), np.rint(columns).astype(int)]
    if smooth:
        from scipy.ndimage import map_coordinates

        sums, weights = (
            map_coordinates(own, [rows, columns], order=1, mode="nearest")
            for own in (np.where(np.isnan(cells), 0, cells), 1.0 * ~np.isnan(cells))
        )
        values = np.divide(sums, weights, out=values, where=~np.isnan(values))
        values = within_range_of(cells, values)
    found[within] = values
    return found


def uneven(xs: Floats, ys: Floats, crs: CRS | None) -> Irregular:
    """One whose rows and columns follow the axes, such as a Gaussian grid."""
    if not all(set(np.sign(np.diff(own))) in ({1}, {-1}) for own in (xs, ys)):
        raise LatticeError("its coordinates are out of order, or repeat. Sort the map by them.")
    crs = crs if crs and could_be_in(crs, xs, ys) else None
    angles = crs is not None and crs.is_geographic
    # Half a cell more at each end, and an outer row that is nearly at a pole reaches it.
    across, down = (np.r_[1.5 * c[0] - 0.5 * c[1], c, 1.5 * c[-1] - 0.5 * c[-2]] for c in (xs, ys))
    for end, inner in ((0, 1), (-1, -2)) if angles else ():
        if 90 - abs(down[end]) < abs(down[end] - down[inner]):
            down[end] = 90 * np.sign(down[end])

    def along(centres: Floats, places: Floats) -> Floats:
        numbers, way = (
            np.r_[-0.5, np.arange(len(centres) - 2), len(centres) - 2.5],
            np.sign(centres[-1] - centres[0]),
        )
        return np.interp(places * way, centres * way, numbers, np.nan, np.nan)

    def locate(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        x = across.min() + (x - across.min()) % 360 if angles else x
        return along(down, y), along(across, x)

    cell = [float(np.median(np.abs(np.diff(own)))) for own in (xs, ys)]
    for axis, ends in enumerate((across, down)):
        if abs((mean := np.ptp(ends) / (len(ends) - 2)) / cell[axis] - 1) < 0.05:
            cell[axis] = float(mean)  # so that there are as many cells as before
    return Irregular(crs, locate, _covering(across, down, cell, crs))


def rotated(shape: tuple[int, int], transform: Any, crs: CRS | None) -> Irregular:
    """One with an affine transform, as GDAL gives it."""
    height, width = shape

    def locate(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = tuple(~transform)[:6]
        return d * x + e * y + f - 0.5, a * x + b * y + c - 0.5

    corners = np.reshape(transform, (3, 3)) @ [
        [0, width, 0, width],
        [0, 0, height, height],
        [1] * 4,
    ]
    side = abs(transform.determinant) ** 0.5
    usual = _covering(corners[0], corners[1], [side, side], crs)
    return Irregular(crs, locate, usual)


def curvilinear(east: Floats, north: Floats, crs: CRS) -> Irregular:
    """One with a longitude and a latitude for each cell. Models leave some of those out on land."""
    known = (np.abs(north) <= 90) & (np.abs(east) <= 720)
    points = np.where(known[..., None], _on_sphere(east, north), np.nan)
    sides = [np.linalg.norm(np.diff(points, axis=axis), axis=-1) for axis in (0, 1)]
    if not all((own > 0).any() for own in sides):
        raise LatticeError("its cells' longitudes and latitudes make no grid.")
    side = float(np.degrees(np.sqrt(np.prod([np.median(own[own > 0]) for own in sides]))))

    @cache
    def tree() -> Any:
        from scipy.spatial import KDTree

        return KDTree(points[known], balanced_tree=False, compact_nodes=False)

    def locate(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        found, wanted = np.full((2, x.size), np.nan), _on_sphere(x.ravel(), y.ravel())
        real, cells = np.flatnonzero(np.isfinite(wanted).all(axis=1)), np.array(np.nonzero(known))
        reach = 2 * max(np.nanquantile(own, 0.99) for own in sides)
        for part in np.array_split(real, 1 + len(real) // _PLACES_AT_ONCE):
            distance, nearest = tree().query(wanted[part], distance_upper_bound=reach)
            part, nearest, distance = (own[distance < reach] for own in (part, nearest, distance))
            exact = _refined(points, wanted[part], cells[:, nearest])
            is_close = np.degrees(distance) <= side * 0.75  # for where a neighbour has no place
            rough = np.where(is_close, cells[:, nearest], np.nan)
            found[:, part] = np.where(np.isfinite(exact).all(axis=0), exact, rough)
        return found[0].reshape(x.shape), found[1].reshape(x.shape)

    usual = _covering_degrees(east[known], north[known], side, crs)
    return Irregular(crs, locate, usual)


def _on_sphere(east: Floats, north: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        east, north = np.radians(east), np.radians(north)
        out = np.cos(north)
        return np.stack([out * np.cos(east), out * np.sin(east), np.sin(north)], axis=-1)


def _refined(points: Floats, wanted: Floats, nearest: Floats) -> Floats:
    """The rows and columns at which the bilinear surface through `points` has the `wanted` ones.

    Newton's method finds them from the nearest centres. They are NaN where it fails.
    """
    place, last = nearest.astype(float), np.array(points.shape[:2])[:, None] - 2

    def dot(one: Floats, other: Floats) -> Floats:
        return np.einsum("ij,ij->i", one, other)

    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(_NEWTON_STEPS):
            i, j = first = np.nan_to_num(place).clip(0, last).astype(int)
            (s, t), corner = (place - first)[..., None], points[i, j]
            down, across = points[i + 1, j] - corner, points[i, j + 1] - corner
            twist = points[i + 1, j + 1] - corner - down - across
            here = corner + s * down + t * across + s * t * twist
            # Solve here + a·down + b·across ∥ wanted, by Cramer's rule.
            down, across = down + t * twist, across + s * twist
            parts = [dot(np.cross(across, here), wanted), dot(np.cross(here, down), wanted)]
            place += (move := np.array(parts) / dot(np.cross(down, across), wanted))
        settled = (np.abs(move).max(axis=0) < 1e-3) & (np.abs(place - nearest).max(axis=0) < 3)
    return np.where(settled, place, np.nan)


def _covering(x: Floats, y: Floats, cell: list[float], crs: CRS | None) -> Grid:
    columns, rows = (
        max(1, round(np.ptp(own) / side)) for own, side in zip((x, y), cell, strict=True)
    )
    placement = Placement(*map(float, (x.min(), y.max(), np.ptp(x) / columns, np.ptp(y) / rows)))
    return Grid((rows, columns), placement, crs)


def _covering_degrees(east: Floats, north: Floats, side: float, crs: CRS) -> Grid:
    """With cells that are about `side` degrees of a great circle each way."""
    meridians = np.unique(east % 360)
    gaps = np.diff(meridians, append=meridians[0] + 360)
    width = side / max(np.cos(np.radians(np.median(np.abs(north)))), 0.05)
    west = (meridians[gaps.argmax()] + gaps.max() + 180) % 360 - 180 - width / 2
    x = [-180, 180] if gaps.max() < 3 * width else [west, west + 360 - gaps.max() + width]
    y = np.clip([north.min() - side / 2, north.max() + side / 2], -90, 90)
    return _covering(np.array(x), y, [width, side], crs)

"""How large sites are on the ground, and where they lie, whatever the map's coordinates claim."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError
from lattice.space.earth import earth_of, over_ground
from lattice.space.grid import Grid
from lattice.space.network import Network
from models.state import Floats

#: Cells are taken as alike along an axis if no length or area is further than this from the mean.
_ALIKE = 0.004
#: A projection is measured at this many rows and columns, and interpolated. If that is further
#: than _EXACT from the cells half way between them, every cell is measured.
_PROBES, _EXACT = 129, 0.001
_CELLS_AT_ONCE = 100_000
#: A cell's side is measured over at most this distance at its centre, and scaled up.
_PROBE_KM = 10.0


class Cells(NamedTuple):
    """The shape of a grid's cells. Each array has length 1 along an axis where they are alike."""

    width: Floats  #: km
    height: Floats
    slant: Floats  #: the cosine of the angle between the grid's x and y; 0 for a rectangle

    @property
    def area(self) -> Floats:
        """In km²."""
        return self.width * self.height * np.sqrt(1 - self.slant**2)


def is_measured(space: Grid | Network) -> bool:
    """Whether distances in a space are known in km."""
    if isinstance(space, Network) and not space.placed:
        return False
    return bool(space.crs or space.cell_size)


def areas_of(space: Grid | Network) -> Floats:
    """Each cell's or patch's area in km², or NaN where a coordinate system has no such place."""
    if isinstance(space, Grid):
        return np.broadcast_to(cells_of(space).area, space.shape)
    return space.columns.get("area", np.ones(space.shape))


def points_of(space: Grid | Network, inside: NDArray[np.bool_]) -> tuple[Floats, float]:
    """The sites as points in km, and the radius of the surface that they lie on."""
    if isinstance(space, Grid):
        rows, columns = np.nonzero(inside)
        x, y = space.x[columns], space.y[rows]
        cell_width = space.frame.width
    else:
        x, y = space.columns["x"][inside], space.columns["y"][inside]
        cell_width = 1.0
    if space.cell_size:
        return np.column_stack([x, y]) * (space.cell_size / cell_width), np.inf
    assert space.crs
    earth = earth_of(space.crs)
    return earth.points(x, y), earth.radius


def nearest_distances(space: Grid | Network, inside: NDArray[np.bool_]) -> Floats:
    """The km from each site to the nearest other one."""
    from scipy.spatial import KDTree

    points, radius = points_of(space, inside)
    straight, _ = KDTree(points).query(points, k=[2])  # the very nearest is the site itself
    return over_ground(straight[:, 0], radius)


@lru_cache(maxsize=2)
def cells_of(grid: Grid) -> Cells:
    """The shape of a grid's cells, from its `cell_size` or its coordinate system."""
    if grid.cell_size:
        height = grid.cell_size * grid.frame.height / grid.frame.width
        return Cells(*np.array([grid.cell_size, height, 0.0]).reshape(3, 1, 1))
    if not grid.crs:
        raise LatticeError(
            "the size of a cell is unknown, since the landscape has no coordinate system. "
            "Give landscape.cell_size in km, or landscape.crs."
        )
    rows, columns = (np.linspace(0, n - 1, min(n, _PROBES)).astype(int) for n in grid.shape)
    probed = _merged_if_alike(_measure(grid, rows[:, None], columns), axis=1)
    if probed.shape[2] == 1:  # so few are left that every row can be measured
        probed = _measure_rows(grid, columns[:: max(1, len(columns) // 4)]).mean(2, keepdims=True)
        return Cells(*_merged_if_alike(probed, axis=0))
    return Cells(*_merged_if_alike(_every_cell(grid, probed, rows, columns), axis=0))


def _every_cell(grid: Grid, probed: Floats, rows: NDArray, columns: NDArray) -> Floats:
    """Each cell's shape: interpolated from that `probed` at some rows and columns, or measured."""
    estimate = probed
    for axis, probes in enumerate((rows, columns)):
        places = np.interp(np.arange(grid.shape[axis]), probes, np.arange(len(probes)))
        estimate = interpolated(estimate, places, axis + 1)
    mid_rows, mid_columns = (
        np.append(0, (probes[1:] + probes[:-1]) // 2) for probes in (rows, columns)
    )
    measured = _measure(grid, mid_rows[:, None], mid_columns)
    if _difference(estimate[:, mid_rows[:, None], mid_columns], measured) <= _EXACT:
        return estimate
    return _measure_rows(grid, np.arange(grid.shape[1]))


def usual_sides(grid: Grid, sites: NDArray[np.bool_]) -> tuple[float, float]:
    """The median height and width of some cells, in km."""
    cells = cells_of(grid)
    height, width = (
        np.median(side if side.size == 1 else np.broadcast_to(side, grid.shape)[sites])
        for side in (cells.height, cells.width)
    )
    return float(height), float(width)


def without_gaps(cells: Cells) -> Cells:
    """Cells in which each that is off the projection has the shape of the nearest that is on it."""
    unknown = np.isnan(cells.width)
    if not unknown.any():
        return cells
    from scipy.ndimage import distance_transform_edt

    rows, columns = distance_transform_edt(unknown, return_distances=False, return_indices=True)
    return Cells(*(part[rows, columns] for part in cells))


def interpolated(values: Floats, places: Floats, axis: int) -> Floats:
    """Values at fractional places along an axis, level beyond its ends. A lone one stays alone."""
    length = values.shape[axis]
    if length == 1:
        return values
    low = np.clip(np.floor(places).astype(int), 0, length - 2)
    share = np.clip(places - low, 0, 1).reshape(-1, *[1] * (values.ndim - 1 - axis))
    return values.take(low, axis) * (1 - share) + values.take(low + 1, axis) * share


def _merged_if_alike(probed: Floats, axis: int) -> Floats:
    mean = probed.mean(axis=axis + 1, keepdims=True)
    return mean if _difference(probed, mean) <= _ALIKE else probed


def _difference(probed: Floats, others: Floats) -> float:
    """The greatest difference in a length or area, as a share, or in the slant. NaN if any is."""
    cells, other = Cells(*probed), Cells(*others)
    ratios = [cells.width / other.width, cells.height / other.height, cells.area / other.area]
    return float(np.abs([*np.subtract(ratios, 1), cells.slant - other.slant]).max())


def _measure_rows(grid: Grid, columns: NDArray) -> Floats:
    """The parts of `Cells`, stacked, for some columns of every row."""
    rows = np.arange(grid.shape[0])[:, None]
    batches = np.array_split(rows, min(len(rows), 1 + len(rows) * len(columns) // _CELLS_AT_ONCE))
    return np.concatenate([_measure(grid, batch, columns) for batch in batches], axis=1)


def _sides(grid: Grid, rows: NDArray, columns: NDArray) -> tuple[Floats, Floats, Floats, Floats]:
    """Some cells' centres x and y, and their sides along the grid's x and y as vectors in km."""
    assert grid.crs
    earth = earth_of(grid.crs)
    west, north, width, height = grid.frame
    top, bottom = north - rows * height, north - (rows + 1) * height
    if grid.crs.is_geographic:
        pole = np.pi / 2 / grid.crs.axis_info[0].unit_conversion_factor
        top, bottom = np.clip(top, -pole, pole), np.clip(bottom, -pole, pole)
    x, y = west + (columns + 0.5) * width, (top + bottom) / 2
    dx, dy = (np.minimum(side / 2, _PROBE_KM / earth.km_per_unit) for side in (width, top - bottom))
    with np.errstate(invalid="ignore"):
        along_x = (earth.points(x + dx / 2, y) - earth.points(x - dx / 2, y)) * (width / dx)
        along_y = earth.points(x, y + dy / 2) - earth.points(x, y - dy / 2)
        return x, y, along_x, along_y * ((top - bottom) / dy)[..., None]


def _measure(grid: Grid, rows: NDArray, columns: NDArray) -> Floats:
    """The parts of `Cells`, stacked."""
    *_, along_x, along_y = _sides(grid, rows, columns)
    width, height = (np.linalg.norm(side, axis=-1) for side in (along_x, along_y))
    with np.errstate(invalid="ignore"):
        slant = np.vecdot(along_x, along_y) / (width * height)
    slant = np.where(np.abs(slant) < 1e-6, 0, slant)
    return np.where(np.abs(slant) < 1, [width, height, slant], np.nan)


@lru_cache(maxsize=1)
def turning_of(grid: Grid) -> Floats:
    """What takes (east, north) to the parts that cross a cell's faces, as (2, 2, row, column).

    The first is towards the next row, and the second towards the next column.
    """
    if not grid.crs or (grid.crs.is_geographic and not grid.crs.is_derived):
        return np.array([[0.0, -1.0], [1.0, 0.0]])[..., None, None]
    turning = np.empty((2, 2, *grid.shape))
    columns = np.arange(grid.shape[1])
    for row in range(grid.shape[0]):
        x, y, along_x, along_y = _sides(grid, np.array([row]), columns)
        east, north = earth_of(grid.crs).compass(x, y)
        x_east, x_north = np.vecdot(along_x, east), np.vecdot(along_x, north)
        y_east, y_north = np.vecdot(along_y, east), np.vecdot(along_y, north)
        handed = np.sign(x_east * y_north - x_north * y_east)
        turning[0, :, row] = np.array([x_north, -x_east]) * handed / np.hypot(x_east, x_north)
        turning[1, :, row] = np.array([y_north, -y_east]) * handed / np.hypot(y_east, y_north)
    return turning

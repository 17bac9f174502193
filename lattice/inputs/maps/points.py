"""Points on a landscape: the site of each, or the grid that they fill."""

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from lattice.errors import LatticeError
from lattice.inputs.maps.raster import Raster, could_be_in, held, north_up
from lattice.space.earth import earth_of, transformed
from lattice.space.grid import Grid
from lattice.space.ground import areas_of
from lattice.space.network import Network
from models.state import Floats

_OFF = -1
_ROUNDING = 1e-9  # of a cell
#: Points make a grid if they lie this near to its centres, in cells, and fill this share of it.
_ON_CENTRE, _FILLED = 0.05, 0.2


def cells_of_points(places: Floats, crs: CRS | None, space: Grid | Network) -> NDArray[np.intp]:
    """The number of each point's cell or patch, or −1 if it is off the map."""
    return _located(places, system_of_points(places, crs, space), space)


def system_of_points(places: Floats, crs: CRS | None, space: Grid | Network) -> CRS | None:
    """Points with no system are in the landscape's, or in degrees if only that puts any on it."""
    if crs or not space.crs:
        return crs
    degrees = CRS.from_epsg(4326)
    if could_be_in(degrees, *places.T) and (_located(places, None, space) == _OFF).all():
        return degrees
    return None


def _located(places: Floats, crs: CRS | None, space: Grid | Network) -> NDArray[np.intp]:
    x, y = transformed(places[:, 0], places[:, 1], crs, space.crs)
    if isinstance(space, Network):
        return _nearest_patches(x, y, space)
    cells = np.array(space.places(x, y))
    shape = np.array(space.shape)[:, None]
    # As in GDAL, a point on a border is in the cell to its east or south. The map's edge is in.
    within = ((cells >= -_ROUNDING) & (cells <= shape + _ROUNDING)).all(axis=0)
    rows, columns = np.floor(np.nan_to_num(cells) + _ROUNDING).clip(0, shape - 1).astype(np.intp)
    return np.where(within, rows * space.shape[1] + columns, _OFF)


def _nearest_patches(x: Floats, y: Floats, network: Network) -> NDArray[np.intp]:
    """A patch takes the points that are no further off than its next patch is, or its own rim."""
    from scipy.spatial import KDTree

    def in_km(x: Floats, y: Floats) -> Floats:
        if network.crs:
            return earth_of(network.crs).points(x, y)
        return np.column_stack([x, y]) * (network.cell_size or 1)

    patches, points = in_km(*patch_places(network)), in_km(x, y)
    placed_patches = np.flatnonzero(np.isfinite(patches).all(axis=1))
    placed_points = np.flatnonzero(np.isfinite(points).all(axis=1))
    tree = KDTree(patches[placed_patches])
    distance, nearest = tree.query(points[placed_points])
    to_next_patch, _ = tree.query(tree.data[nearest], k=[2])
    reach = np.nan_to_num(to_next_patch[:, 0], posinf=0)
    patch = placed_patches[nearest]
    radius = np.sqrt(areas_of(network)[patch] / np.pi)
    patch_of_point = np.full(len(x), _OFF)
    patch_of_point[placed_points] = np.where(distance <= np.fmax(reach, radius), patch, _OFF)
    return patch_of_point


def patch_places(network: Network) -> tuple[Floats, Floats]:
    """The x and y of patches on which shapes or points are to be laid."""
    if not network.placed:
        raise LatticeError(
            "shapes and points need patches with coordinates. Give them `x` and `y`."
        )
    return network.columns["x"], network.columns["y"]


def as_grid(
    places: Floats, values: Floats, crs: CRS | None, filled: float = _FILLED
) -> Raster | None:
    """The raster whose centres some points are, if they are. It is NoData where there is none."""
    across, down = _ruled(places[:, 0]), _ruled(places[:, 1])
    if len(places) < 4 or across is None or down is None:
        return None
    columns, x, dx = across
    rows, y, dy = down
    shape = (int(rows.max()) + 1, int(columns.max()) + 1)
    occupied = len(np.unique(rows * shape[1] + columns))
    if occupied < len(places) or occupied < filled * shape[0] * shape[1]:
        return None
    cells = np.full(shape, np.nan)
    cells[rows, columns] = values
    return north_up(held(cells), (x - dx / 2, y - dy / 2), (dx, dy), crs)


def _ruled(coordinates: Floats) -> tuple[NDArray[np.intp], float, float] | None:
    """Each coordinate's number on an even scale, and its start and step. None if there is none."""
    marks, which = np.unique(coordinates, return_inverse=True)
    if len(marks) < 2 or not np.ptp(marks) < np.diff(marks).min() * 10 * len(marks):
        return None
    numbers = np.append(0, np.rint(np.diff(marks) / np.diff(marks).min()).cumsum())
    step = float(np.ptp(marks) / numbers[-1])
    if np.abs(marks[0] + numbers * step - marks).max() > _ON_CENTRE * step:
        return None
    return numbers.astype(np.intp)[which], float(marks[0]), step

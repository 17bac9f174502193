"""Where the cells of a labelled array lie, and in which coordinate system."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
from pyproj import CRS, Geod

from lattice.errors import LatticeError
from lattice.inputs.maps.grid_mappings import SYSTEM, linked_mapping, mapped_system, written_system
from lattice.inputs.maps.meshes import curvilinear, on_mesh, uneven
from lattice.inputs.maps.raster import Raster, could_be_in, north_up
from lattice.inputs.units import UNCHANGED, conversion_to
from lattice.space.earth import earth_of, transformed
from lattice.space.grid import ALIGNMENT
from models.state import Floats

if TYPE_CHECKING:
    import xarray as xr

# What a dimension's name, `axis`, `standard_name` or `units` may say, in lower case.
_EASTWARD = {
    "lon",
    "long",
    "longitude",
    "degrees_east",
    "degree_east",
    "degrees_e",
    "degree_e",
    "degreese",
    "degreee",
}
_NORTHWARD = {
    "lat",
    "latitude",
    "degrees_north",
    "degree_north",
    "degrees_n",
    "degree_n",
    "degreesn",
    "degreen",
}
X = _EASTWARD | {"x", "easting", "projection_x_coordinate", "grid_longitude"}
Y = _NORTHWARD | {"y", "northing", "projection_y_coordinate", "grid_latitude"}
_SAME_DEGREES = 1e-4  # longitudes or latitudes that are nearer than this agree
_DATUMS_KM = 1.0  # by which two datums may differ
_PROBES = 5  # rows and columns at which a system is checked


def labels_of(array: "xr.DataArray") -> set[str]:
    """What an array's name, `axis`, `standard_name` and `units` say, in lower case."""
    labels = (array.name, *(array.attrs.get(key) for key in ("axis", "standard_name", "units")))
    return {str(label).lower() for label in labels}


def is_degrees(array: "xr.DataArray") -> bool:
    """Whether a variable holds longitudes or latitudes."""
    return bool(labels_of(array) & (_EASTWARD | _NORTHWARD))


def oriented(array: "xr.DataArray") -> "xr.DataArray":
    """The array with a coordinate such as lat(row) for its dimension, and no meridian twice."""
    for name, coordinate in list(array.coords.items()):
        bare = coordinate.ndim == 1 and coordinate.dims[0] not in array.coords
        if bare and coordinate.dims[0] in array.dims and labels_of(coordinate) & (X | Y):
            array = array.swap_dims({coordinate.dims[0]: name})
    x = _dimension(array, _EASTWARD)
    if x is not None and x in array.coords and np.ptp(_centres(array[x], None)) == 360:
        return array.isel({x: slice(-1)})
    return array


def map_dimensions(array: "xr.DataArray") -> tuple[Hashable, Hashable]:
    """The dimensions of an array's rows and of its columns."""
    x, y = _dimension(array, X), _dimension(array, Y)
    if x is not None and y is not None and x != y:
        return y, x
    if places := _places(array):
        return places[0].dims[0], places[0].dims[1]
    if any(coordinate.ndim == 1 and is_degrees(coordinate) for coordinate in array.coords.values()):
        raise LatticeError(
            "its values lie along a line or at scattered places, and not in rows and columns. "
            "Regrid it, as `cdo remapdis` does."
        )
    y, x = array.dims[-2:]
    if x in array.coords or y in array.coords:
        raise LatticeError(f"which of {y!r} and {x!r} runs north is unclear. Name them y and x.")
    return y, x


def placed(
    raster: Raster, array: "xr.DataArray", crs: CRS | None, dataset: "xr.Dataset | None"
) -> Raster:
    """The raster of an array whose last dimensions are y and x. A `crs` replaces its own."""
    y, x = array.dims[-2:]
    places = [angle.transpose(y, x).to_numpy().astype(float) for angle in _places(array, {x, y})]
    has_axes = x in array.coords and y in array.coords
    if places and (not has_axes or _only_count(array[x], array[y])):
        return _placed_by_cell(raster, places, crs, {"x": 1.0, "y": 1.0})
    if not has_axes:
        return raster
    crs = crs or _declared_system(array, dataset)
    if not crs and labels_of(array[x]) & _EASTWARD and labels_of(array[y]) & _NORTHWARD:
        crs = CRS.from_epsg(4326)
    xs, ys = _centres(array[x], crs), _centres(array[y], crs)
    if places and not (crs and (crs.is_projected or crs.is_derived or _agree(xs, ys, *places))):
        senses = {"x": float(np.sign(xs[-1] - xs[0])), "y": float(np.sign(ys[-1] - ys[0]))}
        by_cell = _placed_by_cell(raster, places, None, senses)
        if crs or not (_evened(xs) and _evened(ys)):
            return by_cell
        # Metres in an unnamed system make a better landscape than degrees would.
        return _placed_by_axes(raster, xs, ys, None)._replace(mesh=by_cell.mesh)
    if not crs and np.array_equal(xs, raster.grid.x) and np.array_equal(ys, raster.grid.y):
        return raster  # the stand-in coordinates of a run that lies nowhere
    if places and crs and (km := _km_astray(xs, ys, crs, *places)):
        raster = raster.remarked(
            f"lies {km:,.4g} km from where its own longitudes and latitudes say, in {crs.name}. "
            "Check that system, or name another with `crs`."
        )
    return _placed_by_axes(raster, xs, ys, crs)


def _km_astray(xs: Floats, ys: Floats, crs: CRS, east: Floats, north: Floats) -> float:
    """How far a system puts most cells from their longitudes and latitudes, if over a cell."""
    rows, columns = (np.linspace(0, len(axis) - 1, _PROBES).astype(int) for axis in (ys, xs))
    if crs.geodetic_crs is None:  # a local plane
        return 0.0
    degrees, probes = CRS.from_epsg(4326), np.ix_(rows, columns)
    x, y = np.meshgrid(xs[columns], ys[rows])
    east, north = east[probes], north[probes]
    _, _, metres = Geod(ellps="WGS84").inv(*transformed(x, y, crs, degrees), east, north)
    is_filler = east == north  # as on land, in an ocean model
    km = float(np.median(np.where(is_filler, 0, np.nan_to_num(metres)))) / 1000
    cell = np.abs(np.r_[np.diff(xs), np.diff(ys), 0]).max() * earth_of(crs).km_per_unit
    return km if km > max(cell, _DATUMS_KM) else 0.0


def _placed_by_axes(raster: Raster, xs: Floats, ys: Floats, crs: CRS | None) -> Raster:
    """A raster placed by the centres of its columns and of its rows."""
    in_degrees = crs is not None and crs.is_geographic and could_be_in(crs, xs, ys)
    if in_degrees and len(xs) > 2:
        xs = np.unwrap(xs, period=360)
    across, down = _evened(xs), _evened(ys)
    if across is None or down is None:
        return on_mesh(raster, "unevenly spaced cells", uneven, xs, ys, crs)
    x, x_step = across
    y, y_step = down
    # A lone row or column has no step, and its cells are taken as square.
    dx = x_step or abs(y_step) or 1.0
    dy = y_step or -abs(x_step) or -1.0
    return north_up(raster, (x - dx / 2, y - dy / 2), (dx, dy), crs)


def _placed_by_cell(
    raster: Raster, places: list[Floats], crs: CRS | None, senses: dict[str, float]
) -> Raster:
    """A raster placed by each cell's longitude and latitude. See `curvilinear` for the `senses`."""
    east, north = places
    if not (crs and crs.is_geographic):
        crs = CRS.from_epsg(4326)
    if _agree(east[0], north[:, 0], east, north):
        return _placed_by_axes(raster, east[0], north[:, 0], crs)
    return on_mesh(raster, "a curvilinear grid", curvilinear, east, north, crs, senses)


def _agree(xs: Floats, ys: Floats, east: Floats, north: Floats) -> bool:
    """Whether two axes say all that the longitudes and latitudes of the cells do."""
    east_off = (east - xs + 180) % 360 - 180
    north_off = north - ys[:, None]
    return all((np.abs(offsets) < _SAME_DEGREES).all() for offsets in (east_off, north_off))


def _dimension(array: "xr.DataArray", labels: set[str]) -> Hashable | None:
    return next((name for name in array.dims if labels_of(array[name]) & labels), None)


def _places(array: "xr.DataArray", plane: set[Hashable] | None = None) -> list["xr.DataArray"]:
    """The longitude and the latitude of every cell, if it has them. A model may have several."""
    linked = str(array.encoding.get("coordinates") or array.attrs.get("coordinates")).split()
    places = []
    for labels in (_EASTWARD, _NORTHWARD):
        candidates = [
            coordinate.isel(dict.fromkeys(coordinate.dims[:-2], 0))  # WRF's have a time
            for coordinate in array.coords.values()
            if coordinate.ndim >= 2 and labels_of(coordinate) & labels
        ]
        if plane is not None:
            candidates = [coordinate for coordinate in candidates if set(coordinate.dims) == plane]
        if not candidates:
            return []
        places.append(min(candidates, key=lambda coordinate: coordinate.name not in linked))
    return places


def _only_count(*axes: "xr.DataArray") -> bool:
    """Whether some axes only number the rows and the columns."""
    arrays = (axis.to_numpy() for axis in axes)
    return all(numbers[0] in (0, 1) and (np.diff(numbers) == 1).all() for numbers in arrays)


def _declared_system(array: "xr.DataArray", dataset: "xr.Dataset | None") -> CRS | None:
    """The system in a grid mapping, the linked one first, or else in some attribute."""
    y, x = (array[name] for name in array.dims[-2:])
    link = array.encoding.get("grid_mapping") or array.attrs.get("grid_mapping")
    linked = linked_mapping(str(link), x.name)
    for name, mapping in sorted(array.coords.items(), key=lambda entry: entry[0] != linked):
        if SYSTEM & set(mapping.attrs):
            return mapped_system(name, mapping.attrs, _metres_in_unit(x))
    if is_degrees(x) and could_be_in(CRS.from_epsg(4326), _centres(x, None), _centres(y, None)):
        return None  # an attribute may tell of the system from which it was warped
    mapping = array.coords.get(linked, array)
    return written_system([mapping.attrs, array.attrs, {} if dataset is None else dataset.attrs])


def _metres_in_unit(coordinate: "xr.DataArray") -> float:
    """The length of a coordinate's unit, or 1 if that is no length."""
    unit = str(coordinate.attrs.get("units", "")).strip()
    if unit.lower().startswith(("km", "kilomet")):
        return 1000.0
    if not unit or unit.lower().startswith(("met", "deg")):  # which need not wait for UDUNITS
        return 1.0
    return (conversion_to("m", unit) or UNCHANGED).scale


def _centres(coordinate: "xr.DataArray", crs: CRS | None) -> Floats:
    """Coordinates in the unit of the system. Climate files often give kilometres for metres."""
    if coordinate.dtype.kind not in "iuf":
        raise LatticeError(f"the coordinate {coordinate.name!r} does not hold numbers.")
    centres, metres = coordinate.to_numpy().astype(float), _metres_in_unit(coordinate)
    if crs is None:
        return centres * metres if metres == 1000 else centres
    of_system = crs.axis_info[0].unit_conversion_factor
    # Writers label any system's axes as metres, and tell no two kinds of feet apart.
    if metres == 1 or math.isclose(metres, of_system, rel_tol=1e-5):
        return centres
    return centres * metres / of_system


def _evened(centres: Floats) -> tuple[float, float] | None:
    """The first centre and the signed step, which is 0 for one cell. None if they are uneven."""
    if len(centres) == 1:
        return centres[0], 0.0
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    off = np.abs(centres - np.linspace(centres[0], centres[-1], len(centres))).max()
    if off < ALIGNMENT * abs(step):
        return centres[0], float(step)
    if off < min(np.spacing(np.float32(np.abs(centres).max())), abs(step) / 2):
        step, first = np.polyfit(np.arange(len(centres)), centres, 1)  # float32 has rounded them
        return float(first), float(step)
    return None

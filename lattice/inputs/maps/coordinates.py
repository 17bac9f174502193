"""Where the cells of a labelled array lie, and in which coordinate system."""

import re
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from lattice.errors import LatticeError
from lattice.inputs.maps.meshes import curvilinear, on_mesh, uneven
from lattice.inputs.maps.raster import Raster, could_be_in, north_up
from lattice.space.earth import registered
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
#: A variable with one of these attributes is a CF grid mapping.
SYSTEM = {"crs_wkt", "spatial_ref", "grid_mapping_name"}
# Where other programs write a system, on a map or on its file.
_SYSTEM_KEYS = re.compile(
    r"crs|s?srs|spatial_ref|esri_pe_string|(crs_)?(wkt|epsg(_?code)?)|projection|pyproj_srs"
    r"|proj_?4?_?(string|text|params)?",
    re.I,
)
_SYSTEM_TEXT = re.compile(r"\s*(\+(proj|init)=|(EPSG|ESRI):\d+\s*$|[A-Z_]+\[|\d{4,5}$)", re.I)
_SAME_DEGREES = 1e-4  # longitudes or latitudes that are nearer than this agree


class UnknownSystem(LatticeError):
    """A grid mapping that PROJ cannot make out."""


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
        return _placed_by_cell(raster, places, crs)
    if not has_axes:
        return raster
    crs = crs or _declared_system(array, dataset)
    if not crs and labels_of(array[x]) & _EASTWARD and labels_of(array[y]) & _NORTHWARD:
        crs = CRS.from_epsg(4326)
    xs, ys = _centres(array[x], crs), _centres(array[y], crs)
    if places and not (crs and (crs.is_projected or crs.is_derived or _agree(xs, ys, *places))):
        by_cell = _placed_by_cell(raster, places, None)
        if crs or not (_evened(xs) and _evened(ys)):
            return by_cell
        # Metres in an unnamed system make a better landscape than degrees would.
        return _placed_by_axes(raster, xs, ys, None)._replace(mesh=by_cell.mesh)
    if not crs and np.array_equal(xs, raster.grid.x) and np.array_equal(ys, raster.grid.y):
        return raster  # the stand-in coordinates of a run that lies nowhere
    return _placed_by_axes(raster, xs, ys, crs)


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


def _placed_by_cell(raster: Raster, places: list[Floats], crs: CRS | None) -> Raster:
    """A raster placed by each cell's longitude and latitude."""
    east, north = places
    if not (crs and crs.is_geographic):
        crs = CRS.from_epsg(4326)
    if _agree(east[0], north[:, 0], east, north):
        return _placed_by_axes(raster, east[0], north[:, 0], crs)
    return on_mesh(raster, "a curvilinear grid", curvilinear, east, north, crs)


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
    linked = array.encoding.get("grid_mapping") or array.attrs.get("grid_mapping")
    for name, mapping in sorted(array.coords.items(), key=lambda entry: entry[0] != linked):
        if SYSTEM & set(mapping.attrs):
            return _mapped_system(name, mapping.attrs)
    y, x = (array[name] for name in array.dims[-2:])
    if is_degrees(x) and could_be_in(CRS.from_epsg(4326), _centres(x, None), _centres(y, None)):
        return None  # an attribute may tell of the system from which it was warped
    mapping = array.coords.get(linked, array)
    return _written_system([mapping.attrs, array.attrs, {} if dataset is None else dataset.attrs])


def _mapped_system(name: Hashable, attributes: dict[Any, Any]) -> CRS:
    """The system that a CF grid mapping describes."""
    try:
        crs = CRS.from_cf(attributes)
    except (CRSError, KeyError, ValueError, TypeError) as error:
        if written := _written_system([attributes]):
            return written
        raise UnknownSystem(
            f"its coordinate system {name!r} cannot be read ({error}). Name it with `crs`."
        ) from None
    # Climate models' spheres have no datum. Their degrees are meant as anyone's.
    nameless = crs.is_geographic and not crs.is_derived and crs.name == "undefined"
    return CRS.from_epsg(4326) if nameless else crs


def _written_system(holders: Iterable[Mapping[Any, Any]]) -> CRS | None:
    """The first system that is written as text in some sets of attributes."""
    for attributes in holders:
        for key, text in attributes.items():
            if _SYSTEM_KEYS.fullmatch(str(key)) and _SYSTEM_TEXT.match(str(text)):
                without_init = re.sub(r"\+init=(epsg:\d+).*", r"\1", str(text), flags=re.I)
                with suppress(CRSError):
                    return registered(CRS.from_user_input(without_init))
    return None


def _centres(coordinate: "xr.DataArray", crs: CRS | None) -> Floats:
    """Coordinates in the unit of the system. Climate files often give kilometres for metres."""
    if coordinate.dtype.kind not in "iuf":
        raise LatticeError(f"the coordinate {coordinate.name!r} does not hold numbers.")
    centres = coordinate.to_numpy().astype(float)
    if str(coordinate.attrs.get("units")).lower().startswith(("km", "kilomet")):
        return centres * 1000 / (crs.axis_info[0].unit_conversion_factor if crs else 1)
    return centres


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

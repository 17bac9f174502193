"""Rasters from `xarray.DataArray`s and NetCDF files."""

import warnings
from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from lattice.errors import LatticeError, some, suggest
from lattice.inputs.maps.dates import TIME_NAMES, times_of
from lattice.inputs.maps.raster import Raster, north_up
from lattice.space.grid import ALIGNMENT, Grid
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
_X = _EASTWARD | {"x", "easting", "projection_x_coordinate", "grid_longitude"}
_Y = _NORTHWARD | {"y", "northing", "projection_y_coordinate", "grid_latitude"}
_SYSTEM = {"crs_wkt", "spatial_ref", "grid_mapping_name"}


def read_netcdf(path: Path, variable: str | int | None) -> Raster:
    """Open the one map of a file, or the variable so named. xarray reopens it for each read."""
    import xarray as xr

    try:
        with xr.open_dataset(
            path.absolute(), engine="netcdf4", decode_cf=False, cache=False
        ) as raw:
            for array in raw.data_vars.values():
                _declare_no_data(array)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about lost bounds, and several fill values
                dataset = xr.decode_cf(
                    raw, decode_coords="all", decode_times=False, decode_timedelta=False
                )
            dataset = dataset.set_coords(_unlinked_coordinates(dataset, variable))
            name = _choose(dataset, variable)
            return _within(from_data_array(dataset[name], dataset), *_valid_range(dataset[name]))
    except LatticeError as error:
        raise LatticeError(f"{path}: {error}") from None
    except (OSError, RuntimeError, ValueError) as error:
        raise LatticeError(f"{path} cannot be read as NetCDF: {error}") from None


def _declare_no_data(array: "xr.DataArray") -> None:
    """Put the marks of NoData in the form in which xarray masks them."""
    import netCDF4

    if "missing_value" in array.attrs and array.dtype.kind in "if":
        kind = array.dtype if array.dtype.kind == "f" else float
        array.attrs["missing_value"] = np.asarray(array.attrs["missing_value"]).astype(kind)[()]
    # Cells that were never written hold NetCDF's default.
    declared = {"_FillValue", "missing_value"} & set(array.attrs)
    if array.dtype.kind in "if" and array.dtype.itemsize > 1 and not declared:
        array.attrs["_FillValue"] = netCDF4.default_fillvals[array.dtype.str[1:]]


def _unlinked_coordinates(dataset: "xr.Dataset", variable: str | int | None) -> list[Hashable]:
    """Latitudes, longitudes and a coordinate system that no attribute ties to the maps."""
    linked = any(_SYSTEM & set(array.attrs) for array in dataset.coords.values())
    return [
        name
        for name, array in dataset.data_vars.items()
        if (name != variable and str(name).lower() in _EASTWARD | _NORTHWARD)
        or (not linked and array.ndim == 0 and _SYSTEM & set(array.attrs))
    ]


def _valid_range(array: "xr.DataArray") -> tuple[float, float]:
    """CF's bounds on a variable's values, unpacked. Whole bounds are in packed units."""
    attributes, packing = array.attrs, array.encoding
    given = attributes.get(
        "valid_range", [attributes.get(f"valid_{end}") for end in ("min", "max")]
    )
    if np.shape(given) != (2,) or "_Unsigned" in packing:
        return -np.inf, np.inf
    scale, offset = packing.get("scale_factor", 1.0), packing.get("add_offset", 0.0)
    ends = []
    for end, side in zip(given, (-1, 1), strict=True):
        if not isinstance(end, int | float | np.number):
            ends.append(side * np.inf * np.sign(scale))
        elif isinstance(end, int | np.integer):
            ends.append((float(end) + side / 2) * scale + offset)
        else:
            ends.append(float(end) + side * 1e-6 * abs(float(end)))  # float32's rounding
    return min(ends), max(ends)


def _within(raster: Raster, low: float, high: float) -> Raster:
    def fetch(layer: int, rows: slice, columns: slice) -> Floats:
        values = raster.fetch(layer, rows, columns)
        return np.where((values < low) | (values > high), np.nan, values)

    return raster._replace(fetch=fetch)


def _choose(dataset: "xr.Dataset", variable: str | int | None) -> str:
    maps = [
        str(name)
        for name, array in dataset.data_vars.items()
        if array.ndim >= 2 and not str(name).endswith(("_bnds", "_bounds"))
    ]
    if not maps:
        raise LatticeError("no variable has rows and columns.")
    if variable is None and len(maps) > 1:
        raise LatticeError(f"it has {len(maps)} maps. Set `variable` to one: {some(maps)}.")
    if variable is not None and variable not in maps:
        raise LatticeError(f"it has no map {variable!r}. {suggest(str(variable), maps)}")
    return str(variable or maps[0])


def from_data_array(array: "xr.DataArray", dataset: "xr.Dataset | None" = None) -> Raster:
    """Place an array by its coordinates. Without any, its rows run from north to south."""
    if array.ndim < 2 or array.dtype.kind not in "biuf":
        raise LatticeError("the array must hold numbers in rows and columns.")
    if not array.size:
        raise LatticeError("the array is empty.")
    array = _indexed(array)
    x, y = _dimension(array, _X), _dimension(array, _Y)
    if x is None or y is None:
        y, x = array.dims[-2:]
        if x in array.coords or y in array.coords:
            raise LatticeError(
                f"which of {y!r} and {x!r} runs north is unclear. Name them y and x."
            )
    array = array.squeeze([d for d in array.dims if d not in (x, y) and array.sizes[d] == 1], True)
    if (
        _labels(array, x) & _EASTWARD
        and np.ptp(_centres(array[x], None)) == 360
        and x in array.coords
    ):
        array = array.isel({x: slice(-1)})  # the first column comes again
    *others, _, _ = (array := array.transpose(..., y, x)).dims
    if len(others) > 1:
        raise LatticeError(
            f"it has layers along {' and '.join(map(repr, others))}, and a field has them in time "
            "alone. Select one level first."
        )

    def fetch(layer: int, rows: slice, columns: slice) -> Floats:
        try:
            return _unpacked(array[layer, rows, columns] if others else array[rows, columns])
        except (OSError, RuntimeError) as error:
            raise LatticeError(f"layer {layer + 1} cannot be read: {error}") from None

    raster = Raster(
        Grid((array.sizes[y], array.sizes[x])), fetch, units=str(array.attrs.get("units", ""))
    )
    if others:
        raster = _with_layers(raster, array, others[0], dataset)
    if x not in array.coords or y not in array.coords:
        if any(coordinate.ndim == 2 for coordinate in array.coords.values()):
            raise LatticeError("its grid is curvilinear. Resample it to a regular one.")
        return raster

    crs = _coordinate_system(array, x, y)
    xs, ys = (_centres(array[dimension], crs) for dimension in (x, y))
    xs = np.unwrap(xs, period=360) if crs and crs.is_geographic and len(xs) > 2 else xs
    dx, dy = _spacing(xs, x), _spacing(ys, y)
    dx, dy = dx or abs(dy) or 1.0, dy or -abs(dx) or -1.0  # one cell alone is taken as square
    if not crs and np.array_equal(xs, raster.grid.x) and np.array_equal(ys, raster.grid.y):
        return raster  # the stand-in coordinates of a run that lies nowhere
    return north_up(raster, (xs[0] - dx / 2, ys[0] - dy / 2), (dx, dy), crs)


def placed_table(table: Any) -> Any:
    """A DataFrame whose axes are named, say y and x, as a DataArray. Any other is plain rows."""
    import xarray as xr

    names = {str(axis.name).lower() for axis in table.axes}
    return xr.DataArray(table) if names & _X and names & _Y else table


def _indexed(array: "xr.DataArray") -> "xr.DataArray":
    """Let a coordinate such as lat(row) stand for a dimension that has none of its own."""
    for name, coordinate in list(array.coords.items()):
        bare = coordinate.ndim == 1 and coordinate.dims[0] not in array.coords
        if bare and coordinate.dims[0] in array.dims and _labels(array, name) & (_X | _Y):
            array = array.swap_dims({coordinate.dims[0]: name})
    return array


def _with_layers(
    raster: Raster, array: "xr.DataArray", dimension: Hashable, dataset: "xr.Dataset | None"
) -> Raster:
    axis = array[dimension]
    times = times_of(axis, dataset)
    timed = times is not None or _labels(array, dimension) & TIME_NAMES
    along = "time" if timed else f"layers along {dimension!r}. Set `layer` to one"
    return raster._replace(layers=len(axis), along=along, times=times)


def _unpacked(array: "xr.DataArray") -> np.ndarray:
    """Apply what is left in the attributes of an array that was opened without decoding."""
    stored, attributes = array.to_numpy(), array.attrs
    values = stored.astype(float)
    for key in ("_FillValue", "missing_value", "nodata"):
        if attributes.get(key) is not None:
            values[np.isin(stored, attributes[key])] = np.nan
    return values * attributes.get("scale_factor", 1.0) + attributes.get("add_offset", 0.0)


def _labels(array: "xr.DataArray", dimension: Hashable) -> set[str]:
    attributes = array[dimension].attrs
    labels = (dimension, *(attributes.get(key) for key in ("axis", "standard_name", "units")))
    return {str(label).lower() for label in labels}


def _dimension(array: "xr.DataArray", labels: set[str]) -> Hashable | None:
    return next((name for name in array.dims if _labels(array, name) & labels), None)


def _coordinate_system(array: "xr.DataArray", x: Hashable, y: Hashable) -> CRS | None:
    for coordinate in array.coords.values():
        if _SYSTEM & set(coordinate.attrs):
            try:
                crs = CRS.from_cf(coordinate.attrs)
                # Climate models' spheres have no datum. Their degrees are meant as anyone's.
                nameless = crs.is_geographic and not crs.is_derived and crs.name == "undefined"
                return CRS.from_epsg(4326) if nameless else crs
            except (CRSError, KeyError) as error:
                raise LatticeError(f"its coordinate system cannot be read: {error}") from None
    degrees = _labels(array, x) & _EASTWARD and _labels(array, y) & _NORTHWARD
    return CRS.from_epsg(4326) if degrees else None


def _centres(coordinate: "xr.DataArray", crs: CRS | None) -> np.ndarray:
    """Coordinates in the unit of the system. Climate files often give kilometres for metres."""
    if coordinate.dtype.kind not in "iuf":
        raise LatticeError(f"the coordinate {coordinate.name!r} does not hold numbers.")
    centres = coordinate.to_numpy().astype(float)
    if str(coordinate.attrs.get("units")).lower().startswith(("km", "kilomet")):
        return centres * 1000 / (crs.axis_info[0].unit_conversion_factor if crs else 1)
    return centres


def _spacing(centres: np.ndarray, name: Hashable) -> float:
    """The signed distance between cell centres, or 0 if there is only one."""
    if len(centres) == 1:
        return 0.0
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    off = np.abs(centres - np.linspace(centres[0], centres[-1], len(centres))).max()
    if not off < ALIGNMENT * abs(step):
        raise LatticeError(f"{name!r} is not evenly spaced. Resample it to a regular grid.")
    return float(step)

"""Rasters from NetCDF files. A file is open only while something is read from it."""

import warnings
from collections.abc import Hashable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lattice.errors import LatticeError, some, suggest
from lattice.inputs.maps.coordinates import SYSTEM, UnknownSystem, is_degrees
from lattice.inputs.maps.gdal_files import gdal_file, system_of
from lattice.inputs.maps.labelled_arrays import from_data_array
from lattice.inputs.maps.packing import declare_no_data
from lattice.inputs.maps.raster import Fetch, Raster, Request, north_up
from lattice.inputs.text import as_spelt_in
from models.state import Floats

if TYPE_CHECKING:
    import xarray as xr


class _Group(NamedTuple):
    """xarray opens the file again whenever values are asked for, until the store is closed."""

    dataset: "xr.Dataset"
    store: Any


_last_used: ContextVar[list[Any] | None] = ContextVar("last_used", default=None)


@contextmanager
def many_reads() -> Iterator[None]:
    """Within this, a file is closed only when another is read. One of many maps is slow to open."""
    token = _last_used.set(stores := list[Any]())
    try:
        yield
    finally:
        _last_used.reset(token)
        for store in stores:
            store.close()


@contextmanager
def _reading(store: Any) -> Iterator[None]:
    if (stores := _last_used.get()) is None:
        with closing(store):
            yield
        return
    if stores and stores[0] is not store:
        stores[0].close()
    stores[:] = [store]
    yield


def read_netcdf(path: Path, request: Request) -> Raster:
    """Open the one map of a file, or the variable so named. "summer/v" is one in a group."""
    try:
        wanted = str(request.variable or "")
        opened = {} if request.opened is None else request.opened
        if path not in opened or wanted in opened[path].dataset.coords:
            opened.clear()
            opened[path] = _open(path, "", wanted)
        groups = {"": opened[path]}
        maps = _maps_in(groups[""].dataset)
        if not maps or (wanted and wanted not in maps):
            for name in _group_names(path):
                groups[name] = _open(path, name, wanted)
                maps += [f"{name}/{own}" for own in _maps_in(groups[name].dataset)]
        group, _, name = (whole := _choose(maps, request.variable)).rpartition("/")
        with _reading(store := groups[group].store):
            dataset, inner = _with_inherited(group, groups), "/" * bool(group) + whole
            raster = _placed(f'NETCDF:"{path.absolute()}":{inner}', dataset, name, request)
        return _closed_after_reading(raster, store)
    except LatticeError as error:
        raise LatticeError(f"{path}: {error}") from None
    except (OSError, RuntimeError, ValueError) as error:
        raise LatticeError(f"{path} cannot be read as NetCDF: {error}") from None


def _open(path: Path, group: str, wanted: str) -> _Group:
    import xarray as xr

    store = xr.backends.NetCDF4DataStore.open(str(path.absolute()), group=group or None)
    with closing(store):
        raw = xr.open_dataset(store, decode_cf=False, cache=False)
        for array in raw.data_vars.values():
            declare_no_data(array)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about lost bounds, and several fill values
            dataset = xr.decode_cf(
                raw, decode_coords="all", decode_times=False, decode_timedelta=False
            )
        dataset = dataset.set_coords(_unlinked_coordinates(dataset, wanted))
    return _Group(dataset, store)


def _group_names(path: Path) -> list[str]:
    import netCDF4

    def within(parent: Any) -> Iterator[str]:
        for group in parent.groups.values():
            yield group.path[1:]
            yield from within(group)

    with netCDF4.Dataset(path.absolute()) as file:
        return list(within(file))


def _with_inherited(group: str, groups: dict[str, _Group]) -> "xr.Dataset":
    """A group has the coordinates of those round it."""
    dataset = groups[group].dataset
    while group:
        outer, store = groups[group := group.rpartition("/")[0]]
        with closing(store):
            inherited = {
                name: array.variable.compute()
                for name, array in outer.coords.items()
                if name not in dataset.variables
                and all(dataset.sizes.get(d, n) == n for d, n in array.sizes.items())
            }
        dataset = dataset.assign_coords(inherited).assign_attrs(outer.attrs | dataset.attrs)
    return dataset


def _unlinked_coordinates(dataset: "xr.Dataset", wanted: str) -> list[Hashable]:
    """Latitudes, longitudes and a coordinate system that no attribute ties to the maps."""
    linked = any(SYSTEM & set(array.attrs) for array in dataset.coords.values())
    return [
        name
        for name, array in dataset.data_vars.items()
        if (name != wanted and is_degrees(array))
        or (not linked and array.ndim == 0 and SYSTEM & set(array.attrs))
    ]


def _maps_in(dataset: "xr.Dataset") -> list[str]:
    return [
        str(name)
        for name, array in dataset.data_vars.items()
        if array.ndim >= 2 and not str(name).endswith(("_bnds", "_bounds"))
    ]


def _choose(maps: list[str], variable: str | int | None) -> str:
    if not maps:
        raise LatticeError("no variable has rows and columns.")
    if variable is None and len(maps) > 1:
        raise LatticeError(f"it has {len(maps)} maps. Set `variable` to one: {some(maps)}.")
    name = maps[0] if variable is None else as_spelt_in(maps, str(variable).removeprefix("/"))
    if name not in maps:
        raise LatticeError(f"it has no map {variable!r}. {suggest(name, maps)}")
    return name


def _closed_after_reading(raster: Raster, store: Any) -> Raster:
    def closing_after(read: Fetch) -> Fetch:
        def fetch(layer: int, rows: slice, columns: slice) -> Floats:
            with _reading(store):
                return read(layer, rows, columns)

        return fetch

    return raster.wrapped(closing_after)


def _placed(inner: str, dataset: "xr.Dataset", name: str, request: Request) -> Raster:
    """GDAL knows of more ways to name a system or a place than CF does, and is asked for those."""
    array = dataset[name]
    try:
        raster = from_data_array(array, request, dataset)
    except UnknownSystem:
        with gdal_file(inner) as source:
            if not (crs := system_of(source)):
                raise
        return from_data_array(array, request._replace(crs=crs), dataset)
    if raster.grid.crs or raster.mesh:
        return raster
    try:
        with gdal_file(inner) as source:
            crs, transform, shape = request.crs or system_of(source), source.transform, source.shape
    except LatticeError:
        return raster
    if raster.grid.placement:
        return from_data_array(array, request._replace(crs=crs), dataset) if crs else raster
    has_axes = set(array.dims[-2:]) <= set(array.coords)
    if has_axes or transform.is_identity or transform.b or shape != raster.grid.shape:
        return raster
    north, height = transform.f, transform.e
    if _is_turned_over(inner):
        north, height = north + height * shape[0], -height
    return north_up(raster, (transform.c, north), (transform.a, height), crs)


def _is_turned_over(inner: str) -> bool:
    """Whether GDAL takes the file's first row for its last."""
    import rasterio

    with gdal_file(inner) as source:
        usual = source.read(1)
    with rasterio.Env(GDAL_NETCDF_BOTTOMUP="NO"), gdal_file(inner) as source:
        return usual.tobytes() != source.read(1).tobytes()

"""Rasters from NetCDF files. A file is open only while something is read from it."""

from collections.abc import Hashable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lattice.errors import LatticeError, ignoring, some, suggest
from lattice.inputs.library_lock import ONE_AT_A_TIME
from lattice.inputs.maps.coordinates import is_degrees
from lattice.inputs.maps.gdal_files import gdal_file, system_of
from lattice.inputs.maps.grid_mappings import SYSTEM, UnknownSystem
from lattice.inputs.maps.labelled_arrays import from_data_array
from lattice.inputs.maps.packing import declare_no_data
from lattice.inputs.maps.raster import Fetch, Raster, Request, north_up
from lattice.inputs.text import as_spelt_in
from models.state import Floats

if TYPE_CHECKING:
    import xarray as xr


class _Group(NamedTuple):
    """A group of a file. xarray opens the file again for its values, until the store is closed."""

    dataset: "xr.Dataset"
    store: Any


_last_used: ContextVar[list[Any] | None] = ContextVar("last_used", default=None)


@contextmanager
def many_reads() -> Iterator[None]:
    """Within this, a file is closed only when another is read. One of many maps is slow to open."""
    stores: list[Any] = []
    token = _last_used.set(stores)
    try:
        yield
    finally:
        _last_used.reset(token)
        for store in stores:
            store.close()


@contextmanager
def _reading(store: Any) -> Iterator[None]:
    """Close a store after the block or, within `many_reads`, when another is read."""
    stores = _last_used.get()
    if stores is None:
        with closing(store):
            yield
        return
    if stores and stores[0] is not store:
        stores[0].close()
    stores[:] = [store]
    yield


@ONE_AT_A_TIME
def read_netcdf(path: Path, request: Request) -> Raster:
    """Open the one map of a file, or the variable so named. "summer/v" is one in a group."""
    try:
        groups, maps = _groups_and_maps(path, request)
        chosen = _choose(maps, request.variable)
        group, _, name = chosen.rpartition("/")
        inner = f"/{chosen}" if group else chosen
        store = groups[group].store
        with _reading(store):
            dataset = _with_inherited(group, groups)
            raster = _placed((path, inner), dataset, name, request)
        return _closed_after_reading(raster, store)
    except LatticeError as error:
        raise LatticeError(f"{path}: {error}") from None
    except (OSError, RuntimeError, ValueError) as error:
        raise LatticeError(f"{path} cannot be read as NetCDF: {error}") from None


def _groups_and_maps(path: Path, request: Request) -> tuple[dict[str, _Group], list[str]]:
    """A file's groups by name, and their maps. The root, "", is alone if it has what is wanted."""
    wanted = str(request.variable or "")
    opened = {} if request.opened is None else request.opened
    if path not in opened or wanted in opened[path].dataset.coords:
        opened.clear()
        opened[path] = _open(path, "", wanted)
    groups = {"": opened[path]}
    maps = _maps_in(groups[""].dataset)
    if not maps or (wanted and wanted not in maps):
        for group in _group_names(path):
            groups[group] = _open(path, group, wanted)
            maps += [f"{group}/{name}" for name in _maps_in(groups[group].dataset)]
    return groups, maps


def _open(path: Path, group: str, wanted: str) -> _Group:
    import xarray as xr

    from lattice.inputs.netcdf_library import open_store

    store = open_store(path, group or None)
    with closing(store):
        raw = xr.open_dataset(store, decode_cf=False, cache=False)
        for array in raw.data_vars.values():
            declare_no_data(array)
        with ignoring():  # about lost bounds, and several fill values
            dataset = xr.decode_cf(
                raw, decode_coords="all", decode_times=False, decode_timedelta=False
            )
        dataset = dataset.set_coords(_unlinked_coordinates(dataset, wanted))
    return _Group(dataset, store)


def _group_names(path: Path) -> list[str]:
    from lattice.inputs.netcdf_library import open_store

    def within(parent: Any) -> Iterator[str]:
        for group in parent.groups.values():
            yield group.path[1:]
            yield from within(group)

    with open_store(path) as store:
        return list(within(store.ds))


def _with_inherited(group: str, groups: dict[str, _Group]) -> "xr.Dataset":
    """A group's dataset, with the coordinates and attributes of the groups round it."""
    dataset = groups[group].dataset
    while group:
        group, _, _ = group.rpartition("/")
        outer, store = groups[group]
        with closing(store):
            inherited = {
                name: array.variable.compute()
                for name, array in outer.coords.items()
                if name not in dataset.variables
                and all(dataset.sizes.get(dim, size) == size for dim, size in array.sizes.items())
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
            with ONE_AT_A_TIME, _reading(store):
                return read(layer, rows, columns)

        return fetch

    return raster.wrapped(closing_after)


@contextmanager
def _in_gdal(path: Path, variable: str) -> Iterator[Any]:
    from lattice.inputs.netcdf_library import name_for_gdal

    with name_for_gdal(path) as name, gdal_file(f'NETCDF:"{name}":{variable}') as source:
        yield source


def _placed(
    address: tuple[Path, str], dataset: "xr.Dataset", name: str, request: Request
) -> Raster:
    """A variable's raster. GDAL knows more ways than CF to name a system or place, so is asked."""
    array = dataset[name]
    try:
        raster = from_data_array(array, request, dataset)
    except UnknownSystem:
        with _in_gdal(*address) as source:
            crs = system_of(source)
            if not crs:
                raise
        return from_data_array(array, request._replace(crs=crs), dataset)
    if raster.grid.crs or raster.mesh:
        return raster
    try:
        with _in_gdal(*address) as source:
            crs = request.crs or system_of(source)
            transform, shape = source.transform, source.shape
    except LatticeError:
        return raster
    if raster.grid.placement:
        return from_data_array(array, request._replace(crs=crs), dataset) if crs else raster
    has_axes = set(array.dims[-2:]) <= set(array.coords)
    if has_axes or transform.is_identity or transform.b or shape != raster.grid.shape:
        return raster
    y, dy = transform.f, transform.e
    if _is_turned_over(address):
        y, dy = y + dy * shape[0], -dy
    return north_up(raster, (transform.c, y), (transform.a, dy), crs)


def _is_turned_over(address: tuple[Path, str]) -> bool:
    """Whether GDAL takes the file's first row for its last."""
    import rasterio

    with _in_gdal(*address) as source:
        usual = source.read(1)
    with rasterio.Env(GDAL_NETCDF_BOTTOMUP="NO"), _in_gdal(*address) as source:
        return usual.tobytes() != source.read(1).tobytes()

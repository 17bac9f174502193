"""Rasters from `xarray.DataArray`s: their rows, columns, levels and layers."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from lattice.errors import LatticeError, some, suggest
from lattice.inputs.maps.coordinates import X, Y, labels_of, map_dimensions, oriented, placed
from lattice.inputs.maps.dates import TIME_NAMES, YEAR_SPAN, times_of, written_position
from lattice.inputs.maps.packing import unpacked, valid_range
from lattice.inputs.maps.raster import Fetch, Raster, Request, declared_by, declared_in
from lattice.space.grid import Grid
from models.state import Floats

if TYPE_CHECKING:
    import xarray as xr

#: Small layers that a file packs together are read together, up to so many values.
_READ_AHEAD = 2**19


def from_data_array(
    array: "xr.DataArray", request: Request, dataset: "xr.Dataset | None" = None
) -> Raster:
    """Place an array by its coordinates. Without any, its rows run from north to south."""
    if array.ndim < 2 or array.dtype.kind not in "biuf":
        raise LatticeError("the array must hold numbers in rows and columns.")
    if not array.size:
        raise LatticeError("the array is empty.")
    array, remarks = _selected(array, request.select or {})
    array = oriented(array)
    y, x = map_dimensions(array)
    array = array.transpose(..., y, x)
    array = array.squeeze([dim for dim in array.dims[:-2] if array.sizes[dim] == 1])
    if array.ndim > 3:
        level = next((dim for dim in array.dims[:-2] if not _is_time(array, dim)), array.dims[1])
        raise LatticeError(
            f"it has layers along {' and '.join(map(repr, array.dims[:-2]))}, and a field has them "
            f"in time alone. Pick one level, as in select = {{ {level} = "
            f"{_spelt(_levels(array, level)[0])} }}."
        )
    low, high = valid_range(array)
    # An array that does not come straight from its file may have been changed, so none is masked.
    fetch = _reader(array, -np.inf, np.inf) if dataset is None else _reader(array, low, high)
    raster = Raster(
        Grid((array.sizes[y], array.sizes[x])),
        fetch,
        declared=declared_by(array) if dataset is None else declared_in(array.attrs),
        remarks=remarks,
    )
    if dataset is None and np.isfinite([low, high]).any():
        first = raster.read()
        if ((first < low) | (first > high)).any():
            raster = raster.remarked(
                "has values outside its valid range, which are used. If they are flags, give the "
                "file's path, or mask them with `where`."
            )
    return placed(_with_layers(raster, array, dataset), array, request.crs, dataset)


def placed_table(table: Any) -> Any:
    """A DataFrame whose axes are named, say y and x, as a DataArray. Any other is plain rows."""
    import xarray as xr

    names = {str(axis.name).lower() for axis in table.axes}
    return xr.DataArray(table) if names & X and names & Y else table


def _reader(array: "xr.DataArray", low: float, high: float) -> Fetch:
    """A reader of an array's layers, in which values below `low` or above `high` are NoData."""
    together = array.encoding.get("preferred_chunks", {}).get(array.dims[0], 1)
    ahead: dict[tuple[int, ...], Floats] = {}

    def read(*window: Any) -> Floats:
        try:
            values = unpacked(array[window])
        except (OSError, RuntimeError) as error:
            raise LatticeError(f"its values cannot be read: {error}") from None
        if np.isfinite([low, high]).any():
            values[(values < low) | (values > high)] = np.nan
        return values

    def fetch(layer: int, rows: slice, columns: slice) -> Floats:
        if array.ndim == 2:
            return read(rows, columns)
        cells = (rows.stop - rows.start) * (columns.stop - columns.start)
        count = min(together, _READ_AHEAD // cells)
        if count < 2:
            return read(layer, rows, columns)
        first = layer - layer % count
        key = (first, rows.start, rows.stop, columns.start, columns.stop)
        if key not in ahead:
            ahead.clear()
            ahead[key] = read(slice(first, first + count), rows, columns)
        return ahead[key][layer - first]

    return fetch


def _selected(
    array: "xr.DataArray", wanted: Mapping[str, Any]
) -> tuple["xr.DataArray", tuple[str, ...]]:
    """The array at the nearest level of some dimensions, and what to say of that."""
    remarks: list[str] = []
    for name, level in wanted.items():
        axes = _further_axes(array)
        if name not in axes:
            raise LatticeError(
                f"it has no dimension {name!r} to select from. {suggest(name, axes)}"
            )
        array = array.isel({axes[name]: _level_index(array, name, level, remarks)})
    return array, tuple(remarks)


def _further_axes(array: "xr.DataArray") -> dict[str, Hashable]:
    """The dimensions besides rows and columns, by their names and those of their coordinates."""
    further = [dim for dim in array.dims if dim not in map_dimensions(oriented(array))]
    axes = {str(dim): dim for dim in further}
    for name, coordinate in array.coords.items():
        if coordinate.ndim == 1 and coordinate.dims[0] in further:
            axes[str(name)] = coordinate.dims[0]
    return axes


def _level_index(array: "xr.DataArray", name: str, level: Any, remarks: list[str]) -> int:
    """Where along an axis a level is: a name exactly, and a number or a date at the nearest."""
    levels = _levels(array, name)
    times = times_of(array[name]) if isinstance(level, str) else None
    if times:
        with suppress(ValueError):
            level = written_position(level) / YEAR_SPAN
            levels = times.stamps / YEAR_SPAN
    if isinstance(level, str) or levels.dtype.kind not in "iuf":
        labels = [str(label).strip() for label in levels]
        if str(level) not in labels:
            raise LatticeError(f"it has no {name} {level!r}. {suggest(str(level), labels)}")
        return labels.index(str(level))
    index = int(np.nanargmin(np.abs(levels.astype(float) - level)))
    if not np.isclose(levels[index], level, rtol=1e-6, atol=0):
        unit = "" if times else declared_in(array[name].attrs).in_words
        remarks.append(
            f"was read at {name} = {levels[index]:g}, the nearest to {level:g} of "
            f"{some([f'{number:g}' for number in levels])}."
            + (f" These are in {unit}." if unit else "")
        )
    return index


def _levels(array: "xr.DataArray", name: Hashable) -> np.ndarray:
    """The levels along an axis. A dimension with no coordinate has them counted from 1."""
    if name not in array.coords:
        return np.arange(array.sizes[name]) + 1
    levels = array[name].to_numpy()
    return np.char.decode(levels, "utf-8", "replace") if levels.dtype.kind == "S" else levels


def _spelt(level: Any) -> str:
    return f"{level:g}" if isinstance(level, np.number) else f'"{level}"'


def _is_time(array: "xr.DataArray", name: Hashable) -> bool:
    dated = name in array.coords and times_of(array[name]) is not None
    return dated or bool(labels_of(array[name]) & TIME_NAMES)


def _with_layers(raster: Raster, array: "xr.DataArray", dataset: "xr.Dataset | None") -> Raster:
    """A raster with its layers and times. A lone layer is dated too, as it may be of a series."""
    along = array.dims[:-2]
    axes = [axis for axis in array.coords.values() if axis.dims == along]
    axes.sort(key=lambda axis: (axis.name not in along, not labels_of(axis) & TIME_NAMES))
    times = times_of(axes[0], dataset) if axes else None
    if not along:
        return raster._replace(times=times)
    timed = times is not None or labels_of(array[along[0]]) & TIME_NAMES
    kind = "time" if timed else f"layers along {along[0]!r}. Set `layer` or `select` to one"
    return raster._replace(layers=len(array), along=kind, times=times)

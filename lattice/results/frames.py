"""Small variables with their attributes: what a NetCDF file holds besides its maps."""

from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import netCDF4
import numpy as np
from numpy.typing import NDArray

from lattice.inputs.netcdf_library import name_to_write


class Variable(NamedTuple):
    """As xarray takes one."""

    dimensions: tuple[str, ...]
    values: NDArray
    attributes: dict[str, Any]


Frame: TypeAlias = dict[str, Variable]


@contextmanager
def netcdf_errors() -> Iterator[None]:
    """The library tells of a failed write by a RuntimeError."""
    try:
        yield
    except RuntimeError as error:
        raise OSError(f"Writing a NetCDF file failed ({error}). Is the disk full?") from error


@contextmanager
def new_file(path: Path, frame: Frame, attributes: Mapping[str, Any]) -> Iterator[netCDF4.Dataset]:
    """Begin a NetCDF-4 file with a frame."""
    with name_to_write(path) as writable, netcdf_errors(), netCDF4.Dataset(writable, "w") as file:
        file.setncatts(as_attributes(attributes))
        pending = {}
        for name, (dimensions, values, described) in frame.items():
            is_text = values.dtype.kind == "U"
            if is_text:
                # As characters: the library can crash when a file with strings is open twice.
                encoded = np.char.encode(values, "utf-8")
                values = encoded.view("S1").reshape(len(values), encoded.itemsize)
                dimensions = (*dimensions, f"{name}_length")
            for dimension, length in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    # CF wants other dimensions before time, unless time is the unlimited one.
                    unlimited = dimension == "time" and "site" in frame
                    file.createDimension(dimension, None if unlimited else length)
            fill = np.nan if values.dtype.kind == "f" and np.isnan(values).any() else None
            variable = file.createVariable(name, values.dtype, dimensions, fill_value=fill)
            pending[name] = values
            variable.setncatts(
                as_attributes(described | ({"_Encoding": "utf-8"} if is_text else {}))
            )
        yield file
        for name, values in pending.items():  # last, since each write flushes the definitions
            if values.size:
                file[name].set_auto_chartostring(False)
                file[name][...] = values


def as_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """netCDF4 would store text beyond ASCII in a type that CDO skips, and CDO drops int64."""
    return {key: _storable(value) for key, value in attributes.items()}


def _storable(value: Any) -> Any:
    if isinstance(value, str):
        return value.encode()
    return np.int32(value) if type(value) is int else value


def read_frame(file: netCDF4.Dataset, skip: Container[str]) -> Frame:
    """The variables of an open file, but for those to skip."""
    frame = {}
    for name, variable in file.variables.items():
        if name not in skip:
            variable.set_auto_mask(False)
            variable.set_auto_chartostring(False)
            values = np.asarray(variable[...])
            if values.dtype.kind == "S":
                values = np.char.decode(values.view(f"S{values.shape[1]}")[:, 0], "utf-8")
            dimensions = variable.dimensions[: values.ndim]
            frame[name] = Variable(dimensions, values, attributes_of(variable))
    return frame


def attributes_of(holder: Any) -> dict[str, Any]:
    """The attributes of a file or a variable, less those that only say how it is stored."""
    stored = ("_FillValue", "_Encoding", "coordinates", "grid_mapping")
    return {key: holder.getncattr(key) for key in holder.ncattrs() if key not in stored}

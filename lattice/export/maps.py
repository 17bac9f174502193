"""Maps that analyses make, written by the rules of `maps.nc`."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cftime
import numpy as np
import xarray as xr

from lattice.errors import LatticeError
from lattice.results.community import map_variables
from lattice.results.durable import replacing
from lattice.results.frames import Frame, Variable, as_attributes, new_file
from lattice.results.history import history
from lattice.results.netcdf import placement
from lattice.results.packing import COMPRESSED
from lattice.results.variables import CONVENTIONS, FORMAT_VERSION, TIME


def write_maps(maps: xr.Dataset | xr.DataArray, path: str | os.PathLike[str]) -> None:
    """Write the maps of a run or of an analysis as NetCDF that GIS tools and CDO can read.

    Variables that are not maps are left out. A map with further dimensions besides time becomes a
    variable for each of their labels, such as `arrival_step_red_fox`.

    Args:
        maps: a dataset or one of its variables, with the dimensions `y` and `x`, or `site`.
        path: the file to write, such as "diversity.nc". One that is there already is replaced.

    Raises:
        LatticeError: if there is no map to write.

    Examples:
        >>> import xarray as xr
        >>> web = {"links": [["vole", "red fox"]]}
        >>> run = lattice.simulate({"steps": 0, "web": web, "landscape": {"shape": [2, 2]}})
        >>> lattice.write_maps(lattice.extinctions(run).arrival_step, "arrivals.nc")
        >>> list(xr.load_dataset("arrivals.nc"))
        ['arrival_step_vole', 'arrival_step_red_fox']
    """
    if isinstance(maps, xr.DataArray):
        maps = maps.to_dataset(name=maps.name or "map")
    space = ("site",) if "site" in maps.dims else ("y", "x")
    layers = list(_layers(maps, space))
    if not layers:
        raise LatticeError("There is no map to write: no variable has y and x, or site.")
    frame = _frame(maps, any("time" in values.dims for _, values in layers))
    attributes = {
        "Conventions": CONVENTIONS,
        "format_version": FORMAT_VERSION,
        "title": maps.attrs.get("title", "Derived maps"),
        "history": history("derived"),
    }
    names = map_variables(label for label, _ in layers)
    with replacing(Path(path)) as temporary, new_file(temporary, frame, attributes) as file:
        for name, (label, values) in zip(names, layers, strict=True):
            _write_layer(file, frame, name, label, values)


def _write_layer(file: Any, frame: Frame, name: str, label: str, values: xr.Variable) -> None:
    """Add one of `_layers` to a file, with a chunk for each map."""
    timed = "time" in values.dims
    chunks = (1, *values.shape[1:]) if timed else values.shape
    variable = file.createVariable(
        name, "f8", values.dims, chunksizes=chunks, fill_value=np.nan, **COMPRESSED
    )
    variable.set_var_chunk_cache(1)  # for a new variable, 0 means the default
    attributes = {"long_name": label, "comment": values.attrs.get("long_name", label)}
    if "units" in values.attrs:
        attributes["units"] = values.attrs["units"]
    variable.setncatts(as_attributes(attributes | placement(frame)))
    if timed:
        for record in range(len(values)):
            variable[record] = values[record].to_numpy().astype(float)
    else:
        variable[...] = values.to_numpy().astype(float)


def _layers(maps: xr.Dataset, space: tuple[str, ...]) -> Iterator[tuple[str, xr.Variable]]:
    """Each map with its label. Its dimensions are any time, and then those of `space`."""
    for name, values in maps.data_vars.items():
        if set(space) <= set(values.dims):
            others = [d for d in values.dims if d not in ("time", *space)]
            for place in np.ndindex(*(values.sizes[d] for d in others)):
                picked: dict[Any, int] = dict(zip(others, place, strict=True))
                parts = [name, *(values[d].to_numpy()[n] for d, n in picked.items())]
                yield " ".join(map(str, parts)), values.variable.isel(picked).transpose(..., *space)


def _frame(maps: xr.Dataset, timed: bool) -> Frame:
    """The coordinates of the file."""
    frame = {}
    if timed:
        encoded = {key: value for key, value in maps["time"].encoding.items() if key in TIME}
        time = TIME | maps["time"].attrs | encoded
        days = cftime.date2num(maps["time"].to_numpy(), time["units"], time["calendar"])
        frame["time"] = Variable(("time",), days.astype(float), time)
    if "site" in maps.dims:
        names = maps["site"]
        numbers = np.arange(len(names), dtype=np.int32)
        frame["site"] = Variable(("site",), numbers, {"long_name": "site number"})
        frame["site_name"] = Variable(("site",), names.to_numpy().astype(str), names.attrs)
    for name in ("y", "x", "crs"):
        if name in maps.coords:
            coordinate = maps[name]
            # A selection of rows or columns would make this wrong, and GDAL can do without.
            kept = {key: value for key, value in coordinate.attrs.items() if key != "GeoTransform"}
            frame[name] = Variable(tuple(map(str, coordinate.dims)), coordinate.to_numpy(), kept)
    return frame

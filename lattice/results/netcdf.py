"""Records into the NetCDF files of a run, and out again, with no map compressed anew."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np

from lattice.inputs.library_lock import ONE_AT_A_TIME
from lattice.results.frames import Frame, Variable, as_attributes, netcdf_errors, new_file
from lattice.results.layout import Layout
from lattice.results.packing import COMPRESSED
from lattice.results.variables import (
    BOUNDS,
    COMMUNITY,
    OVER_INTERVALS,
    PAIR,
    PAIR_ENDS,
    STEP,
    TIME_BOUNDS,
    TRACKING,
    Census,
    Quantity,
)

_RECORDS_AT_ONCE = 200
_CENSUS_BYTES_AT_ONCE = 32 * 2**20
_SERIES_CHUNK = 2**15  # about so many numbers are in a chunk of the flows
# Whole chunks pass HDF5's cache by, whose empty table alone may take 64 kB for each variable.
_NO_CHUNK_CACHE = {"rdcc_nbytes": 0, "rdcc_nslots": 1}
_IN_EVERY_FILE = ("Conventions", "format_version", "title", "history", "seed", "status", TRACKING)


def write_files(
    folder: Path,
    layout: Layout,
    fixed: Mapping[str, bytes],
    censuses: Callable[[], Iterable[Census]],
    records: Iterable[Iterable[bytes]],
) -> list[str]:
    """Write every file of a run, and return their names with `community.nc` last."""
    moments = ((census["step"][0], census["time"][0]) for census in censuses())
    axis = np.fromiter(moments, [("step", "<i4"), ("time", "<f8")])
    time = {"time": Variable(("time",), axis["time"], layout.time)}
    intervals = _with_bounds(time["time"])
    finished = axis["step"][-1] == layout.last_step
    attributes = layout.attributes | {"status": "finished" if finished else "unfinished"}
    names = list(layout.attributes["map_files"].split())
    for name in names:
        quantities = [quantity for quantity in layout.quantities if quantity.file == name]
        frame = layout.places
        if any(quantity.name in OVER_INTERVALS for quantity in quantities if quantity.by_species):
            frame = intervals | frame
        elif any(quantity.timed for quantity in quantities):
            frame = time | frame
        with new_file(folder / name, frame, {k: attributes[k] for k in _IN_EVERY_FILE}) as file:
            for quantity in quantities:
                _declare_maps(file, layout, quantity)
    # netCDF4 cannot take a chunk that is already compressed. HDF5, the format under it, can.
    with ONE_AT_A_TIME, netcdf_errors(), ExitStack() as stack:
        files = {
            name: stack.enter_context(h5py.File(folder / name, "r+", **_NO_CHUNK_CACHE))
            for name in names
        }
        origin = (0,) * len(layout.dimensions)
        for quantity in layout.quantities:
            if not quantity.timed:
                files[quantity.file][quantity.name].id.write_direct_chunk(
                    origin, fixed[quantity.name]
                )
        variables = [files[quantity.file][name].id for quantity, name in layout.layers]
        if "site" in layout.places:  # where time is an unlimited dimension
            for chunks in variables:
                chunks.set_extent((len(axis), *layout.dimensions.values()))
        for record, maps in enumerate(records):
            for chunks, packed in zip(variables, maps, strict=True):
                chunks.write_direct_chunk((record, *origin), packed)
    frame = intervals | {"step": Variable(("time",), axis["step"], STEP)} | layout.community
    _write_community(folder / COMMUNITY, layout, frame, attributes, iter(censuses()))
    return [*names, COMMUNITY]


def _with_bounds(time: Variable) -> Frame:
    """A time axis on which each record covers the time since the last. The first covers none."""
    beginnings = np.concatenate([time.values[:1], time.values[:-1]])
    return {
        "time": time._replace(attributes=time.attributes | {"bounds": TIME_BOUNDS}),
        TIME_BOUNDS: Variable(("time", BOUNDS), np.column_stack([beginnings, time.values]), {}),
    }


def placement(places: Frame) -> dict[str, str]:
    """The attributes that tie a map to its coordinates."""
    attributes = {"grid_mapping": "crs"} if "crs" in places else {}
    if "site" in places:
        attributes["coordinates"] = "site_name y x" if "x" in places else "site_name"
    return attributes


def _declare_maps(file: netCDF4.Dataset, layout: Layout, quantity: Quantity) -> None:
    """One variable a species and nothing else, which is what GIS tools can read."""
    attributes = quantity.attributes | placement(layout.places)
    if quantity.by_species:
        file.setncatts(as_attributes({"comment": attributes["long_name"]}))
    dimensions = layout.dimensions_of(quantity)
    for number, name in enumerate(layout.variables(quantity)):
        variable = file.createVariable(
            name,
            quantity.dtype,
            dimensions,
            chunksizes=[layout.dimensions.get(dimension, 1) for dimension in dimensions],
            fill_value=quantity.fill,
            **COMPRESSED,
        )
        species = str(layout.community["species_name"].values[number])
        named = {"long_name": species} if quantity.by_species else {}
        variable.setncatts(as_attributes(attributes | named))


def _write_community(
    path: Path, layout: Layout, frame: Frame, attributes: dict[str, Any], censuses: Iterator[Census]
) -> None:
    """Names, traits, links and the landscape's series, with `time` last as CF recommends."""
    with new_file(path, frame, attributes) as file:
        for name, meaning in layout.series.items():
            dimensions = layout.series_dimensions(name)[::-1]
            chunks = _pair_chunks(layout) if PAIR in dimensions else None
            variable = file.createVariable(
                name, "f8", (*dimensions, "time"), fill_value=False, chunksizes=chunks
            )
            labels = " ".join(" ".join(PAIR_ENDS) if d == PAIR else f"{d}_name" for d in dimensions)
            variable.setncatts(as_attributes(meaning | {"coordinates": labels}))
        done = 0
        while batch := list(islice(censuses, _records_at_once(layout))):
            table = np.stack(batch)
            for name in layout.series:
                file[name][..., done : done + len(batch)] = layout.series_in(table, name).T
            done += len(batch)


def _pair_chunks(layout: Layout) -> tuple[int, int, int] | None:
    """Chunks of one record, if that is large. Else it would lie scattered over the whole file."""
    pairs, species = len(layout.community[PAIR].values), len(layout.species)
    if pairs * species < _SERIES_CHUNK:
        return None
    parts = math.ceil(pairs * species / _SERIES_CHUNK)
    return math.ceil(pairs / parts), species, 1


def _records_at_once(layout: Layout) -> int:
    fitting = _CENSUS_BYTES_AT_ONCE // (layout.census.itemsize * len(layout.species))
    return max(1, min(fitting, _RECORDS_AT_ONCE))


def read_records(folder: Path, layout: Layout) -> Iterator[tuple[Census, Iterator[bytes]]]:
    """Each record of a run's files, as it was before they were joined."""
    with ExitStack() as stack:
        names = {COMMUNITY, *(quantity.file for quantity in layout.timed)}
        files = {
            name: stack.enter_context(
                h5py.File(stack.enter_context((folder / name).open("rb")), **_NO_CHUNK_CACHE)
            )
            for name in names
        }
        variables = [files[quantity.file][name].id for quantity, name in layout.layers]
        origin, community = (0,) * len(layout.dimensions), files[COMMUNITY]
        count, at_once = len(community["time"]), _records_at_once(layout)
        for first in range(0, count, at_once):
            table = np.zeros((min(at_once, count - first), len(layout.species)), layout.census)
            batch = slice(first, first + at_once)
            for name in ("step", "time"):
                table[name] = community[name][batch][:, None]
            for name in layout.series:
                layout.series_in(table, name)[...] = community[name][..., batch].T
            for record, census in enumerate(table, start=first):
                yield census, _chunks_at((record, *origin), variables)


def _chunks_at(place: tuple[int, ...], variables: list[Any]) -> Iterator[bytes]:
    return (chunks.read_direct_chunk(place)[1] for chunks in variables)

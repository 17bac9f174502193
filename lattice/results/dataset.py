"""A run as one `xarray.Dataset`."""

import json
import os
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

import cftime
import numpy as np
import xarray as xr
from numpy.lib.recfunctions import repack_fields
from numpy.typing import NDArray
from xarray.backends import NetCDF4DataStore

from lattice.errors import LatticeError
from lattice.inputs.library_lock import ONE_AT_A_TIME
from lattice.inputs.netcdf_library import open_store
from lattice.results.frames import attributes_of, read_frame
from lattice.results.identity import Writing
from lattice.results.layout import Layout, labels_of
from lattice.results.lazy import FileArray, SegmentArray, SegmentFlows
from lattice.results.packing import unpack_map
from lattice.results.segments import LAYOUT, Segments
from lattice.results.upgrades import require_version
from lattice.results.variables import (
    COMMUNITY,
    FLOW,
    HABITAT,
    PAIR,
    PAIR_ENDS,
    RESTART,
    SEGMENTS,
    STEP,
    TIME_BOUNDS,
    TRACKING,
    Quantity,
    recorded_as,
)

#: A run's dataset, or its folder.
Run: TypeAlias = xr.Dataset | str | os.PathLike[str]


def open_run(folder: str | os.PathLike[str]) -> xr.Dataset:
    """Open the folder of a run as one xarray dataset.

    Maps are read from disk only as they are used. Close the dataset, or use it in a `with` block,
    to release the files.

    Args:
        folder: the run's folder, or one of the NetCDF files in it.

    Returns:
        A dataset of everything in the run's files. Select species by name, and records by `step`.
        The attribute `status` is "unfinished" for a run that was stopped or is still going.

        - `abundance`, in the rule's unit, by `time`, `species`, `y` and `x`, or on patches by
          `time`, `species` and `site`. It is NaN outside the landscape.
        - By `time` and `species`: `total`, summed over the sites; `occupancy`, the share of sites
          with the species; and `births`, `deaths`, `migrants` and `disturbed` since the last
          record.
        - Traits such as `trophic_level` by `species`, and `resource` and `consumer` by `link`.
        - The landscape's maps, such as `capacity`, and whatever else was recorded.

    Raises:
        LatticeError: if the folder holds no run, or one of a newer format.

    Examples:
        A run that was stopped half way:

        >>> scenario = {"seed": 1, "steps": 40, "web": {"chain": 2}, "landscape": {"shape": [4, 4]}}
        >>> with lattice.Simulation(scenario, "meadow") as sim:
        ...     sim.advance(20)
        >>> with lattice.open_run("meadow") as run:
        ...     print(run.status, run.step.values, run.abundance.sel(step=20, species="s1").shape)
        unfinished [ 0 10 20] (4, 4)
    """
    folder = Path(folder).expanduser()
    if folder.suffix == ".nc" and folder.is_file():
        folder = folder.parent
    if has_segments(folder):
        return _open_segments(folder / SEGMENTS)
    with ONE_AT_A_TIME:
        return _open_files(folder)


def as_dataset(run: Run) -> xr.Dataset:
    """The dataset itself, or that of a folder."""
    return run if isinstance(run, xr.Dataset) else open_run(run)


def has_segments(folder: Path) -> bool:
    """Whether a folder's run is in segments, not yet joined."""
    return (folder / SEGMENTS / RESTART).is_file()


def stored_attributes(folder: Path, joined: bool = False) -> dict[str, Any]:
    """The attributes of a folder's run, or with `joined` of its NetCDF files alone."""
    if has_segments(folder) and not joined:
        attributes = json.loads((folder / SEGMENTS / LAYOUT).read_bytes())["attributes"]
        require_version(folder / SEGMENTS, attributes)
        return dict(attributes)
    with ONE_AT_A_TIME, _open_store(folder, COMMUNITY) as store:
        return attributes_of(store.ds)


def earlier_seed(folder: Path) -> int | None:
    """The seed of the run in a folder, if it has one."""
    has_run = has_segments(folder) or (folder / COMMUNITY).is_file()
    return int(stored_attributes(folder)["seed"]) if has_run else None


def is_whole(maps: xr.DataArray | xr.Variable) -> bool:
    """Whether one of a run's variables is stored as whole numbers."""
    return bool(maps.encoding.get("dtype") == "<i4")


def record_at(run: xr.Dataset, step: int | None) -> int:
    """The number of a step's record; by default of the last."""
    steps = run["step"].to_numpy()
    record = len(steps) - 1 if step is None else int(np.abs(steps - float(step)).argmin())
    if step is not None and steps[record] != step:
        raise LatticeError(f"Step {step} was not recorded. The nearest is {steps[record]}.")
    return record


def assemble(
    layout: Layout, steps: NDArray, days: NDArray, values: Mapping[str, Any], status: str
) -> xr.Dataset:
    """Make the dataset, with names in place of the numbers of species, sites and the like."""
    variables = {name: xr.Variable(*given) for name, given in layout.community.items()}
    del variables["species"], variables["species_name"]
    coordinates = labels_of(layout)
    for dimension in dict.fromkeys(chain.from_iterable(layout.labelled.values())):
        if dimension == PAIR:
            coordinates |= _pair_labels(variables, coordinates["site"])
        elif dimension != "species":
            del variables[dimension]
            coordinates[dimension] = variables.pop(f"{dimension}_name")
    ends = {"resource": "species", "consumer": "species", "way_from": "site", "way_to": "site"}
    for end in set(ends) & set(variables):
        variables[end] = variables[end].copy(data=coordinates[ends[end]].data[variables[end].data])
    time = dict(layout.time)
    encoding = {key: time.pop(key) for key in ("units", "calendar")}
    dates = cftime.num2date(days, encoding["units"], encoding["calendar"])
    coordinates["time"] = xr.Variable("time", dates, time, encoding)
    coordinates["step"] = xr.Variable("time", np.array(steps), STEP)
    for name, attributes in layout.series.items():
        variables[name] = xr.Variable(
            ("time", *layout.series_dimensions(name)), values[name], attributes
        )
    placed = {"grid_mapping": "crs"} if "crs" in layout.places else {}
    for quantity in layout.quantities:
        dimensions = ["time"] if quantity.timed else []
        if quantity.by_species:
            dimensions.append("species")
        stored = placed | {"dtype": np.dtype(quantity.dtype), "_FillValue": quantity.fill}
        variables[quantity.name] = xr.Variable(
            (*dimensions, *layout.dimensions), values[quantity.name], quantity.attributes, stored
        )
    shown = {key: value for key, value in layout.attributes.items() if key != TRACKING}
    run = xr.Dataset(variables, coordinates, shown | {"status": status})
    return run.set_xindex("step")


def _pair_labels(variables: dict[str, xr.Variable], sites: xr.Variable) -> dict[str, xr.Variable]:
    """Take the pairs from the variables. As objects, millions of them share the patches' names."""
    names = sites.data.astype(object)
    labels = {PAIR: variables.pop(PAIR)}
    for end in PAIR_ENDS:
        numbers = variables.pop(end)
        labels[end] = xr.Variable(PAIR, names[numbers.data], numbers.attrs, fastpath=True)
    return labels


def _open_files(folder: Path) -> xr.Dataset:
    community = _open_store(folder, COMMUNITY)
    attributes = attributes_of(community.ds)
    dimensions = {name: stored.dimensions[::-1] for name, stored in community.ds.variables.items()}
    series = {
        name: attributes_of(community.ds[name])
        for name, its in dimensions.items()
        if "time" in its and "species" in its
    }
    frame = read_frame(community.ds, skip={*series, TIME_BOUNDS})
    time, steps = frame.pop("time"), frame.pop("step")
    time.attributes.pop("bounds", None)  # since the dataset's own times tell them
    species = frame["map_variable"].values.tolist()
    stores = {
        Path(n).name: _open_store(folder, Path(n).name) for n in attributes["map_files"].split()
    }
    main = next(iter(stores))
    places = read_frame(stores[main].ds, skip={"time", *species})
    values = {name: FileArray(community, name, turned=True).wrapped() for name in series}
    quantities = []
    for name, store in stores.items():
        file = store.ds
        if Writing.of(file) != Writing.of(attributes):
            raise LatticeError(f"{name} and {COMMUNITY} in {folder} come from different runs.")
        # A file with a map for each species says in its comment what they show.
        if name == HABITAT or "comment" not in file.ncattrs():
            for key in (key for key in file.variables if key not in places and key != "time"):
                timed, whole = "time" in file[key].dimensions, file[key].dtype.kind == "i"
                quantities.append(
                    Quantity(key, name, attributes_of(file[key]), whole, False, timed)
                )
                values[key] = FileArray(store, key).wrapped()
        else:
            key = "abundance" if name == main else recorded_as(Path(name).stem)
            meaning = attributes_of(file[species[0]]) | {"long_name": file.comment}
            quantities.append(Quantity(key, name, meaning, file[species[0]].dtype.kind == "i"))
            values[key] = FileArray(store, species).wrapped()
    layout = Layout(
        attributes, places, frame, time.attributes, series, quantities, steps.values[-1]
    )
    layout.labelled = {name: dimensions[name][1:] for name in series if len(dimensions[name]) > 2}
    run = assemble(layout, steps.values, time.values, values, attributes["status"])
    run.set_close(_Closer(community, *stores.values()))
    return run


def _open_segments(folder: Path) -> xr.Dataset:
    stored_attributes(folder.parent)  # which refuses an unknown format
    segments = Segments(folder.absolute())
    layout = segments.layout
    small = [name for name in layout.series if name != FLOW]
    stored = [
        (repack_fields(census[["step", "time", *small]]), path, start)
        for census, path, start in segments.censuses()
    ]
    censuses = np.stack([census for census, _, _ in stored])
    records = [(path, start) for _, path, start in stored]
    values: dict[str, Any] = {name: layout.series_in(censuses, name) for name in small}
    if FLOW in layout.series:
        values[FLOW] = SegmentFlows(segments, records).wrapped()
    fixed, shape = segments.fixed(), tuple(layout.dimensions.values())
    for quantity in layout.quantities:
        if not quantity.timed:
            values[quantity.name] = unpack_map(fixed[quantity.name], quantity).reshape(shape)
    first = 0
    for quantity in layout.timed:
        layers = range(first, first + len(layout.variables(quantity)))
        array = SegmentArray(segments, records, layers if quantity.by_species else first)
        values[quantity.name], first = array.wrapped(), layers.stop
    return assemble(layout, censuses["step"][:, 0], censuses["time"][:, 0], values, "unfinished")


def _open_store(folder: Path, name: str) -> NetCDF4DataStore:
    path = folder / name
    if not path.is_file():
        raise LatticeError(f"{folder} holds no run: it has no {name}.")
    try:
        store = open_store(path)
    except OSError as error:
        raise LatticeError(f"{path} cannot be read: {error}") from None
    try:
        require_version(path, store.get_attrs())
    except LatticeError:
        store.close()
        raise
    return store


class _Closer:
    """Closes files. Unlike a closure, it can be pickled with the run."""

    def __init__(self, *stores: NetCDF4DataStore) -> None:
        self._stores = stores

    def __call__(self) -> None:
        with ONE_AT_A_TIME:
            for store in self._stores:
                store.close()

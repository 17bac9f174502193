"""Fields from rasters and arrays, and from tables with a row for each patch."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lattice.errors import LatticeError, some, suggest
from lattice.inputs.maps.networks import by_site
from lattice.inputs.maps.packing import without_flags
from lattice.inputs.maps.raster import Declared, Raster, as_floats, declared_by
from lattice.inputs.maps.raster_files import TABLE_SUFFIXES
from lattice.inputs.maps.resampling import AREA_MEAN, resampled, sampled
from lattice.inputs.maps.site_tables import read_site_table
from lattice.inputs.maps.warping import cell_ratios
from lattice.scenario.field_forms import FromFile
from lattice.space.grid import Grid
from lattice.space.network import Network
from lattice.world.clock import Clock
from lattice.world.fields.field import Bounds, Field
from lattice.world.fields.schedules import schedule_for
from lattice.world.fields.thin_lines import has_thin_line
from lattice.world.reading.sources import Sources, naming_source, source_name
from models.state import Floats

_LIKELY_NODATA = (-9999.0, -32768.0, 1e20, float(np.float32(1e20)))
_METHODS = {"class": "nearest", "count": "sum", "density": AREA_MEAN}


def raster_field(
    key: str,
    form: FromFile,
    bounds: Bounds,
    sources: Sources,
    space: Grid | Network,
    clock: Clock,
    steps: int,
    notes: list[str],
) -> Field:
    """A raster's layers, on the landscape's cells or at its patches."""
    if isinstance(space, Network) and hasattr(form.file, "columns"):
        raise LatticeError("give one column of the table, with the sites' names as its index.")
    raster, name = sources.open(form), source_name(form)
    notes += (f"{key}: {name} {remark}" for remark in raster.remarks)

    def scaled(values: Floats) -> Floats:
        return values * form.scale + form.offset

    with naming_source(form):
        if form.inside is not None:
            raise LatticeError("`inside` is for shapes. For a raster, use `classes`.")
        schedule = schedule_for(form, raster, clock, steps, notes)
        method = _method(form, bounds, raster, space)
        raster = _cleaned(raster, form, notes)
        # What is 0 must be known before barriers or blanks are resampled.
        scaled_first = form.offset and (bounds.kind == "passage" or bounds.blank_is_zero)
        if scaled_first:
            raster = raster.converted(scaled)
        if isinstance(space, Network):
            read = sampled(raster, space)
        elif method is None:
            read = raster.read
        else:
            read = _resampled(key, form, bounds, raster, method, sources, space, notes)
    read_scaled = read if scaled_first else lambda layer: scaled(read(layer))
    gathered, declared = method == "sum", raster.declared
    return Field(form, space, bounds, read_scaled, schedule, gathered=gathered, declared=declared)


def _method(form: FromFile, bounds: Bounds, raster: Raster, space: Grid | Network) -> str | None:
    """How a raster is resampled, if it has to be."""
    stands_in = raster.mesh is not None and raster.grid.crs is not None
    if isinstance(space, Network) or (space.matches(raster.grid) and not stands_in):
        return None
    return form.resample or ("nearest" if form.classes else _METHODS.get(bounds.kind, "bilinear"))


def _resampled(
    key: str,
    form: FromFile,
    bounds: Bounds,
    raster: Raster,
    method: str,
    sources: Sources,
    space: Grid,
    notes: list[str],
) -> Callable[[int], Floats]:
    grid = raster.grid
    if not (space.placement and grid.placement):
        raise LatticeError(
            f"it has {grid}, but {sources.origin} has {space}. "
            "Without coordinates for both, they must have the same shape."
        )
    if bounds.blank_is_zero:
        raster = raster.converted(lambda values: np.where(np.isnan(values), 0.0, values))
    if bounds.kind == "passage":
        raster = _watched_for_lines(raster, space, f"{key}: {source_name(form)}", notes)
    closed = bounds.kind == "passage" and form.resample is None
    neighbours = sources.loaded.scenario.landscape.neighbours if closed else 0
    read = resampled(raster, space, method, neighbours, zero_beyond=bounds.blank_is_zero)
    said = [f"{key}: {source_name(form)} was resampled ({method}) to the grid of {sources.origin}."]
    if bool(space.crs) != bool(grid.crs or raster.mesh):
        said.append("Only one has a coordinate system, which was taken for both.")
    if closed:
        said.append("Cells that a barrier of 0 or NoData cuts through are closed.")
    elif bounds.kind == "passage" and form.resample != "min":
        said.append(
            "A narrow barrier may have opened. Without `resample`, one of 0 stays closed. Give "
            "roads and fences as [[barriers]]."
        )
    if bounds.whole and method == "bilinear":
        said.append('If it counts the individuals in its own cells, set resample = "sum".')
    if not space.matches(grid):  # or else its own remark has told of that
        notes.append(" ".join(said))
    return read


def _watched_for_lines(raster: Raster, space: Grid, name: str, notes: list[str]) -> Raster:
    """A connectivity that gets a note, if the first layer that is read has a thin line."""
    is_first = True

    def watch(values: Floats) -> Floats:
        nonlocal is_first
        if is_first and has_thin_line(values, cell_ratios(space, raster.grid)):
            notes.append(
                f"{name} has lines of low connectivity that are thinner than a cell. Resampling "
                "loses them or widens them, since only a 0 is kept as a barrier. Give roads and "
                "the like as [[barriers]], or as `narrow` classes of [landscape.cover]."
            )
        is_first = False
        return values

    return raster.converted(watch)


def _cleaned(raster: Raster, form: FromFile, notes: list[str]) -> Raster:
    """A raster with its values in place of the flags and classes that it stores."""
    doubtful = set(_LIKELY_NODATA)  # each gets one note
    unmet = [float(code) for code in form.classes or ()]  # until the first layer has been read

    def convert(stored: Floats) -> Floats:
        if unmet and not np.isin(unmet, stored).any():
            notes.append(f"{source_name(form)} has none of the `classes` where the landscape lies.")
        unmet.clear()
        values = _classified(without_flags(stored), form)
        least, most = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
        for value in [
            flag for flag in doubtful if least <= flag <= most and (values == flag).any()
        ]:
            doubtful.remove(value)
            notes.append(
                f"{source_name(form)} holds {value:g}, which it does not declare as NoData."
            )
        return values

    return raster.converted(convert)


def lists_sites(form: FromFile, sources: Sources) -> bool:
    """Whether a file or an array has a value for each patch, and is neither a raster nor points."""
    if not isinstance(form.file, str):
        return not isinstance(form.file, list) and np.ndim(form.file) == 1
    return form.file.lower().endswith(TABLE_SUFFIXES) and sources.features(form) is None


def site_values(
    key: str, form: FromFile, sources: Sources, network: Network, notes: list[str]
) -> tuple[Floats, Declared]:
    """The values of what `lists_sites`, in the order of the patches, and their unit."""
    if isinstance(form.file, str):
        listed, declared = _column(key, form, sources, network.names, notes)
    else:
        listed, declared = _listed(form, network.names), declared_by(form.file)
    return _classified(listed, form) * form.scale + form.offset, declared


def _column(
    key: str, form: FromFile, sources: Sources, names: list[str], notes: list[str]
) -> tuple[Floats, Declared]:
    source = form.file
    table = sources.loaded.read(read_site_table, source, notes)
    columns = sorted({column for row in table.sites.values() for column in row})
    has_places = {"x", "y"} <= set(columns) or {"lon", "lat"} <= set(columns)
    if has_places and source != sources.loaded.scenario.landscape.sites:
        notes.append(f"{key}: {source} was read by its sites' names. For places, use `points`.")
    if len(columns) == 1 and form.variable is None:
        wanted = columns[0]
    else:
        wanted = table.key_of(str(form.variable or key.rpartition(".")[2]))
    if wanted not in columns:
        raise LatticeError(f"{source} has no column {wanted!r}. {suggest(wanted, columns)}")
    values = {name: row.get(wanted, np.nan) for name, row in table.sites.items()}
    return by_site(values, names, form.other), Declared(table.units[wanted], is_heading=True)


def _listed(form: FromFile, names: list[str]) -> Floats:
    source = form.file
    if labels := _labels(source, names):
        return by_site(dict(zip(labels, as_floats(source), strict=True)), names, form.other)
    if len(source) != len(names):
        raise LatticeError(f"it has {len(source):,} values for {len(names):,} sites.")
    return as_floats(source)


def _labels(array: Any, sites: list[str]) -> list[str]:
    """The index of a DataArray or a Series, unless it only counts the rows."""
    indexes = getattr(array, "indexes", None)
    index: Any = getattr(array, "index", ()) if indexes is None else indexes.get(array.dims[0], ())
    labels = [str(label) for label in index]
    if type(index).__name__ != "RangeIndex":  # which pandas also makes of ids such as 1, 2, 3
        return labels
    if index.name not in (None, "index") or index.start != 0:
        return labels if set(labels) <= set(sites) else []
    if labels != sites and set(labels) == set(sites):
        raise LatticeError(
            "its index could count the rows or name the sites, which stand in another order. "
            'For names, use `rename_axis("site")`. For the sites\' order, use `to_numpy()`.'
        )
    return []


def _classified(values: Floats, form: FromFile) -> Floats:
    """The values with each class turned into what `classes` gives for it."""
    if form.classes is None:
        return values
    table = {float(key): value for key, value in form.classes.items()}
    codes, place = np.unique(values, return_inverse=True)
    missing = [f"{code:g}" for code in codes if code not in table and not np.isnan(code)]
    if missing and form.other is None:
        raise LatticeError(
            f"{source_name(form)} has classes that `classes` lacks: {some(missing)}. "
            "Add them, or set `other`."
        )
    return np.array([code if np.isnan(code) else table.get(code, form.other) for code in codes])[
        place
    ]

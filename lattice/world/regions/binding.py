"""`output.regions`, from any kind of source to the sites of a landscape."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from lattice.errors import Findings, LatticeError, some
from lattice.scenario.field_forms import FromFile, SiteField
from lattice.scenario.region_keys import RegionSettings
from lattice.space.grid import Grid
from lattice.space.landscape import Landscape
from lattice.space.network import Network
from lattice.world.fields.reader import FieldReader
from lattice.world.reading.sources import Sources, naming_source, source_name
from lattice.world.regions.from_columns import column_regions, names_column
from lattice.world.regions.from_polygons import polygon_regions
from lattice.world.regions.from_rasters import raster_regions
from lattice.world.regions.regions import Regions

_KEY = "output.regions"


def bind_regions(
    settings: RegionSettings | None,
    landscape: Landscape,
    reader: FieldReader,
    fields: Sequence[tuple[str, SiteField]],
    findings: Findings,
) -> Regions | None:
    """The regions, unless there are none or they have a fault. `fields` are the scenario's."""
    if settings is None or not landscape.sites:
        return None
    space, sources = landscape.space, reader.sources
    remarks: list[str] = []
    with findings.about(_KEY):
        if isinstance(space, Network) and names_column(settings, sources):
            in_space = column_regions(settings, sources.loaded, space, findings.notes, remarks)
            are_drawn = False
        else:
            in_space, are_drawn = _mapped(settings, sources, space, remarks)
        if reader.digests is not None:
            reader.digests[_KEY] = in_space.digest
        regions = in_space.at(landscape.inside)
        if are_drawn or settings.classes:
            _require_sites(regions, settings)
        elif not regions.has_sites.any():
            raise LatticeError("none of the landscape's sites is in a region.")
        remarks += _unlike_fields(regions, settings, fields)
        findings.notes += (f"{_KEY}: {remark}" for remark in remarks)
        return regions.only(regions.has_sites)  # a class that only masked cells have is no region
    return None


def _mapped(
    settings: RegionSettings, sources: Sources, space: Grid | Network, remarks: list[str]
) -> tuple[Regions, bool]:
    """The regions of a map, and whether it has polygons. The runs of a sweep share them."""
    if settings.file is None:
        raise LatticeError("a grid has no columns. Give it a `file` of polygons or of classes.")
    if np.ndim(settings.file) == 1:
        raise LatticeError("write rows of classes, or on patches the heading of a column.")
    form = settings.as_field(settings.file)
    features = sources.features(form)
    read: Callable[[list[str]], Regions]
    if features is not None and sources.listed_grid(form) is None:
        read, are_drawn = partial(polygon_regions, features, settings, space), True
    else:
        raster = sources.open(form)
        remarks += (f"{source_name(form)} {remark}" for remark in raster.remarks)
        read, are_drawn = partial(raster_regions, raster, settings, space), False
    with naming_source(form):
        if not (isinstance(settings.file, str) and isinstance(space, Grid)):
            return read(remarks), are_drawn
        key = (_KEY, repr(settings), space)
        return sources.loaded.cache.get(key, read, _bytes_of, remarks), are_drawn


def _bytes_of(regions: Regions) -> float:
    return float(regions.shares.data.nbytes + regions.shares.indices.nbytes)


def _require_sites(regions: Regions, settings: RegionSettings) -> None:
    """A total of 0 from a region with no site would pass for an empty region."""
    if regions.has_sites.all():
        return
    empty = regions.only(~regions.has_sites).names
    if settings.classes:
        remedy = "Take them out of `classes`."
    else:
        others = some([f'"{name}"' for name in regions.only(regions.has_sites).names])
        remedy = f"Keep only the others, with select = {{ {settings.variable} = [{others}] }}."
    if settings.whole_cells:
        remedy += " One that is smaller than a cell counts without `whole_cells`."
    raise LatticeError(
        f"these regions have no site, since they lie off the landscape or where it has no data: "
        f"{some(empty)}. {remedy}"
    )


def _unlike_fields(
    regions: Regions, settings: RegionSettings, fields: Sequence[tuple[str, SiteField]]
) -> Iterator[str]:
    """A reserve that also closes a harvest would seem to have a catch, along its border."""
    if not isinstance(settings.file, str) or (regions.shares.data == 1).all():
        return
    paths = {key: form.file for key, form in fields if isinstance(form, FromFile)}
    if keys := [
        key for key, path in paths.items() if isinstance(path, str) and path == settings.file
    ]:
        yield (
            f"a cell on a border counts by its share, but {settings.file} gives whole cells to "
            f"{some(keys, 3)}. To count the same cells, set whole_cells = true."
        )

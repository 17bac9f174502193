"""The maps that are one species' own: how well each site suits it, and how easily it passes."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from lattice.errors import Findings, counted
from lattice.inputs.maps.raster_files import is_text_grid
from lattice.scenario.explain import key_path
from lattice.scenario.field_forms import FromFile, SiteField
from lattice.world.community.niches import own_map_forms, own_map_names
from lattice.world.fields.by_species import require_rows
from lattice.world.fields.conversion import FRACTION
from lattice.world.fields.field import Bounds, Field, refuse_area
from lattice.world.fields.reader import FieldReader
from lattice.world.reading.sources import Sources
from lattice.world.sites.landscape import SiteFields
from models.state import Floats

_BOUNDS = {
    "suitability": Bounds(
        0,
        1,
        advice="For a map from 0 to 100 or 1000, set scale = 0.01 or 0.001.",
        blank_is_zero=True,
        measure=FRACTION,
    ),
    "connectivity": Bounds(0, 1, kind="passage", blank_is_zero=True, measure=FRACTION),
}


def with_own_maps(
    web: nx.DiGraph, fields: SiteFields, reader: FieldReader, findings: Findings
) -> SiteFields:
    """The fields, and each sound map of a species. Its NoData is 0, and removes no site."""
    by_name, by_key = dict(fields.by_name), dict(fields.by_key)
    names = own_map_names(web)
    for species, kind, form in own_map_forms(web):
        key = key_path(("species", species, kind))
        with findings.about(key):
            refuse_area(form)
            require_rows(form, species, reader.sources)
            field = _read(key, form, _BOUNDS[kind], species, reader)
            _check(key, field, fields.landscape.inside, findings.notes)
            by_name[names[species][kind]] = {None: field}
            by_key[key] = field
    return replace(fields, by_name=by_name, by_key=by_key)


def _read(key: str, form: SiteField, bounds: Bounds, species: str, reader: FieldReader) -> Field:
    """A field that holds no map, since there may be one for each of many species."""

    def afresh(depth: int) -> Callable[[int], Floats]:
        def read(layer: int) -> Floats:
            sources = Sources(loaded, [], reader.space)
            fresh = replace(reader, sources=sources, notes=[], digests=None)
            return fresh.read(key, form, bounds, species).parts[depth].read(layer)

        return read

    field = reader.read(key, form, bounds, species)
    loaded = reader.sources.loaded.anchored()
    for depth, part in enumerate(field.parts):
        part.holds = False
        if _is_held_by_its_reader(part, reader.sources):
            part.read = afresh(depth)
    return field


def _is_held_by_its_reader(field: Field, sources: Sources) -> bool:
    """Whether it is one text grid, which stays in memory for as long as it is open."""
    form = field.form
    if not (isinstance(form, FromFile) and isinstance(form.file, str)) or field.schedule.layered:
        return False
    return is_text_grid(Path(form.file)) and sources.features(form) is None


def _check(key: str, field: Field, inside: NDArray[np.bool_], notes: list[str]) -> None:
    gaps = np.zeros(inside.shape, bool) if field.bounds.kind == "passage" else None
    field.count_gaps_as_zero(gaps)
    least, most = field.extremes()
    field.require_bounds((least, most), inside)
    if not most[inside].any():
        notes.append(f"{key} is 0 at every site.")
    elif gaps is not None and (count := np.count_nonzero(gaps & inside)):
        notes.append(f"{key}: NoData counts as closed, at {counted(count, 'site')}.")

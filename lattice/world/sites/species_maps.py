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
    ),
    "connectivity": Bounds(0, 1, kind="passage", blank_is_zero=True),
}


def with_own_maps(
    web: nx.DiGraph, fields: SiteFields, reader: FieldReader, findings: Findings
) -> SiteFields:
    """The fields, with the species' that have no fault. NoData is 0, and removes no site."""
    by_name, by_key, names = dict(fields.by_name), dict(fields.by_key), own_map_names(web)
    for species, kind, form in own_map_forms(web):
        with findings.about(key := key_path(("species", species, kind))):
            refuse_area(form)
            require_rows(form, species, reader.sources)
            field = _read(key, form, _BOUNDS[kind], species, reader)
            _check(key, field, fields.landscape.inside, findings.notes)
            by_name[names[species][kind]], by_key[key] = {None: field}, field
    return replace(fields, by_name=by_name, by_key=by_key)


def _read(key: str, form: SiteField, bounds: Bounds, species: str, reader: FieldReader) -> Field:
    """A field that holds no map, since there may be one for each of many species."""

    def afresh(depth: int) -> Callable[[int], Floats]:
        def read(layer: int) -> Floats:
            sources = Sources(loaded, [], reader.space)
            own = replace(reader, sources=sources, notes=[], digests=None)
            return own.read(key, form, bounds, species).parts[depth].read(layer)

        return read

    field, loaded = reader.read(key, form, bounds, species), reader.sources.loaded.anchored()
    for depth, part in enumerate(field.parts):
        part.holds, source = False, part.form.file if isinstance(part.form, FromFile) else None
        held = isinstance(source, str) and is_text_grid(Path(source)) and not part.schedule.layered
        if held and isinstance(part.form, FromFile) and reader.sources.features(part.form) is None:
            part.read = afresh(depth)
    return field


def _check(key: str, field: Field, inside: NDArray[np.bool_], notes: list[str]) -> None:
    passage = field.bounds.kind == "passage"
    field.count_gaps_as_zero(gaps := np.zeros(inside.shape, bool) if passage else None)
    field.require_bounds(extremes := field.extremes(), inside)
    if not extremes[1][inside].any():
        notes.append(f"{key} is 0 at every site.")
    elif gaps is not None and (count := np.count_nonzero(gaps & inside)):
        notes.append(f"{key}: NoData counts as closed, at {counted(count, 'site')}.")

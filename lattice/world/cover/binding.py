"""`[landscape.cover]`, checked and turned into fields and narrow lines."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.errors import Findings, LatticeError
from lattice.limits import MAX_REAL
from lattice.results.community import map_variables
from lattice.scenario.digests import digest_of
from lattice.scenario.field_forms import FromFile
from lattice.scenario.schema import Scenario
from lattice.space.compass import joined_axes
from lattice.space.grid import Grid
from lattice.space.ground import is_measured
from lattice.space.network import Network
from lattice.world.cover.checks import (
    most_mortality,
    note_idle_effects,
    note_missing_rows,
    note_vanishing_lines,
    require_classes,
    require_probabilities,
)
from lattice.world.cover.cover import Cover, Obstacle, field_name
from lattice.world.cover.effects import Effects, effects_of
from lattice.world.cover.means import Mean, means_of
from lattice.world.cover.survey import KEY, Shares, Survey
from lattice.world.fields.field import Bounds, Field
from lattice.world.fields.reader import FieldReader
from lattice.world.reading.sources import source_name
from lattice.world.sites.landscape import SiteFields


class ReadCover(NamedTuple):
    """The table and the map, before the landscape's sites are known."""

    form: FromFile
    effects: Effects
    survey: Survey
    shares: Shares

    def outline(self, space: Grid | Network) -> dict[str, Field]:
        """By its key, a field that is NoData where the map has no data at all."""
        has_data = np.diff(self.shares.table.indptr).reshape(space.shape) > 0
        return {KEY: Field(self.form, space, Bounds(0, 1), lambda _: np.where(has_data, 1, np.nan))}


def read_cover(
    scenario: Scenario, web: Collection[str], reader: FieldReader, findings: Findings
) -> ReadCover | None:
    """None if there is no land cover, or if it has a fault."""
    if (settings := scenario.landscape.cover) is None or not web:
        return None
    with findings.about(KEY):
        effects = effects_of(settings, web, reader.sources.loaded, findings.notes)
        survey = Survey(settings.form, effects.codes, reader)
        return ReadCover(settings.form, effects, survey, survey.shares())
    return None


def bind_cover(
    read: ReadCover | None,
    scenario: Scenario,
    web: Collection[str],
    fields: SiteFields,
    reader: FieldReader,
    findings: Findings,
) -> tuple[Cover, SiteFields]:
    """The cover, and the fields with its maps among them. None of those is worked out yet."""
    if read is None:
        return Cover(), fields
    with findings.about(KEY):
        effects, shares = read.effects, read.shares
        is_met = fields.landscape.inside.ravel() @ shares.table > 0
        require_classes(source_name(read.form), is_met, shares.strangers)
        require_probabilities(scenario, effects)
        findings.notes += note_idle_effects(scenario, effects)
        findings.notes += note_missing_rows(effects, is_met, web)

        has_faces = scenario.landscape.is_grid and scenario.migration.by_distance
        by_rows = {name: means_of(effects, name, has_faces) for name in (None, *effects.named)}
        means = {species: by_rows.get(species, by_rows[None]) for species in web}
        name_of = _field_names(by_rows[None], means)
        if has_faces:
            findings.notes += note_vanishing_lines(effects.codes, name_of, shares, read.survey)
        by_name = dict(fields.by_name)
        for mean, name in name_of.items():
            if name in by_name:
                raise LatticeError(f"one of its maps is called {name}. Rename that axis.")
            by_name[name] = {None: _field(mean, read, scenario, reader.space)}

        obstacles = []
        if is_measured(reader.space):
            obstacles = _obstacles(read.survey, means, is_met, fields.landscape.boundary)
        if reader.digests is not None:
            digests = [shares.digest, *(obstacle.digest for obstacle in obstacles)]
            reader.digests[KEY] = digest_of(digest.encode() for digest in digests)
        names = {species: {m.kind: name_of[m] for m in means[species]} for species in web}
        return Cover(names, obstacles, shares.nbytes), replace(fields, by_name=by_name)
    return Cover(), fields


def _field_names(general: list[Mean], means: Mapping[str, list[Mean]]) -> dict[Mean, str]:
    """Each map that a species has. Unless it is the general one, it is named after the first."""
    names: dict[Mean, str] = {}
    for safe_name, of_species in zip(map_variables(means), means.values(), strict=True):
        for mean in of_species:
            names.setdefault(mean, field_name(mean.kind, None if mean in general else safe_name))
    return names


def _field(mean: Mean, read: ReadCover, scenario: Scenario, space: Grid | Network) -> Field:
    most = min(most_mortality(scenario), MAX_REAL) if mean.kind == "mortality" else 1
    bounds = Bounds(0, most, kind="passage" if mean.kind == "connectivity" else "level")
    shares = read.shares.table
    return Field(read.form, space, bounds, lambda _: mean.cells(shares).reshape(space.shape))


def _obstacles(
    survey: Survey, means: Mapping[str, list[Mean]], is_met: NDArray[np.bool_], boundary: str
) -> list[Obstacle]:
    """The narrow classes that hinder any species. Each set of them is traced once."""
    hindered = defaultdict(list)
    for species, of_species in means.items():
        for mean in of_species:
            if narrow := tuple(k for k in mean.left_out if is_met[k] and mean.values[k] > 1):
                hindered[narrow, tuple(mean.values[k] for k in narrow)].append(species)
    joined = joined_axes(boundary)
    traced = {narrow: survey.lines(narrow, joined) for narrow in {key[0] for key in hindered}}
    return [
        Obstacle(*traced[narrow], np.array(resistances), species)
        for (narrow, resistances), species in hindered.items()
    ]

"""Who lives where at the start."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import networkx as nx
import numpy as np
import xarray as xr

from lattice.errors import Findings, LatticeError, about_some, some
from lattice.limits import MAX_REAL
from lattice.results.dataset import open_run, record_at
from lattice.scenario.explain import key_path
from lattice.scenario.field_forms import (
    Constant,
    FromFile,
    Points,
    SiteField,
    Uniform,
    with_factors,
)
from lattice.scenario.loading import Loaded
from lattice.space.landscape import Landscape
from lattice.world.conditions.habitats import Habitats
from lattice.world.fields.by_species import check_species_columns, differs_by_species, for_species
from lattice.world.fields.field import Bounds
from lattice.world.fields.reader import FieldReader
from lattice.world.rules.zones import Units, Zone, reservoirs_of
from lattice.world.sites.amounts import fit_to_zones, read_amounts
from lattice.world.sites.landscape import SiteFields
from models.rule import Rule
from models.state import Floats, site_rows

#: The key and the field of a species' start. None leaves it to the rule.
StartForm: TypeAlias = tuple[str, SiteField | None]


def start_forms(
    loaded: Loaded, web: nx.DiGraph, units: Units, findings: Findings
) -> list[StartForm]:
    """Each species' start: its `initial`, an earlier run's, `initial.abundance` or the rule's."""
    settings = loaded.scenario.initial
    shared, recorded = settings.abundance, {}
    if settings.run is not None:
        with findings.about("initial.run"):
            recorded = _recorded_maps(loaded, settings.run, units)
        _note_differences(web, list(recorded), findings.notes)
    ends = (0.0, 0.0) if settings.run is not None else units.lead.default_start
    if shared is None and ends is not None:
        shared = Uniform(uniform=list(ends))
    forms: list[StartForm] = []
    for name, initial in web.nodes(data="initial"):
        if initial is not None:
            forms.append((key_path(("species", name, "initial")), initial))
        elif name in recorded:
            forms.append(("initial.run", recorded[name]))
        elif shared is None:
            forms.append(("initial.abundance", None))
        else:
            form: SiteField = Constant(value=0)  # if its file is missing
            with findings.about("initial.abundance"):
                form = for_species(shared, name, web, loaded)
            forms.append(("initial.abundance", form))
    return forms


def _earlier_record(loaded: Loaded, folder: str) -> xr.Dataset:
    """The record of `initial.run`. It is in memory only if other runs are to share it."""
    path, step = loaded.input(folder), loaded.scenario.initial.step

    def read(notes: list[str]) -> xr.Dataset:
        with open_run(path) as run:
            record = run.isel(time=record_at(run, step))
            return record.load() if loaded.cache.has_room_for(record.nbytes) else record

    return loaded.cache.get(("record", path, step), read, lambda record: record.nbytes, [])


def _recorded_maps(loaded: Loaded, folder: str, units: Units) -> dict[str, FromFile]:
    """Each species' abundance in the record of `initial.run`."""
    record = _earlier_record(loaded, folder)
    if (its_unit := record.attrs["abundance_unit"]) != units.name:
        raise LatticeError(f"{folder} holds {its_unit}, and this model takes {units.name}.")
    return {
        name: FromFile(file=record["abundance"].isel(species=number))
        for number, name in enumerate(record["species"].to_numpy().tolist())
    }


def recorded_reservoirs(
    loaded: Loaded,
    models: Sequence[Rule],
    landscape: Landscape,
    reader: FieldReader,
    findings: Findings,
) -> dict[str, Floats]:
    """The level at each site of each reservoir that starts from `initial.run`, by its name.

    One that has a start of its own, or that the run did not record, is left out with a note. NaN
    marks a site for which the run has no value.
    """
    settings, reservoirs = loaded.scenario.initial, reservoirs_of(models)
    if settings.run is None or not reservoirs:
        return {}
    if findings.faults:  # which may be the run's own, and would be told twice
        return {}
    wanted = [name for name, reservoir in reservoirs.items() if not reservoir.has_own_start]
    levels = {}
    with findings.about("initial.run"), _earlier_record(loaded, settings.run) as record:
        for name in wanted:
            # An axis of the habitat may have had that name. Its `long_name` tells it apart.
            meaning = record[name].attrs.get("long_name") if name in record else None
            if meaning == reservoirs[name].meaning:
                form, key = FromFile(file=record[name]), f"initial.run ({name})"
                level = reader.read_fixed(key, form, Bounds(0, MAX_REAL), landscape.inside)
                levels[name] = level.at(0)[landscape.inside]
    if lacking := [name for name in wanted if name not in levels]:
        findings.notes.append(
            f"initial.run has no record of {some(lacking)}, so these start afresh. To carry them "
            f'over, give that run record = ["{reservoirs[lacking[0]].group}"].'
        )
    findings.notes += about_some(
        [name for name in reservoirs if name not in wanted],
        "initial.run: these pools start from their own `initial` instead: {}.",
    )
    return levels


def _note_differences(web: nx.DiGraph, recorded: list[str], notes: list[str]) -> None:
    with_initial = nx.get_node_attributes(web, "initial")
    groups = {
        "these species of the run are not in the web": [n for n in recorded if n not in web],
        "these species start from their own `initial` instead": [
            n for n in recorded if n in with_initial
        ],
        "these species are not in the run, and start from initial.abundance or 0": [
            name for name in web if recorded and name not in recorded and name not in with_initial
        ],
    }
    notes += [f"initial.run: {text}: {some(names)}." for text, names in groups.items() if names]


@dataclass(kw_only=True)
class Start:
    """Makes the state at step 0, for as many runs as ask."""

    forms: list[StartForm]
    web: nx.DiGraph
    zones: Sequence[Zone]
    fields: SiteFields
    reader: FieldReader
    settled: Mapping[int, Floats] = field(default_factory=dict)  #: by species, after a spin-up
    _checked: Floats | None = None

    def check(self, findings: Findings) -> None:
        """Read every species' start. The first run takes the result and reads nothing."""
        self._checked = state = self._read(findings)
        takers = [
            (key, name, form)
            for name, (key, form) in zip(self.web, self.forms, strict=True)
            if form
        ]
        check_species_columns(takers, self.web, self.reader.sources, findings)
        empty: dict[str, list[str]] = {}
        for name, (key, form), row in zip(self.web, self.forms, state, strict=True):
            if isinstance(form, FromFile | Points) and key != "initial.run" and not row.any():
                empty.setdefault(key, []).append(name)
        for key, names in empty.items():
            is_part = key == "initial.abundance" and len(names) < len(state)
            whom = f"nobody of {some(names)}" if is_part else "nobody"
            findings.notes.append(f"{key} puts {whom} on the landscape.")

    @property
    def unused(self) -> Floats:
        """What `check` has read, until a run takes it."""
        assert self._checked is not None
        return self._checked

    def take(self) -> Floats:
        """The state as `site_rows`, which the caller may change."""
        state, self._checked = self._checked, None
        if state is None:
            findings = Findings()
            state = self._read(findings)
            findings.raise_faults()
        for species, amounts in self.settled.items():
            state[species, : len(amounts)] = amounts
            fit_to_zones(state[species], species, self.zones)
        return state

    def _read(self, findings: Findings) -> Floats:
        zones, landscape = self.zones, self.fields.landscape
        state = site_rows(len(self.web), landscape.sites)
        if not findings.faults and any(form is None for _, form in self.forms):
            first = Habitats(zones).at(0, self.fields.in_step(0))
            for zone, habitat in zip(zones, first, strict=True):
                resting = zone.model.resting_state(zone.context, habitat)
                state[np.ix_(zone.species, zone.sites)] = resting[:, : len(zone.sites)]
        for number, amounts in self.given(range(len(self.web)), findings):
            state[number, : landscape.sites] = amounts
        for number, row in enumerate(state):
            fit_to_zones(row, number, zones)
        return state

    def stream_of(self, species: int) -> str:
        """What names the random numbers of a species' start, or else its field."""
        key, form = self.forms[species]
        if form is None or not _needs_chance(form):
            return key
        return key_path(("species", list(self.web)[species], "initial"))

    def given(self, species: Iterable[int], findings: Findings) -> Iterator[tuple[int, Floats]]:
        """Those of some species that have a field, with its amounts before `fit_to_zones`."""
        names, landscape, reader = list(self.web), self.fields.landscape, self.reader
        last, amounts = None, np.zeros(0)  # a shared raster is read once
        for number in species:
            (key, form), name = self.forms[number], names[number]
            if form is None:
                continue
            drawn = _needs_chance(form)
            with findings.about(key):
                if form is not last or drawn or differs_by_species(form, reader.sources):
                    stream = key_path(("species", name, "initial")) if drawn else ""
                    amounts = read_amounts(key, form, self.zones, landscape, reader, stream, name)
                    last = form
                yield number, amounts


def _needs_chance(form: SiteField) -> bool:
    """Whether a start is drawn, or rounded at random, so that no two species can share it."""
    return any(isinstance(part, Uniform) or part.per_km2 for part in with_factors(form))

"""Who lives where at the start."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import networkx as nx
import numpy as np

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


def start_forms(
    loaded: Loaded, web: nx.DiGraph, units: Units, findings: Findings
) -> list[tuple[str, SiteField | None]]:
    """The key and the field of each species' start. None leaves it to the rule."""
    settings, ends = loaded.scenario.initial, units.lead.default_start
    shared, recorded = settings.abundance, {}
    if settings.run is not None:
        with findings.about("initial.run"):
            recorded = dict(_recorded(loaded, settings.run, settings.step, units))
        shared = shared or Uniform(uniform=[0, 0])
        _note_differences(web, list(recorded), findings.notes)
    shared = shared or (ends and Uniform(uniform=list(ends)))
    forms: list[tuple[str, SiteField | None]] = []
    for name, own in web.nodes(data="initial"):
        if own is not None:
            forms.append((key_path(("species", name, "initial")), own))
        elif name in recorded:
            forms.append(("initial.run", recorded[name]))
        else:
            forms.append(("initial.abundance", Constant(value=0)))  # if its file is missing
            with findings.about("initial.abundance"):
                forms[-1] = "initial.abundance", shared and for_species(shared, name, web, loaded)
    return forms


def _recorded(
    loaded: Loaded, folder: str, step: int | None, units: Units
) -> Iterator[tuple[str, FromFile]]:
    with open_run(loaded.input(folder)) as run:
        if (theirs := run.attrs["abundance_unit"]) != units.name:
            raise LatticeError(f"{folder} holds {theirs}, and this model takes {units.name}.")
        maps = run["abundance"].isel(time=record_at(run, step))
        for number, name in enumerate(run["species"].to_numpy().tolist()):
            yield name, FromFile(file=maps.isel(species=number))


def recorded_levels(
    loaded: Loaded,
    models: Sequence[Rule],
    landscape: Landscape,
    reader: FieldReader,
    findings: Findings,
) -> dict[str, Floats]:
    """The reservoirs that `initial.run` has, at each site. They are NaN where it had none."""
    settings, found = loaded.scenario.initial, {}
    kinds = reservoirs_of(models)
    if settings.run is None or not kinds or findings.faults:
        return {}
    wanted = [name for name, own in kinds.items() if not own.has_own_start]
    with findings.about("initial.run"), open_run(loaded.input(settings.run)) as run:
        record = run.isel(time=record_at(run, settings.step))
        for name in wanted:
            if name in run and run[name].attrs.get("long_name") == kinds[name].meaning:  # no axis
                form, key = FromFile(file=record[name]), f"initial.run ({name})"
                level = reader.read_fixed(key, form, Bounds(0, MAX_REAL), landscape.inside)
                found[name] = level.at(0)[landscape.inside]
    if lacking := [name for name in wanted if name not in found]:
        findings.notes.append(
            f"initial.run has no record of {some(lacking)}, so these start afresh. To carry them "
            f'over, give that run record = ["{kinds[lacking[0]].group}"].'
        )
    findings.notes += about_some(
        [name for name in kinds if name not in wanted],
        "initial.run: these pools start from their own `initial` instead: {}.",
    )
    return found


def _note_differences(web: nx.DiGraph, recorded: list[str], notes: list[str]) -> None:
    own = nx.get_node_attributes(web, "initial")
    groups = {
        "these species of the run are not in the web": [n for n in recorded if n not in web],
        "these species start from their own `initial` instead": [n for n in recorded if n in own],
        "these species are not in the run, and start from initial.abundance or 0": [
            name for name in web if recorded and name not in recorded and name not in own
        ],
    }
    notes += [f"initial.run: {text}: {some(names)}." for text, names in groups.items() if names]


@dataclass(kw_only=True)
class Start:
    """Makes the state at step 0, for as many runs as ask."""

    forms: list[tuple[str, SiteField | None]]  #: from `start_forms`
    web: nx.DiGraph
    zones: Sequence[Zone]
    fields: SiteFields
    reader: FieldReader
    settled: Mapping[int, Floats] = field(default_factory=dict)  #: by species, after a spin-up
    _checked: Floats | None = None

    def check(self, findings: Findings) -> Floats:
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
            some_of = f" of {some(names)}" * (
                key == "initial.abundance" and len(names) < len(state)
            )
            findings.notes.append(f"{key} puts nobody{some_of} on the landscape.")
        return state

    def take(self) -> Floats:
        """The state as `site_rows`, which the caller may change."""
        state, self._checked = self._checked, None
        if state is None:
            state = self._read(findings := Findings())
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
        last, amounts = None, np.zeros(0)  # a shared raster is read once
        for number, (name, (key, form)) in enumerate(zip(self.web, self.forms, strict=True)):
            with findings.about(key):
                if form is not None:
                    drawn = any(isinstance(f, Uniform) or f.per_km2 for f in with_factors(form))
                    if form is not last or drawn or differs_by_species(form, self.reader.sources):
                        stream = key_path(("species", name, "initial")) * drawn
                        amounts = read_amounts(
                            key, form, zones, landscape, self.reader, stream, name
                        )
                        last = form
                    state[number, : landscape.sites] = amounts
                fit_to_zones(state[number], number, zones)
        return state

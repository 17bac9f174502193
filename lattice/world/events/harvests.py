"""Hunting, fishing and culling that go on, checked and laid out on the sites."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from lattice.errors import Findings, LatticeError, counted
from lattice.inputs.text import clean_name
from lattice.scenario.field_forms import SiteField
from lattice.scenario.paths import path_of
from lattice.scenario.schema import Scenario, zone_models
from lattice.world.clock import Clock
from lattice.world.community.webs import Community
from lattice.world.events.disturbances import numbers_of, sites_of, steps_of
from lattice.world.fields.by_species import require_rows
from lattice.world.fields.field import Bounds, Field, Measure, refuse_area, written_numbers
from lattice.world.fields.reader import FieldReader
from lattice.world.rules.zones import Zone, runs_in_years, shared_units
from lattice.world.sites.amounts import amount_bounds, refuse_double_density
from lattice.world.sites.landscape import SiteFields
from models.context import YEAR_SECONDS
from models.rule import Rule
from models.state import Floats

_HIGHEST_RATE = 1e6
_LONGEST_MONTH = 31 * 86400
_STEPS_SEARCHED = 10_000  # for one that begins in the season


class Harvest(NamedTuple):
    """Its rate and its quota are fields of the run, under these names."""

    name: str
    steps: range
    months: Sequence[int] | None
    species: NDArray[np.intp]
    where: NDArray[np.bool_]

    @property
    def rate(self) -> str:
        return f"{self.name}_rate"

    @property
    def quota(self) -> str:
        return f"{self.name}_quota"

    def is_open(self, step: int, clock: Clock) -> bool:
        """Whether it acts in a step."""
        return step in self.steps and (not self.months or clock.date(step - 1).month in self.months)


def harvest_forms(scenario: Scenario) -> Iterator[tuple[str, SiteField]]:
    """The key and the value of each field of each harvest."""
    for number, settings in enumerate(scenario.harvests or (), start=1):
        for key in ("where", "rate", "quota"):
            if (form := getattr(settings, key)) is not None:
                yield f"harvests[{number}].{key}", form


def build_harvests(
    scenario: Scenario, web: nx.DiGraph, fields: SiteFields, reader: FieldReader, findings: Findings
) -> tuple[list[Harvest], SiteFields]:
    """The harvests that have no fault, and the fields with their rates and quotas."""
    inside, units = fields.landscape.inside, shared_units(zone_models(scenario))
    by_name, by_key = dict(fields.by_name), dict(fields.by_key)
    harvests = []
    for number, settings in enumerate(scenario.harvests or (), start=1):
        key = f"harvests[{number}]"
        where = sites_of(key, settings.where, fields.landscape, reader, findings)
        hunted = inside.copy()
        hunted[inside] = where
        for term, bounds in _bounds(scenario, reader.clock).items():
            form = getattr(settings, term)
            if form is None:
                continue
            with findings.about(f"{key}.{term}"):
                if term == "rate":
                    refuse_area(form)
                refuse_double_density(form, units)
                field = _read(f"{key}.{term}", form, bounds, reader, hunted, settings.species)
                by_name[f"harvest_{number}_{term}"] = {None: field}
                by_key[f"{key}.{term}"] = field
        with findings.about(key):
            if settings.months and scenario.start is None:
                raise LatticeError("`months` needs dates. Give the scenario a `start`.")
            species = numbers_of(settings.species, web)
            steps = steps_of(settings)
            harvests.append(Harvest(f"harvest_{number}", steps, settings.months, species, where))
            if reader.clock.start or not settings.months:
                remarks = _remarks(harvests[-1], scenario.steps, reader.clock)
                findings.notes += (f"{key} {remark}." for remark in remarks)
    return harvests, replace(fields, by_name=by_name, by_key=by_key)


def read_harvest_field(
    scenario: Scenario,
    harvests: Sequence[Harvest],
    inside: NDArray[np.bool_],
    key: str,
    form: SiteField,
    reader: FieldReader,
) -> Field:
    """A harvest's rate or quota again, with other numbers or another seed."""
    _, number, term = path_of(key)
    hunted = inside.copy()
    hunted[inside] = harvests[int(number) - 1].where
    settings = (scenario.harvests or [])[int(number) - 1]
    bounds = _bounds(scenario, reader.clock)[str(term)]
    return _read(key, form, bounds, reader, hunted, settings.species)


def _bounds(scenario: Scenario, clock: Clock) -> dict[str, Bounds]:
    """Those of a rate and of a quota. A quota's file may leave the time out of its unit."""
    models = zone_models(scenario)
    amounts = amount_bounds(shared_units(models))
    assert amounts.measure
    name, symbols, *_ = amounts.measure
    time, per_time = "unit of the rule's time", []
    seconds, *others = {clock.seconds / model.duration(clock.seconds) for model in models}
    if (scenario.step_length or runs_in_years(models)) and not others:
        time = "year" if math.isclose(seconds, YEAR_SECONDS) else f"{seconds / 86400:.4g} days"
        per_time = [f"/({seconds!r} s)"]
    rate = Measure(f"deaths per head per {time}", tuple(f"1{per}" for per in per_time))
    timed = tuple(f"({symbol}){per}" for symbol in symbols for per in per_time)
    quota = Measure(f"{name} per {time}", timed + symbols)
    return {
        "rate": Bounds(0, _HIGHEST_RATE, measure=rate),
        "quota": replace(amounts, measure=quota),
    }


def catchable(
    harvests: Sequence[Harvest], models: Sequence[Rule], community: Community
) -> set[str]:
    """The species that a harvest or a rule may take."""
    names, ruled = list(community.union), zip(models, community.webs, strict=True)
    harvested = {names[species] for harvest in harvests for species in harvest.species}
    return harvested.union(*(model.fished(web) for model, web in ruled))


def _read(
    key: str,
    form: SiteField,
    bounds: Bounds,
    reader: FieldReader,
    hunted: NDArray[np.bool_],
    species: list[str] | None,
) -> Field:
    """NoData removes no site, as it would in the landscape's fields. Nothing is taken there."""
    only = clean_name(species[0]) if species and len(species) == 1 else None
    require_rows(form, only, reader.sources)
    field = reader.read(key, form, bounds, only)
    if not written_numbers(form):
        gaps = np.zeros(hunted.shape, bool)
        field.count_gaps_as_zero(gaps)
        field.require_bounds(field.extremes(), hunted)
        if count := np.count_nonzero(gaps & hunted):
            reader.notes.append(f"{key}: NoData counts as 0, at {counted(count, 'site')}.")
    return field


def _remarks(harvest: Harvest, last: int, clock: Clock) -> Iterator[str]:
    steps = range(harvest.steps.start, min(harvest.steps.stop, last + 1))
    if not harvest.where.any():
        yield "covers no site"
    if not steps:
        yield "comes after the last step"
    elif not harvest.months:
        return
    elif not any(harvest.is_open(step, clock) for step in steps[:_STEPS_SEARCHED]):
        if len(steps) <= _STEPS_SEARCHED or clock.months:
            yield 'never acts, since no step begins in its `months`. Try step_length = "1 month"'
    elif clock.seconds > _LONGEST_MONTH:
        yield "acts all through each step that begins in its `months`, and a step is over a month"


def harvest_tables(
    harvests: Sequence[Harvest], fields: Mapping[str, Floats], zone: Zone, scale: float
) -> dict[str, NDArray]:
    """The `harvests` and `harvest_terms` of a zone's habitat."""
    entries, terms = [], list[Floats]()
    for harvest in harvests:
        hunted = np.flatnonzero(np.isin(zone.species, harvest.species))
        entries += [(species, len(terms)) for species in hunted]
        quota = fields.get(harvest.quota, np.inf) * scale
        terms += [np.where(harvest.where, term, 0.0) for term in (fields[harvest.rate], quota)]
    return {
        "harvests": np.array(entries, np.uint32).reshape(-1, 2),
        "harvest_terms": zone.part_of_rows(terms),
    }

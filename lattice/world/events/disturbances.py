"""Disturbances, checked and laid out on the sites."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from lattice.errors import Findings, LatticeError, require_known, some
from lattice.inputs.text import clean_name
from lattice.limits import MAX_REAL, MAX_WHOLE
from lattice.scenario.event_keys import DisturbanceSettings, HarvestSettings
from lattice.scenario.field_forms import SiteField
from lattice.scenario.migration_keys import BarrierSettings
from lattice.scenario.schema import Scenario
from lattice.space.landscape import Landscape
from lattice.world.fields.by_species import check_species_columns, differs_by_species, for_species
from lattice.world.fields.field import random_for
from lattice.world.fields.reader import FieldReader
from lattice.world.rules.zones import Zone
from lattice.world.sites.amounts import fit_to_zones, read_amounts
from models.state import Floats

_NEVER = 2**62  # a step that no run reaches
_LASTING = "For hunting or fishing that goes on, use [[harvests]]"


class Disturbance(NamedTuple):
    """`abundance` and `add` act once, at the first step. The other multipliers last."""

    steps: range
    species: NDArray[np.intp]
    where: NDArray[np.bool_]
    multiply: Mapping[str, Any]  #: those that are not 1. In a batch, one may be by column
    add: Mapping[int, Floats] | None = None  #: by species

    @property
    def released(self) -> NDArray[np.bool_]:
        """The sites to which it adds anything."""
        sites = np.zeros_like(self.where)
        for amounts in (self.add or {}).values():
            sites |= amounts > 0
        return sites


def steps_of(event: DisturbanceSettings | HarvestSettings | BarrierSettings) -> range:
    """An event's steps, with both ends, once dates are settled. With no `until` they never end."""
    return range(int(event.step), int(event.until or _NEVER) + 1)


def numbers_of(species: Iterable[str] | None, web: nx.DiGraph) -> NDArray[np.intp]:
    """The places in a web of some species; by default of all."""
    names = {clean_name(name) for name in species or web}
    require_known(names, web, "the web has no species")
    return np.flatnonzero([name in names for name in web])


def sites_of(
    key: str, where: SiteField | None, landscape: Landscape, reader: FieldReader, findings: Findings
) -> NDArray[np.bool_]:
    """The sites that the `where` of a table covers; all if it has none, or a faulty one."""
    if where is not None:
        with findings.about(f"{key}.where"):
            return reader.read_region(f"{key}.where", where, landscape.inside)
    return np.ones(landscape.sites, bool)


def laid_out(
    settings: DisturbanceSettings, web: nx.DiGraph, where: NDArray[np.bool_]
) -> Disturbance:
    """A disturbance without what it adds."""
    return Disturbance(
        steps_of(settings),
        numbers_of(settings.species, web),
        where,
        {key: float(value) for key, value in settings.multiply if value != 1},
    )


def build_disturbances(
    scenario: Scenario,
    web: nx.DiGraph,
    zones: Sequence[Zone],
    landscape: Landscape,
    reader: FieldReader,
    findings: Findings,
) -> list[Disturbance]:
    """The scenario's disturbances that have no fault."""
    disturbances = []
    for number, settings in enumerate(scenario.disturbances, start=1):
        key = f"disturbances[{number}]"
        where = sites_of(key, settings.where, landscape, reader, findings)
        with findings.about(key):
            disturbance = laid_out(settings, web, where)
            _require_meaning(disturbance, web, zones)
            findings.notes += (f"{key} {remark}." for remark in _remarks(scenario, disturbance))
            if settings.add is not None:
                add = _added(
                    f"{key}.add", settings.add, disturbance, web, zones, landscape, reader, findings
                )
                disturbance = disturbance._replace(add=add)
            disturbances.append(disturbance)
    return disturbances


def _added(
    key: str,
    given: SiteField,
    disturbance: Disturbance,
    web: nx.DiGraph,
    zones: Sequence[Zone],
    landscape: Landscape,
    reader: FieldReader,
    findings: Findings,
) -> dict[int, Floats]:
    """What each species gets. They share one map, unless the field has one for each."""
    names = list(web)
    added, takers, last = {}, [], None
    for species in disturbance.species.tolist():
        name = names[species]
        form = for_species(given, name, web, reader.sources.loaded)
        if form is not last or differs_by_species(form, reader.sources):
            amounts = read_amounts(key, form, zones, landscape, reader, species=name)
            amounts *= disturbance.where
        added[species], last = amounts, form
        takers.append((key, name, form))
    check_species_columns(takers, web, reader.sources, findings)
    return added


def struck(
    disturbance: Disturbance,
    number: int,
    abundance: Floats,
    zones: Sequence[Zone],
    whole_sites: NDArray[np.bool_],
    seed: int,
) -> Iterator[tuple[int, Floats]]:
    """Each species that a disturbance multiplies or adds to, with its new amounts.

    Whole individuals take their chances one by one.
    """
    key, where = f"disturbances[{number}]", disturbance.where
    factor, whole = disturbance.multiply.get("abundance", 1), where & whole_sites
    if factor == 1 and disturbance.add is None:
        return
    random = random_for(seed, key)
    for species in disturbance.species:
        before = abundance[species]
        after = np.where(where, before * factor, before)
        lucky = random.binomial(before[whole].astype(np.int64), factor % 1)
        after[whole] = before[whole] * (factor // 1) + lucky
        after += 0 if disturbance.add is None else disturbance.add[species]
        fit_to_zones(after, species, zones)
        if (after > np.where(whole_sites, MAX_WHOLE, MAX_REAL)).any():
            raise LatticeError(f"{key} makes a population too large to hold. Multiply by less.")
        yield species, after


def _require_meaning(disturbance: Disturbance, web: nx.DiGraph, zones: Sequence[Zone]) -> None:
    names = np.array(web, object)[disturbance.species].tolist()
    for multiplier in disturbance.multiply:
        if not any(set(names) & set(z.model.affected(z.context.web, multiplier)) for z in zones):
            raise LatticeError(
                f"under the {zones[0].model.rule} rule as it is set, `{multiplier}` means nothing "
                f"for {some(names)}. To remove part of a population, multiply `abundance`."
            )


def _remarks(scenario: Scenario, disturbance: Disturbance) -> Iterable[str]:
    if disturbance.steps.start > scenario.steps:
        yield "comes after the last step"
    if not disturbance.where.any():
        yield "covers no site"
    if {"mobility", "connectivity"} & set(disturbance.multiply) and not scenario.migration.active:
        yield "changes migration, which is switched off"
    closes = disturbance.multiply.get("connectivity") == 0 and disturbance.steps.stop >= _NEVER
    if closes and scenario.migration.by_distance and disturbance.multiply.get("abundance") != 0:
        yield "shuts in whoever lives in the barrier, unless they jump. `abundance = 0` clears it"
    if disturbance.steps.stop < _NEVER and not set(disturbance.multiply) - {"abundance"}:
        yield f"acts once: `until` is for the multipliers of rates. {_LASTING}"
    elif 1 < len(disturbance.steps) < _NEVER // 2 and "abundance" in disturbance.multiply:
        yield f"multiplies `abundance` only once, and its rates until `until`. {_LASTING}"

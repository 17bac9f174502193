"""Whether the rules fit their webs, each other, the form of migration and what is recorded."""

from collections import Counter
from collections.abc import Iterator, Sequence

import networkx as nx

from lattice.errors import Findings, LatticeError, suggest
from lattice.movement.settings import MOST_MOBILITY, MigrationSettings
from lattice.results.variables import (
    CATCH,
    FLOW,
    FLUXES,
    MOBILITY,
    NET_GROWTH,
    NET_MIGRATION,
    RECORD_FOR_FIGURE,
    SUITABILITY,
    TRAFFIC,
)
from lattice.scenario.explain import key_path
from lattice.scenario.schema import Scenario, zone_models
from lattice.world.community.niches import unfit_name
from lattice.world.community.webs import Community
from lattice.world.rules.zones import Units, reservoirs_of, shared_units, zone_key
from models.rule import Rule


def check_rules(scenario: Scenario, community: Community, findings: Findings) -> None:
    """Find what keeps a rule from running its web beside the others."""
    models, migration = zone_models(scenario), scenario.migration
    units = shared_units(models)
    for number, (model, web) in enumerate(zip(models, community.webs, strict=True)):
        with findings.about(zone_key(number, "model")):
            model.check(web)
            _require_shared_unit(model, units)
    smooth = all(migration.is_smooth(model.well_mixed) for model in models)
    if not (migration.by_distance or smooth):
        findings.faults += _too_mobile(migration, community.union)
    findings.faults += _producers_with_prey(community)
    findings.faults += _unfit_reservoirs(models)
    for number, model in enumerate(models):
        with findings.about(zone_key(number, "model")):
            model.check_names(community.webs)


def _require_shared_unit(model: Rule, units: Units) -> None:
    if units.counted and model.individuals_per_unit is None:
        raise LatticeError(
            "mixed rules count individuals, so this one needs `individuals_per_biomass`."
        )
    if model.is_whole and not units.counted and model.individuals_per_unit != units.scale:
        raise LatticeError("all stochastic zones need the same `individuals_per_biomass`.")


def _too_mobile(migration: MigrationSettings, web: nx.DiGraph) -> Iterator[str]:
    """Under the manuscript's form, these would send away more than a site holds."""
    form = "under the manuscript's form of migration"
    if migration.diffusion > 1:
        yield f"migration.diffusion = {migration.diffusion:g}: it must be at most 1 {form}."
    for name, mobility in web.nodes(data="mobility", default=1):
        if mobility > MOST_MOBILITY:
            key = key_path(("species", name, "mobility"))
            yield f"{key} = {mobility:g}: it must be at most {MOST_MOBILITY:g} {form}."


def _producers_with_prey(community: Community) -> Iterator[str]:
    for name, kind in community.union.nodes(data="metabolic_type"):
        if kind == "producer" and all(web.pred[name] for web in community.webs if name in web):
            yield (
                f"{key_path(('species', name, 'metabolic_type'))} is that of a producer or of "
                "detritus, but it has prey. Name a pool in web.nonliving."
            )


def _unfit_reservoirs(models: Sequence[Rule]) -> Iterator[str]:
    """Each one's name must do for its variable. The fault is that of the first zone to have it."""
    taken = {name for model in models for name in (*model.field_keys, *model.surveyed)}
    spellings = Counter(name.lower() for name in reservoirs_of(models))
    checked = set()
    for number, model in enumerate(models):
        for reservoir in model.reservoirs:
            if reservoir.name in checked:
                continue
            checked.add(reservoir.name)
            reason = unfit_name(reservoir.name, taken)
            if spellings[reservoir.name.lower()] > 1:
                reason = "another pool's name differs only in its case."
            if reason:
                key = key_path(("model", reservoir.group, reservoir.name))
                yield f"{zone_key(number, key)}: {reason}"


def check_records(scenario: Scenario, findings: Findings) -> None:
    """Find the names in `output.record` that the rules and the landscape do not offer."""
    of_rules: list[str] = []
    for model in zone_models(scenario):
        of_rules += [*model.surveyed, *(reservoir.group for reservoir in model.reservoirs)]
    by_cell = [MOBILITY, *FLUXES] if scenario.landscape.is_grid else [MOBILITY]
    known = [*dict.fromkeys(of_rules), *by_cell, CATCH, SUITABILITY, NET_GROWTH, NET_MIGRATION]
    known += [FLOW, TRAFFIC]
    refusals = _unfit_records(scenario, by_cell)
    offered = [name for name in known if name not in refusals]
    findings.faults += [
        f"output.record: {refusals.get(name) or _unknown_record(name, offered)}"
        for name in scenario.output.record
        if name not in offered
    ]


def _unknown_record(name: str, offered: list[str]) -> str:
    if record := RECORD_FOR_FIGURE.get(name):
        return f"{name!r} is a figure. Record {record!r}, from which it is drawn."
    return f"this model and landscape have no {name!r}. {suggest(name, offered)}"


def _unfit_records(scenario: Scenario, by_cell: list[str]) -> dict[str, str]:
    """The records of movement that the landscape or the form of migration lacks, and why."""
    reasons = {}
    if scenario.migration.by_distance:
        for name in by_cell:
            reasons[name] = f"the distance form of migration has no {name!r}. Leave it out."
    if not scenario.landscape.is_grid:
        reasons[TRAFFIC] = (
            f"{TRAFFIC!r} is a map of a grid, and this landscape has patches. "
            f"Record {FLOW!r}, which is the amount that moves between each pair of them."
        )
    elif not scenario.migration.by_distance:
        for name in (FLOW, TRAFFIC):
            reasons[name] = (
                f"{name!r} is for the distance form of migration. Give species a "
                "`walk_distance`, or record `flux_east` and `flux_north` of movement by cell."
            )
    return reasons

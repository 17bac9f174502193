"""Which form of migration a scenario asks for, and each species' traits under the distance form."""

from typing import Any

import networkx as nx
import numpy as np

from lattice.errors import Findings, some
from lattice.movement.by_distance.dispersal import Dispersal
from lattice.movement.settings import Allometry
from lattice.scenario.schema import Scenario, zone_models
from lattice.world.community.webs import Community
from models.foodweb.traits import FARTHEST, DispersalTraits

# Any of these asks for the distance form. So does a 0, or a sweep's control would change its form.
_MOVES = ("walk_distance", "jump_distance", "drift", "seasons")
_DISTANCE_KEYS = ("substeps", "off_map", "emigration", "food")


def settle_form(scenario: Scenario, community: Community, findings: Findings) -> Scenario:
    """The scenario with the form that it implies, and that form's defaults.

    Under the distance form, each node of the union is given all of its `DispersalTraits`.
    """
    settings, web = scenario.migration, community.union
    given = [
        key
        for key in (*DispersalTraits.model_fields, *_DISTANCE_KEYS)
        if getattr(settings, key) is not None
    ]
    of_species = (*DispersalTraits.model_fields, "seasons")
    given += [key for key in of_species if nx.get_node_attributes(web, key)]
    is_implied = settings.form is None and any(key in _MOVES for key in given)
    if not (settings.by_distance or is_implied):
        _check_cell_forms(scenario, given, findings)
        return _held_still(scenario, findings)
    for trait in DispersalTraits.model_fields:
        for name, value in _shared_values(scenario, community, trait, findings).items():
            web.nodes[name].setdefault(trait, value)
    if not settings.abiotic:
        nx.set_node_attributes(web, 0.0, "habitat_attraction")
    if not settings.biotic:
        nx.set_node_attributes(web, 0.0, "food_attraction")
    zones = [
        zone.model_copy(update={"model": zone.model and zone.model.with_unlimited_arrivals()})
        for zone in scenario.zones
    ]
    return scenario.model_copy(
        update={
            "migration": settings.model_copy(update={"form": "distance"}),
            "model": scenario.model.with_unlimited_arrivals(),
            "zones": zones,
        }
    )


def _shared_values(
    scenario: Scenario, community: Community, trait: str, findings: Findings
) -> dict[str, Any]:
    """What `[migration]` or the default gives to the species that lack a trait."""
    shared = getattr(scenario.migration, trait)
    ruled = list(zip(zone_models(scenario), community.webs, strict=True))
    values = dict.fromkeys(community.union, Dispersal._field_defaults[trait])
    takers = [name for name, traits in community.union.nodes(data=True) if trait not in traits]
    if trait in _MOVES:
        mobile = {name for model, web in ruled for name in set(web) - set(model.sessile(web))}
        takers = [name for name in takers if name in mobile]
    if shared is None:
        return values
    if not isinstance(shared, Allometry):
        return values | dict.fromkeys(takers, shared)
    masses: dict[str, float] = {}
    with findings.about("model"):
        for model, web in reversed(ruled):
            masses |= {n: m for n, m in zip(web, model.body_masses(web), strict=True) if m > 0}
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = {
            n: float(shared.scale * masses[n] ** shared.exponent) for n in takers if n in masses
        }
    if lacking := [name for name in takers if name not in masses]:
        findings.faults.append(
            f"migration.{trait} follows the body mass, which these species lack: {some(lacking)}. "
            f"Give each a `body_mass`, or a `{trait}` of its own."
        )
    if far := [name for name, distance in scaled.items() if not distance <= FARTHEST]:
        findings.faults.append(
            f"migration.{trait} comes to over {FARTHEST:,.0f} km for {some(far)}. Check the unit "
            "of `body_mass`."
        )
    return values | {name: distance for name, distance in scaled.items() if name not in far}


def _check_cell_forms(scenario: Scenario, given: list[str], findings: Findings) -> None:
    landscape = scenario.landscape
    remedy = "Give a `walk_distance`, a `jump_distance` or a `drift`."
    if scenario.migration.form:
        remedy = "Leave out migration.form."
    idle = list(dict.fromkeys(given))
    if landscape.current:
        idle.append("landscape.current")
    if idle:
        findings.notes.append(f"Only the distance form of migration reads {some(idle)}. {remedy}")
    if landscape.boundary == "open":
        findings.faults.append(f'landscape.boundary = "open" is for the distance form. {remedy}')
    if landscape.sites is not None and landscape.network is None:
        findings.notes.append(
            "Only jumps connect these patches, so nobody moves without a `jump_distance`."
        )


def _held_still(scenario: Scenario, findings: Findings) -> Scenario:
    """The scenario with no movement by cell, if one of its rules has none."""
    models, settings = zone_models(scenario), scenario.migration
    if not (still := [model.rule for model in models if not model.moves_by_cell]):
        return scenario
    remedy = "Give species a `walk_distance`, a `jump_distance` or a `drift`."
    if settings.form or settings.diffusion:
        findings.faults.append(f"migration: the {still[0]} rule has no movement by cell. {remedy}")
    elif len(still) < len(models) and settings.active:
        findings.notes.append(f"Beside the {still[0]} rule, nobody moves by cell. {remedy}")
    settings = settings.model_copy(update={"biotic": False, "abiotic": False})
    return scenario.model_copy(update={"migration": settings})

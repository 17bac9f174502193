"""Whether the rules fit their webs, each other and the form of migration."""

from lattice.errors import Findings, LatticeError, some
from lattice.movement.settings import MOST_MOBILITY, Allometry
from lattice.scenario.explain import key_path
from lattice.scenario.schema import Scenario, zone_models
from lattice.world.community.webs import Community
from lattice.world.rules.zones import shared_units, zone_key
from models.foodweb.traits import DispersalTraits, LinkTraits, Traits

# Traits that only some rules read, with the value that is as good as none.
_OPTIONAL = {
    trait: known.default
    for trait, known in (Traits.model_fields | LinkTraits.model_fields).items()
    if trait not in ("optimum", "tolerance", "mobility", *DispersalTraits.model_fields)
}


def check_rules(scenario: Scenario, community: Community, findings: Findings) -> None:
    """Whether each rule can run its web beside the others, and what none of them reads."""
    models, union = zone_models(scenario), community.union
    units = shared_units(models)
    for number, (model, web) in enumerate(zip(models, community.webs, strict=True)):
        with findings.about(zone_key(number, "model")):
            model.check(web)
            findings.notes += model.remarks(web)
            if units.counted and model.individuals_per_unit is None:
                raise LatticeError(
                    "mixed rules count individuals, so this one needs `individuals_per_biomass`."
                )
            if model.is_whole and not units.counted and model.individuals_per_unit != units.scale:
                raise LatticeError("all stochastic zones need the same `individuals_per_biomass`.")
    migration = scenario.migration
    if not (migration.by_distance or all(migration.is_smooth(m.well_mixed) for m in models)):
        advice = "it must be at most {:g} under the manuscript's form of migration."
        if (diffusion := migration.diffusion) > 1:
            findings.faults.append(f"migration.diffusion = {diffusion:g}: {advice.format(1)}")
        findings.faults += [
            f"{key_path(('species', name, 'mobility'))} = {mobility:g}: "
            + advice.format(MOST_MOBILITY)
            for name, mobility in union.nodes(data="mobility", default=1)
            if mobility > MOST_MOBILITY
        ]
    findings.faults += [
        f"{key_path(('species', name, 'metabolic_type'))} is that of a producer or of detritus, "
        "but it has prey. Name a pool in web.nonliving."
        for name, kind in union.nodes(data="metabolic_type")
        if kind == "producer" and all(web.pred[name] for web in community.webs if name in web)
    ]
    read = {trait for model in models for trait in model.traits}
    if any(isinstance(value, Allometry) for _, value in migration):
        read.add("body_mass")
    given = {
        trait
        for own in (*union.nodes.values(), *union.edges.values())
        for trait, value in own.items()
        if trait in _OPTIONAL and value not in (_OPTIONAL[trait], "producer")
    }
    if idle := [trait for trait in _OPTIONAL if trait in given - read]:
        findings.notes.append(f"These traits have no effect under this model: {some(idle)}.")

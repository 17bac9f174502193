"""Whether the bioenergetic rule's nutrients fit the rest of a scenario."""

from collections import Counter

from lattice.errors import Findings
from lattice.scenario.explain import key_path
from lattice.scenario.schema import Scenario, zone_models
from lattice.world.community.niches import unfit_name
from lattice.world.community.webs import Community
from lattice.world.rules.zones import zone_key
from models.bioenergetic.nutrients import require_producers
from models.bioenergetic.rule import Bioenergetic


def check_nutrients(scenario: Scenario, community: Community, findings: Findings) -> None:
    """Each pool's name must do for its variable, and its tables must name producers."""
    models = zone_models(scenario)
    fed = {
        n: own for n, own in enumerate(models) if isinstance(own, Bioenergetic) and own.nutrients
    }
    others = {name for model in models for name in (*model.field_keys, *model.surveyed)}
    pools = {name: number for number, own in reversed(fed.items()) for name in own.nutrients}
    spellings = Counter(name.lower() for name in pools)
    for name, number in pools.items():
        alike = "another pool's name differs only in its case." * (spellings[name.lower()] > 1)
        if reason := alike or unfit_name(name, others):
            key = zone_key(number, key_path(("model", "nutrients", name)))
            findings.faults.append(f"{key}: {reason}")
    for number, model in fed.items():
        with findings.about(zone_key(number, "model")):
            require_producers(model.nutrients, community.webs)
        if list(model.nutrients) in (["n1"], ["n2"]):
            findings.notes.append(
                f"There is only the pool {next(iter(model.nutrients))}, since a table of nutrients "
                "replaces both default pools. To keep the other, give it a table too."
            )
    if len(fed) == len(models) and scenario.landscape.capacity is not None:
        findings.notes.append(
            "landscape.capacity has no effect on producers that nutrients limit. To enrich a site, "
            "raise the `supply` in [model.nutrients.NAME]."
        )

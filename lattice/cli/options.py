"""The opening lines on the options of the bioenergetic rule."""

from collections import Counter
from collections.abc import Sequence

from lattice.errors import some
from lattice.world.rules.zones import Zone
from models.bioenergetic.rule import Bioenergetic
from models.foodweb.interactions import interactions_of


def option_facts(zones: Sequence[Zone]) -> list[tuple[str, str]]:
    """A line for each option that is on in any zone."""
    models = [zone.model for zone in zones if isinstance(zone.model, Bioenergetic)]
    links = dict.fromkeys(
        (link.kind, link.source, link.target)
        for zone in zones
        for link in interactions_of(zone.context.web)
    )
    kinds = Counter(kind for kind, _, _ in links)
    all_scaled = all(model.is_scaled for model in models)
    lists: dict[str, list[str]] = {
        "Allometry": [] if all_scaled else [model.allometry for model in models],
        "Nutrients": [name for model in models for name in model.nutrients],
        "Interactions": [f"{count:,} of {kind}" for kind, count in kinds.items()],
    }
    return [(title, some(list(dict.fromkeys(names)))) for title, names in lists.items() if names]

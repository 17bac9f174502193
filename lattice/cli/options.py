"""The opening lines on the options of the bioenergetic rule."""

from collections import Counter
from collections.abc import Sequence

from lattice.errors import some
from lattice.world.zones import Zone
from models.bioenergetic.rule import Bioenergetic
from models.foodweb.interactions import interactions_of


def option_facts(zones: Sequence[Zone]) -> list[tuple[str, str]]:
    """A line for each option that is on in any zone."""
    models = [zone.model for zone in zones if isinstance(zone.model, Bioenergetic)]
    links = dict.fromkeys(link[:3] for zone in zones for link in interactions_of(zone.context.web))
    lists: dict[str, list[str]] = {
        "Allometry": [model.allometry for model in models if not all(m.is_scaled for m in models)],
        "Nutrients": [name for model in models for name in model.nutrients],
        "Interactions": [f"{n:,} of {kind}" for kind, n in Counter(k for k, *_ in links).items()],
    }
    return [(title, some(list(dict.fromkeys(own)))) for title, own in lists.items() if own]

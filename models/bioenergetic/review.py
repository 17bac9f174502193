"""What a user should know of a web before the bioenergetic rule runs it."""

from collections.abc import Iterator

import networkx as nx

from models.bioenergetic.parameters import size_match
from models.bioenergetic.settings import BioenergeticSettings
from models.errors import listed

_POOR_MATCH = 0.01  # the L below which a Ricker web has no link


def remarks(settings: BioenergeticSettings, web: nx.DiGraph) -> Iterator[str]:
    """Each is a sentence or two."""
    yield from _missing_masses(settings, web)
    yield from _poor_matches(settings, web)
    yield from _idle_traits(settings, web)


def _missing_masses(settings: BioenergeticSettings, web: nx.DiGraph) -> Iterator[str]:
    """What stands in for a mass knows nothing of the unit of the others."""
    given, ratio = nx.get_node_attributes(web, "body_mass").values(), settings.mass_ratio
    if given and (lacking := [name for name, mass in web.nodes(data="body_mass") if mass is None]):
        taken = "1" if ratio == 1 else f"{ratio:g} to the power of their trophic level less 1"
        source = "the ratio to the smallest producer's mass" if settings.is_scaled else "mass"
        yield (
            f"These have no `body_mass`, and get {taken}, beside given masses from "
            f"{min(given):.3g} to {max(given):.3g}: {listed(lacking)}. All rates follow {source}, "
            "so give each a mass."
        )
    elif not (given or settings.is_scaled or "mass_ratio" in settings.model_fields_set):
        yield (
            f"No species has a `body_mass`, so the {settings.allometry} allometry takes each for "
            "1. Give masses, or a `mass_ratio`."
        )


def _poor_matches(settings: BioenergeticSettings, web: nx.DiGraph) -> Iterator[str]:
    """A web that was not drawn from its masses may give a consumer no prey that it can catch."""
    if settings.is_scaled:
        return
    links = zip(web.edges(data=True), size_match(settings, web), strict=True)
    fed = {eater for (_, eater, own), fit in links if fit >= _POOR_MATCH or "attack_rate" in own}
    if starved := [name for name in web if web.pred[name] and name not in fed]:
        yield (
            f"These can hardly feed, since they are far from {settings.constants.optimal_ratio:g} "
            f"times the mass of each of their prey: {listed(starved)}. Check the masses, or change "
            "`optimal_ratio` or `ricker_width` in [model.constants]."
        )


def _idle_traits(settings: BioenergeticSettings, web: nx.DiGraph) -> Iterator[str]:
    """One value for all species is meant for those to whom it applies."""
    of_consumers = ["max_consumption", "interference", "half_saturation"]
    of_consumers = ["metabolic_rate"] * (not settings.producers_respire) + of_consumers
    for trait in ("growth_rate", *of_consumers):
        given = nx.get_node_attributes(web, trait)
        for_all = len(given) == len(web) and len(set(given.values())) == 1
        idle = [
            n
            for n, value in given.items()
            if value and bool(web.pred[n]) != (trait in of_consumers)
        ]
        if idle and not for_all:
            kind = "a producer" if trait in of_consumers else "a consumer"
            yield f"`{trait}` has no effect on {kind}: {listed(idle)}."

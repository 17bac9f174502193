"""What a user should know of a web before the bioenergetic rule runs it."""

from collections.abc import Iterator

import networkx as nx

from models.bioenergetic.parameters import size_match
from models.bioenergetic.settings import BioenergeticSettings
from models.errors import listed
from models.foodweb.structure import basal_species

_POOR_MATCH = 0.01  # the L below which a Ricker web has no link


def remarks(settings: BioenergeticSettings, web: nx.DiGraph) -> Iterator[str]:
    """Remarks on the masses and the traits of a web, of a sentence or two each."""
    yield from _missing_masses(settings, web)
    yield from _poor_matches(settings, web)
    yield from _idle_traits(settings, web)


def _missing_masses(settings: BioenergeticSettings, web: nx.DiGraph) -> Iterator[str]:
    """What stands in for a mass knows nothing of the unit of the others."""
    masses = nx.get_node_attributes(web, "body_mass").values()
    lacking = [name for name, mass in web.nodes(data="body_mass") if mass is None]
    if masses and lacking:
        ratio = settings.mass_ratio
        stand_in = "1" if ratio == 1 else f"{ratio:g} to the power of their trophic level less 1"
        source = "the ratio to the smallest producer's mass" if settings.is_scaled else "mass"
        yield (
            f"These have no `body_mass`, and get {stand_in}, beside given masses from "
            f"{min(masses):.3g} to {max(masses):.3g}: {listed(lacking)}. All rates follow "
            f"{source}, so give each a mass."
        )
    elif not (masses or settings.is_scaled or "mass_ratio" in settings.model_fields_set):
        yield (
            f"No species has a `body_mass`, so the {settings.allometry} allometry takes each for "
            "1. Give masses, or a `mass_ratio`."
        )


def _poor_matches(settings: BioenergeticSettings, web: nx.DiGraph) -> Iterator[str]:
    """A web that was not drawn from its masses may give a consumer no prey that it can catch."""
    if settings.is_scaled:
        return
    links = zip(web.edges(data=True), size_match(settings, web), strict=True)
    fed = {
        eater for (_, eater, traits), fit in links if fit >= _POOR_MATCH or "attack_rate" in traits
    }
    if starved := [name for name in web if web.pred[name] and name not in fed]:
        yield (
            f"These can hardly feed, since they are far from {settings.constants.optimal_ratio:g} "
            f"times the mass of each of their prey: {listed(starved)}. Check the masses, or change "
            "`optimal_ratio` or `ricker_width` in [model.constants]."
        )


def _idle_traits(settings: BioenergeticSettings, web: nx.DiGraph) -> Iterator[str]:
    """Remarks on traits that are given to species on which they have no effect."""
    of_consumers = ["max_consumption", "interference", "half_saturation"]
    if not settings.producers_respire:
        of_consumers.insert(0, "metabolic_rate")
    producers = set(basal_species(web))
    for trait in ("growth_rate", *of_consumers):
        values = nx.get_node_attributes(web, trait)
        if len(values) == len(web) and len(set(values.values())) == 1:
            continue  # one value for all species is meant for those to whom it applies
        if trait in of_consumers:
            kind, unaffected = "a producer", producers
        else:
            kind, unaffected = "a consumer", set(web) - producers
        if idle := [name for name, value in values.items() if value and name in unaffected]:
            yield f"`{trait}` has no effect on {kind}: {listed(idle)}."

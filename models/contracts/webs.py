"""What a rule makes of a food web, before any site is known."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx

from models.foodweb.structure import basal_species
from models.foodweb.traits import trait_values
from models.state import Floats


class BalancedWeb(NamedTuple):
    """The state of a web in which all that is produced is accounted for."""

    biomass: Mapping[str, float]  #: by species, in the rule's unit
    detritus: Collection[str]  #: the species that are not alive
    tables: Mapping[str, Any]  #: what a run stores of the balance, as JSON


class WebReading:
    """But for the two checks, each of these may take for granted that the web has passed them."""

    def check(self, web: nx.DiGraph) -> None:
        """Raise a `ModelError` if the rule cannot run this web."""

    def check_names(self, webs: Sequence[nx.DiGraph]) -> None:
        """Raise a `ModelError` if a key names a species that fits none of the zones' webs."""

    def remarks(self, web: nx.DiGraph) -> Iterable[str]:
        """What the user should know before the rule runs a web."""
        return ()

    def balance(self, web: nx.DiGraph) -> BalancedWeb | None:
        """The balance from which the rule takes its rates, if it has one."""
        return None

    def trophic_levels(self, web: nx.DiGraph) -> dict[str, float]:
        """The levels that it knows better than the web's links alone tell."""
        return {}

    def body_masses(self, web: nx.DiGraph) -> Floats:
        """Each species' mass, as given or as the rule works it out. It is NaN if there is none."""
        return trait_values(web, "body_mass")

    def fished(self, web: nx.DiGraph) -> Collection[str]:
        """The species of which the rule itself takes a catch, without any harvest."""
        return ()

    def sessile(self, web: nx.DiGraph) -> Collection[str]:
        """The species that migrate only if they themselves are given a distance."""
        return ()

    def affected(self, web: nx.DiGraph, multiplier: str) -> Collection[str]:
        """The species for which a disturbance's multiplier means something."""
        if multiplier == "predation":
            return {name for name, predators in web.out_degree if predators}
        if multiplier == "natural_death":
            return set(web) - set(basal_species(web))
        if multiplier == "capacity":
            return basal_species(web)
        if multiplier in ("mobility", "connectivity"):
            return set(web) - set(self.sessile(web))
        return set(web)

"""The bioenergetic rule."""

from collections.abc import Collection, Iterable, Iterator
from typing import ClassVar

import networkx as nx
import numpy as np

from models.bioenergetic.parameters import body_masses, link_fluxes, parameters
from models.bioenergetic.settings import BioenergeticSettings
from models.errors import listed
from models.habitat import Habitat
from models.rule import YEAR, BoundRule, Context
from models.state import Floats


class Bioenergetic(BioenergeticSettings):
    """The keys, with what the rest of the program asks of a rule."""

    default_capacity: ClassVar = 1.0
    default_start: ClassVar = (0.05, 1.0)
    hands_over: ClassVar = ("preference", "mobility", "hunger")
    reads_suitability: ClassVar = True

    @property
    def unit(self) -> tuple[str, str]:
        return ("biomass", "1")

    @property
    def label(self) -> str:
        return f"{self.rule}, {self.scheme}"

    @property
    def traits(self) -> Collection[str]:
        rates = ("growth_rate", "metabolic_rate", "max_consumption", "interference")
        feeding = ["half_saturation", "efficiency"]
        classical = self.functional_response == "classical"
        feeding += ["attack_rate", "handling_time"] if classical else ["preference"]
        return ("body_mass", "metabolic_type", "background_death", *rates, *feeding)

    @property
    def reads_temperature(self) -> bool:
        return bool(self.activation_energy.growth or self.activation_energy.metabolism)

    def duration(self, step_seconds: float) -> float:
        return self.dt

    def check(self, web: nx.DiGraph) -> None:
        parameters(self, web)

    def remarks(self, web: nx.DiGraph) -> Iterable[str]:
        yield from _missing_masses(web, self.mass_ratio)
        yield from _idle_traits(web)

    def body_masses(self, web: nx.DiGraph) -> Floats:
        return (
            super().body_masses(web) if self.mass_ratio == 1 else body_masses(web, self.mass_ratio)
        )

    def invasion_rates(self, context: Context) -> Floats:
        """A producer's r. A consumer's depends on its food."""
        growth = parameters(self, context.web).growth
        return np.where(growth > 0, growth * self.dt * YEAR / context.step_seconds, np.nan)

    def least_present(self, consumer: bool, balanced: float) -> float:
        return 0.0 if self.is_whole else self.extinction_threshold

    def bind(self, context: Context, habitat: Habitat) -> BoundRule:
        from models.bioenergetic.kernels import equations  # imports Numba
        from models.ode.integrators import EventIntegrator, Integrator

        given = (equations(self, context, habitat), self, context, habitat)
        return EventIntegrator(*given, self.leap) if self.is_whole else Integrator(*given)

    def fluxes(self, context: Context, habitat: Habitat, abundance: Floats) -> Floats:
        return link_fluxes(self, context.web, habitat, abundance / context.scale) * context.scale


def _missing_masses(web: nx.DiGraph, ratio: float) -> Iterator[str]:
    """What stands in for a mass knows nothing of the unit of the others."""
    given = nx.get_node_attributes(web, "body_mass").values()
    if given and (lacking := [name for name, mass in web.nodes(data="body_mass") if mass is None]):
        taken = "1" if ratio == 1 else f"{ratio:g} to the power of their trophic level less 1"
        yield (
            f"These have no `body_mass`, and get {taken}, beside given masses from "
            f"{min(given):.3g} to {max(given):.3g}: {listed(lacking)}. All rates follow the ratio "
            "to the smallest producer's mass, so give each a mass."
        )


def _idle_traits(web: nx.DiGraph) -> Iterator[str]:
    """One value for all species is meant for those to whom it applies."""
    of_consumers = ("metabolic_rate", "max_consumption", "interference", "half_saturation")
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

"""The bioenergetic rule."""

from collections.abc import Collection
from typing import ClassVar

import networkx as nx
import numpy as np

from models.bioenergetic.parameters import body_masses, link_fluxes, parameters
from models.bioenergetic.settings import BioenergeticSettings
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
        return ("background_death", *rates, *feeding)

    @property
    def reads_temperature(self) -> bool:
        return bool(self.activation_energy.growth or self.activation_energy.metabolism)

    def duration(self, step_seconds: float) -> float:
        return self.dt

    def check(self, web: nx.DiGraph) -> None:
        parameters(self, web)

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

"""The consumer-resource rule."""

from collections.abc import Collection
from typing import Any, ClassVar

import networkx as nx
import numpy as np

from models.consumer_resource.rates import GROWTH_FORMS, link_rates, rates_of
from models.consumer_resource.settings import HARVEST, RESOURCE_GROWTH, ConsumerResourceSettings
from models.consumer_resource.settling import herbivore_settling
from models.consumer_resource.steady import steady_densities
from models.context import YEAR_SECONDS, Context
from models.contracts.dynamics import BoundRule
from models.contracts.moving import Settling
from models.contracts.needs import FieldKey
from models.errors import ModelError
from models.foodweb.structure import basal_species, link_ends
from models.habitat import BIRTH, CAPACITY, Habitat
from models.ode.rule import OdeRule
from models.state import Floats


class ConsumerResource(ConsumerResourceSettings, OdeRule):
    """The keys, with what the rest of the program asks of a rule."""

    default_capacity: ClassVar = 23_000.0
    default_start: ClassVar = None
    settles: ClassVar = True
    in_tonnes_per_km2: ClassVar = True

    @property
    def field_keys(self) -> dict[str, FieldKey]:
        meanings = {
            "resource_growth": "growth rate of the resource",
            "harvest": "harvest rate at the reference mass",
        }
        return {
            key: FieldKey((key,), getattr(self, key), meaning, "s-1")
            for key, meaning in meanings.items()
        }

    @property
    def unit(self) -> tuple[str, str]:
        return ("g/m²", "g m-2")

    @property
    def label(self) -> str:
        return f"{self.rule}, {self.growth} growth"

    @property
    def traits(self) -> Collection[str]:
        return ("body_mass",)

    def duration(self, step_seconds: float) -> float:
        return step_seconds / YEAR_SECONDS

    def invasion_rates(self, context: Context) -> Floats:
        """A herbivore's λ φ, on a resource at its capacity."""
        rates = super().invasion_rates(context)
        fed = 1 / sum(GROWTH_FORMS[self.growth])
        reproduction = link_rates(self, context.web).reproduction.ravel()
        rates[link_ends(context.web)[1]] = reproduction * fed * YEAR_SECONDS
        return rates

    def settling(self, context: Context, habitat: Habitat) -> Settling:
        return herbivore_settling(self, context, habitat)

    def least_present(self, consumer: bool, balanced: Any) -> Any:
        return self.extinction_threshold if consumer else 0.0

    def fished(self, web: nx.DiGraph) -> Collection[str]:
        return [name for name, prey in web.in_degree if prey]  # a process may set `harvest` later

    def sessile(self, web: nx.DiGraph) -> Collection[str]:
        return basal_species(web)

    def affected(self, web: nx.DiGraph, multiplier: str) -> Collection[str]:
        if multiplier == "predation":
            hunted = self.predation or self.harvest != 0
            return super().affected(web, "natural_death") if hunted else ()
        return super().affected(web, multiplier)

    def check(self, web: nx.DiGraph) -> None:
        faults = []
        for name, mass in web.nodes(data="body_mass"):
            if not (food := list(web.pred[name])):
                continue
            if len(food) > 1 or web.pred[food[0]]:
                faults.append(
                    f"{name!r} eats {', '.join(food[:5])}. Under this rule each consumer eats "
                    "exactly one resource, which eats nothing; predators come in by `predation`."
                )
            elif mass is None:
                faults.append(f"{name!r} needs a `body_mass`, in grams.")
            else:
                try:
                    rates_of(np.array([mass]), self)
                except ModelError as error:
                    faults.append(f"{name!r}: {error}")
        if faults:
            raise ModelError(*faults[:10])

    def numbers(self, context: Context) -> Any:
        from models.consumer_resource.kernels import equations  # imports Numba

        return equations(self, context)

    def bind(self, context: Context, habitat: Habitat) -> BoundRule:
        from models.ode.integrators import Integrator  # imports Numba

        return Integrator(self.numbers_in(context), self, context, habitat)

    def resting_state(self, context: Context, habitat: Habitat) -> Floats:
        """Each pair's steady state. Herbivores that share a resource start at equal parts of it."""
        resource, consumer = link_ends(context.web)
        rates = link_rates(self, context.web)
        k = habitat.capacity / context.scale
        mortality = rates.survivorship + rates.predation_load / np.maximum(k, 1e-100)
        mortality += rates.harvest_share * habitat.fields[HARVEST]
        alpha = habitat.fields[RESOURCE_GROWTH]
        food, herbivores = steady_densities(rates, self.growth, alpha, k, mortality)
        part = 1 / np.bincount(resource)[resource, None]
        state = np.repeat(k, len(context.web), axis=0)
        state[resource] = 0
        np.add.at(state, resource, food * part)
        state[consumer] = herbivores * part
        return state * context.scale

    def fluxes(self, context: Context, habitat: Habitat, abundance: Floats) -> Floats:
        """λ φ(R) C, in a year."""
        resource, consumer = link_ends(context.web)
        base, bend = GROWTH_FORMS[self.growth]
        k = habitat.capacity * habitat.factor(CAPACITY)[resource]
        food = abundance[resource]
        fed = np.divide(food, base * k + bend * food, out=np.zeros_like(food), where=k > 0)
        birth = link_rates(self, context.web).reproduction * habitat.factor(BIRTH)[consumer]
        return YEAR_SECONDS * birth * fed * abundance[consumer]

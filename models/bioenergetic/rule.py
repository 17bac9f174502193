"""The bioenergetic rule."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, ClassVar

import networkx as nx
import numpy as np

from models.bioenergetic.allometries import ALLOMETRIES, AllometricConstants
from models.bioenergetic.fluxes import link_fluxes
from models.bioenergetic.nutrients import nutrient_fields, require_producers, starting_levels
from models.bioenergetic.parameters import body_masses, parameters
from models.bioenergetic.review import remarks
from models.bioenergetic.settings import SCALED_KEYS, BioenergeticSettings
from models.bioenergetic.settling import bioenergetic_settling
from models.context import YEAR_SECONDS, Context
from models.contracts.dynamics import BoundRule, ModelTime
from models.contracts.moving import Settling
from models.contracts.needs import FieldKey, Reservoir
from models.foodweb.interactions import INTERACTIONS
from models.habitat import Habitat
from models.ode.rule import OdeRule
from models.state import Floats


class Bioenergetic(BioenergeticSettings, OdeRule):
    """The keys, with what the rest of the program asks of a rule."""

    default_start: ClassVar = (0.05, 1.0)
    hands_over: ClassVar = ("preference", "mobility", "hunger")
    settles: ClassVar = True
    reads_suitability: ClassVar = True
    shared_keys: ClassVar = (*OdeRule.shared_keys, "leap")

    @classmethod
    def in_zone(cls, shared: Mapping[str, Any], of_zone: Mapping[str, Any]) -> dict[str, Any]:
        """Constants and pools are handed down key by key, unless they would make no sense."""
        keys = dict(shared)
        if of_zone.get("allometry") not in (None, shared.get("allometry", "scaled")):
            foreign = ("constants", "functional_response", *SCALED_KEYS)
            keys = {key: value for key, value in keys.items() if key not in foreign}
        keys |= dict(of_zone) | {
            key: _merged(keys[key], of_zone[key], depth)
            for key, depth in (("constants", 1), ("nutrients", 2))
            if key in keys and key in of_zone
        }
        allometry = ALLOMETRIES.get(str(keys.get("allometry")))
        productivity = ((allometry.keys if allometry else {}) | keys).get("productivity")
        if productivity != "nutrients" and "nutrients" not in of_zone:
            keys.pop("nutrients", None)
        return keys

    @property
    def default_capacity(self) -> float:
        return 1.0 if self.is_scaled else ALLOMETRIES[self.allometry].capacity

    @property
    def unused_keys(self) -> Collection[str]:
        unused = ["constants"] if self.is_scaled else [*SCALED_KEYS]
        unused += {"allometry", "a_producer", "thermal_peak"} - self.model_fields_set
        if "thermal_peak" in unused:
            unused.append("deactivation_energy")
        if not self.nutrients:
            unused.append("nutrients")
        return unused

    @property
    def reservoirs(self) -> Sequence[Reservoir]:
        return [
            Reservoir(name, "nutrients", f"the nutrient {name}", "1", pool.initial is not None)
            for name, pool in self.nutrients.items()
        ]

    @property
    def field_keys(self) -> dict[str, FieldKey]:
        return nutrient_fields(self.nutrients)

    @property
    def unit(self) -> tuple[str, str]:
        return ("biomass", "1")

    @property
    def label(self) -> str:
        return f"{self.rule}, {self.scheme}"

    @property
    def traits(self) -> Collection[str]:
        read = ["body_mass", "background_death", "growth_rate", "metabolic_rate", "interference"]
        classical = self.functional_response == "classical"
        read += ["attack_rate", "handling_time"] if classical else ["preference"]
        scaled = ["metabolic_type", "max_consumption", "half_saturation"]
        return [*read, "efficiency", INTERACTIONS, *(scaled if self.is_scaled else ["preference"])]

    @property
    def reads_temperature(self) -> bool:
        return any(energy for _, energy in self.activation_energy)

    @property
    def expects_temperature(self) -> bool:
        given = self.activation_energy.model_fields_set | self.thermal_peak.model_fields_set
        return any(getattr(self.activation_energy, rate) for rate in given)

    @property
    def idle_capacity_remark(self) -> str | None:
        if not self.nutrients:
            return None
        return (
            "landscape.capacity has no effect on producers that nutrients limit. To enrich a site, "
            "raise the `supply` in [model.nutrients.NAME]."
        )

    def duration(self, step_seconds: float) -> float:
        return self.dt

    @property
    def model_time(self) -> ModelTime:
        whose = "the smallest producer" if self.is_scaled else "a producer of mass 1"
        meaning = f"the growth rate of {whose} in a step"
        if self.allometry == "binzer":
            return ModelTime("dt", meaning, self.constants.time_unit, 'allometry = "binzer"')
        return ModelTime("dt", meaning)

    def check(self, web: nx.DiGraph) -> None:
        parameters(self, web)

    def check_names(self, webs: Sequence[nx.DiGraph]) -> None:
        if self.nutrients:
            require_producers(self.nutrients, webs)

    def remarks(self, web: nx.DiGraph) -> Iterable[str]:
        yield from remarks(self, web)
        if list(self.nutrients) in (["n1"], ["n2"]):
            yield (
                f"There is only the pool {next(iter(self.nutrients))}, since a table of nutrients "
                "replaces both default pools. To keep the other, give it a table too."
            )

    def body_masses(self, web: nx.DiGraph) -> Floats:
        if self.mass_ratio == 1:
            return super().body_masses(web)
        return body_masses(web, self.mass_ratio)

    def affected(self, web: nx.DiGraph, multiplier: str) -> Collection[str]:
        if multiplier == "natural_death" and self.producers_respire:
            return set(web)
        if multiplier == "capacity" and self.nutrients:
            return ()
        return super().affected(web, multiplier)

    def invasion_rates(self, context: Context) -> Floats:
        """A producer's r − x. A consumer's depends on its food."""
        rates = parameters(self, context.web)
        growth = rates.growth - rates.metabolism
        return np.where(growth > 0, growth * self.dt * YEAR_SECONDS / context.step_seconds, np.nan)

    def settling(self, context: Context, habitat: Habitat) -> Settling:
        return bioenergetic_settling(self, context, habitat)

    def least_present(self, consumer: bool, balanced: Any) -> Any:
        return 0.0 if self.is_whole else self.extinction_threshold

    @property
    def keys_at_once(self) -> Collection[str]:
        keys = ["mass_ratio", "e_herbivore", "e_carnivore", "hill", "interference", "competition"]
        keys += ["stress", "extinction_threshold", *SCALED_KEYS]
        laws = set(AllometricConstants.model_fields) - {"time_unit"}  # which may set `dt`
        return [*keys, *(f"constants.{law}" for law in laws)]

    def traits_at_once(self, web: nx.DiGraph) -> Collection[str]:
        return self.traits

    def numbers(self, context: Context) -> Any:
        from models.bioenergetic.kernels import equations  # imports Numba

        return equations(self, context)

    def joined(self, of_members: Sequence[Any]) -> Any:
        from models.bioenergetic.drawn_webs import on_one_web  # imports Numba

        return super().joined(on_one_web(of_members))

    def bind(self, context: Context, habitat: Habitat) -> BoundRule:
        from models.ode.integrators import EventIntegrator, Integrator  # imports Numba

        system = self.numbers_in(context)
        if not len(habitat.temperature):
            system = system._replace(model=system.model._replace(warm_feeding=None))
        if self.is_whole:
            return EventIntegrator(system, self, context, habitat, self.leap)
        levels = starting_levels(self.nutrients, habitat.fields)
        return Integrator(system, self, context, habitat, levels)

    def fluxes(self, context: Context, habitat: Habitat, abundance: Floats) -> Floats:
        return link_fluxes(self, context.web, habitat, abundance / context.scale) * context.scale


def _merged(shared: Any, of_zone: Any, depth: int) -> Any:
    """A zone's keys over the `shared` ones, through so many levels of tables."""
    if not (depth and isinstance(shared, dict) and isinstance(of_zone, dict)):
        return of_zone
    return shared | {
        key: _merged(shared.get(key), value, depth - 1) for key, value in of_zone.items()
    }

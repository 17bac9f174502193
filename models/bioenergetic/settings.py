"""The `[model]` table of the bioenergetic rule. Defaults are those of Brose et al. (2006)."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from models.bioenergetic.allometries import ALLOMETRIES, AllometricConstants
from models.bioenergetic.nutrients import MOST_POOLS, NutrientSettings
from models.bioenergetic.temperature import ActivationEnergy, ThermalPeak, responses
from models.ode.settings import OdeSettings
from models.state import Floats

#: The keys that only the scaled allometry has.
SCALED_KEYS = (
    *("a_invertebrate", "a_vertebrate", "a_producer", "y_invertebrate", "y_vertebrate"),
    *("half_saturation", "classical_rates"),
)
_A_PRODUCER = 0.138  # with nutrients, where nothing else would limit a producer that nobody eats


def _one_or_each(value: Any) -> Any:
    each = value.values() if isinstance(value, dict) else value
    numbers = each if isinstance(value, dict | list) else [value]
    if not all(type(number) in (int, float) and 0 <= number < 1e100 for number in numbers):
        raise ValueError("use a number from 0, a list with one a species, or a table by species")
    return value


class BioenergeticSettings(OdeSettings):
    """Time is in growth times: of the smallest producer, or unscaled of one whose mass is 1."""

    rule: Literal["bioenergetic"] = "bioenergetic"
    scheme: Literal["ode", "stochastic"] = "ode"
    dt: float = Field(1.0, gt=0)  #: the length of a step
    allometry: Literal["scaled", "binzer", "schneider"] = "scaled"
    constants: AllometricConstants = AllometricConstants()
    functional_response: Literal["bioenergetic", "classical"] = "bioenergetic"
    classical_rates: Literal["constant", "allometric"] = "constant"
    mass_ratio: float = Field(1.0, gt=0)  #: Z, of a consumer to the level below
    a_invertebrate: float = Field(0.314, gt=0)  #: a_x / a_r
    a_vertebrate: float = Field(0.88, gt=0)
    a_producer: float | None = Field(None, ge=0)
    y_invertebrate: float = Field(8.0, gt=0)  #: a_y / a_x
    y_vertebrate: float = Field(4.0, gt=0)
    e_herbivore: float = Field(0.45, gt=0, le=1)  #: the share of a producer that is assimilated
    e_carnivore: float = Field(0.85, gt=0, le=1)
    half_saturation: float = Field(0.5, gt=0)  #: B0, in biomass
    hill: float = Field(1.0, ge=1)  #: h
    interference: Annotated[Any, PlainValidator(_one_or_each)] = 0.0  #: c, per unit of biomass
    productivity: Literal["species", "system", "competitive", "nutrients"] = "species"
    competition: float = Field(1.0, ge=0)  #: of other producers, beside a producer's own 1
    nutrients: dict[str, NutrientSettings] = Field(default_factory=dict, max_length=MOST_POOLS)
    activation_energy: ActivationEnergy = ActivationEnergy()
    thermal_peak: ThermalPeak = ThermalPeak()
    deactivation_energy: float = Field(1.15, gt=0, le=20)  #: E_d in eV, beyond a peak
    stress: float = Field(0.1, ge=0)  #: the death rate that a wholly unsuitable site adds
    extinction_threshold: float = Field(1e-6, ge=0)  #: in biomass
    #: For `stochastic`: the share of a population that may turn over in one leap. 0 is exact.
    leap: float = Field(0.03, ge=0, le=0.2)

    @model_validator(mode="after")
    def _complete(self) -> "BioenergeticSettings":
        """Fill in what the options imply, and refuse those that do not go together."""
        # The tables are copied, since their defaults are shared.
        energies, peaks = self.activation_energy.model_copy(), self.thermal_peak.model_copy()
        self.__dict__.update(activation_energy=energies, thermal_peak=peaks)
        if allometry := ALLOMETRIES.get(self.allometry):
            self.assume(**allometry.keys)
            self.__dict__.update(constants=allometry.completed(self.constants))
            energies.assume(**allometry.energies)
        if energies.grazing is None:
            energies.assume(grazing=energies.attack)
            peaks.assume(grazing=peaks.attack)
        if self.productivity == "nutrients":
            self.assume(a_producer=_A_PRODUCER if self.is_scaled else None)
            if not self.nutrients:
                self.__dict__.update(nutrients=dict.fromkeys(("n1", "n2"), NutrientSettings()))
        if conflict := next(self._conflicts(), None):
            raise ValueError(conflict)
        return self

    def _conflicts(self) -> Iterator[str]:
        given, allometry = self.model_fields_set, f'allometry = "{self.allometry}"'
        if self.is_whole and self.nutrients:
            yield 'scheme = "stochastic" cannot have nutrients. Set productivity = "species"'
        if self.is_whole and self.individuals_per_biomass is None:
            yield 'scheme = "stochastic" needs `individuals_per_biomass`, such as 1000'
        if self.nutrients and self.productivity != "nutrients":
            yield 'a table of `nutrients` needs productivity = "nutrients"'
        if self.is_scaled and self.constants.model_fields_set:
            yield '`constants` are for allometry = "binzer" or "schneider"'
        foreign = [key for key in SCALED_KEYS if key in given]
        if foreign and not self.is_scaled:
            yield (
                f"`{foreign[0]}` means nothing under {allometry}. Its rates are set in "
                "[model.constants]"
            )
        if not self.is_scaled and self.functional_response != "classical":
            yield f"{allometry} has the classical response. Leave out `functional_response`"
        for rate in (rate for rate, peak in self.thermal_peak if peak is not None):
            energy = getattr(self.activation_energy, rate) or 0
            if not 0 < energy < self.deactivation_energy:
                yield (
                    f"thermal_peak.{rate} needs an activation_energy.{rate} between 0 and the "
                    f"`deactivation_energy`, {self.deactivation_energy:g}, and it is {energy:g}"
                )

    @property
    def is_whole(self) -> bool:
        return self.scheme == "stochastic"

    @property
    def is_scaled(self) -> bool:
        """Whether rates are relative to those of the smallest producer."""
        return self.allometry == "scaled"

    @property
    def producers_respire(self) -> bool:
        rate = self.a_producer if self.is_scaled else self.constants.producer_metabolism
        return rate is not None and bool(np.any(rate))

    @property
    def thermal_responses(self) -> Floats:
        return responses(self.activation_energy, self.thermal_peak, self.deactivation_energy)

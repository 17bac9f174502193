"""The `[model]` table of the bioenergetic rule. Defaults are those of Brose et al. (2006)."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, model_validator

from models.ode.settings import OdeSettings
from models.record import Record


class ActivationEnergy(Record):
    """E in eV, for the factor exp(E (T − T0) / (k T T0)) with T0 at 20 °C."""

    growth: float = Field(0.0, ge=-5, le=5)
    metabolism: float = Field(0.0, ge=-5, le=5)


def _one_or_each(value: Any) -> Any:
    each = value.values() if isinstance(value, dict) else value
    numbers = each if isinstance(value, dict | list) else [value]
    if not all(type(number) in (int, float) and 0 <= number < 1e100 for number in numbers):
        raise ValueError("use a number from 0, a list with one a species, or a table by species")
    return value


class BioenergeticSettings(OdeSettings):
    """Time is in units of the smallest producer's growth time."""

    rule: Literal["bioenergetic"] = "bioenergetic"
    scheme: Literal["ode", "stochastic"] = "ode"
    dt: float = Field(1.0, gt=0)  #: the length of a step
    functional_response: Literal["bioenergetic", "classical"] = "bioenergetic"
    classical_rates: Literal["constant", "allometric"] = "constant"
    mass_ratio: float = Field(1.0, gt=0)  #: Z, of a consumer to the level below
    a_invertebrate: float = Field(0.314, gt=0)  #: a_x / a_r
    a_vertebrate: float = Field(0.88, gt=0)
    y_invertebrate: float = Field(8.0, gt=0)  #: a_y / a_x
    y_vertebrate: float = Field(4.0, gt=0)
    e_herbivore: float = Field(0.45, gt=0, le=1)  #: the share of a producer that is assimilated
    e_carnivore: float = Field(0.85, gt=0, le=1)
    half_saturation: float = Field(0.5, gt=0)  #: B0, in biomass
    hill: float = Field(1.0, ge=1)  #: h
    interference: Annotated[Any, PlainValidator(_one_or_each)] = 0.0  #: c, per unit of biomass
    productivity: Literal["species", "system", "competitive"] = "species"
    competition: float = Field(1.0, ge=0)  #: of other producers, beside a producer's own 1
    activation_energy: ActivationEnergy = ActivationEnergy()
    stress: float = Field(0.1, ge=0)  #: the death rate that a wholly unsuitable site adds
    extinction_threshold: float = Field(1e-6, ge=0)  #: in biomass
    #: For `stochastic`: the share of a population that may turn over in one leap. 0 is exact.
    leap: float = Field(0.03, ge=0, le=0.2)

    @model_validator(mode="after")
    def _check(self) -> "BioenergeticSettings":
        if self.is_whole and self.individuals_per_biomass is None:
            raise ValueError('scheme = "stochastic" needs `individuals_per_biomass`, such as 1000')
        return self

    @property
    def is_whole(self) -> bool:
        return self.scheme == "stochastic"

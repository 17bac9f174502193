"""The `[model]` table of the consumer-resource rule."""

from typing import Any, Literal

from pydantic import Field

from models.consumer_resource.constants import Constants
from models.ode.settings import OdeSettings

#: The rows of `Habitat.fields`.
RESOURCE_GROWTH, HARVEST = range(2)


class ConsumerResourceSettings(OdeSettings):
    """Grams, square metres and seconds. The three further mortalities are off by default."""

    rule: Literal["consumer-resource"] = "consumer-resource"
    growth: Literal["linear", "saturating", "proportional"] = "linear"
    yield_form: Literal["mass", "energetic"] = "mass"
    resource_growth: Any = 9.45e-9  #: α, /s
    survivorship: bool = False
    cohort_multiplier: float = Field(1.0, ge=0)  #: of q0
    actuarial_multiplier: float = Field(1.0, ge=0)  #: of qa
    predation: float = Field(0.0, ge=0)  #: w: 1 for a specialist, 0.37 for a generalist
    harvest: Any = 0.0  #: ξ0, /s
    harvest_exponent: float = 0.0  #: s
    harvest_reference_mass: float = Field(1e5, gt=0)  #: g
    extinction_threshold: float = Field(1e-12, ge=0)  #: g/m², for consumers
    constants: Constants = Constants()

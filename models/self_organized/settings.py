"""The `[model]` table of the self-organized rule."""

from typing import Literal

from pydantic import Field

from models.contracts.keys import Keys

#: Added to CC before it is rounded down, so that a sum such as ⅓ + ⅔ makes a whole individual.
CAPACITY_SLACK = 1e-9


class SelfOrganizedSettings(Keys):
    """No rate is a parameter: all follow from a site's counts."""

    rule: Literal["self-organized"] = "self-organized"
    scheme: Literal["binomial", "mean-field", "individual", "reference"] = "binomial"
    #: Whether NDp has the factor 1 − threat, as in the manuscript. `reference` never has it.
    natural_death_safety: bool = True
    #: Probability of death, per step, that a wholly unsuitable site adds. Not in the manuscript.
    stress: float = Field(0.1, ge=0)
    #: Individuals below which a shrinking `mean-field` population becomes 0.
    extinction_threshold: float = Field(1e-9, ge=0)
    #: Probability of death, per step, of an individual beyond CC. Not in the manuscript. It is 0
    #: unless it is given, or arrivals have no limit.
    surplus_death: float | None = Field(None, ge=0, le=1)

    @property
    def safety(self) -> bool:
        """Whether NDp has the factor 1 − threat in this scheme."""
        return self.natural_death_safety and self.scheme != "reference"

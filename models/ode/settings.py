"""The keys that every rule of differential equations has."""

from pydantic import Field

from models.contracts.keys import Keys

#: A larger web is only ever integrated explicitly: its matrices would take 128 bytes a pair.
MOST_STIFF_SPECIES = 1000


class OdeSettings(Keys):
    """The integrator's tolerances, and the link from biomass to individuals."""

    rtol: float = Field(1e-6, ge=1e-13, le=1e-2)
    atol: float = Field(1e-12, ge=0)
    #: Ω. Needed for whole individuals, and beside another rule.
    individuals_per_biomass: float | None = Field(None, gt=0, le=1e12)

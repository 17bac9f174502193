"""The `[migration]` table."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from lattice.limits import MAX_SUBSTEPS
from models.foodweb.traits import FARTHEST, DispersalTraits
from models.record import Record

#: Under the manuscript's form λ is at most ½, so that a larger multiplier would send more than all.
MOST_MOBILITY = 2.0


class Allometry(Record):
    """A distance in km of scale · body_mass^exponent."""

    scale: float = Field(ge=0)
    exponent: float


def _distance(value: Any) -> Any:
    if isinstance(value, dict):
        return Allometry(**value)
    if type(value) not in (int, float) or not 0 <= value <= FARTHEST:
        raise ValueError(f"use km from 0 to {FARTHEST:,.0f}, or {{ scale = a, exponent = b }}")
    return float(value)


class MigrationSettings(DispersalTraits):
    """Who moves, and how often. Its traits are those of the species that lack their own."""

    biotic: bool = True
    abiotic: bool = True
    diffusion: float = Field(0.0, ge=0)
    limit: bool = True
    every: int = Field(1, ge=1)
    abiotic_fitness: Literal["distance", "signed"] = "distance"
    #: By default `distance` if a walk, a jump or a drift is given. Otherwise it is smooth at
    #: well-mixed sites, and as in the manuscript at the others.
    form: Literal["manuscript", "smooth", "distance"] | None = None
    walk_distance: Annotated[Any, PlainValidator(_distance)] = None
    jump_distance: Annotated[Any, PlainValidator(_distance)] = None
    substeps: int | None = Field(None, ge=1, le=MAX_SUBSTEPS)
    off_map: Literal["stay", "die"] | None = None
    emigration: Literal["constant", "growth"] | None = None
    food: Literal["share", "amount"] | None = None

    @property
    def by_distance(self) -> bool:
        return self.form == "distance"

    @property
    def active(self) -> bool:
        """Whether anything is switched on."""
        return self.by_distance or self.biotic or self.abiotic or self.diffusion > 0

    def is_smooth(self, well_mixed: bool) -> bool:
        """Whether migrants leave such a site by the smooth form."""
        return well_mixed if self.form is None else self.form == "smooth"

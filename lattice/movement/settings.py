"""The `[migration]` table."""

from typing import Literal

from pydantic import Field

from models.record import Record

#: Under the manuscript's form λ is at most ½, so that a larger multiplier would send more than all.
MOST_MOBILITY = 2.0


class MigrationSettings(Record):
    """Who moves, and how often."""

    biotic: bool = True
    abiotic: bool = True
    diffusion: float = Field(0.0, ge=0)
    limit: bool = True
    every: int = Field(1, ge=1)
    abiotic_fitness: Literal["distance", "signed"] = "distance"
    #: By default smooth at well-mixed sites, and as in the manuscript at the others.
    form: Literal["manuscript", "smooth"] | None = None

    @property
    def active(self) -> bool:
        """Whether anything is switched on."""
        return self.biotic or self.abiotic or self.diffusion > 0

    def is_smooth(self, well_mixed: bool) -> bool:
        """Whether migrants leave such a site by the smooth form."""
        return well_mixed if self.form is None else self.form == "smooth"

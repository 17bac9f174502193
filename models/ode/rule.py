"""What all rules of differential equations tell the rest of the program."""

from typing import ClassVar

import networkx as nx

from models.ode.settings import MOST_STIFF_SPECIES, OdeSettings
from models.rule import Rule
from models.state import LANES

_SLOPE_BYTES = 24e3  # a species' slopes and terms in one block of sites


class OdeRule(OdeSettings, Rule):
    """Its sites are well mixed, and its integrators take the harvests."""

    well_mixed: ClassVar = True
    integrates_harvests: ClassVar = True
    shared_keys: ClassVar[tuple[str, ...]] = ("rtol", "atol", "individuals_per_biomass")

    @property
    def is_whole(self) -> bool:
        return False

    @property
    def individuals_per_unit(self) -> float | None:
        return self.individuals_per_biomass

    def bytes_needed(self, web: nx.DiGraph, threads: int) -> float:
        """Each thread has slopes, and for stiff sites a matrix in each lane."""
        rows = len(web) + len(self.reservoirs)
        matrices = 8 * LANES * rows**2 if rows <= MOST_STIFF_SPECIES else 0
        return threads * (rows * _SLOPE_BYTES + matrices)

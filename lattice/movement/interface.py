"""The contract between the engine and a form of movement."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from lattice.space.landscape import Landscape
from models.state import Floats, Populations, Share

#: A less suitable site repels no more than this one.
LEAST_SUITABILITY = 1e-6


class Movers(NamedTuple):
    """Who moves, and among which sites. It holds for a whole run."""

    web: nx.DiGraph  #: its nodes carry their traits
    landscape: Landscape
    seed: int
    whole: NDArray[np.bool_]  #: by site: whether it holds whole individuals
    well_mixed: NDArray[np.bool_]  #: by site: whether it admits any number of arrivals
    duration: Floats  #: by site: the length of a step in its rule's unit of time
    years: float = 1.0  #: in a step
    weight: Floats | None = None  #: by site: the amount in a unit of abundance, if that is not 1
    start: Floats = np.zeros((0, 0))  #: the state at step 0. It is live, so copy what you need
    directions: bool = False  #: whether to tally which way the migrants went
    #: The species that prefer sites by their whole suitability, and not by the one environment.
    wide_niches: frozenset[int] = frozenset()
    threads: int = 1  #: that `share` will have


class SpeciesMaps(NamedTuple):
    """Species s meets the values `rows[row_of_species[s]]` at the sites."""

    rows: list[Floats]
    row_of_species: NDArray[np.uint32]


class Surroundings(NamedTuple):
    """What movers meet in a step. A part that has not changed is the same object as before."""

    environment: Floats | None  #: by site
    mobility: SpeciesMaps  #: multipliers of the species' own; row 0 is all ones
    connectivity: SpeciesMaps  #: from 0 to 1
    current: tuple[Floats, Floats] | None = None  #: to the east and the north, by site, in m/s
    #: A species' u as one of `site_rows`, or None if it is 1. The rest is new whenever u is.
    suitability: Callable[[int], Floats | None] = lambda species: None
    #: R' in km, perhaps inf, that narrow land cover adds for a species, or None if it adds none.
    #: The two maps of the grid's shape have the face from each cell to the next row, and to the
    #: next column. The last of a line leads round to the first where the grid wraps, and else is 0.
    #: Species with the same values get the same tuple, which never changes in a run.
    narrow: Callable[[int], tuple[Floats, Floats] | None] = lambda species: None


class Movement(Protocol):
    """A form of movement, bound to its movers."""

    #: Which of `HANDED` it reads. If it reads any, it must ask for the preference too.
    needs: tuple[str, ...]
    #: Live sums since the last record, which the engine clears, saves and restores: `migrants` and
    #: perhaps `lost` by species, and with `directions` `east` and `north` as `site_rows`.
    tallies: dict[str, Floats]

    def move(self, state: Populations, surroundings: Surroundings, step: int, share: Share) -> None:
        """Move everyone, by what the local rule of this step has handed over.

        The result must not depend on how `share` cuts the work, or on any earlier call.
        """

"""The contract between the engine and a form of movement."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, Protocol

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from lattice.movement.pairs import Pairs
from lattice.space.cuts import Cuts
from lattice.space.landscape import Landscape
from models.members import Lineup
from models.state import Floats, Populations, Share

#: A less suitable site repels no more than this one.
LEAST_SUITABILITY = 1e-6
#: Tallies of the distance form. These are `site_rows`: what has passed a km of front.
FLOWS = ("flow_east", "flow_north", "traffic")
#: The time that the moves since the last record stand for.
YEARS_MOVED = "years_moved"
#: By species, if any has seasons. The last is the most in any move.
ARRIVED, TRAVEL_DAYS, STRANDED = "arrived", "travel_days", "stranded"
#: By species and barrier, and for the first by direction.
CROSSINGS, BARRIER_DEATHS = "crossings", "barrier_deaths"
#: Under any form, by species and each of the movers' `pairs`: the amount that has arrived.
PAIR_FLOWS = "pair_flows"


class Barrier(NamedTuple):
    """A line on the faces between cells."""

    name: str
    cuts: Cuts
    resistance: Floats  #: by species, in km. It is 0 for those that it does not hinder
    mortality: Floats  #: by species
    steps: range  #: in which it stands. In the others it only counts who crosses


class Range(NamedTuple):
    """Where a species belongs in one season."""

    key: str  #: in the scenario
    weights: Floats  #: by site, and 0 outside it


class MovingMembers(NamedTuple):
    """What differs between the members of a batch, besides their web's `TRAITS_BY_MEMBER`."""

    lineup: Lineup
    seeds: NDArray[np.uint64]
    diffusion: Floats  #: by member
    movers: Callable[[int], "Movers"]  #: of one member, as it would have them alone
    narrow: Callable[[int], Callable[[int], tuple[Floats, Floats] | None]]  #: likewise
    shares_narrow_cover: bool  #: whether that is the same for all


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
    #: The state at step 0, for what comes in over an open edge. It is live, so copy what you need.
    start: Floats = np.zeros((0, 0))
    directions: bool = False  #: whether to tally which way the migrants went
    #: The species that prefer sites by their whole suitability, and not by the one environment.
    wide_niches: frozenset[int] = frozenset()
    threads: int = 1  #: that `share` will have
    barriers: Sequence[Barrier] = ()
    flows: bool = False  #: whether to tally `FLOWS`
    pairs: Pairs | None = None  #: of patches, if `PAIR_FLOWS` are to be tallied
    densities: bool = False  #: whether an abundance is for a km²
    scale: float = 1.0  #: what the state holds for one of the user's units
    #: In a batch. Its state, its surroundings and `duration` then have the lineup's columns.
    members: MovingMembers | None = None


class SpeciesMaps(NamedTuple):
    """Species s meets the values `rows[row_of_species[s]]` at the sites."""

    rows: list[Floats]
    row_of_species: NDArray[np.uint32]

    def of(self, species: int) -> Floats:
        return self.rows[self.row_of_species[species]]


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
    standing: tuple[bool, ...] = ()  #: for each of the movers' barriers
    ranges: Mapping[int, Range] = MappingProxyType({})  #: of the species that are in a season


class Movement(Protocol):
    """A form of movement, bound to its movers."""

    #: Which of `HANDED` it reads. If it reads any, it must ask for the preference too.
    needs: tuple[str, ...]
    #: What the user should hear of. The engine takes them away after each move.
    notes: list[str]

    @property
    def tallies(self) -> dict[str, Floats]:
        """Live sums since the last record, which the engine clears, saves and restores.

        They are `migrants` and perhaps `lost` by species, and with `directions` `east` and `north`
        as `site_rows`. The distance form may have those that are named above.
        """

    def move(self, state: Populations, surroundings: Surroundings, step: int, share: Share) -> None:
        """Move everyone, by what the local rule of this step has handed over.

        The result must not depend on how `share` cuts the work, or on any earlier call.
        """

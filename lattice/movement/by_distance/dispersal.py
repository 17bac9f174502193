"""How one species moves."""

import math
from typing import NamedTuple, TypeAlias

import networkx as nx

_NO_DISTANCE = 1e-9  # km


class Dispersal(NamedTuple):
    """The traits of `DispersalTraits` and `TravelTraits`, with their defaults, and `mobility`."""

    walk_distance: float = 0.0
    habitat_attraction: float = 1.0
    food_attraction: float = 1.0
    drift: float = 0.0
    jump_distance: float = 0.0
    jump_rate: float = 1.0
    jump_kernel: str = "exponential"
    jump_mortality: float = 0.0
    mobility: float = 1.0
    travel_speed: float = 0.0
    travel_mortality: float = 0.0

    @property
    def diffusion(self) -> float:
        """D, in km² a year. A walk's mean distance from its start is √(π D t)."""
        return self.mobility * self.walk_distance**2 / math.pi

    @property
    def yearly_walk(self) -> float:
        """A walk's mean distance from its start in a year, in km and with its mobility."""
        return math.sqrt(math.pi * self.diffusion)

    @property
    def climbs_habitat(self) -> bool:
        return bool(self.diffusion and self.habitat_attraction)

    @property
    def climbs_food(self) -> bool:
        return bool(self.diffusion and self.food_attraction)

    @property
    def jumps_a_year(self) -> float:
        return self.mobility * self.jump_rate if self.jump_distance > _NO_DISTANCE else 0.0


#: Each species' dispersal, by its name.
Everyone: TypeAlias = dict[str, Dispersal]


class Moved(NamedTuple):
    """What a journey, a walk or a jump did to a species, in amounts."""

    gained: float = 0.0  #: the sum of the net gains of sites
    lost: float = 0.0
    entered: float = 0.0  #: the range that is in season, on foot


def dispersals_of(web: nx.DiGraph) -> Everyone:
    """Each species' dispersal, from the traits on its node and in the web's order."""
    return {
        name: Dispersal(**{trait: traits[trait] for trait in Dispersal._fields if trait in traits})
        for name, traits in web.nodes(data=True)
    }


def rounded_up(count: float) -> int:
    """The ceiling, of a number that may lie a rounding error above a whole one."""
    return math.ceil(min(count, 1e18) * (1 - 1e-12))

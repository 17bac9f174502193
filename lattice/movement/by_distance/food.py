"""Following food by its amount: f = ln(prey + 1% of the prey's mean over the map)."""

from collections.abc import Iterable

import networkx as nx
import numpy as np

from lattice.movement.interface import Movers
from models.state import Floats, Populations, Share

#: Where there is no prey, a predator finds this share of the mean all the same.
_FLOOR = 0.01
#: The most by which f can differ between two cells: as a share, and if all prey is in one of 2²⁸.
WIDEST_SHARE, WIDEST_AMOUNT = 2.0, 25.0


class FoodByAmount:
    """Fills the preference of some species, in place of what their rules have handed over."""

    def __init__(self, movers: Movers, followers: Iterable[int]) -> None:
        names = list(movers.web)
        number = {name: species for species, name in enumerate(names)}
        self._diets = [
            (species, {number[prey]: w for prey, w in _diet(movers.web, names[species]).items()})
            for species in followers
        ]
        areas = movers.landscape.areas
        assert areas is not None
        self._area_shares = areas / areas.sum()
        self._per_area = 1.0 if movers.densities else 1 / areas

    def fill(self, state: Populations, share: Share) -> None:
        """Call it before anyone moves."""
        sites = len(self._area_shares)

        def fill_some(numbers: range) -> None:
            for species, diet in self._diets[numbers.start : numbers.stop]:
                food = state.preference[species, :sites]
                food.fill(0)
                for prey, weight in diet.items():
                    food += weight * state.abundance[prey, :sites]
                self._as_slope(food)

        share("food", len(self._diets), fill_some)

    def _as_slope(self, food: Floats) -> None:
        food *= self._per_area
        mean = np.einsum("i,i", food, self._area_shares)
        if mean > 0:
            np.log(food / mean + _FLOOR, out=food)


def _diet(web: nx.DiGraph, consumer: str) -> dict[str, float]:
    """The weight of each prey. Links with no `diet` share what the others leave.

    A cannibal does not follow its own kind, which would gather it all in one cell.
    """
    shares = {prey: link.get("diet") for prey, link in web.pred[consumer].items()}
    unknown = list(shares.values()).count(None)
    left = max(0.0, 1 - sum(filter(None, shares.values())))
    return {
        prey: left / unknown if share is None else share
        for prey, share in shares.items()
        if prey != consumer
    }

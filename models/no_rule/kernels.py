"""All that is left of a step: what movement is handed."""

import numpy as np

from models.foodweb.links import Adjacency, fill_preference
from models.habitat import Habitat
from models.kernels.jit import kernel
from models.kernels.lanes import LANES, store
from models.state import BLOCK, Populations


@kernel
def _hand_over(
    prey: Adjacency, predators: Adjacency, state: Populations, first: int, last: int
) -> None:
    """Fill the preference, and the λ = ½ of a population without births."""
    for site in range(first * BLOCK, last * BLOCK, LANES):
        fill_preference(prey, predators, state.abundance, site, state.preference, site, None, None)
        for s in range(len(state.mobility)):
            store(state.mobility, s, site, 0.5)


class Idle:
    """No rule, bound to a web."""

    def __init__(self, prey: Adjacency, predators: Adjacency) -> None:
        self._prey, self._predators = prey, predators
        self.memory = self.reservoirs = np.zeros((0, 0))
        self.given_up: list[int] = []

    def advance(
        self, state: Populations, habitat: Habitat, steps: range, blocks: range, hand_over: bool
    ) -> None:
        if hand_over:
            _hand_over(self._prey, self._predators, state, blocks.start, blocks.stop)

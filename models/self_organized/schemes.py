"""The four schemes, which bind the self-organized rule to a web."""

import threading
from typing import Any

import networkx as nx
import numpy as np

from models.context import Context
from models.foodweb.links import prey_and_predators
from models.habitat import Habitat
from models.habitat_kernels import hardship_of
from models.kernels.binomial import new_batch
from models.kernels.jit import variant
from models.kernels.lanes import LANES
from models.numbers import in_lanes
from models.self_organized import equation_kernels, turn_kernels
from models.self_organized.pack_kernels import PACK_COLUMNS, Model
from models.self_organized.settings import SelfOrganizedSettings
from models.state import Populations, aligned_zeros

_KERNELS = {
    "mean-field": equation_kernels.mean_field_step,
    "binomial": equation_kernels.binomial_step,
    "individual": turn_kernels.individual_step,
    "reference": turn_kernels.reference_step,
}


def numbers(settings: SelfOrganizedSettings, web: nx.DiGraph) -> tuple[Any, ...]:
    """The `Model` without its habitat and its seed."""
    surplus_death = 0 if settings.surplus_death is None else settings.surplus_death
    return (
        *prey_and_predators(web),
        hardship_of(web, settings.stress),
        1.0 * surplus_death,
        settings.safety,
        1.0 * settings.extinction_threshold,
    )


class Scheme:
    """Runs one scheme's kernel, with scratch space for each thread."""

    def __init__(self, scheme: str, numbers: tuple[Any, ...], context: Context) -> None:
        if context.members:
            numbers = in_lanes(numbers, context.members.lineup)
        self._numbers = (*numbers, context.seeds)
        self._kernel = variant(_KERNELS[scheme], context.variant)
        self.given_up: list[int] = []
        self._scratch = threading.local()
        self.memory = self.reservoirs = np.zeros((0, 0))

    def advance(
        self, state: Populations, habitat: Habitat, steps: range, blocks: range, hand_over: bool
    ) -> None:
        if not hasattr(self._scratch, "pack"):
            self._scratch.pack = aligned_zeros(len(state.abundance), PACK_COLUMNS)
            self._scratch.batch = new_batch(len(state.abundance) * LANES)
        model = Model._make([*self._numbers, habitat])
        pack, batch = self._scratch.pack, self._scratch.batch
        for step in steps:
            handing = hand_over and step == steps[-1]
            self._kernel(model, state, pack, batch, step, blocks.start, blocks.stop, handing)

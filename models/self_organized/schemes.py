"""The four schemes, which bind the self-organized rule to a web."""

import threading

import numpy as np

from models.context import Context
from models.foodweb.links import prey_and_predators
from models.habitat import Habitat
from models.habitat_kernels import hardship_of
from models.kernels.binomial import new_batch
from models.kernels.lanes import LANES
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


class Scheme:
    """Runs one scheme's kernel, with scratch space for each thread."""

    def __init__(self, settings: SelfOrganizedSettings, context: Context, habitat: Habitat) -> None:
        self._model = Model(
            *prey_and_predators(context.web),
            habitat=habitat,
            hardship=hardship_of(context.web, settings.stress),
            surplus_death=float(settings.surplus_death or 0),
            safety=settings.safety,
            extinction_threshold=float(settings.extinction_threshold),
            seed=np.uint64(context.seed),
        )
        self._kernel = _KERNELS[settings.scheme]
        self._scratch = threading.local()
        self.memory = self.reservoirs = np.zeros((0, 0))

    def advance(
        self, state: Populations, habitat: Habitat, steps: range, blocks: range, hand_over: bool
    ) -> None:
        if not hasattr(self._scratch, "pack"):
            self._scratch.pack = aligned_zeros(len(state.abundance), PACK_COLUMNS)
            self._scratch.batch = new_batch(len(state.abundance) * LANES)
        model = self._model._replace(habitat=habitat)
        pack, batch = self._scratch.pack, self._scratch.batch
        for step in steps:
            handing = hand_over and step == steps[-1]
            self._kernel(model, state, pack, batch, step, blocks.start, blocks.stop, handing)

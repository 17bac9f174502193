"""A field that is a weighted sum of others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from lattice.world.fields.field import Field
from lattice.world.fields.schedules import layers_together
from models.state import Floats


@dataclass
class WeightedSum(Field):
    """Its values come from its `terms` alone. Its form and its bounds are for messages."""

    terms: Sequence[tuple[Floats | float, Field]] = ()  #: each cell's weight, and a field

    @property
    def parts(self) -> list[Field]:
        return [part for _, field in self.terms for part in field.parts]

    def at(self, step: int) -> Floats:
        return reduce(np.add, (weight * field.at(step) for weight, field in self.terms))

    def _layers(self) -> Iterator[Floats]:
        for together in layers_together([part.schedule for part in self.parts], self.steps):
            layers = iter(together)
            products = (
                weight * field.product([next(layers) for _ in field.parts])
                for weight, field in self.terms
            )
            yield reduce(np.add, products)

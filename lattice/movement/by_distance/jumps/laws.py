"""How far jumps go. The manual calls these laws kernels, which here means compiled code."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lattice.movement.by_distance.dispersal import Dispersal
from models.state import Floats

#: The share of jumps that would go beyond the cut.
BEYOND_THE_CUT = 1e-4


class _Shape(NamedTuple):
    """A law of jumps, with distances in mean jumps."""

    exceeding: Callable[[Floats], Floats]  #: the chance of a longer jump
    density: Callable[[Floats], Floats]  #: of landings on the ground, times 2π
    cut: float


_SHAPES = {
    "exponential": _Shape(
        lambda x: np.exp(-x), lambda x: np.exp(-x) / x, -math.log(BEYOND_THE_CUT)
    ),
    "gaussian": _Shape(
        lambda x: np.exp(-np.pi / 4 * x**2),
        lambda x: np.pi / 2 * np.exp(-np.pi / 4 * x**2),
        math.sqrt(-4 / math.pi * math.log(BEYOND_THE_CUT)),
    ),
    "fat": _Shape(
        lambda x: (1 + x**2) ** -1.5,
        lambda x: 3 * (1 + x**2) ** -2.5,
        math.sqrt(BEYOND_THE_CUT ** (-2 / 3) - 1),
    ),
}


class Law(NamedTuple):
    """The lengths of a species' jumps, in km, and who survives them."""

    kernel: str
    mean: float
    mortality: float

    @property
    def cut(self) -> float:
        """No jump is longer."""
        return self.mean * (1.0 if self.kernel == "linear" else _SHAPES[self.kernel].cut)

    def exceeding(self, distance: Floats) -> Floats:
        """The chance of a longer jump, before the cut."""
        return _SHAPES[self.kernel].exceeding(distance / self.mean)

    def density(self, distance: Floats) -> Floats:
        """The chance of landing on a km² so far away, before the cut. `linear` has only weights."""
        if self.kernel == "linear":
            return np.maximum(1 - distance / self.mean, 0)
        return _SHAPES[self.kernel].density(distance / self.mean) / (2 * np.pi * self.mean**2)

    def survival(self, distance: Floats) -> Floats:
        """The share that arrives."""
        arriving = np.exp(-self.mortality * distance)
        return arriving * self.density(distance) if self.kernel == "linear" else arriving


def law_of(dispersal: Dispersal) -> Law:
    """The law of a species' jumps."""
    return Law(dispersal.jump_kernel, dispersal.jump_distance, dispersal.jump_mortality)

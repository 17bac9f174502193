"""A cell's suitability, mortality and connectivity, from the shares of its classes."""

from typing import Any, NamedTuple

import numpy as np

from lattice.world.cover.effects import Effects
from models.state import Floats

#: The column of the table that each kind of map is made from.
COLUMNS = {"suitability": "suitability", "mortality": "mortality", "connectivity": "resistance"}


class Mean(NamedTuple):
    """All that a map is made from besides the shares. Species with the same share the map."""

    kind: str  #: one of `COLUMNS`
    values: tuple[float, ...]  #: by class
    left_out: tuple[int, ...]  #: the classes that are narrow, if it is a connectivity

    def cells(self, shares: Any) -> Floats:
        """The value of each row of `shares`, whose last column is for what is no class."""
        values = np.array([*self.values, self.values[0]])
        if self.kind != "connectivity":
            return (shares @ values).clip(values.min(), values.max())
        from lattice.world.cover.mean_kernels import effective_medium  # imports Numba

        counts, means = np.ones(len(values), bool), np.empty(shares.shape[0])
        counts[list(self.left_out)] = False
        effective_medium(shares.indptr, shares.indices, shares.data, 1 / values, counts, means)
        return means


def means_of(effects: Effects, species: str | None, has_faces: bool) -> list[Mean]:
    """Those that a species' rows, or the general ones, call for. Narrow classes need faces."""
    narrow = effects.narrow(species) if has_faces else ()
    return [
        Mean(kind, values, narrow if kind == "connectivity" else ())
        for kind, column in COLUMNS.items()
        if (values := effects.of(species, column))
    ]

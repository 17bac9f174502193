"""What growth and movement have done at each site, as the difference across those stages."""

from collections.abc import Container
from functools import partial

import numpy as np

from lattice.results.variables import NET_GROWTH, NET_MIGRATION
from models.state import Floats, Share


class Budgets:
    """Sums the changes of the live `abundance` between `begin` and `end`, if those are recorded."""

    def __init__(self, recorded: Container[str], abundance: Floats, share: Share) -> None:
        self._abundance, self._share = abundance, share
        names = [name for name in (NET_GROWTH, NET_MIGRATION) if name in recorded]
        #: Live sums since the last record, as (species, site).
        self.sums = {name: np.zeros(abundance.shape) for name in names}
        self._before = np.empty(abundance.shape if names else 0)

    def begin(self, name: str) -> None:
        """What changes from now on belongs to this sum."""
        if name in self.sums:
            self._share("budget's beginning", len(self._abundance), self._remember)

    def end(self, name: str) -> None:
        """Add what has changed since `begin`."""
        if name in self.sums:
            add = partial(self._add_change, self.sums[name])
            self._share("budget's end", len(self._abundance), add)

    def _remember(self, species: range) -> None:
        rows = slice(species.start, species.stop)
        self._before[rows] = self._abundance[rows]

    def _add_change(self, sums: Floats, species: range) -> None:
        rows = slice(species.start, species.stop)
        before = self._before[rows]
        sums[rows] += np.subtract(self._abundance[rows], before, out=before)

"""How far off a steady map is because growth and walks take turns, in a linear model.

A population N tends to a level n at a rate λ, both of its site, and walks by the matrix L.
Where both go on at once, its steady map solves

    λ (n − N) + L N = 0

A run grows for a time t, and then walks in k implicit substeps. With a = exp(−λ t), it settles at

    (1 − t L / k)^k N = a N + (1 − a) n

To first order, that is the true map after half a step more of walking, with no growth to undo it.
It is off by λ t (n − N) / 2, and so by up to λ t / 4 of the jump in n at a straight edge.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.faces import default_substeps
from models.state import Floats

if TYPE_CHECKING:
    from scipy.sparse import sparray

#: A map's contrast is its highest value less its lowest, but at least this share of the highest.
_LEAST_CONTRAST = 0.1
#: The bounds of λ, in a year. At 0 there would be no one steady map.
SLOWEST, FASTEST = 1e-6, 1e9
#: So many moves in a step mix the cells fully. With more, rounding would swamp the growth.
_MOST_MOVES = 1e5


@dataclass(frozen=True)
class LinearWalker:
    """One species on some rows and columns of cells. Each array is a map of those."""

    levels: Floats  #: NaN in a cell that takes no part
    rates: Floats  #: in a year, from SLOWEST to FASTEST
    appeal: Floats  #: φ
    #: The rate of unbiased walks from each cell to the next row, and to the next column, in a year.
    mixing: tuple[Floats, Floats]
    substeps: int | None  #: if the scenario sets them

    def strain(self) -> float:
        """How hard growth and the walk pull apart at any face. It is a quick way to rank edges."""
        if not (self.levels > 0).any():
            return 0.0
        source, target, mixing = self._moves
        levels, rates, appeal = (
            maps[self._open] for maps in (self.levels, self.rates, self.appeal)
        )
        # What would cross a face if both cells were at their levels. The two ways may cancel.
        flows = levels[source] * np.exp(np.minimum(appeal[target] - appeal[source], 0))
        unrest = np.abs(flows - np.roll(flows, len(flows) // 2)) / levels.max()
        return float((unrest * np.minimum(rates[source], mixing)).max(initial=0))

    def error(self, years: float) -> float:
        """The most that a cell is off with so long between walks, as a share of the contrast."""
        from scipy import sparse

        true, busiest = self._true_map, -self._walk.diagonal().min()
        if not (true.any() and busiest):
            return 0.0
        walk = min(years, _MOST_MOVES / busiest) * self._walk
        settled = -np.expm1(-years * self.rates[self._open])
        # The power is cut after its square, which keeps the matrix sparse.
        bend = (1 - 1 / self._substeps(years)) / 2
        matrix = sparse.diags_array(settled) - walk + bend * (walk @ walk)
        split = _solve(matrix, settled * self.levels[self._open])
        contrast = max(np.ptp(true), _LEAST_CONTRAST * true.max())
        return float(np.abs(split - true).max() / contrast)

    @cached_property
    def _open(self) -> NDArray[np.bool_]:
        return np.isfinite(self.levels)

    @cached_property
    def _moves(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
        """The source, target and `mixing` of each move. The second half are the first's reverse."""
        number = np.full(self._open.shape, -1)
        number[self._open] = np.arange(np.count_nonzero(self._open))
        first = np.append(number[:-1], number[:, :-1])
        second = np.append(number[1:], number[:, 1:])
        mixing = np.append(*self.mixing)
        is_face = (first >= 0) & (second >= 0)
        first, second, mixing = first[is_face], second[is_face], mixing[is_face]
        return np.append(first, second), np.append(second, first), np.tile(mixing, 2)

    @cached_property
    def _true_map(self) -> Floats:
        from scipy import sparse

        rates = self.rates[self._open]
        return _solve(sparse.diags_array(rates) - self._walk, rates * self.levels[self._open])

    @cached_property
    def _walk(self) -> "sparray":
        """L among the open cells, from the rates q of the manual's "Walks"."""
        from scipy import sparse
        from scipy.special import exprel

        source, target, mixing = self._moves
        appeal = self.appeal[self._open]
        rates = mixing / exprel(appeal[source] - appeal[target])
        moves = sparse.csr_array((rates, (target, source)), (len(appeal), len(appeal)))
        return moves - sparse.diags_array(moves.sum(axis=0))

    def _substeps(self, years: float) -> int:
        """Nearly the run's k, which is greater among barriers."""
        _, _, mixing = self._moves
        has_barriers = not (self._open.all() and mixing.all())
        turns = int(2 * mixing.max(initial=0) * years) if has_barriers else 0
        return self.substeps or default_substeps(turns, crossings=0)


def _solve(matrix: "sparray", values: Floats) -> Floats:
    from scipy.sparse.linalg import spsolve

    solution: Floats = spsolve(matrix.tocsc(), values, permc_spec="MMD_AT_PLUS_A")
    return solution

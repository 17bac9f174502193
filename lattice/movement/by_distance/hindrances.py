"""What barriers do at the faces that they cut, to walkers and to travellers."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lattice.movement.interface import Barrier
from lattice.space.cuts import Cuts
from models.state import Floats

#: The resistance and the mortality of each barrier, as one species meets them in one step.
Terms = tuple[tuple[float, float], ...]


class Passage(NamedTuple):
    """How one kind of mover gets over each cut face."""

    survival: Floats  #: of those who set out over it
    blame: Floats  #: by cut: its share of its face's deaths
    crossing: Floats  #: the share of them that crosses, and is counted
    free: Floats  #: and the share that meets no resistance, and so counts by its net flow
    #: Walkers also cross and come back within a cell. For each who sets out, that makes so many
    #: more crossings in its own direction, and so many against it.
    along: Floats
    against: Floats


class CutFaces:
    """The faces that any barrier cuts, in the order of their numbers."""

    def __init__(self, barriers: Sequence[Barrier]) -> None:
        self.barriers = barriers
        self.cuts = Cuts(*map(np.concatenate, zip(*(b.cuts for b in barriers), strict=True)))
        self.barrier_of_cut = np.repeat(
            np.arange(len(barriers)), [len(b.cuts.face) for b in barriers]
        )
        self.numbers, self.face_of_cut = np.unique(self.cuts.face, return_inverse=True)

    def terms(self, species: int, standing: Sequence[bool]) -> Terms:
        """A barrier that does not stand, or is not for a species, only counts it."""
        return tuple(
            (barrier.resistance[species], barrier.mortality[species]) if stands else (0.0, 0.0)
            for barrier, stands in zip(self.barriers, standing, strict=True)
        )

    def for_travellers(self, terms: Terms) -> tuple[Floats, Passage]:
        """Each face's toll in km, and the passage."""
        resistance, mortality = self._of_cuts(terms)
        is_open = self.cuts.covered > 0  # a traveller finds a gap, however narrow
        resistance[is_open] = mortality[is_open] = 0
        survival = np.ones(len(self.numbers))
        np.multiply.at(survival, self.face_of_cut, 1 - mortality)
        nothing = np.zeros_like(survival)
        passage = Passage(survival, self._blame(mortality), nothing + 1, nothing, nothing, nothing)
        return self._by_face(resistance), passage

    def for_walkers(self, terms: Terms, ground: Floats) -> tuple[Floats, Passage]:
        """The factor on each face's rate, and the passage. `ground` is its d / w in km."""
        resistance, mortality = self._of_cuts(terms)
        resistance /= self.cuts.cosine
        ground = np.where(np.isfinite(ground), ground, 1.0)  # nobody gets to such a face
        crossing, free, dying, returning, against = np.zeros((5, len(ground)))
        # A gap draws in walkers from both sides, but the barrier beside it is as deadly as ever.
        # So its `opening` holds for those who cross, and only what is `covered` spares any.
        for share, summed, deadly in self._side_by_side(self.cuts.opening, resistance, mortality):
            crossing += share * _rates(ground, summed, deadly)[0]
            free += np.where(summed == 0, share, 0)
        for share, summed, deadly in self._side_by_side(self.cuts.covered, resistance, mortality):
            crosses, dies = _rates(ground, summed, deadly)
            returns = share * crosses * _quotient(ground / 2, summed)
            dying += share * dies
            returning += returns
            against += returns * (1 - deadly)
        leaving = crossing + dying
        is_hindered = self._by_face(resistance) > 0
        return np.where(is_hindered, leaving, 1.0), Passage(
            survival=1 - _quotient(dying, leaving),
            blame=self._blame(mortality * (1 - self.cuts.covered)),
            crossing=_quotient(np.maximum(crossing - free, 0), leaving),
            free=_quotient(free, leaving),
            along=_quotient(returning, leaving),
            against=_quotient(against, leaving),
        )

    def _of_cuts(self, terms: Terms) -> tuple[Floats, Floats]:
        """R and m of each cut."""
        resistance, mortality = np.array(terms)[self.barrier_of_cut].T.copy()
        return resistance, mortality

    def _side_by_side(
        self, opening: Floats, resistance: Floats, mortality: Floats
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Each face in parts that the same barriers cross: the part's share, its R' and its m.

        Gaps on one face line up. So the first part is open, and the last has every barrier.
        """
        order = np.lexsort((opening, self.face_of_cut))
        rank = np.arange(len(order)) - np.searchsorted(
            self.face_of_cut[order], self.face_of_cut[order]
        )
        done, summed, deadly = np.zeros((3, len(self.numbers)))
        for cuts in (order[rank == place] for place in range(rank.max() + 1)):
            faces = self.face_of_cut[cuts]
            share = np.zeros_like(done)
            share[faces] = opening[cuts] - done[faces]
            yield share, summed.copy(), deadly.copy()
            done[faces] = opening[cuts]
            summed[faces] += resistance[cuts]
            deadly[faces] += (1 - deadly[faces]) * mortality[cuts]
        yield 1 - done, summed, deadly

    def _blame(self, danger: Floats) -> Floats:
        return _quotient(danger, self._by_face(danger)[self.face_of_cut])

    def _by_face(self, of_cuts: Floats) -> Floats:
        return np.bincount(self.face_of_cut, of_cuts, len(self.numbers))


def _rates(ground: Floats, resistance: Floats, mortality: Floats) -> tuple[Floats, Floats]:
    """The rates of crossing and of dying at a face, over the rate of crossing it with no barrier.

    They are (g_a − g_s) / 2 and g_s, times d / w.
    """
    antisymmetric = (2 - mortality) / ((2 - mortality) / 2 + resistance / ground)
    symmetric = _quotient(mortality, mortality / 2 + resistance / ground)
    return (antisymmetric - symmetric) / 2, symmetric


def _quotient(above: Floats, below: Floats) -> Floats:
    """0 where the divisor is."""
    return np.divide(above, below, out=np.zeros_like(below), where=below > 0)

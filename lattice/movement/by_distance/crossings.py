"""Who has crossed each barrier, and who has died there."""

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.hindrances import CutFaces, Passage
from models.kernels.jit import inlined, kernel
from models.state import Floats

#: The rows of what happened at each cut face. The first two have the walkers who set out over it,
#: or the travellers who got over: to the next cell, and from there.
PASSED_ONWARD, PASSED_BACK, DIED = range(3)


@inlined
def _crossings(passage: Passage, face: int, these: float, opposed: float, walks: bool) -> float:
    crossed = passage.crossing[face] * these + passage.free[face] * max(these - opposed, 0.0)
    if walks:
        crossed += passage.along[face] * these + passage.against[face] * opposed
    return float(crossed)


@kernel
def _count(
    face_of_cut: NDArray[np.intp],
    barrier_of_cut: NDArray[np.intp],
    is_forward: NDArray[np.bool_],
    passage: Passage,
    passed: Floats,
    walks: bool,
    crossings: Floats,
    deaths: Floats,
) -> None:
    for cut in range(len(face_of_cut)):
        face, barrier = face_of_cut[cut], barrier_of_cut[cut]
        forward, back = passed[PASSED_ONWARD, face], passed[PASSED_BACK, face]
        if not is_forward[cut]:
            forward, back = back, forward
        crossings[barrier, 0] += _crossings(passage, face, forward, back, walks)
        crossings[barrier, 1] += _crossings(passage, face, back, forward, walks)
        deaths[barrier] += passed[DIED, face] * passage.blame[cut]


class Crossings:
    """The tallies of some barriers."""

    def __init__(self, cut: CutFaces, species: int) -> None:
        self.cut = cut
        #: Live sums, as (species, barrier, forward or back) and (species, barrier).
        self.crossed = np.zeros((species, len(cut.barriers), 2))
        self.deaths = np.zeros((species, len(cut.barriers)))

    def count(self, species: int, passage: Passage, passed: Floats, walks: bool) -> float:
        """Add one move, and return its dead. Only one that `walks` comes back within a cell."""
        cuts = (self.cut.face_of_cut, self.cut.barrier_of_cut, self.cut.cuts.is_forward)
        crossed = np.zeros_like(self.crossed[species])
        _count(*cuts, passage, passed, walks, crossed, self.deaths[species])
        # Travellers may take back more crossings than they have made in this move.
        self.crossed[species] += crossed - crossed.min(axis=1, keepdims=True, initial=0)
        return float(passed[DIED].sum())

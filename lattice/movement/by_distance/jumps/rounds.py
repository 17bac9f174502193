"""What one round of jumps is, on a grid or among patches."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError
from lattice.limits import MAX_JUMP_ROUNDS
from lattice.movement.by_distance.bands import Bands
from lattice.movement.by_distance.dispersal import rounded_up
from lattice.movement.by_distance.jumps.laws import Law
from models.state import Floats


class Round(NamedTuple):
    """Whose jumps they are, and where they may end."""

    law: Law
    is_open: NDArray[np.bool_]  #: in the shape of the amounts
    kind: int  #: species of one kind have the same open sites
    version: int  #: which differs if those may have changed
    bands: Bands
    flows: Floats | None = None  #: by pair of patches: the sums to which arrivals are added


class Sites(Protocol):
    """A grid or patches, as jumpers use them. Both methods that send return what was lost."""

    def laid_out(self, values: NDArray) -> NDArray:
        """Values by site, in the shape that the methods which send take. It may be a view."""

    def by_site(self, values: NDArray) -> NDArray:
        """Values that are `laid_out`, by site again."""

    def send_reals(self, jump: Round, amounts: Floats, share: Floats | float) -> float:
        """Change the amounts, of which this `share` leaves."""

    def send_whole(
        self, jump: Round, counts: Floats, leavers: NDArray[np.int64], random: np.random.Generator
    ) -> float:
        """Move the leavers among the counts."""


def round_count(jumps: float) -> int:
    """The rounds in which an individual makes so many jumps on average, at most one in each."""
    if jumps > MAX_JUMP_ROUNDS:
        raise LatticeError(
            f"jump_rate gives {jumps:,.0f} jumps in one step, and the limit is "
            f"{MAX_JUMP_ROUNDS:,}. Use a shorter `step_length`, or a walk."
        )
    return rounded_up(jumps)

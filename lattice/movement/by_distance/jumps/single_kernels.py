"""Jumps of whole individuals, one by one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.jumps.stencils import Stencil
from models.kernels.jit import kernel
from models.kernels.streams import Stream, split, uniform
from models.state import Floats


class Lottery(NamedTuple):
    """The offsets that a stencil reaches, to draw from."""

    passed: Floats  #: the running sum of their chances, and then infinity for leaving the map
    guide: NDArray[np.int32]  #: where in that the search begins, for equal parts of 0 to 1
    offsets: NDArray[np.int32]  #: (offset, axis)
    survival: Floats


def lottery_of(stencil: Stencil) -> Lottery:
    """A stencil's lottery, in which a draw takes about two steps whatever its size."""
    reached = stencil.landing > 0
    passed = np.append(np.cumsum(stencil.landing[reached]), np.inf)
    guide = np.searchsorted(passed, np.arange(len(passed)) / len(passed), "right")
    offsets = (np.argwhere(reached) - stencil.radius).astype(np.int32, order="C")
    survival = stencil.arriving[reached] / stencil.landing[reached]
    return Lottery(passed, guide.astype(np.int32), offsets, survival)


@kernel
def send_singly(
    counts: Floats,
    leavers: NDArray[np.int64],
    bounds: tuple[int, int, int, int],
    lottery: Lottery,
    is_open: NDArray[np.bool_],
    joined: tuple[bool, bool],
    strays_die: bool,
    stream: Stream,
) -> int:
    """Move the leavers of the cells from top to bottom and left to right. Return how many died."""
    top, bottom, left, right = bounds
    rows, columns = counts.shape
    lost = 0
    for row in range(top, bottom):
        for column in range(left, right):
            lots = split(stream, row * columns + column)
            for leaver in range(leavers[row, column]):
                lot = uniform(lots, 2 * leaver)
                n = np.uint64(lottery.guide[np.uint64(lot * len(lottery.guide))])
                while lottery.passed[n] <= lot:
                    n += np.uint64(1)
                y = x = -1  # off the map
                if n < len(lottery.offsets):
                    y, x = row + lottery.offsets[n, 0], column + lottery.offsets[n, 1]
                    # Round a ring, without a branch: one lap on if below 0, one back if beyond.
                    y += rows * joined[0] * ((y < 0) - (y >= rows))
                    x += columns * joined[1] * ((x < 0) - (x >= columns))
                lands = 0 <= y < rows and 0 <= x < columns and is_open[y, x]
                if lands or strays_die:
                    counts[row, column] -= 1.0
                    safe = lands and lottery.survival[n] >= 1.0
                    if safe or (lands and uniform(lots, 2 * leaver + 1) < lottery.survival[n]):
                        counts[y, x] += 1.0
                    else:
                        lost += 1
    return lost

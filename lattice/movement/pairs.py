"""The ordered pairs of patches that can exchange anyone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Pairs(NamedTuple):
    """Pairs of sites, in the order of their tails and then of their heads."""

    tails: NDArray[np.int32]  #: from which they lead
    heads: NDArray[np.int32]

    def numbers(self, tails: NDArray[np.integer], heads: NDArray[np.integer]) -> NDArray[np.int32]:
        """Where some of the pairs stand among all."""
        return np.searchsorted(_keys(*self), _keys(tails, heads)).astype(np.int32)


def in_order(tails: NDArray[np.integer], heads: NDArray[np.integer]) -> Pairs:
    """The pairs with these ends, of which none is there twice."""
    order = np.argsort(_keys(tails, heads), kind="stable")
    return Pairs(tails[order].astype(np.int32), heads[order].astype(np.int32))


def _keys(tails: NDArray[np.integer], heads: NDArray[np.integer]) -> NDArray[np.int64]:
    return tails.astype(np.int64) << 32 | heads

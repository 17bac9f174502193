"""What NumPy's generator draws from Philox (Salmon et al. 2011), for many keys at once.

Setting up one generator costs as much as ten thousand draws, and each start of each member has one.
"""

import numpy as np
from numpy.typing import NDArray

from models.kernels.jit import inlined, kernel
from models.state import Floats

_MULTIPLIERS = np.uint64(0xD2E7470EE14C6C93), np.uint64(0xCA5A826395121157)
_INCREMENTS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBB67AE8584CAA73B)
_HALF, _LOW = np.uint64(32), np.uint64(0xFFFFFFFF)
#: The widest range of whole numbers that `draw_whole` takes.
WIDEST = 2**32 - 2


@inlined
def _high_product(a: np.uint64, b: np.uint64) -> np.uint64:
    middle = (a >> _HALF) * (b & _LOW) + ((a & _LOW) * (b & _LOW) >> _HALF)
    other_middle = (a & _LOW) * (b >> _HALF) + (middle & _LOW)
    return (a >> _HALF) * (b >> _HALF) + (middle >> _HALF) + (other_middle >> _HALF)


@inlined
def _block(counter: int, key: np.uint64, other_key: np.uint64) -> tuple[np.uint64, ...]:
    """Four numbers. The first block has the `counter` 1."""
    a, b, c, d = np.uint64(counter), np.uint64(0), np.uint64(0), np.uint64(0)
    for _ in range(10):
        a, b, c, d = (
            _high_product(_MULTIPLIERS[1], c) ^ b ^ key,
            _MULTIPLIERS[1] * c,
            _high_product(_MULTIPLIERS[0], a) ^ d ^ other_key,
            _MULTIPLIERS[0] * a,
        )
        key, other_key = key + _INCREMENTS[0], other_key + _INCREMENTS[1]
    return a, b, c, d


@kernel
def draw_shares(keys: NDArray[np.uint64], drawn: Floats) -> None:
    """Fill each row as `random()` would, from the two keys in the same row."""
    for row in range(len(drawn)):
        for first in range(0, drawn.shape[1], 4):
            block = _block(first // 4 + 1, keys[row, 0], keys[row, 1])
            for n in range(min(4, drawn.shape[1] - first)):
                drawn[row, first + n] = np.int64(block[n] >> np.uint64(11)) * 2.0**-53


@kernel
def draw_whole(keys: NDArray[np.uint64], most: int, drawn: Floats) -> None:
    """Likewise as `integers(0, most, endpoint=True)` would, by Lemire's (2019) rejection."""
    choices = np.uint64(most + 1)
    least_kept = (_LOW - np.uint64(most)) % choices
    for row in range(len(drawn)):
        counter = filled = 0
        while filled < drawn.shape[1]:
            counter += 1
            for number in _block(counter, keys[row, 0], keys[row, 1]):
                for half in (number & _LOW, number >> _HALF):
                    product = half * choices
                    if product & _LOW >= least_kept and filled < drawn.shape[1]:
                        drawn[row, np.uint64(filled)] = np.int64(product >> _HALF)
                        filled += 1

"""NumPy's `SeedSequence` (O'Neill's seed_seq_fe), for many seeds at once and with the same bits."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.integer]  # of 32 bits

_POOL = 4
_MIXING, _OUTPUT = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)  # a start and a multiplier
_LEFT, _RIGHT = np.uint32(0xCA01F9DD), np.uint32(0x4973F715)


def words_of(number: int) -> list[int]:
    """A whole number as `SeedSequence` takes it: its words of 32 bits, from the lowest."""
    return [number >> bit & 0xFFFFFFFF for bit in range(0, max(number.bit_length(), 1), 32)]


def spawned(seed: int, *keys: NDArray[np.integer]) -> NDArray:
    """The first number of `SeedSequence(seed, spawn_key=keys)`, for arrays of keys."""
    words = words_of(seed)
    return states([*words, *[0] * (_POOL - len(words)), *keys], 1)[0]


def states(entropy: Sequence[NDArray | int], count: int) -> list[NDArray]:
    """What `generate_state(count, uint64)` gives. Each word of the entropy may be an array."""
    words = [np.atleast_1d(np.asarray(word, np.uint32)) for word in entropy]
    words += [np.zeros(1, np.uint32)] * (_POOL - len(words))
    hashed = _hashing(*_MIXING)
    pool = [hashed(word) for word in words[:_POOL]]
    for source in range(len(words)):
        for target in range(_POOL):
            if source != target:
                word = pool[source] if source < _POOL else words[source]
                mixed = _LEFT * pool[target] - _RIGHT * hashed(word)
                pool[target] = mixed ^ mixed >> 16
    hashed = _hashing(*_OUTPUT)
    halves = [hashed(pool[n % _POOL]).astype(np.uint64) for n in range(2 * count)]
    return [low | high << 32 for low, high in zip(halves[::2], halves[1::2], strict=True)]


def _hashing(constant: int, multiplier: int) -> Callable[[Words], Words]:
    """A hash whose constant moves on with each call."""

    def hashed(word: Words) -> Words:
        nonlocal constant
        before, constant = constant, constant * multiplier & 0xFFFFFFFF
        product = (word ^ np.uint32(before)) * np.uint32(constant)
        return product ^ product >> 16

    return hashed

"""The seeds and the starts of many members, against NumPy's for one."""

import numpy as np
import pytest

from lattice.world.batches.draw_kernels import WIDEST, draw_shares, draw_whole
from lattice.world.batches.seeding import spawned

KEYS = np.random.default_rng(1).integers(2**64, size=(5, 2), dtype=np.uint64)


def generator(key):
    return np.random.Generator(np.random.Philox(key=key))


@pytest.mark.parametrize("seed", [0, 1, 2**32, 2**63 - 1, 2**130])
def test_spawned_seeds_are_those_of_a_seed_sequence(seed):
    first, second = np.array([0, 1, 999_999]), np.array([5, 0, 2])
    for keys in ([first], [first, second]):
        sequences = (np.random.SeedSequence(seed, spawn_key=key) for key in zip(*keys, strict=True))
        expected = [sequence.generate_state(1, np.uint64)[0] for sequence in sequences]
        np.testing.assert_array_equal(spawned(seed, *keys), expected)


def test_shares_are_those_of_philox():
    cells = np.empty((len(KEYS), 37))
    draw_shares(KEYS, cells)
    np.testing.assert_array_equal(cells, [generator(key).random(37) for key in KEYS])


@pytest.mark.parametrize("width", [0, 1, 9, 1000, 3 * 10**9, WIDEST])
def test_whole_numbers_are_those_of_philox(width):
    cells = np.empty((len(KEYS), 37))
    draw_whole(KEYS, width, cells)
    expected = [generator(key).integers(0, width, 37, endpoint=True) for key in KEYS]
    np.testing.assert_array_equal(cells, expected)

"""B^h, as the kernels work it out."""

import numba
import numpy as np
import pytest

from models.bioenergetic.power_kernels import hill_of, raised
from models.kernels.lanes import LANES, load, store


@numba.njit
def raise_in_place(hill, values, kept):
    for at in range(0, values.shape[1], LANES):
        store(values, 0, at, raised(hill, load(values, 0, at), kept, 0, 0))


def powers(exponent, biomass):
    values = biomass[None].copy()
    raise_in_place(hill_of(exponent), values, np.zeros((1, 2 * LANES)))
    return values[0]


@pytest.mark.parametrize("exponent", [1, 1.01, 1.2, 1.5, 1.9, 2, 3, 4.3, 7.7])
def test_powers_are_numpys_whatever_was_asked_before(exponent):
    biomass = np.geomspace(1e-12, 1e6, 8192)  # so that most packs lie in the octave of the last
    np.testing.assert_allclose(powers(exponent, biomass), biomass**exponent, 1e-13)
    order = np.random.default_rng(1).permutation(len(biomass))
    assert (powers(exponent, biomass[order]) == powers(exponent, biomass)[order]).all()
    assert not powers(exponent, np.resize([0, -1e-9, -3.0], LANES)).any()

"""B^h for one Hill exponent, to about 14 digits, and faster than e^(h ln B).

With B = 2^k m and m near 1, m^h is a polynomial. 2^(k h) is kept until k changes, and so the result
depends on B alone, and not on what was asked before.
"""

import math
from typing import NamedTuple

import numpy as np

from models.kernels.elementary import exp, log, octave, polynomial
from models.kernels.jit import inlined
from models.kernels.lanes import LANES, TINY, Reals, any_lane, load, maximum, sqrt, store, where
from models.state import Floats

_PLAIN, _SQUARE, _ROOT, _FITTED, _GENERAL = range(5)
_TERMS = 16
_MOST_ERROR = 2e-14


class Hill(NamedTuple):
    """The exponent, and how to raise to it."""

    exponent: float
    way: int
    series: tuple[float, ...]  #: of m^h, in powers of m − 1


def hill_of(exponent: float) -> Hill:
    """Choose how to raise to an exponent. A polynomial fits up to an h of about 4."""
    ends = (0.5**0.5 - 1, 2**0.5 - 1)
    series = np.zeros(_TERMS)
    with np.errstate(all="ignore"):
        fit = np.polynomial.Chebyshev.interpolate(lambda x: (1 + x) ** exponent, _TERMS - 1, ends)
        terms = fit.convert(kind=np.polynomial.Polynomial).coef
        series[: len(terms)] = terms
        points = np.linspace(*ends, 100)
        error = np.abs(np.polyval(series[::-1], points) / (1 + points) ** exponent - 1).max()
    way = {1: _PLAIN, 2: _SQUARE, 1.5: _ROOT}.get(exponent)
    if way is None:
        way = _FITTED if error < _MOST_ERROR else _GENERAL
    return Hill(float(exponent), way, tuple(series.tolist()))


@inlined
def raised(hill: Hill, biomass: Reals, table: Floats, row: int, kept: int) -> Reals:
    """B^h, with two columns of a table for its own use.

    An integrator may ask at a biomass below 0, which nobody can eat.
    """
    if hill.way == _SQUARE:
        return maximum(biomass, 0.0) * biomass
    if hill.way == _PLAIN:
        return maximum(biomass, 0.0)
    if hill.way == _ROOT:
        return sqrt(maximum(biomass, 0.0)) * biomass
    size = maximum(biomass, TINY)
    if hill.way == _GENERAL:
        return where(biomass > TINY, exp(hill.exponent * log(size)), 0.0)
    k, scale = octave(size)
    if any_lane(abs(scale - load(table, row, kept)) > 0.0):
        store(table, row, kept, scale)
        store(table, row, kept + LANES, exp(k * (hill.exponent * math.log(2))))
    power = polynomial(size * scale - 1.0, hill.series) * load(table, row, kept + LANES)
    return where(biomass > TINY, power, 0.0)

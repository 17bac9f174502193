"""B^h for one Hill exponent, to about 14 digits, and faster than e^(h ln B).

With B = 2^k m and m near 1, m^h is a polynomial. 2^(k h) is kept until k changes, and so the result
depends on B alone, and not on what was asked before.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from models.kernels.elementary import exp, log, octave
from models.kernels.jit import inlined
from models.kernels.lanes import (
    LANES,
    TINY,
    Reals,
    any_lane,
    full,
    fused,
    load,
    maximum,
    sqrt,
    store,
    where,
)
from models.members import shared, summed
from models.state import Floats

_PLAIN, _SQUARE, _ROOT, _FITTED, _GENERAL = range(5)
_TERMS = 16
_MOST_ERROR = 2e-14
_ENDS = (0.5**0.5 - 1, 2**0.5 - 1)  # of m − 1


class Hill(NamedTuple):
    """The exponent, and how to raise to it."""

    exponent: float | Floats
    way: int
    series: Floats  #: of m^h, in powers of m − 1


def hill_of(exponent: float | Floats) -> Hill:
    """Choose how to raise to an exponent, or to a column of them. A polynomial fits up to h = 4."""
    nodes, to_chebyshev, to_series = _interpolation()
    points = np.linspace(*_ENDS, 100)
    with np.errstate(all="ignore"):
        series = np.float_power(1 + nodes, exponent)
        for matrix in (to_chebyshev, to_series):
            series = summed(series[..., None, :] * matrix)
        fitted = np.polynomial.polynomial.polyval(points, series.T)
        error = np.abs(fitted / np.float_power(1 + points, exponent) - 1).max(-1, keepdims=True)
    simple = [np.equal(exponent, 1), np.equal(exponent, 2), np.equal(exponent, 1.5)]
    way = np.select([*simple, error < _MOST_ERROR], [_PLAIN, _SQUARE, _ROOT, _FITTED], _GENERAL)
    return Hill(1.0 * exponent, int(shared(way).item()), series)


@cache
def _interpolation() -> tuple[Floats, Floats, Floats]:
    """Chebyshev's nodes, and the two matrices that take values at those to a series."""
    chebyshev = np.polynomial.chebyshev
    nodes = chebyshev.chebpts1(_TERMS)
    to_chebyshev = chebyshev.chebvander(nodes, _TERMS - 1).T * (2 / _TERMS)
    to_chebyshev[0] /= 2
    to_series = np.zeros((_TERMS, _TERMS))
    for degree in range(_TERMS):
        basis = np.polynomial.Chebyshev.basis(degree, _ENDS)
        to_series[: degree + 1, degree] = basis.convert(kind=np.polynomial.Polynomial).coef
    return np.interp(nodes, (-1, 1), _ENDS), to_chebyshev, to_series


@inlined
def _fitted(series: Floats, x: Reals) -> Reals:
    """`polynomial`, for coefficients in an array."""
    square = x * x
    even, odd = full(series[_TERMS - 2]), full(series[_TERMS - 1])
    for k in range(_TERMS - 3, 0, -2):
        even = fused(even, square, series[k - 1])
        odd = fused(odd, square, series[k])
    return fused(odd, x, even)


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
    power = _fitted(hill.series, size * scale - 1.0) * load(table, row, kept + LANES)
    return where(biomass > TINY, power, 0.0)

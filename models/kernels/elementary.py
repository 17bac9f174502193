"""The exponential and the logarithm on lanes, good to a few units in the last place."""

import math

from models.kernels.jit import inlined
from models.kernels.lanes import Reals, as_bits, as_reals, full, fused, maximum, minimum, where

# ln 2 in two parts: the first has so few bits that its product with an exponent is exact.
_LN2_HIGH = 0.693359375
_LN2_LOW = -2.1219444005469058277e-4
# Adding this rounds to a whole number and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**52
_ONE = 1023 << 52
_ROOT_HALF = 0x3FE6A09E667F3BCD  # the bits of √½

_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(14))
_ATANH_SERIES = tuple(1 / (2 * k + 1) for k in range(10))


@inlined
def polynomial(x: Reals, coefficients: tuple[float, ...]) -> Reals:
    """Horner's rule on the even and odd terms apart, which halves the chain of dependencies."""
    square = x * x
    last = len(coefficients) - 1
    even, odd = full(coefficients[last - 1]), full(coefficients[last])
    for k in range(last - 2, 0, -2):
        even = fused(even, square, coefficients[k - 1])
        odd = fused(odd, square, coefficients[k])
    return fused(odd, x, even)


@inlined
def exp(x: Reals) -> Reals:
    """e^x = 2^k e^r with |r| ≤ ½ ln 2. It is 0 below x = −708 and stops growing at 709."""
    bounded = minimum(maximum(x, -708.0), 709.0)
    shifted = fused(bounded, 1 / math.log(2), _ROUNDER)
    k = shifted - _ROUNDER
    r = fused(k, -_LN2_LOW, fused(k, -_LN2_HIGH, bounded))
    power = as_reals((as_bits(shifted) << 52) + _ONE)
    return where(x < -708.0, 0.0, polynomial(r, _EXP_SERIES) * power)


@inlined
def octave(x: Reals) -> tuple[Reals, Reals]:
    """k and 2^−k, where x = 2^k m with m from √½ to √2."""
    biased = (as_bits(x) + (_ONE - _ROOT_HALF)) >> 52
    k = as_reals(biased + as_bits(full(_ROUNDER))) - (_ROUNDER + 1023)
    return k, as_reals((2046 - biased) << 52)


@inlined
def _log_near(x: Reals, lost: Reals) -> Reals:
    """ln(x + lost) = k ln 2 + 2 atanh((m − 1) / (m + 1)), where x + lost = 2^k m and m ≈ 1."""
    k, scale = octave(x)
    excess = (x * scale - 1.0) + lost * scale
    s = excess / (excess + 2.0)
    return fused(k, math.log(2), 2.0 * s * polynomial(s * s, _ATANH_SERIES))


@inlined
def log(x: Reals) -> Reals:
    """ln x, for x from 1e-307 to 1e307."""
    return _log_near(x, full(0.0))


@inlined
def log1p(x: Reals) -> Reals:
    """ln(1 + x) for x > −1, keeping the digits that the sum rounds away."""
    rounded = 1.0 + x
    return _log_near(rounded, x - (rounded - 1.0))

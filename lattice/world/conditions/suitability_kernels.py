"""Suitability from the niches."""

import numpy as np
from numpy.typing import NDArray

from models.kernels.accessor import anywhere, for_pack
from models.kernels.elementary import exp
from models.kernels.jit import inlined, kernel
from models.kernels.lanes import LANES, Reals, full, load, minimum, store, where
from models.numbers import ByLane
from models.state import BLOCK, Floats


@inlined
def _gaussian(x: Reals, optimum: float, tolerance: float) -> Reals:
    distance = (x - optimum) / tolerance
    return exp(-0.5 * distance * distance)


@inlined
def _trapezoid(x: Reals, least: float, low: float, high: float, most: float) -> Reals:
    rising = where(x > least, (x - least) / (low - least), 0.0)
    falling = where(x < most, (most - x) / (most - high), 0.0)
    return where(x < low, rising, where(x > high, falling, full(1.0)))


@kernel
def fill_niches(
    terms: NDArray[np.uint32],
    shapes: Floats | ByLane,
    axes: Floats,
    takes_least: bool,
    suitability: Floats,
    first: int,
    last: int,
) -> None:
    """Rows of u, in blocks `first` to `last` − 1.

    Each term has its row of `suitability` and of `axes`, and those of one row stand together.
    Its shape is a range's four corners, or an optimum, a tolerance and NaN.
    """
    for term in range(len(terms)):
        row, axis = terms[term, 0], terms[term, 1]
        follows = term > 0 and terms[term - 1, 0] == row
        for site in range(first * BLOCK, last * BLOCK, LANES):
            x = load(axes, axis, site)
            here = for_pack(shapes, site)
            a, b, c, d = here[term, 0], here[term, 1], here[term, 2], here[term, 3]
            is_range = anywhere(abs(c) >= 0.0)
            u = _trapezoid(x, a, b, c, d) if is_range else _gaussian(x, a, b)
            if follows:
                before = load(suitability, row, site)
                u = minimum(before, u) if takes_least else before * u
            store(suitability, row, site, u)

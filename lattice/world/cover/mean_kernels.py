"""The connectivity of ground that is a mixture of classes."""

import numpy as np
from numpy.typing import NDArray

from models.kernels.jit import kernel
from models.state import Floats

_ROUNDING = 1e-9  # of a sum of shares


@kernel
def effective_medium(
    starts: NDArray[np.intp],
    classes: NDArray[np.intp],
    shares: Floats,
    ease: Floats,
    counts: NDArray[np.bool_],
    means: Floats,
) -> None:
    """Each cell's w for which Σ share_k (w_k − w) / (w_k + w) = 0, or 0 if there is none.

    The `shares` are a sparse table with a row a cell, and w_k is a class's `ease`. The sum is over
    the classes that `counts` has, and a cell without any gets 1. It falls with w and is convex,
    so Newton's method climbs to the root from 0.
    """
    for cell in range(len(means)):
        whole = passable = most = 0.0
        least = 1.0
        for at in range(starts[cell], starts[cell + 1]):
            if counts[classes[at]]:
                w_k = ease[classes[at]]
                whole += shares[at]
                passable += shares[at] if w_k > 0 else 0.0
                least, most = min(least, w_k), max(most, w_k)
        if least >= most:  # all are alike
            means[cell] = least
            continue
        w, step = 0.0, np.inf if passable > (0.5 + _ROUNDING) * whole else 0.0
        while step > _ROUNDING * w:
            excess, slope = -whole / 2, 0.0
            for at in range(starts[cell], starts[cell + 1]):
                w_k = ease[classes[at]]
                if counts[classes[at]] and w_k > 0:
                    term = shares[at] * w_k / (w_k + w)
                    excess += term
                    slope += term / (w_k + w)
            step = excess / slope
            w += step
        means[cell] = min(w, most)

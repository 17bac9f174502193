"""Suitability from the niches."""

from models.kernels.elementary import exp
from models.kernels.jit import kernel
from models.kernels.lanes import LANES, load, store
from models.state import BLOCK, Floats


@kernel
def fill_gaussians(
    niches: Floats, environment: Floats, suitability: Floats, first: int, last: int
) -> None:
    """A row of u for each optimum and tolerance, in blocks `first` to `last` − 1."""
    for row in range(len(niches)):
        optimum, tolerance = niches[row, 0], niches[row, 1]
        for site in range(first * BLOCK, last * BLOCK, LANES):
            distance = (load(environment, 0, site) - optimum) / tolerance
            store(suitability, row, site, exp(-0.5 * distance * distance))

"""How alike a species' sites are, in space and in time."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.sites import (
    Moments,
    Sites,
    described,
    first_of_window,
    keys_of,
    ratio,
)
from lattice.results.dataset import Run, as_dataset
from lattice.space.compass import grid_slots


def spatial_structure(run: Run, *, window: int | None = None) -> xr.Dataset:
    """Each species' spatial autocorrelation in time, and the synchrony of its sites.

    Moran's I is taken over the run's own neighbours. It is above 0 where they are alike, and
    below 0 where they differ more than other sites do. Synchrony is that of Loreau and de
    Mazancourt (2008): the variance in time of the mean abundance, over the squared mean of the
    sites' standard deviations. It is 1 in lockstep, and near 1 / n for n independent sites.

    Args:
        run: a run's dataset, or its folder.
        window: the number of final steps for the synchrony; by default a quarter of the run.

    Returns:
        `morans_i` by `time` and `species`, which is NaN for a uniform map, and `synchrony` by
        `species`, which is NaN if no site changes in the window.

    Examples:
        >>> import numpy as np
        >>> clumped, spaced = np.array([[9, 9, 9, 0, 0, 0]]), np.array([[9, 0, 9, 0, 9, 0]])
        >>> plants = {"bracken": {"initial": clumped}, "juniper": {"initial": spaced}}
        >>> run = lattice.simulate({"steps": 0, "model": {"rule": "none"}, "species": plants})
        >>> lattice.spatial_structure(run).morans_i.sel(step=0).values.round(2)
        array([ 0.6, -1. ])
    """
    run = as_dataset(run)
    sites = Sites(run)
    first = first_of_window(run, window)
    tails, heads = _neighbour_pairs(run, sites)
    weights = sites.weights
    pair_weights = np.sqrt(weights[tails] * weights[heads])
    morans = []
    local, regional = Moments(), Moments()
    for record, amounts in enumerate(sites.records()):
        mean = amounts @ weights
        varies = np.ptp(amounts, axis=1, keepdims=True) > 0  # or else all is the mean's rounding
        away = (amounts - mean[:, None]) * varies
        together = [(row[tails] * row[heads]) @ pair_weights for row in away]
        morans.append(ratio(together, away**2 @ weights * pair_weights.sum()))
        if record >= first:
            local.add(amounts)
            regional.add(mean)
    synchrony = ratio(regional.variance, (np.sqrt(local.variance) @ weights) ** 2)
    return sites.dataset(
        {
            "morans_i": described(("time", "species"), morans, "Moran's I among neighbours"),
            "synchrony": described("species", synchrony, "synchrony of the sites"),
        }
    )


def _neighbour_pairs(run: xr.Dataset, sites: Sites) -> NDArray[np.intp]:
    """The numbers of the two sites of each pair of neighbours, as (end, pair)."""
    if "site" in run.dims:
        number = {name: n for n, name in enumerate(run["site"].to_numpy()[sites.inside])}
        ways = zip(run["way_from"].to_numpy(), run["way_to"].to_numpy(), strict=True)
        pairs = [(number[a], number[b]) for a, b in ways if a in number and b in number]
        return np.array(pairs, np.intp).reshape(-1, 2).T
    keys = keys_of(run)["landscape"]
    slots = grid_slots(sites.inside, np.ones(sites.count), keys["neighbours"], keys["boundary"])
    return np.hstack(
        [(np.flatnonzero(linked), neighbour[linked > 0]) for neighbour, linked in slots]
    )

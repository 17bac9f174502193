"""The net flows between a run's patches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.flows import amount_unit
from lattice.analysis.sites import Sites, keys_of, ratio, rules_of
from lattice.analysis.stocks import spans, time_unit
from lattice.results.variables import FLOW, PAIR_ENDS, SITE_AREA
from lattice.world.rules.zones import holds_densities
from models.state import Floats


class NetFlows(NamedTuple):
    """For each two patches of which one sends more than it gets back."""

    tails: NDArray[np.intp]  #: the number of that patch
    heads: NDArray[np.intp]
    sizes: Floats  #: in the `net_flow_unit`


def net_flows(runs: Sequence[xr.Dataset], species: str, period: slice) -> NetFlows:
    """A species' mean over some records of some runs, whose patches are those of the first."""
    from scipy.sparse import csr_array

    patches = runs[0].indexes["site"]
    gross = csr_array((len(patches), len(patches)))
    for run in (run for run in runs if species in run.indexes["species"]):
        moved = run[FLOW].sel(species=species)[period].to_numpy().sum(axis=0)
        rates = ratio(moved * _mean_area(run), spans(run)[period].sum() * len(runs), 0.0)
        ends = np.array([patches.get_indexer(run[end].to_numpy()) for end in PAIR_ENDS])
        shown = (ends >= 0).all(axis=0)  # of a selection
        gross += csr_array((rates[shown], tuple(ends[:, shown])), gross.shape)
    net = (gross - gross.T).tocoo()
    onward = net.data > 1e-9 * gross.max()  # less is rounding
    return NetFlows(net.row[onward], net.col[onward], net.data[onward])


def net_flow_unit(run: xr.Dataset) -> str:
    """An amount in a unit of time."""
    unit = amount_unit(run) if _has_areas(run) else run.attrs["abundance_unit"]
    return f"{unit} a {time_unit(run)[1]}"


def _has_areas(run: xr.Dataset) -> bool:
    """Whether what moves is a density times an area. Movement by cell knows no areas."""
    by_distance = keys_of(run)["migration"].get("form") == "distance"
    return by_distance and SITE_AREA in run and holds_densities(rules_of(run))


def _mean_area(run: xr.Dataset) -> float:
    return float(Sites(run).of(run[SITE_AREA]).mean()) if _has_areas(run) else 1.0

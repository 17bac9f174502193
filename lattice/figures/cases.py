"""The runs behind maps of movement: one run, or some replicates of each case of a sweep."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TypeAlias

import numpy as np
import xarray as xr

from lattice.analysis.flows import mean_rates
from lattice.analysis.on_ground import space_of
from lattice.analysis.outlines import ranges_of
from lattice.analysis.sites import Moments, Sites
from lattice.errors import LatticeError
from lattice.results.dataset import open_run
from lattice.sweeps.comparison import compared_along, run_folders
from lattice.sweeps.pooling import groups
from lattice.sweeps.sampling import SAMPLE
from models.state import Floats

#: By label. A single run has the label "".
Cases: TypeAlias = dict[str, list[xr.Dataset]]
_MOST_CASES, _MOST_AVERAGED = 8, 10


@contextmanager
def opened_cases(summary: xr.Dataset) -> Iterator[Cases]:
    """The sound runs of the first few cases of a sweep that kept them."""
    if SAMPLE in summary.dims:
        raise LatticeError("Maps are of one sample. Pick it first, as in summary.sel(sample=0).")
    if " or " in summary.attrs["abundance_unit"]:
        raise LatticeError("The cases have different units, so their maps have no common scale.")
    folders = run_folders(summary)
    assert folders is not None
    cases = Cases()
    with ExitStack() as stack:
        for label, place in groups(folders, compared_along(summary), _MOST_CASES):
            if paths := list(filter(None, folders[place].to_numpy().flat))[:_MOST_AVERAGED]:
                cases[label] = [stack.enter_context(open_run(path)) for path in paths]
        yield cases


def cases_that(has_records: Callable[[xr.Dataset], bool], cases: Cases) -> Cases:
    """Without those that did not record what a figure needs."""
    if any("site" not in run.dims and space_of(run) is None for run, *_ in cases.values()):
        raise LatticeError(
            "Maps of movement need a grid with no rows or columns left out within it."
        )
    return {label: runs for label, runs in cases.items() if has_records(runs[0])}


def movers(cases: Cases, most: int) -> list[str]:
    """Some species that changed site in any case: those with seasons, then the most mobile."""
    mobility: dict[str, tuple[bool, float]] = {}
    for run, *_ in cases.values():
        travellers = {season.species for season in ranges_of(run)}
        shares = (run["migrants"].sum("time") / run["total"].sum("time")).to_series()
        for species, share in shares[shares > 0].items():
            rank = (species in travellers, share)
            mobility[species] = max(rank, mobility.get(species, rank))
    if not mobility:
        raise LatticeError("No species has moved, so there is nothing to map.")
    return sorted(mobility, key=mobility.__getitem__, reverse=True)[:most]


def mean_map(runs: Sequence[xr.Dataset], name: str, species: str, period: slice) -> Floats:
    """A species' `mean_rates` as a map, and as the mean of some runs. One that lacks it has 0."""
    moments = Moments()
    for run in runs:
        sites = Sites(run)
        rates = np.zeros(sites.count)
        if species in run.indexes["species"]:
            (rates,) = mean_rates(run.sel(species=[species]).isel(time=period), name)
        moments.add(sites.maps(rates, (), "").to_numpy())
    return moments.mean

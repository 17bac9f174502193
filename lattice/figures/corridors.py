"""The map of corridors: how much passes each place, whichever way it goes."""

from collections.abc import Sequence
from functools import partial

import xarray as xr
from matplotlib.figure import Figure

from lattice.analysis.flows import is_recorded, rate_unit
from lattice.analysis.periods import after_step, last_change_of_barriers, period_text
from lattice.figures.cases import Cases, cases_that, mean_map, movers
from lattice.figures.scales import root_scale
from lattice.figures.sheets import MapPanel, Strip, paint_cells, sheet
from lattice.results.variables import TRAFFIC


def has_traffic(run: xr.Dataset) -> bool:
    """Whether a run has the records for this figure."""
    return is_recorded(run, TRAFFIC)


def corridors_figure(cases: Cases, species: Sequence[str]) -> Figure:
    """The mean traffic since the barriers last changed, in any case."""
    cases = cases_that(has_traffic, cases)
    firsts = [runs[0] for runs in cases.values()]
    since = max(map(last_change_of_barriers, firsts))
    meaning = f"traffic ({rate_unit(firsts[0], TRAFFIC)})"
    strips = []
    for name in species or movers(cases, 6 if len(cases) == 1 else 3):
        maps, panels = [], []
        for (case, runs), run in zip(cases.items(), firsts, strict=True):
            period = after_step(run, since)
            maps.append(mean_map(runs, TRAFFIC, name, period))
            paint = partial(paint_cells, maps[-1])
            panels.append(MapPanel(run, case, period_text(run, period), paint))
        strips.append(Strip(name, panels, *root_scale(maps, meaning, fading=True)))
    return sheet("Corridors", strips)

"""The map of sources and sinks: where births exceed deaths, and where they fall short."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from lattice.analysis.flows import is_recorded, rate_unit
from lattice.analysis.periods import last_years, period_text
from lattice.analysis.sites import first_of_window
from lattice.errors import LatticeError
from lattice.figures.cases import Cases, cases_that, mean_map, movers
from lattice.figures.scales import diverging_scale
from lattice.figures.sheets import MapPanel, Strip, paint_cells, sheet
from lattice.results.variables import NET_GROWTH


def has_net_growth(run: xr.Dataset) -> bool:
    """Whether a run has the records for this figure."""
    return is_recorded(run, NET_GROWTH)


def sources_figure(cases: Cases, species: Sequence[str]) -> Figure:
    """The mean of the last quarter, since all sites are sources while a population grows."""
    cases = cases_that(has_net_growth, cases)
    firsts = [runs[0] for runs in cases.values()]
    meaning = f"births less deaths ({rate_unit(firsts[0], NET_GROWTH)})"
    strips, has_growth = [], False
    for name in species or movers(cases, 6 if len(cases) == 1 else 3):
        maps, panels = [], []
        for (case, runs), run in zip(cases.items(), firsts, strict=True):
            period = last_years(run, first_of_window(run, None))
            maps.append(mean_map(runs, NET_GROWTH, name, period))
            paint = partial(paint_cells, maps[-1])
            panels.append(MapPanel(run, case, period_text(run, period), paint))
        has_growth |= any(np.nan_to_num(growth).any() for growth in maps)
        strips.append(Strip(name, panels, *diverging_scale(maps, meaning)))
    if not has_growth:
        raise LatticeError("Net growth is 0 everywhere, so there are no sources or sinks to map.")
    return sheet("Sources (blue) and sinks (red)", strips, on_ground=False)

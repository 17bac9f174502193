"""Net flows as arrows: over blocks of a grid's cells, or from patch to patch."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, zip_longest
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from lattice.analysis.flows import ArrowBlocks, Arrows, is_recorded, rate_unit, vector_names
from lattice.analysis.pair_flows import NetFlows, net_flow_unit, net_flows
from lattice.analysis.periods import (
    after_step,
    last_change_of_barriers,
    last_seasons,
    period_text,
    season_starts,
    seasons_begun,
)
from lattice.analysis.sites import Sites
from lattice.analysis.time_axis import dates_of
from lattice.figures.cases import Cases, cases_that, mean_map, movers
from lattice.figures.drawing import grid_for
from lattice.figures.maps import MapDrawer
from lattice.figures.scales import root_scale
from lattice.figures.sheets import MapPanel, Strip, sheet
from lattice.results.variables import FLOW
from models.state import Floats

_MOST_ACROSS = 16  # arrows
_MOST_PAIRS = 200
_FAINTEST = 0.1  # of the scale: weaker arrows would be specks


def has_flows(run: xr.Dataset) -> bool:
    """Whether a run has the records for this figure."""
    return is_recorded(run, FLOW) if "site" in run.dims else bool(vector_names(run))


def flows_figure(cases: Cases, species: Sequence[str]) -> Figure:
    """Each of the last year's seasons apart, since the way out and the way back cancel."""
    cases = cases_that(has_flows, cases)
    firsts = [runs[0] for runs in cases.values()]
    months = set[int]().union(*map(season_starts, firsts))
    since = max(map(last_change_of_barriers, firsts))
    by_case = [
        [(case, *period) for period in _periods(runs[0], months, since)]
        for case, runs in cases.items()
    ]
    shown = list(filter(None, chain(*zip_longest(*by_case))))
    _, columns = grid_for(len(cases) if len(cases) > 1 else len(shown), 4)
    most = 6 if len(shown) == 1 else max(1, 3 * columns // len(shown))
    strips = []
    for name in species or movers(cases, most):
        sizes, panels = [], []
        for case, period, text in shown:
            of_panel, paint = _arrows(cases[case], name, period)
            sizes.append(of_panel)
            panels.append(MapPanel(cases[case][0], case, text, paint))
        scale, bar = root_scale(sizes, f"net flow ({_unit(firsts[0])})", fading=False)
        strips.append(Strip(name, panels, scale, bar, columns))
    return sheet("Net flows", strips)


def _periods(run: xr.Dataset, months: set[int], since: int) -> Iterator[tuple[slice, str]]:
    """The records of each map, and what they are called. With no seasons there is one map."""
    if not (months and dates_of(run)):
        period = after_step(run, since)
        yield period, period_text(run, period)
        return
    begun = seasons_begun(run, months)
    for period in last_seasons(run, months):
        remark = ", in which seasons cancel" if begun[period].sum() > 1 else ""
        yield period, period_text(run, period) + remark


def _unit(run: xr.Dataset) -> str:
    return net_flow_unit(run) if "site" in run.dims else rate_unit(run, vector_names(run)[0])


def _arrows(runs: Sequence[xr.Dataset], species: str, period: slice) -> tuple[Floats, Any]:
    """The sizes of one map's arrows, and how to paint them."""
    run = runs[0]
    if "site" in run.dims:
        flows = net_flows(runs, species, period)
        return flows.sizes, partial(_paint_pairs, flows)
    inside = Sites(run).inside
    east, north = (mean_map(runs, name, species, period)[inside] for name in vector_names(run))
    arrows = ArrowBlocks(run, _MOST_ACROSS).arrows(east, north)
    return arrows.sizes, partial(_paint_blocks, arrows)


def _paint_blocks(arrows: Arrows, axes: Axes, drawer: MapDrawer, scale: ScalarMappable) -> None:
    kept = np.asarray(scale.norm(arrows.sizes)) >= _FAINTEST
    if not kept.any():
        return
    tails, heads = arrows.lines(scale.get_clim()[1])[kept].transpose(1, 2, 0)
    as_given: Any = {"angles": "xy", "scale_units": "xy", "scale": 1}
    shape: Any = {"units": "inches", "width": 0.02, "headlength": 3.5, "headaxislength": 3.2}
    colours = scale.to_rgba(arrows.sizes[kept])
    axes.quiver(*tails, *(heads - tails), color=colours, zorder=2.5, **as_given, **shape)


def _paint_pairs(flows: NetFlows, axes: Axes, drawer: MapDrawer, scale: ScalarMappable) -> None:
    """The strongest lie on top. They are bent, so that those along one line stay apart."""
    places, rim = np.column_stack([drawer.x, drawer.y]), drawer.dot_size**0.5 / 2
    shares = np.asarray(scale.norm(flows.sizes)).clip(max=1)
    for pair in np.argsort(flows.sizes)[-_MOST_PAIRS:]:
        if shares[pair] >= _FAINTEST:
            arrow = FancyArrowPatch(
                places[flows.tails[pair]],
                places[flows.heads[pair]],
                arrowstyle="-|>",
                connectionstyle="arc3,rad=0.12",
                mutation_scale=5 + 6 * shares[pair],
                shrinkA=rim,
                shrinkB=rim,
                lw=0.3 + 2 * shares[pair],
                color=scale.cmap(shares[pair]),
            )
            axes.add_patch(arrow)

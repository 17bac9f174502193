"""A sweep's measures and totals, case by case."""

from itertools import count, cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lattice.analysis.marks import Mark
from lattice.analysis.time_axis import TimeAxis
from lattice.figures.drawing import grid_for, in_time, legend, line_style, new_figure, plain_axes
from lattice.results.variables import STOCK_TONNES
from lattice.sweeps.comparison import compared_along
from lattice.sweeps.effects import unit_of
from lattice.sweeps.pooling import groups, pooled
from lattice.sweeps.tables import pooled_measures
from lattice.texts import label, labels

MOST_LINES = 12


def measures_figure(summary: xr.Dataset) -> Figure:
    """Each measure against the first varied key, or else against the cases."""
    along = next((d for d in compared_along(summary) if d != "case"), "case")
    values = summary[along].to_numpy()
    measures = pooled_measures(summary)
    numeric = values.dtype.kind in "if" and bool(np.isfinite(values).all())
    log = "x" if numeric and values.min() > 0 and values.max() >= 100 * values.min() else ""
    with new_figure(13, 7 if numeric else 2.2 + 0.7 * min(len(values), 20)) as figure:
        panels = figure.subplots(2, len(measures) // 2 + 1, sharey=not numeric).ravel()
        for axes, (name, measure) in zip(panels, measures.items(), strict=False):
            statistics = measure.transpose(..., along, "statistic")
            lines = _draw_measure(axes, statistics, values, numeric)
            plain_axes(axes, log, title=name.replace("_", " ").capitalize())
            if numeric:
                axes.set_xlabel(label(along, 36))
            else:
                names = [name for name, _ in groups(measure, [along])]
                axes.set_yticks(range(len(values)), labels(names, 28))
                axes.set_ylim(len(values) - 0.5, -0.5)
                axes.locator_params(axis="x", nbins=4)
        for axes in panels[len(measures) :]:
            axes.axis("off")
        if len(lines) > 1:
            legend(panels[-1], list(lines.values()), list(lines), loc="center left")
    return figure


def _draw_measure(
    axes: Axes, statistics: xr.DataArray, values: Any, numeric: bool
) -> dict[str, Any]:
    """Draw lines across numeric `values`, or else a row of points for each. Give them by label."""
    lines = {}
    shown = list(groups(statistics, statistics.dims[:-2], MOST_LINES))
    for number, (text, place) in enumerate(shown):
        mean, low, high, _ = statistics[place].to_numpy().T
        reach = np.abs([mean - low, high - mean])
        style = line_style(number) | {"marker": "o", "ms": 4, "capsize": 3}
        if numeric:
            lines[text] = axes.errorbar(values, mean, yerr=reach, **style)
        else:
            rows = np.arange(len(values)) + offset(number, len(shown))
            lines[text] = axes.errorbar(mean, rows, xerr=reach, **style | {"linestyle": ""})
    return lines


def offset(number: int, count: int) -> float:
    """Where one of some points lies that share a row."""
    return (number - (count - 1) / 2) * min(0.22, 0.75 / count)


def totals_figure(
    summary: xr.Dataset, species: list[str], marks: list[Mark], control: tuple[str, int] | None
) -> Figure:
    """The totals of some species in time, case by case."""
    rows, columns = grid_for(len(species))
    axis = TimeAxis(summary)
    stock = STOCK_TONNES if STOCK_TONNES in summary else "total"
    lines: dict[str, Any] = {}
    with new_figure(2 + 3.7 * columns, 0.4 + 2.9 * rows) as figure:
        for panel, (name, title) in enumerate(zip(species, labels(species, 36, 2), strict=True)):
            axes = figure.add_subplot(rows, columns, panel + 1)
            lines |= draw_cases(axes, summary[stock].sel(species=name), axis, control)
            axes.set_title(title)
            in_time(axes, axis, marks, named=panel == 0)
        summed = f"{unit_of(summary)}, summed over the sites"
        figure.supylabel("tonnes" if stock == STOCK_TONNES else summed, fontsize=9)
        if len(lines) > 1:
            legend(figure, list(lines.values()), list(lines), loc="outside right center")
    return figure


def draw_cases(
    axes: Axes, series: xr.DataArray, axis: TimeAxis, control: tuple[str, int] | None
) -> dict[str, Any]:
    """Draw a line for each case, with the band of its `pooled` interval. Give them by label.

    Lines at the place `control` are black, so the others have their colours of `changes_figure`.
    """
    statistics = pooled(series)
    case_styles = map(line_style, count())
    control_dashes = cycle(["--", ":", "-.", "-"])
    lines = {}
    for text, place in groups(statistics, statistics.dims[:-2], MOST_LINES):
        style: dict[str, Any]
        if control is not None and control in place.items():
            style = {"color": "k", "ls": next(control_dashes), "lw": 1}
        else:
            style = next(case_styles)
        by_time = statistics[place].to_numpy()
        *_, run_counts = by_time.T
        mean, low, high, _ = by_time[run_counts > 0].T
        times = axis.times[run_counts > 0]
        (lines[text],) = axes.plot(times, mean, **style)
        axes.fill_between(times, low.clip(0), high, color=style["color"], alpha=0.2, lw=0)
    plain_axes(axes, ylim=(0, 1.05 * max(axes.dataLim.y1, 0) or 1))
    return lines

"""A sweep's measures and totals, case by case."""

from itertools import count, cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from lattice.analysis.marks import Mark
from lattice.analysis.time_axis import TimeAxis
from lattice.figures.drawing import grid_for, in_time, legend, line_style, new_figure, plain_axes
from lattice.results.variables import STOCK_TONNES
from lattice.sweeps.comparison import compared_along
from lattice.sweeps.effects import unit_of
from lattice.sweeps.pooling import groups, pooled
from lattice.sweeps.tables import shown_measures
from lattice.texts import label, labels

MOST_LINES = 12


def measures_figure(summary: xr.Dataset) -> Figure:
    """Each measure against the first varied key, or else against the cases."""
    along = next((d for d in compared_along(summary) if d != "case"), "case")
    values, names = summary[along].to_numpy(), shown_measures(summary)
    numeric = values.dtype.kind in "if"
    log = "x" * bool(numeric and values.min() > 0 and values.max() >= 100 * values.min())
    with new_figure(13, 7 if numeric else 2.2 + 0.7 * min(len(values), 20)) as figure:
        panels = figure.subplots(2, len(names) // 2 + 1, sharey=not numeric).ravel()
        for axes, (name, measure) in zip(panels, names.items(), strict=False):
            found, lines = (
                pooled(measure).transpose(..., along, "statistic"),
                dict[str, Any](),
            )
            shown = list(groups(found, found.dims[:-2], MOST_LINES))
            for number, (text, place) in enumerate(shown):
                mean, low, high, _ = found[place].to_numpy().T
                reach, style = np.abs([mean - low, high - mean]), line_style(number)
                style |= {"marker": "o", "ms": 4, "capsize": 3}
                if numeric:
                    lines[text] = axes.errorbar(values, mean, reach, **style)
                else:
                    rows = np.arange(len(values)) + offset(number, len(shown))
                    lines[text] = axes.errorbar(
                        mean, rows, None, reach, **style | {"linestyle": ""}
                    )
            plain_axes(axes, log, title=name.replace("_", " ").capitalize())
            if numeric:
                axes.set_xlabel(label(along, 36))
            else:
                axes.set_yticks(range(len(values)), labels(values, 28))
                axes.set_ylim(len(values) - 0.5, -0.5)
                axes.locator_params(axis="x", nbins=4)
        for axes in panels[len(names) :]:
            axes.axis("off")
        if len(lines) > 1:
            legend(panels[-1], list(lines.values()), list(lines), loc="center left")
    return figure


def offset(number: int, count: int) -> float:
    """Where one of some points lies that share a row."""
    return (number - (count - 1) / 2) * min(0.22, 0.75 / count)


def totals_figure(
    summary: xr.Dataset, species: list[str], marks: list[Mark], control: tuple[str, int] | None
) -> Figure:
    """The totals of some species in time, with the band of each `pooled` interval.

    Lines at the place `control` are black, so the others have their colours of `changes_figure`.
    """
    (rows, columns), axis = grid_for(len(species)), TimeAxis(summary)
    name, lines = STOCK_TONNES if STOCK_TONNES in summary else "total", {}
    with new_figure(2 + 3.7 * columns, 0.4 + 2.9 * rows) as figure:
        for panel, (own, title) in enumerate(zip(species, labels(species, 36, 2), strict=True)):
            axes = figure.add_subplot(rows, columns, panel + 1)
            found = pooled(summary[name].sel(species=own))
            colours, dashes = map(line_style, count()), cycle(["--", ":", "-.", "-"])
            for text, place in groups(found, found.dims[:-2], MOST_LINES):
                is_control = control is not None and control in place.items()
                style = {"color": "k", "ls": next(dashes), "lw": 1} if is_control else next(colours)
                known = found[place][:, 3].to_numpy() > 0
                mean, low, high, _ = found[place].to_numpy()[known].T
                times = axis.times[known]
                (lines[text],) = axes.plot(times, mean, **style)
                axes.fill_between(times, low.clip(0), high, color=style["color"], alpha=0.2, lw=0)
            plain_axes(axes, title=title, ylim=(0, 1.05 * max(axes.dataLim.y1, 0) or 1))
            in_time(axes, axis, marks, named=panel == 0)
        summed = f"{unit_of(summary)}, summed over the sites"
        figure.supylabel("tonnes" if name == STOCK_TONNES else summed, fontsize=9)
        if len(lines) > 1:
            legend(figure, list(lines.values()), list(lines), loc="outside right center")
    return figure

"""Figures of a sampled sweep: what matters most, and what the observations allow."""

from itertools import islice
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lattice.errors import LatticeError
from lattice.figures.drawing import grid_for, legend, new_figure, plain_axes
from lattice.figures.sweeps import offset
from lattice.sweeps.pooling import brief_keys, groups
from lattice.sweeps.sampling import Range, design_of
from lattice.texts import labels
from models.state import Floats

_MOST_PANELS, _MOST_SERIES = 12, 6
_KINDS = {
    "first_order": "alone",
    "total": "with its interactions",
    "rank_correlation": "partial rank correlation",
}


def sensitivity_figure(found: xr.Dataset, title: str = "") -> Figure:
    """A panel for each measure that varies, with a row for each parameter."""
    panels: dict[str, Floats] = {}
    for name, values in found.data_vars.items():
        for text, place in groups(values, values.dims[:-3]):
            if values[place].notnull().any():
                own = [str(name).replace("_", " ")] * (len(found) > 1 or not text)
                text = text.replace("species = ", "")
                panels[", ".join([*own, *filter(None, [text])])] = values[place].to_numpy()
    if not (panels := dict(islice(panels.items(), _MOST_PANELS))):
        raise LatticeError("Nothing varies from sample to sample, so nothing is sensitive.")
    keys, kinds = labels(brief_keys(found["parameter"].to_numpy().tolist()), 32, 2), found["kind"]
    (rows, columns), sobol = grid_for(len(panels), 4), found.attrs["method"] == "sobol"
    with new_figure(2.8 + 2.6 * max(columns, 2), 0.9 + rows * (0.7 + 0.36 * len(keys))) as figure:
        grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
        for axes, name, indices in zip(grid, labels(panels, 30), panels.values(), strict=False):
            plain_axes(axes, title=name)
            points = []
            for kind, (value, low, high) in enumerate(indices.transpose(1, 2, 0)):
                heights = np.arange(len(keys)) + offset(kind, len(kinds))
                reach = np.maximum([value - low, high - value], 0)
                points.append(axes.errorbar(value, heights, None, reach, fmt="os"[kind], ms=4))
            axes.axvline(0, color="0.3", lw=0.8)
        for axes in grid[len(panels) :]:
            axes.set_visible(False)
        grid[0].set_yticks(range(len(keys)), keys)
        grid[0].set(ylim=(len(keys) - 0.5, -0.5), xlim=(-0.15, 1.15) if sobol else (-1.1, 1.1))
        measure = "share of the variance" if sobol else _KINDS["rank_correlation"]
        figure.supxlabel(f"{measure}, with {found.attrs['confidence']:.0%} intervals", fontsize=9)
        if sobol:
            names = [_KINDS[kind] for kind in kinds.to_numpy()]
            legend(figure, points, names, loc="outside right center")
        figure.suptitle(title)
    return figure


def calibration_figure(fit: xr.Dataset) -> Figure:
    """The accepted values within each range, and the observations beside what those give."""
    ranges, series = design_of(fit).ranges, dict[tuple[str, ...], list[int]]()
    columns = [fit[name].to_numpy().tolist() for name in ("species", "kind", "case", "place")]
    for number, (*whose, place) in enumerate(zip(*columns, strict=True)):
        series.setdefault((*whose, "at sites" * bool(place)), []).append(number)
    series = dict(islice(series.items(), _MOST_SERIES))
    above, below = grid_for(len(ranges), 4), grid_for(len(series), 4)
    heights = [0.3 + 2.2 * above[0], 0.3 + 2.8 * below[0]]
    with new_figure(1 + 3.3 * max(above[1], below[1], 2), sum(heights)) as figure:
        halves = figure.add_gridspec(2, height_ratios=heights)
        upper, lower = (figure.add_subfigure(halves[n]) for n in (0, 1))
        names = labels(brief_keys(list(ranges)), 34, 2)
        for number, (name, (key, own)) in enumerate(zip(names, ranges.items(), strict=True), 1):
            axes = upper.add_subplot(*above, number)
            keys = _draw_accepted(axes, fit, key, own)
            axes.set(xlabel=name, ylabel="accepted samples" * (number % above[1] == 1 % above[1]))
        legend(upper, keys, ["median", "90% interval"], loc="outside upper right", ncols=2)
        titles = labels(
            [", ".join(filter(None, (s, case, at))) for s, _, case, at in series], 34, 2
        )
        for number, (title, ((_, kind, _, at), rows)) in enumerate(
            zip(titles, series.items(), strict=True), 1
        ):
            axes = lower.add_subplot(*below, number)
            unit = kind if kind in ("tonnes", "index") else fit.attrs["abundance_unit"]
            _draw_fit(axes, fit.isel(observation=rows), unit, at_sites=bool(at))
            axes.set_title(title)
        shown = {"accepted: median and 90%": Line2D([], [], color="C0")}
        if not all(at for *_, at in series):
            shown["observed, with any sd"] = Line2D([], [], color="k", marker="o", ms=3, ls="")
        legend(lower, list(shown.values()), list(shown), loc="outside lower center", ncols=2)
    return figure


def _draw_accepted(axes: Axes, fit: xr.Dataset, key: str, own: Range) -> list[Any]:
    low, _, median, _, high = fit["quantiles"].sel(parameter=key).to_numpy()
    edges = own.at(np.linspace(0, 1, min(13 + fit.sizes["sample"] // 10, 41))).astype(float)
    if own.scale == "whole":
        edges = np.unique(np.append(edges, own.high + 1)) - 0.5
    axes.hist(fit[key], edges.tolist(), color="C0")
    axes.set_xlim(edges[0], edges[-1])
    plain_axes(axes, "x" * (own.scale == "log"))
    axes.locator_params(axis="y", integer=True, nbins=4)
    band = axes.axvspan(low, high, color="C1", alpha=0.18, lw=0, zorder=0)
    return [axes.axvline(median, color="C1"), band]


def _draw_fit(axes: Axes, fit: xr.Dataset, unit: str, at_sites: bool) -> None:
    """In time, or for values at sites the simulated against the observed."""
    fit = fit.sortby("time")
    observed, errors = fit["observed"].to_numpy(), np.nan_to_num(fit["sd"].to_numpy())
    low, median, high = np.quantile(fit["simulated"], [0.05, 0.5, 0.95], axis=0, method="weibull")
    x = observed if at_sites else fit["time"].to_numpy()
    if at_sites:
        plain_axes(axes, xlabel=f"observed ({unit})", ylabel="simulated")
    else:
        plain_axes(axes, xlabel=fit["time"].attrs["long_name"], ylabel=unit)
    if at_sites or len(np.unique(x)) < 3:
        axes.errorbar(x, median, [median - low, high - median], fmt="s", color="C0", ms=4, lw=1)
    else:
        axes.plot(x, median, "C0")
        axes.fill_between(x, low, high, alpha=0.25, lw=0)
    if at_sites:
        axes.axline((0, 0), slope=1, color="0.5", lw=1, ls="--")
        axes.locator_params(axis="x", nbins=5)
        return
    if fit["time"].attrs["long_name"] in ("year", "date"):
        axes.xaxis.set_major_formatter("{x:.7g}")
        axes.locator_params(axis="x", nbins=5, integer=bool(np.ptp(x) >= 4))
    axes.errorbar(x, observed, errors, fmt="o", color="k", ms=3, lw=0.8)
    axes.set_ylim(0, None)

"""Figures of a sampled sweep: what matters most, and what the observations allow."""

from collections.abc import Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from lattice.errors import LatticeError
from lattice.figures.drawing import grid_for, legend, new_figure, plain_axes
from lattice.figures.sweeps import offset
from lattice.results.variables import REGION
from lattice.sweeps.pooling import brief_keys, groups
from lattice.sweeps.sampling import Range, design_of
from lattice.texts import labels
from models.state import Floats

_MOST_PANELS, _MOST_SERIES, _MOST_KEYS = 12, 6, 20
_KINDS = {
    "first_order": "alone",
    "total": "with its interactions",
    "rank_correlation": "partial rank correlation",
}


class _Series(NamedTuple):
    """What the observations that share a panel have in common."""

    species: str
    kind: str
    case: str
    at_sites: bool
    region: str
    survey: str

    @property
    def title(self) -> str:
        parts = [self.species, self.survey, self.region, self.case]
        if self.at_sites:
            parts.append("at sites")
        return ", ".join(filter(None, parts))


def sensitivity_figure(study: xr.Dataset, title: str = "") -> Figure:
    """A panel for each measure that varies, with a row for each parameter."""
    panels = dict(islice(_indices_by_title(study).items(), _MOST_PANELS))
    if not panels:
        raise LatticeError("Nothing varies from sample to sample, so nothing is sensitive.")
    parameters = study["parameter"].to_numpy()
    strongest = np.nan_to_num([abs(indices[..., 0]) for indices in panels.values()]).max(
        axis=(0, 2)
    )
    shown = np.sort(np.argsort(-strongest, kind="stable")[:_MOST_KEYS])
    if len(shown) < len(parameters):
        title += f"\nThe {len(shown)} of {len(parameters):,} keys that matter most"
    panels = {name: indices[shown] for name, indices in panels.items()}
    keys = labels(brief_keys(parameters[shown].tolist()), 32, 2)
    kinds = study["kind"]
    sobol = study.attrs["method"] == "sobol"
    rows, columns = grid_for(len(panels), 4)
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
        figure.supxlabel(f"{measure}, with {study.attrs['confidence']:.0%} intervals", fontsize=9)
        if sobol:
            names = [_KINDS[kind] for kind in kinds.to_numpy()]
            legend(figure, points, names, loc="outside right center")
        figure.suptitle(title.strip())
    return figure


def _indices_by_title(study: xr.Dataset) -> dict[str, Floats]:
    """The indices of each measure that varies, for each of its species and cases."""
    indices = {}
    for measure, values in study.data_vars.items():
        for group, place in groups(values, values.dims[:-3]):
            if values[place].notnull().any():
                named = str(measure).replace("_", " ") if len(study) > 1 or not group else ""
                title = ", ".join(filter(None, [named, group.replace("species = ", "")]))
                indices[title] = values[place].to_numpy()
    return indices


def calibration_figure(fit: xr.Dataset) -> Figure:
    """The accepted values within each range, and the observations beside what those give."""
    ranges = _most_narrowed(fit)
    series = dict(islice(_observations_by_series(fit).items(), _MOST_SERIES))
    upper_rows, upper_columns = grid_for(len(ranges), 4)
    lower_rows, lower_columns = grid_for(len(series), 4)
    heights = [0.3 + 2.2 * upper_rows, 0.3 + 2.8 * lower_rows]
    with new_figure(1 + 3.3 * max(upper_columns, lower_columns, 2), sum(heights)) as figure:
        halves = figure.add_gridspec(2, height_ratios=heights)
        upper, lower = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
        _draw_ranges(upper, upper_rows, upper_columns, fit, ranges)
        _draw_series(lower, lower_rows, lower_columns, fit, series)
    return figure


def _most_narrowed(fit: xr.Dataset) -> dict[str, Range]:
    """The ranges of the keys whose intervals take the least part of those, in their own order."""
    ranges = design_of(fit).ranges
    keys, quantiles = fit["parameter"].to_numpy().tolist(), fit["quantiles"].to_numpy()
    widths = [np.ptp(ranges[key].share_of(ends)) for key, ends in zip(keys, quantiles, strict=True)]
    return {keys[n]: ranges[keys[n]] for n in sorted(np.argsort(widths)[:_MOST_KEYS])}


def _observations_by_series(fit: xr.Dataset) -> dict[_Series, list[int]]:
    """The numbers of the observations in each series."""
    numbers: dict[_Series, list[int]] = {}
    columns = [fit[name].to_numpy().tolist() for name in ("species", "kind", "case", "place")]
    for name in (REGION, "survey"):
        columns.append(fit[name].to_numpy().tolist() if name in fit else [""] * len(columns[0]))
    for number, (species, kind, case, place, *within) in enumerate(zip(*columns, strict=True)):
        numbers.setdefault(_Series(species, kind, case, bool(place), *within), []).append(number)
    return numbers


def _draw_ranges(
    half: SubFigure, rows: int, columns: int, fit: xr.Dataset, ranges: Mapping[str, Range]
) -> None:
    names = labels(brief_keys(list(ranges)), 34, 2)
    for number, (key, span) in enumerate(ranges.items()):
        axes = half.add_subplot(rows, columns, number + 1)
        handles = _draw_accepted(axes, fit, key, span)
        axes.set_xlabel(names[number])
        if number % columns == 0:
            axes.set_ylabel("accepted samples")
    legend(half, handles, ["median", "90% interval"], loc="outside upper right", ncols=2)


def _draw_series(
    half: SubFigure, rows: int, columns: int, fit: xr.Dataset, numbers: dict[_Series, list[int]]
) -> None:
    titles = labels([series.title for series in numbers], 34, 2)
    for panel, (series, observations) in enumerate(numbers.items()):
        axes = half.add_subplot(rows, columns, panel + 1)
        unit = series.kind if series.kind in ("tonnes", "index") else fit.attrs["abundance_unit"]
        _draw_fit(axes, fit.isel(observation=observations), unit, series.at_sites)
        axes.set_title(titles[panel])
    handles = {"accepted: median and 90%": Line2D([], [], color="C0")}
    if not all(series.at_sites for series in numbers):
        handles["observed, with any sd"] = Line2D([], [], color="k", marker="o", ms=3, ls="")
    legend(half, list(handles.values()), list(handles), loc="outside lower center", ncols=2)


def _draw_accepted(axes: Axes, fit: xr.Dataset, key: str, span: Range) -> list[Any]:
    """Draw a histogram of a key's accepted values. Give its median's line and interval's band."""
    low, _, median, _, high = fit["quantiles"].sel(parameter=key).to_numpy()
    bins = min(12 + fit.sizes["sample"] // 10, 40)
    edges = span.at(np.linspace(0, 1, bins + 1)).astype(float)
    if span.scale == "whole":
        edges = np.unique(np.append(edges, span.high + 1)) - 0.5
    axes.hist(fit[key], edges.tolist(), color="C0")
    axes.set_xlim(edges[0], edges[-1])
    plain_axes(axes, "x" if span.scale == "log" else "")
    axes.locator_params(axis="y", integer=True, nbins=4)
    band = axes.axvspan(low, high, color="C1", alpha=0.18, lw=0, zorder=0)
    return [axes.axvline(median, color="C1"), band]


def _draw_fit(axes: Axes, fit: xr.Dataset, unit: str, at_sites: bool) -> None:
    """Draw a series in time or, for values at sites, the simulated against the observed."""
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

"""The stocks of regions: in time, and against a control."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lattice.analysis.labelled import best_forms, labelled_series, unit_in_words
from lattice.analysis.marks import Mark, marks_of
from lattice.analysis.sites import ratio
from lattice.analysis.time_axis import TimeAxis
from lattice.figures.drawing import in_time, legend, new_figure, plain_axes
from lattice.figures.effects import Panel, effect_panels
from lattice.figures.sweeps import draw_cases
from lattice.results.variables import REGION, REGION_TONNES, REGION_TOTAL
from lattice.sweeps.effects import control_label, effects_by_case, top_down
from lattice.sweeps.labelled_tables import labelled_measures
from lattice.texts import labels

_MOST_SPECIES = 4  # side by side
_MOST_PANEL_ROWS, _MOST_POINT_ROWS = 6, 30


class _Shown(NamedTuple):
    """The regions and species that a figure has room for."""

    regions: list[str]
    species: list[str]
    title: str


def stock_by_region(data: xr.Dataset) -> str | None:
    """The series that is shown of the regions of a run or a sweep, if it has one in one unit."""
    stocks = [name for name in labelled_series(data) if name in (REGION_TOTAL, REGION_TONNES)]
    if not stocks or " or " in data.attrs["abundance_unit"]:
        return None
    return best_forms(data, stocks)[0]


def run_regions(run: xr.Dataset, stock: str, species: Sequence[str]) -> Figure:
    """A panel for each region and species, in time."""
    shown = _most_changed(run, _swings(run[stock]), species, _MOST_PANEL_ROWS)
    times = TimeAxis(run).times

    def draw(axes: Axes, series: xr.DataArray) -> dict[str, Any]:
        axes.plot(times, series.to_numpy())
        plain_axes(axes, ylim=(0, 1.05 * max(axes.dataLim.y1, 0) or 1))
        return {}

    return _in_time(run, stock, shown, marks_of(run), draw)


def sweep_regions(
    summary: xr.Dataset,
    stock: str,
    species: Sequence[str],
    marks: list[Mark],
    control: tuple[str, int] | None,
) -> Figure:
    """A panel for each region and species, with a line for each case."""
    if control:
        sizes = _effect_sizes(summary, stock, control)
    else:
        sizes = _swings(summary[stock].mean(summary["error"].dims))
    shown = _most_changed(summary, sizes.sel(species=top_down(summary)), species, _MOST_PANEL_ROWS)
    axis = TimeAxis(summary)
    return _in_time(
        summary, stock, shown, marks, lambda axes, series: draw_cases(axes, series, axis, control)
    )


def region_changes(
    summary: xr.Dataset, stock: str, species: Sequence[str], control: tuple[str, int]
) -> Figure:
    """A panel for each species, with each region's relative change in each case."""
    sizes = _effect_sizes(summary, stock, control).sel(species=top_down(summary))
    shown = _most_changed(summary, sizes, species, _MOST_POINT_ROWS)
    means = labelled_measures(summary)[stock].sel({REGION: shown.regions})
    unit = unit_in_words(summary, stock)
    panels = [
        Panel(name, unit, effects_by_case(means.sel(species=name), *control))
        for name in shown.species
    ]
    title = f"{shown.title}, against"
    return effect_panels(shown.regions, panels, title, control_label(summary, *control))


def _swings(series: xr.DataArray) -> xr.DataArray:
    """How far each stock moves in time, as a share of its peak."""
    peaks = series.max("time")
    return peaks.copy(data=ratio(peaks - series.min("time"), peaks, 0.0))


def _effect_sizes(summary: xr.Dataset, stock: str, control: tuple[str, int]) -> xr.DataArray:
    """The greatest `Effect.size` of any case, by region and species."""
    effects = effects_by_case(labelled_measures(summary)[stock], *control, inner=2)
    sizes = np.fmax.reduce([effect.size for effect in effects.values()], initial=0)
    return xr.DataArray(sizes, [summary.indexes[REGION], summary.indexes["species"]])


def _most_changed(data: xr.Dataset, sizes: xr.DataArray, asked: Sequence[str], most: int) -> _Shown:
    """The species that were `asked` for or have the greatest `sizes`, and so many regions."""
    species = list(asked) or _greatest(sizes.max(REGION), _MOST_SPECIES)
    regions = _greatest(sizes.sel(species=species).max("species"), most)
    title = "Abundance by region"
    if len(regions) < data.sizes[REGION]:
        title = f"Abundance in the {most} of {data.sizes[REGION]:,} regions that change most"
    return _Shown(regions, species, title)


def _greatest(sizes: xr.DataArray, most: int) -> list[str]:
    """The labels of the greatest, in their own order."""
    kept = np.sort(np.argsort(-sizes.to_numpy(), kind="stable")[:most])
    return list(sizes[sizes.dims[0]].to_numpy()[kept].tolist())


def _in_time(
    data: xr.Dataset,
    stock: str,
    shown: _Shown,
    marks: list[Mark],
    draw: Callable[[Axes, xr.DataArray], dict[str, Any]],
) -> Figure:
    """Each panel has its own scale. `draw` fills one, and gives its lines by their labels."""
    rows, columns = len(shown.regions), len(shown.species)
    axis = TimeAxis(data)
    lines: dict[str, Any] = {}
    with new_figure(3 + 2.9 * columns, 1 + 2 * rows) as figure:
        panels = figure.subplots(rows, columns, sharex=True, squeeze=False)
        for (row, column), axes in np.ndenumerate(panels):
            place = {REGION: shown.regions[row], "species": shown.species[column]}
            lines |= draw(axes, data[stock].sel(place))
            in_time(axes, axis, marks)
            if row < rows - 1:
                axes.set_xlabel("")
        for axes, name in zip(panels[0], labels(shown.species, 28, 2), strict=True):
            axes.set_title(name)
        for axes, name in zip(panels[:, 0], labels(shown.regions, 20), strict=True):
            axes.set_ylabel(name, size=10)
        if len(lines) > 1:
            legend(figure, list(lines.values()), list(lines), loc="outside right center")
        figure.suptitle(f"{shown.title}, in {unit_in_words(data, stock)}")
    return figure

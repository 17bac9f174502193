"""Cases against a control: who gains and who loses, and where."""

from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from lattice.analysis.marks import Cells, marks_of
from lattice.analysis.time_axis import TimeAxis
from lattice.errors import LatticeError
from lattice.figures.drawing import legend, new_figure, plain_axes
from lattice.figures.maps import MapDrawer, explain_marks
from lattice.figures.sweeps import MOST_LINES, offset
from lattice.results.dataset import open_run
from lattice.results.variables import CATCH_MAP
from lattice.sweeps.comparison import compare, control_of, first_run, run_folders
from lattice.sweeps.effects import SLIGHT, Effect, Effects, control_label
from lattice.sweeps.pooling import groups
from lattice.sweeps.sampling import SAMPLE
from lattice.texts import label, labels, number
from models.state import Floats

_MOST_MAPPED = 4
_PLAIN_UP_TO = 400  # %, past which an axis is logarithmic beyond 100%
_SHAPES = "osD^"


class Panel(NamedTuple):
    """One measure's effects, which have a value for each row of a figure."""

    title: str
    unit: str
    by_case: dict[str, Effect]


def changes_figure(effects: Effects, species: list[str]) -> Figure:
    """Each species' relative change in each case, with a panel for each measure."""
    rows = [effects.species.index(name) for name in species]
    panels = []
    for measure, unit in effects.units.items():
        by_case = {case: measures[measure].at(rows) for case, measures in effects.cases.items()}
        panels.append(Panel(measure.capitalize(), unit, by_case))
    return effect_panels(species, panels, "Against", effects.control)


def effect_panels(rows: list[str], measures: list[Panel], title: str, control: str) -> Figure:
    """A point for each row and case in each panel. The control's name ends the title."""
    cases = list(islice(measures[0].by_case, MOST_LINES))
    names = labels(rows, 26, 2)
    name_height = 0.3
    if any("\n" in name for name in names):
        name_height += 0.12
    pitch = max(name_height, 0.11 * len(cases))
    styles: list[Any] = [
        {"color": f"C{n % 10}", "marker": _SHAPES[n % 4], "ms": 5, "ls": ""}
        for n in range(len(cases))
    ]
    with new_figure(3.4 + 2.9 * len(measures), 1.3 + pitch * max(len(rows), 3)) as figure:
        panels = figure.subplots(1, len(measures), sharey=True, squeeze=False)[0]
        titles = labels([measure.title for measure in measures], 28, 2)
        for axes, measure, heading in zip(panels, measures, titles, strict=True):
            plain_axes(axes, title=heading, xlabel="change")
            for place, (case, style) in enumerate(zip(cases, styles, strict=True)):
                heights = np.arange(len(rows)) + offset(place, len(cases))
                _draw_effect(axes, measure.by_case[case], heights, style)
            if axes.texts:  # changes from nothing, which are no percentages
                axes.set_title(label(f"{measure.title} ({measure.unit})", 34, 2))
            _percent_axis(axes)
            axes.grid(False, axis="y")
            for row in range(0, len(rows), 2):
                axes.axhspan(row - 0.5, row + 0.5, color="0.95", lw=0, zorder=0)
        panels[0].set_yticks(range(len(rows)), names)
        panels[0].set_ylim(len(rows) - 0.5, -0.5)
        keys = [Line2D([], [], **style) for style in styles]
        legend(figure, keys, cases, loc="outside right center")
        figure.suptitle(f"{title} {label(control, 80, 1)}")
    return figure


def _draw_effect(axes: Axes, effect: Effect, heights: Floats, style: dict[str, Any]) -> None:
    mean, low, high, count = effect.relative.T
    mean, low, high = 100 * mean, 100 * low, 100 * high
    axes.errorbar(mean, heights, None, np.abs([mean - low, high - mean]), lw=1.2, **style)
    gains = effect.change[:, 0]
    from_nothing = (count == 0) & (gains > 0)
    for height, gain in zip(heights[from_nothing], gains[from_nothing], strict=True):
        place: Any = {"transform": axes.get_yaxis_transform(), "ha": "right", "va": "center"}
        axes.text(
            0.99, height, f"from 0 to {number(gain)} ▸", color=style["color"], size=8, **place
        )


def _percent_axis(axes: Axes) -> None:
    axes.axvline(0, color="0.3", lw=0.8, zorder=1)
    low, high = axes.get_xlim()
    if high > _PLAIN_UP_TO:
        axes.set_xscale("symlog", linthresh=100, linscale=1)
        powers = 10 ** np.arange(2, np.log10(high), np.ceil(np.log10(high) / 5))
        axes.set_xticks([-100, 0, *powers])
        low, high = -120, 1.3 * high
    else:
        axes.locator_params(axis="x", nbins=5)
    axes.set_xlim(min(low, -100 * SLIGHT), max(high, 100 * SLIGHT))
    axes.xaxis.set_major_formatter(FuncFormatter(_percent_text))


def _percent_text(percent: float, place: object) -> str:
    return f"{number(percent, '+')}%" if percent else "0"


def differences_figure(
    summary: xr.Dataset, species: list[str], control: Any, along: str | None
) -> Figure:
    """Maps of the first few cases less the control. A cell whose interval holds 0 is dotted."""
    if SAMPLE in summary.dims:
        raise LatticeError("Maps are of one sample. Pick it first, as in summary.sel(sample=0).")
    compared = compare(summary, control, along=along, maps=species)
    along, base = control_of(summary, control, along)
    folders = run_folders(summary)
    assert folders is not None
    folders = folders.drop_isel({along: base})
    cases = [
        (name, place)
        for name, place in groups(folders, folders.dims[:-1])
        if first_run(folders[place])
    ][:_MOST_MAPPED]
    if not cases:
        raise LatticeError("No case has a run to set against the control.")
    places = [place for _, place in cases]
    with ExitStack() as stack:
        runs = [stack.enter_context(open_run(first_run(folders[place]))) for place in places]
        drawers = [MapDrawer(run) for run in runs]
        maps = _difference_maps(compared, summary.attrs["abundance_unit"], places, drawers[0])
        wide, tall = drawers[0].inches
        size = 1.4 + (wide + 0.9) * max(len(maps), 2), 1.1 + len(cases) * (tall + 0.3)
        with new_figure(*size, layout="compressed") as figure:
            panels = figure.subplots(len(cases), len(maps), squeeze=False, sharex=True, sharey=True)
            names = labels([name for name, _ in cases], max(16, int(11 * tall)))
            for row, (drawer, marks) in enumerate(zip(drawers, map(marks_of, runs), strict=True)):
                for axes, (title, (mean, unclear)) in zip(panels[row], maps.items(), strict=True):
                    reach = np.fmax.reduce(np.abs(mean), None, initial=0) or 1
                    drawer.draw(axes, mean[row], title if row == 0 else "", "RdBu", (-reach, reach))
                    drawer.stipple(axes, unclear[row], "95% interval holds 0")
                    drawer.mark(axes, marks)
                panels[row, 0].set_ylabel(names[row], size=10)
            explain_marks(figure, drawers)
            control_name = label(control_label(summary, along, base), 60, 1)
            figure.suptitle(f"Differences from {control_name}, {_last_moment(summary, runs[0])}")
    return figure


def _difference_maps(
    compared: xr.Dataset, unit: str, places: list[dict[Any, int]], drawer: MapDrawer
) -> dict[str, tuple[Floats, Cells]]:
    """By title, the mean difference in the case at each of the `places`, and where it is unclear.

    A map that is not of a species is left out, unless it has a clear difference somewhere.
    """
    maps = {}
    for column, (title, values) in enumerate(_mapped(compared, unit)):
        by_case = [drawer.thinned(values[place]) for place in places]
        mean, low, high, _ = np.swapaxes(by_case, 0, 1)
        unclear = (low <= 0) & (high >= 0) & (low < high)
        if column < compared.sizes["mapped_species"] or np.nan_to_num(mean[~unclear]).any():
            maps[title] = mean, unclear
    return maps


def _last_moment(summary: xr.Dataset, run: xr.Dataset) -> str:
    """In words, when the runs of a sweep end."""
    ended = summary["total"].isel(time=-1).notnull().any("species")
    ended |= summary["error"] != ""
    return TimeAxis(run).moment(-1) if ended.all() else "each run at its own last step"


def _mapped(compared: xr.Dataset, unit: str) -> Iterator[tuple[str, xr.DataArray]]:
    """The title and the values of each map: the species first, then any catch, then richness."""
    names = labels(compared["mapped_species"].to_numpy(), 28, 2)
    for name, values in zip(names, compared["abundance_map"], strict=True):
        yield f"{name} ({unit})", values
    if CATCH_MAP in compared:
        yield f"catch ({unit} a {compared[CATCH_MAP].long_name.split()[-1]})", compared[CATCH_MAP]
    yield "species at the site", compared["richness_map"]

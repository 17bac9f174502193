"""A run at a glance: where species ended up, and how they got there."""

import math
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lattice.analysis.marks import Mark, marks_of
from lattice.analysis.sites import is_alive, keys_of, presence_in, recorded_nutrients, rules_of
from lattice.analysis.stocks import books_of, catch_in_time, most_caught, time_unit
from lattice.analysis.time_axis import TimeAxis
from lattice.figures.drawing import (
    in_time,
    legend,
    line_style,
    new_figure,
    plain_axes,
    save,
    spread_over,
)
from lattice.figures.maps import MapDrawer, explain_marks
from lattice.limits import OVERVIEW_SPECIES
from lattice.texts import labels
from models.state import Floats

_MOST_RECORDS = 1000
_MOST_AXES = 2  # of the habitat, or nutrients, besides the environment


class _Map(NamedTuple):
    """What one panel shows."""

    title: str
    cells: Floats
    colours: str = "viridis"
    limits: tuple[float, float] | None = None


def draw_overview(run: xr.Dataset, path: Path) -> None:
    """Write a run's own picture."""
    save(overview(run, species_to_show(run)), path)


def overview(run: xr.Dataset, shown: list[int]) -> Figure:
    """Maps of the last record and time series, for some species.

    The margins are fixed, in inches: working them out would take longer than a small run.
    """
    drawer, marks = MapDrawer(run), marks_of(run)
    maps = _maps(run, drawer, shown) if run["abundance"][0, 0].size > 1 else []
    columns = _columns_for(len(maps))
    width, pitch = 15.0, 14.0 / columns
    tall = (pitch - 0.85) * float(np.clip(drawer.ratio, 0.3, 1.2))
    title_breaks = max((title.count("\n") for title, *_ in maps), default=0)
    top, gap = 0.8 + 0.17 * title_breaks, 0.55 + 0.17 * title_breaks
    height = 4.3 + top + math.ceil(len(maps) / columns) * (tall + gap)
    if marks:
        height += 0.3  # for their legend

    with new_figure(width, height, layout=None) as figure:

        def panel(left: float, top: float, wide: float, high: float) -> Axes:
            return figure.add_axes(
                (left / width, 1 - (top + high) / height, wide / width, high / height)
            )

        figure.suptitle(_heading(run, shown, bool(maps)), fontsize=13, y=1 - 0.12 / height)
        for number, (title, cells, colours, limits) in enumerate(maps):
            row, column = divmod(number, columns)
            axes = panel(0.9 + column * pitch, top + row * (tall + gap), pitch - 0.85, tall)
            drawer.draw(axes, cells, title, colours, limits)
            drawer.mark(axes, marks)
            axes.tick_params(labelleft=column == 0, labelbottom=number + columns >= len(maps))
        explain_marks(figure, [drawer], loc="center", bbox_to_anchor=(0.5, 4.55 / height))
        count = series_count(run)
        across = 11.8 / count
        panels = [panel(1.1 + n * across, height - 4, across - 0.8, 3.4) for n in range(count)]
        draw_series(panels, run, shown, marks)
    return figure


def _columns_for(maps: int) -> int:
    if maps > 8:
        return 5
    return 3 if maps in (2, 3, 5, 6) else 4


def _heading(run: xr.Dataset, shown: list[int], has_maps: bool) -> str:
    heading: str = run.attrs["title"]
    if has_maps:
        heading += f": {run.attrs['abundance_unit']} at each site, {TimeAxis(run).moment(-1)}"
    if len(shown) < run.sizes["species"]:
        heading += f", for {len(shown)} of {run.sizes['species']} species"
    return heading


def species_to_show(run: xr.Dataset, most: int = OVERVIEW_SPECIES) -> list[int]:
    """The numbers of the species, from the base of the web up.

    Of more than `most`, those with the largest catches and a spread of the survivors.
    """
    order = np.argsort(run["trophic_level"].to_numpy().round(6), kind="stable")
    if len(order) > most:
        caught = most_caught(run, most // 2)
        room = most - len(caught)
        others = order[~np.isin(order, caught)]
        survivors = others[run["occupancy"][-1].to_numpy()[others] > 0]
        candidates = survivors if len(survivors) >= room else others
        spread = candidates[spread_over(len(candidates), room)]
        order = order[np.isin(order, [*caught, *spread])]
    return [int(s) for s in order]


def _maps(run: xr.Dataset, drawer: MapDrawer, shown: list[int]) -> list[_Map]:
    """The fields that vary, the richness, and then the species that are `shown`."""
    zones = np.nan_to_num(drawer.thinned(run["zone"])).astype(int) if "zone" in run else 0
    least = presence_in(run, np.zeros(1, int)).least
    abundance = run["abundance"].variable
    alive = is_alive(run)
    titles = dict(zip(shown, labels(run["species"].to_numpy()[shown], 28, 2), strict=True))
    richness: Floats = np.zeros(())
    of_species = {}
    for s in range(run.sizes["species"]):
        cells = drawer.thinned(abundance[-1, s])
        # The sign keeps the NaN of cells outside the landscape.
        richness = richness + np.sign(cells) * (cells >= least[s, zones]) * alive[s]
        if s in shown:
            of_species[s] = _Map(titles[s], cells)
    return [
        *_field_maps(run, drawer),
        _Map("Species at the site", richness, "cividis"),
        *(of_species[s] for s in shown),
    ]


def _field_maps(run: xr.Dataset, drawer: MapDrawer) -> list[_Map]:
    """The maps of the run's fields that vary from site to site."""
    axes = list(keys_of(run)["landscape"].get("axes", ()))
    axes += [name for rule in rules_of(run) for name in rule.field_keys if name.endswith("_supply")]
    axes += recorded_nutrients(run)
    varied = partial(_varied, run, drawer)
    maps = [varied("environment")]
    maps += islice(filter(None, map(varied, dict.fromkeys(axes))), _MOST_AXES)
    maps += map(varied, ("productivity", "effort", "harvest", "zone"))
    return list(filter(None, maps))


def _varied(run: xr.Dataset, drawer: MapDrawer, name: str) -> _Map | None:
    """The panel of a map that the run has, unless that is the same everywhere."""
    if name not in run:
        return None
    cells = drawer.thinned(run[name][-1] if "time" in run[name].dims else run[name])
    low, high = np.nanmin(cells, initial=np.inf), np.nanmax(cells, initial=-np.inf)
    title = name[0].upper() + name[1:].replace("_", " ")
    return _Map(title, cells, "magma", (low, high)) if low < high else None


def series_count(run: xr.Dataset) -> int:
    """How many panels `draw_series` fills."""
    catch = books_of(run).catch
    return 3 if catch and run[catch].to_numpy().any() else 2


def draw_series(panels: list[Axes], run: xr.Dataset, shown: list[int], marks: list[Mark]) -> None:
    """Totals, perhaps catches, and occupancy in time, with a legend to the right."""
    totals, *catches, shares = panels
    books = books_of(run)
    for axes in catches:
        middles, caught = catch_in_time(run, books.catch or "")
        kept = spread_over(len(middles), _MOST_RECORDS)
        positive = np.where(caught > 0, caught, np.nan)
        for number, rates in enumerate(positive[kept][:, shown].T):
            axes.plot(middles[kept], rates * books.factor, marker=".", ms=3, **line_style(number))
    run = run.isel(time=spread_over(run.sizes["time"], _MOST_RECORDS))
    axis = TimeAxis(run)
    times = axis.times
    lines = []
    for number, s in enumerate(shown):
        style = line_style(number)
        if len(times) < 3:
            style["marker"] = "o"
        lines += totals.plot(times, run[books.stock].variable[:, s] * books.factor, **style)
        shares.plot(times, 100 * run["occupancy"].variable[:, s], **style)
    titles = [f"{books.title} ({books.unit})", f"Catch ({books.unit} a {time_unit(run)[1]})"]
    for axes, title in zip([totals, *catches], titles, strict=False):
        low, high = axes.dataLim.intervaly
        plain_axes(axes, "y" if high > 10 * low else "", title=title, xlim=totals.get_xlim())
        if 0 < high <= 10 * low:  # or rounding would fill the panel
            axes.set_ylim(0, 1.1 * high)
    plain_axes(shares, title="Sites occupied (%)", ylim=(-2, 102))
    for axes in panels:
        in_time(axes, axis, marks, named=axes is totals)
    names = run["species"].to_numpy()[shown].tolist()
    legend(shares, lines, names, loc="center left", bbox_to_anchor=(1, 0.5))

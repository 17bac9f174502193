"""A run at a glance: where species ended up, and how they got there."""

import math
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from lattice.analysis.sites import is_alive, keys_of, presence_in, recorded_nutrients, rules_of
from lattice.analysis.stocks import (
    books_of,
    catch_in_time,
    moment,
    most_caught,
    time_axis,
    time_unit,
)
from lattice.figures.drawing import (
    MapDrawer,
    figure_at,
    legend,
    line_style,
    plain_axes,
    short,
    spread_over,
)
from models.state import Floats

MOST_SPECIES = 13
_MOST_RECORDS = 1000
_MOST_AXES = 2  # of the habitat, or nutrients, besides the environment


def draw_overview(run: xr.Dataset, path: Path) -> None:
    """Write maps of the last record and time series, for up to 13 species.

    The margins are fixed, in inches: working them out would take longer than a small run.
    """
    shown, drawer = species_to_show(run), MapDrawer(run)
    maps = _maps(run, drawer, shown) if run["abundance"][0, 0].size > 1 else []
    columns = 5 if len(maps) > 8 else 3 if len(maps) in (2, 3, 5, 6) else 4
    width, pitch = 15.0, 14.0 / columns
    tall = (pitch - 0.85) * float(np.clip(drawer.ratio, 0.3, 1.2))
    height = 5.1 + math.ceil(len(maps) / columns) * (tall + 0.55)

    with figure_at(path, width, height, layout=None) as figure:

        def panel(left: float, top: float, wide: float, high: float) -> Axes:
            return figure.add_axes(
                (left / width, 1 - (top + high) / height, wide / width, high / height)
            )

        unit = run.attrs["abundance_unit"]
        subject = run.attrs["title"] + f": {unit} at each site, {moment(run, -1)}" * bool(maps)
        if len(shown) < run.sizes["species"]:
            subject += f", for {len(shown)} of {run.sizes['species']} species"
        figure.suptitle(subject, fontsize=13, y=1 - 0.12 / height)
        for number, (title, cells, *shading) in enumerate(maps):
            row, column = divmod(number, columns)
            axes = panel(0.9 + column * pitch, 0.8 + row * (tall + 0.55), pitch - 0.85, tall)
            drawer.draw(axes, cells, title, *shading)
            axes.tick_params(labelleft=column == 0, labelbottom=number + columns >= len(maps))
        books = books_of(run)
        count = 2 + bool(books.catch and run[books.catch].to_numpy().any())
        across = 12.2 / count
        draw_series(
            [panel(0.9 + n * across, height - 4, across - 0.7, 3.4) for n in range(count)],
            run,
            shown,
        )


def species_to_show(run: xr.Dataset, most: int = MOST_SPECIES) -> list[int]:
    """All, from the base of the web up. Of many, the largest catches and a spread of survivors."""
    order = np.argsort(run["trophic_level"].to_numpy().round(6), kind="stable")
    if len(order) > most:
        largest = most_caught(run, most // 2)
        others, room = order[~np.isin(order, largest)], most - len(largest)
        alive = others[run["occupancy"][-1].to_numpy()[others] > 0]
        others = alive if len(alive) >= room else others
        order = order[np.isin(order, [*largest, *others[spread_over(len(others), room)]])]
    return [int(s) for s in order]


def _maps(run: xr.Dataset, drawer: MapDrawer, shown: list[int]) -> list[tuple[Any, ...]]:
    """The title and the values of each panel, and perhaps its colours and their limits."""
    richness: Floats = np.zeros(())
    zones = np.nan_to_num(drawer.thinned(run["zone"])).astype(int) if "zone" in run else 0
    least = presence_in(run, np.zeros(1, int)).least
    species, abundance, alive = {}, run["abundance"].variable, is_alive(run)
    for s, name in enumerate(run["species"].to_numpy()):
        cells = drawer.thinned(abundance[-1, s])
        richness = richness + np.sign(cells) * (cells >= least[s, zones]) * alive[s]
        if s in shown:
            species[s] = (short(name), cells)
    axes = list(keys_of(run)["landscape"].get("axes", ()))
    axes += [name for rule in rules_of(run) for name in rule.field_keys if name.endswith("_supply")]
    axes += recorded_nutrients(run)
    panel = partial(_varied, run, drawer)
    context = [panel("environment")]
    context += islice(filter(None, map(panel, dict.fromkeys(axes))), _MOST_AXES)
    context += map(panel, ("productivity", "effort", "harvest", "zone"))
    context.append(("Species at the site", richness, "cividis"))
    return [*filter(None, context), *(species[s] for s in shown)]


def _varied(run: xr.Dataset, drawer: MapDrawer, name: str) -> tuple[Any, ...] | None:
    """The panel of a map that the run has, unless that is the same everywhere."""
    if name not in run:
        return None
    cells = drawer.thinned(run[name][-1] if "time" in run[name].dims else run[name])
    ends = np.nanmin(cells, initial=np.inf), np.nanmax(cells, initial=-np.inf)
    title = name[0].upper() + name[1:].replace("_", " ")
    return (title, cells, "magma", ends) if ends[0] < ends[1] else None


def draw_series(panels: list[Axes], run: xr.Dataset, shown: list[int]) -> None:
    """Totals, perhaps catches, and occupancy in time, with a legend to the right."""
    (totals, *catches, shares), books = panels, books_of(run)
    for axes in catches:
        middles, caught = catch_in_time(run, books.catch or "")
        kept = spread_over(len(middles), _MOST_RECORDS)
        for number, rates in enumerate(np.where(caught > 0, caught, np.nan)[kept][:, shown].T):
            axes.plot(middles[kept], rates * books.factor, marker=".", ms=3, **line_style(number))
    run = run.isel(time=spread_over(run.sizes["time"], _MOST_RECORDS))
    (times, label), lines = time_axis(run), []
    for number, s in enumerate(shown):
        style = line_style(number) | ({"marker": "o"} if len(times) < 3 else {})
        lines += totals.plot(times, run[books.stock].variable[:, s] * books.factor, **style)
        shares.plot(times, 100 * run["occupancy"].variable[:, s], **style)
    titles = [f"{books.title} ({books.unit})", f"Catch ({books.unit} a {time_unit(run)[1]})"]
    for axes, title in zip([totals, *catches], titles, strict=False):
        low, high = axes.dataLim.intervaly
        plain_axes(
            axes, "y" * bool(high > 10 * low), title=title, xlabel=label, xlim=totals.get_xlim()
        )
        if 0 < high <= 10 * low:  # or rounding would fill the panel
            axes.set_ylim(0, 1.1 * high)
    plain_axes(shares, title="Sites occupied (%)", xlabel=label, ylim=(-2, 102))
    names = run["species"].to_numpy()[shown].tolist()
    legend(
        shares, lines, [short(name) for name in names], loc="center left", bbox_to_anchor=(1, 0.5)
    )

"""Maps of movement side by side, in strips that each have one species and one colour scale."""

from collections.abc import Callable, Sequence
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from lattice.analysis.marks import marks_of
from lattice.figures.backdrop import Ground, draw_ranges
from lattice.figures.drawing import grid_for, new_figure
from lattice.figures.maps import MapDrawer, explain_marks
from lattice.texts import label, labels
from models.state import Floats

_ENLARGED = 1.2  # times a map among many


class MapPanel(NamedTuple):
    """One map. `paint` draws its values, in the colours of a scale."""

    run: xr.Dataset
    case: str
    period: str
    paint: Callable[[Axes, MapDrawer, ScalarMappable], object]


class Strip(NamedTuple):
    """One species' maps."""

    species: str
    panels: Sequence[MapPanel]
    scale: ScalarMappable
    bar: dict[str, Any]  #: its colour bar's options, such as the label
    columns: int = 4  #: at most


def paint_cells(cells: Floats, axes: Axes, drawer: MapDrawer, scale: ScalarMappable) -> None:
    """How a map of values is painted."""
    drawer.shade(axes, drawer.thinned(cells), cmap=scale.cmap, norm=scale.norm)


def sheet(subject: str, strips: Sequence[Strip], on_ground: bool = True) -> Figure:
    """The title has the `subject` and what all maps share, and each map's title has the rest."""
    shared, titles = _titles(strips)
    places, rows, columns = _places(strips)
    drawers = {id(p.run): MapDrawer(p.run) for strip in strips for p in strip.panels}
    marks = {id(p.run): marks_of(p.run) for strip in strips for p in strip.panels}
    first, *others = drawers.values()
    for drawer in others:
        if drawer.scale_bar == first.scale_bar:
            drawer.omit_scale_bar()
    wide, tall = _ENLARGED * np.array(first.inches)
    bars = columns if len(strips[0].panels) == 1 else 1
    title_lines = 1 + max(title.count("\n") for title in titles)
    width = max(0.7 + (wide + 0.1) * columns + 1.0 * bars, 6)
    height = 1.0 + rows * (tall + 0.15 + 0.17 * title_lines)
    with new_figure(width, height, layout="compressed") as figure:
        grid = figure.add_gridspec(rows, columns)
        placed = zip(places, titles, strict=True)
        for strip in strips:
            ground = Ground([panel.run for panel in strip.panels], strip.species)
            for panel, ((row, column), title) in zip(strip.panels, placed, strict=False):
                axes, drawer = figure.add_subplot(grid[row, column]), drawers[id(panel.run)]
                if on_ground:
                    ground.draw(axes, drawer, panel.run)
                panel.paint(axes, drawer, strip.scale)
                draw_ranges(axes, drawer, panel.run, strip.species)
                drawer.mark(axes, [m for m in marks[id(panel.run)] if m.is_for(strip.species)])
                drawer.frame(axes, title)
                axes.tick_params(labelleft=column == 0, labelbottom=(row + 1, column) not in places)
                if column == columns - 1 or panel is strip.panels[-1]:
                    bar = drawer.colour_bar(axes, strip.scale, **strip.bar)
                    bar.set_label(fill(strip.bar["label"], max(22, int(14 * tall))))
        explain_marks(figure, list(drawers.values()))
        figure.suptitle(label(f"{subject}{shared}", int(10 * width), 2))
    return figure


def _titles(strips: Sequence[Strip]) -> tuple[str, list[str]]:
    """The end of the figure's title, and each map's."""
    species, cases, periods = zip(
        *((strip.species, p.case, p.period) for strip in strips for p in strip.panels), strict=True
    )
    shared, varying = "", []
    for lead, names in ((" of ", species), (", ", cases), (", ", periods)):
        if len(set(names)) > 1:
            varying.append(labels(names, 32, 2))
        elif names[0]:
            shared += lead + names[0]
    return shared, ["\n".join(names[n] for names in varying) for n in range(len(species))]


def _places(strips: Sequence[Strip]) -> tuple[list[tuple[int, int]], int, int]:
    """Each map's row and column, and how many there are of those. A long strip begins a row."""
    longest = max(strips, key=lambda strip: len(strip.panels))
    if len(longest.panels) == 1:
        rows, columns = grid_for(len(strips))
        return [divmod(n, columns) for n in range(len(strips))], rows, columns
    rows, columns = grid_for(len(longest.panels), longest.columns)
    places = [
        divmod(number * rows * columns + n, columns)
        for number, strip in enumerate(strips)
        for n in range(len(strip.panels))
    ]
    return places, rows * len(strips), columns

"""A run's maps, totals, diversity and catch, and its maps in motion."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from lattice.analysis.diversity import diversity, web_structure
from lattice.analysis.marks import marks_of
from lattice.analysis.stocks import mean_catch, most_caught, time_unit
from lattice.analysis.time_axis import TimeAxis
from lattice.errors import LatticeError
from lattice.figures.drawing import grid_for, in_time, new_figure, plain_axes, spread_over, styled
from lattice.figures.maps import MapDrawer, explain_marks
from lattice.figures.overview import draw_series, series_count, species_to_show
from lattice.results.durable import replacing
from lattice.results.variables import CATCH_MAP
from lattice.texts import labels
from models.state import Floats

_MOST_FRAMES = 40
_MOST_RECORDS = 200  # whose diversity is worked out


def species_maps(run: xr.Dataset, shown: list[int]) -> Figure:
    """Some species in the last record."""
    drawer = MapDrawer(run)
    title = f"{run.attrs['abundance_unit']} at each site, {TimeAxis(run).moment(-1)}"
    maps = [drawer.thinned(run["abundance"].variable[-1, s]) for s in shown]
    return _maps(run, drawer, shown, maps, title)[0]


def catch_maps(run: xr.Dataset, shown: list[int]) -> Figure:
    """Where some species were taken, in the last record or year."""
    if CATCH_MAP not in run:
        raise LatticeError('The run has no maps of a catch. Give it [output] record = ["catch"].')
    shown = shown or most_caught(run, 6)
    if not shown:
        raise LatticeError("Nothing was caught in this run.")
    drawer = MapDrawer(run)
    last = run.sizes["time"] - 1
    maps = [drawer.thinned(mean_catch(run.isel(species=s), CATCH_MAP, last)) for s in shown]
    unit = f"{run.attrs['abundance_unit']} a {time_unit(run)[1]}"
    title = f"Catch in {unit}, up to {TimeAxis(run).moment(-1)}"
    return _maps(run, drawer, shown, maps, title, "magma")[0]


def totals(run: xr.Dataset, shown: list[int]) -> Figure:
    """Some species' stocks, any catches, and the sites that they hold, in time."""
    count = series_count(run)
    with new_figure(1.5 + 4 * count, 3.6) as figure:
        draw_series(list(figure.subplots(1, count)), run, shown, marks_of(run))
    return figure


def diversity_figure(run: xr.Dataset) -> Figure:
    """Alpha and gamma in time, and maps of the local webs at the end."""
    thinned = run.isel(time=spread_over(run.sizes["time"], _MOST_RECORDS))
    marks = marks_of(run)
    indices = diversity(thinned, maps=False)
    axis = TimeAxis(thinned)
    structure = web_structure(run)
    drawer = MapDrawer(run)
    with new_figure(14, 4.2) as figure:
        series, *panels = figure.subplots(1, 4)
        for order, kind in enumerate(("species", "effective species (exp Shannon)")):
            for name, place, dash in (("gamma", "landscape", "-"), ("alpha", "a site", "--")):
                label = f"{kind}, {place}"
                series.plot(axis.times, indices[name][:, order], f"C{order}{dash}", label=label)
        plain_axes(series, title="Diversity", ylim=(0, None))
        in_time(series, axis, marks)
        figure.legend(loc="outside lower left", ncols=4)
        titles = {"richness": "Species", "links": "Links", "mean_level": "Mean trophic level"}
        for axes, (name, title) in zip(panels, titles.items(), strict=True):
            cells = drawer.thinned(structure[name])
            limits = (1, np.fmax.reduce(cells, None, initial=1)) if name == "mean_level" else None
            drawer.draw(axes, cells, f"{title} at the end", "cividis", limits)
    return figure


def draw_animation(run: xr.Dataset, path: Path) -> None:
    """A GIF of up to six species, each on one colour scale throughout."""
    shown = species_to_show(run, 6)
    drawer = MapDrawer(run)
    records = spread_over(run.sizes["time"], _MOST_FRAMES)
    abundance = run["abundance"].variable
    maps = np.array(
        [[drawer.thinned(abundance[r, s]).astype("f4") for s in shown] for r in records]
    )
    figure, images = _maps(run, drawer, shown, np.fmax.reduce(maps), "step")
    figure.set_dpi(80)
    canvas = FigureCanvasAgg(figure)
    title = figure.texts[0]
    axis = TimeAxis(run)
    changing = [title]
    for image in images:
        changing += [image, *_artists_above(image)]
    for artist in changing:
        artist.set_animated(True)
    frames = []
    with styled():
        canvas.draw()
        background = canvas.copy_from_bbox(figure.bbox)
        for record, by_species in zip(records, maps, strict=True):
            for image, cells in zip(images, by_species, strict=True):
                image.set_array(np.ma.masked_invalid(cells))
            title.set_text(f"{run.attrs['abundance_unit']} at each site, {axis.moment(record)}")
            canvas.restore_region(background)
            for artist in changing:
                figure.draw_artist(artist)
            frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    with replacing(path) as temporary:
        frames[0].save(
            temporary, "GIF", save_all=True, append_images=frames[1:], duration=200, loop=0
        )


def _artists_above(image: Any) -> list[Any]:
    """What lies over a map, and so must be drawn again with it."""
    axes = image.axes
    outlines = [lines for lines in axes.collections if lines.zorder > image.zorder]
    return [*outlines, *axes.spines.values(), *axes.lines, *axes.texts]


def _maps(
    run: xr.Dataset,
    drawer: MapDrawer,
    shown: list[int],
    maps: Sequence[Floats] | Floats,
    title: str,
    colours: str = "viridis",
) -> tuple[Figure, list[Any]]:
    """A map for each of some species, and their images."""
    marks = marks_of(run)
    rows, columns = grid_for(len(shown), 6 if drawer.ratio > 1.5 else 3)
    wide, tall = 1.15 * np.array(drawer.inches)
    margins = 0.8
    if marks:
        margins += 0.3  # for their legend
    width = max(0.8 + (wide + 0.9) * columns, 5)
    height = margins + rows * (0.4 + tall)
    images = []
    with new_figure(width, height, layout="compressed") as figure:
        names = labels(run["species"].to_numpy()[shown], 36, 2)
        for number, (name, cells) in enumerate(zip(names, maps, strict=True), start=1):
            axes = figure.add_subplot(rows, columns, number)
            images.append(drawer.draw(axes, cells, name, colours))
            drawer.mark(axes, marks)
            axes.tick_params(labelleft=(number - 1) % columns == 0)
        explain_marks(figure, [drawer])
        figure.suptitle(title)
    return figure, images

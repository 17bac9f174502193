"""A run's diversity, its catch, and its maps in motion."""

import math
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from lattice.analysis.diversity import diversity, web_structure
from lattice.analysis.stocks import mean_catch, moment, most_caught, time_axis, time_unit
from lattice.figures.drawing import MapDrawer, figure_at, plain_axes, short, spread_over, styled
from lattice.figures.fonts import fit_fonts
from lattice.figures.overview import species_to_show
from lattice.results.durable import replacing
from lattice.results.variables import CATCH_MAP

_MOST_FRAMES = 40


def draw_diversity(run: xr.Dataset, path: Path) -> None:
    """Alpha and gamma in time, and maps of the local webs at the end."""
    thinned = run.isel(time=spread_over(run.sizes["time"], 200))
    found, (times, label) = diversity(thinned, maps=False), time_axis(thinned)
    structure, drawer = web_structure(run), MapDrawer(run)
    with figure_at(path, 14, 4.2) as figure:
        series, *panels = figure.subplots(1, 4)
        for order, colour in enumerate(("C0", "C1")):
            kind = ("species", "exp Shannon")[order]
            for name, place, dash in (("gamma", "landscape", "-"), ("alpha", "a site", "--")):
                series.plot(times, found[name][:, order], colour + dash, label=f"{kind}, {place}")
        plain_axes(series, title="Diversity", xlabel=label, ylim=(0, None))
        figure.legend(loc="outside lower left", ncols=4)
        titles = {"richness": "Species", "links": "Links", "mean_level": "Mean trophic level"}
        for axes, (name, title) in zip(panels, titles.items(), strict=True):
            cells = drawer.thinned(structure[name])
            limits = (1, np.fmax.reduce(cells, None, initial=1)) if name == "mean_level" else None
            drawer.draw(axes, cells, f"{title} at the end", "cividis", limits)


def _rows_and_columns(maps: int) -> tuple[int, int]:
    columns = 2 if maps == 4 else min(maps, 3)
    return math.ceil(maps / columns), columns


def draw_catch(run: xr.Dataset, path: Path) -> None:
    """Where the species with the largest catches were taken, in the last record or year."""
    shown, drawer = most_caught(run, 6), MapDrawer(run)
    rows, columns = _rows_and_columns(len(shown))
    tall = 3.4 * float(np.clip(drawer.ratio, 0.3, 1.3))
    with figure_at(path, 4.5 * max(columns, 2), 0.5 + rows * (0.6 + tall)) as figure:
        for number, s in enumerate(shown, start=1):
            cells = mean_catch(run.isel(species=s), CATCH_MAP, run.sizes["time"] - 1)
            axes = figure.add_subplot(rows, columns, number)
            drawer.draw(axes, drawer.thinned(cells), short(run["species"][s].item()), "magma")
        unit = f"{run.attrs['abundance_unit']} a {time_unit(run)[1]}"
        figure.suptitle(f"Catch at each site in {unit}, up to {moment(run, -1)}")


def draw_animation(run: xr.Dataset, path: Path) -> None:
    """A GIF of up to six species, each on one colour scale throughout."""
    shown, drawer = species_to_show(run, 6), MapDrawer(run)
    records, abundance = spread_over(run.sizes["time"], _MOST_FRAMES), run["abundance"].variable
    maps = np.array(
        [[drawer.thinned(abundance[r, s]).astype("f4") for s in shown] for r in records]
    )
    rows, columns = _rows_and_columns(len(shown))
    frames = []
    with styled():
        size = (3.7 * columns, 0.5 + rows * (0.6 + 2.6 * float(np.clip(drawer.ratio, 0.3, 1.3))))
        figure = Figure(size, dpi=80, layout="constrained")
        canvas, images, title = FigureCanvasAgg(figure), [], figure.suptitle("step")
        for number, s in enumerate(shown):
            axes, limits = (
                figure.add_subplot(rows, columns, number + 1),
                (0, np.nanmax(maps[:, number])),
            )
            images.append(
                drawer.draw(axes, maps[0, number], short(run["species"][s].item()), limits=limits)
            )
        fit_fonts(figure)  # the overview has these names too, and gives the note
        changing = [*images, *(s for image in images for s in image.axes.spines.values()), title]
        for artist in changing:
            artist.set_animated(True)
        canvas.draw()
        background = canvas.copy_from_bbox(figure.bbox)
        for record, cells in zip(records, maps, strict=True):
            for image, own in zip(images, cells, strict=True):
                image.set_array(np.ma.masked_invalid(own))
            title.set_text(f"{run.attrs['abundance_unit']} at each site, {moment(run, record)}")
            canvas.restore_region(background)
            for artist in changing:
                figure.draw_artist(artist)
            frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    with replacing(path) as temporary:
        frames[0].save(
            temporary, "GIF", save_all=True, append_images=frames[1:], duration=200, loop=0
        )

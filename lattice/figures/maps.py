"""A map as a panel of a figure."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator

from lattice.analysis.marks import Cells, Mark
from lattice.figures.drawing import legend, tick_text
from lattice.figures.map_frame import BAR_CORNER, MapFrame
from lattice.limits import MAP_PIXELS
from lattice.texts import labels
from models.state import Floats

OUTSIDE = "#d9d9d9"
_MOST_NAMED = 30
_MOST_EXPLAINED = 8  # marks in a legend
#: The colour and the dashes of each kind of mark, which the maps' own colours do not have.
MARK_STYLES = {
    "release": ("#ff3bd4", "-"),
    "reserve": ("#00b050", "-"),
    "harvest": ("#ff8c00", "--"),
    "disturbance": ("#ff2a2a", ":"),
    "barrier": ("#000000", "-"),
    "gap": ("#000000", "-"),
}
_BARRIER_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (4, 1, 1, 1)))
HALO = [withStroke(linewidth=2.5, foreground="white")]
_BAR_HALO = [withStroke(linewidth=4.5, foreground="white")]


class MapDrawer(MapFrame):
    """Draws the maps of one figure. The first has the scale bar and any patches' names."""

    def __init__(self, run: xr.Dataset) -> None:
        super().__init__(run)
        self._bar = self.scale_bar
        self._links = self.links
        self._box_ratio = float(np.clip(self.ratio, 0.1, 10))
        self._names = _patch_names(run)
        barriers = run.indexes.get("barrier", ())
        self._barrier_dashes = dict(zip(barriers, cycle(_BARRIER_DASHES)))
        #: What stands for each mark that has been drawn.
        self.keys: dict[str, Artist] = {}

    def draw(
        self, axes: Axes, cells: Floats, title: str, colours: str = "viridis", limits: Any = None
    ) -> Any:
        """Draw thinned cells with a colour bar, by default from 0 to their greatest."""
        finite = cells[np.isfinite(cells)] if np.isfinite(cells).any() else np.zeros(1)
        low, high = limits or (0, finite.max())
        palette = matplotlib.colormaps[colours].with_extremes(bad=OUTSIDE)
        high = high if high > low else low + 1
        image = self.shade(axes, cells, cmap=palette, vmin=low, vmax=high)
        self.frame(axes, title)
        self.colour_bar(axes, image, whole=bool((finite % 1 == 0).all()))
        return image

    def shade(self, axes: Axes, cells: Floats, **shading: Any) -> Any:
        """Colour thinned cells, or the patches' dots."""
        if self.on_grid:
            image: Any = axes.imshow(cells, extent=self.bounds, aspect="auto", **shading)
        else:
            axes.add_collection(LineCollection(list(self._links), colors="0.6", lw=0.6, zorder=0))
            size = self.dot_size
            rim: Any = {"lw": 0.4 if size > 20 else 0.0, "edgecolors": "0.4"}
            image = axes.scatter(self.x, self.y, size, cells, plotnonfinite=True, **rim, **shading)
        return image

    def frame(self, axes: Axes, title: str) -> None:
        """Give a panel the map's shape, its title and its coordinates."""
        axes.axis(self.bounds)
        axes.set_box_aspect(self._box_ratio)
        axes.set_title(title, y=1)
        self._draw_coordinates(axes)
        self._draw_scale_bar(axes)
        self._name_patches(axes)

    def colour_bar(self, axes: Axes, image: Any, whole: bool = False, **options: Any) -> Colorbar:
        """Put one to the right of a panel. `whole` keeps its ticks to whole numbers."""
        options.setdefault("ticks", MaxNLocator(4 if self._box_ratio > 0.25 else 1, integer=whole))
        wide = 0.04 * max(1, self._box_ratio / 1.2)
        holder = axes.inset_axes((1 + 0.75 * wide, 0, wide, 1))
        bar = axes.figure.colorbar(image, cax=holder, format=FuncFormatter(tick_text), **options)
        bar.ax.tick_params(labelsize=8)
        return bar

    def omit_scale_bar(self) -> None:
        """For a map beside one of the same ground."""
        self._bar = None

    def stipple(self, axes: Axes, cells: Cells, meaning: str) -> None:
        """Put dots over some thinned cells."""
        if not cells.any():
            return
        if not self.on_grid:
            dots: Any = {"marker": "o", "ms": 4, "mfc": "0.2", "mec": "white", "mew": 0.6, "ls": ""}
            (self.keys[meaning],) = axes.plot(self.x[cells], self.y[cells], **dots)
            return
        # So that the outline follows the cells. Contours also need two rows and two columns.
        finer = max(2, MAP_PIXELS // max(cells.shape))
        cells = cells.repeat(finer, 0).repeat(finer, 1)[::-1]
        place: Any = {"extent": self.bounds, "origin": "lower", "levels": [0.5, 1.5]}
        area = axes.contourf(cells.astype(float), colors="none", hatches=["..."], **place)
        area.set(edgecolor="0.35", lw=0)
        self.keys[meaning] = Patch(fc="none", ec="0.35", lw=0, hatch="...")

    def mark(self, axes: Axes, marks: Sequence[Mark]) -> None:
        """Outline regions, and point out single sites."""
        for mark, edges, points in self.drawn(marks):
            colour, dashes = MARK_STYLES[mark.kind]
            if len(points):
                style = self._point_style(mark.kind, colour)
                axes.plot(*points.T, **style)
            else:
                style = {"color": colour, "ls": dashes, "lw": 1.3}
                if mark.kind == "barrier":
                    style |= {"ls": self._barrier_dashes[mark.label], "path_effects": HALO}
                lines = LineCollection(list(mark.shapes or edges), **style)
                axes.add_collection(lines, autolim=False)
            self.keys.setdefault(mark.label, Line2D([], [], **style))

    @property
    def inches(self) -> tuple[float, float]:
        """A good width and height for one of several maps."""
        wide = float(np.clip(2.7 / self._box_ratio**0.5, 1.5, 4))
        return wide, float(np.clip(wide * self._box_ratio, 0.7, 4.2))

    @property
    def dot_size(self) -> float:
        """The area of a patch's dot, in points squared."""
        return float(np.clip(5000 / len(self.x), 1, 130))

    def _point_style(self, kind: str, colour: str) -> dict[str, Any]:
        """A star for a release, a white dot for a gap, and else a ring round the patch."""
        if kind == "gap":
            return {"marker": "o", "ms": 5, "mfc": "white", "mec": colour, "ls": "none"}
        if kind == "release":
            star = {"marker": "*", "ms": 11, "mfc": colour, "mec": "white", "mew": 0.7}
            return star | {"ls": "none"}
        ring = {"marker": "o", "ms": self.dot_size**0.5 + 3, "mfc": "none", "mec": colour}
        return ring | {"ls": "none"}

    def _draw_coordinates(self, axes: Axes) -> None:
        axes.tick_params(labelsize=8)
        for axis, unit in zip((axes.xaxis, axes.yaxis), self.units, strict=True):
            suffix = "°" if "degree" in unit else ""
            narrow = axis is axes.xaxis and self._box_ratio > 2.5
            axis.set_major_locator(MaxNLocator(1 if narrow else 3))
            axis.set_major_formatter(FuncFormatter(lambda v, _, end=suffix: tick_text(v) + end))
            if not self.placed:
                axis.set_ticks([])

    def _name_patches(self, axes: Axes) -> None:
        style: Any = {"textcoords": "offset points", "ha": "center", "path_effects": HALO}
        for name, x, y in zip(self._names, self.x, self.y, strict=False):
            axes.annotate(name, (x, y), (0, self.dot_size**0.5 / 2 + 2), size=7, **style)
        self._names = []  # only the first map has them

    def _draw_scale_bar(self, axes: Axes) -> None:
        if not self._bar:
            return
        share, text = self._bar
        style: Any = {"transform": axes.transAxes, "color": "black"}
        x, y = [BAR_CORNER, BAR_CORNER + share], [BAR_CORNER, BAR_CORNER]
        axes.plot(x, y, lw=2, solid_capstyle="butt", path_effects=_BAR_HALO, **style)
        above = 1.4 * BAR_CORNER
        axes.text(BAR_CORNER, above, text, size=8, va="bottom", path_effects=HALO, **style)
        self._bar = None  # only the first map has it


def _patch_names(run: xr.Dataset) -> list[str]:
    """The labels of a network's patches, or none if they are many or only numbers."""
    if not 0 < run.sizes.get("site", 0) <= _MOST_NAMED:
        return []
    names = run["site"].to_numpy().tolist()
    return [] if all(map(str.isdigit, names)) else labels(names, 16, 1)


def explain_marks(figure: Figure, drawers: Sequence[MapDrawer], **place: Any) -> None:
    """A legend of the marks that were drawn."""
    keys = {name: key for drawer in drawers for name, key in drawer.keys.items()}
    if names := list(keys)[:_MOST_EXPLAINED]:
        place = place or {"loc": "outside lower center"}
        legend(figure, [keys[name] for name in names], names, ncols=4, **place)

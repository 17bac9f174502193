"""What all figures share: their style, their maps, and how they are saved."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from lattice.errors import warn_of
from lattice.figures.fonts import fit_fonts
from lattice.results.durable import replacing
from models.state import Floats

MOST_PIXELS = 600  # along a map's side
OUTSIDE = "#d9d9d9"
# Names are users' text: a $ in one must not start mathematics.
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "legend.frameon": False,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the house style."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `fit_fonts` says so once
        yield


@contextmanager
def figure_at(
    path: Path, width: float, height: float, layout: Any = "constrained"
) -> Iterator[Figure]:
    """A figure that is saved as PNG when the block ends."""
    with styled():
        yield (figure := Figure(figsize=(width, height), layout=layout))
        notes = fit_fonts(figure)
        with replacing(path) as temporary:
            figure.savefig(temporary, format="png", dpi=110, pil_kwargs={"compress_level": 3})
    warn_of(notes, stacklevel=1)


def spread_over(count: int, most: int) -> list[int]:
    """Up to `most` numbers from `range(count)`, evenly spread and with both ends."""
    return list(np.unique(np.linspace(0, count - 1, most).round().astype(int)).tolist())


def short(name: object, most: int = 30) -> str:
    """A name that fits in a title."""
    return str(name) if len(str(name)) <= most else str(name)[: most - 1] + "…"


def plain_axes(axes: Axes, log: str = "", **labels: Any) -> None:
    """Light frame and grid. `log` names the axes that are logarithmic."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    for name in log:
        getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
        axis = getattr(axes, f"{name}axis")
        axis.set_major_formatter(FuncFormatter(_number))
        low, high = axis.get_view_interval()
        if 8 * low <= high < 100 * low:
            axis.set_minor_locator(LogLocator(subs=(2, 5)))
        axis.set_minor_formatter(FuncFormatter(_number) if high < 100 * low else NullFormatter())
    axes.set(**labels)


def _number(value: float, place: object) -> str:
    if 1e-3 <= value < 1e5:
        return f"{value:g}"
    mantissa, _, exponent = f"{value:.3e}".partition("e")
    power = "10" + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return power if float(mantissa) == 1 else f"{float(mantissa):g}·{power}"


def legend(holder: Any, handles: Sequence[Any], labels: Sequence[str], **place: Any) -> None:
    """A legend that keeps labels which begin with an underscore."""
    texts = holder.legend(handles, ["-"] * len(handles), **place).get_texts()
    for text, label in zip(texts, labels, strict=True):
        text.set_text(short(label, 40))


def line_style(number: int) -> dict[str, Any]:
    """A colour and a dash for each of up to forty lines."""
    return {"color": f"C{number % 10}", "linestyle": ("-", "--", ":", "-.")[number // 10 % 4]}


class MapDrawer:
    """Draws maps in a run's coordinates: cells on a grid, dots on a network."""

    def __init__(self, run: xr.Dataset) -> None:
        self.on_grid, self.placed = "site" not in run.dims, "x" in run.coords
        if self.placed:
            self.x, self.y = run["x"].to_numpy(), run["y"].to_numpy()
        else:  # in rows, in the sites' order
            side = math.ceil(math.sqrt(run.sizes["site"]))
            rows, columns = np.divmod(np.arange(run.sizes["site"]), side)
            self.x, self.y = columns * 1.0, rows * -1.0
        self.units = [run[a].attrs.get("units", "") if "crs" in run.coords else "" for a in "xy"]
        spans = [np.nanmax(axis) - np.nanmin(axis) for axis in (self.x, self.y)]
        if self.on_grid:
            cells = [
                span / max(len(a) - 1, 1) for span, a in zip(spans, (self.x, self.y), strict=True)
            ]
            margins = [(cell or max(cells) or 1) / 2 for cell in cells]
        else:
            margins = [0.07 * max(spans) or 0.5] * 2
        ends = (
            (np.nanmin(a) - m, np.nanmax(a) + m)
            for a, m in zip((self.x, self.y), margins, strict=True)
        )
        west, east, south, north = (float(end) for pair in ends for end in pair)
        self.bounds = (west, east, south, north)
        # On the ground, a degree of longitude shrinks with the latitude.
        middle = math.radians((south + north) / 2) if "degree" in self.units[1] else 0
        self.ratio = (north - south) / (east - west) / max(0.2, math.cos(middle))
        axes = (self.y, self.x) if self.on_grid else ()
        self._thin: Any = (..., *(slice(None, None, -(-len(a) // MOST_PIXELS)) for a in axes))

    def thinned(self, maps: Any) -> Floats:
        """Maps with no more cells than can be seen."""
        return np.array(np.asarray(maps)[self._thin])

    def draw(
        self, axes: Axes, cells: Floats, title: str, colours: str = "viridis", limits: Any = None
    ) -> Any:
        """Draw thinned cells with a colour bar, by default from 0 to their greatest."""
        known = cells[np.isfinite(cells)] if np.isfinite(cells).any() else np.zeros(1)
        low, high = limits or (0, known.max())
        palette = matplotlib.colormaps[colours].with_extremes(bad=OUTSIDE)
        shading: dict[str, Any] = {
            "cmap": palette,
            "vmin": low,
            "vmax": high if high > low else low + 1,
        }
        if self.on_grid:
            image: Any = axes.imshow(cells, extent=self.bounds, aspect="auto", **shading)
        else:
            size = np.clip(9000 / len(cells), 1, 160)
            image = axes.scatter(self.x, self.y, size, cells, plotnonfinite=True, lw=0, **shading)
            axes.axis(self.bounds)
        axes.set_box_aspect(float(np.clip(self.ratio, 0.1, 10)))
        axes.set_title(short(title, 44), y=1)
        axes.tick_params(labelsize=8)
        for axis, unit in zip((axes.xaxis, axes.yaxis), self.units, strict=True):
            suffix = "°" if "degree" in unit else ""
            axis.set_major_locator(MaxNLocator(3))
            axis.set_major_formatter(FuncFormatter(lambda v, _, end=suffix: f"{v:.9g}{end}"))
            axis.set_visible(self.placed)
        ticks = MaxNLocator(4, integer=bool((known % 1 == 0).all()))
        bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), ticks=ticks)
        bar.ax.tick_params(labelsize=8)
        return image

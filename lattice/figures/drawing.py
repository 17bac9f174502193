"""What all figures share: their style, their axes, and how they are saved."""

import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from lattice.analysis.marks import Mark, beginnings
from lattice.analysis.time_axis import TimeAxis
from lattice.errors import warn_of
from lattice.figures.fonts import fit_fonts
from lattice.results.durable import replacing
from lattice.texts import label, labels, number

# Names are users' text: a $ in one must not start mathematics.
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "legend.frameon": False,
    "hatch.linewidth": 0.3,
    "pdf.fonttype": 42,  # as journals ask, and so that text can be edited
    "svg.fonttype": "none",
}
_DASHES = ("-", "--", ":", "-.")
_DRAWING = threading.RLock()  # the style is Matplotlib's own, which all threads share


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the house style."""
    with _DRAWING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `fit_fonts` says so once
        yield


@contextmanager
def new_figure(width: float, height: float, layout: Any = "constrained") -> Iterator[Figure]:
    """A figure of so many inches, to be drawn within the block."""
    with styled():
        figure = Figure(figsize=(width, height), layout=layout)
        yield figure
        notes = fit_fonts(figure)
    warn_of(notes, stacklevel=1)


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the path's ending names."""
    kind = path.suffix.removeprefix(".")
    options: Any = {"dpi": 300}
    if kind == "png":
        options = {"dpi": 110, "pil_kwargs": {"compress_level": 3}}
    with styled(), replacing(path) as temporary:
        figure.savefig(temporary, format=kind, **options)


@contextmanager
def figure_at(
    path: Path, width: float, height: float, layout: Any = "constrained"
) -> Iterator[Figure]:
    """A figure that is saved when the block ends."""
    with new_figure(width, height, layout) as figure:
        yield figure
    save(figure, path)


def grid_for(panels: int, columns: int = 3) -> tuple[int, int]:
    """Rows and columns that leave few gaps."""
    rows = math.ceil(panels / columns)
    return rows, math.ceil(panels / rows)


def spread_over(count: int, most: int) -> list[int]:
    """Up to `most` numbers from `range(count)`, evenly spread and with both ends."""
    return list(np.unique(np.linspace(0, count - 1, most).round().astype(int)).tolist())


def plain_axes(axes: Axes, log: str = "", **labels: Any) -> None:
    """Light frame and grid. `log` names the axes that are logarithmic."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(tick_text))
    for name in log:
        getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
        axis = getattr(axes, f"{name}axis")
        axis.set_major_formatter(FuncFormatter(tick_text))
        low, high = axis.get_view_interval()
        if 8 * low <= high < 100 * low:
            axis.set_minor_locator(LogLocator(subs=(2, 5)))
        axis.set_minor_formatter(FuncFormatter(tick_text) if high < 100 * low else NullFormatter())
    axes.set(**labels)


def tick_text(value: float, place: object = None) -> str:
    """A tick's number, less what rounding has left in it."""
    return number(value, digits=9)


def legend(holder: Any, handles: Sequence[Any], names: Sequence[str], **place: Any) -> None:
    """A legend that keeps names which begin with an underscore."""
    texts = holder.legend(handles, ["-"] * len(handles), **place).get_texts()
    for text, name in zip(texts, labels(names, 32), strict=True):
        text.set_text(name)


def in_time(axes: Axes, axis: TimeAxis, marks: Sequence[Mark] = (), named: bool = False) -> None:
    """Give a panel its dates, and a line where each mark begins, unless that is at the start."""
    if axis.label == "date":
        ticks = axis.ticks()
        axes.set_xticks(list(ticks), list(ticks.values()))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter("{x:.0f}" if axis.label == "year" else tick_text)
    axes.set_xlabel(axis.label)
    for step, name in beginnings(marks).items():
        time = float(axis.at(step - 1))
        axes.axvline(time, color="0.45", lw=0.8, ls=":", zorder=1)
        if named:
            place: Any = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
            style: Any = {"rotation": 90, "ha": "right", "va": "bottom", "size": 8, "color": "0.3"}
            axes.annotate(label(name, 34, 1), (time, 0), (-1, 3), **place, **style)


def line_style(number: int) -> dict[str, Any]:
    """A colour and a dash for each of up to forty lines."""
    dash, colour = divmod(number, 10)
    return {"color": f"C{colour}", "linestyle": _DASHES[dash % len(_DASHES)]}

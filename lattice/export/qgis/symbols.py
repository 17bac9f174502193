"""The dots, lines, arrows and labels with which tables of shapes are drawn."""

import sys
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from lattice.export.qgis.elements import element
from lattice.export.qgis.scale import Shade

_INK, GREY, WHITE = "#333333", "#9a9a9a", "#ffffff"


def single(drawn: Element) -> Element:
    """One symbol for all rows."""
    drawn.set("name", "0")
    return element("renderer-v2", {"type": "singleSymbol"}, element("symbols", {}, drawn))


def graduated(
    column: str, above: float, shades: Sequence[Shade], symbols: Sequence[Element]
) -> Element:
    """A symbol for each class of a column. The first class begins at `above`."""
    ranges = element("ranges")
    for number, ((most, _, label), drawn) in enumerate(zip(shades, symbols, strict=True)):
        ends = {"lower": above, "upper": min(most, sys.float_info.max)}
        ranges.append(element("range", {**ends, "symbol": number, "label": label}))
        drawn.set("name", str(number))
        above = most
    style: dict[str, object] = {"type": "graduatedSymbol", "attr": column}
    return element("renderer-v2", style, ranges, element("symbols", {}, *symbols))


def dot(colour: str, size: float, rim: str = GREY, rim_share: float = 0.04) -> Element:
    """A disc, `size` mm across."""
    outline = {"outline_color": rim, "outline_width": round(size * rim_share, 2)}
    return symbol("marker", stroke("SimpleMarker", color=colour, size=round(size, 2), **outline))


def cased_line(kind: str, colour: str, width: float, style: str = "solid") -> Element:
    """A line or an outline on a wider white one, so that it shows on any colour."""
    casing = stroke("SimpleLine", line_color=WHITE, line_width=round(width + 0.5, 2))
    core = stroke("SimpleLine", line_color=colour, line_width=width, line_style=style)
    return symbol(kind, casing, core)


def arrow(colour: str, width: float, aside: bool) -> Element:
    """An arrow whose shaft is `width` mm wide. `aside` leaves room for one that comes back."""
    drawing = stroke(
        "ArrowLine",
        arrow_width=round(width, 2),
        arrow_start_width=round(width, 2),
        head_length=round(1.1 + width, 2),
        head_thickness=round(0.5 + width, 2),
        offset=round(0.3 + width / 2, 2) if aside else 0,
        is_curved=0,
    )
    rim = stroke("SimpleLine", line_color=WHITE, line_width=0.3)
    drawing.append(symbol("fill", rim, stroke("SimpleFill", color=colour, outline_style="no")))
    return symbol("line", drawing)


def symbol(kind: str, *strokes: Element) -> Element:
    """Strokes over each other, for a "marker", a "line" or a "fill"."""
    return element("symbol", {"type": kind}, *strokes)


def stroke(drawn_as: str, **settings: object) -> Element:
    """What QGIS calls a symbol layer."""
    return element("layer", {"class": drawn_as}, options(None, **settings))


def options(name: str | None, **settings: object) -> Element:
    group = element("Option", {"type": "Map"})
    if name:
        group.set("name", name)
    for key, value in settings.items():
        group.append(element("Option", {"type": "QString", "name": key, "value": value}))
    return group


def labels(column: str, points: int, placement: dict[str, object], colour: str = _INK) -> Element:
    """A column's text, as it is written."""
    halo = element("text-buffer", {"bufferDraw": 1, "bufferSize": 0.8, "bufferColor": WHITE})
    font = {"fieldName": column, "fontSize": points, "fontWeight": 50, "textColor": colour}
    settings = element(
        "settings",
        {},
        element("text-style", font, halo),
        element("placement", placement),
        element("rendering", {"drawLabels": 1, "obstacle": 0}),
    )
    return element("labeling", {"type": "simple"}, settings)

"""Each kind of layer, with its style and its times, as a project's XML has it."""

import sys
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from lattice.export.qgis.elements import element, leaf
from lattice.export.qgis.geopackage import SHOWN_FROM, SHOWN_UNTIL
from lattice.export.qgis.scale import Shade
from lattice.export.qgis.timeline import Timeline

_INK, _GREY = "#333333", "#9a9a9a"
_MOST_NAMED = 100
_TOP_LEFT = "make_point(x_min(@map_extent), y_max(@map_extent))"


def mesh_layer(name: str, source: str, shades: Sequence[Shade], timeline: Timeline) -> Element:
    """A species on a grid."""
    first = timeline.starts[0]
    times = {"reference-time": first, "start-time-extent": first, "end-time-extent": timeline.end}
    items = (
        element("item", {"value": most, "color": colour, "alpha": 255, "label": label})
        for most, colour, label in shades
    )
    top = max(shade.most for shade in shades if shade.most <= sys.float_info.max)
    colours = element(
        "scalar-settings",
        {"group": 0, "min-val": 0, "max-val": top, "opacity": 1, "interpolation-method": "none"},
        element("colorrampshader", {"colorRampType": "DISCRETE"}, *items),
    )
    active = element("active-dataset-group", {"scalar": 0, "vector": -1})
    return _layer(
        name,
        source,
        {"type": "mesh"},
        leaf("provider", "mdal"),
        element("temporal", {"temporal-active": 1, "matching-method": 0, **times}),
        element("mesh-renderer-settings", {}, active, colours),
    )


def abundance_layer(
    name: str, source: str, column: str, shades: Sequence[Shade], patches: int
) -> Element:
    """A species on patches: the more there are of it, the darker and the larger the dot."""
    ranges, symbols = element("ranges"), element("symbols")
    above = 0.0
    for number, (most, colour, label) in enumerate(shades):
        ends = {"lower": above, "upper": min(most, sys.float_info.max)}
        ranges.append(element("range", {**ends, "symbol": number, "label": label}))
        size = _largest_dot(patches) * (0.4 + 0.6 * number / max(1, len(shades) - 1))
        symbols.append(_dot(number, colour, size))
        above = most
    style = element("renderer-v2", {"type": "graduatedSymbol", "attr": column}, ranges, symbols)
    return _vector_layer(name, source, "Point", _timed(), style)


def patch_layer(source: str, patches: int) -> Element:
    """The patches, with their names if there is room."""
    size = _largest_dot(patches)
    parts = [_single(_dot(0, "#ffffff", 0.3 * size))]
    if patches <= _MOST_NAMED:
        placement = {"placement": 6, "dist": size / 2 + 0.5, "distUnits": "MM"}
        parts.append(_labels("name", 8, placement))
    return _vector_layer("Patches", source, "Point", *parts)


def way_layer(source: str, patches: int) -> Element:
    """The ways, wider by their weight."""
    widest = round(_largest_dot(patches) / 10, 2)
    symbol = _symbol(0, "line", "SimpleLine", line_color=_GREY, line_width=widest)
    by_weight = f'{widest} * (0.2 + 0.8 * "weight")'
    width = _options("outlineWidth", active="true", type=3, expression=by_weight)
    properties = element("Option", {"type": "Map", "name": "properties"}, width)
    defined = element("Option", {"type": "Map"}, properties)
    symbol[0].append(element("data_defined_properties", {}, defined))
    return _vector_layer("Ways", source, "Line", _single(symbol))


def caption_layer(source: str) -> Element:
    """The record's own step and date, in the corner of the view."""
    corner = {
        "placement": 1,
        "quadOffset": 8,
        "offsetUnits": "MM",
        "xOffset": 3,
        "yOffset": 2,
        "geometryGenerator": _TOP_LEFT,
        "geometryGeneratorEnabled": 1,
        "geometryGeneratorType": "PointGeometry",
        "priority": 10,
    }
    unseen = element("renderer-v2", {"type": "nullSymbol"})
    label = _labels("caption", 14, corner)
    return _vector_layer("Caption", source, "Polygon", _timed(), unseen, label)


def _layer(name: str, source: str, attributes: dict[str, object], *parts: Element) -> Element:
    named = leaf("layername", name), leaf("datasource", f"./{source}")
    return element("maplayer", attributes, *named, *parts)


def _vector_layer(name: str, source: str, geometry: str, *parts: Element) -> Element:
    attributes: dict[str, object] = {"type": "vector", "geometry": geometry, "labelsEnabled": 1}
    return _layer(name, source, attributes, leaf("provider", "ogr", encoding="UTF-8"), *parts)


def _timed() -> Element:
    between = {"mode": 2, "startField": SHOWN_FROM, "endField": SHOWN_UNTIL}
    return element("temporal", {"enabled": 1, **between})


def _largest_dot(patches: int) -> float:
    """The diameter in mm of the largest dot, among so many patches."""
    return min(7.0, max(2.5, 60 / patches**0.5))


def _dot(number: int, colour: str, size: float) -> Element:
    outline = {"outline_color": _GREY, "outline_width": round(size / 25, 2)}
    return _symbol(number, "marker", "SimpleMarker", color=colour, size=round(size, 2), **outline)


def _single(symbol: Element) -> Element:
    return element("renderer-v2", {"type": "singleSymbol"}, element("symbols", {}, symbol))


def _symbol(number: int, kind: str, drawn_as: str, **options: object) -> Element:
    drawing = element("layer", {"class": drawn_as}, _options(None, **options))
    return element("symbol", {"name": number, "type": kind}, drawing)


def _options(name: str | None, **options: object) -> Element:
    group = element("Option", {"type": "Map"})
    if name:
        group.set("name", name)
    for key, value in options.items():
        group.append(element("Option", {"type": "QString", "name": key, "value": value}))
    return group


def _labels(column: str, points: int, placement: dict[str, object]) -> Element:
    halo = element("text-buffer", {"bufferDraw": 1, "bufferSize": 0.8, "bufferColor": "#ffffff"})
    font = {"fieldName": column, "fontSize": points, "fontWeight": 50, "textColor": _INK}
    settings = element(
        "settings",
        {},
        element("text-style", font, halo),
        element("placement", placement),
        element("rendering", {"drawLabels": 1, "obstacle": 0}),
    )
    return element("labeling", {"type": "simple"}, settings)

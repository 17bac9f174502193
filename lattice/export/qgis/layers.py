"""Each kind of layer, with its style and its times, as a project's XML has it."""

import sys
from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from lattice.export.qgis import symbols
from lattice.export.qgis.elements import element, leaf
from lattice.export.qgis.geopackage import SHOWN_FROM, SHOWN_UNTIL
from lattice.export.qgis.scale import CLEAR, Shade
from lattice.export.qgis.symbols import GREY, WHITE
from lattice.export.qgis.timeline import Timeline

_MOST_NAMED = 100
_CORNER = "make_point(x_min(@map_extent), y_max(@map_extent))"
#: The top left of the view, in the layer's system even if the user gives the project another.
_TOP_LEFT = f"coalesce(transform({_CORNER}, @map_crs, layer_property(@layer, 'crs')), {_CORNER})"
_BLACK = "#000000"
#: Okabe and Ito's hues for colour-blind readers, darkened for text.
_SEASON_COLOURS = ("#007a59", "#b85100", "#0072b2", "#a8487d")
# Where QGIS puts a label.
_OVER_POINT, _ALONG_LINE, _LEVEL, _BESIDE_POINT = 1, 2, 4, 6
_ABOVE_OR_BELOW = 6


def mesh_layer(name: str, source: str, shades: Sequence[Shade], timeline: Timeline) -> Element:
    """A species' records on a grid."""
    first = timeline.starts[0]
    times = {"reference-time": first, "start-time-extent": first, "end-time-extent": timeline.end}
    least, most = _extremes(shades)
    settings = {"group": 0, "min-val": least, "max-val": most, "interpolation-method": "none"}
    colours = element("scalar-settings", {**settings, "opacity": 1}, _shader(shades))
    active = element("active-dataset-group", {"scalar": 0, "vector": -1})
    return _layer(
        name,
        source,
        {"type": "mesh"},
        leaf("provider", "mdal"),
        element("temporal", {"temporal-active": 1, "matching-method": 0, **times}),
        element("mesh-renderer-settings", {}, active, colours),
    )


def raster_layer(name: str, source: str, band: int, shades: Sequence[Shade]) -> Element:
    """A map that holds for all times."""
    least, most = _extremes(shades)
    settings = {"band": band, "classificationMin": least, "classificationMax": most, "opacity": 1}
    renderer = element(
        "rasterrenderer",
        {"type": "singlebandpseudocolor", **settings},
        element("rastershader", {}, _shader(shades)),
    )
    parts = leaf("provider", "gdal"), element("pipe", {}, renderer)
    return _layer(name, source, {"type": "raster"}, *parts)


def abundance_layer(
    name: str, source: str, column: str, shades: Sequence[Shade], patches: int
) -> Element:
    """A species on patches: the more there are of it, the darker and the larger the dot."""
    dots = _dots(shades, np.linspace(0, 1, len(shades)).tolist(), patches)
    return _vector_layer(
        name, source, "Point", _timed(), symbols.graduated(column, 0, shades, dots)
    )


def balance_layer(
    name: str, source: str, column: str, shades: Sequence[Shade], patches: int, timed: bool
) -> Element:
    """Gains and losses on patches: the further from 0, the darker and the larger the dot."""
    dots = _dots(shades, np.abs(np.linspace(-1, 1, len(shades))).tolist(), patches)
    style = symbols.graduated(column, -sys.float_info.max, shades, dots)
    return _vector_layer(name, source, "Point", _timed(timed), style)


def arrow_layer(
    name: str, source: str, classes: Sequence[Shade], timed: bool, two_way: bool
) -> Element:
    """Arrows, wider by their flow. The first of the classes has none."""
    undrawn, *shades = classes
    widths = np.geomspace(1.1, 0.25, len(shades))[::-1]
    arrows = [symbols.arrow(_BLACK, width, two_way) for width in widths.tolist()]
    style = symbols.graduated("flow", undrawn.most, shades, arrows)
    return _vector_layer(name, source, "Line", _timed(timed), style)


def patch_layer(source: str, patches: int) -> Element:
    """The patches, with their names if there is room."""
    size = _largest_dot(patches)
    parts = [symbols.single(symbols.dot(WHITE, 0.3 * size))]
    if patches <= _MOST_NAMED:
        placement = {"placement": _BESIDE_POINT, "dist": size / 2 + 0.5, "distUnits": "MM"}
        parts.append(symbols.labels("name", 8, placement))
    return _vector_layer("Patches", source, "Point", *parts)


def way_layer(source: str, patches: int) -> Element:
    """The ways, wider by their weight."""
    widest = round(_largest_dot(patches) / 10, 2)
    line = symbols.stroke("SimpleLine", line_color=GREY, line_width=widest)
    by_weight = f'{widest} * (0.2 + 0.8 * "weight")'
    width = symbols.options("outlineWidth", active="true", type=3, expression=by_weight)
    properties = element("Option", {"type": "Map", "name": "properties"}, width)
    defined = element("Option", {"type": "Map"}, properties)
    line.append(element("data_defined_properties", {}, defined))
    return _vector_layer("Ways", source, "Line", symbols.single(symbols.symbol("line", line)))


def barrier_layer(source: str) -> Element:
    """The barriers, with their names."""
    beside = {"placementFlags": _ABOVE_OR_BELOW, "dist": 1.5, "distUnits": "MM"}
    names = symbols.labels("name", 10, {"placement": _ALONG_LINE, **beside}, _BLACK)
    style = symbols.single(symbols.cased_line("line", _BLACK, 0.7))
    return _vector_layer("Barriers", source, "Line", style, names)


def gap_layer(source: str) -> Element:
    """The barriers' gaps, as rings."""
    ring = symbols.dot(WHITE, 2.4, rim=_BLACK, rim_share=0.16)
    return _vector_layer("Gaps", source, "Point", symbols.single(ring))


def range_layer(name: str, source: str, season: int, timed: bool) -> Element:
    """The outline of a range, in the colour of its season's number."""
    colour = _SEASON_COLOURS[season % len(_SEASON_COLOURS)]
    style = symbols.single(symbols.cased_line("fill", colour, 0.5, "dash"))
    names = symbols.labels("name", 10, {"placement": _LEVEL}, colour)
    return _vector_layer(name, source, "Polygon", _timed(timed), style, names)


def edge_layer(source: str) -> Element:
    """The edge of the landscape, which a map with clear ground does not show."""
    line = symbols.stroke("SimpleLine", line_color=GREY, line_width=0.2)
    style = symbols.single(symbols.symbol("fill", line))
    return _vector_layer("Landscape", source, "Polygon", style)


def caption_layer(source: str) -> Element:
    """The record's own step and date, in the corner of the view."""
    corner = {
        "placement": _OVER_POINT,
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
    label = symbols.labels("caption", 14, corner)
    return _vector_layer("Caption", source, "Polygon", _timed(), unseen, label)


def _layer(name: str, source: str, attributes: dict[str, object], *parts: Element) -> Element:
    named = leaf("layername", name), leaf("datasource", f"./{source}")
    return element("maplayer", attributes, *named, *parts)


def _vector_layer(name: str, source: str, geometry: str, *parts: Element) -> Element:
    attributes: dict[str, object] = {"type": "vector", "geometry": geometry, "labelsEnabled": 1}
    return _layer(name, source, attributes, leaf("provider", "ogr", encoding="UTF-8"), *parts)


def _timed(enabled: bool = True) -> Element:
    between = {"mode": 2, "startField": SHOWN_FROM, "endField": SHOWN_UNTIL} if enabled else {}
    return element("temporal", {"enabled": int(enabled), **between})


def _shader(shades: Sequence[Shade]) -> Element:
    shader = element("colorrampshader", {"colorRampType": "DISCRETE"})
    for most, colour, label in shades:
        alpha = 0 if colour == CLEAR else 255
        shader.append(
            element("item", {"value": most, "color": colour, "alpha": alpha, "label": label})
        )
    return shader


def _extremes(shades: Sequence[Shade]) -> tuple[float, float]:
    """The ends of a scale that takes in 0."""
    edges = [shade.most for shade in shades if shade.most <= sys.float_info.max]
    return min(0, *edges), max(edges)


def _largest_dot(patches: int) -> float:
    """The diameter in mm of the largest dot, among so many patches."""
    return min(7.0, max(2.5, 60 / patches**0.5))


def _dots(shades: Sequence[Shade], strengths: Sequence[float], patches: int) -> list[Element]:
    """A dot for each class, larger by its strength from 0 to 1."""
    return [
        symbols.dot(shade.colour, _largest_dot(patches) * (0.4 + 0.6 * strength))
        for shade, strength in zip(shades, strengths, strict=True)
    ]

"""The project's file: its layers in their order, the view, and the time slider."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias
from xml.etree.ElementTree import Element, ElementTree, indent

from pyproj import CRS

from lattice.export.qgis.elements import element, leaf, system
from lattice.export.qgis.timeline import Timeline
from lattice.results.durable import replacing

#: West, south, east and north.
Bounds: TypeAlias = tuple[float, ...]
_ANIMATED = 1
_MOST_UNFOLDED = 4  # legends


class Layers(NamedTuple):
    """A project's layers, from the top down. One of the species is shown at a time."""

    caption: Element
    species: Sequence[Element]
    beneath: Sequence[Element]


def write_project(
    path: Path, title: str, layers: Layers, crs: CRS | None, view: Bounds, timeline: Timeline
) -> None:
    """Write a project. It names its layers' files relative to itself, so the folder can move."""
    all_layers = [layers.caption, *layers.species, *layers.beneath]
    for number, layer in enumerate(all_layers):
        # QGIS replaces an id of ten letters or fewer.
        layer.extend([leaf("id", f"lattice_layer_{number}"), element("srs", {}, system(crs))])
    sides = dict(zip(("xmin", "ymin", "xmax", "ymax"), view, strict=True))
    project = element(
        "qgis",
        {"version": "3.22.0", "projectname": title},
        leaf("title", title),
        element("projectCrs", {}, system(crs)),
        _tree(layers),
        element(
            "mapcanvas",
            {"name": "theMapCanvas"},
            element("extent", {}, *(leaf(*side) for side in sides.items())),
            element("destinationsrs", {}, system(crs)),
        ),
        element("projectlayers", {}, *all_layers),
        _properties(timeline),
        element("ProjectViewSettings", {}, element("DefaultViewExtent", {**sides}, system(crs))),
        element(
            "ProjectTimeSettings",
            {"timeStep": timeline.length, "timeStepUnit": timeline.unit, "frameRate": 4},
            element(
                "TemporalRange", {}, leaf("start", timeline.starts[0]), leaf("end", timeline.end)
            ),
        ),
    )
    indent(project)
    with replacing(path) as temporary:
        ElementTree(project).write(temporary, "utf-8", xml_declaration=True)


def _tree(layers: Layers) -> Element:
    def entry(layer: Element, shown: bool = True) -> Element:
        named = {"id": layer.findtext("id"), "name": layer.findtext("layername")}
        checked = "Qt::Checked" if shown else "Qt::Unchecked"
        unfolded = shown or len(layers.species) <= _MOST_UNFOLDED
        return element("layer-tree-layer", {**named, "checked": checked, "expanded": int(unfolded)})

    one_at_a_time = {"mutually-exclusive": 1, "mutually-exclusive-child": 0}
    species = element(
        "layer-tree-group",
        {"name": "Species", "checked": "Qt::Checked", "expanded": 1, **one_at_a_time},
        *(entry(layer, shown=number == 0) for number, layer in enumerate(layers.species)),
    )
    return element(
        "layer-tree-group", {}, entry(layers.caption), species, *map(entry, layers.beneath)
    )


def _properties(timeline: Timeline) -> Element:
    return element(
        "properties",
        {},
        element("Paths", {}, leaf("Absolute", "false", type="bool")),
        element("SpatialRefSys", {}, leaf("ProjectionsEnabled", 1, type="int")),
        element(
            "TemporalControllerWidget",
            {},
            leaf("NavigationMode", _ANIMATED, type="int"),
            leaf("StartDateTime", timeline.starts[0], type="QString"),
            leaf("EndDateTime", timeline.end, type="QString"),
        ),
    )

"""The project's file: its layers in their order, the view, and the time slider."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias
from xml.etree.ElementTree import Element, ElementTree, indent

from pyproj import CRS

from lattice.export.qgis.elements import element, leaf, system
from lattice.export.qgis.timeline import Timeline
from lattice.results.durable import replacing

#: West, south, east and north.
Bounds: TypeAlias = tuple[float, ...]
SPECIES = "Species"  #: the group of the abundances
_ANIMATED = 1
_MOST_UNFOLDED = 4  # legends


class Group(NamedTuple):
    """Layers and further groups, from the top down."""

    name: str
    members: Sequence["Group | Element"]
    ticked: Sequence[int]  #: the numbers of the members that are shown at first
    one_at_a_time: bool = True

    def layers(self) -> Iterator[Element]:
        for member in self.members:
            if isinstance(member, Group):
                yield from member.layers()
            else:
                yield member


def write_project(
    path: Path,
    title: str,
    stack: Sequence[Group | Element],
    crs: CRS | None,
    view: Bounds,
    timeline: Timeline,
) -> None:
    """Write a project. It names its layers' files relative to itself, so the folder can move."""
    root = Group("", stack, range(len(stack)), one_at_a_time=False)
    all_layers = list(root.layers())
    for number, layer in enumerate(all_layers):
        # QGIS replaces an id of ten letters or fewer.
        layer.extend([leaf("id", f"lattice_layer_{number}"), element("srs", {}, system(crs))])
    sides = dict(zip(("xmin", "ymin", "xmax", "ymax"), view, strict=True))
    project = element(
        "qgis",
        {"version": "3.22.0", "projectname": title},
        leaf("title", title),
        element("projectCrs", {}, system(crs)),
        _tree(root),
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


def _tree(group: Group) -> Element:
    """A group as the panel of layers has it."""
    tree = element("layer-tree-group", {"name": group.name})
    if group.one_at_a_time:
        tree.set("mutually-exclusive", "1")
        tree.set("mutually-exclusive-child", str(group.ticked[0]))
    for number, member in enumerate(group.members):
        ticked = number in group.ticked
        if isinstance(member, Group):
            entry = _tree(member)
        else:
            named = {"id": member.findtext("id"), "name": member.findtext("layername")}
            entry = element("layer-tree-layer", {**named})
        unfolded = ticked or (group.name == SPECIES and len(group.members) <= _MOST_UNFOLDED)
        entry.set("checked", "Qt::Checked" if ticked else "Qt::Unchecked")
        entry.set("expanded", str(int(unfolded)))
        tree.append(entry)
    return tree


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

"""What the files of food webs and of patch networks share: GraphML, and edge lists' headings."""

from pathlib import Path
from xml.etree.ElementTree import ParseError

import networkx as nx

from lattice.errors import LatticeError
from lattice.inputs.tables import as_float, is_number
from lattice.inputs.text import read_text

#: Headings of an edge list's columns.
TAIL = ["from", "source", "tail", "v1", "x1"]
HEAD = ["to", "target", "head", "v2", "x2"]
STRENGTH = ["weight", "strength", "value", "freq", "link", "interaction"]


def is_graphml(path: Path) -> bool:
    """Whether a file's name says so."""
    return path.suffix.lower() in (".graphml", ".xml")


def read_graphml(path: Path, notes: list[str]) -> nx.Graph:
    """The graph, with its nodes called by their `name` or `label` if all have one."""
    text = read_text(path, notes)
    if "<!ENTITY" in text:
        raise LatticeError(f"{path} defines XML entities, which GraphML has no use for.")
    try:
        graph = nx.parse_graphml(text.lstrip())
    except (nx.NetworkXError, ParseError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise LatticeError(f"{path} cannot be read as GraphML: {error}") from None
    for _, attributes in graph.nodes(data=True):
        attributes.update(graph.graph.get("node_default", {}) | attributes)
    for *_, attributes in graph.edges(data=True):
        attributes.update(graph.graph.get("edge_default", {}) | attributes)
        for key in [key for key in attributes if str(key).casefold() == "weight"]:
            text = str(weight := attributes.pop(key)).strip()
            attributes["weight"] = as_float(text) if is_number(text) else weight
    for key in ("name", "label"):
        if len(names := nx.get_node_attributes(graph, key)) == len(graph):
            if len(set(names.values())) < len(names):
                raise LatticeError(f"{path}: two nodes have the same `{key}`. Rename one.")
            return nx.relabel_nodes(graph, names)
    return graph

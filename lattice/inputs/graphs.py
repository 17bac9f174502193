"""Graphs in GraphML and GML, and the headings of edge lists, for webs and patch networks."""

import re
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
    return _named(graph, path)


def read_gml(path: Path, notes: list[str]) -> nx.Graph:
    """The same for the Graph Modelling Language, as igraph, networkx and Gephi write it."""
    text = read_text(path, notes)
    # networkx refuses two edges between one pair unless it is told, and spells NaN its own way.
    text = re.sub(r'"[^"]*"|\b(NaN|Inf)\b', lambda word: (word[1] or "").upper() or word[0], text)
    text = re.sub(r"(?m)^\s*multigraph\s+\d", "", text)
    text = re.sub(r"(?m)^\s*graph\s*\[", "graph [ multigraph 1 ", text, count=1)
    try:
        return _named(nx.parse_gml(text, label=None), path)
    except (nx.NetworkXError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise LatticeError(f"{path} cannot be read as a graph in GML: {str(error)[:200]}") from None


def _named(graph: nx.Graph, path: Path) -> nx.Graph:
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
            whole = {n: int(v) for n, v in names.items() if isinstance(v, float) and v.is_integer()}
            return nx.relabel_nodes(graph, names | whole)  # R holds every number as a real one
    return graph

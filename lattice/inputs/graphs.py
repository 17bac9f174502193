"""Graphs in GraphML and GML, and the headings of edge lists, for webs and patch networks."""

import re
from pathlib import Path
from xml.etree.ElementTree import ParseError

import networkx as nx

from lattice.errors import LatticeError
from lattice.inputs.tables import as_float, is_number
from lattice.inputs.text import read_text

#: Headings of an edge list's columns.
TAIL = ["from", "source", "tail", "v1", "x1", "var1"]
HEAD = ["to", "target", "head", "v2", "x2", "var2"]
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
    return _named(graph, path, notes)


def read_gml(path: Path, notes: list[str]) -> nx.Graph:
    """The same for the Graph Modelling Language, as igraph, networkx and Gephi write it."""
    text = read_text(path, notes)
    text = re.sub(
        r'"[^"]*"|\b(NaN|Inf)\b|(?<![\w.])(\d+)(?=[eE][+-]?\d)', _as_networkx_has_it, text
    )
    # It also refuses two edges between one pair, unless it is told.
    text = re.sub(r"(?m)^\s*multigraph\s+\d", "", text)
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    try:
        return _named(nx.parse_gml(text, label=None), path, notes)
    except (nx.NetworkXError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise LatticeError(f"{path} cannot be read as a graph in GML: {str(error)[:200]}") from None


def _as_networkx_has_it(word: re.Match[str]) -> str:
    """It knows only NAN and INF, and takes 2e-09 for 2 unless there is a point."""
    return word[1].upper() if word[1] else f"{word[2]}.0" if word[2] else word[0]


def _named(graph: nx.Graph, path: Path, notes: list[str]) -> nx.Graph:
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
    if any("name" in own or "label" in own for own in graph.nodes.values()):
        notes.append(f"{path.name}: not every node has a name, so all go by their ids.")
    return graph

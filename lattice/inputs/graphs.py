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
    """Whether a file's name says that it is GraphML."""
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
    """The graph of a file in the Graph Modelling Language, as igraph, networkx and Gephi write it.

    Its nodes are called by their `name` or `label` if all have one.
    """
    text = read_text(path, notes)
    text = re.sub(
        r'"[^"]*"|\b(NaN|Inf)\b|(?<![\w.])(\d+)(?=[eE][+-]?\d)', _as_networkx_has_it, text
    )
    # networkx refuses two edges between one pair, unless it is told.
    text = re.sub(r"(?m)^\s*multigraph\s+\d", "", text)
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    try:
        return _named(nx.parse_gml(text, label=None), path, notes)
    except (nx.NetworkXError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise LatticeError(f"{path} cannot be read as a graph in GML: {str(error)[:200]}") from None


def _as_networkx_has_it(word: re.Match[str]) -> str:
    """networkx knows only NAN and INF, and takes 2e-09 for 2 unless there is a point."""
    not_finite, mantissa = word.groups()
    if not_finite:
        return not_finite.upper()
    return f"{mantissa}.0" if mantissa else word[0]


def _fill_in_attributes(graph: nx.Graph) -> None:
    """Give nodes and edges the file's defaults, and make each edge's weight a number."""
    for _, attributes in graph.nodes(data=True):
        attributes.update(graph.graph.get("node_default", {}) | attributes)
    for *_, attributes in graph.edges(data=True):
        attributes.update(graph.graph.get("edge_default", {}) | attributes)
        for key in [key for key in attributes if str(key).casefold() == "weight"]:
            weight = attributes.pop(key)
            text = str(weight).strip()
            attributes["weight"] = as_float(text) if is_number(text) else weight


def _named(graph: nx.Graph, path: Path, notes: list[str]) -> nx.Graph:
    """The graph with its defaults filled in, and its nodes under their names if all have one."""
    _fill_in_attributes(graph)
    for key in ("name", "label"):
        names = nx.get_node_attributes(graph, key)
        if len(names) == len(graph):
            if len(set(names.values())) < len(names):
                raise LatticeError(f"{path}: two nodes have the same `{key}`. Rename one.")
            whole = {
                node: int(name)
                for node, name in names.items()
                if isinstance(name, float) and name.is_integer()
            }
            return nx.relabel_nodes(graph, names | whole)  # R holds every number as a real one
    if any("name" in attributes or "label" in attributes for attributes in graph.nodes.values()):
        notes.append(f"{path.name}: not every node has a name, so all go by their ids.")
    return graph

"""Patch networks from a graph, an edge list, GraphML or Pajek."""

import numbers
from collections.abc import Hashable, Mapping
from itertools import compress
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from lattice.errors import LatticeError, about_some, counted, require_known, some
from lattice.inputs.graphs import HEAD, STRENGTH, TAIL, is_graphml, read_graphml
from lattice.inputs.maps.headings import with_units
from lattice.inputs.maps.patch_counts import Naming, require_few_in_graphml, require_few_in_table
from lattice.inputs.maps.site_tables import AREAS, DEGREES, PROJECTED, SITE
from lattice.inputs.pajek import is_pajek, read_pajek
from lattice.inputs.tables import Table, read_table
from lattice.inputs.text import clean_name
from lattice.inputs.unread import note_rows_above, unread_columns
from lattice.inputs.webs.columns import with_percent_signs
from lattice.limits import MAX_PATCHES
from lattice.space.network import Network
from models.state import Floats

_TAILS = [*TAIL, *(f"{word}{gap}{end}" for word in SITE for gap in ("", "_") for end in "1a")]
_HEADS = [*HEAD, *(f"{word}{gap}{end}" for word in SITE for gap in ("", "_") for end in "2b")]


def read_patches(path: Path, directed: bool | None, notes: list[str]) -> nx.Graph:
    """The graph in a file. Unless it is `directed`, an edge list's pairs go both ways."""
    if is_graphml(path):
        require_few_in_graphml(path)
        return read_graphml(path, notes)
    if is_pajek(path):
        return _pajek_graph(path, notes)
    graph = _edge_list(path, notes)
    return graph if directed else _both_ways(graph)


def _pajek_graph(path: Path, notes: list[str]) -> nx.DiGraph:
    pajek = read_pajek(path, MAX_PATCHES, notes)
    graph = nx.DiGraph()
    graph.add_nodes_from(pajek.labels)
    for vertex, values in pajek.numbers.items():
        # Pajek's own numbers are coordinates, and so come in pairs. One alone is a capacity.
        keys = ["capacity"] if len(values) == 1 else ["x", "y"]
        graph.nodes[pajek.labels[vertex]].update(zip(keys, values, strict=False))
    graph.add_weighted_edges_from(pajek.edges)
    _both_ways(graph).add_weighted_edges_from(pajek.arcs)
    return graph


def _both_ways(graph: nx.DiGraph) -> nx.DiGraph:
    """Add the way back wherever it is not given."""
    arcs = list(graph.edges(data=True))
    graph.add_edges_from(
        (head, tail, attributes)
        for tail, head, attributes in arcs
        if not graph.has_edge(head, tail)
    )
    return graph


def _ends_in(table: Table) -> Naming:
    return table.find_header(_TAILS, _HEADS) or (None, [0, 1])


def _edge_list(path: Path, notes: list[str]) -> nx.DiGraph:
    require_few_in_table(path, _ends_in)
    table = read_table(path, notes)
    header, (tail, head) = _ends_in(table)
    if header:
        rows = table.below(header)
        weight = table.column(header, with_units([*STRENGTH, "connectivity"], ["%"]))
        if weight is not None:
            rows = with_percent_signs(table, header, rows, [weight])
        if unused := list(unread_columns(header, rows, (tail, head, weight)).values()):
            notes.append(f"{path.name}: these columns are not used: {some(unused)}.")
        note_rows_above(table, header, notes)
    else:
        rows = [row for row in table.rows if row.filled]
        first, *others = rows
        weight = 2 if first.filled == 3 else None
        recurs = set(first.cells[:2]) & {cell for row in others for cell in row.cells[:2]}
        if not recurs or {row.filled for row in rows} not in ({2}, {3}):
            raise table.fault(first, "head the columns of an edge list `from`, `to` and `weight`.")
    if not rows:
        raise LatticeError(f"{path} has a header but no edges.")
    graph = nx.DiGraph()
    for row in rows:
        ends = (clean_name(row.cell(tail)), clean_name(row.cell(head)))
        strength = 1.0 if weight is None else table.number(row, row.cell(weight))
        if not all(ends) or not strength >= 0:
            raise table.fault(row, "an edge needs two sites, and a weight from 0 if any has one.")
        if graph.has_edge(*ends) and graph.edges[ends]["weight"] != strength:
            raise table.fault(row, f"the edge {ends} already has a row with another weight.")
        graph.add_edge(*ends, weight=strength)
    return graph


def by_site(values: Mapping[str, float], names: list[str], other: float | None) -> Floats:
    """Values by name, in the order of `names`. Each must have one unless there is an `other`."""
    require_known(values, names, "the network has no site")
    missing = [name for name in names if name not in values]
    if other is None and missing:
        raise LatticeError(f"these sites have no value: {some(missing)}. Add them, or set `other`.")
    return np.array([values.get(name, other) for name in names], float)


def as_network(
    graph: nx.Graph, sites: Mapping[str, Mapping[str, float]], crs: CRS | None, notes: list[str]
) -> Network:
    """Check a graph, and join it with a table of `sites`, which then sets their order."""
    if graph.is_multigraph():
        raise LatticeError("two sites are joined more than once. Merge their edges.")
    count = max(len(graph), len(sites))
    if not 0 < count <= MAX_PATCHES:
        raise LatticeError(f"the network has {count:,} sites; use 1 to {MAX_PATCHES:,}.")
    nodes = {clean_name(node): attributes for node, attributes in graph.nodes(data=True)}
    if len(nodes) < len(graph):
        raise LatticeError("two sites have the same name. Rename one.")
    missing = [name for name in nodes if name not in sites]
    if sites and missing:
        raise LatticeError(f"the table of sites lacks {some(missing)}.")
    names = list(sites or nodes)
    columns = _site_columns(names, nodes, sites)
    crs = _add_coordinates(columns, graph, crs, notes)
    if {"x", "y"} <= set(columns):
        unplaced = list(compress(names, np.isnan(columns["x"] + columns["y"])))
        notes += about_some(unplaced, "These patches have no coordinates: {}.")
    _add_areas(columns, graph, notes)
    number = {name: index for index, name in enumerate(names)}
    site_of = {node: number[name] for node, name in zip(graph, nodes, strict=True)}
    tails, heads, weights = _arcs(graph, site_of, notes)
    return Network(names, tails, heads, weights, columns, crs)


def _site_columns(
    names: list[str],
    nodes: Mapping[str, Mapping[str, Any]],
    sites: Mapping[str, Mapping[str, float]],
) -> dict[str, Floats]:
    """The numbers of a graph's `nodes` and a table's `sites`, by key. The table's prevail."""
    columns: dict[str, Floats] = {}
    for site, name in enumerate(names):
        for key, value in {**nodes.get(name, {}), **sites.get(name, {})}.items():
            if isinstance(value, numbers.Real):
                if key not in columns:
                    columns[key] = np.full(len(names), np.nan)
                columns[key][site] = value
    return columns


def _add_coordinates(
    columns: dict[str, Floats], graph: nx.Graph, crs: CRS | None, notes: list[str]
) -> CRS | None:
    """Fill in `x` and `y` from columns that mean them, and give the system that they are in."""
    degrees = set(DEGREES) & set(columns)
    if degrees and not {"x", "y"} <= set(columns):
        columns.update({DEGREES[key]: columns[key] for key in sorted(degrees)})
        crs = crs or CRS.from_epsg(4326)
        if crs.is_projected and all(np.nanmax(np.abs(columns[key])) <= 360 for key in degrees):
            doubt = f"longitudes and latitudes are no coordinates in {crs.name}. Leave out `crs`."
            if not graph.number_of_edges():
                raise LatticeError(doubt)
            notes.append(f"The sites' {doubt}")
    if not ({"x", "y"} <= set(columns) or graph):  # a network's own columns keep their meaning
        columns.update({axis: columns[key] for key, axis in PROJECTED.items() if key in columns})
    return crs


def _add_areas(columns: dict[str, Floats], graph: nx.Graph, notes: list[str]) -> None:
    """Fill in `area`, in km², from the first column that is headed as one."""
    for key, km2 in AREAS.items():
        if key in columns:
            columns["area"] = columns[key] * km2
            return
    if not graph:
        unused = [key for key in columns if "area" in key.split("_")]
        if unused:
            notes.append(f"The column {unused[0]!r} is not used. Head an area in km² `area`.")


def _arcs(
    graph: nx.Graph, site_of: Mapping[Hashable, int], notes: list[str]
) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """The tails, heads and weights of a graph's arcs. Weights are scaled down to at most 1."""
    arcs = []
    for tail, head, weight in graph.to_directed(as_view=True).edges(data="weight", default=1.0):
        if not (isinstance(weight, numbers.Real) and 0 <= float(weight) < np.inf):
            raise LatticeError(
                f"the edge {(tail, head)} has weight {weight!r}. Use a number from 0."
            )
        if weight and tail != head:
            arcs.append((site_of[tail], site_of[head], weight))
    if loops := nx.number_of_selfloops(graph):
        notes.append(f"Left out {counted(loops, 'edge')} from a site to itself.")
    tails, heads, weights = np.array(arcs, float).reshape(-1, 3).T
    return tails.astype(int), heads.astype(int), weights / weights.max(initial=1)

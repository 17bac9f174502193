"""Patch networks from a graph, an edge list, GraphML or Pajek, and tables with a row a site."""

import numbers
from collections.abc import Mapping
from pathlib import Path

import networkx as nx
import numpy as np
from pyproj import CRS

from lattice.errors import LatticeError, counted, require_known, some
from lattice.inputs.graphs import HEAD, STRENGTH, TAIL, is_graphml, read_graphml
from lattice.inputs.maps.patch_counts import Naming, require_few_in_graphml, require_few_in_table
from lattice.inputs.pajek import is_pajek, read_pajek
from lattice.inputs.tables import Row, Table, heading, is_missing, is_number, read_table
from lattice.inputs.text import clean_name
from lattice.limits import MAX_PATCHES
from lattice.space.network import Network
from models.state import Floats

_SITE = ["site", "patch", "name", "node", "id"]
_ONE = [*TAIL, *(f"{word}{gap}{end}" for word in _SITE for gap in ("", "_") for end in "1a")]
_OTHER = [*HEAD, *(f"{word}{gap}{end}" for word in _SITE for gap in ("", "_") for end in "2b")]
_DEGREES = {"lon": "x", "long": "x", "longitude": "x", "lat": "y", "latitude": "y"}
_PROJECTED = {"easting": "x", "northing": "y"}
_PLACES = ("x", "y", *_DEGREES, *_PROJECTED)
#: Headings of an area, with the km² in their unit.
_AREAS = {"area": 1.0, "area_km2": 1.0, "area_km²": 1.0, "area_ha": 0.01, "hectares": 0.01}
_AREAS |= {"area_m2": 1e-6, "area_m²": 1e-6}


def read_patches(path: Path, directed: bool | None, notes: list[str]) -> nx.Graph:
    """The graph in a file. Unless it is `directed`, an edge list's pairs go both ways."""
    if is_graphml(path):
        require_few_in_graphml(path)
        return read_graphml(path, notes)
    if not is_pajek(path):
        graph = _edge_list(path, notes)
        return graph if directed else _both_ways(graph)
    pajek, graph = read_pajek(path, MAX_PATCHES, notes), nx.DiGraph()
    graph.add_nodes_from(pajek.labels)
    for vertex, given in pajek.numbers.items():
        # Pajek's own numbers are coordinates, and so come in pairs. One alone is a capacity.
        keys = ["capacity"] if len(given) == 1 else ["x", "y"]
        graph.nodes[pajek.labels[vertex]].update(zip(keys, given, strict=False))
    graph.add_weighted_edges_from(pajek.edges)
    _both_ways(graph).add_weighted_edges_from(pajek.arcs)
    return graph


def _both_ways(graph: nx.DiGraph) -> nx.DiGraph:
    """Add the way back wherever it is not given."""
    arcs = list(graph.edges(data=True))
    graph.add_edges_from((b, a, given) for a, b, given in arcs if not graph.has_edge(b, a))
    return graph


def _ends_in(table: Table) -> Naming:
    return table.find_header(_ONE, _OTHER) or (None, [0, 1])


def _edge_list(path: Path, notes: list[str]) -> nx.DiGraph:
    require_few_in_table(path, _ends_in)
    table = read_table(path, notes)
    header, (tail, head) = _ends_in(table)
    if header:
        rows, weight = table.below(header), table.column(header, [*STRENGTH, "connectivity"])
        if unused := [c for n, c in enumerate(header.cells) if c and n not in (tail, head, weight)]:
            notes.append(f"{path.name}: these columns are not used: {some(unused)}.")
    else:
        first, *others = rows = [row for row in table.rows if row.filled]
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


def read_site_table(
    path: Path, notes: list[str], alone: bool = False
) -> dict[str, dict[str, float]]:
    """Each site's values, by the headings of the columns that hold numbers.

    A table that makes the landscape `alone` needs no names, and its sites are then 1, 2 and so on.
    """
    require_few_in_table(path, lambda top: (_site_header(top, alone)[0], []))
    table = read_table(path, notes)
    header, named = _site_header(table, alone)
    rows: list[Row] = table.below(header)
    columns = {
        heading(cell): column
        for column, cell in enumerate(header.cells)
        if column != named
        and cell
        and _holds_numbers(cell, [row.cell(column) for row in rows], alone)
    }
    for key in columns:
        table.column(header, [key])  # refuses a heading that comes twice
    if named is None and (unused := _could_name(header, rows)):
        notes.append(
            f"{path.name}: the patches are numbered. To name them by {unused!r}, head it `site`."
        )
    sites: dict[str, dict[str, float]] = {}
    for number, row in enumerate(rows, start=1):
        name = str(number) if named is None else clean_name(row.cell(named))
        if name in sites or not name:
            raise table.fault(row, f"each row needs a site of its own, and this has {name!r}.")
        cells = {key: row.cell(column) for key, column in columns.items()}
        sites[name] = {k: table.number(row, c) for k, c in cells.items() if not is_missing(c)}
    return sites


def _site_header(table: Table, alone: bool) -> tuple[Row, int | None]:
    """The header, and the column of names if there is one."""
    headers = [row for row in table.headers if row.filled > 1]
    found = [(row, table.column(row, _SITE)) for row in headers]
    placed = [pair for pair in found if alone and {*_PLACES} & {*map(heading, pair[0].cells)}]
    if not (found := [pair for pair in found if pair[1] is not None] or placed):
        raise LatticeError(f"{table.path} has no column headed `site` beside others.")
    return found[0]


def _could_name(header: Row, rows: list[Row]) -> str | None:
    """The heading of the first column that has another text in each row."""
    for column, title in enumerate(header.cells):
        texts = {row.cell(column) for row in rows}
        if (
            title
            and len(texts) == len(rows)
            and not any(is_missing(t) or is_number(t) for t in texts)
        ):
            return title
    return None


def _holds_numbers(title: str, cells: list[str], alone: bool) -> bool:
    """Whether a column has numbers, or is one that the landscape uses and has digits."""
    used = ("capacity", "connectivity", "environment", "x", "y", *_DEGREES)
    if heading(title) in used or (alone and heading(title) in (*_PROJECTED, *_AREAS)):
        return any(map(str.isdigit, "".join(cells)))
    return any(map(is_number, cells))


def by_site(values: Mapping[str, float], names: list[str], other: float | None) -> Floats:
    """Values by name, in the order of `names`. Each must have one unless there is an `other`."""
    require_known(values, names, "the network has no site")
    if other is None and (missing := [name for name in names if name not in values]):
        raise LatticeError(f"these sites have no value: {some(missing)}. Add them, or set `other`.")
    return np.array([values.get(name, other) for name in names], float)


def as_network(
    graph: nx.Graph, sites: Mapping[str, Mapping[str, float]], crs: CRS | None, notes: list[str]
) -> Network:
    """Check a graph, and join it with a table of `sites`, which then sets their order."""
    if graph.is_multigraph():
        raise LatticeError("two sites are joined more than once. Merge their edges.")
    if not 0 < (count := max(len(graph), len(sites))) <= MAX_PATCHES:
        raise LatticeError(f"the network has {count:,} sites; use 1 to {MAX_PATCHES:,}.")
    own = {clean_name(node): given for node, given in graph.nodes(data=True)}
    if len(own) < len(graph):
        raise LatticeError("two sites have the same name. Rename one.")
    if sites and (missing := [name for name in own if name not in sites]):
        raise LatticeError(f"the table of sites lacks {some(missing)}.")
    number = {name: index for index, name in enumerate(sites or own)}
    columns: dict[str, Floats] = {}
    for name, site in number.items():
        for key, value in {**own.get(name, {}), **sites.get(name, {})}.items():
            if isinstance(value, numbers.Real):
                if key not in columns:
                    columns[key] = np.full(len(number), np.nan)
                columns[key][site] = value
    if not {"x", "y"} <= set(columns) and (degrees := set(_DEGREES) & set(columns)):
        columns |= {_DEGREES[key]: columns[key] for key in sorted(degrees)}
        crs = crs or CRS.from_epsg(4326)
        if crs.is_projected and all(np.nanmax(np.abs(columns[key])) <= 360 for key in degrees):
            doubt = f"longitudes and latitudes are no coordinates in {crs.name}. Leave out `crs`."
            if not graph.number_of_edges():
                raise LatticeError(doubt)
            notes.append(f"The sites' {doubt}")
    if not ({"x", "y"} <= set(columns) or graph):  # a network's own columns keep their meaning
        columns |= {axis: columns[key] for key, axis in _PROJECTED.items() if key in columns}
    if key := next((key for key in _AREAS if key in columns), ""):
        columns["area"] = columns[key] * _AREAS[key]
    elif not graph and (others := [key for key in columns if "area" in key.split("_")]):
        notes.append(f"The column {others[0]!r} is not used. Head an area in km² `area`.")

    arcs, site_of = [], dict(zip(graph, map(number.get, own), strict=True))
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
    weights = weights / weights.max(initial=1)
    return Network(list(number), tails.astype(int), heads.astype(int), weights, columns, crs)

"""A food web from any source, checked and turned so that its arcs run to the consumer."""

import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import networkx as nx

from lattice.errors import LatticeError, counted, some
from lattice.inputs.graphs import is_graphml, read_graphml
from lattice.inputs.pajek import is_pajek, read_pajek
from lattice.inputs.tables import Table, read_table
from lattice.inputs.text import clean_name, likeness
from lattice.inputs.webs.cheddar import read_cheddar
from lattice.inputs.webs.link_lists import LINK_TRAITS, links_under_header, links_without_header
from lattice.inputs.webs.matrices import read_matrix
from lattice.inputs.webs.named_grids import numbered_diet
from lattice.limits import MAX_SPECIES
from models.foodweb.structure import basal_species, cannibals

REVERSED = "consumer-to-resource"


def read_web(
    path: Path,
    direction: str,
    notes: list[str],
    name: str | None = None,
    sheet: str | None = None,
    traits: Collection[str] = LINK_TRAITS,
) -> nx.DiGraph:
    """Read a file of any format. `direction` serves where the file names no roles.

    `traits` are the columns that a list of links may have.
    """
    if path.is_dir():
        web, has_roles = read_cheddar(path, notes), True
    elif is_pajek(path):
        web, has_roles = _from_pajek(path, notes), False
    elif is_graphml(path):
        web, has_roles = _from_graphml(path, notes), False
    else:
        web, has_roles = _from_table(read_table(path, notes, sheet), name, notes, traits)
    if not web.number_of_edges():
        raise LatticeError(f"{path} has no links.")
    if has_roles and direction == REVERSED:
        notes.append(f"{path.name} names the roles in its header, so `direction` was not used.")
    return tidy_web(web, "" if has_roles else direction, notes)


def _from_table(
    table: Table, name: str | None, notes: list[str], traits: Collection[str]
) -> tuple[nx.DiGraph, bool]:
    if (diet := numbered_diet(table)) is not None:
        return diet, True
    if found := links_under_header(table, name, notes, traits):
        return found
    pairs = links_without_header(table)
    if pairs is not None and not set(pairs) <= {"0", "1"}:
        return pairs, False
    if found := read_matrix(table, notes):
        return found
    first = next(row for row in table.rows if row.filled)
    raise table.fault(
        first,
        f"no header names the columns of a link list; this row has {some(first.cells, 4)}. "
        "Head the two columns `resource` and `consumer`. A matrix needs names along both sides, "
        "or must be square.",
    )


def _from_graphml(path: Path, notes: list[str]) -> nx.DiGraph:
    web = read_graphml(path, notes)
    keys = {"keys": True} if web.is_multigraph() else {}
    if zeros := [edge for *edge, weight in web.edges(data="weight", **keys) if weight == 0]:
        web.remove_edges_from(zeros)
        notes.append(f"{path.name}: left out {counted(len(zeros), 'arc')} of weight 0.")
    return web


def _from_pajek(path: Path, notes: list[str]) -> nx.DiGraph:
    graph = read_pajek(path, MAX_SPECIES, notes)
    if graph.edges:
        raise LatticeError(f"{path}: `*Edges` do not say who eats whom. List links under `*Arcs`.")
    web = nx.empty_graph(graph.labels, nx.DiGraph)
    web.add_edges_from((tail, head) for tail, head, _ in graph.arcs)
    return web


def tidy_web(graph: nx.Graph, direction: str, notes: list[str]) -> nx.DiGraph:
    """A copy of a graph, with text for names, that every rule can run."""
    if not graph.is_directed():
        raise LatticeError("an undirected graph does not say who eats whom. Use a DiGraph.")
    if not 0 < len(graph) <= MAX_SPECIES:
        raise LatticeError(f"the web has {len(graph):,} species; use 1 to {MAX_SPECIES:,}.")
    names = {node: clean_name(node) for node in graph}
    web = nx.DiGraph()
    for node, name in names.items():
        if not name or re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", name):
            raise LatticeError(f"{node!r} cannot be the name of a species. Use printable text.")
        if name in web:
            raise LatticeError(f"two species are called {name!r}. Rename one.")
        web.add_nodes_from([(name, graph.nodes[node])])
    for tail, head, attributes in graph.edges(data=True):
        ends = (head, tail) if direction == REVERSED else (tail, head)
        web.add_edges_from([(names[ends[0]], names[ends[1]], attributes)])

    if lonely := [name for name in cannibals(web) if web.in_degree(name) == 1]:
        web.remove_edges_from((name, name) for name in lonely)
        notes.append(
            f"A species that eats only itself loses that link and is basal: {some(lonely)}."
        )
    if not basal_species(web):
        notes.append("The web has no basal species: every species has prey.")
    note_look_alikes(web, notes)
    return web


def note_look_alikes(web: nx.DiGraph, notes: list[str]) -> None:
    """Name the species that may be one, spelt in two ways."""
    alike = defaultdict(list)
    for name in web:
        alike[likeness(name)].append(repr(name))
    if pairs := [" and ".join(names) for names in alike.values() if len(names) > 1]:
        notes.append(
            f"Names that differ only in case or spacing are separate species: {some(pairs)}."
        )

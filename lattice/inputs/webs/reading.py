"""A food web from any source, checked and turned so that its arcs run to the consumer."""

import re
from pathlib import Path

import networkx as nx

from lattice.errors import LatticeError, some
from lattice.inputs.graphs import is_graphml, read_gml, read_graphml
from lattice.inputs.pajek import is_pajek
from lattice.inputs.tables import Table, is_workbook, parse_table, read_table
from lattice.inputs.text import clean_name, read_text
from lattice.inputs.webs.bookkeeping import settle_accounts
from lattice.inputs.webs.cheddar import read_cheddar
from lattice.inputs.webs.embedded_traits import drop_false_producers
from lattice.inputs.webs.feeding import in_order
from lattice.inputs.webs.graph_files import (
    feeding_web,
    note_unread_attributes,
    pajek_graph,
    take_node_traits,
)
from lattice.inputs.webs.interactions import with_names
from lattice.inputs.webs.link_lists import links_under_header, links_without_header
from lattice.inputs.webs.matrices import read_matrix
from lattice.inputs.webs.options import REVERSED, Options
from lattice.inputs.webs.review import note_odd_ends, review
from lattice.inputs.webs.scor import is_scor, read_scor
from lattice.inputs.webs.spellings import renamed
from lattice.limits import MAX_SPECIES
from models.foodweb.interactions import INTERACTIONS


def read_web(path: Path, options: Options, notes: list[str]) -> nx.DiGraph:
    """Read a file of any format."""
    web, has_roles = _from_file(path, options, notes)
    web = _oriented(web, path.name, has_roles, options, notes)
    had_links = web.number_of_edges()
    settle_accounts(web, path.name, options, by_name=not options.exported, notes=notes)
    if not web.number_of_edges():
        but = " but flows into non-living pools, and to what is left out" if had_links else ""
        raise LatticeError(f"{path} has no links{but}.")
    review(web, path.name, notes)
    drop_false_producers(web, notes)
    note_odd_ends(web, notes)
    return web


def web_of_graph(graph: nx.Graph, options: Options, notes: list[str]) -> nx.DiGraph:
    """A copy that every rule can run. The user made this one, so no name removes anything."""
    web, sifted = feeding_web(graph, "The graph", options, notes)
    web = _oriented(web, "The graph", sifted.has_roles, options, notes)
    settle_accounts(web, "The graph", options, by_name=False, notes=notes)
    review(web, "The graph", notes)
    return web


def refuse_ecopath_database(path: Path) -> None:
    """Refuse the files in which Ecopath with Ecosim keeps a whole model."""
    if path.suffix.lower() in (".eiixml", ".ewemdb", ".eweaccdb"):
        raise LatticeError(
            f"{path} is a whole model of Ecopath with Ecosim, in a format that is not read. Export "
            "its grids Basic input and Diet composition as CSV, and name them under [web] as "
            'ecopath = { model = "...", diet = "..." }.'
        )


def _from_file(path: Path, options: Options, notes: list[str]) -> tuple[nx.DiGraph, bool]:
    """The links, and whether the file said which way they run."""
    has_roles = False
    refuse_ecopath_database(path)
    if path.is_dir():
        return read_cheddar(path, options, notes), True
    if is_pajek(path):
        graph = pajek_graph(path, notes)
    elif is_graphml(path):
        graph = read_graphml(path, notes)
    elif path.suffix.lower() == ".gml":
        graph = read_gml(path, notes)
    elif is_workbook(path) or options.sheet is not None:
        return _from_table(read_table(path, notes, options.sheet), options, notes)
    else:
        text = read_text(path, notes)
        if not is_scor(path, text):
            return _from_table(parse_table(path, text, notes), options, notes)
        graph = read_scor(path, text, options.name)
        has_roles = True
    if not has_roles:
        _note_idle_name(path, options, notes)
    take_node_traits(graph, path.name, notes)
    web, sifted = feeding_web(graph, path.name, options, notes)
    note_unread_attributes(graph, path.name, sifted, options, notes)
    return web, has_roles or sifted.has_roles


def _from_table(table: Table, options: Options, notes: list[str]) -> tuple[nx.DiGraph, bool]:
    if listed := links_under_header(table, options, notes):
        return listed
    _note_idle_name(table.path, options, notes)
    if (pairs := links_without_header(table, options, notes)) is not None:
        return pairs, False
    if matrix := read_matrix(table, options.negative, notes):
        return matrix
    first = next(row for row in table.rows if row.filled)
    raise table.fault(
        first,
        f"no header names the columns of a link list; this row has {some(first.cells, 4)}. "
        "Head the two columns `resource` and `consumer`. A matrix needs numbers in its cells, and "
        "names along both sides, or must be square.",
    )


def _note_idle_name(path: Path, options: Options, notes: list[str]) -> None:
    if options.name is not None:
        notes.append(f"{path.name} holds one web, so `name` was not used.")


def _oriented(
    graph: nx.DiGraph, source: str, has_roles: bool, options: Options, notes: list[str]
) -> nx.DiGraph:
    """A copy with text for names, as the user wants them, and arcs that run to the consumer."""
    if not 0 < len(graph) <= MAX_SPECIES:
        raise LatticeError(f"the web has {len(graph):,} species; use 1 to {MAX_SPECIES:,}.")
    if has_roles and options.direction == REVERSED:
        notes.append(f"{source} says who eats whom, so `direction` was not used.")
    turn = -1 if options.direction == REVERSED and not has_roles else 1
    names = {node: clean_name(node) for node in graph}
    web = nx.DiGraph()
    for node, name in names.items():
        if name in web:
            raise LatticeError(f"two species are called {name!r}. Rename one.")
        web.add_nodes_from([(name, graph.nodes[node])])
    web.add_edges_from(
        (*in_order(names[tail], names[head], turn), traits)
        for tail, head, traits in graph.edges(data=True)
    )
    web.graph[INTERACTIONS] = with_names(graph, clean_name)
    web = renamed(web, options.rename) if options.rename else web
    for name in web:
        if not name or re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", name):
            raise LatticeError(f"{name!r} cannot be the name of a species. Use printable text.")
    return web

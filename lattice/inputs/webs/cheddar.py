"""The folders of the R package cheddar."""

from pathlib import Path

import networkx as nx

from lattice.errors import LatticeError, suggest
from lattice.inputs.tables import is_missing, read_table
from lattice.inputs.text import clean_name
from lattice.inputs.unread import note_unread, unread_columns
from lattice.inputs.webs.embedded_traits import take_traits
from lattice.inputs.webs.link_lists import links_under_header
from lattice.inputs.webs.options import Options

CHEDDAR_FILES = ("trophic.links.csv", "nodes.csv")


def read_cheddar(folder: Path, options: Options, notes: list[str]) -> nx.DiGraph:
    """The links, in the nodes' order, with `M` as body mass and `category` as metabolic type."""
    links_path, nodes_path = (folder / name for name in CHEDDAR_FILES)
    if not links_path.is_file():
        raise LatticeError(f"{folder} is a folder, but has no {links_path.name} as cheddar's do.")
    table = read_table(links_path, notes)
    links, has_roles = links_under_header(table, options._replace(name=None), notes) or (
        None,
        False,
    )
    if links is None or not has_roles:
        raise LatticeError(f"{links_path} needs the columns `resource` and `consumer`.")
    if not nodes_path.exists():
        return links
    web = _read_nodes(nodes_path, notes)
    for name in links:
        if name not in web:
            raise LatticeError(
                f"{nodes_path} lacks {name!r}, which has links. {suggest(name, web)}"
            )
    web.graph.update(links.graph)
    web.add_edges_from(links.edges(data=True))
    return web


def _read_nodes(path: Path, notes: list[str]) -> nx.DiGraph:
    """The species and their traits, as a web with no links."""
    table = read_table(path, notes, alone="node")
    if not (headed := table.find_header(["node"])):
        raise LatticeError(f"{path} has no column headed `node`.")
    header, (name_column,) = headed
    mass_column = table.column(header, ["m"])
    category_column = table.column(header, ["category"])
    web = nx.DiGraph()
    categories = []
    rows = table.below(header)
    unread = unread_columns(header, rows, (name_column, mass_column, category_column))
    note_unread(table, header, unread.values(), notes)
    for row in rows:
        name = clean_name(row.cell(name_column))
        web.add_node(name)
        if mass_column is not None and not is_missing(row.cell(mass_column)):
            mass = table.number(row, row.cell(mass_column))
            if web.nodes[name].setdefault("body_mass", mass) != mass:
                raise table.fault(row, f"{name!r} already has a row with another mass. Keep one.")
        if category_column is not None:
            categories.append((name, "metabolic_type", row.cell(category_column)))
    take_traits(web, path.name, categories, notes)
    return web

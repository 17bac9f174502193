"""The folders of the R package cheddar."""

from pathlib import Path

import networkx as nx

from lattice.errors import LatticeError, suggest
from lattice.inputs.tables import is_missing, read_table
from lattice.inputs.text import clean_name
from lattice.inputs.webs.embedded_traits import take_traits
from lattice.inputs.webs.link_lists import links_under_header
from lattice.inputs.webs.options import Options

CHEDDAR_FILES = ("trophic.links.csv", "nodes.csv")


def read_cheddar(folder: Path, options: Options, notes: list[str]) -> nx.DiGraph:
    """The links, in the nodes' order, with `M` as body mass and `category` as metabolic type."""
    links_path, nodes_path = (folder / name for name in CHEDDAR_FILES)
    if not links_path.is_file():
        raise LatticeError(f"{folder} is a folder, but has no {links_path.name} as cheddar's do.")
    found = links_under_header(read_table(links_path, notes), options._replace(name=None), notes)
    if not (found and found[1]):
        raise LatticeError(f"{links_path} needs the columns `resource` and `consumer`.")
    if not nodes_path.exists():
        return found[0]
    table, web = read_table(nodes_path, notes, alone="node"), nx.DiGraph(**found[0].graph)
    if not (named := table.find_header(["node"])):
        raise LatticeError(f"{nodes_path} has no column headed `node`.")
    header, (names,) = named
    mass, category = (table.column(header, [name]) for name in ("m", "category"))
    kinds: list[tuple[str, str, str]] = []
    for row in table.below(header):
        web.add_node(name := clean_name(row.cell(names)))
        if mass is not None and not is_missing(row.cell(mass)):
            web.nodes[name]["body_mass"] = table.number(row, row.cell(mass))
        kinds += [(name, "metabolic_type", row.cell(category))] if category is not None else []
    take_traits(web, nodes_path.name, kinds, notes)
    for name in found[0]:
        if name not in web:
            raise LatticeError(
                f"{nodes_path} lacks {name!r}, which has links. {suggest(name, web)}"
            )
    web.add_edges_from(found[0].edges(data=True))
    return web

"""Food webs from graphs, and from the files that hold one: Pajek, GraphML, GML and SCOR."""

import re
from pathlib import Path

import networkx as nx

from lattice.errors import LatticeError
from lattice.inputs.pajek import read_pajek
from lattice.inputs.tables import as_float, heading, is_number
from lattice.inputs.unread import note_names
from lattice.inputs.webs.bookkeeping import BOOKKEEPING, LIVING, PART, POOL, is_margin
from lattice.inputs.webs.embedded_traits import in_grams, is_trait, take_traits
from lattice.inputs.webs.feeding import Sifted, in_order, sift
from lattice.inputs.webs.interactions import attached_interactions
from lattice.inputs.webs.options import Options
from lattice.limits import MAX_SPECIES, require_few_links
from models.foodweb.interactions import INTERACTIONS, Interaction

# The classes of Pajek's collection of food webs, which igraph's copies have as `ECO`.
_ECO = {1: LIVING, 2: POOL, 3: BOOKKEEPING, 4: BOOKKEEPING, 5: BOOKKEEPING}
_LAST_SPECIES_CLASS = 2
#: Attributes that only name or draw a node or a link, as igraph, Gephi and yEd write them.
_OF_DRAWING = {
    "id",
    "name",
    "label",
    "x",
    "y",
    "z",
    "r",
    "g",
    "b",
    "color",
    "graphics",
    "shape_type",
}


def pajek_graph(path: Path, notes: list[str]) -> nx.MultiDiGraph:
    """The graph of a Pajek file, with its partitions and vectors as attributes of the nodes."""
    pajek = read_pajek(path, MAX_SPECIES, notes)
    if pajek.edges:
        raise LatticeError(f"{path}: `*Edges` do not say who eats whom. List links under `*Arcs`.")
    require_few_links(len(pajek.arcs))
    graph = nx.empty_graph(pajek.labels, nx.MultiDiGraph)
    for (tail, head, weight), relation in zip(pajek.arcs, pajek.relations, strict=True):
        graph.add_edge(tail, head, weight=weight, relation=relation)
    unread = []
    for (section, whole_title), words in pajek.lists:
        title = _bare_title(whole_title)
        is_complete = len(words) == len(graph) and all(map(is_number, words))
        values = dict(zip(pajek.labels, map(as_float, words), strict=True)) if is_complete else {}
        accounts = [name for name, value in values.items() if value > _LAST_SPECIES_CLASS]
        has_eco = heading(title) == "eco_types" or (accounts and all(map(is_margin, accounts)))
        if section == "partition" and has_eco and is_complete:
            nx.set_node_attributes(graph, values, "ECO")
        elif section != "partition" and is_trait(title):
            nx.set_node_attributes(graph, values, title)
            if " / " in whole_title and " / " not in title:
                notes.append(f"{path.name}: {whole_title!r} was read as {title!r}, with no unit.")
            if not is_complete:
                notes.append(f"{path.name}: {title!r} lacks a number for some vertex.")
        else:
            unread.append(f"*{section} {whole_title}".strip())
    note_names(path.name, "these sections were not read: {}.", unread, notes)
    return graph


def _bare_title(title: str) -> str:
    """Less the network's name, as in `body mass / Tarn`. In `body mass / kg` that is a unit."""
    title = re.sub(r"\.(vec|clu)$", "", title)
    return title if is_trait(title) else title.partition(" / ")[0]


def take_node_traits(graph: nx.Graph, source: str, notes: list[str]) -> None:
    """Give a file's graph the traits and the parts that its nodes have under other names."""
    cells = []
    for name, attributes in graph.nodes(data=True):
        if isinstance(attributes.get("ECO"), int | float) and attributes["ECO"] in _ECO:
            attributes[PART] = _ECO[attributes["ECO"]]
        keys = [key for key in attributes if is_trait(key)]
        if "body_mass" in attributes:  # which prevails over any other mass
            keys = [key for key in keys if key == "body_mass" or not in_grams(key)]
        for key in keys:
            value = attributes.pop(key)
            is_text = isinstance(value, str) and is_number(value)
            cells.append((name, key, as_float(value) if is_text else value))
    take_traits(graph, source, cells, notes)


def feeding_web(
    graph: nx.Graph, source: str, options: Options, notes: list[str]
) -> tuple[nx.DiGraph, Sifted]:
    """A graph's feeding links and interactions, and how its arcs were sifted for them."""
    if not graph.is_directed():
        raise LatticeError(
            "an undirected graph does not say who eats whom. Use a DiGraph, or save it as directed."
        )
    require_few_links(graph.number_of_edges())
    arcs = list(graph.edges(data=True))
    keys = dict.fromkeys(key for *_, attributes in arcs for key in attributes)
    columns = {str(key): [_text(attributes.get(key)) for *_, attributes in arcs] for key in keys}
    sifted = sift(source, columns, len(arcs), "unknown", options, notes)
    web = nx.DiGraph()
    web.add_nodes_from(graph.nodes(data=True))
    repeated = []
    for (tail, head, attributes), turn in zip(arcs, sifted.turns, strict=True):
        if not turn:
            continue
        link = in_order(tail, head, turn)
        earlier = web.get_edge_data(*link, default={})
        shared = earlier.keys() & attributes.keys() & set(options.link_traits)
        if any(earlier[trait] != attributes[trait] for trait in shared):
            repeated.append(f"{tail} to {head}")
        web.add_edges_from([(*link, attributes)])
    text = "these links come twice with different traits, and have the later ones: {}."
    note_names(source, text, repeated, notes)
    interactions = attached_interactions(graph, notes)
    if interactions and options.interactions is False:
        notes.append(f"{source}: left out its interactions, which only the bioenergetic rule has.")
        interactions = []
    for place, (kind, turn, strength) in sifted.interactions.items():
        tail, head, _ = arcs[place]
        interactions.append(Interaction(kind, *in_order(tail, head, turn), strength))
    web.graph[INTERACTIONS] = interactions
    return web, sifted


def note_unread_attributes(
    graph: nx.Graph, source: str, sifted: Sifted, options: Options, notes: list[str]
) -> None:
    """Name the attributes of a file's nodes and links that are no traits."""
    of_nodes = {*options.node_traits, PART, "ECO", *_OF_DRAWING}
    of_links = {*options.link_traits, *sifted.read, *_OF_DRAWING}
    unread = [key for _, given in graph.nodes(data=True) for key in given if key not in of_nodes]
    unread += [key for *_, given in graph.edges(data=True) for key in given if key not in of_links]
    note_names(source, "these attributes were not read: {}.", dict.fromkeys(unread), notes)


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()

"""Interactions other than feeding: in a table of their own, or among the links of a web."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx

from lattice.errors import LatticeError, counted, some, suggest
from lattice.inputs.tables import Row, Table, is_missing, read_table
from lattice.inputs.text import clean_name
from lattice.inputs.webs.feeding import is_feeding, kind_of, strength_column
from lattice.limits import MAX_REAL, require_few_links
from models.foodweb.interactions import (
    INTERACTIONS,
    TARGETS,
    Interaction,
    can_act,
    interactions_of,
    set_interactions,
)

#: The attribute of a node that a list of links names only in interactions.
ONLY_INTERACTS = "only interacts"

_KIND = ["kind", "type", "interaction_type", "interaction"]
_FROM, _TO = ["from", "source", "resource"], ["to", "target", "consumer"]


def read_interactions(
    path: Path, kind: str | None, strength: float | None, notes: list[str]
) -> list[tuple[str, Interaction]]:
    """Each row with its place. A `kind` or a `strength` stands for a column that is not there."""
    table = read_table(path, notes)
    if not (found := table.find_header(_FROM, _TO)):
        raise LatticeError(f"{path} needs the columns `kind`, `from` and `to`.")
    header, ends = found
    measure = strength_column(header.cells)
    kinds, strengths = (
        table.column(header, _KIND),
        table.column(header, [measure] if measure else []),
    )
    for key, given, column in (("kind", kind, kinds), ("strength", strength, strengths)):
        if given is not None and column is not None:
            raise LatticeError(f"{path} has the {key} of each row, so leave out the key `{key}`.")
    if kind is None and kinds is None:
        raise LatticeError(f"{path} has no column `kind`. Add it, or give `kind` for all its rows.")
    read = (*ends, kinds, strengths)
    if others := [title for n, title in enumerate(header.cells) if title and n not in read]:
        notes.append(f"{path.name}: these columns were not read: {some(others)}.")
    # The web's own list of links will do as well.
    rows = [row for row in table.below(header) if kinds is None or not is_feeding(row.cell(kinds))]
    if not rows:
        raise LatticeError(f"{path} has a header but no interactions.")
    require_few_links(len(rows))
    links: dict[tuple[str, ...], tuple[str, Interaction]] = {}
    for row in rows:
        word = kind if kinds is None else row.cell(kinds)
        own = strength if strengths is None else _strength(table, row, row.cell(strengths))
        link = _interaction(table, row, word or "", ends, 1.0 if own is None else own)
        if links.setdefault(link[:3], (f"{path}, line {row.line}", link))[1] != link:
            raise table.fault(row, "an earlier row gives this another strength. Keep one.")
    return list(links.values())


def _strength(table: Table, row: Row, text: str) -> float:
    if is_missing(text):
        raise table.fault(row, "the strength is missing. Write a number, or 0 for no effect.")
    if not 0 <= (value := table.number(row, text)) <= MAX_REAL:
        raise table.fault(row, f"the strength is {text}. Write it from 0: the kind has the sign.")
    return value


def _interaction(
    table: Table, row: Row, word: str, ends: list[int], strength: float
) -> Interaction:
    if not (known := kind_of(word)):
        raise table.fault(row, f"there is no kind {word!r}. {suggest(word, TARGETS)}")
    source, target = (clean_name(row.cell(column)) for column in ends[:: known[1]])
    if not (source and target):
        raise table.fault(row, "an interaction needs two species.")
    return Interaction(known[0], source, target, strength)


def own_interactions(graph: nx.Graph, notes: list[str]) -> list[Interaction]:
    """Those that a graph has as its attribute, as `read_web` and `site_web` give them."""
    given = graph.graph.get(INTERACTIONS)
    found = []
    for link in given if isinstance(given, list | tuple) else ():
        sound = isinstance(link, list | tuple) and len(link) == 4 and link[0] in tuple(TARGETS)
        if not (sound and isinstance(link[3], int | float) and 0 <= link[3] <= MAX_REAL):
            raise LatticeError(
                f"the graph's interaction {link!r} must be (kind, from, to, strength), with a "
                f"strength from 0 and one of the kinds {', '.join(TARGETS)}."
            )
        found.append(Interaction(*link))
    if strays := [name for link in found for name in link[1:3] if name not in graph]:
        notes.append(f"The graph lacks {strays[0]!r}, so its interactions were left out.")
    return found


def with_names(web: nx.DiGraph, name_of: Callable[[Any], str]) -> list[Interaction]:
    """A web's interactions, under other names of its species."""
    return [
        link._replace(source=name_of(link.source), target=name_of(link.target))
        for link in interactions_of(web)
    ]


def settle_interactions(web: nx.DiGraph, source: str, notes: list[str]) -> None:
    """Keep those that the model has a term for, and say how they were read.

    A web's file describes a community, and may well hold more. That is no fault.
    """
    links = [link for link in interactions_of(web) if link.source in web and link.target in web]
    kept = [link for link in links if link.source != link.target and can_act(web, link)]
    if len(set(kept)) > len({link[:3] for link in kept}):
        (kind, one, other), _ = Counter(link[:3] for link in set(kept)).most_common(1)[0]
        raise LatticeError(f"{source} gives the {kind} from {one!r} to {other!r} two strengths.")
    set_interactions(web, kept)
    acting = {name for link in kept for name in (link.source, link.target)}
    extras = nx.get_node_attributes(web, ONLY_INTERACTS)
    web.remove_nodes_from([name for name in extras if name not in acting and not web.degree(name)])
    known = set(kept)
    if selfish := [link for link in links if link.source == link.target]:
        notes.append(f"{source}: left out interactions of a species with itself ({len(selfish)}).")
        known.update(selfish)
    for kind, sort in TARGETS.items():
        if own := [link for link in interactions_of(web) if link.kind == kind]:
            notes.append(f"{source}: read {_told(own)}. Each goes one way.")
        if idle := [link for link in links if link.kind == kind and link not in known]:
            notes.append(f"{source}: left out {_told(idle)}, since {kind} acts only on {sort}.")


def _told(links: list[Interaction]) -> str:
    kind, source, target, strength = links[0]
    example = f"from {source!r} to {target!r} with strength {strength:g}"
    return f"{counted(len(links), 'link')} of {kind}, {'such as ' * (len(links) > 1)}{example}"

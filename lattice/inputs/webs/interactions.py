"""Interactions other than feeding: in a table of their own, or among the links of a web."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx

from lattice.errors import LatticeError, counted, suggest
from lattice.inputs.tables import Row, Table, is_missing, read_table
from lattice.inputs.text import clean_name
from lattice.inputs.unread import note_unread, unread_columns
from lattice.inputs.webs.columns import with_percent_signs
from lattice.inputs.webs.feeding import in_order, is_feeding, kind_of, strength_column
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
_FROM = ["from", "source", "resource"]
_TO = ["to", "target", "consumer"]


def read_interactions(
    path: Path, kind: str | None, strength: float | None, notes: list[str]
) -> list[tuple[str, Interaction]]:
    """The interactions of a table, each with its file and line.

    A `kind` or a `strength` stands for a column that is not there.
    """
    table = read_table(path, notes)
    if not (headed := table.find_header(_FROM, _TO)):
        raise LatticeError(f"{path} needs the columns `kind`, `from` and `to`.")
    header, ends = headed
    measure = strength_column(header.cells)
    kind_column = table.column(header, _KIND)
    value_column = table.column(header, [measure]) if measure else None
    for key, for_all_rows, column in (
        ("kind", kind, kind_column),
        ("strength", strength, value_column),
    ):
        if for_all_rows is not None and column is not None:
            raise LatticeError(f"{path} has the {key} of each row, so leave out the key `{key}`.")
    if kind is None and kind_column is None:
        raise LatticeError(f"{path} has no column `kind`. Add it, or give `kind` for all its rows.")
    body = table.below(header)
    unread = unread_columns(header, body, (*ends, kind_column, value_column))
    note_unread(table, header, unread.values(), notes)
    # The web's own list of links will do as well.
    rows = [row for row in body if kind_column is None or not is_feeding(row.cell(kind_column))]
    if not rows:
        raise LatticeError(f"{path} has a header but no interactions.")
    if feeding := len(body) - len(rows):
        notes.append(
            f"{path.name}: left out {counted(feeding, 'row')} of feeding, which is no interaction."
        )
    if value_column is not None:
        rows = with_percent_signs(table, header, rows, [value_column])
    require_few_links(len(rows))
    links: dict[tuple[str, ...], tuple[str, Interaction]] = {}
    for row in rows:
        word = kind if kind_column is None else row.cell(kind_column)
        value = strength if value_column is None else _strength(table, row, row.cell(value_column))
        link = _interaction(table, row, word or "", ends, 1.0 if value is None else value)
        _, earlier = links.setdefault(_identity(link), (f"{path}, line {row.line}", link))
        if earlier != link:
            raise table.fault(row, "an earlier row gives this another strength. Keep one.")
    return list(links.values())


def _identity(link: Interaction) -> tuple[str, str, str]:
    """All but the strength, of which an interaction can have only one."""
    return link.kind, link.source, link.target


def _strength(table: Table, row: Row, text: str) -> float:
    if is_missing(text):
        raise table.fault(row, "the strength is missing. Write a number, or 0 for no effect.")
    value = table.number(row, text)
    if not 0 <= value <= MAX_REAL:
        raise table.fault(row, f"the strength is {text}. Write it from 0: the kind has the sign.")
    return value


def _interaction(
    table: Table, row: Row, word: str, ends: list[int], strength: float
) -> Interaction:
    if not (named := kind_of(word)):
        raise table.fault(row, f"there is no kind {word!r}. {suggest(word, TARGETS)}")
    kind, turn = named
    first, second = (clean_name(row.cell(column)) for column in ends)
    source, target = in_order(first, second, turn)
    if not (source and target):
        raise table.fault(row, "an interaction needs two species.")
    return Interaction(kind, source, target, strength)


def attached_interactions(graph: nx.Graph, notes: list[str]) -> list[Interaction]:
    """The interactions that a graph has as its attribute, as from `read_web` and `site_web`."""
    attribute = graph.graph.get(INTERACTIONS)
    if not isinstance(attribute, list | tuple):
        return []
    links = []
    for link in attribute:
        sound = isinstance(link, list | tuple) and len(link) == 4 and link[0] in tuple(TARGETS)
        if not (sound and isinstance(link[3], int | float) and 0 <= link[3] <= MAX_REAL):
            raise LatticeError(
                f"the graph's interaction {link!r} must be (kind, from, to, strength), with a "
                f"strength from 0 and one of the kinds {', '.join(TARGETS)}."
            )
        links.append(Interaction(*link))
    strays = [name for link in links for name in (link.source, link.target) if name not in graph]
    if strays:
        notes.append(f"The graph lacks {strays[0]!r}, so its interactions were left out.")
    return links


def with_names(web: nx.DiGraph, name_of: Callable[[Any], str]) -> list[Interaction]:
    """A web's interactions, under other names of its species."""
    return [
        link._replace(source=name_of(link.source), target=name_of(link.target))
        for link in interactions_of(web)
    ]


def settle_interactions(web: nx.DiGraph, source: str, notes: list[str]) -> None:
    """Keep the interactions that the model has a term for, and say how they were read.

    A web's file describes a community, and may well hold more. That is no fault.
    """
    links = [link for link in interactions_of(web) if link.source in web and link.target in web]
    kept = [link for link in links if link.source != link.target and can_act(web, link)]
    strength_counts = Counter(map(_identity, set(kept)))
    for (kind, tail, head), count in strength_counts.most_common(1):
        if count > 1:
            raise LatticeError(
                f"{source} gives the {kind} from {tail!r} to {head!r} two strengths."
            )
    set_interactions(web, kept)
    acting = {name for link in kept for name in (link.source, link.target)}
    extras = nx.get_node_attributes(web, ONLY_INTERACTS)
    web.remove_nodes_from([name for name in extras if name not in acting and not web.degree(name)])
    accounted_for = set(kept)
    if loops := [link for link in links if link.source == link.target]:
        notes.append(f"{source}: left out interactions of a species with itself ({len(loops)}).")
        accounted_for.update(loops)
    for kind, targets in TARGETS.items():
        if of_kind := [link for link in interactions_of(web) if link.kind == kind]:
            notes.append(f"{source}: read {_told(of_kind)}. Each goes one way.")
        if idle := [link for link in links if link.kind == kind and link not in accounted_for]:
            notes.append(f"{source}: left out {_told(idle)}, since {kind} acts only on {targets}.")


def _told(links: list[Interaction]) -> str:
    """How many links of one kind there are, with the first as an example."""
    kind, source, target, strength = links[0]
    example = f"from {source!r} to {target!r} with strength {strength:g}"
    if len(links) > 1:
        example = f"such as {example}"
    return f"{counted(len(links), 'link')} of {kind}, {example}"

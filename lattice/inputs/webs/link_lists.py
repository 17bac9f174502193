"""Food webs as tables with a row a link."""

import re
from collections import Counter
from collections.abc import Collection

import networkx as nx

from lattice.errors import LatticeError, counted, some, suggest
from lattice.inputs.graphs import HEAD, STRENGTH, TAIL
from lattice.inputs.tables import Row, Table, as_float, heading, is_missing, is_number
from lattice.inputs.text import clean_name
from models.foodweb.traits import ARENA_TRAITS, LinkTraits

RESOURCE_WORDS = ("resource", "prey", "res", "food")
CONSUMER_WORDS = ("consumer", "predator", "con", "pred")
#: Those that are read under any rule.
LINK_TRAITS = tuple(trait for trait in LinkTraits.model_fields if trait not in ARENA_TRAITS)

_SUFFIXES = ("", "s", "_name", "_species", "_taxonomy", "_taxon", "_id")
# Headings of the two ends of a link, the best first.
_RESOURCE = [role + end for end in _SUFFIXES for role in RESOURCE_WORDS]
_CONSUMER = [role + end for end in _SUFFIXES for role in CONSUMER_WORDS]
_WEB_NAME = ["foodweb_name", "food_web", "foodweb", "web", "web_name"]
# GloBI says what its source does to its target.
_SUBJECT = ["source_taxon_name", "sourcetaxonname", "source_name", *TAIL]
_OBJECT = ["target_taxon_name", "targettaxonname", "target_name", *HEAD]
_VERB = ["interaction_type", "interactiontypename", "interaction_type_name", "interactiontype"]
_MAYBE_VERB = ["interaction", "type", "relation", "relationship", "link_type", "label"]
_SUBJECT_EATS = {"eats": True, "preyson": True, "eatenby": False, "preyeduponby": False}
_NAMELESS = ("no name", "no:match", "")


def links_under_header(
    table: Table, name: str | None, notes: list[str], traits: Collection[str] = LINK_TRAITS
) -> tuple[nx.DiGraph, bool] | None:
    """The links, and whether the table named their roles. If so, they run to the consumer."""
    for ends in ((_RESOURCE, _CONSUMER), (_SUBJECT, _OBJECT, _VERB), (TAIL, HEAD)):
        if found := table.find_header(*ends):
            header, columns = found
            if _heads_a_matrix(table, header, columns):
                return None
            rows = _without_zeros(table, header, _of_one_web(table, header, name), notes)
            if ends[0] is TAIL:
                columns += _verb_columns(table, header, rows)[:1]
            if len(columns) == 3:
                rows = _by_verb(table, rows, columns, notes)
            has_roles = ends[0] is not TAIL or len(columns) == 3
            return _links(table, header, rows, columns[0], columns[1], traits), has_roles
    return None


def links_without_header(table: Table) -> nx.DiGraph | None:
    """All rows, if they are pairs and the first is surely a link: its names come up again."""
    first, *others = rows = [row for row in table.rows if row.filled]
    pairs = all(row.filled == 2 and not any(row.cells[2:]) for row in rows)
    if pairs and set(first.cells[:2]) & {cell for row in others for cell in row.cells}:
        return _links(table, Row(0, []), rows, 0, 1, ())
    return None


def _heads_a_matrix(table: Table, header: Row, columns: list[int]) -> bool:
    """Whether the headings are species, as `prey` and `predator` or V1 and V2 may be."""
    cells = [row.cell(column) for row in table.rows if row.line > header.line for column in columns]
    names = {row.cell(0) for row in table.rows if row.line > header.line}
    if 0 not in columns and {header.cell(column) for column in columns} <= names:
        return all(is_number(cell) or not cell for cell in cells)
    counted_off = [cell for cell in header.cells if re.fullmatch(r"[VX]\d+", cell)]
    if 2 < len(counted_off) == len(cells) // len(columns) and all(map(is_number, cells)):
        return not all(map(str.isdecimal, cells)) or "0" in cells  # a square that R has headed
    return header.filled > 2 and len(cells) > 4 and set(cells) <= {"0", "1"}


def _of_one_web(table: Table, header: Row, name: str | None) -> list[Row]:
    """A database has many webs in one table, and together they are none."""
    rows, column = table.below(header), table.column(header, _WEB_NAME)
    webs = [] if column is None else list(dict.fromkeys(row.cell(column) for row in rows))
    if name is None and len(webs := [web for web in webs if web]) > 1:
        raise LatticeError(f"{table.path} holds {len(webs)} webs. Set `name` to one: {some(webs)}.")
    if name is not None and name not in webs:
        remedy = suggest(name, webs) if webs else "It has no column `foodweb.name`."
        raise LatticeError(f"{table.path} has no web {name!r}. {remedy}")
    return [row for row in rows if name is None or row.cell(column or 0) == name]


def _without_zeros(table: Table, header: Row, rows: list[Row], notes: list[str]) -> list[Row]:
    """A matrix that was melted into a list has a row for every pair, and 0 for most."""
    column = table.column(header, STRENGTH)
    if column is None:
        return rows
    linked = [row for row in rows if not _is_zero(row.cell(column))]
    if zeros := len(rows) - len(linked):
        name = header.cells[column]
        notes.append(f"{table.path.name}: left out {counted(zeros, 'row')} whose {name!r} is 0.")
    return linked


def _is_zero(cell: str) -> bool:
    return not as_float(cell) if is_number(cell) else cell.casefold() in ("false", "no")


def _subject_eats(verb: str) -> bool | None:
    return _SUBJECT_EATS.get(heading(verb).replace("_", "").removeprefix("is"))


def _verb_columns(table: Table, header: Row, rows: list[Row]) -> list[int]:
    """Columns with a vague heading whose cells say `eats` or the like."""
    return [
        column
        for column, cell in enumerate(header.cells)
        if heading(cell) in _MAYBE_VERB
        and any(_subject_eats(row.cell(column)) is not None for row in rows)
    ]


def _by_verb(table: Table, rows: list[Row], columns: list[int], notes: list[str]) -> list[Row]:
    """The rows about feeding, turned so that the subject is the resource."""
    subject, target, verb = columns
    feeding, others = [], Counter[str]()
    for row in rows:
        eats = _subject_eats(row.cell(verb))
        if eats is None or {row.cell(subject), row.cell(target)} & set(_NAMELESS):
            others[(row.cell(verb) or "no type") if eats is None else "no name"] += 1
            continue
        cells = row.cells.copy()
        if eats:
            cells[subject], cells[target] = cells[target], cells[subject]
        feeding.append(Row(row.line, cells))
    kinds = some([f"{kind} ({count:,})" for kind, count in others.most_common()])
    if others and not feeding:
        raise LatticeError(f"{table.path} has no row with `eats` or `eatenBy`, only {kinds}.")
    if others:
        notes.append(f"{table.path.name}: left out rows that are no feeding links: {kinds}.")
    return feeding


def _links(
    table: Table, header: Row, rows: list[Row], tail: int, head: int, wanted: Collection[str]
) -> nx.DiGraph:
    if not rows:
        raise LatticeError(f"{table.path} has a header but no links.")
    found = {trait: table.column(header, [trait]) for trait in wanted}
    traits = {trait: column for trait, column in found.items() if column is not None}
    web = nx.DiGraph()
    for row in rows:
        ends = (clean_name(row.cell(tail)), clean_name(row.cell(head)))
        if not all(ends):
            cells = some([cell for cell in row.cells if cell], 4)
            raise table.fault(row, f"a link needs two species, and this row has only {cells!r}.")
        texts = {trait: row.cell(column) for trait, column in traits.items()}
        given = {t: table.number(row, text) for t, text in texts.items() if not is_missing(text)}
        if web.has_edge(*ends) and web.edges[ends] != given:
            raise table.fault(
                row, f"the link {ends} already has a row with other values. Keep one."
            )
        web.add_edge(*ends, **given)
    return web

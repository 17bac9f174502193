"""Food webs as tables with a row a link."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import dropwhile

import networkx as nx

from lattice.errors import LatticeError, counted, some, suggest
from lattice.inputs.graphs import HEAD, TAIL
from lattice.inputs.tables import Row, Table, heading, is_missing, is_number
from lattice.inputs.text import clean_name, likeness
from lattice.inputs.unread import note_names, note_unread, unread_columns
from lattice.inputs.webs.columns import bare_heading, trait_of, with_percent_signs
from lattice.inputs.webs.embedded_traits import take_traits, traits_of_ends
from lattice.inputs.webs.feeding import KIND, Ends, in_order, sift
from lattice.inputs.webs.interactions import ONLY_INTERACTS
from lattice.inputs.webs.options import Options
from lattice.inputs.webs.weights import is_weight, strength
from lattice.limits import require_few_links
from models.foodweb.interactions import INTERACTIONS, Interaction

RESOURCE_WORDS = ("resource", "prey", "res", "food")
CONSUMER_WORDS = ("consumer", "predator", "con", "pred")

_NAMES = (
    "",
    "s",
    "_name",
    "_species",
    "_taxonomy",
    "_taxon",
    "_species_name",
    "_taxon_name",
    "_scientific_name",
    "_common_name",
    "_sp",
)
_CODES = ("_id", "_species_id", "_taxon_id", "_node", "_node_id", "_code")
# Headings of the two ends of a link, the best first. A name is never paired with a code if a
# second name or code is there. `food` alone may be something else, so it comes last.
_ROLES = [
    (
        sorted(
            (role + ending for ending in endings for role in RESOURCE_WORDS),
            key=lambda title: title == "food",
        ),
        [role + ending for ending in endings for role in CONSUMER_WORDS],
    )
    for endings in (_NAMES, _CODES, (*_NAMES, *_CODES, "_group"))
]
_WEB_NAME = ["foodweb_name", "food_web", "foodweb", "web", "web_name"]
# GloBI says what its source does to its target.
_SUBJECT = ["source_taxon_name", "sourcetaxonname", "source_name", *TAIL]
_OBJECT = ["target_taxon_name", "targettaxonname", "target_name", *HEAD]
_NAMELESS = {"no name", "no:match", ""}


def links_under_header(
    table: Table, options: Options, notes: list[str]
) -> tuple[nx.DiGraph, bool] | None:
    """The links, and whether the table named their roles. If so, they run to the consumer."""
    forms: list[tuple[Ends, tuple[Sequence[str], ...]]] = [("roles", titles) for titles in _ROLES]
    forms += [("subject", (_SUBJECT, _OBJECT, KIND)), ("unknown", (TAIL, HEAD))]
    for ends, headings in forms:
        if headed := table.find_header(*headings):
            header, columns = headed
            if _heads_a_matrix(table, header, columns):
                return None
            pair = columns[:2]
            rows = _of_one_web(table, header, options.name, notes)
            if ends == "subject":
                rows = _with_names(table, rows, pair, notes)
            web, has_roles, read = _links(table, header, rows, pair, ends, options, notes)
            words = (RESOURCE_WORDS, CONSUMER_WORDS) if ends == "roles" else (TAIL, HEAD)
            owners = dict(zip(pair, words, strict=True))
            cells, of_ends = traits_of_ends(table, header, rows, owners, notes)
            take_traits(web, table.path.name, cells, notes)
            read |= {*pair, *of_ends, table.column(header, _WEB_NAME)}
            _note_unread(table, header, unread_columns(header, rows, read).values(), notes)
            return web, has_roles
    return None


def links_without_header(table: Table, options: Options, notes: list[str]) -> nx.DiGraph | None:
    """The links, if all rows are pairs, perhaps with weights, and the first is surely a link."""
    filled = (row for row in table.rows if row.filled)
    rows = list(dropwhile(lambda row: row.cell(0).startswith("%"), filled))
    if not rows:
        return None
    width = rows[0].filled
    ends = [cell for row in rows for cell in row.cells[:2]]
    regular = all(row.filled == width and not any(row.cells[width:]) for row in rows)
    recurs = set(ends[:2]) & set(ends[2:])  # as a heading would not
    if not (regular and recurs) or set(ends) <= {"0", "1"}:
        return None
    if width == 2 or (width == 3 and _are_weighted_pairs(table, rows, ends, notes)):
        header = Row(0, ["", "", "weight"][:width])
        web, *_ = _links(table, header, rows, [0, 1], "unknown", options, notes)
        return web
    return None


def _are_weighted_pairs(table: Table, rows: list[Row], ends: list[str], notes: list[str]) -> bool:
    """Three columns may be a small matrix too: bare, or with numbers for names."""
    if any(strength(row.cell(2)) is None for row in rows):
        return False
    if not all(map(is_number, ends)):
        return not all(is_number(row.cell(1)) for row in rows[1:])
    if not all(map(str.isdecimal, ends)) or len({tuple(row.cells[:2]) for row in rows}) < len(rows):
        return False
    if len(rows) == 3 and "0" in ends:
        diagonal = (row.cell(place) for place, row in enumerate(rows))
        if any(map(strength, diagonal)):
            notes.append(
                f"{table.path.name} was read as a matrix of three species. If it has three links "
                "with weights, head its columns `resource`, `consumer` and `weight`."
            )
        return False
    return True


def _heads_a_matrix(table: Table, header: Row, columns: list[int]) -> bool:
    """Whether the headings are species, as `prey` and `predator` or V1 and V2 may be."""
    body = [row for row in table.rows if row.line > header.line]
    cells = [row.cell(column) for row in body for column in columns]
    names = {row.cell(0) for row in body}
    if 0 not in columns and {header.cell(column) for column in columns} <= names:
        return all(is_number(cell) or not cell for cell in cells)
    counted_off = [cell for cell in header.cells if re.fullmatch(r"[VX]\d+", cell)]
    if 2 < len(counted_off) == len(body) and all(map(is_number, cells)):
        return not all(map(str.isdecimal, cells)) or "0" in cells  # a square that R has headed
    return header.filled > 2 and len(cells) > 4 and set(cells) <= {"0", "1"}


def _of_one_web(table: Table, header: Row, name: str | None, notes: list[str]) -> list[Row]:
    """The rows of the web that has this name. A database's many webs together are none."""
    rows = table.below(header)
    column = table.column(header, _WEB_NAME)
    webs = [] if column is None else list(dict.fromkeys(row.cell(column) for row in rows))
    if name is None:
        named = [web for web in webs if web]
        if len(named) > 1:
            raise LatticeError(
                f"{table.path} holds {len(named)} webs. Set `name` to one: {some(named)}."
            )
        return rows
    if column is None or name not in webs:
        remedy = suggest(name, webs) if webs else "It has no column `foodweb.name`."
        raise LatticeError(f"{table.path} has no web {name!r}. {remedy}")
    lines = [str(row.line) for row in rows if not row.cell(column)]
    text = "these lines name no web, and were left out: {}."
    note_names(table.path.name, text, lines, notes)
    return [row for row in rows if row.cell(column) == name]


def _with_names(table: Table, rows: list[Row], ends: list[int], notes: list[str]) -> list[Row]:
    """GloBI has rows for which it could not find a taxon."""
    named = [row for row in rows if not _NAMELESS.intersection(map(row.cell, ends))]
    if nameless := len(rows) - len(named):
        notes.append(f"{table.path.name}: left out {counted(nameless, 'row')} with no name.")
    return named


def _links(
    table: Table,
    header: Row,
    rows: list[Row],
    pair: list[int],
    ends: Ends,
    options: Options,
    notes: list[str],
) -> tuple[nx.DiGraph, bool, set[int | None]]:
    """The links, whether they surely run to the consumer, and the other columns that were read."""
    if not rows:
        raise LatticeError(f"{table.path} has a header but no links.")
    traits = _trait_columns(table, header, options.link_traits)
    rows = with_percent_signs(table, header, rows, traits.values())
    places = {
        title: column
        for column, title in enumerate(header.cells)
        if title and column not in pair and (column not in traits.values() or is_weight(title))
    }
    others = {title: [row.cell(column) for row in rows] for title, column in places.items()}
    sifted = sift(table.path.name, others, len(rows), ends, options, notes)
    turns = sifted.turns
    require_few_links(len(turns) - turns.count(0))
    web = nx.DiGraph()
    for row, turn in zip(rows, turns, strict=True):
        if not turn:
            continue
        link = _species_in(table, row, pair, turn)
        texts = {trait: row.cell(column) for trait, column in traits.items()}
        values = {
            trait: table.number(row, text) for trait, text in texts.items() if not is_missing(text)
        }
        if web.has_edge(*link) and web.edges[link] != values:
            raise table.fault(
                row, f"the link {link} already has a row with other values. Keep one."
            )
        web.add_edge(*link, **values)
    for place, (kind, turn, value) in sifted.interactions.items():
        link = _species_in(table, rows[place], pair, turn)
        web.add_nodes_from((name, {ONLY_INTERACTS: True}) for name in link if name not in web)
        web.graph.setdefault(INTERACTIONS, []).append(Interaction(kind, *link, value))
    # Of a trait in an unknown unit only the sign was read, and that deserves a note.
    wanted = set(map(likeness, options.link_traits))
    read = [places[title] for title in sifted.read if bare_heading(title) not in wanted]
    return web, sifted.has_roles, {*read, *traits.values()}


def _trait_columns(table: Table, header: Row, traits: Iterable[str]) -> dict[str, int]:
    by_likeness = {likeness(trait): trait for trait in traits}
    columns: dict[str, int] = {}
    for column, title in enumerate(header.cells):
        if trait := trait_of(title, by_likeness):
            if trait in columns:
                raise table.fault(header, f"two columns are called {trait!r}. Rename one.")
            columns[trait] = column
    return columns


def _species_in(table: Table, row: Row, pair: list[int], turn: int) -> tuple[str, str]:
    first, second = (clean_name(row.cell(column)) for column in pair)
    link = in_order(first, second, turn)
    if not all(link) or "-" in link:
        cells = some([cell for cell in row.cells if cell], 4)
        raise table.fault(row, f"a link needs two species, and this row has only {cells!r}.")
    return link


def _note_unread(table: Table, header: Row, titles: Collection[str], notes: list[str]) -> None:
    """A row with several prey, as R heads them (prey, prey.1, prey.2), gets a note of its own."""
    roles = "|".join(RESOURCE_WORDS + CONSUMER_WORDS)
    if more := [title for title in titles if re.fullmatch(rf"({roles})_?\d+", heading(title))]:
        notes.append(f"{table.path.name}: {some(more)} was not read. Give each link a row.")
    note_unread(table, header, [title for title in titles if title not in more], notes)

"""The names along the two sides of a matrix, among its titles, numbers and codes."""

import re
from collections import Counter
from itertools import product, takewhile
from typing import NamedTuple

from lattice.errors import some
from lattice.inputs.tables import Row, Table, heading, is_counting, is_missing, is_number
from lattice.inputs.text import clean_name, likeness
from lattice.inputs.webs.bookkeeping import is_margin
from lattice.inputs.webs.corners import bare_roles
from lattice.inputs.webs.embedded_traits import is_trait
from lattice.inputs.webs.weights import strength

_NUMBERS = ("", "id", "no", "nr", "number", "code", "index", "row", "group", "node")
_MOST_LABELS = 4  # columns to the left of the entries
_NEARLY_ALL = 0.8  # the share of cells that shows what a column or a table holds


class Layout(NamedTuple):
    """Where a matrix has its names."""

    titles: list[Row]
    corner: list[str]  #: the words that may say what the rows are
    header: Row
    body: list[Row]
    first: int  #: the first column of entries
    key: int  #: the column whose cells head the others
    names: int  #: the column of the species' names, which differs where `key` has numbers
    unread: list[str]  #: the further labels beside and above the entries, and rows that head others


def is_entry(cell: str) -> bool:
    """Whether a cell can be one of a matrix."""
    return cell in ("0", "1", "") or is_missing(cell) or strength(cell) is not None


def _whole(cell: str) -> str:
    """A row's number, which a data frame may have saved as 3.0, or R as X3."""
    return re.sub(r"^X?(\d+)([.,]0)?$", r"\1", cell)


def _is_text(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(not is_entry(cell) for cell in filled) > len(filled)


def lay_out(rows: list[Row], titles: list[Row]) -> Layout | None:
    """Where the rows have their names and entries. None if they are no matrix with names."""
    depth = _header_rows(rows)
    headers, body = rows[:depth], rows[depth:]
    if body and all(len(row.cells) == len(headers[-1].cells) + 1 for row in body):  # as R writes it
        headers[-1] = Row(headers[-1].line, ["", *headers[-1].cells])
    first = _first_entry_column(headers[-1], body)

    def agreement(header: Row, key: int) -> tuple[bool, int]:
        """Whether the labels that a header shares with a column are words, and their number."""
        heads = {likeness(_whole(cell)) for cell in header.cells[first:] if cell}
        shared = heads.intersection(likeness(_whole(row.cell(key))) for row in body)
        return _is_text(list(shared)), len(shared)

    header, key = max(product(reversed(headers), range(first)), key=lambda pair: agreement(*pair))
    _, shared_count = agreement(header, key)
    cells = (cell for row in body for cell in row.cells[first:] if cell)
    matched = shared_count and any(map(is_entry, cells))
    if not (matched or (first == depth == 1 and _has_entries(header, body))):
        return None
    titles = titles + [row for row in headers if row is not header]
    corner, body = _corner(header, body, first, key)
    worded = (
        column for column in (key, *range(first)) if _is_text([row.cell(column) for row in body])
    )
    names = next(worded, key)
    unread = [
        f"the column {header.cell(column) or column + 1!r}"
        for column in range(first)
        if column not in (key, names) and _tells_more([row.cell(column) for row in body])
    ]
    unread += [
        f"line {row.line}"
        for row in headers
        if row is not header and _tells_more(row.cells[first:])
    ]
    if names != key:  # Ecopath heads a species' age stanzas with its name
        heads_stanzas = [row for row in body if row.filled == 1 and not row.cell(key)]
        unread += [f"the row {max(row.cells)!r}" for row in heads_stanzas]
        body = [row for row in body if row not in heads_stanzas]
    return Layout(titles, corner, header, body, first, key, names, unread)


def _tells_more(labels: list[str]) -> bool:
    """Whether labels are more than numbers, or a word such as `prey` for a whole side."""
    return any(label and not (is_number(label) or bare_roles(label)) for label in labels)


def _first_entry_column(header: Row, body: list[Row]) -> int:
    for column in range(1, _MOST_LABELS):
        if not _has_labels(header.cell(column), [row.cell(column) for row in body]):
            return column
    return _MOST_LABELS


def _header_rows(rows: list[Row]) -> int:
    """How many rows head the columns: up to three, as when numbers stand above the names."""
    worded = takewhile(lambda row: row.filled > 2 and _is_text(row.cells[1:]), rows[1:3])
    depth = 1 + len(list(worded))
    return depth if len(rows) > depth and not _is_text(rows[depth].cells[1:]) else 1


def _corner(header: Row, body: list[Row], first: int, key: int) -> tuple[list[str], list[Row]]:
    """The words that may say what the rows are, and the body less a row that has only those."""
    for column in range(first):
        side = list({row.cell(column) for row in body} - {""})
        if column != key and len(side) == 1 and bare_roles(side[0]):  # merged down the side
            return side, body
    word = body[0].cell(0) if len(body) > 1 and body[0].filled == 1 else ""
    if bare_roles(word) and word not in header.cells[first:]:
        return [word], body[1:]  # pandas has the columns' role in the corner, and the rows' here
    return header.cells[:first], body


def _has_entries(header: Row, body: list[Row]) -> bool:
    skipped = {0} | {
        column for column, cell in enumerate(header.cells) if is_trait(cell) or is_margin(cell)
    }
    cells = [
        cell
        for row in body
        for column, cell in enumerate(row.cells)
        if cell and column not in skipped
    ]
    return (
        header.filled > 1 and bool(cells) and sum(map(is_entry, cells)) >= _NEARLY_ALL * len(cells)
    )


def _has_labels(title: str, cells: list[str]) -> bool:
    """Whether a column has words, or else numbers that tell the rows apart."""
    filled = [cell for cell in cells if cell]
    if is_trait(title) or 2 * len(filled) <= len(cells):
        return False
    distinct = len(set(filled)) == len(filled) > 2 and all(map(str.isdecimal, filled))
    words = sum(not is_entry(cell) for cell in filled) >= _NEARLY_ALL * len(filled)
    return words or (distinct and heading(title) in _NUMBERS)


def side_names(table: Table, cells: list[str], rows: list[Row]) -> list[str]:
    """The names along one side, each of which stands in one of the rows."""
    lines: dict[str, int] = {}
    names = list(map(clean_name, cells))
    for name, row in zip(names, rows, strict=True):
        if name in lines:
            other = f", here and on line {lines[name]}" if lines[name] != row.line else ""
            raise table.fault(
                row,
                f"{name!r} comes twice along one side of the matrix{other}. Keep one, or give "
                "each a name of its own.",
            )
        if name:
            lines[name] = row.line
    return names


def named_sides(table: Table, layout: Layout, notes: list[str]) -> tuple[list[str], list[str]]:
    """The names of the rows and of the columns, which are spelt as the rows are."""
    header, body = layout.header, layout.body
    tails = side_names(table, [row.cell(layout.names) for row in body], body)
    heads = header.cells[layout.first :]
    if layout.key != layout.names:
        keys = side_names(table, [_whole(row.cell(layout.key)) for row in body], body)
        heads = list(map(_whole, heads))
        by_key = {key: name for key, name in zip(keys, tails, strict=True) if key}
        if stray := [head for head in heads if head.isdecimal() and head not in by_key]:
            raise table.fault(header, f"no row has the number of the column {stray[0]}.")
        heads = [by_key.get(head, head) for head in heads]
    heads = side_names(table, heads, [header] * len(heads))
    heads = _as_in_rows(table, heads, tails, notes)
    rows, columns = _species_among(tails), _species_among(heads)
    if set(rows) & set(columns):
        return tails, heads
    if is_counting(rows) and len(rows) == len(columns) and not all(map(is_number, columns)):
        notes.append(f"{table.path.name}: the rows have numbers, and got the columns' names.")
        in_order = dict(zip(rows, columns, strict=True))
        return [in_order.get(name, name) for name in tails], heads
    if (
        len(columns) > 1
        and all(name.lstrip("VX").isdecimal() for name in columns)
        and _is_text(rows)
    ):
        raise table.fault(header, "the columns have numbers. Give them the rows' names.")
    if len(rows) > 1 and (is_counting(rows) or set(rows) <= {"0", "1"}) and _is_text(columns):
        raise table.fault(body[0], "the rows have numbers. Give them names.")
    notes.append(
        f"{table.path.name}: no species has both a row and a column, so all along one side are "
        "basal, and all along the other are top predators. Check which, and see `direction`."
    )
    return tails, heads


def _species_among(names: list[str]) -> list[str]:
    return [name for name in names if name and not (is_margin(name) or is_trait(name))]


def _as_in_rows(table: Table, heads: list[str], tails: list[str], notes: list[str]) -> list[str]:
    """The columns' names, spelt as the rows' are.

    R puts a point in place of any sign in a column's name, and X before a digit.
    """
    unmatched = set(tails) - set(heads)
    forms_of = {name: {likeness(name), re.sub(r"\W", ".", name)} for name in unmatched}
    uses = Counter(form for forms in forms_of.values() for form in forms)
    row_of = {form: name for name, forms in forms_of.items() for form in forms if uses[form] == 1}
    changed: dict[str, str] = {}
    for name in heads:
        if not name or name in tails:
            continue
        bare = re.sub(r"^[XV](?=[\d.])", "", name)
        tried = (name, likeness(name), bare, likeness(bare))
        row = next(filter(None, map(row_of.get, tried)), None)
        if row and row not in changed.values():
            changed[name] = row
    if changed:
        pairs = some([f"{column!r} as {row!r}" for column, row in changed.items()], 3)
        notes.append(f"{table.path.name}: columns were read under their rows' spelling: {pairs}.")
    return [changed.get(name, name) for name in heads]

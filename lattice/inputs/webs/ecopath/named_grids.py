"""Tables with a named row for each group or fleet, and numbers in the other cells."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from lattice.errors import LatticeError, some, suggest
from lattice.inputs.tables import (
    TOTALS,
    Row,
    Table,
    as_float,
    heading,
    is_missing,
    is_number,
    is_remark,
)
from lattice.inputs.text import clean_name, likeness
from lattice.inputs.unread import note_unread
from lattice.inputs.webs.columns import with_percent_signs
from lattice.inputs.webs.ecopath.amounts import fleet_and_unit

_SUMS = {*TOTALS, "total_catch", "totalcatch"}
#: Rows and columns that follow from the others. An export is what the fates leave.
_DERIVED = {*_SUMS, "1_sum", "export", "trophic_level"}
_CORNERS = ("group", "diet", "prey", "predator", "source", "fleet", "name", "species")
_ROUNDING = 0.02  # the share by which a printed total may miss its sum
_Content: TypeAlias = Literal["diet", "catch", "fates"]


class Grid(NamedTuple):
    """The cells that are above 0, by the heading of their column and then by row."""

    table: Table
    header: Row
    rows: list[str]
    cells: dict[str, dict[str, float]]


def is_import(name: str) -> bool:
    """Whether a prey is the food that is taken outside the system."""
    return heading(name) in ("import", "imports")


def _ordinal(cell: str) -> str:
    """A row's number, which a data frame may have saved as 3.0, or else nothing."""
    match = re.fullmatch(r"(\d+)(?:[.,]0)?", cell)
    return match[1] if match else ""


def body_of(table: Table, header: Row, name_column: int) -> tuple[list[Row], list[str]]:
    """The rows under a header, and apart from them the names that only head age stanzas."""
    rows = [
        row
        for row in table.rows
        if row.line > header.line and row.filled and row.cells != header.cells
    ]
    for row in rows:
        table.require_fit(row, header, "name")
        if not row.cell(name_column):
            raise table.fault(row, "this row has no name.")
    stocks = []
    if name_column == 1 and any(_ordinal(row.cell(0)) for row in rows):
        stocks = [clean_name(row.cell(1)) for row in rows if row.filled == 1]
        rows = [row for row in rows if row.filled > 1]
    for name, count in Counter(clean_name(row.cell(name_column)) for row in rows).items():
        if count > 1:
            again = [row for row in rows if clean_name(row.cell(name_column)) == name][1]
            raise table.fault(again, f"{name!r} has a row already. Rename one, or delete it.")
    return rows, stocks


def _header_of(table: Table) -> tuple[Row, int]:
    """The first row that is no title, and the column of the names, which may follow numbers."""
    for number, row in enumerate(table.rows):
        if row.filled > 1 or (row.filled and not row.cell(0)):
            below = [other for other in table.rows[number + 1 :] if other.filled]
            if below and all(len(other.cells) > len(row.cells) for other in below) and row.cell(0):
                row = Row(row.line, ["", *row.cells])  # R gives its row names no heading
            counted = all(_ordinal(other.cell(0)) or not other.cell(0) for other in below)
            names_follow = counted and likeness(row.cell(1)).startswith(_CORNERS)
            return row, 1 if names_follow else 0
    raise LatticeError(f"{table.path} needs a header, and a column of names.")


def read_grid(table: Table, content: _Content, notes: list[str]) -> Grid:
    """A table's numbers. Columns that are headed by the numbers of rows get those rows' names.

    Totals are left out, but for that of a catch with no other column.
    """
    header, name_column = _header_of(table)
    body, _ = body_of(table, header, name_column)
    after_names = range(name_column + 1, len(header.cells))
    idle = [column for column in after_names if holds_no_data(header, body, column)]
    note_unread(table, header, filter(None, map(header.cell, idle)), notes)
    names = _column_names(table, header, body, name_column, idle)
    if content != "catch":
        body = with_percent_signs(table, header, body, names)
        names = {column: re.sub(r"\s*[(\[]?%[)\]]?$", "", name) for column, name in names.items()}
    all_rows = {clean_name(row.cell(name_column)): row for row in body}
    rows = {name: row for name, row in all_rows.items() if _word(name) not in _DERIVED}
    if not rows:
        raise LatticeError(f"{table.path} has a header but no rows.")
    columns = {column: name for column, name in names.items() if _word(name) not in _DERIVED}
    if content == "catch" and not columns:
        columns = dict([item for item in names.items() if _word(item[1]) in _SUMS][:1])
    cells: dict[str, dict[str, float]] = {}
    for column, name in columns.items():
        if name in cells:
            raise table.fault(header, f"two columns are called {name!r}.")
        amounts = {key: non_negative(table, row, row.cell(column)) for key, row in rows.items()}
        cells[name] = {key: value for key, value in amounts.items() if value}
    grid = Grid(table, header, list(rows), cells)
    if lost := _telling_margins(grid, content, all_rows, names):
        notes.append(
            f"{table.path.name}: left out what does not follow from the other cells: {some(lost)}. "
            "Check that no row or column is missing."
        )
    return grid


def _word(name: str) -> str:
    return heading(fleet_and_unit(name)[0])


def holds_no_data(header: Row, rows: list[Row], column: int) -> bool:
    """Whether a column has nothing at all, or is headed as one of remarks and has text alone."""
    cells = [cell for row in rows if (cell := row.cell(column))]
    if not header.cell(column):
        return not cells
    return is_remark(header.cells[column]) and not any(map(is_number, cells))


def _column_names(
    table: Table, header: Row, rows: list[Row], name_column: int, idle: list[int]
) -> dict[int, str]:
    """The name of each column of numbers, by its place."""
    numbers = Counter(_ordinal(row.cell(0)) for row in rows)
    by_number = {_ordinal(row.cell(0)): row.cell(1) for row in rows} if name_column else {}
    names = {}
    for column in range(name_column + 1, len(header.cells)):
        if column in idle:
            continue
        title = header.cells[column]
        if (number := _ordinal(title)) and number in by_number:
            if numbers[number] > 1:
                raise table.fault(header, f"two rows have the number of the column {title}.")
            title = by_number[number]
        if not title:
            raise table.fault(header, f"column {column + 1} has no name.")
        names[column] = clean_name(title)
    return names


def _telling_margins(
    grid: Grid, content: _Content, rows: dict[str, Row], columns: dict[int, str]
) -> list[str]:
    """The rows and columns that were left out, but for those that only restate the rest.

    The sums of shares need no word, since the balance checks them.
    """
    read = {column: grid.cells[title] for column, title in columns.items() if title in grid.cells}
    row_sums = [sum(cells.get(name, 0) for cells in read.values()) for name in grid.rows]
    column_sums = [sum(cells.values()) for cells in read.values()]

    def restates(name: str, texts: list[str], sums: list[float]) -> bool:
        pairs = [
            (as_float(text), found)
            for text, found in zip(texts, sums, strict=True)
            if is_number(text)
        ]
        if _word(name) == "export":
            are_rests = all(abs(1 - found - rest) <= _ROUNDING for rest, found in pairs)
            return content == "fates" and are_rests
        if content == "catch":
            return all(math.isclose(*pair, rel_tol=_ROUNDING) for pair in pairs)
        return _word(name) != "trophic_level"

    return [
        *(
            f"the column {title!r}"
            for column, title in columns.items()
            if column not in read
            and not restates(title, [rows[name].cell(column) for name in grid.rows], row_sums)
        ),
        *(
            f"the row {name!r}"
            for name, row in rows.items()
            if name not in grid.rows and not restates(name, list(map(row.cell, read)), column_sums)
        ),
    ]


def is_blank(text: str) -> bool:
    """Whether a cell has no value, which a printed table shows by a dash."""
    return is_missing(text) or text in ("-", "–")


def non_negative(table: Table, row: Row, text: str) -> float:
    """A cell that cannot be negative, and is 0 if it is empty."""
    value = 0.0 if is_blank(text) else table.number(row, text)
    if not 0 <= value < float("inf"):
        raise table.fault(row, f"{text} cannot be a share or an amount. Use a number from 0.")
    return value


def matched(
    grid: Grid, in_grid: Sequence[str], in_model: Sequence[str], kind: str
) -> dict[str, str]:
    """The model's name for each of a grid's names. R writes `Gray whales` as `Gray.whales`.

    Names that R has made alike go by their places.
    """
    if len(in_grid) == len(in_model) and _are_in_place(in_grid, in_model):
        return dict(zip(in_grid, in_model, strict=True))
    names: dict[str, str] = {}
    for name in in_grid:
        alike = [name] if name in in_model else [m for m in in_model if _is_spelling(name, m)]
        if len(alike) > 1:
            raise LatticeError(
                f"{grid.table.path}: {name!r} could be {some(alike)}. Write its name in full."
            )
        if not alike:
            raise LatticeError(
                f"{grid.table.path}: the model has no {kind} {name!r}. {suggest(name, in_model)}"
            )
        if alike[0] in names.values():
            raise LatticeError(
                f"{grid.table.path}: {alike[0]!r} is there twice, once as {name!r}. Keep one, or "
                "spell both alike."
            )
        names[name] = alike[0]
    return names


def _are_in_place(in_grid: Sequence[str], in_model: Sequence[str]) -> bool:
    """Whether each name is the model's in that place. R ends a repeated one in .1, .2 and so on."""
    for name, other in zip(in_grid, in_model, strict=True):
        repeated = re.sub(r"\.\d+$", "", name)
        if name in in_model:
            fits = name == other
        else:
            fits = _is_spelling(repeated if repeated in in_grid else name, other)
        if not fits:
            return False
    return True


def _is_spelling(name: str, in_model: str) -> bool:
    """Signs such as < and + count, unless a program has had to drop them from a column's name."""
    if likeness(name) == likeness(in_model):
        return True
    is_identifier = re.fullmatch(r"[^\W\d][\w.]*", name)
    return bool(is_identifier) and _letters_and_numbers(name) == _letters_and_numbers(in_model)


def _letters_and_numbers(name: str) -> tuple[str, list[str]]:
    """R puts an X before a name that begins with no letter."""
    text = re.sub(r"^X(?=[\d.])", "", name).casefold()
    return re.sub(r"[\W_]", "", text), re.findall(r"\d+", text)

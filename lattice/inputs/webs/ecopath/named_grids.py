"""Tables with a named row for each group or fleet, and numbers in the other cells."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from lattice.errors import LatticeError, suggest
from lattice.inputs.tables import TOTALS, Row, Table, heading, is_missing
from lattice.inputs.text import clean_name, likeness

# Rows and columns that only sum up the others.
_SUMMARIES = {*TOTALS, "1_sum", "export", "total_catch", "totalcatch", "trophic_level"}
_CORNERS = ("group", "diet", "prey", "predator", "source", "fleet", "name", "species")


class Grid(NamedTuple):
    """The cells that are above 0, by column and then by row."""

    table: Table
    header: Row
    rows: list[str]
    cells: dict[str, dict[str, float]]


def without_unit(cell: str) -> str:
    """'Trawl (t/km²/year)' is 'Trawl'."""
    return re.sub(r"\s*[(\[][^()\[\]]*/ ?(k?m|y|a\b).*[)\]]$", "", cell)


def is_import(name: str) -> bool:
    """Whether a prey is the food that is taken outside the system."""
    return heading(name) in ("import", "imports")


def _ordinal(cell: str) -> str:
    """A row's number, which a data frame may have saved as 3.0, or else nothing."""
    match = re.fullmatch(r"(\d+)(?:[.,]0)?", cell)
    return match[1] if match else ""


def body_of(table: Table, header: Row, name_column: int) -> list[Row]:
    """The rows under a header, less those that only head the age stanzas of a species."""
    rows = [
        row
        for row in table.rows
        if row.line > header.line and row.filled and row.cells != header.cells
    ]
    for row in rows:
        table.require_fit(row, header, "name")
        if not row.cell(name_column):
            raise table.fault(row, "this row has no name.")
    numbered = name_column == 1 and any(_ordinal(row.cell(0)) for row in rows)
    rows = [row for row in rows if not (numbered and row.filled == 1)]
    for name, count in Counter(clean_name(row.cell(name_column)) for row in rows).items():
        if count > 1:
            again = [row for row in rows if clean_name(row.cell(name_column)) == name][1]
            raise table.fault(again, f"{name!r} has a row already. Rename one, or delete it.")
    return rows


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


def read_grid(table: Table) -> Grid:
    """A table's numbers. Columns that are headed by the numbers of rows get those rows' names."""
    header, name_column = _header_of(table)
    rows = body_of(table, header, name_column)
    by_number = {_ordinal(row.cell(0)): row.cell(1) for row in rows} if name_column else {}
    rows = [row for row in rows if heading(row.cell(name_column)) not in _SUMMARIES]
    if not rows:
        raise LatticeError(f"{table.path} has a header but no rows.")
    cells: dict[str, dict[str, float]] = {}
    for column in range(name_column + 1, len(header.cells)):
        title = header.cells[column]
        texts = [(row, row.cell(column)) for row in rows]
        name = clean_name(by_number.get(_ordinal(title) or "-", without_unit(title)))
        if heading(name) in _SUMMARIES or not (name or any(text for _, text in texts)):
            continue
        if not name or name in cells:
            problem = f"two columns are called {name!r}" if name else "a column has no name"
            raise table.fault(header, f"{problem}.")
        amounts = {
            clean_name(row.cell(name_column)): non_negative(table, row, text) for row, text in texts
        }
        cells[name] = {row: value for row, value in amounts.items() if value}
    return Grid(table, header, [clean_name(row.cell(name_column)) for row in rows], cells)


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

    def key(name: str) -> str:
        return likeness(re.sub(r"^X(?=[\d.])", "", without_unit(name)))

    in_place = len(in_grid) == len(in_model) and all(
        key(name) == key(other) or key(re.sub(r"\.\d+$", "", name)) == key(other)
        for name, other in zip(in_grid, in_model, strict=True)
    )
    if in_place and set(in_grid) != set(in_model):
        return dict(zip(in_grid, in_model, strict=True))
    names: dict[str, str] = {}
    for name in in_grid:
        alike = (
            [name] if name in in_model else [other for other in in_model if key(other) == key(name)]
        )
        if len(alike) != 1:
            raise LatticeError(
                f"{grid.table.path}: the model has no {kind} {name!r}. {suggest(name, in_model)}"
            )
        if alike[0] in names.values():
            raise LatticeError(f"{grid.table.path}: {alike[0]!r} is there twice. Keep one.")
        names[name] = alike[0]
    return names

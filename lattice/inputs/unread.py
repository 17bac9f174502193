"""Notes that name the columns and rows of a table which were not read."""

from collections.abc import Collection, Iterable

from lattice.errors import about_some
from lattice.inputs.tables import Row, Table, is_number

#: How many columns or rows a note names. A database has dozens.
MOST_NAMED = 60


def unread_columns(header: Row, rows: list[Row], read: Collection[int | None]) -> dict[int, str]:
    """What to call each other column. The numbers or names that R gives rows need no word."""
    titles = {}
    for column, title in enumerate(header.cells):
        if column in read:
            continue
        if title:
            titles[column] = title
        elif any(row.cell(column) for row in rows) and not (column == 0 and _are_labelled(rows)):
            titles[column] = f"column {column + 1}"
    return titles


def _are_labelled(rows: list[Row]) -> bool:
    """Whether each row begins with nothing, a number, or another of its cells."""
    return all(
        not row.cell(0) or is_number(row.cell(0)) or row.cell(0) in row.cells[1:] for row in rows
    )


def note_unread(table: Table, header: Row, titles: Iterable[str], notes: list[str]) -> None:
    """Name these columns, and any data above the header."""
    note_names(table.path.name, "these columns were not read: {}.", titles, notes)
    note_rows_above(table, header, notes)


def note_rows_above(table: Table, header: Row, notes: list[str]) -> None:
    """Name the lines above the header that are too full to be titles."""
    lines = [
        str(row.line)
        for row in table.rows
        if row.line < header.line and row.filled >= max(header.filled, 2)
    ]
    text = "these lines are above the header, and were not read: {}."
    note_names(table.path.name, text, lines, notes)


def note_names(source: str, text: str, names: Iterable[str], notes: list[str]) -> None:
    """Add a note on a file, with the names in place of its {}, unless there are none."""
    notes += (f"{source}: {note}" for note in about_some(list(names), text, MOST_NAMED))

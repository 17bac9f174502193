"""What all tables of webs and traits do with their columns: heed a %, and name what is not read."""

from collections.abc import Collection, Iterable, Mapping

from lattice.errors import about_some
from lattice.inputs.tables import Row, Table, as_float, is_number, is_percent, name_and_unit
from lattice.inputs.text import likeness

#: How many columns or rows a note names. A database has dozens.
MOST_NAMED = 60
#: What the shares of a diet may be called.
DIET_SHARES = ("diet", "share", "proportion", "fraction")
_SHARES = {*DIET_SHARES, "preference", "efficiency", "ee", "unassimilated", "drift"}


def bare_heading(title: str) -> str:
    """The `likeness` of a heading without its unit."""
    return likeness(name_and_unit(title)[0].replace("%", ""))


def trait_of(title: str, traits: Mapping[str, str]) -> str | None:
    """The trait that a heading names, out of `traits` by their `likeness`. A share may be in %."""
    if not is_percent(title):
        return traits.get(likeness(title))
    trait = traits.get(bare_heading(title))
    return trait if trait in _SHARES else None


def with_percent_signs(
    table: Table, header: Row, rows: list[Row], columns: Iterable[int]
) -> list[Row]:
    """The rows, with the % that a heading of these columns has put after each of its numbers."""
    marked = [column for column in columns if is_percent(header.cell(column))]
    bare = {
        (row.line, column): cell
        for row in rows
        for column in marked
        if is_number(cell := row.cell(column)) and not cell.endswith("%")
    }
    if not bare:
        return rows
    if 0 < max(abs(as_float(cell)) for cell in bare.values()) <= 1:
        raise table.fault(
            header,
            f"{header.cells[marked[0]]!r} has no number above 1, and may hold shares. Take the % "
            "out of the heading, and if they are percentages, write each as in 0.5%.",
        )
    signed = []
    for row in rows:
        cells = enumerate(row.cells)
        texts = [f"{cell}%" if (row.line, column) in bare else cell for column, cell in cells]
        signed.append(Row(row.line, texts))
    return signed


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

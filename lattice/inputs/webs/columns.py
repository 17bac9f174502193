"""The headings of tables of webs and traits, and the % that one may have."""

from collections.abc import Iterable, Mapping

from lattice.inputs.tables import Row, Table, as_float, is_number, is_percent, name_and_unit
from lattice.inputs.text import likeness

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

"""Rpath's pedigree: by what share each group's inputs may be off."""

from collections.abc import Sequence
from pathlib import Path

from lattice.errors import LatticeError, about_some, suggest
from lattice.inputs.tables import (
    SPECIES_HEADINGS,
    Row,
    Table,
    is_counting,
    is_missing,
    is_percent,
    is_remark,
    read_table,
)
from lattice.inputs.text import clean_name, likeness

#: The headings of each trait's column.
_HEADINGS = {"biomass": ("B", "Biomass"), "pb": ("PB",), "qb": ("QB",), "diet": ("Diet", "DC")}


def read_pedigree(
    path: Path, notes: list[str], groups: Sequence[str], fleets: Sequence[str]
) -> dict[tuple[str, str], float]:
    """The shares by group and trait. A `diet` is that of the group as a consumer."""
    table = read_table(path, notes)
    header, names = _header(table)
    columns = {
        trait: column
        for trait, headings in _HEADINGS.items()
        if (column := table.column_in_any_unit(header, headings)) is not None
    }
    if not columns:
        raise table.fault(header, "it needs some of the columns B, PB, QB and Diet.")
    rows = table.below(header)
    shares: dict[tuple[str, str], float] = {}
    named = set()
    for row in rows:
        group = _as_among([*groups, *fleets], clean_name(row.cell(names)))
        if group in named:
            raise table.fault(row, f"{group!r} has two rows. Keep one.")
        named.add(group)
        if group in groups:
            filled = ((trait, c) for trait, c in columns.items() if not is_missing(row.cell(c)))
            shares |= {(group, trait): _share(table, header, row, c) for trait, c in filled}
        elif group not in fleets:
            raise table.fault(row, f"the web has no group {group!r}. {suggest(group, groups)}")
    unread = [
        header.cell(column)
        for column in table.other_columns(header, rows, {names, *columns.values()})
        if not (is_remark(header.cell(column)) or is_counting([row.cell(column) for row in rows]))
    ]
    notes += about_some(unread, "Of the pedigree, only B, PB, QB and Diet are read, and not: {}.")
    notes += about_some(
        [group for group in groups if group not in named],
        "The pedigree has no row for these: {}.",
    )
    if set(shares.values()) - {0} == {1}:
        notes.append(f"{path.name} has 1 throughout, as Rpath's blank one has. That is ± 100%.")
    return shares


def _header(table: Table) -> tuple[Row, int]:
    """With the column of the names, which as R's row names have no heading."""
    if found := table.find_header(SPECIES_HEADINGS):
        return found[0], found[1][0]
    found = table.find_header([name for names in _HEADINGS.values() for name in names])
    if not found or found[0].cell(0):
        raise LatticeError(f"{table.path} needs the columns Group, B, PB, QB and Diet.")
    return found[0], 0


def _as_among(names: Sequence[str], name: str) -> str:
    alike = [other for other in names if likeness(other) == likeness(name)]
    return alike[0] if len(alike) == 1 else name


def _share(table: Table, header: Row, row: Row, column: int) -> float:
    text = row.cell(column)
    share = table.number(row, text)
    if is_percent(header.cell(column)) and not text.endswith("%"):
        share /= 100
    if not 0 <= share <= 1:
        raise table.fault(
            row, f"{header.cell(column)} is {text}. Give a share from 0 to 1, as 0.3 for ± 30%."
        )
    return share

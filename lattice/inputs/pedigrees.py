"""Rpath's pedigree: by what share each group's inputs may be off."""

import math
from collections.abc import Sequence
from pathlib import Path

from lattice.errors import LatticeError, about_some, suggest
from lattice.inputs.tables import (
    SPECIES_HEADINGS,
    Row,
    Table,
    is_counting,
    is_percent,
    is_remark,
    read_table,
)
from lattice.inputs.text import as_spelt_in, clean_name

#: The headings of each trait's column.
_HEADINGS = {"biomass": ("B", "Biomass"), "pb": ("PB",), "qb": ("QB",), "diet": ("Diet", "DC")}


def read_pedigree(
    path: Path, notes: list[str], groups: Sequence[str], fleets: Sequence[str]
) -> dict[tuple[str, str], float]:
    """The shares by group and trait. A `diet` is that of the group as a consumer."""
    table = read_table(path, notes)
    if not (found := table.find_header(SPECIES_HEADINGS)):
        raise LatticeError(f"{path} needs the columns Group, B, PB, QB and Diet, as Rpath writes.")
    header, (names,) = found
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
        group = as_spelt_in([*groups, *fleets], clean_name(row.cell(names)))
        if group in named:
            raise table.fault(row, f"{group!r} has two rows. Keep one.")
        named.add(group)
        if group in groups:
            shares |= {(group, t): _share(table, header, row, c) for t, c in columns.items()}
        elif group not in fleets:
            raise table.fault(row, f"the web has no group {group!r}. {suggest(group, groups)}")
    unread = [
        header.cell(column)
        for column in table.other_columns(header, rows, {names, *columns.values()})
        if not (is_remark(header.cell(column)) or is_counting([row.cell(column) for row in rows]))
    ]
    notes += about_some(
        unread, "The pedigree's other columns are left out, and no catch is drawn: {}."
    )
    notes += about_some(
        [group for group in groups if group not in named],
        "The pedigree has no row for these, and so leaves their values alone: {}.",
    )
    if set(shares.values()) - {0} == {1}:
        notes.append(f"{path.name} has 1 throughout, as Rpath's blank one has. That is ± 100%.")
    return shares


def _share(table: Table, header: Row, row: Row, column: int) -> float:
    text = row.cell(column)
    share = table.number(row, text)
    if math.isnan(share):
        return 0.0
    if is_percent(header.cell(column)) and not text.endswith("%"):
        share /= 100
    if not 0 <= share <= 1:
        raise table.fault(
            row, f"{header.cell(column)} is {text}. Give a share from 0 to 1, as 0.3 for ± 30%."
        )
    return share

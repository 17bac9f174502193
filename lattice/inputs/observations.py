"""Observed densities against body mass."""

import re
from pathlib import Path

import numpy as np

from lattice.errors import LatticeError, counted, some
from lattice.inputs.tables import Row, Table, is_missing, is_number, read_table, words_of
from models.state import Floats

_OTHER_UNITS = re.compile(r"[kmuμn]g|([kc]m|ft|mi)[2²]?|m[3³]|ha|hectare|acre|log\d*|ln|t|lbs?|oz")


def read_observations(path: Path, notes: list[str]) -> tuple[Floats, Floats]:
    """Grams, and individuals a square metre: the columns so headed, or the only two."""
    table = read_table(path, notes)
    rows, columns = _body(table)
    values = np.array([[table.number(row, row.cell(c)) for c in columns] for row in rows])
    for row, pair in zip(rows, values, strict=True):
        if (pair <= 0).any():
            raise table.fault(row, "a mass and a density must be above 0.")
    known = ~np.isnan(values.reshape(-1, 2)).any(axis=1)
    if not known.all():
        notes.append(
            f"{path.name}: left out {counted((~known).sum(), 'row')} with a missing value."
        )
    if known.sum() < 2:
        raise LatticeError(f"{path} needs at least two rows with a mass and a density.")
    return values[known, 0], values[known, 1]


def _body(table: Table) -> tuple[list[Row], list[int]]:
    for header in table.headers:
        if columns := _columns(table, header):
            return table.below(header), columns
    rows = [row for row in table.rows if row.filled]
    while len(rows) > 1 and rows[0].filled == 1 and not is_number(rows[0].cell(0)):
        rows.pop(0)  # a title
    if not all(is_number(cell) or is_missing(cell) for cell in rows[0].cells):
        raise table.fault(
            rows[0], f"head one column `mass` and one `density`, not {some(rows[0].cells)}."
        )
    for row in rows:
        if any(row.cells[2:]):
            raise table.fault(row, "with over two columns, head two of them `mass` and `density`.")
    return rows, [0, 1]


def _columns(table: Table, header: Row) -> list[int]:
    """The columns of mass and density, if the row heads one of each."""
    words = [words_of(cell) for cell in header.cells]
    found = [
        [n for n, own in enumerate(words) if key in " ".join(own).replace("biomass", "")]
        for key in ("mass", "dens")
    ]
    if [len(columns) for columns in found] != [1, 1] or found[0] == found[1]:
        return []
    for (column,) in found:
        if any(map(_OTHER_UNITS.fullmatch, words[column])):
            raise table.fault(
                header, f"convert {header.cells[column]!r} to grams, or to animals a m²."
            )
    return [column for (column,) in found]

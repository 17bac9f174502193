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
    values = np.array([[table.number(row, row.cell(column)) for column in columns] for row in rows])
    for row, pair in zip(rows, values, strict=True):
        if (pair <= 0).any():
            raise table.fault(row, "a mass and a density must be above 0.")
    complete = ~np.isnan(values.reshape(-1, 2)).any(axis=1)
    if not complete.all():
        notes.append(
            f"{path.name}: left out {counted((~complete).sum(), 'row')} with a missing value."
        )
    if complete.sum() < 2:
        raise LatticeError(f"{path} needs at least two rows with a mass and a density.")
    return values[complete, 0], values[complete, 1]


def _body(table: Table) -> tuple[list[Row], list[int]]:
    """The rows of values, and the columns of mass and density."""
    for header in table.possible_headers:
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
    titles = [" ".join(title_words).replace("biomass", "") for title_words in words]
    masses = [column for column, title in enumerate(titles) if "mass" in title]
    densities = [column for column, title in enumerate(titles) if "dens" in title]
    if len(masses) != 1 or len(densities) != 1 or masses == densities:
        return []
    columns = [masses[0], densities[0]]
    for column in columns:
        if any(map(_OTHER_UNITS.fullmatch, words[column])):
            raise table.fault(
                header, f"convert {header.cells[column]!r} to grams, or to animals a m²."
            )
    return columns

"""One value through time, from a table or from keys."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lattice.errors import LatticeError, about_some, some, suggest
from lattice.inputs.maps.dates import first_twice
from lattice.inputs.maps.headings import heading_unit
from lattice.inputs.table_times import (
    Scale,
    deciding,
    table_times,
    time_columns,
    time_heading,
    written_times,
    year_heading,
)
from lattice.inputs.tables import (
    SPECIES_HEADINGS,
    Row,
    Table,
    is_number,
    is_remark,
    name_and_unit,
    read_table,
)
from lattice.inputs.text import clean_name, likeness
from models.state import Floats

_NO_DATA = -9999


class Course(NamedTuple):
    """Values in the order of their times. Each holds from its time on."""

    scale: Scale
    times: Floats
    values: Floats
    unit: str = ""  #: that the heading of the values ends with


def course_from_keys(entries: Mapping[str, float]) -> Course:
    """The course in a table such as { 2000 = 1, 2030-06-01 = 2 }."""
    if not entries:
        raise LatticeError("the series is empty.")
    keys = list(entries)
    scale, times = written_times(keys, lambda _, message: LatticeError(message))
    if twice := first_twice(times):
        raise LatticeError(f"{keys[twice[0]]} and {keys[twice[1]]} are of the same time. Keep one.")
    return _in_order(scale, times, list(entries.values()))


def read_course(
    path: Path,
    variable: str | None,
    notes: list[str],
    select: Mapping[str, Any] | None = None,
    species: str | None = None,
) -> Course:
    """The course in a file's column of values, beside a `year`, `date`, `month` or `step`.

    Of a table that has several, it is in the rows that `select` picks, or those of a `species`.
    """
    table = _with_years_in_rows(read_table(path, notes))
    header = _header(table)
    when = time_columns(table, header)
    rows = table.below(header)
    if not rows:
        raise LatticeError(f"{path} has no rows below its header.")
    picks = {_column(table, header, title): wanted for title, wanted in (select or {}).items()}
    for picking, wanted in picks.items():
        rows = _rows_with(table, header, rows, picking, np.ravel(wanted).tolist())
    used = {*deciding(when).values(), *picks}
    names = table.column(header, SPECIES_HEADINGS)
    if (
        species
        and names is not None
        and names not in picks
        and _is_by_species(rows, names, when, species)
    ):
        if len(present := _distinct(rows, names)) > 1:
            notes.append(f"{path.name}: each species takes its own rows, of {some(present, 30)}.")
        rows = _rows_with(table, header, rows, names, [species])
        used.add(names)
    others = table.other_columns(header, rows, used)
    numeric = [
        column
        for column in others
        if column not in when.values() and _holds_values(header, rows, column)
    ]
    column = _value_column(table, header, variable, numeric)
    values = [table.number(row, row.cell(column)) for row in rows]
    for row, value in zip(rows, values, strict=True):
        if np.isnan(value) or value == _NO_DATA:
            raise table.fault(row, "this row has no value. Give it one, or delete the row.")
    scale, times = table_times(table, header, rows, when)
    texts = [other for other in others if other != column and other not in numeric]
    if twice := first_twice(times):
        raise _same_time(table, header, rows[twice[0]], rows[twice[1]], texts)
    left_out = [f"the column {header.cells[other]!r}" for other in texts]
    notes += [f"{path.name}: {note}" for note in about_some(left_out, "left out {}.")]
    unit = heading_unit(header.cells[column], (row.cell(column) for row in rows))
    return _in_order(scale, times, values)._replace(unit=unit)


def _with_years_in_rows(table: Table) -> Table:
    """A table that has a column for each year, with a row for each value. Any other as it is."""
    if any(any(map(time_heading, row.cells)) for row in table.possible_headers):
        return table
    for header in table.possible_headers:
        years = {n: year for n, title in enumerate(header.cells) if (year := year_heading(title))}
        if len(years) > 1:
            break
    else:
        return table
    units = {name_and_unit(header.cells[column])[1] for column in years}
    if len(units) > 1:
        raise table.fault(header, "its years have different units. Give all the same.")
    labels = [column for column in range(len(header.cells)) if column not in years]
    value = f"value ({unit})" if (unit := units.pop()) else "value"
    rows = [Row(header.line, [*map(header.cell, labels), "year", value])]
    for row in table.below(header):
        for column, year in years.items():
            rows.append(Row(row.line, [*map(row.cell, labels), str(year), row.cell(column)]))
    return replace(table, rows=rows, remark=None)


def _header(table: Table) -> Row:
    """The first row that heads a column of times, and another."""
    for row in table.possible_headers:
        if row.filled > 1 and any(map(time_heading, row.cells)):
            return row
    if {"poolcode", "type"} <= {likeness(row.cell(0)) for row in table.possible_headers}:
        raise LatticeError(
            f"{table.path} is Ecosim's file of series, which is not read. Keep its row of names, "
            "head the first column `year`, and delete the rows Weight, Pool code and Type."
        )
    raise LatticeError(
        f"{table.path} has no column headed `year`, `date` or `step` beside its values."
    )


def _column(table: Table, header: Row, title: str) -> int:
    """The column of a heading, which need not have its unit."""
    column = table.column(header, [title])
    if column is None:
        column = table.column_in_any_unit(header, [title])
    if column is None:
        choices = suggest(title, filter(None, header.cells))
        raise LatticeError(f"{table.path} has no column {title!r}. {choices}")
    return column


def _distinct(rows: list[Row], column: int) -> list[str]:
    return list(dict.fromkeys(clean_name(row.cell(column)) for row in rows))


def _is_by_species(rows: list[Row], column: int, when: dict[str, int], species: str) -> bool:
    """Whether a column names this species, or tells rows of the same time apart."""
    present = _distinct(rows, column)
    if likeness(species) in map(likeness, present):
        return True
    moments = {tuple(map(row.cell, when.values())) for row in rows}
    return len(present) > 1 and len(moments) < len(rows)


def _rows_with(
    table: Table, header: Row, rows: list[Row], column: int, wanted: list[Any]
) -> list[Row]:
    """The rows that have one of some values in a column. Each value must be there."""
    title, present = header.cells[column], _distinct(rows, column)
    if blank := next((row for row in rows if not row.cell(column)), None):
        raise table.fault(blank, f"this row has no {title!r}. Fill it in, or delete the row.")
    for text in map(str, wanted):
        if likeness(text) not in map(likeness, present):
            choices = suggest(text, present)
            raise LatticeError(f"{table.path} has no row with {title} = {text!r}. {choices}")
    taken = {likeness(str(value)) for value in wanted}
    return [row for row in rows if likeness(clean_name(row.cell(column))) in taken]


def _holds_values(header: Row, rows: list[Row], column: int) -> bool:
    """Whether a column has numbers, and is none of remarks."""
    has_numbers = any(is_number(row.cell(column)) for row in rows)
    return has_numbers and not is_remark(header.cells[column])


def _value_column(table: Table, header: Row, variable: str | None, numeric: list[int]) -> int:
    """The column that `variable` names, or the only one of numbers."""
    if variable is not None:
        return _column(table, header, variable)
    if not numeric:
        raise LatticeError(f"{table.path} has no column of numbers beside its times.")
    if len(numeric) > 1:
        titles = [header.cells[column] for column in numeric]
        raise LatticeError(f"{table.path}: set `variable` to one of its columns: {some(titles)}.")
    return numeric[0]


def _same_time(table: Table, header: Row, one: Row, other: Row, texts: list[int]) -> LatticeError:
    """The fault of two rows of one time, which one of the columns of `texts` may tell apart."""
    remedy = "Keep one."
    for column in texts:
        if one.cell(column) != other.cell(column) and not is_remark(header.cells[column]):
            pick = f'"{header.cells[column]}" = "{one.cell(column)}"'
            remedy = f"Pick one series, as with select = {{ {pick} }}."
            break
    return LatticeError(
        f"{table.path}: line {one.line} and line {other.line} are of the same time. {remedy}"
    )


def _in_order(scale: Scale, times: list[float], values: list[float]) -> Course:
    order = np.argsort(times, kind="stable")
    return Course(scale, np.array(times, float)[order], np.array(values, float)[order])

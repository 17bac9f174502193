"""One value through time, from a table or from keys."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from lattice.errors import LatticeError, some, suggest
from lattice.inputs.maps.dates import first_twice, month_named, position_of, written_position
from lattice.inputs.tables import Row, Table, heading, is_number, read_table
from models.state import Floats

_WHEN = ("date", "year", "month", "day", "step", "time")
_NO_DATA = -9999
Scale = Literal["date", "month", "step", "number"]


class Course(NamedTuple):
    """Values in the order of their times. Each holds from its time on."""

    #: What the times are: positions of dates, those of months in any year, steps, or bare numbers,
    #: which may be years or steps.
    scale: Scale
    times: Floats
    values: Floats


def course_from_keys(entries: Mapping[str, float]) -> Course:
    """The course in a table such as { 2000 = 1, 2030-06-01 = 2 }."""
    if not entries:
        raise LatticeError("the series is empty.")
    keys = list(entries)
    scale, times = _written_times(keys)
    return _course(scale, times, list(entries.values()), keys)


def read_course(path: Path, variable: str | None, notes: list[str]) -> Course:
    """The course in a file's column of values, beside a `year`, `date`, `month` or `step`."""
    table = read_table(path, notes)
    header = _header(table)
    when = time_columns(table, header)
    rows = table.below(header)
    column = _value_column(table, header, rows, variable, set(when.values()))
    values = [table.number(row, row.cell(column)) for row in rows]
    for row, value in zip(rows, values, strict=True):
        if np.isnan(value) or value == _NO_DATA:
            raise table.fault(row, "this row has no value. Give it one, or delete the row.")
    lines = [f"line {row.line}" for row in rows]
    with naming(path):
        scale, times = table_times(table, rows, when)
        return _course(scale, times, values, lines)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Let the faults of the block name their file."""
    try:
        yield
    except LatticeError as error:
        message = str(error)
        raise LatticeError(message if str(path) in message else f"{path}: {message}") from None


def _header(table: Table) -> Row:
    """The first row that heads a column of times, and another."""
    for row in table.possible_headers:
        if row.filled > 1 and any(heading(cell) in _WHEN for cell in row.cells):
            return row
    raise LatticeError(
        f"{table.path} has no column headed `year`, `date` or `step` beside its values."
    )


def _value_column(
    table: Table, header: Row, rows: list[Row], variable: str | None, taken: set[int]
) -> int:
    """The column that `variable` names, or the only one of numbers that is not `taken`."""
    numeric = {
        title: column
        for column, title in enumerate(header.cells)
        if title and column not in taken and any(is_number(row.cell(column)) for row in rows)
    }
    if not numeric:
        raise LatticeError(f"{table.path} has no column of numbers beside its times.")
    if variable is None and len(numeric) == 1:
        return next(iter(numeric.values()))
    if variable is None:
        raise LatticeError(
            f"{table.path}: set `variable` to one of its columns: {some(list(numeric))}."
        )
    if (column := table.column(header, [variable])) is None:
        raise LatticeError(f"{table.path} has no column {variable!r}. {suggest(variable, numeric)}")
    return column


def time_columns(table: Table, header: Row) -> dict[str, int]:
    """The columns that say when, by their headings."""
    columns = {name: table.column(header, [name]) for name in _WHEN}
    return {name: column for name, column in columns.items() if column is not None}


def table_times(table: Table, rows: list[Row], when: dict[str, int]) -> tuple[Scale, list[float]]:
    """The time of each row, from its `time_columns`."""

    def cells(name: str) -> list[str]:
        return [row.cell(when[name]) for row in rows]

    def numbers(name: str) -> list[float]:
        if name not in when:
            return [1] * len(rows)
        return [_whole(table, row, row.cell(when[name]), name) for row in rows]

    if "date" in when:
        return _written_times(cells("date"), dates=True)
    if not when.keys() & {"year", "month", "step"}:
        if "time" not in when:
            raise LatticeError("a `day` needs a `year` and a `month`. Or head the column `step`.")
        return _written_times(cells("time"))
    if "year" not in when and "month" not in when:
        return "step", numbers("step")
    if "year" not in when and any(re.search(r"\d[-/]\d", cell) for cell in cells("month")):
        return _written_times(cells("month"))
    years = numbers("year") if "year" in when else [0] * len(rows)
    times = []
    for row, *date in zip(rows, years, numbers("month"), numbers("day"), strict=True):
        try:
            times.append(position_of(*date))
        except ValueError:
            raise table.fault(row, "there is no such month or day.") from None
    scale: Scale = "date" if "year" in when else "month"
    return scale, times


def _whole(table: Table, row: Row, text: str, name: str) -> float:
    """The whole number in a cell of the column `name`. A month may be a word."""
    try:
        return month_named(text) if name == "month" else int(text)
    except ValueError:
        number = table.number(row, text)
        if not number.is_integer():
            raise table.fault(row, f"the {name} {text!r} is no whole number.") from None
        return number


def _written_times(texts: list[str], dates: bool = False) -> tuple[Scale, list[float]]:
    """Bare numbers, if all texts are, or else positions. Among `dates`, 200107 is a month."""
    number = r"-?\d{1,4}" if dates else r"-?\d{1,7}"
    bare = [re.fullmatch(number, text.strip()) for text in texts]
    if all(bare):
        return "number", [float(text) for text in texts]
    times = []
    for text, is_year in zip(texts, bare, strict=True):
        try:
            dashed = re.sub(r"^(\d{4})(\d\d)(\d\d)?$", r"\1-\2-\3", text).removesuffix("-")
            times.append(position_of(int(text)) if is_year else written_position(dashed))
        except ValueError:
            raise LatticeError(
                f"{text!r} is no year, date or step. Write a date as year-month-day: 2001-07-31."
            ) from None
    return "date", times


def _course(scale: Scale, times: list[float], values: list[float], labels: list[str]) -> Course:
    """Put values in the order of their times. The `labels` name them in a message."""
    if twice := first_twice(times):
        first, second = (labels[number] for number in twice)
        raise LatticeError(f"{first} and {second} are of the same time. Keep one.")
    order = np.argsort(times, kind="stable")
    return Course(scale, np.array(times, float)[order], np.array(values, float)[order])

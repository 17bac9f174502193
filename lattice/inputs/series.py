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
Scale = Literal["date", "month", "step", "number"]


class Course(NamedTuple):
    """Each value holds from its time on. They are in order."""

    #: What the times are: positions of dates, those of months in any year, steps, or bare numbers,
    #: which may be years or steps.
    scale: Scale
    times: Floats
    values: Floats


def course_from_keys(entries: Mapping[str, float]) -> Course:
    """From a table such as { 2000 = 1, 2030-06-01 = 2 }."""
    if not entries:
        raise LatticeError("the series is empty.")
    return _course(*_times(list(entries)), list(entries.values()), list(entries))


def read_course(path: Path, variable: str | None, notes: list[str]) -> Course:
    """From a file with a column of values, beside a `year`, a `date`, a `month` or a `step`."""
    table = read_table(path, notes)
    headers = (row for row in table.headers if row.filled > 1)
    if not (header := next((r for r in headers if {*map(heading, r.cells)} & {*_WHEN}), None)):
        raise LatticeError(
            f"{path} has no column headed `year`, `date` or `step` beside its values."
        )
    when, rows = time_columns(table, header), table.below(header)
    column = _value_column(table, header, rows, variable, set(when.values()))
    values = [table.number(row, row.cell(column)) for row in rows]
    for row, value in zip(rows, values, strict=True):
        if np.isnan(value) or value == -9999:
            raise table.fault(row, "this row has no value. Give it one, or delete the row.")
    lines = [f"line {row.line}" for row in rows]
    with naming(path):
        return _course(*table_times(table, rows, when), values, lines)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Let the faults of the block name their file."""
    try:
        yield
    except LatticeError as error:
        raise LatticeError(str(error) if str(path) in str(error) else f"{path}: {error}") from None


def _value_column(
    table: Table, header: Row, rows: list[Row], variable: str | None, taken: set[int]
) -> int:
    others = {
        cell: n
        for n, cell in enumerate(header.cells)
        if cell and n not in taken and any(is_number(row.cell(n)) for row in rows)
    }
    if not others:
        raise LatticeError(f"{table.path} has no column of numbers beside its times.")
    if variable is None and len(others) == 1:
        return next(iter(others.values()))
    if variable is None:
        raise LatticeError(
            f"{table.path}: set `variable` to one of its columns: {some([*others])}."
        )
    if (column := table.column(header, [variable])) is None:
        raise LatticeError(f"{table.path} has no column {variable!r}. {suggest(variable, others)}")
    return column


def time_columns(table: Table, header: Row) -> dict[str, int]:
    """Those that say when, by their headings."""
    return {name: found for name in _WHEN if (found := table.column(header, [name])) is not None}


def table_times(table: Table, rows: list[Row], when: dict[str, int]) -> tuple[Scale, list[float]]:
    """The time of each row, from its `time_columns`."""

    def cells(name: str) -> list[str]:
        return [row.cell(when[name]) for row in rows]

    def numbers(name: str) -> list[float]:
        if name not in when:
            return [1] * len(rows)
        return [_whole(table, row, row.cell(when[name]), name) for row in rows]

    if "date" in when or not when.keys() & {"year", "month", "step"}:
        if not when.keys() & {"date", "time"}:
            raise LatticeError("a `day` needs a `year` and a `month`. Or head the column `step`.")
        return _times(cells("date" if "date" in when else "time"), "date" in when)
    if "year" not in when and "month" not in when:
        return "step", numbers("step")
    if "year" not in when and any(re.search(r"\d[-/]\d", cell) for cell in cells("month")):
        return _times(cells("month"))
    years, times = numbers("year") if "year" in when else [0] * len(rows), []
    for row, *date in zip(rows, years, numbers("month"), numbers("day"), strict=True):
        try:
            times.append(position_of(*date))
        except ValueError:
            raise table.fault(row, "there is no such month or day.") from None
    return "date" if "year" in when else "month", times


def _whole(table: Table, row: Row, text: str, name: str) -> float:
    try:
        return month_named(text) if name == "month" else int(text)
    except ValueError:
        if not (number := table.number(row, text)).is_integer():
            raise table.fault(row, f"the {name} {text!r} is no whole number.") from None
        return number


def _times(texts: list[str], dates: bool = False) -> tuple[Scale, list[float]]:
    bare = [re.fullmatch(r"-?\d{1,4}" if dates else r"-?\d{1,7}", own.strip()) for own in texts]
    if all(bare):
        return "number", [float(text) for text in texts]
    times = []
    for text, year in zip(texts, bare, strict=True):
        try:
            digits = re.sub(r"^(\d{4})(\d\d)(\d\d)?$", r"\1-\2-\3", text).removesuffix("-")
            times.append(position_of(int(text)) if year else written_position(digits))
        except ValueError:
            raise LatticeError(
                f"{text!r} is no year, date or step. Write a date as year-month-day: 2001-07-31."
            ) from None
    return "date", times


def _course(scale: Scale, times: list[float], values: list[float], places: list[str]) -> Course:
    if twice := first_twice(times):
        one, other = (places[number] for number in twice)
        raise LatticeError(f"{one} and {other} are of the same time. Keep one.")
    order = np.argsort(times, kind="stable")
    return Course(scale, np.array(times, float)[order], np.array(values, float)[order])

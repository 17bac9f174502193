"""When each row of a table is: by its date, its year, month and day, or its step."""

import re
from collections.abc import Callable
from typing import Literal

from lattice.errors import LatticeError
from lattice.inputs.maps.dates import month_named, position_of
from lattice.inputs.tables import Row, Table, name_and_unit
from lattice.inputs.text import likeness
from lattice.inputs.written_dates import (
    Order,
    date_position,
    declared_order,
    has_year_last,
    shown_order,
)
from lattice.limits import MAX_STEPS

#: What times are: positions of dates, those of months in any year, steps, or bare numbers, which
#: may be years or steps.
Scale = Literal["date", "month", "step", "number"]

_WHEN = ("date", "year", "month", "day", "step", "time")
#: What may follow such a heading. A unit, as in `time (d)`, may not: those are no steps.
_PATTERN = re.compile(r"|[dm]*yy+[dm]*|mm|dd|ad|ce")


def time_heading(title: str) -> str | None:
    """Which part of a time a heading names, if any."""
    name, unit = map(likeness, name_and_unit(title))
    return name if name in _WHEN and _PATTERN.fullmatch(unit) else None


def year_heading(title: str) -> int | None:
    """The year that a heading is, if any. R puts a letter before a heading that is a number."""
    year = re.fullmatch(r"X?(\d{4})", name_and_unit(title)[0])
    return int(year[1]) if year else None


def time_columns(table: Table, header: Row) -> dict[str, int]:
    """The columns that say when, by their headings."""
    plain = header._replace(cells=[time_heading(title) or "" for title in header.cells])
    columns = {name: table.column(plain, [name]) for name in _WHEN}
    return {name: column for name, column in columns.items() if column is not None}


def deciding(when: dict[str, int]) -> dict[str, int]:
    """Those of the `time_columns` from which the times are taken."""
    if "date" in when:
        names = ["date"]
    elif "year" in when or "month" in when:
        names = ["year", "month", "day"]
    else:
        names = ["step"] if "step" in when else ["time"]
    return {name: when[name] for name in names if name in when}


def table_times(
    table: Table, header: Row, rows: list[Row], when: dict[str, int]
) -> tuple[Scale, list[float]]:
    """The time of each row, from its `time_columns`."""

    def written(name: str) -> tuple[Scale, list[float]]:
        return written_times(
            [row.cell(when[name]) for row in rows],
            lambda number, message: table.fault(rows[number], message),
            are_dates=name == "date",
            order=declared_order(name_and_unit(header.cells[when[name]])[1]),
        )

    def numbers(name: str, default: int) -> list[float]:
        if name not in when:
            return [default] * len(rows)
        return [_whole(table, row, row.cell(when[name]), name) for row in rows]

    when = deciding(when)
    if not when:
        raise table.fault(header, "a `day` needs a `year` and a `month`. Or head it `step`.")
    leading = next(iter(when))
    for row in rows:
        if not any(row.cell(column) for column in when.values()):
            remedy = "Fill it in. If the row is a footnote, delete it."
            raise table.fault(row, f"this row has no {leading}. {remedy}")
    if leading in ("date", "time"):
        return written(leading)
    if "step" in when:
        return "step", numbers("step", 0)
    if "year" not in when and any(re.search(r"\d{4}", row.cell(when["month"])) for row in rows):
        return written("month")
    if "day" in when and "month" not in when:
        raise table.fault(header, "a `day` needs a `year` and a `month`.")
    dates = zip(numbers("year", 0), numbers("month", 1), numbers("day", 1), strict=True)
    times = []
    for row, date in zip(rows, dates, strict=True):
        try:
            times.append(position_of(*date))
        except ValueError:
            raise table.fault(row, "there is no such month or day.") from None
    return ("date" if "year" in when else "month"), times


def _whole(table: Table, row: Row, text: str, name: str) -> float:
    """The whole number in a cell of the column `name`. A month may be a word."""
    if name == "month" and text.rstrip(".").isalpha():
        try:
            return month_named(text.rstrip("."))
        except ValueError:
            raise table.fault(row, f"{text!r} is no month. Write its number.") from None
    number = float(text) if text.isdecimal() else table.number(row, text)
    if abs(number) > MAX_STEPS:
        raise table.fault(row, f"the {name} is past the limit of {MAX_STEPS:,}.")
    if not number.is_integer():
        raise table.fault(row, f"the {name} {text!r} is no whole number.")
    return number


def written_times(
    texts: list[str],
    fault: Callable[[int, str], LatticeError],
    are_dates: bool = False,
    order: Order | None = None,
) -> tuple[Scale, list[float]]:
    """Bare numbers, if all texts are, or else positions. Among dates, 200107 is a month.

    `fault` makes the error for the text of some number.
    """
    texts = [text.strip() for text in texts]
    number = re.compile(r"-?\d{1,4}" if are_dates else r"-?\d{1,7}")
    if all(map(number.fullmatch, texts)):
        return "number", [float(text) for text in texts]
    order = order or shown_order(texts)
    times = []
    for place, text in enumerate(texts):
        try:
            is_year = number.fullmatch(text)
            times.append(position_of(int(text)) if is_year else date_position(text, order))
        except ValueError:
            raise fault(place, _no_date(text, order)) from None
    return "date", times


def _no_date(text: str, order: Order | None) -> str:
    remedy = "Write a date as year-month-day: 2001-07-31."
    if order is None and has_year_last(text):
        return (
            f"{text!r} may have the day or the month first. {remedy} Or head the column "
            "`date (dd/mm/yyyy)` or `date (mm/dd/yyyy)`."
        )
    return f"{text[:40]!r} is no year, date or step. {remedy}"

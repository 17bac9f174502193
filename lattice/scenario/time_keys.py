"""Dates and lengths of time, as a scenario writes them."""

import re
from typing import Any, Literal

from models.context import YEAR_SECONDS

Calendar = Literal[
    "standard",
    "gregorian",
    "proleptic_gregorian",
    "julian",
    "noleap",
    "365_day",
    "all_leap",
    "366_day",
    "360_day",
]

_DATE = re.compile(
    r"(\d{1,4}|-\d{1,6})(?:-(\d\d?)(?:-(\d\d?)(?:[T ](\d\d):(\d\d)(?::(\d\d))?)?)?)?"
)
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 7 * 86400}
_MONTHS = {"month": 1, "year": 12}
_LENGTH = re.compile(rf"(\d+\.?\d*(?:e-?\d+)?)? *({'|'.join(_SECONDS | _MONTHS)})s?")


def written_date(value: Any) -> str:
    """A date as text, from TOML's date, a year or text."""
    if not _DATE.fullmatch(text := str(value).strip()):
        raise ValueError("write a date as year-month-day, such as 1990-01-31")
    return text


def date_parts(date: str) -> list[int]:
    """The year of a checked date, and what it has of the month, the day and the time."""
    return [int(part) for part in re.findall(r"^-?\d+|\d+", date)]


def written_length(value: Any) -> str:
    """A length of time, checked."""
    match = _LENGTH.fullmatch(text := str(value).strip().lower())
    if not (match and 0 < float(match[1] or 1) < 1e12):
        raise ValueError('write a number and a unit from seconds to years, such as "30 days"')
    return text


def seconds_and_months(length: str) -> tuple[float, float]:
    """A checked length in seconds, and in months if it is written in months or years."""
    written = _LENGTH.fullmatch(length)
    assert written
    count, unit = float(written[1] or 1), written[2]
    if unit in _SECONDS:
        return count * _SECONDS[unit], 0.0
    months = count * _MONTHS[unit]
    return months * YEAR_SECONDS / 12, months


def step_seconds(length: str | None) -> float:
    """A scenario's `step_length` in seconds. Without one, a step is a year."""
    return seconds_and_months(length)[0] if length else YEAR_SECONDS

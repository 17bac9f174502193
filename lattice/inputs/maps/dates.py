"""The dates of a time axis, in any CF calendar and in the forms that files have besides.

Dates of different calendars are compared by year, month and day. For that a date becomes a
*position*: the days since year 0, if every month had 31.
"""

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lattice.inputs.text import likeness
from models.state import Floats

#: The positions that a month and a year take up.
MONTH_SPAN = 31
YEAR_SPAN = 12 * MONTH_SPAN
MONTH_NAMES = [
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
]  # fmt: skip
#: What the name, `axis` or `standard_name` of a time axis may be, in lower case.
TIME_NAMES = {"t", "time", "step", "year", "years", "month", "months", "date", "season"}

_ISO = re.compile(r"(-?\d{4,6})[-/](\d\d?)(?:[-/](\d\d?))?(?:[T ](\d\d):(\d\d)[\d:.]*Z?)?")
_LONG_UNITS = re.compile(r"(?:calendar_|common_)?(month|year)s? since (-?\d+)-?(\d+)?")
_BEFORE_PRESENT = re.compile(r"(k?)(?:a|yrs?|years?) (?:bp|before (?:present|1950))")
# CDO says only in its history that it has made seasons, or a climatology.
_STATISTIC = "(mean|avg|sum|min|max|std|var|pctl)"
_ANOMALY = "(sub|add|mul|div)"
_INITIALS = "jfmamjjasond" * 2


class Times(NamedTuple):
    """When each layer of a map is, as its file says."""

    stamps: Floats
    bounds: Floats | None = None  #: (layer, its beginning and its end)
    calendar: str | None = None
    seasonal: bool = False  #: whether the file calls them a climatology


def position(when: Any) -> float:
    """The position of a datetime of any calendar."""
    days = when.day - 1 + (when.hour + (when.minute + when.second / 60) / 60) / 24
    return float(when.year * YEAR_SPAN + (when.month - 1) * MONTH_SPAN + days)


def position_of(year: float, month: float = 1, day: float = 1) -> float:
    """The same from numbers. A month or a day that no calendar has is a ValueError."""
    if not (1 <= month <= 12 and 1 <= day < MONTH_SPAN + 1):
        raise ValueError("no such date")
    return year * YEAR_SPAN + (month - 1) * MONTH_SPAN + day - 1


def day_of_year(year: int, day: int) -> float:
    """The position of a day that is counted from 1 January, which is 1."""
    if not 1 <= day <= 366:
        raise ValueError("no such day")
    found = date(year, 1, 1) + timedelta(day - 1)
    return position_of(found.year, found.month, found.day)


def month_named(word: str) -> int:
    """From 1 for "Jan" or "January". Any other word is a ValueError."""
    starts = [len(word) >= 3 and name.startswith(word.casefold()) for name in MONTH_NAMES]
    return starts.index(True) + 1


def written_position(text: str) -> float:
    """That of a date such as 2001-07-15 or 2001-07. Any other text is a ValueError."""
    if not (parts := _ISO.fullmatch(text.strip())):
        raise ValueError("no date")
    year, month, day, hour, minute = parts.groups()
    time_of_day = (int(hour or 0) + int(minute or 0) / 60) / 24
    return position_of(int(year), int(month), int(day or 1)) + time_of_day


def spell(place: float) -> str:
    """A position as a date."""
    year, days = divmod(int(np.floor(place + 1e-6)), YEAR_SPAN)
    month, day = divmod(days, MONTH_SPAN)
    sign = "-" if year < 0 else ""
    return f"{sign}{abs(year):04d}-{month + 1:02d}-{day + 1:02d}"


def times_of(axis: Any, others: Any = None) -> Times | None:
    """Those of a coordinate, or None if it has no dates. Its bounds are among the `others`."""
    attributes, values = {**axis.encoding, **axis.attrs}, np.atleast_1d(axis.values)
    name, units = likeness(str(axis.name)), str(attributes.get("units", "")).strip()
    calendar = _calendar(attributes.get("calendar", getattr(values.flat[0], "calendar", None)))
    if "since" not in units.lower() and name in ("year", "years"):
        units = units if _BEFORE_PRESENT.match(units.lower()) else "years since 0000-01-01"
    try:
        if "since" not in units.lower() and (seasons := _times_of_year(name, values)):
            return seasons
        stamps = _positions(values, units, calendar, name in TIME_NAMES)
    except (ValueError, TypeError, AttributeError, OverflowError):
        return None
    pairs, bounds = (
        (others or {}).get(attributes.get("climatology") or attributes.get("bounds")),
        None,
    )
    if pairs is not None and pairs.size == 2 * len(values):
        with suppress(ValueError, TypeError, AttributeError, OverflowError):
            ends = np.sort(pairs.transpose(*axis.dims, ...).values).ravel()
            bounds = _positions(ends, units, calendar, True).reshape(-1, 2)
    history = str(getattr(others, "attrs", {}).get("history"))
    quarters = np.floor((stamps + MONTH_SPAN) / (3 * MONTH_SPAN))
    quarterly = len(set(quarters)) == len(stamps) and len(set(quarters % 4)) == 4
    if quarterly and re.search(rf"\by?seas{_STATISTIC}", history):
        bounds = (quarters[:, None] * 3 + [-1, 2]) * MONTH_SPAN
    made, used = (re.search(rf"\by(mon|seas|day){own}", history) for own in (_STATISTIC, _ANOMALY))
    return Times(stamps, bounds, calendar, "climatology" in attributes or bool(made and not used))


def _calendar(written: Any) -> str | None:
    name = str(written).lower().replace("_days", "_day")
    return None if name in ("none", "") else f"{name}_day" if name.isdigit() else name


def _times_of_year(name: str, values: Any) -> Times | None:
    """An axis that counts or names the months, the seasons, the weeks or the days of any year."""
    if values.dtype.kind in "OSU" and isinstance(values.flat[0], str | bytes):
        words = [word.strip().casefold() for word in values.astype(str)]
        if all(len(word) > 1 and word in _INITIALS for word in words):  # DJF, MAM and so on
            firsts = np.array([_INITIALS.index(word) for word in words])
            bounds = np.column_stack([firsts, firsts + np.char.str_len(words)]) * float(MONTH_SPAN)
            return Times(bounds.mean(axis=1), bounds, seasonal=True)
        if all(word.isalpha() for word in words):
            name, values = "month", np.array([month_named(word) for word in words])
    if values.dtype.kind not in "iuf" or not (0 <= values.min() <= values.max() <= 366):
        return None
    counts = np.floor(values).astype(int) + (values.min() < 1)
    if name in ("month", "months", "mon", "monthofyear") and counts.max() <= 12:
        bounds = np.column_stack([counts - 1, counts]) * float(MONTH_SPAN)
        return Times(bounds.mean(axis=1), bounds, seasonal=True)
    if name in ("dayofyear", "doy", "yday"):
        year = 2000 if counts.max() == 366 else 2001
        return Times(np.array([day_of_year(year, int(day)) for day in counts]), seasonal=True)
    if name in ("week", "weekofyear") and counts.max() <= 53:
        middles = np.minimum(7 * counts - 3, 365).tolist()
        return Times(np.array([day_of_year(2001, day) for day in middles]), seasonal=True)
    return None


def _positions(values: Any, units: str, calendar: str | None, is_time: bool) -> Floats:
    import cftime

    if isinstance(values.flat[0], str | bytes) and np.char.isdigit(values.astype(str)).all():
        values = values.astype(str).astype(float)
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        raise ValueError("a date is missing")
    if values.dtype.kind == "M":
        values = values.astype("datetime64[s]").tolist()
    elif isinstance(values.flat[0], str | bytes):
        return np.array([written_position(text) for text in values.astype(str)])
    elif long := _LONG_UNITS.match(units.lower()):  # cftime refuses these
        origin = int(long[2]) * YEAR_SPAN + (int(long[3] or 1) - 1) * MONTH_SPAN
        return origin + values.astype(float) * (MONTH_SPAN if long[1] == "month" else YEAR_SPAN)
    elif before := _BEFORE_PRESENT.fullmatch(units.lower()):
        return (1950 - np.abs(values.astype(float)) * (1000 if before[1] else 1)) * YEAR_SPAN
    elif units.startswith("day as %Y%m%d"):  # CDO's absolute time
        years, rest = np.divmod(values.astype(float), 10_000)
        return np.asarray(years * YEAR_SPAN + (rest // 100 - 1) * MONTH_SPAN + rest % 100 - 1)
    elif values.dtype.kind != "O":
        if is_time and "since" not in units.lower():
            return _bare_positions(values.astype(float), units.lower())
        values = cftime.num2date(values, units, calendar or "standard")
    return np.array([position(when) for when in values])


def _bare_positions(numbers: Floats, units: str) -> Floats:
    """Those of numbers such as 20010715, 200107 or 2001."""
    if not re.fullmatch(r"|1|years?|yr|y{4}(mm(dd)?)?|.* as %y.*", units):
        raise ValueError("they count from an unknown date")
    if ((numbers >= 1e7) & (numbers < 3e7)).all():
        return np.array([position_of(n // 10_000, n // 100 % 100, n % 100) for n in numbers])
    if ((numbers >= 1e5) & (numbers < 3e5)).all():
        return np.array([position_of(*divmod(n // 1, 100)) for n in numbers])
    if ((numbers >= 1000) & (numbers < 3000)).all():
        return numbers * YEAR_SPAN
    raise ValueError("they are no dates")


def first_twice(times: ArrayLike) -> tuple[int, int] | None:
    """The numbers of the first two of the earliest time that is there more than once."""
    order = np.argsort(times, kind="stable")
    twice = np.flatnonzero(np.diff(np.asarray(times)[order]) == 0)
    return (int(order[twice[0]]), int(order[twice[0] + 1])) if len(twice) else None

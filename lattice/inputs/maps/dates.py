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
_PRESENT = 1950  # the year from which "before present" counts
# What values that are no dates may raise.
_NO_DATES = (ValueError, TypeError, AttributeError, OverflowError)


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
    """The position of a date in numbers. A month or a day that no calendar has is a ValueError."""
    if not (1 <= month <= 12 and 1 <= day < MONTH_SPAN + 1):
        raise ValueError("no such date")
    return year * YEAR_SPAN + (month - 1) * MONTH_SPAN + day - 1


def day_of_year(year: int, day: int) -> float:
    """The position of a day that is counted from 1 January, which is 1."""
    if not 1 <= day <= 366:
        raise ValueError("no such day")
    when = date(year, 1, 1) + timedelta(day - 1)
    return position_of(when.year, when.month, when.day)


def month_named(word: str) -> int:
    """A month's number, from 1 for "Jan" or "January". Any other word is a ValueError."""
    starts = [len(word) >= 3 and name.startswith(word.casefold()) for name in MONTH_NAMES]
    return starts.index(True) + 1


def written_position(text: str) -> float:
    """The position of a date such as 2001-07-15 or 2001-07. Any other text is a ValueError."""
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
    """The times of a coordinate, or None if it has no dates. Its bounds are among the `others`."""
    attributes = {**axis.encoding, **axis.attrs}
    values = np.atleast_1d(axis.values)
    name = likeness(str(axis.name))
    units = str(attributes.get("units", "")).strip()
    calendar = _calendar(attributes.get("calendar", getattr(values.flat[0], "calendar", None)))
    has_origin = "since" in units.lower() or _BEFORE_PRESENT.match(units.lower())
    if name in ("year", "years") and not has_origin:
        units = "years since 0000-01-01"
    try:
        if "since" not in units.lower():
            seasons = _times_of_year(name, values)
            if seasons:
                return seasons
        stamps = _positions(values, units, calendar, is_time=name in TIME_NAMES)
    except _NO_DATES:
        return None
    bounds = None
    pairs = (others or {}).get(attributes.get("climatology") or attributes.get("bounds"))
    if pairs is not None and pairs.size == 2 * len(values):
        with suppress(*_NO_DATES):
            ends = np.sort(pairs.transpose(*axis.dims, ...).values).ravel()
            bounds = _positions(ends, units, calendar, is_time=True).reshape(-1, 2)
    history = str(getattr(others, "attrs", {}).get("history"))
    return _as_cdo_made(Times(stamps, bounds, calendar, "climatology" in attributes), history)


def _as_cdo_made(times: Times, history: str) -> Times:
    """Times as seasons, or as a climatology, where a file's history says that CDO made those."""
    quarters = np.floor((times.stamps + MONTH_SPAN) / (3 * MONTH_SPAN))  # from December on
    quarterly = len(set(quarters)) == len(times.stamps) and len(set(quarters % 4)) == 4
    if quarterly and re.search(rf"\by?seas{_STATISTIC}", history):
        times = times._replace(bounds=(quarters[:, None] * 3 + [-1, 2]) * MONTH_SPAN)
    made_climatology = re.search(rf"\by(mon|seas|day){_STATISTIC}", history)
    used_climatology = re.search(rf"\by(mon|seas|day){_ANOMALY}", history)
    if made_climatology and not used_climatology:
        times = times._replace(seasonal=True)
    return times


def _calendar(written: Any) -> str | None:
    """CF's name for a calendar that may be written as "360" or "365_days"."""
    name = str(written).lower().replace("_days", "_day")
    if name in ("none", ""):
        return None
    return f"{name}_day" if name.isdigit() else name


def _times_of_year(name: str, values: Any) -> Times | None:
    """An axis that counts or names the months, the seasons, the weeks or the days of any year."""
    if values.dtype.kind in "OSU" and isinstance(values.flat[0], str | bytes):
        words = [word.strip().casefold() for word in values.astype(str)]
        if all(len(word) > 1 and word in _INITIALS for word in words):  # DJF, MAM and so on
            firsts = np.array([_INITIALS.index(word) for word in words])
            bounds = np.column_stack([firsts, firsts + np.char.str_len(words)]) * float(MONTH_SPAN)
            return Times(bounds.mean(axis=1), bounds, seasonal=True)
        if all(word.isalpha() for word in words):
            name = "month"
            values = np.array([month_named(word) for word in words])
    if values.dtype.kind not in "iuf" or not (0 <= values.min() <= values.max() <= 366):
        return None
    counts = np.floor(values).astype(int)
    if values.min() < 1:  # the axis counts from 0
        counts += 1
    if name in ("month", "months", "mon", "monthofyear") and counts.max() <= 12:
        bounds = np.column_stack([counts - 1, counts]) * float(MONTH_SPAN)
        return Times(bounds.mean(axis=1), bounds, seasonal=True)
    if name in ("dayofyear", "doy", "yday"):
        year = 2000 if counts.max() == 366 else 2001  # any leap year, or any other
        return Times(np.array([day_of_year(year, int(day)) for day in counts]), seasonal=True)
    if name in ("week", "weekofyear") and counts.max() <= 53:
        middles = np.minimum(7 * counts - 3, 365).tolist()
        return Times(np.array([day_of_year(2001, day) for day in middles]), seasonal=True)
    return None


def _positions(values: Any, units: str, calendar: str | None, is_time: bool) -> Floats:
    """The positions of an axis's values. Bare numbers are read only if the axis `is_time`."""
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
        unit, year, month = long.groups()
        origin = int(year) * YEAR_SPAN + (int(month or 1) - 1) * MONTH_SPAN
        return origin + values.astype(float) * (MONTH_SPAN if unit == "month" else YEAR_SPAN)
    elif before := _BEFORE_PRESENT.fullmatch(units.lower()):
        years_a_unit = 1000 if before[1] == "k" else 1
        return (_PRESENT - np.abs(values.astype(float)) * years_a_unit) * YEAR_SPAN
    elif units.startswith("day as %Y%m%d"):  # CDO's absolute time
        years, rest = np.divmod(values.astype(float), 10_000)
        return np.asarray(years * YEAR_SPAN + (rest // 100 - 1) * MONTH_SPAN + rest % 100 - 1)
    elif values.dtype.kind != "O":
        if is_time and "since" not in units.lower():
            return _bare_positions(values.astype(float), units.lower())
        values = cftime.num2date(values, units, calendar or "standard")
    return np.array([position(when) for when in values])


def _bare_positions(numbers: Floats, units: str) -> Floats:
    """The positions of numbers such as 20010715, 200107 or 2001."""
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
    if not len(twice):
        return None
    return int(order[twice[0]]), int(order[twice[0] + 1])

"""Time axes in any CF calendar.

Dates of different calendars are compared by year, month and day. For that a date becomes a
*position*: the days since year 0, if every month had 31.
"""

import re
from typing import Any, NamedTuple

import numpy as np

from models.state import Floats

MONTH = 31
YEAR = 12 * MONTH


class Timeline(NamedTuple):
    """Layer i holds from position `edges[i]` until `edges[i + 1]`."""

    edges: Floats
    calendar: str | None


def position(date: Any) -> float:
    """The position of a datetime of any calendar."""
    days = date.day - 1 + (date.hour + (date.minute + date.second / 60) / 60) / 24
    return float(date.year * YEAR + (date.month - 1) * MONTH + days)


def spell(place: float) -> str:
    """A position as a date."""
    year, days = divmod(int(place), YEAR)
    return f"{year:04d}-{days // MONTH + 1:02d}-{days % MONTH + 1:02d}"


def timeline_of(axis: Any, bounds: Any) -> Timeline | None:
    """The timeline of a coordinate and its bounds, if any. None if it has no rising dates."""
    attributes = {**axis.encoding, **axis.attrs}
    calendar = attributes.get("calendar", getattr(axis.values.flat[0], "calendar", None))
    calendar = calendar and str(calendar).lower().replace("_days", "_day")
    units = str(attributes.get("units", ""))
    if "since" not in units.lower() and str(axis.name).lower() in ("year", "years"):
        units = "years since 0000-01-01"
    try:
        stamps = _positions(axis.values, units, calendar)
        if bounds is None or bounds.isnull().any():
            edges = _edges_round(stamps)
        else:
            pairs = np.sort(bounds.transpose(*axis.dims, ...).values)
            ends = _positions(pairs.ravel(), units, calendar)
            edges = np.append(ends[::2], ends[-1])
    except (ValueError, TypeError, AttributeError, OverflowError):
        return None
    return Timeline(edges, calendar) if (np.diff(edges) > 0).all() else None


def _positions(values: Any, units: str, calendar: str | None) -> Floats:
    import cftime

    if values.dtype.kind == "M":
        values = values.astype("datetime64[s]").tolist()
    elif long := re.match(r"(month|year)s? since (\d+)-?(\d+)?", units.lower()):
        origin = int(long[2]) * YEAR + (int(long[3] or 1) - 1) * MONTH  # cftime refuses these units
        return origin + values.astype(float) * (MONTH if long[1] == "month" else YEAR)
    elif units.startswith("day as %Y%m%d"):  # CDO's absolute time
        years, rest = np.divmod(values.astype(float), 10_000)
        return np.asarray(years * YEAR + (rest // 100 - 1) * MONTH + rest % 100 - 1)
    elif values.dtype.kind != "O":
        values = cftime.num2date(values, units, calendar or "standard")
    return np.array([position(date) for date in values])


def _edges_round(stamps: Floats) -> Floats:
    """A yearly, monthly or daily layer holds for the period of its stamp; others, where nearest."""
    for period in (YEAR, MONTH, 1):
        number = np.floor(stamps / period)
        # From the last day of a short month, the next day is up to 4 positions on.
        if ((np.diff(number) >= 1) & (np.diff(number) <= (4 if period == 1 else 1))).all():
            return np.append(number, number[-1] + 1) * period
    middles = (stamps[1:] + stamps[:-1]) / 2
    return np.concatenate([[2 * stamps[0] - middles[0]], middles, [2 * stamps[-1] - middles[-1]]])

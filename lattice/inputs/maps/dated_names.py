"""The dates in the names of a series of files, or of bands."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from lattice.errors import LatticeError
from lattice.inputs.maps.dates import (
    MONTH_NAMES,
    MONTH_SPAN,
    YEAR_SPAN,
    Times,
    day_of_year,
    month_named,
    position_of,
    spell,
)
from models.state import Floats

_YEAR = r"([12]\d{3})"
_TWO = r"(\d\d)"
_GAP = r"[-_./ ]"
_WORD = "(?<![a-z])({})(?![a-z])".format("|".join(f"{name}|{name[:3]}" for name in MONTH_NAMES))
#: Takes the groups of a pattern. Gives the position at which a period begins, and its length.
_Reading = Callable[..., tuple[float, float]]


def _day(year: str, month: str, day: str) -> tuple[float, float]:
    return position_of(int(year), int(month), int(day)), 1


def _counted_day(year: str, day: str) -> tuple[float, float]:
    return day_of_year(int(year), int(day)), 1


def _year(year: str, *_: str) -> tuple[float, float]:
    return position_of(int(year)), YEAR_SPAN


def _years(first: str, last: str) -> tuple[float, float]:
    return position_of(int(first)), (int(last) - int(first) + 1) * YEAR_SPAN


def _month(year: str, month: str) -> tuple[float, float]:
    number = int(month) if month.isdigit() else month_named(month)
    return position_of(int(year), number), MONTH_SPAN


def _month_first(month: str, year: str) -> tuple[float, float]:
    return _month(year, month)


def _month_of_any_year(month: str) -> tuple[float, float]:
    return _month("0", month)


#: The forms of a date. The finest come first.
_DATES: dict[str, _Reading] = {
    rf"{_YEAR}{_GAP}{_TWO}{_GAP}{_TWO}": _day,
    rf"{_YEAR}{_TWO}{_TWO}(?:\d\d){{0,3}}": _day,
    rf"{_YEAR}{_GAP}?(?:doy)?(\d{{3}})(?![a-z])": _counted_day,
    rf"{_YEAR}[-_]{_YEAR}": _years,
    rf"{_YEAR}{_GAP}?{_TWO}": _month,
    rf"{_YEAR}{_GAP}?{_WORD}": _month,
    rf"{_TWO}{_GAP}{_YEAR}(?![-_]\d{{4}})": _month_first,
    rf"{_WORD}{_GAP}?{_YEAR}(?![-_]\d{{4}})": _month_first,
    rf"{_YEAR}{_GAP}(\d\d?)": _month,
    _YEAR: _year,
    rf"{_YEAR}/[^/]*(?<!\d){_TWO}": _month,  # in a folder for each year
}
_NAMED_MONTHS: dict[str, _Reading] = {_WORD: _month_of_any_year}
_MONTHS: dict[str, _Reading] = {**_NAMED_MONTHS, r"(\d\d?)": _month_of_any_year}


def times_in_names(names: Sequence[str], of_bands: bool = False) -> Times | None:
    """The times in the part that differs from name to name, if it holds any.

    Twelve months with no year are a climatology. Bands are often just numbered, so theirs must be
    named months.
    """
    with_repeats = None  # the dates of the reading that tells most names apart
    for periods in _readings(names, _DATES):
        begins = periods[:, 0]
        if len(set(begins)) == len(names):
            return Times(begins, np.column_stack([begins, periods.sum(axis=1)]))
        if with_repeats is None or len(set(begins)) > len(set(with_repeats)):
            with_repeats = begins
    if len(names) == 12:
        for periods in _readings(names, _NAMED_MONTHS if of_bands else _MONTHS):
            if len(set(periods[:, 0])) == 12:
                return Times(periods[:, 0] + MONTH_SPAN / 2, seasonal=True)
    if with_repeats is not None:
        date = next(date for date in with_repeats if np.count_nonzero(with_repeats == date) > 1)
        sharing = [names[number] for number in np.flatnonzero(with_repeats == date).tolist()]
        raise LatticeError(
            f"{sharing[0]} and {sharing[1]} are both of {spell(date)}. Leave one out."
        )
    return None


def _readings(names: Sequence[str], patterns: dict[str, _Reading]) -> Iterator[Floats]:
    """Each way in which all names hold a period, as (name, its beginning and its length)."""
    for pattern, read in patterns.items():
        whole = re.compile(rf"(?<!\d)(?={pattern}(?!\d))", re.I)
        for matches in zip(*(whole.finditer(name) for name in names), strict=False):
            same_day = read is _counted_day and len({match[2] for match in matches}) == 1
            period_of = _year if same_day else read
            try:
                periods = np.array([period_of(*match.groups()) for match in matches], float)
            except ValueError:
                continue
            if (periods[:, 1] > 0).all():
                yield _widened(periods)


def _widened(periods: Floats) -> Floats:
    """Days that are all the same day of a month stand for months, and likewise for years.

    So 2001-07-01 and 2002-07-01 are years, and so are bio_12_2001 and bio_12_2002.
    """
    for length in (MONTH_SPAN, YEAR_SPAN):
        if periods[0, 1] < length and len(set(periods[:, 0] % length)) == 1:
            first = periods[:, 0] // length * length
            periods = np.column_stack([first, np.full(len(first), length)])
    return periods

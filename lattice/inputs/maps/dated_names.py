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

_YEAR, _TWO, _GAP = r"([12]\d{3})", r"(\d\d)", r"[-_./ ]"
_WORD = "(?<![a-z])({})(?![a-z])".format("|".join(f"{n}|{n[:3]}" for n in MONTH_NAMES))
_Reading = Callable[..., tuple[float, float]]


def _day(year: str, month: str, day: str) -> tuple[float, float]:
    return position_of(int(year), int(month), int(day)), 1


def _counted_day(year: str, day: str) -> tuple[float, float]:
    return day_of_year(int(year), int(day)), 1


def _year(year: str, *_: str) -> tuple[float, float]:
    return position_of(int(year)), YEAR_SPAN


def _month(year: str, month: str) -> tuple[float, float]:
    return position_of(int(year), int(month) if month.isdigit() else month_named(month)), MONTH_SPAN


#: Each pattern gives a beginning and a length. The finest come first.
_DATES: dict[str, _Reading] = {
    rf"{_YEAR}{_GAP}{_TWO}{_GAP}{_TWO}": _day,
    rf"{_YEAR}{_TWO}{_TWO}(?:\d\d){{0,3}}": _day,
    rf"{_YEAR}{_GAP}?(?:doy)?(\d{{3}})(?![a-z])": _counted_day,
    rf"{_YEAR}[-_]{_YEAR}": lambda a, b: (position_of(int(a)), (int(b) - int(a) + 1) * YEAR_SPAN),
    rf"{_YEAR}{_GAP}?{_TWO}": _month,
    rf"{_YEAR}{_GAP}?{_WORD}": _month,
    rf"{_TWO}{_GAP}{_YEAR}(?![-_]\d{{4}})": lambda month, year: _month(year, month),
    rf"{_WORD}{_GAP}?{_YEAR}(?![-_]\d{{4}})": lambda month, year: _month(year, month),
    rf"{_YEAR}{_GAP}(\d\d?)": _month,
    _YEAR: _year,
    rf"{_YEAR}/[^/]*(?<!\d){_TWO}": _month,  # in a folder for each year
}
_MONTHS: dict[str, _Reading] = {
    own: lambda month: _month("0", month) for own in (_WORD, r"(\d\d?)")
}


def times_in_names(names: Sequence[str], of_bands: bool = False) -> Times | None:
    """By the part that differs from name to name. Twelve months with no year are a climatology.

    Bands are often just numbered, so theirs must be named months.
    """
    repeated = None
    for periods in _readings(names, _DATES):
        first = periods[:, 0]
        if len(set(first)) == len(names):
            return Times(first, np.column_stack([first, periods.sum(axis=1)]))
        if repeated is None or len(set(first)) > len(set(repeated)):
            repeated = first
    patterns = {_WORD: _MONTHS[_WORD]} if of_bands else _MONTHS
    for periods in _readings(names, patterns) if len(names) == 12 else ():
        if len(set(periods[:, 0])) == 12:
            return Times(periods[:, 0] + MONTH_SPAN / 2, seasonal=True)
    if repeated is not None:
        date = next(own for own in repeated if np.count_nonzero(repeated == own) > 1)
        one, other, *_ = (names[number] for number in np.flatnonzero(repeated == date).tolist())
        raise LatticeError(f"{one} and {other} are both of {spell(date)}. Leave one out.")
    return None


def _readings(names: Sequence[str], patterns: dict[str, _Reading]) -> Iterator[Floats]:
    """Each way in which all names hold a period, as (name, its beginning and its length)."""
    for pattern, read in patterns.items():
        whole = re.compile(rf"(?<!\d)(?={pattern}(?!\d))", re.I)
        for matches in zip(*(whole.finditer(name) for name in names), strict=False):
            same_day = read is _counted_day and len({match[2] for match in matches}) == 1
            try:
                periods = np.array(
                    [(_year if same_day else read)(*match.groups()) for match in matches], float
                )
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

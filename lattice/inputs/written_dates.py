"""Dates as people and spreadsheets write them in tables. Each becomes a position."""

import re
from typing import Literal

from lattice.inputs.maps.dates import month_named, position_of, written_position

Order = Literal["day first", "month first"]

_DAY, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<year>\d{4})"
_MONTH_NAME, _GAP = r"(?P<month>[A-Za-z]{3,})", r"[-/.,\s]*"
_TIME = r"(?:[T\s](?P<hour>\d\d?):(?P<minute>\d\d)[\d:.]*)?"
_WITH_MONTH_NAME = [
    re.compile(pattern + _TIME)
    for pattern in (
        rf"(?:{_DAY}{_GAP})?{_MONTH_NAME}{_GAP}{_YEAR}",
        rf"{_MONTH_NAME}{_GAP}{_DAY}[-/.,\s]+{_YEAR}",
        rf"{_YEAR}{_GAP}{_MONTH_NAME}(?:{_GAP}{_DAY})?",
    )
]
_YEAR_LAST = re.compile(rf"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)\2{_YEAR}{_TIME}")


def date_position(text: str, order: Order | None = None) -> float:
    """The position of a date with all of its year. Any other text is a ValueError.

    One such as 04/03/2005 needs its `order`.
    """
    for pattern in _WITH_MONTH_NAME:
        if parts := pattern.fullmatch(text):
            return _position(parts, month_named(parts["month"]), int(parts["day"] or 1))
    if order and (parts := _YEAR_LAST.fullmatch(text)):
        day, month = int(parts["first"]), int(parts["second"])
        if order == "month first":
            day, month = month, day
        return _position(parts, month, day)
    return written_position(re.sub(r"^(\d{4})(\d\d)(\d\d)?$", r"\1-\2-\3", text).removesuffix("-"))


def has_year_last(text: str) -> bool:
    """Whether a text is a date in numbers alone that ends with its year."""
    return bool(_YEAR_LAST.fullmatch(text))


def shown_order(texts: list[str]) -> Order | None:
    """The order that some dates prove, by a day past the 12th. With dots, the day comes first."""
    orders: set[Order] = set()
    for parts in filter(None, map(_YEAR_LAST.fullmatch, texts)):
        if parts["mark"] == "." or int(parts["first"]) > 12:
            orders.add("day first")
        if int(parts["second"]) > 12:
            orders.add("month first")
    return orders.pop() if len(orders) == 1 else None


def declared_order(pattern: str) -> Order | None:
    """The order in a heading's pattern, such as dd/mm/yyyy."""
    orders: dict[str, Order] = {"dmy": "day first", "mdy": "month first"}
    return orders.get("".join(dict.fromkeys(re.findall("[a-z]", pattern.casefold()))))


def _position(parts: re.Match[str], month: int, day: int) -> float:
    hours = int(parts["hour"] or 0) + int(parts["minute"] or 0) / 60
    return position_of(int(parts["year"]), month, day) + hours / 24

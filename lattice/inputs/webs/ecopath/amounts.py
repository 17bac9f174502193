"""The units in the headings of a model's biomasses and catches."""

import re
import unicodedata
from typing import NamedTuple

from lattice.errors import LatticeError
from lattice.inputs.tables import Row, Table
from lattice.inputs.units import factor_to

_NOT_YEARLY = re.compile(
    r"\b(d|h|hr|wk|mo|days?|daily|(hour|week|month|quarter|season)(s|ly|al)?)\b", re.IGNORECASE
)
_YEARLY = re.compile(r"[\s/.*]*(per )?\b(a|an|y|yr|year|annum)(\W*1)?$", re.IGNORECASE)
#: In a fishery a ton is a tonne, which UDUNITS does not know. The power is often garbled.
_TONNES_ON_KM2 = re.compile(r"((t|mt|tonnes?|tons?)\W*km|g\W*m(?![a-z]))(?!\W*3)", re.IGNORECASE)
#: Any other text in a heading's brackets may be a remark, such as a year or a symbol.
_OF_A_MASS = re.compile(r"(?<![A-Za-z])(m?t|kt|[Tt]on(ne)?s?|[kmM]?g|lbs?)(?![a-z])")
_WET = re.compile(r" ?(ww|WW|wet (weight|mass))")
#: A unit at the end of a fleet's name, which may have brackets of its own.
_AFTER_A_FLEET = re.compile(
    r"\s*[(\[]((?:m?t|[Tt]on(?:ne)?s?|[kmM]?g|lbs?)\b[^()]*|%|[^()\[\]]*/ ?(?:k?m|y|a\b).*)[)\]]$"
)


class Heading(NamedTuple):
    """That of a column of amounts."""

    table: Table
    header: Row
    title: str
    unit: str  #: empty if it gives none


def fleet_and_unit(title: str) -> tuple[str, str]:
    """The two parts of 'Trawl (t/km²/year)'. 'Trawl (small)' is a name with no unit."""
    match = _AFTER_A_FLEET.search(title)
    return (title[: match.start()], match[1]) if match else (title, "")


def require_yearly(heading: Heading) -> None:
    """Refuse a rate for any other time."""
    if _NOT_YEARLY.search(heading.unit):
        raise heading.table.fault(heading.header, f"{heading.title!r}: rates must be for a year.")


def unit_factors(headings: list[Heading], notes: list[str]) -> dict[str, float]:
    """What turns the amounts in each of their units into t/km².

    A balance holds in any one unit. So where some cannot be converted, or give no unit, none is.
    """
    for heading in headings:
        require_yearly(heading)
        if "%" in heading.unit:
            raise heading.table.fault(heading.header, f"{heading.title!r} must be in t/km².")
    stated = {heading.unit: heading for heading in headings if heading.unit}
    factors = {unit: factor for unit in stated if (factor := _factor(unit))}
    if all(heading.unit in factors for heading in headings):
        return factors
    masses = {unit: heading for unit, heading in stated.items() if _OF_A_MASS.search(unit)}
    by_size = {factors.get(unit) or _per_area(unit): heading for unit, heading in masses.items()}
    if len(by_size) > 1:
        one, other, *_ = by_size.values()
        raise LatticeError(
            f"{one.table.path} has {one.title!r}, and {other.table.path.name} {other.title!r}. "
            "Give all amounts in one unit, or head each with a mass on an area, such as t/km²."
        )
    for unit, heading in stated.items():
        if factors.get(unit) != 1:
            notes.append(
                f"{heading.table.path.name}: amounts in {unit!r} are taken for t/km², and not "
                "converted. They are if each heading of an amount has a mass on an area."
            )
    return {heading.unit: 1.0 for heading in headings}


def _per_area(unit: str) -> str:
    """A unit without its 'a year' or 'wet weight', in plain characters."""
    plain = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("·", " ")
    return _YEARLY.sub("", _WET.sub("", plain)).replace("^", "")


def _factor(unit: str) -> float | None:
    per_area = _per_area(unit)
    if _TONNES_ON_KM2.match(per_area):
        return 1.0
    factor = factor_to("t km-2", re.sub(r"^(Mg|mt|tons?)\b", "t", per_area))
    return factor and float(f"{factor:.12g}")

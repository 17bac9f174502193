"""What a survey's values are, by their heading and their unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from lattice.errors import LatticeError
from lattice.inputs.text import likeness
from lattice.inputs.units import factor_to

#: The kind of a column whose heading is a species or a year, and so does not say what it holds.
UNNAMED = "unnamed"
#: That of a heading which says that it holds counts. It is an `amount`, which no unit makes a mass.
COUNT = "count"
_OF_COUNTS = re.compile(r"|#|n|nos?|ind|(number|count|individual|head|animal)s?")
_OF_LOGARITHMS = re.compile(r"\b(log|ln)(?![a-z])", re.IGNORECASE)
_UNIT_OF_KIND = {"tonnes": "t", "density": "t km-2"}


class Measure(NamedTuple):
    """What a table says of a value."""

    kind: str  #: that its heading names
    unit: str  #: which may be empty


@lru_cache(1000)  # since each row may have a unit
def kind_of(measure: Measure) -> str:
    """The kind of a value. A unit decides it, where the heading leaves that open."""
    if measure.kind == COUNT:
        return "amount"
    if not measure.unit or measure.kind in ("index", *_UNIT_OF_KIND):
        return measure.kind
    for kind, unit in _UNIT_OF_KIND.items():
        if not _is_count(measure.unit) and factor_to(unit, measure.unit):
            return kind
    return "amount" if measure.kind == UNNAMED else measure.kind


@lru_cache(1000)
def factor_of(kind: str, unit: str, runs_hold_masses: bool) -> float:
    """What brings a value of some kind from a unit into that of the runs."""
    if not unit:
        return 1.0
    if kind == "index":
        if _OF_LOGARITHMS.search(unit):
            raise LatticeError(f"the unit {unit!r} is of logarithms. Give the values themselves.")
        return 1.0
    if kind not in _UNIT_OF_KIND and _is_count(unit):
        return 1.0
    is_convertible = kind == "tonnes" or (kind == "density" and runs_hold_masses)
    if is_convertible and (factor := factor_to(_UNIT_OF_KIND[kind], unit)):
        return factor
    raise LatticeError(
        f"the unit {unit!r} cannot be converted to that of the runs. Give plain counts, or masses "
        "in a unit such as kg, t, 1000 t or kg/ha. For values that are only in proportion to the "
        "abundance, head the column `index`."
    )


def is_unit(text: str) -> bool:
    """Whether a text is a unit of counts, of masses or of masses on an area."""
    return bool(text) and (_is_count(text) or is_mass(text))


def is_mass(unit: str) -> bool:
    """Whether a unit is one of masses, or of masses on an area."""
    return kind_of(Measure(UNNAMED, unit)) in _UNIT_OF_KIND


def _is_count(unit: str) -> bool:
    return bool(_OF_COUNTS.fullmatch(likeness(unit)))

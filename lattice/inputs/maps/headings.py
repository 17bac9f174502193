"""The units with which the headings of tables of places may end."""

import re
from collections.abc import Iterable

from lattice.inputs.tables import name_and_unit

#: Those that leave a longitude or a latitude what it is, and likewise an easting or a northing.
OF_DEGREES = ("deg", "degrees", "dd", "decimal degrees", "WGS84")
OF_PLANES = ("m", "metres", "meters")
#: A unit that has no closing brackets to mark it, as in `F per day` or `biomass_kg_ha`.
_UNIT_WITHIN = re.compile(
    r"[(\[](?P<bracketed>[^)\]]+)[)\]]"
    r"|(?<=[\s_.,])(?P<rest>(per|[km]?g|t|tonnes|lbs?|kelvin)(?![^\W_]).*)"
    r"|(?P<slash>/(d|day|week|month|ha|k?m[2²])\b.*)",
    re.IGNORECASE,
)


def heading_unit(title: str, cells: Iterable[str]) -> str:
    """The unit of a column's numbers. A cell such as 50% is read as 0.5, and needs none."""
    _, unit = name_and_unit(title)
    if not unit and (within := _UNIT_WITHIN.search(title)):
        unit = within["bracketed"] or within["rest"] or within["slash"]
    return "" if unit and any(cell.endswith("%") for cell in cells) else unit


def with_units(headings: list[str], units: Iterable[str]) -> list[str]:
    """Some headings, and then each with each of some units."""
    return headings + [f"{title} ({unit})" for unit in units for title in headings]

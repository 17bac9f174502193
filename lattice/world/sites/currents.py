"""A current's two fields, in m/s whatever unit their files declare."""

import re
from collections.abc import Mapping

from lattice.errors import LatticeError
from lattice.scenario.field_forms import FromFile, SiteField
from lattice.world.fields.field import Bounds
from lattice.world.fields.reader import FieldReader
from lattice.world.reading.sources import source_name
from models.context import YEAR_SECONDS
from models.state import Floats

#: The name of each field, by its key.
CURRENTS = {f"landscape.current.{way}": f"current_{way}" for way in ("east", "north")}
CURRENT_BOUNDS = Bounds(
    -150, 150, advice="A current is in m/s; for cm/s, set scale = 0.01.", everywhere=True
)

_METRES = {
    "m|met(?:er|re)s?": 1,
    "cm|centimet(?:er|re)s?": 0.01,
    "mm": 0.001,
    "km|kilomet(?:er|re)s?": 1000,
}
_SECONDS = {"s|sec|seconds?": 1, "h|hr|hours?": 3600, "d|days?": 86400, "yr|years?": YEAR_SECONDS}
_KNOT = 1852 / 3600


def current_in(fields: Mapping[str, Floats]) -> tuple[Floats, Floats] | None:
    """The current to the east and to the north, if the landscape has one."""
    east, north = CURRENTS.values()
    return (fields[east], fields[north]) if east in fields else None


def in_metres_a_second(key: str, form: SiteField, reader: FieldReader) -> SiteField:
    """A file's own unit is converted, unless the user has set a `scale`, which then does that."""
    if not isinstance(form, FromFile) or reader.sources.features(form) is not None:
        return form
    if not (unit := reader.sources.open(form).units.strip()):
        return form
    factor, name = _factor(unit), source_name(form)
    if factor == 1:
        return form
    if "scale" in form.model_fields_set:
        if factor and abs(abs(form.scale) / factor - 1) > 0.01:
            reader.notes.append(
                f"{key}: {name} is in {unit}, which scale = {factor:.6g} turns into m/s. "
                f"Your scale = {form.scale:g} is used in its place."
            )
        return form
    if factor is None:
        raise LatticeError(
            f"{name} is in {unit!r}, and a current is in m/s. Set `scale` to convert it, or to 1."
        )
    reader.notes.append(f"{key}: {name} was converted from {unit} to m/s.")
    return form.model_copy(update={"scale": factor})


def _factor(unit: str) -> float | None:
    """The m/s in a unit such as cm s-1, km/h or knots."""
    unit = unit.casefold().replace("⁻¹", "-1")
    if re.fullmatch(r"knots?|kts?|kn", unit):
        return _KNOT
    for length, metres in _METRES.items():
        for time, seconds in _SECONDS.items():
            per = rf"(?: ?/ ?|[ _]per[ _])(?:{time})|[ .*·_]?(?:{time})(?:\^|\*\*)?-1"
            if re.fullmatch(rf"(?:{length})(?:{per})", unit):
                return metres / seconds
    return None

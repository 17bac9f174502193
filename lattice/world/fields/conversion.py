"""A field's values in the unit that it needs, whatever unit its source declares.

Whoever sets `scale`, `offset`, `times` or `classes` may have converted, and keeps those numbers.
"""

import math
from dataclasses import replace

import numpy as np

from lattice.errors import LatticeError
from lattice.inputs.units import COUNT, SHARE, UNCHANGED, Conversion, conversion_to, is_blank
from lattice.scenario.field_forms import FromFile, Points, Series
from lattice.world.fields.field import Field, Measure
from lattice.world.reading.sources import source_name

FRACTION = Measure("shares from 0 to 1", (SHARE,), possible=(0, 1))
#: That of a `times`, which may be meant to carry the unit.
FACTOR = Measure("plain numbers")
_AS_IT_IS = "Set `scale` to convert it, or to 1."


def convert(key: str, field: Field, notes: list[str]) -> None:
    """Bring a field that has not been read yet to the unit of its bounds, or say why it is not."""
    form, measure, unit = field.form, field.bounds.measure, field.declared.unit
    if measure is None or not unit or not isinstance(form, FromFile | Points | Series):
        return
    if field.declared.is_heading:
        measure = measure._replace(strict_for="")
    if getattr(form, "classes", None) or (is_blank(unit) and not measure.strict_for):
        return
    if form.per_km2:
        measure = measure.per_km2
    conversion = _conversion(measure, unit)
    if conversion == UNCHANGED:
        return
    name = source_name(form)
    said = f"{key}: {name} is in {field.declared.in_words or unit}"
    by_hand = _by_hand(form, measure)
    if by_hand:
        given = Conversion(form.scale, getattr(form, "offset", 0.0))
        if conversion and not _agree(given, conversion):
            notes.append(
                f"{said}, which {_as_keys(conversion)} turns into {measure.name}. "
                f"Your {by_hand} is used in its place."
            )
    elif conversion is None and measure.strict_for:
        raise LatticeError(
            f"{name} is in {unit!r}, and {measure.strict_for} is in {measure.name}. {_AS_IT_IS}"
        )
    elif conversion is None:
        notes.append(
            f"{said}, and its numbers were taken as {measure.name}. {_remedy(measure, unit)}"
        )
    elif doubt := _doubt(field, measure, conversion):
        notes.append(
            f"{said} by its own account, but {doubt}. So its numbers were taken as {measure.name}. "
            f"To convert them, set {_as_keys(conversion)}. If they are right, set scale = 1."
        )
    else:
        notes.append(
            f"{key}: {name} was converted from {field.declared.in_words} to {measure.name}."
        )
        _apply(conversion, field)


def _conversion(measure: Measure, unit: str) -> Conversion | None:
    return next(filter(None, (conversion_to(symbol, unit) for symbol in measure.symbols)), None)


def _by_hand(form: FromFile | Points | Series, measure: Measure) -> str:
    """The keys with which the user may have converted, as they are written."""
    keys = ("scale",) if measure.strict_for else ("scale", "offset")
    given = [f"{key} = {getattr(form, key):g}" for key in keys if key in form.model_fields_set]
    return " with ".join(given)


def _agree(given: Conversion, due: Conversion) -> bool:
    """Whether the user's keys do the conversion, or all but. A sign may have been turned too."""
    is_scaled = math.isclose(abs(given.scale), due.scale, rel_tol=0.01)
    return is_scaled and (not due.offset or math.isclose(given.offset, due.offset, rel_tol=0.01))


def _as_keys(conversion: Conversion) -> str:
    keys = zip(conversion._fields, conversion, UNCHANGED, strict=True)
    return " with ".join(f"{key} = {value:.6g}" for key, value, idle in keys if value != idle)


def _remedy(measure: Measure, unit: str) -> str:
    density = _conversion(measure.per_km2, unit) if COUNT in measure.symbols else None
    return "For a density, set per_km2 = true." if density else _AS_IT_IS


def _doubt(field: Field, measure: Measure, conversion: Conversion) -> str:
    """Why the values may have been converted already. xarray and CDO keep the old unit then."""
    if measure.strict_for:
        return ""
    if measure.possible:
        low, high = measure.possible
        _, most = replace(field).extremes()
        greatest = np.fmax.reduce(most, None)
        if greatest > high and field.form.times is None:
            return ""  # as they are, they would be refused
        is_too_low = greatest * conversion.scale + conversion.offset < low
        if greatest <= high and (is_too_low or measure == FRACTION):
            return f"has no value above {high:g}"
    if field.form.times is not None:
        return "its `times` may convert it"
    if getattr(field.form, "other", None):
        return "its `other` may be in either unit"
    if field.declared.is_in_memory:
        return "an array keeps its unit when it is computed with"
    return ""


def _apply(conversion: Conversion, field: Field) -> None:
    """Resampling gives the same before a conversion and after it, and after it is less work."""
    read, offset = field.read, getattr(field.form, "offset", 0.0)
    field.read = lambda layer: (
        (read(layer) - offset) * conversion.scale + conversion.offset + offset
    )
    field.declared = field.declared._replace(unit="")

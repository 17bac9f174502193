"""The habitat's axes beside the niches on them. Only the user knows whether they have one unit."""

from collections.abc import Iterator, Mapping

import numpy as np

from lattice.errors import some
from lattice.inputs.units import CELSIUS, temperature_scale
from lattice.scenario.explain import key_path
from lattice.world.community.niches import ENVIRONMENT
from lattice.world.fields.field import Field
from lattice.world.reading.sources import source_name
from lattice.world.world import World
from models.state import Floats

#: A bell curve is under 10⁻⁵ beyond so many tolerances.
_TOLERANCES_REACHED = 5
_COLDEST_KELVIN = 150  # on Earth. A map of less has been converted, and has kept its unit
#: An optimum, an optimum and a tolerance, or the four corners of a range.
Shape = tuple[float, ...]


def note_axes(world: World) -> Iterator[str]:
    """Show each axis that declares a unit, or that some niche misses wholly, with its niches."""
    for axis, niches in _niches_by_axis(world).items():
        field = world.fields.by_name[axis][None]
        unit = _unit(field)
        low, high = _span([field.at(0)], world)
        is_shown = bool(unit) and temperature_scale(field.declared.unit) != CELSIUS
        if field.changes and (is_shown or _missing(niches, low, high)):
            low, high = _span([*field.extremes(), field.at(world.scenario.steps)], world)
        missing = _missing(niches, low, high)
        if not (is_shown or missing):
            continue
        key = key_path(("landscape", axis) if axis == ENVIRONMENT else ("landscape", "axes", axis))
        said = f"{key}: {source_name(field.form)} runs from {low:.4g} to {high:.4g}"
        said += f", in {unit}." if unit else "."
        listed = some([f"{name} ({_spelt(niches[name])})" for name in missing or niches], 4)
        if missing:
            said += f" No site is within the niche of {listed}. Check that they have one unit."
        else:
            said += f" That is taken as the unit of the niche of {listed}."
        if unit and temperature_scale(field.declared.unit) == "K" and low > _COLDEST_KELVIN:
            said += " For °C, set offset = -273.15."
        yield said


def _niches_by_axis(world: World) -> dict[str, dict[str, Shape]]:
    """Each species' niche on each axis. An optimum with no tolerance may steer movement."""
    by_axis: dict[str, dict[str, Shape]] = {}
    for (name, optimum), niche in zip(world.web.nodes(data="optimum"), world.niches, strict=True):
        if optimum is not None and ENVIRONMENT in world.fields.by_name:
            by_axis.setdefault(ENVIRONMENT, {})[name] = (optimum,)
        for term in niche.terms:
            by_axis.setdefault(term.axis, {})[name] = term.shape
    return by_axis


def _unit(field: Field) -> str:
    """That of the source, unless the user has made something else of its values."""
    if field.form.model_fields_set & {"scale", "offset", "classes", "times"}:
        return ""
    return field.declared.in_words


def _span(maps: list[Floats], world: World) -> tuple[float, float]:
    values = np.array([cells[world.landscape.inside] for cells in maps])
    return float(values.min()), float(values.max())


def _missing(niches: Mapping[str, Shape], low: float, high: float) -> list[str]:
    """The species whose niches lie wholly below or above some values."""
    reaches = {name: _reach(shape) for name, shape in niches.items()}
    return [name for name, (least, most) in reaches.items() if most < low or least > high]


def _reach(shape: Shape) -> tuple[float, float]:
    if len(shape) == 1:
        return -np.inf, np.inf
    if len(shape) == 2:
        optimum, tolerance = shape
        return optimum - _TOLERANCES_REACHED * tolerance, optimum + _TOLERANCES_REACHED * tolerance
    return shape[0], shape[-1]


def _spelt(shape: Shape) -> str:
    if len(shape) > 2:
        return f"{shape[0]:g} to {shape[-1]:g}"
    return " ± ".join(f"{number:g}" for number in shape)

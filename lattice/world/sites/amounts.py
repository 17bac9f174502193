"""Fields of abundance, for starts and for what is added later."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lattice.errors import LatticeError, counted
from lattice.inputs.units import COUNT
from lattice.limits import MAX_COUNT, MAX_REAL, MAX_WHOLE
from lattice.scenario.field_forms import Gradient, SiteField, grows_with_area
from lattice.space.landscape import Landscape
from lattice.world.fields.field import Bounds, Kind, Measure, random_for, written_numbers
from lattice.world.fields.reader import FieldReader
from lattice.world.reading.sources import has_source
from lattice.world.rules.zones import Units, Zone, shared_units
from models.state import Floats


def abundance_bounds(units: Units) -> Bounds:
    """What a start or a capacity may be."""
    most = MAX_REAL if units.scale == 1 else MAX_WHOLE / units.scale
    if units.whole:
        most = MAX_COUNT
    return Bounds(0, most, whole=units.counted, measure=_measure(units))


def _measure(units: Units) -> Measure:
    if units.counted:
        return Measure(units.name, (COUNT,))
    return Measure(units.name, (units.symbol,) if units.per_area else ())


def amount_bounds(units: Units) -> Bounds:
    """What a start, a release or a quota may be. Resampling must neither lose nor gain any."""
    kind: Kind = "count" if units.counted else "density"
    return replace(abundance_bounds(units), kind=kind, blank_is_zero=True)


def refuse_double_density(form: SiteField, units: Units) -> None:
    """`per_km2` would multiply a density by its site's area."""
    if grows_with_area(form) and units.per_area:
        raise LatticeError(f"amounts are in {units.name} already. Leave out `per_km2`.")


def read_amounts(
    key: str,
    form: SiteField,
    zones: Sequence[Zone],
    landscape: Landscape,
    reader: FieldReader,
    stream: str = "",
    species: str | None = None,
) -> Floats:
    """A field of abundances at each site, in the state's unit. NoData is 0."""
    units = shared_units([zone.model for zone in zones])
    refuse_double_density(form, units)
    field = reader.read_fixed(stream or key, form, amount_bounds(units), landscape.inside, species)
    values = field.at(0)[landscape.inside]
    of_points = field.gathered and not getattr(form, "resample", None)
    if of_points and units.per_area and not getattr(form, "over_area", False):
        reader.notes.append(
            f"{key}: each amount was added to its cell as {units.name}. For tonnes, write "
            "{ points = ..., over_area = true }."
        )
    if units.whole and not isinstance(form, Gradient):
        _require_whole(written_numbers(form))
    if empty := np.count_nonzero(np.isnan(values)):
        reader.notes.append(f"{key}: NoData starts at 0, at {counted(empty, 'site')}.")
    values = np.nan_to_num(values)
    fractions = units.whole and not (grows_with_area(form) or field.gathered) and (values % 1).any()
    if fractions and any(has_source(part.form) for part in field.parts):
        reader.notes.append(f"{key}: fractions were rounded to whole individuals.")
    values *= units.scale
    whole_zones = [zone for zone in zones if zone.model.is_whole]
    if not (whole_zones and (grows_with_area(form) or field.gathered)):
        return values
    reader.drawn.add(stream or key)
    random = random_for(reader.seed, f"rounding of {stream or key}")
    for sites in (zone.sites for zone in whole_zones):
        if grows_with_area(form):  # rounded at random, or rare species vanish from small cells
            values[sites] = np.floor(values[sites] + random.random(len(sites)))
        else:
            values[sites] = _rounded_together(values[sites], random)
    return values


def _require_whole(counts: list[float]) -> None:
    for count in counts:
        if count % 1:
            raise LatticeError(
                f"{count:g} is not a whole number of individuals. "
                'Round it, or use scheme = "mean-field".'
            )


def _rounded_together(values: Floats, random: np.random.Generator) -> Floats:
    """Each is rounded up with the chance of its fraction, and a whole sum stays what it is."""
    whole = np.floor(values + 1e-9)
    order = random.permutation(np.flatnonzero(values - whole > 1e-9))
    passed = np.floor(np.cumsum((values - whole)[order]) + random.uniform(1e-6, 1 - 1e-6))
    whole[order] += np.diff(passed, prepend=0)
    return whole


def fit_to_zones(values: Floats, species: int, zones: Sequence[Zone]) -> None:
    """Round one species' abundances where they are whole, and clear them where it cannot live."""
    for zone in zones:
        sites = slice(None) if len(zones) == 1 else zone.sites
        if species not in zone.species:
            values[sites] = 0
        elif zone.model.is_whole:
            values[sites] = np.rint(values[sites])

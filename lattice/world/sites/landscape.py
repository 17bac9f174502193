"""The fields that hold through a run, and the sites at which they all have data."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice.errors import Findings, LatticeError, counted
from lattice.inputs.units import CELSIUS, SHARE
from lattice.limits import MAX_REAL
from lattice.scenario.explain import key_path
from lattice.scenario.field_forms import Constant, FromFile, SiteField
from lattice.scenario.schema import Scenario, zone_models
from lattice.space.grid import Grid
from lattice.space.landscape import Landscape
from lattice.space.network import Network
from lattice.world.fields.conversion import FRACTION
from lattice.world.fields.field import (
    Bounds,
    Field,
    Measure,
    refuse_area,
    require_within,
    written_numbers,
)
from lattice.world.fields.reader import FieldReader
from lattice.world.reading.sources import source_name
from lattice.world.rules.zones import shared_units, zone_key
from lattice.world.sites.amounts import abundance_bounds
from lattice.world.sites.currents import CURRENT_BOUNDS, CURRENTS, turned_currents
from models.contracts.needs import FieldKey
from models.state import Floats

_SHARED = ("capacity", "connectivity", "environment")
_AXIS = Bounds(-MAX_REAL, MAX_REAL, everywhere=True)
_TEMPERATURE = Bounds(
    -100.0,
    100.0,
    advice="This model takes °C; for kelvin, set offset = -273.15.",
    everywhere=True,
    measure=Measure("°C", (CELSIUS,), possible=(-100, 100)),
)


@dataclass(frozen=True)
class SiteFields:
    """The landscape's fields and the rules' own, at each site and in any step."""

    landscape: Landscape
    zone_of_site: NDArray[np.int8]
    #: One field for all sites under the key None, or one for each zone that reads it.
    by_name: Mapping[str, Mapping[int | None, Field]]
    by_key: Mapping[str, Field]  #: the fields as the scenario gives them, by their keys

    def __iter__(self) -> Iterator[str]:
        return iter(self.by_name)

    def changes(self, name: str) -> bool:
        """Whether a field may differ from step to step."""
        return any(field.changes for field in self.by_name[name].values())

    def version(self, name: str, step: int) -> Hashable:
        """Something that differs between two steps if the field's values may."""
        return tuple(field.version(step) for field in self.by_name[name].values())

    def at(self, name: str, step: int) -> Floats:
        """A field's value at each site. It is NaN in a zone whose rule has no such field."""
        values = np.full(self.landscape.sites, np.nan)
        for zone, field in self.by_name[name].items():
            sites = slice(None) if zone is None else self.zone_of_site == zone
            values[sites] = field.at(step)[self.landscape.inside][sites]
        return values

    def in_step(self, step: int) -> Mapping[str, Floats]:
        """Every field in a step, or before the first. Each is read when it is asked for."""
        return _InStep(self, step)


@dataclass(frozen=True, eq=False)
class _InStep(Mapping[str, Floats]):
    fields: SiteFields
    step: int

    def __getitem__(self, name: str) -> Floats:
        return self.fields.at(name, self.step)

    def __iter__(self) -> Iterator[str]:
        return iter(self.fields)

    def __len__(self) -> int:
        return len(self.fields.by_name)


def landscape_forms(scenario: Scenario) -> Iterator[tuple[str, SiteField]]:
    """The key and the value of each field that shapes the landscape."""
    for name in ("mask", *_SHARED):
        if (form := getattr(scenario.landscape, name)) is not None:
            yield f"landscape.{name}", form
    for axis, form in (scenario.landscape.axes or {}).items():
        yield _axis_key(axis), form
    for way, form in scenario.landscape.current or ():
        yield f"landscape.current.{way}", form
    for number, model in enumerate(zone_models(scenario)):
        for field_key in model.field_keys.values():
            yield _model_key(number, field_key), _as_form(field_key.value)


def _axis_key(axis: str) -> str:
    return key_path(("landscape", "axes", axis))


def _model_key(zone: int, field_key: FieldKey) -> str:
    return zone_key(zone, key_path(("model", *field_key.path)))


def _axes(scenario: Scenario) -> dict[str, str]:
    """The name of each axis, by its key."""
    return {_axis_key(axis): axis for axis in scenario.landscape.axes or ()}


def _as_form(value: Any) -> Any:
    return Constant(value=value) if isinstance(value, int | float) else value


def _bounds(scenario: Scenario) -> dict[str, Bounds]:
    """What each field that the scenario may have can hold, by its key."""
    models = zone_models(scenario)
    has_temperature = any(model.reads_temperature for model in models)
    bounds = {
        "landscape.mask": Bounds(-MAX_REAL, MAX_REAL, kind="class"),
        "landscape.capacity": abundance_bounds(shared_units(models)),
        "landscape.connectivity": Bounds(0, 1, kind="passage", measure=FRACTION),
        "landscape.environment": _TEMPERATURE if has_temperature else _AXIS,
    }
    for number, model in enumerate(models):
        for field_key in model.field_keys.values():
            name = "relative numbers" if field_key.unit == SHARE else field_key.unit
            measure = Measure(name, (field_key.unit,))
            bounds[_model_key(number, field_key)] = Bounds(0, MAX_REAL, measure=measure)
    return bounds | dict.fromkeys(CURRENTS, CURRENT_BOUNDS) | dict.fromkeys(_axes(scenario), _AXIS)


def check_written_bounds(scenario: Scenario, findings: Findings) -> None:
    """What can be said of the fields when there is no space to read them in."""
    bounds = _bounds(scenario)
    for key, form in landscape_forms(scenario):
        with findings.about(key):
            for value in written_numbers(form):
                require_within(bounds[key], value)


def read_site_fields(
    scenario: Scenario, reader: FieldReader, outlines: Mapping[str, Field], findings: Findings
) -> SiteFields:
    """Read every layer that the run will use, one at a time. A faulty field is left out.

    The `outlines`, which are by key, do nothing but remove the sites where they have no data.
    """
    inside = np.ones(reader.space.shape, bool)
    by_key: dict[str, Field] = {}
    extremes, bounds = {}, _bounds(scenario)
    for key, form in _forms_with_defaults(scenario, reader.space).items():
        with findings.about(key):
            field = _read(key, form, bounds[key], reader)
            if key == "landscape.mask" or not written_numbers(field.form):
                extremes[key] = field.extremes()
                _remove_sites(inside, key, field, extremes[key][0], findings.notes)
            by_key[key] = field
    for key, field in outlines.items():
        with findings.about(key):
            _remove_sites(inside, key, field, field.at(0), findings.notes)
    if not inside.any():
        findings.faults.append("landscape: no cell has data in every raster, so no site is left.")
    for key, field in by_key.items():
        if key in extremes:
            with findings.about(key):
                field.require_bounds(extremes[key], inside)
        _note_clipping(key, field, inside, scenario.steps, findings.notes)
    by_key.pop("landscape.mask", None)
    by_name = _by_name(scenario, by_key, findings)
    with findings.about("landscape.current"):
        by_name |= {name: {None: field} for name, field in turned_currents(by_key, reader).items()}
    settings = scenario.landscape
    landscape = Landscape(reader.space, inside, settings.neighbours, settings.boundary)
    return SiteFields(landscape, _zone_of_site(scenario, reader, inside, findings), by_name, by_key)


def read_site_field(
    scenario: Scenario, inside: NDArray[np.bool_], key: str, form: SiteField, reader: FieldReader
) -> Field:
    """One of the `separate_keys` again, with other numbers or another seed."""
    field = _read(key, form, _bounds(scenario)[key], reader)
    if not written_numbers(form):
        field.require_bounds(field.extremes(), inside)
    return field


def separate_keys(scenario: Scenario) -> set[str]:
    """The keys of those fields from which neither the sites nor another field are made."""
    return set(_bounds(scenario)) - {"landscape.mask", *CURRENTS}


def _forms_with_defaults(scenario: Scenario, space: Grid | Network) -> dict[str, SiteField]:
    """By key. What the scenario leaves out may come from a column of the patches."""
    forms, models = dict(landscape_forms(scenario)), zone_models(scenario)
    columns = space.columns if isinstance(space, Network) else {}

    def from_column(name: str) -> FromFile:
        if isinstance(space, Network) and name in space.with_units:  # which reading it heeds
            return FromFile(file=scenario.landscape.sites, variable=name)
        return FromFile(file=columns[name])

    for name in _SHARED:
        if name in columns:
            forms.setdefault(f"landscape.{name}", from_column(name))
    for number, model in enumerate(models):
        for name, field_key in model.field_keys.items():
            if field_key.in_patch_table and name in columns and name not in model.model_fields_set:
                forms[_model_key(number, field_key)] = from_column(name)
    capacity = shared_units(models).lead.default_capacity
    forms.setdefault("landscape.capacity", Constant(value=capacity))
    forms.setdefault("landscape.connectivity", Constant(value=1))
    return forms


def _read(key: str, form: SiteField, bounds: Bounds, reader: FieldReader) -> Field:
    name = key.rpartition(".")[2]
    if name != "capacity":
        refuse_area(form)
    if key in CURRENTS or key == "landscape.mask":
        return reader.read(key, form, bounds, stream=name)
    # Zones that inherit a draw share it.
    return reader.read(key, form, bounds, stream=key.partition("model.")[2])


def _by_name(
    scenario: Scenario, by_key: Mapping[str, Field], findings: Findings
) -> dict[str, dict[int | None, Field]]:
    """The fields as `SiteFields.by_name` has them."""
    names = {f"landscape.{name}": name for name in _SHARED} | _axes(scenario) | CURRENTS
    by_name: dict[str, dict[int | None, Field]] = {
        name: {None: by_key[key]} for key, name in names.items() if key in by_key
    }
    for number, model in enumerate(zone_models(scenario)):
        for name, field_key in model.field_keys.items():
            key = _model_key(number, field_key)
            if key in by_key:
                by_name.setdefault(name, {})[number] = by_key[key]
                if field_key.is_fixed and by_key[key].changes:
                    findings.faults.append(f"{key} cannot change in time. Give it one layer.")
    return by_name


def _remove_sites(
    inside: NDArray[np.bool_], key: str, field: Field, least: Floats, notes: list[str]
) -> None:
    empty = np.isnan(least)
    name = " times ".join(source_name(part.form) for part in field.parts)
    cause = f"NoData in {name}"
    if key == "landscape.mask":
        if field.changes:
            raise LatticeError("a mask cannot change in time. Let the capacity do so.")
        empty, cause = empty | (least == 0), name
    if empty.all():
        raise LatticeError(f"{name} holds nothing but NoData where the landscape lies.")
    if count := np.count_nonzero(empty):
        before = count - np.count_nonzero(empty & inside)
        already = f" ({before:,} already removed)" if before else ""
        notes.append(f"{key}: {cause} removes {counted(count, 'site')}{already}.")
        inside &= ~empty


def _note_clipping(
    key: str, field: Field, inside: NDArray[np.bool_], steps: int, notes: list[str]
) -> None:
    end = field.bounds.high if field.form.trend > 0 else field.bounds.low
    if field.form.trend and (field.at(steps)[inside] == end).any():
        notes.append(f"{key}: the trend stops where it reaches {end:g}.")


def _zone_of_site(
    scenario: Scenario, reader: FieldReader, inside: NDArray[np.bool_], findings: Findings
) -> NDArray[np.int8]:
    zone_of_site = np.zeros(np.count_nonzero(inside), np.int8)
    for number, zone in enumerate(scenario.zones, start=1):
        key = zone_key(number, "where")
        with findings.about(key):
            covered = reader.read_region(key, zone.where, inside)
            if not covered.any():
                findings.notes.append(f"{key} covers no site.")
            if overlap := np.count_nonzero(zone_of_site[covered]):
                findings.notes.append(f"{key} takes {counted(overlap, 'site')} from earlier zones.")
            zone_of_site[covered] = number
    return zone_of_site

"""Brings a field of any form into the landscape's space."""

import dataclasses
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError
from lattice.inputs.maps.networks import by_site
from lattice.inputs.maps.raster import Declared
from lattice.inputs.series import course_from_keys, read_course
from lattice.scenario.digests import digest_of
from lattice.scenario.field_forms import (
    BySite,
    Constant,
    FromFile,
    Gradient,
    Points,
    Series,
    SiteField,
    Uniform,
    with_factors,
)
from lattice.space.grid import Grid
from lattice.space.ground import areas_of
from lattice.space.network import Network
from lattice.world.clock import Clock
from lattice.world.fields.conversion import FACTOR, convert
from lattice.world.fields.field import Bounds, Field, random_for, require_within, written_numbers
from lattice.world.fields.from_features import feature_field, takes_features
from lattice.world.fields.from_rasters import lists_sites, raster_field, site_values
from lattice.world.fields.schedules import series_schedule
from lattice.world.reading.sources import Sources, naming_source, source_name
from models.state import Floats

_ANYTHING = Bounds(-np.inf, np.inf)


def draws_whole_numbers(form: Uniform, whole: bool) -> bool:
    """Whether it does so, in a field whose bounds are or are not `whole`."""
    low, high = form.uniform
    return whole and low.is_integer() and high.is_integer() and high - low < 2**53


@dataclass
class FieldReader:
    """`key` names a field in notes, and its stream of random numbers.

    A field that is of one `species` takes that one's rows from a table that has several.
    """

    sources: Sources
    space: Grid | Network
    clock: Clock
    steps: int
    seed: int
    notes: list[str]
    #: By key, of the files and arrays that were read once. None saves working any out.
    digests: dict[str, str] | None = None
    drawn: set[str] = dataclasses.field(default_factory=set)  #: the keys that depend on the seed

    def for_seed(self, seed: int) -> "FieldReader":
        """A reader for another member of a batch, which keeps no notes and no digests."""
        return FieldReader(self.sources, self.space, self.clock, self.steps, seed, [])

    def read(
        self,
        key: str,
        form: SiteField,
        bounds: Bounds,
        species: str | None = None,
        stream: str = "",
    ) -> Field:
        """A field that may change in time. A `stream` of random numbers replaces that of `key`."""
        stream = stream or key
        if isinstance(form, Uniform):
            self.drawn.add(key.partition(".times")[0])
        for value in written_numbers(form):
            require_within(bounds, value)
        bare_bounds = replace(bounds, kind="density") if form.per_km2 else bounds
        field = self._bare(key, form, bare_bounds, species, stream)
        field.bounds, field.steps = bounds, self.steps
        convert(key, field, self.notes)
        if self.digests is not None and isinstance(form, FromFile | Points):
            field.digests = {}
        if form.per_km2:
            areas, density = areas_of(self.space), field.read
            field.read = lambda layer: density(layer) * areas
        if form.times is not None:
            kind = bounds.kind if bounds.kind in ("class", "passage") else "level"
            meaning = replace(_ANYTHING, kind=kind, blank_is_zero=bounds.blank_is_zero)
            if bounds.measure:
                meaning = replace(meaning, measure=FACTOR)
            field.factor = self.read(
                f"{key}.times", form.times, meaning, species, f"{stream}.times"
            )
        return field

    def read_fixed(
        self,
        key: str,
        form: SiteField,
        bounds: Bounds,
        inside: NDArray[np.bool_],
        species: str | None = None,
    ) -> Field:
        """A field that cannot change, and is within bounds or NaN at each site."""
        if any(part.trend or self._is_layered(part) for part in with_factors(form)):
            raise LatticeError(
                "this field cannot change in time. Give it one `layer`, and no trend."
            )
        field = self.read(key, form, bounds, species)
        if not written_numbers(form):
            field.require_bounds(field.extremes(), inside)
        for part in field.parts:
            if self.digests is not None and part.digests is not None:
                earlier = self.digests.get(key, "")  # one key may stand for a map of each species
                self.digests[key] = digest_of(
                    [(earlier + part.digest(part.schedule.used)).encode()]
                )
        if field.gathered and (lost := np.nansum(field.at(0)[~inside])) > 0:
            self.notes.append(
                f"{key}: of {source_name(form)}, {lost:,.6g} out of {np.nansum(field.at(0)):,.6g} "
                "lie in cells that are no sites, and are left out."
            )
        return field

    def read_region(
        self, key: str, form: SiteField, inside: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        """The sites where a field is neither 0 nor NoData."""
        field = self.read_fixed(key, form, replace(_ANYTHING, kind="class"), inside)
        return np.nan_to_num(field.at(0)[inside]) != 0

    def _is_layered(self, form: SiteField) -> bool:
        if not isinstance(form, FromFile):
            return isinstance(form, Series)
        if (
            form.layer is not None
            or self._lists_sites(form)
            or self.sources.features(form) is not None
        ):
            return False
        raster = self.sources.open(form)
        return form.steps_per_layer is not None or (raster.along == "time" and raster.layers > 1)

    def _lists_sites(self, form: FromFile) -> bool:
        return isinstance(self.space, Network) and lists_sites(form, self.sources)

    def _bare(
        self, key: str, form: SiteField, bounds: Bounds, species: str | None, stream: str
    ) -> Field:
        """A field as if it had no `per_km2` and no `times`."""
        space, sources = self.space, self.sources
        if isinstance(form, FromFile) and self._lists_sites(form):
            assert isinstance(space, Network)
            values, declared = site_values(key, form, sources, space, self.notes)
            return Field(form, space, bounds, lambda layer: values, declared=declared)
        if isinstance(form, FromFile | Points) and takes_features(form, sources, bounds):
            return feature_field(key, form, bounds, species, sources, space, self.notes)
        if isinstance(form, FromFile):
            return raster_field(
                key, form, bounds, sources, space, self.clock, self.steps, self.notes
            )
        if isinstance(form, Series):
            return self._series(form, bounds, species)
        whole = bounds.whole and not form.per_km2
        if isinstance(form, Gradient | BySite):  # which may not fit the space
            cells = self._numbers(stream, form, whole)
            return Field(form, space, bounds, lambda layer: cells)
        return Field(form, space, bounds, lambda layer: self._numbers(stream, form, whole))

    def _series(self, form: Series, bounds: Bounds, species: str | None) -> Field:
        name, shape = source_name(form), self.space.shape
        if isinstance(form.series, str):
            picks = {"variable": form.variable, "select": form.select, "species": species}
            course = self.sources.loaded.read(read_course, form.series, self.notes, **picks)
        else:
            course = course_from_keys(form.series)
        with naming_source(form):
            schedule = series_schedule(course, self.clock, self.steps, name, self.notes)
        values = course.values * form.scale + form.offset
        ends = (pick(schedule.used, key=values.__getitem__) for pick in (min, max))
        schedule = schedule._replace(bounding=sorted(set(ends)))
        return Field(
            form,
            self.space,
            bounds,
            lambda layer: np.full(shape, values[layer]),
            schedule,
            declared=Declared(course.unit, is_heading=True),
        )

    def _numbers(self, stream: str, form: SiteField, whole: bool) -> Floats:
        space, shape = self.space, self.space.shape
        if isinstance(form, Uniform):
            random = random_for(self.seed, stream)
            low, high = form.uniform
            if draws_whole_numbers(form, whole):
                return low + random.integers(0, int(high - low), shape, endpoint=True)
            return low + (high - low) * random.random(shape)
        if isinstance(form, Gradient):
            north, south = form.gradient
            if isinstance(space, Grid):
                return np.broadcast_to(np.linspace(north, south, shape[0])[:, None], shape)
            if not space.placed:
                raise LatticeError("a gradient on a patch network needs the sites' `x` and `y`.")
            y = space.columns["y"]
            return np.interp(y, [np.nanmin(y), np.nanmax(y)], [south, north])
        if isinstance(form, BySite):
            if isinstance(space, Grid):
                raise LatticeError("`sites` names the patches of a network, and this is a grid.")
            return by_site(form.sites, space.names, form.other)
        assert isinstance(form, Constant)
        return np.broadcast_to(form.value, shape)

"""Fields as values in the landscape's space, through time."""

import hashlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError, some, suggest
from lattice.inputs.maps.networks import by_site, read_site_table
from lattice.inputs.maps.raster import Raster, as_floats
from lattice.inputs.maps.raster_files import TABLE_SUFFIXES
from lattice.inputs.maps.resampling import resampled, sampled
from lattice.inputs.tables import heading
from lattice.scenario.field_forms import BySite, Constant, FromFile, Gradient, SiteField, Uniform
from lattice.scenario.provenance import digest_of
from lattice.space.grid import Grid
from lattice.space.ground import areas_of
from lattice.space.landscape import name_cell
from lattice.space.network import Network
from lattice.world.clock import Clock
from lattice.world.sources import Sources, source_name
from lattice.world.timing import Schedule, one_layer, schedule_for
from models.state import Floats

_UNDECLARED_NODATA = (-9999.0, -32768.0, float(np.finfo(np.float32).min))


@dataclass(frozen=True)
class Bounds:
    """The values that a field may take. `whole` asks for whole draws from whole ends."""

    low: float
    high: float
    whole: bool = False
    advice: str = ""


@dataclass
class Field:
    """A value in each cell or patch, NaN for NoData. It holds one layer at a time."""

    form: SiteField
    space: Grid | Network
    bounds: Bounds
    read: Callable[[int], Floats]
    schedule: Schedule = field(default_factory=one_layer)
    #: Of each layer that has been read, if it is a file's or an array's and is to be compared.
    digests: dict[int, str] | None = None
    _held: tuple[int, Floats] | None = None

    @property
    def changes(self) -> bool:
        """Whether it may differ from step to step."""
        return bool(self.form.trend) or self.schedule.layered

    def version(self, step: int) -> Hashable:
        """Something that differs between two steps if the values may."""
        return self.schedule.layer_at(max(step, 1)), self._drift(step)

    def at(self, step: int) -> Floats:
        """The values in a step. Before the first, they are those of its layer with no trend."""
        cells = self._layer(self.schedule.layer_at(max(step, 1)))
        if drift := self._drift(step):
            per_site = areas_of(self.space) if self.form.per_km2 else 1
            return np.clip(cells + drift * per_site, self.bounds.low, self.bounds.high)
        return cells

    def extremes(self) -> tuple[Floats, Floats]:
        """Each cell's least and greatest value in the layers of the run. NaN if any has none."""
        *later, first = reversed(self.schedule.used)
        least = most = self._layer(first)
        for layer in later:
            least, most = (
                np.minimum(least, self._layer(layer)),
                np.maximum(most, self._layer(layer)),
            )
        return least, most

    def require_bounds(self, extremes: tuple[Floats, Floats], inside: NDArray[np.bool_]) -> None:
        """Refuse a field that leaves its bounds at any site."""
        bounds, (least, most) = self.bounds, extremes
        for values, outside in ((least, least < bounds.low), (most, most > bounds.high)):
            if len(cells := np.flatnonzero(outside & inside)):
                place = f" at {name_cell(self.space, int(cells[0]))}"
                place += f" of {source_name(self.form)}" if isinstance(self.form, FromFile) else ""
                place += f" (one of {len(cells):,} such cells)" if len(cells) > 1 else ""
                require_within(bounds, float(values.flat[cells[0]]), place)

    def digest(self, layers: range) -> str:
        """SHA-256 of some layers' values, as they lie on the landscape, and of their dates."""
        assert self.digests is not None
        for layer in layers:
            if layer not in self.digests:
                self._layer(layer)
        edges = self.schedule.edges
        dates = b"" if edges is None else edges[layers.start : layers.stop + 1].tobytes()
        return digest_of([*(self.digests[layer].encode() for layer in layers), dates])

    def _drift(self, step: int) -> float:
        return self.form.trend * max(0, step + 1 - max(self.form.trend_from, 1))

    def _layer(self, layer: int) -> Floats:
        if (held := self._held) is None or held[0] != layer:
            order = self.schedule.order
            held = (layer, self.read(order[layer] if order else layer))
            if self.digests is not None:
                digest = digest_of([np.ascontiguousarray(held[1], float).data])
                if self.digests.setdefault(layer, digest) != digest:
                    assert isinstance(self.form, FromFile)
                    raise LatticeError(
                        f"Layer {layer + 1} of {source_name(self.form)} has changed since the run "
                        "began. Put it back and resume, or start again."
                    )
            self._held = held
        return held[1]


def require_within(bounds: Bounds, value: float, place: str = "") -> None:
    """Refuse one value."""
    advice = bounds.advice and f" {bounds.advice}"
    if value < bounds.low:
        advice += " If that value means NoData, declare it in the file." * (
            value <= -99 and bool(place)
        )
        raise LatticeError(f"{value:.12g}{place} is too low. Use at least {bounds.low:g}.{advice}")
    if value > bounds.high:
        raise LatticeError(
            f"{value:.12g}{place} is too large. Use at most {bounds.high:.12g}.{advice}"
        )


def written_numbers(form: SiteField) -> list[float]:
    """The number, or the two ends, of a form that has no more."""
    if form.per_km2:
        return []
    if isinstance(form, Uniform):
        return form.uniform
    if isinstance(form, Gradient):
        return form.gradient
    return [form.value] if isinstance(form, Constant) else []


def random_for(seed: int, key: str) -> np.random.Generator:
    """A stream named by a key, so that no use of one changes another's draws."""
    name = int.from_bytes(hashlib.sha256(key.encode()).digest()[:16])
    return np.random.Generator(np.random.Philox([seed, name]))


@dataclass
class FieldReader:
    """Brings fields into one space."""

    sources: Sources
    space: Grid | Network
    clock: Clock
    steps: int
    seed: int
    notes: list[str]
    #: By key, of the files and arrays that were read once. None saves working any out.
    digests: dict[str, str] | None = None

    def read(self, key: str, form: SiteField, bounds: Bounds, categorical: bool = False) -> Field:
        """A field that may change in time. A `categorical` one is resampled by the nearest cell."""
        for value in written_numbers(form):
            require_within(bounds, value)
        if isinstance(form, FromFile):
            read, schedule = self._from_file(key, form, categorical)
            digests: dict[int, str] | None = None if self.digests is None else {}
            found = Field(form, self.space, bounds, read, schedule, digests)
        else:
            cells = self._from_numbers(key, form, bounds.whole and not form.per_km2)
            found = Field(form, self.space, bounds, lambda layer: cells)
        if form.per_km2:
            areas, density = areas_of(self.space), found.read
            found.read = lambda layer: density(layer) * areas
        return found

    def read_once(
        self,
        key: str,
        form: SiteField,
        bounds: Bounds,
        inside: NDArray[np.bool_],
        categorical: bool = False,
    ) -> Floats:
        """The value at each site, within bounds or NaN, of a field that cannot change."""
        if form.trend or (isinstance(form, FromFile) and self._is_layered(form)):
            raise LatticeError(
                "this field cannot change in time. Give it one `layer`, and no trend."
            )
        found = self.read(key, form, bounds, categorical)
        if not written_numbers(form):
            found.require_bounds(found.extremes(), inside)
        if self.digests is not None and found.digests is not None:
            own = found.digest(found.schedule.used)  # one key may stand for a map of each species
            self.digests[key] = digest_of([(self.digests.get(key, "") + own).encode()])
        return found.at(0)[inside]

    def read_region(
        self, key: str, form: SiteField, inside: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        """The sites where a field is neither 0 nor NoData."""
        return np.nan_to_num(self.read_once(key, form, Bounds(-np.inf, np.inf), inside, True)) != 0

    def _is_layered(self, form: FromFile) -> bool:
        if form.layer is not None or self._lists_sites(form):
            return False
        return form.steps_per_layer is not None or self.sources.open(form).along == "time"

    def _from_numbers(self, key: str, form: SiteField, whole: bool) -> Floats:
        space, shape = self.space, self.space.shape
        if isinstance(form, Uniform):
            random, (low, high) = random_for(self.seed, key), form.uniform
            if whole and low.is_integer() and high.is_integer() and high - low < 2**53:
                return low + random.integers(0, int(high - low), shape, endpoint=True)
            return random.uniform(low, high, shape)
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

    def _lists_sites(self, form: FromFile) -> bool:
        """Whether a file or an array has a value for each patch, and is no raster."""
        if isinstance(self.space, Grid):
            return False
        if isinstance(form.file, str):
            return form.file.lower().endswith(TABLE_SUFFIXES)
        return np.ndim(form.file) == 1

    def _from_file(
        self, key: str, form: FromFile, categorical: bool
    ) -> tuple[Callable[[int], Floats], Schedule]:
        if self._lists_sites(form):
            values = _classified(self._site_values(key, form), form) * form.scale + form.offset
            return lambda layer: values, one_layer()
        if isinstance(self.space, Network) and hasattr(form.file, "columns"):
            raise LatticeError("give one column of the table, with the sites' names as its index.")
        raster, name = self.sources.open(form), source_name(form)
        try:
            schedule = schedule_for(form, raster, self.clock, self.steps, self.notes)
            read = self._fitted(key, form, self._cleaned(raster, form), categorical)
        except LatticeError as error:
            raise LatticeError(f"{name}: {error}") from None
        return lambda layer: read(layer) * form.scale + form.offset, schedule

    def _cleaned(self, raster: Raster, form: FromFile) -> Raster:
        doubtful = set(_UNDECLARED_NODATA)

        def fetch(layer: int, rows: slice, columns: slice) -> Floats:
            values = _classified(raster.fetch(layer, rows, columns), form)
            for value in [value for value in doubtful if (values == value).any()]:
                doubtful.remove(value)
                name = source_name(form)
                self.notes.append(f"{name} holds {value:g}, which it does not declare as NoData.")
            return values

        return raster._replace(fetch=fetch)

    def _fitted(
        self, key: str, form: FromFile, raster: Raster, categorical: bool
    ) -> Callable[[int], Floats]:
        space, grid = self.space, raster.grid
        if isinstance(space, Network):
            return sampled(raster, space)
        if space.matches(grid):
            return raster.read
        if not (space.placement and grid.placement):
            raise LatticeError(
                f"it has {grid}, but {self.sources.origin} has {space}. "
                "Without coordinates for both, they must have the same shape."
            )
        method = form.resample or ("nearest" if categorical or form.classes else "bilinear")
        read = resampled(raster, space, method)
        self.notes.append(
            f"{key}: {source_name(form)} was resampled ({method}) to the grid of "
            f"{self.sources.origin}."
            + " Only one has a coordinate system, which was taken for both."
            * (bool(space.crs) != bool(grid.crs))
        )
        return read

    def _site_values(self, key: str, form: FromFile) -> Floats:
        assert isinstance(self.space, Network)
        names, source = self.space.names, form.file
        if isinstance(source, str):
            table = read_site_table(self.sources.loaded.input(source), self.notes)
            columns = sorted({column for row in table.values() for column in row})
            wanted = heading(str(form.variable or key.rpartition(".")[2]))
            wanted = columns[0] if len(columns) == 1 and form.variable is None else wanted
            if wanted not in columns:
                raise LatticeError(f"{source} has no column {wanted!r}. {suggest(wanted, columns)}")
            return by_site(
                {n: row.get(wanted, np.nan) for n, row in table.items()}, names, form.other
            )
        if labels := _labels(source, names):
            return by_site(dict(zip(labels, as_floats(source), strict=True)), names, form.other)
        if len(source) != len(names):
            raise LatticeError(f"it has {len(source):,} values for {len(names):,} sites.")
        return as_floats(source)


def _labels(array: Any, sites: list[str]) -> list[str]:
    """The index of a DataArray or a Series, unless it only counts the rows."""
    indexes = getattr(array, "indexes", None)
    index: Any = getattr(array, "index", ()) if indexes is None else indexes.get(array.dims[0], ())
    labels = [str(label) for label in index]
    if type(index).__name__ != "RangeIndex":  # which pandas also makes of ids such as 1, 2, 3
        return labels
    if index.name not in (None, "index") or index.start != 0:
        return labels if set(labels) <= set(sites) else []
    if labels != sites and set(labels) == set(sites):
        raise LatticeError(
            "its index could count the rows or name the sites, which stand in another order. "
            'For names, use `rename_axis("site")`. For the sites\' order, use `to_numpy()`.'
        )
    return []


def _classified(values: Floats, form: FromFile) -> Floats:
    if form.classes is None:
        return values
    table = {float(key): value for key, value in form.classes.items()}
    found, place = np.unique(values, return_inverse=True)
    missing = [f"{c:g}" for c in found if c not in table and not np.isnan(c)]
    if missing and form.other is None:
        raise LatticeError(
            f"{source_name(form)} has classes that `classes` lacks: {some(missing)}. "
            "Add them, or set `other`."
        )
    return np.array([c if np.isnan(c) else table.get(c, form.other) for c in found])[place]

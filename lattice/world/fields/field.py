"""Fields as values in the landscape's space, through time."""

import hashlib
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError
from lattice.inputs.maps.raster import Declared
from lattice.scenario.digests import digest_of
from lattice.scenario.field_forms import Constant, Gradient, SiteField, Uniform, grows_with_area
from lattice.space.grid import Grid
from lattice.space.ground import areas_of
from lattice.space.landscape import name_cell
from lattice.space.network import Network
from lattice.world.fields.schedules import Schedule, layers_together, one_layer
from lattice.world.reading.sources import has_source, source_name
from models.state import Floats

_LIKELY_NODATA = -99  # or less

#: What a field's values are, which decides what resampling must keep: nothing of a level, the
#: values of a class, the sum of a count, the mean of a density, and the barriers of a passage.
Kind = Literal["level", "class", "count", "density", "passage"]


class Measure(NamedTuple):
    """The unit that a field's values must have."""

    name: str  #: in words
    #: As UDUNITS writes it, in each way that a file may. There are none for a model's own unit.
    symbols: tuple[str, ...] = ()
    #: The least and the greatest value in it, where those tell it from a file's other unit.
    possible: tuple[float, float] | None = None
    #: What the field is, if any unit must be convertible, and is converted unless `scale` is set.
    strict_for: str = ""

    @property
    def per_km2(self) -> "Measure":
        """That of a field which is multiplied by each site's area."""
        return Measure(f"{self.name} per km²", tuple(f"({unit})/km2" for unit in self.symbols))


@dataclass(frozen=True)
class Bounds:
    """The values that a field may take. `whole` asks for whole draws from whole ends."""

    low: float
    high: float
    whole: bool = False
    advice: str = ""
    kind: Kind = "level"
    everywhere: bool = False  #: whether it is like a temperature, for which 0 is no lack of it
    blank_is_zero: bool = False  #: whether NoData in a raster is 0 when that is resampled
    measure: Measure | None = None  #: None if any unit will do


@dataclass
class Field:
    """A value in each cell or patch, NaN for NoData. It holds one layer at a time, or none."""

    form: SiteField
    space: Grid | Network
    bounds: Bounds
    read: Callable[[int], Floats]
    schedule: Schedule = field(default_factory=one_layer)
    #: Of each layer that has been read, if it is a file's or an array's and is to be compared.
    digests: dict[int, str] | None = None
    factor: "Field | None" = None  #: its `times`
    steps: int = 0  #: of the run
    gathered: bool = False  #: whether amounts were summed into its cells, or shared among them
    holds: bool = True  #: whether it keeps its latest layer
    declared: Declared = field(default_factory=Declared)  #: by its source
    _held: tuple[int, Floats] | None = None

    @property
    def parts(self) -> list["Field"]:
        """Itself, and each that multiplies it."""
        return [self, *(self.factor.parts if self.factor else ())]

    @property
    def changes(self) -> bool:
        """Whether it may differ from step to step."""
        return any(part.form.trend or part.schedule.layered for part in self.parts)

    def version(self, step: int) -> Hashable:
        """Something that differs between two steps if the values may."""
        return tuple(
            (part.schedule.layer_at(max(step, 1)), part._drift(step)) for part in self.parts
        )

    def at(self, step: int) -> Floats:
        """The values in a step. Before the first, they are those of its layer with no trend."""
        cells = self._layer(self.schedule.layer_at(max(step, 1)))
        if drift := self._drift(step):
            cells = cells + drift * (areas_of(self.space) if self.form.per_km2 else 1)
        if self.factor:
            cells = cells * self.factor.at(step)
        if any(part._drift(step) for part in self.parts):
            return np.clip(cells, self.bounds.low, self.bounds.high)
        return cells

    def extremes(self) -> tuple[Floats, Floats]:
        """Each cell's least and greatest value in the layers of the run. NaN if any has none."""
        layers = self._layers()
        least = most = next(layers)
        for cells in layers:
            least, most = np.minimum(least, cells), np.maximum(most, cells)
        return least, most

    def count_gaps_as_zero(self, gaps: NDArray[np.bool_] | None = None) -> None:
        """Read NoData as 0 from now on, and mark in `gaps` the cells where it is met."""

        def filled(read: Callable[[int], Floats], layer: int) -> Floats:
            blank = np.isnan(cells := read(layer))
            if gaps is not None:
                gaps[blank] = True
            return np.where(blank, 0.0, cells) if blank.any() else cells

        for part in self.parts:
            part.read = partial(filled, part.read)

    def require_bounds(self, extremes: tuple[Floats, Floats], inside: NDArray[np.bool_]) -> None:
        """Refuse a field that leaves its bounds at any site."""
        bounds = self.bounds
        least, most = extremes
        for values, outside in ((least, least < bounds.low), (most, most > bounds.high)):
            if len(cells := np.flatnonzero(outside & inside)):
                place = f" at {name_cell(self.space, int(cells[0]))}"
                if has_source(self.form):
                    place += f" of {source_name(self.form)}"
                if len(cells) > 1:
                    place += f" (one of {len(cells):,} such cells)"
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

    def product(self, layers: Sequence[int]) -> Floats:
        """One layer of each of its parts, multiplied."""
        return reduce(np.multiply, map(Field._layer, self.parts, layers))

    def _layers(self) -> Iterator[Floats]:
        """Each layer of the run, or each product of layers that come together in some step."""
        together = layers_together([part.schedule for part in self.parts], self.steps)
        return map(self.product, together)

    def _drift(self, step: int) -> float:
        return self.form.trend * max(0, step + 1 - max(self.form.trend_from, 1))

    def _layer(self, layer: int) -> Floats:
        if self._held is not None and self._held[0] == layer:
            return self._held[1]
        order = self.schedule.order
        cells = self.read(order[layer] if order else layer)
        if self.digests is not None:
            digest = digest_of([np.ascontiguousarray(cells, float).data])
            if self.digests.setdefault(layer, digest) != digest:
                raise LatticeError(
                    f"Layer {layer + 1} of {source_name(self.form)} has changed since the run "
                    "began. Put it back and resume, or start again."
                )
        self._held = (layer, cells) if self.holds else None
        return cells


def require_within(bounds: Bounds, value: float, place: str = "") -> None:
    """Refuse a value that is out of bounds. `place` follows it in the message."""
    advice = f" {bounds.advice}" if bounds.advice else ""
    if value < bounds.low:
        if place and value <= _LIKELY_NODATA:
            advice += " If that value means NoData, declare it in the file."
        raise LatticeError(f"{value:.12g}{place} is too low. Use at least {bounds.low:g}.{advice}")
    if value > bounds.high:
        raise LatticeError(
            f"{value:.12g}{place} is too large. Use at most {bounds.high:.12g}.{advice}"
        )


def written_numbers(form: SiteField) -> list[float]:
    """The number, or the two ends, of a form that has no more."""
    if form.per_km2 or form.times is not None:
        return []
    if isinstance(form, Uniform):
        return form.uniform
    if isinstance(form, Gradient):
        return form.gradient
    return [form.value] if isinstance(form, Constant) else []


def random_for(seed: int, key: str) -> np.random.Generator:
    """A stream named by a key, so that no use of one changes another's draws."""
    return np.random.Generator(np.random.Philox([seed, stream_number(key)]))


def stream_number(key: str) -> int:
    """What goes with the seed into the stream of a key."""
    return int.from_bytes(hashlib.sha256(key.encode()).digest()[:16])


def refuse_area(form: SiteField) -> None:
    """Refuse `per_km2` in a field that is no amount, such as a rate."""
    if grows_with_area(form):
        raise LatticeError("this field does not grow with the area. Leave out `per_km2`.")

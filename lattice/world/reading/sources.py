"""The rasters, shapes and points that a scenario names."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from lattice.errors import LatticeError
from lattice.inputs.cache import InputCache, bytes_when_read
from lattice.inputs.maps.features import AMOUNTS, SPECIES, Features, listed_points
from lattice.inputs.maps.file_series import fitting, is_pattern, joined
from lattice.inputs.maps.labelled_arrays import from_data_array, placed_table
from lattice.inputs.maps.point_tables import read_point_table
from lattice.inputs.maps.points import as_grid
from lattice.inputs.maps.raster import Declared, Fetch, Raster, Request, as_floats, held
from lattice.inputs.maps.raster_files import TABLE_SUFFIXES, is_text_grid, read_raster
from lattice.inputs.maps.samples import SAMPLE, read_sample
from lattice.inputs.maps.site_tables import read_site_table
from lattice.inputs.maps.text_grids import USUAL_NODATA
from lattice.inputs.maps.vector_files import is_vector_file, read_vector_file
from lattice.inputs.text import require_file
from lattice.limits import REAL_BYTES, require_grid_fits
from lattice.scenario.field_forms import FromFile, Points, Series, SiteField
from lattice.scenario.loading import Loaded
from lattice.space.grid import Grid
from lattice.space.network import Network
from models.state import Floats

_MOST_KEPT = 16
#: The fewest that can spell out a grid.
FEW_POINTS = 4
#: Fewer releases or plots than this may lie in rows and columns, and yet be no grid.
MANY_POINTS = 20
Opened = TypeVar("Opened")


def has_source(form: SiteField) -> bool:
    """Whether a field's values may differ although the scenario's text does not."""
    return isinstance(form, FromFile | Points | Series)


def source_name(form: SiteField) -> str:
    """A field's path as the scenario writes it, or what it is."""
    if isinstance(form, Points):
        return form.points if isinstance(form.points, str) else "the points"
    if isinstance(form, Series):
        return form.series if isinstance(form.series, str) else "the series"
    if not isinstance(form, FromFile):
        return "the field"
    if isinstance(form.file, list):
        return f"{form.file[0]} to {form.file[-1]}" if len(form.file) > 1 else form.file[0]
    return form.file if isinstance(form.file, str) else "the array"


@contextmanager
def naming_source(form: SiteField) -> Iterator[None]:
    """Put a field's `source_name` before the message of a fault in the block."""
    try:
        yield
    except LatticeError as error:
        raise LatticeError(f"{source_name(form)}: {error}") from None


def coordinate_system(text: str | None) -> CRS | None:
    """The system that a key `crs` names."""
    try:
        return None if text is None else CRS.from_user_input(text)
    except CRSError:
        raise LatticeError(
            f'{text!r} is no coordinate system. Write one as "EPSG:32633".'
        ) from None


class Sources:
    """Opens the maps of one world. The last few are remembered, since each is asked for often.

    What the worlds of a sweep share is in the scenario's own `cache`.
    """

    def __init__(
        self, loaded: Loaded, notes: list[str], space: Grid | Network | None = None
    ) -> None:
        """`space` is the landscape's, if that is settled already."""
        self.loaded, self.notes = loaded, notes
        #: What gave the landscape its grid, and the shape of that as far as it is known.
        self.origin = "the landscape" if space else "landscape.shape"
        shape = space.shape if isinstance(space, Grid) else loaded.scenario.landscape.shape
        self.shape = (shape[0], shape[1]) if shape else None
        #: The names of the landscape's patches, once it is known to be a network.
        self.patches = set(space.names) if isinstance(space, Network) else set()
        self._kept: dict[Hashable, Any] = {}
        self._opened: dict[Path, Any] = {}

    def forget(self) -> None:
        """Let go of what has been read."""
        self._kept.clear()
        self._opened.clear()

    def open(self, form: FromFile, copy: bool = True) -> Raster:
        """The raster of a field. Without `copy`, an array is read where it is, like a file."""
        source = form.file
        request = Request(form.variable, form.select, coordinate_system(form.crs))
        if isinstance(source, str | list):
            if self.features(form) is not None:
                if (raster := self.listed_grid(form)) is None:
                    raise LatticeError(f"{source} holds shapes or points, and no raster.")
                return raster
            key = repr((source, form.variable, form.select, form.crs, form.steps_per_layer))
            return self._keep(key, lambda: self._open_files(form, request))
        source = placed_table(source) if hasattr(source, "axes") else source
        if hasattr(source, "coords"):
            return from_data_array(source, request)
        array = np.ma.asarray(source)
        if array.ndim != 2 or array.dtype.kind not in "biuf":
            raise LatticeError(
                f"on a grid, write rows of numbers, not {array.dtype} of shape {array.shape}."
            )
        if not copy:
            return Raster(
                Grid(array.shape), lambda _, rows, columns: as_floats(array[rows, columns])
            )
        require_grid_fits(*array.shape)
        return held(as_floats(array))

    def features(self, form: FromFile | Points) -> Features | None:
        """The shapes or the points of a field that are selected, or None if it is a raster."""
        source = form.points if isinstance(form, Points) else form.file
        if isinstance(source, str):
            features = self._features_in_file(source, form)
        else:
            features = listed_points(source) if isinstance(form, Points) else None
        if features is None:
            return None
        with naming_source(form):
            features = features.selected(form.select or {})
        return replace(features, crs=coordinate_system(form.crs) or features.crs)

    def _features_in_file(self, written: str, form: FromFile | Points) -> Features | None:
        if isinstance(form, FromFile) and self._names_patches(written):
            return None
        path = self.loaded.locate(written)
        key = ("features", path, form.layer, form.crs)

        def size(features: Features | None) -> float:
            return 0 if features is None else bytes_when_read([path])

        read = partial(_read_features, path, form.layer, coordinate_system(form.crs))
        features = self._keep(key, lambda: self.loaded.cache.get(key, read, size, self.notes))
        if features is not None:
            self.loaded.input(written)
        elif isinstance(form, Points):
            require_file(path)
            raise LatticeError(f"{written} has no columns `x` and `y`, or `lon` and `lat`.")
        return features

    def _names_patches(self, written: str) -> bool:
        """Whether a file is a table of the landscape's patches, whatever other columns it has."""

        def read_names(notes: list[str]) -> set[str]:
            with suppress(LatticeError):
                return set(read_site_table(path, []).sites)
            return set()

        if not (self.patches and written.lower().endswith(TABLE_SUFFIXES)):
            return False
        path = self.loaded.locate(written)
        key, cache = ("patches", path), self.loaded.cache
        names = self._keep(
            key, lambda: cache.get(key, read_names, lambda _: bytes_when_read([path]), [])
        )
        return not names.isdisjoint(self.patches)

    def listed_grid(self, form: FromFile, fewest: int = FEW_POINTS) -> Raster | None:
        """The raster that a table of x, y and value spells out, if it has so many rows and does."""
        points = self.features(form)
        if points is None or len(points) < fewest or not form.file.lower().endswith(TABLE_SUFFIXES):
            return None
        if form.variable is not None:
            column = points.column(str(form.variable))
        else:
            only = [] if points.find(*SPECIES) else points.measured_columns()
            column = only[0] if len(only) == 1 else points.find(*AMOUNTS) or ""
        if not column or (points.find(*SPECIES) and not form.select):
            return None
        values = points.numbers(column)
        grid = as_grid(points.places, np.where(values == USUAL_NODATA, np.nan, values), points.crs)
        if grid is None:
            return None
        grid = grid._replace(declared=Declared(points.unit_of(column), is_heading=True))
        return grid.remarked("was read as a grid. For points, give it as `points`.")

    def calendar(self, forms: Iterable[SiteField]) -> str | None:
        """The calendar of the first raster with dates. Faults are left for when it is read."""
        for form in forms:
            with suppress(LatticeError):
                if isinstance(form, FromFile) and self.features(form) is None:
                    raster = self.open(form)
                    if raster.layers > 1 and raster.times and raster.times.calendar:
                        return raster.times.calendar
        return None

    def _keep(self, key: Hashable, make: Callable[[], Opened]) -> Opened:
        """What `make` gives, unless it is among the last few. Those are in order of their use."""
        opened: Opened = self._kept.pop(key) if key in self._kept else make()
        self._kept[key] = opened
        if len(self._kept) > _MOST_KEPT:
            del self._kept[next(iter(self._kept))]
        return opened

    def _open_files(self, form: FromFile, request: Request) -> Raster:
        source, cache = form.file, self.loaded.cache
        if isinstance(source, str) and source.startswith(SAMPLE):
            return cache.get(
                (source, form.variable),
                lambda _: read_sample(source.removeprefix(SAMPLE), form.variable),
                _whole_bytes,
                self.notes,
            )
        names = [name for written in np.ravel(source).tolist() for name in self._files(written)]
        paths, home = {name: self.loaded.input(name) for name in names}, Path.cwd()

        def read(name: str) -> Raster:
            """A series may open its files again after the working folder has changed."""
            path = paths[name] if Path.cwd() == home else home / paths[name]
            return self._open_file(path, request._replace(shape=self.shape))

        if names == [source]:
            return read(source)
        listed = isinstance(source, list)
        raster = joined(names, read, sort=not listed, dated=not (listed and form.steps_per_layer))
        return raster if raster.layers > 1 else raster.remarked("is one file, which always holds.")

    def _open_file(self, path: Path, request: Request) -> Raster:
        """A text grid is read whole as it is opened, and any other a window at a time."""
        cache, is_whole = self.loaded.cache, is_text_grid(path)
        key = (path, request.variable, repr(request.select), request.crs and request.crs.srs)
        raster = cache.get(
            (*key, request.shape if is_whole else None),
            partial(read_raster, path, request._replace(opened=self._opened)),
            _whole_bytes if is_whole else _header_bytes,
            self.notes,
        )
        if is_whole or not cache.room:
            return raster
        return raster.wrapped(lambda fetch: _cached(fetch, (*key, fetch is raster.fetch), cache))

    def _files(self, written: str) -> list[str]:
        """The files that a path stands for, which may have wildcards."""
        if not is_pattern(written) or self.loaded.locate(written).exists():
            return [written]
        if not (names := fitting(self.loaded.locate(""), written)):
            raise LatticeError(f"no file fits {self.loaded.locate(written)}. Check the path.")
        return names


def _read_features(
    path: Path, layer: str | int | None, crs: CRS | None, notes: list[str]
) -> Features | None:
    if is_vector_file(path, layer):
        return read_vector_file(path, layer, notes)
    if path.suffix.lower() in (*TABLE_SUFFIXES, ".zip") and path.is_file():
        return read_point_table(path, crs, notes)
    return None


def _cached(fetch: Fetch, key: Hashable, cache: InputCache) -> Fetch:
    """A reader of windows that goes to the file once for each. `key` names the raster."""

    def fetch_once(layer: int, rows: slice, columns: slice) -> Floats:
        window = (key, layer, rows.start, rows.stop, columns.start, columns.stop)
        cells = cache.get(window, lambda _: fetch(layer, rows, columns), attrgetter("nbytes"), [])
        return cells.copy()

    return fetch_once


def _whole_bytes(raster: Raster) -> float:
    return REAL_BYTES * math.prod(raster.grid.shape)


def _header_bytes(raster: Raster) -> float:
    """Irregular cells have their coordinates, and a table of where they lie."""
    return 4 * REAL_BYTES * math.prod(raster.mesh.shape) if raster.mesh else 0

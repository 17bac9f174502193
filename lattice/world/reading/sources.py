"""The rasters, shapes and points that a scenario names."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from lattice.errors import Findings, LatticeError
from lattice.inputs.maps.features import AMOUNTS, SPECIES, Features, listed_points
from lattice.inputs.maps.file_series import fitting, is_pattern, joined
from lattice.inputs.maps.labelled_arrays import from_data_array, placed_table
from lattice.inputs.maps.networks import read_site_table
from lattice.inputs.maps.point_tables import read_point_table
from lattice.inputs.maps.points import as_grid
from lattice.inputs.maps.raster import Raster, Request, as_floats, held
from lattice.inputs.maps.raster_files import TABLE_SUFFIXES, read_raster
from lattice.inputs.maps.samples import SAMPLE, read_sample
from lattice.inputs.maps.text_grids import USUAL_NODATA
from lattice.inputs.maps.vector_files import is_vector_file, read_vector_file
from lattice.inputs.text import require_file
from lattice.limits import require_grid_fits
from lattice.scenario.field_forms import FromFile, Points, Series, SiteField
from lattice.scenario.loading import Loaded
from lattice.space.grid import Grid
from lattice.space.network import Network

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
        return form.file[0] + f" to {form.file[-1]}" * (len(form.file) > 1)
    return form.file if isinstance(form.file, str) else "the array"


@contextmanager
def naming_source(form: SiteField) -> Iterator[None]:
    """Put a field's `source_name` before the message of a fault in the block."""
    try:
        yield
    except LatticeError as error:
        raise LatticeError(f"{source_name(form)}: {error}") from None


def coordinate_system(text: str | None) -> CRS | None:
    """That of a key `crs`."""
    try:
        return None if text is None else CRS.from_user_input(text)
    except CRSError:
        raise LatticeError(
            f'{text!r} is no coordinate system. Write one as "EPSG:32633".'
        ) from None


class Sources:
    """Opens files. The last few are remembered, since each is asked for more than once."""

    def __init__(
        self, loaded: Loaded, notes: list[str], space: Grid | Network | None = None
    ) -> None:
        """`space` is the landscape's, if that is settled already."""
        self.loaded, self.notes = loaded, notes
        #: What gave the landscape its grid, and the shape of that as far as it is known.
        self.origin = "the landscape" if space else "landscape.shape"
        shape = space.shape if isinstance(space, Grid) else loaded.scenario.landscape.shape
        self.shape = (shape[0], shape[1]) if shape else None
        #: Those of the landscape, once it is known to be a network.
        self.patches = set(space.names) if isinstance(space, Network) else set()
        self._kept: dict[Hashable, Any] = {}
        self._opened: dict[Path, Any] = {}

    def forget(self) -> None:
        """Let go of what has been read."""
        self._kept.clear()
        self._opened.clear()

    def open(self, form: FromFile) -> Raster:
        """The raster of a field."""
        source, request = (
            form.file,
            Request(form.variable, form.select, coordinate_system(form.crs)),
        )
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
        require_grid_fits(*array.shape)
        return held(as_floats(array))

    def features(self, form: FromFile | Points) -> Features | None:
        """The shapes or the points of a field that are selected, or None if it is a raster."""
        source = form.points if isinstance(form, Points) else form.file
        if isinstance(source, str):
            path = self.loaded.locate(source)
            if isinstance(form, FromFile) and self._names_patches(source):
                return None
            read = partial(self._read_features, path, form.layer, coordinate_system(form.crs))
            found = self._keep((path, form.layer, form.crs), read)
            if found is None and isinstance(form, Points):
                require_file(path)
                raise LatticeError(f"{source} has no columns `x` and `y`, or `lon` and `lat`.")
        else:
            found = listed_points(source) if isinstance(form, Points) else None
        if found is None:
            return None
        if isinstance(source, str):
            self.loaded.input(source)
        with naming_source(form):
            found = found.selected(form.select or {})
        return replace(found, crs=coordinate_system(form.crs) or found.crs)

    def _names_patches(self, written: str) -> bool:
        """Whether a file is a table of the landscape's patches, whatever other columns it has."""

        def names() -> set[str]:
            with Findings().about():
                return set(read_site_table(self.loaded.locate(written), []))
            return set()

        is_table = self.patches and written.lower().endswith(TABLE_SUFFIXES)
        return bool(is_table and self._keep(("patches", written), names) & self.patches)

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
        found = as_grid(points.places, np.where(values == USUAL_NODATA, np.nan, values), points.crs)
        return found and found.remarked("was read as a grid. For points, give it as `points`.")

    def calendar(self, forms: Iterable[SiteField]) -> str | None:
        """That of the first raster with dates. Faults are left for when it is read."""
        for form in forms:
            with Findings().about():
                if isinstance(form, FromFile) and self.features(form) is None:
                    raster = self.open(form)
                    if raster.layers > 1 and raster.times and raster.times.calendar:
                        return raster.times.calendar
        return None

    def _keep(self, key: Hashable, make: Callable[[], Opened]) -> Opened:
        self._kept[key] = found = self._kept.pop(key) if key in self._kept else make()
        if len(self._kept) > _MOST_KEPT:
            del self._kept[next(iter(self._kept))]
        return found

    def _read_features(
        self, path: Path, layer: str | int | None, crs: CRS | None
    ) -> Features | None:
        if is_vector_file(path, layer):
            return read_vector_file(path, layer, self.notes)
        if path.suffix.lower() in (*TABLE_SUFFIXES, ".zip") and path.is_file():
            return read_point_table(path, crs, self.notes)
        return None

    def _open_files(self, form: FromFile, request: Request) -> Raster:
        def read(name: str) -> Raster:
            path = paths[name] if Path.cwd() == home else home / paths[name]
            return read_raster(path, request._replace(shape=self.shape, opened=opened), self.notes)

        source, loaded, home, opened = form.file, self.loaded, Path.cwd(), self._opened
        if isinstance(source, str) and source.startswith(SAMPLE):
            return read_sample(source.removeprefix(SAMPLE), form.variable)
        names = [own for one in np.ravel(source).tolist() for own in self._files(one)]
        paths = {name: loaded.input(name) for name in names}
        if names == [source]:
            return read(source)
        listed = isinstance(source, list)
        raster = joined(names, read, sort=not listed, dated=not (listed and form.steps_per_layer))
        return raster if raster.layers > 1 else raster.remarked("is one file, which always holds.")

    def _files(self, written: str) -> list[str]:
        """Those that a path stands for."""
        if not is_pattern(written) or self.loaded.locate(written).exists():
            return [written]
        if not (names := fitting(self.loaded.locate(""), written)):
            raise LatticeError(f"no file fits {self.loaded.locate(written)}. Check the path.")
        return names

"""The map of classes on a landscape, whatever they do. The runs of a sweep share it."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lattice.errors import LatticeError
from lattice.inputs.cache import InputCache
from lattice.inputs.cover.footprints import CENTRE, footprints, half_extents, is_upright
from lattice.inputs.cover.lines import Lines, narrow_lines
from lattice.inputs.cover.pixels import ClassMap
from lattice.inputs.cover.shares import shares_at_patches, shares_on_grid, whole_shares
from lattice.inputs.maps.raster import Raster
from lattice.inputs.maps.warping import cell_ratios
from lattice.scenario.digests import digest_of
from lattice.scenario.field_forms import FromFile
from lattice.space.grid import Grid
from lattice.space.network import Network
from lattice.world.fields.from_rasters import lists_sites, site_values
from lattice.world.fields.reader import FieldReader
from lattice.world.fields.thin_lines import has_thin_line
from lattice.world.reading.sources import Sources, naming_source, source_name

KEY = "landscape.cover"
_FEWEST_PIXELS = 2  # along a cell. A shorter line cannot tell at what angle it meets a road
_CELLS_SEARCHED = 7  # along each side of the square in which a line is looked for
_MOST_SEARCHED = 4e6  # pixels
Made = TypeVar("Made")


class Shares(NamedTuple):
    """What `shares_on_grid` gives, and what else came of reading the map."""

    table: Any
    strangers: list[float]  #: values on the map that are no class
    digest: str

    @property
    def nbytes(self) -> int:
        return _bytes(self.table.indptr, self.table.indices, self.table.data)


class Survey:
    """Reads the map for the classes that have some `codes`."""

    def __init__(self, form: FromFile, codes: Sequence[int], reader: FieldReader) -> None:
        self._form, self._codes, self._reader = form, codes, reader

    def shares(self) -> Shares:
        """The shares of the classes in each cell or patch."""
        form, reader, space = self._form, self._reader, self._reader.space
        if isinstance(space, Network) and lists_sites(form, reader.sources):
            values, _ = site_values(KEY, form, reader.sources, space, reader.notes)
            classes = ClassMap(Raster(Grid((1, len(values))), lambda *_: values), 0, self._codes)
            return _summed_up(whole_shares(classes.numbered(values), classes.blank), classes)
        raster = reader.sources.open(form, copy=False)
        reader.notes += (f"{KEY}: {source_name(form)} {remark}" for remark in raster.remarks)
        if isinstance(space, Network):
            places = digest_of(space.columns[axis].tobytes() for axis in "xy" if space.placed)
            return self._kept((places, space.crs), self._at_patches, attrgetter("nbytes"))
        if raster.grid.placement and bool(space.crs) != bool(raster.grid.crs):
            reader.notes.append(
                f"{KEY}: only one of {source_name(form)} and the landscape has a coordinate "
                "system, which was taken for both."
            )
        return self._kept(space, self._on_grid, attrgetter("nbytes"))

    def lines(self, narrow: tuple[int, ...], joined: tuple[bool, bool]) -> tuple[Lines, str]:
        """What `narrow_lines` gives, and its digest."""
        grid = self._reader.space
        assert isinstance(grid, Grid)

        pixels = self._reader.sources.open(self._form, copy=False).grid
        if not is_upright(grid, pixels) and cell_ratios(grid, pixels).min() < _FEWEST_PIXELS:
            self._reader.notes.append(
                f"{KEY}: the cells are under {_FEWEST_PIXELS} pixels wide, in another coordinate "
                "system. If they are turned against the pixels, too many cross a narrow class. "
                f"Use larger cells, or the grid of {source_name(self._form)}."
            )

        def trace(classes: ClassMap) -> tuple[Lines, str]:
            lines = narrow_lines(classes, narrow, _placed(grid), joined)
            return lines, digest_of(part.tobytes() for part in lines)

        return self._kept((grid, narrow, joined), trace, lambda made: _bytes(*made[0]))

    def has_line_near(self, number: int, cell: int) -> bool:
        """Whether a class forms a line that is thinner than a cell, within a few cells of one."""
        grid = self._reader.space
        assert isinstance(grid, Grid)
        row, column = divmod(cell, grid.shape[1])

        def search(classes: ClassMap) -> bool:
            alone = _placed(grid).part(range(row, row + 1), range(column, column + 1))
            footprint = footprints(alone, classes.grid)[0]
            reach = half_extents(footprint)
            if np.prod(2 * _CELLS_SEARCHED * reach) > _MOST_SEARCHED:
                return False
            return any(
                has_thin_line(np.where(window == number, 0.01, 1), 2 * reach[0])
                for _, window, _ in classes.windows(footprint[:, CENTRE], _CELLS_SEARCHED * reach)
            )

        return self._kept((grid, "line", number, cell), search, lambda _: 0)

    def _on_grid(self, classes: ClassMap) -> Shares:
        grid = self._reader.space
        assert isinstance(grid, Grid)
        return _summed_up(shares_on_grid(classes, _placed(grid)), classes)

    def _at_patches(self, classes: ClassMap) -> Shares:
        assert isinstance(self._reader.space, Network)
        return _summed_up(shares_at_patches(classes, self._reader.space), classes)

    def _kept(
        self, what: Hashable, make: Callable[[ClassMap], Made], size: Callable[[Made], float]
    ) -> Made:
        """What `make` gives of the map. It is kept for other runs, and the pixels are not."""
        form, sources = self._form, self._reader.sources

        def read(notes: list[str]) -> tuple[Made, object]:
            """An array is known by its identity, which lasts as long as it is held."""
            uncached = Sources(replace(sources.loaded, cache=InputCache()), [], self._reader.space)
            raster = (uncached if sources.loaded.cache.room else sources).open(form, copy=False)
            with naming_source(form):
                return make(self._class_map(raster)), form.file

        source = sources.loaded.locate(form.file) if isinstance(form.file, str) else id(form.file)
        key = (KEY, source, form.variable, form.layer, form.crs, tuple(self._codes), what)
        return sources.loaded.cache.get(key, read, lambda kept: size(kept[0]), [])[0]

    def _class_map(self, raster: Raster) -> ClassMap:
        layer, space = self._form.layer, self._reader.space
        if raster.mesh:
            raise LatticeError(
                "its pixels are uneven or rotated. Regrid it, as with gdalwarp -r near."
            )
        if layer is None and raster.layers > 1:
            raise LatticeError(
                f"it has {raster.layers} layers, and land cover takes one. Pick it with `layer`."
            )
        if (layer or 1) > raster.layers:
            raise LatticeError(f"layer = {layer}, but it has {raster.layers}.")
        if isinstance(space, Grid):
            raster = raster._replace(grid=_laid_on(raster.grid, space))
        return ClassMap(raster, (layer or 1) - 1, self._codes)


def _placed(grid: Grid) -> Grid:
    return replace(grid, placement=grid.frame)


def _laid_on(pixels: Grid, grid: Grid) -> Grid:
    """Pixels with no coordinates cover the landscape, and so do those that match its cells."""
    if grid.matches(pixels):
        return grid.cut(1, 1)
    if pixels.placement and grid.placement:
        return replace(pixels, crs=pixels.crs or grid.crs)
    cuts, left = np.divmod(pixels.shape, grid.shape)
    if left.any():
        raise LatticeError(
            f"it has {pixels}, and the landscape has {grid}. Without coordinates for both, each "
            "cell must have a whole number of its rows and columns."
        )
    return grid.cut(*cuts)


def _summed_up(table: Any, classes: ClassMap) -> Shares:
    if not table.nnz:
        raise LatticeError(
            f"it has no data where the landscape lies. It has {classes.grid}. If that is in "
            "another coordinate system, name it with `crs`."
        )
    table.indptr, table.indices = table.indptr.astype(np.intp), table.indices.astype(np.intp)
    digest = digest_of(part.tobytes() for part in (table.indptr, table.indices, table.data))
    return Shares(table, sorted(classes.strangers), digest)


def _bytes(*arrays: Any) -> int:
    return sum(array.nbytes for array in arrays)

"""The rasters that a scenario names, and the space that they or its network make."""

from collections.abc import Iterable
from dataclasses import replace

import networkx as nx
import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from lattice.errors import Findings, LatticeError
from lattice.inputs.maps.labelled_arrays import from_data_array, placed_table
from lattice.inputs.maps.networks import as_network, read_patches, read_site_table
from lattice.inputs.maps.raster import Raster, Request, as_floats, held
from lattice.inputs.maps.raster_files import read_raster
from lattice.inputs.maps.samples import SAMPLE, read_sample
from lattice.limits import require_grid_fits
from lattice.scenario.field_forms import FromFile, SiteField
from lattice.scenario.loading import Loaded
from lattice.space.grid import Grid
from lattice.space.network import Network

_MOST_KEPT = 16


def source_name(form: FromFile) -> str:
    """A raster's path as the scenario writes it."""
    return form.file if isinstance(form.file, str) else "the array"


class Sources:
    """Opens rasters. The first few stay open, since each is asked for more than once."""

    def __init__(
        self, loaded: Loaded, notes: list[str], space: Grid | Network | None = None
    ) -> None:
        """`space` is the landscape's, if that is settled already."""
        self.loaded, self._notes = loaded, notes
        #: What gave the landscape its grid.
        self.origin = "the landscape" if space else "landscape.shape"
        shape = space.shape if isinstance(space, Grid) else loaded.scenario.landscape.shape
        self._shape = (shape[0], shape[1]) if shape else None
        self._kept: dict[tuple[str, str | int | None], Raster] = {}

    def open(self, form: FromFile) -> Raster:
        """The raster of a field."""
        source = form.file
        if isinstance(source, str):
            raster = self._kept.get((source, form.variable)) or self._open_file(form)
            if len(self._kept) < _MOST_KEPT:
                self._kept[source, form.variable] = raster
            return raster
        source = placed_table(source) if hasattr(source, "axes") else source
        if hasattr(source, "coords"):
            return from_data_array(source, Request())
        array = np.ma.asarray(source)
        if array.ndim != 2 or array.dtype.kind not in "biuf":
            raise LatticeError(
                f"on a grid, write rows of numbers, not {array.dtype} of shape {array.shape}."
            )
        require_grid_fits(*array.shape)
        return held(as_floats(array))

    def _open_file(self, form: FromFile) -> Raster:
        if form.file.startswith(SAMPLE):
            return read_sample(form.file.removeprefix(SAMPLE), form.variable)
        request = Request(form.variable, shape=self._shape)
        return read_raster(self.loaded.input(form.file), request, self._notes)

    def calendar(self, forms: Iterable[SiteField]) -> str | None:
        """That of the first raster with dates. Faults are left for when it is read."""
        for form in forms:
            if isinstance(form, FromFile):
                with Findings().about():
                    raster = self.open(form)
                    if raster.layers > 1 and raster.times and raster.times.calendar:
                        return raster.times.calendar
        return None

    def choose_space(
        self, forms: Iterable[tuple[str, SiteField]], findings: Findings
    ) -> Grid | Network | None:
        """The network, or else the grid of the first raster that lies anywhere."""
        space, size = self._bare_space(forms, findings), self.loaded.scenario.landscape.cell_size
        if space and size and space.crs:
            findings.faults.append(
                f"landscape.cell_size: the landscape is in {space.crs.name}, which gives its "
                "distances already. Leave the key out."
            )
        return replace(space, cell_size=size) if space and size else space

    def _bare_space(
        self, forms: Iterable[tuple[str, SiteField]], findings: Findings
    ) -> Grid | Network | None:
        settings, crs = self.loaded.scenario.landscape, None
        with findings.about("landscape.crs"):
            crs = _coordinate_system(settings.crs)
        if not settings.is_grid:
            with findings.about(f"landscape.{'sites' if settings.network is None else 'network'}"):
                return self._network(crs)
            return None
        faults, grid = len(findings.faults), Grid(self._shape) if self._shape else None
        template = [] if settings.grid is None else [("landscape.grid", settings.grid)]
        for key, form in (*template, *forms):
            if isinstance(form, FromFile) and not (grid and grid.crs):
                with findings.about(key):
                    grid = self._refined(grid, key, form)
            elif key == "landscape.grid":
                findings.faults.append("landscape.grid: it must be a raster.")
        if grid is None:
            if len(findings.faults) == faults and self.loaded.is_sound("landscape"):
                findings.faults.append(
                    "landscape.shape is missing, and no field is a raster. "
                    "Add shape = [rows, columns]."
                )
            return None
        with findings.about(self.origin):
            require_grid_fits(*grid.shape)
            if crs and (grid.crs or not grid.placement):
                raise LatticeError(
                    "landscape.crs is for a raster that has coordinates but no system."
                )
            return replace(grid, crs=grid.crs or crs)
        return None

    def _refined(self, known: Grid | None, key: str, form: FromFile) -> Grid:
        """What is known of the grid after one more raster. One that differs is left to resample."""
        grid = self.open(form).grid
        if known and key == "landscape.grid":  # its extent, cut into `shape`
            rows, columns = np.divide(grid.shape, known.shape).tolist()
            _, _, width, height = grid.frame
            cells = grid.frame._replace(width=width * columns, height=height * rows)
            grid = Grid(known.shape, cells, grid.crs)
        if known and not known.matches(grid):
            return known
        if not known or (grid.placement and not known.placement):
            self.origin = form.file if isinstance(form.file, str) else key
            self._shape = grid.shape
            return grid
        return replace(known, crs=grid.crs)

    def _network(self, crs: CRS | None) -> Network:
        settings, notes = self.loaded.scenario.landscape, self._notes
        graph = settings.network
        if isinstance(graph, str):
            graph = read_patches(self.loaded.input(graph), settings.directed, notes)
        sites = {}
        if settings.sites is not None:
            sites = read_site_table(self.loaded.input(settings.sites), notes, graph is None)
        network = as_network(nx.Graph() if graph is None else graph, sites, crs, notes)
        if graph is None and not network.placed:
            raise LatticeError(
                "without a `network`, the patches need columns `x` and `y`, or `lon` and `lat`."
            )
        return network


def _coordinate_system(text: str | None) -> CRS | None:
    try:
        return None if text is None else CRS.from_user_input(text)
    except CRSError:
        raise LatticeError(
            f'{text!r} is no coordinate system. Write one as "EPSG:32633".'
        ) from None

"""The grid or the network that a scenario's keys and rasters make."""

from collections.abc import Iterable
from dataclasses import replace

import networkx as nx
import numpy as np
from pyproj import CRS

from lattice.errors import Findings, LatticeError, about_some
from lattice.inputs.maps.date_line import extent_of
from lattice.inputs.maps.networks import as_network, read_patches
from lattice.inputs.maps.projecting import checked_shapes
from lattice.inputs.maps.site_tables import AREAS, SiteTable, read_site_table
from lattice.inputs.tables import is_remark
from lattice.limits import require_grid_fits
from lattice.scenario.field_forms import FromFile, SiteField
from lattice.scenario.schema import Scenario, zone_models
from lattice.space.grid import Grid, Placement, same_system
from lattice.space.network import Network
from lattice.world.reading.sources import (
    FEW_POINTS,
    MANY_POINTS,
    Sources,
    coordinate_system,
    source_name,
)

_MOST_NAMED = 30  # columns


def choose_space(
    sources: Sources, forms: Iterable[tuple[str, SiteField]], findings: Findings
) -> Grid | Network | None:
    """The network, or else the grid of the first raster that lies anywhere."""
    space = _bare_space(sources, forms, findings)
    size = sources.loaded.scenario.landscape.cell_size
    if space and size and space.crs:
        coarser = " For coarser cells, give the map as `grid` and set `shape = [rows, columns]`."
        findings.faults.append(
            f"landscape.cell_size: the landscape is in {space.crs.name}, which gives its "
            "distances already. Leave the key out." + (coarser if isinstance(space, Grid) else "")
        )
    return replace(space, cell_size=size) if space and size else space


def _bare_space(
    sources: Sources, forms: Iterable[tuple[str, SiteField]], findings: Findings
) -> Grid | Network | None:
    settings, crs = sources.loaded.scenario.landscape, None
    with findings.about("landscape.crs"):
        crs = coordinate_system(settings.crs)
    if not settings.is_grid:
        with findings.about(f"landscape.{'sites' if settings.network is None else 'network'}"):
            return _network(sources, crs, forms)
        return None
    earlier_faults = len(findings.faults)
    grid = Grid(sources.shape) if sources.shape else None
    template = [] if settings.grid is None else [("landscape.grid", settings.grid)]
    for key, form in (*template, *forms):
        if isinstance(form, FromFile) and not (grid and grid.crs):
            with findings.about(key):
                if (its_grid := _grid_of(sources, key, form)) is not None:
                    grid = _refined(sources, grid, its_grid, key, form)
        elif key == "landscape.grid":
            findings.faults.append("landscape.grid: it must be a raster.")
    if settings.cover and not (grid and grid.placement):
        with findings.about("landscape.cover"):
            grid = _under_cover(sources, grid, settings.cover.form)
    if grid is None:
        if len(findings.faults) == earlier_faults and sources.loaded.is_sound("landscape"):
            findings.faults.append(
                "landscape.shape is missing, and no field is a raster. "
                "Add shape = [rows, columns], or a raster as `grid`."
            )
        return None
    with findings.about(sources.origin):
        require_grid_fits(*grid.shape)
        fits = same_system(crs, grid.crs) if crs and grid.crs else grid.placement
        if crs and not fits:
            raise LatticeError("landscape.crs is for a raster that has coordinates but no system.")
        return replace(grid, crs=grid.crs or crs)
    return None


def _grid_of(sources: Sources, key: str, form: FromFile) -> Grid | None:
    """Shapes and points have none, but as `landscape.grid` shapes give an extent to cut up."""
    fewest = FEW_POINTS if key.startswith("landscape") and key != "landscape.mask" else MANY_POINTS
    if (features := sources.features(form)) is None or sources.listed_grid(form, fewest):
        return sources.open(form).grid
    if key != "landscape.grid":
        return None
    if features.are_points or not sources.shape:
        raise LatticeError(
            "give a raster, or polygons whose extent landscape.shape cuts into cells."
        )
    remarks: list[str] = []
    shapes = checked_shapes(features.places, features.crs, None, remarks)
    sources.notes += (f"{key}: {source_name(form)}: {remark}" for remark in remarks)
    west, south, east, north = extent_of(shapes, features.crs)
    return Grid((1, 1), Placement(west, north, east - west, north - south), features.crs)


def _under_cover(sources: Sources, known: Grid | None, form: FromFile) -> Grid:
    """Land cover is the last to give a grid. Its extent is cut into any shape that is known."""
    grid = sources.open(form, copy=False).grid
    if known and not grid.placement:
        return known
    return _refined(sources, known and Grid(known.shape), grid, "landscape.grid", form)


def _refined(sources: Sources, known: Grid | None, grid: Grid, key: str, form: FromFile) -> Grid:
    """What is known of the grid after one more raster. One that differs is left to resample."""
    if known and key == "landscape.grid":  # its extent, cut into `shape`
        rows, columns = np.divide(grid.shape, known.shape).tolist()
        _, _, width, height = grid.frame
        cells = grid.frame._replace(width=width * columns, height=height * rows)
        grid = Grid(known.shape, cells, grid.crs)
    if known and not known.matches(grid):
        return known
    if not known or (grid.placement and not known.placement):
        sources.origin = source_name(form) if isinstance(form.file, str | list) else key
        sources.shape = grid.shape
        return grid
    return replace(known, crs=grid.crs)


def _network(sources: Sources, crs: CRS | None, forms: Iterable[tuple[str, SiteField]]) -> Network:
    settings, notes = sources.loaded.scenario.landscape, sources.notes
    graph = settings.network
    if isinstance(graph, str):
        graph = sources.loaded.read(read_patches, graph, notes, directed=settings.directed)
    table = SiteTable({}, {}, {})
    if settings.sites is not None:
        table = sources.loaded.read(read_site_table, settings.sites, notes, alone=graph is None)
    network = as_network(nx.Graph() if graph is None else graph, table.sites, crs, notes)
    sources.patches = set(network.names)
    if graph is None and not network.placed:
        raise LatticeError(
            "without a `network`, the patches need columns `x` and `y`, or `lon` and `lat`."
        )
    unused = _unused_columns(table, network, sources.loaded.scenario, forms)
    text = "these columns are not used: {}."
    notes += (f"{settings.sites}: {note}" for note in about_some(unused, text, _MOST_NAMED))
    return replace(network, with_units=[key for key, unit in table.units.items() if unit])


def _unused_columns(
    table: SiteTable, network: Network, scenario: Scenario, forms: Iterable[tuple[str, SiteField]]
) -> list[str]:
    """The headings of those that give no place, area, field or region, and are no remarks."""
    columns, regions = network.columns, scenario.output.regions
    places = [columns[axis] for axis in "xy" if network.placed]
    used = {key for key, values in columns.items() if any(values is place for place in places)}
    used.update([key for key in AREAS if key in table.units][:1])
    fields = {"capacity", "connectivity", "environment"}.union(
        name
        for model in zone_models(scenario)
        for name, key in model.field_keys.items()
        if key.in_patch_table
    )
    used |= fields & table.units.keys()
    for key, form in forms:
        if isinstance(form, FromFile) and source_name(form) == scenario.landscape.sites:
            used.add(table.key_of(str(form.variable or key.rpartition(".")[2])))
    if regions:
        used.add(table.key_of(str(regions.variable or regions.file)))
    return [title for title, key in table.keys.items() if key not in used and not is_remark(title)]

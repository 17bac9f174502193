"""A run as a project, and the files that it draws."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from lattice.analysis.flows import flow_names
from lattice.analysis.outlines import barriers_of
from lattice.analysis.sites import Sites
from lattice.analysis.stocks import spans, time_unit
from lattice.errors import about_some
from lattice.export.qgis import layers
from lattice.export.qgis.arrows import ARROWS, arrow_groups
from lattice.export.qgis.geopackage import Rows, source_of, time_columns, write_geopackage
from lattice.export.qgis.mesh import Mesh
from lattice.export.qgis.outlines import OUTLINES, outline_layers
from lattice.export.qgis.panel import Drawn, first_shown, groups_of
from lattice.export.qgis.patches import ABUNDANCE, PATCHES, WAYS, Patches
from lattice.export.qgis.project import Bounds, write_project
from lattice.export.qgis.rates import (
    RATE_FILES,
    BySpecies,
    rates_on_grid,
    rates_on_patches,
    recorded_rates,
)
from lattice.export.qgis.scale import Scale
from lattice.export.qgis.timeline import Timeline, is_dated, timeline_of
from lattice.results.dataset import is_whole
from lattice.results.places import system_of
from lattice.texts import date_text
from models.state import Floats

_PROJECT = "maps.qgs"
_NETWORK = "patches.gpkg"
_CAPTIONS = "qgis/captions.gpkg"
_MESH = "qgis/mesh_{}.nc"
#: All that is written, as patterns.
QGIS_FILES = (
    _PROJECT,
    _NETWORK,
    _CAPTIONS,
    _MESH.format("*"),
    OUTLINES,
    ARROWS.format("*"),
    *RATE_FILES,
)
_MOST_SPECIES = 200  # QGIS keeps a file open for each
_MOST_MOVING = 50  # and several more for each species whose rates are drawn
# QGIS reads all of each mesh as it opens, and all rows of a table for each frame.
_MANY_ON_MESHES, _MANY_ROWS = 500e6, 2e6


def export_project(run: xr.Dataset, out: Path, notes: list[str]) -> list[tuple[str, str]]:
    """Write the dataset's records and species, and say what was written."""
    if run.sizes["species"] > _MOST_SPECIES:
        notes.append(f"{_PROJECT} has the first {_MOST_SPECIES} species. --species picks others.")
        run = run.isel(species=slice(_MOST_SPECIES))
    timeline = timeline_of(run, notes)
    crs = system_of(run)
    if "x" not in run.coords:
        notes.append("The patches have no coordinates, so their places in QGIS are schematic.")
    elif not crs:
        notes.append("The landscape has no coordinate system, so in QGIS it has no place on Earth.")
    moving = _moving_species(run, notes)
    # If a write fails, an earlier project must not show new maps under its own dates and legends.
    (out / _PROJECT).unlink(missing_ok=True)
    facts = []
    if "site" in run.dims:
        drawn = _of_network(run, moving, out, timeline, notes)
        facts.append(("Patches", str(out / _NETWORK)))
    else:
        drawn = _of_grid(run, moving, out, timeline, notes)
    first = first_shown(run, drawn)
    write_geopackage(out / _CAPTIONS, crs, [_captions(run, timeline, drawn.view)])
    stack = [
        layers.caption_layer(_CAPTIONS),
        *outline_layers(run, out, timeline, run["species"].to_numpy()[first]),
        *groups_of(drawn, first),
        *drawn.beneath,
    ]
    write_project(out / _PROJECT, run.attrs["title"], stack, crs, drawn.view, timeline)
    return [*facts, ("QGIS", str(out / _PROJECT))]


def _moving_species(run: xr.Dataset, notes: list[str]) -> xr.Dataset:
    """The species whose flows and rates are drawn, if the run has any."""
    has_rates = recorded_rates(run) or flow_names(run)
    if (has_rates or barriers_of(run)) and _has_gaps(run):
        notes.append(f"The means and totals in {_PROJECT} are of the chosen records alone.")
    if has_rates and run.sizes["species"] > _MOST_MOVING:
        notes.append(
            f"{_PROJECT} has the movement and growth of the first {_MOST_MOVING} species. "
            "--species picks others."
        )
    return run.isel(species=slice(_MOST_MOVING))


def _has_gaps(run: xr.Dataset) -> bool:
    """Whether records from before the dataset's last are left out."""
    step_length, _ = time_unit(run)
    return bool(round(spans(run).sum() / step_length) < run["step"][-1])


def _of_grid(
    run: xr.Dataset, moving: xr.Dataset, out: Path, timeline: Timeline, notes: list[str]
) -> Drawn:
    """Write a mesh for each species, and the rates and arrows of the `moving` ones."""
    mesh = Mesh(run, timeline)
    species, units = {}, run["abundance"].attrs["units"]
    for number, (name, scale) in enumerate(zip(_names(run), _scales(run), strict=True)):
        source = _MESH.format(run["map_variable"].to_numpy()[number])
        records = _tallied(run.isel(species=[number]), scale)
        mesh.write(out / source, name, "abundance", units, records)
        species[number] = layers.mesh_layer(name, source, scale.shades(), timeline)
    rates: dict[str, BySpecies] = {}
    for name in recorded_rates(run):
        rates |= rates_on_grid(moving, name, mesh, out, timeline)
    meshes = len(species) + sum(map(len, rates.values())) // 2  # a mean is no mesh
    if Sites(run).count * run.sizes["time"] * meshes > _MANY_ON_MESHES:
        notes.append(f"QGIS will be slow to open {_PROJECT}. --step and --species choose a part.")
    arrows = arrow_groups(moving, out, timeline)
    return Drawn(species, rates, arrows, [], _with_margin(mesh.bounds, 0.03))


def _of_network(
    run: xr.Dataset, moving: xr.Dataset, out: Path, timeline: Timeline, notes: list[str]
) -> Drawn:
    """Write the patches' tables, and the rates and arrows of the `moving` species."""
    patches = Patches(run)
    scales = _scales(run)
    write_geopackage(out / _NETWORK, system_of(run), patches.tables(timeline, scales))
    source = source_of(_NETWORK, ABUNDANCE)
    species = [
        layers.abundance_layer(name, source, column, scale.shades(), patches.count)
        for name, column, scale in zip(_names(run), patches.columns, scales, strict=True)
    ]
    rates: dict[str, BySpecies] = {}
    for name in recorded_rates(run):
        rates |= rates_on_patches(moving, name, out, timeline, patches)
    arrows = arrow_groups(moving, out, timeline, patches)
    beneath = [layers.patch_layer(source_of(_NETWORK, PATCHES), patches.count)]
    if patches.has_ways:
        beneath.append(layers.way_layer(source_of(_NETWORK, WAYS), patches.count))
    notes += about_some(patches.unplaced, "QGIS does not draw the patches without coordinates: {}.")
    if patches.count * run.sizes["time"] > _MANY_ROWS:
        notes.append(f"QGIS will be slow to draw {_PROJECT}. --step chooses fewer records.")
    view = _with_margin(patches.bounds, 0.1)
    return Drawn(dict(enumerate(species)), rates, arrows, beneath, view)


def _names(run: xr.Dataset) -> list[str]:
    """The names of the species' layers, which head their legends."""
    return [f"{name} ({run.attrs['abundance_unit']})" for name in run["species"].to_numpy()]


def _scales(run: xr.Dataset) -> list[Scale]:
    """A scale for each species. Where zones differ in what counts as present, the least holds."""
    whole = is_whole(run["abundance"])
    return [Scale(least, whole) for least in Sites(run).presence.least.min(axis=1)]


def _tallied(one_species: xr.Dataset, scale: Scale) -> Iterator[Floats]:
    """A species' records, each added to its scale as it passes."""
    steps = one_species["step"].to_numpy()
    for step, (amounts,) in zip(steps, Sites(one_species).records(), strict=True):
        scale.add(step, amounts)
        yield amounts


def _with_margin(bounds: Bounds, share: float) -> Bounds:
    west, south, east, north = map(float, bounds)
    margin = share * max(east - west, north - south) or 1.0
    return west - margin, south - margin, east + margin, north + margin


def _captions(run: xr.Dataset, timeline: Timeline, view: Bounds) -> Rows:
    """For each record, a shape that covers the landscape and so is always in sight."""
    import shapely

    steps = run["step"].to_numpy()
    texts = [f"Step {step:,}" for step in steps]
    if is_dated(run):
        dates = map(date_text, run["time"].to_numpy())
        texts = [f"{date}, {text.lower()}" for date, text in zip(dates, texts, strict=True)]
    columns = {"caption": np.array(texts, object)} | time_columns(run, timeline)
    return Rows("captions", "Polygon", np.full(len(steps), shapely.box(*view)), columns)

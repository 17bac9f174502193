"""A run as a project, and the files that it draws."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import xarray as xr

from lattice.analysis.sites import Sites
from lattice.errors import about_some
from lattice.export.qgis import layers
from lattice.export.qgis.geopackage import Rows, shown, write_geopackage
from lattice.export.qgis.mesh import Mesh
from lattice.export.qgis.patches import ABUNDANCE, PATCHES, WAYS, Patches
from lattice.export.qgis.project import Bounds, Layers, write_project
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
QGIS_FILES = (_PROJECT, _NETWORK, _CAPTIONS, _MESH.format("*"))
_MOST_SPECIES = 200  # QGIS keeps a file open for each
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
    # If a write fails, an earlier project must not show new maps under its own dates and legends.
    (out / _PROJECT).unlink(missing_ok=True)
    facts = []
    if "site" in run.dims:
        species, beneath, view = _of_network(run, out, timeline, notes)
        facts.append(("Patches", str(out / _NETWORK)))
    else:
        species, beneath, view = _of_grid(run, out, timeline, notes)
    write_geopackage(out / _CAPTIONS, crs, [_captions(run, timeline, view)])
    stack = Layers(layers.caption_layer(_CAPTIONS), species, beneath)
    write_project(out / _PROJECT, run.attrs["title"], stack, crs, view, timeline)
    return [*facts, ("QGIS", str(out / _PROJECT))]


def _of_grid(
    run: xr.Dataset, out: Path, timeline: Timeline, notes: list[str]
) -> tuple[list[Element], list[Element], Bounds]:
    """Write a mesh for each species. Give their layers, none beneath them, and the view."""
    mesh = Mesh(run, timeline)
    species = []
    for number, (name, scale) in enumerate(zip(_names(run), _scales(run), strict=True)):
        source = _MESH.format(run["map_variable"].to_numpy()[number])
        mesh.write(out / source, name, _tallied(run.isel(species=[number]), scale))
        species.append(layers.mesh_layer(name, source, scale.shades(), timeline))
    if Sites(run).count * run.sizes["time"] * len(species) > _MANY_ON_MESHES:
        notes.append(f"QGIS will be slow to open {_PROJECT}. --step and --species choose a part.")
    return species, [], _with_margin(mesh.bounds, 0.03)


def _of_network(
    run: xr.Dataset, out: Path, timeline: Timeline, notes: list[str]
) -> tuple[list[Element], list[Element], Bounds]:
    """Write the patches' tables. Give the species' layers, those beneath them, and the view."""
    patches = Patches(run)
    scales = _scales(run)
    table = f"{_NETWORK}|layername="
    write_geopackage(out / _NETWORK, system_of(run), patches.tables(timeline, scales))
    species = [
        layers.abundance_layer(name, table + ABUNDANCE, column, scale.shades(), patches.count)
        for name, column, scale in zip(_names(run), patches.columns, scales, strict=True)
    ]
    beneath = [layers.patch_layer(table + PATCHES, patches.count)]
    if patches.has_ways:
        beneath.append(layers.way_layer(table + WAYS, patches.count))
    notes += about_some(patches.unplaced, "QGIS does not draw the patches without coordinates: {}.")
    if patches.count * run.sizes["time"] > _MANY_ROWS:
        notes.append(f"QGIS will be slow to draw {_PROJECT}. --step chooses fewer records.")
    return species, beneath, _with_margin(patches.bounds, 0.1)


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
    columns = {"caption": np.array(texts, object), "step": steps} | shown(timeline)
    return Rows("captions", "Polygon", np.full(len(steps), shapely.box(*view)), columns)

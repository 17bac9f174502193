"""Features from GeoPackages, shapefiles, GeoJSON and the like."""

import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from lattice.errors import LatticeError, counted, ignoring, some, suggest
from lattice.folders import is_companion
from lattice.inputs.maps.features import Column, Features, plain_number
from lattice.inputs.maps.gdal_files import gdal_file
from lattice.inputs.text import require_file

VECTOR_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".fgb", ".kml", ".gpx", ".kmz", ".zip")
_ZIPPED = (".shp", ".gpkg", ".geojson", ".kml")
_POINTS = (0, 4)  # as Shapely numbers its types


def is_vector_file(path: Path, layer: str | int | None) -> bool:
    """Whether a file holds shapes or points.

    A zip may hold a table instead. A GeoPackage with a raster is that, unless a `layer` is named.
    """
    suffix = path.suffix.lower()
    if suffix not in (".gpkg", ".zip") or not path.is_file():
        return suffix in VECTOR_SUFFIXES
    if suffix == ".gpkg" and not isinstance(layer, str):
        with suppress(LatticeError), gdal_file(path) as source:
            if source.count:
                return False
    try:
        return bool(_layers(path))
    except LatticeError:
        return False


def read_vector_file(path: Path, layer: str | int | None, notes: list[str]) -> Features:
    """The one layer of a file, or that of a name or a number from 1."""
    import pyogrio
    import shapely

    require_file(path)
    source, layer_name = _choose(_layers(path), layer, path)
    try:
        with ignoring():  # about heights, measures and dates
            about, _, stored, cells = pyogrio.raw.read(source, layer=layer_name, force_2d=True)
        shapes = shapely.from_wkb(stored, on_invalid="fix")
    except UnicodeError:
        raise LatticeError(f"{path} has text that is not UTF-8. Save it as that.") from None
    except (RuntimeError, shapely.errors.ShapelyError) as error:
        raise LatticeError(f"{path} cannot be read: {error}") from None
    columns = {
        str(name): Column(partial(_listed, attribute))
        for name, attribute in zip(about["fields"], cells, strict=True)
    }
    rows = np.flatnonzero(~(shapely.is_missing(shapes) | shapely.is_empty(shapes)))
    if not len(rows):
        raise LatticeError(f"{path} holds no shapes.")
    if blank := len(shapes) - len(rows):
        notes.append(f"{path.name}: left out {counted(blank, 'feature')} with no shape.")

    crs = CRS.from_user_input(about["crs"]) if about["crs"] else None
    if crs is not None and crs.name.startswith("Undefined"):  # a GeoPackage's none
        crs = None
    places = shapes[rows]
    if np.isin(shapely.get_type_id(places), _POINTS).all():
        places, owner = shapely.get_coordinates(places, return_index=True)
        rows = rows[owner]
    elif not np.isfinite(shapely.get_coordinates(places)).all():
        raise LatticeError(f"{path} has a shape with a corner that is no number. Mend it in a GIS.")
    return Features(places, rows, crs, columns, plain_number).without_absences(path.name, notes)


def _listed(cells: NDArray[Any], part: slice) -> list[Any]:
    """Some cells of an attribute. A cell that is itself a list becomes text."""
    return [str(cell) if isinstance(cell, np.ndarray) else cell for cell in cells[part].tolist()]


def _source_of(path: Path) -> str:
    """A file's name for pyogrio, which takes a path with ! or ; in it for a URL, and cuts it."""
    name = str(path.absolute())
    return f"/vsisubfile/0,{name}" if "!" in name or ";" in name else name


def _layers(path: Path) -> dict[str, tuple[str, str]]:
    """By the name that the user may give, each layer's source for GDAL and its name there."""
    import pyogrio

    sources = [_source_of(path)]
    try:
        if path.suffix.lower() in (".zip", ".kmz"):
            with zipfile.ZipFile(path) as archive:
                members = [member for member in archive.namelist() if not is_companion(member)]
            sources = [
                f"/vsizip/{{{path.absolute()}}}/{member}"
                for member in members
                if member.lower().endswith(_ZIPPED)
            ]
        with ignoring():
            layers = [
                (source, name)
                for source in sources
                for name, geometry in pyogrio.list_layers(source)
                if geometry
            ]
    except (RuntimeError, OSError, zipfile.BadZipFile) as error:
        lacks_index = path.suffix.lower() == ".shp" and ".shx" in str(error)
        reason = "its .shx file is missing. Copy all of its files." if lacks_index else error
        raise LatticeError(f"{path} cannot be read as shapes: {reason}") from None
    names = [name for _, name in layers]
    by_name = {}
    for source, name in layers:
        _, _, path_in_archive = source.partition("}/")
        by_name[name if names.count(name) == 1 else path_in_archive] = (source, name)
    return by_name


def _choose(
    layers: dict[str, tuple[str, str]], wanted: str | int | None, path: Path
) -> tuple[str, str]:
    names = list(layers)
    if wanted is None and len(names) > 1:
        raise LatticeError(f"{path} has {len(names)} layers. Set `layer` to one: {some(names)}.")
    if not names:
        raise LatticeError(f"{path} holds no shapes.")
    if wanted is None or (isinstance(wanted, int) and wanted <= len(names)):
        return layers[names[(wanted or 1) - 1]]
    if wanted not in layers:
        raise LatticeError(f"{path} has no layer {wanted!r}. {suggest(str(wanted), names)}")
    return layers[str(wanted)]

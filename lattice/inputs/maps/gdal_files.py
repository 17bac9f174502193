"""Rasters in the formats that GDAL reads, GeoTIFF above all."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pyproj import CRS

from lattice.errors import LatticeError, ignoring, some, suggest
from lattice.inputs.maps.dated_names import times_in_names
from lattice.inputs.maps.meshes import on_mesh, rotated
from lattice.inputs.maps.packing import without_flags
from lattice.inputs.maps.raster import Raster, Request, as_floats, declared_in, north_up
from lattice.inputs.text import as_spelt_in
from lattice.space.grid import Grid
from models.state import Floats


@contextmanager
def gdal_file(path: Path | str) -> Iterator[Any]:
    """A file as rasterio opens it."""
    import rasterio

    try:
        with ignoring(rasterio.errors.NotGeoreferencedWarning), rasterio.open(path) as source:
            yield source
    except rasterio.errors.RasterioError as error:
        raise LatticeError(
            f"{path} cannot be read as a raster ({error.__cause__ or error}). "
            "Use GeoTIFF, ESRI ASCII, NetCDF or a CSV grid."
        ) from None


def system_of(source: Any) -> CRS | None:
    """The coordinate system of a file that rasterio has opened."""
    return CRS.from_wkt(source.crs.to_wkt(version="WKT2_2019")) if source.crs else None


def read_with_gdal(path: Path, request: Request) -> Raster:
    """Open a file, which is closed again between readings."""
    path = path.absolute()
    with gdal_file(path) as source:
        if not source.count:
            raise LatticeError(f"{path} holds several rasters. Take one out with gdal_translate.")
        bands, along = _bands(source, request.variable, path)
        shape, transform = source.shape, source.transform
        crs = request.crs or system_of(source)
        declared = declared_in(source.tags(bands[0]))
        declared = declared._replace(unit=source.units[bands[0] - 1] or declared.unit)
        names = _dates_of_terra(path, source.count) or source.descriptions
        control_points, _ = source.gcps

    def fetch(layer: int, rows: slice, columns: slice) -> Floats:
        band = bands[layer]
        window = ((rows.start, rows.stop), (columns.start, columns.stop))
        with gdal_file(path) as source:
            values = without_flags(as_floats(source.read(band, window=window, masked=True)))
            return values * source.scales[band - 1] + source.offsets[band - 1]

    raster = Raster(Grid(shape), fetch, len(bands), along, declared=declared)
    if len(bands) > 1 and all(names) and len(set(names)) == len(names):
        with suppress(LatticeError):
            if times := times_in_names(names, of_bands=True):
                raster = raster._replace(along="time", times=times)
    if transform.is_identity:  # what GDAL gives for a plain picture
        if control_points:
            raise LatticeError(f"{path} is placed by control points. Regrid it with gdalwarp.")
        if crs:
            return raster.remarked("names a coordinate system, but lies nowhere in it.")
        return raster
    if transform.b or transform.d:
        return on_mesh(raster, "a rotated grid", rotated, shape, transform, crs)
    return north_up(raster, (transform.c, transform.f), (transform.a, transform.e), crs)


def _dates_of_terra(path: Path, bands: int) -> list[str]:
    """The date of each band, if R's terra has put them in a file beside the raster."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        dates = json.loads(Path(f"{path}.aux.json").read_bytes())["time"]
        return list(map(str, dates)) if len(dates) == bands else []
    return []


def _bands(source: Any, variable: str | int | None, path: Path) -> tuple[list[int], str]:
    """The numbers of the bands that are asked for, and what to call them."""
    names = [name or str(number) for number, name in enumerate(source.descriptions, start=1)]
    if variable is None:
        if len(names) == 1 or [band.name for band in source.colorinterp[1:]] == ["alpha"]:
            return [1], ""
        return list(source.indexes), f"bands. Set `variable` to one: {some(names)}"
    if isinstance(variable, int) and 1 <= variable <= len(names):
        return [variable], ""
    wanted = as_spelt_in(names, str(variable))
    if wanted in names:
        return [names.index(wanted) + 1], ""
    raise LatticeError(f"{path} has no band {wanted!r}. {suggest(wanted, names)}")

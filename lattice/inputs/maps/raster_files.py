"""Raster files of any format."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pyproj import CRS

from lattice.errors import LatticeError, some, suggest
from lattice.inputs.maps.labelled_arrays import read_netcdf
from lattice.inputs.maps.raster import LOWEST_VALUE, Raster, as_floats, north_up
from lattice.inputs.maps.text_grids import read_text_grid
from lattice.inputs.text import require_file
from lattice.space.grid import Grid
from models.state import Floats

_NETCDF_STARTS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def read_raster(
    path: Path, variable: str | int | None, shape: tuple[int, int] | None, notes: list[str]
) -> Raster:
    """Open a file. The landscape's `shape`, if known, settles what a CSV grid leaves open."""
    require_file(path)
    if path.suffix.lower() in (".asc", *TABLE_SUFFIXES):
        if variable is not None:
            raise LatticeError(f"{path} holds one grid, so leave out `variable`.")
        return read_text_grid(path, shape, notes)
    with path.open("rb") as file:
        is_netcdf = file.read(4) in _NETCDF_STARTS
    return read_netcdf(path, variable) if is_netcdf else _read_with_gdal(path, variable)


@contextmanager
def _gdal_file(path: Path) -> Iterator[Any]:
    import rasterio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path) as source:
                yield source
    except rasterio.errors.RasterioError as error:
        raise LatticeError(
            f"{path} cannot be read as a raster ({error.__cause__ or error}). "
            "Use GeoTIFF, ESRI ASCII, NetCDF or a CSV grid."
        ) from None


def _read_with_gdal(path: Path, variable: str | int | None) -> Raster:
    path = path.absolute()
    with _gdal_file(path) as source:
        bands, along = _bands(source, variable, path)
        shape, transform, crs, warped = source.shape, source.transform, source.crs, source.gcps[0]
        units = source.units[bands[0] - 1] or source.tags(bands[0]).get("units", "")

    def fetch(layer: int, rows: slice, columns: slice) -> Floats:
        band, window = bands[layer], ((rows.start, rows.stop), (columns.start, columns.stop))
        with _gdal_file(path) as source:
            values = as_floats(source.read(band, window=window, masked=True))
            values[values < LOWEST_VALUE] = float("nan")
            return values * source.scales[band - 1] + source.offsets[band - 1]

    raster = Raster(Grid(shape), fetch, len(bands), along, units=units)
    if transform.b or transform.d or warped:
        raise LatticeError(f"{path} is rotated or warped. Turn it north-up with gdalwarp.")
    if transform.is_identity and not crs:  # what GDAL gives for a plain picture
        return raster
    system = CRS.from_wkt(crs.to_wkt(version="WKT2_2019")) if crs else None
    return north_up(raster, (transform.c, transform.f), (transform.a, transform.e), system)


def _bands(source: Any, variable: str | int | None, path: Path) -> tuple[list[int], str]:
    """The numbers of the bands that are asked for, and what to call them."""
    names = [name or str(number) for number, name in enumerate(source.descriptions, start=1)]
    if variable is None:
        if len(names) == 1 or [band.name for band in source.colorinterp[1:]] == ["alpha"]:
            return [1], ""
        return list(source.indexes), f"bands. Set `variable` to one: {some(names)}"
    if isinstance(variable, int) and 1 <= variable <= len(names):
        return [variable], ""
    if variable in names:
        return [names.index(variable) + 1], ""
    raise LatticeError(f"{path} has no band {variable!r}. {suggest(str(variable), names)}")

"""Raster files of any format."""

from pathlib import Path

from lattice.errors import LatticeError
from lattice.inputs.maps.gdal_files import read_with_gdal
from lattice.inputs.maps.netcdf_files import read_netcdf
from lattice.inputs.maps.raster import Raster, Request
from lattice.inputs.maps.text_grids import read_text_grid
from lattice.inputs.text import require_file

_NETCDF_STARTS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def is_text_grid(path: Path) -> bool:
    """Whether a file's raster is read whole as it is opened."""
    return path.suffix.lower() in (".asc", *TABLE_SUFFIXES)


def read_raster(path: Path, request: Request, notes: list[str]) -> Raster:
    """Open a file as NetCDF, as text or with GDAL."""
    require_file(path)
    with path.open("rb") as file:
        if file.read(4) in _NETCDF_STARTS:
            return read_netcdf(path, request)
    if request.select:
        raise LatticeError(f"{path} has no dimensions to `select` from. `variable` picks a band.")
    if is_text_grid(path):
        return read_text_grid(path, request, notes)
    return read_with_gdal(path, request)

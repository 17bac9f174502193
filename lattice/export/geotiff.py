"""Maps on a grid as GeoTIFF."""

from pathlib import Path

import numpy as np
import xarray as xr

from lattice.analysis.flows import rate_unit
from lattice.movement.interface import FLOWS
from lattice.results.dataset import is_whole
from lattice.results.durable import replacing
from lattice.results.places import transform_of


def write_geotiffs(run: xr.Dataset, variable: str, records: list[int], stem: Path) -> None:
    """A file for each of some records, whose name is the stem and then its step."""
    digits = len(str(int(run["step"][-1])))
    for record in records:
        path = stem.with_name(f"{stem.name}_{int(run['step'][record]):0{digits}}.tif")
        _write_geotiff(run, variable, record, path)


def _write_geotiff(run: xr.Dataset, variable: str, record: int, path: Path) -> None:
    maps = run[variable].variable
    unit = rate_unit(run, variable) if variable in FLOWS else run.attrs["abundance_unit"]
    write_bands(run, maps[record], path, is_whole(maps), step=int(run["step"][record]), unit=unit)


def write_bands(
    run: xr.Dataset, maps: xr.Variable, path: Path, whole: bool = False, **tags: object
) -> None:
    """Maps as (species, y, x), with a band for each species that has its name."""
    import rasterio
    from rasterio.transform import Affine

    bands, height, width = maps.shape
    dtype, fill = ("int32", -1) if whole else ("float64", np.nan)
    profile = {
        "count": bands,
        "height": height,
        "width": width,
        "transform": Affine.from_gdal(*transform_of(run)),
        "crs": run["crs"].attrs.get("crs_wkt") if "crs" in run.coords else None,
        "dtype": dtype,
        "nodata": fill,
        "compress": "deflate",
        "interleave": "band",
        "bigtiff": "if_safer",
        "photometric": "minisblack",
    }
    # In memory first, since GDAL does not tell of a write that fails as the file is closed.
    with rasterio.MemoryFile() as memory, replacing(path) as temporary:
        with memory.open(driver="GTiff", **profile) as file:
            for band, name in enumerate(run["species"].to_numpy().tolist(), start=1):
                cells = np.nan_to_num(maps[band - 1].to_numpy(), nan=fill)
                file.write(cells.astype(dtype), band)
                file.set_band_description(band, name)
            file.update_tags(**tags)
        temporary.write_bytes(memory.getbuffer())

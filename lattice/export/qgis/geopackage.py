"""Tables of shapes, into a GeoPackage."""

import shutil
import warnings
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pyproj import CRS

from lattice.export.qgis.timeline import Timeline
from lattice.results.durable import replacing

#: The columns between which a row is shown.
SHOWN_FROM, SHOWN_UNTIL = "shown_from", "shown_until"


class Rows(NamedTuple):
    """Some or all of a table."""

    table: str
    kind: str  #: of the shapes
    shapes: NDArray
    columns: dict[str, NDArray]


def source_of(file: str, table: str) -> str:
    """A table, as a layer names it."""
    return f"{file}|layername={table}"


def time_columns(run: xr.Dataset, timeline: Timeline) -> dict[str, NDArray]:
    """The step of each record, and the times between which its rows are shown.

    They keep a millisecond inside the frames, since QGIS compares times as text, and equal times
    are not always spelled alike.
    """
    return {
        "step": run["step"].to_numpy(),
        SHOWN_FROM: np.array(timeline.starts, "datetime64[ms]") + np.timedelta64(1, "ms"),
        SHOWN_UNTIL: np.array(timeline.ends, "datetime64[ms]") - np.timedelta64(1, "ms"),
    }


def write_geopackage(path: Path, crs: CRS | None, parts: Iterable[Rows]) -> None:
    """Write tables to a new file. Parts that name the same table are joined."""
    from pyogrio import errors

    # Elsewhere first, since pyogrio takes a path with a ! in it for one into an archive.
    with TemporaryDirectory() as scratch, replacing(path) as temporary:
        draft = Path(scratch, path.name)
        try:
            _write_tables(draft, crs, parts)
        except (errors.DataSourceError, errors.DataLayerError) as error:
            raise OSError(f"Writing {draft} failed ({error}). Is the disk full?") from error
        shutil.copyfile(draft, temporary)


def _write_tables(path: Path, crs: CRS | None, parts: Iterable[Rows]) -> None:
    import shapely
    from pyogrio import raw

    begun = set()
    for table, kind, shapes, columns in parts:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            raw.write(
                str(path),
                shapely.to_wkb(shapes),
                list(columns.values()),
                list(columns),
                layer=table,
                driver="GPKG",
                geometry_type=kind,
                crs=crs.to_wkt() if crs else None,
                append=table in begun,
                dataset_options={"VERSION": "1.2"},  # older readers warn of later ones
                layer_options={"SPATIAL_INDEX": "NO"},
            )
        begun.add(table)

"""The coordinates of a run's maps, as CF, GDAL and CDO need them."""

from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS

from lattice.errors import ignoring
from lattice.results.frames import Frame, Variable
from lattice.space.grid import Grid
from lattice.space.network import Network


def place_frame(space: Grid | Network) -> Frame:
    """The axes of a grid, or the names and coordinates of a network's sites."""
    x, y = _axes(space.crs)
    if isinstance(space, Grid):
        frame = {
            "y": Variable(("y",), space.y, y | {"axis": "Y"}),
            "x": Variable(("x",), space.x, x | {"axis": "X"}),
        }
    else:
        numbers = np.arange(len(space.names), dtype=np.int32)
        frame = {
            "site": Variable(("site",), numbers, {"long_name": "site number"}),
            "site_name": Variable(
                ("site",), np.array(space.names), {"long_name": "name of the site"}
            ),
        }
        if space.placed:
            frame["y"] = Variable(("site",), space.columns["y"], y)
            frame["x"] = Variable(("site",), space.columns["x"], x)
    if space.crs and "x" in frame:
        frame["crs"] = Variable((), np.zeros((), np.int32), _grid_mapping(space, space.crs))
    return frame


def _axes(crs: CRS | None) -> list[dict[str, str]]:
    """The attributes of x and y. With no coordinate system they claim metres: with unit 1,
    GDAL turns the map upside down."""
    if crs and crs.is_geographic:
        kinds = [("longitude", "degrees_east"), ("latitude", "degrees_north")]
        if crs.is_derived:  # a rotated pole
            kinds = [("grid_longitude", "degrees"), ("grid_latitude", "degrees")]
    else:
        metres = crs.axis_info[0].unit_conversion_factor if crs else 1
        feet = {"foot": "ft", "US survey foot": "US_survey_foot"}
        unit = feet.get(crs.axis_info[0].unit_name) if crs else None
        unit = unit or ("m" if metres == 1 else f"{metres} m")
        kinds = [(f"projection_{axis}_coordinate", unit) for axis in "xy"]
    return [
        {"standard_name": name, "long_name": name.replace("_", " "), "units": units}
        for name, units in kinds
    ]


def _grid_mapping(space: Grid | Network, crs: CRS) -> dict[str, Any]:
    with ignoring(UserWarning):  # that only `crs_wkt` says everything
        attributes = crs.to_cf()
        if crs.is_projected:  # CDO reads this, and loses the coordinates over `+type=crs`
            attributes["proj_params"] = crs.to_proj4().replace(" +type=crs", "")
    if isinstance(space, Grid):
        attributes["GeoTransform"] = geo_transform(space)
    return attributes | {"long_name": "coordinate reference system"}


def geo_transform(grid: Grid) -> str:
    """Where a grid lies, as GDAL writes it."""
    west, north, width, height = map(float, grid.frame)
    return f"{west!r} {width!r} 0 {north!r} 0 {-height!r}"


def system_of(run: xr.Dataset) -> CRS | None:
    """A run's coordinate system, if it has one."""
    return CRS.from_wkt(run["crs"].attrs["crs_wkt"]) if "crs" in run.coords else None


def transform_of(run: xr.Dataset) -> tuple[float, ...]:
    """Where a run's grid lies, as GDAL's six numbers."""
    return tuple(map(float, run.attrs["geo_transform"].split()))

"""Where a map's own axes point on the Earth, for the parts of a vector that lie along them."""

import re
from typing import Literal

import numpy as np
from pyproj import CRS

from lattice.inputs.maps.raster import Raster
from lattice.space.earth import earth_of, transformed
from models.state import Floats

Way = Literal["east", "north", "x", "y"]
#: What CF's standard names have for each way, as in `sea_water_x_velocity`.
_WAYS: dict[Way, str] = {
    "x": r"(^|_)(x|grid_eastward)_",
    "y": r"(^|_)(y|grid_northward)_",
    "east": r"(^|_)eastward_",
    "north": r"(^|_)northward_",
}
_STEP_KM = 0.1  # along an axis, to see where that leads


def way_of(standard_name: str) -> Way | None:
    """Which part of a vector a variable is, if its standard name says."""
    return next((way for way, words in _WAYS.items() if re.search(words, standard_name)), None)


def has_turned_axes(raster: Raster, crs: CRS) -> bool:
    """Whether a raster's x and y may be other than east and north, on a landscape in a system."""
    if raster.mesh and raster.mesh.cells.axis_at:
        return True
    system = raster.grid.crs or crs
    return not system.is_geographic or system.is_derived


def axis_of(raster: Raster, way: Way, x: Floats, y: Floats, crs: CRS) -> Floats:
    """How far east and north a unit along a raster's x or y leads, at some places in a system."""
    if raster.mesh and raster.mesh.cells.axis_at:
        system = raster.mesh.cells.crs
        assert system
        x, y = transformed(x, y, crs, system)
        along = raster.mesh.cells.axis_at(way, x, y)
    else:
        system = raster.grid.crs or crs
        x, y = transformed(x, y, crs, system)
        earth = earth_of(system)
        step = _STEP_KM / earth.km_per_unit
        dx, dy = (step, 0.0) if way == "x" else (0.0, step)
        along = earth.points(x + dx, y + dy) - earth.points(x - dx, y - dy)
    parts = np.array([np.vecdot(along, point) for point in earth_of(system).compass(x, y)])
    with np.errstate(invalid="ignore"):
        return parts / np.hypot(*parts)

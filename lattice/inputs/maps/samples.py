"""The terrain that Matplotlib ships, which lets examples run on real ground with no download."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer

from lattice.errors import LatticeError, suggest
from lattice.inputs.maps.raster import Raster, held
from lattice.space.grid import Grid, Placement
from models.state import Floats

#: What a path begins with that names one of these.
SAMPLE = "sample:"
# Cells of 2.5 km, about the sample's own, in UTM zone 10 and wholly within it.
_VANCOUVER = ((84, 112), Placement(287_500.0, 5_535_000.0, 2500.0, 2500.0), 32610)


def read_sample(name: str, variable: str | int | None) -> Raster:
    """The raster of a sample, whose `name` is what follows `SAMPLE`."""
    if name == "topobathy":
        return read_topobathy(str(variable or "elevation"))
    if name != "jacksboro":
        raise LatticeError(
            f"there is no sample {name!r}. {suggest(name, ['jacksboro', 'topobathy'])}"
        )
    heights = read_jacksboro()
    return _cover_of(heights) if variable == "cover" else heights


def _cover_of(heights: Raster) -> Raster:
    """Invented classes that follow the ground: 1 water, 2 field, 3 forest and 4 ridge."""
    metres = heights.read()
    rise = np.hypot(*np.gradient(metres))  # from one pixel to the next
    classes = np.select([rise == 0, (metres < 450) & (rise < 16), metres > 850], [1, 2, 4], 3)
    return held(classes.astype(float), heights.grid)


def read_jacksboro() -> Raster:
    """Heights in metres at the Jacksboro Fault, Tennessee, from Matplotlib's sample data."""
    from matplotlib.cbook import get_sample_data

    sample: Any = get_sample_data("jacksboro_fault_dem.npz")
    with sample:
        # The file calls the edge of its first row `ymin`, though it is the northern one.
        placement = Placement(*(float(sample[key]) for key in ("xmin", "ymin", "dx", "dy")))
        heights = sample["elevation"].astype(float)
    return held(heights, Grid(heights.shape, placement, CRS.from_epsg(4326)))


def read_topobathy(variable: str) -> Raster:
    """Vancouver Island and its straits, in metres. The sample's own rows are unevenly spaced."""
    from matplotlib.cbook import get_sample_data

    shape, placement, system = _VANCOUVER
    grid = Grid(shape, placement, CRS.from_epsg(system))
    to_degrees = Transformer.from_crs(grid.crs, 4326, always_xy=True)
    longitude, latitude = to_degrees.transform(*np.meshgrid(grid.x, grid.y))
    sample: Any = get_sample_data("topobathy.npz")
    with sample:
        row, down = _between(sample["latitude"].astype(float), latitude)
        column, across = _between(sample["longitude"].astype(float) - 360, longitude)
        heights = sample["topo"].astype(float)
    in_row = (1 - across) * heights[row, column] + across * heights[row, column + 1]
    in_next_row = (1 - across) * heights[row + 1, column] + across * heights[row + 1, column + 1]
    elevation = (1 - down) * in_row + down * in_next_row
    maps = {
        "elevation": elevation,
        "height": np.where(elevation > 0, elevation, np.nan),
        "depth": np.where(elevation < 0, -elevation, np.nan),
    }
    if variable not in maps:
        raise LatticeError(f"{SAMPLE}topobathy has no {variable!r}. {suggest(variable, maps)}")
    return held(maps[variable], grid)


def _between(axis: Floats, places: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The point of the axis before each place, and the share of the way to the next.

    SciPy's interpolators take longer to import than an example takes to run.
    """
    before = np.searchsorted(axis, places) - 1
    return before, (places - axis[before]) / np.diff(axis)[before]

"""Maps that are read a layer and a window at a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS

from lattice.inputs.maps.dates import Times
from lattice.inputs.units import is_blank
from lattice.limits import require_grid_fits
from lattice.space.grid import Grid, Placement
from models.state import Floats

#: Takes a layer's number, rows and columns. Gives float64, with NaN for NoData.
Fetch = Callable[[int, slice, slice], Floats]


class Request(NamedTuple):
    """What a scenario says about how to read a file."""

    variable: str | int | None = None
    select: Mapping[str, Any] | None = None  #: a level of each further dimension
    crs: CRS | None = None  #: in place of the file's own
    shape: tuple[int, int] | None = None  #: the landscape's, which settles what a CSV leaves open
    #: Where the last NetCDF file is remembered, since it may have a map for each of many species.
    opened: dict[Any, Any] | None = None


@dataclass(eq=False)
class Irregular:
    """Cells that lie in rows and columns, but not evenly or not along the axes."""

    crs: CRS | None
    #: The row and the column at each x and y. They are whole at a cell's centre.
    locate: Callable[[Floats, Floats], tuple[Floats, Floats]]
    usual: Grid  #: a regular grid in its system that covers it, with cells of about its size
    #: On a curvilinear grid: where its "x" or its "y" leads at each place, as a vector in space.
    axis_at: Callable[[str, Floats, Floats], Floats] | None = None
    #: What `locate` gave for the centres of each grid.
    located: dict[Grid, tuple[Floats, Floats]] = field(default_factory=dict)


class Mesh(NamedTuple):
    """Values on irregular cells."""

    shape: tuple[int, int]
    fetch: Fetch
    cells: Irregular


class Declared(NamedTuple):
    """What a source says of its values. Each text is empty if it does not."""

    unit: str = ""
    standard_name: str = ""
    positive: str = ""  #: "up" or "down", of a height or a depth
    #: Whether it is an array that was worked out in memory, which keeps the unit that it had.
    is_in_memory: bool = False
    is_heading: bool = False  #: whether the unit ends a column's heading, where any remark may

    @property
    def in_words(self) -> str:
        """Its unit for a message, such as 'K (kelvin)' or 'm (positive down)', if it has one."""
        if is_blank(self.unit):
            return ""
        if self.unit == "K":
            return "K (kelvin)"
        return f"{self.unit} (positive {self.positive})" if self.positive else self.unit


def declared_in(attributes: Mapping[Any, Any]) -> Declared:
    """What the attributes of a variable or the tags of a band say, whatever their keys' case."""
    texts = {str(key).casefold(): text for key, text in attributes.items()}
    unit = texts.get("units", texts.get("unit", ""))
    parts = (unit, texts.get("standard_name", ""), texts.get("positive", ""))
    unit, standard_name, positive = (str(part).strip() for part in parts)
    return Declared(unit, standard_name, positive)


def declared_by(array: Any) -> Declared:
    """What an array says, if it has attributes. Nothing tells whether it was computed with."""
    return declared_in(getattr(array, "attrs", {}))._replace(is_in_memory=True)


class Raster(NamedTuple):
    """A map of one layer or more, whose rows run from north to south."""

    grid: Grid
    fetch: Fetch
    layers: int = 1
    along: str = ""  #: what the layers are, if there are several: "time", or a name for a message
    times: Times | None = None
    declared: Declared = Declared()
    mesh: Mesh | None = None  #: its own cells, if `grid` only stands in for them
    remarks: tuple[str, ...] = ()  #: what the user should know, each to follow the file's name

    def remarked(self, remark: str) -> "Raster":
        """The raster with one more remark."""
        return self._replace(remarks=(*self.remarks, remark))

    def wrapped(self, wrap: Callable[[Fetch], Fetch]) -> "Raster":
        """The raster with something done round each reading of its cells."""
        mesh = self.mesh._replace(fetch=wrap(self.mesh.fetch)) if self.mesh else None
        return self._replace(fetch=wrap(self.fetch), mesh=mesh)

    def converted(self, convert: Callable[[Floats], Floats]) -> "Raster":
        """The raster with a function applied to its cells as they are read."""
        return self.wrapped(lambda fetch: lambda *window: convert(fetch(*window)))

    def read(self, layer: int = 0) -> Floats:
        """One whole layer."""
        require_grid_fits(*self.grid.shape)
        height, width = self.grid.shape
        return self.fetch(layer, slice(0, height), slice(0, width))


def as_floats(array: Any) -> Floats:
    """A float64 copy of an array, with NaN where it is masked."""
    return np.asarray(np.ma.filled(np.ma.asarray(array).astype(float), np.nan))


def held(values: Floats, grid: Grid | None = None) -> Raster:
    """A raster of one layer that is in memory already."""
    height, width = values.shape
    return Raster(grid or Grid((height, width)), lambda _, rows, columns: values[rows, columns])


def north_up(
    raster: Raster, corner: tuple[float, float], cell: tuple[float, float], crs: CRS | None
) -> Raster:
    """Place a raster that starts at `corner` and steps by the signed `cell`, both as (x, y)."""
    x, y = corner
    dx, dy = cell
    height, width = raster.grid.shape

    def fetch(layer: int, rows: slice, columns: slice) -> Floats:
        flipped = []
        if dy > 0:
            rows = slice(height - rows.stop, height - rows.start)
            flipped.append(0)
        if dx < 0:
            columns = slice(width - columns.stop, width - columns.start)
            flipped.append(1)
        return np.flip(raster.fetch(layer, rows, columns), tuple(flipped))

    placement = Placement(min(x, x + dx * width), max(y, y + dy * height), abs(dx), abs(dy))
    grid = Grid((height, width), placement, crs)
    if crs and not could_be_in(crs, grid.x, grid.y, slack=abs(dy)):
        grid = Grid(grid.shape, placement)
        raster = raster.remarked(
            "has coordinates that are no longitudes and latitudes, so its system is unknown. "
            "Name it with `crs`."
        )
    return from_greenwich(raster._replace(grid=grid, fetch=fetch))


def could_be_in(crs: CRS, x: Floats, y: Floats, slack: float = 1e-6) -> bool:
    """Whether some coordinates are possible in a system. Metres are often labelled as degrees."""
    if not crs.is_geographic:
        return True
    pole = np.pi / 2 / crs.axis_info[0].unit_conversion_factor
    return not ((np.abs(y) > pole + min(slack, 10)).any() or (np.abs(x) > 9 * pole).any())


def from_greenwich(raster: Raster) -> Raster:
    """Turn longitudes from 0 to 360 into −180 to 180. A region across 180° stays as it is."""
    grid = raster.grid
    if not grid.in_degrees:
        return raster
    beyond = int(np.count_nonzero(grid.x >= 180))
    if beyond == 0 or (beyond < grid.shape[1] and not grid.circles_the_globe):
        return raster
    west = grid.frame.west + (grid.shape[1] - beyond) * grid.frame.width - 360
    moved = raster._replace(grid=Grid(grid.shape, grid.frame._replace(west=west), grid.crs))
    if beyond == grid.shape[1]:
        return moved

    def fetch(layer: int, rows: slice, columns: slice) -> Floats:
        whole_rows = raster.fetch(layer, rows, slice(0, grid.shape[1]))
        return np.roll(whole_rows, beyond, axis=1)[:, columns]

    return moved._replace(fetch=fetch)


def within_range_of(source: Floats, values: Floats) -> Floats:
    """Values clipped to the range of their source, which rounding or a cubic may overshoot."""
    return values.clip(np.fmin.reduce(source, None), np.fmax.reduce(source, None))

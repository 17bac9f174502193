"""A grid of cells, and where on Earth it lies."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from pyproj import CRS

from lattice.space.earth import earth_of
from models.state import Floats

#: Two grids are the same if no cell edge differs by more than this share of a cell.
ALIGNMENT = 0.01
_QUARTER_KM = 10_000


class Placement(NamedTuple):
    """The north-west corner of a grid and the size of a cell, in map units."""

    west: float
    north: float
    width: float
    height: float


@dataclass(frozen=True)
class Grid:
    """Rows run from north to south. With no placement, cells are 1 wide and start at (0, 0)."""

    shape: tuple[int, int]
    placement: Placement | None = None
    crs: CRS | None = None
    cell_size: float | None = None  #: a cell's width in km, if there is no coordinate system

    dimensions: ClassVar = ("y", "x")

    @property
    def frame(self) -> Placement:
        """The placement, or the one that stands in for it."""
        return self.placement or Placement(0.0, float(self.shape[0]), 1.0, 1.0)

    @property
    def x(self) -> Floats:
        """Cell centres, ascending."""
        return self.frame.west + (np.arange(self.shape[1]) + 0.5) * self.frame.width

    @property
    def y(self) -> Floats:
        """Cell centres, descending."""
        return self.frame.north - (np.arange(self.shape[0]) + 0.5) * self.frame.height

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, east, south and north edges."""
        west, north, width, height = self.frame
        return west, west + self.shape[1] * width, north - self.shape[0] * height, north

    @property
    def in_degrees(self) -> bool:
        """Whether its coordinates are longitudes and latitudes."""
        return self.crs is not None and self.crs.is_geographic

    @property
    def circles_the_globe(self) -> bool:
        """Whether its eastern edge is its western one."""
        west, east, _, _ = self.bounds
        return self.in_degrees and abs(east - west - 360) < ALIGNMENT * self.frame.width

    @property
    def is_worldwide(self) -> bool:
        """Whether it spans over a quarter of the way round the Earth."""
        if not self.crs:
            return False
        west, east, south, north = self.bounds
        return max(east - west, north - south) * earth_of(self.crs).km_per_unit > _QUARTER_KM

    def part(self, rows: range, columns: range, east: float = 0) -> "Grid":
        """Some rows and columns, which may lie past its edges, moved so far to the `east`."""
        west, north, width, height = self.frame
        corner = (west + columns.start * width + east, north - rows.start * height)
        return Grid((len(rows), len(columns)), Placement(*corner, width, height), self.crs)

    def cut(self, down: int, across: int) -> "Grid":
        """The grid with each cell cut into so many rows and columns."""
        rows, columns = self.shape
        west, north, width, height = self.frame
        placement = Placement(west, north, width / across, height / down)
        return Grid((rows * int(down), columns * int(across)), placement, self.crs)

    def places(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """How many rows and columns some places lie from its north-western corner."""
        east = x - self.frame.west
        if self.in_degrees:  # a longitude is taken within half a turn of the grid's middle
            middle = self.shape[1] * self.frame.width / 2
            east = east - 360 * np.floor((east - middle + 180) / 360)
        return (self.frame.north - y) / self.frame.height, east / self.frame.width

    def matches(self, other: "Grid") -> bool:
        """Whether nothing that both grids know of themselves differs by more than rounding."""
        if self.shape != other.shape:
            return False
        if self.crs and other.crs and not same_system(self.crs, other.crs):
            return False
        if not (self.placement and other.placement):
            return True
        cell = np.repeat([self.placement.width, self.placement.height], 2)
        return bool((np.abs(np.subtract(self.bounds, other.bounds)) <= ALIGNMENT * cell).all())

    def __str__(self) -> str:
        size = "{} rows and {} columns".format(*self.shape)
        if not self.placement:
            return size
        edges = "x from {:.10g} to {:.10g} and y from {:.10g} to {:.10g}".format(*self.bounds)
        return f"{size}, with {edges}" + (f" in {self.crs.name}" if self.crs else "")


def same_system(one: CRS, other: CRS) -> bool:
    """Whether two systems are one, however formats spell it. ESRI's swaps the axes."""
    if one.equals(other, ignore_axis_order=True):
        return True
    return one.to_epsg() is not None and one.to_epsg() == other.to_epsg()

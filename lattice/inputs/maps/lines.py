"""Lines and polygons' outlines on a grid, turned so that all have the same to their right."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from lattice.inputs.maps.shapes import LINE, POLYGON, Shapes, on_the_map, simple_parts
from lattice.space.grid import Grid
from lattice.space.ground import usual_sides
from models.state import Floats


class Lines(NamedTuple):
    """Some lines in a grid's system."""

    shapes: Shapes
    right: str  #: what lies to their right: "east" or "north" on the map, or "inside"

    @property
    def corners(self) -> tuple[Floats, NDArray[np.intp]]:
        """Each corner's x and y, and the number of its line."""
        import shapely

        corners, line = shapely.get_coordinates(self.shapes, return_index=True)
        return corners, line


def lines_on(shapes: Shapes, crs: CRS | None, grid: Grid) -> Lines:
    """Those that touch a grid. In which pieces and directions they were drawn is of no account."""
    import shapely

    parts, _ = simple_parts(*on_the_map(shapes, crs, grid))
    dimensions = shapely.get_dimensions(parts)
    rings, polygon = shapely.get_rings(parts[dimensions == POLYGON], return_index=True)
    is_hole = np.diff(polygon, prepend=-1) == 0
    joined = shapely.get_parts(
        shapely.line_merge(shapely.multilinestrings(parts[dimensions == LINE]))
    )
    is_closed = shapely.is_closed(joined)
    rings = np.append(rings, joined[is_closed])
    is_hole = np.append(is_hole, np.zeros(np.count_nonzero(is_closed), bool))
    rings = np.where(shapely.is_ccw(rings) == is_hole, rings, shapely.reverse(rings))

    lines = joined[~is_closed]
    first, last = (shapely.get_coordinates(shapely.get_point(lines, end)) for end in (0, -1))
    height, width = usual_sides(grid, np.ones(grid.shape, bool))
    east, north = ((last - first) * [width / grid.frame.width, height / grid.frame.height]).T
    side, heading = "east", north
    if np.abs(east).sum() > np.abs(north).sum():
        side, heading = "north", -east
    lines = np.where(heading < 0, shapely.reverse(lines), lines)
    sides = [name for name, these in ((side, lines), ("inside", rings)) if len(these)]
    return Lines(np.append(lines, rings), " or ".join(sides))

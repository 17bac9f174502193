"""Lines and polygons' outlines on a grid, turned so that all have the same to their right."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from lattice.inputs.maps.date_line import Shapes
from lattice.inputs.maps.projecting import on_the_map
from lattice.inputs.maps.shapes import LINE, POLYGON
from lattice.space.grid import Grid
from lattice.space.ground import usual_sides
from models.state import Floats

_SLIP_KM = 0.01  # by which two ends may miss each other
_HAIRPIN = 0.7  # the cosine of the sharpest angle at which a line carries on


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

    parts, _ = on_the_map(shapes, crs, grid, for_outlines=True)
    dimensions = shapely.get_dimensions(parts)
    rings, polygon = shapely.get_rings(parts[dimensions == POLYGON], return_index=True)
    is_hole = np.diff(polygon, prepend=-1) == 0
    drawn_once = np.unique(shapely.to_wkb(shapely.normalize(parts[dimensions == LINE])))
    joined = shapely.line_merge(shapely.multilinestrings(shapely.from_wkb(drawn_once)))
    joined = shapely.get_parts(joined)
    is_closed = shapely.is_closed(joined)
    rings = np.append(rings, joined[is_closed])
    is_hole = np.append(is_hole, np.zeros(np.count_nonzero(is_closed), bool))
    rings = np.where(shapely.is_ccw(rings) == is_hole, rings, shapely.reverse(rings))

    height, width = usual_sides(grid, np.ones(grid.shape, bool))
    km_in_a_unit = np.array([width / grid.frame.width, height / grid.frame.height])
    lines = joined[~is_closed]
    is_reversed, sides = _turns(shapely.transform(lines, lambda places: places * km_in_a_unit))
    lines = np.where(is_reversed, shapely.reverse(lines), lines)
    if len(rings):
        sides.add("inside")
    right = " or ".join(side for side in ("east", "north", "inside") if side in sides)
    return Lines(np.append(lines, rings), right)


def _turns(lines: Shapes) -> tuple[NDArray[np.bool_], set[str]]:
    """Which open lines to reverse, and what then lies to their right. They are in km."""
    import shapely

    if not len(lines):
        return np.zeros(0, bool), set()
    course, sense, is_loop = _courses(lines)
    first, last = (shapely.get_coordinates(shapely.get_point(lines, end)) for end in (0, -1))
    east, north = (np.bincount(course, sense * way) for way in (last - first).T)
    side, heading = "east", north
    if np.abs(east).sum() > np.abs(north).sum():
        side, heading = "north", -east

    corners, line = shapely.get_coordinates(lines, return_index=True)
    x, y = (corners - corners[0]).T
    swept = (x[1:] * y[:-1] - x[:-1] * y[1:]) * (np.diff(line) == 0)  # above 0 if clockwise
    clockwise = np.bincount(course, sense * np.bincount(line[:-1], swept))
    heading = np.where(is_loop, clockwise, heading)
    return (heading[course] < 0) != (sense < 0), set(np.where(is_loop, "inside", side).tolist())


def _courses(lines: Shapes) -> tuple[NDArray[np.intp], Floats, NDArray[np.bool_]]:
    """Lines that carry on from one another, over a junction or a slip of the pen, make a course.

    Return each line's course, 1 or -1 for whether it runs with that, and whether each is a loop.
    """
    import shapely
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    count = len(lines)  # the first ends are numbered before the last
    ends, before_ends = (
        np.vstack([shapely.get_coordinates(shapely.get_point(lines, n)) for n in places])
        for places in ((0, -1), (1, -2))
    )
    bearing = np.arctan2(*(ends - before_ends).T)
    pairs = KDTree(ends).query_pairs(_SLIP_KM, output_type="ndarray")
    bend = np.cos(bearing[pairs[:, 0]] - bearing[pairs[:, 1]])  # -1 if straight on
    partner = np.full(2 * count, -1)
    for place in np.argsort(bend, kind="stable"):
        one, other = pairs[place]
        if bend[place] < _HAIRPIN and partner[one] < 0 and partner[other] < 0:
            partner[one], partner[other] = other, one

    # To leave a line by one end is to enter its partner, and then to leave by the far end of that.
    left_by = np.flatnonzero(partner >= 0)
    then_by = (partner[left_by] + count) % (2 * count)
    onward = coo_array((np.ones(len(left_by)), (left_by, then_by)), (2 * count, 2 * count))
    backwards, forwards = connected_components(onward, directed=False)[1].reshape(2, count)
    _, course = np.unique(np.minimum(backwards, forwards), return_inverse=True)
    loose_ends = np.bincount(np.tile(course, 2), partner < 0)
    return course, np.where(forwards < backwards, 1.0, -1.0), loose_ends == 0

"""Lines and polygons in longitudes and latitudes that cross 180° or go round a pole.

A shape is *unwrapped* by taking each edge the short way round, so that its longitudes run on past
180°. A ring that then ends a whole turn from its start is closed over a pole.
"""

from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from lattice.errors import counted
from models.state import Floats

Shapes = NDArray[np.object_]
TURN = 360
#: An edge that spans a turn, to within so many degrees, leads from rim to rim of a flat map.
AT_THE_RIM = 1e-3
#: Of a shape that makes sense both ways, no edge is taken to cross 180° over more degrees.
_WIDEST_CROSSING = 90
_TALLEST = 2  # times its width. Anything taller is the gap in a band round the Earth
_LAST_SIMPLE_TYPE = 3  # as Shapely numbers its types; the rest are collections


class Course(NamedTuple):
    """The corners of a line or a ring, in degrees."""

    corners: Floats
    poles: tuple[int, ...] = ()  #: the latitudes of those that a ring is known to hold


def turns(crs: CRS | None) -> tuple[int, ...]:
    """What may be added to an x without moving it on the ground."""
    return (0, -TURN, TURN) if crs and crs.is_geographic else (0,)


def shifted(shapes: Any, east: float) -> Any:
    """A shape, or an array of them, so far to the east."""
    import shapely

    return shapely.transform(shapes, partial(np.add, (east, 0)))


def widths(shapes: Shapes) -> Floats:
    """How far each shape reaches from west to east."""
    import shapely

    west, _, east, _ = shapely.bounds(shapes).T
    return east - west


def simple_parts(shapes: Shapes, owner: NDArray[np.intp]) -> tuple[Shapes, NDArray[np.intp]]:
    """The single points, lines and polygons in some shapes, and the `owner` of each."""
    import shapely

    while (shapely.get_type_id(shapes) > _LAST_SIMPLE_TYPE).any():  # a collection may hold others
        shapes, whole = shapely.get_parts(shapes, return_index=True)
        owner = owner[whole]
    kept = ~shapely.is_empty(shapes)
    return shapes[kept], owner[kept]


def extent_of(shapes: Shapes, crs: CRS | None) -> list[float]:
    """West, south, east and north of some shapes. If any crosses 180°, the rest join it there."""
    import shapely

    bounds = shapely.bounds(simple_parts(shapes, np.arange(len(shapes)))[0])
    if crs and crs.is_geographic:
        west, _, east, _ = bounds.T
        runs_past = ((west < TURN / 2) & (east > TURN / 2 + AT_THE_RIM)).any()
        spans_the_map = east.max() - west.min() > TURN - 2 * AT_THE_RIM
        is_split = spans_the_map and bool(((west > 0) | (east < 0)).all())
        if runs_past or is_split:
            bounds[east < 0] += (TURN, 0, TURN, 0)
    return [*bounds[:, :2].min(axis=0).tolist(), *bounds[:, 2:].max(axis=0).tolist()]


def unwrapped(part: Any, follow: Callable[[Floats], Course] = Course) -> Any:
    """A single line or polygon, with the corners of each course as `follow` gives them."""
    import shapely

    courses = [follow(corners) for corners in _corners_of(part)]
    if not isinstance(part, shapely.Polygon):
        return shapely.LineString(_running_on(courses[0].corners))
    area, *holes = (valid(_inside(course)) for course in courses)
    for hole in holes:
        for turn in (0, -TURN, TURN):
            area = area - shifted(hole, turn)
    return area


def as_meant(shapes: Shapes, is_map_at_180: bool | None, remarks: list[str]) -> Shapes:
    """Shapes as a file has them in degrees, with those unwrapped that jump from 177 to −178, say.

    Such an edge may also be meant the long way round, as a GIS draws it. Any doubt is remarked on.
    `is_map_at_180` says whether the landscape holds that meridian, if it is of one region.
    """
    import shapely

    shapes, crossing, flat = shapes.copy(), [], []
    for number in np.flatnonzero(widths(shapes) > TURN / 2):
        shapes[number] = shapely.transform(shapes[number], _onto_the_rim)
        parts, _ = simple_parts(shapes[[number]], np.zeros(1, np.intp))
        readings = [_crosses(part, is_map_at_180) for part in parts]
        flat += [part for part, crosses in zip(parts, readings, strict=True) if crosses is False]
        for place in compress(range(len(parts)), readings):
            parts[place] = unwrapped(parts[place])
            crossing.append(parts[place])
        if any(readings):
            shapes[number] = shapely.geometrycollections(parts)
    if crossing:
        remarks.append(
            f"took {_jumping(crossing)} the short way round. For the long way, add corners, so "
            "that no edge spans 180°."
        )
    if flat:
        remarks.append(
            f"took {_jumping(flat)} the long way round. For the short way, let its longitudes run "
            "on, as with 182 for −178."
        )
    return shapes


def _onto_the_rim(corners: Floats) -> Floats:
    """Corners that all but touch 180° are put on it, so that the parts of a split shape meet."""
    x, y = corners.T
    is_at_rim = np.abs(np.abs(x) - TURN / 2) < AT_THE_RIM
    return np.column_stack([np.where(is_at_rim, np.copysign(TURN / 2, x), x), y])


def _jumping(parts: list[Any]) -> str:
    west, _, east, _ = parts[0].bounds
    return (
        f"{counted(len(parts), 'shape')} whose longitudes jump by over 180°, such as that from "
        f"{west:.6g} to {east:.6g},"
    )


def _crosses(part: Any, is_map_at_180: bool | None) -> bool | None:
    """Whether a part's long edges are meant the short way round. None if it is plainly flat."""
    import shapely

    courses = _corners_of(part)
    steps = np.abs(np.concatenate([np.diff(corners[:, 0]) for corners in courses]))
    jumps = steps[steps > TURN / 2]
    if not len(jumps) or any(map(_spans_the_map, courses)):
        return None
    is_narrow = bool(jumps.min() > TURN - _WIDEST_CROSSING)
    if not isinstance(part, shapely.Polygon):
        return is_narrow
    jumping = next(c for c in courses if np.abs(np.diff(c[:, 0])).max() > TURN / 2)
    flat, short = shapely.Polygon(jumping), _inside(Course(jumping))
    if part.is_valid and not (short.is_valid and flat.equals(shapely.Polygon(part.exterior))):
        return None
    if short.is_valid and not part.is_valid:
        return True
    if is_map_at_180 is not None:
        return is_narrow and is_map_at_180
    west, south, east, north = short.bounds
    return is_narrow and north - south <= _TALLEST * (east - west)


def _spans_the_map(corners: Floats) -> bool:
    """Whether a course has an edge from rim to rim, as a box round the whole world has.

    One that only passes from 180 to −180 comes from off the rim, and goes on away from it.
    """
    steps = np.abs(np.diff(corners[:, 0]))
    is_ring = (corners[0] == corners[-1]).all()
    padded = np.pad(steps, 1, "wrap" if is_ring else "constant")
    along_the_rim = np.minimum(padded[:-2], padded[2:]) < AT_THE_RIM
    return bool(((steps > TURN - AT_THE_RIM) & along_the_rim).any())


def _corners_of(part: Any) -> list[Floats]:
    """Those of a line, or of each ring of a polygon."""
    import shapely

    courses = shapely.get_rings(part) if isinstance(part, shapely.Polygon) else [part]
    return [shapely.get_coordinates(course) for course in courses]


def _running_on(corners: Floats) -> Floats:
    """Corners with no jump in their longitudes, of which the least is from −180 to 180."""
    x = corners[:, 0]
    laps = np.append(0, np.rint(np.diff(x) / TURN).cumsum())
    laps += np.floor(((x - TURN * laps).min() + TURN / 2) / TURN)
    return np.column_stack([x - TURN * laps, corners[:, 1]])


def _inside(ring: Course) -> Any:
    """What a ring encloses. Round the Earth's axis, that is by default the smaller cap."""
    import shapely

    corners = _running_on(ring.corners)
    x, y = corners.T
    if abs(x[-1] - x[0]) < TURN / 2:
        polygon = shapely.Polygon(corners)
        if len(ring.poles) < 2:
            return polygon
        return shapely.box(x.min(), -90, x.min() + TURN, 90) - valid(polygon)
    is_northern = np.trapezoid(np.sin(np.radians(y)), x) * (x[-1] - x[0]) > 0
    pole = ring.poles[0] if len(ring.poles) == 1 else 90 if is_northern else -90
    nearest = int(np.argmax(y[:-1] * pole))  # from which the way to the pole crosses no edge
    corners = _running_on(np.vstack([corners[nearest:-1], corners[: nearest + 1]]))
    return shapely.Polygon([*corners, (corners[-1, 0], pole), (corners[0, 0], pole)])


def valid(polygons: Any) -> Any:
    """A polygon, or an array of them, with no outline that crosses itself."""
    import shapely

    return shapely.make_valid(polygons, method="structure", keep_collapsed=False)

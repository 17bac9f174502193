"""Lines and polygons in any coordinate system, as they lie on a grid."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from lattice.errors import LatticeError
from lattice.inputs.maps.date_line import (
    AT_THE_RIM,
    TURN,
    Course,
    Shapes,
    as_meant,
    shifted,
    simple_parts,
    turns,
    unwrapped,
    valid,
    widths,
)
from lattice.inputs.maps.raster import could_be_in
from lattice.inputs.maps.resampling import bounds_in
from lattice.space.earth import earth_of, seam_of, transformed
from lattice.space.grid import Grid, same_system
from lattice.space.network import Network
from models.state import Floats

#: As in GDAL and QGIS, only corners are projected, but a longer edge than this first gets more.
_LONGEST_EDGE_KM = 200
#: Near a pole, an edge is halved until it spans no more degrees of longitude, or so many times.
_WIDEST_EDGE, _MOST_HALVINGS = 10, 24
_NEAR_THE_POLE = 89.999  # as far as any map of the world has a place for
_MEETING = 1e-6  # of a cell
#: Some single shapes, and the number of the shape that each is a piece of.
Pieces = tuple[Shapes, NDArray[np.intp]]
Window = tuple[float, float, float, float]  # west, south, east and north


def checked_shapes(
    shapes: Shapes, crs: CRS | None, space: Grid | Network | None, remarks: list[str]
) -> Shapes:
    """A user's shapes, ready to be laid on a landscape. With no `crs` they are in its system."""
    import shapely

    system = crs or (space.crs if space else None)
    if not (len(shapes) and system and system.is_geographic):
        return shapes
    corners = shapely.total_bounds(shapes)
    if could_be_in(system, corners[::2], corners[1::2], slack=1):
        return as_meant(shapes, _is_at_180(space, system), remarks)
    if crs:
        raise LatticeError("its coordinates are no longitudes and latitudes. Name its `crs`.")
    return shapes


def _is_at_180(space: Grid | Network | None, degrees: CRS) -> bool | None:
    """Whether a grid of one region holds that meridian. None for any other landscape."""
    if not (isinstance(space, Grid) and space.crs):
        return None
    west, east, _, _ = bounds_in(space, degrees)
    if not east - west < TURN / 2:
        return None
    return (TURN / 2 - west) % TURN <= east - west


def on_the_map(shapes: Shapes, crs: CRS | None, grid: Grid, for_outlines: bool = False) -> Pieces:
    """The pieces of some shapes that touch a grid, in its system and in their shapes' order.

    `for_outlines`, no polygon is left cut at 180°, where no fence stands.
    """
    crs = crs or grid.crs
    pieces = simple_parts(shapes, np.arange(len(shapes)))
    shifts: tuple[float, ...] = turns(grid.crs or crs)
    is_projected = False
    if crs and grid.crs and not same_system(crs, grid.crs):
        is_projected = True
        if seam := _seam_on(grid):
            meridian, lap = seam
            pieces = _torn(pieces, crs, grid.crs, meridian)
            shifts = (0, -lap, lap) if lap else (0,)
        else:
            pieces = _projected(_near(pieces, crs, grid), crs, grid.crs)
    west, east, south, north = grid.bounds
    parts, owner = _touching(pieces, (west, south, east, north), shifts)
    if is_projected or for_outlines:  # a projected cut is a slit, in which a centre may lie
        is_cut = _reach_180(shapes, crs)[owner] | _reach_180(parts, grid.crs)
        parts, owner = _joined((parts, owner), owner[is_cut], grid)
    order = np.argsort(owner, kind="stable")
    return parts[order], owner[order]


def _reach_180(shapes: Shapes, crs: CRS | None) -> NDArray[np.bool_]:
    """Whether each shape is in degrees, and touches 180° or goes all the way round."""
    import shapely

    if not (crs and crs.is_geographic):
        return np.zeros(len(shapes), bool)
    west, _, east, _ = shapely.bounds(shapes).T
    return (TURN / 2 - west + AT_THE_RIM) % TURN <= east - west + 2 * AT_THE_RIM


def _joined(pieces: Pieces, numbers: NDArray[np.intp], grid: Grid) -> Pieces:
    """The pieces, with the polygons of each of some shapes merged where they all but meet."""
    import shapely

    parts, owner = pieces
    is_merged = np.isin(owner, numbers) & (
        shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    )
    numbers = np.unique(owner[is_merged])
    precision = 10 ** np.floor(np.log10(grid.frame.width * _MEETING))
    snapped = shapely.set_precision(valid(parts[is_merged]), precision)
    wholes = [shapely.union_all(snapped[owner[is_merged] == number]) for number in numbers]
    merged, numbers = simple_parts(shapely.set_precision(np.array(wholes, object), 0), numbers)
    return np.append(parts[~is_merged], merged), np.append(owner[~is_merged], numbers)


def _touching(pieces: Pieces, window: Window, shifts: tuple[float, ...]) -> Pieces:
    """Each piece, moved east by each of the `shifts` with which it touches a window."""
    import shapely

    parts, owner = pieces
    tree, box = shapely.STRtree(parts), shapely.box(*window)
    found = [np.sort(tree.query(shifted(box, -east), "intersects")) for east in shifts]
    copies = [shifted(parts[numbers], east) for numbers, east in zip(found, shifts, strict=True)]
    return np.concatenate(copies), owner[np.concatenate(found)]


def _clipped(pieces: Pieces, window: Window, crs: CRS) -> Pieces:
    """What lies in a window, with no edge that is too long to project."""
    import shapely

    parts, owner = _touching(pieces, window, turns(crs))
    box, edge = shapely.box(*window), _longest_edge(crs)
    parts, dimensions = shapely.segmentize(parts, edge), shapely.get_dimensions(parts)
    large = ~shapely.covers(box, shapely.envelope(parts))
    parts[large] = shapely.intersection(shapely.make_valid(parts[large]), box)
    parts, whole = simple_parts(parts, np.arange(len(parts)))
    kept = shapely.get_dimensions(parts) == dimensions[whole]  # and no rim that only touches it
    return shapely.segmentize(parts[kept], edge), owner[whole[kept]]


def _longest_edge(crs: CRS) -> float:
    return _LONGEST_EDGE_KM / earth_of(crs).km_per_unit


def _near(pieces: Pieces, crs: CRS, grid: Grid) -> Pieces:
    """What lies on a grid or near it. A projection may not hold far beyond."""
    import shapely

    west, east, south, north = bounds_in(grid, crs)
    if not np.isfinite([west, east, south, north]).all():  # part of the grid is off the map
        return shapely.segmentize(pieces[0], _longest_edge(crs)), pieces[1]
    margin = 1.5 * _longest_edge(crs)
    south, north = south - margin, north + margin
    if crs.is_geographic:
        south, north = max(south, -90), min(north, 90)
        margin = min(margin, (TURN - (east - west)) / 2)  # so that no place is there twice
    return _clipped(pieces, (west - margin, south, east + margin, north), crs)


def _seam_on(grid: Grid) -> tuple[float, float] | None:
    """The `seam_of` a grid's projection, if the grid may reach that."""
    assert grid.crs
    if not (seam := seam_of(grid.crs)):
        return None
    west, east, _, _ = bounds_in(grid, grid.crs.geodetic_crs)
    is_clear = (seam[0] - west) % TURN > east - west > 0 and not grid.is_worldwide
    return None if is_clear else seam


def _torn(pieces: Pieces, crs: CRS, target: CRS, meridian: float) -> Pieces:
    """Pieces in a projection that tears the Earth along a meridian, each cut there."""
    import shapely

    degrees = target.geodetic_crs
    assert degrees
    if not same_system(crs, degrees):
        pieces = shapely.segmentize(pieces[0], _longest_edge(crs)), pieces[1]
        pieces = _projected(pieces, crs, degrees)
    hair = 1e-9  # without which a corner on the seam could fall to either side
    world = (meridian - TURN + hair, -_NEAR_THE_POLE, meridian - hair, _NEAR_THE_POLE)
    return _projected(_clipped(pieces, world, degrees), degrees, target)


def _projected(pieces: Pieces, crs: CRS, target: CRS) -> Pieces:
    """Pieces in another system. In degrees they are unwrapped."""
    import shapely

    parts, owner = pieces
    projected = shapely.transform(parts, partial(_moved, crs=crs, target=target))
    if target.is_geographic and not _share_their_poles(crs, target):
        for number in np.flatnonzero(widths(projected) > _WIDEST_EDGE):
            follow = partial(_course, crs=crs, target=target)
            projected[number] = unwrapped(parts[number], follow)
    return simple_parts(projected, owner)


def _share_their_poles(*systems: CRS) -> bool:
    """Whether all are plain longitudes and latitudes, which differ at most by their datums."""
    return all(crs.is_geographic and not crs.is_derived for crs in systems)


def _moved(corners: Floats, crs: CRS, target: CRS) -> Floats:
    x, y = transformed(corners[:, 0], corners[:, 1], crs, target)
    if not np.isfinite(x).all():
        raise LatticeError("part of it has no place in the landscape's system. Clip it first.")
    if _share_their_poles(crs, target):  # each stays on its side of 180°
        x = x + TURN * np.rint((corners[:, 0] - x) / TURN)
    return np.column_stack([x, y])


def _course(corners: Floats, crs: CRS, target: CRS) -> Course:
    """A line or a ring in the degrees of a `target`, with more corners where it passes a pole."""
    import shapely

    poles: tuple[int, ...] = ()
    if len(corners) > 3:
        x, y = transformed(np.zeros(2), np.array([90.0, -90.0]), target, crs)
        ring = shapely.Polygon(corners)
        holds = np.any([shapely.contains_xy(ring, x + turn, y) for turn in turns(crs)], axis=0)
        poles = tuple(pole for pole, is_held in zip((90, -90), holds, strict=True) if is_held)
    for _ in range(_MOST_HALVINGS):
        places = _moved(corners, crs, target)
        steps = (np.diff(places[:, 0]) + TURN / 2) % TURN - TURN / 2
        if not len(wide := np.flatnonzero(np.abs(steps) > _WIDEST_EDGE)):
            break
        corners = np.insert(corners, wide + 1, (corners[wide] + corners[wide + 1]) / 2, axis=0)
    return Course(places, poles)

"""Which faces a gap in a barrier opens, and how far."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.space.stretches import Sides, Stretches
from models.state import Floats

#: A gap's point may lie this many km beside its barrier, or by the gap's width.
GAP_REACH = 0.5
#: It also opens the lines that are so many km further off, as the fence across the road is.
_ALONGSIDE = 0.1
_CELLS_SEARCHED = 2  # round a gap, for faces to open
#: To walkers, one open face in a wall is as wide as a slit of this share of a cell. It follows from
#: the potential of a point source on a square lattice, with its mirror image in the wall.
_ONE_FACE = math.sqrt(2) * math.exp(-np.euler_gamma - math.pi / 4)


class CutPlaces(NamedTuple):
    """Where some lines cut the faces between sites."""

    face: NDArray[np.int64]
    place: Floats  #: (cut, axis), in rows and columns
    line: NDArray[np.intp]
    along: Floats  #: the km along all lines


class _Pass(NamedTuple):
    """Where a gap meets one line."""

    cuts: NDArray[np.intp]  #: near to it, the nearest first
    through: list[int]  #: those of their faces that lead from one side to the other, in that order
    faces: float  #: how many it covers


def opened(
    point: Floats, width: float, cuts: CutPlaces, stretches: Stretches, sides: Sides
) -> tuple[Floats, Floats] | None:
    """What one gap adds to each cut's `covered` and `opening`. None if it is near to no cut."""
    spots = _spots(point, stretches, sides, max(GAP_REACH, width))
    passes = [_pass_at(stretch, spot, width, cuts, stretches, sides) for stretch, spot in spots]
    passes = [found for found in passes if len(found.cuts)]
    if not passes:
        return None
    through_all = [face for face in passes[0].through if all(face in p.through for p in passes)]
    covered, opening = np.zeros((2, len(cuts.face)))
    for near, through, faces in passes:
        # Faces open from the nearest on, but the first must lead to the far side.
        in_turn = dict.fromkeys([*(through_all or through)[:1], *cuts.face[near].tolist()])
        turn_of = {face: turn for turn, face in enumerate(in_turn)}
        turns = np.array([turn_of[face] for face in cuts.face[near].tolist()])
        for shares, count in ((covered, faces), (opening, _as_open_faces(faces))):
            shares[near] = np.maximum(shares[near], np.clip(count - turns, 0, 1))
    return covered, opening


def _spots(
    point: Floats, stretches: Stretches, sides: Sides, reach: float
) -> Iterator[tuple[int, float]]:
    """Where a gap opens the lines: each stretch, and the km along all lines."""
    side = sides.at(point[None])[0]
    start, way = (stretches.start - point) * side, stretches.way * side
    share = np.clip(-np.vecdot(start, way) / np.vecdot(way, way), 0, 1)
    apart = np.hypot(*(start + share[:, None] * way).T)
    if not apart.min(initial=np.inf) <= reach:
        return
    near = np.flatnonzero(apart <= apart.min() + _ALONGSIDE)
    along = stretches.begins[near] + share[near] * stretches.km[near]
    # A line that passes once comes no nearer again within twice the distance that was searched.
    passing = 2 * (apart.min() + _ALONGSIDE)
    taken: list[int] = []
    for place in np.argsort(apart[near], kind="stable"):
        same_line = [other for other in taken if np.ptp(stretches.line[near[[other, place]]]) == 0]
        if (abs(stretches.ahead(near[place], along[place], along[same_line])) > passing).all():
            taken.append(place)
            yield int(near[place]), float(along[place])


def _pass_at(
    stretch: int, spot: float, width: float, cuts: CutPlaces, stretches: Stretches, sides: Sides
) -> _Pass:
    """It has a line's cuts on both sides of a spot, up to where the line leads away."""
    share = (spot - stretches.begins[stretch]) / stretches.km[stretch]
    place = stretches.start[stretch] + share * stretches.way[stretch]
    side = sides.at(place[None])[0]
    of_line = np.flatnonzero(cuts.line == stretches.line[stretch])
    ahead = stretches.ahead(stretch, spot, cuts.along[of_line])
    km = np.hypot(*((cuts.place[of_line] - place) * side).T)
    is_far = km > width / 2 + _CELLS_SEARCHED * side.max()
    behind = ahead.max(where=is_far & (ahead <= 0), initial=-np.inf)
    beyond = ahead.min(where=is_far & (ahead >= 0), initial=np.inf)
    is_near = (behind < ahead) & (ahead < beyond)
    near = of_line[is_near][np.argsort(abs(ahead[is_near]), kind="stable")]
    # A winding line that cuts a face twice leaves both centres on one side.
    through = [face for face, times in Counter(cuts.face[near].tolist()).items() if times % 2]
    return _Pass(near, through, _faces_covered(stretches, stretch, spot, width))


def _faces_covered(stretches: Stretches, stretch: int, spot: float, width: float) -> float:
    line, is_ring = stretches.of_line(stretch)
    begins, km = stretches.begins[line], stretches.km[line]
    faces_a_km = np.abs(stretches.way[line]).sum(axis=1) / km
    faces = 0.0
    for lap in (-1, 0, 1) if is_ring else (0,):
        ends = spot + lap * km.sum() + np.array([-width, width]) / 2
        within = np.minimum(begins + km, ends[1]) - np.maximum(begins, ends[0])
        faces += float(np.maximum(within, 0) @ faces_a_km)
    return faces


def _as_open_faces(covered: float) -> float:
    """How many open faces let through as many walkers as a gap that covers so many.

    Walkers converge on a slit from all sides, so what passes falls only with the logarithm of its
    width. The plain share of the face would double a narrow gap's effect when cells are halved.
    """
    if covered >= _ONE_FACE:
        return covered + 1 - _ONE_FACE
    if covered == 0:
        return 0.0
    return 1 / (1 + 2 / math.pi * math.log(_ONE_FACE / covered))

"""The ways of a route that lead over barriers: how long they take, and how they are counted."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.crossings import DIED, PASSED_BACK, PASSED_ONWARD
from lattice.movement.by_distance.hindrances import CutFaces, Passage, Terms
from lattice.movement.by_distance.journeys.marching_kernels import Ways
from models.state import Floats

_PARALLEL = 1e-9  # a course that nears a line by less than this share runs along it


class Crossed(NamedTuple):
    """The ways that lead over a face which a barrier cuts."""

    way: NDArray[np.intp]
    face: NDArray[np.intp]  #: its place among the `CutFaces`
    is_back: NDArray[np.bool_]  #: whether it leads to the cell before
    #: A slanting course is a zigzag over the faces, and so goes to and fro over a slanting line.
    #: This marks the steps against that course.
    is_zigzag: NDArray[np.bool_]
    passage: Passage

    def passed(self, left: Floats, arrived: Floats) -> Floats:
        """What happened at each cut face, from those who `left` and `arrived` by every way.

        A step of a zigzag takes back a crossing the other way.
        """
        left, arrived = left[self.way], arrived[self.way]
        passed = np.zeros((3, len(self.passage.survival)))
        row = np.where(self.is_back != self.is_zigzag, PASSED_BACK, PASSED_ONWARD)
        passed[row, self.face] = np.where(self.is_zigzag, -arrived, arrived)
        passed[DIED, self.face] = left - arrived  # no face is taken both ways
        return passed


def hinder(
    ways: Ways, source: NDArray[np.int32], distance: Floats, cut: CutFaces, terms: Terms
) -> Crossed:
    """Change the rates of the `ways` at barriers. `source` is the cell that each one leaves.

    Nobody zigzags over a barrier that costs anything. And a toll is paid by waiting before it, so
    that the `distance` still falls by one km in the time of one.
    """
    axis, is_back = np.divmod(ways.heading, 2)
    faces = axis.astype(np.int64) * len(distance) + np.where(is_back, ways.cell, source)
    place = np.full(2 * len(distance), -1, np.int32)
    place[cut.numbers] = np.arange(len(cut.numbers))
    way = np.flatnonzero(place[faces] >= 0)
    face = place[faces[way]].astype(np.intp)

    velocity = np.where(is_back, -ways.rate, ways.rate)  # in cells for a km
    course = np.bincount(2 * source.astype(np.int64) + axis, velocity, 2 * len(distance))
    sideways = np.zeros(len(cut.numbers))
    sideways[face] = course.reshape(-1, 2)[source[way], 1 - axis[way]] / velocity[way]
    crosses = 1 - cut.cuts.slant * sideways[cut.face_of_cut] > _PARALLEL
    is_zigzag = np.bincount(cut.face_of_cut, crosses)[face] == 0
    zigzags_from = np.bincount(source[way], is_zigzag, len(distance))
    is_zigzag &= zigzags_from[source[way]] == 1  # in a corner both ways may seem to be

    tolls, passage = cut.for_travellers(terms)
    costs = ((tolls > 0) | (passage.survival < 1))[face]
    ways.rate[way[costs & is_zigzag]] = 0
    changed = np.flatnonzero(np.isin(source, source[way[costs]]))
    gain = ways.rate[changed] * (distance[source[changed]] - distance[ways.cell[changed]])
    ways.rate[changed] /= np.bincount(source[changed], gain)[source[changed]]
    return Crossed(way, face, is_back[way] == 1, is_zigzag, passage)

"""Walks among barriers and within a range, as the manual states them: face by face."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.linalg import spsolve

from tests.plain.walks import harmonic


class Cut(NamedTuple):
    barrier: int
    resistance: float
    mortality: float
    cosine: float  # above 0 if onward is forward
    line: tuple  # its direction, to the east and the north


def faces_of(shape, joined):
    """Each face as (axis, cell, next cell)."""
    for i in np.ndindex(shape):
        for axis in range(2):
            j = list(i)
            j[axis] += 1
            if j[axis] < shape[axis] or joined[axis]:
                j[axis] %= shape[axis]
                yield axis, i, tuple(j)


def cuts_by_face(barriers, shape, joined):
    """By (axis, cell), each `Cut`.

    The barriers are tables of open lines, on square cells whose side is 1 in the coordinates.
    """
    chords = [np.subtract(table["line"][-1], table["line"][0]) for table in barriers]
    cuts = {}
    for axis, i, _ in faces_of(shape, joined):
        centre, way = (
            np.array([i[1] + 0.5, shape[0] - i[0] - 0.5]),
            np.array([[0, -1], [1, 0]])[axis],
        )
        halves = [(centre, centre + way)]
        if i[axis] + 1 == shape[axis]:
            first = centre - way * (shape[axis] - 1)
            halves = [(centre, centre + way / 2), (first - way / 2, first)]
        for number, (table, chord) in enumerate(zip(barriers, chords, strict=True)):
            heading = chord[1] if abs(chord[1]) >= abs(chord[0]) else -chord[0]
            for ends in zip(table["line"], table["line"][1:], strict=False):
                east, north = np.subtract(ends[1], ends[0]) / math.dist(*ends) * np.sign(heading)
                cosine = way @ [north, -east]
                for half in halves:
                    if shapely.LineString(half).intersects(shapely.LineString(ends)):
                        cut = Cut(
                            number, table["resistance"], table["mortality"], cosine, (east, north)
                        )
                        cuts.setdefault((axis, i), []).append(cut)
    return cuts


def summed(cuts):
    """R' and m of a face."""
    resistance = sum(cut.resistance / abs(cut.cosine) for cut in cuts)
    return resistance, 1 - math.prod(1 - cut.mortality for cut in cuts)


def conductances(ground, resistance, mortality):
    """g_a and g_s."""
    symmetric = 1 / (ground / 2 + resistance / mortality) if mortality else 0.0
    return 1 / (ground / 2 + resistance / (2 - mortality)), symmetric


class Tally:
    """What one step did."""

    def __init__(self, shape, barriers):
        self.through = np.zeros((2, *shape))  # the mean of a cell's two faces
        self.crossings, self.deaths = np.zeros((barriers, 2)), np.zeros(barriers)
        self.entered = 0.0  # the range, on foot

    def count(self, cuts, onward, back, dead):
        for number, _, mortality, cosine, _ in cuts:
            self.crossings[number] += (onward, back) if cosine > 0 else (back, onward)
            if mortality:
                self.deaths[number] += dead * mortality / sum(cut.mortality for cut in cuts)


def walked(walk, amounts, start, cuts, tally, within=None):
    """The amounts after a `Walk` that barriers hinder, and that keeps those `within` a range."""
    shape, number = amounts.shape, np.arange(amounts.size).reshape(amounts.shape)
    terms = {}  # by face: the rates at which both cells' walkers set out, and the survival
    for axis, i, j in faces_of(shape, walk.joined):
        w, factor, survival = harmonic(walk.connectivity[i], walk.connectivity[j]), 1, 1
        ground = (walk.sides[axis][i] + walk.sides[axis][j]) / 2 / w if w else math.inf
        if w and (axis, i) in cuts:
            g_a, g_s = conductances(ground, *summed(cuts[axis, i]))
            factor = (g_a + g_s) / 2 * ground
            survival = (g_a - g_s) / (g_a + g_s) if g_a else 1
        onward, back = walk.rate(i, axis, 1) * factor, walk.rate(j, axis, -1) * factor
        if within is not None and within[i] != within[j]:
            onward, back = (0, back) if within[i] else (onward, 0)
        terms[axis, i, j] = (onward, back, survival, ground)

    set_out = {face: np.zeros(2) for face in terms}
    for axis in walk.order:
        matrix, inflow = sparse.eye(amounts.size, format="lil"), np.zeros(shape)
        of_axis = {face: term for face, term in terms.items() if face[0] == axis}
        for (_, i, j), (onward, back, survival, _) in of_axis.items():
            for source, target, rate in ((i, j, onward), (j, i, back)):
                matrix[number[source], number[source]] += rate
                matrix[number[target], number[source]] -= rate * survival
        ends = [(line[0], -1) for line in walk.lines(axis)] + [
            (line[-1], 1) for line in walk.lines(axis)
        ]
        ends = [(i, way) for i, way in ends if walk.open]
        for i, way in ends:
            matrix[number[i], number[i]] += walk.rate(i, axis, way)
            inflow[i] += (entering := walk.outer(i, axis, -way) * start[i] / walk.area[i])
            tally.through[axis][i] -= way * entering / 2
        amounts = spsolve(matrix.tocsc(), (amounts + inflow).ravel()).reshape(shape)
        for i, way in ends:
            tally.through[axis][i] += way * walk.rate(i, axis, way) * amounts[i] / 2
        for (_, i, j), (onward, back, _, _) in of_axis.items():
            set_out[axis, i, j] += (onward * amounts[i], back * amounts[j])

    for (axis, i, j), (onward, back) in set_out.items():
        *_, survival, ground = terms[axis, i, j]
        tally.through[axis][i] += (onward - survival * back) / 2
        tally.through[axis][j] += (survival * onward - back) / 2
        if within is not None and within[i] != within[j]:
            tally.entered += survival * (onward + back)
        if (axis, i) in cuts and onward + back:
            gross = _gross(survival * onward, survival * back, ground, cuts[axis, i], walk)
            tally.count(cuts[axis, i], *gross, (1 - survival) * (onward + back))
    return amounts


def _gross(onward, back, ground, cuts, walk):
    """Crossings from the densities at the barrier's two sides, which lie between the cells'."""
    resistance, mortality = summed(cuts)
    if resistance == 0:
        return max(onward - back, 0), max(back - onward, 0)
    if not walk.diffusion.any() or mortality == 1:
        return onward, back
    g_a, g_s = conductances(ground, resistance, mortality)
    here, there = np.array([onward, back]) / ((g_a - g_s) / 2)
    mean = (here + there) / 2 * (g_s * resistance / mortality if mortality else 1)
    half_jump = (here - there) / 2 * g_a * resistance / (2 - mortality)
    return np.array([mean + half_jump, mean - half_jump]) * (1 - mortality) / resistance

"""A journey as the manual states it: the eikonal equation by relaxation, then sparse solutions."""

import math

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import spsolve

from tests.plain.barriers import faces_of, summed
from tests.plain.walks import harmonic


class Journey:
    """All maps have the landscape's shape, and `weights` are those of the range."""

    def __init__(self, sides, connectivity, joined, cuts, weights, speed, mortality):
        self.area, self.weights, self.mortality = sides[0] * sides[1], weights, mortality
        self.cuts = cuts
        self.near = {
            i: ([], []) for i in np.ndindex(weights.shape)
        }  # by axis: (cell, h, way, face)
        for axis, i, j in faces_of(weights.shape, joined):
            w = harmonic(connectivity[i], connectivity[j])
            length = (sides[axis][i] + sides[axis][j]) / 2 / w if w else math.inf
            h = (length + summed(cuts.get((axis, i), []))[0]) / speed
            if h < math.inf:
                self.near[i][axis].append((j, h, 1, (axis, i)))
                self.near[j][axis].append((i, h, -1, (axis, i)))
        self.time = np.where(weights > 0, 0.0, math.inf)
        while sum(map(self.relax, self.near)):
            pass

    def relax(self, i):
        """Solve one cell's equation, and tell whether that lowered its time."""
        alone = [self.time[j] + h for axis in self.near[i] for j, h, *_ in axis]
        if self.weights[i] > 0 or min(alone, default=math.inf) == math.inf:
            return False

        def excess(time):
            ratios = [
                [max(time - self.time[j], 0) / h for j, h, *_ in axis] for axis in self.near[i]
            ]
            return sum(max(of_axis, default=0) ** 2 for of_axis in ratios) - 1

        time = brentq(excess, 0, 1.001 * min(alone), xtol=1e-300, rtol=1e-15)
        is_lower = time < self.time[i] * (1 - 1e-14)
        self.time[i] = min(time, self.time[i])
        return is_lower

    def ways(self):
        """Each as its two cells, q, the survival, its direction and its face."""
        for i, axes in self.near.items():
            for axis in axes if self.time[i] < math.inf else ():
                ratios = [(self.time[i] - self.time[j]) / h for j, h, *_ in axis]
                best = [
                    n for n, ratio in enumerate(ratios) if 0 < max(ratios) <= ratio * (1 + 1e-9)
                ]
                for n in best:
                    j, h, way, face = axis[n]
                    survival = 1 - summed(self.cuts.get(face, []))[1]
                    yield i, j, ratios[n] / h / len(best), survival, way, face

    def travelled(self, amounts, days, tally):
        """The amounts after a step, those who arrived, and the days spent on the way."""
        shape, number = amounts.shape, np.arange(amounts.size).reshape(amounts.shape)
        substeps, ways = math.ceil(days), list(self.ways())
        span, on_the_way = days / substeps, (self.time > 0) & (self.time < math.inf)
        matrix = sparse.diags(1 + span * self.mortality * on_the_way.ravel()).tolil()
        for i, j, rate, survival, *_ in ways:
            matrix[number[i], number[i]] += span * rate
            matrix[number[j], number[i]] -= span * rate * survival
        moving, waiting = amounts * on_the_way, np.zeros(shape)
        for _ in range(substeps):
            moving = spsolve(matrix.tocsc(), moving.ravel()).reshape(shape)
            waiting += span * moving * on_the_way
        for i, j, rate, survival, way, face in ways:
            left = rate * waiting[i]
            tally.through[face[0]][i] += way * left / 2
            tally.through[face[0]][j] += way * left * survival / 2
            crossed = (left * survival, 0)[::way]
            tally.count(self.cuts.get(face, []), *crossed, left * (1 - survival))
        after = np.where(on_the_way, moving, amounts)
        for part in self.parts():
            cells = tuple(np.transpose(list(part)))
            room = (self.weights * self.area)[cells]
            after[cells] += moving[cells].sum() * room / room.sum()
        return after, moving[self.weights > 0].sum(), waiting.sum()

    def parts(self):
        graph = nx.Graph(
            {i: [j for axis in axes for j, *_ in axis] for i, axes in self.near.items()}
        )
        return nx.connected_components(graph.subgraph(i for i in self.near if self.weights[i] > 0))

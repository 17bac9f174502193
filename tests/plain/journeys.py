"""A journey as the manual states it: the eikonal equation by relaxation, then sparse solutions."""

import math
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import spsolve

from tests.plain.barriers import faces_of, summed
from tests.plain.walks import harmonic


class Step(NamedTuple):
    to: tuple
    h: float
    delay: float
    survival: float
    way: int
    face: tuple


class Journey:
    """All maps have the landscape's shape, and `weights` are those of the range."""

    def __init__(self, sides, connectivity, joined, cuts, weights, speed, mortality):
        self.area, self.weights, self.mortality = sides[0] * sides[1], weights, mortality
        self.cuts = cuts
        self.near = {i: ([], []) for i in np.ndindex(weights.shape)}  # each axis's `Step`s
        for axis, i, j in faces_of(weights.shape, joined):
            w = harmonic(connectivity[i], connectivity[j])
            length = (sides[axis][i] + sides[axis][j]) / 2 / w if w else math.inf
            h, delay = length / speed, sum(c.resistance for c in cuts.get((axis, i), [])) / speed
            survival = 1 - summed(cuts.get((axis, i), []))[1]
            if h + delay < math.inf:
                self.near[i][axis].append(Step(j, h, delay, survival, 1, (axis, i)))
                self.near[j][axis].append(Step(i, h, delay, survival, -1, (axis, i)))
        self.time = np.where(weights > 0, 0.0, math.inf)
        while sum(map(self.relax, self.near)):
            pass

    def ratio(self, time, step):
        return max(time - self.time[step.to] - step.delay, 0) / step.h

    def relax(self, i):
        """Solve one cell's equation, and tell whether that lowered its time."""
        alone = [self.time[s.to] + s.h + s.delay for axis in self.near[i] for s in axis]
        if self.weights[i] > 0 or min(alone, default=math.inf) == math.inf:
            return False

        def excess(time):
            ratios = [[self.ratio(time, step) for step in axis] for axis in self.near[i]]
            return sum(max(of_axis, default=0) ** 2 for of_axis in ratios) - 1

        time = brentq(excess, 0, 1.001 * min(alone), xtol=1e-300, rtol=1e-15)
        is_lower = time < self.time[i] * (1 - 1e-14)
        self.time[i] = min(time, self.time[i])
        return is_lower

    def ways(self):
        """Each as its cell, its step, q, and whether it goes against the course over a line."""
        for i, axes in self.near.items():
            rates = {}
            for axis in axes if self.time[i] < math.inf else ():
                ratios = {step: self.ratio(self.time[i], step) for step in axis}
                best = [s for s in axis if 0 < max(ratios.values()) <= ratios[s] * (1 + 1e-9)]
                rates |= {step: ratios[step] / step.h / len(best) for step in best}
            zigzags = [step for step in rates if self.is_against(step, rates)]
            zigzags = zigzags if len(zigzags) == 1 else []
            for step in zigzags:
                if step.delay or step.survival < 1:
                    del rates[step]
            fall = sum(rate * (self.time[i] - self.time[s.to]) for s, rate in rates.items())
            for step, rate in rates.items():
                yield i, step, rate / fall, step in zigzags

    def is_against(self, step, rates):
        steps = [other for other in rates if other == step or other.face[0] != step.face[0]]
        course = sum(rates[other] * heading(other) for other in steps)
        normals = [np.array([cut.line[1], -cut.line[0]]) for cut in self.cuts.get(step.face, [])]
        return bool(normals) and all((course @ n) * (heading(step) @ n) <= 0 for n in normals)

    def travelled(self, amounts, days, tally):
        """The amounts after a step, those who arrived, and the days spent on the way."""
        shape, number = amounts.shape, np.arange(amounts.size).reshape(amounts.shape)
        substeps, ways = math.ceil(days), list(self.ways())
        span, on_the_way = days / substeps, (self.time > 0) & (self.time < math.inf)
        matrix = sparse.diags(1 + span * self.mortality * on_the_way.ravel()).tolil()
        for i, (j, _, _, survival, _, _), rate, _ in ways:
            matrix[number[i], number[i]] += span * rate
            matrix[number[j], number[i]] -= span * rate * survival
        moving, waiting = amounts * on_the_way, np.zeros(shape)
        for _ in range(substeps):
            moving = spsolve(matrix.tocsc(), moving.ravel()).reshape(shape)
            waiting += span * moving * on_the_way
        for i, (j, _, _, survival, way, face), rate, is_zigzag in ways:
            left = rate * waiting[i]
            tally.through[face[0]][i] += way * left / 2
            tally.through[face[0]][j] += way * left * survival / 2
            crossed = ((0, -left) if is_zigzag else (left * survival, 0))[::way]
            tally.count(self.cuts.get(face, []), *crossed, left * (1 - survival))
        after = np.where(on_the_way, moving, amounts)
        settlers = self.spread(moving, tally)
        tally.crossings -= np.minimum(tally.crossings.min(axis=1, keepdims=True), 0)
        return after + settlers, settlers.sum(), waiting.sum()

    def spread(self, arrivals, tally):
        """Take those at each cell of the rim to every other of its part, by the cheapest way."""
        graph = nx.DiGraph()
        graph.add_nodes_from(i for i in self.near if self.weights[i] > 0)
        for i in list(graph):
            for step in self.near[i][0] + self.near[i][1]:
                if step.to in graph and step.delay <= 30:
                    cuts = len(self.cuts.get(step.face, []))
                    cost = step.delay + 1e-7 * (cuts + 1 - step.survival)
                    if cost < graph.get_edge_data(i, step.to, {"weight": math.inf})["weight"]:
                        graph.add_edge(i, step.to, weight=cost, step=step)
        settlers, room = np.zeros_like(arrivals), self.weights * self.area
        for entry in (i for i in graph if arrivals[i]):
            paths = nx.single_source_dijkstra_path(graph, entry)
            all_room = sum(room[home] for home in paths)
            for home, path in paths.items():
                amount = arrivals[entry] * room[home] / all_room
                for edge in pairwise(path):
                    step = graph.edges[edge]["step"]
                    dead, amount = amount * (1 - step.survival), amount * step.survival
                    tally.count(self.cuts.get(step.face, []), *(amount, 0)[:: step.way], dead)
                settlers[home] += amount
        return settlers


def heading(step):
    """To the east and the north."""
    return step.way * np.array([[0, -1], [1, 0]])[step.face[0]]

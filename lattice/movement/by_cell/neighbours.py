"""Who borders whom, as tables that migration reads a pack of sites at a time."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_cell.schedule import Schedule, borders_of, schedule_of
from lattice.space.compass import grid_slots
from lattice.space.landscape import Landscape
from lattice.space.network import Network
from models.kernels.lanes import LANES
from models.state import Floats, aligned_zeros, site_rows


class Places(NamedTuple):
    """A place for each lane of each way. Only those that are no run are listed."""

    first: NDArray[np.int32]  #: by way: the first of a run, or ~row of `scattered`
    scattered: NDArray[np.uint32]  #: (row, lane)


class Weights(NamedTuple):
    """A lane with no neighbour has weight 0, and one that only leads here −1."""

    row: NDArray[np.uint32]  #: by way
    values: Floats  #: (row, lane); row 0 is all ones


class GridNeighbours(NamedTuple):
    """A *way* is one slot of one pack. Here each pack has a slot for each point of the compass."""

    sites: Places
    weights: Weights
    opposite: tuple[int, ...]  #: for each slot, where that neighbour has us. Loops are unrolled


class NetworkNeighbours(NamedTuple):
    """Each pack has as many slots as its own busiest patch has neighbours."""

    sites: Places
    weights: Weights
    start: NDArray[np.int64]  #: by pack: its first way
    back: Places  #: where in the flows each neighbour has us
    colours: Floats  #: (way, lane): the bits of the number that names the link's random draws


Neighbours = GridNeighbours | NetworkNeighbours


class GridWays:
    """Makes a grid's tables for any connectivity."""

    def __init__(self, landscape: Landscape) -> None:
        self._landscape, self.most_slots = landscape, landscape.neighbours

    def new_flows(self) -> Floats:
        """A row a slot, with a column a site."""
        return site_rows(self.most_slots, self._landscape.sites)

    def tables(self, connectivity: Floats) -> tuple[Neighbours, Schedule]:
        """`connectivity` is by site."""
        land, count = self._landscape, self.most_slots
        places, weights, borders = [], [], []
        for slot in grid_slots(land.inside, connectivity, count, land.boundary):
            neighbour, weight = (
                np.pad(a, (0, -land.sites % LANES)).reshape(-1, LANES) for a in slot
            )
            places.append(_places(neighbour, weight != 0, neighbour.size))
            weights.append(_weights(weight))
            borders.append(borders_of(np.arange(len(weight)), neighbour, weight != 0))
        opposite = tuple((slot + count // 2) % count for slot in range(count))
        table = GridNeighbours(_joined_places(places), _joined_weights(weights), opposite)
        return table, schedule_of(land.sites, np.concatenate(borders))


class NetworkWays:
    """The same for a network. Its cost follows the links, however they are spread."""

    def __init__(self, landscape: Landscape) -> None:
        assert isinstance(landscape.space, Network)
        self._sites, (tails, heads, weights) = (
            landscape.sites,
            landscape.space.among(landscape.inside),
        )
        pairs, pair_of_arc = np.unique(np.sort([tails, heads], axis=0), axis=1, return_inverse=True)
        # Each pair has two ends. End k lies at `own[k]`, and its mate half the list away.
        own, other, colours = pairs.ravel(), pairs[::-1].ravel(), np.tile(_colour_links(pairs), 2)
        degrees, slot = np.bincount(own, minlength=self._sites), np.zeros_like(own)
        order = np.lexsort((colours, own))
        slot[order] = np.arange(len(own)) - (np.cumsum(degrees) - degrees)[own[order]]
        slots = np.maximum.reduceat(degrees, range(0, self._sites, LANES)).clip(1)
        self._start, self.most_slots = np.append(0, np.cumsum(slots)), int(slots.max())
        self._place = (self._start[own // LANES] + slot) * LANES + own % LANES
        self._ends, self._colours = (own, other), self._by_way(colours).view(float)
        self._arcs = pair_of_arc.ravel() + pairs.shape[1] * (tails > heads), weights

    def new_flows(self) -> Floats:
        """One row, with a pack for each way."""
        return aligned_zeros(1, int(self._start[-1]) * LANES)

    def tables(self, connectivity: Floats) -> tuple[Neighbours, Schedule]:
        """`connectivity` is by site."""
        (own, other), outward = self._ends, np.zeros(len(self._place))
        outward[self._arcs[0]] = self._arcs[1]
        outward *= np.minimum(connectivity[own], connectivity[other])
        inward, mate = (np.roll(values, len(own) // 2) for values in (outward, self._place))
        weight = self._by_way(np.where(outward > 0, outward, -np.sign(inward)))
        linked, neighbour = weight != 0, self._by_way(other)
        table = NetworkNeighbours(
            _places(neighbour, linked, self._sites),
            _weights(weight),
            self._start,
            _places(self._by_way(mate), linked, linked.size),
            self._colours,
        )
        packs = np.repeat(np.arange(len(self._start) - 1), np.diff(self._start))
        return table, schedule_of(self._sites, borders_of(packs, neighbour, linked))

    def _by_way(self, at_ends: NDArray) -> NDArray:
        table = np.zeros((self._start[-1], LANES), at_ends.dtype)
        table.flat[self._place] = at_ends
        return table


def ways_of(landscape: Landscape) -> GridWays | NetworkWays:
    return NetworkWays(landscape) if isinstance(landscape.space, Network) else GridWays(landscape)


def _colour_links(pairs: NDArray[np.intp]) -> NDArray[np.int64]:
    """Give each pair of sites the least number that no earlier pair at either of them has."""
    sites = int(pairs.max(initial=-1)) + 1
    taken: list[set[int]] = [set() for _ in range(sites)]
    least, colours = [0] * sites, []
    for one, other in pairs.T.tolist():
        colour = max(least[one], least[other])
        while colour in taken[one] or colour in taken[other]:
            colour += 1
        colours.append(colour)
        for site in (one, other):
            taken[site].add(colour)
            while least[site] in taken[site]:
                least[site] += 1
    return np.array(colours, np.int64)


def _places(places: NDArray, linked: NDArray[np.bool_], size: int) -> Places:
    """From (way, lane), in a row of `size`. A lane that is not linked may read anything."""
    start = places - np.arange(LANES, dtype=np.int32)
    first = start.max(axis=1, where=linked, initial=0).astype(np.int32)
    odd = (linked & (start != first[:, None])).any(axis=1) | (first > size - LANES)
    first[odd] = ~np.arange(odd.sum())
    return Places(first, np.where(linked[odd], places[odd], 0).astype(np.uint32))


def _weights(weights: Floats) -> Weights:
    """From (way, lane). Ways that follow each other share a row if they are alike."""
    uneven = (weights != 1).any(axis=1)
    rows = weights[uneven]
    new = (rows != np.roll(rows, 1, axis=0)).any(axis=1) | (np.arange(len(rows)) == 0)
    row = np.zeros(len(weights), np.uint32)
    row[uneven] = np.cumsum(new)
    return Weights(row, np.vstack([np.ones(LANES), rows[new]]))


def _joined_places(slots: Iterable[Places]) -> Places:
    firsts, scattered = [], [np.zeros((0, LANES), np.uint32)]
    for first, rows in slots:
        firsts.append(first - (first < 0) * np.int32(sum(map(len, scattered))))
        scattered.append(rows)
    return Places(np.column_stack(firsts).ravel(), np.concatenate(scattered))


def _joined_weights(slots: Iterable[Weights]) -> Weights:
    numbers, values = [], [np.ones((1, LANES))]
    for row, rows in slots:
        numbers.append(row + (row > 0) * np.uint32(sum(map(len, values)) - 1))
        values.append(rows[1:])
    return Weights(np.column_stack(numbers).ravel(), np.concatenate(values))

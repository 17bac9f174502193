"""Who borders whom, as tables that migration reads a pack of sites at a time."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_cell.schedule import Schedule, borders_of, schedule_of
from lattice.movement.pairs import Pairs
from lattice.space.compass import grid_slots
from lattice.space.landscape import Landscape
from lattice.space.network import Network
from models.kernels.lanes import LANES
from models.members import Lineup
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

    def __init__(self, landscape: Landscape, lineup: Lineup | None = None) -> None:
        self._landscape, self._lineup = landscape, lineup
        self._sites = lineup.columns if lineup else landscape.sites
        self.most_slots = landscape.neighbours

    def new_flows(self) -> Floats:
        """Room for the flows: a row a slot, with a column a site."""
        return site_rows(self.most_slots, self._sites)

    def tables(self, connectivity: Floats) -> tuple[Neighbours, Schedule]:
        """The neighbours and the schedule, for a connectivity by site."""
        count = self.most_slots
        places, weights, borders = [], [], []
        for by_site in self._slots(connectivity):
            neighbour, weight = map(_by_pack, by_site)
            places.append(_places(neighbour, weight != 0, neighbour.size))
            weights.append(_weights(weight))
            borders.append(borders_of(np.arange(len(weight)), neighbour, weight != 0))
        opposite = tuple((slot + count // 2) % count for slot in range(count))
        table = GridNeighbours(_joined_places(places), _joined_weights(weights), opposite)
        return table, schedule_of(self._sites, np.concatenate(borders))

    def _slots(self, connectivity: Floats) -> Iterator[tuple[NDArray[np.int32], Floats]]:
        """The `grid_slots`. In a batch each site's neighbour lies in its own lane."""
        land, lineup = self._landscape, self._lineup
        if lineup is None:
            yield from grid_slots(land.inside, connectivity, self.most_slots, land.boundary)
            return
        all_open = np.ones(land.sites)
        for sites, has_way in grid_slots(land.inside, all_open, self.most_slots, land.boundary):
            columns = lineup.columns_of_sites(np.maximum(sites, 0)).astype(np.int32)
            weight = np.minimum(connectivity, connectivity[columns])
            yield columns, weight * lineup.spread(has_way[None])


class NetworkWays:
    """Makes a network's tables for any connectivity, at a cost that follows its links.

    Each pair of patches that is linked has two ends. Arrays by end have the ends at the patch with
    the lower number first, and then their mates in the same order.
    """

    def __init__(self, landscape: Landscape, lineup: Lineup | None = None) -> None:
        assert isinstance(landscape.space, Network)
        self._sites = landscape.sites
        tails, heads, self._arc_weights = landscape.space.among(landscape.inside)
        pairs, pair_of_arc = np.unique(np.sort([tails, heads], axis=0), axis=1, return_inverse=True)
        pair_of_arc, colours = pair_of_arc.ravel(), _colour_links(pairs)
        if lineup:  # then each link is there in every lane, with the colour that it has alone
            self._sites = lineup.columns
            pair_of_arc = lineup._replace(sites=pairs.shape[1]).columns_of_sites(pair_of_arc)
            self._arc_weights = lineup._replace(sites=len(tails)).spread(self._arc_weights[None])
            colours = lineup._replace(sites=len(colours)).spread(colours[None])
            tails, heads, *ends = map(lineup.columns_of_sites, (tails, heads, *pairs))
            pairs = np.array(ends)
        self._end_of_arc = pair_of_arc + np.where(tails > heads, pairs.shape[1], 0)
        here = self._here = pairs.ravel()  # by end: the patch at which it lies
        self._there = pairs[::-1].ravel()  # and that of its mate
        colours = np.tile(colours, 2)

        # The ends at a patch take its slots in the order of their colours.
        degrees = np.bincount(here, minlength=self._sites)
        ends_before = np.cumsum(degrees) - degrees
        order = np.lexsort((colours, here))
        slot = np.zeros_like(here)
        slot[order] = np.arange(len(here)) - ends_before[here[order]]

        slots_by_pack = np.maximum.reduceat(degrees, range(0, self._sites, LANES)).clip(1)
        self.most_slots = int(slots_by_pack.max())
        self._start = np.append(0, np.cumsum(slots_by_pack))
        self._place = (self._start[here // LANES] + slot) * LANES + here % LANES
        self._colours = self._by_way(colours).view(float)

    def new_flows(self) -> Floats:
        """Room for the flows: one row, with a pack for each way."""
        return aligned_zeros(1, int(self._start[-1]) * LANES)

    def tables(self, connectivity: Floats) -> tuple[Neighbours, Schedule]:
        """The neighbours and the schedule, for a connectivity by site."""
        outward = np.zeros(len(self._place))
        outward[self._end_of_arc] = self._arc_weights
        outward *= np.minimum(connectivity[self._here], connectivity[self._there])
        inward = _at_mates(outward)
        weight = self._by_way(np.where(outward > 0, outward, -np.sign(inward)))
        linked = weight != 0
        neighbour = self._by_way(self._there)
        table = NetworkNeighbours(
            sites=_places(neighbour, linked, self._sites),
            weights=_weights(weight),
            start=self._start,
            back=_places(self._by_way(_at_mates(self._place)), linked, linked.size),
            colours=self._colours,
        )
        packs = np.repeat(np.arange(len(self._start) - 1), np.diff(self._start))
        return table, schedule_of(self._sites, borders_of(packs, neighbour, linked))

    def places_of(self, pairs: Pairs) -> NDArray[np.intp]:
        """Where the flows have each pair. The pairs must be the network's arcs."""
        ends = self._end_of_arc
        places = np.empty(len(ends), np.intp)
        places[pairs.numbers(self._here[ends], self._there[ends])] = self._place[ends]
        return places

    def _by_way(self, by_end: NDArray) -> NDArray:
        """Values by end as (way, lane), with 0 in the lanes that have no end."""
        table = np.zeros((self._start[-1], LANES), by_end.dtype)
        table.flat[self._place] = by_end
        return table


def ways_of(landscape: Landscape, lineup: Lineup | None = None) -> GridWays | NetworkWays:
    return (NetworkWays if isinstance(landscape.space, Network) else GridWays)(landscape, lineup)


def _by_pack(by_site: NDArray) -> NDArray:
    """Values by site as (pack, lane), with 0 in the lanes after the last site."""
    return np.pad(by_site, (0, -len(by_site) % LANES)).reshape(-1, LANES)


def _at_mates(by_end: NDArray) -> NDArray:
    """For each end of a network's links, the value at its mate."""
    return np.roll(by_end, len(by_end) // 2)


def _colour_links(pairs: NDArray[np.intp]) -> NDArray[np.int64]:
    """Give each pair of sites the least number that no earlier pair at either of them has."""
    sites = int(pairs.max(initial=-1)) + 1
    taken: list[set[int]] = [set() for _ in range(sites)]
    least = [0] * sites  # that is free at each site
    colours = []
    for lower, higher in pairs.T.tolist():
        colour = max(least[lower], least[higher])
        while colour in taken[lower] or colour in taken[higher]:
            colour += 1
        colours.append(colour)
        for site in (lower, higher):
            taken[site].add(colour)
            while least[site] in taken[site]:
                least[site] += 1
    return np.array(colours, np.int64)


def _places(places: NDArray, linked: NDArray[np.bool_], size: int) -> Places:
    """Pack up places, as (way, lane), in a row of `size`. An unlinked lane may read anything."""
    start = places - np.arange(LANES, dtype=np.int32)
    first = start.max(axis=1, where=linked, initial=0).astype(np.int32)
    is_scattered = (linked & (start != first[:, None])).any(axis=1) | (first > size - LANES)
    first[is_scattered] = ~np.arange(is_scattered.sum())
    return Places(first, np.where(linked[is_scattered], places[is_scattered], 0).astype(np.uint32))


def _weights(weights: Floats) -> Weights:
    """Pack up weights, as (way, lane). Successive ways share a row if they are alike."""
    uneven = (weights != 1).any(axis=1)
    rows = weights[uneven]
    is_new = np.ones(len(rows), bool)
    is_new[1:] = (rows[1:] != rows[:-1]).any(axis=1)
    row = np.zeros(len(weights), np.uint32)
    row[uneven] = np.cumsum(is_new)
    return Weights(row, np.vstack([np.ones(LANES), rows[is_new]]))


def _joined_places(slots: Iterable[Places]) -> Places:
    """The places of a grid's ways, from those of each slot."""
    firsts = []
    scattered = [np.zeros((0, LANES), np.uint32)]
    for first, rows in slots:
        rows_before = sum(map(len, scattered))
        firsts.append(np.where(first < 0, first - rows_before, first))
        scattered.append(rows)
    return Places(np.column_stack(firsts).ravel(), np.concatenate(scattered))


def _joined_weights(slots: Iterable[Weights]) -> Weights:
    """The weights of a grid's ways, from those of each slot. All share the row of ones."""
    numbers = []
    values = [np.ones((1, LANES))]
    for row, rows in slots:
        rows_before = sum(map(len, values)) - 1
        numbers.append(np.where(row > 0, row + rows_before, row))
        values.append(rows[1:])
    return Weights(np.column_stack(numbers).ravel(), np.concatenate(values))

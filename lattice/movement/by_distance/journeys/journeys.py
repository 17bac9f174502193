"""Journeys on a grid, a species at a time."""

import threading
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.errors import counted
from lattice.movement.by_distance.crossings import Crossings
from lattice.movement.by_distance.dispersal import Dispersal, rounded_up
from lattice.movement.by_distance.faces import Faces
from lattice.movement.by_distance.journeys.routes import Route, ground_of, route_to
from lattice.movement.by_distance.journeys.spreading import DIVIDING_DAYS
from lattice.movement.by_distance.journeys.travel_kernels import (
    LOT_ROWS,
    NODES_AT_ONCE,
    Ledger,
    Lots,
    Relay,
    Trip,
    add_through,
    fill_ledger,
    put_back,
    take_up,
    travel_reals,
    travel_whole,
)
from lattice.movement.interface import ARRIVED, STRANDED, TRAVEL_DAYS, Movers, Range, Surroundings
from lattice.movement.settings import MigrationSettings
from lattice.texts import number
from models.context import YEAR_SECONDS
from models.kernels.binomial import new_batch
from models.kernels.lanes import LANES
from models.kernels.streams import Purpose
from models.state import Floats, Populations, aligned_zeros

_DAYS_A_YEAR = YEAR_SECONDS / 86400
#: Below this share of a species' fullest cell, an amount is let be.
_NEGLIGIBLE = 1e-20
_TRACE = 1e-6  # of the same, of which the run does not say that it is stranded
_NO_WEIGHT = np.zeros(0)


class _Way(NamedTuple):
    """A route, and what it was made from."""

    route: Route
    relay: Relay
    whole: NDArray[np.bool_]  #: by node
    within: NDArray[np.bool_]  #: by site
    connectivity: Floats
    obstacles: Hashable


class Journeys:
    """Any thread may let any species travel, once `meet` has returned."""

    def __init__(
        self,
        settings: MigrationSettings,
        movers: Movers,
        travellers: dict[int, Dispersal],
        crossings: Crossings | None,
        notes: list[str],
    ) -> None:
        """`travellers` are those that have seasons, by their numbers."""
        self._movers, self._travellers, self._notes = movers, travellers, notes
        self._crossings, self._cut = crossings, crossings.cut if crossings else None
        days = movers.years * settings.every * _DAYS_A_YEAR
        self._substeps = rounded_up(days)
        self._days = days / self._substeps  # in a substep
        self.tallies = {
            name: np.zeros(len(movers.web)) for name in (ARRIVED, TRAVEL_DAYS, STRANDED)
        }
        self._ways: dict[str, _Way] = {}  # by season, so that they last from year to year
        self._noted: set[str] = set()
        self._met: Surroundings | None = None
        self._threads = threading.local()

    def meet(self, surroundings: Surroundings) -> None:
        """Find the ways again where a range, the connectivity or a barrier has changed."""
        if surroundings is not self._met:
            for species, destination in surroundings.ranges.items():
                self._ways[destination.key] = self._way(species, destination, surroundings)
            self._met = surroundings

    def travel(self, species: int, state: Populations, step: int, through: Floats) -> float:
        """Let a species in season travel, and add to `through` if it has rows. Return the dead."""
        assert self._met
        destination = self._met.ranges[species]
        way = self._ways[destination.key]
        route, abundance = way.route, state.abundance[species]
        weight = _NO_WEIGHT if self._movers.weight is None else self._movers.weight
        self._count_stranded(species, destination, abundance)

        trip = self._trip(species, route)
        negligible = 0.0 if way.whole.any() else _NEGLIGIBLE * abundance.max()
        if take_up(abundance, weight, route.site, trip) <= negligible:
            return 0.0
        ledger = None
        if way.whole.any():
            ledger = Ledger(*np.zeros((2, len(route.survival))))
            dead = travel_whole(trip, ledger, self._lots(species, step, way))
        else:
            travel_reals(trip, way.relay, self._coming(way), negligible)
            dead = trip.hazard * trip.waiting.sum()
            if self._cut or len(through):
                ledger = Ledger(*np.empty((2, len(route.survival))))
                fill_ledger(trip, ledger)
        put_back(abundance, weight, route.site, trip.amount)
        self.tallies[TRAVEL_DAYS][species] += self._days * trip.waiting.sum()
        if ledger and len(through):
            add_through(route.ways, route.site, ledger, through)

        keys = [self._movers.seed, step % 2**64, Purpose.JOURNEYS.value, species]
        random = np.random.Generator(np.random.Philox(keys))
        settlers = self._settlers(way, destination, trip.amount[len(route.site) :], random)
        if ledger and self._crossings and route.crossed:
            passed = route.crossed.passed(*ledger)
            if route.blocks:
                is_whole = np.repeat(way.whole[len(route.site) :], np.diff(route.parts))
                settlers, in_range = route.blocks.cross(ledger.arrived, settlers, is_whole, random)
                passed += in_range
            dead += self._crossings.count(species, route.crossed.passage, passed, walks=False)
        abundance[route.homes] += settlers / weight[route.homes] if len(weight) else settlers
        self.tallies[ARRIVED][species] += settlers.sum()
        return float(dead)

    def count_walkers(self, species: int, entered: float) -> None:
        """Tally those who have walked the last bit of their way into the range."""
        self.tallies[ARRIVED][species] += entered

    def _way(self, species: int, destination: Range, surroundings: Surroundings) -> _Way:
        """One that has been found already, for any season, or else a new one."""
        landscape = self._movers.landscape
        within, connectivity = destination.weights > 0, surroundings.connectivity.of(species)
        narrow = surroundings.narrow(species)
        terms = self._cut.terms(species, surroundings.standing) if self._cut else ()
        dividing_toll = DIVIDING_DAYS * self._travellers[species].travel_speed if terms else np.inf
        obstacles = (id(narrow), terms, dividing_toll)
        for way in self._ways.values():
            is_alike = way.obstacles == obstacles and np.array_equal(way.within, within)
            if is_alike and np.array_equal(way.connectivity, connectivity):
                return way
        faces = Faces(landscape, connectivity, np.ones(1), narrow)
        ground = ground_of(faces.lengths(), self._cut, terms)
        on_map = landscape.to_map(within, False, "?")
        route = route_to(on_map, ground, landscape, self._cut, terms, dividing_toll)
        whole = self._movers.whole
        whole_parts = np.logical_or.reduceat(whole[route.homes], route.parts[:-1])
        whole_nodes = np.append(whole[route.site], whole_parts)
        return _Way(route, _relay(route), whole_nodes, within, connectivity, obstacles)

    def _trip(self, species: int, route: Route) -> Trip:
        if not hasattr(self._threads, "room"):
            self._threads.room = np.empty((2, self._movers.landscape.sites))
        amount, waiting = self._threads.room
        traits, cells = self._travellers[species], len(route.site)
        return Trip(
            route.ways,
            route.leaving,
            route.survival,
            amount=amount[: cells + len(route.parts) - 1],
            waiting=waiting[:cells],
            stride=self._days * traits.travel_speed,
            hazard=self._days * traits.travel_mortality,
            substeps=self._substeps,
        )

    def _coming(self, way: _Way) -> Floats:
        rows = way.relay.ring + len(way.route.parts)
        if len(getattr(self._threads, "coming", ())) < rows:
            self._threads.coming = aligned_zeros(rows, LANES)
        return self._threads.coming

    def _lots(self, species: int, step: int, way: _Way) -> Lots:
        if not hasattr(self._threads, "lots"):
            nodes = np.zeros(NODES_AT_ONCE, np.int64)
            table = aligned_zeros(LOT_ROWS, NODES_AT_ONCE + LANES)
            self._threads.lots = (nodes, table, new_batch(NODES_AT_ONCE))
        seed = np.uint64(self._movers.seed)
        return Lots(seed, step, species, way.whole, way.route.levels, *self._threads.lots)

    def _settlers(
        self, way: _Way, destination: Range, arrivals: Floats, random: np.random.Generator
    ) -> Floats:
        """Those who have reached each part of the range, spread over it by weight times area."""
        route, areas = way.route, self._movers.landscape.areas
        assert areas is not None
        homes, firsts, sizes = route.homes, route.parts[:-1], np.diff(route.parts)
        shares = destination.weights[homes] * areas[homes]
        shares /= np.repeat(np.add.reduceat(shares, firsts), sizes)
        settlers = shares * np.repeat(arrivals, sizes)
        for part in np.flatnonzero(way.whole[len(route.site) :] & (arrivals > 0)):
            sites = slice(*route.parts[part : part + 2])
            settlers[sites] = random.multinomial(int(arrivals[part]), shares[sites])
        return settlers

    def _count_stranded(self, species: int, destination: Range, abundance: Floats) -> None:
        """Tally those who have no way to the range, and tell of them once for each season."""
        movers, sites = self._movers, self._ways[destination.key].route.stranded
        amounts = (
            abundance[sites] if movers.weight is None else abundance[sites] * movers.weight[sites]
        )
        tally, stranded = self.tallies[STRANDED], amounts.sum()
        tally[species] = max(tally[species], stranded)
        is_untold = stranded > 0 and destination.key not in self._noted
        if is_untold and stranded > _TRACE * abundance.max():
            self._noted.add(destination.key)
            everyone = abundance[: movers.landscape.sites]
            total = float(everyone.sum() if movers.weight is None else everyone @ movers.weight)
            self._notes.append(
                f"{destination.key}: {number(stranded / movers.scale)} of a total of "
                f"{number(total / movers.scale)} have no way there, and stay at "
                f"{counted(np.count_nonzero(amounts), 'site')}, "
                f"the most at {movers.landscape.name_site(int(sites[amounts.argmax()]))}."
            )


def _relay(route: Route) -> Relay:
    cells, ways = len(route.site), route.ways
    is_cell = ways.target < cells
    skipped = ways.target - np.repeat(np.arange(cells), np.diff(ways.first))
    ring = 2 ** int(skipped.max(where=is_cell, initial=0)).bit_length()
    row = np.where(is_cell, ways.target % ring, ways.target.astype(np.int64) - cells + ring)
    return Relay(ring, row.astype(np.uint32), ways.rate * route.survival)

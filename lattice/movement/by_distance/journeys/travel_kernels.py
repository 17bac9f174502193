"""The substeps of a journey. Each is backward Euler, in one pass over the nodes of a route.

Of all who are at a node or come to it, a share 1 / (1 + Δ (Σ q + μ)) stays. The rest take its ways
or die, in proportion to q and to the mortality μ. Whole individuals draw those shares exactly.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.journeys.marching_kernels import HEADINGS, Ways
from models.kernels.binomial import Batch, drawn, offer, settle
from models.kernels.jit import called, inlined, kernel
from models.kernels.lanes import (
    LANES,
    any_lane,
    as_reals,
    full,
    fused,
    lane_numbers,
    load,
    running_sums,
    store,
    sum_lanes,
    where,
)
from models.kernels.streams import Purpose, Stream, split, stream_for, uniform
from models.state import Floats

#: With these bits, a small whole number reads as a real one that is 2⁵² more.
_TWO_TO_52_BITS = (1023 + 52) << 52
#: So many nodes draw their lots together.
NODES_AT_ONCE = 256
#: The rows of `Lots.table`.
_TRIALS, _CHANCE, _DRAWN, _LEFT, _UNSPENT, LOT_ROWS = range(6)


class Trip(NamedTuple):
    """One species on its route, in one step."""

    ways: Ways
    leaving: Floats  #: see `Route`
    survival: Floats
    amount: Floats  #: by node
    waiting: Floats  #: by node: the sum of those who were there after each substep
    stride: float  #: the km of a substep, Δ times the speed
    hazard: float  #: Δ μ
    substeps: int


class Relay(NamedTuple):
    """Where real amounts wait for their nodes: in a ring of rows, and then a row for each part."""

    ring: int  #: a power of two, past the most nodes that any way skips
    row: NDArray[np.uint32]  #: by way
    passing: Floats  #: by way: its rate times its survival


class Ledger(NamedTuple):
    """Who has taken each way."""

    left: Floats
    arrived: Floats


class Lots(NamedTuple):
    """What the random draws of a journey derive from, and room for them."""

    seed: np.uint64
    step: int
    species: int
    whole: NDArray[np.bool_]  #: by node
    levels: NDArray[np.int64]  #: see `Route`
    nodes: NDArray[np.int64]  #: that draw together
    table: Floats
    batch: Batch


@kernel
def take_up(abundance: Floats, weight: Floats, site: NDArray[np.uint32], trip: Trip) -> float:
    """Fill the amounts of the nodes that are cells, and return the greatest."""
    most = 0.0
    for node in range(len(site)):
        amount = abundance[site[node]]
        if len(weight):
            amount *= weight[site[node]]
        trip.amount[node], trip.waiting[node] = amount, 0.0
        most = max(most, amount)
    trip.amount[len(site) :] = 0.0
    return most


@kernel
def put_back(abundance: Floats, weight: Floats, site: NDArray[np.uint32], amount: Floats) -> None:
    for node in range(len(site)):
        abundance[site[node]] = amount[node] / weight[site[node]] if len(weight) else amount[node]


@kernel
def travel_reals(trip: Trip, relay: Relay, coming: Floats, negligible: float) -> None:
    """A pass takes LANES substeps, one in each lane. A `negligible` amount stays where it is.

    A row of `coming` has what comes to a node in each of them. It is 0 before and after.
    """
    first, lane = trip.ways.first, as_reals(lane_numbers() | _TWO_TO_52_BITS) - 2.0**52
    for done in range(0, trip.substeps, LANES):
        taken = min(trip.substeps - done, LANES)
        for node in range(len(trip.leaving)):
            row = np.uint64(node & (relay.ring - 1))
            here = load(coming, row, 0) + where(lane < 1.0, full(trip.amount[node]), 0.0)
            if not any_lane(here > 0.0):
                continue
            store(coming, row, 0, 0.0)
            if not any_lane(here > negligible):
                trip.amount[node] = sum_lanes(here)
                continue
            stay = 1.0 / (1.0 + trip.hazard + trip.stride * trip.leaving[node])
            stays = where(lane < taken, running_sums(here * stay, stay), 0.0)
            trip.amount[node] = sum_lanes(where(lane < taken - 1, 0.0, stays))
            trip.waiting[node] += sum_lanes(stays)
            for way in range(first[node], first[node + 1]):
                row, share = relay.row[np.uint64(way)], trip.stride * relay.passing[np.uint64(way)]
                store(coming, row, 0, fused(stays, share, load(coming, row, 0)))
    for part, node in enumerate(range(len(trip.leaving), len(trip.amount))):
        trip.amount[node] = sum_lanes(load(coming, relay.ring + part, 0))
        store(coming, relay.ring + part, 0, 0.0)


@kernel
def fill_ledger(trip: Trip, ledger: Ledger) -> None:
    """What `travel_reals` has sent along each way."""
    for node in range(len(trip.leaving)):
        sent = trip.waiting[node] * trip.stride
        for way in range(trip.ways.first[node], trip.ways.first[node + 1]):
            ledger.left[way] = sent * trip.ways.rate[way]
            ledger.arrived[way] = ledger.left[way] * trip.survival[way]


@kernel
def add_through(ways: Ways, site: NDArray[np.uint32], ledger: Ledger, through: Floats) -> None:
    """Add to what passes both faces of each site, along each axis."""
    for node in range(len(site)):
        for way in range(ways.first[node], ways.first[node + 1]):
            axis, is_back = divmod(ways.heading[way], 2)
            sign = -1.0 if is_back else 1.0
            through[axis, site[node]] += sign * ledger.left[way]
            through[axis, ways.cell[way]] += sign * ledger.arrived[way]


@called
def _draw(lots: Lots, count: int, stream: Stream) -> None:
    """Binomial(_TRIALS, _CHANCE) into _DRAWN, for the first so many of the nodes."""
    table = lots.table
    store(table, _TRIALS, count, 0.0)  # in the rest of the last pack
    for place in range(0, count, LANES):
        trials, chance = load(table, _TRIALS, place), load(table, _CHANCE, place)
        offer(lots.batch, place, trials, chance, stream, place)
    settle(lots.batch)
    for place in range(0, count, LANES):
        store(table, _DRAWN, place, drawn(lots.batch, place))


@inlined
def _send_whole(trip: Trip, ledger: Ledger, lots: Lots, count: int, stream: Stream) -> float:
    """One substep of some nodes of one level. Return how many die between barriers.

    The multinomial draw is a binomial for each fate in turn, among those who are left.
    """
    table, nodes, first = lots.table, lots.nodes, trip.ways.first
    for place in range(count):
        node = nodes[place]
        table[_UNSPENT, place] = trip.hazard + trip.stride * trip.leaving[node]
        table[_TRIALS, place] = trip.amount[node]
        table[_CHANCE, place] = 1.0 / (1.0 + table[_UNSPENT, place])
    _draw(lots, count, split(stream, 0))
    for place in range(count):
        node, stays = nodes[place], table[_DRAWN, place]
        table[_LEFT, place] = trip.amount[node] - stays
        trip.amount[node] = stays
        trip.waiting[node] += stays

    for turn in range(HEADINGS):
        is_taken = False
        for place in range(count):
            node = nodes[place]
            way, end = first[node] + turn, first[node + 1]
            table[_TRIALS, place] = table[_CHANCE, place] = 0.0
            if way < end:
                is_taken, rate = True, trip.stride * trip.ways.rate[way]
                is_last_fate = way + 1 == end and trip.hazard == 0.0
                table[_TRIALS, place] = table[_LEFT, place]
                table[_CHANCE, place] = (
                    1.0 if is_last_fate else rate / max(table[_UNSPENT, place], rate)
                )
                table[_UNSPENT, place] -= rate
        if not is_taken:
            break
        _draw(lots, count, split(stream, 1 + 2 * turn))
        for place in range(count):
            way, leavers = first[nodes[place]] + turn, table[_DRAWN, place]
            table[_LEFT, place] -= leavers
            table[_TRIALS, place] = leavers
            if leavers:
                table[_CHANCE, place] = trip.survival[way]
        _draw(lots, count, split(stream, 2 + 2 * turn))
        for place in range(count):
            if table[_TRIALS, place]:
                way = first[nodes[place]] + turn
                ledger.left[way] += table[_TRIALS, place]
                ledger.arrived[way] += table[_DRAWN, place]
                trip.amount[trip.ways.target[way]] += table[_DRAWN, place]
    dead = 0.0
    for place in range(count):
        dead += table[_LEFT, place]
    return dead


@inlined
def _send_real(trip: Trip, ledger: Ledger, lots: Lots, node: int, stream: Stream) -> float:
    """One substep of a real amount beside whole ones. Return what dies between barriers.

    What goes to a whole node is rounded at random, and what stays makes up for that.
    """
    ways, here = trip.ways, trip.amount[node]
    stays = here / (1.0 + trip.hazard + trip.stride * trip.leaving[node])
    dead = stays * trip.hazard
    here -= dead
    trip.waiting[node] += stays
    for way in range(ways.first[node], ways.first[node + 1]):
        left = min(stays * trip.stride * ways.rate[way], here)
        arrived = left * trip.survival[way]
        if lots.whole[ways.target[way]]:
            on_the_way = left - arrived
            arrived = min(np.floor(arrived + uniform(stream, way)), np.floor(here - on_the_way))
            left = min(arrived + on_the_way, here)
        here -= left
        ledger.left[way] += left
        ledger.arrived[way] += arrived
        trip.amount[ways.target[way]] += arrived
    trip.amount[node] = here
    return float(dead)


@kernel
def travel_whole(trip: Trip, ledger: Ledger, lots: Lots) -> float:
    """The journey where any node holds whole individuals. Return how many die between barriers."""
    of_species = split(stream_for(lots.seed, lots.step, Purpose.JOURNEYS), lots.species)
    dead = 0.0
    for substep in range(trip.substeps):
        of_reals, of_wholes = split(of_species, 2 * substep), split(of_species, 2 * substep + 1)
        for level in range(len(lots.levels) - 1):
            count, end = 0, lots.levels[level + 1]
            for node in range(lots.levels[level], end):
                if trip.amount[node] > 0.0:
                    if lots.whole[node]:
                        lots.nodes[count] = node
                        count += 1
                    else:
                        dead += _send_real(trip, ledger, lots, node, of_reals)
                if count == NODES_AT_ONCE or (count and node + 1 == end):
                    dead += _send_whole(trip, ledger, lots, count, split(of_wholes, node))
                    count = 0
    return dead

"""Reading a table of neighbours, and the flows along its ways, a pack of sites at a time."""

from typing import Any

import numpy as np

from lattice.movement.by_cell.neighbours import (
    GridNeighbours,
    Neighbours,
    NetworkNeighbours,
    Places,
)
from models.kernels.jit import implements, inlined
from models.kernels.lanes import (
    LANES,
    Mask,
    Reals,
    as_bits,
    full,
    gather,
    load,
    maximum,
    scatter_where,
    store,
    store_where,
    where,
)
from models.kernels.streams import Stream, split, split_by_lane
from models.state import Floats


def slots_of(table: Neighbours, pack: int) -> int:
    """How many slots a pack has."""
    raise NotImplementedError


def slot_stream(table: Neighbours, pack: int, slot: int, stream: Stream) -> Any:
    """The part of a stream that belongs to a slot: one for all lanes, or one for each."""
    raise NotImplementedError


def _way(table: Neighbours, pack: int, slot: int) -> Any:
    """The number of the way that is one slot of a pack."""
    raise NotImplementedError


def flow_at(table: Neighbours, pack: int, slot: int) -> tuple[int, int]:
    """The row and the column of the flows that leave a pack by a slot."""
    raise NotImplementedError


def _flows_back(table: Neighbours, slot: int) -> tuple[Places, int]:
    """The places and the row of the flows that come in by a slot."""
    raise NotImplementedError


@implements(slots_of, GridNeighbours)
def _grid_slots(table: GridNeighbours, pack: int) -> int:
    return len(table.opposite)


@implements(slots_of, NetworkNeighbours)
def _network_slots(table: NetworkNeighbours, pack: int) -> int:
    return table.start[np.uint64(pack + 1)] - table.start[np.uint64(pack)]


@implements(slot_stream, GridNeighbours)
def _grid_stream(table: GridNeighbours, pack: int, slot: int, stream: Stream) -> Any:
    return split(stream, slot)


@implements(slot_stream, NetworkNeighbours)
def _network_stream(table: NetworkNeighbours, pack: int, slot: int, stream: Stream) -> Any:
    return split_by_lane(stream, as_bits(load(table.colours, _way(table, pack, slot), 0)))


@implements(_way, GridNeighbours)
def _grid_way(table: GridNeighbours, pack: int, slot: int) -> Any:
    return np.uint64(pack * len(table.opposite) + slot)


@implements(_way, NetworkNeighbours)
def _network_way(table: NetworkNeighbours, pack: int, slot: int) -> Any:
    return np.uint64(table.start[np.uint64(pack)] + slot)


@implements(flow_at, GridNeighbours)
def _grid_flow(table: GridNeighbours, pack: int, slot: int) -> tuple[int, int]:
    return slot, pack * LANES


@implements(flow_at, NetworkNeighbours)
def _network_flow(table: NetworkNeighbours, pack: int, slot: int) -> tuple[int, int]:
    return 0, (table.start[np.uint64(pack)] + slot) * LANES


@implements(_flows_back, GridNeighbours)
def _grid_back(table: GridNeighbours, slot: int) -> tuple[Places, int]:
    return table.sites, table.opposite[slot]


@implements(_flows_back, NetworkNeighbours)
def _network_back(table: NetworkNeighbours, slot: int) -> tuple[Places, int]:
    return table.back, 0


@inlined
def _read(places: Places, way: int, values: Floats, row: int) -> Reals:
    """A row of `values` at the places of a way: in one piece if those are a run."""
    first = places.first[way]
    if first >= 0:
        return load(values, row, first)
    return gather(values, row, places.scattered[~first])


@inlined
def across(table: Neighbours, pack: int, slot: int, values: Floats, row: int) -> Reals:
    """A row of `values` at the neighbours in `slot`. An empty slot gives some other site's."""
    return _read(table.sites, _way(table, pack, slot), values, row)


@inlined
def _is_uneven(table: Neighbours, pack: int, slot: int) -> bool:
    return table.weights.row[_way(table, pack, slot)] != 0


@inlined
def _weight(table: Neighbours, pack: int, slot: int) -> Reals:
    return load(table.weights.values, table.weights.row[_way(table, pack, slot)], 0)


@inlined
def _linked(table: Neighbours, pack: int, slot: int) -> Mask:
    return abs(_weight(table, pack, slot)) > 0.0


@inlined
def weighted(table: Neighbours, pack: int, slot: int, values: Reals) -> Reals:
    """`values` times the weight of the way out by `slot`."""
    if _is_uneven(table, pack, slot):
        return values * maximum(_weight(table, pack, slot), 0.0)
    return values


@inlined
def if_way_out(table: Neighbours, pack: int, slot: int, values: Reals) -> Reals:
    """`values` where a way leads out by `slot`, else 0."""
    if _is_uneven(table, pack, slot):
        return where(_weight(table, pack, slot) > 0.0, values, 0.0)
    return values


@inlined
def outflow(table: Neighbours, flows: Floats, pack: int, slot: int) -> Reals:
    """The flow that leaves a pack by a slot."""
    row, column = flow_at(table, pack, slot)
    return load(flows, row, column)


@inlined
def set_outflow(table: Neighbours, flows: Floats, pack: int, slot: int, flow: Reals) -> None:
    row, column = flow_at(table, pack, slot)
    store(flows, row, column, flow)


@inlined
def inflow(table: Neighbours, flows: Floats, pack: int, slot: int) -> Reals:
    """The flow that wants into a pack by a slot."""
    places, row = _flows_back(table, slot)
    flow = _read(places, _way(table, pack, slot), flows, row)
    if _is_uneven(table, pack, slot):
        return where(_linked(table, pack, slot), flow, full(0.0))
    return flow


@inlined
def set_inflow(table: Neighbours, flows: Floats, pack: int, slot: int, flow: Reals) -> None:
    """Change an `inflow`, in the linked lanes only. Other threads may be at work on the rest."""
    places, row = _flows_back(table, slot)
    first = places.first[_way(table, pack, slot)]
    linked = _linked(table, pack, slot)
    if first >= 0:
        store_where(flows, row, first, flow, linked)
    else:
        scatter_where(flows, row, places.scattered[~first], flow, linked)

"""Reading a `Neighbours` table, a pack of sites at a time."""

import numpy as np

from lattice.movement.by_cell.neighbours import Neighbours
from models.kernels.jit import inlined
from models.kernels.lanes import Reals, gather, load, maximum, where
from models.state import Floats


@inlined
def across(table: Neighbours, pack: int, slot: int, values: Floats, row: int) -> Reals:
    """A row of `values` at the neighbours in `slot`. An empty slot gives some other site's."""
    first = table.first[np.uint64(pack), np.uint64(slot)]
    if first >= 0:
        return load(values, row, first)
    return gather(values, row, table.scattered[~first])


@inlined
def _is_uneven(table: Neighbours, pack: int, slot: int) -> bool:
    return table.weight_row[np.uint64(pack), np.uint64(slot)] != 0


@inlined
def _weight(table: Neighbours, pack: int, slot: int) -> Reals:
    return load(table.weights, table.weight_row[np.uint64(pack), np.uint64(slot)], 0)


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
def if_linked(table: Neighbours, pack: int, slot: int, values: Reals, others: Reals) -> Reals:
    """`values` where the slot holds a neighbour, else `others`."""
    if _is_uneven(table, pack, slot):
        return where(abs(_weight(table, pack, slot)) > 0.0, values, others)
    return values

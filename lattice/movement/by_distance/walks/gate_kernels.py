"""What happens at a gate: to the chances of a sweep, and to what it carries."""

import numpy as np

from lattice.movement.by_distance.walks.gates import (
    CARRIED,
    CHANCE,
    DEAD,
    ENTERING,
    SPARED,
    SURVIVAL,
    Watch,
)
from lattice.movement.by_distance.walks.tiles import BACK, FORWARD, SQUARE, Axis
from models.kernels.jit import inlined
from models.kernels.lanes import LANES, TINY, Reals, fused, load, maximum, store
from models.state import Floats


@inlined
def gate_at(watch: Watch | None, axis: Axis, tile: int, at: int) -> int:
    """The row of the gates that follow a pack of cells, or 0."""
    if watch is None:
        return 0
    return int(watch.gates.row[np.uint64(axis.number), np.uint64(tile), np.uint64(at // LANES)])


@inlined
def pack_of(sweep: int) -> int:
    """Where FORWARD or BACK, perhaps plus LAP, has its pack among those of a gate."""
    return sweep // SQUARE * LANES


@inlined
def add_to(table: Floats, row: int, column: int, amount: Reals) -> None:
    store(table, row, column, load(table, row, column) + amount)


@inlined
def note_entering(watch: Watch, axis: Axis, strip: int, way: int, amount: Reals) -> None:
    """Tally what passes the face before the first cells of a strip."""
    add_to(watch.ends, 2 * strip + axis.number, ENTERING, amount if way == FORWARD else -amount)


@inlined
def stay_beyond(watch: Watch, gate: int, stay: tuple[Reals, Reals]) -> tuple[Reals, Reals]:
    """Turn the fraction 1 − p into 1 − σ² p, and store the chances of surviving the gate."""
    above, below = stay
    survival = load(watch.gates.table, gate, SURVIVAL)
    twice = survival * survival
    beyond = fused(twice, above, (1.0 - twice) * below)
    store(watch.passes, gate, CHANCE, 1.0 - above / below)
    store(watch.passes, gate, SPARED + pack_of(FORWARD), survival)
    store(watch.passes, gate, SPARED + pack_of(BACK), survival * (above / maximum(beyond, TINY)))
    return beyond, below


@inlined
def note_gate(watch: Watch, gate: int, way: int, carry: Reals, spared: Reals) -> None:
    """Tally what a sweep has carried to a gate, of which some were `spared`."""
    add_to(watch.passes, gate, CARRIED + pack_of(way), carry)
    add_to(watch.passes, gate, DEAD, carry - spared)


@inlined
def through_gate(watch: Watch, gate: int, way: int, lap: int, carry: Reals) -> Reals:
    """What is left of a real carry. `lap` is 0 or LAP."""
    if not gate:
        return carry
    spared = carry * load(watch.passes, gate, SPARED + pack_of(lap + way))
    note_gate(watch, gate, way, carry, spared)
    return spared

"""What happens at a gate: to the chances of a sweep, and to what it carries."""

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.crossings import DIED, PASSED_BACK, PASSED_ONWARD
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
from models.kernels.jit import inlined, kernel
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
    """What is left of a real carry. `lap` is 0 or LAP. `close_gates` will count the dead."""
    if not gate:
        return carry
    add_to(watch.passes, gate, CARRIED + pack_of(way), carry)
    return carry * load(watch.passes, gate, SPARED + pack_of(lap + way))


@kernel
def close_gates(passes: Floats, of_cuts: NDArray[np.uint32], is_real: bool, passed: Floats) -> None:
    """Fill what a walk did at the cut faces, and for real amounts the dead of `passes`.

    A carry stands for all who pass a face in that sweep, however often they came back first.
    With c_f and c_b the carries, b = c_b / (1 − σ² p) set out back, and c_f + σ p b onward.
    """
    for face in range(len(of_cuts)):
        gate, lane = passes[of_cuts[face, 0]], of_cuts[face, 1]
        forward, backward = gate[CARRIED + lane], gate[CARRIED + LANES + lane]
        survival, chance = gate[SPARED + lane], gate[CHANCE + lane]
        if is_real:
            spared_back = gate[SPARED + LANES + lane]
            gate[DEAD + lane] = forward * (1.0 - survival) + backward * (1.0 - spared_back)
        back = backward / max(1.0 - survival * survival * chance, TINY)
        passed[PASSED_ONWARD, face] = forward + survival * chance * back
        passed[PASSED_BACK, face], passed[DIED, face] = back, gate[DEAD + lane]

"""Gates: the faces at which a sweep does more than carry on, in the tables that it reads.

At a gate, walkers may be counted, may die, or may pass one way only. The tables have a row for each
pack of faces that has any. Row 0 stands for none.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.walks.tiles import Tiling
from models.kernels.lanes import LANES
from models.state import CACHE_LINE, Floats, aligned_zeros

#: The packs of `Gates.table`: the survival σ, then 1 or 0 for whether the face may be crossed
#: onward and back, and for whether either of its cells holds whole individuals.
SURVIVAL, ONWARD, BACKWARD, WHOLE = range(0, 4 * LANES, LANES)
GATE_COLUMNS = WHOLE + LANES
#: The packs of `Watch.passes`. A carry's chance to survive has four: forward and back, and then
#: both on a ring's second lap. What was carried to the gate has two. Then come the dead, and
#: the p of the cell before the gate.
SPARED, CARRIED, DEAD, CHANCE = (packs * LANES for packs in (0, 4, 6, 7))
PASS_COLUMNS = CHANCE + LANES + CACHE_LINE  # which spreads the rows over the cache
#: The packs of `Watch.ends`. The first two, forward and back, have the mean number of full laps
#: that follow a sweep round a ring. The last has the net flow into each line's first cell.
ENTERING, END_COLUMNS = 2 * LANES, 3 * LANES


class Gates(NamedTuple):
    """Where one species' gates are, and what they do."""

    in_tile: NDArray[np.bool_]  #: (axis, tile): whether it has any
    row: NDArray[np.uint32]  #: (axis, tile, pack)
    table: Floats


class Watch(NamedTuple):
    """What a walk notes on its way."""

    gates: Gates
    passes: Floats  #: a row for each of the gates' table
    ends: Floats  #: the row 2 × strip + axis
    #: Two `site_rows`, or none. They get what enters a site and what leaves it, along each axis.
    flows: Floats
    losses: int  #: for those, where a square for each axis begins in the working table


class Gateways:
    """The gates of the species that meet the same faces and keep to the same range."""

    def __init__(
        self,
        tiling: Tiling,
        whole: NDArray[np.bool_],
        cut: NDArray[np.int64],
        survival: Floats,
        exits: tuple[NDArray[np.intp], NDArray[np.intp]],
    ) -> None:
        """`whole` is a map. `cut` and the two `exits`, onward and back, are numbers of faces."""
        faces = np.concatenate([cut, *exits])
        axis, row, column = np.unravel_index(faces, (2, *whole.shape))
        tile = row // LANES * tiling.across + column // LANES
        pack, lane = np.where(axis == 0, [row, column], [column, row]) % LANES
        rows = np.zeros((2, len(tiling.first), LANES), np.uint32)
        rows[axis, tile, pack] = 1
        is_gate = rows > 0
        rows[is_gate] = np.arange(1, np.count_nonzero(is_gate) + 1)

        table = aligned_zeros(int(rows.max()) + 1, GATE_COLUMNS)
        table[:, :WHOLE] = 1
        places = rows[axis, tile, pack].astype(np.intp) * table.shape[1] + lane
        of_cuts, onward, back = np.split(places, np.cumsum([len(cut), len(exits[0])]))
        table.flat[of_cuts + SURVIVAL] = survival
        table.flat[onward + ONWARD] = table.flat[back + BACKWARD] = 0
        following = ((row + (axis == 0)) % whole.shape[0], (column + axis) % whole.shape[1])
        table.flat[places + WHOLE] = whole[row, column] | whole[following]

        self.gates = Gates(is_gate.max(axis=2), rows, table)
        #: The row and the lane of each cut face, and of each face on the rim of the range.
        self.of_cuts, self._of_rim = (
            np.column_stack(np.divmod(some, GATE_COLUMNS)).astype(np.uint32)
            for some in (of_cuts, np.append(onward, back))
        )

    def entered(self, passes: Floats) -> float:
        """What a walk has taken into the range, alive. Nothing is carried the other way."""
        row, lane = self._of_rim.T
        carried = passes[row, CARRIED + lane] + passes[row, CARRIED + LANES + lane]
        return float((carried - passes[row, DEAD + lane]).sum())

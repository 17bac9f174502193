"""The flows of a walk, traced from what each cell has lost to the sweeps of each axis.

Along a line, what leaves a cell is what entered it, plus its loss. So the sweeps need tally nothing
but the ends of lines. Only the loss along rows is summed, since that along columns is the rest.
"""

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.walks.chance_kernels import piece_of, tiles_along
from lattice.movement.by_distance.walks.gate_kernels import gate_at
from lattice.movement.by_distance.walks.gates import DEAD, ENTERING, Watch
from lattice.movement.by_distance.walks.tile_kernels import add_to_sites
from lattice.movement.by_distance.walks.tiles import AMOUNT, SQUARE, Axis, Tiling
from models.kernels.jit import inlined, kernel
from models.kernels.lanes import LANES, Reals, full, load, prefetch, store, transpose, where
from models.state import Floats


@inlined
def note_amounts(table: Floats, tile: int, losses: int, sign: float, is_first: bool) -> None:
    """Add a tile's amounts, times a sign, to its square of `losses`."""
    for at in range(0, SQUARE, LANES):
        earlier = full(0.0) if is_first else load(table, tile, losses + at)
        store(table, tile, losses + at, earlier + sign * load(table, tile, AMOUNT + at))
        prefetch(table, tile + 1, losses + at)


@inlined
def _trace(
    axis: Axis, table: Floats, watch: Watch, tile: int, end: int, entering: Reals, noise: float
) -> Reals:
    """Turn a tile's losses into what enters and leaves each cell. Return what goes on."""
    losses = watch.losses + axis.number * SQUARE
    for at in range(0, end, LANES):
        leaving = entering + load(table, tile, losses + at)
        leaving = where(abs(leaving) > noise, leaving, 0.0)
        store(table, tile, losses + at, entering + leaving)
        entering = leaving
        gate = gate_at(watch, axis, tile, at)
        if gate:
            entering -= load(watch.passes, gate, DEAD)
    return entering


@kernel
def trace_flows(
    tiling: Tiling,
    axis: Axis,
    table: Floats,
    active: NDArray[np.bool_],
    watch: Watch,
    spare: Floats,
    noise: float,
    part: tuple[int, int, int],
) -> None:
    """After a walk, along the axis 1 and then along 0, which adds both to `watch.flows`.

    A flow of up to `noise` is an error of rounding.
    """
    of_columns, of_rows = watch.losses, watch.losses + SQUARE
    first_part, last_part, parts = part
    for strip in range(axis.strips * first_part // parts, axis.strips * last_part // parts):
        flow = load(watch.ends, 2 * strip + axis.number, ENTERING)
        for piece in range(tiles_along(axis)):
            tile, end = piece_of(axis, strip, piece)
            if not active[tile]:
                flow = full(0.0)
            elif axis.number == 1:
                note_amounts(table, tile, of_columns, -1.0, False)
                transpose(table, tile, of_rows, AMOUNT)
                note_amounts(table, tile, of_columns, -1.0, False)
                flow = _trace(axis, table, watch, tile, end, flow, noise)
            else:
                flow = _trace(axis, table, watch, tile, end, flow, noise)
                transpose(table, tile, of_rows, of_rows)
                add_to_sites(table, tile, of_columns, tiling, watch.flows[:1], spare)
                add_to_sites(table, tile, of_rows, tiling, watch.flows[1:], spare)

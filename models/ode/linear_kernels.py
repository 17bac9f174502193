"""Linear equations, with a matrix for each lane.

The matrix is the rows of a table from `first` on, and as many packs from its column `left`.
"""

from models.kernels.jit import inlined
from models.kernels.lanes import LANES, any_lane, fused, load, store
from models.state import Floats


@inlined
def factorize(table: Floats, first: int, left: int) -> None:
    """Replace the matrix by its LU factors, with the pivots' reciprocals. No rows are swapped."""
    zero, rows = left - first * LANES, len(table)
    for k in range(first, rows):
        per_pivot = 1.0 / load(table, k, zero + k * LANES)
        store(table, k, zero + k * LANES, per_pivot)
        for i in range(k + 1, rows):
            ratio = load(table, i, zero + k * LANES) * per_pivot
            store(table, i, zero + k * LANES, ratio)
            if any_lane(abs(ratio) > 0.0):
                for j in range(zero + (k + 1) * LANES, zero + rows * LANES, LANES):
                    store(table, i, j, fused(-ratio, load(table, k, j), load(table, i, j)))


@inlined
def solve(table: Floats, first: int, left: int, pack: Floats, column: int) -> None:
    """From those factors, replace the same rows of a column of `pack` by the solution."""
    zero, rows = left - first * LANES, len(table)
    for i in range(first, rows):
        value = load(pack, i, column)
        for j in range(first, i):
            value = fused(-load(table, i, zero + j * LANES), load(pack, j, column), value)
        store(pack, i, column, value)
    for i in range(rows - 1, first - 1, -1):
        value = load(pack, i, column)
        for j in range(i + 1, rows):
            value = fused(-load(table, i, zero + j * LANES), load(pack, j, column), value)
        store(pack, i, column, value * load(table, i, zero + i * LANES))

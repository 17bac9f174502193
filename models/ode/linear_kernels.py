"""Linear equations, with a matrix for each lane.

The matrix is the rows of a table from `first` on, and as many packs from its column `left`.
"""

from models.kernels.jit import inlined
from models.kernels.lanes import LANES, any_lane, fused, load, store
from models.state import Floats


@inlined
def factorize(table: Floats, first: int, left: int) -> None:
    """Replace the matrix by its LU factors, with the pivots' reciprocals. No rows are swapped."""
    origin = left - first * LANES  # so that row k meets the diagonal at origin + k LANES
    rows = len(table)
    for k in range(first, rows):
        per_pivot = 1.0 / load(table, k, origin + k * LANES)
        store(table, k, origin + k * LANES, per_pivot)
        for i in range(k + 1, rows):
            ratio = load(table, i, origin + k * LANES) * per_pivot
            store(table, i, origin + k * LANES, ratio)
            if any_lane(abs(ratio) > 0.0):
                for j in range(origin + (k + 1) * LANES, origin + rows * LANES, LANES):
                    store(table, i, j, fused(-ratio, load(table, k, j), load(table, i, j)))


@inlined
def solve(table: Floats, first: int, left: int, pack: Floats, column: int) -> None:
    """From the factors of `factorize`, replace their rows of a column of `pack` by the solution."""
    origin = left - first * LANES
    rows = len(table)
    for i in range(first, rows):
        value = load(pack, i, column)
        for j in range(first, i):
            value = fused(-load(table, i, origin + j * LANES), load(pack, j, column), value)
        store(pack, i, column, value)
    for i in range(rows - 1, first - 1, -1):
        value = load(pack, i, column)
        for j in range(i + 1, rows):
            value = fused(-load(table, i, origin + j * LANES), load(pack, j, column), value)
        store(pack, i, column, value * load(table, i, origin + i * LANES))

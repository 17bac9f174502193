"""The cells to close, so that nobody crosses on one grid a barrier that another grid has.

Each cell of the target is taken to be its largest open part. Where the parts of two neighbours are
not joined, one of them is closed. So a road closes a line of cells but for its bridges, while a
house or a pond closes none.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice.inputs.maps.warping import cell_ratios, warped
from lattice.limits import require_grid_fits
from lattice.space.earth import transformed
from lattice.space.grid import Grid
from models.state import Floats

#: The source is cut until at least this many of its cells fit along one of the target's.
FINER = 3
#: What lies under a grid is found from places that divide each of its sides into so many steps.
_PROBE_STEPS = 64
#: (down, across) to half of a cell's neighbours, so that each pair is met once. Diagonals are last.
_ONWARD = ((0, 1), (1, 0), (1, 1), (1, -1))


def closed_cells(values: Floats, source: Grid, target: Grid, neighbours: int) -> NDArray[np.bool_]:
    """The cells to close on the target, where each has 4 or 8 `neighbours`.

    The `values` are on the source, and 0 or NoData in a barrier.
    """
    cuts = int(np.ceil(FINER / cell_ratios(target, source).min() - 1e-6))
    cut_source = source.cut(cuts, cuts)
    rows, columns = _under(cut_source, target)
    require_grid_fits(len(rows), len(columns))
    fine = cut_source.part(rows, columns)
    free = (values > 0)[np.ix_(np.array(rows) // cuts, np.array(columns) // cuts)]

    # A fine cell's owner is the target's cell in which it lies, or `cells` if there is none.
    cells = target.shape[0] * target.shape[1]
    numbers = np.arange(cells, dtype=float).reshape(target.shape)
    owner = np.nan_to_num(warped(numbers, target, fine, "nearest"), nan=cells).astype(np.int32)

    part = _open_parts(free & (owner < cells), owner)
    main = _largest_parts(part, owner, cells).reshape(target.shape)
    barred = np.bincount(owner[~free], minlength=cells + 1)[:-1].reshape(target.shape)
    return _cut(main, barred, _touching(part), neighbours)


def _under(grid: Grid, target: Grid) -> tuple[range, range]:
    """The rows and the columns of a grid that lie under another, and a few more."""
    west, east, south, north = target.bounds
    count = _PROBE_STEPS + 1
    x, y = np.meshgrid(np.linspace(west, east, count), np.linspace(south, north, count))
    places = np.array(grid.places(*transformed(x.ravel(), y.ravel(), target.crs, grid.crs)))
    margins = 2 + np.ptp(np.nan_to_num(places), axis=1) / _PROBE_STEPS
    firsts = (np.nanmin(places, axis=1) - margins).clip(0, np.subtract(grid.shape, 1))
    stops = (np.nanmax(places, axis=1) + margins).clip(firsts + 1, grid.shape)
    return range(int(firsts[0]), int(stops[0])), range(int(firsts[1]), int(stops[1]))


def _open_parts(free: NDArray[np.bool_], owner: NDArray[np.int32]) -> NDArray[np.int32]:
    """A number from 1 for each stretch of free cells that have one owner, and 0 for the rest."""
    from scipy.ndimage import label

    joined = np.zeros(2 * np.array(free.shape) - 1, bool)  # with the faces between the cells
    joined[::2, ::2] = free
    joined[1::2, ::2] = free[1:] & free[:-1] & (owner[1:] == owner[:-1])
    joined[::2, 1::2] = free[:, 1:] & free[:, :-1] & (owner[:, 1:] == owner[:, :-1])
    labels, _ = label(joined)
    return np.ascontiguousarray(labels[::2, ::2])


def _largest_parts(
    part: NDArray[np.int32], owner: NDArray[np.int32], cells: int
) -> NDArray[np.integer]:
    """The number of the largest open part in each of the target's cells, or 0 if it has none."""
    by_size = np.argsort(np.bincount(part.ravel())[1:], kind="stable") + 1
    ranks = np.arange(len(by_size), dtype=np.int32) + 1
    owner_of_part = np.zeros(len(by_size) + 1, np.int32)
    owner_of_part[part] = owner
    top_rank = np.zeros(cells + 1, np.int32)
    np.maximum.at(top_rank, owner_of_part[by_size], ranks)
    return np.append(0, by_size)[top_rank[:-1]]


def _touching(part: NDArray[np.int32]) -> Any:
    """A sparse matrix of the parts that share a face. Each touches itself."""
    from scipy.sparse import coo_array, eye_array

    pairs = []
    for after, before in ((part[1:], part[:-1]), (part[:, 1:], part[:, :-1])):
        meet = (after != before) & (after > 0) & (before > 0)
        pairs.append([after[meet], before[meet]])
    ends = np.hstack(pairs)
    count = int(part.max()) + 1
    faces = coo_array((np.ones(ends.shape[1], bool), tuple(ends)), (count, count)).tocsr()
    return faces + faces.T + eye_array(count, dtype=bool, format="csr")


def _cut(
    main: NDArray[np.integer], barred: NDArray[np.integer], touching: Any, neighbours: int
) -> NDArray[np.bool_]:
    """Of two neighbours that no third part joins either, close the one with more of the barrier.

    Each cell has its `main` part, and so many fine cells that are `barred`.
    """
    height, width = main.shape
    closed = (main == 0) & (barred > 0)
    for down, across in _ONWARD[: neighbours // 2]:
        rows, columns = np.nonzero((main > 0) & ~closed)
        on_map = (rows + down < height) & (columns + across >= 0) & (columns + across < width)
        i, j = rows[on_map], columns[on_map]
        m, n = i + down, j + across  # the neighbour of the cell (i, j)
        near_barrier = barred[i, j] + barred[m, n] + barred[i, n] + barred[m, j] > 0
        in_doubt = near_barrier & (main[m, n] > 0) & ~closed[m, n]
        i, j, m, n = i[in_doubt], j[in_doubt], m[in_doubt], n[in_doubt]
        apart = touching[main[i, j]].multiply(touching[main[m, n]]).sum(axis=1) == 0
        close_first = barred[i, j] >= barred[m, n]
        closed[np.where(close_first, i, m)[apart], np.where(close_first, j, n)[apart]] = True
    return closed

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


def closed_cells(values: Floats, source: Grid, target: Grid, neighbours: int) -> NDArray[np.bool_]:
    """`values` are on the source, and 0 or NoData in a barrier. A cell has 4 or 8 `neighbours`."""
    parts = int(np.ceil(FINER / cell_ratios(target, source).min() - 1e-6))
    rows, columns = _under(source.cut(parts, parts), target)
    require_grid_fits(len(rows), len(columns))
    fine, cells = source.cut(parts, parts).part(rows, columns), target.shape[0] * target.shape[1]
    numbers = np.arange(cells, dtype=float).reshape(target.shape)
    owner = np.nan_to_num(warped(numbers, target, fine, "nearest"), nan=cells).astype(np.int32)
    free = (values > 0)[np.ix_(np.array(rows) // parts, np.array(columns) // parts)]

    part = _open_parts(free & (owner < cells), owner)
    by_size = np.argsort(np.bincount(part.ravel())[1:], kind="stable") + 1
    owner_of_part, largest = np.zeros(len(by_size) + 1, np.int32), np.zeros(cells + 1, np.int32)
    owner_of_part[part] = owner
    np.maximum.at(largest, owner_of_part[by_size], np.arange(len(by_size), dtype=np.int32) + 1)
    main = np.append(0, by_size)[largest[:-1]].reshape(target.shape)
    zeros = np.bincount(owner[~free], minlength=cells + 1)[:-1].reshape(target.shape)
    return _cut(main, zeros, _touching(part), neighbours)


def _under(grid: Grid, target: Grid) -> tuple[range, range]:
    """The rows and the columns of a grid that lie under another, and a few more."""
    west, east, south, north = target.bounds
    x, y = np.meshgrid(np.linspace(west, east, 65), np.linspace(south, north, 65))
    places = np.array(grid.places(*transformed(x.ravel(), y.ravel(), target.crs, grid.crs)))
    margins = 2 + np.ptp(np.nan_to_num(places), axis=1) / 64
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
    return np.ascontiguousarray(label(joined)[0][::2, ::2])


def _touching(part: NDArray[np.int32]) -> Any:
    """A sparse matrix of the parts that share a face. Each touches itself."""
    from scipy.sparse import coo_array, eye_array

    pairs = []
    for one, other in ((part[1:], part[:-1]), (part[:, 1:], part[:, :-1])):
        meet = (one != other) & (one > 0) & (other > 0)
        pairs.append([one[meet], other[meet]])
    ends, count = np.hstack(pairs), int(part.max()) + 1
    faces = coo_array((np.ones(ends.shape[1], bool), tuple(ends)), (count, count)).tocsr()
    return faces + faces.T + eye_array(count, dtype=bool, format="csr")


def _cut(
    main: NDArray[np.integer], zeros: NDArray[np.integer], touching: Any, neighbours: int
) -> NDArray[np.bool_]:
    """Of two neighbours that no third part joins either, close the one with more of the barrier."""
    closed = (main == 0) & (zeros > 0)
    for down, across in ((0, 1), (1, 0), (1, 1), (1, -1))[: neighbours // 2]:
        rows, columns = np.nonzero((main > 0) & ~closed)
        on_map = (
            (rows + down < len(main)) & (columns + across >= 0) & (columns + across < main.shape[1])
        )
        i, j = rows[on_map], columns[on_map]
        m, n = i + down, j + across
        near = zeros[i, j] + zeros[m, n] + zeros[i, n] + zeros[m, j] > 0
        i, j, m, n = (own[near & (main[m, n] > 0) & ~closed[m, n]] for own in (i, j, m, n))
        apart = touching[main[i, j]].multiply(touching[main[m, n]]).sum(axis=1) == 0
        first = zeros[i, j] >= zeros[m, n]
        closed[np.where(first, i, m)[apart], np.where(first, j, n)[apart]] = True
    return closed

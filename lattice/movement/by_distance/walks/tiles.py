"""A grid as square tiles, so that a pack can hold one cell of each of LANES lines, either way.

A table has a row for each tile, from the north-west, and in it squares of LANES packs. Along the
axis 0 a pack is a piece of a row of cells, and along the axis 1 a piece of a column. A strip is the
tiles that hold the same LANES lines.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.kernels.lanes import LANES
from models.state import Floats, aligned_zeros

SQUARE = LANES * LANES
#: The first square of the working table. Each axis has two more, or on a ring four.
AMOUNT = 0
#: An axis's squares, from its `column`. They hold the chances of being carried on, forward (p) and
#: back (q), and then those of a ring's second lap. So FORWARD and BACK also name the two sweeps.
#: Until the chances are worked out, BACK holds the slope φ.
FORWARD, BACK, LAP = 0, SQUARE, 2 * SQUARE
WHOLE_ROW = 2**LANES - 1
NO_TABLE = np.zeros((0, 0))


class Tiling(NamedTuple):
    """Where the sites of each row of each tile are. Both arrays are (tile, row)."""

    first: NDArray[np.int32]
    present: NDArray[np.uint16]  #: a bit for each cell that is a site
    down: int  #: tiles
    across: int


class Axis(NamedTuple):
    """One direction of the sweeps. A table that has no use in this run has no rows."""

    number: int
    length: int  #: of a line, in cells
    strips: int
    stride: int  #: from one strip's first tile to the next one's
    step: int  #: from a tile to the next in its strip
    joined: bool
    column: int
    per_area: Floats  #: a square for each tile, or one for all
    whole: Floats  #: 1 in the cells that hold whole individuals, if only some do
    ease: Floats  #: see `Faces`. Tiles that are alike share a square
    ease_row: NDArray[np.uint32]  #: by tile
    flow: Floats
    entering: Floats  #: a pack for each strip


def columns_of(joined: tuple[bool, bool]) -> list[int]:
    """Where each axis's squares begin in a row of the working table, and where that row ends."""
    ends = accumulate((2 * LAP if ring else LAP for ring in joined), initial=AMOUNT + SQUARE)
    return list(ends)


def tiling_of(inside: NDArray[np.bool_]) -> Tiling:
    """The tiling of a grid, from which of its cells are sites."""
    padded = _padded(inside)
    pieces = padded.reshape(len(padded), -1, LANES)
    counts = pieces.sum(axis=2)
    first = np.cumsum(counts).reshape(counts.shape) - counts
    present = np.packbits(pieces, axis=2, bitorder="little").view("<u2")[..., 0]
    down, across = len(padded) // LANES, pieces.shape[1]

    def by_tile(values: NDArray, kind: type) -> NDArray:
        turned = values.reshape(down, LANES, across).swapaxes(1, 2)
        return turned.reshape(-1, LANES).astype(kind, order="C")

    return Tiling(by_tile(first, np.int32), by_tile(present, np.uint16), down, across)


def tiled(cells: Floats, axis: int) -> Floats:
    """A map as a table with one square a tile."""
    padded = _padded(cells)
    squares = padded.reshape(len(padded) // LANES, LANES, -1, LANES)
    squares = squares.transpose((0, 2, 1, 3) if axis == 0 else (0, 2, 3, 1))
    table = aligned_zeros(padded.size // SQUARE, SQUARE)
    table.reshape(squares.shape)[:] = squares
    return table


def without_repeats(table: Floats) -> tuple[Floats, NDArray[np.uint32]]:
    """The different rows of a table, and which of them each row is."""
    seen: dict[bytes, int] = {}
    rows = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in table], np.uint32)
    different = aligned_zeros(len(seen), SQUARE)
    different[rows] = table
    return different, rows


def by_strip(lines: Floats) -> Floats:
    """A value for each line, as a pack for each strip."""
    return _padded(lines).reshape(-1, LANES)


def _padded(cells: NDArray) -> NDArray:
    return np.pad(cells, [(0, -length % LANES) for length in cells.shape])

"""Lines on a grid, as straight pieces in rows and columns from the first cell's centre."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.space.grid import Grid
from lattice.space.ground import cells_of, without_gaps
from models.state import Floats

SAME_PLACE = 1e-5  # of a cell
#: Lines are moved by this many rows and columns, so that none passes through a centre.
_NUDGE = np.array([-0.6180339887e-7, 0.2718281828e-7])


class Sides:
    """The height and the width in km of the cell nearest to any place."""

    def __init__(self, grid: Grid) -> None:
        self._cells = without_gaps(cells_of(grid))

    def at(self, places: Floats) -> Floats:
        last = np.subtract(self._cells.height.shape, 1)
        rows, columns = np.rint(places).clip(0, last).astype(int).T
        return np.stack([self._cells.height[rows, columns], self._cells.width[rows, columns]], -1)


class Stretches(NamedTuple):
    """The straight pieces of some lines."""

    start: Floats  #: (stretch, axis)
    way: Floats  #: from there to its end
    line: NDArray[np.intp]
    km: Floats  #: its length
    begins: Floats  #: the km along all lines, end to end, at its start

    def of_line(self, stretch: int) -> tuple[slice, bool]:
        """All stretches of the line that has one, and whether that is a ring."""
        line = self.line[stretch]
        first, stop = np.searchsorted(self.line, [line, line + 1])
        end = self.start[stop - 1] + self.way[stop - 1]
        return slice(first, stop), bool(np.abs(end - self.start[first]).max() < SAME_PLACE)

    def ahead(self, stretch: int, spot: float, others: Floats) -> Floats:
        """The km from a spot on a stretch to other places on its line, the shorter way round.

        All are given as km along all lines. The result is below 0 for those behind the spot.
        """
        line, is_ring = self.of_line(stretch)
        if not is_ring:
            return others - spot
        lap = self.km[line].sum()
        return (others - spot + lap / 2) % lap - lap / 2


def stretches_of(corners: Floats, line: NDArray[np.intp], grid: Grid, sides: Sides) -> Stretches:
    """`corners` are (point, x and y) in the grid's system. Each is of one `line`."""
    west, north, width, height = grid.frame
    x, y = corners.T
    places = np.column_stack([(north - y) / height, (x - west) / width]) - 0.5 + _NUDGE
    way = np.diff(places, axis=0)
    kept = (np.diff(line) == 0) & way.any(axis=1)
    start, way = places[:-1][kept], way[kept]
    km = np.hypot(*(way * sides.at(start + way / 2)).T)
    return Stretches(start, way, line[:-1][kept], km, np.cumsum(km) - km)

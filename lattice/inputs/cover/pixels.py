"""A raster of classes that is read in windows. Places on it are as (row, column), in pixels."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError
from lattice.inputs.maps.raster import Raster
from lattice.limits import lack_of_memory
from models.state import Floats

_MOST_CLASSES = 60_000  # their numbers are uint16
_BLOCK = (1024, 8192)  # of pixels. It is wide, since most files are stored in rows
_PIXELS_AT_ONCE = 2**20  # as float64, on their way from the file
_MOST_STRANGERS = 1000


class ClassMap:
    """One layer of a raster. Each pixel has its class's place in `codes`, `unknown` or `blank`."""

    def __init__(self, raster: Raster, layer: int, codes: Sequence[int]) -> None:
        """The `codes` ascend."""
        if len(codes) > _MOST_CLASSES:
            raise LatticeError(f"{len(codes):,} classes are past the limit of {_MOST_CLASSES:,}.")
        self.grid, self._fetch, self._layer = raster.grid, raster.fetch, layer
        self._codes = np.array(codes, float)
        self.unknown, self.blank = len(codes), len(codes) + 1
        #: The values that have been met and that are no codes, or the first thousand or so.
        self.strangers: set[float] = set()

    def numbered(self, values: Floats) -> NDArray[np.uint16]:
        """The number of each value's class."""
        from lattice.inputs.cover.share_kernels import number_classes  # imports Numba

        numbers = np.empty(values.shape, np.uint16)
        number_classes(np.require(values, float, ["C", "W"]).ravel(), self._codes, numbers.ravel())
        if len(self.strangers) < _MOST_STRANGERS:
            strangers = np.unique(values[numbers == self.unknown])
            self.strangers.update(strangers[:_MOST_STRANGERS].tolist())
        return numbers

    def reaches(self, places: Floats, margins: Floats) -> NDArray[np.bool_]:
        """Whether the raster has any pixel within so many rows and columns of each place."""
        within = (places + margins > 0) & (places - margins < self.grid.shape)
        if self.grid.circles_the_globe:
            within[..., 1] = np.isfinite(places + margins)[..., 1]
        return within[..., 0] & within[..., 1]

    def windows(
        self, places: Floats, margins: Floats
    ) -> Iterator[tuple[NDArray[np.intp], NDArray[np.uint16], NDArray[np.intp]]]:
        """Groups of the places that it `reaches`, each with its pixels and their corner."""
        reached = np.flatnonzero(self.reaches(places, margins))
        block_row, block_column = (places[reached] // _BLOCK).T
        blocks = block_row + 1j * block_column  # one number, which sorts by row
        for block in np.unique(blocks):
            group = reached[blocks == block]
            first = np.floor((places[group] - margins[group]).min(axis=0)).astype(np.intp)
            stop = np.ceil((places[group] + margins[group]).max(axis=0)).astype(np.intp)
            for axis in range(1 if self.grid.circles_the_globe else 2):
                first[axis] = max(first[axis], 0)
                stop[axis] = min(stop[axis], self.grid.shape[axis])
            yield group, self._window(range(first[0], stop[0]), range(first[1], stop[1])), first

    def _window(self, rows: range, columns: range) -> NDArray[np.uint16]:
        """On a raster that circles the globe, the columns may run past either end."""
        if lack := lack_of_memory(4 * len(rows) * len(columns)):
            raise LatticeError(f"the pixels under a cell need {lack}. Use smaller cells.")
        window = np.empty((len(rows), len(columns)), np.uint16)
        width = self.grid.shape[1]
        at_once = max(1, _PIXELS_AT_ONCE // len(columns))
        turns = range(columns.start // width * width, columns.stop, width)
        for top, turn in product(range(0, len(rows), at_once), turns):
            strip = rows[top : top + at_once]
            left, right = max(columns.start, turn), min(columns.stop, turn + width)
            part = slice(strip.start, strip.stop), slice(left - turn, right - turn)
            numbers = self.numbered(self._fetch(self._layer, *part))
            window[top : top + at_once, left - columns.start : right - columns.start] = numbers
        return window

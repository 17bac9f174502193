"""A run that stays in memory."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from lattice.results.dataset import assemble
from lattice.results.layout import Layout
from lattice.results.segments import pack_map
from lattice.results.variables import CENSUS, SERIES, Census
from lattice.space.landscape import Landscape
from models.state import Floats


class MemoryRecorder:
    """Keeps every record in arrays."""

    def __init__(self, layout: Layout, landscape: Landscape, records: int) -> None:
        self.layout, self.landscape = layout, landscape
        self.censuses = np.zeros((records, len(layout.species)), CENSUS)
        self._maps = np.empty((records, len(layout.layers), *self.landscape.inside.shape))
        self._count = 0

    def record(self, census: Census, rows: Sequence[Floats]) -> None:
        """Keep one record."""
        self.censuses[self._count] = census
        for cells, values in zip(self._maps[self._count], rows, strict=True):
            cells[:] = self.landscape.to_map(values)
        self._count += 1

    def packed(self) -> Iterator[list[bytes]]:
        """Each record's maps, as a segment holds them."""
        for maps in self._maps:
            pairs = zip(maps, self.layout.layers, strict=True)
            yield [
                pack_map(np.where(np.isnan(m), q.fill, m).astype(q.dtype)) for m, (q, _) in pairs
            ]

    def dataset(self) -> xr.Dataset:
        """What `open_run` would give if the run had been written."""
        layout, first = self.layout, 0
        values = {name: self.landscape.to_map(row) for name, row in layout.fixed.items()}
        values |= {name: self.censuses[name].copy() for name in SERIES}
        for quantity in layout.timed:
            last = first + len(layout.variables(quantity))
            values[quantity.name] = self._maps[
                :, slice(first, last) if quantity.by_species else first
            ]
            first = last
        axis = self.censuses[:, 0]
        return assemble(layout, axis["step"], axis["time"], values, "finished")

"""A run that stays in memory."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from lattice.results.dataset import assemble
from lattice.results.durable import delete, discard, locked, publish
from lattice.results.layout import Layout
from lattice.results.netcdf import write_files
from lattice.results.packing import pack_fixed, pack_map
from lattice.results.restarts import Restart
from lattice.results.variables import COMMUNITY, SEGMENTS, Census, Quantity
from lattice.space.landscape import Landscape
from models.state import Floats


class RunInMemory:
    """A `Store` of arrays. Given a `folder`, it writes a finished run there as it closes."""

    def __init__(
        self, layout: Layout, landscape: Landscape, records: int, folder: Path | None = None
    ) -> None:
        self.layout, self._landscape, self._folder = layout, landscape, folder
        self._censuses = np.zeros((records, len(layout.species)), layout.census)
        self._count, self._open = 0, True
        #: Each as (record, variable, the space).
        self._maps = {quantity.name: self._room_for(quantity) for quantity in layout.timed}

    def record(self, census: Census, maps: Mapping[str, Floats]) -> None:
        self._censuses[self._count] = census
        for quantity in self.layout.make_timed(maps, int(census["step"][0])):
            self._maps[quantity.name] = records = self._room_for(quantity)
            records[: self._count] = self._landscape.to_map(self.layout.fixed[quantity.name])
        for name, records in self._maps.items():
            self._landscape.lay_out(maps[name], records[self._count])
        self._count += 1

    def set_apart(self) -> None:
        """No run in memory is ever extended."""

    def wants_restart(self) -> bool:
        return False

    def save(self, restart: Restart) -> None:
        """No run in memory is ever resumed."""

    def dataset(self) -> xr.Dataset:
        """What `open_run` would give if the run had been written."""
        layout, censuses = self.layout, self._censuses[: self._count]
        values = {name: self._landscape.to_map(row) for name, row in layout.fixed.items()}
        values |= {name: layout.series_in(censuses, name).copy() for name in layout.series}
        for quantity in layout.timed:
            records = self._maps[quantity.name][: self._count]
            records = records.copy() if self._open else records  # the user may change theirs
            values[quantity.name] = records if quantity.by_species else records[:, 0]
        status = "finished" if self._finished else "unfinished"
        return assemble(layout, censuses["step"][:, 0], censuses["time"][:, 0], values, status)

    def close(self) -> None:
        self._open = False
        if self._folder and self._finished:
            self._write(self._folder)

    @property
    def _finished(self) -> bool:
        return self._count == len(self._censuses)

    def _room_for(self, quantity: Quantity) -> Floats:
        variables = len(self.layout.variables(quantity))
        return np.empty((len(self._censuses), variables, *self._landscape.inside.shape))

    def _packed(self) -> Iterator[list[bytes]]:
        """Each record's maps, as a segment holds them."""
        for record in range(self._count):
            yield [
                pack_map(np.where(np.isnan(cells), quantity.fill, cells).astype(quantity.dtype))
                for quantity in self.layout.timed
                for cells in self._maps[quantity.name][record]
            ]

    def _write(self, folder: Path) -> None:
        """The files have no restart, and replace what the folder held."""
        with locked(folder):
            discard(folder / SEGMENTS)
            delete(folder / COMMUNITY)
            (home := folder / SEGMENTS).mkdir()
            fixed = pack_fixed(self.layout, self._landscape)
            for name in write_files(
                home, self.layout, fixed, lambda: self._censuses, self._packed()
            ):
                publish(home / name, folder / name)
            home.rmdir()

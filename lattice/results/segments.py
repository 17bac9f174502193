"""Records on their way to NetCDF.

A write that fails can ruin a whole open NetCDF file, so records first go to segments: plain files
that are written under a temporary name, synced and renamed, and then never touched again.

A segment is records end to end, and is named after its first step. A record is its census, the
length of each map (8 bytes, little-endian), and the maps as HDF5 would store them, so that joining
compresses nothing. A field that was set on the way has a map only in the records from then on.

The folder counts only once it has a restart. From then on it is the whole run.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from io import BufferedReader
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from lattice.folders import entries
from lattice.results.durable import publish, write_arrays
from lattice.results.layout import Layout
from lattice.results.packing import unpack_map
from lattice.results.variables import Census
from models.state import Floats

LAYOUT, FIXED = "layout.json", "fixed.npz"


class SegmentWriter:
    """Appends records to the segments of a folder."""

    def __init__(self, folder: Path, layout: Layout, fixed: Mapping[str, bytes]) -> None:
        folder.mkdir(exist_ok=True)
        self._open, self._first = folder / "open.tmp", 0
        self._open.unlink(missing_ok=True)  # left by a crash
        self.describe(layout)
        write_arrays(folder / FIXED, {k: np.frombuffer(v, np.uint8) for k, v in fixed.items()})
        #: Bytes of the whole records in the open segment.
        self.size = 0

    def describe(self, layout: Layout) -> None:
        """Replace the layout, by one that still describes all records so far."""
        temporary = self._open.with_name("layout.tmp")
        temporary.write_text(layout.to_json(), encoding="ascii")
        publish(temporary, temporary.with_name(LAYOUT))
        self._layout = layout

    def append(self, census: Census, maps: Iterable[bytes]) -> None:
        """Add one record. Its maps are taken one at a time, since all of them may not fit."""
        step = int(census["step"][0])
        if not self.size:
            self._first = step
        with self._open.open("r+b" if self.size else "wb") as file:
            file.seek(self.size + census.nbytes + 8 * self._layout.layers_at(step))
            sizes = [file.write(packed) for packed in maps]
            size = file.tell()
            file.seek(self.size)
            file.write(census.tobytes() + np.array(sizes, "<i8").tobytes())
        self.size = size

    def close(self) -> None:
        """Close the open segment, without any record that was cut short."""
        if self.size and self._open.exists():
            os.truncate(self._open, self.size)
            publish(self._open, self._open.with_name(f"{self._first:010d}.records"))
        self.size = 0


class Segments:
    """Reads the closed segments of a folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # In this order, since the layout of a run that goes on is never older than its segments.
        self.paths = entries(folder, "*.records")
        self.layout = Layout.from_json((folder / LAYOUT).read_text(encoding="ascii"))
        self._stamps: dict[Path, tuple[int, ...]] = {}
        self._species = len(self.layout.species)

    def fixed(self) -> dict[str, bytes]:
        """The packed map of each quantity that is not timed at first."""
        with np.load(self.folder / FIXED) as file:
            return {name: packed.tobytes() for name, packed in file.items()}

    def censuses(self) -> Iterator[tuple[Census, Path, int]]:
        """Each record's census, and where the record begins."""
        for path in self.paths:
            with self._open(path) as file:
                while file.peek(1):
                    start, census = file.tell(), self._census(file)
                    file.seek(start)
                    file.seek(int(self._sizes(file).sum()), os.SEEK_CUR)
                    yield census, path, start

    def maps(self) -> Iterator[Iterator[bytes]]:
        """Each record's packed maps, one for each layer. Take them all before the next record."""
        fixed, layers = self.fixed(), self.layout.layers
        for path in self.paths:
            with self._open(path) as file:
                while file.peek(1):
                    sizes = self._sizes(file).tolist()
                    others = [fixed[name] for _, name in layers[len(sizes) :]]
                    yield chain(map(file.read, sizes), others)

    def one_census(self, path: Path, start: int) -> Census:
        """That of the record which begins there."""
        with self._open(path) as file:
            file.seek(start)
            return self._census(file)

    def one_map(self, path: Path, start: int, layer: int) -> Floats:
        """One map of the record that begins there."""
        with self._open(path) as file:
            file.seek(start)
            sizes = self._sizes(file)
            quantity, name = self.layout.layers[layer]
            if layer >= len(sizes):
                with np.load(self.folder / FIXED) as fixed:
                    return unpack_map(fixed[name].tobytes(), quantity)
            file.seek(int(sizes[:layer].sum()), os.SEEK_CUR)
            return unpack_map(file.read(int(sizes[layer])), quantity)

    @contextmanager
    def _open(self, path: Path) -> Iterator[BufferedReader]:
        """A segment is never touched again, so one that differs from last time is another run's."""
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
            stamp = (status.st_size, status.st_mtime_ns)
            if self._stamps.setdefault(path, stamp) != stamp:
                raise FileNotFoundError(f"{path} has been replaced")
            yield file

    def _census(self, file: BinaryIO) -> Census:
        row = self.layout.census
        return np.frombuffer(file.read(row.itemsize * self._species), row)

    def _sizes(self, file: BinaryIO) -> NDArray[np.int64]:
        """The lengths of a record's maps. Of its census only the step is read, which is first."""
        row = self.layout.census
        step = file.read(row["step"].itemsize)
        file.seek(row.itemsize * self._species - len(step), os.SEEK_CUR)
        layers = self.layout.layers_at(int.from_bytes(step, "little"))
        return np.frombuffer(file.read(8 * layers), "<i8")

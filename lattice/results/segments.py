"""Records on their way to NetCDF.

A write that fails can ruin a whole open NetCDF file, so records first go to segments: plain files
that are written under a temporary name, synced and renamed, and then never touched again.

A segment is records end to end, and is named after its first step. A record is its census, the
length of each map (8 bytes, little-endian), and the maps as HDF5 would store them, so that joining
compresses nothing. A field that was set on the way has a map only in the records from then on.

The folder counts only once it has a restart. From then on it is the whole run.
"""

import os
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from io import BufferedReader
from itertools import chain
from pathlib import Path
from typing import BinaryIO, Final, NamedTuple
from zipfile import BadZipFile

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from lattice.errors import LatticeError
from lattice.results.durable import publish
from lattice.results.layout import Layout
from lattice.results.variables import RESTART, Census, Quantity
from lattice.space.landscape import Landscape
from models.state import Floats

COMPRESSION_LEVEL: Final = 1
LAYOUT, FIXED = "layout.json", "fixed.npz"


def pack_map(cells: NDArray) -> bytes:
    """HDF5's shuffle and deflate filters. ISA-L deflates several times as fast as zlib."""
    planes = cells.reshape(-1, 1).view(np.uint8).T
    return isal_zlib.compress(np.ascontiguousarray(planes).data, COMPRESSION_LEVEL)


def pack_fixed(layout: Layout, landscape: Landscape) -> dict[str, bytes]:
    """The packed map of each quantity that is not timed at first."""
    return {
        q.name: pack_map(landscape.to_map(layout.fixed[q.name], q.fill, q.dtype))
        for q in layout.quantities
        if q.name in layout.fixed
    }


def unpack_map(packed: bytes, quantity: Quantity) -> Floats:
    """The cells in one row, with NaN outside the landscape."""
    planes = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(
        4 if quantity.whole else 8, -1
    )
    cells = np.ascontiguousarray(planes.T).view(quantity.dtype).ravel()
    return np.where(cells == quantity.fill, np.nan, cells)


class Restart(NamedTuple):
    """The state after a step. No random stream has a memory, so this is all of it."""

    step: int
    abundance: Floats | None  #: None if the record of that step has the same bits
    carried: Mapping[str, Floats]


def write_restart(folder: Path, restart: Restart) -> None:
    """Replace a folder's restart."""
    arrays = {"step": np.array(restart.step), **restart.carried}
    if restart.abundance is not None:
        arrays["abundance"] = restart.abundance
    _write_arrays(folder / RESTART, arrays)


def read_restart(folder: Path) -> Restart:
    """Read a folder's restart."""
    with _open_restart(folder) as file:
        arrays = dict(file)
    return Restart(int(arrays.pop("step")), arrays.pop("abundance", None), arrays)


def restart_step(folder: Path) -> int:
    """Read only its step."""
    with _open_restart(folder) as file:
        return int(file["step"])


@contextmanager
def _open_restart(folder: Path) -> Iterator[Mapping[str, NDArray]]:
    try:
        with np.load(folder / RESTART) as file:
            yield file
    except (BadZipFile, ValueError, EOFError):
        raise LatticeError(f"{folder / RESTART} is damaged, so the run cannot go on.") from None


def _write_arrays(path: Path, arrays: Mapping[str, NDArray]) -> None:
    with (temporary := path.with_suffix(".tmp")).open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)
    publish(temporary, path)


class SegmentWriter:
    """Appends records to the segments of a folder."""

    def __init__(self, folder: Path, layout: Layout, fixed: Mapping[str, bytes]) -> None:
        folder.mkdir(exist_ok=True)
        self._open, self._first = folder / "open.tmp", 0
        self._open.unlink(missing_ok=True)  # left by a crash
        self.describe(layout)
        _write_arrays(folder / FIXED, {k: np.frombuffer(v, np.uint8) for k, v in fixed.items()})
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
        self.paths = sorted(folder.glob("*.records"))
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
                    start, (census, sizes) = file.tell(), self._head(file)
                    file.seek(int(sizes.sum()), os.SEEK_CUR)
                    yield census, path, start

    def maps(self) -> Iterator[Iterator[bytes]]:
        """Each record's packed maps, one for each layer. Take them all before the next record."""
        fixed, layers = self.fixed(), self.layout.layers
        for path in self.paths:
            with self._open(path) as file:
                while file.peek(1):
                    sizes = self._head(file)[1].tolist()
                    others = [fixed[name] for _, name in layers[len(sizes) :]]
                    yield chain(map(file.read, sizes), others)

    def one_map(self, path: Path, start: int, layer: int) -> Floats:
        """One map of the record that begins there."""
        with self._open(path) as file:
            file.seek(start)
            _, sizes = self._head(file)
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

    def _head(self, file: BinaryIO) -> tuple[Census, NDArray[np.int64]]:
        row = self.layout.census
        census = np.frombuffer(file.read(row.itemsize * self._species), row)
        layers = self.layout.layers_at(int(census["step"][0]))
        return census, np.frombuffer(file.read(8 * layers), "<i8")

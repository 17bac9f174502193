"""The one way into the NetCDF library, for inputs and results alike.

On Windows the library misreads a path with letters beyond ASCII, and nobody can replace a file that
it has open. Nothing else needs to know of either.
"""

import mmap
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Literal

import netCDF4
from xarray.backends import CachingFileManager, NetCDF4DataStore

from lattice.inputs.library_lock import ONE_AT_A_TIME

_TAKES_ONLY_ASCII = os.name == "nt"
# The library reads ahead of a classic file's header, and in memory fails if that passes the end.
_SMALL_BYTES, _PADDING = 2**20, bytes(2**13)


def open_store(path: Path, group: str | None = None) -> NetCDF4DataStore:
    """A file for reading. After `close` or pickling, it is opened again when it is used."""
    lock: Any = ONE_AT_A_TIME
    with ONE_AT_A_TIME:
        manager = _Manager(_Opener(path.absolute()), mode="r", lock=lock)
        return NetCDF4DataStore(manager, group, mode="r", lock=lock)


@contextmanager
def name_to_write(path: Path) -> Iterator[Path]:
    """Where the library can write a file, which is at `path` after the block."""
    if _can_name(path):
        with ONE_AT_A_TIME:
            yield path
        return
    with _ascii_name() as name:
        with ONE_AT_A_TIME:
            yield name
        shutil.copyfile(name, path)


@contextmanager
def name_for_gdal(path: Path) -> Iterator[Path]:
    """Where GDAL, which has the same library within it, can read a file during the block."""
    if _can_name(path):
        yield path.absolute()
        return
    with _ascii_name() as name:
        yield shutil.copyfile(path, name)


def let_go_of(place: Path) -> None:
    """Free a file, or all in a folder, from the datasets that have it open, which get copies."""
    with ONE_AT_A_TIME:
        for manager in list(_MANAGERS):
            if manager.opener.has_open(place):
                manager.go_on_in_a_copy()


class _Opener:
    """Opens one file, as often as xarray asks."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.copy: IO[bytes] | None = None  #: that is opened instead
        self._held: netCDF4.Dataset | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Opener, (self.path,)

    def __call__(self, mode: Literal["r"]) -> netCDF4.Dataset:
        if self.copy:
            return _in_memory(self.copy, self.path)
        with self.path.open("rb") as file:  # the library may call a missing file an "HDF error"
            if _can_name(self.path):
                self._held = netCDF4.Dataset(self.path, mode)
            else:
                self._held = _in_memory(file, self.path)
        return self._held

    def has_open(self, place: Path) -> bool:
        is_open = self._held is not None and self._held.isopen()
        return is_open and self.path.resolve().is_relative_to(place.resolve())


class _Manager(CachingFileManager):
    """xarray's keeper of an open file, which `let_go_of` can find."""

    def __init__(self, opener: _Opener, **options: Any) -> None:
        super().__init__(opener, **options)
        self.opener = opener
        with ONE_AT_A_TIME:
            _MANAGERS.add(self)

    def go_on_in_a_copy(self) -> None:
        """The copy has no name, and ends when it is closed. Without room for it, only close."""
        self.close()
        with suppress(OSError), tempfile.TemporaryFile() as copy:
            with self.opener.path.open("rb") as file:
                shutil.copyfileobj(file, copy)
            copy.seek(0)
            self.opener.copy = copy
            try:
                self.acquire()
            finally:
                self.opener.copy = None


_MANAGERS: weakref.WeakSet[_Manager] = weakref.WeakSet()


def _can_name(path: Path) -> bool:
    return not _TAKES_ONLY_ASCII or str(path.absolute()).isascii()


def _in_memory(file: IO[bytes], path: Path) -> netCDF4.Dataset:
    """A large file is mapped, and so is read only where it is used."""
    if os.fstat(file.fileno()).st_size < _SMALL_BYTES:
        return netCDF4.Dataset(path, memory=file.read() + _PADDING)
    mapped: Any = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return netCDF4.Dataset(path, memory=mapped)


@contextmanager
def _ascii_name() -> Iterator[Path]:
    """That of a temporary file. The usual folder for those has the user's name in its path."""
    home = tempfile.gettempdir()
    if not home.isascii():
        home = os.environ["PROGRAMDATA"]
    with tempfile.TemporaryDirectory(dir=home) as folder:
        yield Path(folder, "file.nc")

"""Changes to files that a crash leaves either done or undone."""

import os
import re
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from lattice.errors import LatticeError
from lattice.folders import entries
from lattice.results.upgrades import earlier_waste

WASTE = ".delete-me"
LOCK = ".lock"
_PAUSES_SECONDS = (0, 0.05, 0.25, 1)
_TEMPORARY = re.compile(r"\.(?P<stem>.+)\.\d+(?P<suffix>\.\w+)")  # as `replacing` names one


def _change(path: Path, change: Callable[[], object]) -> None:
    """Windows refuses while a file is open.

    It may be so in the dataset of a notebook's last run, or for a moment in a virus scanner.
    """
    for pause in _PAUSES_SECONDS:
        try:
            change()
            return
        except PermissionError:
            from lattice.inputs.netcdf_library import let_go_of

            let_go_of(path)
            time.sleep(pause)
    change()


def delete(path: Path) -> None:
    """Remove a file, if there is one."""
    _change(path, lambda: path.unlink(missing_ok=True))


def publish(temporary: Path, final: Path) -> None:
    """Give a finished file its name, so that after a crash the name has all of it or none."""
    with temporary.open("rb+") as file:
        os.fsync(file.fileno())
    _change(final, lambda: temporary.replace(final))
    if os.name == "posix":
        folder = os.open(final.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def replacing(final: Path) -> Iterator[Path]:
    """Give a temporary name to write to, and publish it if the block ends well."""
    temporary = final.with_name(f".{final.stem}.{os.getpid()}{final.suffix}")
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        publish(temporary, final)
    finally:
        if temporary.is_file():
            temporary.unlink()


def clear_temporaries(folder: Path, *patterns: str) -> None:
    """Remove what a process that was killed while `replacing` such files has left."""
    for path in entries(folder, ".*"):
        parts = _TEMPORARY.fullmatch(path.name)
        if parts and any(fnmatchcase(parts["stem"] + parts["suffix"], p) for p in patterns):
            delete(path)


def write_arrays(path: Path, arrays: Mapping[str, NDArray]) -> None:
    """Replace an .npz file."""
    with (temporary := path.with_suffix(".tmp")).open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)
    publish(temporary, path)


def discard(folder: Path) -> None:
    """Remove a folder, which is never seen half empty under its own name.

    If that is cut short, what is left is in plain sight, and `clear_waste` removes it.
    """
    clear_waste(folder)
    if folder.exists():
        _change(folder, lambda: folder.rename(folder.with_name(folder.name + WASTE)))
        clear_waste(folder)


def clear_waste(folder: Path) -> None:
    """Finish an earlier `discard` of a folder."""
    for waste in (folder.with_name(folder.name + WASTE), earlier_waste(folder)):
        shutil.rmtree(waste, ignore_errors=True)


@contextmanager
def locked(folder: Path, wait_seconds: float = 0) -> Iterator[None]:
    """Make a folder, and keep other writers out of it. The lock ends with its process."""
    lock = FileLock(folder.absolute() / LOCK, timeout=wait_seconds, thread_local=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise LatticeError(
            f"Another run is writing to {folder}. If that is a Simulation of this program or "
            "notebook, `close` it first."
        ) from None
    except OSError as error:
        raise LatticeError(
            f"{folder} cannot be the run's folder: {error.strerror}. Choose another."
        ) from None
    try:
        yield
    finally:
        lock.release()

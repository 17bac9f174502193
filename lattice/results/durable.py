"""Changes to files that a crash leaves either done or undone."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from lattice.errors import LatticeError
from lattice.results.upgrades import earlier_waste

WASTE = ".delete-me"
LOCK = ".lock"


def publish(temporary: Path, final: Path) -> None:
    """Give a finished file its name, so that after a crash the name has all of it or none."""
    with temporary.open("rb+") as file:
        os.fsync(file.fileno())
    temporary.replace(final)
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
        shutil.rmtree(folder.rename(folder.with_name(folder.name + WASTE)))


def clear_waste(folder: Path) -> None:
    """Finish an earlier `discard` of a folder."""
    for waste in (folder.with_name(folder.name + WASTE), earlier_waste(folder)):
        shutil.rmtree(waste, ignore_errors=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make a folder, and keep other writers out of it. The lock ends with its process."""
    lock = FileLock(folder.absolute() / LOCK, timeout=0, thread_local=False)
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

"""The file from which a run goes on."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError
from lattice.results.durable import write_arrays
from lattice.results.upgrades import upgraded_sums
from lattice.results.variables import RESTART
from models.state import Floats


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
    write_arrays(folder / RESTART, arrays)


def read_restart(folder: Path) -> Restart:
    """Read a folder's restart."""
    with _open_restart(folder) as file:
        arrays = dict(file)
    step, abundance = int(arrays.pop("step")), arrays.pop("abundance", None)
    return Restart(step, abundance, upgraded_sums(arrays))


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

"""Whether the files in a folder are still those of the same run."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from lattice.errors import LatticeError
from lattice.results.upgrades import tracking_id
from lattice.results.variables import TRACKING


class Writing(NamedTuple):
    """What all files that were written together say of their run."""

    tracking_id: str
    seed: str
    history: str  #: each resuming adds a line

    @classmethod
    def of(cls, source: Any) -> "Writing":
        """From an open NetCDF file, or from its attributes."""
        get = source.get if isinstance(source, Mapping) else partial(getattr, source)
        seed, history = get("seed", ""), get("history", "")
        return cls(tracking_id(get(TRACKING, None), seed, history), seed, history)

    def goes_on_in(self, later: "Writing") -> bool:
        """Whether another is this one, or the same run carried on."""
        resumed = later.history.startswith(self.history + "\n") and later.seed == self.seed
        return later == self or (resumed and later.tracking_id == self.tracking_id)


def replaced(folder: Path) -> LatticeError:
    """The refusal to read one run as another."""
    return LatticeError(
        f"The records in {folder} have been replaced or removed since they were opened. "
        "Open them again. To keep a dataset through that, `load` it first."
    )

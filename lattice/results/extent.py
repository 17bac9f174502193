"""How much of a run a folder holds already."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lattice.errors import LatticeError
from lattice.folders import entries
from lattice.results.dataset import has_segments, stored_attributes
from lattice.results.restarts import restart_step
from lattice.results.variables import COMMUNITY, RESTART, SEGMENTS


class Extent(NamedTuple):
    """The run up to its restart. It is in segments, in NetCDF files, or in both."""

    step: int
    in_segments: int  #: bytes
    in_files: int

    @property
    def size(self) -> int:
        """Bytes of one copy."""
        return self.in_segments or self.in_files


def stored_files(folder: Path, joined: bool) -> list[str]:
    """The NetCDF files that `stored_attributes` names, or none if those cannot be read."""
    with suppress(LatticeError):
        names = stored_attributes(folder, joined)["map_files"].split()
        return [COMMUNITY, *(Path(name).name for name in names)]
    return []


def extent_of(folder: Path) -> Extent | None:
    """None if the folder has no run that can be carried on."""
    segments = [path for path in entries(folder / SEGMENTS) if path.suffix != ".nc"]
    segments = segments if has_segments(folder) else []
    files = [folder / name for name in (*stored_files(folder, joined=True), RESTART)]
    with suppress(LatticeError, OSError):
        step = restart_step(folder / SEGMENTS if segments else folder)
        return Extent(step, _bytes_in(segments), _bytes_in(files))
    return None


def _bytes_in(paths: list[Path]) -> int:
    return sum(path.stat().st_size for path in paths if path.is_file())

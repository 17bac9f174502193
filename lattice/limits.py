"""What is too large: for the program, and for this machine."""

import shutil
from pathlib import Path

import psutil

from lattice.errors import LatticeError

MAX_CELLS = 2**28  # a map is one HDF5 chunk, which must stay under 4 GB
MAX_PATCHES = 1_000_000
MAX_SPECIES = 10_000
MAX_LINKS = 10_000_000
MAX_RUNS = 100_000  # in a sweep
MAX_ZONES = 100
MAX_STEPS = 10**9  # the step is stored as int32
MAX_COUNT = 2**31 - 1  # and so are whole individuals
MAX_WHOLE = 2**52  # between records they are float64, whose sums are exact up to twice this
MAX_REAL = 1e100  # sums and products of such abundances stay finite
MAX_SUBSTEPS = 10_000  # that a user may ask for
MAX_CURRENT_SUBSTEPS = 1000  # cells that a current may carry anyone over in a step
MAX_JUMP_ROUNDS = 1000  # in a step
MAX_PATCH_PAIRS = 50_000_000  # within reach of a jump, over all laws
JUMP_TABLE_BYTES = 256 * 2**20  # kept from step to step; the rest is made anew each time
MAX_TEXT_BYTES = 256 * 2**20

#: What a link takes at most, in the graphs that a run is set up from and in its arrays.
LINK_BYTES = 600
# Bytes that a cell takes while its fields are read and its neighbours are found.
_SETUP_BYTES = 64
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def in_bytes(size: float) -> str:
    """For example '1.2 GB'."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.0f} PB"


def free_memory() -> int:
    """Bytes that this process can still take, within a container's limit if there is one."""
    free = psutil.virtual_memory().available
    for path in map(Path, _CGROUP_LIMITS):
        try:
            free = min(free, int(path.read_text()))
        except (OSError, ValueError):  # no such file, or "max"
            continue
    return int(free)


def free_disk(folder: Path) -> int:
    """Bytes free where `folder` is, or will be."""
    folder = folder.absolute()
    return shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free


def require_grid_fits(rows: int, columns: int) -> None:
    """Refuse a grid before any array of its size exists."""
    need, free = rows * columns * _SETUP_BYTES, free_memory()
    if rows * columns > MAX_CELLS:
        problem = f"is past the limit of {MAX_CELLS:,} cells and too large for memory"
    elif need > free:
        problem = f"needs over {in_bytes(need)} of memory, and {in_bytes(free)} is free"
    else:
        return
    raise LatticeError(f"a grid of {rows:,} × {columns:,} {problem}. Use fewer, larger cells.")


def require_few_links(count: int) -> None:
    """Refuse a web of so many links before it is made."""
    need, free = count * LINK_BYTES, free_memory()
    if count > MAX_LINKS:
        problem = f"are past the limit of {MAX_LINKS:,}"
    elif need > free:
        problem = f"need about {in_bytes(need)} of memory, and {in_bytes(free)} is free"
    else:
        return
    raise LatticeError(f"{count:,} links {problem}. Use fewer species or links.")

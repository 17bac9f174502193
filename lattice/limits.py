"""What is too large: for the program, and for this machine."""

import math
import shutil
import sys
from pathlib import Path

import psutil

from lattice.cgroups import free_in_cgroups
from lattice.errors import LatticeError

MAX_CELLS = 2**28  # a map is one HDF5 chunk, which must stay under 4 GB
MAX_PATCHES = 1_000_000
MAX_SPECIES = 10_000
MAX_LINKS = 10_000_000
MAX_RUNS = 1_000_000  # in a sweep
MAX_COMBINATIONS = 100_000  # of its cases and varied values, each of which is a scenario
MAX_OBSERVATIONS = 100_000  # in a survey
MAX_NESTING = 50  # of a scenario's tables and lists
MAX_ZONES = 100
MAX_REGIONS = 1000
MAX_BARRIERS = 1000  # tables, each with any number of lines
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
SHARED_INPUT_BYTES = 512 * 2**20  # that a sweep's process keeps of its files; more is read anew
MAP_PIXELS = 600  # along the side of a map in a figure
OVERVIEW_SPECIES = 13  # that have a map in a run's picture

REAL_BYTES = 8  # a float64
#: What a link takes at most, in the graphs that a run is set up from and in its arrays.
LINK_BYTES = 600
# Bytes that a cell takes while its fields are read and its neighbours are found.
_SETUP_BYTES = 64
_TRIFLE_BYTES = 10e6
# What a thread reserves: a stack of 8 MiB, and a heap of 64 or OpenBLAS's buffer of 32.
_THREAD_ADDRESSES, _ALGEBRA_ADDRESSES = 72 * 2**20, 40 * 2**20


def in_bytes(size: float) -> str:
    """For example '1.2 GB'."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.0f} PB"


def free_memory() -> int:
    """Bytes that this process can still take, within the limits of its job and of `ulimit -v`."""
    return int(min(free_to_share(), _free_addresses()))


def free_to_share() -> float:
    """Bytes that this process and any that it starts can still take between them."""
    return min(psutil.virtual_memory().available, free_in_cgroups())


def _free_addresses() -> float:
    """What `ulimit -v` leaves. It counts all that is reserved, used or not."""
    if not hasattr(psutil, "RLIMIT_AS"):
        return math.inf
    process = psutil.Process()
    limit, _ = process.rlimit(psutil.RLIMIT_AS)
    return math.inf if limit < 0 else max(0, limit - process.memory_info().vms)


def is_trifle(size: float) -> bool:
    """Whether so many bytes are taken without asking for room, which costs a millisecond."""
    return size < _TRIFLE_BYTES


def lack_of_memory(need: float, held: float = 0, threads: int = 0) -> str | None:
    """Words for a need that cannot be met, as in '3 GB of memory, and 2 GB is free'.

    The process may have up to `held` of it already. `threads` are those of a run that is to start.
    """
    if is_trifle(need):
        return None
    held = min(held, psutil.Process().memory_info().rss)
    addresses = max(0, _free_addresses() - _reserved_for(threads))
    free = free_memory()
    if need - held <= min(free, addresses):
        return None
    if addresses <= free:
        free, cause = int(addresses), " under `ulimit -v`"
        if threads > 1:
            cause += f" with {threads} threads"
    elif free_in_cgroups() < psutil.virtual_memory().available:
        cause = " within this job's limit"
    else:
        cause = ""
    if held:
        cause += f", besides {in_bytes(held)} that the program has already"
    return f"{in_bytes(need)} of memory, and {in_bytes(free)} is free{cause}"


def _reserved_for(threads: int) -> int:
    """Addresses that a run's threads will take, and SciPy's, of which NumPy has as many."""
    to_load = threads > 0 and "scipy.linalg" not in sys.modules
    algebra = psutil.Process().num_threads() if to_load else 0
    return threads * _THREAD_ADDRESSES + algebra * _ALGEBRA_ADDRESSES


def free_disk(folder: Path) -> int:
    """Bytes free where `folder` is, or will be."""
    folder = folder.absolute()
    return shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free


def require_grid_fits(rows: int, columns: int) -> None:
    """Refuse a grid before any array of its size exists."""
    if rows * columns > MAX_CELLS:
        problem = f"is past the limit of {MAX_CELLS:,} cells and too large for memory"
    elif lack := lack_of_memory(rows * columns * _SETUP_BYTES):
        problem = f"needs over {lack}"
    else:
        return
    raise LatticeError(f"a grid of {rows:,} × {columns:,} {problem}. Use fewer, larger cells.")


def require_few_links(count: int) -> None:
    """Refuse a web of so many links before it is made."""
    if count > MAX_LINKS:
        problem = f"are past the limit of {MAX_LINKS:,}"
    elif lack := lack_of_memory(count * LINK_BYTES):
        problem = f"need about {lack}"
    else:
        return
    raise LatticeError(f"{count:,} links {problem}. Use fewer species or links.")

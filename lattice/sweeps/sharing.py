"""How runs share the process of one of Dask's workers, which may have several threads."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from lattice.errors import LatticeError
from lattice.limits import in_bytes
from lattice.sweeps.tasks import NO_PROCESSES, Task
from lattice.world.size import Size

_PROGRAM_BYTES = 300e6  # Python and its libraries, of which the runs of a worker need one copy

_changed = threading.Condition()
_shares: list[float] = []  # of this process, that each run under way has


@contextmanager
def turn_of(task: Task, size: Size) -> Iterator[None]:
    """Wait until a worker has room for a run, and keep that room during the block."""
    if task.worker_memory is None:
        yield
        return
    share = _share_of_memory(size, task.worker_memory)
    if task.processes != NO_PROCESSES:  # they may use what all threads share, such as `np.random`
        share = 1.0
    with _changed:
        _changed.wait_for(lambda: not _shares or sum(_shares) + share <= 1)
        _shares.append(share)
    try:
        yield
    finally:
        with _changed:
            _shares.remove(share)
            _changed.notify_all()


def _share_of_memory(size: Size, limit: float) -> float:
    """Dask would kill the worker at its limit, and then each other worker that tried the run."""
    need, room = size.memory - size.set_up, limit - _PROGRAM_BYTES
    if need >= room:
        raise LatticeError(
            f"it needs about {in_bytes(need + _PROGRAM_BYTES)} of memory, and its worker's limit "
            f"is {in_bytes(limit)}. Start fewer workers with more memory each."
        )
    return need / room

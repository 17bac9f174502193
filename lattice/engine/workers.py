"""Threads for kernels, which release the interpreter's lock.

These are Python's own, not Numba's `prange`. They add nothing to compile time, and are safe beside
other threads and after a fork, which Numba's threading layers are not on every system.
"""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise

from lattice.errors import LatticeError

MAX_THREADS = 1024
#: Waking a thread takes about a tenth of this, so a shorter job is not shared.
WORTH_SHARING_SECONDS = 5e-4
#: Python heeds Ctrl-C only between pieces, so a longer job is cut into many.
_LONG_SECONDS = 1.0


def thread_count(wanted: int | None) -> int:
    """The number asked for, or else Numba's: NUMBA_NUM_THREADS, or the cores that we may use."""
    if wanted is None:
        import numba

        return int(numba.config.NUMBA_NUM_THREADS)
    if wanted not in range(1, MAX_THREADS + 1):
        raise LatticeError(f"threads = {wanted!r}: use a whole number from 1 to {MAX_THREADS}.")
    return int(wanted)


class Workers:
    """Shares jobs between the calling thread and a pool. Use it in a `with` block."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._pool = ThreadPoolExecutor(max(1, threads - 1), "lattice")
        self._seconds: dict[str, float] = {}

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()

    def share(self, job: str, count: int, work: Callable[[range], None]) -> None:
        """Call `work` on pieces of `range(count)` and wait for all. `job` names its kind."""
        helpers = min(self._threads, count) - 1
        if self._seconds.get(job, WORTH_SHARING_SECONDS) < WORTH_SHARING_SECONDS:
            helpers = 0
        long = self._seconds.get(job, _LONG_SECONDS) >= _LONG_SECONDS
        if helpers < 1 and not long:
            start = time.perf_counter()
            work(range(count))
            self._seconds[job] = time.perf_counter() - start
            return
        pieces = iter(_short_pieces(count) if long else _pieces(count, helpers + 1))

        def drain() -> float:
            start = time.perf_counter()
            for piece in pieces:  # the interpreter's lock makes taking one atomic
                work(piece)
            return time.perf_counter() - start

        futures = [self._pool.submit(drain) for _ in range(helpers)]
        try:
            self._seconds[job] = drain() + sum(future.result() for future in futures)
        except BaseException:
            list(pieces)  # leave the others nothing more to take
            wait(futures)
            raise


def _short_pieces(count: int) -> list[range]:
    length = max(1, count // 64)
    return [range(first, min(count, first + length)) for first in range(0, count, length)]


def _pieces(count: int, threads: int) -> list[range]:
    """Ever shorter ranges, so that few are needed and the threads still finish together."""
    ends = [0]
    while ends[-1] < count:
        ends.append(min(count, ends[-1] + max(1, count // 64, (count - ends[-1]) // (2 * threads))))
    return [range(*pair) for pair in pairwise(ends)]

"""Movement on several threads. They take a species each, but join in on one that has much to do."""

import heapq
import time
from collections import defaultdict
from collections.abc import Callable, Sequence

from models.state import Share, alone

#: On fewer sites, a species takes too little time to be worth sharing.
FEWEST_SITES = 30_000
#: Species are moved jointly until the threads would wait for each other no more than this share.
_IDLE = 0.05

#: Moves some species, and may share the work on each.
MoveSome = Callable[[Sequence[int], Share], None]


class Sharing:
    """Learns how long each species takes. No result depends on that."""

    def __init__(self, threads: int, sites: int) -> None:
        self._threads = threads
        self._timed = threads > 1 and sites >= FEWEST_SITES
        self._seconds: dict[int, float] = defaultdict(lambda: 1.0)  # all alike until they are timed

    def move(self, species: Sequence[int], share: Share, move_some: MoveSome) -> None:
        """Move each of these species once."""
        if not species:
            return
        if self._timed:
            self._move_longest_first(species, share, move_some)
            return

        def move_run(run: range) -> None:
            move_some(species[run.start : run.stop], alone)

        share("migration", len(species), move_run)

    def _move_longest_first(
        self, species: Sequence[int], share: Share, move_some: MoveSome
    ) -> None:
        """All threads move each of the slowest species, and then each takes others from a queue."""

        def move_timed(s: int, inner: Share, threads: int) -> None:
            start = time.perf_counter()
            move_some([s], inner)
            self._seconds[s] = (time.perf_counter() - start) * threads

        def drain(_: range) -> None:
            for s in queue:  # the interpreter's lock makes taking one atomic
                move_timed(s, alone, 1)

        longest_first = sorted(species, key=lambda s: -self._seconds[s])
        joint = self._joint([self._seconds[s] for s in longest_first])
        for s in longest_first[:joint]:
            move_timed(s, share, self._threads)
        queue = iter(longest_first[joint:])
        if joint < len(species):
            share("migration", self._threads, drain)

    def _joint(self, seconds: list[float]) -> int:
        """How many of the first species must be shared, for the others to come out even."""
        total = sum(seconds)
        for joint in range(len(seconds)):
            loads = [0.0] * self._threads
            for duration in seconds[joint:]:
                heapq.heapreplace(loads, loads[0] + duration)
            if max(loads) * self._threads - sum(loads) <= _IDLE * total:
                return joint
        return len(seconds)

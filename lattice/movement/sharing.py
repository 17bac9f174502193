"""Movement on several threads. They take a species each, but join in on one that has much to do."""

import heapq
import time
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
        self._threads, self._timed = threads, threads > 1 and sites >= FEWEST_SITES
        self._seconds: dict[int, float] = {}

    def move(self, species: Sequence[int], share: Share, move_some: MoveSome) -> None:
        """Move each of these once."""
        if not species:
            return
        if not self._timed:
            share("migration", len(species), lambda n: move_some(species[n.start : n.stop], alone))
            return

        def timed(one: int, inner: Share, threads: int) -> None:
            start = time.perf_counter()
            move_some([one], inner)
            self._seconds[one] = (time.perf_counter() - start) * threads

        def drain(_: range) -> None:
            for one in queue:  # the interpreter's lock makes taking one atomic
                timed(one, alone, 1)

        longest_first = sorted(species, key=lambda one: -self._seconds.setdefault(one, 1.0))
        joint = self._joint([self._seconds[one] for one in longest_first])
        for one in longest_first[:joint]:
            timed(one, share, self._threads)
        queue = iter(longest_first[joint:])
        if joint < len(species):
            share("migration", self._threads, drain)

    def _joint(self, seconds: list[float]) -> int:
        """How many of the first must be shared, for the others to come out even."""
        total = sum(seconds)
        for joint in range(len(seconds)):
            loads = [0.0] * self._threads
            for one in seconds[joint:]:
                heapq.heapreplace(loads, loads[0] + one)
            if max(loads) * self._threads - sum(loads) <= _IDLE * total:
                return joint
        return len(seconds)

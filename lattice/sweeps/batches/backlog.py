"""The runs that are still to do: first in lots, and then whatever must go alone."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from lattice.sweeps.batches.kinds import Kinds, grouped
from lattice.sweeps.batches.lots import FEWEST, Lot, Outcome
from lattice.sweeps.batches.reasons import Reason, one_by_one
from lattice.sweeps.plan import Job
from lattice.sweeps.schedule import Numbers, Schedule
from models.state import LANES

_LOT_SECONDS = 1.0  # about as much is lost to a kill, and the progress bar waits as long
_FIRST_LOT, _LARGEST_LOT = 32, 4096  # runs of each kind
_FIRST_OF_ANOTHER_KIND = 256  # at most, since those may be far slower
_REMNANT, _REMNANT_SECONDS = 200, 10.0
_JOBS_AT_ONCE = 10_000


class Backlog:
    """Lots grow or shrink to suit the time that the last one took."""

    def __init__(
        self, schedule: Schedule, runs: Numbers, obstacle: Reason | None, say: Callable[[str], None]
    ) -> None:
        self._schedule, self._say = schedule, say
        self._alone: dict[Reason, list[Numbers]] = {}
        self._stretches: deque[Numbers] = deque()  # each of one kind, or with controls of one
        self._size = _FIRST_LOT
        self._paces: deque[float] = deque(maxlen=2)  # the seconds for a run, in the last lots
        self._runs, self._has_batched = len(runs), False
        if obstacle or len(runs) < FEWEST:
            self.leave(runs, obstacle or Reason.REST)
            return
        self._kinds = Kinds(schedule)
        _, kinds, counts = np.unique(self._kinds.of(runs), return_inverse=True, return_counts=True)
        is_rare = counts[kinds] < FEWEST
        self.leave(runs[is_rare], Reason.UNLIKE)
        self._stretches.extend(self._in_stretches(runs[~is_rare]))

    def __len__(self) -> int:
        return self._in_lots + sum(len(runs) for parts in self._alone.values() for runs in parts)

    @property
    def seconds_left(self) -> float:
        """What the lots that are left will take. The first may have compiled, and cannot tell."""
        return min(self._paces) * self._in_lots if len(self._paces) > 1 else 0.0

    @property
    def is_a_remnant(self) -> bool:
        """Whether batches have done all but a few short runs."""
        if self._stretches or not self._has_batched:
            return False
        return len(self) <= _REMNANT and len(self) * LANES * self._paces[-1] < _REMNANT_SECONDS

    def next_lot(self, takers: int, at_hand: int) -> Lot | None:
        """Among several takers the last lots are small, so that all end together.

        There are so many workers `at_hand`, though they may not have started.
        """
        if not self._stretches:
            return None
        plan, size = self._schedule.plan, self._size
        cases = len(plan.cases) if plan.settings.spin_up else 1
        if takers > 1:
            size = min(size, _in_whole_groups(self._in_lots / cases / (2 * takers)))
        runs = self._stretches.popleft()
        if len(runs) >= (size + LANES) * cases:
            self._stretches.appendleft(runs[size * cases :])
            runs = runs[: size * cases]
        else:
            self._size = min(self._size, _FIRST_OF_ANOTHER_KIND)
        controls = (
            np.unique(self._schedule.controls_of(runs)) if plan.settings.spin_up else runs[:0]
        )
        are_few = at_hand > 1 and self._runs < LANES * at_hand
        return Lot(self._kinds.alike(runs), self._kinds.alike(controls), are_few)

    def learn(self, lot: Lot, outcome: Outcome) -> None:
        """Take back what a lot has left, and note its pace."""
        for runs, reason in outcome.left:
            self.leave(runs, reason)
        self._has_batched |= bool(outcome.blocks)
        self._paces.append(outcome.seconds / len(lot.numbers))
        members = max(len(alike.numbers) for alike in lot.runs)
        fitting = members * _LOT_SECONDS / max(outcome.seconds, _LOT_SECONDS / _LARGEST_LOT)
        self._size = min(_in_whole_groups(fitting), _LARGEST_LOT)

    def leave(self, runs: Numbers, reason: Reason) -> None:
        """Have some runs go alone."""
        if len(runs):
            self._alone.setdefault(reason, []).append(runs)

    def lone_jobs(self) -> Iterator[list[Job]]:
        """All that is left, a part at a time. Say why, unless those are a mere few."""
        runs = [*self._stretches]
        for reason, parts in self._alone.items():
            if reason != Reason.REST and len(self._schedule) >= FEWEST:
                self._say(one_by_one(sum(map(len, parts)), reason))
            runs += parts
        self._stretches.clear()
        self._alone.clear()
        ordered = np.sort(np.concatenate([np.zeros(0, np.intp), *runs]))
        for first in range(0, len(ordered), _JOBS_AT_ONCE):
            yield list(map(self._schedule.job, ordered[first : first + _JOBS_AT_ONCE].tolist()))

    @property
    def _in_lots(self) -> int:
        return sum(map(len, self._stretches))

    def _in_stretches(self, runs: Numbers) -> list[Numbers]:
        """Whole numbers may set a shape, such as that of a web. So equal ones go side by side."""
        schedule = self._schedule
        leaders = schedule.controls_of(runs) if schedule.plan.settings.spin_up else runs
        cell, sample, _ = schedule.parts_of(leaders)
        whole = [values[sample] for values in schedule.samples.values() if values.dtype != float]
        order = np.lexsort([leaders, *whole, cell])
        return grouped(runs[order], self._kinds.of(leaders[order]))


def _in_whole_groups(members: float) -> int:
    return max(1, round(members / LANES)) * LANES

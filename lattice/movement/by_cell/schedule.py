"""The order in which migration's passes cross the map, on one thread or on several."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.kernels.lanes import LANES
from models.state import Share

#: Packs in a stretch, the unit of the schedule.
STRETCH = 16
#: The three things that migration does at each stretch, and the one that it does at the end.
LEAVE, ADMIT, DEPART, TALLY = range(4)


class Schedule(NamedTuple):
    """Each task comes as soon as the one before is done at the stretch and at all that border it.

    The three then cross the map close behind each other, and find their flows still in the cache.
    """

    tasks: NDArray[np.int32]  #: (task, stretch)
    earliest: NDArray[np.intp]  #: for each, the first of all that must be done before it
    start: NDArray[np.intp]  #: by stretch, into `bordering`
    bordering: NDArray[np.intp]


def stretch_count(sites: int) -> int:
    return -(-sites // (STRETCH * LANES))


def borders_of(packs: NDArray, neighbours: NDArray, linked: NDArray[np.bool_]) -> NDArray[np.int64]:
    """A number for each pair of stretches that some ways join. `packs` is by way."""
    pairs = (packs[:, None] // STRETCH << 32 | neighbours // (STRETCH * LANES))[linked]
    return np.unique(pairs[np.diff(pairs, prepend=-1) != 0])


def schedule_of(sites: int, borders: NDArray[np.int64]) -> Schedule:
    """From all the `borders_of` a landscape's ways."""
    stretches = stretch_count(sites)
    own, other = np.divmod(np.unique(borders), 2**32)
    due, first = np.tile(np.arange(stretches), (2, 3, 1))
    for task in (ADMIT, DEPART):
        for ends, extreme in ((due, np.maximum), (first, np.minimum)):
            ends[task] = ends[task - 1]
            extreme.at(ends[task], own, ends[task - 1, other])
    order = np.argsort(due.ravel(), kind="stable")
    tasks = np.vstack([np.column_stack(np.divmod(order, stretches)), (TALLY, 0)])
    earliest = np.append(np.argsort(order)[first.ravel()[order]], 0)  # a LEAVE's place
    start = np.searchsorted(own, np.arange(stretches + 1))
    return Schedule(tasks.astype(np.int32), earliest, start, other)


def share_tasks(
    schedule: Schedule, share: Share, job: str, work: Callable[[Schedule], None]
) -> None:
    """Give each thread runs of the tasks. Those that wait for another's run come afterwards."""
    tasks, waiting = schedule.tasks[:-1], np.zeros(len(schedule.tasks) - 1, bool)

    def take_run(run: range) -> None:
        own = slice(run.start, run.stop)
        waiting[own] = schedule.earliest[own] < run.start
        work(schedule._replace(tasks=tasks[own][~waiting[own]]))

    def take_rest(rest: NDArray, run: range) -> None:
        work(schedule._replace(tasks=rest[run.start : run.stop]))

    share(job, len(tasks), take_run)
    for task in (ADMIT, DEPART):
        if len(rest := tasks[waiting & (tasks[:, 0] == task)]):
            share(f"{job}, task {task}", len(rest), partial(take_rest, rest))
    work(schedule._replace(tasks=schedule.tasks[-1:]))

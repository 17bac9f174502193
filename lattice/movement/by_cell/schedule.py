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
_STRETCH_BITS = 32  # for each of the two stretches in the number of a border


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
    here = packs[:, None] // STRETCH
    there = neighbours // (STRETCH * LANES)
    pairs = (here << _STRETCH_BITS | there)[linked]
    is_new = np.diff(pairs, prepend=-1) != 0  # most repeat the one before, and need no sorting
    return np.unique(pairs[is_new])


def schedule_of(sites: int, borders: NDArray[np.int64]) -> Schedule:
    """The schedule of a landscape, from all the `borders_of` its ways."""
    stretches = stretch_count(sites)
    here, there = np.divmod(np.unique(borders), 2**_STRETCH_BITS)
    # As (task, stretch): the last and the first stretch whose LEAVE it has to wait for.
    last_needed = np.tile(np.arange(stretches), (DEPART + 1, 1))
    first_needed = last_needed.copy()
    for task in (ADMIT, DEPART):
        for needed, extreme in ((last_needed, np.maximum), (first_needed, np.minimum)):
            needed[task] = needed[task - 1]
            extreme.at(needed[task], here, needed[task - 1, there])
    order = np.argsort(last_needed.ravel(), kind="stable")
    tasks = np.vstack([np.column_stack(np.divmod(order, stretches)), (TALLY, 0)])
    place_in_order = np.argsort(order)  # which begins with that of each stretch's LEAVE
    return Schedule(
        tasks=tasks.astype(np.int32),
        earliest=np.append(place_in_order[first_needed.ravel()[order]], 0),
        start=np.searchsorted(here, np.arange(stretches + 1)),
        bordering=there,
    )


def share_tasks(
    schedule: Schedule, share: Share, job: str, work: Callable[[Schedule], None]
) -> None:
    """Give each thread runs of the tasks. Those that wait for another's run come afterwards."""
    tasks, tally = schedule.tasks[:-1], schedule.tasks[-1:]
    waiting = np.zeros(len(tasks), bool)

    def take_run(run: range) -> None:
        part = slice(run.start, run.stop)
        waiting[part] = schedule.earliest[part] < run.start
        work(schedule._replace(tasks=tasks[part][~waiting[part]]))

    def take_rest(rest: NDArray, run: range) -> None:
        work(schedule._replace(tasks=rest[run.start : run.stop]))

    share(job, len(tasks), take_run)
    for task in (ADMIT, DEPART):
        rest = tasks[waiting & (tasks[:, 0] == task)]
        if len(rest):
            share(f"{job}, task {task}", len(rest), partial(take_rest, rest))
    work(schedule._replace(tasks=tally))

"""Where the runs of a sweep are done: here one after another, or on Dask's workers."""

import gc
import logging
import warnings
from collections.abc import Generator, Iterator
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from itertools import chain, groupby
from typing import Any, NamedTuple

from lattice.engine.workers import thread_count
from lattice.errors import LatticeError
from lattice.installation import release
from lattice.sweeps.batches.backlog import Backlog
from lattice.sweeps.batches.lots import do_lot
from lattice.sweeps.blocks import Block, of_one
from lattice.sweeps.dispatch import on_workers, require_same_release
from lattice.sweeps.jobs import do_job
from lattice.sweeps.spin_ups import settle
from lattice.sweeps.tasks import Task

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 15
#: Our own workers have no dashboard, and watching themselves would take a twentieth of their time.
_QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    # Dask's own value hands memory back at once, which each new array then has to ask for again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}
_SOON = 10.0  # seconds. Starting workers takes about a third of that


class Pool(NamedTuple):
    """At most one of the first three is given."""

    workers: int | None = None
    scheduler: str | None = None
    client: Any = None
    room: int | None = None  #: how many runs this machine's memory holds at once

    @property
    def is_cluster(self) -> bool:
        """Whether the workers are the user's, and so may be on other machines."""
        return bool(self.scheduler or self.client)

    def check(self, notes: list[str]) -> None:
        """Refuse what cannot be had, before anything is written."""
        if sum(choice is not None for choice in self[:3]) > 1:
            raise LatticeError("Give only one of workers, scheduler and client.")
        if self.workers is not None and self.workers not in range(1, 1025):
            raise LatticeError(f"workers = {self.workers!r}: use a whole number from 1 to 1024.")
        if not _has_dask() and (self.scheduler or self.workers != 1):
            remedy = 'The extra `cluster` has it, as does pip install "dask[distributed]".'
            if self.scheduler:
                raise LatticeError(f"A scheduler needs Dask. {remedy}")
            notes.append(f"Dask is missing, so the runs go one after another. {remedy}")
        elif self.workers and self.workers > (cores := thread_count(None)):
            notes.append(f"This machine has {cores} cores, so no more workers than that start.")
        if self.is_cluster:
            with ExitStack() as stack:
                require_same_release(self._connect(stack, 0))

    def local_workers(self, runs: int) -> int:
        """How many would start on this machine. With 1 the runs are done in this process."""
        if self.is_cluster or not _has_dask():
            return 1
        cores = thread_count(None)
        return min(self.workers or cores, self.room or cores, cores, runs)

    def results(self, task: Task, backlog: Backlog) -> Generator[Block, None, None]:
        """The results as they come.

        Unless workers were asked for, none are started for batches that will soon be done here.
        """
        here = task._replace(threads=1 if self.workers == 1 else thread_count(None), makers={})
        if not self.is_cluster:
            at_hand = self.local_workers(len(backlog))
            has_choice = at_hand > 1
            while not has_choice or (self.workers is None and backlog.seconds_left < _SOON):
                if not (lot := backlog.next_lot(1, at_hand)):
                    break
                outcome = do_lot(here, lot)
                backlog.learn(lot, outcome)
                yield from outcome.blocks
            if not has_choice or self.local_workers(len(backlog)) <= 1 or backlog.is_a_remnant:
                yield from _alone_here(here, backlog)
                return
        if not backlog:
            return
        # Workers may be threads of this process, whose libraries then muddle its filters.
        with warnings.catch_warnings(), ExitStack() as stack:
            client = self._connect(stack, self.local_workers(len(backlog)))
            yield from on_workers(client, task, backlog, release() if self.is_cluster else None)
            if not self.is_cluster:  # or each would take a second to tidy up before it ends
                with suppress(OSError):
                    client.run(gc.freeze, on_error="ignore")

    def _connect(self, stack: ExitStack, count: int) -> Any:
        """A client. What is started for it, such as `count` workers, ends with the `stack`."""
        import dask
        from distributed import Client, LocalCluster
        from distributed.utils import silence_logging_cmgr

        if self.client:
            if self.client.status != "running":
                raise LatticeError(
                    "The client is closed, or has lost its scheduler. Make a new one."
                )
            return self.client
        if self.scheduler:
            stack.enter_context(silence_logging_cmgr(logging.CRITICAL))
            try:
                return stack.enter_context(
                    Client(self.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
                )
            except (OSError, ValueError) as error:
                raise LatticeError(
                    f"No Dask scheduler answers at {self.scheduler}: {error}"
                ) from None
        stack.enter_context(dask.config.set(_QUIET))
        cluster = LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            memory_limit=0,  # `room` sees to that
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            worker_dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        return stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))


def _alone_here(task: Task, backlog: Backlog) -> Iterator[Block]:
    jobs = chain.from_iterable(backlog.lone_jobs())
    for _, group in groupby(jobs, lambda job: job.control and job.control.name):
        settled = None
        for job in group:
            if job.control and settled is None:
                settled = settle(task, job.control)
            yield of_one(job.number, do_job(task, job, settled))


def _has_dask() -> bool:
    return find_spec("distributed") is not None

"""Where the runs of a sweep are done: here one after another, or on Dask's workers."""

import logging
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack
from importlib.util import find_spec
from itertools import groupby
from typing import Any, NamedTuple

from lattice.engine.workers import thread_count
from lattice.errors import LatticeError
from lattice.sweeps.jobs import do_job
from lattice.sweeps.plan import Job
from lattice.sweeps.spin_ups import settle
from lattice.sweeps.tasks import ProcessError, Result, Task, failure

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 15


class Pool(NamedTuple):
    """At most one of the first three is given."""

    workers: int | None = None
    scheduler: str | None = None
    client: Any = None
    room: int | None = None  #: how many runs this machine's memory holds at once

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

    def local_workers(self, runs: int) -> int:
        """How many would start on this machine. With 1 the runs are done in this process."""
        if self.scheduler or self.client or not _has_dask():
            return 1
        cores = thread_count(None)
        return min(self.workers or cores, self.room or cores, cores, runs)

    def results(self, task: Task, jobs: Sequence[Job]) -> Generator[tuple[Job, Result], None, None]:
        """Each job with its result, as they finish."""
        cores, count = thread_count(None), self.local_workers(len(jobs))
        if not jobs or (count == 1 and not (self.scheduler or self.client)):
            alone = task._replace(threads=1 if self.workers == 1 else cores)
            for _, group in groupby(jobs, lambda job: job.control and job.control.name):
                sharing = list(group)
                settled = sharing[0].control and settle(alone, sharing[0].control)
                yield from ((job, do_job(alone, job, settled)) for job in sharing)
            return
        with ExitStack() as stack:
            client = self.client or stack.enter_context(self._connect(stack, count))
            yield from _on_workers(client, task, jobs)

    def _connect(self, stack: ExitStack, count: int) -> Any:
        from distributed import Client, LocalCluster

        if self.scheduler:
            try:
                return Client(self.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise LatticeError(
                    f"No Dask scheduler answers at {self.scheduler}: {error}"
                ) from None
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
        return Client(stack.enter_context(cluster), set_as_default=False)


def _has_dask() -> bool:
    return find_spec("distributed") is not None


def _on_workers(client: Any, task: Task, jobs: Sequence[Job]) -> Iterator[tuple[Job, Result]]:
    """Dask itself gives a dead worker's run to another, and gives up on one that kills several."""
    from distributed import KilledWorker, as_completed

    # As a task and not as scattered data, so that it outlives any worker.
    shared, batches = client.submit(_Shared(task), pure=False), [jobs]
    for batch in batches:
        futures = _submit(client, batch, shared)
        waiting = {future.key: job for future, job in zip(futures, batch, strict=True)}
        try:
            done = as_completed(futures, with_results=True, raise_errors=False, loop=client.loop)
            for future, outcome in done:
                error = outcome[1] if isinstance(outcome, tuple) else outcome
                if isinstance(error, KilledWorker) and len(batch) > 1:
                    # Dask also blames the runs that only waited on that worker. Try each alone.
                    batches.append([waiting[future.key]])
                elif isinstance(error, ProcessError):
                    raise error.with_traceback(outcome[2])
                elif isinstance(outcome, dict):
                    yield waiting[future.key], outcome
                else:
                    yield waiting[future.key], failure(f"{type(error).__name__}: {error}")
                future.release()
        finally:
            client.cancel(futures)


def _submit(client: Any, jobs: Sequence[Job], shared: Any) -> list[Any]:
    """No spin-up's future outlives this call, so Dask forgets each once its cases are done."""
    controls = {job.control.name: _Shared(job.control) for job in jobs if job.control}
    ends = client.map(_settle, [*controls.values()], shared=shared, pure=False) if controls else []
    settled = dict(zip(controls, ends, strict=True))
    starts = [job.control and settled[job.control.name] for job in jobs]
    return list(client.map(_call, list(map(_Shared, jobs)), starts, shared=shared, pure=False))


class _Shared:
    """Holds a value that Dask would otherwise search for tasks and keys."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __call__(self) -> Any:
        return self.value


def _settle(control: _Shared, shared: Task) -> Result:
    return settle(shared, control.value)


def _call(job: _Shared, settled: Result | None, shared: Task) -> Result:
    return do_job(shared, job.value, settled)

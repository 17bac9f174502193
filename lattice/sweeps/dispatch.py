"""Handing the runs of a sweep to Dask's workers, and taking their results."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from lattice.errors import LatticeError, warn_of
from lattice.installation import release
from lattice.sweeps.batches.backlog import Backlog
from lattice.sweeps.batches.lots import Lot, Outcome
from lattice.sweeps.batches.reasons import Reason
from lattice.sweeps.blocks import Block, of_one
from lattice.sweeps.errands import Opaque, lot_on_worker, run_on_worker, spin_up_on_worker
from lattice.sweeps.plan import Job
from lattice.sweeps.tasks import ProcessError, Result, Task, failure

_LOTS_FOR_EACH = 2  # thread, so that it never waits for the next
_POLL_SECONDS = 0.02
_QUIET_SECONDS = 5.0  # without a result, after which we ask whether there are any workers
_NO_WORKERS = (
    "The cluster has no workers, so the sweep waits for some. If none are queued or starting, "
    "stop it, start some, and go on with --resume."
)
_SCHEDULER_GONE = (
    "Dask's scheduler went away, or cancelled the run. Start the cluster again, and go on with "
    "--resume."
)


def require_same_release(client: Any) -> None:
    """Refuse a cluster on which any worker has other code than ours."""

    def workers_release() -> str:  # a local function travels whole, so any worker can call it
        try:
            from lattice import installation

            return f"trophic-lattice {installation.release()}"
        except (ImportError, AttributeError):
            return "an older trophic-lattice, or none"

    ours = f"trophic-lattice {release()}"
    for address, theirs in client.run(workers_release, on_error="ignore").items():
        if theirs != ours:
            raise LatticeError(
                f"The worker at {address} has {theirs}, and this program has {ours}. Install the "
                "same on both, and start the workers again."
            )


def on_workers(
    client: Any, task: Task, backlog: Backlog, clients_release: str | None
) -> Iterator[Block]:
    """Dask itself gives a dead worker's task to another, and gives up on one that kills several."""
    # As a task and not as scattered data, so that it outlives any worker.
    sent = client.submit(Opaque(task), pure=False)
    shared = {"task": sent, "clients_release": clients_release}

    def is_lost() -> bool:
        return bool(client.status != "running" or sent.cancelled())

    yield from _lots(client, backlog, shared, is_lost)
    for jobs in backlog.lone_jobs():
        for job, result in _lone_runs(client, jobs, shared, is_lost):
            yield of_one(job.number, result)


def _lots(
    client: Any, backlog: Backlog, shared: dict[str, Any], is_lost: Callable[[], bool]
) -> Iterator[Block]:
    """Only a few wait for each worker. The runs of a lot that fails are left to go alone."""
    from distributed import as_completed

    done = as_completed(with_results=True, raise_errors=False, loop=client.loop)
    waiting: dict[Any, Lot] = {}

    def top_up() -> None:
        takers = max(_threads_of(client) or 0, 1)
        while len(waiting) < _LOTS_FOR_EACH * takers and not is_lost():
            if not (lot := backlog.next_lot(takers, takers)):
                return
            future = client.submit(lot_on_worker, Opaque(lot), pure=False, **shared)
            waiting[future] = lot
            done.add(future)

    try:
        top_up()
        for future, outcome in _as_completed(client, done, is_lost):
            lot = waiting.pop(future)
            future.release()
            if isinstance(outcome, Outcome):
                backlog.learn(lot, outcome)
                blocks = outcome.blocks
            else:
                backlog.leave(lot.numbers, Reason.FAULTS)
                blocks = []
            top_up()
            yield from blocks
        for lot in waiting.values():
            backlog.leave(lot.numbers, Reason.REST)
    finally:
        if waiting:
            client.cancel(list(waiting))


def _lone_runs(
    client: Any, jobs: Sequence[Job], shared: dict[str, Any], is_lost: Callable[[], bool]
) -> Iterator[tuple[Job, Result]]:
    from distributed import KilledWorker, as_completed

    rounds, unforeseen = [jobs], set()
    for together in rounds:
        if is_lost():
            yield from ((job, failure(_SCHEDULER_GONE)) for job in together)
            continue
        futures = _submit(client, together, shared)
        waiting = {future.key: job for future, job in zip(futures, together, strict=True)}
        done = as_completed(futures, with_results=True, raise_errors=False, loop=client.loop)
        try:
            for future, outcome in _as_completed(client, done, is_lost):
                job = waiting.pop(future.key)
                error = outcome[1] if isinstance(outcome, tuple) else outcome
                if isinstance(outcome, dict):
                    yield job, outcome
                elif isinstance(error, KilledWorker) and len(together) > 1:
                    # Dask also blames the runs that only waited on that worker. Try each alone.
                    rounds.append([job])
                elif isinstance(error, ProcessError):
                    raise error.with_traceback(outcome[2])
                elif isinstance(error, CancelledError):
                    yield job, failure(_SCHEDULER_GONE)
                else:
                    if shared["clients_release"] and type(error) not in unforeseen:
                        require_same_release(client)  # of workers that have joined since
                    unforeseen.add(type(error))
                    yield job, failure(f"{type(error).__name__}: {error}")
                future.release()
            yield from ((job, failure(_SCHEDULER_GONE)) for job in waiting.values())
        finally:
            client.cancel(futures)


def _submit(client: Any, jobs: Sequence[Job], shared: dict[str, Any]) -> list[Any]:
    """No spin-up's future outlives this call, so Dask forgets each once its cases are done."""
    controls = {job.control.name: Opaque(job.control) for job in jobs if job.control}
    settled = {}
    if controls:
        ends = client.map(spin_up_on_worker, [*controls.values()], pure=False, **shared)
        settled = dict(zip(controls, ends, strict=True))
    starts = [job.control and settled[job.control.name] for job in jobs]
    return list(client.map(run_on_worker, list(map(Opaque, jobs)), starts, pure=False, **shared))


def _as_completed(client: Any, done: Any, is_lost: Callable[[], bool]) -> Iterator[tuple[Any, Any]]:
    """Each future with its outcome, until the scheduler is lost. Tell of a wait for workers."""
    quiet_since, has_told = time.monotonic(), False
    while not done.is_empty():
        if done.has_ready():
            yield next(done)
            quiet_since, has_told = time.monotonic(), False
        elif is_lost():  # Dask would wait for ever for a result that it was fetching
            return
        elif not has_told and time.monotonic() - quiet_since > _QUIET_SECONDS:
            quiet_since, has_told = time.monotonic(), _threads_of(client) == 0
            if has_told:
                warn_of([_NO_WORKERS], stacklevel=1)
        else:
            time.sleep(_POLL_SECONDS)


def _threads_of(client: Any) -> int | None:
    """Those of all workers. If the scheduler has gone, the client will soon know."""
    with suppress(OSError):
        if client.status == "running":
            return int(sum(client.nthreads().values()))
    return None

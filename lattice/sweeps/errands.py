"""What one of Dask's workers is given to do, and does."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import xarray as xr

from lattice.engine.signals import also_heeding
from lattice.errors import LatticeError
from lattice.inputs.library_lock import ONE_AT_A_TIME
from lattice.installation import release
from lattice.sweeps.batches.lots import Outcome, do_lot
from lattice.sweeps.jobs import do_job
from lattice.sweeps.spin_ups import settle
from lattice.sweeps.tasks import Result, Task


class Opaque:
    """Holds a value that Dask would otherwise search for tasks and keys."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __call__(self) -> Any:
        return self.value


class _Leaving(BaseException):
    """Ends a run as Ctrl-C does: whole, saved, and past every handler of errors."""


def spin_up_on_worker(control: Opaque, task: Task, clients_release: str | None) -> Result:
    """`settle`. Workers that we start ourselves are given no release to compare."""
    with _on_worker(task, control.value.overrides, clients_release) as task_here:
        return settle(task_here, control.value)


def run_on_worker(
    job: Opaque, settled: Result | None, task: Task, clients_release: str | None
) -> Result:
    """`do_job`, in the same way."""
    with _on_worker(task, job.value.overrides, clients_release) as task_here:
        return do_job(task_here, job.value, settled)


def lot_on_worker(lot: Opaque, task: Task, clients_release: str | None) -> Outcome:
    """`do_lot`, in the same way."""
    keys = [alike.kind.shared for alike in (*lot.value.runs, *lot.value.controls)]
    with _on_worker(task, keys, clients_release) as task_here:
        return do_lot(task_here, lot.value)


@contextmanager
def _on_worker(task: Task, keys: Any, clients_release: str | None) -> Iterator[Task]:
    """Give the task as it is on this worker. If the worker retires, hand the work back to Dask."""
    from distributed import Reschedule, get_worker

    if clients_release and clients_release != release():
        raise LatticeError(f"Its worker has trophic-lattice {release()}, not {clients_release}.")
    worker = get_worker()

    def stop_if_leaving() -> None:
        if worker.status.name in ("closing_gracefully", "closing", "closed"):
            raise _Leaving

    if worker.state.nthreads > 1:
        _load_arrays([task.draft.keys, keys])
    try:
        with also_heeding(stop_if_leaving):
            yield task._replace(worker_memory=worker.memory_manager.memory_limit or math.inf)
    except _Leaving:
        raise Reschedule from None


def _load_arrays(keys: Any) -> None:
    """xarray would read a user's array from its file at any time, and not in its turn."""
    if isinstance(keys, xr.DataArray):
        with ONE_AT_A_TIME:
            keys.load(scheduler="synchronous")
    elif isinstance(keys, dict | list | tuple):
        for value in keys.values() if isinstance(keys, dict) else keys:
            _load_arrays(value)

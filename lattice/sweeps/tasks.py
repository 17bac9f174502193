"""What the runs of a sweep share, wherever they are done, and how they fail."""

import pickle
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from lattice.engine.processes import Process, ProcessFunction
from lattice.engine.simulation import Simulation
from lattice.errors import LatticeError
from lattice.scenario.loading import Draft
from lattice.sweeps.plan import Job
from lattice.world.building import build_world
from lattice.world.world import World

#: Arrays by name. Text is an array too, so that a result can be stored without pickling.
Result: TypeAlias = dict[str, NDArray]
#: In a batch's result, the keys of the world whose `values` it has, besides those of its cell.
LEAD = "lead"
#: What a result was made from.
FOR_RESUMING = ("inputs", "values", "sampled", LEAD)


class Task(NamedTuple):
    """What all runs of a sweep share."""

    draft: Draft
    window: int | None
    averages_whole_years: bool
    home: Path | None  #: of the runs' folders; None if only summaries are kept
    processes: bytes  #: `packed`
    threads: int
    spin_up: int  #: steps
    sampled: list[str]  #: keys
    makers: dict[Hashable, Any]  #: of batches. Each process fills its own
    worker_memory: float | None = None  #: the limit of Dask's worker, if it is on one


class ProcessError(Exception):
    """Carries what a user's process raised past the handling of failed runs, and off a worker."""


def guarded(work: Callable[[], Result], name: str) -> Result:
    """A failure comes back as `error`, so that the other runs go on. `name` says what is done."""
    try:
        return work()
    except ProcessError as carrier:
        carrier.args[0].add_note(f"A process raised this in {name}.")
        raise
    except (LatticeError, OSError, MemoryError) as error:
        return failure(str(error) or "out of memory")


def failure(message: str) -> Result:
    """The result of a run that failed."""
    return {"error": np.array(message)}


def world_of(task: Task, job: Job, *, will_run: bool = True, review: bool = False) -> World:
    """What a run is made from."""
    return build_world(
        task.draft,
        job.overrides | {"output.folder": None},
        task.home / job.name if task.home else None,
        threads=task.threads,
        resume=True,
        will_run=will_run,
        one_of_many=True,
        review=review,
    )


def packed(processes: Sequence[Process]) -> bytes:
    """The processes as they travel to a worker. Each run unpacks its own, wherever it is done.

    So what a process remembers, in an object or a closure, never reaches another run.
    """
    try:
        return bytes(cloudpickle.dumps(list(processes)))
    except (TypeError, pickle.PicklingError) as error:
        raise LatticeError(f"processes: each run needs a copy of them, but {error}.") from None


NO_PROCESSES = packed([])


def unpacked(processes: bytes) -> list[Process]:
    """A run's own copy of them."""
    return [Process(name, partial(_call, function)) for name, function in pickle.loads(processes)]


def _call(function: ProcessFunction, sim: Simulation) -> object:
    try:
        return function(sim)
    except Exception as error:
        raise ProcessError(error) from None

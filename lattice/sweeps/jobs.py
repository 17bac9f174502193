"""One run of a sweep, wherever it is done, and what comes back from it."""

import json
from functools import partial

import numpy as np

from lattice.engine.signals import held_signals
from lattice.engine.simulation import Simulation
from lattice.results.durable import locked
from lattice.sweeps.blocks import only_result
from lattice.sweeps.gauges import Gauge
from lattice.sweeps.plan import Job
from lattice.sweeps.sharing import turn_of
from lattice.sweeps.spin_ups import started_from, traces_of
from lattice.sweeps.tasks import Result, Task, failure, guarded, unpacked, world_of

# A run with no more population-steps than this is over in seconds, and so needs no segments.
_SHORT = 3e6
_HANDOVER_SECONDS = 600  # in which a worker that retires may end its step and write its files


def do_job(task: Task, job: Job, settled: Result | None = None) -> Result:
    """Run and summarise, from the end of a spin-up if there is one."""
    if settled and "error" in settled:
        return failure(f"In the spin-up: {settled['error']}")
    return guarded(partial(_run, task, job, settled), f"the run {job.name}")


def _run(task: Task, job: Job, settled: Result | None) -> Result:
    is_kept = task.home is not None  # then its files have its own notes
    if task.worker_memory and task.home and (task.home / job.name).exists():
        with locked(task.home / job.name, _HANDOVER_SECONDS):
            pass
    world = world_of(task, job, review=job.is_reviewed or is_kept)
    if settled:
        world = started_from(settled, world)
    long = world.size.sites * world.size.species * (world.scenario.steps + 1) > _SHORT
    resume = long and world.folder is not None
    with turn_of(task, world.size):
        with (
            held_signals(),
            Simulation(
                world,
                processes=unpacked(task.processes),
                threads=task.threads,
                resume=resume,
                at_once=not long,
            ) as sim,
        ):
            run = sim.finish()
        with run:
            result = only_result(Gauge(run, world, task).of_its_run())
    result["notes"] = np.array("\n".join(world.notes))
    result["sampled"] = np.array(json.dumps([job.overrides[key] for key in task.sampled]))
    return result | (traces_of(settled, world) if settled else {})

"""A whole sweep."""

import math
import os
import secrets
from collections.abc import Iterable, Mapping
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

import xarray as xr

from lattice.engine.processes import ProcessFunction, named
from lattice.errors import LatticeError, warn_of
from lattice.inputs.netcdf_library import name_to_write
from lattice.limits import free_disk, free_memory, in_bytes
from lattice.progress import Watch, watching
from lattice.results.durable import locked, replacing
from lattice.results.frames import netcdf_errors
from lattice.results.variables import TRACKING
from lattice.scenario.loading import Source
from lattice.sweeps.balancing import notes_on_balancing
from lattice.sweeps.batches.backlog import Backlog
from lattice.sweeps.batches.reasons import Reason
from lattice.sweeps.collected import Collected
from lattice.sweeps.ledger import RUNS, SUMMARY, Ledger, sweep_id
from lattice.sweeps.memory import summary_bytes, within_memory
from lattice.sweeps.notes import failures, notes_on
from lattice.sweeps.plan import Plan, make_plan
from lattice.sweeps.pool import Pool
from lattice.sweeps.sampling import BALANCED, sampled_keys, without_keys
from lattice.sweeps.schedule import Schedule
from lattice.sweeps.summary import summarise
from lattice.sweeps.tasks import ProcessError, Task, packed
from lattice.sweeps.trials import trial_world
from lattice.world.building import output_folder
from lattice.world.world import World

_MOST_NOTES = 50  # that a summary keeps
_FOLDER_BYTES = 1e5  # what a run's files hold besides their records


def sweep(
    scenario: Source,
    folder: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    processes: Iterable[ProcessFunction] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """Do every run of a scenario's `[sweep]`: its cases, varied keys, samples and replicates.

    A run that fails is NaN in the summary, has its message in `error`, and gets a warning. An
    exception in a process stops the sweep, which can be resumed.

    Args:
        scenario: the path of a scenario file, a dict with its keys, or a `Scenario`.
        folder: where to write. Without this or `output.folder`, only the summary is kept.
        overrides: values that replace the scenario's, such as `{"sweep.replicates": 20}`.
        processes: as for `simulate`. Each run gets its own copy of them, and of what they remember.
        workers: how many runs go side by side on this machine; by default one a core. With more
            than one, a script must call this under `if __name__ == "__main__":`.
        scheduler: or the address of a Dask scheduler that is already running.
        client: or a `distributed.Client` of your own.
        overwrite: whether a sweep that is already in the folder may be replaced.
        resume: whether to do only the runs that the folder lacks.
        progress: whether to show how far it is, and why any runs go one by one. By default it
            does so on a terminal.

    Returns:
        The summary. Its dimensions are `case`, one for each varied key, any `sample`, and
        `replicate`. It has each species' `total` in time, and measures of the last quarter of each
        run, such as `biomass` and `richness`. With seasons, those are of whole years.

    Examples:
        >>> cases = {"control": {}, "poor": {"landscape.capacity": 100}}
        >>> study = {"seed": 1, "steps": 20, "web": {"chain": 2}, "landscape": {"shape": [4, 4]}}
        >>> summary = lattice.sweep(study | {"sweep": {"cases": cases, "replicates": 3}}, workers=1)
        >>> dict(summary.biomass.sizes)
        {'case': 2, 'replicate': 3, 'species': 2}
    """
    plan = make_plan(scenario, overrides or {}, named(processes))
    pool = Pool(workers, scheduler, client)
    home = output_folder(plan.base, folder, None)
    pool.check(plan.notes)
    pool = within_memory(pool, plan, try_out(plan, home, resume, pool.is_cluster))
    try:
        with watching(math.prod(plan.shape), "Run", progress) as watch:
            summary = run_sweep(plan, pool, home, overwrite, resume, watch)
    except ProcessError as carrier:
        error = carrier.args[0]  # which has lost its traceback if it came from a worker
        error.__traceback__ = error.__traceback__ or carrier.__traceback__
        raise error from error.__cause__
    warn_of(dict.fromkeys([*plan.notes, *failures(summary)]), stacklevel=2)
    return summary


def try_out(plan: Plan, folder: Path | None, resume: bool, on_cluster: bool = False) -> World:
    """Set up the first run that can be, or raise the first fault. Refuse what cannot fit.

    On a cluster, each worker judges whether a run fits its own memory.
    """
    kept = folder if plan.settings.keep == "runs" else None
    first_fault = None
    for cell in plan.cells:
        try:
            home = kept / RUNS / f"{cell.name}-r0" if kept and resume else kept
            world = trial_world(plan, cell, home, resume, will_run=not on_cluster)
            break
        except LatticeError as fault:
            first_fault = first_fault or fault
    else:
        assert first_fault
        raise first_fault
    runs, size = math.prod(plan.shape), world.size
    needs = [("memory", summary_bytes(plan, size), free_memory())]
    if kept:
        each = size.files + _FOLDER_BYTES
        need = Ledger(kept, plan).disk_to_finish(each) if resume else runs * each
        needs.append(("disk", need, free_disk(kept)))
    for kind, need, free in needs:
        if need > free:
            raise LatticeError(
                f"{runs:,} runs need about {in_bytes(need)} of {kind}, and {in_bytes(free)} is "
                'free. Raise output.every, or set keep = "summary".'
            )
    return world


def run_sweep(
    plan: Plan,
    pool: Pool,
    folder: Path | None,
    overwrite: bool,
    resume: bool,
    watch: Watch,
) -> xr.Dataset:
    """Do the runs that are missing. Adds to the notes."""
    if resume and (overwrite or folder is None):
        raise LatticeError("To resume, give the sweep's folder, and do not ask to overwrite it.")
    processes = packed(plan.processes)
    with locked(folder) if folder else nullcontext():
        ledger = Ledger(folder, plan) if folder else None
        seed = plan.base.scenario.seed
        if seed is None:
            seed = secrets.randbits(63)
        if ledger:
            seed = ledger.open(seed, overwrite, resume)
        samples, drawn = plan.samples(seed)
        schedule = Schedule(plan, seed, samples)
        home = folder.absolute() / RUNS if folder and plan.settings.keep == "runs" else None
        task = Task(
            draft=plan.draft,
            window=plan.settings.window,
            averages_whole_years=plan.averages_whole_years,
            home=home,
            processes=processes,
            threads=1,
            spin_up=plan.settings.spin_up or 0,
            sampled=list(schedule.samples),
            makers={},
        )
        collected = Collected(len(schedule))
        for block in ledger.finished(task, schedule) if ledger else ():
            collected.add(block)
        backlog = Backlog(schedule, collected.missing, obstacle_to_batches(plan, folder), watch.say)
        with closing(pool.results(task, backlog)) as blocks:
            for block in blocks:
                if ledger:
                    ledger.keep(schedule, block)
                collected.add(block)
                watch.show(collected.count)
        summary = summarise(schedule, collected)
        if plan.design and plan.design.method == BALANCED:
            summary.attrs["samples_drawn"] = drawn
            plan.notes.extend(notes_on_balancing(plan.design.size, drawn))
        plan.notes.extend(notes_on(task, schedule, collected, without_keys(summary)))
        if plan.notes:
            summary.attrs["notes"] = "\n".join(list(dict.fromkeys(plan.notes))[-_MOST_NOTES:])
        if folder:
            _write(summary, folder / SUMMARY)
            summary.encoding["source"] = str((folder / SUMMARY).absolute())
            summary.encoding[TRACKING] = sweep_id(folder)
    return summary


def obstacle_to_batches(plan: Plan, folder: Path | None) -> Reason | None:
    """What makes all runs go one by one, if anything does."""
    if plan.processes:
        return Reason.PROCESSES
    return Reason.KEPT if folder and plan.settings.keep == "runs" else None


def _write(summary: xr.Dataset, path: Path) -> None:
    texts = [name for name, variable in summary.variables.items() if variable.dtype.kind in "UO"]
    # CF lists coordinates with spaces between them. So these are stored as variables.
    spaced = [key for key in sampled_keys(summary) if len(key.split()) > 1]
    with replacing(path) as temporary, name_to_write(temporary) as writable, netcdf_errors():
        encoding = {name: {"dtype": "S1"} for name in texts}
        summary.reset_coords(spaced).to_netcdf(writable, encoding=encoding)

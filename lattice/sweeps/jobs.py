"""One run of a sweep, wherever it is done, and what comes back from it."""

import json
import pickle
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import cloudpickle
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.measures import community_measures, stock_of
from lattice.analysis.sites import Sites, first_of_window, is_alive
from lattice.analysis.stocks import catch_at_mean_site, catch_attributes, mean_catch
from lattice.engine.processes import Process, ProcessFunction
from lattice.engine.signals import held_signals
from lattice.engine.simulation import Simulation
from lattice.errors import LatticeError
from lattice.results.variables import CATCH, CATCH_TONNES, STOCK_TONNES
from lattice.scenario.loading import Draft
from lattice.sweeps.plan import Job
from lattice.world.building import World, build_world
from lattice.world.origin import VALUES
from models.foodweb.structure import connectance

#: Arrays by name. Text is an array too, so that a result can be stored without pickling.
Result: TypeAlias = dict[str, NDArray]

# A run with no more population-steps than this is over in seconds, and so needs no segments.
_SHORT = 3e6


class Task(NamedTuple):
    """What all runs of a sweep share."""

    draft: Draft
    window: int | None
    home: Path | None  #: of the runs' folders; None if only summaries are kept
    processes: bytes  #: `packed`
    threads: int


class ProcessError(Exception):
    """Carries what a user's process raised past the handling of failed runs, and off a worker."""


def do_job(task: Task, job: Job) -> Result:
    """Run and summarise. A failure comes back as `error`, so that the other runs go on."""
    try:
        return _run(task, job)
    except ProcessError as carrier:
        carrier.args[0].add_note(f"A process raised this in the run {job.name}.")
        raise
    except (LatticeError, OSError, MemoryError) as error:
        return failure(str(error) or "out of memory")


def failure(message: str) -> Result:
    """The result of a run that failed."""
    return {"error": np.array(message)}


def world_of(task: Task, job: Job, will_run: bool = True) -> World:
    """What a run is made from."""
    folder, overrides = task.home and task.home / job.name, job.overrides | {"output.folder": None}
    return build_world(
        task.draft, overrides, folder, threads=task.threads, resume=True, will_run=will_run
    )


def packed(processes: Sequence[Process]) -> bytes:
    """The processes as they travel to a worker. Each run unpacks its own, wherever it is done.

    So what a process remembers, in an object or a closure, never reaches another run.
    """
    try:
        return bytes(cloudpickle.dumps(processes))
    except (TypeError, pickle.PicklingError) as error:
        raise LatticeError(f"processes: each run needs a copy of them, but {error}.") from None


def _unpacked(processes: bytes) -> list[Process]:
    return [Process(name, partial(_call, function)) for name, function in pickle.loads(processes)]


def _call(function: ProcessFunction, sim: Simulation) -> object:
    try:
        return function(sim)
    except Exception as error:
        raise ProcessError(error) from None


def _run(task: Task, job: Job) -> Result:
    world = world_of(task, job)
    long = world.size.sites * world.size.species * (world.scenario.steps + 1) > _SHORT
    resume = long and world.folder is not None
    with (
        held_signals(),
        Simulation(
            world,
            processes=_unpacked(task.processes),
            threads=task.threads,
            resume=resume,
            at_once=not long,
        ) as sim,
    ):
        run = sim.finish()
    with run:
        return _summarised(run, world, task.window)


def _summarised(run: xr.Dataset, world: World, window: int | None) -> Result:
    sites, steps, totals = Sites(run), run["step"].to_numpy(), run["total"].to_numpy()
    first = first_of_window(run, window)
    means = (stock_of(sites, amounts) for amounts in sites.records(first))
    measured = community_measures(means, alive := is_alive(run), alive.sum())
    found: dict[str, Any] = {name: values[..., 0] for name, values in measured.items()}
    present = run["occupancy"].to_numpy() > 0
    last_seen = len(steps) - 1 - present[::-1].argmax(axis=0)
    gone = present.any(axis=0) & ~present[-1]
    found |= {
        "extinction_step": np.where(gone, steps[np.minimum(last_seen + 1, len(steps) - 1)], np.nan),
        "occupancy": (sites.living_in(-1) > 0) @ sites.weights,
        "trophic_level": run["trophic_level"].to_numpy(),
        "connectance": connectance(world.web.subgraph(set(world.web) - world.pools)),
        "total": totals,
        "step": steps,
        "species": list(world.web),
        "unit": [world.units.name, world.units.symbol],
        "by_distance": world.scenario.migration.by_distance,
        "notes": "\n".join(world.notes),
        "inputs": world.origin.attributes["input_sha256"],
        "values": world.origin.attributes[VALUES],
    }
    if CATCH in run or not world.has_catch:  # one that began in format 1 has not kept its catch
        found |= _catch_and_tonnes(run, sites, first)
    return {name: np.asarray(value) for name, value in found.items()}


def _catch_and_tonnes(run: xr.Dataset, sites: Sites, first: int) -> dict[str, Any]:
    """A run in which nothing can be caught has 0, since it may be the control of others."""
    catching, none = CATCH in run, np.zeros(run.sizes["species"])
    found = {CATCH: catch_at_mean_site(run, sites, first) if catching else none}
    if STOCK_TONNES in run:
        found[CATCH_TONNES] = mean_catch(run, CATCH_TONNES, first) if catching else none
    found |= {f"total_{name}": values.sum() for name, values in found.items()}
    if STOCK_TONNES in run:
        found[STOCK_TONNES] = stock = run[STOCK_TONNES].to_numpy()
        found["biomass_tonnes"] = stock[first:].mean(axis=0)
    return found | {"catch_attributes": json.dumps(catch_attributes(run) if catching else {})}

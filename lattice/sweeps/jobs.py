"""One run of a sweep, wherever it is done, and what comes back from it."""

import json
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from lattice.analysis.measures import Stock, community_measures, stock_of
from lattice.analysis.on_ground import years_in_a_step
from lattice.analysis.periods import last_whole_years
from lattice.analysis.sites import Moments, Sites, first_of_window, is_alive
from lattice.analysis.stocks import catch_at_mean_site, catch_attributes, mean_catch
from lattice.analysis.time_axis import dates_of
from lattice.engine.signals import held_signals
from lattice.engine.simulation import Simulation
from lattice.results.durable import locked
from lattice.results.variables import CATCH, CATCH_TONNES, STOCK_TONNES
from lattice.sweeps.journeys import journey_result
from lattice.sweeps.labelled import labelled_result
from lattice.sweeps.plan import Job
from lattice.sweeps.sharing import turn_of
from lattice.sweeps.spin_ups import started_from, traces_of
from lattice.sweeps.summary import YEARS_FIRST_STEP, YEARS_LAST_STEP
from lattice.sweeps.tasks import Result, Task, failure, guarded, unpacked, world_of
from lattice.world.origin import VALUES
from lattice.world.world import World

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
            result = _summarised(run, world, task)
    result["sampled"] = np.array(json.dumps([job.overrides[key] for key in task.sampled]))
    return result | (traces_of(settled, world) if settled else {})


def _summarised(run: xr.Dataset, world: World, task: Task) -> Result:
    sites = Sites(run)
    sites.presence = world.presence  # which it would work out again from the run's attributes
    steps, totals = run["step"].to_numpy(), run["total"].to_numpy()
    first = first_of_window(run, task.window)
    years = last_whole_years(run, first) if task.averages_whole_years else None
    averaged = years or slice(first, len(steps))
    areas, ranges = world.areas, Moments()

    def stocks() -> Iterator[Stock]:
        for amounts in islice(sites.records(averaged.start), averaged.stop - averaged.start):
            if areas is not None:
                ranges.add((amounts * sites.presence.of(amounts) > 0) @ areas)
            yield stock_of(sites, amounts)

    not_detritus = is_alive(run)
    measured = community_measures(stocks(), not_detritus, not_detritus.sum())
    result: dict[str, Any] = {name: values[..., 0] for name, values in measured.items()}
    present = run["occupancy"].to_numpy() > 0
    last_seen = len(steps) - 1 - present[::-1].argmax(axis=0)
    gone = present.any(axis=0) & ~present[-1]
    result |= {
        "extinction_step": np.where(gone, steps[np.minimum(last_seen + 1, len(steps) - 1)], np.nan),
        "occupancy": (sites.living_in(-1) > 0) @ sites.weights,
        "trophic_level": run["trophic_level"].to_numpy(),
        "connectance": _living_connectance(world),
        "total": totals,
        "step": steps,
        "years_in_a_step": years_in_a_step(run),
        "species": list(world.web),
        "unit": [world.units.name, world.units.symbol],
        "by_distance": world.scenario.migration.by_distance,
        "notes": "\n".join(world.notes),
        "inputs": world.origin.attributes["input_sha256"],
        "values": world.origin.attributes[VALUES],
    }
    if years:
        result[YEARS_FIRST_STEP], result[YEARS_LAST_STEP] = steps[years][[0, -1]]
    if areas is not None:
        result["range_area"] = ranges.mean
    if world.clock.start:
        result["date"] = dates_of(run)
    if CATCH in run or not world.has_catch:  # or else it was resumed, and began without that series
        result |= _catch_and_tonnes(run, sites, first, averaged)
    result |= labelled_result(run, first, averaged) | journey_result(run, first)
    return {name: np.asarray(value) for name, value in result.items()}


def _living_connectance(world: World) -> float:
    """Links over species squared, without the pools of detritus."""
    living = set(world.web) - world.pools
    links = sum(len(living.intersection(world.web.succ[name])) for name in living)
    return links / len(living) ** 2


def _catch_and_tonnes(run: xr.Dataset, sites: Sites, first: int, averaged: slice) -> dict[str, Any]:
    """A run in which nothing can be caught has 0, since it may be the control of others."""
    catching, none = CATCH in run, np.zeros(run.sizes["species"])
    counted = run.isel(time=slice(averaged.stop)) if catching else run
    measured = {CATCH: catch_at_mean_site(counted, sites, first) if catching else none}
    if STOCK_TONNES in run:
        measured[CATCH_TONNES] = mean_catch(counted, CATCH_TONNES, first) if catching else none
    measured |= {f"total_{name}": values.sum() for name, values in measured.items()}
    if STOCK_TONNES in run:
        measured[STOCK_TONNES] = stock = run[STOCK_TONNES].to_numpy()
        measured["biomass_tonnes"] = stock[averaged].mean(axis=0)
    return measured | {"catch_attributes": json.dumps(catch_attributes(run) if catching else {})}

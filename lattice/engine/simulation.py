"""A whole run: step, record, and hand back the result."""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

import xarray as xr

from lattice.engine.layout import layout_of
from lattice.engine.observer import take_census, take_maps
from lattice.engine.signals import held_signals
from lattice.engine.state import State
from lattice.engine.workers import Workers, thread_count
from lattice.errors import LatticeError, warn_of
from lattice.results.dataset import open_run, stored_attributes
from lattice.results.folder import Resume, RunFolder
from lattice.results.memory import MemoryRecorder
from lattice.results.segments import Restart
from lattice.results.variables import OVERVIEW
from lattice.scenario.loading import Source
from lattice.scenario.provenance import changes
from lattice.world.building import World, build_world

OnStep = Callable[[int], None]


def simulate(
    scenario: Source,
    folder: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    resume: bool = False,
) -> xr.Dataset:
    """Run a scenario, and return the dataset that `open_run` would.

    Args:
        scenario: the path of a scenario file, a dict with its keys, or a `Scenario`.
        folder: where to write the run. Without this or `output.folder`, it stays in memory.
        overrides: values that replace the scenario's, such as `{"migration.diffusion": 0.02}`.
        threads: how many to use; by default one a core. The result does not depend on it.
        overwrite: whether a run that is already in the folder may be replaced.
        resume: whether to carry on the run in the folder, up to the scenario's `steps`.

    Raises:
        LatticeError: with every fault of the scenario and its files, before the first step.
    """
    threads = thread_count(threads)
    world = build_world(scenario, overrides, folder, threads=threads, resume=resume)
    warn_of(world.notes, stacklevel=2)
    return execute(world, threads, overwrite, resume)


def execute(
    world: World,
    threads: int,
    overwrite: bool = False,
    resume: bool = False,
    on_step: OnStep = lambda step: None,
) -> xr.Dataset:
    """Run what `build_world` set up, calling `on_step` with the number of each finished step."""
    if resume and (overwrite or world.folder is None):
        raise LatticeError("To resume, give the run's folder, and do not ask to overwrite it.")
    if world.folder is None:
        return run_in_memory(world, threads, on_step).dataset()
    run_to_folder(world, threads, overwrite, resume, on_step)
    from lattice.figures.overview import draw_overview

    run = open_run(world.folder)
    draw_overview(run, world.folder / OVERVIEW)
    return run


def run_in_memory(
    world: World, threads: int, on_step: OnStep = lambda step: None
) -> MemoryRecorder:
    """Take all steps, and keep the records in arrays."""
    with Workers(threads) as workers:
        stepper, memory = (
            State(world, workers.share),
            MemoryRecorder(layout_of(world), world.landscape, world.size.records),
        )
        for step in range(world.scenario.steps + 1):
            if step:
                _advance(stepper)
            _record_if_due(world, stepper, memory, step)
            on_step(step)
    return memory


def run_to_folder(
    world: World, threads: int, overwrite: bool, resume: bool, on_step: OnStep = lambda step: None
) -> None:
    """Take the steps that the folder lacks, saving a restart with each segment."""
    steps, every = world.scenario.steps, world.scenario.output.every
    with (
        held_signals() as asked_to_stop,
        Workers(threads) as workers,
        ExitStack() as stack,
    ):
        home = world.folder
        assert home
        folder = RunFolder(home, layout_of(world), world.landscape, workers.share)
        going_on = Resume(every, lambda: changes(stored_attributes(home), world.origin.attributes))
        folder.open(world.origin.inputs, overwrite, going_on if resume else None)
        stack.callback(folder.close)
        if folder.complete:
            return
        stepper, saved = State(world, workers.share), folder.restart
        if saved:
            assert saved.abundance is not None
            stepper.restore(saved.step, saved.abundance, saved.carried)
        for step in range(saved.step if saved else 0, steps + 1):
            restored = saved and step == saved.step
            if step and not restored:
                _advance(stepper)
            # A last record between the regular ones is set aside if the run goes on.
            if step == steps and step % every:
                folder.close_segment()
            if not restored or step % every:
                _record_if_due(world, stepper, folder, step)
            on_step(step)
            stopping = asked_to_stop()
            if folder.is_due() or stopping or step in (0, steps):
                in_record = step % every == 0 and world.units.scale == 1
                folder.save(
                    Restart(step, None if in_record else stepper.abundance, stepper.carried())
                )
            if stopping:
                return


def _record_if_due(
    world: World, stepper: State, recorder: MemoryRecorder | RunFolder, step: int
) -> None:
    regular = step % world.scenario.output.every == 0
    if regular or step == world.scenario.steps:
        census = take_census(world, stepper)
        maps = take_maps(world, stepper, (q.name for q in recorder.layout.timed))
        recorder.record(census, [row for rows in maps.values() for row in rows])
    if regular:
        stepper.clear_tallies()


def _advance(state: State) -> None:
    state.step += 1
    for stage in (state.update_fields, state.disturb, state.apply_rules, state.move):
        stage()

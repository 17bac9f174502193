"""A run as users start it: from a scenario to a dataset, with a picture in its folder."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from lattice.engine import simulation
from lattice.engine.processes import ProcessFunction, named
from lattice.engine.signals import held_signals
from lattice.engine.workers import thread_count
from lattice.errors import warn_of
from lattice.report.notebook import summary_html
from lattice.results.variables import OVERVIEW
from lattice.scenario.loading import Source
from lattice.world.building import World, build_world


class Simulation(simulation.Simulation):
    """A run that you take a step at a time, and may look at and change between steps.

    It takes the arguments of `simulate`, and stands at step 0, or where a resumed run stopped. Use
    it in a `with` block, or end it with `finish` or `close`.

    >>> scenario = {"seed": 1, "steps": 20, "web": {"chain": 2}, "landscape": {"shape": [4, 4]}}
    >>> with Simulation(scenario) as sim:
    ...     sim.advance(10)
    ...     sim.set_abundance("s2", 0)
    ...     run = sim.finish()
    >>> float(run.total.sel(step=20, species="s2"))
    0.0
    """

    def __init__(
        self,
        scenario: Source | World,
        folder: str | os.PathLike[str] | None = None,
        *,
        overrides: Mapping[str, Any] | None = None,
        processes: Iterable[ProcessFunction] | None = None,
        threads: int | None = None,
        overwrite: bool = False,
        resume: bool = False,
    ) -> None:
        threads, own = thread_count(threads), named(processes)
        if not isinstance(scenario, World):
            scenario = build_world(scenario, overrides, folder, threads=threads, resume=resume)
            warn_of(scenario.notes, stacklevel=2)
        self._picture = scenario.folder and scenario.folder.absolute() / OVERVIEW
        super().__init__(
            scenario, processes=own, threads=threads, overwrite=overwrite, resume=resume
        )

    def finish(self) -> xr.Dataset:
        """Take the remaining steps, close the run, draw its overview, and return its dataset."""
        run = super().finish()
        if self._picture:
            from lattice.figures.overview import draw_overview

            draw_overview(run, self._picture)
        return run

    def _repr_html_(self) -> str:
        names = [process.name for process in self._processes]
        return summary_html(self._progress, self._world, self._state, names)


def simulate(
    scenario: Source,
    folder: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    processes: Iterable[ProcessFunction] | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    resume: bool = False,
) -> xr.Dataset:
    """Run a scenario, and return the dataset that `open_run` would.

    Args:
        scenario: the path of a scenario file, a dict with its keys, or a `Scenario`.
        folder: where to write the run. Without this or `output.folder`, it stays in memory.
        overrides: values that replace the scenario's, such as `{"migration.diffusion": 0.02}`.
        processes: functions that are called with the `Simulation` in each step, in this order,
            after the disturbances and before the local rule.
        threads: how many to use; by default one a core. The result does not depend on it.
        overwrite: whether a run that is already in the folder may be replaced.
        resume: whether to carry on the run in the folder, up to the scenario's `steps`.

    Raises:
        LatticeError: with every fault of the scenario and its files, before the first step.
    """
    threads = thread_count(threads)
    world = build_world(scenario, overrides, folder, threads=threads, resume=resume)
    warn_of(world.notes, stacklevel=2)
    with (
        held_signals(),
        Simulation(
            world, processes=processes, threads=threads, overwrite=overwrite, resume=resume
        ) as sim,
    ):
        return sim.finish()

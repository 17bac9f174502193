"""A run as users start it: from a scenario to a dataset, with a picture in its folder."""

from __future__ import annotations  # or `help` spells out each type at length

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
from lattice.world.building import build_world
from lattice.world.world import World


class Simulation(simulation.Simulation):
    """A run that you take a step at a time, and may look at and change between steps.

    It takes the arguments of `simulate`, and stands at step 0, or where a resumed run stopped. Use
    it in a `with` block, or end it with `finish` or `close`.

    Args:
        scenario: the path of a scenario file, a dict with its keys, or a `Scenario`.
        folder: where to write the run. Without this or `output.folder`, it stays in memory.
        overrides: values that replace the scenario's, such as `{"migration.diffusion": 0.02}`.
        processes: functions that are called with this object in each step, in this order, after
            the disturbances and before the harvests and the local rule.
        threads: how many to use; by default one a core. The result does not depend on it.
        overwrite: whether a run that is already in the folder may be replaced.
        resume: whether to carry on the run in the folder, up to the scenario's `steps`.

    Raises:
        LatticeError: with every fault of the scenario and its files.

    Examples:
        Remove the hares half way, and let the plants grow further:

        >>> web = {"links": [["grass", "hare"], ["moss", "hare"]]}
        >>> land = {"shape": [2, 2], "capacity": 100}
        >>> with lattice.Simulation({"seed": 1, "steps": 60, "web": web, "landscape": land}) as sim:
        ...     sim.advance(30)
        ...     print(sim.records().step.values)
        ...     sim.set_abundance("hare", 0)
        ...     sim.set_field("capacity", 200)
        ...     run = sim.finish()
        [ 0 10 20 30]
        >>> run.total.sel(step=60).to_series().to_dict()
        {'grass': 800.0, 'hare': 0.0, 'moss': 800.0}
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
        threads, with_names = thread_count(threads), named(processes)
        if not isinstance(scenario, World):
            scenario = build_world(scenario, overrides, folder, threads=threads, resume=resume)
            warn_of(scenario.notes, stacklevel=2)
        self._picture = scenario.folder and scenario.folder.absolute() / OVERVIEW
        super().__init__(
            scenario, processes=with_names, threads=threads, overwrite=overwrite, resume=resume
        )

    def finish(self) -> xr.Dataset:
        """Take the remaining steps and close the run. If it has a folder, draw its overview there.

        Returns:
            The dataset that `open_run` would give, with `abundance` by `time`, `species` and place.
        """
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
    """Run a scenario to its end, and return the results.

    Args:
        scenario: the path of a scenario file, a dict with its keys, or a `Scenario`.
        folder: where to write the run. Without this or `output.folder`, it stays in memory.
        overrides: values that replace the scenario's, such as `{"migration.diffusion": 0.02}`.
        processes: functions that are called with the `Simulation` in each step, in this order,
            after the disturbances and before the harvests and the local rule.
        threads: how many to use; by default one a core. The result does not depend on it.
        overwrite: whether a run that is already in the folder may be replaced.
        resume: whether to carry on the run in the folder, up to the scenario's `steps`.

    Returns:
        The xarray dataset that `open_run` would give, and describes. Its maps are `abundance`, by
        `time`, `species`, `y` and `x`, or `site` on patches. Their sums are `total`, by `time` and
        `species`.

    Raises:
        LatticeError: with every fault of the scenario and its files, before the first step.

    Examples:
        Four times the plants feed only about twice the hares:

        >>> meadow = {
        ...     "seed": 1,
        ...     "steps": 100,
        ...     "web": {"links": [["grass", "hare"], ["moss", "hare"]]},
        ...     "landscape": {"shape": [2, 2], "capacity": 200},
        ...     "model": {"scheme": "mean-field"},
        ... }
        >>> run = lattice.simulate(meadow)
        >>> run.total.sel(step=100).round().to_series().to_dict()
        {'grass': 800.0, 'hare': 80.0, 'moss': 800.0}
        >>> richer = lattice.simulate(meadow, overrides={"landscape.capacity": 800})
        >>> richer.total.sel(step=100, species="hare").round().item()
        161.0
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

"""The one loop."""

from contextlib import ExitStack
from typing import Any, Self

import xarray as xr

from lattice.engine.layout import layout_of
from lattice.engine.recorder import Recorder
from lattice.engine.signals import held_signals
from lattice.engine.state import State
from lattice.engine.workers import Workers
from lattice.errors import LatticeError, counted
from lattice.results.dataset import stored_attributes
from lattice.results.folder import Resume, RunFolder
from lattice.results.memory import RunInMemory
from lattice.results.store import Store
from lattice.scenario.provenance import changes
from lattice.world.building import World


class Simulation:
    """A run of a world, which goes on a step at a time.

    With `at_once` its folder is written only at the end, with no restart. That suits a short run.
    """

    def __init__(
        self,
        world: World,
        *,
        threads: int = 1,
        overwrite: bool = False,
        resume: bool = False,
        at_once: bool = False,
    ) -> None:
        if resume and (overwrite or world.folder is None):
            raise LatticeError("To resume, give the run's folder, and do not ask to overwrite it.")
        self._world, self._closed = world, False
        layout, folder = layout_of(world), world.folder
        with ExitStack() as resources:
            with held_signals():
                share = resources.enter_context(Workers(threads)).share
                restart, complete = None, False
                if folder is None or at_once:
                    self._store: Store = RunInMemory(
                        layout, world.landscape, world.size.records, folder
                    )
                else:
                    self._store = store = RunFolder(folder, layout, world.landscape, share)
                    going_on = Resume(
                        world.scenario.output.every,
                        lambda: changes(stored_attributes(folder), world.origin.attributes),
                    )
                    restart = store.open(
                        world.origin.inputs, overwrite, going_on if resume else None
                    )
                    complete = store.complete
                resources.callback(self._store.close)
                self._state = State(world, share)
                self._recorder = Recorder(world, self._state, self._store)
                if restart:
                    self._recorder.take_up(restart, complete)
                else:
                    self._recorder.record()
            self._resources = resources.pop_all()

    def _take_step(self) -> None:
        state = self._state
        stages = [
            state.update_fields,
            state.disturb,
            state.apply_rules,
            state.move,
            self._recorder.record,
        ]
        state.step += 1
        try:
            for stage in stages:
                stage()
        except BaseException:
            self._closed = True  # half a step is no state to save, or to go on from
            self._resources.close()
            raise

    @property
    def step(self) -> int:
        """How many steps have been taken."""
        return self._state.step

    @property
    def steps(self) -> int:
        """How many steps the scenario asks for."""
        return self._world.scenario.steps

    def advance(self, steps: int = 1) -> None:
        """Take some steps. Ctrl-C stops them once the one that is under way is whole."""
        self._require_open()
        left = self.steps - self.step
        if isinstance(steps, bool) or not hasattr(steps, "__index__") or steps < 0:
            raise LatticeError(f"advance({steps!r}): use a whole number of steps, from 0.")
        if steps > left:
            raise LatticeError(
                f"advance({steps:,}): the run has {counted(left, 'step')} left of its "
                f"{self.steps:,}. To go further, raise the scenario's `steps`."
            )
        with held_signals() as stop_if_asked:
            for _ in range(steps):
                self._take_step()
                stop_if_asked()

    def finish(self) -> xr.Dataset:
        """Take the remaining steps, close the run, and return the dataset that `open_run` would."""
        if left := self.steps - self.step:
            self.advance(left)
        self.close()
        return self._store.dataset()

    def close(self) -> None:
        """End the run where it stands. A folder gets its files, and can be resumed from here."""
        if not self._closed:
            self._closed = True
            with held_signals(), self._resources:
                self._recorder.save()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()

    def _require_open(self) -> None:
        if self._closed:
            raise LatticeError("This simulation is closed. Make a new one, which may resume it.")

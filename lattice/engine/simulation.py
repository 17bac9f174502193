"""The one loop."""

import os
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import xarray as xr

from lattice.engine.labelled import Labels
from lattice.engine.layout import layout_of
from lattice.engine.processes import Process
from lattice.engine.recorder import Recorder
from lattice.engine.resuming import changes_since
from lattice.engine.signals import held_signals
from lattice.engine.state import State
from lattice.engine.strides import Strides
from lattice.engine.workers import Workers
from lattice.errors import Findings, LatticeError, counted, require_known, warn_of
from lattice.results.folder import Resume, RunFolder
from lattice.results.memory import RunInMemory
from lattice.results.store import Store
from lattice.texts import date_text
from lattice.world.fields.field import random_for
from lattice.world.given import Given
from lattice.world.world import World

_PATIENCE_SECONDS = 10


def stages_of(
    state: State,
    most: int,
    call_processes: Callable[[], None] = lambda: None,
    record: Callable[[], None] = lambda: None,
) -> list[Callable[[], None]]:
    """A step. The rule goes on through up to `most` in all, while no other stage has any work."""
    return [
        state.update_fields,
        state.disturb,
        call_processes,
        state.harvest,
        partial(state.apply_rules, most),
        state.move,
        record,
    ]


class Simulation:
    """A run of a world, which goes on a step at a time.

    With `at_once` its folder is written only at the end, with no restart. That suits a short run.
    """

    def __init__(
        self,
        world: World,
        *,
        processes: Sequence[Process] = (),
        threads: int = 1,
        overwrite: bool = False,
        resume: bool = False,
        at_once: bool = False,
    ) -> None:
        if resume and (overwrite or world.folder is None):
            raise LatticeError("To resume, give the run's folder, and do not ask to overwrite it.")
        self._world, self._processes = world, processes
        self._process: Process | None = None  # that is being called
        self._stepping = threading.RLock()
        self._strides = Strides()
        self._random: np.random.Generator | None = None
        names = [process.name for process in processes]
        layout, folder = layout_of(world, names), world.folder
        restart, complete = None, False
        with ExitStack() as resources:
            with held_signals():
                share = resources.enter_context(Workers(threads)).share
                self._store: Store
                if folder is None or at_once:
                    self._store = RunInMemory(layout, world.landscape, world.size.records, folder)
                else:
                    self._store = store = RunFolder(folder, layout, world.landscape, share)
                    changes = partial(changes_since, folder, world, names)
                    going_on = Resume(world.scenario.output.every, changes) if resume else None
                    restart = store.open(world.origin.inputs, overwrite, going_on)
                    complete = store.complete
                resources.callback(self._store.close)
                self._state = State(world, share, threads)
                self._recorder = Recorder(world, self._state, self._store)
                if restart:
                    self._recorder.take_up(restart, complete)
                else:
                    self._recorder.record()
            # This also runs if the user forgets to, when the object or the program ends.
            self._close = weakref.finalize(
                self, _close, self._recorder, resources.pop_all(), self._stepping, os.getpid()
            )
        if self._state.edits:
            note = f"The run goes on with what was set by hand after step {self.step:,}."
            warn_of([f"{note} Do not set that again."], stacklevel=3)

    def _take_step(self, most: int) -> None:
        state = self._state
        most = 1 if self._processes else min(most, self._recorder.steps_to_record)
        stages = stages_of(state, most, self._call_processes, self._record)
        self._random = None
        state.begin_step(reversible=bool(self._processes))
        try:
            for stage in stages:
                stage()
        except BaseException:
            state.take_back_step()
            if state.torn:
                self.close()
            raise
        state.torn = False

    def _record(self) -> None:
        self._recorder.record()

    def _call_processes(self) -> None:
        for process in self._processes:
            self._process = process
            try:
                result = process.function(self)
            finally:
                self._process = self._random = None
            if isinstance(result, xr.DataArray | xr.Dataset):
                advice = "To change the run, call sim.set_abundance or sim.set_field."
                warn_of([f"What the process {process.name} returns is not used. {advice}"], 1)

    @property
    def step(self) -> int:
        """How many steps have been taken. In a process, the number of the step being taken."""
        return self._state.step

    @property
    def steps(self) -> int:
        """How many steps the scenario asks for."""
        return self._world.scenario.steps

    @property
    def time(self) -> Any:
        """The date of `abundance`, as a `cftime.datetime`, or None if the scenario has no `start`.

        In a process, that is the date on which the step begins.
        """
        clock, step = self._world.clock, self._world.like(self.step)
        if clock.start is None:
            return None
        return clock.date(step - 1 if self._process else step)

    @property
    def abundance(self) -> xr.DataArray:
        """A copy of every species' map, labelled as in the dataset. It is NaN off the landscape."""
        return self._labels.abundance(self._state.abundance, self._world.units.scale)

    @property
    def fields(self) -> xr.Dataset:
        """A copy of every field (a map such as `capacity`) as it is now, before disturbances."""
        return self._labels.fields(self._state.fields.now)

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The scenario's `[parameters]`: values for your own processes, which a sweep can vary."""
        return MappingProxyType(self._world.scenario.parameters or {})

    @property
    def random(self) -> np.random.Generator:
        """NumPy random numbers that depend only on the seed, the step and the process that asks."""
        if self._random is None:
            self._random = random_for(self._world.seed, self._caller)
        return self._random

    def set_abundance(self, species: str | xr.DataArray, value: Any) -> None:
        """Replace one species' abundance. The change is tallied in the result `disturbed`.

        Args:
            species: its name.
            value: the abundance at each site, in the rule's unit. It is any field that does not
                change in time, such as a number, a map or a file's path. Cells off the landscape
                are ignored, as are zones whose web lacks the species.

        Raises:
            LatticeError: for a value that is negative, NaN, a fraction of an individual or of
                another shape. Nothing has then changed.
        """
        name: Any = species.values.tolist() if isinstance(species, xr.DataArray) else species
        with self._given("set_abundance", name) as given:
            require_known([name], self._species, "the web has no species")
            number = self._species[name]
            value = self._labels.stripped(value)
            amounts = given.amounts(number, value, self._state.abundance[number])
        self._state.set_abundance(number, amounts)

    def set_field(self, name: str, value: Any) -> None:
        """Replace an input map from now on. Its trend and its later layers no longer apply.

        Args:
            name: one of `fields`, such as "capacity".
            value: a number, a map or a file's path, as for `set_abundance`.

        Raises:
            LatticeError: for an unknown name, or a value outside the field's own bounds.
        """
        with self._given("set_field", name) as given:
            values = given.field(name, self._labels.stripped(value))
        self._state.set_field(name, values)

    def advance(self, steps: int = 1) -> None:
        """Take some steps. Ctrl-C stops them within a moment, or at the end of a longer step.

        If a process raises an exception, its step is taken back, and can be tried again.

        Args:
            steps: how many to take.

        Raises:
            LatticeError: if the scenario has fewer steps left, or the run is closed.
        """
        self._require_open()
        self._require_between_steps("advance")
        if isinstance(steps, bool) or not isinstance(steps, int | np.integer) or steps < 0:
            raise LatticeError(f"advance({steps!r}): use a whole number of steps, from 0.")
        if steps > (left := self.steps - self.step):
            raise LatticeError(
                f"advance({steps}): the run has {counted(left, 'step')} left of its "
                f"{self.steps:,}. To go further, raise the scenario's `steps`."
            )
        with held_signals() as stop_if_asked:
            for stride in self._strides.until(self.step + int(steps), lambda: self.step):
                with self._stepping:
                    self._require_open()
                    self._take_step(stride)
                stop_if_asked()

    def records(self) -> xr.Dataset:
        """The results that have been recorded so far.

        Those of a folder read their maps as they are used, so `load` them before the run is closed.

        Returns:
            A dataset like that of `open_run`, with `abundance` by `time`, `species` and place.
        """
        self._require_between_steps("records")
        if not self._closed:
            self._recorder.save()
        return self._store.dataset()

    def finish(self) -> xr.Dataset:
        """Take the remaining steps, close the run, and return the dataset that `open_run` would."""
        self._require_between_steps("finish")
        if left := self.steps - self.step:
            self.advance(left)
        self.close()
        return self.records()

    def close(self) -> None:
        """End the run where it stands. A folder gets its files, and can be resumed from here.

        Leaving a `with` block does the same.

        Examples:
            >>> scenario = {"steps": 20, "web": {"chain": 2}, "landscape": {"shape": [2, 2]}}
            >>> sim = lattice.Simulation(scenario)
            >>> sim.advance(10)
            >>> sim.close()
            >>> sim.step, sim.records().status
            (10, 'unfinished')
        """
        self._require_between_steps("close")
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        world = self._world
        extent = f"{len(world.web):,} species at {counted(world.landscape.sites, 'site')}"
        return f"<Simulation of {extent} ({world.label}), {self._progress}>"

    @property
    def _closed(self) -> bool:
        return not self._close.alive

    @property
    def _progress(self) -> str:
        date = "" if self.time is None else f", {date_text(self.time)}"
        closed = ", closed" if self._closed else ""
        return f"at step {self.step:,} of {self.steps:,}{date}{closed}"

    @cached_property
    def _labels(self) -> Labels:
        return Labels(self._store.layout, self._world.landscape)

    @cached_property
    def _species(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self._world.web)}

    @property
    def _caller(self) -> str:
        """Who is at work, and when. It names their random numbers, and so is part of results."""
        return f"{self._process.name} in step {self.step}" if self._process else f"step {self.step}"

    @contextmanager
    def _given(self, method: str, name: str) -> Iterator[Given]:
        """A reader of one value, whose faults and notes name the call."""
        self._require_open()
        if not isinstance(name, str):
            raise LatticeError(f"{method}: give one name first, as text, and then its value.")
        call, findings = f"{method}({name!r}) ({self._caller})", Findings()
        with findings.about(call):
            yield Given(self._world, call, findings.notes)
        findings.raise_faults()
        if self.step == self.steps and not self._process:
            findings.notes.append(
                f"{method}: no step is left, so only an extension of the run will show this."
            )
        warn_of(findings.notes, stacklevel=4)

    def _require_open(self) -> None:
        if self._closed:
            raise LatticeError("This simulation is closed. Make a new one, which may resume it.")

    def _require_between_steps(self, method: str) -> None:
        if self._process:
            raise LatticeError(
                f"The process {self._process.name} calls sim.{method}, which has no place within "
                "a step. Call it from a loop of your own round sim.advance."
            )


def _close(recorder: Recorder, resources: ExitStack, stepping: Any, owner: int) -> None:
    """A forked child leaves the run alone. So does a program that ends before a thread's step."""
    if os.getpid() == owner and stepping.acquire(timeout=_PATIENCE_SECONDS):
        try:
            with held_signals(), resources:
                recorder.save()
        finally:
            stepping.release()

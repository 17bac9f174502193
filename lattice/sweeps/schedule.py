"""Every run of a sweep, by its number. No run takes any memory until it is asked for."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lattice.sweeps.plan import Job, Plan
from lattice.world.batches.seeding import spawned

#: The numbers of some runs.
Numbers: TypeAlias = NDArray[np.intp]


class Schedule:
    """The runs go a replicate at a time. Those that share a spin-up follow one another."""

    def __init__(self, plan: Plan, seed: int, samples: Mapping[str, NDArray]) -> None:
        """`samples` has each sampled key's values."""
        self.plan, self.seed, self.samples = plan, seed, samples
        self.cells = list(plan.cells)
        if plan.settings.spin_up:
            self.cells.sort(key=lambda cell: cell.place[1:])
        self.sample_count = plan.design.size if plan.design else 1
        self._shape = (plan.settings.replicates, self.sample_count, len(self.cells))
        self._seeds = _seeds(plan, seed)
        self._is_extreme = np.full(self.sample_count, not samples)
        for values in samples.values():
            self._is_extreme[[values.argmin(), values.argmax()]] = True
        self.cell_numbers = {cell.name: number for number, cell in enumerate(self.cells)}
        self._controls = np.array(
            [self.cell_numbers[plan.control_of(cell).name] for cell in self.cells]
        )
        places = np.array([cell.place for cell in self.cells])
        self._places = np.ravel_multi_index(tuple(places.T), plan.shape[: places.shape[1]])

    def __len__(self) -> int:
        return math.prod(self._shape)

    def parts_of(self, runs: Any) -> tuple[Any, Any, Any]:
        """The cell, the sample and the replicate of each of some runs."""
        replicate, sample, cell = np.unravel_index(runs, self._shape)
        return cell, sample, replicate

    def numbers_of(self, cell: Numbers, sample: Numbers, replicate: Numbers) -> Numbers:
        """The other way round, with -1 where the sweep has no such run."""
        is_run = (cell >= 0) & (sample < self.sample_count) & (replicate < self._shape[0])
        numbers = np.ravel_multi_index((replicate, sample, cell), self._shape, mode="clip")
        return np.where(is_run, numbers, -1)

    def places_of(self, runs: Numbers) -> Numbers:
        """Where they are in the summary, with its dimensions of runs as one."""
        cell, sample, replicate = self.parts_of(runs)
        places = (self._places[cell] * self.sample_count + sample) * self._shape[0] + replicate
        return np.asarray(places)

    def seeds_of(self, runs: Any) -> NDArray[np.uint64]:
        """The cases of one replicate and sample share theirs."""
        return np.asarray(self._seeds[runs // len(self.cells)])

    def controls_of(self, runs: Any) -> Numbers:
        """The control's runs with the same varied values, sample and replicate."""
        cell = runs % len(self.cells)
        return np.asarray(runs - cell + self._controls[cell])

    def are_reviewed(self, runs: Any) -> NDArray[np.bool_]:
        """Whether their worlds are looked over for notes, if they go alone.

        The first replicate is. Of samples, those are that have a key's least or greatest value,
        since that is where a note begins to apply.
        """
        _, sample, replicate = self.parts_of(runs)
        return np.asarray(self._is_extreme[sample] & (replicate == 0))

    def name_of(self, run: int) -> str:
        cell, sample, replicate = self.parts_of(run)
        return self.plan.run_name(self.cells[cell], sample, replicate)

    def names(self) -> Iterator[str]:
        """Those of all runs, in their order."""
        runs = product(range(self.plan.settings.replicates), range(self.sample_count), self.cells)
        return (self.plan.run_name(cell, sample, replicate) for replicate, sample, cell in runs)

    def job(self, run: int) -> Job:
        """A run as it goes alone."""
        job = self._without_control(run)
        if self.plan.settings.spin_up:
            return job._replace(control=self._without_control(int(self.controls_of(run))))
        return job

    def _without_control(self, run: int) -> Job:
        number, sample, replicate = map(int, self.parts_of(run))
        cell = self.cells[number]
        keys = {key: values[sample].item() for key, values in self.samples.items()}
        return Job(
            name=self.name_of(run),
            place=(*cell.place, sample, replicate) if self.samples else (*cell.place, replicate),
            overrides=cell.overrides | keys | {"seed": int(self.seeds_of(run))},
            is_reviewed=bool(self.are_reviewed(run)),
            number=run,
        )


def _seeds(plan: Plan, seed: int) -> NDArray:
    """From the replicate and any sample alone, so cases are paired and more runs change no old."""
    replicates = np.arange(plan.settings.replicates)
    if not plan.design:
        return spawned(seed, replicates) >> 1
    samples = plan.design.luck_of(np.arange(plan.design.size))
    return spawned(seed, replicates[:, None], samples).ravel() >> 1

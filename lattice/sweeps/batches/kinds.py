"""The runs of a sweep whose keys differ only in numbers, and so may make batches."""

import json
from collections.abc import Hashable, Mapping
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.scenario.paths import path_of
from lattice.scenario.resolving import resolved
from lattice.sweeps.schedule import Numbers, Schedule

_OWN_KIND = 32  # runs in a cell, from which it pays to set up batches for that cell alone
_LARGEST = 2**53  # up to which whole numbers and floats are the same


class Kind(NamedTuple):
    """The keys of runs that are alike."""

    number: int
    #: Those of its first cell. They include any that differ, since their order may matter.
    shared: dict[str, Any]
    #: The keys that differ, each at the least, the median and the greatest of its values.
    least: dict[str, Any]
    median: dict[str, Any]
    greatest: dict[str, Any]


class Alike(NamedTuple):
    """Some runs of one kind."""

    kind: Kind
    numbers: Numbers
    seeds: NDArray[np.uint64]
    columns: dict[str, NDArray]  #: the keys that differ
    controls: Numbers

    def take(self, chosen: NDArray | slice) -> "Alike":
        columns = {key: values[chosen] for key, values in self.columns.items()}
        return Alike(
            self.kind, self.numbers[chosen], self.seeds[chosen], columns, self.controls[chosen]
        )

    def keys_of(self, member: int) -> dict[str, Any]:
        """What one of them has in place of the shared keys, or besides."""
        keys = {key: values[member].item() for key, values in self.columns.items()}
        return keys | {"seed": int(self.seeds[member])}


class Kinds:
    """A kind has all the runs of some cells with some samples.

    A key that is 0 may switch a part of the model off, so it is 0 in all of a kind or in none.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        known: dict[Hashable, int] = {}
        if len(schedule) >= _OWN_KIND * len(schedule.cells):
            self._of_cell = np.arange(len(schedule.cells))
        else:
            likenesses = (self._likeness(cell.overrides) for cell in schedule.cells)
            self._of_cell = np.array([known.setdefault(each, len(known)) for each in likenesses])
        self._of_sample = np.zeros(schedule.sample_count, np.intp)
        for key, values in schedule.samples.items():
            marks = values == 0 if self._may_differ(key) else values
            if marks.any():
                levels = np.unique(marks, return_inverse=True)[1]
                pairs = self._of_sample * len(marks) + levels
                self._of_sample = np.unique(pairs, return_inverse=True)[1]
        self._sample_kinds = int(self._of_sample.max()) + 1
        self._kind = lru_cache(64)(self._kind_with_columns)

    def of(self, runs: Numbers) -> Numbers:
        """The number of each one's kind."""
        cell, sample, _ = self._schedule.parts_of(runs)
        return np.asarray(self._of_cell[cell] * self._sample_kinds + self._of_sample[sample])

    def alike(self, runs: Numbers, most_columns: int | None = None) -> list[Alike]:
        """Some runs by their kind, each in the order that they have."""
        return [self._alike(part, most_columns) for part in grouped(runs, self.of(runs))]

    def _alike(self, runs: Numbers, most_columns: int | None) -> Alike:
        schedule = self._schedule
        kind, cells, by_cell = self._kind(int(self.of(runs[:1])[0]))
        cell, sample, _ = schedule.parts_of(runs)
        rows = np.searchsorted(cells, cell)
        columns = {
            key: by_cell[key][rows] if key in by_cell else schedule.samples[key][sample]
            for key in islice(kind.median, most_columns)
        }
        return Alike(kind, runs, schedule.seeds_of(runs), columns, schedule.controls_of(runs))

    def _kind_with_columns(self, number: int) -> tuple[Kind, Numbers, dict[str, NDArray]]:
        """A kind, its cells, and their values of the keys that are set by cell."""
        schedule = self._schedule
        of_cell, of_sample = divmod(number, self._sample_kinds)
        cells = np.flatnonzero(self._of_cell == of_cell)
        overrides = [schedule.cells[cell].overrides for cell in cells]
        by_cell = {
            key: np.array([keys[key] for keys in overrides])
            for key, value in overrides[0].items()
            if key not in schedule.samples and self._is_number(key, value)
        }
        is_its_sample = self._of_sample == of_sample
        by_sample = {key: values[is_its_sample] for key, values in schedule.samples.items()}
        kind = Kind(number, dict(overrides[0]), {}, {}, {})
        for key, values in (by_cell | by_sample).items():
            least, median, greatest = np.sort(values)[[0, len(values) // 2, -1]].tolist()
            if least < greatest:
                kind.least[key], kind.median[key], kind.greatest[key] = least, median, greatest
            elif key in by_sample:
                kind.shared[key] = least
        return kind, cells, by_cell

    def _likeness(self, overrides: Mapping[str, Any]) -> str:
        masked = {
            key: "a number" if self._is_number(key, value) else [resolved(value)]
            for key, value in overrides.items()
            if key not in self._schedule.samples
        }
        return json.dumps(masked, default=id)

    def _is_number(self, key: str, value: Any) -> bool:
        return type(value) in (int, float) and 0 < abs(value) < _LARGEST and self._may_differ(key)

    def _may_differ(self, key: str) -> bool:
        """How a start is written decides whether a case takes that of the spin-up."""
        return not (self._schedule.plan.settings.spin_up and "initial" in path_of(key))


def grouped(values: NDArray, labels: NDArray) -> list[NDArray]:
    """The values with each label in turn, in the order that they have."""
    order = np.argsort(labels, kind="stable")
    parts = np.split(values[order], 1 + np.flatnonzero(np.diff(labels[order])))
    return parts if len(values) else []

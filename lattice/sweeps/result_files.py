"""The results of a sweep's finished runs: a file for each batch, and for each lone run."""

import json
import uuid
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lattice.results.durable import clear_temporaries, replacing
from lattice.sweeps.blocks import Block, of_one, only_result
from lattice.sweeps.plan import name_parts
from lattice.sweeps.schedule import Numbers, Schedule
from lattice.sweeps.tasks import LEAD

_LONE, _BATCH = "*-r[0-9]*.npz", f"batch-{'[0-9a-f]' * 32}.npz"
#: In a batch's file: the names of its cells, and each member's cell, sample and replicate.
_CELLS, _MEMBERS = "cells", "members"
_ODD = np.uint64(0x9E3779B97F4A7C15)


class ResultFiles:
    """They name their runs in a way that holds when cases, values or replicates are added."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def of_lone_runs(self) -> Iterator[Path]:
        return (path for path in self._folder.glob(_LONE) if name_parts(path.stem))

    def cells(self) -> set[str]:
        """The names of those that have any finished run."""
        names = {parts[0] for path in self.of_lone_runs() if (parts := name_parts(path.stem))}
        for path in self._folder.glob(_BATCH):
            with np.load(path) as file:
                names.update(file[_CELLS].tolist())
        return names

    def write(self, schedule: Schedule, block: Block) -> None:
        if LEAD in block.result:
            cell, sample, replicate = schedule.parts_of(block.numbers)
            cells, among_them = np.unique(cell, return_inverse=True)
            name = f"batch-{uuid.uuid4().hex}"
            arrays = block.result | {
                _CELLS: np.array([schedule.cells[number].name for number in cells]),
                _MEMBERS: np.array([among_them, sample, replicate]),
                "sampled": _marks(schedule, sample),
            }
        else:
            name, arrays = schedule.name_of(int(block.numbers[0])), only_result(block.result)
        with replacing(self._folder / f"{name}.npz") as temporary:
            np.savez(temporary, allow_pickle=False, **arrays)

    def read(self, schedule: Schedule) -> Iterator[tuple[Block, bool]]:
        """What the sweep has use for, and whether its samples are still the same."""
        yield from self._read_lone_runs(schedule)
        for path in sorted(self._folder.glob(_BATCH)):
            with np.load(path) as file:
                result = dict(file)
            cells = [schedule.cell_numbers.get(name, -1) for name in result.pop(_CELLS).tolist()]
            cell, sample, replicate = result.pop(_MEMBERS)
            numbers = schedule.numbers_of(np.take(cells, cell), sample, replicate)
            if (is_wanted := numbers >= 0).any():
                marks = result.pop("sampled")[is_wanted]
                is_same = np.array_equal(marks, _marks(schedule, sample[is_wanted]))
                yield Block(numbers, result).take(is_wanted), is_same

    def remove_batches(self) -> None:
        for path in list(self._folder.glob(_BATCH)):
            path.unlink()

    def clear_temporaries(self) -> None:
        clear_temporaries(self._folder, _LONE, _BATCH)

    def _read_lone_runs(self, schedule: Schedule) -> Iterator[tuple[Block, bool]]:
        """The replicates of a sample follow one another."""
        named = filter(None, (name_parts(path.stem) for path in self.of_lone_runs()))
        parts = sorted((schedule.cell_numbers.get(cell, -1), *draw) for cell, *draw in named)
        for run in schedule.numbers_of(*np.array(parts, np.intp).reshape(-1, 3).T).tolist():
            if run >= 0 and (path := self._folder / f"{schedule.name_of(run)}.npz").is_file():
                with np.load(path) as file:
                    result = dict(file)
                _, sample, _ = schedule.parts_of(run)
                drawn = [values[sample].item() for values in schedule.samples.values()]
                yield of_one(run, result), drawn == json.loads(str(result.get("sampled", "[]")))


def _marks(schedule: Schedule, samples: Numbers) -> NDArray[np.uint64]:
    """A checksum of each sample's values."""
    marks = np.zeros(len(samples), np.uint64)
    for values in schedule.samples.values():
        marks = (marks ^ values[samples].astype(float).view(np.uint64)) * _ODD
        marks ^= marks >> 32
    return marks

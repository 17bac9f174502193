"""A lot is the runs that a process is given at one time, to do as batches."""

import json
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.engine.batches import spin_up_all
from lattice.errors import LatticeError
from lattice.sweeps.batches.kinds import Alike, grouped
from lattice.sweeps.batches.makers import Made, maker_for
from lattice.sweeps.batches.reasons import Reason
from lattice.sweeps.batches.running import run_batch
from lattice.sweeps.blocks import Block, Blocks, of_one
from lattice.sweeps.plan import Job
from lattice.sweeps.schedule import Numbers
from lattice.sweeps.spin_ups import batch_started_from, settle, settled_result, traces_of
from lattice.sweeps.tasks import LEAD, Result, Task
from models.errors import ModelError
from models.members import FAULTY, Unlike
from models.state import LANES

#: Fewer runs do not pay for setting up batches. Nor do fewer long ones pay for a group of lanes.
FEWEST = 12
_FEWEST_SHORT = 4  # in a batch, once it is set up

#: Does a batch of these runs, and tells which of them failed.
Work = Callable[[Made, Alike], tuple[Result, NDArray[np.bool_]]]


class Lot(NamedTuple):
    runs: list[Alike]
    controls: list[Alike]  #: whose spin-ups they start from
    are_few: bool  #: whether the sweep's batches would leave some workers idle

    @property
    def numbers(self) -> Numbers:
        return np.concatenate([alike.numbers for alike in self.runs])


@dataclass
class Outcome:
    blocks: list[Block] = field(default_factory=list)
    left: list[tuple[Numbers, Reason]] = field(default_factory=list)  #: to go alone
    seconds: float = 0.0


def do_lot(task: Task, lot: Lot) -> Outcome:
    """Whatever cannot be in a batch, or fails in one, is left."""
    start, outcome = time.monotonic(), Outcome()
    if lot.are_few and maker_for(task, lot.runs[0]).has_long_runs:
        outcome.left.append((lot.numbers, Reason.SPREAD))
    elif task.spin_up:
        _do_after_spin_ups(task, lot, outcome)
    else:
        for runs in lot.runs:
            _do_batches(task, runs, partial(_run, task, None), outcome)
    outcome.seconds = time.monotonic() - start
    return outcome


def _do_after_spin_ups(task: Task, lot: Lot, outcome: Outcome) -> None:
    ends = Blocks()
    for controls in lot.controls:
        if obstacle := maker_for(task, controls).obstacle:
            for runs in lot.runs:
                is_its_case = np.isin(runs.controls, controls.numbers)
                outcome.left.append((runs.numbers[is_its_case], obstacle))
        else:
            for block in _spun_up(task, controls):
                ends.add(block)
    for settled in ends.joined():
        for runs in lot.runs:
            its_cases = runs.take(np.isin(runs.controls, settled.numbers))
            _do_batches(task, its_cases, partial(_run, task, settled), outcome)
    met = [*(block.numbers for block in outcome.blocks), *(runs for runs, _ in outcome.left)]
    outcome.left.append((np.setdiff1d(lot.numbers, np.concatenate([[], *met])), Reason.FAULTS))


def _spun_up(task: Task, controls: Alike) -> Iterator[Block]:
    """The ends of those that are sound. One spin-up may serve a whole batch of cases."""
    outcome = Outcome()
    _do_batches(task, controls, partial(_spin_up, task), outcome)
    yield from outcome.blocks
    left = [runs for runs, reason in outcome.left if reason != Reason.FAULTS]
    for member in np.flatnonzero(np.isin(controls.numbers, np.concatenate([[], *left]))).tolist():
        end = settle(task, Job("", (), controls.kind.shared | controls.keys_of(member)))
        if "error" not in end:
            end.pop("digest")
            yield of_one(controls.numbers[member], end)


def _do_batches(task: Task, runs: Alike, work: Work, outcome: Outcome) -> None:
    first = 0
    while first < len(runs.numbers):
        maker = maker_for(task, runs)
        if maker.obstacle:
            outcome.left.append((runs.numbers[first:], maker.obstacle))
            return
        part = runs.take(slice(first, first + _even_size(len(runs.numbers) - first, maker.most)))
        first += len(part.numbers)
        of_part = _done_by_likeness(part, maker.for_runs(part), work, maker.has_long_runs)
        unlike = sum(len(left) for left, reason in of_part.left if reason == Reason.UNLIKE)
        if unlike == len(part.numbers) >= 2 * LANES:  # then more would be set up twice for nothing
            maker.obstacle = Reason.UNLIKE
        outcome.blocks += of_part.blocks
        outcome.left += of_part.left


def _even_size(runs: int, most: int) -> int:
    """The size of the fewest batches that hold some runs, so that none is left with a few."""
    groups, batches = -(-runs // LANES), -(-runs // most)
    return -(-groups // batches) * LANES


def _done_by_likeness(
    runs: Alike, make: Callable[[NDArray[np.intp]], Made], work: Work, are_long: bool
) -> Outcome:
    outcome = Outcome()
    members = np.arange(len(runs.numbers))
    fewest = FEWEST if are_long else _FEWEST_SHORT
    if are_long and 0 < (rest := len(members) % LANES) < FEWEST:
        outcome.left.append((runs.numbers[-rest:], Reason.REST))
        members = members[:-rest]
    pending = [members]
    for chosen in pending:
        numbers = runs.numbers[chosen]
        if len(chosen) < fewest:
            outcome.left.append((numbers, Reason.REST if chosen is members else Reason.UNLIKE))
            continue
        try:
            result, failed = work(make(chosen), runs.take(chosen))
        except Unlike as unlike:
            kinds = np.broadcast_to(unlike.kinds, chosen.shape)
            outcome.left.append((numbers[kinds == FAULTY], Reason.FAULTS))
            pending += grouped(chosen[kinds != FAULTY], kinds[kinds != FAULTY])
        except (LatticeError, ModelError, OSError, MemoryError):
            outcome.left.append((numbers, Reason.FAULTS))
        else:
            block = Block(numbers, result)
            if failed.any():
                outcome.left.append((numbers[failed], Reason.FAULTS))
                block = block.take(~failed)
            if len(block.numbers):
                outcome.blocks.append(block)
    return outcome


def _spin_up(task: Task, made: Made, _: Alike) -> tuple[Result, NDArray[np.bool_]]:
    end, failed = spin_up_all(made.batch, task.spin_up, task.threads)
    return settled_result(made.batch.lead, end, task.spin_up), failed


def _run(
    task: Task, settled: Block | None, made: Made, runs: Alike
) -> tuple[Result, NDArray[np.bool_]]:
    batch, notes, traces = made.batch, made.notes, {}
    if settled:
        order = np.argsort(settled.numbers)
        ends = settled.take(order[np.searchsorted(settled.numbers, runs.controls, sorter=order)])
        batch, more_notes = batch_started_from(ends.result, batch)
        notes, traces = notes + more_notes, traces_of(ends.result, batch.lead)
    result, failed = run_batch(task, batch, made.gauge())
    texts = {"notes": "\n".join(notes), LEAD: json.dumps(made.keys_of_lead)}
    return result | traces | {name: np.array(text) for name, text in texts.items()}, failed

"""A run of a sweep's cell, set up beforehand to find its faults and its size."""

from pathlib import Path
from typing import Any

from lattice.errors import LatticeError, counted
from lattice.sweeps.plan import Job, Plan
from lattice.world.building import build_world
from lattice.world.world import World

_MOST_TRIED = 1000  # samples
_MOST_ALIKE = 20  # samples with the very faults of the middle, after which they are not the cause


def trial_world(
    plan: Plan, cell: Job, folder: Path | None, resume: bool = False, will_run: bool = True
) -> World:
    """The world at the middle of any ranges, or else that of the first sample which has one."""

    def build(overrides: dict[str, Any]) -> World:
        keys = overrides | {"output.folder": None}
        return build_world(plan.draft, keys, folder, resume=resume, will_run=will_run)

    try:
        return build(cell.overrides)
    except LatticeError as error:
        if not plan.design:
            raise
        at_middle, tries = error, min(plan.design.size, _MOST_TRIED)
    alike = 0
    for overrides in plan.samples_of(cell, tries):
        try:
            return build(overrides)
        except LatticeError as error:
            alike += set(error.faults) >= set(at_middle.faults)
        if alike == min(_MOST_ALIKE, tries):
            raise at_middle
    if plan.has_table:
        lead = (
            f"None of {counted(tries, 'row')} of the table can be run. The first has these faults:"
        )
        raise LatticeError(lead, *at_middle.faults)
    raise LatticeError(
        f"None of the first {counted(tries, 'sample')} can be run. With each sampled key in the "
        "middle of its range, the faults are these:",
        *at_middle.faults,
    )

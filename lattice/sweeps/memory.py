"""How many runs of a sweep fit this machine's memory side by side."""

import math
from functools import cache

from lattice import limits
from lattice.errors import LatticeError
from lattice.sweeps.plan import Plan, are_numbers
from lattice.sweeps.pool import Pool
from lattice.world.building import build_world
from lattice.world.size import Size
from lattice.world.world import World

_WORKER_BYTES = 100e6  # Dask, and the records of a short run, which are written at its end


def summary_bytes(plan: Plan, size: Size) -> float:
    """What the results of all runs take, if each is of this size."""
    return 3.0 * 8 * math.prod(plan.shape) * size.records * size.species * (1 + size.labelled)


def within_memory(pool: Pool, plan: Plan, first: World) -> Pool:
    """The pool with no more local workers than fit. Adds to the notes.

    Each run checks its own needs too, but those that start together all find the same memory free.
    """
    if (wanted := pool.local_workers(math.prod(plan.shape))) == 1:
        return pool
    each = max(first.size.memory, _largest_need(plan, first)) + _WORKER_BYTES
    each += plan.base.cache.bytes_kept  # of the inputs, which each worker keeps too
    free = max(0, limits.free_to_share() - summary_bytes(plan, first.size))
    if (room := max(1, int(free // each))) < wanted:
        plan.notes.append(
            f"A run needs up to {limits.in_bytes(each)} of memory, and "
            f"{limits.in_bytes(free)} is free. So the runs go {room} at a time, not {wanted}."
        )
    return pool._replace(room=room)


def _largest_need(plan: Plan, first: World) -> float:
    """Setting up every run would take long, so each case is made larger a key at a time.

    Of numbers, only the least and the greatest that can be run are tried. Sampled keys are tried
    all at their low ends, and all at their high ones.
    """

    @cache
    def need(place: tuple[int, ...], share: float = 0.5) -> float:
        overrides = plan.cell(place).overrides | {"output.folder": None}
        if plan.design:
            overrides |= plan.design.at(share)
        try:
            return build_world(plan.draft, overrides, first.folder, review=False).size.memory
        except LatticeError:  # such a run fails before it takes much
            return 0

    largest = 0.0
    for case in range(len(plan.cases)):
        place = (case, *(0 for _ in plan.vary))
        for axis, values in enumerate(plan.vary.values(), start=1):
            line = [(*place[:axis], n, *place[axis + 1 :]) for n in range(len(values))]
            if are_numbers(values):
                rising = [cell for _, cell in sorted(zip(values, line, strict=True))]
                line = [next(filter(need, way), place) for way in (rising, rising[::-1])]
            place = max(line, key=need)
        largest = max(largest, need(place))
        if plan.design:
            largest = max(largest, need(place, 0), need(place, 1))
    return largest

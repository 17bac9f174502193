"""Which layer of a map holds in which step."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lattice.errors import LatticeError, counted
from lattice.inputs.maps.dates import MONTH, YEAR, position, spell
from lattice.inputs.maps.raster import Raster
from lattice.inputs.maps.timelines import Timeline, timeline_of
from lattice.scenario.field_forms import FromFile
from lattice.world.clock import Clock
from lattice.world.sources import source_name
from models.state import Floats

_ROUNDING = 1e-6  # of a position
_STEPS_SEARCHED = 5000  # for one that begins in a gap of a cycle


class Schedule(NamedTuple):
    """The layer of each step from 1, and all that the run may use."""

    layer_at: Callable[[int], int]
    used: range
    layered: bool = True  #: whether a longer run could use others
    edges: Floats | None = None  #: where the layers begin and end, if they are matched by date
    order: Sequence[int] | None = None  #: the file's number of each layer, if that may differ


def one_layer(layer: int = 0) -> Schedule:
    """The schedule of a field that has no layers in time."""
    return Schedule(lambda step: layer, range(layer, layer + 1), False)


def schedule_for(
    form: FromFile, raster: Raster, clock: Clock, steps: int, notes: list[str]
) -> Schedule:
    """Count layers off by `steps_per_layer`, or else match them by date."""
    count, name = raster.layers, source_name(form)
    if form.layer is not None and form.layer > count:
        raise LatticeError(f"layer = {form.layer}, but it has {count}.")
    if form.layer is not None or count == 1:
        return one_layer((form.layer or 1) - 1)
    if form.steps_per_layer is None and raster.along != "time":
        raise LatticeError(
            f"it has {count} {raster.along}, or `steps_per_layer` if they are times."
        )
    if form.steps_per_layer is None and clock.start is not None:
        if raster.times is None:
            raise LatticeError("its layers have no dates to match. Set `steps_per_layer`.")
        timeline = timeline_of(raster.times)
        stride = position(clock.date(1)) - position(clock.start)
        if stride > 1.5 * np.median(np.diff(timeline.edges)):
            notes.append(
                f"A step is longer than a layer of {name}, and takes only the layer "
                "in which it begins. Use shorter steps, or average the file."
            )
        return by_date(timeline, form.after_end, clock, steps, name, notes)
    each = form.steps_per_layer or 1
    if form.steps_per_layer is None:
        notes.append("A file's layers in time last one step each. `steps_per_layer` sets that.")
    problem = f"its {count} layers last {count * each:,} steps, and the run takes {steps:,}."
    return _schedule(lambda step: (step - 1) // each, count, form.after_end, steps, problem)


def _schedule(
    number: Callable[[int], int], count: int, after_end: str, steps: int, problem: str
) -> Schedule:
    """`number` gives a step's layer, or a higher number once they have run out."""
    last = number(max(steps, 1))
    if after_end == "cycle":
        return Schedule(lambda step: number(step) % count, range(count))
    if last >= count and after_end == "error":
        raise LatticeError(f'{problem} Shorten the run, or set after_end = "hold" or "cycle".')
    used = range(min(number(1), count - 1), min(last + 1, count))
    return Schedule(lambda step: min(number(step), count - 1), used)


def by_date(
    timeline: Timeline, after_end: str, clock: Clock, steps: int, name: str, notes: list[str]
) -> Schedule:
    """A step takes the layer in which it begins. A climatology always cycles."""
    if cycles := after_end == "cycle" or timeline.seasonal:
        after_end, timeline = "cycle", timeline.in_whole_years()
        if timeline.span > MONTH and _ROUNDING < timeline.span % YEAR < YEAR - _ROUNDING:
            notes.append(
                f"{name} covers no whole number of years, so its cycle shifts the seasons."
            )
    edges, last = timeline.edges, max(steps, 1)

    def place(step: int) -> float:
        begins = position(clock.date(step - 1)) + _ROUNDING
        return edges[0] + (begins - edges[0]) % timeline.span if cycles else begins

    def number(step: int) -> int:
        return int(np.searchsorted(edges, place(step), side="right")) - 1

    covered = f"it covers {spell(edges[0])} to {spell(edges[-1])}"
    if number(1) < 0:
        raise LatticeError(
            f"{covered}, and the run starts before, on {spell(position(clock.start))}. "
            'Start later or, for a climatology, set after_end = "cycle".'
        )
    problem = f"{covered}, and the last step begins on {spell(position(clock.date(last - 1)))}."
    schedule = _schedule(number, len(edges) - 1, after_end, steps, problem)
    if stranded := _first_steps_in(timeline.gaps, place, last, cycles):
        step, others = stranded[0], len(stranded) - 1
        notes.append(
            f"No layer of {name} covers {spell(position(clock.date(step - 1)))}, when step "
            f"{step:,} begins. It takes layer {timeline.order[number(step)] + 1} all the same."
            + f" Steps begin in {counted(others, 'more such gap')}."
            * bool(others)
        )
    return schedule._replace(edges=edges, order=timeline.order.tolist())


def _first_steps_in(
    gaps: Floats, place: Callable[[int], float], last: int, cycles: bool
) -> list[int]:
    """For each gap in which any step begins, the first such step."""
    if cycles and len(gaps):
        places = np.array([place(step) for step in range(1, min(last, _STEPS_SEARCHED) + 1)])
        within = ((first <= places) & (places < end) for first, end in gaps)
        return sorted(int(steps.argmax()) + 1 for steps in within if steps.any())
    firsts = ((1 + bisect_left(range(1, last + 1), first, key=place), end) for first, end in gaps)
    return [step for step, end in firsts if step <= last and place(step) < end]

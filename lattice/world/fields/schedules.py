"""Which layer of a map holds in which step."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from lattice.errors import LatticeError, counted
from lattice.inputs.maps.dates import MONTH_SPAN, YEAR_SPAN, position, spell
from lattice.inputs.maps.raster import Raster
from lattice.inputs.maps.timelines import Timeline, timeline_of
from lattice.inputs.series import Course
from lattice.scenario.field_forms import FromFile
from lattice.world.clock import Clock
from lattice.world.reading.sources import source_name
from models.state import Floats

_ROUNDING = 1e-6  # of a position
_STEPS_SEARCHED = 5000  # for one that begins in a gap of a cycle
_STEPS_COMBINED = 200_000  # past these, any layers of two fields are taken to come together
_PERIODS = {1: "day", MONTH_SPAN: "month", YEAR_SPAN: "year"}
_DAYS_FEBRUARY_LACKS = MONTH_SPAN - 28


class Schedule(NamedTuple):
    """The layer of each step from 1, and all that the run may use."""

    layer_at: Callable[[int], int]
    used: range
    layered: bool = True  #: whether a longer run could use others
    edges: Floats | None = None  #: where the layers begin and end, if they are matched by date
    order: Sequence[int] | None = None  #: the file's number of each layer, if that may differ
    bounding: Sequence[int] = ()  #: the layers that have the least and the most, if that is known

    @property
    def telling(self) -> Sequence[int]:
        """The layers that must be read to know the extremes. The first of the run comes last."""
        return self.bounding or [*self.used[1:], self.used[0]]


def one_layer(layer: int = 0) -> Schedule:
    """The schedule of a field that has no layers in time."""
    return Schedule(lambda step: layer, range(layer, layer + 1), False)


def schedule_for(
    form: FromFile, raster: Raster, clock: Clock, steps: int, notes: list[str]
) -> Schedule:
    """Count layers off by `steps_per_layer`, or else match them by date."""
    count, name = raster.layers, source_name(form)
    if isinstance(form.layer, str):
        raise LatticeError("a raster's `layer` is a number from 1. For a name, use `variable`.")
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
        notes += _note_long_steps(timeline.edges, clock, name)
        if timeline.guessed:
            first, end = map(spell, timeline.edges[:2])
            notes.append(
                f"{name} has no time bounds, so each layer holds for the time nearest to its "
                f"stamp: the first from {first} to {end}. Give it bounds if that is not meant."
            )
        return by_date(timeline, form.after_end, clock, steps, name, notes)
    each = form.steps_per_layer or 1
    if form.steps_per_layer is None:
        notes.append("A file's layers in time last one step each. `steps_per_layer` sets that.")
    problem = f"its {count} layers last {count * each:,} steps, and the run takes {steps:,}."
    in_turn = _schedule(lambda step: (step - 1) // each, count, form.after_end, steps, problem)
    if raster.times is None or not (back := np.diff(raster.times.stamps) < 0).any():
        return in_turn
    if back.all() and not isinstance(form.file, list):
        notes.append(f"The time of {name} runs backwards, so its last layer was taken first.")
        return in_turn._replace(order=range(count)[::-1])
    notes.append(f"The layers of {name} are counted off as they come, and not by their dates.")
    return in_turn


def _note_long_steps(edges: Floats, clock: Clock, name: str) -> list[str]:
    if position(clock.date(1)) - position(clock.start) <= 1.5 * np.median(np.diff(edges)):
        return []
    return [
        f"A step is longer than a layer of {name}, and takes only the layer in which it begins. "
        "Use shorter steps, or average the file."
    ]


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
    cycles = after_end == "cycle" or timeline.seasonal
    if cycles:
        after_end, timeline = "cycle", timeline.in_whole_years()
        beyond_years = timeline.span % YEAR_SPAN
        if timeline.span > MONTH_SPAN and _ROUNDING < beyond_years < YEAR_SPAN - _ROUNDING:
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
        note = (
            f"No layer of {name} covers {spell(position(clock.date(step - 1)))}, when step "
            f"{step:,} begins. It takes layer {timeline.order[number(step)] + 1} all the same."
        )
        if others:
            note += f" Steps begin in {counted(others, 'more such gap')}."
        notes.append(note)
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


def layers_together(schedules: Sequence[Schedule], steps: int) -> Iterator[tuple[int, ...]]:
    """Each set of layers, one of each schedule, that some step takes."""
    seen: set[tuple[int, ...]] = set()
    possible = math.prod(len(schedule.used) for schedule in schedules)
    if possible == max(len(schedule.used) for schedule in schedules):  # at most one changes
        yield from product(*(schedule.telling for schedule in schedules))
        return
    for step in range(1, min(max(steps, 1), _STEPS_COMBINED) + 1):
        if (layers := tuple(schedule.layer_at(step) for schedule in schedules)) not in seen:
            seen.add(layers)
            yield layers
            if len(seen) == possible:
                return
    if steps > _STEPS_COMBINED:
        yield from sorted(set(product(*(schedule.used for schedule in schedules))) - seen)


def series_schedule(
    course: Course, clock: Clock, steps: int, name: str, notes: list[str]
) -> Schedule:
    """Each value holds until the next, and the last for ever. Months of no year cycle."""
    scale, times, count = course.scale, course.times, len(course.times)
    if scale == "number":
        counts = clock.start is None or 0 <= times[0] < 1000 <= clock.start.year
        scale, times = ("step", times) if counts else ("date", times * YEAR_SPAN)
    if scale == "step":
        if times[0] > 1:
            raise LatticeError(
                f"it begins with step {times[0]:.0f}, and the run with step 1. Give that a value"
                + ("." if clock.start else ", or for years give the scenario a `start`.")
            )

        def number(step: int) -> int:
            return int(np.searchsorted(times, step, side="right")) - 1

        return _schedule(number, count, "hold", steps, "")
    if clock.start is None:
        raise LatticeError("it has dates, and the run has none. Give the scenario a `start`.")
    if count > 2:
        notes += _note_long_steps(times, clock, name)
    if scale == "month":
        year = Timeline(np.append(times, times[0] + YEAR_SPAN), np.arange(count), seasonal=True)
        return by_date(year, "cycle", clock, steps, name, notes)
    if position(clock.start) + _ROUNDING < times[0]:
        raise LatticeError(
            f"it begins on {spell(times[0])}, and the run on {spell(position(clock.start))}. "
            "Give it a value from then."
        )
    if count > 2:
        notes += _note_blanks(times, clock, steps, name)
    held = Timeline(np.append(times, times[-1] + YEAR_SPAN), np.arange(count))
    return by_date(held, "hold", clock, steps, name, notes)._replace(edges=None)


def _note_blanks(times: Floats, clock: Clock, steps: int, name: str) -> list[str]:
    """A record of years, months or days may lack some, which a list of changes cannot."""
    apart = np.median(np.diff(times))
    usual = next((period for period in _PERIODS if abs(apart - period) <= period // 10), None)
    if usual is None:
        return []
    if (times % usual).any():
        return [
            f"Each value of {name} holds from its date on, such as {spell(times[0])}. If it is of "
            f"the whole {_PERIODS[usual]}, date it by the start of that."
        ]
    first, last = position(clock.start), position(clock.date(max(steps, 1) - 1))
    ends, nexts = times + usual, np.append(times[1:], np.inf)
    if usual == 1:
        ends += _DAYS_FEBRUARY_LACKS
    blanks = ends[(ends < nexts) & (ends <= last + _ROUNDING) & (nexts > first)]
    if not len(blanks):
        return []
    return [f"{name} has no value for {spell(blanks[0])}, and the one before is held."]

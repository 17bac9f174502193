"""Disturbances, harvests and barriers that are given by date."""

from bisect import bisect_left
from typing import TypeVar

from lattice.errors import Findings, LatticeError
from lattice.scenario.event_keys import DisturbanceSettings, HarvestSettings
from lattice.scenario.migration_keys import BarrierSettings
from lattice.scenario.schema import Scenario
from lattice.texts import date_text
from lattice.world.clock import Clock, date_in

Event = TypeVar("Event", DisturbanceSettings, HarvestSettings, BarrierSettings)


def settle_dates(scenario: Scenario, clock: Clock, findings: Findings) -> Scenario:
    """The scenario in which each `step` and `until` is the number of a step."""

    def settled(name: str, events: list[Event]) -> list[Event]:
        numbered = []
        for number, event in enumerate(events, start=1):
            key = f"{name}[{number}]"
            numbered.append(event.model_copy(update={"step": 1, "until": None}))  # if it is faulty
            with findings.about(key):
                numbered[-1] = _by_number(key, event, scenario.steps, clock, findings.notes)
        return numbered

    tables = {name: getattr(scenario, name) for name in ("disturbances", "harvests", "barriers")}
    update = {name: settled(name, events) for name, events in tables.items() if events}
    return scenario.model_copy(update=update)


def _by_number(key: str, event: Event, steps: int, clock: Clock, notes: list[str]) -> Event:
    """An event acts in the steps that begin from its first date on, and before its second."""
    first, last = event.step, event.until
    for name, given in {"step": first, "until": last}.items():
        if isinstance(given, int) and given > steps and _is_a_year(given, steps, clock):
            notes.append(f"{key}.{name} counts steps. For a date, write {name} = {given}-01-01.")
    if isinstance(first, str):
        first = _steps_before(first, clock) + 1
        if (begins := clock.date(first - 1)) != date_in(str(event.step), clock.start.calendar):
            day = date_text(begins)
            notes.append(f"{key} begins with step {first}, on {day}: the first after {event.step}.")
    if isinstance(last, str):
        last = _steps_before(last, clock)
    if last is not None and last < first:
        raise LatticeError(f"no step begins between step = {event.step} and until = {event.until}.")
    return event.model_copy(update={"step": first, "until": last})


def _is_a_year(number: int, steps: int, clock: Clock) -> bool:
    return bool(clock.start and clock.start.year <= number <= clock.date(steps).year)


def _steps_before(written: str, clock: Clock) -> int:
    """How many steps begin before a date."""
    if clock.start is None:
        raise LatticeError(f"{written} is a date, so the scenario needs a `start`.")
    if (date := date_in(written, clock.start.calendar)) < clock.start:
        raise LatticeError(f"{written} comes before the scenario's `start`.")
    enough = int(1.1 * (date - clock.start).total_seconds() / clock.seconds) + 2
    return bisect_left(range(enough), date, key=clock.date)

"""Steps as dates."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from lattice.errors import LatticeError
from lattice.scenario.time_keys import date_parts, seconds_and_months
from models.context import YEAR_SECONDS

#: The calendars in which CF allows no year before 1.
WITHOUT_YEAR_0 = ("standard", "gregorian", "julian")


@dataclass(frozen=True)
class Clock:
    """Step n runs from `date(n − 1)` to `date(n)`. With no `start`, a step has no date."""

    seconds: float = YEAR_SECONDS  #: in a step, with 365 days to a year
    months: int = 0  #: in a step, if it is whole months of the calendar
    start: Any = None

    def date(self, step: int) -> Any:
        """The date after so many steps."""
        if not self.months:
            return self.start + timedelta(seconds=self.seconds * step)
        years, month = divmod(self.start.month - 1 + self.months * step, 12)
        first = self.start.replace(year=self.start.year + years, month=month + 1, day=1)
        return first + timedelta(min(self.start.day, first.daysinmonth) - 1)

    def days(self, step: int) -> float:
        """The value of the time axis after so many steps."""
        return float(step if self.start is None else (self.date(step) - self.start) / timedelta(1))


def make_clock(start: str | None, length: str, calendar: str, steps: int) -> Clock:
    """A clock from the scenario's checked keys."""
    seconds, months = seconds_and_months(length)
    if start is None:
        return Clock(seconds)
    if seconds * steps > 200_000 * YEAR_SECONDS:
        raise LatticeError("dates reach over at most 200,000 years. Leave out `start`.")
    return Clock(seconds, int(months) if months.is_integer() else 0, date_in(start, calendar))


def date_in(written: str, calendar: str) -> Any:
    """A checked date in a calendar."""
    import cftime

    parts = date_parts(written)
    if parts[0] < 0 and calendar in WITHOUT_YEAR_0:
        raise LatticeError(
            f'the {calendar} calendar has no negative years. Set calendar = "proleptic_gregorian".'
        )
    try:
        return cftime.datetime(*parts, *[1] * (3 - len(parts)), calendar=calendar)
    except ValueError:
        raise LatticeError(f"{written} is no date in the {calendar} calendar.") from None

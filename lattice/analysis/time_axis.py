"""The time of a run or a sweep as it is best shown: in dates, in years, or in steps."""

import math
from typing import Any

import numpy as np
import xarray as xr

from lattice.analysis.on_ground import years_in_a_step
from lattice.scenario.time_keys import date_parts
from lattice.texts import date_text, number
from models.state import Floats

_DAYS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_MOST_TICKS = 5
_FEWEST_MONTH_TICKS = 3


def dates_of(data: xr.Dataset) -> list[str]:
    """Each record's date as text, with any time of day. There are none without a `start`."""
    if "date" in data.coords:
        return list(data["date"].to_numpy().tolist())
    if "time" not in data.coords or "nominal" in data["time"].attrs.get("long_name", "nominal"):
        return []
    return [date_text(date) for date in data["time"].to_numpy()]


class TimeAxis:
    """A date lies at its year with a fraction, so that 1 July 2000 is 2000.5."""

    def __init__(self, data: xr.Dataset) -> None:
        self._steps = data["step"].to_numpy()
        self._dates = dates_of(data)
        self._step_years = years_in_a_step(data)
        #: Where each record lies.
        self.times: Floats = self._steps.astype(float)
        self.label = "step"
        if self._dates:
            self.times = _in_years(self._dates)
            self.label = "year" if np.ptp(self.times) >= _MOST_TICKS - 1 else "date"
        elif self._steps[-1] * self._step_years >= 2:
            self.times = self._steps * self._step_years
            self.label = "years from the start"

    def at(self, steps: Any) -> Floats:
        """Where the ends of some steps lie."""
        return np.asarray(np.interp(steps, self._steps, self.times))

    def ticks(self) -> dict[float, str]:
        """A few round times, with their labels."""
        first, last = self.times[0], self.times[-1]
        if self.label != "date":
            marks = _round_numbers(first, last)
            return {at: f"{at:.0f}" if self._dates else number(at, digits=9) for at in marks}
        for months in (1, 2, 3, 6, 12):
            # Months are counted from the start of the year 0.
            first_month = math.ceil(first * 12 / months) * months
            last_month = int(last * 12 + 1e-6)
            starts = range(first_month, last_month + 1, months)
            if _FEWEST_MONTH_TICKS <= len(starts) <= _MOST_TICKS:
                return {at / 12: f"{at // 12}-{at % 12 + 1:02d}" for at in starts}
        to_middle = max(1, math.ceil((len(self.times) - 1) / 2))
        records = range(0, len(self.times), to_middle)
        return {float(self.times[n]): self._dates[n].replace(" ", "\n") for n in records}

    def moment(self, record: int) -> str:
        """A record's date if it has one, or else its years if they are known, and its step."""
        step = int(self._steps[record])
        if self._dates:
            return f"{self._dates[record]} (step {step:,})"
        if np.isfinite(self._step_years):
            return f"step {step:,} (year {number(step * self._step_years, digits=6)})"
        return f"step {step:,}"


def to_the_minute(date: str) -> list[int]:
    """A record's year, month, day, hour and minute. A date with no time of day is at midnight."""
    year, month, day, hour, minute, *_ = [*date_parts(date), 0, 0]
    return [year, month, day, hour, minute]


def _in_years(dates: list[str]) -> Floats:
    """Each date as its year with a fraction, of which every month takes a twelfth."""
    year, month, day, hour, minute = np.array([to_the_minute(date) for date in dates]).T
    days = np.take(_DAYS, month - 1)
    days = np.where(month == 2, max(29, day[month == 2].max(initial=0)), days)  # in any calendar
    return np.asarray(year + (month - 1 + (day - 1 + (hour + minute / 60) / 24) / days) / 12)


def _round_numbers(first: float, last: float) -> list[float]:
    """A few multiples of 1, 2 or 5 times a power of ten, between two times."""
    power = 10 ** math.floor(math.log10(max(last - first, _MOST_TICKS) / _MOST_TICKS))
    gap = next(n * power for n in (1, 2, 5, 10) if (last - first) / (n * power) <= _MOST_TICKS)
    return [float(n * gap) for n in range(math.ceil(first / gap), math.floor(last / gap) + 1)]

"""Records as frames of QGIS's time slider: of one length, in the Gregorian years 2 to 9999."""

import calendar
import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import MAXYEAR, datetime, timedelta
from typing import Any

import xarray as xr

from lattice.analysis.sites import keys_of

_DAY = 86_400
#: QGIS's units, and the seconds by which it counts the frames in a range.
_SECONDS = {"y": 365.25 * _DAY, "mon": 30 * _DAY, "d": _DAY, "h": 3600, "min": 60, "s": 1}
_MONTHS = {"y": 12, "mon": 1}
_STEP_ZERO = datetime(1000, 1, 1)
_NOMINAL_SECONDS = (MAXYEAR - _STEP_ZERO.year) * _SECONDS["y"]  # that nominal dates can span
_NOMINAL = {
    "y": "the year 1000 + n",
    "d": "n days after 1000-01-01",
    "s": "n seconds after 1000-01-01",
}
_MOST_IDLE_FRAMES = 20
_MOST_DRIFT = timedelta(days=30)


@dataclass(frozen=True)
class Timeline:
    """Each record is shown from its start until the next one's."""

    length: int  #: of a frame
    unit: str
    starts: list[datetime]
    end: datetime  #: of the slider's range
    close: datetime  #: of the last frame, which QGIS may let pass that

    @property
    def ends(self) -> list[datetime]:
        return [*self.starts[1:], self.close]


def is_dated(run: xr.Dataset) -> bool:
    """Whether the run's dates are more than nominal."""
    return keys_of(run).get("start") is not None


def timeline_of(run: xr.Dataset, notes: list[str]) -> Timeline:
    """Frames on the records' own dates if QGIS can show them, else on dates that count steps."""
    steps = run["step"].to_numpy().tolist()
    stride = _stride(steps)
    frames = [math.ceil((step - steps[0]) / stride) for step in steps]
    regular = len(steps)
    shown = steps[0] + frames[-1] * stride  # the step of the last frame
    if shown != steps[-1]:
        notes.append(f"In QGIS, the record of step {steps[-1]:,} is in the frame of {shown:,}.")
        regular -= 1
    if is_dated(run):
        with suppress(ValueError, OverflowError):
            return _dated(run["time"].to_numpy()[:regular].tolist(), frames, notes)
    reach = shown + 2 * stride
    unit = next(unit for unit in _NOMINAL if reach * _SECONDS[unit] < _NOMINAL_SECONDS)
    reason = "QGIS cannot show the run's dates" if is_dated(run) else "The run has no dates"
    notes.append(f"{reason}, so on the time slider step n is {_NOMINAL[unit]}.")
    return _timeline(_after(_STEP_ZERO, steps[0], unit), stride, unit, frames)


def _stride(steps: list[int]) -> int:
    """The steps in a frame. An odd last record moves on, if it would add many idle frames."""
    since = [step - steps[0] for step in steps]
    exact = math.gcd(*since) or 1
    idle = since[-1] // exact + 1 - len(steps)
    return (math.gcd(*since[:-1]) or exact) if idle > _MOST_IDLE_FRAMES else exact


def _dated(dates: list[Any], frames: list[int], notes: list[str]) -> Timeline:
    """Frames of months or of seconds, whichever keep closer to the dates."""
    wanted = [_gregorian(date) for date in dates]
    first, last = wanted[0], wanted[-1]
    count = frames[len(dates) - 1]
    if first.year == 1:
        raise ValueError("West of Greenwich, the slider cannot reach the start of this year.")
    if not count:
        return _timeline(first, 1, "d", frames)

    def drift(timeline: Timeline) -> timedelta:
        return max(abs(a - b) for a, b in zip(timeline.starts, wanted, strict=False))

    def of_seconds(span: timedelta) -> Timeline:
        seconds = round(span.total_seconds() / count)
        unit = next(unit for unit in ("d", "h", "min", "s") if seconds % _SECONDS[unit] == 0)
        return _timeline(first, int(seconds // _SECONDS[unit]), unit, frames)

    best = of_seconds(dates[-1] - dates[0])
    months = round((12 * (last.year - first.year) + last.month - first.month) / count)
    if months:
        length = (months, "mon") if months % 12 else (months // 12, "y")
        best = min(_timeline(first, *length, frames), best, key=drift)
    if drift(best) > _MOST_DRIFT:  # as when years of 360 days add up
        best = of_seconds(last - first)
    if drift(best) or any(a.day != b.day for a, b in zip(dates, wanted, strict=True)):
        notes.append(
            "QGIS has even frames in the Gregorian calendar, so its time slider departs from the "
            "run's dates. The map's caption has the true ones."
        )
    return best


def _timeline(first: datetime, length: int, unit: str, frames: list[int]) -> Timeline:
    if not length:
        raise ValueError("A frame lasts a second or more.")
    starts = [_after(first, frame * length, unit) for frame in frames]
    end = _after(first, (frames[-1] + 1) * length, unit)
    if unit in _MONTHS:
        end -= timedelta(days=1)  # a leap day must not begin another frame
    count = max(frames[-1] + 1, math.ceil((end - first).total_seconds() / _SECONDS[unit] / length))
    return Timeline(length, unit, starts, end, _after(first, count * length, unit))


def _after(date: datetime, count: int, unit: str) -> datetime:
    if unit not in _MONTHS:
        return date + timedelta(seconds=count * _SECONDS[unit])
    return _gregorian(date, months_later=count * _MONTHS[unit])


def _gregorian(date: Any, months_later: int = 0) -> datetime:
    """A date of any calendar as a Gregorian one. A day that the month lacks becomes its last."""
    year, month = divmod(12 * date.year + date.month - 1 + months_later, 12)
    day = min(date.day, calendar.monthrange(year, month + 1)[1])
    return datetime(year, month + 1, day, date.hour, date.minute, date.second)

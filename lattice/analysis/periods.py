"""The records over which movement is averaged. Each period is a slice of a run's `time`."""

from itertools import pairwise

import numpy as np
import xarray as xr

from lattice.analysis.outlines import ranges_of
from lattice.analysis.sites import keys_of
from lattice.analysis.stocks import in_whole_years, records_to_average, spans, time_unit
from lattice.analysis.time_axis import TimeAxis, dates_of
from lattice.world.migration.seasons import Season
from models.state import Floats

_QUARTERS = {1, 4, 7, 10}
_ROUNDING = 1e-6  # of a year


def last_change_of_barriers(run: xr.Dataset) -> int:
    """The steps that had been taken when a barrier was last built or taken down, or 0."""
    tables = keys_of(run).get("barriers", ())
    changes = [step for table in tables for step in (table["step"] - 1, table.get("until", 0))]
    return int(max((step for step in changes if step < run["step"][-1]), default=0))


def after_step(run: xr.Dataset, step: int) -> slice:
    """The records that cover only later steps, or else the last one."""
    step_length, _ = time_unit(run)
    begins = run["step"].to_numpy() - np.rint(spans(run) / step_length)
    return slice(min(int(np.searchsorted(begins, step)), len(begins) - 1), None)


def last_years(run: xr.Dataset, first: int) -> slice:
    """The `records_to_average`. A short last record is left out, if only the others make years."""
    lengths = spans(run)
    end = len(lengths)
    if end > 2 and lengths[-1] < lengths[-2]:
        with_it, without = (
            in_whole_years(run, np.cumsum(part[::-1])).any() for part in (lengths, lengths[:-1])
        )
        if without and not with_it:
            end -= 1
    return slice(end - records_to_average(run.isel(time=slice(end)), first), end)


def last_whole_years(run: xr.Dataset, first: int) -> slice | None:
    """The `last_years`, if they are whole. Their records have each time of year equally often."""
    period = last_years(run, first)
    return period if in_whole_years(run, spans(run)[period].sum(keepdims=True)).all() else None


def season_starts(run: xr.Dataset) -> set[int]:
    """The months in which the dataset's species set out, or the quarters in place of many.

    A range that lasts all year and changes in time is followed by quarters too.
    """
    traits = keys_of(run).get("species", {})
    months = set()
    for species in run["species"].to_numpy().tolist():
        for table in traits.get(species, {}).get("seasons", ()):
            spells = Season(0, "", "", frozenset(table.get("months", ()))).spells()
            months |= {spell[0] for spell in spells}
    is_moving = any("time" in run[season.variable].dims for season in ranges_of(run))
    if len(months) > len(_QUARTERS) or (is_moving and not months):
        return _QUARTERS
    return months


def seasons_begun(run: xr.Dataset, months: set[int]) -> Floats:
    """How often one of some months begins in the time that each record covers."""
    times = TimeAxis(run).times
    so_far = np.ceil(times[:, None] - (np.array(list(months)) - 1) / 12 - _ROUNDING).sum(axis=1)
    return np.diff(so_far, prepend=so_far[0])


def last_seasons(run: xr.Dataset, months: set[int]) -> list[slice]:
    """A year's periods, each from the record in which one of some months begins to the next such.

    They are the last that are complete. A run that is too short for that gives those it has.
    """
    begun = seasons_begun(run, months)
    cuts = np.flatnonzero(begun).tolist()
    if len(cuts) <= len(months):
        cuts = sorted({1, *cuts, len(begun)})
    periods = [slice(*ends) for ends in pairwise(cuts)]
    in_a_year = [period for period in periods if begun[period.stop : cuts[-1]].sum() < len(months)]
    return in_a_year or [slice(None)]


def period_text(run: xr.Dataset, period: slice) -> str:
    """The dates that a period lies between, or else its steps."""
    first, end, _ = period.indices(run.sizes["time"])
    steps, dates = run["step"].to_numpy(), dates_of(run)
    step_length, _ = time_unit(run)
    begin = steps[first] - round(spans(run)[first] / step_length)
    if dates and begin in steps:
        return f"{dates[np.searchsorted(steps, begin)]} to {dates[end - 1]}"
    return f"steps {min(begin + 1, steps[end - 1]):,} to {steps[end - 1]:,}"

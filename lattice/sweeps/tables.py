"""A sweep's numbers as text, for the terminal and the report."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lattice.analysis.time_axis import TimeAxis
from lattice.errors import some
from lattice.sweeps.bounds import bounds_of, within
from lattice.sweeps.comparison import control_of, less_control
from lattice.sweeps.effects import SLIGHT, Effect, Effects, in_window, unit_of
from lattice.sweeps.pooling import draws_of, groups, pooled, pooling_legend
from lattice.sweeps.summary import OF_RUN, YEARS_FIRST_STEP, of_run
from lattice.texts import UNKNOWN, change, number
from models.state import Floats

_MOST_NAMED = 6
#: The outcomes that a verdict names, each with the word that leads its species.
_HEADINGS = {
    "arrives": "New",
    "gains": "Gaining",
    "loses": "Losing",
    "is lost": "Lost",
    "unclear": "Unclear",
}


class Table(NamedTuple):
    """The first `labels` columns are words, and the others numbers."""

    header: list[str]
    rows: list[list[str]]
    legend: str
    labels: int = 1


def shown_measures(summary: xr.Dataset) -> dict[str, xr.DataArray]:
    """A run's measures, with the catch once. A stability that only rounding keeps from 0 is 0."""
    measures = {name: summary[name] for name in of_run(summary)}
    if "total_catch_tonnes" in summary:
        measures.pop("total_catch", None)
    measures["stability"] = measures["stability"].round(9)
    return measures


def pooled_measures(summary: xr.Dataset) -> dict[str, xr.DataArray]:
    """The `shown_measures`, `pooled`."""
    return {
        name: within(pooled(values), bounds_of(name, summary))
        for name, values in shown_measures(summary).items()
    }


def means_table(summary: xr.Dataset) -> Table:
    """A row for each case and combination, with every measure of the community."""
    legend = (
        f"{pooling_legend(summary)} Richness is that of the whole landscape, and persistence its "
        f"share of the web. Total biomass is in {unit_of(summary)} at a mean site. "
        "Stability is minus the coefficient of variation in time, and so 0 at best."
    )
    for name in set(shown_measures(summary)) - set(OF_RUN):
        legend += f" The last is the {summary[name].attrs['long_name']}."
    return _by_group(pooled_measures(summary), number, legend, draws_of(summary).sound)


def differences_table(summary: xr.Dataset, control: Any, along: str | None) -> Table:
    """A row for each case and combination, with every measure less the control's."""
    along, base = control_of(summary, control, along)
    differences = {}
    for name, values in shown_measures(summary).items():
        statistics = pooled(less_control(values, along, base))
        differences[name] = within(statistics, bounds_of(name, summary).of_differences)
    legend = "The same, less the control in each pair of runs."
    return _by_group(differences, _signed, legend, draws_of(summary).sound)


def effects_table(effects: Effects, summary: xr.Dataset) -> Table:
    """A row for each case and species."""
    header = ["case", "species", "outcome"]
    for measure in effects.units:
        header += [f"{measure} in the control", "change"]
    rows, usual = [], effects.draws.sound
    for case, measures in effects.cases.items():
        outcomes = effects.outcomes(case)
        for s, name in enumerate(effects.species):
            cells = [cell for effect in measures.values() for cell in _cells(effect, s, usual)]
            rows.append([case, name, outcomes[s], *cells])
    units = ", ".join(f"{measure} in {unit}" for measure, unit in effects.units.items())
    legend = (
        f"Against {effects.control!r}, for the whole landscape {window_text(summary)}: {units}. "
        f"{pooling_legend(summary)} The outcome is that of the {next(iter(effects.units))}, which "
        f"hardly changes if it stays within {SLIGHT:.0%}. A range is all sites above the "
        "extinction_threshold."
    )
    return Table(header, rows, legend, labels=3)


def window_text(summary: xr.Dataset) -> str:
    """The records over which means are taken, if all runs have the same."""
    inside = in_window(summary).transpose(..., "time").to_numpy().reshape(-1, summary.sizes["time"])
    windows = np.unique(inside[inside.any(axis=1)], axis=0)
    if len(windows) != 1:
        return "in the last part of each run"
    first, last = np.flatnonzero(windows[0])[[0, -1]]
    axis = TimeAxis(summary)
    end = axis.moment(last)
    if first == last:
        return f"at {end}"
    records = f"from {axis.moment(first)} to {end}"
    if YEARS_FIRST_STEP in summary and summary[YEARS_FIRST_STEP].notnull().any():
        return f"over whole years, in the records {records}"
    return records


def verdicts(effects: Effects) -> Iterator[str]:
    """A sentence for each case, with its greatest gains and losses."""
    by_range = "" if "abundance" in effects.units else ", by range, since the units differ"
    for case in effects.cases:
        pairs = effects.leading(case).change[:, -1].max()
        of_few = f", in {effects.draws.text(pairs)}" if 0 < pairs < effects.draws.planned else ""
        yield f"{case}{by_range}{of_few} — {_verdict(effects, case)}"


def _verdict(effects: Effects, case: str) -> str:
    """The species of each outcome in a case, from the most changed down."""
    shares = effects.leading(case).relative[:, 0]
    outcomes = effects.outcomes(case)
    order = np.argsort(-np.abs(np.nan_to_num(shares)), kind="stable")
    parts = []
    for outcome, heading in _HEADINGS.items():
        members = [s for s in order if outcomes[s] == outcome]
        if outcome in ("gains", "loses"):
            names = [f"{effects.species[s]} ({change(shares[s])})" for s in members]
        else:
            names = [effects.species[s] for s in members]
        if names:
            parts.append(f"{heading}: {some(names, _MOST_NAMED)}.")
    if parts:
        return " ".join(parts)
    if "unknown" in outcomes:
        return "Its runs failed, or those of its control."
    return "No total changes much, though species may have moved: see the maps."


def calibration_table(fit: xr.Dataset) -> Table:
    """A row for each parameter."""
    rows = []
    for key, coverage in zip(fit["parameter"].to_numpy(), fit["coverage"].to_numpy(), strict=True):
        low, _, median, _, high = map(number, fit["quantiles"].sel(parameter=key).to_numpy())
        best = number(float(fit[key][0]))
        held = UNKNOWN if np.isnan(coverage) else f"{coverage:.0%}"
        rows.append([str(key), median, f"{low} to {high}", best, held])
    legend = (
        f"The {fit.sizes['sample']:,} of {fit.attrs['samples']:,} samples that come nearest to "
        f"{fit.sizes['observation']:,} observations. Coverage is how often such an interval held "
        "the truth, in trials on the sweep's own runs. It should be 90% or more."
    )
    return Table(["parameter", "median", "90% interval", "best fit", "coverage"], rows, legend)


def _signed(value: float) -> str:
    return number(value, "+")


def with_interval(statistics: Floats, text: Callable[[float], str], usual: float) -> str:
    """Some `pooled` statistics as text, with their count if that is less than the `usual`.

    An interval that shows nothing is left out.
    """
    *values, count = statistics
    mean, low, high = map(text, values)
    details = [f"{low} to {high}"] if count > 1 and low != high else []
    if 0 < count < usual:
        details.append(f"n = {count:,.0f}")
    return f"{mean} ({'; '.join(details)})" if details else mean


def _cells(effect: Effect, species: int, usual: int) -> list[str]:
    """A species' value in the control, and its change."""
    return [number(float(effect.control[species])), change_text(effect, species, usual)]


def change_text(effect: Effect, place: int | tuple[int, ...], usual: int) -> str:
    """One change of an effect: as a share, unless it is from nothing."""
    absolute, relative = effect.change[place], effect.relative[place]
    count, count_with_any = absolute[-1], relative[-1]
    if not count_with_any:
        return with_interval(absolute, _signed, usual)
    if count_with_any == count:
        return with_interval(relative, change, usual)
    text = with_interval(relative, change, count_with_any)
    return f"{text} in the {count_with_any:,.0f} of {count:,.0f} samples that have any"


def _by_group(
    values: dict[str, xr.DataArray], text: Callable[[float], str], legend: str, usual: int
) -> Table:
    """A row for each case and combination, and a column for each measure's `pooled` values."""
    columns = list(values.values())
    rows = [
        [label, *(with_interval(column[place].to_numpy(), text, usual) for column in columns)]
        for label, place in groups(columns[0], columns[0].dims[:-1])
    ]
    return Table(["case", *(name.replace("_", " ") for name in values)], rows, legend)

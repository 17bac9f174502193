"""A sweep's numbers as text, for the terminal and the report."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lattice.analysis.time_axis import TimeAxis
from lattice.errors import some
from lattice.sweeps.comparison import control_of, less_control
from lattice.sweeps.effects import SLIGHT, Effect, Effects, in_window, unit_of
from lattice.sweeps.pooling import groups, pooled, pooling_legend
from lattice.sweeps.summary import OF_RUN, of_run
from lattice.texts import UNKNOWN, change, number
from models.state import Floats

_MOST_NAMED = 6


class Table(NamedTuple):
    """The first `labels` columns are words, and the others numbers."""

    header: list[str]
    rows: list[list[str]]
    legend: str
    labels: int = 1


def shown_measures(summary: xr.Dataset) -> dict[str, xr.DataArray]:
    """Those of a run, with the catch once. A stability that only rounding keeps from 0 is 0."""
    twice = "total_catch" if "total_catch_tonnes" in summary else ""
    found = {name: summary[name] for name in of_run(summary) if name != twice}
    return found | {"stability": found["stability"].round(9)}


def means_table(summary: xr.Dataset) -> Table:
    """A row for each case and combination, with every measure of the community."""
    legend = (
        f"{pooling_legend(summary)} Richness is that of the whole landscape, and persistence its "
        f"share of the web. Total biomass is in {unit_of(summary)} at a mean site. "
        "Stability is minus the coefficient of variation in time, and so 0 at best."
    )
    for name in set(shown_measures(summary)) - set(OF_RUN):
        legend += f" The last is the {summary[name].attrs['long_name']}."
    return _by_group(shown_measures(summary), number, legend)


def differences_table(summary: xr.Dataset, control: Any, along: str | None) -> Table:
    """The same less the control."""
    along, base = control_of(summary, control, along)
    found = {n: less_control(own, along, base) for n, own in shown_measures(summary).items()}
    return _by_group(found, _signed, "The same, less the control in each pair of runs.")


def effects_table(effects: Effects, summary: xr.Dataset) -> Table:
    """A row for each case and species."""
    header = ["case", "species", "outcome"]
    for measure in effects.units:
        header += [f"{measure} in the control", "change"]
    rows = [
        [case, name, outcome, *(cell for own in measures.values() for cell in _cells(own, s))]
        for case, measures in effects.cases.items()
        for s, (name, outcome) in enumerate(
            zip(effects.species, effects.outcomes(case), strict=True)
        )
    ]
    units = ", ".join(f"{measure} in {unit}" for measure, unit in effects.units.items())
    legend = (
        f"Against {effects.control!r}, for the whole landscape {_window(summary)}: {units}. "
        f"{pooling_legend(summary)} The outcome is that of the {next(iter(effects.units))}, which "
        f"hardly changes if it stays within {SLIGHT:.0%}. A range is all sites above the "
        "extinction_threshold."
    )
    return Table(header, rows, legend, labels=3)


def _window(summary: xr.Dataset) -> str:
    """The records over which means are taken, if all runs have the same."""
    inside = in_window(summary).transpose(..., "time").to_numpy().reshape(-1, summary.sizes["time"])
    if len(kinds := np.unique(inside[inside.any(axis=1)], axis=0)) != 1:
        return "in the last part of each run"
    axis, (first, last) = TimeAxis(summary), np.flatnonzero(kinds[0])[[0, -1]]
    end = axis.moment(last)
    return f"from {axis.moment(first)} to {end}" if first < last else f"at {end}"


def verdicts(effects: Effects) -> Iterator[str]:
    """A sentence for each case, with its greatest gains and losses."""
    by_range = "" if "abundance" in effects.units else ", by range, since the units differ"
    for case in effects.cases:
        shares, outcomes = effects.leading(case).relative[:, 0], effects.outcomes(case)
        order, parts = np.argsort(-np.abs(np.nan_to_num(shares)), kind="stable"), []
        words = {"arrives": "New", "gains": "Gaining", "loses": "Losing", "is lost": "Lost"}
        for outcome, word in (words | {"unclear": "Unclear"}).items():
            named = [
                effects.species[s] + f" ({change(shares[s])})" * (outcome in ("gains", "loses"))
                for s in order
                if outcomes[s] == outcome
            ]
            parts += [f"{word}: {some(named, _MOST_NAMED)}."] * bool(named)
        failed = "Its runs failed, or those of its control."
        nothing = (
            failed
            if "unknown" in outcomes
            else "No total changes much, though species may have moved: see the maps."
        )
        yield f"{case}{by_range} — {' '.join(parts) or nothing}"


def calibration_table(fit: xr.Dataset) -> Table:
    """A row for each parameter."""
    rows = []
    for key, coverage in zip(fit["parameter"].to_numpy(), fit["coverage"].to_numpy(), strict=True):
        low, _, median, _, high = map(number, fit["quantiles"].sel(parameter=key).to_numpy())
        best, held = number(float(fit[key][0])), f"{coverage:.0%}" if coverage >= 0 else UNKNOWN
        rows.append([str(key), median, f"{low} to {high}", best, held])
    legend = (
        f"The {fit.sizes['sample']:,} of {fit.attrs['samples']:,} samples that come nearest to "
        f"{fit.sizes['observation']:,} observations. Coverage is how often such an interval held "
        "the truth, in trials on the sweep's own runs. It should be 90% or more."
    )
    return Table(["parameter", "median", "90% interval", "best fit", "coverage"], rows, legend)


def _signed(value: float) -> str:
    return number(value, "+")


def _with_interval(found: Floats, text: Callable[[float], str]) -> str:
    mean, low, high = map(text, found[:3])
    return mean + f" ({low} to {high})" * bool(found[3] > 1 and low != high)


def _cells(effect: Effect, species: int) -> list[str]:
    """A change from nothing is given in the measure's own unit."""
    control, absolute, relative = (own[species] for own in effect)
    text = _with_interval(relative, change) if relative[3] else _with_interval(absolute, _signed)
    if 0 < relative[3] < absolute[3]:
        text += f" in the {relative[3]:,.0f} of {absolute[3]:,.0f} samples that have any"
    return [number(float(control)), text]


def _by_group(values: dict[str, xr.DataArray], text: Callable[[float], str], legend: str) -> Table:
    found = [pooled(own) for own in values.values()]
    rows = [
        [label, *(_with_interval(own[place].to_numpy(), text) for own in found)]
        for label, place in groups(found[0], found[0].dims[:-1])
    ]
    return Table(["case", *(name.replace("_", " ") for name in values)], rows, legend)

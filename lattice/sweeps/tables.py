"""A sweep's numbers as text, for the terminal and the report."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from lattice.analysis.fates import change_text
from lattice.analysis.sites import Moments
from lattice.sweeps.comparison import interval
from lattice.sweeps.summary import OF_RUN, of_run
from models.state import Floats

Table = tuple[list[str], list[list[str]]]


def shown_measures(summary: xr.Dataset) -> list[str]:
    """Those of a run, with the catch once."""
    twice = "total_catch" if "total_catch_tonnes" in summary else ""
    return [name for name in of_run(summary) if name != twice]


def means_legend(summary: xr.Dataset) -> str:
    """What `means_table` holds."""
    legend = (
        "Means over the replicates, ± half their 95% interval. Richness is the whole landscape's. "
        f"Total biomass is the abundance at a mean site, in {summary.attrs['abundance_unit']}. "
        "Stability is 0 at best."
    )
    for name in set(shown_measures(summary)) - set(OF_RUN):
        legend += f" The last is the {summary[name].attrs['long_name']}."
    return legend


def means(values: xr.DataArray) -> xr.DataArray:
    """The mean over replicates, its 95% interval and their count, along a last axis."""
    moments = Moments()
    for replicate in values.transpose("replicate", ...).to_numpy():
        moments.add(replicate)
    first = values.isel(replicate=0, drop=True)
    return xr.DataArray(
        np.moveaxis(interval(moments, 0.95), 0, -1), first.coords, (*first.dims, "statistic")
    )


def means_table(summary: xr.Dataset) -> Table:
    """A row for each case and combination: every measure's mean, and half its interval."""

    def cell(found: Floats) -> str:
        return _number(found[0], "") + (f" ± {found[2] - found[0]:.2g}" if found[3] > 1 else "")

    return _table(
        xr.Dataset({name: means(summary[name]) for name in shown_measures(summary)}), cell, ""
    )


def differences_table(comparison: xr.Dataset) -> Table:
    """The same for a comparison, with the ends of each interval."""

    return _table(comparison, _difference, comparison.attrs["along"])


def species_table(
    summary: xr.Dataset, comparison: xr.Dataset
) -> tuple[list[str], list[list[str]], str]:
    """Each species' stock and catch in the control, what each case makes of them, and a legend."""
    along, suffix = comparison.attrs["along"], "_tonnes" * ("biomass_tonnes" in summary)
    names = {word: word + suffix for word in ("biomass", "catch") if word + suffix in summary}
    controls = summary[list(names.values())].sel({along: comparison.attrs["control"]}, drop=True)
    *dimensions, _ = comparison["biomass"].dims
    shown = [d for d in dimensions if comparison.sizes[d] > 1 or d in (along, "species")]
    places = list(np.ndindex(comparison["biomass"].shape[:-1]))
    columns = {
        str(d): [str(label) for label in comparison[d].to_numpy()[[p[n] for p in places]]]
        for n, d in enumerate(dimensions)
        if d in shown
    }
    for word, name in names.items():
        changes = comparison[name].to_numpy()
        base = means(controls[name]).isel(statistic=0).broadcast_like(comparison[name][..., 0])
        bases: Any = base.transpose(*dimensions).to_numpy()
        columns[f"{word} in the control"] = [_number(bases[p], "") for p in places]
        columns[f"change of {word}"] = [_difference(changes[p], bases[p]) for p in places]
        columns[f"{word}, relative"] = [change_text(changes[p][0], bases[p]) for p in places]
    unit = "tonnes" if suffix else f"{summary.attrs['abundance_unit']} at a mean site"
    legend = f"By species, in {unit}, against {along} = {comparison.attrs['control']}."
    if "catch" in names:
        legend += f" The catch is for a {summary[names['catch']].attrs['long_name'].split()[-1]}."
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)], legend


def _number(value: float, sign: str, digits: int = 4) -> str:
    if np.isnan(value):
        return "–"
    return f"{value:{sign},.0f}" if 1000 <= abs(value) < 1e12 else f"{value:{sign}.{digits}g}"


def _difference(found: Floats, base: float = 0.0) -> str:
    """What is under a billionth of its `base` is rounding."""
    found = np.append(np.where(np.abs(found[:3]) < 1e-9 * base, 0, found[:3]), found[3])
    mean, low, high = _number(found[0], "+", 3), *(_number(end, "", 3) for end in found[1:3])
    return mean + f" ({low} to {high})" * bool(found[3] > 1)


def _table(found: xr.Dataset, cell: Callable[[Floats], str], always: str) -> Table:
    dimensions, names = found["richness"].dims[:-1], shown_measures(found)
    shown = [n for n, d in enumerate(dimensions) if found.sizes[d] > 1 or d == always] or [0]
    labels, columns = (
        [found[d].to_numpy() for d in dimensions],
        [found[name].to_numpy() for name in names],
    )
    rows = [
        [str(labels[n][place[n]]) for n in shown]
        + [cell(c[place]) if c[place][3] else "–" for c in columns]
        for place in np.ndindex(columns[0].shape[:-1])
    ]
    return [str(dimensions[n]) for n in shown] + [name.replace("_", " ") for name in names], rows

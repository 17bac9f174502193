"""Series with further dimensions, such as those by region, from each run to the summary."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from lattice.analysis.journeys import EVERYWHERE, NOWHERE, counted_by_net_flow
from lattice.analysis.labelled import by_dimensions, summarised_series
from lattice.analysis.periods import last_years
from lattice.analysis.stocks import mean_catch, time_unit
from lattice.errors import some
from lattice.movement.interface import CROSSINGS
from lattice.results.variables import (
    LABELLED_STOCKS,
    REGION_CATCH,
    REGION_CATCH_TONNES,
    REGION_TONNES,
    REGION_TOTAL,
    SERIES_DIMENSIONS,
)
from lattice.sweeps.blocks import Block, put
from lattice.sweeps.tasks import Result
from models.members import summed

_MEAN, _LABELS, _ATTRIBUTES = "mean_", "labels_of_", "labelled_attributes"
#: By barrier and species, as `counted_by_net_flow` gives it.
NET_COUNTED = "counted_by_net_flow"
_NET_COUNTED_MEANING = "where walkers count by net flow: 0 nowhere, 1 in gaps, 2 everywhere"
_CATCH_OF = {REGION_TOTAL: REGION_CATCH, REGION_TONNES: REGION_CATCH_TONNES}


def labelled_result(run: xr.Dataset, first: int, averaged: slice) -> dict[str, Any]:
    """The series, their labels, and their means. A stock's is of the `averaged` records.

    Of a count, such as the catch, it is the mean in a unit of time from the record `first` on.
    The series have a batch's members after their time, and the result has those first.
    """
    if not (names := summarised_series(run)):
        return {}
    result: dict[str, Any] = {}
    attributes = {}
    _, period = time_unit(run)
    of_barriers = run.isel(time=slice(last_years(run, first).stop))
    of_regions = run.isel(time=slice(averaged.stop))
    for name in names:
        series = run[name].to_numpy()
        result[name] = series.swapaxes(0, 1)
        attributes[name] = described = dict(run[name].attrs)
        described.pop("cell_methods", None)  # a summary has no bounds of time
        meaning, units = described["long_name"], described["units"]
        if name in LABELLED_STOCKS:
            result[_MEAN + name] = summed(series[averaged], 0) / len(series[averaged])
        else:
            counted = of_barriers if "barrier" in run[name].dims else of_regions
            result[_MEAN + name] = mean_catch(counted, name, first)
            meaning = f"{meaning.replace(' since the last record', '')}, in a {period}"
            units += " yr-1" if period == "year" else ""
        attributes[_MEAN + name] = {"long_name": meaning, "units": units}
    if CROSSINGS in names:
        result[NET_COUNTED] = np.array([counted_by_net_flow(run)] * len(result[CROSSINGS]))
        attributes[NET_COUNTED] = {"long_name": _NET_COUNTED_MEANING, "units": "1"}
    for stock, catch in _CATCH_OF.items():
        if stock in names and catch not in names:  # it may be the control of runs that have a catch
            result[catch] = np.zeros_like(result[stock])
            result[_MEAN + catch] = np.zeros_like(result[_MEAN + stock])
    for dimensions in by_dimensions(names):
        result |= {_LABELS + d: np.array(run[d].to_numpy().tolist(), str) for d in dimensions}
    return result | {_ATTRIBUTES: json.dumps(attributes)}


def labelled_summary(
    axes: Mapping[str, int], steps: Any, species: list[str], sound: Sequence[Block]
) -> tuple[dict[str, xr.Variable], dict[str, Any]]:
    """The series and means of all runs, and their further coordinates. What a run lacks is NaN.

    The blocks' numbers are the runs' places in the summary.
    """
    attributes: dict[str, Any] = {}
    known: dict[str, dict[Any, None]] = {}
    for _, result in sound:
        attributes |= json.loads(str(result.get(_ATTRIBUTES, "{}")))
        for dimension, labels in _labels_in(result).items():
            known.setdefault(dimension, {}).update(dict.fromkeys(labels))
    if not attributes:
        return {}, {}
    variables = {}
    along = {**known, "time": steps.tolist(), "species": species}
    number = {d: {label: n for n, label in enumerate(labels)} for d, labels in along.items()}
    for name, described in attributes.items():
        shape = [*axes.values(), *(len(number[d]) for d in _dimensions(name))]
        variables[name] = xr.Variable(
            (*axes, *_dimensions(name)), np.full(shape, np.nan), described
        )
    for runs, result in sound:
        of_run = _labels_in(result)
        of_run |= {"time": result["step"].tolist(), "species": result["species"].tolist()}
        places = {d: [number[d][label] for label in labels] for d, labels in of_run.items()}
        for name in attributes.keys() & result.keys():
            within = [places[d] for d in _dimensions(name)]
            put(variables[name].data, runs, within, result[name])
    return variables, {d: np.array(list(labels), str) for d, labels in known.items()}


def labelled_means(summary: xr.Dataset) -> dict[str, xr.DataArray]:
    """The means of a summary's series, by the names of those."""
    return {name: summary[_MEAN + name] for name in SERIES_DIMENSIONS if _MEAN + name in summary}


def counted_in_two_ways(summary: xr.Dataset) -> xr.DataArray:
    """By barrier and species: whether its walkers count by net flow and also one by one."""
    runs, by_net_flow = summary["error"].dims, summary[NET_COUNTED]
    cross = summary[_MEAN + CROSSINGS] > 0
    cross = cross.any([dimension for dimension in cross.dims if dimension not in by_net_flow.dims])
    return (by_net_flow > NOWHERE).any(runs) & ((by_net_flow < EVERYWHERE) & cross).any(runs)


def who_and_where(chosen: xr.DataArray) -> str:
    """The species and the barriers that are true in an array by those."""
    barriers = some(chosen["barrier"].to_numpy()[chosen.any("species")].tolist())
    species = some(chosen["species"].to_numpy()[chosen.any("barrier")].tolist())
    return f"{species} at {barriers}"


def counting_notes(summary: xr.Dataset) -> list[str]:
    """A caution, if walkers cross a barrier in runs that count them in different ways."""
    if NET_COUNTED not in summary or not {"barrier", "species"} <= set(summary.dims):
        return []
    is_mixed = counted_in_two_ways(summary)
    if not is_mixed.any():
        return []
    return [
        f"Walking {who_and_where(is_mixed)} count by their net flow where they meet no resistance, "
        "and one by one elsewhere. So compare the difference of the two directions."
    ]


def _labels_in(result: Result) -> dict[str, list[Any]]:
    keys = (key for key in result if key.startswith(_LABELS))
    return {key.removeprefix(_LABELS): result[key].tolist() for key in keys}


def _dimensions(name: str) -> tuple[str, ...]:
    """Those that a series or its mean has within one run."""
    if name == NET_COUNTED:
        return ("barrier", "species")
    if name in SERIES_DIMENSIONS:
        return ("time", *SERIES_DIMENSIONS[name])
    return SERIES_DIMENSIONS[name.removeprefix(_MEAN)]

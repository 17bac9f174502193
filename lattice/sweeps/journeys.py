"""The measures of journeys, from each run to a sweep's summary."""

import json
from typing import Any

import xarray as xr

from lattice.analysis.flows import is_recorded
from lattice.analysis.journeys import has_journeys_or_barriers, journey_measures
from lattice.analysis.periods import last_years
from lattice.analysis.stocks import spans, time_unit
from lattice.movement.interface import ARRIVED, STRANDED
from lattice.results.variables import IN_TONNES, JOURNEY_DAYS, LOST

#: The key of a run's result that has the attributes of these measures, if it calls for them.
JOURNEY_ATTRIBUTES = "journey_attributes"
_AMOUNTS = {
    ARRIVED: "that reached a season's range in a {period}",
    LOST: "that died on the way or left the map in a {period}",
    STRANDED: "with no way to their range, at most",
}
#: One number a run and species.
JOURNEY_MEASURES = (*_AMOUNTS, *(IN_TONNES[name] for name in _AMOUNTS), JOURNEY_DAYS)


def journey_result(run: xr.Dataset, first: int) -> dict[str, Any]:
    """From the record `first` on. A run with no journeys has them too, as it may be a control."""
    if not is_recorded(run, LOST):
        return {}
    period = last_years(run, first)
    result: dict[str, Any] = journey_measures(run, period, spans(run)[period].sum())
    if has_journeys_or_barriers(run):
        result[JOURNEY_ATTRIBUTES] = json.dumps(_attributes(run))
    return result


def _attributes(run: xr.Dataset) -> dict[str, dict[str, str]]:
    _, period = time_unit(run)
    unit, symbol = run.attrs["abundance_unit"], run[LOST].attrs["units"]
    attributes = {JOURNEY_DAYS: {"long_name": "days on the way for each arrival", "units": "day"}}
    for name, meaning in _AMOUNTS.items():
        meaning = meaning.format(period=period)
        per_time = " yr-1" if name != STRANDED and period == "year" else ""
        attributes[name] = {"long_name": f"{unit} {meaning}", "units": symbol + per_time}
        attributes[IN_TONNES[name]] = {"long_name": f"tonnes {meaning}", "units": "t" + per_time}
    return attributes

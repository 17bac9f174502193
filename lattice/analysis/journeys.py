"""What a run's journeys cost and what happened at its barriers, as numbers and as tables."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from lattice.analysis.flows import is_recorded
from lattice.analysis.labelled import MOST_ROWS, in_best_form, unit_in_words
from lattice.analysis.sites import Sites, keys_of, ratio
from lattice.movement.interface import ARRIVED, BARRIER_DEATHS, CROSSINGS, STRANDED, TRAVEL_DAYS
from lattice.results.variables import IN_TONNES, JOURNEY_DAYS, LOST, SITE_AREA, STOCK_TONNES
from lattice.texts import number
from models.members import summed
from models.state import Floats

#: What each measure is called in a table.
JOURNEY_TITLES = {
    ARRIVED: "arrivals",
    JOURNEY_DAYS: "days on the way",
    LOST: "deaths on the way",
    STRANDED: "stranded",
}
JOURNEY_LEGENDS = {
    JOURNEY_DAYS: "Days are all that were travelled, for each that arrived.",
    LOST: "Deaths include those at barriers, and any that left the map.",
    STRANDED: "The stranded are the most that had no way to their range at one time.",
}
NET_FLOW_LEGEND = "In gaps and at lines of no resistance, walkers count by their net flow."
#: Where on a barrier they count so.
NOWHERE, IN_GAPS, EVERYWHERE = range(3)
#: A smaller share of a species' stock is rounding.
ROUNDING = 1e-9


def has_journeys_or_barriers(run: xr.Dataset) -> bool:
    """Whether any species has seasons, or the landscape has a barrier."""
    return is_recorded(run, ARRIVED) or is_recorded(run, CROSSINGS)


def journey_measures(run: xr.Dataset, period: slice, length: float = 1.0) -> dict[str, Floats]:
    """By species, in some records of a run that has `lost`. Counts are divided by a `length`.

    A run with no seasons has no arrivals, and so no days. Amounts are in tonnes too, if known.
    """

    def series(name: str) -> Floats:
        if is_recorded(run, name):
            return run[name][period].to_numpy()
        return np.zeros((1, *run["total"].shape[1:]))

    arrived, days, lost = (summed(series(name), 0) for name in (ARRIVED, TRAVEL_DAYS, LOST))
    least = ROUNDING * run["total"].to_numpy().max(axis=0)
    lost[np.abs(lost) < least] = 0
    measures = {
        ARRIVED: ratio(arrived, length),
        LOST: ratio(lost, length),
        STRANDED: series(STRANDED).max(axis=0),
    }
    if STOCK_TONNES in run:  # an amount is for a site of the mean area
        area = Sites(run).of(run[SITE_AREA]).mean()
        measures |= {IN_TONNES[name]: area * amounts for name, amounts in measures.items()}
    return measures | {JOURNEY_DAYS: ratio(days, arrived)}


def journey_tables(run: xr.Dataset) -> Iterator[tuple[str, list[str], list[list[str]], str]]:
    """As `labelled_tables`, for the journeys and the barriers, without rows that are all 0."""
    if not has_journeys_or_barriers(run):
        return
    tables = {"Journeys": _of_journeys(run)}
    if is_recorded(run, CROSSINGS):
        tables["Barriers"] = _of_barriers(run)
    for heading, (header, rows, legend) in tables.items():
        if rows:
            yield heading, header, rows, legend


def _of_journeys(run: xr.Dataset) -> tuple[list[str], list[list[str]], str]:
    measures = journey_measures(run, slice(None))
    columns = {}
    for name in JOURNEY_TITLES:
        values = measures.get(IN_TONNES.get(name, name), measures[name])
        if np.nan_to_num(values).any():
            columns[name] = values
    rows = [
        [species, *map(number, values)]
        for species, *values in zip(
            run["species"].to_numpy().tolist(), *columns.values(), strict=True
        )
        if np.nan_to_num(values).any()
    ]
    unit = unit_in_words(run, STOCK_TONNES if STOCK_TONNES in run else LOST)
    legend = [f"In the whole run, in {unit}.", *filter(None, map(JOURNEY_LEGENDS.get, columns))]
    return ["species", *(JOURNEY_TITLES[name] for name in columns)], rows, " ".join(legend)


def _of_barriers(run: xr.Dataset) -> tuple[list[str], list[list[str]], str]:
    crossings, deaths = (in_best_form(run, name) for name in (CROSSINGS, BARRIER_DEATHS))
    counts = np.dstack([run[name].to_numpy().sum(axis=0) for name in (crossings, deaths)])
    stocks = run[STOCK_TONNES if STOCK_TONNES in run else "total"].to_numpy().max(axis=0)
    counts[counts < ROUNDING * stocks[:, None]] = 0
    barriers, sides, species = (
        run[name].to_numpy().tolist() for name in ("barrier", "barrier_forward", "species")
    )
    places = np.argwhere(counts.any(axis=2))[:MOST_ROWS]
    rows = [[barriers[b], sides[b], species[s], *map(number, counts[b, s])] for b, s in places]
    legend = f"Crossings and deaths in the whole run, in {unit_in_words(run, crossings)}."
    if (counted_by_net_flow(run)[tuple(places.T)] > NOWHERE).any():
        legend += f" {NET_FLOW_LEGEND}"
    header = ["barrier", "forward is", "species", "crossed forward", "crossed back", "died"]
    return header, rows, legend


def counted_by_net_flow(run: xr.Dataset) -> Floats:
    """By barrier and species: NOWHERE, IN_GAPS or EVERYWHERE, in the end. NaN if none walk.

    A random walk would cross a free line endlessly, so there only the net flow counts.
    """
    last_step = int(run["step"][-1])
    tables = keys_of(run)["barriers"]
    standing = [[table["step"] <= last_step <= table.get("until", last_step)] for table in tables]
    has_gaps = [[bool(table.get("gaps") and table.get("gap_width"))] for table in tables]
    resists = (run["barrier_resistance"].to_numpy() > 0) & np.array(standing)
    walks = run["walk_distance"].to_numpy() > 0
    return np.select([~walks, ~resists, np.array(has_gaps)], [np.nan, EVERYWHERE, IN_GAPS], NOWHERE)

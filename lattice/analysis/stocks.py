"""A run's stocks and catches, in the units in which they are best shown."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.on_ground import years_in_a_step
from lattice.analysis.sites import Sites, keys_of, ratio, rules_of
from lattice.analysis.time_axis import TimeAxis
from lattice.results.variables import CATCH, CATCH_TONNES, SITE_AREA, STOCK_TONNES
from lattice.world.rules.zones import shared_units
from models.state import Floats

#: The symbols of the units that are masses on an area.
PER_AREA = ("t km-2", "g m-2")


class Books(NamedTuple):
    """Which of a run's series to show. A sum of densities over sites would mean nothing."""

    stock: str
    catch: str | None
    factor: float  #: that takes them to `unit`
    unit: str
    title: str


def is_per_area(run: xr.Dataset) -> bool:
    """Whether a run's abundances are masses on an area."""
    rules = rules_of(run)
    return bool(rules and shared_units(rules).per_area)


def books_of(run: xr.Dataset) -> Books:
    """Tonnes if they are known, else the mean of a density, and else the total."""
    unit = run.attrs["abundance_unit"]
    catch = CATCH if CATCH in run else None
    if STOCK_TONNES in run:
        catch_tonnes = CATCH_TONNES if catch else None
        return Books(STOCK_TONNES, catch_tonnes, 1.0, "tonnes", "Stock on the landscape")
    if is_per_area(run):
        return Books("total", catch, 1 / Sites(run).count, unit, "Mean over the sites")
    return Books("total", catch, 1.0, unit, "Total over the landscape")


def time_unit(run: xr.Dataset) -> tuple[float, str]:
    """A step in the unit that rates are given for: a year, or a step if its length is unknown."""
    years = years_in_a_step(run)
    return (1.0, "step") if np.isnan(years) else (years, "year")


def spans(run: xr.Dataset) -> Floats:
    """The time that each record's catch covers, in the `time_unit`. It is 0 for the start."""
    steps = run["step"].to_numpy()
    every = keys_of(run)["output"]["every"]
    step_length, _ = time_unit(run)
    return np.where(steps > 0, (steps - 1) % every + 1, 0) * step_length


def in_whole_years(run: xr.Dataset, lengths: Floats) -> NDArray[np.bool_]:
    """Whether each of some lengths of time holds every season equally often, to half a step."""
    step, unit = time_unit(run)
    if unit == "step" or step >= 1:
        return lengths > 0
    return (lengths > 0.5) & (np.abs(lengths - np.rint(lengths)) <= step / 2)


def mean_catch(run: xr.Dataset, name: str, first: int) -> Floats:
    """A series or the maps of the catch, for a unit of time, over the last `records_to_average`."""
    count = records_to_average(run, first)
    caught = sum(run[name].variable[-record].to_numpy() for record in range(1, count + 1))
    return ratio(caught, np.cumsum(spans(run)[::-1])[count - 1])


def records_to_average(run: xr.Dataset, first: int) -> int:
    """How many of the last records cover the time from the record `first` to the end.

    So that seasons do not count, it goes back to the nearest record that makes whole years, if
    there is one. It never covers less than the last record.
    """
    covered = np.cumsum(spans(run)[::-1])  # by the last record, the last two, and so on
    count = max(1, len(covered) - 1 - first)
    whole_counts = 1 + np.flatnonzero(in_whole_years(run, covered))
    if len(whole_counts):
        enough = whole_counts[whole_counts >= count]
        count = enough[0] if len(enough) else whole_counts[-1]
    return int(count)


def catch_in_time(run: xr.Dataset, name: str) -> tuple[Floats, Floats]:
    """The middles of some periods on the `TimeAxis`, and the catch for a unit of time in each.

    They are whole years if the records make two or more of those, and else the records' own.
    """
    elapsed = np.cumsum(spans(run))
    times = TimeAxis(run).times
    year_ends = np.flatnonzero(in_whole_years(run, elapsed))
    ends = np.append(0, year_ends) if len(year_ends) > 1 else np.arange(len(elapsed))
    caught = np.diff(run[name].to_numpy().cumsum(axis=0)[ends], axis=0)
    middles = (times[ends[1:]] + times[ends[:-1]]) / 2
    return middles, ratio(caught, np.diff(elapsed[ends])[:, None])


def most_caught(run: xr.Dataset, most: int) -> list[int]:
    """The species with the largest catches of the run, from the largest down."""
    totals = run[CATCH].to_numpy().sum(axis=0) if CATCH in run else np.zeros(0)
    return [int(s) for s in np.argsort(-totals, kind="stable")[:most] if totals[s]]


def catch_at_mean_site(run: xr.Dataset, sites: Sites, first: int) -> Floats:
    """Each species' `mean_catch`, in the run's own unit."""
    if CATCH_TONNES in run:
        return mean_catch(run, CATCH_TONNES, first) / sites.of(run[SITE_AREA]).sum()
    return mean_catch(run, CATCH, first) / sites.count


def catch_attributes(run: xr.Dataset) -> dict[str, dict[str, str]]:
    """The name and the units of a catch at a site, and of one in tonnes, by variable."""
    _, unit = time_unit(run)
    per_time = " yr-1" if unit == "year" else ""
    amount = run["abundance"].attrs["units"]
    return {
        CATCH: {"long_name": f"catch at a site in a {unit}", "units": amount + per_time},
        CATCH_TONNES: {"long_name": f"tonnes caught in a {unit}", "units": "t" + per_time},
    }

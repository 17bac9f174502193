"""The files of a run, and each of their variables, defined once."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lattice.movement.interface import ARRIVED, BARRIER_DEATHS, CROSSINGS, STRANDED, TRAVEL_DAYS

FORMAT_VERSION = 3
CONVENTIONS = "CF-1.11"

#: The attribute that tells a run from any other, even with the same seed. Resuming keeps it.
TRACKING = "tracking_id"
#: The attribute that has the tables of each zone's balance, if any has one.
BALANCES = "ecopath"

MAPS = "maps.nc"
SITES = "sites.nc"  # in place of MAPS on a patch network
HABITAT = "habitat.nc"
COMMUNITY = "community.nc"
OVERVIEW = "overview.png"
RESTART = "restart.npz"
SWEEP_STATE = "sweep.json"  # in the folder of a sweep
SEGMENTS = "unfinished.segments"

#: The series that only the distance form has.
LOST = "lost"
#: The series of a run in which anything can be caught, and what `[output] record` calls its maps.
CATCH = "catch"
#: The variable of those maps.
CATCH_MAP = "catch_map"
#: The series of a run whose unit is a mass on an area, if the areas are known.
STOCK_TONNES, CATCH_TONNES = "stock_tonnes", "catch_tonnes"
CROSSINGS_TONNES, BARRIER_DEATHS_TONNES = "crossings_tonnes", "barrier_deaths_tonnes"
REGION, REGION_AREA = "region", "region_area"
REGION_TOTAL, REGION_TONNES = "region_total", "region_tonnes"
REGION_CATCH, REGION_CATCH_TONNES = "region_catch", "region_catch_tonnes"
#: The series of the landscape that a run with regions has for each of those too, with their names.
BY_REGION = {
    "total": REGION_TOTAL,
    STOCK_TONNES: REGION_TONNES,
    CATCH: REGION_CATCH,
    CATCH_TONNES: REGION_CATCH_TONNES,
}
#: A sweep's measure of `travel_days` over `arrived`.
JOURNEY_DAYS = "journey_days"
#: The forms in tonnes of some series, and of a sweep's measures of journeys.
IN_TONNES = {
    REGION_TOTAL: REGION_TONNES,
    REGION_CATCH: REGION_CATCH_TONNES,
    CROSSINGS: CROSSINGS_TONNES,
    BARRIER_DEATHS: BARRIER_DEATHS_TONNES,
    **{name: f"{name}_tonnes" for name in (ARRIVED, LOST, STRANDED)},
}
#: The series that `[output] record` may ask for on patches. Its pairs have two ends, and no names.
FLOW, PAIR, PAIR_ENDS = "flow", "pair", ("pair_from", "pair_to")
#: What is recorded of each species. `{unit}` is that of the abundance.
SERIES = {
    "total": "{unit}, summed over all sites",
    "occupancy": "share of sites where the species is present",
    "births": "{unit} born since the last record",
    "deaths": "{unit} that died since the last record",
    "migrants": "{unit} that moved between sites since the last record",
    "disturbed": "{unit} added by disturbances or users since the last record, less those removed",
    LOST: "{unit} that died on the way or left the map since the last record, less what came in",
    CATCH: "{unit} caught since the last record, which are among the deaths",
    STOCK_TONNES: "tonnes on the landscape",
    CATCH_TONNES: "tonnes caught since the last record",
    REGION_TOTAL: "{unit}, summed over the region",
    REGION_TONNES: "tonnes in the region",
    REGION_CATCH: "{unit} caught in the region since the last record",
    REGION_CATCH_TONNES: "tonnes caught in the region since the last record",
    ARRIVED: "{unit} that reached a season's range since the last record",
    TRAVEL_DAYS: "days spent on journeys since the last record, times the {unit} on the way",
    STRANDED: "most {unit} with no way to their range, in any step since the last record",
    CROSSINGS: "{unit} that crossed the barrier alive since the last record",
    BARRIER_DEATHS: "{unit} that died at the barrier since the last record, among those lost",
    CROSSINGS_TONNES: "tonnes that crossed the barrier alive since the last record",
    BARRIER_DEATHS_TONNES: "tonnes that died at the barrier since the last record",
    FLOW: "{unit} that arrived at pair_to from pair_from since the last record",
}
#: The series that only a run with seasons has.
OF_JOURNEYS = (ARRIVED, TRAVEL_DAYS, STRANDED)
#: The dimensions after `time` of each series that has more than `species`. A run has such a series
#: only if it has labels for them.
SERIES_DIMENSIONS: dict[str, tuple[str, ...]] = {
    REGION_TOTAL: (REGION, "species"),
    REGION_TONNES: (REGION, "species"),
    REGION_CATCH: (REGION, "species"),
    REGION_CATCH_TONNES: (REGION, "species"),
    CROSSINGS: ("barrier", "species", "direction"),
    CROSSINGS_TONNES: ("barrier", "species", "direction"),
    BARRIER_DEATHS: ("barrier", "species"),
    BARRIER_DEATHS_TONNES: ("barrier", "species"),
    FLOW: ("species", PAIR),
}
#: Those of them that say what is there. The others count what has happened since the last record.
LABELLED_STOCKS = (REGION_TOTAL, REGION_TONNES)
#: What `migrants` means under the distance form.
NET_MIGRANTS = "{unit} that sites gained by movement since the last record, net at each site"

#: One record of a run's series, with a row a species. Its type is `Layout.census`.
Census: TypeAlias = NDArray[np.void]

#: What `[output] record` may ask for under every rule.
MOBILITY = "mobility"
FLUXES = {
    "flux_east": "{unit} that left eastwards since the last record, less those that left westwards",
    "flux_north": "{unit} that left northwards since the last record, less those that left south",
}
SUITABILITY = "suitability"
NET_GROWTH, NET_MIGRATION = "net_growth", "net_migration"
#: What `[output] record` may ask for on a grid under the distance form, and the maps of each.
TRAFFIC = "traffic"
FLOW_MAPS = {FLOW: ("flow_east", "flow_north"), TRAFFIC: (TRAFFIC,)}
OF_MOVEMENT = (*FLOW_MAPS[FLOW], TRAFFIC, NET_GROWTH, NET_MIGRATION)
#: What `[output] record` must have for each figure of movement.
RECORD_FOR_FIGURE = {"corridors": TRAFFIC, "flows": FLOW, "sources_and_sinks": NET_GROWTH}
SITE_AREA = "site_area"
RELEASE = "released_by_disturbance"  # with its number
#: The maps that are the same under every rule.
MEANINGS = {
    "abundance": "{unit} at the site",
    MOBILITY: "lambda, the urge to move in the last step",
    **FLUXES,
    SUITABILITY: "u, how well the site suits the species, from 0 to 1",
    CATCH_MAP: "{unit} caught at the site since the last record",
    NET_GROWTH: "{unit} born at the site since the last record, less those that died there",
    NET_MIGRATION: "{unit} that arrived at the site since the last record, less those that left",
    "flow_east": "net flow of {unit} to the east through a km in a year, since the last record",
    "flow_north": "net flow of {unit} to the north through a km in a year, since the last record",
    TRAFFIC: "mean size of a step's flow of {unit} through a km in a year, since the last record",
    "capacity": "capacity of the site in {unit}, before disturbances",
    "connectivity": "connectivity of the site, before disturbances",
    "environment": "environment of the site",
    "current_east": "current towards the east",
    "current_north": "current towards the north",
    SITE_AREA: "area of the site on the ground",
    "zone": "number of the zone, or 0 outside them all",
    "disturbance": "1 where the disturbance acts, else 0",
    RELEASE: "1 where the disturbance adds to a population, else 0",
    "harvest_region": "1 where the harvest acts, else 0",
    "harvest_rate": "instantaneous rate at which the harvest takes a population, in a unit of time",
    "harvest_quota": "most {unit} of a species that the harvest takes in a unit of time",
}

#: CF's `cell_methods` of all that is of the time since the last record, and not of a moment.
OVER_INTERVALS = {
    name: "time: sum"
    for name, meaning in (SERIES | MEANINGS).items()
    if "since the last" in meaning
}
OVER_INTERVALS |= dict.fromkeys((*FLOW_MAPS[FLOW], TRAFFIC), "time: mean")
OVER_INTERVALS[STRANDED] = "time: maximum"
#: In a file that has any of those: where each record's interval begins and ends.
TIME_BOUNDS, BOUNDS = "time_bnds", "bnds"

STEP = {"long_name": "steps taken", "units": "1"}
# CDO zeroes a time in steps and xarray refuses years, so without dates a step is a nominal day.
TIME = {
    "standard_name": "time",
    "long_name": "time, with one step as a nominal day",
    "units": "days since 0001-01-01 00:00:00",
    "calendar": "365_day",
    "axis": "T",
}

#: By species, in a run that has an Ecopath balance.
BALANCED, IS_DETRITUS = "balanced_biomass", "is_detritus"


def recorded_as(name: str) -> str:
    """The variable of a name in `[output] record`, which is also that of its file."""
    return CATCH_MAP if name == CATCH else name


class Quantity(NamedTuple):
    """A variable of the dataset. In its file it is one variable, or one for each species."""

    name: str
    file: str
    attributes: dict[str, str]
    whole: bool = False
    by_species: bool = True
    timed: bool = True

    @property
    def dtype(self) -> str:
        """The type in which it is stored."""
        return "<i4" if self.whole else "<f8"

    @property
    def fill(self) -> float:
        """Its stored value outside the landscape."""
        return -1 if self.whole else np.nan

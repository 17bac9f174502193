"""What a measure can be at all. An interval from a few replicates may reach past that."""

import math
from typing import NamedTuple

import xarray as xr


class Bounds(NamedTuple):
    """The least and the greatest value that is possible."""

    low: float
    high: float

    @property
    def of_differences(self) -> "Bounds":
        """The same for one value less another."""
        return Bounds(self.low - self.high, self.high - self.low)


_FIXED = {
    "persistence": Bounds(0, 1),
    "evenness": Bounds(0, 1),
    "occupancy": Bounds(0, 1),
    "stability": Bounds(-math.inf, 0),
}


def bounds_of(name: str, summary: xr.Dataset) -> Bounds:
    """Those of a summary's measure of the community or of a species."""
    if name == "richness":
        webs = (summary["richness"] / summary["persistence"]).round()  # their numbers of species
        return Bounds(0, float(webs.max()) if webs.notnull().any() else math.inf)
    return _FIXED.get(name, Bounds(0, math.inf))


def within(statistics: xr.DataArray, bounds: Bounds) -> xr.DataArray:
    """A centre, an interval and a count, with the interval cut to what is possible."""
    cut = statistics.copy()
    cut[..., 1:3] = statistics[..., 1:3].clip(*bounds)
    return cut

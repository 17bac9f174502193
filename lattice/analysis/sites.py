"""The sites of a run's dataset: where they lie, how large they are, and their records."""

import json
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.errors import LatticeError
from lattice.results.variables import BALANCES, IS_DETRITUS, SITE_AREA
from lattice.world.rules.balances import balanced_biomass
from lattice.world.rules.presence import Presence
from lattice.world.rules.zones import holds_densities, reservoirs_of
from models.foraging_arena.rule import balanced_web
from models.foraging_arena.tables import Tables
from models.members import summed
from models.registry import RULES
from models.rule import Rule
from models.state import Floats

_BYTES_AT_ONCE = 32e6
_EARTH_KM = 6371.0088


def keys_of(run: xr.Dataset) -> dict[str, Any]:
    """The resolved scenario. A dataset that has lost its attributes has none."""
    return dict(json.loads(run.attrs.get("scenario", "{}")))


def rules_of(run: xr.Dataset) -> list[Rule]:
    """The rule of each zone."""
    if not (keys := keys_of(run)):
        return []
    tables = [keys["model"], *(zone.get("model", keys["model"]) for zone in keys["zones"])]
    return [RULES[table["rule"]](**table) for table in tables]


def recorded_nutrients(run: xr.Dataset) -> list[str]:
    """The names of the variables that hold the levels of a run's nutrient pools."""
    return [name for name in reservoirs_of(rules_of(run)) if name in run]


def presence_in(run: xr.Dataset, zone_of_site: NDArray[np.integer]) -> Presence:
    """Which of the dataset's species count as present at sites of these zones."""
    consumers = np.isin(run["species"], run.get("consumer", []))
    balances = [balanced_web(tables) if tables else None for tables in balances_in(run)]
    balanced = balanced_biomass(balances, run["species"].to_numpy().tolist())
    return Presence(rules_of(run), consumers.tolist(), balanced, zone_of_site)


def balances_in(run: xr.Dataset) -> list[Tables | None]:
    """Each zone's Ecopath balance."""
    return list(json.loads(run.attrs.get(BALANCES, "[]"))) or [None] * len(rules_of(run))


def is_alive(run: xr.Dataset) -> NDArray[np.bool_]:
    """Whether each species is no pool of detritus, and so counts in richness and its like."""
    pools = run[IS_DETRITUS].to_numpy() if IS_DETRITUS in run else np.zeros(run.sizes["species"])
    return np.asarray(pools == 0)


def without_pools(run: xr.Dataset) -> xr.Dataset:
    """The dataset of the species that are alive."""
    alive = is_alive(run)
    return run if alive.all() else run.isel(species=np.flatnonzero(alive))


class Sites:
    """Turns maps into rows of sites, which leave out masked cells, and back."""

    def __init__(self, run: xr.Dataset) -> None:
        self._run = run
        self.dimensions = ("site",) if "site" in run.dims else ("y", "x")
        if "abundance" not in run or run["abundance"].dims != ("time", "species", *self.dimensions):
            raise LatticeError(
                "This takes a run's dataset with all its dimensions. To keep one of a selection, "
                "select with a list, as in run.isel(time=[-1])."
            )
        self.inside: NDArray[np.bool_] = ~np.isnan(run["abundance"].variable[0, 0].to_numpy())
        self.count = int(self.inside.sum())

    @cached_property
    def in_degrees(self) -> bool:
        """Whether x and y are longitude and latitude."""
        return "y" in self._run.coords and "degree" in self._run["y"].attrs.get("units", "")

    @cached_property
    def weights(self) -> Floats:
        """Each site's share of the area. Under movement by cell, only latitude tells them apart."""
        area = np.ones(self.count)
        if self._by_distance and SITE_AREA in self._run:
            area = self.of(self._run[SITE_AREA])
        elif self.in_degrees and "y" in self.dimensions:
            area = np.cos(np.radians(self.coordinate("y")))
        return area / area.sum()

    @cached_property
    def amount_weights(self) -> Floats:
        """What takes abundances to their mean. Under the distance form, counts need no area."""
        if self._by_distance and not holds_densities(rules_of(self._run)):
            return np.full(self.count, 1 / self.count)
        return self.weights

    @cached_property
    def _by_distance(self) -> bool:
        return bool(keys_of(self._run).get("migration", {}).get("form") == "distance")

    @property
    def kilometres_per_degree(self) -> float:
        return float(np.radians(_EARTH_KM))

    def coordinate(self, axis: str) -> Floats:
        """x or y of each site."""
        if axis not in self._run.coords:
            raise LatticeError("This needs coordinates, and the network's sites have none.")
        values = self._run[axis].to_numpy()
        if axis == "y" and self.inside.ndim == 2:
            values = values[:, None]
        return np.broadcast_to(values, self.inside.shape)[self.inside]

    def of(self, maps: xr.DataArray | xr.Variable) -> Floats:
        """Maps with the sites as their last axis."""
        return np.asarray(maps.to_numpy()[..., self.inside])

    def records(self, first: int = 0, name: str = "abundance") -> Iterator[Floats]:
        """Each record from `first` on, as (species, site). Only a few are in memory at once."""
        maps = self._run[name].variable
        record_bytes = 8 * maps.size / len(maps)
        at_once = max(1, int(_BYTES_AT_ONCE / record_bytes))
        for start in range(first, len(maps), at_once):
            yield from self.of(maps[start : start + at_once])

    @cached_property
    def zones(self) -> NDArray[np.integer]:
        """The number of each site's zone."""
        if "zone" not in self._run:
            return np.zeros(self.count, int)
        return self.of(self._run["zone"]).astype(int)

    @cached_property
    def presence(self) -> Presence:
        return presence_in(self._run, self.zones)

    def living(self, first: int = 0) -> Iterator[Floats]:
        """Each record from `first` on, with 0 for populations that do not count as present."""
        return (amounts * self.presence.of(amounts) for amounts in self.records(first))

    def living_in(self, record: int) -> Floats:
        """One record as (species, site), with 0 for populations that do not count as present."""
        amounts = self.of(self._run["abundance"].variable[record])
        return amounts * self.presence.of(amounts)

    def maps(
        self, values: Any, leading: tuple[str, ...], meaning: str, units: str = "1"
    ) -> xr.Variable:
        """Lay values whose last axis is the sites out as maps."""
        values = np.asarray(values, float)
        cells = np.full(values.shape[:-1] + self.inside.shape, np.nan)
        cells[..., self.inside] = values
        encoding = {"grid_mapping": "crs"} if "crs" in self._run.coords else {}
        attributes = {"long_name": meaning, "units": units}
        return xr.Variable(leading + self.dimensions, cells, attributes, encoding)

    def dataset(self, variables: dict[str, Any], **coordinates: Any) -> xr.Dataset:
        """A result, with those of the run's coordinates that it has use for."""
        result = xr.Dataset(variables, coordinates)
        wanted = {
            name: values.variable
            for name, values in self._run.coords.items()
            if set(values.dims or self.dimensions) <= set(result.dims) and name not in coordinates
        }
        result = result.assign_coords(wanted)
        result.attrs = {
            k: v for k, v in self._run.attrs.items() if k in ("title", "seed", "history")
        }
        return result.set_xindex("step") if "step" in wanted else result


def described(dimensions: Any, values: Any, meaning: str, units: str = "1") -> xr.Variable:
    """A variable with its meaning."""
    return xr.Variable(dimensions, values, {"long_name": meaning, "units": units})


def ratio(part: Any, whole: Any, empty: float = np.nan) -> Any:
    """`part / whole`, and `empty` where `whole` is not above 0."""
    part, whole = np.broadcast_arrays(np.asarray(part, float), np.asarray(whole, float))
    return np.divide(part, whole, out=np.full(part.shape, empty), where=whole > 0)


def entropy(amounts: Floats) -> Floats:
    """Shannon's entropy, in nats, along the first axis. It is 0 where nobody lives."""
    shares = ratio(amounts, summed(amounts, 0), 0.0)
    terms = shares * np.log(np.where(shares > 0, shares, 1))
    return 0.0 - summed(terms, 0)  # a bare minus would give -0.0


def first_of_window(run: xr.Dataset, window: int | None) -> int:
    """The first record within the last `window` steps, by default a quarter of the run."""
    steps = run["step"].to_numpy()
    if window is not None and not window >= 0:
        raise LatticeError(f"window = {window}: it is a number of steps, from 0.")
    length = (steps[-1] - steps[0]) / 4 if window is None else window
    return int(np.searchsorted(steps, steps[-1] - length))


def weighted_quantiles(values: Floats, weights: Floats, shares: Any) -> Floats:
    """The least values at or below which these shares of the weight lie. NaN if there is none."""
    kept = (weights > 0) & ~np.isnan(values)
    if not kept.any():
        return np.full(len(shares), np.nan)
    return np.quantile(values[kept], shares, weights=weights[kept], method="inverted_cdf")


class Moments:
    """The running mean and variance of arrays, by Welford's method. It skips NaN."""

    def __init__(self) -> None:
        self.count: Any = 0
        self._mean: Any = 0.0
        self._squares: Any = 0.0

    def add(self, values: Any) -> None:
        has_value = ~np.isnan(values)
        away = np.where(has_value, values - self._mean, 0)
        self.count = self.count + has_value
        self._mean = self._mean + away / np.maximum(self.count, 1)
        self._squares = self._squares + np.where(has_value, away * (values - self._mean), 0)

    @property
    def mean(self) -> Floats:
        return np.where(self.count > 0, self._mean, np.nan)

    @property
    def variance(self) -> Floats:
        """The variance of a sample, so NaN for one value."""
        return ratio(self._squares, self.count - 1)

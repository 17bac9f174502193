"""The three-level food chain of Otto, Rall and Brose (2007), on the bioenergetic rule."""

from __future__ import annotations  # or `help` spells out each type at length

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lattice.analysis.sites import described, ratio
from lattice.engine.workers import Workers, thread_count
from lattice.errors import LatticeError
from lattice.theory.chain_fates import OUTCOMES, PERSISTS, Chains, follow_to_fate
from lattice.theory.site import Site
from models.state import Floats

SPECIES = ("basal", "intermediate", "top")
_MOST_CHAINS = 1024**2
_WATCHED = 4000  # samples of a settled chain
# For how long a chain is watched, in units of its slowest species' own time.
_SERIES_TIME, _EXTREMES_TIME = 100, 200


class FoodChain:
    """Which body-mass ratios let a food chain of three species persist (Otto et al. 2007).

    This is the bioenergetic model for a basal, an intermediate and a top species, with a type II
    functional response (Hill exponent h = 1) and no interference. Biomass is in the unit of
    `capacity`, and the unit of time is 1 over the basal species' growth rate.

    Args:
        a: sets the metabolic rate x of a consumer of mass M, as x = a (M / M_basal)^−¼.
        y: a consumer's maximum rate of consumption, as a multiple of x.
        a_r: the allometric constant of growth. Give it with `a_x` and `a_y`, in place of `a`
            and `y`.
        a_x: that of metabolism, for a = a_x / a_r.
        a_y: that of maximum consumption, for y = a_y / a_x.
        efficiency: the share e of eaten biomass that is assimilated, on both links.
        half_saturation: the biomass of food B0 at which a consumer feeds at half its maximum.
        capacity: the basal species' carrying capacity K.
        threshold: the biomass below which a species is extinct.
        start: the three biomasses at time 0, from basal to top.

    Examples:
        Consumers that are far lighter or far heavier than their food break the chain:

        >>> outcome = lattice.FoodChain().extremes([0.01, 1, 10_000]).outcome
        >>> [outcome.flag_meanings.split()[code] for code in outcome.values]
        ['top_dies', 'all_persist', 'intermediate_dies']
    """

    def __init__(
        self,
        *,
        a: float = 0.2227,
        y: float = 8.0,
        a_r: float | None = None,
        a_x: float | None = None,
        a_y: float | None = None,
        efficiency: float = 0.85,
        half_saturation: float = 0.5,
        capacity: float = 1.0,
        threshold: float = 1e-30,
        start: Sequence[float] = (0.5, 0.3, 0.2),
    ) -> None:
        if (a_r, a_x, a_y) != (None, None, None):
            if not (a_r and a_x and a_y):
                raise LatticeError("Give all of a_r, a_x and a_y, above 0, or none of them.")
            a, y = a_x / a_r, a_y / a_x
        self._settings = {
            "a": a,
            "y": y,
            "efficiency": efficiency,
            "capacity": capacity,
            "half_saturation": half_saturation,
            "threshold": threshold,
        }
        model = {
            "rule": "bioenergetic",
            "a_invertebrate": a,
            "y_invertebrate": y,
            "half_saturation": half_saturation,
            "e_herbivore": efficiency,
            "e_carnivore": efficiency,
            "extinction_threshold": threshold,
            "atol": 0.0,  # every error is then relative, which is as good as integrating logarithms
            "rtol": 1e-7,
        }
        keys = {"web": {"links": [SPECIES[:2], SPECIES[1:]]}, "model": model}
        self._site = Site(keys, {"capacity": capacity})
        self._start = self._site.amounts(start)
        if not ((self._start > 0) & (self._start < 1e100)).all() or capacity <= 0:
            raise LatticeError(f"The start {list(start)} and the capacity must be above 0.")

    def series(
        self, lower: float, upper: float | None = None, duration: float | None = None
    ) -> xr.Dataset:
        """Biomass, top-down pressure and energy gain in time, for one chain.

        Args:
            lower: the intermediate species' body mass over the basal one's.
            upper: the top species' mass over the intermediate one's; by default `lower`.
            duration: how long to follow the chain. By default it is 100 times the slowest species'
                own time, which is 1 over its rate of metabolism or, if basal, of growth.

        Returns:
            `biomass`, `pressure` and `energy_gain`, by `time` (4001 even times) and `species`
            ("basal", "intermediate" and "top"). Pressure is the flux that reaches a species'
            consumer, and gain the flux from its food, both per unit of its own biomass and time.

        Examples:
            >>> found = lattice.FoodChain().series(10, duration=50)
            >>> found.biomass.sel(species="top").values[[0, -1]].round(2)  # at the start and end
            array([0.2, 0.1])
        """
        upper = lower if upper is None else upper
        pace = _pace([lower], [upper])
        if duration is None:
            duration = _SERIES_TIME / self._slowest(pace)[0]
        if not 0 < duration < np.inf:
            raise LatticeError(f"duration = {duration}: it must be above 0.")
        times = np.linspace(0, duration, _WATCHED + 1)
        with Workers(1) as workers:
            chains = Chains(self._site, pace, self._start, workers)
            path = _watch(chains, watched=np.array([0]), spans=np.array([times[1]]))
        variables = self._terms(path, pace, ("time", "species"), lambda values: values[..., 0])
        settings = self._settings | {"lower_ratio": lower, "upper_ratio": upper}
        time = described("time", times, "time in units of the basal species' growth time")
        return xr.Dataset(variables, {"time": time, "species": list(SPECIES)}, settings)

    def extremes(self, ratios: ArrayLike) -> xr.Dataset:
        """The fate of the chain and the range of its cycles, against one body-mass ratio.

        Args:
            ratios: a consumer's mass over that of its food. Each is taken for both links.

        Returns:
            `outcome` and `end` by `ratio`, as in `persistence`. By `species` and `ratio`, the
            `minimum` and `maximum` biomass once the chain has settled, and the means of `biomass`,
            `pressure` and `energy_gain` (see `series`). These are NaN unless all three persist.
        """
        ratios = np.atleast_1d(np.asarray(ratios, float))
        pace = _pace(ratios, ratios)
        with Workers(thread_count(None)) as workers:
            chains = Chains(self._site, pace, self._start, workers)
            outcome, time = follow_to_fate(chains, self._slowest(pace))
            lasting = np.flatnonzero(outcome == PERSISTS)
            path = _watch(chains, lasting, _EXTREMES_TIME / _WATCHED / self._slowest(pace)[lasting])
        path[..., outcome != PERSISTS] = np.nan
        variables = self._terms(
            path, pace, ("species", "ratio"), lambda values: values.mean(axis=0)
        )
        variables["minimum"] = described(("species", "ratio"), path.min(axis=0), "least biomass")
        variables["maximum"] = described(("species", "ratio"), path.max(axis=0), "greatest biomass")
        coordinates = {
            "ratio": described("ratio", ratios, "both mass ratios"),
            "species": list(SPECIES),
        }
        return xr.Dataset(variables | _fates("ratio", outcome, time), coordinates, self._settings)

    def persistence(self, lower: ArrayLike, upper: ArrayLike | None = None) -> xr.Dataset:
        """Who dies first, and when, for each pair of a `lower` and an `upper` mass ratio.

        Args:
            lower: values of the intermediate species' body mass over the basal one's.
            upper: values of the top species' mass over the intermediate one's; by default `lower`.

        Returns:
            `outcome` and `end`, by `upper_ratio` and `lower_ratio`. The outcome is 0 if all
            persist; 1, 2 or 3 if the basal, intermediate or top species dies first; and 4 if that
            is undecided. `end` is the time of that death, or until which the chain was followed.

        Examples:
            >>> lattice.FoodChain().persistence(lower=[0.01, 1], upper=1).outcome.values.tolist()
            [[3, 0]]
        """
        lower = np.atleast_1d(np.asarray(lower, float))
        upper = lower if upper is None else np.atleast_1d(np.asarray(upper, float))
        if lower.size * upper.size > _MOST_CHAINS:
            raise LatticeError(f"That is over the limit of {_MOST_CHAINS:,} chains.")
        pace = _pace(*(grid.ravel() for grid in np.meshgrid(lower, upper)))
        with Workers(thread_count(None)) as workers:
            chains = Chains(self._site, pace, self._start, workers)
            fates = follow_to_fate(chains, self._slowest(pace))
        outcome, time = (values.reshape(len(upper), len(lower)) for values in fates)
        coordinates = {
            "upper_ratio": described("upper_ratio", upper, "mass of top over intermediate"),
            "lower_ratio": described("lower_ratio", lower, "mass of intermediate over basal"),
        }
        return xr.Dataset(_fates(tuple(coordinates), outcome, time), coordinates, self._settings)

    def _slowest(self, pace: Floats) -> Floats:
        """Each chain's smallest rate: a consumer's metabolism, or the basal growth of 1."""
        return np.minimum(self._settings["a"] * pace[1:].min(axis=0), 1)

    def _terms(self, path: Floats, pace: Floats, dimensions: Any, reduce: Any) -> dict[str, Any]:
        """Biomass, pressure and energy gain along a `path`, which is (time, species, chain).

        `reduce` takes each from that shape to `dimensions`.
        """
        zone = self._site.zone
        columns = np.moveaxis(path, 1, 0).reshape(len(SPECIES), -1)
        flux = zone.model.fluxes(zone.context, self._site.habitat.part(slice(1)), columns)
        flux = np.moveaxis(flux.reshape(2, len(path), -1), 0, 1) * pace[1:]
        nothing = np.zeros_like(flux[:, :1])
        lost, gained = np.hstack([flux, nothing]), np.hstack([nothing, flux])
        return {
            "biomass": described(dimensions, reduce(path), "biomass"),
            "pressure": described(dimensions, reduce(ratio(lost, path)), "top-down pressure P"),
            "energy_gain": described(dimensions, reduce(ratio(gained, path)), "energy gain E"),
        }


def _pace(lower: ArrayLike, upper: ArrayLike) -> Floats:
    """(M / M_basal)^−¼ as (species, chain)."""
    ratios = np.array([lower, upper], float)
    if ratios.ndim != 2 or not ratios.size or not ((ratios >= 1e-12) & (ratios <= 1e16)).all():
        raise LatticeError("Mass ratios must be numbers from 1e-12 to 1e16.")
    return np.vstack([np.ones(ratios.shape[1]), np.cumprod(ratios, axis=0) ** -0.25])


def _watch(chains: Chains, watched: Any, spans: Floats) -> Floats:
    """All biomasses as (time, species, chain), while the `watched` chains go on by their spans."""
    path = [chains.biomass.copy()]
    for _ in range(_WATCHED):
        chains.advance(watched, spans)
        path.append(chains.biomass.copy())
    return np.array(path)


def _fates(dimensions: Any, outcome: Any, time: Floats) -> dict[str, xr.Variable]:
    meanings = " ".join(name.replace(" ", "_") for name in OUTCOMES)
    flags = {"flag_values": np.arange(len(OUTCOMES), dtype=np.int8), "flag_meanings": meanings}
    return {
        "outcome": xr.Variable(dimensions, outcome, {"long_name": "who dies first"} | flags),
        "end": described(
            dimensions, time, "time of that death, or until which the chain was followed"
        ),
    }

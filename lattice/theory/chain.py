"""The three-level food chain of Otto, Rall and Brose (2007), on the bioenergetic rule."""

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


class FoodChain:
    """A basal, an intermediate and a top species, with h = 1 and no interference.

    Args:
        a, y: metabolism x = a (M / M_basal)^−¼, and the maximum consumption in units of x.
        a_r, a_x, a_y: or all three allometric constants, for a = a_x / a_r and y = a_y / a_x.
        efficiency: e on both links.
        half_saturation, capacity: B0 and K.
        threshold: the biomass below which a species is extinct.
        start: the three biomasses.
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
        self._settings = {"a": a, "y": y, "efficiency": efficiency, "capacity": capacity}
        self._settings |= {"half_saturation": half_saturation, "threshold": threshold}
        model = {"a_invertebrate": a, "y_invertebrate": y, "half_saturation": half_saturation}
        model |= {"e_herbivore": efficiency, "e_carnivore": efficiency}
        # With atol = 0 every error is relative, which is as good as integrating logarithms.
        model |= {"extinction_threshold": threshold, "atol": 0.0, "rtol": 1e-7}
        keys = {
            "web": {"links": [SPECIES[:2], SPECIES[1:]]},
            "model": {"rule": "bioenergetic"} | model,
        }
        self._site = Site(keys, {"capacity": capacity})
        self._start = self._site.amounts(start)
        if not ((self._start > 0) & (self._start < 1e100)).all() or capacity <= 0:
            raise LatticeError(f"The start {list(start)} and the capacity must be above 0.")

    def series(
        self, lower: float, upper: float | None = None, duration: float | None = None
    ) -> xr.Dataset:
        """Biomass, top-down pressure and energy gain in time.

        `lower` is M_intermediate / M_basal. `upper`, by default the same, is M_top over that of the
        intermediate. The default `duration` is 100 times the slowest species' own time.
        """
        upper = lower if upper is None else upper
        pace = _pace([lower], [upper])
        duration = 100 / self._slowest(pace)[0] if duration is None else duration
        if not 0 < duration < np.inf:
            raise LatticeError(f"duration = {duration}: it must be above 0.")
        times = np.linspace(0, duration, _WATCHED + 1)
        with Workers(1) as workers:
            path = _watch(Chains(self._site, pace, self._start, workers), np.arange(1), times[1:2])
        variables = self._terms(path, pace, ("time", "species"), lambda values: values[..., 0])
        settings = self._settings | {"lower_ratio": lower, "upper_ratio": upper}
        time = described("time", times, "time in units of the basal species' growth time")
        return xr.Dataset(variables, {"time": time, "species": list(SPECIES)}, settings)

    def extremes(self, ratios: ArrayLike) -> xr.Dataset:
        """For each R, taken as both ratios: the fate, and for a chain that persists the least and
        greatest biomass, and the mean biomass, pressure and energy gain."""
        ratios = np.atleast_1d(np.asarray(ratios, float))
        pace = _pace(ratios, ratios)
        with Workers(thread_count(None)) as workers:
            chains = Chains(self._site, pace, self._start, workers)
            outcome, time = follow_to_fate(chains, self._slowest(pace))
            lasting = np.flatnonzero(outcome == PERSISTS)
            path = _watch(chains, lasting, 200 / _WATCHED / self._slowest(pace)[lasting])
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
        """Who dies first, and when, for each pair of a `lower` and an `upper` mass ratio."""
        lower = np.atleast_1d(np.asarray(lower, float))
        upper = lower if upper is None else np.atleast_1d(np.asarray(upper, float))
        if lower.size * upper.size > _MOST_CHAINS:
            raise LatticeError(f"That is over the limit of {_MOST_CHAINS:,} chains.")
        pace = _pace(*(grid.ravel() for grid in np.meshgrid(lower, upper)))
        with Workers(thread_count(None)) as workers:
            found = follow_to_fate(
                Chains(self._site, pace, self._start, workers), self._slowest(pace)
            )
        outcome, time = (values.reshape(len(upper), len(lower)) for values in found)
        coordinates = {
            "upper_ratio": described("upper_ratio", upper, "mass of top over intermediate"),
            "lower_ratio": described("lower_ratio", lower, "mass of intermediate over basal"),
        }
        return xr.Dataset(_fates(tuple(coordinates), outcome, time), coordinates, self._settings)

    def _slowest(self, pace: Floats) -> Floats:
        return np.minimum(self._settings["a"] * pace[1:].min(axis=0), 1)

    def _terms(self, path: Floats, pace: Floats, dimensions: Any, reduce: Any) -> dict[str, Any]:
        """`path` is (time, species, chain)."""
        zone, columns = self._site.zone, np.moveaxis(path, 1, 0).reshape(3, -1)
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

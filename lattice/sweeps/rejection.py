"""Which samples lie near enough to some observations, and whether that gives honest intervals."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lattice.analysis.sites import ratio
from models.state import Floats

QUANTILES = [0.05, 0.25, 0.5, 0.75, 0.95]
#: The 5% and 95% quantiles of fewer would lie beyond the least and the greatest.
FEWEST = 19
_TOLD_APART = 0.99  # how sure the observations must be that a sample is worse than the best
_FEWEST_TRIALS, _MOST_TRIALS = 50, 200  # of the coverage
_MISFIT_CHANCE = 0.001  # that a model which is right would fit so badly
_MOST_TERMS = 1e8  # residuals in all the trials together


@dataclass(frozen=True)
class Rejection:
    """Approximate Bayesian computation over runs that are already done."""

    simulated: Floats  #: (sample, replicate, observation). A failed run is NaN
    errors: Floats | None  #: each observation's standard error. Without them, logs are compared
    series: NDArray[np.intp]  #: of each observation: its species' values of one kind
    relative: list[int]  #: the series whose scale is unknown
    keys: Floats  #: (sample, parameter)
    share: float  #: of the samples, which is accepted whatever the errors

    def scaled(self, observed: Floats) -> Floats:
        """The simulated values, with each relative series brought to the observed one's sum."""
        values = self.simulated.copy() if self.relative else self.simulated
        for series in self.relative:
            members = self.series == series
            sums = values[..., members].sum(axis=-1, keepdims=True)
            values[..., members] *= ratio(observed[members].sum(), sums, 0.0)
        return values

    def squares(self, observed: Floats) -> Floats:
        """Each run's sum of squared residuals, and infinity for one that lacks a value."""
        values = self.scaled(observed)
        if self.errors is None:
            floor = self._floors(observed)
            residuals = np.log((values + floor) / (observed + floor))
        else:
            residuals = (values - observed) / self.errors
        return np.nan_to_num(
            np.einsum("...i,...i", residuals, residuals), nan=np.inf, posinf=np.inf
        )

    def accepted(self, squares: Floats) -> NDArray[np.intp]:
        """The samples to keep, best first, from each one's least `squares`.

        They are the nearest `share`, and any further ones that noise in the observations could have
        put behind the best.
        """
        order = np.argsort(squares, kind="stable")[: np.isfinite(squares).sum()]
        nearest = min(max(math.ceil(self.share * len(order)), FEWEST), len(order))
        best = squares[order[0]]
        limit = max(squares[order[nearest - 1]], best + self._reach * self.variance(best))
        return order[squares[order] <= limit]

    def variance(self, best: float) -> float:
        """A residual's variance, from the best fit's squares. It is never below the errors'."""
        estimate = best / self.freedom if self.freedom > 0 else 0.0
        return estimate if self.errors is None else max(estimate, 1.0)

    def is_misfit(self, best: float) -> bool:
        """Whether the best fit's squares are more than the errors could give by chance."""
        from scipy.stats import chi2

        if self.errors is None:
            return False
        return bool(chi2.sf(best, max(self.freedom, 1)) < _MISFIT_CHANCE)

    def quantiles(self, accepted: NDArray[np.intp]) -> Floats:
        """The accepted keys as (parameter, quantile). Weibull's places suit few samples too."""
        return np.quantile(self.keys[accepted], QUANTILES, axis=0, method="weibull").T

    def coverage(self, observed: Floats, best: float) -> Floats:
        """How often each parameter's 90% interval holds the truth, when a run with noise like the
        survey's is taken for the observations, and its own sample is left out."""
        sound = np.flatnonzero(np.isfinite(self.simulated[:, 0]).all(axis=-1))
        if len(sound) < 2:
            return np.full(self.keys.shape[1], np.nan)
        random = np.random.default_rng(0)
        noise = math.sqrt(self.variance(best))
        trials = int(np.clip(_MOST_TERMS / self.simulated.size, _FEWEST_TRIALS, _MOST_TRIALS))
        runs = self.scaled(observed)[:, 0]
        floors = self._floors(observed)
        held = []
        for sample in random.permutation(sound)[:trials]:
            draws = noise * random.standard_normal(len(observed))
            if self.errors is None:
                pretended = (runs[sample] + floors) * np.exp(draws) - floors
            else:
                pretended = runs[sample] + draws * self.errors
            squares = self.squares(pretended.clip(0)).min(axis=1)
            squares[sample] = np.inf
            low, *_, high = self.quantiles(self.accepted(squares)).T
            held.append((low <= self.keys[sample]) & (self.keys[sample] <= high))
        return np.mean(held, axis=0)

    @property
    def freedom(self) -> int:
        """The observations that are left over when the parameters and the scales are fitted."""
        return len(self.series) - self.keys.shape[1] - len(self.relative)

    @cached_property
    def _reach(self) -> float:
        """How far the truth's squares may lie above the best, in variances of a residual."""
        from scipy.stats import chi2, f

        count = self.keys.shape[1]
        if self.errors is None and self.freedom > 0:
            return float(count * f.ppf(_TOLD_APART, count, self.freedom))
        return float(chi2.ppf(_TOLD_APART, count))

    def _floors(self, observed: Floats) -> Floats:
        """What is added before logs are taken: half of each series' least value above 0.

        For a series of nothing but zeros, it is a tenth of what the runs have on average.
        """
        floors = np.zeros(len(observed))
        for series in np.unique(self.series):
            members = self.series == series
            seen = observed[members & (observed > 0)]
            if len(seen):
                floors[members] = seen.min() / 2
            else:
                floors[members] = np.nanmean(self.simulated[..., members]) / 10
        return np.where(floors > 0, floors, 1.0)

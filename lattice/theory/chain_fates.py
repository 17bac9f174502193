"""Many food chains at once, each at its own pace, followed until their fate is clear."""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from lattice.engine.workers import Workers
from lattice.errors import LatticeError
from lattice.theory.site import Site
from models.errors import SiteFailure
from models.habitat import plain_habitat
from models.ode.integrators import Integrator
from models.ode.pack_kernels import SPAN, TRIES
from models.state import Floats, as_site_rows, block_count, populations_from

OUTCOMES = ("all persist", "basal dies", "intermediate dies", "top dies", "undecided")
PERSISTS, UNDECIDED = 0, 4

# Times are in units of the slowest species' own. Each window is as long as all before it.
_FIRST_WINDOW, _LAST_WINDOW = 100, 25_600
_SAMPLES = 256  # in a window
_TRIES_IN_A_SAMPLE = 500
_MOST_TRIES = 500_000


class Chains:
    """A chain for each column of `pace`, the factors of the three species' rates."""

    def __init__(self, site: Site, pace: Floats, start: Floats, workers: Workers) -> None:
        self._workers, self.count = workers, pace.shape[1]
        self._habitat = plain_habitat(3, np.full(self.count, site.habitat.capacity[0, 0]))
        self._rule = cast(Integrator, site.zone.model.bind(site.zone.context, self._habitat))
        self._state = populations_from(as_site_rows(pace, self.count))
        self._pace, equations = as_site_rows(pace, self.count), self._rule.equations
        self._rule.equations = equations._replace(model=equations.model._replace(pace=self._pace))
        self.pace, self.memory = pace, np.zeros((len(self._rule.memory), self.count))
        self.biomass = np.repeat(start[:, None], self.count, axis=1)

    def advance(self, chains: NDArray[np.intp], spans: Floats) -> None:
        """Integrate some chains, side by side in the lanes, each for its own span."""
        count, state, rule = len(chains), self._state, self._rule
        self.memory[SPAN, chains], rule.memory[SPAN] = spans, 0
        tables = [
            (self.biomass, state.abundance),
            (self.memory, rule.memory),
            (self.pace, self._pace),
        ]
        for own, packed in tables:
            packed[:, :count] = own[:, chains]
        try:
            self._workers.share(
                "chains",
                block_count(count),
                lambda b: rule.advance(state, self._habitat, range(1), b, False),
            )
        except SiteFailure as failure:
            lower, both = self.pace[1:, chains[failure.site]] ** -4
            raise LatticeError(
                f"The chain with mass ratios {lower:.3g} and {both / lower:.3g} cannot be "
                "integrated. Use milder rates."
            ) from None
        for own, packed in tables[:2]:
            own[:, chains] = packed[:, :count]


class Fates(NamedTuple):
    """For each chain."""

    outcome: NDArray[np.int8]  #: the place in `OUTCOMES`
    time: Floats  #: of the first extinction, or for how long the chain was followed


def follow_to_fate(chains: Chains, slowest: Floats) -> Fates:
    """`slowest` is each chain's smallest rate.

    A chain has settled when a window takes no species much past its range in those before. An
    extinction is timed by halving the span in which it happened.
    """
    outcome, time = np.full(chains.count, -1, np.int8), np.zeros(chains.count)
    end = _FIRST_WINDOW / slowest
    span = np.ones(chains.count)
    low, high = np.full((3, chains.count), np.inf), np.full((3, chains.count), -np.inf)
    lowest, highest = low.copy(), high.copy()  # of the earlier windows but the first
    while len(now := np.flatnonzero(outcome < 0)):
        before, tried = chains.biomass[:, now], chains.memory[TRIES, now]
        chains.advance(now, span[now])
        dead = chains.biomass[:, now] == 0
        died, sharp = dead.any(axis=0), span[now] < 1e-4 * time[now] + 1e-9
        again = died & ~sharp
        chains.biomass[:, now[again]] = before[:, again]
        time[now[~again]] += span[now[~again]]
        # Fast cycles under a slow species take many tries, and are then watched in shorter spans.
        shorter = again | (chains.memory[TRIES, now] - tried > _TRIES_IN_A_SAMPLE)
        span[now] = np.minimum(span[now] * np.where(shorter, 0.5, 1.2), end[now] / _SAMPLES)
        outcome[now[died & sharp]] = 1 + dead[:, died & sharp].argmax(axis=0)

        alive = now[~died]
        decades = np.log10(chains.biomass[:, alive])
        low[:, alive], high[:, alive] = (
            np.fmin(low[:, alive], decades),
            np.fmax(high[:, alive], decades),
        )
        over = alive[time[alive] >= end[alive]]
        margin = 0.02 + 0.1 * (high[:, over] - low[:, over])
        within = (low[:, over] > lowest[:, over] - margin) & (
            high[:, over] < highest[:, over] + margin
        )
        outcome[alive[chains.memory[TRIES, alive] > _MOST_TRIES]] = UNDECIDED
        outcome[over[end[over] * slowest[over] > _LAST_WINDOW * 0.75]] = UNDECIDED
        outcome[over[within.all(axis=0)]] = PERSISTS
        later = over[end[over] * slowest[over] > _FIRST_WINDOW * 1.5]
        lowest[:, later], highest[:, later] = (
            np.fmin(lowest, low)[:, later],
            np.fmax(highest, high)[:, later],
        )
        low[:, over], high[:, over] = np.inf, -np.inf
        end[over] *= 2
    return Fates(outcome, time)

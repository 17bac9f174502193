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
_BASAL_DIES = 1  # the other species' outcomes follow it
_RUNNING = -1

# Times are in units of the slowest species' own. Each window is as long as all before it.
_FIRST_WINDOW, _LAST_WINDOW = 100, 25_600
_SAMPLES = 256  # in a window
_TRIES_IN_A_SAMPLE = 500
_MOST_TRIES = 500_000
_SHRINK, _GROW = 0.5, 1.2  # factors from one span to the next
_TIMING_RTOL, _TIMING_ATOL = 1e-4, 1e-9  # of the time of an extinction
# How far a settled species may go past its earlier range: in decades, plus a share of its swing.
_MARGIN, _MARGIN_SHARE = 0.02, 0.1


class Chains:
    """A chain for each column of `pace`, the factors of the three species' rates."""

    def __init__(self, site: Site, pace: Floats, start: Floats, workers: Workers) -> None:
        self._workers = workers
        self.count = pace.shape[1]
        self._habitat = plain_habitat(3, np.full(self.count, site.habitat.capacity[0, 0]))
        self._rule = cast(Integrator, site.zone.model.bind(site.zone.context, self._habitat))
        self._state = populations_from(as_site_rows(pace, self.count))
        self._pace = as_site_rows(pace, self.count)
        equations = self._rule.equations
        self._rule.equations = equations._replace(model=equations.model._replace(pace=self._pace))
        self.pace = pace
        self.memory = np.zeros((len(self._rule.memory), self.count))
        self.biomass = np.repeat(start[:, None], self.count, axis=1)

    def advance(self, chains: NDArray[np.intp], spans: Floats) -> None:
        """Integrate some chains, side by side in the lanes, each for its own span."""
        state, rule = self._state, self._rule
        count = len(chains)
        self.memory[SPAN, chains] = spans
        rule.memory[SPAN] = 0  # so that the lanes without a chain stand still
        state.abundance[:, :count] = self.biomass[:, chains]
        rule.memory[:, :count] = self.memory[:, chains]
        self._pace[:, :count] = self.pace[:, chains]
        try:
            self._workers.share(
                "chains",
                block_count(count),
                lambda blocks: rule.advance(state, self._habitat, range(1), blocks, False),
            )
        except SiteFailure as failure:
            lower, both = self.pace[1:, chains[failure.site]] ** -4
            raise LatticeError(
                f"The chain with mass ratios {lower:.3g} and {both / lower:.3g} cannot be "
                "integrated. Use milder rates."
            ) from None
        self.biomass[:, chains] = state.abundance[:, :count]
        self.memory[:, chains] = rule.memory[:, :count]


class Fates(NamedTuple):
    """What became of each chain, and when."""

    outcome: NDArray[np.int8]  #: the place in `OUTCOMES`
    time: Floats  #: of the first extinction, or for how long the chain was followed


class _Swings:
    """The least and the greatest log10 of each biomass, as (species, chain)."""

    def __init__(self, count: int) -> None:
        self._low = np.full((3, count), np.inf)  # in the present window
        self._high = np.full((3, count), -np.inf)
        self._lowest = self._low.copy()  # in the earlier windows that were kept
        self._highest = self._high.copy()

    def add(self, chains: NDArray[np.intp], biomass: Floats) -> None:
        decades = np.log10(biomass)
        self._low[:, chains] = np.fmin(self._low[:, chains], decades)
        self._high[:, chains] = np.fmax(self._high[:, chains], decades)

    def have_settled(self, chains: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Whether the present window took no species much past its range in the earlier ones."""
        low, high = self._low[:, chains], self._high[:, chains]
        lowest, highest = self._lowest[:, chains], self._highest[:, chains]
        margin = _MARGIN + _MARGIN_SHARE * (high - low)
        return ((low > lowest - margin) & (high < highest + margin)).all(axis=0)

    def keep_window(self, chains: NDArray[np.intp]) -> None:
        """Count the present window among the earlier ones."""
        self._lowest[:, chains] = np.fmin(self._lowest[:, chains], self._low[:, chains])
        self._highest[:, chains] = np.fmax(self._highest[:, chains], self._high[:, chains])

    def begin_window(self, chains: NDArray[np.intp]) -> None:
        self._low[:, chains] = np.inf
        self._high[:, chains] = -np.inf


def follow_to_fate(chains: Chains, slowest: Floats) -> Fates:
    """Follow each chain until a species dies or all settle. `slowest` is its smallest rate.

    A chain has settled when a window takes no species much past its range in those before. An
    extinction is timed by halving the span in which it happened.
    """
    outcome = np.full(chains.count, _RUNNING, np.int8)
    time = np.zeros(chains.count)
    span = np.ones(chains.count)
    window_end = _FIRST_WINDOW / slowest
    swings = _Swings(chains.count)
    while len(running := np.flatnonzero(outcome == _RUNNING)):
        biomass_before = chains.biomass[:, running]
        tries_before = chains.memory[TRIES, running]
        chains.advance(running, span[running])

        dead = chains.biomass[:, running] == 0
        died = dead.any(axis=0)
        sharp = span[running] < _TIMING_RTOL * time[running] + _TIMING_ATOL
        timed, again = died & sharp, died & ~sharp
        outcome[running[timed]] = _BASAL_DIES + dead[:, timed].argmax(axis=0)
        chains.biomass[:, running[again]] = biomass_before[:, again]
        time[running[~again]] += span[running[~again]]

        # Fast cycles under a slow species take many tries, and are then watched in shorter spans.
        shorter = again | (chains.memory[TRIES, running] - tries_before > _TRIES_IN_A_SAMPLE)
        next_span = span[running] * np.where(shorter, _SHRINK, _GROW)
        span[running] = np.minimum(next_span, window_end[running] / _SAMPLES)

        alive = running[~died]
        swings.add(alive, chains.biomass[:, alive])
        outcome[alive[chains.memory[TRIES, alive] > _MOST_TRIES]] = UNDECIDED

        at_end = alive[time[alive] >= window_end[alive]]
        # The ends double, so these bounds lie halfway between two of them, clear of rounding.
        elapsed = window_end[at_end] * slowest[at_end]
        is_last, after_first = elapsed > _LAST_WINDOW * 0.75, elapsed > _FIRST_WINDOW * 1.5
        outcome[at_end[is_last]] = UNDECIDED
        outcome[at_end[swings.have_settled(at_end)]] = PERSISTS
        swings.keep_window(at_end[after_first])
        swings.begin_window(at_end)
        window_end[at_end] *= 2
    return Fates(outcome, time)

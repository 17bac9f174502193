"""The baseline: a step with biotic migration on a torus, as a skilled NumPy user would write it.

Sums over the web are matrix products, and no loop runs over sites. To stay in the cache, the rule
takes a few rows of the map at a time, and migration a species. Draws that must be 0 are left out.
"""

import networkx as nx
import numpy as np

WAYS = [(1, 0), (-1, 0), (1, 1), (-1, 1)]  # np.roll's shift and axis
SITES_AT_ONCE = 1024


class NumpyStep:
    """Takes `mean-field` steps, or `binomial` ones if it is given a random generator."""

    def __init__(
        self, web: nx.DiGraph, capacity: float, random: np.random.Generator | None = None
    ) -> None:
        self.feeds = nx.to_numpy_array(web, weight=None)
        self.eats = self.feeds.T.copy()
        self.basal = self.eats.sum(axis=1) == 0
        self.capacity, self.random = capacity, random
        self._handed = np.empty(0)

    def __call__(self, counts: np.ndarray) -> np.ndarray:
        """From and to (species, y, x). The result lasts until the next call."""
        before = counts.reshape(len(counts), -1)
        if self._handed.shape[1:] != before.shape:  # fresh memory would cost a fault for each page
            self._handed = np.empty((4, *before.shape))
        handed = self._handed
        for first in range(0, counts[0].size, SITES_AT_ONCE):
            sites = slice(first, first + SITES_AT_ONCE)
            self._rule(before[:, sites].copy(), *handed[:, :, sites])
        maps = handed.reshape(4, *counts.shape)
        for n, preference, mobility, room in zip(*maps, strict=True):
            if room.any():
                self._migrate(n, preference, mobility, room)
        return maps[0]

    def _rule(
        self,
        n: np.ndarray,
        after: np.ndarray,
        preference: np.ndarray,
        mobility: np.ndarray,
        room: np.ndarray,
    ) -> None:
        births, deaths = self._births_and_deaths(n)
        np.subtract(0.5, 0.5 * np.minimum(births / np.maximum(n, 1e-300), 1), out=mobility)
        n -= deaths
        n += births
        after[:], hunters = n, self.feeds @ n
        np.multiply(self.eats @ n - hunters, 1 / np.maximum(n.sum(axis=0), 1e-300), out=preference)
        np.maximum(self._capacity(n, hunters) - n, 0, out=room)

    def _capacity(self, n: np.ndarray, hunters: np.ndarray) -> np.ndarray:
        capacity = self.eats @ (n / np.maximum(hunters, 1))
        capacity[self.basal] = self.capacity
        return np.floor(capacity + 1e-9) if self.random else capacity

    def _births_and_deaths(self, n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        total, hunters = np.maximum(n.sum(axis=0), 1e-300), self.feeds @ n
        share, threat = n / total, hunters * (1 / total)
        safe, unshared = 1 - threat, 1 - share
        resources = self.eats @ (share * safe)
        resources[self.basal] = 1
        natural = np.clip(share * (self.eats @ (unshared * threat)) * safe, 0, 1)
        caught, alive = share * natural, 1 - natural
        caught[self.basal] = share[self.basal]
        catch = self.eats @ caught
        catch[self.basal] = 1
        growth = alive * catch * np.clip(unshared * resources * safe, 0, 1)
        pressure = self.feeds @ (share * alive / np.maximum(self.eats @ share, 1e-300))
        deaths = self._share_of(n, np.minimum(natural + caught * pressure, 1))
        free = np.maximum(self._capacity(n, hunters) - n + deaths, 0)
        return np.minimum(
            self._share_of(n * (free > 0) if self.random else n, growth), free
        ), deaths

    def _share_of(self, n: np.ndarray, chance: np.ndarray) -> np.ndarray:
        if not self.random:
            return n * chance
        found, some = np.zeros(n.size), np.flatnonzero(n * chance > 0)
        found[some] = self.random.binomial(n.take(some).astype(np.int64), chance.take(some))
        return found.reshape(n.shape)

    def _migrate(
        self, n: np.ndarray, preference: np.ndarray, mobility: np.ndarray, room: np.ndarray
    ) -> None:
        """Move one species, in place."""
        flows = np.empty((4, *n.shape))
        for flow, (shift, axis) in zip(flows, WAYS, strict=True):
            np.subtract(np.roll(preference, -shift, axis), preference, out=flow)
            flow *= flow > 1e-12
        urge = mobility / np.maximum(flows.sum(axis=0), 1e-300)
        if self.random:
            home, unspent = n.copy(), np.ones(n.shape)
            for flow, (shift, axis) in zip(flows, WAYS, strict=True):
                chance = flow * urge * np.roll(room > 0, -shift, axis)
                flow[:] = self._share_of(home, chance / unspent)
                home -= flow
                unspent -= chance
        else:
            flows *= urge * n
        for flow, way in zip(flows, WAYS, strict=True):
            flow[:] = np.roll(flow, *way)
        cut = np.minimum(room / np.maximum(flows.sum(axis=0), 1e-290), 1)
        dealt, before = self.random.random(n.shape) if self.random else 0, 0
        for flow, (shift, axis) in zip(flows, WAYS, strict=True):
            flow *= cut
            if self.random:
                dealt += flow
                after = np.floor(dealt)
                flow[:], before = after - before, after
            n += flow
            n -= np.roll(flow, -shift, axis)

"""The self-organized rule at one site."""

import math

import networkx as nx
import numpy as np

from tests.plain.binomial import binomial
from tests.plain.streams import split, stream_for, uniform


class Site:
    def __init__(
        self, web, capacity, environment=None, stress=0.1, safety=True, scheme="", surplus=0
    ):
        self.eats = nx.to_numpy_array(web, weight=None).T  # [consumer, resource]
        self.basal = self.eats.sum(axis=1) == 0
        self.capacity, self.scheme, self.surplus = capacity, scheme, surplus
        self.factors = np.ones((3, len(web)))  # of Bp, Dp and NDp
        self.safety = safety and scheme != "reference"
        self.suits = np.ones(len(web))
        for s, traits in enumerate(web.nodes.values()):
            if environment is not None and {"optimum", "tolerance"} <= set(traits):
                distance = (environment - traits["optimum"]) / traits["tolerance"]
                self.suits[s] = math.exp(-0.5 * distance**2)
        background = [value for _, value in web.nodes(data="background_death", default=0)]
        self.hardship = stress * (1 - self.suits) + background

    def probabilities(self, n, hunting=None):
        """Bp, Dp, NDp and CC. `hunting` are those who count as rivals for prey."""
        hunters = self.eats.T @ (n if hunting is None else hunting)
        rho, threat = n / (n.sum() or 1), hunters / (n.sum() or 1)
        resources = np.where(self.basal, 1, self.eats @ (rho * (1 - threat)))
        privation = self.eats @ ((1 - rho) * threat)
        safe = 1 - self.eats.T @ rho
        bp = (1 - rho) * resources * safe
        dp = np.where(self.basal, 1, rho * privation * safe)
        ndp = rho * privation * (safe if self.safety else 1)
        if self.scheme == "reference":
            cc = self.eats @ n // np.maximum(1, self.eats @ hunters)
        else:
            cc = self.eats @ (n / np.maximum(1, hunters))
        cc = np.where(self.basal, self.capacity, cc)
        if self.scheme != "mean-field":
            cc = np.floor(cc + 1e-9)
        return *np.clip(np.clip([bp, dp, ndp], 0, 1) * self.factors, 0, 1), cc

    def crowding(self, n, cc):
        return self.surplus * np.maximum(0, n - cc) / np.where(n > 0, n, 1)

    def rates(self, n):
        """g, d and CC."""
        bp, dp, ndp, cc = self.probabilities(n)
        rho = n / (n.sum() or 1)
        food = self.eats @ rho
        g = (1 - ndp) * np.where(self.basal, 1, self.eats @ (rho * dp)) * bp * self.suits
        d = ndp + self.hardship + self.crowding(n, cc)
        for c, s in np.argwhere(self.eats):
            if food[c]:
                d[s] += rho[c] * (1 - ndp[c]) * rho[s] / food[c] * dp[s]
        return g, np.minimum(d, 1), cc

    def outlook(self, n):
        """The biotic preference and the room."""
        rho = n / (n.sum() or 1)
        return self.eats @ rho - self.eats.T @ rho, np.maximum(self.probabilities(n)[3] - n, 0)

    def step(self, n, seed, step, site):
        """Births and deaths."""
        if self.scheme in ("individual", "reference"):
            turns = Turns(self, n, split(stream_for(seed, step, "turns"), site))
            getattr(turns, self.scheme)()
            return turns.n - turns.adults, n - turns.adults
        g, d, cc = self.rates(n)
        deaths, births = n * d, n * g
        if self.scheme == "binomial":
            for s in range(len(n)):
                deaths[s] = binomial(n[s], d[s], split(stream_for(seed, step, "deaths"), s), site)
                births[s] = binomial(n[s], g[s], split(stream_for(seed, step, "births"), s), site)
        births = np.minimum(births, np.maximum(0, cc - (n - deaths)))
        extinct = (births < deaths) & (n - deaths + births < 1e-9) & (self.scheme == "mean-field")
        return np.where(extinct, 0, births), np.where(extinct, n, deaths)


class Turns:
    """In a turn, draw 0 is for natural death, draws from 1 for actions, from 128 for the actor."""

    def __init__(self, site, n, stream):
        self.site, self.n, self.adults, self.stream = site, n.copy(), n.copy(), stream

    def draw(self, place):
        return uniform(self.stream, self.turn + place)

    def pick(self, weights, place):
        return np.searchsorted(np.cumsum(weights), self.draw(place) * weights.sum(), "right")

    def now(self):
        hunting = self.adults if self.site.scheme == "reference" else self.n
        bp, dp, ndp, cc = self.site.probabilities(self.n, hunting)
        return (
            bp * self.site.suits,
            dp,
            ndp + self.site.hardship + self.site.crowding(self.n, cc),
            cc,
        )

    def prey(self, s):
        return self.site.eats[s] * (self.adults - (np.arange(len(self.n)) == s))

    def kill(self, s):
        self.n[s] -= 1
        self.adults[s] -= 1

    def act(self, s, attempts, attacks):
        bp, _, ndp, cc = (values[s] for values in self.now())
        if self.draw(0) < ndp:
            self.kill(s)
        elif self.site.basal[s]:
            for attempt in range(attempts):
                self.n[s] += self.n[s] < cc and self.draw(1 + attempt) < bp
        else:
            for place in range(1, 1 + 3 * attacks, 3):
                if self.prey(s).any():
                    b = self.pick(self.prey(s), place)
                    if self.draw(place + 1) < self.now()[1][b]:
                        self.kill(b)
                        self.n[s] += self.n[s] < cc and self.draw(place + 2) < bp

    def individual(self):
        for number in range(int(self.n.sum())):
            self.turn = number * 129
            if self.adults.any():
                self.act(self.pick(self.adults, 128), attempts=1, attacks=1)

    def reference(self):
        taken, species = 0, len(self.n)
        while self.adults.any() and taken < 10 * math.log(self.adults.sum()):
            self.turn = taken * (129 + species)
            taken += 1
            for attempt in range(species + 1):
                s = int(self.draw(128 + attempt) * species)
                if self.adults[s]:
                    prey = self.prey(s).sum()
                    self.act(s, attempts=5, attacks=int(math.log(prey)) + 1 if prey else 0)
                    break

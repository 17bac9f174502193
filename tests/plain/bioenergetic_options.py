"""The bioenergetic model with any of its options at one site, link by link."""

import math

import numpy as np
from scipy.integrate import solve_ivp

E, K, T0 = math.e, 8.617333262e-5, 293.15
#: Each law's constant and its exponents: the species' own, or the consumer's and the resource's.
LAWS = {
    "binzer": {
        "growth": (E**-15.68, -0.25),
        "metabolism": (E**-16.54, -0.31),
        "producer_metabolism": (E**-16.54, -0.31),
        "attack": (E**-13.1, -0.8, 0.25),
        "grazing": (E**-13.1, -0.8, 0.25),
        "handling": (E**9.66, 0.47, -0.45),
    },
    "schneider": {
        "growth": (1, -0.25),
        "metabolism": (0.314, -0.25),
        "producer_metabolism": (0.141, -0.25),
        "attack": (50, 0.47, 0.15),
        "grazing": (20, 0.47, 0),
        "handling": (0.4, -0.48, -0.66),
    },
}
NAMES = ["scaled", "binzer", "schneider"]
DEFAULTS = {
    "hill": (1, 1.2, 1.5),
    "interference": (0, 0.8, 0.8),
    "productivity": ("species", "species", "nutrients"),
    "e_herbivore": (0.45, 0.545, 0.545),
    "e_carnivore": (0.85, 0.906, 0.906),
    "functional_response": ("bioenergetic", "classical", "classical"),
    "capacity_exponent": (0, 0.28, 0),
    "split_effort": (True, False, True),
    "optimal_ratio": (None, 100, 100),
    "ricker_width": (None, 0, 2),
    "time_unit": (1, E**15.68, 1),
}
ENERGIES = {
    "growth": (0, 0.84, 0),
    "metabolism": (0, 0.69, 0.69),
    "attack": (0, 0.38, 0.38),
    "grazing": (None, None, 0),
    "handling": (0, -0.26, -0.26),
    "capacity": (0, -0.71, 0),
    "interference": (0, 0.65, 0.65),
}


class Site:
    """A state is the species and then the pools. Each species has a `body_mass`."""

    def __init__(self, web, keys, capacity, celsius, interactions=(), factors=None, supply=()):
        self.web, self.capacity, self.celsius, self.supply = web, capacity, celsius, supply
        self.allometry, self.interactions = keys.get("allometry", "scaled"), interactions
        column = NAMES.index(self.allometry)
        self.keys = {k: v[column] for k, v in DEFAULTS.items()} | keys | keys.get("constants", {})
        self.energies = {k: v[column] for k, v in ENERGIES.items()} | keys["activation_energy"]
        self.factors = {"birth": 1, "predation": 1, "natural_death": 1} | (factors or {})
        self.producers = [name for name in web if not web.pred[name]]
        self.mass, self.pools = dict(web.nodes(data="body_mass")), keys.get("nutrients", {})

    def warmth(self, rate):
        if self.celsius is None:
            return 1
        if self.energies[rate] is None:
            return self.warmth("attack")
        energy, t = self.energies[rate], self.celsius + 273.15
        rising = math.exp(energy * (t - T0) / (K * t * T0))
        if (peak := self.keys.get("thermal_peak", {}).get(rate)) is None:
            return rising
        fall = self.keys.get("deactivation_energy", 1.15)

        def d(t):
            return 1 + energy / (fall - energy) * math.exp(fall / K * (1 / (peak + 273.15) - 1 / t))

        return rising * d(T0) / d(t)

    def law(self, name, *species):
        constant, *exponents = LAWS[self.allometry][name]
        powers = (self.mass[s] ** exponent for s, exponent in zip(species, exponents, strict=True))
        return constant * math.prod(powers)

    def growth_and_metabolism(self, i):
        """r and x at 20 °C."""
        own, is_producer = self.web.nodes[i], i in self.producers
        if self.allometry == "scaled":
            r = (self.mass[i] / min(self.mass[p] for p in self.producers or self.web)) ** -0.25
            a = self.keys.get("a_producer", 0.138 if self.pools else 0) if is_producer else 0.314
            x = a * r
        else:
            r = self.law("growth", i) * self.keys["time_unit"]
            x = self.law("producer_" * is_producer + "metabolism", i) * self.keys["time_unit"]
        return own.get("growth_rate", r), own.get("metabolic_rate", x) if x else 0

    def pressure(self, kind, i, b):
        return sum(s * b[source] for k, source, to, s in self.interactions if (k, to) == (kind, i))

    def link(self, i, j):
        """e, ω, a and ht at 20 °C, and whether the last two are defined through x."""
        keys, own = self.keys, self.web.edges[j, i]
        e = own.get("efficiency", keys["e_herbivore" if j in self.producers else "e_carnivore"])
        omega = own.get("preference", 1 / len(self.web.pred[i]) if keys["split_effort"] else 1)
        allometric = keys.get("classical_rates") == "allometric"
        if self.allometry == "scaled":
            ht = e / (self.growth_and_metabolism(i)[1] * 8) if allometric else 1 / 8
            ht = own.get("handling_time", ht)
            return e, omega, own.get("attack_rate", 1 / (0.5 * ht)), ht, allometric
        z = self.mass[i] / (keys["optimal_ratio"] * self.mass[j])
        match = (z * math.exp(1 - z)) ** keys["ricker_width"]
        a = omega * match * self.law("grazing" if j in self.producers else "attack", i, j)
        a, ht = a / self.mass[i], self.law("handling", i, j) * self.mass[i]
        a, ht = a * keys["time_unit"], ht / keys["time_unit"]
        return e, omega, own.get("attack_rate", a), own.get("handling_time", ht), False

    def flows(self, b):
        """{link: (what the consumer gains, what the resource loses)}."""
        found, h, burning = {}, self.keys["hill"], self.warmth("metabolism")
        for i in set(self.web) - set(self.producers):
            links = {j: self.link(i, j) for j in self.web.pred[i]}
            c = self.web.nodes[i].get("interference", self.keys["interference"])
            crowd = c * self.warmth("interference") * b[i] + self.pressure("interference", i, b)
            reach = {
                j: self.warmth("grazing" if j in self.producers else "attack")
                / (1 + self.pressure("refuge", j, b))
                * b[j] ** h
                for j in links
            }
            for j, (e, omega, a, _, through_x) in links.items():
                if self.keys["functional_response"] == "bioenergetic":
                    food = self.warmth("handling") * sum(links[k][1] * reach[k] for k in links)
                    x = self.growth_and_metabolism(i)[1] * burning
                    gain = x * 8 * b[i] * omega * reach[j] / (0.5**h + crowd * 0.5**h + food)
                else:
                    busy = sum(links[k][3] * links[k][2] * reach[k] for k in links)
                    gain = e * b[i] * a * reach[j] / (1 + crowd + self.warmth("handling") * busy)
                    gain *= burning if through_x else 1
                gain *= self.factors["predation"]
                found[j, i] = gain, gain / e
        return found

    def of_pool(self, pool, key, i, default):
        given = self.pools[pool].get(key, default)
        return given.get(i, default) if isinstance(given, dict) else given

    def limitation(self, i, b, levels):
        """G."""
        if self.pools:
            halves = {n: self.of_pool(n, "half_saturation", i, 0.15) for n in self.pools}
            return min(levels[n] / (halves[n] + levels[n]) for n in self.pools)
        k = self.capacity * self.mass[i] ** self.keys["capacity_exponent"] * self.warmth("capacity")
        k /= len(self.producers) if self.keys["productivity"] == "system" else 1
        rivals = self.producers if self.keys["productivity"] == "competitive" else [i]
        return 1 - sum(b[p] for p in rivals) / k

    def slopes_and_gains(self, state):
        b = dict(zip(self.web, np.maximum(state, 0), strict=False))
        levels = dict(zip(self.pools, state[len(b) :], strict=True))
        pools = {
            n: own.get("turnover", 0.25) * (supply - levels[n])
            for (n, own), supply in zip(self.pools.items(), self.supply, strict=True)
        }
        flows, slopes, gains = self.flows(b), [], []
        for i, own in self.web.nodes(data=True):
            u = 1
            if self.celsius is not None and {"optimum", "tolerance"} <= set(own):
                u = math.exp(-0.5 * ((self.celsius - own["optimum"]) / own["tolerance"]) ** 2)
            r, x = self.growth_and_metabolism(i)
            x *= self.warmth("metabolism") * self.factors["natural_death"]
            if i in self.producers:
                r *= self.warmth("growth") * (1 + self.pressure("facilitation", i, b))
                gain = r * u * self.factors["birth"] * self.limitation(i, b, levels) * b[i]
                for n in pools:
                    pools[n] -= self.of_pool(n, "content", i, 1 / len(pools)) * gain
                if (net := gain - x * b[i]) > 0:
                    gain = x * b[i] + net * max(0, 1 - self.pressure("competition", i, b))
            else:
                gain = u * self.factors["birth"] * sum(flows[j, i][0] for j in self.web.pred[i])
            loss = (x + 0.1 * (1 - u) + own.get("background_death", 0)) * b[i]
            slopes.append(gain - loss - sum(flows[i, eater][1] for eater in self.web.succ[i]))
            gains.append(max(gain, 0))
        return np.array([*slopes, *pools.values()]), np.array(gains)

    def follow(self, start, time):
        """The state after a time, and the integral of the gains."""

        def both(_, values):
            return np.concatenate(self.slopes_and_gains(values[: len(start)]))

        first = [*start, *[0] * len(self.web)]
        end = solve_ivp(both, (0, time), first, "LSODA", rtol=1e-10, atol=1e-14).y[:, -1]
        return np.split(end, [len(start)])

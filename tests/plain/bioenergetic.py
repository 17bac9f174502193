"""The bioenergetic model at one site, link by link."""

import math

import numpy as np
from scipy.integrate import solve_ivp

from tests.plain.binomial import binomial
from tests.plain.streams import split, uniform

DEFAULTS = {
    "functional_response": "bioenergetic",
    "classical_rates": "constant",
    "hill": 1,
    "interference": 0,
    "half_saturation": 0.5,
    "e_herbivore": 0.45,
    "e_carnivore": 0.85,
    "productivity": "species",
    "competition": 1,
    "activation_energy": {},
    "stress": 0.1,
}


class Site:
    def __init__(self, web, capacity=1, environment=None, factors=None, harvests=(), **keys):
        self.harvests = harvests  # each as (species, rate, quota)
        self.web, self.names, self.keys = web, list(web), DEFAULTS | keys
        self.capacity, self.environment = capacity, environment
        self.factors = {"birth": 1, "predation": 1, "natural_death": 1} | (factors or {})
        self.producers = [name for name in web if not web.pred[name]]
        masses = dict(web.nodes(data="body_mass", default=1))
        smallest = min(masses[name] for name in self.producers or web)
        self.pace = {name: (mass / smallest) ** -0.25 for name, mass in masses.items()}

    def warmth(self, what):
        energy = self.keys["activation_energy"].get(what, 0)
        kelvin = 273.15 + (20 if self.environment is None else self.environment)
        return math.exp(energy * (kelvin - 293.15) / (8.617333262e-5 * kelvin * 293.15))

    def consumer(self, name):
        """x, y, c and B0."""
        own, keys = self.web.nodes[name], self.keys
        a, y = (0.88, 4) if own.get("metabolic_type") == "vertebrate" else (0.314, 8)
        x = own.get("metabolic_rate", a * self.pace[name]) * self.warmth("metabolism")
        shared = [own.get(key, keys[key]) for key in ("interference", "half_saturation")]
        return x, own.get("max_consumption", y), *shared

    def flows(self, b):
        """{link: (what the consumer gains, what the resource loses)}."""
        found, keys, h = {}, self.keys, self.keys["hill"]
        for i in set(self.names) - set(self.producers):
            x, y, c, b0 = self.consumer(i)
            links = self.web.pred[i]
            usual = {
                j: keys["e_herbivore" if j in self.producers else "e_carnivore"] for j in links
            }
            e = {j: links[j].get("efficiency", usual[j]) for j in links}
            if keys["functional_response"] == "bioenergetic":
                w = {j: links[j].get("preference", 1 / len(links)) for j in links}
                below = b0**h + c * b[i] * b0**h + sum(w[k] * b[k] ** h for k in links)
                gains = {j: x * y * b[i] * w[j] * b[j] ** h / below for j in links}
            else:
                allometric = keys["classical_rates"] == "allometric"
                speed = self.warmth("metabolism") if allometric else 1
                ht = {j: e[j] * speed / (x * y) if allometric else 1 / y for j in links}
                ht = {j: links[j].get("handling_time", ht[j]) for j in links}
                a = {j: links[j].get("attack_rate", 1 / (b0 * ht[j])) for j in links}
                below = 1 + c * b[i] + sum(ht[k] * a[k] * b[k] ** h for k in links)
                gains = {j: e[j] * b[i] * speed * a[j] * b[j] ** h / below for j in links}
            for j in links:
                gain = gains[j] * self.factors["predation"]
                found[j, i] = (gain, gain / e[j])
        return found

    def catch(self, name, biomass):
        return sum(min(quota, rate * biomass) for own, rate, quota in self.harvests if own == name)

    def terms(self, biomass):
        """Each species' positive and negative terms."""
        b = dict(zip(self.names, np.maximum(biomass, 0), strict=True))
        flows, keys, terms = self.flows(b), self.keys, []
        for name, own in self.web.nodes(data=True):
            u = 1
            if self.environment is not None and {"optimum", "tolerance"} <= set(own):
                u = math.exp(-0.5 * ((self.environment - own["optimum"]) / own["tolerance"]) ** 2)
            loss = (keys["stress"] * (1 - u) + own.get("background_death", 0)) * b[name]
            loss += self.catch(name, b[name])
            loss += sum(flows[name, i][1] for i in self.web.succ[name])
            if name in self.producers:
                k = self.capacity / (len(self.producers) if keys["productivity"] == "system" else 1)
                others = sum(b[p] for p in self.producers if p != name)
                crowd = b[name] + keys["competition"] * others * (
                    keys["productivity"] == "competitive"
                )
                r = own.get("growth_rate", self.pace[name]) * self.warmth("growth")
                gain = r * (1 - crowd / k) * b[name]
            else:
                gain = sum(flows[j, name][0] for j in self.web.pred[name])
                loss += self.consumer(name)[0] * self.factors["natural_death"] * b[name]
            gain *= u * self.factors["birth"]
            terms.append((max(gain, 0), loss + max(-gain, 0)))
        return np.transpose(terms)

    def derivative(self, time, biomass):
        gains, losses = self.terms(biomass)
        return gains - losses

    def follow(self, start, time):
        """The biomass after a time, and the integral of the gains."""

        def both(_, values):
            gains, losses = self.terms(values[: len(start)])
            return [*(gains - losses), *gains]

        end = solve_ivp(both, (0, time), [*start, *0 * start], "LSODA", rtol=1e-10, atol=1e-14).y[
            :, -1
        ]
        return np.split(end, 2)

    def events(self, counts, omega, time, leap, stream, site):
        """The counts after a time, on the kernel's random streams. `caught` has the catch."""
        self.caught = np.zeros(len(counts))
        n, done, move = counts.copy(), 0, 0
        while done < time:
            gains, losses = terms = self.terms(n / omega)
            if not terms.any():
                break
            reach = leap / max((gains + losses)[n > 0] / (n[n > 0] / omega))
            if terms.sum() * omega * reach > 30:
                span = min(reach, time - done)
                middle = n / omega + span / 2 * (gains - losses)
                births, deaths = self.terms(middle) / np.maximum(middle, 1e-300) * span
                for s, count in enumerate(n.copy()):
                    bear, die = (
                        math.exp(-deaths[s]) * math.expm1(births[s]),
                        -math.expm1(-deaths[s]),
                    )
                    born = binomial(count, bear, split(stream, move, 1, 2 * s), site)
                    dead = binomial(count, die, split(stream, move, 1, 2 * s + 1), site)
                    n[s] += born - dead
                    if count and (risk := span * self.catch(self.names[s], middle[s]) / middle[s]):
                        own = split(stream, move, 1, 2 * len(n), s)
                        self.caught[s] += binomial(born, risk / 2, split(own, 0), site)
                        self.caught[s] += binomial(
                            dead, min(1, risk / deaths[s]), split(own, 1), site
                        )
                done += reach
            else:
                done -= math.log(1 - uniform(stream, move, 0, site)) / (terms.sum() * omega)
                rank = uniform(stream, move, 0, site, 0) * terms.sum()
                s, dies = divmod(np.searchsorted(terms.T.cumsum(), rank, "right"), 2)
                others = terms.T.cumsum()[2 * s + 1] - self.catch(self.names[s], n[s] / omega)
                self.caught[s] += dies and rank >= others and done < time
                n[s] += (1 - 2 * dies) * (done < time)
            move += 1
        return n

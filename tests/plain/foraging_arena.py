"""Ecopath's balance and the foraging arena at one site, flow by flow.

A model is a dict of `groups`, `diet` by (prey, predator), and `fleets`. Every biomass and PB of a
living group is known, and None is the prey of imports.
"""

import numpy as np
from scipy.integrate import solve_ivp


def random_model(random, consumers=4, pools=2):
    """A balanced one with cannibals, imports, pools that feed each other, and two fleets."""
    dead = [f"d{n}" for n in range(pools)]

    def fates():
        return dict(zip(dead, random.dirichlet([3] * (pools + 1))[:pools].tolist(), strict=True))

    groups = {
        name: {"type": 1, "B": random.uniform(200, 400), "PB": random.uniform(2, 4)}
        for name in ("p0", "p1")
    }
    diet = {}
    for n in range(consumers):
        name, pb = f"c{n}", random.uniform(0.5, 2)
        menu = [None, "p0", "p1", *dead, *(f"c{k}" for k in range(max(0, n - 2), n))]
        prey = [menu[k] for k in random.choice(len(menu), 3, replace=False)]
        shares = (0.99 * random.dirichlet([2] * 3)).tolist()
        diet |= {(i, name): share for i, share in zip([*prey, name], [*shares, 0.01], strict=True)}
        groups[name] = {"type": 0, "B": 2 * 50.0**-n, "PB": pb, "QB": pb * random.uniform(3, 5)}
        groups[name]["U"] = random.uniform(0, 0.4)
    for own in groups.values():
        own["BA"] = random.uniform(-0.01, 0.01) * own["B"] * random.integers(2)
    groups |= {d: {"type": 2, "B": random.uniform(50, 90), "I": random.uniform(0, 9)} for d in dead}
    for own in groups.values():
        own["fates"] = fates()

    def taken():
        return {
            n: random.uniform(0, 0.02) * own["B"] * random.integers(2) for n, own in groups.items()
        }

    fleets = {
        f: {"landings": taken(), "discards": taken(), "fates": fates()} for f in ("net", "hook")
    }
    return {"groups": groups, "diet": diet, "fleets": fleets}


def as_rpath_files(model):
    """The text of its two tables."""
    groups, fleets = model["groups"], model["fleets"]
    pools = [name for name, own in groups.items() if own["type"] == 2]
    keys = ["type", "B", "PB", "QB", "EE", "PQ", "BA", "U", "I"]
    header = [
        "Group",
        "Type",
        "Biomass",
        "PB",
        "QB",
        "EE",
        "ProdCons",
        "BioAcc",
        "Unassim",
        "DetInput",
    ]
    rows = [[*header, *pools, *fleets, *(f"{name}.disc" for name in fleets)]]
    for name, own in (groups | {name: {"type": 3} | own for name, own in fleets.items()}).items():
        caught = [
            f[part].get(name, "NA") for part in ("landings", "discards") for f in fleets.values()
        ]
        rows.append([name, *(own.get(key, "NA") for key in keys), *own["fates"].values(), *caught])
    living = [name for name in groups if name not in pools]
    diet = [["Group", *living]] + [
        [prey or "Import", *(model["diet"].get((prey, name), "NA") for name in living)]
        for prey in [*groups, None]
    ]
    return ["".join(",".join(map(str, row)) + "\n" for row in table) for table in (rows, diet)]


class Site:
    """`links` has the (V, D) that differ from the model's, and `factors` is by (kind, group)."""

    def __init__(self, model, v=2, d=1000, links=(), room=(), efforts=(), factors=(), **more):
        self.groups, self.fleets = model["groups"], model["fleets"]
        self.room, self.efforts, self.factors = dict(room), dict(efforts), dict(factors)
        self.held, self.extra_death = more.get("held", False), more.get("extra_death", {})
        self.flows, self.shapes = {}, {}
        for (prey, name), share in model["diet"].items():
            self.flows[prey, name] = self.groups[name]["B"] * self.groups[name]["QB"] * share
            self.shapes[prey, name] = (v, d)
        for name, own in self.groups.items():
            if own["type"] == 1:
                self.flows[None, name] = own["B"] * own["PB"] - self.held * own["BA"]
                self.shapes[None, name] = (2, d)
        self.shapes |= dict(links)
        self.mortality = self._mortalities()

    def losses(self, name):
        """In the balance, to predators and fleets."""
        eaten = sum(flow for (prey, _), flow in self.flows.items() if prey == name)
        return eaten + sum(f["landings"][name] + f["discards"][name] for f in self.fleets.values())

    def inflow(self, pool, waste, discards):
        others = (own["fates"][pool] * waste[n] for n, own in self.groups.items() if n != pool)
        thrown = (own["fates"][pool] * discards[name] for name, own in self.fleets.items())
        return self.groups[pool]["I"] + sum(others) + sum(thrown)

    def _mortalities(self):
        dead = {
            name: own["B"] * own["PB"] - self.losses(name) - own["BA"] if own["type"] < 2 else 0
            for name, own in self.groups.items()
        }
        discards = {name: sum(own["discards"].values()) for name, own in self.fleets.items()}
        for _ in range(200):  # round the pools
            waste = {
                n: dead[n] + g.get("U", 0) * g.get("QB", 0) * g["B"] for n, g in self.groups.items()
            }
            for pool in (name for name, own in self.groups.items() if own["type"] == 2):
                dead[pool] = self.inflow(pool, waste, discards) - self.losses(pool)
        return {name: dead[name] / own["B"] for name, own in self.groups.items()}

    def eating(self, biomass):
        """Q by link."""
        b = {n: x / own["B"] for x, (n, own) in zip(biomass, self.groups.items(), strict=True)}
        b[None], found = 1, {}
        for (i, j), flow in self.flows.items():
            (v, d), c = self.shapes[i, j], self.room.get(j, 1)
            hunting = v * c * b[j] / ((v - 1) * c + b[j]) if c or b[j] else 0
            found[i, j] = flow * d * b[i] / (d - 1 + b[i]) * hunting
            found[i, j] *= self.factors.get(("predation", i), 1)
        return found

    def terms(self, biomass):
        """dB/dt, the gains and the catch."""
        q, amounts = self.eating(biomass), dict(zip(self.groups, biomass, strict=True))
        intake = {n: sum(flow for (_, j), flow in q.items() if j == n) for n in amounts}
        dead, waste, catch, discards = (
            {},
            {},
            dict.fromkeys(amounts, 0),
            dict.fromkeys(self.fleets, 0),
        )
        for name, own in self.groups.items():
            rate = self.mortality[name] * self.factors.get(("natural_death", name), 1)
            dead[name] = (rate + self.extra_death.get(name, 0)) * amounts[name]
            waste[name] = dead[name] + own.get("U", 0) * intake[name]
            for fleet, takes in self.fleets.items():
                pressure = self.efforts.get(fleet, 1) * amounts[name] / own["B"]
                catch[name] += pressure * (takes["landings"][name] + takes["discards"][name])
                discards[fleet] += pressure * takes["discards"][name]
        terms = []
        for name, own in self.groups.items():
            gain = intake[name] * self.factors.get(("birth", name), 1)
            if own["type"] == 0:
                gain *= (own["PB"] - self.held * own["BA"] / own["B"]) / own["QB"]
            if own["type"] == 2:
                gain = self.inflow(name, waste, discards)
            eaten = sum(flow for (i, _), flow in q.items() if i == name)
            terms.append((gain - eaten - dead[name] - catch[name], gain, catch[name]))
        return np.transpose(terms)

    def follow(self, start, years):
        """The biomass at the end, and the integrals of the gains and the catch."""
        count = len(start)
        path = solve_ivp(
            lambda _, values: self.terms(values[:count]).ravel(),
            (0, years),
            np.pad(start, (0, 2 * count)),
            "LSODA",
            rtol=1e-10,
            atol=1e-18,
        )
        return path.y[:, -1].reshape(3, count)

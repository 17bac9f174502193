"""A scenario for each rule and scheme, on a grid, in zones, on a network and in km.

The stored results belong to these keys, so add scenarios but never change one.
"""

import networkx as nx
import numpy as np

RING = np.hypot(*np.mgrid[-4:5, -4:5]) < 2.5
WEB = {
    "web": {"links": [["grass", "hare"], ["moss", "hare"], ["moss", "vole"], ["hare", "fox"]]},
    "species": {
        "grass": {"optimum": 12, "tolerance": 3},
        "hare": {"optimum": 10, "tolerance": 4, "background_death": 0.02, "mobility": 2},
        "vole": {"optimum": 9},
    },
}
GRAZERS = {
    "web": {"links": [["grass", "hare"], ["moss", "vole"]]},
    "species": {"hare": {"body_mass": 4096, "optimum": 10}, "vole": {"body_mass": 16}},
}
BIOENERGETIC = {"rule": "bioenergetic", "hill": 1.5, "activation_energy": {"growth": 0.5}}
STOCHASTIC = {"rule": "bioenergetic", "scheme": "stochastic", "individuals_per_biomass": 4}
RULES = {
    **{
        scheme: WEB | {"model": {"scheme": scheme}}
        for scheme in ("mean-field", "binomial", "individual", "reference")
    },
    "ode": WEB | {"model": BIOENERGETIC},
    "stochastic": WEB | {"model": STOCHASTIC | {"dt": 0.25}},
    "consumer-resource": GRAZERS
    | {"model": {"rule": "consumer-resource", "harvest": {"uniform": [0, 1e-8]}}},
}


def _grid():
    capacity = np.full(RING.shape, 60.0)
    capacity[:2, :3] = np.nan
    return {
        "capacity": capacity,
        "connectivity": {"uniform": [0.5, 1]},
        "environment": {"gradient": [6, 14], "trend": 0.25},
        "neighbours": 8,
    }


def _network():
    patches = nx.circulant_graph(20, [1, 3])
    nx.set_node_attributes(patches, {n: 6 + n / 2 for n in patches}, "environment")
    return {"network": patches, "capacity": {"uniform": [40, 80]}}


def _scenario(rule, landscape, where, record, **keys):
    disturbances = [
        {"step": 3, "until": 6, "where": where, "multiply": {"abundance": 0.5, "birth": 0.5}},
        {"step": 5, "species": "hare", "where": ~where, "multiply": {"mobility": 0.5}, "add": 1},
        {"step": 7, "species": "vole", "where": where, "multiply": {"connectivity": 0}},
    ]
    shared = {"seed": 7, "steps": 10, "landscape": landscape, "disturbances": disturbances}
    shared |= {"migration": {"diffusion": 0.05}, "output": {"every": 4, "record": record}}
    return RULES[rule] | shared | keys


def _zones(rule):
    """A lake with another rule, and with a web that has other species."""
    other = {"rule": "self-organized"} if rule in ("ode", "stochastic") else BIOENERGETIC
    other = other | {"individuals_per_biomass": 20} if other is BIOENERGETIC else other
    own = {} if "rule" not in RULES[rule]["model"] else {"individuals_per_biomass": 4}
    lake = {"where": RING, "model": other, "web": {"links": [["grass", "hare"], ["alga", "hare"]]}}
    return {"model": RULES[rule]["model"] | own, "zones": [lake]}


SCENARIOS = {}
for _rule in RULES:
    SCENARIOS[f"{_rule}_grid"] = _scenario(_rule, _grid(), RING, ["mobility", "flux_east"])
    SCENARIOS[f"{_rule}_zones"] = _scenario(_rule, _grid(), ~RING, [], **_zones(_rule))
    SCENARIOS[f"{_rule}_network"] = _scenario(_rule, _network(), np.arange(20) < 8, ["mobility"])
SCENARIOS["binomial_grid"]["output"]["record"].append("birth_probability")

SWEEP = RULES["binomial"] | {
    "seed": 7,
    "steps": 10,
    "landscape": _network(),
    "sweep": {"replicates": 1, "cases": {"control": {}, "roaming": {"migration.diffusion": 0.2}}},
}

_ON_THE_GROUND = {
    "seed": 7,
    "start": "2000-01-01",
    "step_length": "6 months",
    "steps": 10,
    "landscape": {
        "mask": np.isfinite(_grid()["capacity"]),
        "cell_size": 2,
        "axes": {"rain": {"gradient": [300, 900], "trend": -8}},
    },
    "disturbances": [{"step": "2002-07-01", "species": "hare", "where": RING, "add": 1}],
    "harvests": [{"species": "hare", "rate": 0.25, "where": ~RING, "months": [7]}],
    "output": {"every": 4, "record": ["catch"]},
}
_MOVERS = {
    "grass": {
        "jump_distance": 3,
        "jump_rate": 0.25,
        "niche": {"rain": {"optimum": 600, "tolerance": 250}},
    },
    "hare": {"walk_distance": 3},
}
_MEADOW = {"web": {"links": [["grass", "hare"], ["moss", "hare"]]}, "species": _MOVERS}
SCENARIOS["binomial_distance"] = _ON_THE_GROUND | _MEADOW
SCENARIOS["nutrients_distance"] = SCENARIOS["binomial_distance"] | {
    "model": {
        "rule": "bioenergetic",
        "productivity": "nutrients",
        "nutrients": {"N": {"supply": 10}},
    },
    "output": {"every": 4, "record": ["catch", "nutrients"]},
}
SCENARIOS["arena_distance"] = _ON_THE_GROUND | {
    "web": {"links": [["grass", "hare"]]},
    "species": {
        "grass": _MOVERS["grass"] | {"biomass": 40, "pb": 1},
        "hare": _MOVERS["hare"] | {"biomass": 0.5, "pb": 1, "qb": 25},
    },
    "model": {"rule": "foraging-arena"},
}

SAMPLED_SWEEP = SCENARIOS["arena_distance"] | {
    "sweep": {
        "replicates": 1,
        "spin_up": 20,
        "cases": {"control": {}, "spared": {"harvests[1].rate": 0}},
        "sample": {"count": 4, "ranges": {"model.productivity": [0.5, 2]}},
        "keep": "summary",
    }
}


def numbers(run):
    """Every variable of a dataset that holds numbers."""
    return {name: v.values for name, v in run.variables.items() if v.dtype.kind in "fi"}

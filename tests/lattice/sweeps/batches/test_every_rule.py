"""Under every rule and scheme, a member of a batch has the bits of the same run alone."""

import numpy as np
import pytest
import xarray as xr

from tests.helpers import CONFIGS
from tests.lattice.engine.test_contract import BY_CELL, BY_DISTANCE, MODELS
from tests.lattice.sweeps.batches.helpers import AT_ONCE, FROM_WORLDS, assert_as_alone, sampled

pytestmark = pytest.mark.slow
EVERY_MODEL = [*BY_CELL, *(name + BY_DISTANCE for name in MODELS)]
RING = np.hypot(*np.mgrid[-2:3, -3:4]) < 2
OF_RULE = {
    "self-organized": {"model.stress": [0.01, 0.3], "model.extinction_threshold": [0.5, 2]},
    "bioenergetic": {"model.hill": [1, 2], "species.s2.body_mass": [2, 50]},
    "consumer-resource": {"species.s2.body_mass": [30, 90]},
    "foraging-arena": {"species.s2.pb": [0.8, 1.2], "model.vulnerability": [1.5, 5]},
    "none": {},
}
OF_FIELDS = {"landscape.environment.trend": [0.01, 0.1], "harvests[2].rate": [0.01, 0.2]}
OF_EVENTS = {
    "disturbances[1].multiply.abundance": [0.2, 0.8],
    "disturbances[2].add": {"whole": [1, 5]},
    "harvests[1].quota": {"whole": [1, 3]},
    "species.s2.optimum": [0.5, 1.5],
}


def busy(model):
    """With a hole, a drawn field, disturbances, harvests and regions."""
    capacity = np.full(RING.shape, 60.0)
    capacity[0, 1:3] = np.nan
    rate = "mobility" if model.startswith("none") else "birth"
    keys = {
        "steps": 8,
        "web": {"file": CONFIGS / "web_nine.csv"},
        "species": {"s2": {"optimum": 1, "tolerance": 1}, "s5": {"optimum": 0}},
        "landscape": {"capacity": capacity, "environment": {"uniform": [0, 2], "trend": 0.05}},
        "migration": {"diffusion": 0.05},
        "disturbances": [
            {"step": 2, "until": 5, "where": RING, "multiply": {"abundance": 0.5, rate: 0.5}},
            {"step": 4, "species": ["s2"], "multiply": {"connectivity": 0.5}, "add": 1},
        ],
        "harvests": [
            {"species": ["s1", "s2"], "rate": {"uniform": [0, 0.2], "trend": 0.01}, "quota": 2},
            {"step": 3, "until": 7, "where": ~RING, "rate": 0.05},
        ],
        "output": {"every": 3, "regions": {"file": RING + 1}},
    } | MODELS[model.removesuffix(BY_DISTANCE)]
    if "zones" in keys:
        keys["zones"] = [keys["zones"][0] | {"where": RING}]
    if model.endswith(BY_DISTANCE):
        degrees = {"lat": np.linspace(64, 60, 5), "lon": np.arange(7.0)}
        keys["landscape"] |= {"capacity": xr.DataArray(capacity, degrees), "boundary": "open"}
        keys |= {"step_length": "1 year", "migration": {"walk_distance": 90, "every": 2}}
    return keys


def travelling(model):
    """With a current, jumps, a journey and barriers besides."""
    keys = busy(model + BY_DISTANCE)
    goal = np.zeros(RING.shape)
    goal[3:, 5:] = [1, 2]
    traits = {
        "s2": {"travel_speed": 0.3, "travel_mortality": 1e-4, "seasons": [{"range": goal}]},
        "s4": {"jump_distance": 40, "jump_mortality": 1e-3},
    }
    keys["species"] = keys["species"] | {
        name: keys["species"].get(name, {}) | more for name, more in traits.items()
    }
    keys["landscape"]["current"] = {"east": {"uniform": [0, 2e-3]}, "north": -1e-3}
    keys["migration"] |= {"food": "amount", "drift": 0.5}
    road = {"line": [[2.2, 55], [3.7, 70]], "resistance": 200, "mortality": 0.05}
    fence = {"line": [[1, 61.3], [5, 61.6]], "step": 3, "until": 6, "species": ["s2", "s4"]}
    return keys | {"barriers": [road, fence | {"gaps": [[3, 61.45]], "gap_width": 20}]}


def of_rule_and_pace(model):
    rule = busy(model).get("model", {}).get("rule", "self-organized")
    if model.endswith(BY_DISTANCE):
        return OF_RULE[rule] | {"migration.walk_distance": [30, 120]}
    return OF_RULE[rule] | {"migration.diffusion": [0.01, 0.1]}


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_when_fields_and_the_rules_numbers_and_the_pace_differ(model):
    way = FROM_WORLDS if model.startswith(("consumer-resource", "zones")) else AT_ONCE
    summary = assert_as_alone(sampled(of_rule_and_pace(model) | OF_FIELDS), way, **busy(model))
    assert len(np.unique(summary.total.sum(["time", "species"]))) > 12


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_when_events_and_niches_differ_too_after_a_spin_up(model):
    cases = {"control": {}, "hunted": {"harvests[1].rate.trend": 0.03}}
    table = sampled(of_rule_and_pace(model) | OF_EVENTS, 12, cases=cases, spin_up=4)
    assert assert_as_alone(table, FROM_WORLDS, **busy(model)).spin_up_drift.notnull().all()


@pytest.mark.parametrize("model", ["binomial", "ode", "foraging-arena", "zones"])
def test_with_currents_jumps_journeys_and_barriers_after_a_spin_up(model):
    ranges = {"barriers[1].resistance": [50, 500], "species.s2.travel_speed": [0.2, 3]}
    ranges["species.s4.jump_distance"] = [20, 60]
    summary = assert_as_alone(sampled(ranges, 12, spin_up=3), FROM_WORLDS, **travelling(model))
    for name in ("crossings", "barrier_deaths", "lost", "arrived"):
        assert summary[name].sel(species="s2").sum() != 0


@pytest.mark.parametrize("model", ["binomial", "foraging-arena"])
def test_replicates_of_those(model):
    keys = travelling(model)
    keys["landscape"]["current"]["east"] = 1e-3
    assert_as_alone({"replicates": 12, "spin_up": 3}, AT_ONCE, **keys)

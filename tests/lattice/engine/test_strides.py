"""Taking many steps at once changes no bit."""

import re
from itertools import pairwise

import numpy as np
import pytest
import xarray as xr

import lattice
from lattice.engine import strides
from lattice.engine.strides import Strides
from lattice.engine.zones import ZoneRunner
from tests.helpers import NO_MIGRATION, fault, scenario
from tests.lattice.engine.test_contract import MODELS, RING, busy_keys

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")


@pytest.fixture
def taken(monkeypatch):
    """The steps that rules are given at once, with no limit of time."""
    found, advance = set(), ZoneRunner.advance
    monkeypatch.setattr(Strides, "until", lambda _, goal, step: iter(lambda: goal - step(), 0))
    monkeypatch.setattr(
        ZoneRunner, "advance", lambda *given: found.add(given[2]) or advance(*given)
    )
    return found


def step_by_step(keys):
    with lattice.Simulation(keys) as sim:
        while sim.step < sim.steps:
            sim.advance()
        return sim.finish()


@pytest.mark.parametrize("model", MODELS)
def test_a_stride_ends_wherever_another_stage_has_work(model, taken):
    keys = busy_keys(model) | {"steps": 30, "start": "2000-01-01", "step_length": "1 year"}
    keys["landscape"]["environment"] = {"series": {2000: 1, 2013: 2}}
    keys["migration"] = NO_MIGRATION if model == "foraging-arena" else {"every": 11}
    keys["harvests"] = [{"step": 17, "until": 19, "where": ~RING, "rate": 0.05}]
    keys["output"] = {"every": 25, "record": ["catch"]}
    if model == "options":
        keys["model"] = keys["model"] | {"nutrients": {"N": {"supply": 4}}}
    at_once = lattice.simulate(keys)
    assert {range(1, 4), range(4, 5), range(14, 17), range(26, 31)} <= taken
    xr.testing.assert_equal(at_once, step_by_step(keys))


def test_a_step_after_a_change_goes_alone_so_that_its_cost_is_known(taken):
    keys = {"migration": NO_MIGRATION, "output": {"every": 20}}
    keys["disturbances"] = [{"step": 5, "add": 3}]
    with lattice.Simulation(scenario(steps=20, **keys)) as sim:
        sim.advance(10)
        sim.set_field("capacity", 7)
        sim.advance(10)
    assert taken == {range(*ends) for ends in pairwise([1, 5, 6, 11, 12, 21])}


def strides_over(seconds, monkeypatch):
    """The steps of each stride, in a run whose steps take so many seconds each."""
    taken, clock = [], np.append(0, np.cumsum(seconds))

    def step():
        return taken[-1].stop if taken else 0

    monkeypatch.setattr(strides.time, "perf_counter", lambda: clock[step()])
    for length in Strides().until(len(seconds), step):
        taken.append(range(step(), step() + length))
    assert step() == len(seconds)
    return taken


def test_quick_steps_go_many_at_a_time(monkeypatch):
    assert len(strides_over([1e-5] * 1000, monkeypatch)) < 100


@pytest.mark.parametrize("seconds", [1e-4, 0.003, 0.02, 0.3, 5])
def test_ctrl_c_waits_for_a_moment_or_for_one_step(seconds, monkeypatch):
    longest = max(map(len, strides_over([seconds] * 5000, monkeypatch)))
    assert longest == 1 or longest * seconds < 0.25


def test_steps_that_turn_slow_hold_up_one_short_stride_and_then_go_alone(monkeypatch):
    slow = [
        stride for stride in strides_over([1e-5] * 900 + [1] * 99, monkeypatch) if stride.stop > 900
    ]
    assert len(slow[0]) < 60
    assert {len(stride) for stride in slow[1:]} == {1}


def test_a_stride_goes_on_after_sites_that_turn_stiff(taken):
    species = {"s2": {"body_mass": 1e-4}, "s3": {"body_mass": 1e12}, "s1": {"body_mass": 1}}
    species["s2"]["initial"] = np.resize([0.3] * 20 + [0] * 100, (10, 20))
    model = {"rule": "bioenergetic", "hill": 2, "interference": 1, "dt": 300}
    keys = scenario(steps=6, web={"chain": 3}, species=species, model=model, landscape={})
    keys |= {"migration": {"every": 3}, "output": {"every": 6}}
    at_once = lattice.simulate(keys)
    assert taken == {range(1, 4), range(4, 7)}
    xr.testing.assert_equal(at_once, step_by_step(keys))


def test_a_failure_within_a_stride_names_its_own_step(taken):
    """The producer grows as e^t, and its B^4 overflows at t = 177."""
    species = {"s1": {"body_mass": 1, "initial": 1}, "s2": {"body_mass": 1e12}}
    keys = {"web": {"chain": 2}, "landscape": {"shape": [1, 1], "capacity": 1e100}}
    keys |= {"model": {"rule": "bioenergetic", "dt": 20, "hill": 4}, "migration": NO_MIGRATION}
    message = fault(steps=20, species=species, output={"every": 20}, **keys)
    assert taken == {range(1, 21)}
    assert re.search(r"past time 177\.\d+, in step 9\.", message)

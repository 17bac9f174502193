"""The user's own functions within a step."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import lattice
from lattice import LatticeError, Simulation
from tests.helpers import SMALL, cli, scenario, write

KEYS = scenario(steps=12, output={"every": 3})
WEST = np.arange(12).reshape(3, 4) % 4 < 2


def weather(sim):
    hares = sim.abundance.sel(species="hare")
    sim.set_abundance("hare", sim.random.binomial(hares.astype(int), 0.9))
    if sim.step > 4:
        sim.set_field("capacity", sim.random.uniform(10, 90, hares.shape))


@pytest.mark.parametrize(
    ("model", "factor"),
    [({"scheme": "mean-field"}, 0.3), ({"scheme": "binomial"}, 2), ({"rule": "bioenergetic"}, 0.3)],
)
def test_a_process_that_does_what_a_disturbance_does_gives_the_same_run(model, factor):
    def strike(sim):
        if sim.step == 5:
            hares = sim.abundance.sel(species="hare")
            sim.set_abundance("hare", hares.where(~WEST, hares * factor + 4))

    event = {"step": 5, "species": "hare", "where": WEST, "multiply": {"abundance": factor}}
    planned = lattice.simulate(KEYS | {"model": model, "disturbances": [event | {"add": 4}]})
    result = lattice.simulate(KEYS | {"model": model}, processes=[strike])
    xr.testing.assert_equal(
        result, planned.drop_vars(["disturbance_1", "released_by_disturbance_1"])
    )
    assert result.disturbed.sel(step=6, species="hare") != 0


def test_processes_come_in_their_order_after_the_fields_and_the_disturbances():
    seen = []

    def first(sim):
        foxes = sim.abundance.sel(species="fox")
        seen.append((sim.step, str(sim.time)[:10], sim.fields.capacity.max(), foxes.max()))
        sim.set_abundance("fox", 7)

    def second(sim):
        seen.append(sim.abundance.sel(species="fox").max())
        sim.set_abundance("fox", 0)

    keys = KEYS | {"steps": 2, "start": "2000-10-01", "step_length": "1 month"}
    keys |= {"landscape": {"shape": [2, 2], "capacity": {"value": 10, "trend": 1}}}
    keys |= {"species": {"fox": {"initial": 1}}, "disturbances": [{"step": 2, "add": 5}]}
    result = lattice.simulate(keys, processes=[first, second])
    assert seen == [(1, "2000-10-01", 11, 1), 7, (2, "2000-11-01", 12, 5), 7]
    assert json.loads(result.attrs["processes"]) == ["first", "second"]


def test_random_numbers_depend_only_on_the_seed_the_step_and_the_process():
    def draws(others=(), **keys):
        found = []

        def mine(sim):
            found.append((sim.random.random(), sim.random.random()))

        with Simulation(KEYS | keys, processes=[*others, mine]) as sim:
            for _ in range(4):
                sim.random.random(len(others))
                sim.advance()
        return np.array(found)

    alone, theirs = draws(), []
    assert len(np.unique(alone)) == 8
    twins = [lambda sim: theirs.append(sim.random.random())] * 2
    np.testing.assert_array_equal(draws([weather, *twins], model={"stress": 0.5}), alone)
    assert len({*theirs, *alone.flat, *draws(seed=2).flat}) == 24


def test_a_run_with_a_random_process_resumes_to_the_same_bits():
    for steps in (0, 2, 5, 5, 6, 12):
        keys = KEYS | {"steps": steps}
        resumed = lattice.simulate(keys, "run", processes=[weather], resume=True).load()
    xr.testing.assert_equal(resumed, lattice.simulate(KEYS, processes=[weather]))
    change = (resumed.births - resumed.deaths + resumed.disturbed)[1:]
    np.testing.assert_array_equal(resumed.total.diff("time"), change)


@pytest.mark.parametrize("folder", [None, "run"])
@pytest.mark.parametrize("kind", [ZeroDivisionError, OSError, KeyboardInterrupt])
@pytest.mark.parametrize("step", [4, 5])
def test_an_exception_reaches_the_user_as_it_is_and_the_run_goes_on(folder, kind, step):
    errors = [error := kind("mine")]

    def fragile(sim):
        if sim.step == step and errors:
            sim.set_abundance("fox", 99)
            sim.set_field("connectivity", 0)
            raise errors.pop()

    keys = KEYS | {"disturbances": [{"step": step, "multiply": {"abundance": 0.5}}]}
    keys |= {"landscape": {"shape": [3, 4], "capacity": {"value": 10, "trend": 1}}}
    sim = Simulation(keys, folder, processes=[weather, fragile])
    with pytest.raises(kind) as caught:
        sim.finish()
    assert (caught.value, sim.step) == (error, step - 1)
    assert sim.fields.capacity.max() == 10 + sim.step
    if folder:
        sim.close()
        sim = Simulation(keys, folder, processes=[weather, fragile], resume=True)
        assert sim.step == step - 1
    xr.testing.assert_equal(sim.finish(), lattice.simulate(keys, processes=[weather, fragile]))


def test_resuming_with_other_processes_is_refused():
    class Trap:
        def __call__(self, sim, bait=None):
            pass

    write("a.toml", SMALL)
    lattice.simulate("a.toml", "run", processes=[partial(weather), Trap()]).close()
    for others in ([], [weather], [Trap(), weather]):
        with pytest.raises(LatticeError, match="its processes were weather, Trap and are now"):
            lattice.simulate("a.toml", "run", processes=others, resume=True)
    assert "and are now none" in cli("run", "a.toml", "--out", "run", "--resume").stderr
    lattice.simulate("a.toml", "plain").close()
    with pytest.raises(LatticeError, match="were none and are now weather"):
        lattice.simulate("a.toml", "plain", processes=[weather], resume=True)


def test_what_is_no_process_is_refused_before_the_first_step():
    def lazy(sim):
        yield

    for processes in (weather, "weather", {weather}, [None], [lazy], [str], [lambda sim, k: 1]):
        with pytest.raises(LatticeError, match="processes: "):
            lattice.simulate(KEYS, "run", processes=processes)
    with pytest.raises(LatticeError, match="holds no run"):
        lattice.open_run("run")


@pytest.mark.parametrize("method", ["advance", "finish", "close", "records"])
def test_a_process_cannot_steer_the_loop(method):
    with pytest.raises(LatticeError, match=f"calls sim.{method}"):
        lattice.simulate(KEYS, processes=[lambda sim: getattr(sim, method)()])


def test_a_map_that_a_process_returns_gets_a_warning():
    with pytest.warns(lattice.LatticeWarning, match="returns is not used"):
        lattice.simulate(KEYS, processes=[lambda sim: sim.abundance * 2])


@pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")
def test_a_process_has_parameters_that_are_varied_and_compared():
    def grow(sim):
        sim.set_abundance("vole", sim.abundance[0] * sim.parameters["r"])

    keys = {"seed": 1, "steps": 3, "model": {"rule": "none"}, "landscape": {"shape": [1, 1]}}
    keys |= {"species": {"vole": {"initial": 1}}, "parameters": {"r": 2}}
    sweep = partial(lattice.sweep, processes=[grow], workers=1)
    summary = sweep(keys | {"sweep": {"vary": {"parameters.r": [0.5, 3]}}})
    assert summary.total.isel(time=-1).values.ravel().tolist() == [0.125, 27]
    with pytest.raises(LatticeError, match=r"\[parameters\] has no 'rr'"):
        sweep(keys | {"sweep": {"vary": {"parameters.rr": [0.5, 3]}}})
    lattice.simulate(keys, "run", processes=[grow]).close()
    with pytest.raises(LatticeError, match=r"parameters\.r was 2 and is now 3"):
        lattice.simulate(keys | {"parameters": {"r": 3}}, "run", processes=[grow], resume=True)
    with pytest.raises(LatticeError, match=r"parameters\.r = \[1\]: use a number"):
        lattice.simulate(keys | {"parameters": {"r": [1]}})
    write("a.toml", SMALL + "[parameters]\nr = 2")
    assert "have no effect here" in cli("check", "a.toml").stderr


@pytest.mark.slow
def test_a_report_names_the_processes_and_says_that_the_run_is_unfinished():
    with Simulation(KEYS, "run", processes=[weather, lambda sim: None]) as sim:
        sim.advance(7)
    assert "unfinished. Its last record is of step 6" in cli("report", "run").stderr
    assert "processes: weather, &lt;lambda&gt;" in Path("run/report/index.html").read_text("utf-8")

"""Programs keep working and give the same results, and stored runs go on."""

import copy
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import lattice
from lattice.results.upgrades import upgraded_scenario
from lattice.scenario.changes import changes
from tests.helpers import DATA, run
from tests.released.scenarios import SAMPLED_SWEEP, SCENARIOS, SWEEP, numbers
from tests.released.surface import offered

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")


def assert_as_released(run, name):
    """To the bit, or where equations are integrated, to `rtol` times a variable's largest."""
    found = numbers(run)
    integrated = name.startswith(("ode", "consumer", "stoch")) or name.endswith(
        ("zones", "distance")
    )
    with np.load(DATA / "released_results.npz") as stored:
        keys = [key for key in stored if key.startswith(f"{name}/")]
        assert f"{name}/abundance" in keys
        for key in keys:
            now, then = found[key.split("/")[1]], stored[key]
            assert (now.dtype, now.shape) == (then.dtype, then.shape)
            allowed = 1e-6 * integrated * np.nanmax(np.abs(then), initial=0)
            np.testing.assert_allclose(now, then, 0, allowed, err_msg=key)


def assert_same_summary(one, other):
    """Means over sites are matrix products, whose last bit depends on the processor."""
    xr.testing.assert_allclose(one, other, rtol=1e-14, atol=0)
    xr.testing.assert_equal(one.total, other.total)


@pytest.fixture
def format_1():
    with zipfile.ZipFile(DATA / "format_1/to_resume.zip") as archive:
        archive.extractall()


@pytest.fixture
def format_2():
    with zipfile.ZipFile(DATA / "format_2.zip") as archive:
        archive.extractall()


def test_no_released_name_argument_command_flag_or_key_has_gone():
    released = (DATA / "released_names.txt").read_text("utf-8").splitlines()
    # That default is None, so that an allometry can have its own. Without one it still comes to 1.
    assert sorted(set(released) - set(offered())) == ["BioenergeticModel(capacity = 1.0)"]
    assert lattice.BioenergeticModel({"chain": 1}).derivative(0, [0.25]) == 0.25 * (1 - 0.25 / 1)


@pytest.mark.parametrize("name", SCENARIOS)
def test_results_stay_as_released(name):
    assert_as_released(lattice.simulate(SCENARIOS[name]), name)


@pytest.mark.parametrize(
    ("folder", "name", "status", "steps"),
    [
        ("finished", "binomial_grid", "finished", [0, 4, 5]),
        ("interrupted", "ode_network", "unfinished", [0, 4]),
        ("killed", "stochastic_zones", "unfinished", [0, 4]),
    ],
)
def test_a_run_of_format_1_opens_and_goes_on(format_1, folder, name, status, steps):
    with lattice.open_run(folder) as stored:
        assert (stored.attrs["status"], stored.step.values.tolist()) == (status, steps)
        beginning = stored.sel(step=[0, 4]).load()
    with lattice.simulate(SCENARIOS[name], folder, resume=True) as resumed:
        assert "resumed" in resumed.attrs["history"]
        assert_as_released(resumed, name)
        gained = "released_by_disturbance_2"
        xr.testing.assert_equal(resumed.sel(step=[0, 4]).drop_vars(gained), beginning)


@pytest.mark.parametrize("folder", ["sweep", "killed_sweep"])
def test_a_sweep_of_format_1_takes_more_replicates(format_1, folder, monkeypatch):
    monkeypatch.setattr("lattice.sweeps.jobs._SHORT", 0)  # so that the killed run is taken up
    stored, more = lattice.open_sweep("sweep"), {"sweep.replicates": 2}
    summary = lattice.sweep(SWEEP, folder, overrides=more, workers=1, resume=True)
    assert_same_summary(summary.isel(replicate=[0]), stored)
    assert_same_summary(summary, lattice.sweep(SWEEP, overrides=more, workers=1))
    with lattice.open_run(f"{folder}/{summary.folder.values[1, 0]}") as run:
        assert ("resumed" in run.attrs["history"]) == (folder == "killed_sweep")


@pytest.mark.parametrize(
    ("attributes", "message"),
    [({"environment": 0}, "the values of environment"), ({"x": 1, "y": 2}, "the sites")],
)
def test_format_1_is_compared_with_what_it_recorded(format_1, attributes, message):
    run, sweep = copy.deepcopy([SCENARIOS["ode_network"], SWEEP])
    for keys in (run, sweep):
        keys["landscape"]["network"].nodes[3].update(attributes)
    with pytest.raises(lattice.LatticeError, match=f"cannot be resumed: {message}"):
        lattice.simulate(run, "interrupted", resume=True)
    with pytest.raises(lattice.LatticeError, match=f"cannot be resumed: {message}"):
        lattice.sweep(sweep, "sweep", workers=1, resume=True)
    for maps in Path("sweep/runs").glob("*/sites.nc"):
        maps.unlink()
    with pytest.warns(lattice.LatticeWarning, match="of format 1 and have no maps"):
        lattice.sweep(SWEEP, "sweep", workers=1, resume=True)


@pytest.mark.parametrize(("rule", "changed"), [("self-organized", 0), ("bioenergetic", 4)])
def test_traits_that_format_1_did_not_read_are_a_change_only_if_they_act(rule, changed):
    web = {"file": DATA / "webs" / "gateway_masses.csv"}
    new = run(steps=0, web=web, model={"rule": rule}).attrs
    keys = json.loads(new["scenario"])
    keys["species"] = {name: {} for name in keys["species"]}
    old = new | {"format_version": 1, "scenario": json.dumps(keys)}
    assert (
        len(changes(upgraded_scenario(old, new), new)) == changed
    )  # three masses, and the vertebrate


@pytest.mark.parametrize(
    ("folder", "name", "steps"),
    [
        ("finished", "arena_distance", [0, 4, 8, 10]),
        ("interrupted", "nutrients_distance", [0, 4]),
        ("killed", "binomial_distance", [0, 4]),
    ],
)
def test_a_run_of_format_2_opens_and_goes_on(format_2, folder, name, steps):
    with lattice.open_run(folder) as stored:
        assert stored.step.values.tolist() == steps
        beginning = stored.load()
    with lattice.simulate(SCENARIOS[name], folder, resume=True) as resumed:
        assert_as_released(resumed, name)
        xr.testing.assert_equal(resumed.sel(step=steps), beginning)


def test_a_sampled_sweep_of_format_2_takes_more_replicates(format_2):
    stored, more = lattice.open_sweep("sweep"), {"sweep.replicates": 2}
    summary = lattice.sweep(SAMPLED_SWEEP, "sweep", overrides=more, workers=1, resume=True)
    xr.testing.assert_equal(summary.isel(replicate=[0]), stored)
    np.testing.assert_allclose(
        summary.total.sel(replicate=[1]), stored.total, rtol=1e-6
    )  # no chance

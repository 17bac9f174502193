import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import lattice
from tests.helpers import NO_MIGRATION, cli, fault, random_web, run, starts, write

NONE = {"rule": "none"}
RELEASE = """
seed = 1
steps = 20
model = { rule = "none", whole = true }
landscape = { shape = [1, 5] }
migration = { diffusion = 0.5 }

[species.vole]
initial = [[0, 0, 1000, 0, 0]]

[species."red fox"]
"""


@pytest.mark.parametrize("whole", [False, True])
def test_sites_are_left_alone(whole):
    result = run(steps=30, model=NONE | {"whole": whole}, migration=NO_MIGRATION)
    assert (result.abundance == result.abundance[0]).all()
    assert (result.abundance % 1 == 0).all() == whole
    assert (result.births.any(), result.deaths.any(), result.total.all()) == (False, False, True)
    assert result.attrs["abundance_unit"] == ("individuals" if whole else "model units")


@settings(max_examples=20)
@given(seed=st.integers(0, 2**32))
def test_movers_follow_food_and_flee_threat_as_the_smooth_form_says(seed):
    """On a ring, with λ = ½, four ways and no limit on arrivals."""
    random = np.random.default_rng(seed)
    web = random_web(random)
    n = random.uniform(0, 50, (len(web), 70)) * (random.random(70) < 0.9)
    landscape = {"boundary": "torus", "capacity": 1}
    result = run(web=web, species=starts(web, n[:, None]), model=NONE, landscape=landscape)
    share = dict(zip(web, n / np.maximum(n.sum(axis=0), 1e-9), strict=True))
    for before, after, name in zip(n, result.abundance.values[1, :, 0], web, strict=True):
        f = np.zeros(70) + sum(map(share.get, web.pred[name])) - sum(map(share.get, web.succ[name]))
        urge = web.nodes[name]["mobility"] / 2 / 4
        east, west = (urge * np.maximum(np.roll(f, side) - f, 0) for side in (-1, 1))
        leaving = before * -np.expm1(-east - west)
        eastward = leaving * east / np.maximum(east + west, 1e-300)
        expected = before - leaving + np.roll(eastward, 1) + np.roll(leaving - eastward, -1)
        np.testing.assert_allclose(after, expected, rtol=0, atol=1e-9)


def test_a_process_can_be_the_whole_model():
    def beverton_holt(sim):
        n, k = sim.abundance.sel(species="s1"), sim.fields.capacity
        sim.set_abundance("s1", 2 * n / (1 + n / k))

    k, keys = np.array([[10.0, 500]]), {"web": {"chain": 1}, "initial": {"abundance": 1}}
    result = run(steps=6, model=NONE, landscape={"capacity": k}, processes=[beverton_holt], **keys)
    np.testing.assert_allclose(result.abundance[-1, 0], k / (1 + (k - 1) / 2**6), 1e-14)


@pytest.mark.slow
def test_no_web_is_needed():
    write("a.toml", RELEASE)
    done = cli("run", "a.toml", "--set", "steps=7")
    assert (done.exit_code, "inertia" in done.stdout) == (0, False)
    assert cli("run", "a.toml", "--resume").exit_code == 0
    with lattice.open_run("outputs/a") as result:
        assert result.species.values.tolist() == ["vole", "red fox"]
        assert set(result.total.sel(species="vole").values) == {1000}
        assert json.loads(result.attrs["scenario"])["model"] == NONE | {"whole": True}
        xr.testing.assert_equal(result, lattice.simulate("a.toml"))
    assert [cli(command, "outputs/a").exit_code for command in ("report", "export")] == [0, 0]
    assert cli("sweep", "a.toml", "--workers", 1).exit_code == 0
    assert cli("check", "a.toml", "--set", "steps=-1").stderr.count("Error") == 1
    assert "web is missing" in fault(web=None, species={"vole": {}})


def test_a_rate_that_it_lacks_cannot_be_disturbed():
    events = [{"step": 1, "multiply": {"birth": 2}}]
    assert "`birth` means nothing" in fault(model=NONE, disturbances=events)

"""The maps of net growth and net migration: the books of each site."""

import networkx as nx
import numpy as np
import pytest
import xarray as xr

import lattice
from lattice.engine import workers
from tests.helpers import NO_MIGRATION, run, scenario
from tests.lattice.engine.test_contract import BY_CELL, BY_DISTANCE, MODELS, RING, busy_keys
from tests.lattice.engine.test_strides import step_by_step

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")

BOTH = {"every": 3, "record": ["net_growth", "net_migration"]}
PATCHES = {
    "network": {"landscape": {"network": nx.star_graph(5)}, "migration": {"diffusion": 0.2}},
    "jumps": {
        "landscape": {"sites": "patches.csv", "cell_size": 1},
        "step_length": "1 year",
        "model": {"rule": "bioenergetic"},
        "migration": {"jump_distance": 3, "jump_mortality": 0.1},
    },
}


def assert_books_balance(result, disturbed):
    """`disturbed` has what each record's disturbances did at each site."""
    scale = 1e-11 * float(result.abundance.max())
    explained = (result.net_growth + result.net_migration + disturbed)[1:]
    np.testing.assert_allclose(explained, result.abundance.diff("time"), 0, scale)
    weight = 1
    if "comment" in result.total.attrs:
        weight = result.site_area / result.site_area.mean()
    places = result.abundance.dims[2:]
    for name, series in [
        ("net_growth", result.births - result.deaths),
        ("net_migration", -result.get("lost", 0 * result.total)),
    ]:
        assert abs(result[name]).max() > 0
        np.testing.assert_allclose((result[name] * weight).sum(places), series, 0, 100 * scale)


@pytest.mark.parametrize("model", [*BY_CELL, *(name + BY_DISTANCE for name in MODELS)])
def test_the_books_of_each_site_balance(model):
    """A process is called just after the disturbances, and so sees what those did."""
    seen = []
    keys = busy_keys(model) | {"output": BOTH}
    result = run(**keys, processes=[lambda sim: seen.append(sim.abundance.values)])
    before = run(**keys | {"output": {"every": 1}}).abundance.values[:-1]
    by_record = (seen - before).reshape(4, 3, *before.shape[1:]).sum(axis=1)
    assert np.nanmax(abs(by_record)) > 0
    assert_books_balance(result, np.insert(by_record, 0, 0, axis=0))


@pytest.mark.parametrize("form", PATCHES)
def test_they_balance_on_patches(form, tmp_path):
    (tmp_path / "patches.csv").write_text("site,x,y,area\na,0,0,1\nb,2,0,4\nc,0,3,0.5")
    keys = {"steps": 7, "initial": {"abundance": {"uniform": [1, 9]}}, "output": BOTH}
    assert_books_balance(run(**keys | PATCHES[form]), 0)


def test_a_hunted_cell_is_a_sink_that_its_neighbours_fill():
    result = run(
        steps=3,
        model={"rule": "none"},
        initial={"abundance": 100},
        migration={"diffusion": 0.2},
        harvests=[{"where": [[0, 1, 0]], "rate": 0.5}],
        landscape={"shape": [1, 3]},
        output={"every": 3, "record": [*BOTH["record"], "catch"]},
    ).isel(time=-1, y=0)
    np.testing.assert_allclose(result.net_growth, -result.catch_map)
    assert (result.net_growth[:, [0, 2]] == 0).all()
    assert (np.sign(result.net_migration) == [-1, 1, -1]).all()


@pytest.mark.parametrize("name", BOTH["record"])
def test_one_can_be_recorded_alone_while_an_axis_has_the_others_name(name):
    (other,) = set(BOTH["record"]) - {name}
    keys = {"steps": 4, "migration": {"diffusion": 0.2}}
    landscape = {"shape": [3, 4], "axes": {other: {"value": 1, "trend": 1}}}
    alone = run(**keys, landscape=landscape, output={"every": 3, "record": name})
    xr.testing.assert_equal(alone[name], run(**keys, output=BOTH)[name])
    assert alone[other].values[:, 0, 0].tolist() == [1, 4, 5]


def test_same_bits_in_strides():
    zone = {"where": RING, "model": {"rule": "bioenergetic", "hill": 2}}
    keys = {"steps": 40, "model": {"rule": "bioenergetic"}, "zones": [zone]}
    keys |= {"landscape": {"shape": RING.shape}, "migration": NO_MIGRATION}
    keys = scenario(**keys, output=BOTH | {"every": 25})
    xr.testing.assert_equal(lattice.simulate(keys), step_by_step(keys))


@pytest.mark.parametrize("model", ["ode" + BY_DISTANCE, "zones"])
def test_same_bits_on_threads_and_after_a_restart_between_records(model, monkeypatch):
    keys = busy_keys(model) | {"output": BOTH}
    whole = run(**keys, threads=1)
    monkeypatch.setattr(workers, "WORTH_SHARING_SECONDS", 0)
    with lattice.Simulation(keys, "run", threads=3) as sim:
        sim.advance(5)
    with run(**keys, folder="run", resume=True, threads=2) as resumed:
        xr.testing.assert_equal(resumed, whole)

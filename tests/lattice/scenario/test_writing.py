"""A result's scenario, written as TOML, makes that result again."""

import json
import tomllib

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from rasterio.transform import Affine

import lattice
from lattice.scenario.writing import as_toml
from lattice.world.building import build_world
from tests.helpers import CONFIGS, cli, geotiff, run, swept, write

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")


def written(result):
    return write("again.toml", as_toml(json.loads(result.attrs["scenario"]), ["A\nremark"]))


@pytest.mark.parametrize("name", sorted(path.stem for path in CONFIGS.glob("*.toml")))
def test_each_example_is_made_from_the_same_keys_and_values_again(name):
    cli("example", name)
    first = build_world(f"{name}.toml", will_run=False).origin.attributes
    write("again.toml", as_toml(json.loads(first["scenario"]), []))
    again = build_world("again.toml", will_run=False).origin.attributes
    for part in ("scenario", "values_sha256"):
        assert json.loads(again[part]) == json.loads(first[part])


def test_odd_names_arrays_and_a_drawn_seed_come_back():
    names = ['a "b".c', "草\\", "cases"]
    first = run(
        seed=None,
        steps=5,
        web=nx.empty_graph(names, nx.DiGraph),
        model={"rule": "none"},
        species={names[0]: {"initial": [[1, 2], [3, 4]]}},
        landscape={
            "capacity": {"file": write("m.csv", "1,2\n2,2"), "classes": {"1": "nodata"}, "other": 5}
        },
        output={"folder": "first"},
    )
    xr.testing.assert_equal(lattice.simulate(written(first)), first)


def test_a_sweep_comes_back_with_its_samples():
    table = {"cases": {"a.b": {}, "hunted": {"harvests": [{"rate": 0.1}]}}, "spin_up": 2}
    ranges = {"model": {"stress": {"log": [0.1, 1]}}, "landscape.capacity": [50, 90]}
    table |= {"sample": {"count": 2, "ranges": ranges}}
    vary = {"initial.abundance": [{"uniform": [1, 5]}], "landscape.shape": [[1, 2]]}
    first = swept(table | {"vary": vary}, seed=None)
    xr.testing.assert_equal(lattice.sweep(written(first), workers=1), first)


def test_the_first_axis_still_gives_the_grid():
    fine = {"file": geotiff("fine.tif", np.ones((4, 4))), "scale": 2}
    coarse = geotiff(
        "coarse.tif", np.ones((2, 2)), transform=Affine(60, 0, 500_000, 0, -60, 4_600_000)
    )
    first = run(landscape={"axes": {"depth": fine, "warmth": coarse}})
    xr.testing.assert_equal(lattice.simulate(written(first)), first)


def test_what_no_file_can_hold_is_named():
    network = nx.path_graph(3)
    network.edges[0, 1]["weight"] = 2
    text = written(run(landscape={"network": network})).read_text()
    assert "Only digests are known of what Python gave as landscape.network." in text
    assert tomllib.loads(text)["steps"] == 1

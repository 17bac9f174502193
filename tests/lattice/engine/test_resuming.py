"""A run or a sweep goes on only with what it was really made from, however that was given."""

import copy
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from pyproj import CRS

import lattice
from lattice import LatticeError
from tests.helpers import LINKS, geotiff, outside, run, scenario, write

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")


def patches():
    graph = nx.path_graph("abc")
    for number, given in enumerate(graph.nodes.values()):
        given.update(x=number, y=0, environment=number, capacity=50, connectivity=1)
    return graph


def graphs():
    return {"web": nx.DiGraph(LINKS), "landscape": {"network": patches()}}


def reorder(keys):
    keys["web"] = nx.empty_graph(["hare", "grass", "moss", "fox"], nx.DiGraph)
    keys["web"].add_edges_from(LINKS[::-1])


def reorder_alone(keys):
    """Nothing but the order of the nodes tells this graph from the first."""
    keys["web"] = nx.empty_graph(["fox", "grass", "hare", "moss"], nx.DiGraph)
    keys["web"].add_edges_from(LINKS)


def set_node(graph_of, node, **attributes):
    return lambda keys: graph_of(keys).nodes[node].update(attributes)


def web(keys):
    return keys["web"]


def network(keys):
    return keys["landscape"]["network"]


GRAPH_CHANGES = {
    "order": (reorder_alone, "in the order grass, hare, moss, fox, and are now fox, grass, hare"),
    "order and links": (reorder, "web.links was"),
    "trait": (set_node(web, "hare", mobility=0.5), "hare.mobility was|species or their traits"),
    "start": (set_node(web, "fox", initial=3), "fox.initial was|species or their traits"),
    "environment": (set_node(network, "b", environment=7), "values of landscape.environment"),
    "capacity": (set_node(network, "b", capacity=7), "landscape.capacity"),
    "place": (set_node(network, "b", y=4), "the sites or their places have changed"),
}


def refused(kind, keys, message):
    """Nothing in the folder may change."""

    def contents():
        return {path: path.read_bytes() for path in Path("out").rglob("[!.]*") if path.is_file()}

    before = contents()
    with pytest.raises(LatticeError, match=f"cannot be resumed: .*({message})"):
        carry_on(kind, keys, 2)
    assert contents() == before


def carry_on(kind, keys, length):
    if kind == "run":
        return lattice.simulate(scenario(**keys, steps=length), "out", resume=True).load()
    table = {"replicates": length, "keep": kind}
    return lattice.sweep(scenario(**keys, steps=3, sweep=table), "out", workers=1, resume=True)


@pytest.mark.parametrize("kind", ["run", "runs", "summary"])
@pytest.mark.parametrize("change", GRAPH_CHANGES)
def test_a_changed_graph_is_refused(kind, change):
    carry_on(kind, keys := graphs(), 1)
    edit, message = GRAPH_CHANGES[change]
    edit(changed := copy.deepcopy(keys))
    refused(kind, changed, message)
    network(keys).nodes["a"]["area_of_no_use"] = 5
    carry_on(kind, keys, 2)


def vrt(name, layers):
    """A file that only names others, and so stays the same when they change."""
    sources = [geotiff(f"{name}{number}.tif", np.full((3, 4), 5.0)) for number in range(layers)]
    outside("gdalbuildvrt", "-q", "-separate", f"{name}.vrt", *sources)
    return f"{name}.vrt"


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["run", "summary"])
@pytest.mark.parametrize(
    ("name", "key"),
    [("k", "landscape.capacity"), ("n", "initial.abundance"), ("add", r"disturbances\[1\].add")],
)
def test_a_changed_file_behind_a_vrt_is_refused(kind, name, key):
    keys = {
        "landscape": {"capacity": {"file": vrt("k", 3), "steps_per_layer": 1}},
        "initial": {"abundance": vrt("n", 1)},
        "disturbances": [{"step": 2, "add": vrt("add", 1)}],
    }
    carry_on(kind, keys, 1)
    geotiff(f"{name}0.tif", np.full((3, 4), 6.0))
    refused(kind, keys, f"the values of {key} have changed")


@pytest.mark.parametrize("kind", ["run", "summary"])
@pytest.mark.parametrize("axis", [{"units": "days since 2001-01-01"}, {"calendar": "all_leap"}])
def test_a_time_axis_that_means_other_dates_is_refused(kind, axis):
    def keys(**changed):
        time = ("time", np.arange(9) * 365 + 180, {"units": "days since 2000-01-01"} | changed)
        layers = xr.DataArray(np.ones((9, 2, 2)).cumsum(0), {"time": time}, ("time", "y", "x"))
        return {"start": 2002, "step_length": "1 year", "landscape": {"capacity": layers}}

    carry_on(kind, keys(), 1)
    refused(kind, keys(**axis), "dates")


def test_a_layer_that_the_run_has_not_reached_may_change():
    keys = {"landscape": {"capacity": {"file": vrt("k", 3), "steps_per_layer": 1}}}
    carry_on("run", keys, 2)
    geotiff("k2.tif", np.full((3, 4), 60.0))
    xr.testing.assert_equal(carry_on("run", keys, 3), run(steps=3, **keys))


def test_a_run_that_was_set_to_be_longer_can_end_sooner():
    keys = {"landscape": {"capacity": {"file": vrt("k", 3), "steps_per_layer": 1}}}
    lattice.Simulation(scenario(steps=3, **keys), "out").close()
    xr.testing.assert_equal(carry_on("run", keys, 1), run(steps=1, **keys))


def test_a_layer_that_changes_while_the_run_goes_on_stops_it():
    keys = scenario(steps=3, landscape={"capacity": {"file": vrt("k", 3), "steps_per_layer": 1}})
    with lattice.Simulation(keys) as sim:
        geotiff("k1.tif", np.full((3, 4), 60.0))
        with pytest.raises(
            LatticeError, match=r"Layer 2 of k\.vrt has changed since the run began"
        ):
            sim.finish()


def test_a_changed_coordinate_system_beside_a_grid_is_refused():
    write("k.asc", "ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n5 6\n")
    write("k.prj", CRS(32633).to_wkt("WKT1_ESRI"))
    carry_on("run", keys := {"landscape": {"capacity": "k.asc"}}, 1)
    write("k.prj", CRS(32634).to_wkt("WKT1_ESRI"))
    refused("run", keys, "the sites or their places")

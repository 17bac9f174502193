import subprocess

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lattice
from lattice.movement.by_cell.neighbours import ways_of
from lattice.world.building import build_world
from tests.helpers import CF_CHECK, CONFIGS, NO_MIGRATION, fault, geotiff, run, scenario, write
from tests.plain import migration

MEAN_FIELD = {"scheme": "mean-field"}


def test_the_authors_network_equals_the_torus(real_data):
    keys = {"steps": 30, "web": {"file": CONFIGS / "web_nine.csv"}, "model": MEAN_FIELD}
    keys |= {"migration": {"diffusion": 0.1}}
    network = run(landscape={"network": real_data / "torus_10x10.net"}, **keys).abundance
    torus = run(landscape={"shape": [10, 10], "boundary": "torus"}, **keys).abundance
    np.testing.assert_allclose(network, torus.stack(site=["y", "x"]), 1e-6)


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32), directed=st.booleans())
def test_migration_on_any_graph_equals_the_plain_statement(seed, directed):
    random = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(
        int(random.integers(2, 50)), random.uniform(0.03, 0.3), seed, directed
    )
    nx.set_edge_attributes(graph, {edge: random.uniform(0.1, 3) for edge in graph.edges}, "weight")
    n, capacity, eta = random.integers(0, 40, (3, len(graph))).astype(float)
    keys = {
        "web": {"chain": 1},  # alone at a site, it has no births and so λ = ½
        "species": {"s1": {"initial": n, "optimum": 20}},
        "landscape": {"network": graph, "capacity": capacity, "environment": eta},
        "migration": {"diffusion": 0.3},
    }
    largest = max([1, *(weight for *_, weight in graph.edges(data="weight"))])
    ways = [{j: (0, arc["weight"] / largest) for j, arc in graph[i].items()} for i in graph]
    m = migration.chances(
        ways, np.full(len(n), 0.5), None, -abs(20 - eta), 0.3, max(1, *map(len, ways))
    )
    flows = migration.real_flows(n, m, np.maximum(capacity - n, 0))
    expected = n + flows.sum(axis=0) - flows.sum(axis=1)
    np.testing.assert_allclose(run(model=MEAN_FIELD, **keys).abundance[1, 0], expected, 0, 1e-11)
    whole = run(**keys).abundance.values[1, 0]
    assert whole.sum() == n.sum()
    assert (whole <= np.maximum(capacity, n)).all() & (
        whole[m.sum(axis=0) == 0] <= n[m.sum(axis=0) == 0]
    ).all()


def test_a_hub_costs_no_more_slots_than_it_has_ways():
    world = build_world(scenario(landscape={"network": nx.star_graph(20_000)}))
    assert ways_of(world.landscape).new_flows().size == 16 * 20_000 + 20_000


def test_whole_individuals_leave_a_hub_evenly_by_its_ways():
    """Pearson's test at the 0.1% level, over 600 ways."""
    start, keys = np.append(60_000, np.zeros(600)), {"web": {"chain": 1}}
    keys |= {"landscape": {"network": nx.star_graph(600), "capacity": 10**6}}
    with pytest.warns(lattice.LatticeWarning, match="has 600 links"):
        end = lattice.simulate(
            scenario(initial={"abundance": start}, migration={"diffusion": 0.5}, **keys)
        ).abundance.values[1, 0]
    assert stats.chisquare(end, np.append(30_000, np.full(600, 50))).pvalue > 1e-3


@pytest.mark.parametrize(
    ("keys", "noted"),
    [
        ({"migration": {"diffusion": 0.1}}, "Diffusion along any link is divided by 19,"),
        ({"model": {"rule": "bioenergetic"}}, "Migration along any link is divided by 19,"),
        ({}, None),
        ({"model": {"rule": "bioenergetic"}, "migration": NO_MIGRATION}, None),
    ],
)
def test_a_hub_that_slows_far_patches_is_noted(keys, noted):
    graph = nx.disjoint_union(nx.path_graph(2), nx.star_graph(19))
    notes = build_world(scenario(landscape={"network": graph}, **keys)).notes
    found = [note for note in notes if "site '2' has 19 links, where 1 is usual" in note]
    assert [noted in note for note in found] == [True] * bool(noted)
    even = build_world(scenario(landscape={"network": nx.complete_graph(20)}, **keys)).notes
    assert not any("is usual" in note for note in even)


def ways(**landscape):
    result = run(landscape=landscape, migration=NO_MIGRATION)
    return sorted(
        zip(
            *(result[f"way_{part}"].values.tolist() for part in ("from", "to", "weight")),
            strict=True,
        )
    )


def test_edge_lists_and_pajek_go_both_ways_unless_they_say_otherwise():
    both = [("NA", "b", 0.5), ("b", "NA", 0.5), ("b", "c", 1), ("c", "b", 0.25)]
    table = write("a.csv", "From;To;Weight\nNA;b;2\nb;c;4\nc;b;1\n")
    pajek = write("a.net", "*Vertices 3\n1 NA\n2 b\n3 c\n*Edges\n1 2 2\n*Arcs\n2 3 4\n3 2 1\n")
    assert (
        ways(network=table)
        == ways(network=pajek)
        == ways(network=write("b.txt", "NA b 2\nb c 4\nc b 1\n"))
        == both
    )
    assert ways(network=table, directed=True) == [both[0], *both[2:]]


def test_fields_on_a_network_take_every_form():
    graph = nx.path_graph("abc")
    write(
        "sites.csv",
        "site,x,y,capacity,rain\nc,500075,4599985,30,3\na,500015,4599985,10,1\nb,500045,4599955,20,2\n",
    )
    landscape = {"network": graph, "sites": "sites.csv"}
    for field in (
        [3, 1, 2],
        {"sites": {"a": 1, "b": 2}, "other": 3},
        {"file": "sites.csv", "variable": "rain"},
        xr.DataArray([1, 2, 3], {"site": ["a", "b", "c"]}),
        geotiff("a.tif", np.array([[1.0, 0, 3], [0, 2, 0]])),
    ):
        result = run(landscape=landscape | {"environment": field}).sortby("site")
        assert (result.environment.values.tolist(), result.capacity.values.tolist()) == (
            [1, 2, 3],
            [10, 20, 30],
        )
    assert "no site 'd'" in fault(landscape=landscape | {"capacity": {"sites": {"d": 1}}})
    assert "2 values for 3 sites" in fault(landscape=landscape | {"capacity": [1, 2]})
    assert "`boundary` means nothing on a landscape of patches" in fault(
        landscape=landscape | {"boundary": "torus"}
    )


@pytest.mark.slow
@pytest.mark.parametrize("placed", [False, True])
def test_a_network_on_disk(placed):
    graph = nx.path_graph(["Åland", "b", "c"])
    for number, given_ in enumerate(graph.nodes.values() if placed else ()):
        given_.update(lon=20.0 + number, lat=60.0 - number**2)
    keys = {"steps": 12, "landscape": {"network": graph, "capacity": [50, np.nan, 70]}}
    with run(folder="run", **keys) as written:
        assert written.abundance.dims == ("time", "species", "site")
        xr.testing.assert_equal(written, run(**keys))
        assert (
            lattice.site_web(written, site="Åland").nodes["grass"]["abundance"]
            == written.abundance[-1, 0, 0]
        )
        restarted = run(steps=0, initial={"run": "run"}, landscape=keys["landscape"])
        np.testing.assert_array_equal(restarted.abundance[0], written.abundance[-1])
    report = subprocess.run(
        [*CF_CHECK, "run/sites.nc"],
        capture_output=True,
        text=True,
    )
    assert "All tests passed!" in report.stdout, report.stdout


@pytest.mark.parametrize(
    ("table", "names"),
    [
        ("site,x,y,area\na,0,0,2\nb,3,4,0.5\n", ["a", "b"]),
        ("Easting;Northing;Area (ha)\n0;0;200\n3;4;50\n", ["1", "2"]),
        ("x,y,Area [m²]\n0,0,2e6\n3,4,5e5\n", ["1", "2"]),
    ],
)
def test_patches_need_only_coordinates(table, names):
    result = run(landscape={"sites": write("patches.csv", table), "cell_size": 1})
    assert result.site.values.tolist() == names
    assert result.site_area.values.tolist() == [2, 0.5]
    assert result.y.values.tolist() == [0, 4]
    assert "need columns `x` and `y`" in fault(
        landscape={"sites": write("p.csv", "site,area\na,1\n")}
    )


def test_a_networks_table_is_not_read_for_eastings_or_areas_in_words():
    sites = write("sites.csv", "site,easting,northing,area\na,1,2,12 ha\nb,3,4,small\n")
    result = run(landscape={"network": nx.Graph([("a", "b")]), "sites": sites})
    assert not {"x", "site_area"} & set(result.variables)

"""The amounts that move between pairs of patches, by jumps and along a network's ways."""

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import fault, moved, run
from tests.lattice.movement.test_patches import patches
from tests.plain import jumps, migration

RECORDED = {"every": 1, "record": ["flow", "net_migration"]}
COUNT = 30
X, Y, AREA = np.random.default_rng(1).uniform([0, 0, 1], [40, 40, 9], (COUNT, 3)).T
APART = np.hypot(X - X[:, None], Y - Y[:, None])
START = np.random.default_rng(2).integers(0, 300, COUNT)
IS_OPEN = np.arange(COUNT) % 7 > 0
EAST = 1.0 * (X > 20)


def scattered(**keys):
    return patches("x,y,area", X, Y, AREA) | {"cell_size": 1, "connectivity": IS_OPEN * 1.0} | keys


def as_matrices(result):
    """`flow` as (time, species, from, to)."""
    tails, heads = (
        result.get_index("site").get_indexer(result[e]) for e in ("pair_from", "pair_to")
    )
    matrices = np.zeros((*result.flow.shape[:2], result.sizes["site"], result.sizes["site"]))
    matrices[..., tails, heads] = result.flow
    return matrices


def net_inflow(result):
    matrices = as_matrices(result)
    return matrices.sum(axis=-2) - matrices.sum(axis=-1)


def listed(result, ends="pair"):
    return list(zip(result[f"{ends}_from"].values, result[f"{ends}_to"].values, strict=True))


def jumping(model, **keys):
    """A food web in which three species jump, by different laws and in up to three rounds."""
    species = {
        "grass": {"jump_distance": 2, "jump_rate": 0.2, "jump_kernel": "gaussian"},
        "hare": {"jump_distance": 2, "jump_rate": 2.5},
        "fox": {"jump_distance": 4, "jump_kernel": "gaussian"},
    }
    usual = {"steps": 6, "step_length": "1 year", "species": species, "landscape": scattered()}
    return usual | {"model": model, "output": RECORDED | {"every": 4}} | keys


def linked(model, **keys):
    """A food web on a network with one-way links, closed patches and full ones."""
    graph = nx.gnp_random_graph(COUNT, 0.15, seed=1, directed=True)
    landscape = {"network": graph, "connectivity": IS_OPEN * 1.0, "environment": X}
    if "rule" not in model:
        landscape["capacity"] = 20.0 + START
    usual = {"steps": 6, "landscape": landscape, "migration": {"diffusion": 0.4}}
    return usual | {"model": model, "output": RECORDED | {"every": 4}} | keys


MEAN_FIELD, BIOMASS = {"scheme": "mean-field"}, {"rule": "bioenergetic"}
MIXED = {"zones": [{"where": EAST, "model": MEAN_FIELD}]}
CASES = {
    "whole jumps": lambda: jumping({}),
    "real jumps": lambda: jumping(MEAN_FIELD),
    "jumps of biomass": lambda: jumping(BIOMASS),
    "mixed jumps": lambda: jumping({}, **MIXED),
    "whole by cell": lambda: linked({}),
    "real by cell": lambda: linked(MEAN_FIELD),
    "biomass by cell": lambda: linked(BIOMASS),
    "mixed by cell": lambda: linked({}, **MIXED),
}


@pytest.mark.parametrize("case", [case for case in CASES if case != "mixed jumps"])
def test_inflow_less_outflow_is_the_net_migration(case):
    result = run(**CASES[case]())
    weight = AREA / AREA.mean() if case == "jumps of biomass" else 1
    assert (result.flow.sel(step=[4, 6], species="hare").sum("pair") > 0).all()
    assert result.flow.min() == 0
    np.testing.assert_allclose(net_inflow(result), result.net_migration * weight, atol=1e-9)
    if case.startswith("whole"):
        np.testing.assert_array_equal(result.flow, np.rint(result.flow))
    if case.endswith("by cell"):
        np.testing.assert_allclose(result.flow.sum("pair"), result.migrants)


def test_jumps_into_whole_patches_are_what_arrives_after_rounding():
    result = run(**CASES["mixed jumps"]())
    whole, matrices = EAST == 0, as_matrices(result)
    assert matrices[..., ~whole, :][..., whole].sum() > 100
    np.testing.assert_allclose(
        net_inflow(result)[..., whole], result.net_migration[..., whole], atol=1e-9
    )


def test_in_mixed_zones_only_flows_from_real_to_whole_patches_are_rounded():
    keys = {"zones": [{"where": EAST, "model": {"rule": "none", "whole": False}}], "whole": True}
    keys |= {"traits": {"jump_distance": 3}, "output": RECORDED}
    flows = as_matrices(moved(START * 1000, scattered(), **keys))[1, 0]
    means, real = jumps.among_patches(START * 1000, 1, APART, AREA, IS_OPEN, 3, 0)[0], EAST > 0
    np.testing.assert_allclose(flows[real][:, real], means[real][:, real])
    np.testing.assert_array_equal(flows[~real], np.rint(flows[~real]))
    np.testing.assert_allclose(flows[real].sum(axis=0), means[real].sum(axis=0), atol=15)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_recording_threads_and_restarts_change_no_bit(case, monkeypatch):
    monkeypatch.setattr("lattice.movement.by_distance.jumps.on_patches.BAND", 50)  # several parts
    monkeypatch.setattr("lattice.movement.sharing.FEWEST_SITES", 1)
    keys = CASES[case]()
    result, plain = run(threads=1, **keys), run(**keys | {"output": {"every": 4}})
    xr.testing.assert_equal(result[list(plain)], plain)
    run(folder="run", threads=3, **keys | {"steps": 3}).close()
    with run(folder="run", threads=2, resume=True, **keys) as extended:
        xr.testing.assert_equal(extended, result)


@pytest.mark.parametrize("off_map", ["stay", "die"])
def test_jumps_equal_their_plain_statement(off_map, monkeypatch):
    """Two rounds, with deaths. Each count is within 5 standard deviations, and 3, of its mean."""
    monkeypatch.setattr("lattice.movement.by_distance.jumps.on_patches.BAND", 50)
    keys = {"landscape": scattered(), "migration": {"off_map": off_map}, "output": RECORDED}
    keys["traits"] = {"jump_distance": 3, "jump_rate": 1.5, "jump_mortality": 0.05}

    def expected(amounts):
        total = 0
        for _ in range(2):
            flows, picked = jumps.among_patches(amounts, 0.75, APART, AREA, IS_OPEN, 3, 0.05)
            amounts = (
                amounts + flows.sum(axis=0) - (picked if off_map == "stay" else 0.75 * amounts)
            )
            total += flows
        return total

    real = as_matrices(moved(START * 1.0, **keys))[1, 0]
    np.testing.assert_allclose(real, expected(START * AREA / AREA.mean()))
    whole, means = as_matrices(moved(START * 1000, whole=True, **keys))[1, 0], expected(START * 1e3)
    assert (abs(whole - means) <= 5 * np.sqrt(means) + 3 * (means > 0)).all()


def test_counts_are_those_who_arrive_alive():
    keys = {"traits": {"jump_distance": 3, "jump_mortality": 0.1}, "output": RECORDED}
    result = moved(START, scattered(), whole=True, migration={"off_map": "die"}, **keys)
    np.testing.assert_array_equal(as_matrices(result)[1, 0].sum(axis=0), result.abundance[1, 0])


@pytest.mark.parametrize("whole", [False, True])
@settings(max_examples=5)
@given(seed=st.integers(0, 2**32))
def test_ways_equal_their_plain_statement(whole, seed):
    """The links of a star have the random streams of their leaves, in order."""
    graph = nx.star_graph(COUNT - 1) if whole else nx.gnp_random_graph(COUNT, 0.2, seed, True)
    capacity = np.random.default_rng(seed).integers(100, 300, COUNT)
    start = np.append(capacity[0] - 9, START[1:])
    result = run(
        web={"chain": 1},  # alone at a site, it has no births and so λ = ½
        species={"s1": {"initial": start, "optimum": 20}},
        landscape={"network": graph, "capacity": capacity, "environment": X},
        migration={"diffusion": 0.3},
        model={} if whole else MEAN_FIELD,
        output=RECORDED,
    )
    ways = [{j: (max(i, j) - 1, 1) for j in graph[i]} for i in graph]
    urge, room = np.full(COUNT, 0.5), np.maximum(capacity - start, 0)
    chances = migration.chances(ways, urge, None, -abs(20 - X), 0.3, max(map(len, ways)))
    if whole:
        expected = migration.whole_flows(start, chances, room, ways, 1, 1, 0)
    else:
        expected = migration.real_flows(start, chances, room)
    np.testing.assert_allclose(as_matrices(result)[1, 0], expected, atol=1e-11)


def test_pairs_are_those_within_reach_of_any_species_on_the_landscape():
    inside = np.arange(COUNT) != 2
    keys = jumping({}, landscape=scattered(mask=inside * 1.0))
    keys["species"]["moss"] = {"jump_distance": 100, "jump_rate": 0}
    result = run(**keys)
    near = (APART > 0) & (2 * jumps.EXCEEDED_BY["exponential"](1e-4) > APART)
    ends = result.site.values[np.argwhere(near & inside & inside[:, None])]
    assert listed(result) == list(map(tuple, ends))
    assert result.flow.dims == ("time", "species", "pair")
    np.testing.assert_allclose(net_inflow(result), result.net_migration.fillna(0))


def test_pairs_are_the_ways_of_a_network_even_if_nobody_moves():
    graph = nx.DiGraph(["ca", "cb", "ab", "bc", "bd"])
    keys = {"landscape": {"network": graph, "mask": np.array([1, 0, 1, 1])}, "output": RECORDED}
    result = run(migration={"biotic": False, "abiotic": False}, **keys)
    assert listed(result) == [("c", "b"), ("b", "c"), ("b", "d")]
    assert not result.flow.any()


def test_traffic_is_refused_on_patches():
    assert "has patches. Record 'flow'" in fault(**jumping({}, output={"record": ["traffic"]}))

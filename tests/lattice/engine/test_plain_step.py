"""Whole steps against the plain statement, on random webs and landscapes.

The plain statement reads the same random streams, so whole individuals must agree exactly.
"""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import NO_MIGRATION, SCHEMES, random_web, run, starts
from tests.plain import migration
from tests.plain.self_organized import Site

SURVEYED = [f"{kind}_probability" for kind in ("birth", "predation", "natural_death")]
SURVEYED += ["carrying_capacity"]


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
@settings(max_examples=40)
@given(seed=st.integers(0, 2**64 - 1))
def test_steps_equal_the_plain_statement(scheme, seed):
    random = np.random.default_rng(seed)
    web = random_web(random, most=7 if scheme == "mean-field" else 5)
    shape = [(1, 1), (1, 5), (2, 2), (2, 5), (4, 3), (3, 3), (1, 36), (3, 18)][random.integers(8)]
    inside = random.random(shape) < random.choice([0.8, 1])
    inside[0, 0] = True
    capacity = random.choice([0, 3.5, 20, 3000], shape)
    connectivity = random.choice([0, 0.3, 1, 1, 1][random.choice([0, 4]) :], shape)
    environment = random.integers(0, random.choice([1, 5]), shape).astype(float)
    count, torus = random.choice([4, 8]), bool(random.integers(2))
    most = random.choice([3, 8] if scheme == "individual" else [3, 30, 2000])
    moving = {key: random.random() < 0.7 for key in ("biotic", "abiotic", "limit")} | {
        "diffusion": random.choice([0, 0.1, 1]),
        "abiotic_fitness": random.choice(["distance", "signed"]),
        "every": random.choice([1, 1, 2]),
    }
    stress, safety = random.uniform(0, 1.2), bool(random.integers(2))
    multiply = {"birth": random.uniform(0, 3), "mobility": random.uniform(0, 3)}
    if web.edges:
        multiply |= {"predation": random.uniform(0, 3), "natural_death": random.uniform(0, 30)}
    struck = random.random(shape) < 0.5
    surplus = [0, 0.1, 0.5][seed % 3]
    result = run(
        disturbances=[{"step": 2, "where": struck, "multiply": multiply}],
        seed=seed,
        steps=2,
        web=web,
        species=starts(web, random.integers(0, most, (len(web), *shape))),
        landscape={
            "capacity": np.where(inside, capacity, np.nan),
            "connectivity": connectivity,
            "environment": environment,
            "neighbours": count,
            "boundary": "torus" if torus else "closed",
        },
        model={
            "scheme": scheme,
            "stress": stress,
            "natural_death_safety": safety,
            "surplus_death": surplus,
        },
        migration=moving,
        output={"every": 1, "record": ["mobility", *SURVEYED]},
    )
    records = result.abundance.values[:, :, inside]
    ways = migration.grid_ways(inside, connectivity, count, torus)
    eta = environment[inside]
    sites = [
        Site(web, c, e, stress, safety, scheme, surplus)
        for c, e in zip(capacity[inside], eta, strict=True)
    ]

    for step in (1, 2):
        before, hit = records[step - 1], struck[inside] & (step == 2)
        for site in np.array(sites)[hit]:
            site.factors[:] = [
                [multiply.get(k, 1)] for k in ("birth", "predation", "natural_death")
            ]
        changes = [site.step(before[:, i], seed, step, i) for i, site in enumerate(sites)]
        births, deaths = np.transpose(changes, (1, 2, 0))
        n = before - deaths + births
        outlooks = [site.outlook(n[:, i]) for i, site in enumerate(sites)]
        preference, room = np.transpose(outlooks, (1, 2, 0))
        room = room if moving["limit"] else room + np.inf
        success = np.clip(births / np.where(before > 0, before, np.inf), 0, 1)
        migrants = np.zeros(len(web))
        for s, traits in enumerate(web.nodes.values() if step % moving["every"] == 0 else []):
            abiotic = None
            if moving["abiotic"] and "optimum" in traits:
                gap = traits["optimum"] - eta
                abiotic = gap if moving["abiotic_fitness"] == "signed" else -abs(gap)
            biotic = preference[s] if moving["biotic"] else None
            mobility = np.minimum(traits["mobility"] * np.where(hit, multiply["mobility"], 1), 2)
            urge = mobility * 0.5 * (1 - success[s])
            m = migration.chances(ways, urge, biotic, abiotic, moving["diffusion"], count)
            if scheme == "mean-field":
                flows = migration.real_flows(n[s], m, room[s])
            else:
                flows = migration.whole_flows(n[s], m, room[s], ways, seed, step, s)
            n[s] += flows.sum(axis=0) - flows.sum(axis=1)
            migrants[s] = flows.sum()
        close = {"rtol": 1e-9, "atol": 1e-9}
        np.testing.assert_allclose(records[step], n, **close)
        np.testing.assert_allclose(
            result.mobility.values[step][:, inside], (1 - success) / 2, **close
        )
        surveyed = [site.probabilities(records[step][:, i]) for i, site in enumerate(sites)]
        for name, expected in zip(SURVEYED, np.transpose(surveyed, (1, 2, 0)), strict=True):
            np.testing.assert_allclose(result[name].values[step][:, inside], expected, **close)
        np.testing.assert_allclose(result.births[step], births.sum(axis=1), **close)
        np.testing.assert_allclose(result.deaths[step], deaths.sum(axis=1), **close)
        np.testing.assert_allclose(result.migrants[step], migrants, **close)


@pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")
@pytest.mark.parametrize("plants", [15, 16, 17, 40])
def test_the_reference_scheme_draws_among_more_prey_than_there_are_lanes(plants):
    web = nx.DiGraph([(f"plant {n}", "grazer") for n in range(plants)])
    for traits in web.nodes.values():
        traits["background_death"] = 0.0
    counts = np.random.default_rng(plants).integers(1, 300, (len(web), 1, 12))
    keys = {"landscape": {}, "migration": NO_MIGRATION, "model": {"scheme": "reference"}}
    result = run(seed=3, web=web, species=starts(web, counts), **keys)
    site = Site(web, 3000, 0, 0.1, False, "reference", 0)
    births, deaths = np.transpose(
        [site.step(n, 3, 1, i) for i, n in enumerate(counts[:, 0].T * 1.0)], (1, 2, 0)
    )
    assert deaths[-1].any()
    np.testing.assert_array_equal(result.abundance[1, :, 0], counts[:, 0] + births - deaths)

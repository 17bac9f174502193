import csv

import networkx as nx
import numpy as np
import pytest

from tests.helpers import CONFIGS, DATA, LINKS, NO_MIGRATION, SCHEMES, run, starts, z_score
from tests.plain.self_organized import Site

NAMES = ["grass", "moss", "hare", "fox"]
WEB = nx.DiGraph()
WEB.add_nodes_from(NAMES)
WEB.add_edges_from(LINKS)
START = np.array([600.0, 300, 20, 3])


def one_step(scheme, start, shape=(1, 1), capacity=1000, web=WEB, **model):
    result = run(
        web=web,
        species=starts(web, start),
        landscape={"shape": shape, "capacity": capacity},
        model={"scheme": scheme, **model},
        migration=NO_MIGRATION,
    )
    return result.abundance.values[-1].reshape(len(web), -1)


def test_worked_example():
    site = Site(WEB, 1000, scheme="mean-field")
    bp, dp, _, cc = site.probabilities(START)
    g, d, _ = site.rates(START)
    printed = [
        (bp, [0.342363, 0.660347, 0.930249, 0.0215278]),
        (dp, [1, 1, 4.79659e-4, 1.03353e-5]),
        (cc, [1000, 1000, 45, 6.66667]),
        (g, [0.342363, 0.660347, 0.906633, 2.23747e-7]),
        (d, [0.0144387, 0.00721936, 4.81218e-4, 1.03353e-5]),
        (one_step("mean-field", START)[:, 0], [796.755, 495.938, 38.123, 2.99997]),
    ]
    for ours, theirs in printed:
        np.testing.assert_allclose(ours, theirs, rtol=5e-6)  # the six digits that are printed


@pytest.mark.parametrize("start", [[6, 3, 9, 2], [600, 300, 8, 3], [60_000, 30_000, 90, 3]])
def test_binomial_has_the_mean_and_variance_of_the_equations(start):
    """Within 4 standard errors, for each species whose births no cap can reach."""
    n = np.array(start, float)
    g, d, cc = Site(WEB, 10**6, scheme="binomial").rates(n)
    after = one_step("binomial", n, (300, 300), 10**6)
    checked = np.flatnonzero((cc >= 2 * n) & (n * (g + d) > 1e-2))
    assert len(checked) >= 2
    for s in checked:
        mean, variance = n[s] * (1 + g[s] - d[s]), n[s] * (g[s] * (1 - g[s]) + d[s] * (1 - d[s]))
        squares = (after[s] - mean) ** 2
        assert abs(z_score(after[s], mean, variance)) < 4
        assert abs(z_score(squares, variance, squares.var())) < 4


@pytest.mark.slow
@pytest.mark.parametrize("web", ["four", "nine", "thirty"])
def test_reference_agrees_with_the_authors_program(web):
    """Every mean within 4 standard errors of the difference. Only `four` has a pure carnivore."""
    result = run(
        steps=200,
        web=WEB if web == "four" else {"file": CONFIGS / f"web_{web}.csv"},
        landscape={"shape": [60, 60]},
        model={"scheme": "reference"},
        migration=NO_MIGRATION,
    )
    assert_as_the_program(result, "self_organized_program.csv", web, records=3)


@pytest.mark.slow
def test_reference_counts_newborn_predators_as_the_program_does():
    """Without them there are 0.8% more hares, which is over 5 standard errors here."""
    result = run(
        steps=10,
        web=WEB,
        landscape={"shape": [1000, 1000]},
        model={"scheme": "reference"},
        migration=NO_MIGRATION,
        output={"every": 10},
    )
    assert_as_the_program(result, "self_organized_program_large.csv", "four", records=1)


def assert_as_the_program(result, figures, web, records):
    with (DATA / figures).open() as file:
        rows = [row for row in csv.DictReader(file) if row["web"] == web]
    assert len(rows) == records * result.sizes["species"]
    for row in rows:
        ours = result.abundance.sel(step=int(row["step"]), species=row["species"]).values
        error = np.sqrt(ours.var() / ours.size + float(row["sd"]) ** 2 / int(row["sites"]))
        assert abs(ours.mean() - float(row["mean"])) < 4 * error, row


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_lone_species_never_multiplies_and_an_empty_site_stays_empty(scheme):
    assert one_step(scheme, [49, 0, 0, 0]).ravel().tolist() == [49, 0, 0, 0]
    assert one_step(scheme, [0, 0, 0, 0]).ravel().tolist() == [0, 0, 0, 0]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_capacity_stops_births_and_kills_nobody(scheme):
    assert one_step(scheme, [50, 70, 0, 0], capacity=10).ravel().tolist() == [50, 70, 0, 0]


def test_only_a_shrinking_population_falls_to_the_extinction_threshold():
    start = [1e-12, 100, 0, 0]
    assert one_step("mean-field", start)[0, 0] / 1e-12 == pytest.approx(2)
    doomed = WEB.copy()
    doomed.nodes["grass"]["background_death"] = 0.1
    assert one_step("mean-field", start, capacity=0, web=doomed)[0, 0] == 0
    kept = one_step("mean-field", start, capacity=0, web=doomed, extinction_threshold=0)
    assert kept[0, 0] / 1e-12 == pytest.approx(0.9)


@pytest.mark.parametrize(("surplus", "least", "most"), [(None, 0.99, 1), (0.1, 0.033, 0.051)])
def test_surplus_death_starves_a_predator_without_prey(surplus, least, most):
    """With no prey CC is 0, so that 0.9³⁰ = 0.042 are left, give or take 0.002."""
    result = run(
        steps=30,
        web={"links": [["grass", "deer"], ["deer", "wolf"]]},
        species={"grass": {"initial": 3000}, "deer": {"initial": 0}, "wolf": {"initial": 20}},
        landscape={"shape": [20, 20]},
        model={"surplus_death": surplus},
    )
    wolves = result.total.sel(species="wolf")
    assert least <= wolves[-1] / wolves[0] <= most

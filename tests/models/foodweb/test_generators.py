import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lattice
from models.foodweb import generators
from tests.helpers import run


@pytest.mark.slow
@pytest.mark.parametrize("draw", [lattice.niche_web, lattice.cascade_web])
@given(
    species=st.integers(15, 50), connectance=st.floats(0.1, 0.35), seed=st.integers(0, 2**64 - 1)
)
def test_drawn_webs_are_sound_and_seeded(draw, species, connectance, seed):
    web = draw(species, connectance, seed=seed)
    assert len(web) == species
    assert web.number_of_edges() / species**2 == pytest.approx(connectance, rel=0.0501)
    assert all(set(nx.all_neighbors(web, name)) - {name} for name in web)
    assert set(lattice.trophic_levels(web)) == set(web)
    assert list(web.edges) == list(draw(species, connectance, seed=seed).edges)


def test_a_niche_diet_is_an_interval_and_a_cascade_has_no_loop():
    for seed in range(10):
        feeds = nx.to_numpy_array(lattice.niche_web(30, 0.15, seed=seed))
        assert (np.abs(np.diff(feeds, axis=0, prepend=0, append=0)).sum(axis=0) <= 2).all()
        assert nx.is_directed_acyclic_graph(lattice.cascade_web(30, 0.15, seed=seed))


def test_a_scenario_draws_from_its_seed_unless_the_web_has_its_own():
    def links(seed, /, **own):
        return run(
            seed=seed, web={"niche": {"species": 9, "connectance": 0.2} | own}
        ).resource.values.tolist()

    assert links(1) != links(2)
    assert links(1, seed=7) == links(2, seed=7) == links(7)


@pytest.mark.parametrize(
    ("given_", "message"),
    [
        ((20, 0.01), "each had an isolated species"),
        ((20, 0.6), "connectance = 0.6: it must be less than 0.5"),
    ],
)
def test_an_impossible_web_gets_a_message(given_, message):
    with pytest.raises(lattice.LatticeError, match=message):
        lattice.niche_web(*given_, seed=1)


def test_a_cascade_drawn_in_parts_is_the_one_drawn_at_once(monkeypatch):
    whole = lattice.cascade_web(30, 0.15, seed=1)
    monkeypatch.setattr(generators, "_ROWS_AT_ONCE", 7)
    assert list(lattice.cascade_web(30, 0.15, seed=1).edges) == list(whole.edges)


@pytest.mark.parametrize("seed", range(20))
def test_a_ricker_web_links_the_masses_that_suit_and_leaves_nobody_out(seed):
    web = lattice.ricker_web(4, 6, seed=seed)
    mass = np.array([mass for _, mass in web.nodes(data="body_mass")])
    for group, least, most in ((mass[:4], 10, 1e3), (mass[4:], 100, 1e6)):
        assert (np.diff([least, *group, most]) > 0).all()
    ratio = mass / mass[:, None]
    expected = (ratio > 3.822) & (ratio < 488.96) & (np.arange(10) >= 4)
    assert (nx.to_numpy_array(web, weight=None) == expected).all()
    assert [level == 1 for level in lattice.trophic_levels(web).values()] == [1] * 4 + [0] * 6
    assert all(web.succ[name] for name in list(web)[:4])


def test_ricker_masses_are_uniform_in_the_logarithm():
    """Kolmogorov and Smirnov's test at 0.001, on a web so rich that the first draw is sound."""
    web = lattice.ricker_web(300, 300, seed=1, producer_mass=[1, 1e4])
    decades = np.log10([mass for _, mass in web.nodes(data="body_mass")])
    for group, least in ((decades[:300], 0), (decades[300:], 2)):
        assert stats.kstest(group, stats.uniform(least, 4).cdf).pvalue > 1e-3


def test_a_wide_ricker_kernel_has_cannibals_and_an_impossible_one_a_message():
    web = lattice.ricker_web(2, 3, seed=1, width=0.5)
    assert list(nx.nodes_with_selfloops(web)) == ["s3", "s4", "s5"]
    with pytest.raises(lattice.LatticeError, match="no Ricker web came up in 20,000 tries"):
        lattice.ricker_web(2, 3, seed=1, consumer_mass=[1, 2])

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lattice
from models.foodweb import generators
from tests.helpers import run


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

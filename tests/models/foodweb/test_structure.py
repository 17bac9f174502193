import tracemalloc

import networkx as nx
import numpy as np
import pytest

from models.foodweb import structure
from tests.helpers import random_web


def test_levels_agree_with_networkx():
    web = nx.gn_graph(30, seed=1)
    web.add_edges_from([(29, 3), (25, 0), (0, 1)])
    assert structure.trophic_levels(web) == pytest.approx(nx.trophic_levels(web))


def test_mutual_predators_of_a_plant_are_both_at_three():
    web = nx.DiGraph(["pa", "pb", "ab", "ba", "aa"])
    assert structure.trophic_levels(web) == pytest.approx({"p": 1, "a": 3, "b": 3})
    assert (structure.loops(web), structure.cannibals(web)) == ([["a", "b"]], ["a"])


def test_a_loop_without_a_producer_has_no_level():
    web = nx.DiGraph(["ab", "ba", "bc", "pc", "cc"])
    assert structure.trophic_levels(web) == pytest.approx({"p": 1, "c": 2})
    assert structure.trophic_levels(nx.DiGraph(["ab", "ba"])) == {}
    assert (structure.basal_species(web), structure.top_species(web)) == (["p"], ["c"])


def test_levels_found_loop_by_loop_are_those_of_the_whole(monkeypatch):
    random = np.random.default_rng(1)
    webs = [random_web(random, most=12) for _ in range(200)]
    whole = [list(structure.trophic_levels(web).items()) for web in webs]
    monkeypatch.setattr(structure, "_SOLVED_AT_ONCE", 0)
    assert [list(structure.trophic_levels(web).items()) for web in webs] == whole


def test_the_levels_of_a_long_chain_need_no_matrix_of_all_species():
    web = nx.path_graph(2000, nx.DiGraph)
    tracemalloc.start()
    try:
        levels, (_, peak) = structure.trophic_levels(web), tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert list(levels.values()) == list(range(1, 2001))
    assert peak < 8 * 2000**2 / 4

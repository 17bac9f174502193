"""Threads that join in on one species give the bits of one thread."""

import networkx as nx
import numpy as np
import pytest
import xarray as xr

from lattice.engine import workers
from lattice.movement import sharing
from lattice.movement.by_distance import bands
from lattice.movement.by_distance.jumps import on_patches
from lattice.movement.sharing import Sharing
from models.state import alone
from tests.helpers import run

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")

SHAPE = (150, 37)
CAPACITY = np.random.default_rng(1).integers(0, 90, SHAPE).astype(float)
CAPACITY[40:50, 5:20] = np.nan
GRID = {"capacity": CAPACITY, "environment": {"uniform": [0, 2]}}
MAP, CURRENT = GRID | {"cell_size": 1}, {"east": 1e-4, "north": -5e-5}
PATCHES = nx.empty_graph(400)
nx.set_node_attributes(PATCHES, {n: {"x": n % 23, "y": n / 23} for n in PATCHES})
BY_CELL = {"diffusion": 0.2}
FORMS = {
    "torus": (GRID | {"boundary": "torus", "neighbours": 8}, BY_CELL),
    "hubs": ({"network": nx.barabasi_albert_graph(3000, 2, 1), "capacity": 40}, BY_CELL),
    "level walks": ({"shape": SHAPE, "cell_size": 1}, {"walk_distance": 2, "biotic": False}),
    "ring walks": (MAP | {"boundary": "torus"}, {"walk_distance": 2}),
    "drift": (MAP | {"boundary": "open", "current": CURRENT}, {"walk_distance": 2, "drift": 1}),
    "ring jumps": (MAP | {"boundary": "torus"}, {"jump_distance": 0.7}),
    "deadly jumps": (MAP, {"jump_distance": 1, "jump_mortality": 0.1, "walk_distance": 1}),
    "patches": ({"network": PATCHES, "cell_size": 1}, {"jump_distance": 1, "jump_mortality": 0.1}),
}


@pytest.mark.parametrize("scheme", ["mean-field", "binomial"])
@pytest.mark.parametrize("form", FORMS)
def test_same_bits_when_threads_share_each_species(form, scheme, monkeypatch):
    monkeypatch.setattr(workers, "WORTH_SHARING_SECONDS", 0)
    monkeypatch.setattr(sharing, "FEWEST_SITES", 0)
    monkeypatch.setattr(sharing, "_IDLE", -1)
    monkeypatch.setattr(bands, "BAND", 600)
    monkeypatch.setattr(on_patches, "BAND", 600)
    landscape, migration = FORMS[form]
    keys = {"steps": 4, "step_length": "1 year", "landscape": landscape, "migration": migration}
    keys |= {"model": {"scheme": scheme}, "initial": {"abundance": {"uniform": [0, 90]}}}
    keys["species"] = {"hare": {"suitability": {"uniform": [0, 1]}}}
    one = run(threads=1, **keys)
    assert one.migrants[-1].all()
    for threads in (2, 3):
        xr.testing.assert_equal(run(threads=threads, **keys), one)


@pytest.mark.parametrize(
    ("seconds", "joint"),
    [([1, 1, 1, 1], []), ([1, 9, 1], [1]), ([2, 3, 2], [1]), ([1] * 31, []), ([5], [0])],
)
def test_only_species_that_would_keep_a_thread_waiting_are_shared(seconds, joint, monkeypatch):
    clock, shared = [0.0], []
    monkeypatch.setattr(sharing.time, "perf_counter", lambda: clock[0])

    def share(job, count, work):
        work(range(count))

    def move(species, inner):
        clock[0] += seconds[species[0]] / (1 if inner is alone else 2)
        shared.extend(species * (inner is not alone))

    turns = Sharing(2, 10**6)
    turns.move(range(len(seconds)), share, move)
    shared.clear()
    turns.move(range(len(seconds)), share, move)
    assert shared == joint

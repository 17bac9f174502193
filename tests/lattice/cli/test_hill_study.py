"""The gallery's claims on why abiotic migration costs species by cell, and adds them by distance.

The runs are seeded. A change of half a species a site counts as an effect: from seed to seed, the
differences here vary by under a quarter of one on the shipped web.
"""

import numpy as np
import pytest

import lattice
from tests.helpers import CONFIGS, write

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")]

EFFECT = 0.5
BY_DISTANCE = {"step_length": "1 year", "landscape.cell_size": 1, "migration.walk_distance": 3}
NO_RULE = {"model": {"rule": "none", "whole": True}}


def richness(keys, abiotic):
    keys = keys | {"migration.biotic": False, "migration.abiotic": abiotic, "output.every": 100}
    run = lattice.simulate(CONFIGS / "hill.toml", overrides=keys, threads=1)
    return (run.abundance[-1] > 0).sum("species").mean().item()


def abiotic_effect(keys):
    return richness(keys, abiotic=True) - richness(keys, abiotic=False)


def with_niches(web, seed=1):
    """The keys of another web, whose optima are drawn as the page says."""
    names = list(lattice.read_web(web))
    optima = np.random.default_rng(seed).permutation(np.linspace(0, 10, len(names)))
    rows = [f'"{name}",{optimum:.2f},4' for name, optimum in zip(names, optima, strict=True)]
    traits = write("niches.csv", "\n".join(["species,optimum,tolerance", *rows]))
    return {"web.file": str(web), "web.traits": str(traits.resolve())}


@pytest.mark.parametrize(
    "switch",
    [
        {},
        {"model.stress": 0},
        {"migration.limit": False},
        NO_RULE | {"migration.form": "manuscript"},
    ],
)
def test_the_loss_by_cell_is_the_movement_itself(switch):
    assert abiotic_effect(switch) < -EFFECT


def test_random_moves_take_that_loss_away():
    assert abs(abiotic_effect({"migration.diffusion": 0.9})) < EFFECT


def test_the_gain_by_distance_needs_deaths_from_stress_and_a_long_walk():
    assert abiotic_effect(BY_DISTANCE) > EFFECT
    assert abs(abiotic_effect(BY_DISTANCE | {"model.stress": 0})) < EFFECT
    assert abs(abiotic_effect(BY_DISTANCE | {"migration.walk_distance": 1})) < EFFECT


def test_a_strong_bias_costs_species_by_distance_too():
    assert abiotic_effect(BY_DISTANCE | {"migration.habitat_attraction": 30}) < -EFFECT


def test_the_arctic_web_has_the_same_signs(real_data):
    arctic = with_niches(real_data / "Arctic.net")
    assert abiotic_effect(arctic) < -EFFECT < EFFECT < abiotic_effect(arctic | BY_DISTANCE)

"""A population below the extinction threshold is absent in every analysis."""

import numpy as np
import pytest

import lattice
from lattice.figures import overview
from tests.helpers import run

CHAIN = {"links": [["plant", "deer"], ["deer", "wolf"]]}


@pytest.fixture(scope="module")
def ghosts():
    return run(
        steps=40,
        web=CHAIN,
        initial={"abundance": 0.4},
        species={"wolf": {"initial": [[0.01] + [0] * 29]}},
        landscape={"shape": [1, 30]},
        model={"rule": "bioenergetic", "hill": 2, "mass_ratio": 100},
        migration={"diffusion": 0.05},
    )


def test_traces_occupy_no_site(ghosts):
    wolves = ghosts.abundance.sel(species="wolf")[-1, 0].values
    held = wolves >= 1e-6
    assert wolves.all()
    assert 0 < held.sum() < 15
    assert ghosts.occupancy[-1, 2] == held.mean()
    diversity = lattice.diversity(ghosts)
    assert diversity.occupancy[-1, 2] == pytest.approx(held.mean())
    for richness in (
        diversity.richness[-1],
        lattice.web_structure(ghosts).richness,
        lattice.measures(ghosts, window=0, by_site=True).richness,
    ):
        np.testing.assert_array_equal(richness[0], 2 + held)
    np.testing.assert_array_equal(lattice.extinctions(ghosts).arrival_step[2, 0].notnull(), held)
    assert lattice.ranges(ghosts.sel(species=["wolf"]), edge=0).east[-1] == held.sum() - 0.5
    assert list(lattice.site_web(ghosts, row=0, column=29)) == ["plant", "deer"]
    assert lattice.coexistence_network(ghosts, share=0).nodes["wolf"]["area"] == pytest.approx(
        held.mean()
    )


def test_a_species_of_nothing_but_traces_is_not_alive():
    result = run(
        steps=0,
        web=CHAIN,
        species={"wolf": {"initial": 1e-7}},
        model={"rule": "bioenergetic"},
    )
    assert lattice.measures(result).richness == 2
    assert lattice.steady_state(result).coexists.values.tolist() == [True, True, False]


def test_each_zone_has_its_own_threshold_in_the_runs_unit():
    lake = {"rule": "bioenergetic", "individuals_per_biomass": 1000}
    result = run(
        steps=0,
        web=CHAIN,
        landscape={"shape": [1, 4]},
        initial={"abundance": [[1e-10, 1e-4, 1e-4, 1e-2]]},
        model={"scheme": "mean-field"},
        zones=[{"where": [[0, 0, 1, 1]], "model": lake}],
    )
    assert lattice.diversity(result).richness.values.tolist() == [[[0, 3, 0, 3]]]
    assert result.occupancy.values.tolist() == [[0.5] * 3]


def test_the_overview_counts_no_traces(ghosts):
    richness = overview._maps(ghosts, overview.MapDrawer(ghosts), [])[0].cells
    np.testing.assert_array_equal(richness, lattice.diversity(ghosts).richness[-1])

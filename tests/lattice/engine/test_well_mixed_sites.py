"""ODE sites on the lattice, alone and in zones."""

import numpy as np
import pytest

import lattice
from tests.helpers import CONFIGS, LINKS, NO_MIGRATION, ODE12, fault, run

BIO = {"rule": "bioenergetic", "hill": 2}
LAKE = [[0, 0, 1, 1]] * 3


@pytest.mark.parametrize(("boundary", "diffusion"), [("closed", 0), ("torus", 0.3)])
def test_every_site_of_a_uniform_lattice_is_the_single_site_ode(boundary, diffusion):
    keys = {"steps": 50, "web": ODE12, "model": BIO, "migration": {"diffusion": diffusion}}
    single = run(landscape={"shape": [1, 1]}, **keys).abundance.values
    many = run(landscape={"shape": [5, 7], "boundary": boundary}, **keys).abundance.values
    np.testing.assert_allclose(many, np.broadcast_to(single, many.shape), 1e-11)


def test_a_tiny_perturbation_of_a_stable_lattice_dies_away():
    nudged = 0.984 + 1e-9 * np.random.default_rng(1).random((6, 6))
    keys = {
        "web": ODE12,
        "model": BIO,
        "landscape": {"boundary": "torus"},
        "output": {"every": 500},
    }
    spread = np.ptp(
        run(steps=1500, species={"s1": {"initial": nudged}}, **keys).abundance.values, (2, 3)
    )
    assert spread[-1].max() < 1e-3 * spread[0].max()


def test_results_with_migration_converge_as_dt_shrinks():
    def end(dt):
        landscape = {"shape": [3, 3], "capacity": {"uniform": [0.5, 2]}}
        keys = {"web": ODE12, "landscape": landscape, "migration": {"diffusion": 0.2}}
        return run(steps=round(20 / dt), model=BIO | {"dt": dt}, **keys).abundance.values[-1]

    finest = end(1 / 256)
    errors = [np.abs(end(dt) - finest).max() for dt in (1, 1 / 4, 1 / 16)]
    assert errors[0] > 3 * errors[1] > 9 * errors[2]


@pytest.mark.parametrize("land", ["binomial", "mean-field"])
@pytest.mark.parametrize("lake", ["ode", "stochastic"])
def test_migration_across_a_border_conserves_every_species(land, lake):
    result = run(
        steps=20,
        model={"scheme": land},
        landscape={"shape": [3, 4], "capacity": 200},
        zones=[{"where": LAKE, "model": BIO | {"scheme": lake, "individuals_per_biomass": 100}}],
        migration={"diffusion": 0.2},
        output={"every": 1},
    )
    assert (result.migrants.sum("time") > 0).all()
    np.testing.assert_allclose(
        result.total.diff("time"), (result.births - result.deaths)[1:], 0, 1e-9
    )
    whole = (result.abundance % 1 == 0).all(["time", "species", "y"]).values.tolist()
    assert whole == [land == "binomial"] * 2 + [lake == "stochastic"] * 2


def test_an_ode_zone_holds_omega_times_the_biomass():
    zones = [{"where": LAKE, "model": BIO | {"individuals_per_biomass": 1500}}]
    mixed = run(steps=9, zones=zones, initial={"abundance": 300}, migration=NO_MIGRATION)
    alone = lattice.BioenergeticModel(LINKS, capacity=2, hill=2).integrate([0.2] * 4, range(10))
    np.testing.assert_allclose(mixed.abundance[-1, :, 0, 3], 1500 * alone[-1], 1e-9)
    assert "needs `individuals_per_biomass`" in fault(zones=[{"where": LAKE, "model": BIO}])


def test_a_species_cannot_enter_a_zone_whose_web_lacks_it():
    zones = [{"where": LAKE, "web": {"links": [["algae", "hare"], ["algae", "carp"]]}}]
    keys = {"initial": {"abundance": 50}, "migration": {"diffusion": 0.5, "limit": False}}
    result = run(steps=5, zones=zones, **keys)
    present = (result.abundance > 0).any(["time", "y"])
    assert present.sel(species=["fox", "carp", "hare"]).values.tolist() == [
        [1, 1, 0, 0],
        [0, 0, 1, 1],
        [1] * 4,
    ]
    assert set(lattice.site_web(result, row=0, column=3).edges) == {
        ("algae", "hare"),
        ("algae", "carp"),
    }


def test_a_zone_takes_the_keys_that_it_does_not_set():
    keys = {"model": BIO, "initial": {"abundance": 0.3}, "migration": NO_MIGRATION}
    zoned = run(zones=[{"where": LAKE, "model": {"interference": 2}}], **keys).abundance[-1, :, 0]
    np.testing.assert_array_equal(zoned[:, 0], run(**keys).abundance[-1, :, 0, 0])
    other = run(**keys | {"model": BIO | {"interference": 2}})
    np.testing.assert_array_equal(zoned[:, 3], other.abundance[-1, :, 0, 0])


@pytest.mark.slow
def test_migration_rescues_a_consumer_that_dies_out_alone():
    def left(**overrides):
        return lattice.simulate(CONFIGS / "rescue.toml", overrides=overrides).total.sel(
            species="predator"
        )[-1]

    assert left(migration=NO_MIGRATION) == 0 < left()


def test_mobility_is_recorded_only_where_a_species_can_live():
    zones = [{"where": LAKE, "web": {"links": [["grass", "carp"]]}}]
    keys = {"model": {"scheme": "mean-field"}, "migration": {"diffusion": 0.1}}
    last = run(zones=zones, output={"record": ["mobility", "flux_east"]}, **keys).isel(time=-1)
    assert last.mobility.sel(species="carp")[0].notnull().values.tolist() == LAKE[0]
    assert last.flux_east.notnull().all()

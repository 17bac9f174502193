"""What holds under every rule and scheme, with movement by cell and by distance."""

import numpy as np
import pytest
import xarray as xr

import lattice
from lattice.engine import workers
from lattice.figures.overview import overview, species_to_show
from lattice.world.building import build_world
from models.registry import RULES
from tests.helpers import CONFIGS, SCHEMES, run, scenario

RING = np.hypot(*np.mgrid[-10:11, -11:12]) < 6
BIO = {"rule": "bioenergetic", "hill": 2}
GRAZERS = {
    "web": {"links": [["s1", "s2"], ["s4", "s5"]]},
    "species": {"s2": {"body_mass": 50, "optimum": 1}, "s5": {"body_mass": 1e5}},
}
ARENA = {
    "model": {"rule": "foraging-arena", "effort": {"uniform": [0, 2]}},
    "web": GRAZERS["web"],
    "species": {
        "s1": {"biomass": 50, "pb": 20},
        "s2": {"biomass": 4, "pb": 1, "qb": 9, "catch": 0.5, "optimum": 1, "tolerance": 1},
        "s4": {"biomass": 30, "pb": 1},
        "s5": {"biomass": 1, "pb": 0.5, "qb": 9},
    },
}
MODELS = {scheme: {"model": {"scheme": scheme}} for scheme in SCHEMES} | {
    "ode": {"model": BIO},
    "options": {
        "model": {
            "rule": "bioenergetic",
            "allometry": "schneider",
            "mass_ratio": 30,
            "nutrients": {"N": {"supply": {"uniform": [0, 9], "trend": 0.1}}, "P": {"initial": 1}},
        },
        "interactions": [{"kind": "competition", "from": "s2", "to": "s4", "strength": 0.1}],
    },
    "stochastic": {
        "model": BIO | {"scheme": "stochastic", "individuals_per_biomass": 3, "dt": 0.1}
    },
    "consumer-resource": {"model": {"rule": "consumer-resource", "harvest": {"uniform": [0, 1e-8]}}}
    | GRAZERS,
    "foraging-arena": ARENA,
    "none": {"model": {"rule": "none"}},
    "none, whole": {"model": {"rule": "none", "whole": True}},
    "zones": {"zones": [{"where": RING, "model": BIO | {"individuals_per_biomass": 20}}]},
}
assert {keys.get("model", {}).get("rule", "self-organized") for keys in MODELS.values()} == set(
    RULES
)
BY_DISTANCE = ", by distance"
BY_CELL = [name for name in MODELS if name != "foraging-arena"]
pytestmark = pytest.mark.parametrize("model", [*BY_CELL, *(name + BY_DISTANCE for name in MODELS)])


def busy(model, **keys):
    return run(**busy_keys(model) | keys)


def busy_keys(model):
    capacity = np.full((21, 23), 60.0)
    capacity[3:6, 4:9] = np.nan
    environment = {"uniform": [0, 2], "trend": 0.05}
    rate = "mobility" if model.startswith("none") else "birth"
    defaults = {
        "steps": 12,
        "web": {"file": CONFIGS / "web_nine.csv"},
        "species": {"s2": {"optimum": 1, "tolerance": 1}, "s5": {"optimum": 0}},
        "landscape": {"capacity": capacity, "environment": environment, "neighbours": 8},
        "migration": {"diffusion": 0.05},
        "disturbances": [
            {"step": 4, "until": 8, "where": RING, "multiply": {"abundance": 0.5, rate: 0.5}},
            {
                "step": 6,
                "species": ["s2"],
                "where": ~RING,
                "multiply": {"connectivity": 0},
                "add": 1,
            },
        ],
        "harvests": [
            {"species": ["s1", "s2"], "rate": {"uniform": [0, 0.2], "trend": 0.01}, "quota": 2},
            {"step": 3, "until": 7, "where": ~RING, "rate": 0.05},
        ],
        "output": {"every": 3, "record": ["mobility", "flux_east", "catch"]},
    }
    keys = scenario(**defaults | MODELS[model.removesuffix(BY_DISTANCE)])
    return by_distance(keys) if model.endswith(BY_DISTANCE) else keys


def by_distance(keys):
    """On cells of unequal area, with a changing current, open edges and deaths on the way."""
    jumping = {"jump_distance": 150, "jump_mortality": 1e-3}
    degrees = {"lat": np.linspace(70, 50, 21), "lon": np.arange(23.0)}
    landscape = {
        "capacity": xr.DataArray(keys["landscape"]["capacity"], degrees),
        "boundary": "open",
        "current": {"east": {"uniform": [0, 2e-3], "trend": 1e-4}, "north": -1e-3},
    }
    return keys | {
        "step_length": "1 year",
        "landscape": keys["landscape"] | landscape,
        "migration": {"walk_distance": 90, "drift": 0.5, "every": 2},
        "species": keys["species"] | {"s4": keys["species"].get("s4", {}) | jumping},
        "output": {"every": 3, "record": ["catch"]},
    }


def test_same_bits_with_any_number_of_threads(model, monkeypatch):
    monkeypatch.setattr(workers, "WORTH_SHARING_SECONDS", 0)
    one = busy(model, threads=1)
    for threads in (2, 5):
        xr.testing.assert_equal(busy(model, threads=threads), one)


@pytest.mark.slow
def test_same_bits_with_any_recording_interval(model):
    every_step = busy(model, output={"every": 1})
    for every, steps in {5: [0, 5, 10, 12], 99: [0, 12]}.items():
        sparse = busy(model, output={"every": every})
        assert sparse.step.values.tolist() == steps
        xr.testing.assert_equal(sparse.abundance, every_step.abundance.isel(time=steps))
        np.testing.assert_allclose(sparse.migrants.sum("time"), every_step.migrants.sum("time"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")
def test_stepping_by_hand_and_setting_what_is_there_change_no_bit(model):
    def rewrite(sim):
        for name, cells in sim.abundance.groupby("species"):
            sim.set_abundance(name, cells)

    with lattice.Simulation(busy_keys(model), processes=[rewrite]) as sim:
        for steps in (0, 1, 4, 2):
            sim.advance(steps)
            rewrite(sim)
        xr.testing.assert_equal(sim.finish(), busy(model))


@pytest.mark.slow
def test_a_world_can_run_twice(model):
    world = build_world(busy_keys(model))
    for _ in range(2):
        xr.testing.assert_equal(lattice.Simulation(world).finish(), busy(model))


@pytest.mark.slow
def test_the_seed_matters_and_a_drawn_one_is_recorded(model):
    drawn = busy(model, seed=None)
    assert not drawn.abundance.equals(busy(model, seed=None).abundance)
    xr.testing.assert_equal(busy(model, seed=int(drawn.attrs["seed"])), drawn)


def weights(model, result):
    """What each site counts for in a total."""
    densities = model in [
        name + BY_DISTANCE
        for name in ("ode", "options", "consumer-resource", "foraging-arena", "none")
    ]
    return result.site_area / result.site_area.mean() if densities else 1


def test_the_books_balance(model):
    result = busy(model)
    assert result.abundance.min() >= 0
    assert result.migrants.sum() > 0
    for least, compare in ((0, np.less_equal), (1e-4, np.greater_equal)):  # round any threshold
        assert compare(result.occupancy, (result.abundance > least).sum(["y", "x"]) / 468).all()
    amounts, change = result.abundance, (result.births - result.deaths + result.disturbed)[1:]
    if model.endswith(BY_DISTANCE):
        assert result.lost.any()
        amounts, change = amounts * weights(model, result), change - result.lost[1:]
    np.testing.assert_allclose(result.total, amounts.sum(["y", "x"]))
    np.testing.assert_allclose(result.total.diff("time"), change, rtol=1e-9, atol=1e-7)
    assert result.catch[1].all()
    assert (result.catch <= result.deaths * (1 + 1e-12)).all()
    caught = result.catch_map * weights(model, result)
    np.testing.assert_allclose(result.catch, caught.sum(["y", "x"]))


@pytest.mark.slow
def test_a_folder_gives_the_same_dataset_as_memory(model):
    memory = busy(model)
    with busy(model, folder="run") as written, lattice.open_run("run") as opened:
        xr.testing.assert_identical(written, opened)
        for key in ("history", "scenario"):
            memory.attrs[key] = opened.attrs[key]
        xr.testing.assert_identical(memory, opened.load())


@pytest.mark.slow
def test_a_run_extended_step_by_step_has_the_bits_of_one_long_run(model):
    for steps in (0, 2, 5, 5, 6, 12):
        resumed = busy(model, steps=steps, folder="run", resume=True).load()
    xr.testing.assert_equal(resumed, busy(model))
    assert resumed.attrs["status"] == "finished"


@pytest.mark.slow
def test_a_run_can_start_from_any_record_of_another(model):
    with busy(model, folder="run") as first:
        second = busy(model, steps=0, initial={"run": "run", "step": 6})
        np.testing.assert_allclose(second.abundance[0], first.abundance.sel(step=6), 1e-15)


def test_the_measures_are_defined(model):
    result = busy(model)
    whole, by_site = (
        lattice.measures(result, window=6),
        lattice.measures(result, window=6, by_site=True),
    )
    assert whole.flux.min() >= 0
    assert (whole.flux.max() > 0) != model.startswith("none")
    for name in ("flux", "biomass", "total_biomass"):
        mean = (by_site[name] * weights(model, result)).mean(["y", "x"])
        np.testing.assert_allclose(mean, whole[name])


@pytest.mark.slow
def test_the_overview_maps_each_species_last_record(model):
    result = busy(model)
    figure = overview(result, species_to_show(result))
    figure.draw_without_rendering()
    drawn = {axes.get_title(): axes.images[0].get_array() for axes in figure.axes if axes.images}
    for name in result.species.values:
        last = result.abundance.sel(species=name)[-1]
        np.testing.assert_array_equal(drawn[name].filled(np.nan), last)

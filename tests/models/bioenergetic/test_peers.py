"""The options against runs of ATNr and the tests of EcologicalNetworksDynamics.jl."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import lattice
from lattice.scenario.loading import assign_all
from lattice.world.building import build_world
from models.bioenergetic import temperature
from models.bioenergetic.parameters import parameters, size_match
from models.foodweb.generators import ricker_links
from tests.helpers import DATA, NO_MIGRATION, run

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")
PEERS = DATA / "bioenergetic"
ATNR = ["binzer12", "schneider12"]


def table(case, part):
    return pd.read_csv(PEERS / f"{case}_{part}.csv")


def web_of(case):
    return {"file": PEERS / f"{case}_links.csv", "traits": PEERS / f"{case}_species.csv"}


def keys_of(case):
    """The scenario, and under `ricker` how its links came about."""
    keys = {"web": web_of(case), "model": {"rule": "bioenergetic"}, "landscape": {"shape": [1, 1]}}
    scalars = table(case, "scalars").values
    assign_all(keys, {key: text if text.isalpha() else float(text) for key, text in scalars})
    if case == "schneider12":
        uptake = table(case, "uptake").set_index(["nutrient", "species"])
        pools = table(case, "nutrients").set_index("nutrient").drop(columns="derivative")
        keys["model"]["nutrients"] = {
            name: own | uptake.loc[name].to_dict() for name, own in pools.to_dict("index").items()
        }
    return keys, keys.pop("ricker")


def model_of(keys, **more):
    landscape = {key: value for key, value in keys["landscape"].items() if key != "shape"}
    return lattice.BioenergeticModel(keys["web"], **landscape, **keys["model"] | more)


@pytest.mark.parametrize("case", ATNR)
def test_the_trajectories_of_atnr(case):
    keys, theirs = keys_of(case)[0], table(case, "trajectory")
    model = model_of(keys, rtol=1e-10)
    path = model.integrate(theirs[model.species].values[0], theirs.time)
    np.testing.assert_allclose(path, theirs[model.species], 3e-6)

    keys["model"] |= {"rtol": 1e-10, "dt": float(theirs.time[1]) / 4}
    output = {"every": 4, "record": ["nutrients"] if model.nutrients else []}
    stepped = run(**keys, steps=80, output=output, migration=NO_MIGRATION)
    np.testing.assert_allclose(stepped.total, theirs[model.species], 3e-6)
    assert model.nutrients == list(theirs)[13:]
    for pool in model.nutrients:
        np.testing.assert_allclose(path[pool], theirs[pool], 3e-6)
        np.testing.assert_allclose(stepped[pool].squeeze(), theirs[pool], 3e-6)


@pytest.mark.parametrize("case", ATNR)
def test_the_rates_and_the_first_derivative_of_atnr(case):
    keys, ricker = keys_of(case)
    zone = build_world(keys | {"steps": 0}).zones[0]
    settings, web = zone.model, zone.context.web
    species = table(case, "species_rates").set_index("species").loc[list(web)]
    links = table(case, "link_rates").set_index(["resource", "consumer"]).loc[list(web.edges)]
    ours = parameters(settings, web)
    celsius = np.array([keys["landscape"]["environment"]])
    warm = temperature.thermal_factors(settings.thermal_responses, celsius)[:, 0]
    grazed = np.array([not web.pred[resource] for resource, _ in web.edges])
    attack = np.where(grazed, warm[temperature.GRAZING], warm[temperature.ATTACK])
    pairs = [
        (species.r_20, species.r_T, ours.growth, warm[temperature.GROWTH]),
        (species.x_20, species.x_T, ours.metabolism, warm[temperature.METABOLISM]),
        (species.c_20, species.c_T, ours.crowding, warm[temperature.INTERFERENCE]),
        (links.attack_rate, links.a_T, ours.loss, attack),
        (links.handling_time, links.ht_T, ours.saturation / ours.loss, warm[temperature.HANDLING]),
    ]
    if case == "binzer12":
        pairs.append((species.K_20, species.K_T, 40 * ours.capacity, warm[temperature.CAPACITY]))
    else:
        np.testing.assert_allclose(size_match(settings, web), links.L, 1e-12)
    for at_20, at_t, rate, factor in pairs:
        known = at_20.notna().values
        np.testing.assert_allclose(rate[known], at_20[known], 1e-12)
        np.testing.assert_allclose((rate * factor)[known], at_t[known], 2e-7)  # its k is older
    np.testing.assert_allclose(ours.gain / ours.loss, links.efficiency)

    model, start = model_of(keys), table(case, "trajectory").iloc[0]
    slopes = model.derivative(0, start.drop("time").to_dict())
    np.testing.assert_allclose(slopes[:12], species.derivative, 3e-6)
    if model.nutrients:
        np.testing.assert_allclose(slopes[12:], table(case, "nutrients").derivative, 1e-11)

    masses = table(case, "species")
    feeds = ricker_links(masses.body_mass.values, 4, **ricker)
    assert (feeds == nx.to_numpy_array(web, list(masses.species), weight=None)).all()


@pytest.mark.parametrize("case", ["end3", "end5"])
def test_the_runs_of_interactions(case):
    keys = {"functional_response": "classical", "hill": 2}
    interactions, species = [{"file": PEERS / f"{case}_interactions.csv"}], table(case, "species")
    expected = species.set_index("species").at_500
    model = lattice.BioenergeticModel(web_of(case), interactions=interactions, **keys)
    path = model.integrate([0.5] * len(species), [0, 500])
    np.testing.assert_allclose(path[-1], expected[model.species], 0, 1e-5)
    stepped = run(
        steps=500,
        web=web_of(case),
        interactions=interactions,
        model={"rule": "bioenergetic"} | keys,
        landscape={"shape": [1, 1]},
    )
    np.testing.assert_allclose(stepped.total[-1], expected[model.species], 0, 1e-5)


def first_fluxes(web, start, **keys):
    """By link, from a run's measures."""
    species = {name: {"initial": amount} for name, amount in start.items()}
    model = {"rule": "bioenergetic", "e_herbivore": 1, "e_carnivore": 1} | keys.pop("model")
    found = lattice.measures(run(steps=0, web=web, species=species, model=model, **keys))
    links = zip(found.resource.values, found.consumer.values, strict=True)
    return dict(zip(links, found.flux.values, strict=True))


@pytest.mark.parametrize(
    ("c", "interaction", "expected"),
    [
        (0.5, ("interference", ["2", "3"], ["2", "3"], 0.6), [0.633803, 0.378151, 0.168067]),
        (0, ("refuge", "1", "2", 0.25), [0.818182, 0.588785, 0.149533]),
    ],
)
def test_the_functional_responses_of_end(c, interaction, expected):
    web, start = nx.DiGraph(), {"1": 3, "2": 2, "3": 1}
    for resource, consumer, attack in (("1", "2", 0.5), ("1", "3", 0.25), ("2", "3", 0.25)):
        web.add_edge(resource, consumer, attack_rate=attack, handling_time=1)
    keys = {"functional_response": "classical", "hill": 2, "interference": c}
    interactions = [dict(zip(("kind", "from", "to", "strength"), interaction, strict=True))]
    flux = first_fluxes(web, start, model=keys, interactions=interactions)
    responses = [flux[link] / start[link[1]] for link in web.edges]
    np.testing.assert_allclose(responses, expected, 0, 5e-7)
    model = lattice.BioenergeticModel(web, capacity=3, interactions=interactions, **keys)
    assert model.derivative(0, start)[0] == pytest.approx(-2 * expected[0] - expected[1], abs=2e-6)


def test_the_thermal_rates_of_end():
    """Read off the kernel's slopes, with each other term taken away."""

    def slopes(biomass, masses=(1, 1), **constants):
        species = {f"s{n + 1}": {"body_mass": mass} for n, mass in enumerate(masses)}
        keys = {"allometry": "binzer", "hill": 1, "interference": 0, "species": species}
        keys |= {"capacity": 3, "environment": 25.35, "constants": {"time_unit": 1} | constants}
        return lattice.BioenergeticModel({"chain": 2}, **keys).derivative(0, biomass)

    r = slopes([1e-12, 0], metabolism=0)[0] / 1e-12
    k = 1 / (1 - slopes([1, 0], metabolism=0)[0] / r)
    a = -slopes([1e-12, 1], metabolism=0, growth=0)[0] / 1e-12
    ht = -1 / slopes([1e15, 1], metabolism=0, growth=0)[0]
    x = -slopes([0, 1], (1, 1.5))[1]
    expected = [2.812548e-7, 1.812767, 2.678153e-6, 13036.72, 9.436206e-8]
    np.testing.assert_allclose([r, k, a, ht, x], expected, 3e-5)


def test_the_hump():
    keys = {"activation_energy": {"growth": 0.53}, "thermal_peak": {"growth": 25}}

    def growth(celsius):
        model = lattice.BioenergeticModel({"chain": 1}, environment=celsius, **keys)
        return model.derivative(0, [0.5])[0] / 0.25

    expected = [0.617289, 1, 1.071844, 0.834419]
    np.testing.assert_allclose([growth(t) for t in (10, 20, 25, 35)], expected, 0, 5e-7)
    assert growth(24.99) < growth(25) > growth(25.01)

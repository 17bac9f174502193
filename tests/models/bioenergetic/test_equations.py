"""The bioenergetic rule against ATNr, closed forms, SciPy and its plain statement."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import lattice
from tests.helpers import DATA, NO_MIGRATION, ODE12, fault, random_web, run, starts, write
from tests.plain import migration
from tests.plain.bioenergetic import Site

ATNR = {"e_herbivore": 0.65, "e_carnivore": 0.65, "extinction_threshold": 0, "rtol": 1e-11}


def one_site(web, **keys):
    return run(
        web=web,
        landscape={"shape": [1, 1]},
        **keys | {"model": {"rule": "bioenergetic"} | keys.get("model", {})},
    )


def test_the_derivative_check():
    model = lattice.BioenergeticModel([("plant", "a"), ("plant", "b")])
    slopes = dict(
        zip(model.species, model.derivative(0, {"a": 0.2, "b": 0.1, "plant": 0.4}), strict=True)
    )
    assert slopes == pytest.approx({"a": 0.1604889, "b": 0.0802444, "plant": -0.504296}, abs=5e-7)


@pytest.mark.parametrize(
    ("name", "keys"), [("hill2", {"hill": 2}), ("interference", {"interference": 1})]
)
def test_the_trajectories_of_atnr(name, keys):
    theirs = np.genfromtxt(DATA / f"ode12_{name}.csv", delimiter=",", names=True)
    model = lattice.BioenergeticModel(ODE12, **ATNR, **keys)
    expected = np.array([theirs[species] for species in model.species]).T
    np.testing.assert_allclose(model.integrate(expected[0], theirs["time"]), expected, 0, 1e-8)
    scipy = solve_ivp(model.derivative, (0, 100), expected[0], "DOP853", rtol=1e-10, atol=1e-14)
    np.testing.assert_allclose(scipy.y[:, -1], expected[-1], 0, 1e-6)
    stepped = one_site(ODE12, steps=100, model=ATNR | keys, output={"every": 5})
    np.testing.assert_allclose(stepped.total, expected, 0, 1e-8)


@pytest.mark.parametrize("response", ["bioenergetic", "classical"])
def test_two_species_reach_their_closed_form(response):
    x, y, e, b0, k = 0.314, 8, 0.45, 0.5, 0.3
    if response == "bioenergetic":
        plant = b0 / (y - 1)
        grazer = e * (1 - plant / k) * (b0 + plant) / (x * y)
    else:
        plant = x * b0 / (e * y - x)
        grazer = (1 - plant / k) * (b0 + plant) / y
    model = lattice.BioenergeticModel(
        lattice.chain_web(2), capacity=k, functional_response=response
    )
    np.testing.assert_allclose(model.integrate([0.2, 0.1], [0, 3000])[-1], [plant, grazer], 1e-5)


def random_model(random):
    web = random_web(random, most=5)
    choices = {
        "body_mass": [0.3, 50],
        "metabolic_type": ["vertebrate"],
        "growth_rate": [0.4],
        "metabolic_rate": [0.1],
        "max_consumption": [3],
        "interference": [0.7],
        "half_saturation": [0.2],
    }
    links = {
        "preference": [0, 0.9],
        "efficiency": [0.3],
        "attack_rate": [2],
        "handling_time": [0.3],
    }
    for holders, traits in ((web.nodes, choices), (web.edges, links)):
        for given_ in holders.values():
            given_ |= {
                k: random.choice(v).item() for k, v in traits.items() if random.random() < 0.3
            }
    return web, {
        "functional_response": random.choice(["bioenergetic", "classical"]),
        "classical_rates": random.choice(["constant", "allometric"]),
        "hill": random.choice([1, 1.2, 2]),
        "interference": random.choice([0, 0.5]),
        "productivity": random.choice(["species", "system", "competitive"]),
        "competition": random.uniform(0, 1.5),
        "activation_energy": {
            "growth": random.choice([0, 0.3]),
            "metabolism": random.choice([0, 0.65]),
        },
        "stress": random.uniform(0, 0.5),
    }


@pytest.mark.slow
@settings(max_examples=30)
@given(seed=st.integers(0, 2**32))
def test_a_step_with_smooth_migration_equals_the_plain_statement(seed):
    random = np.random.default_rng(seed)
    web, keys = random_model(random)
    shape, dt, diffusion = (2, 2), random.uniform(0.2, 2), random.choice([0, 3])
    capacity, eta, connectivity = random.uniform([0.5, 0, 0.2], [2, 4, 1], (*shape, 3)).T
    start = random.uniform(0.1, 1, (len(web), *shape)) * (random.random((len(web), *shape)) < 0.9)
    factors = {"birth": 0.7} | ({"predation": 0.5, "natural_death": 1.5} if web.edges else {})
    factors = factors if random.random() < 0.5 else {"birth": 1}
    result = run(
        web=web,
        species=starts(web, start),
        landscape={"capacity": capacity, "environment": eta, "connectivity": connectivity},
        model={"rule": "bioenergetic", "dt": dt, "rtol": 1e-10, "extinction_threshold": 0} | keys,
        migration={"diffusion": diffusion},
        disturbances=[{"step": 1, "multiply": factors}],
    )
    sites = [Site(web, k, e, factors, **keys) for k, e in zip(capacity.flat, eta.flat, strict=True)]
    ends = [site.follow(b, dt) for site, b in zip(sites, start.reshape(-1, 4).T, strict=True)]
    b, gained = np.transpose(ends, (1, 2, 0))
    gains = np.transpose([site.terms(column)[0] for site, column in zip(sites, b.T, strict=True)])
    eats, rho = nx.to_numpy_array(web, weight=None).T, b / np.maximum(b.sum(axis=0), 1e-300)
    ways = migration.grid_ways(np.ones(shape, bool), connectivity, 4, False)
    for s, traits in enumerate(web.nodes.values()):
        urge = traits["mobility"] * 0.5 * (1 - np.clip(gains[s] / np.maximum(b[s], 1e-300), 0, 1))
        abiotic = -abs(traits.get("optimum", 0) - eta.ravel()) * ("optimum" in traits)
        pulls = ((eats - eats.T)[s] @ rho, abiotic / traits.get("tolerance", 1))
        flows = b[s][:, None] * migration.smooth_chances(ways, urge, *pulls, diffusion, 4, dt)
        b[s] += flows.sum(axis=0) - flows.sum(axis=1)
    after = result.abundance.values[1].reshape(-1, 4)
    np.testing.assert_allclose(after, b, 1e-6, 1e-9)
    # A producer's gain has a corner where it passes K, which no tolerance watches.
    for members, error in ((eats.any(axis=1), 1e-8), (~eats.any(axis=1), 1e-4)):
        np.testing.assert_allclose(result.births[1, members], gained.sum(axis=1)[members], 0, error)

    carried = lattice.measures(result, window=0, by_site=True)
    flows = sites[3].flows(dict(zip(web, after[:, 3], strict=True)))
    links = zip(carried.resource.values, carried.consumer.values, strict=True)
    np.testing.assert_allclose(carried.flux[:, 1, 1], [flows[link][0] for link in links], 1e-9)


def test_masses_follow_the_trophic_levels():
    derived = lattice.BioenergeticModel(lattice.chain_web(3), mass_ratio=100)
    masses = {"s2": {"body_mass": 100}, "s3": {"body_mass": 1e4}}
    given_ = lattice.BioenergeticModel(lattice.chain_web(3), species=masses)
    np.testing.assert_allclose(derived.derivative(0, [1, 2, 3]), given_.derivative(0, [1, 2, 3]))


def test_overrides_by_link_and_by_species_from_every_source():
    def end(web, **keys):
        return one_site(web, initial={"abundance": 0.5}, **keys).total[1].values.tolist()

    graph = nx.DiGraph([("a", "b", {"efficiency": 0.9})])
    table = write("web.csv", "resource;consumer;Efficiency\na;b;0,9\n")
    inline = [{"resource": "a", "consumer": "b", "efficiency": 0.9}]
    plain = {"links": [["a", "b"]]}
    assert end(graph) == end({"file": table}) == end(plain, links=inline) != end(plain)
    each = [end(plain, model={"interference": c}) for c in (2, [0, 2], {"b": 2})]
    assert each == [end(plain, species={"b": {"interference": 2}})] * 3
    turned = [{"resource": "b", "consumer": "a", "preference": 1}]
    assert "links[1]: 'a' does not eat 'b'. Swap" in fault(web=plain, links=turned)


def test_a_starving_consumer_reaches_exactly_zero():
    path = lattice.BioenergeticModel(lattice.chain_web(2)).integrate([0, 1], [0, 43, 45, 1e4])
    assert path[1, 1] == pytest.approx(np.exp(-0.314 * 43), rel=1e-3)
    assert path.values[2:].tolist() == [[0, 0], [0, 0]]


@pytest.mark.parametrize("threshold", [0, 1e-30, 1e-6])
def test_boom_and_bust_gives_no_negative_value_nan_or_revival(threshold):
    keys = {"hill": 1.2, "extinction_threshold": threshold, "capacity": 50, "half_saturation": 0.02}
    model = lattice.BioenergeticModel(lattice.chain_web(4), **keys)
    path = model.integrate([1, 1, 1, 1], np.arange(2000)).values
    assert (path >= 0).all()
    assert path.min() < 1e-6 < 1 < path.max()
    assert (np.diff((path > 0).astype(int), axis=0) <= 0).all()


def test_inflow_below_the_threshold_colonises_an_empty_site():
    result = run(
        steps=40,
        web={"chain": 1},
        initial={"abundance": [[1, 0]]},
        landscape={},
        model={"rule": "bioenergetic"},
        migration={"diffusion": 1e-9},
        output={"every": 1},
    )
    assert 0 < result.abundance[1, 0, 0, 1] < 1e-6
    assert result.abundance[-1, 0, 0, 1] == pytest.approx(1, abs=1e-5)


def test_slowing_every_rate_and_stretching_time_changes_nothing():
    def path(factor):
        rates = {f"s{n}": {"metabolic_rate": 0.3 * factor} for n in (2, 3)}
        rates["s1"] = {"growth_rate": factor}
        model = lattice.BioenergeticModel(lattice.chain_web(3), species=rates, hill=1.2)
        return model.integrate([0.5, 0.3, 0.2], np.linspace(0, 200 / factor, 21)).values

    np.testing.assert_allclose(path(1e-7), path(1), 1e-8)


def test_loops_have_sound_levels_or_a_message():
    mutual = [["plant", "a"], ["plant", "b"], ["a", "b"], ["b", "a"]]
    result = one_site({"links": mutual}, steps=50, model={"mass_ratio": 10})
    assert result.trophic_level.values.tolist() == [1, 3, 3]
    orphans = {"links": [*mutual, ["c", "d"], ["d", "c"]]}
    assert "to a producer: c, d" in fault(
        web=orphans, model={"rule": "bioenergetic", "mass_ratio": 10}
    )
    assert one_site(orphans, steps=200).total[-1, 3:].values.tolist() == [0, 0]


def test_a_producer_dies_where_the_capacity_is_zero():
    model = {"rule": "bioenergetic"}
    result = run(landscape={"capacity": [[0, 1]]}, model=model, migration=NO_MIGRATION)
    assert (result.abundance.sel(step=1, species="grass")[0] > 0).values.tolist() == [False, True]


def test_kelvin_is_not_taken_for_celsius():
    model = {"rule": "bioenergetic", "activation_energy": {"growth": 0.3}}
    assert "offset = -273.15" in fault(model=model, landscape={"shape": [1, 1], "environment": 290})

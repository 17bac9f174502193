"""Any mix of the options against the plain statement, and the mixes that are refused."""

import itertools
import json

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import lattice
from lattice.world.building import build_world
from models.foodweb.interactions import TARGETS, Interaction, can_act
from tests.helpers import LINKS, NO_MIGRATION, fault, random_web, run, scenario, starts
from tests.plain.bioenergetic_options import Site

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")
BIO = {"rule": "bioenergetic"}
BINZER, SCHNEIDER = (BIO | {"allometry": name} for name in ("binzer", "schneider"))
MASSES = {"grass": 1, "moss": 2, "hare": 100, "fox": 1e4}
MASSES = {name: {"body_mass": mass} for name, mass in MASSES.items()}


def some_of(random, choices, chance=0.4):
    return {key: draw for key, draw in choices.items() if random.random() < chance}


def random_model(random, nutrients, warm, interacting):
    """A web, the keys of `[model]` and interactions. The three flags choose what is compiled."""
    web = nx.DiGraph()
    while not (web.edges and any(not prey for prey in web.pred.values())):
        web = random_web(random, most=6)
    for own in web.nodes.values():
        own["body_mass"] = 10 ** random.uniform(-1, 3)
        own |= some_of(
            random, {"growth_rate": 0.4, "metabolic_rate": 0.1, "interference": 0.3}, 0.2
        )
    links = {"preference": 0.9, "efficiency": 0.3, "attack_rate": 2, "handling_time": 0.3}
    for own in web.edges.values():
        own |= some_of(random, links, 0.2)
    producers = [name for name in web if not web.pred[name]]

    keys = {"allometry": random.choice(["scaled", "binzer", "schneider"]).item()}
    keys |= some_of(random, {"hill": random.choice([1, 1.5, 1.7, 2]), "interference": 0.5})
    if keys["allometry"] == "scaled":
        keys |= some_of(random, {"functional_response": "classical", "a_producer": 0.05})
        keys |= some_of(random, {"classical_rates": "allometric"})
    else:
        constants = {"split_effort": random.random() < 0.5, "ricker_width": 0.3}
        keys["constants"] = some_of(
            random, constants | {"optimal_ratio": 9, "capacity_exponent": 1}
        )
    keys["productivity"] = random.choice(["species", "system", "competitive"]).item()
    if nutrients:
        keys["productivity"], keys["nutrients"] = "nutrients", {}
        for pool in ["N", "P", "Si"][: random.integers(1, 4)]:
            by_species = {name: random.uniform(0.05, 1) for name in producers[1:]}
            own = {"turnover": random.uniform(0, 2), "half_saturation": by_species, "content": 0.8}
            keys["nutrients"][pool] = some_of(random, own, 0.6)

    feeding = ("attack", "grazing", "handling", "interference")
    rates = ("growth", "metabolism", "capacity", *feeding)
    energies = some_of(random, {rate: random.uniform(-0.5, 1) for rate in rates})
    energies |= {"attack": 0.4} if warm else dict.fromkeys(feeding, 0)
    humped = [r for r in ("growth", "metabolism", "attack", "grazing") if energies.get(r, 0) > 0]
    keys["activation_energy"] = energies
    keys["thermal_peak"] = some_of(random, {rate: random.uniform(0, 30) for rate in humped}, 0.6)
    keys |= some_of(random, {"deactivation_energy": 3})

    possible = [
        Interaction(kind, *pair, random.uniform(0, 1.5))
        for kind in TARGETS
        for pair in itertools.permutations(web, 2)
    ]
    possible = [link for link in possible if can_act(web, link) and interacting]
    return web, keys, possible[:1] + [link for link in possible[1:] if random.random() < 0.3]


def as_tables(interactions):
    return [dict(zip(("kind", "from", "to", "strength"), own, strict=True)) for own in interactions]


@pytest.mark.slow
@pytest.mark.parametrize("flags", list(itertools.product([False, True], repeat=3)), ids=str)
@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_the_derivative_equals_the_plain_statement(flags, seed):
    random = np.random.default_rng(seed)
    web, keys, interactions = random_model(random, *flags)
    site = {"capacity": random.uniform(0.5, 3), "environment": random.uniform(-2, 35)}
    model = lattice.BioenergeticModel(web, interactions=as_tables(interactions), **site, **keys)
    plain = Site(web, keys, *site.values(), interactions, supply=[10] * len(model.nutrients))
    for _ in range(3):
        state = random.uniform(0, 2, len(web) + len(model.nutrients))
        state *= random.random(len(state)) < 0.9
        expected = plain.slopes_and_gains(state)[0]
        np.testing.assert_allclose(model.derivative(0, state), expected, 1e-10, 1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("on", [False, True])
@settings(max_examples=15)
@given(seed=st.integers(0, 2**32))
def test_a_disturbed_step_and_its_fluxes_equal_the_plain_statement(on, seed):
    random = np.random.default_rng(seed)
    web, keys, interactions = random_model(random, on, on, on)
    pools, dt = list(keys.get("nutrients", ())), random.uniform(0.2, 3)
    capacity, celsius = random.uniform([0.5, 0], [2, 30], (1, 3, 2)).T[..., 0]
    start = random.uniform(0.1, 2, (len(web) + len(pools), 3))
    start *= random.random(start.shape) < 0.9
    supply = random.uniform(0, 5, (len(pools), 3))
    for own, *fields in zip(pools, supply, start[len(web) :], strict=True):
        keys["nutrients"][own] |= {"supply": fields[0][None], "initial": fields[1][None]}
    factors = {"birth": 0.7} | some_of(random, {"predation": 0.5, "natural_death": 1.5})
    result = run(
        web=web,
        species=starts(web, start[: len(web), None]),
        interactions=as_tables(interactions),
        landscape={"capacity": capacity[None], "environment": celsius[None]},
        model=BIO | {"dt": dt, "rtol": 1e-10, "extinction_threshold": 0} | keys,
        migration=NO_MIGRATION,
        disturbances=[{"step": 1, "multiply": factors}],
        output={"record": ["nutrients"] * on},
    )
    ours = np.vstack([result.abundance.values[1, :, 0], *(result[n].values[1] for n in pools)])
    carried, born = lattice.measures(result, window=0, by_site=True), 0
    links = list(zip(carried.resource.values, carried.consumer.values, strict=True))
    for n in range(3):
        plain = Site(web, keys, capacity[n], celsius[n], interactions, factors, supply[:, n])
        end, gained = plain.follow(start[:, n], dt)
        np.testing.assert_allclose(ours[:, n], end, 1e-6, 1e-9)
        flows, born = plain.flows(dict(zip(web, ours[:, n], strict=False))), born + gained
        np.testing.assert_allclose(carried.flux[:, 0, n], [flows[own][0] for own in links], 1e-9)
    # A producer's gain has a corner where it passes K, which no tolerance watches.
    np.testing.assert_allclose(result.births[1], born, *((1e-6, 1e-9) if on else (1e-4, 1e-4)))


def bound_model(**keys):
    with lattice.Simulation(scenario(**keys)) as sim:
        return sim._state.runners[0].rule.equations.model


def test_an_option_that_is_off_is_not_compiled():
    def compiled(**keys):
        model = bound_model(**keys)
        assert model.own_links is None  # which only a batch has
        return [name for name, part in model._asdict().items() if part is None][:-1]

    warm = {"shape": [1, 1], "environment": 9}
    growing = BIO | {"activation_energy": {"growth": 0.3}}
    assert compiled(model=growing, landscape=warm) == ["warm_feeding", "pools", "interactions"]
    assert compiled(model=BINZER) == ["warm_feeding", "pools", "interactions"]
    assert compiled(model=SCHNEIDER, landscape=warm) == ["interactions"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (BINZER | {"a_invertebrate": 0.3}, '`a_invertebrate` means nothing under allometry = "b'),
        (BINZER | {"a_producer": 0.1}, "`a_producer` means nothing"),
        (SCHNEIDER | {"y_vertebrate": 3}, "`y_vertebrate` means nothing"),
        (SCHNEIDER | {"half_saturation": 3}, "`half_saturation` means nothing"),
        (SCHNEIDER | {"classical_rates": "constant"}, "`classical_rates` means nothing"),
        (SCHNEIDER | {"functional_response": "bioenergetic"}, "has the classical response"),
        (SCHNEIDER | {"scheme": "stochastic", "individuals_per_biomass": 9}, "cannot have nutri"),
        (SCHNEIDER | {"constants": {"atack": 1}}, "Did you mean 'attack'?"),
        (SCHNEIDER | {"nutrients": {"N": {"suply": 1}}}, "Did you mean 'supply'?"),
        (SCHNEIDER | {"nutrients": {"N": {"half_saturation": 0}}}, "use a number above 0"),
        (SCHNEIDER | {"nutrients": {"N": {"supply": -1}}}, "model.nutrients.N.supply"),
        (
            SCHNEIDER | {"nutrients": {"N": {"content": {"hare": 1}}}},
            "'hare', which is no producer",
        ),
        (SCHNEIDER | {"nutrients": {"N": {"initial": {"value": 1, "trend": 1}}}}, "cannot change"),
        (SCHNEIDER | {"nutrients": {"NO3-": {}}}, "needs plain letters"),
        (SCHNEIDER | {"nutrients": {"total": {}}}, "taken by a run's files"),
        (SCHNEIDER | {"nutrients": {"N": {}, "N_supply": {}}}, "taken by a run's files"),
        (SCHNEIDER | {"thermal_peak": {"growth": 25}}, "activation_energy.growth between 0 and"),
        (BINZER | {"thermal_peak": {"growth": 25}, "deactivation_energy": 0.84}, "between 0 and"),
        (BINZER | {"thermal_peak": {"growth": 298}}, "at most 100"),
        (BIO | {"constants": {"attack": 1}}, '`constants` are for allometry = "binzer"'),
        (BIO | {"nutrients": {"N": {}}}, 'needs productivity = "nutrients"'),
    ],
)
def test_what_makes_no_sense_is_refused(keys, message):
    assert message in fault(model=keys)


def notes_of(**keys):
    return "\n".join(build_world(scenario(**{"species": MASSES} | keys)).notes)


def test_what_has_no_effect_or_cannot_work_gets_a_note():
    assert notes_of(model=SCHNEIDER) == notes_of(model=BINZER, step_length="9 days") == ""
    rich = {"shape": [1, 1], "capacity": 3}
    assert "landscape.capacity has no effect" in notes_of(model=SCHNEIDER, landscape=rich)
    humped = BINZER | {"thermal_peak": {"growth": 25}}
    assert "Activation energies have no effect" in notes_of(model=humped)
    assert "No species has a `body_mass`" in notes_of(model=BINZER, species={})
    giant = MASSES | {"fox": {"body_mass": 1e6, "half_saturation": 1}}
    assert "mass of each of their prey: fox." in notes_of(model=SCHNEIDER, species=giant)
    assert "no effect under this model: half_saturation" in notes_of(model=BINZER, species=giant)
    breathing = {"grass": {"metabolic_rate": 0.1}}
    assert "no effect on a producer: grass" in notes_of(model=BIO, species=breathing)
    assert notes_of(model=BIO | {"a_producer": 0.2}, species=breathing) == ""


def test_binzers_rates_are_in_real_time_whatever_the_unit():
    def end(step_length, steps, **constants):
        model = BINZER | {"constants": constants, "rtol": 1e-10}
        keys = {"species": MASSES, "migration": NO_MIGRATION, "step_length": step_length}
        return run(steps=steps, model=model, **keys).abundance[-1].values

    np.testing.assert_allclose(end("1 day", 360), end("90 days", 4), 1e-7)
    np.testing.assert_allclose(end("90 days", 4, time_unit=1), end("90 days", 4), 1e-7)
    in_seconds = BINZER | {"constants": {"time_unit": 1}, "dt": 360 * 86400, "rtol": 1e-10}
    alone = run(model=in_seconds, species=MASSES, migration=NO_MIGRATION)
    np.testing.assert_allclose(alone.abundance[-1], end("90 days", 4), 1e-7)
    assert (alone.capacity == 40).all()
    assert "Leave out one of the two" in fault(model=BINZER | {"dt": 1}, step_length="1 day")


def test_binzers_grazer_starves_unless_the_division_is_undone():
    def growth(**constants):
        masses = {"s1": {"body_mass": 1}, "s2": {"body_mass": 100}}
        keys = {"allometry": "binzer", "constants": constants}
        model = lattice.BioenergeticModel({"chain": 2}, species=masses, **keys)
        return model.derivative(0, [40, 1e-9])[1]

    assert growth() < 0 < growth(attack_consumer_exponent=0.2, handling_consumer_exponent=-0.53)


def test_a_zone_takes_only_the_keys_that_fit_its_own_options():
    def models(shared, own):
        zones = [{"where": np.eye(3, 4), "model": own}]
        return [zone.model for zone in build_world(scenario(model=shared, zones=zones)).zones]

    plain, unscaled = models(BIO | {"half_saturation": 2, "hill": 2}, {"allometry": "schneider"})
    assert (plain.half_saturation, unscaled.hill, list(unscaled.nutrients)) == (2, 2, ["n1", "n2"])
    fed = SCHNEIDER | {"nutrients": {"N": {}}, "constants": {"attack": 9}}
    assert models(fed, {"productivity": "species"})[1].constants.attack == 9
    assert models(fed, {"allometry": "binzer"})[1].hill == 1.2
    assert list(models(fed, {"hill": 2})[1].nutrients) == ["N"]


def test_an_allometry_can_be_replaced_with_all_of_its_defaults():
    made = lattice.Scenario(**scenario(model=BINZER))
    model = build_world(made, {"model.allometry": "schneider"}).zones[0].model
    assert (made.model.hill, model.hill, model.activation_energy.growth) == (1.2, 1.5, 0)


@pytest.mark.parametrize("model", [BINZER, BIO | {"a_producer": 0.1}])
def test_a_runs_record_of_its_scenario_makes_the_same_run(model):
    keys = {"model": model, "species": MASSES, "step_length": "1 month", "steps": 3}
    first = run(**keys, zones=[{"where": np.eye(3, 4), "model": {"allometry": "scaled"}}])
    again = lattice.simulate(json.loads(first.attrs["scenario"]))
    xr.testing.assert_equal(again.abundance, first.abundance)


def test_whole_individuals_follow_the_options_too():
    """The mean of 400 sites is within 4 standard errors of the equations."""
    interactions = [{"kind": "competition", "from": "grass", "to": "moss", "strength": 0.5}]
    keys = {"web": {"links": LINKS}, "species": MASSES, "initial": {"abundance": 1}}
    keys |= {"landscape": {"shape": [20, 20]}, "migration": NO_MIGRATION}
    model = BINZER | {"scheme": "stochastic", "individuals_per_biomass": 1000}
    counted = run(model=model, interactions=interactions, **keys).abundance[-1]
    error = counted.std(["y", "x"]).values / 20
    for given_, agrees in ((interactions, True), ([], False)):
        plain = lattice.BioenergeticModel(
            LINKS, species=MASSES, interactions=given_, allometry="binzer"
        )
        away = counted.mean(["y", "x"]).values - plain.integrate([1] * 4, [0, 1]).values[-1]
        assert (abs(away) < 4 * error).all() == agrees


def test_a_zone_changes_only_the_constants_and_pools_that_it_names():
    shared = {"nutrients": {"N": {"turnover": 0.1}, "P": {}}, "constants": {"attack": 9}}
    own = {"nutrients": {"N": {"supply": 50}}, "constants": {"growth": 2}}
    zones = [{"where": np.eye(3, 4), "model": own}]
    model = build_world(scenario(model=SCHNEIDER | shared, zones=zones)).zones[1].model
    assert [(own.supply, own.turnover) for own in model.nutrients.values()] == [
        (50, 0.1),
        (10, 0.25),
    ]
    assert (model.constants.attack, model.constants.growth) == (9, 2)


def test_binzer_keeps_the_time_of_the_zones_beside_it():
    def steps(shared, own, **keys):
        zones = [{"where": np.eye(3, 4), "model": own}]
        world = build_world(scenario(model=shared, zones=zones, **keys))
        return [zone.model.duration(world.clock.seconds) for zone in world.zones]

    year, counted = 365 * 86400, {"individuals_per_biomass": 9}
    assert steps(BIO | {"dt": 3}, BINZER, step_length="1 year") == [3, year / np.exp(15.68)]
    grazing = {"web": {"chain": 2}, "species": {"s2": {"body_mass": 1e3}}}
    herbivores = {"rule": "consumer-resource"} | counted
    assert steps(BINZER | counted, herbivores, **grazing)[0] == year / np.exp(15.68)


def test_a_table_of_interference_leaves_the_others_their_default():
    def slopes(**keys):
        model = lattice.BioenergeticModel(LINKS, species=MASSES, allometry="binzer", **keys)
        return model.derivative(0, [1] * 4).tolist()

    assert slopes(interference={"fox": 0.8}) == slopes() != slopes(interference={"fox": 2})

"""The foraging arena, against Rpath, a plain twin and closed forms."""

import numpy as np
import pytest

import lattice
from lattice.world.building import build_world
from models.ode import integrators, ten_stage_kernels
from models.ode.pack_kernels import IMPLICIT_STEP
from tests.helpers import LAND, RPATH, balanced, ecopath, fault, point, run, scenario, starts
from tests.plain.foraging_arena import Site, as_rpath_files, random_model

ONE_SITE = {"landscape": {"shape": [1, 1]}, "output": {"every": 1}}
BROWSING = [{"resource": "Forage", "consumer": "Deer", "vulnerability": 10}]


def table(name):
    return np.loadtxt(RPATH / f"{name}.csv", delimiter=",", skiprows=1)[:, 1:]


def assert_as_rpath(name, web, **keys):
    biomass = table(f"{name}_biomass")
    result = run(steps=len(biomass) - 1, web=web, **ONE_SITE | keys)
    np.testing.assert_allclose(result.total, biomass, rtol=2e-6)
    if name.endswith("2"):
        np.testing.assert_allclose(result.catch[1:], table(f"{name}_catch"), rtol=2e-6)


def half_suited(**landscape):
    """Keys that give a species with SUITED a suitability of one half."""
    return {"shape": [1, 1], "environment": np.sqrt(2 * np.log(2))} | landscape


SUITED = {"optimum": 0, "tolerance": 1}


@pytest.fixture
def bering(real_data):
    return {"ecopath": {"model": real_data / "EBS_model.csv", "diet": real_data / "EBS_diet.csv"}}


def relative(result):
    return (result.total[-1] / result.balanced_biomass).values


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("hunting2", {"model": {"effort": 2}}),
        ("no_wolves", {"species": {"Wolf": {"initial": 0}}}),
        ("no_deer", {"species": {"Deer": {"initial": 0}}}),
        ("rare_wolves", {"species": {"Wolf": {"initial": 1e-6}}}),
        (
            "poor_site",
            {
                "species": {"Deer": SUITED},
                "model": {"productivity": 0.8},
                "landscape": half_suited(),
            },
        ),
    ],
)
def test_the_land_runs_as_in_rpath(name, keys):
    assert_as_rpath(f"land_{name}", LAND, **keys)


def test_the_bering_sea_runs_as_in_rpath(bering):
    assert_as_rpath("EBS_fishing2", bering, model={"effort": 2})


@pytest.mark.parametrize("name", ["land", "EBS"])
def test_the_balance_is_rpaths(name, request):
    found, notes = balanced(LAND if name == "land" else request.getfixturevalue("bering"))
    ours = found[["biomass", "pb", "qb", "ee", "trophic_level"]].to_dataarray().T
    theirs = np.loadtxt(
        RPATH / f"{name}_balanced.csv", delimiter=",", skiprows=1, usecols=range(1, 6)
    )
    np.testing.assert_allclose(ours, theirs, rtol=2e-6)
    assert notes == ""


@pytest.mark.parametrize("name", ["land", "EBS"])
def test_a_balance_stays_put_for_a_century_while_all_walk(name, request):
    mask = np.random.default_rng(1).random((7, 9)) < 0.8
    result = run(
        steps=100,
        web=LAND if name == "land" else request.getfixturevalue("bering"),
        landscape={"mask": mask, "cell_size": 5},
        migration={"walk_distance": 20},
    )
    assert result.walk_distance.max() == 20
    assert abs(result.abundance / result.balanced_biomass - 1).max() < 2e-6


@pytest.mark.parametrize("years", [1, 30])
def test_sites_of_the_bering_sea_have_no_need_of_the_implicit_integrator(bering, years):
    model = {"effort": 2, "productivity": np.linspace(0.3, 3, 16)[None]}
    keys = scenario(steps=30 // years, step_length=f"{years} years", web=bering, model=model)
    with lattice.Simulation(keys | {"landscape": {}}) as sim:
        sim.finish()
        assert not sim._state.runners[0].rule.memory[IMPLICIT_STEP].any()


def test_half_the_habitat_leaves_about_half_of_the_bering_seas_consumers(bering):
    kinds = balanced(bering)[0].type
    consumers = np.flatnonzero(kinds == "consumer")
    halved = [  # each at a site of its own
        {"step": 1, "species": name, "where": [(consumers == s) * 1], "multiply": {"capacity": 0.5}}
        for s, name in zip(consumers, kinds.group.values[consumers], strict=True)
    ]
    result = run(step_length="2000 years", web=bering, disturbances=halved, landscape={})
    left = np.diagonal((result.abundance[-1] / result.balanced_biomass)[consumers, 0])
    assert np.quantile(left, [0, 0.5, 1]) == pytest.approx([0.5, 0.53, 1.03], abs=0.006)


def test_the_derivatives_of_the_worked_example():
    world = build_world(scenario(web=LAND))
    with lattice.Simulation(world) as sim:
        rule, (habitat,) = sim._state.runners[0].rule, sim._state.habitats
    slopes = rule.derivative(habitat, np.array([50, 0.2, 0.002, 88.1766]))
    np.testing.assert_allclose(slopes, [3.333333, 0.01998666, -0.0003998999, -1.375697], rtol=1e-6)
    rare = world.zones[0].model.invasion_rates(world.zones[0].context)
    assert rare[:3] == pytest.approx([2 - 0.8 - 0.2 / 0.999, 0.8 - 0.3 - 0.1 / 0.999, 0.3])


@pytest.mark.parametrize(("links", "expected"), [([], (0.927, 1.471)), (BROWSING, (0.799, 1.66))])
def test_without_wolves_deer_rise_and_forage_falls(links, expected):
    result = run(steps=200, web=LAND, links=links, species={"Wolf": {"initial": 0}}, **ONE_SITE)
    assert relative(result)[:2] == pytest.approx(expected, abs=6e-4)


def test_the_threshold_is_a_share_of_the_balanced_biomass():
    keys = {"species": {"Deer": {"initial": 0}}, "model": {"extinction_threshold": 0.04}}
    wolves = run(steps=11, web=LAND, **keys | ONE_SITE).sel(species="Wolf")
    assert wolves.total[10] == pytest.approx(0.001 * np.exp(-3), rel=1e-5)
    assert (wolves.total[11], wolves.occupancy[10]) == (0, 1)
    few = run(steps=0, web=LAND, model=keys["model"], initial={"abundance": 0.02})
    assert few.occupancy[0].values.tolist() == [0, 1, 1, 0]
    assert lattice.diversity(few.isel(species=[2, 0])).gamma[0, 0] == 1


def test_a_pools_supply_reaches_an_empty_site_and_no_threshold_empties_a_pool():
    model, diet = ((RPATH / f"land_{name}.csv").read_text() for name in ("model", "diet"))
    keys = {"web": ecopath(model.replace("NA,0,0,0,0,0,0", "NA,0,0,10,0,0,0"), diet)}
    keys |= {"initial": {"abundance": 0}, "model": {"extinction_threshold": 0.5}} | ONE_SITE
    for start in (0, 40):
        litter = run(steps=5, species={"Litter": {"initial": start}}, **keys).total[-1, 3]
        assert litter == pytest.approx(20 + (start - 20) * np.exp(-2.5), rel=1e-5)


def test_a_lone_producer_settles_at_its_sites_capacity_and_fades_without_one():
    grass = {"biomass": 10, "pb": 2, "vulnerability": 5} | SUITED
    keys = {"web": {"chain": 1}, "species": {"s1": grass}, "output": {"every": 1}}
    model = {"rule": "foraging-arena", "productivity": [[0, 0.2, 3]]}
    result = run(steps=50, model=model, landscape=half_suited(shape=[1, 3]), **keys)
    np.testing.assert_allclose(result.abundance[-1, 0, 0], [0, 1, 15], rtol=1e-6)
    assert result.abundance[1, 0, 0, 0] == pytest.approx(10 * np.exp(-2), rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_a_run_equals_its_plain_twin(seed):
    """With all that there is. Steps of eight years take ten stages."""
    random, years, held = np.random.default_rng(seed), (1, 8)[seed % 2], seed % 4 > 1
    model = random_model(random)
    names, own_links = list(model["groups"]), [link for link in model["diet"] if link[0]]
    links = {own_links[n]: (random.uniform(1.1, 9), random.uniform(1.1, 9)) for n in (0, 3, 4, 7)}
    links |= {link: (7.0, 30.0) for link in own_links if link[1] == "c3"}
    factors = {("birth", "c0"): 0.8, ("birth", "p1"): 1.1, ("predation", "c1"): 1.5}
    factors |= {("natural_death", "c2"): 2, ("natural_death", "d0"): 0.5}
    factors |= {("predation", prey): 0.5 for prey, _ in own_links if prey in ("d0", "p1")}
    site = Site(
        model,
        v=3,
        d=30,
        links=links | {(None, "p0"): (4, 30)},
        room={"p0": 0.7 * 0.5, "p1": 0.7, "c1": 0.5, "c2": 0.6},
        efforts={"net": 2, "hook": 2 * 0.25},
        factors=factors,
        held=held,
        extra_death={"p0": 0.1, "c1": 0.1, "c3": 0.05, "d1": 0.05},
    )
    start = np.array([own["B"] for own in model["groups"].values()]) * random.uniform(0.3, 2, 8)
    species = starts(names, start)
    for name, traits in {"p0": SUITED | {"vulnerability": 4}, "c1": SUITED}.items():
        species[name] |= traits
    species["c3"]["background_death"] = species["d1"]["background_death"] = 0.05
    rule = {
        "vulnerability": 3,
        "handling_limit": 30,
        "productivity": 0.7,
        "effort": 2,
        "rtol": 1e-8,
    }
    rule |= {"fleets": {"hook": {"effort": 0.25}}, "hold_accumulation": held, "stress": 0.2}
    rule |= {"extinction_threshold": 0, "atol": 0}
    result = run(
        step_length=f"{years} years",
        web=ecopath(*as_rpath_files(model)),
        species=species,
        links=[
            {"resource": i, "consumer": j, "vulnerability": v, "handling_limit": d}
            for (i, j), (v, d) in links.items()
        ],
        model=rule,
        landscape=half_suited(),
        disturbances=[
            {"step": 1, "species": name, "multiply": {kind: value}}
            for (kind, name), value in (factors | {("capacity", "c2"): 0.6}).items()
        ],
    )
    biomass, gains, catch = site.follow(start, years)
    np.testing.assert_allclose(result.total[1], biomass, rtol=1e-6)
    np.testing.assert_allclose(result.catch[1], catch, rtol=1e-6)
    np.testing.assert_allclose(result.births[1], gains, rtol=1e-5)
    measured, eating = lattice.measures(result, window=0), site.eating(biomass)
    ends = zip(measured.resource.values, measured.consumer.values, strict=True)
    np.testing.assert_allclose(measured.flux, [eating[link] for link in ends], rtol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_only_accumulation_moves_a_balance_and_it_can_be_held(seed):
    model = random_model(np.random.default_rng(seed), pools=seed)
    web = ecopath(*as_rpath_files(model))
    moment = run(web=web, step_length="1 hour", **ONE_SITE)
    gained = [own.get("BA", 0) for own in model["groups"].values()]
    np.testing.assert_allclose(moment.total.diff("time")[0] * 8760, gained, rtol=1e-3, atol=2e-3)
    assert "accumulate biomass, so a run drifts" in moment.attrs["notes"]
    held = run(steps=50, web=web, model={"hold_accumulation": True}, **ONE_SITE)
    np.testing.assert_allclose(relative(held), 1, rtol=2e-6)
    assert "notes" not in held.attrs


def test_the_ten_stages_are_of_order_four_and_their_rough_weights_of_order_three():
    a, b = ten_stage_kernels.POINTS, ten_stage_kernels.WEIGHTS
    c = a.sum(axis=1)
    trees = np.array([c**0, c, c**2, a @ c, c**3, c * (a @ c), a @ c**2, a @ a @ c])
    exact = 1 / np.array([1, 2, 3, 6, 4, 8, 12, 24])
    np.testing.assert_allclose(trees @ b, exact)
    assert np.isclose(trees @ ten_stage_kernels.ROUGH, exact).tolist() == [True] * 4 + [False] * 4


@pytest.mark.parametrize(("turnover", "stiff"), [(100, False), (1e6, True)])
def test_fast_plankton_under_a_quota_agrees_with_lsoda(turnover, stiff, monkeypatch):
    groups = {
        "alga": {"type": 1, "B": 1, "PB": turnover, "BA": 0},
        "fish": {"type": 0, "B": 2, "PB": 0.5, "QB": 5, "BA": 0},
    }
    site = Site({"groups": groups, "diet": {("alga", "fish"): 1}, "fleets": {}})
    plain = site.terms

    def with_quota(biomass):
        taken = min(0.5, 0.4 * biomass[1])
        return plain(biomass) + np.outer([-1, 0, 1], [0, taken])

    site.terms, used, compiled = with_quota, [], integrators.Integrator._compiled
    monkeypatch.setattr(
        integrators.Integrator, "_compiled", lambda self, k: used.append(k) or compiled(self, k)
    )
    result = run(
        steps=10,
        web={"links": [["alga", "fish"]]},
        species={
            "alga": {"biomass": 1, "pb": turnover},
            "fish": {"biomass": 2, "pb": 0.5, "qb": 5},
        },
        model={"rule": "foraging-arena"},
        harvests=[{"species": "fish", "rate": 0.4, "quota": 0.5}],
        **ONE_SITE,
    )
    biomass, _, catch = site.follow(np.array([1.0, 2.0]), 10)
    assert biomass[1] < 0.5 / 0.4
    np.testing.assert_allclose([result.total[-1], result.catch.sum("time")], [biomass, catch], 5e-6)
    assert (integrators.implicit_step in used) == stiff


def test_a_front_of_wolves_keeps_its_speed_and_its_biomass_on_any_cell():
    """Among wolf-free deer r is 0.58, and 2 √(r D) is 12.9 km a year."""
    tonnes = []
    for cell in (10, 5, 2.5):
        shape, free = (1, int(1000 / cell)), {"Forage": 50 * 0.927, "Deer": 0.4 * 1.471}
        wolves = {"initial": 0.001 * (np.arange(shape[1])[None] < 20 / cell), "walk_distance": 15}
        result = run(
            steps=60,
            web=LAND,
            species=starts(free, free.values()) | {"Wolf": wolves},
            landscape={"cell_size": cell},
            output={"every": 1},
        )
        speed = lattice.ranges(result, window=30, threshold=5e-4).front_speed.sel(species="Wolf")
        assert speed == pytest.approx(12.9, rel=0.03)
        tonnes.append(result.stock_tonnes[30].sel(species="Wolf").item() / cell)
    assert np.ptp(tonnes) < 0.02 * np.mean(tonnes)


def test_nobody_moves_without_a_distance_and_plants_take_none_from_migration():
    keys = {"web": LAND, "species": {"Wolf": {"initial": point((5, 5), 0.001)}}, "steps": 3}
    assert not run(landscape={}, **keys).migrants.any()
    walking = run(landscape={"cell_size": 1}, migration={"walk_distance": 2}, **keys)
    assert walking.walk_distance.values.tolist() == [0, 2, 2, 0]
    assert "no movement by cell" in fault(migration={"diffusion": 0.1}, landscape={}, **keys)


def test_walkers_climb_to_living_food_and_pay_detritus_no_heed():
    """With no births or deaths to speak of, density settles in proportion to e^f."""
    start = {"Forage": [[1.0, 3.0]], "Deer": 1e-6, "Wolf": 1.0, "Litter": [[900.0, 0.0]]}
    species = starts(start, start.values())
    species["Deer"]["walk_distance"] = 1e5
    result = run(step_length="1 second", web=LAND, species=species, landscape={"cell_size": 0.001})
    west, east = result.abundance[1].sel(species="Deer").values[0]
    assert east / west == pytest.approx(np.exp((3 - 1) / 4 - (1 - 1) / 2), rel=1e-4)

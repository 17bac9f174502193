"""Hunting and fishing that go on, and the catch."""

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

import lattice
from models.ode import integrators
from tests.helpers import NO_MIGRATION, fault, geotiff, run, scenario, starts, z_score
from tests.plain import harvests as plain
from tests.plain.bioenergetic import Site
from tests.plain.streams import stream_for

BIO = {"rule": "bioenergetic"}
STILL = {"migration": NO_MIGRATION, "output": {"every": 1, "record": ["catch"]}}
ALONE = {"web": nx.empty_graph(["a"], nx.DiGraph)}


def producer(harvests, time=10, steps=1, **model):
    """What is left of r = K = B = 1, and the catch."""
    keys = {"initial": {"abundance": 1}, "model": BIO | {"dt": time / steps} | model}
    result = run(steps=steps, harvests=harvests, landscape={"shape": [1, 1]}, **keys | ALONE)
    return result.total[-1].item(), result.catch.sum().item()


def idle(harvests, amount=100, whole=False, **keys):
    given = {"model": {"rule": "none", "whole": whole}, "initial": {"abundance": amount}}
    return run(harvests=harvests, **ALONE | STILL | given | keys)


def notes(**keys):
    return run(**keys).attrs.get("notes", "")


@pytest.mark.parametrize("steps", [1, 10])
def test_a_lone_producer_gives_the_closed_forms(steps):
    assert producer([{"rate": 0.25}], steps=steps) == pytest.approx((0.750104, 1.946886), abs=1e-6)
    limited = producer([{"rate": 10, "quota": 0.16}], steps=steps)
    assert limited == pytest.approx((0.800372, 1.6), abs=1e-6)


def test_tables_add_and_each_has_its_own_quota():
    halves = [{"rate": 0.1}, {"rate": 0.15}]
    assert producer(halves) == pytest.approx(producer([{"rate": 0.25}]), rel=1e-7)
    assert producer([{"rate": 10, "quota": q} for q in (0.1, 0.06)])[1] == pytest.approx(1.6)


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-9])
def test_a_small_catch_is_within_the_tolerance_where_its_quota_begins_to_bind(rtol):
    """B grows from 0.01 and passes ½, while a millionth of it is taken."""
    rate, quota = 1e-6, 0.5e-6

    def slope(_, values):
        taken = min(quota, rate * values[0])
        return values[0] * (1 - values[0]) - taken, taken

    exact = solve_ivp(slope, (0, 10), [0.01, 0], "DOP853", rtol=1e-13, atol=1e-22).y[1, -1]
    keys = {"model": BIO | {"dt": 10, "rtol": rtol, "atol": 0}, "initial": {"abundance": 0.01}}
    result = run(harvests=[{"rate": rate, "quota": quota}], **ALONE | STILL | keys)
    np.testing.assert_allclose(result.catch_map[-1], exact, rtol=10 * rtol)


@pytest.mark.parametrize(
    ("masses", "time", "stiff"), [((1, 10, 100), 50, False), ((1, 1e12, 1e20), 3e5, True)]
)
def test_both_integrators_follow_the_catch_of_a_chain(masses, time, stiff, monkeypatch):
    web, used, compiled = lattice.chain_web(3), [], integrators.Integrator._compiled
    nx.set_node_attributes(web, dict(zip(web, masses, strict=True)), "body_mass")
    monkeypatch.setattr(
        integrators.Integrator, "_compiled", lambda self, k: used.append(k) or compiled(self, k)
    )
    terms = [("s1", 0.3, 0.12), ("s2", 2 / time, 0.5 / time), ("s2", 1 / time, 1e9)]
    site, start = Site(web, harvests=terms, hill=2), np.array([0.9, 0.3, 0.2])

    def slope(_, values):
        return [*site.derivative(0, values[:3]), *map(site.catch, web, values)]

    exact = solve_ivp(slope, (0, time), [*start, 0, 0, 0], "LSODA", rtol=1e-11, atol=1e-15).y[:, -1]
    result = run(
        web=web,
        species=starts(web, start),
        model=BIO | {"dt": time, "hill": 2, "rtol": 1e-8},
        harvests=[{"species": name, "rate": r, "quota": q} for name, r, q in terms],
        landscape={"shape": [1, 1]},
    )
    assert (integrators.implicit_step in used) == stiff
    np.testing.assert_allclose([*result.total[-1], *result.catch[-1]], exact, rtol=2e-6)


@pytest.mark.slow
@pytest.mark.parametrize("omega", [20, 3000])
def test_stochastic_catches_equal_their_plain_twin(omega):
    web, terms = lattice.chain_web(3), [("s1", 0.5, 0.2), ("s2", 0.4, 9)]
    start = np.random.default_rng(1).integers(omega // 4, omega, (3, 1, 5))
    result = run(
        web=web,
        species=starts(web, start / omega),
        model=BIO | {"scheme": "stochastic", "individuals_per_biomass": omega},
        harvests=[{"species": name, "rate": r, "quota": q} for name, r, q in terms],
        landscape={},
        **STILL,
    )
    site = Site(web, harvests=terms)
    for n in range(5):
        left = site.events(start[:, 0, n], omega, 1, 0.03, stream_for(1, 1, "events"), n)
        np.testing.assert_allclose(result.abundance[1, :, 0, n] * omega, left)
        np.testing.assert_allclose(result.catch_map[1, :, 0, n] * omega, site.caught)
    assert result.catch[1, :2].all()


@pytest.mark.parametrize("omega", [300, 100_000])
def test_the_mean_stochastic_catch_is_that_of_the_equation(omega):
    """Within four standard errors, and the 1 / Ω by which noise lowers a logistic mean."""
    model = BIO | {"scheme": "stochastic", "individuals_per_biomass": omega, "dt": 10}
    keys = {"model": model, "initial": {"abundance": 1}, "landscape": {"shape": [16, 16]}}
    caught = run(harvests=[{"rate": 0.25}], **ALONE | STILL | keys).catch_map[1].values
    assert abs(caught.mean() - 1.946886) < 4 * caught.std() / 16 + 1.946886 / omega


@pytest.mark.parametrize("whole", [False, True])
def test_shares_equal_their_plain_twin(whole):
    random, web = np.random.default_rng(2), nx.empty_graph(["a", "b"], nx.DiGraph)
    start, quota = random.integers(0, 400, (2, 1, 150)), random.uniform(0, 120, (1, 150))
    rates = random.uniform(0, 2, (2, 1, 150))
    result = idle(
        [{"rate": rates[0], "quota": quota}, {"rate": rates[1], "species": ["b"]}],
        whole=whole,
        web=web,
        species=starts(web, start),
        landscape={},
    )
    for s, site in np.ndindex(2, 150):
        tables = [({0, 1}, rates[0, 0, site], quota[0, site]), ({1}, rates[1, 0, site], 1e9)]
        caught = plain.catch(start[s, 0, site], tables, s, site, whole, 1, 1)
        assert result.catch_map[1, s, 0, site] == pytest.approx(caught, rel=1e-12)
    np.testing.assert_allclose(result.abundance[1] + result.catch_map[1], start)
    np.testing.assert_allclose(result.deaths, result.catch)


def test_whole_individuals_take_their_chances_one_by_one():
    """z under 4."""
    result = idle([{"rate": 0.25}], amount=3, whole=True, landscape={"shape": [100, 100]})
    caught, chance = result.catch_map[1].values, 1 - np.exp(-0.25)
    assert abs(z_score(caught, 3 * chance, 3 * chance * (1 - chance))) < 4
    assert abs(z_score(caught == 3, chance**3, chance**3 * (1 - chance**3))) < 4


def test_the_share_is_taken_after_processes_and_before_the_rule():
    def restock(sim):
        sim.set_abundance("hare", 80)

    keys = {"model": {"scheme": "mean-field"}, "initial": {"abundance": 50}} | STILL
    hunted = run(harvests=[{"species": "hare", "rate": np.log(2)}], processes=[restock], **keys)
    halved = run(species={"hare": {"initial": 40}}, **keys)
    np.testing.assert_allclose(hunted.abundance[1], halved.abundance[1])
    np.testing.assert_allclose(hunted.catch_map[1].sel(species="hare"), 40)


def test_it_acts_in_its_steps_its_months_and_its_region():
    table = {"rate": 9, "quota": 1, "step": 11, "until": 34, "months": [10, 11], "where": [[1, 0]]}
    dates = {"start": "2000-01-01", "step_length": "1 month"}
    result = idle([table], steps=40, landscape={}, **dates)
    assert result.step[result.catch[:, 0] > 0].values.tolist() == [11, 22, 23, 34]
    assert result.abundance[-1, 0, 0].values.tolist() == [96, 100]
    assert result.harvest_1.values.tolist() == [[1, 0]]


def test_a_rate_and_a_quota_are_fields_like_any_other():
    def close(sim):
        if sim.step == 4:
            sim.set_field("harvest_1_rate", 0)

    table = {"rate": 9, "quota": {"value": 0, "trend": 0.25, "per_km2": True}}
    result = idle([table], steps=5, landscape={"shape": [1, 1], "cell_size": 2}, processes=[close])
    assert result.catch[:, 0].values.tolist() == [0, 1, 2, 3, 0, 0]
    assert result.harvest_1_quota[:, 0, 0].values.tolist() == [0, 1, 2, 3, 4, 5]


def test_nodata_in_a_rate_takes_nothing_and_removes_no_site():
    rate = geotiff("rate.tif", [[np.log(2), -1.0]], nodata=-1)
    result = idle([{"rate": rate}], landscape={})
    np.testing.assert_allclose(result.abundance[1, 0, 0], [50, 100])
    assert "harvests[1].rate: NoData counts as 0, at 1 site." in result.attrs["notes"]


def test_each_zone_takes_a_harvest_in_its_own_way():
    model = BIO | {"individuals_per_biomass": 100, "dt": 10}
    result = idle(
        [{"rate": 10, "quota": 16}],
        landscape={"capacity": 100},
        zones=[{"where": [[0, 1]], "model": model}],
    )
    np.testing.assert_allclose(result.catch_map[1, 0, 0], [16, 160])
    np.testing.assert_allclose(result.abundance[1, 0, 0], [84, 80.0372], rtol=1e-6)


def test_the_consumer_resource_rule_has_years_tonnes_and_a_catch_of_its_own():
    keys = {"web": {"links": [["grass", "deer"]]}, "species": {"deer": {"body_mass": 1e5}}}
    keys |= {"initial": {"abundance": 50}, "landscape": {"shape": [1, 2], "cell_size": 3}}
    rule = {"rule": "consumer-resource", "rtol": 1e-9}
    own = run(model=rule | {"harvest": 0.2 / (365 * 86400)}, **keys)
    table = run(model=rule, harvests=[{"species": "deer", "rate": 0.2}], **keys)
    assert own.catch[1, 1] > 0 == own.catch[1, 0]
    for name in ("total", "catch", "deaths"):
        np.testing.assert_allclose(own[name], table[name], rtol=1e-7)
    np.testing.assert_allclose(own.catch_tonnes, own.catch * 9)
    np.testing.assert_allclose(own.stock_tonnes, own.total * 9)


def test_a_stored_run_that_has_no_catch_goes_on_without_one(monkeypatch):
    keys = {"web": {"links": [["grass", "deer"]]}, "species": {"deer": {"body_mass": 1e5}}}
    keys |= {"model": {"rule": "consumer-resource", "harvest": 1e-9}}
    with monkeypatch.context() as patch:
        patch.setattr("models.consumer_resource.rule.ConsumerResource.fished", lambda *_: ())
        run(folder="old", steps=3, **keys).close()
    with run(folder="old", steps=12, resume=True, **keys) as resumed:
        xr.testing.assert_equal(resumed, run(steps=12, **keys).drop_vars("catch"))


def test_a_run_with_nothing_to_catch_has_no_series_and_an_empty_map():
    result = run(**STILL)
    assert "catch" not in result
    assert not result.catch_map.any()


def test_a_table_is_picked_by_its_number():
    keys = scenario(harvests=[{"rate": 1}, {"rate": 2}], **ALONE, model={"rule": "none"})
    assert lattice.simulate(keys, overrides={"harvests[2].rate": 3}).harvest_2_rate.max() == 3
    with pytest.raises(lattice.LatticeError, match=r"as in harvests\[1\]"):
        lattice.simulate(keys, overrides={"harvests.rate": 3})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"quota": 1}, "harvests[1].rate is missing"),
        ({"rate": -1}, "harvests[1].rate: -1 is too low"),
        ({"rate": 1, "quota": np.full((3, 4), -2.0)}, "harvests[1].quota: -2 at row 1"),
        ({"rate": {"value": 1, "per_km2": True}}, "Leave out `per_km2`"),
        ({"rate": {"value": 1, "times": {"value": 1, "per_km2": True}}}, "Leave out `per_km2`"),
        ({"rate": 1, "species": "here"}, "no species 'here'. Did you mean 'hare'?"),
        ({"rate": 1, "months": [10]}, "`months` needs dates"),
        ({"rate": 1, "months": [13]}, "at most 12"),
        ({"rate": 1, "step": 3, "until": 2}, "`until` must not come before `step`"),
        ({"rate": 1, "qouta": 2}, "Did you mean 'quota'?"),
    ],
)
def test_faults(table, message):
    assert message in fault(harvests=[table])


@pytest.mark.parametrize(
    ("table", "note"),
    [
        ({"step": 9}, "comes after the last step"),
        ({"where": 0}, "covers no site"),
        ({"months": [10]}, "never acts"),
        ({"months": [1]}, "a step is over a month"),
        ({"quota": 0.5}, "under one individual a step at 12 sites"),
    ],
)
def test_notes(table, note):
    dates = {"start": "2000-01-01", "step_length": "1 year"}
    assert note in notes(harvests=[{"rate": 1} | table], **dates)
    assert "harvests" not in notes(harvests=[{"rate": 1, "quota": 1}], **dates)

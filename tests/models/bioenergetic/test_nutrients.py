"""Nutrients against closed forms, at their extremes, and in the rest of the program."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from scipy.integrate import solve_ivp

import lattice
from models.ode import additive_kernels
from models.ode.pack_kernels import IMPLICIT_STEP, TRIES
from tests.helpers import NO_MIGRATION, cli, fault, outside, run, scenario

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")
SCHNEIDER = {"rule": "bioenergetic", "allometry": "schneider"}
RICKER = {"ricker": {"producers": 4, "consumers": 8, "seed": 1}}


def pools(**tables):
    return SCHNEIDER | {"nutrients": tables}


def fed(**keys):
    usual = {"web": RICKER, "model": SCHNEIDER, "migration": NO_MIGRATION}
    return run(**usual | {"output": {"every": 1, "record": ["nutrients"]}} | keys)


def test_a_plant_draws_its_scarcest_nutrient_down_to_tilmans_level():
    tables = {"N": {"supply": 3, "content": 0.5}, "P": {"supply": 9, "content": 0.1}}
    model = lattice.BioenergeticModel({"chain": 1}, productivity="nutrients", nutrients=tables)
    end, x = model.integrate([0.1], [0, 500])[-1], 0.138
    level = 0.15 * x / (1 - x)
    biomass = 0.25 * (3 - level) / (0.5 * x)
    expected = [biomass, level, 9 - 0.1 * x * biomass / 0.25]
    np.testing.assert_allclose([end.item(), end.N, end.P], expected, 1e-6)


def test_without_plants_a_pool_follows_its_changing_supply():
    table = {"supply": {"series": {0: 4, 3: 0, 6: 1}}, "initial": [[0, 9]], "turnover": 0.5}
    result = fed(steps=9, model=pools(N=table), initial={"abundance": 0}, landscape={})
    expected = [np.array([0.0, 9])]
    for supply in result.N_supply.values[1:, 0]:
        expected.append(supply + (expected[-1] - supply) * np.exp(-0.5))
    assert np.unique(result.N_supply).tolist() == [0, 1, 4]
    np.testing.assert_allclose(result.N[:, 0], expected, 1e-5)
    assert not result.abundance.any()


@pytest.mark.parametrize("dt", [1, 400])
@pytest.mark.parametrize("half", [1e-6, 0.15])
def test_no_pool_goes_negative_whatever_the_supply(dt, half):
    supply = np.array([[0, 0, 1e-250, 1e-12, 1e-3, 10, 1e6, 10]])
    start = np.array([[0, 50, 0, 0, 1e6, 0, 0, 1e-250]])
    table = {"supply": supply, "initial": start, "half_saturation": half}
    keys = {"initial": {"abundance": 100}, "landscape": {}, "steps": 1200 // dt}
    result = fed(model=pools(N=table, P={"half_saturation": half}) | {"dt": dt}, **keys)
    assert (result.N >= 0).all()
    assert (result.P >= 0).all()
    assert (result.abundance >= 0).all()
    plants = result.abundance.values[-1, :4, 0].sum(axis=0)
    assert (plants > 0).tolist() == [False] * 4 + [plants[4] > 0] + [True] * 3
    np.testing.assert_allclose(result.P[-1, 0, :4], 10)


def test_plants_that_lose_nothing_take_up_all_there_is_and_no_more():
    table = {"supply": 0, "initial": 5, "turnover": 0, "content": 0.5}
    keys = {"productivity": "nutrients", "a_producer": 0, "nutrients": {"N": table}}
    path = lattice.BioenergeticModel({"chain": 1}, **keys).integrate([1], np.arange(0, 60, 3))
    np.testing.assert_allclose(
        path.N + 0.5 * path.values[:, 0], 5.5, 1e-9
    )  # what Newton's method leaves
    assert path.N[-1] == 0


def test_the_additive_tableaux_are_of_order_four_in_any_mix():
    explicit, implicit = (
        np.array([np.pad(row, (0, 6 - len(row))) for row in ((), *rows)])
        for rows in (additive_kernels.EXPLICIT, additive_kernels.IMPLICIT)
    )
    implicit += np.diag([0] + [additive_kernels.GAMMA] * 5)
    np.testing.assert_allclose(c := explicit.sum(axis=1), implicit.sum(axis=1))
    exact = 1 / np.array([1, 2, 3, 6, 4, 8, 12, 24])
    for a in (explicit, implicit):
        for other in (explicit, implicit):
            trees = np.array([c**0, c, c**2, a @ c, c**3, c * (a @ c), a @ c**2, a @ other @ c])
            np.testing.assert_allclose(trees @ additive_kernels.WEIGHTS, exact)
            np.testing.assert_allclose(trees[:4] @ additive_kernels.ROUGH, exact[:4])


def test_scarce_nutrients_do_not_shorten_the_steps():
    """SciPy's RK45 takes over twice as many, though it need not stop at each unit of time."""
    model = lattice.BioenergeticModel(RICKER, allometry="schneider")
    explicit = solve_ivp(model.derivative, (0, 300), [1] * 12 + [10, 10], rtol=1e-6, atol=1e-12)
    keys = {"web": RICKER, "model": SCHNEIDER, "initial": {"abundance": 1}}
    with lattice.Simulation(scenario(steps=300, landscape={"shape": [1, 1]}, **keys)) as sim:
        sim.advance(300)
        assert sim._state.runners[0].rule.memory[TRIES, 0] < len(explicit.t) / 2


def test_a_web_that_is_stiff_itself_agrees_with_lsoda():
    species = {"s2": {"body_mass": 1e-6}, "s3": {"body_mass": 1e12}}
    keys = {"productivity": "nutrients", "hill": 2, "interference": 300, "extinction_threshold": 0}
    model = lattice.BioenergeticModel({"chain": 3}, species=species, **keys)
    start, tight = [1, 1, 1, 10, 10], {"rtol": 1e-11, "atol": 1e-14}
    expected = solve_ivp(model.derivative, (0, 3000), start, "LSODA", **tight).y[:, -1]
    given = {"web": {"chain": 3}, "species": species, "initial": {"abundance": 1}}
    given |= {"model": {"rule": "bioenergetic", "dt": 3000, "rtol": 1e-8} | keys}
    with lattice.Simulation(scenario(**given, landscape={"shape": [1, 1]})) as sim:
        sim.advance(1)
        rule = sim._state.runners[0].rule
        assert rule.memory[IMPLICIT_STEP, 0] > 0
        ours = [*sim.abundance.values.ravel(), *rule.reservoirs[:, 0]]
    np.testing.assert_allclose(ours, expected, 1e-6)


def test_a_site_does_not_depend_on_its_neighbours_in_a_pack():
    supply = np.random.default_rng(1).uniform(0, 20, (1, 20))
    keys = {"steps": 30, "initial": {"abundance": 1}, "landscape": {}}
    together = fed(model=pools(N={"supply": supply}, P={}), **keys)
    for site in (0, 7, 19):
        alone = fed(model=pools(N={"supply": supply[:, [site]]}, P={}), **keys)
        for name in ("abundance", "N"):
            np.testing.assert_array_equal(alone[name][..., 0], together[name][..., site])


def test_the_catch_is_that_of_the_equations():
    model = lattice.BioenergeticModel(RICKER, allometry="schneider")

    def slopes(time, values):
        catch = min(0.4, 0.05 * values[0])
        return [*(model.derivative(0, values[:14]) - catch * np.eye(14)[0]), catch]

    expected = solve_ivp(slopes, (0, 40), [1] * 12 + [10, 10, 0], "LSODA", rtol=1e-10, atol=1e-12)
    harvests = [{"species": "s1", "rate": 0.05, "quota": 0.4}]
    keys = {"initial": {"abundance": 1}, "landscape": {"shape": [1, 1]}, "harvests": harvests}
    result = fed(steps=4, model=SCHNEIDER | {"dt": 10}, **keys)
    np.testing.assert_allclose(result.total[-1], expected.y[:12, -1], 2e-5)
    np.testing.assert_allclose(result.catch[:, 0].sum(), expected.y[-1, -1], 2e-5)


@pytest.mark.slow
def test_pools_are_mapped_stay_put_and_count_in_no_measure():
    keys = {"steps": 4, "landscape": {"capacity": 0}, "migration": {"diffusion": 1}}
    model = pools(N={"supply": [[1, 5]]}, P={"supply": [[7, 2]], "content": 0})
    with fed(folder="run", model=model, **keys) as result:
        assert result.migrants.sum() > 0
        assert result.P.values[:, 0].tolist() == [[7, 2]] * 5
        assert lattice.measures(result).richness == result.sizes["species"] == 12
    assert outside("cdo", "-s", "showname", "run/nutrients.nc").split() == ["N", "P"]
    dimming = [{"step": 1, "multiply": {"capacity": 0.5}}]
    assert "`capacity` means nothing" in fault(model=SCHNEIDER, disturbances=dimming)


def test_each_zone_has_its_own_pools():
    zones = [
        {"where": [[0, 1, 0]], "model": {"nutrients": {"N": {"supply": 2}, "Si": {}}}},
        {"where": [[0, 0, 1]], "model": {"productivity": "species"}},
    ]
    keys = {"steps": 5, "landscape": {}, "initial": {"abundance": 1}}
    result = fed(model=pools(N={}), zones=zones, **keys)
    assert np.isnan([result.N[-1, 0], result.Si[-1, 0]]).tolist() == [[0, 0, 1], [1, 0, 1]]
    alone = fed(model=pools(N={"supply": [[2]]}, Si={}), **keys)
    np.testing.assert_array_equal(result.N[:, 0, 1], alone.N[:, 0, 0])


@pytest.mark.slow
def test_a_spin_up_hands_on_its_pools():
    exact = {"model": SCHNEIDER | {"rtol": 1e-10}}
    whole = fed(steps=30, **exact)
    fed(steps=20, folder="first", **exact).close()
    second = fed(steps=10, initial={"run": "first"}, **exact)
    for name in ("abundance", "n1", "n2"):
        np.testing.assert_allclose(second[name][-1], whole[name][-1], 1e-7)
    own = fed(steps=0, initial={"run": "first"}, model=pools(n1={"initial": 3}, n2={}, n3={}))
    assert [own.n1.max(), own.n2.max(), own.n3.max()] == [3, whole.n2[20].max(), 10]
    assert "no record of n3, so these start afresh. To carry them over" in own.attrs["notes"]
    assert "own `initial` instead: n1." in own.attrs["notes"]


def test_a_process_and_a_sweep_can_set_the_supply():
    keys = scenario(steps=5, web=RICKER, model=pools(N={"initial": 10}))
    sweep = {"vary": {"model.nutrients.N.supply": [10, 30]}}
    summary = lattice.sweep(keys | {"sweep": sweep}, "sweep", workers=1)
    with lattice.open_run(f"sweep/{summary.folder.values.flat[1]}") as swept:
        same_seed = keys | {"seed": int(swept.attrs["seed"])}
        enriched = lattice.simulate(same_seed, processes=[lambda s: s.set_field("N_supply", 30)])
        xr.testing.assert_equal(swept.abundance, enriched.abundance)


def test_one_site_takes_its_pools_after_the_species():
    model = lattice.BioenergeticModel({"chain": 1}, allometry="schneider")
    assert model.integrate({"s1": 1, "n2": 3}, [0]).isel(time=0).coords["n2"] == 3
    assert model.integrate([1], [0]).n1 == 10
    path = model.integrate([1], [0, 5, 10])
    np.testing.assert_allclose(model.integrate(path[1], [5, 10]).n1, path.n1[1:], 1e-5)
    with pytest.raises(lattice.LatticeError, match="3 amounts, one for each species and nutrient"):
        model.derivative(0, [1])


@pytest.mark.parametrize("second", [{}, {"initial": 3}])
def test_two_pools_that_are_equally_scarce_take_long_implicit_steps(second):
    keys = {"web": RICKER, "initial": {"abundance": 1}, "landscape": {"shape": [1, 1]}}
    ends = []
    for tables in ({"a": {}, "b": second}, {"a": {"content": 0.5}}):
        with lattice.Simulation(scenario(model=pools(**tables) | {"dt": 150_000}, **keys)) as sim:
            sim.advance(1)
            memory = sim._state.runners[0].rule.memory
            assert memory[TRIES, 0] < 2000 < memory[IMPLICIT_STEP, 0]
            ends.append(sim.abundance.values)
    np.testing.assert_allclose(*ends, 1e-5)  # each step of each may be off by 1e-6


@pytest.mark.slow
def test_pools_in_another_order_do_not_resume():
    fed(folder="run", model=pools(N={"supply": 1}, P={})).close()
    with pytest.raises(lattice.LatticeError, match="the nutrients or their order have changed"):
        fed(folder="run", resume=True, steps=2, model=pools(P={}, N={"supply": 1}))


def test_one_of_the_default_pools_alone_gets_a_note_and_its_start_cannot_be_set():
    model = pools(n1={"initial": 1})
    assert "There is only the pool n1" in fed(model=model).attrs["notes"]
    assert "read only at the start" in fault(
        model=model, processes=[lambda sim: sim.set_field("n1_initial", 2)]
    )


@pytest.mark.slow
def test_recorded_pools_are_exported():
    with fed(folder="run", steps=2, model=pools(N={"supply": np.eye(3, 4)}, P={})) as result:
        assert cli("export", "run", "--out", "out").exit_code == 0
        with rasterio.open("out/nutrients_2.tif") as file:
            assert file.descriptions == ("N", "P")
            np.testing.assert_array_equal(file.read(), [result.N[2], result.P[2]])
        table = pd.read_csv("out/nutrients.csv")
        assert list(table) == ["step", "time", "x", "y", "N", "P"]
        np.testing.assert_allclose(table.N, result.N.values.ravel(), 1e-12)

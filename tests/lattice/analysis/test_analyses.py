"""Analyses of runs whose maps are set by hand, against closed forms and SciPy."""

import tracemalloc

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import lattice
from lattice.analysis import sites
from tests.helpers import CONFIGS, NO_MIGRATION, run


def with_maps(maps, **keys):
    """A run of the usual web that has these maps, (time, species, y, x), a step apart."""
    maps = np.asarray(maps, float)
    keys.setdefault("landscape", {"shape": list(maps.shape[2:])})
    result = run(steps=len(maps) - 1, output={"every": 1}, migration=NO_MIGRATION, **keys)
    return result.assign(abundance=result.abundance.copy(data=maps))


def on_latitudes(*latitudes, columns=1):
    cells = np.ones((len(latitudes), columns))
    return {
        "capacity": xr.DataArray(cells, {"lat": list(latitudes), "lon": np.arange(columns) * 1.0})
    }


def test_measures_against_numpy():
    maps = np.random.default_rng(1).uniform(1, 9, (9, 4, 2, 3))
    maps[:, 3], maps[..., 0, 0] = 0, np.nan
    result = with_maps(maps, landscape={"capacity": maps[0, 0]})
    for by_site, series in ((False, np.nanmean(maps, axis=(2, 3))), (True, maps[..., 1, 2])):
        found = lattice.measures(result, window=4, by_site=by_site)
        found, alive = found.isel(y=1, x=2) if by_site else found, series[4:, :3]
        assert (found.richness, found.persistence) == (3, 0.75)
        assert found.total_biomass == pytest.approx(alive.sum(axis=1).mean())
        assert found.stability == pytest.approx(
            -stats.variation(alive, ddof=1).mean() * (1 + 1 / 20)
        )
        assert found.evenness == pytest.approx(stats.entropy(alive, axis=1).mean() / np.log(3))


def test_fluxes_at_an_equilibrium_balance_metabolism_and_growth():
    keys = {"web": {"chain": 2}, "landscape": {"shape": [1, 1], "capacity": 0.3}}
    found = lattice.measures(
        run(steps=2000, initial={"abundance": 0.1}, model={"rule": "bioenergetic"}, **keys)
    )
    assert found.energy_gain[1] == pytest.approx(0.314, rel=1e-4)
    assert found.pressure[0] == pytest.approx(0.45 * (1 - 0.5 / 7 / 0.3), rel=1e-4)


def test_the_self_organized_flux_is_the_kills_of_the_worked_example():
    maps = np.reshape([600, 20, 300, 3], (1, 4, 1, 1))
    pressure = lattice.measures(with_maps(maps)).pressure.sel(species=["grass", "moss"])
    np.testing.assert_allclose(pressure, [0.0144387, 0.00721936], 1e-5)


def test_diversity_weights_by_area():
    """The northern cell has half the area."""
    maps = np.transpose([[5, 0, 0, 0], [0, 7, 7, 0]]).reshape(1, 4, 2, 1)
    found = lattice.diversity(with_maps(maps, landscape=on_latitudes(60, 0))).isel(time=0)
    np.testing.assert_allclose(found.alpha, [1 / 3 + 4 / 3, 2 ** (2 / 3)])
    np.testing.assert_allclose(found.gamma, [3, 3])
    np.testing.assert_allclose(found.beta, found.gamma / found.alpha)
    np.testing.assert_allclose(found.occupancy, [1 / 3, 2 / 3, 2 / 3, 0])
    np.testing.assert_allclose(found.shannon[:, 0], [0, np.log(2)])


def test_extinctions_and_arrivals():
    maps = np.zeros((5, 4, 1, 2))
    maps[:, 0, 0] = [[1, 0], [0, 1], [1, 1], [0, 1], [0, 0]]
    maps[:, 1, 0, 0] = 1
    found = lattice.extinctions(with_maps(maps))
    np.testing.assert_array_equal(found.extinction_step, [4, np.nan, np.nan, np.nan])
    assert (
        found.local_extinction_step[0, 0].values.tolist(),
        found.arrival_step[0, 0].values.tolist(),
    ) == ([3, 4], [0, 1])


def test_a_range_that_moves_a_degree_a_step():
    maps = np.zeros((4, 4, 8, 3))
    for step in range(4):
        maps[step, 0, 4 - step : 7 - step, 1] = 1 / np.cos(np.radians(np.add([53, 52, 51], step)))
    found = lattice.ranges(
        with_maps(maps, landscape=on_latitudes(*range(57, 49, -1), columns=3)), edge=0
    )
    grass = found.sel(species="grass")
    np.testing.assert_allclose(
        [grass.south, grass.centre_y, grass.north], np.add.outer([51, 52, 53], range(4))
    )
    assert (grass.speed_north, grass.speed_east) == (
        pytest.approx(111.195, abs=1e-3),
        pytest.approx(0),
    )
    assert found.speed_north[1:].isnull().all()


def test_the_recorded_flux_is_the_shift_of_the_centre():
    keys = {"web": {"chain": 1}, "species": {"s1": {"optimum": 0}}, "initial": {"abundance": 50}}
    landscape = {"environment": np.add.outer(np.arange(9), np.arange(7)), "neighbours": 8}
    result = run(
        steps=6,
        landscape=landscape,
        output={"every": 3, "record": ["flux_east", "flux_north"]},
        **keys,
    )
    found = lattice.ranges(result)
    for flux, centre in ((result.flux_east, found.centre_x), (result.flux_north, found.centre_y)):
        np.testing.assert_allclose(flux.sum(["y", "x"])[1:], centre.diff("time") * 50 * 63)
    assert result.flux_east.sum() < 0 < result.flux_north.sum()


def test_autocorrelation_and_synchrony():
    random = np.random.default_rng(2)
    maps = random.random((6, 4, 4, 4))
    maps[:, 0] = (np.indices((4, 4)).sum(axis=0) % 2) * np.arange(1, 7)[:, None, None]
    found = lattice.spatial_structure(with_maps(maps), window=5)
    np.testing.assert_allclose([found.morans_i[0, 0], found.synchrony[0]], [-1, 1])
    near, away = nx.to_numpy_array(nx.grid_2d_graph(4, 4)), (maps[0, 1] - maps[0, 1].mean()).ravel()
    assert found.morans_i[0, 1] == pytest.approx(
        16 / near.sum() * (away @ near @ away) / (away @ away)
    )
    assert found.synchrony[1] == pytest.approx(
        maps[:, 1].sum(axis=(1, 2)).var() / maps[:, 1].std(axis=0).sum() ** 2
    )
    network = run(landscape={"network": nx.cycle_graph(4)}, initial={"abundance": [0, 1, 0, 1]})
    assert lattice.spatial_structure(network).morans_i[0, 0] == pytest.approx(-1)


def test_web_structure_is_that_of_each_sites_web():
    result = run(
        web={"file": CONFIGS / "web_thirty.csv"}, initial={"abundance": {"uniform": [0, 1]}}
    )
    found = lattice.web_structure(result, step=0)
    for row, column in np.ndindex(3, 4):
        web, here = (
            lattice.site_web(result, row=row, column=column, step=0),
            found.isel(y=row, x=column),
        )
        levels = result.trophic_level.sel(species=list(web))
        assert (here.richness, here.links, here.max_level) == (len(web), web.size(), levels.max())
        assert here.unfed == sum(
            not web.pred[name] and levels.sel(species=name) > 1 for name in web
        )
        assert here.basal_share == (levels == 1).mean()


def test_steady_state():
    steps = np.arange(41)
    totals = np.transpose([np.minimum(steps, 10), steps, 5 + 0 * steps, 0 * steps])
    first = with_maps(totals[..., None, None])
    found = lattice.steady_state(first, window=3, tolerance=0.01)
    np.testing.assert_array_equal(found.settled_step, [10, np.nan, 0, 0])
    assert found.coexists.values.tolist() == [True, True, True, False]
    both = lattice.steady_state(first, with_maps((totals * [1, 1, 2, 1])[..., None, None]))
    assert both.spread.values.tolist() == [0, 0, 0.5, 0]
    keys = {
        "web": {"chain": 2},
        "landscape": {"shape": [1, 1], "capacity": 0.3},
        "model": {"rule": "bioenergetic"},
    }
    assert lattice.steady_state(
        run(steps=2000, initial={"abundance": 0.1}, **keys)
    ).level_turnover.sel(level=2) == pytest.approx(0.314, rel=1e-4)


def test_the_space_of_parameters_equals_what_a_run_records():
    events = [
        {"step": 3, "where": [[0, 1, 0, 1]] * 3, "species": ["hare"], "multiply": {"birth": 0.5}}
    ]
    landscape = {"shape": [3, 4], "capacity": {"uniform": [50, 99], "trend": 1}}
    asked = ["birth_probability", "carrying_capacity", "mobility"]
    with run(
        folder="run", steps=20, disturbances=events, landscape=landscape, output={"record": asked}
    ) as result:
        found = lattice.parameter_space("run", step=10)
        for name in asked:
            np.testing.assert_allclose(found[name], result[name].sel(step=10))
        hares = result.birth_probability.where(result.abundance > 0).sel(step=20, species="hare")
        median = found.birth_probability_by_level.sel(step=20, level=2, quantile=0.5)
        assert np.isin(median, hares) & (abs((hares <= median).sum() - hares.count() / 2) <= 1)


def test_the_metabolic_exponent_is_a_regression_across_species():
    result = run(
        steps=20, web={"file": CONFIGS / "web_nine.csv"}, output={"record": "birth_probability"}
    )
    found = lattice.metabolic_exponent(result).isel(time=-1, y=1, x=1)
    birth, count = (result[name].values[-1, :, 1, 1] for name in ("birth_probability", "abundance"))
    line = stats.linregress(np.log(birth[count > 0]), np.log(count[count > 0]))
    np.testing.assert_allclose([found.exponent, found.r_squared], [line.slope, line.rvalue**2])
    with pytest.raises(lattice.LatticeError, match="for the self-organized rule"):
        lattice.metabolic_exponent(run(model={"rule": "bioenergetic"}))


def test_the_coexistence_network():
    maps = np.transpose([[50, 50, 0, 0], [96, 4, 0, 0], [50, 0, 50, 0], [0, 0, 9, 0]]).reshape(
        1, 4, 1, 4
    )
    weights = {
        (a, b): w for a, b, w in lattice.coexistence_network(with_maps(maps)).edges(data="weight")
    }
    expected = {
        ("grass", "hare"): 1 / 3,
        ("hare", "grass"): 1,
        ("grass", "moss"): 1 / 3,
        ("moss", "grass"): 0.5,
    }
    assert weights == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    "analysis",
    ["measures", "extinctions", "ranges", "spatial_structure", "steady_state", "parameter_space"],
)
def test_analyses_hold_few_records_at_once(analysis, monkeypatch):
    monkeypatch.setattr(sites, "_BYTES_AT_ONCE", 1)
    with run(folder="run", steps=120, landscape={"shape": [64, 64]}, output={"every": 1}) as result:
        getattr(lattice, analysis)(result.isel(time=[0, 1]))
        tracemalloc.start()
        getattr(lattice, analysis)(result)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < result.abundance.nbytes / 3


def test_a_rule_is_not_asked_about_part_of_its_web():
    with pytest.raises(lattice.LatticeError, match="all of the run's species"):
        lattice.measures(run().sel(species=["grass", "hare"]))

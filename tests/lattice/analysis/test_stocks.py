"""Tonnes, years and the catch, wherever results are shown. Detritus is no species there."""

import csv
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr

import lattice
from lattice.analysis.stocks import catch_in_time
from lattice.figures.overview import species_to_show
from tests.helpers import LAND, RPATH, cli, ecopath, fault, run, scenario, write

HALF_YEARS = {
    "steps": 9,
    "step_length": "6 months",
    "web": LAND,
    "landscape": {"shape": [2, 3], "cell_size": 10},
    "output": {"every": 2, "record": ["catch"]},
}
TOML = f"""
steps = 10
web.ecopath = {{ model = '{RPATH}/land_model.csv', diet = '{RPATH}/land_diet.csv' }}
landscape.shape = [2, 3]
"""


def words(text):
    return " ".join(text.split())


def test_tonnes_are_densities_times_areas_on_the_ground():
    """Two cells of a degree, whose areas on WGS 84 are 12,308 and 6,123 km²."""
    cells = np.full((61, 2), np.nan)
    cells[[0, 60], 0] = [3, 1]
    effort = xr.DataArray(cells, {"lat": np.arange(60.5, 0, -1), "lon": [0.5, 1.5]})
    result = run(step_length="1 hour", web=LAND, model={"effort": effort}, landscape={})
    assert result.stock_tonnes[0, 0] == pytest.approx(50 * (12_308 + 6123), rel=1e-3)
    assert result.catch_tonnes[1, 1] * 8760 == pytest.approx(0.04 * (12_308 + 3 * 6123), rel=1e-3)


@pytest.mark.parametrize("records", [slice(None), [0, 2, 5], [5]])
def test_the_measured_catch_is_for_a_year_whatever_the_records(records):
    result = run(**HALF_YEARS).isel(time=records)
    np.testing.assert_allclose(lattice.measures(result, window=9).catch, [0, 0.04, 0, 0])
    by_site = lattice.measures(result, by_site=True).catch
    np.testing.assert_allclose(by_site.sel(species="Deer"), 0.04)
    assert by_site.units == "t km-2 yr-1"


def test_detritus_has_maps_and_counts_in_no_measure():
    result = run(**HALF_YEARS)
    found = lattice.measures(result)
    assert (found.richness, found.persistence) == (3, 1)
    assert found.total_biomass == pytest.approx(50.401)
    shares = np.array([50, 0.4, 0.001]) / 50.401
    assert found.evenness == pytest.approx(-shares @ np.log(shares) / np.log(3))
    assert found.biomass.sel(species="Litter") == pytest.approx(88.1766)
    assert lattice.diversity(result).richness.max() == 3
    eaten = run(
        web=ecopath((RPATH / "land_model.csv").read_text(), ",Deer,Wolf\nLitter,1,\nDeer,,1")
    )
    local = lattice.web_structure(eaten).max()
    assert (local.richness, local.links, local.unfed) == (3, 1, 0)
    assert "Litter" not in lattice.coexistence_network(result)
    assert lattice.ranges(result).area[-1, 3] == pytest.approx(600)


@pytest.mark.slow
def test_the_summary_has_tonnes_if_it_can_and_else_the_mean_density():
    done = cli("run", write("a.toml", TOML), "--set", "landscape.cell_size=10")
    assert "Deer 240 240 0.0% 100% 240 " in words(done.stdout)
    for text in ("3 species and 1 pool", "in tonnes", "3 of 3 species survived"):
        assert text in done.stdout
    done = cli("run", "a.toml", "--overwrite")
    assert "Deer 0.4 0.4 0.0% 100% 0.4 " in words(done.stdout)
    assert "Mean over the sites, in t/km²" in done.stdout


@pytest.mark.slow
def test_a_report_and_an_export_have_the_catch():
    run(folder="run", **HALF_YEARS).close()
    assert cli("report", "run").exit_code == cli("export", "run").exit_code == 0
    page = Path("run/report/index.html").read_text("utf-8")
    for text in ("4.5 years", "<th>catch</th>", "<td>108</td>", "Maps of the catch"):
        assert text in page
    with rasterio.open("run/export/catch_9.tif") as file:
        np.testing.assert_allclose(file.read(2), 0.02)
    for name, column, value in (("totals", "catch_tonnes", 24), ("abundance", "catch", 0.04)):
        with Path(f"run/export/{name}.csv").open() as file:
            rows = [r for r in csv.DictReader(file) if (r["step"], r["species"]) == ("2", "Deer")]
        assert float(rows[0][column]) == pytest.approx(value)


def test_a_sweep_compares_the_catch_with_a_control_that_has_none():
    cases = {"control": {}, "culled": {"harvests": [{"species": "hare", "rate": 9, "quota": 2}]}}
    keys = {"model": {"rule": "none"}, "initial": {"abundance": 100}, "sweep": {"cases": cases}}
    summary = lattice.sweep(scenario(steps=20, output={"every": 1}, **keys), workers=1)
    effect = lattice.compare(summary).sel(case="culled", statistic="difference")
    assert effect.catch.to_series().to_dict() == {"grass": 0, "hare": 2, "moss": 0, "fox": 0}
    assert (effect.total_catch, effect.catch.long_name) == (2, "catch at a site in a step")
    assert "catch_tonnes" not in summary


@pytest.mark.slow
def test_a_sweep_in_tonnes():
    cases = {"control": {}, "closed": {"model.effort": 0}}
    summary = lattice.sweep(scenario(**HALF_YEARS, sweep={"cases": cases}), "sweep", workers=1)
    assert (summary.richness == 3).all()
    assert summary.biomass_tonnes[0, 0, 1] == pytest.approx(240)
    effect = lattice.compare(summary, maps=True).sel(case="closed", statistic="difference")
    np.testing.assert_allclose(
        effect.total_map, summary.total[:, 0, -1, :3].sum("species").diff("case").item() / 6
    )
    assert summary.connectance[0, 0] == 2 / 9
    assert effect.total_catch_tonnes == pytest.approx(-24)
    np.testing.assert_allclose(effect.catch_map, -0.04)
    assert cli("report", "sweep").exit_code == 0
    assert "<td>24</td><td>-100.0%</td>" in Path("sweep/report/index.html").read_text("utf-8")


def test_a_run_that_began_without_its_catch_has_none_in_a_sweep(monkeypatch):
    keys = {"web": {"links": [["grass", "deer"]]}, "species": {"deer": {"body_mass": 1e5}}}
    keys = scenario(model={"rule": "consumer-resource", "harvest": 1e-9}, sweep={}, **keys)
    monkeypatch.setattr("lattice.sweeps.jobs._SHORT", 0)
    with monkeypatch.context() as patch:
        patch.setattr("models.consumer_resource.rule.ConsumerResource.fished", lambda *_: ())
        lattice.sweep(keys, "sweep", workers=1)
    for result in Path("sweep/finished").iterdir():
        result.unlink()
    more = lattice.sweep(keys, "sweep", overrides={"sweep.replicates": 2}, workers=1, resume=True)
    assert np.isnan(more.total_catch[0, 0])
    assert more.total_catch[0, 1] > 0


def test_a_density_cannot_be_made_one_again():
    keys, twice = HALF_YEARS, {"value": 0.4, "per_km2": True}
    for wrong in ({"initial": {"abundance": twice}}, {"harvests": [{"rate": 1, "quota": twice}]}):
        assert "amounts are in t/km² already" in fault(**keys | wrong)
    assert "already" in fault(initial={"abundance": {"value": 2, "times": twice}}, **keys)
    assert "already" in fault(processes=[lambda sim: sim.set_abundance("Deer", twice)], **keys)


def test_a_table_of_patches_gives_their_effort_and_tonnes_only_with_their_areas():
    table = "site,lon,lat,area,effort\na,5,60,100,0\nb,6,60,900,1\n"
    keys = {"web": LAND, "step_length": "1 hour", "landscape": {"sites": write("sites.csv", table)}}
    assert run(**keys).catch_tonnes[1, 1] * 8760 == pytest.approx(0.04 * 900)
    assert run(model={"effort": 1}, **keys).catch_tonnes[1, 1] * 8760 == pytest.approx(40)
    write("sites.csv", table.replace("area", "size"))
    assert "stock_tonnes" not in run(**keys)


def test_a_quota_in_tonnes_gets_a_note():
    def notes(quota):
        table = {"species": "Deer", "rate": 0.5, "quota": quota}
        return run(harvests=[table], **HALF_YEARS).attrs.get("notes", "")

    assert "far above the 0.2 that the rate takes" in notes(50)
    assert notes(1) == ""


@pytest.mark.parametrize("months", [[3, 4], [10, 11]])
@pytest.mark.parametrize(("steps", "every"), [(24, 1), (30, 3), (120, 10)])
def test_a_years_catch_does_not_depend_on_its_season(months, steps, every):
    result = run(
        steps=steps,
        start="2000-01-01",
        step_length="1 month",
        web=LAND,
        harvests=[{"species": "Forage", "months": months, "rate": 1, "quota": 0.6}],
        output={"every": every},
    )
    assert lattice.measures(result).catch[0] == pytest.approx(0.1)
    years, caught = catch_in_time(result, "catch")
    np.testing.assert_allclose(caught[:, 0], 0.1 * 12)
    assert years.tolist() == ([2000.5, 2001.5] if steps < 120 else [2002.5, 2007.5])


def test_of_many_species_the_overview_shows_the_largest_catches():
    table = {"species": ["s2", "s29"], "rate": 1}
    result = run(web={"chain": 40}, model={"rule": "none"}, harvests=[table])
    assert {1, 28} < set(shown := species_to_show(result))
    assert (len(shown), shown) == (13, sorted(shown))

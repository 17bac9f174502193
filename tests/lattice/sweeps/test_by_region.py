"""Regions in a sweep's summary, comparisons, calibration, reports and exports."""

import html
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lattice
from lattice.sweeps.labelled_tables import labelled_tables
from tests.helpers import LAND, cli, scenario, swept, write
from tests.lattice.results.test_labelled_series import LABELS, labelled, numbered  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")

NAMES = ["<b>$west$</b>", "=Ost/é"]
#: Nothing moves or breeds, so a hunted cell has 100 exp(−0.1 steps), and any other keeps 100.
HUNT = {"hunt": {"harvests": [{"where": [[1, 1, 0, 0]], "rate": 0.1, "species": "hare"}]}}
STILL = {
    "steps": 8,
    "step_length": "6 months",
    "model": {"rule": "none"},
    "initial": {"abundance": 100},
    "migration": {"biotic": False, "abiotic": False},
    "landscape": {"shape": [1, 4]},
}


def output(border=3, **keys):
    regions = {"file": write("regions.csv", ",".join("1111"[:border].ljust(4, "2")))}
    return {"every": 1, "regions": regions | {"classes": dict(enumerate(NAMES, 1))}} | keys


def hunted(folder=None, options=(), border=3, **table):
    table = {"cases": {"control": {}} | HUNT, "keep": "summary"} | table
    return swept(table, folder, options, **STILL, output=output(border))


def test_the_summary_and_the_comparison_have_the_exact_stock_and_catch():
    hunted("sweep", replicates=2)
    summary = lattice.open_sweep("sweep")
    assert summary.region_total.dims == ("case", "replicate", "time", "region", "species")
    assert summary.region.values.tolist() == NAMES
    left = 100 + 200 * np.exp(-0.1 * np.arange(9))
    hares = summary.sel(species="hare", replicate=0)
    np.testing.assert_allclose(hares.region_total.sel(case="hunt").T, [left, [100] * 9])
    assert (hares.region_catch.sel(case="control") == 0).all()
    compared = lattice.compare(summary).sel(case="hunt", species="hare", statistic="difference")
    np.testing.assert_allclose(compared.region_total, [left[6:].mean() - 300, 0])
    np.testing.assert_allclose(compared.region_catch, [left[6] - left[8], 0])  # in the last year
    assert compared.region_catch.attrs["units"].endswith("yr-1")
    of_one = lattice.compare(summary.sel(region=NAMES[0])).region_total.sel(species="hare")
    assert of_one[0, 0] == compared.region_total[0]
    ((heading, table),) = labelled_tables(summary)
    assert (heading, table.header[3:]) == ("By region", ["abundance", "change", "catch", "change"])
    assert [row for row in table.rows if row[:2] == [NAMES[0], "hare"]] == [
        [NAMES[0], "hare", "control", "300", "", "0", ""],
        [NAMES[0], "hare", "hunt", "200", "-33.5%", "19.9", "+19.9"],
    ]


def test_regions_and_species_that_only_some_cases_have():
    cases = {
        "control": {},
        "others": {"output.regions": {"file": [[2, 2, 1, 9]], "classes": {9: "new", 2: NAMES[1]}}},
        "short": {"steps": 3},
        "fewer": {"web": {"links": [["grass", "hare"]]}},
        "broken": {"landscape.mask": [[1, 1, 1, 0]]},
    }
    summary = hunted(cases=cases)
    assert f"no data: {NAMES[1]}" in summary.error.sel(case="broken").item()
    assert summary.region.values.tolist() == [*NAMES, "new"]
    nan = np.nan
    np.testing.assert_equal(
        summary.mean_region_total.sel(species="hare").squeeze().values,
        [[300, 100, nan], [nan, 200, 100], [300, 100, nan], [300, 100, nan], [nan] * 3],
    )
    ((_, table),) = labelled_tables(summary)
    assert [NAMES[0], "fox", "fewer", "0", "-100.0%"] in table.rows
    assert ["new", "fox", "others", "100", "–"] in table.rows
    for kind in ("regions", "region_changes"):
        lattice.plot(summary, kind)


def test_a_sweep_is_resumed_unless_its_regions_have_changed():
    hunted("sweep")
    more = hunted("sweep", {"resume": True}, replicates=2)
    xr.testing.assert_equal(more, hunted(replicates=2))
    with pytest.raises(lattice.LatticeError, match=r"regions\.csv has changed"):
        hunted("sweep", {"resume": True}, border=2, replicates=3)


def test_any_labelled_series_is_carried(labelled, monkeypatch):  # noqa: F811
    monkeypatch.setitem(LABELS, "lane", ["fast"])
    cases = {"control": {}, "long": {"steps": 8}}
    summary = swept({"cases": cases, "window": 2}, steps=4, output={"every": 2})
    assert summary.passes.dims == ("case", "replicate", "time", "gate", "species", "side")
    np.testing.assert_equal(
        summary.passes.sel(case="long", step=6)[0].values, numbered("passes", 6)
    )
    compared = lattice.compare(summary).passes.sel(statistic="difference", gate="río", side="out")
    assert (compared == (8000 - 4000) / 2).all()  # in a step
    tables = dict(labelled_tables(summary))
    assert tables["By gate and side"].rows[2][:5] == ["=north", "in", "hare", "control", "2,002"]


@pytest.fixture
def sampled():
    sample = {"count": 200, "ranges": {"harvests[1].rate": [0, 0.5]}}
    return swept({"sample": sample}, **STILL | HUNT["hunt"], output=output(every=4))


@pytest.mark.slow
def test_counts_in_regions_give_back_the_rate(sampled):
    west = 100 + 200 * np.exp(-0.2 * np.array([4, 8]))
    counts = {
        "species": "hare",
        "Region": [NAMES[0], NAMES[0], "=ost/é", "NA"],
        "step": [4, 8, 8, 8],
        "count": [*west, 100, west[1] + 100],
        "sd": 1,
    }
    fit = lattice.calibrate(sampled, counts)
    assert fit.quantiles.sel(quantile=0.5).item() == pytest.approx(0.2, abs=0.005)
    np.testing.assert_allclose(fit.simulated[0], counts["count"], 0.005)
    titles = [axes.get_title() for axes in lattice.plot(fit).axes]
    assert titles[1:] == [f"hare, {NAMES[0]}", f"hare, {NAMES[1]}", "hare"]

    indices = {"species": "hare", "region": np.repeat(NAMES, 2), "step": [4, 8, 4, 8]}
    fit = lattice.calibrate(sampled, indices | {"index": [*west / 7, 5, 5]})
    assert fit.distance[0] < 1e-3  # since each region has its own scale

    one = {"species": ["hare"], "count": 1}
    for row, message in [
        ({"region": "Nord"}, "line 3: the sweep has no region 'Nord'. Choose from"),
        ({"region": NAMES[0], "x": 1, "y": 0}, "of a whole region or of one site"),
    ]:
        with pytest.raises(lattice.LatticeError, match=message):
            lattice.calibrate(sampled, one | row)


def test_without_regions_their_column_is_left_out_as_any_other():
    summary = swept({"sample": {"count": 3, "ranges": {"initial.abundance": [1, 9]}}}, **STILL)
    with pytest.warns(lattice.LatticeWarning) as notes:
        lattice.calibrate(summary, {"species": ["hare"], "region": "Alps", "count": 20})
    assert "left out the column 'region'" in str(notes[0].message)
    with pytest.raises(lattice.LatticeError, match=r"needs a sweep with output\.regions"):
        lattice.calibrate(summary, {"species": "hare", "region": ["A", "B"], "count": 20})


def test_tonnes_in_a_region_that_is_a_number():
    sample = {"count": 4, "ranges": {"landscape.cell_size": [1, 2]}}
    summary = swept(
        {"sample": sample},
        web=LAND,
        landscape={"shape": [1, 4]},
        output={"regions": [[7, 7, 7, 8]]},
    )
    fit = lattice.calibrate(summary, {"species": ["Deer"], "region": 7.0, "tonnes": 1})
    density = lattice.balance({"web": LAND}).biomass.sel(group="Deer").item()
    np.testing.assert_allclose(fit.simulated[:, 0], 3 * density * fit["landscape.cell_size"] ** 2)


@pytest.mark.slow
def test_names_stay_text_in_commands_pages_figures_and_tables():
    text = """
        steps = 4
        web.chain = 2
        landscape.shape = [1, 4]
        output.every = 2
        output.regions = { file = [[1, 1, 1, 2]], classes = { 1 = "<b>$west$</b>", 2 = "=Ost/é" } }
        sweep.cases = { control = {}, poor = { "landscape.capacity" = 50 } }
    """
    write("study.toml", text)
    for command, options in [("run", []), ("sweep", ["--workers", 1])]:
        printed = cli(command, "study.toml", "--out", command, "--report", *options).stdout
        assert f"\n{NAMES[0]}  s1" in printed
        page = Path(command, "report/index.html").read_text("utf-8")
        assert NAMES[0] not in page
        assert html.escape(NAMES[0]) in page.partition("<h2>By region</h2>")[2]
        drawn = [axes.yaxis.label for axes in lattice.plot(command, "regions").axes[::2]]
        assert [(t.get_text(), t.get_parse_math()) for t in drawn] == [(n, False) for n in NAMES]
        cli("export", command)
        table = pd.read_csv(f"{command}/export/by_region.csv")
        assert table.region.unique().tolist() == [NAMES[0], "'" + NAMES[1]]
        whole = pd.read_csv(f"{command}/export/totals.csv")
        assert table.region_total.sum() == whole.total.sum()
    differences = pd.read_csv("sweep/export/by_region_differences.csv").difference
    expected = lattice.compare("sweep").region_total.sel(statistic="difference")
    np.testing.assert_allclose(differences, expected.values.ravel())
    assert Path("sweep/report/region_changes.png").exists()


@pytest.mark.slow
def test_figures_show_what_changes_most_of_many_regions():
    keys = STILL | {"landscape": {"shape": [1, 40]}, "output": {"regions": [list(range(40))]}}
    hunt = {"harvests": [{"where": [[0] * 38 + [1, 1]], "rate": 0.1, "species": "hare"}]}
    summary = swept({"cases": {"control": {}, "hunt": hunt}}, **keys)
    for result in (summary, summary.sel(case=["hunt"]), lattice.simulate(scenario(**keys | hunt))):
        figure = lattice.plot(result, "regions", species="hare")
        assert "6 of 40 regions that change most" in figure.get_suptitle()
        assert [axes.get_ylabel() for axes in figure.axes] == ["0", "1", "2", "3", "38", "39"]
    (axes,) = lattice.plot(summary, "region_changes", species="hare").axes
    np.testing.assert_allclose(axes.lines[0].get_xdata()[-3:], 100 * np.expm1([0, -0.8, -0.8]))

"""What a comparison, and a run's summary, say of journeys and barriers."""

import json
from pathlib import Path

import numpy as np
import pytest

import lattice
from lattice.analysis.journeys import journey_tables as tables_of_run
from lattice.sweeps.effects import effects_of
from lattice.sweeps.journey_tables import journey_tables, journey_verdicts
from lattice.sweeps.labelled_tables import labelled_tables
from lattice.sweeps.pooling import groups
from lattice.sweeps.tables import window_text
from tests.helpers import cli, run, swept
from tests.lattice.report.test_movement_maps import EAST, WEST, herd

ROAD = {"name": "road", "line": [[4, -1], [4, 5]], "resistance": 8}
CASES = {
    "open": {"barriers[1].resistance": 0},
    "slow": {},
    "deadly": {"barriers[1].mortality": 0.5},
    "closed": {"barriers[1].resistance": np.inf},
}


def compared(cases, **keys):
    return swept({"cases": cases, "keep": "summary"}, **herd(record=(), **keys))


def test_the_sentences_have_what_each_barrier_did():
    regions = {"file": 1 + EAST, "classes": {2: "east"}}
    summary = compared(CASES, barriers=[ROAD], steps=12, output={"every": 12, "regions": regions})
    a_year = "model units a year"
    assert list(journey_verdicts(summary)) == [
        "slow — deer: days on the way from 1.4 to 3.",
        f"deadly — deer: crossings at road from 800 to 300 {a_year}; deaths at road from 0 to 300 "
        f"{a_year}; days on the way from 1.4 to 5.4; deaths on the way from 0 to 300 {a_year}.",
        f"closed — deer: crossings at road from 800 to 0 {a_year}; stranded from 0 to 400 model "
        "units.",
    ]
    changes = lattice.compare(summary).sel(species="deer", statistic="difference")
    assert changes.journey_days.sel(case="slow") == pytest.approx(8 / 5, rel=1e-3)
    assert changes.stranded.values.tolist() == [0, 0, 400]
    assert "notes" not in changes.attrs
    tables = dict(journey_tables(summary))
    assert [row[:3] for row in tables["Barriers"].rows] == [["road", "deer", c] for c in CASES]


def test_regions_and_species_that_do_not_change_are_left_out():
    output = {"every": 6, "regions": {"file": 1 + EAST, "classes": {1: "rest", 2: "east"}}}
    cases = {"control": CASES["open"], "base": CASES["deadly"]}
    table = {"cases": cases, "vary": {"species.deer.travel_speed": [5]}}
    summary = swept(table, **herd(barriers=[ROAD], steps=12, output=output))
    ((_, whole),), ((_, brief),) = (labelled_tables(summary, brief=b) for b in (False, True))
    assert len(whole.rows) == 8
    assert [row[:2] for row in brief.rows] == [["rest", "deer"]] * 2 + [["east", "deer"]] * 2
    (sentence,) = journey_verdicts(summary)
    assert sentence.endswith("; stock in rest -75.0%, in east -50.0%.")


def test_a_short_last_record_does_not_skew_the_year():
    summary = compared({"a": {}, "b": {}}, barriers=[ROAD], every=6, steps=37)
    deer = summary.sel(case="a", species="deer", replicate=0)
    np.testing.assert_allclose(deer.mean_crossings, [[400, 400]], rtol=1e-3)
    assert deer.arrived == pytest.approx(800, rel=1e-3)


def test_a_control_may_lack_the_barrier_and_the_seasons():
    scenario = herd(record=())
    traveller = scenario["species"]["deer"]
    scenario["species"] = {"deer": {"initial": 100 * WEST, "walk_distance": 0.01}}
    keys = {f"species.deer.{key}": traveller[key] for key in ("seasons", "travel_speed")}
    cases = {"control": {}, "road": keys | {"barriers": [ROAD | {"mortality": 0.5}]}}
    summary = swept({"cases": cases, "window": 24}, **scenario)
    (sentence,) = journey_verdicts(summary)
    assert "crossings at road 187 model units a year; deaths at road from 0 to 187" in sentence
    barriers = dict(journey_tables(summary))["Barriers"]
    assert barriers.rows[0] == ["road", "deer", "control", "–", "", "0", ""]
    assert "give it one of resistance = 0 and mortality = 0" in barriers.legend


def hunted_herd(steps, every=6):
    """A scenario whose deer stay in the west, and the keys that give them their seasons."""
    regions = {"file": 1 + EAST, "classes": {1: "west", 2: "east"}}
    scenario = herd(steps=steps, output={"every": every, "regions": regions})
    seasons = scenario["species"]["deer"].pop("seasons")
    speed = scenario["species"]["deer"].pop("travel_speed")
    scenario |= {"migration": {"form": "distance"}, "harvests": [{"rate": 0.01}]}
    return scenario, {"species.deer.seasons": seasons, "species.deer.travel_speed": speed}


@pytest.mark.parametrize(
    ("steps", "every", "table", "records", "period"),
    [
        (96, 6, {}, [78, 84, 90, 96], "over whole years, in the records from 2036-07-01 (step 78)"),
        (37, 6, {}, [30, 36], "over whole years, in the records from 2032-07-01 (step 30)"),
        (96, 6, {"window": 24}, [72, 78, 84, 90, 96], "from 2036-01-01 (step 72)"),
        (35, 7, {}, [28, 35], "from 2032-05-01 (step 28)"),  # no records make whole years
    ],
)
def test_seasons_in_one_case_give_all_cases_means_of_whole_years(
    steps, every, table, records, period
):
    scenario, travel = hunted_herd(steps, every)
    summary = swept({"cases": {"control": {}, "travel": travel}} | table, **scenario)
    means = summary.sel(step=records).mean("time")
    np.testing.assert_allclose(summary.mean_region_total, means.region_total)
    np.testing.assert_allclose(summary.biomass * WEST.size, means.total)
    in_control = means.total.sel(case="control", replicate=0, species=effects_of(summary).species)
    np.testing.assert_allclose(effects_of(summary).leading("travel").control, in_control)
    assert window_text(summary).startswith(period)
    assert window_text(summary).endswith(f"(step {records[-1]})")


def test_the_catch_is_of_the_same_whole_years_as_the_stocks():
    scenario, travel = hunted_herd(37)
    summary = swept({"cases": {"travel": travel}}, **scenario)
    caught = summary.region_catch.sel(step=[30, 36]).sum("time")
    np.testing.assert_allclose(summary.mean_region_catch, caught)
    np.testing.assert_allclose(summary.catch * WEST.size, caught.sum("region"))


def test_a_sweep_without_seasons_keeps_its_last_quarter_and_cannot_resume_with_them():
    scenario, travel = hunted_herd(96)
    summary = swept({"cases": {"control": {}}}, "sweep", **scenario)
    np.testing.assert_allclose(
        summary.mean_region_total, summary.region_total[..., -5:, :, :].mean("time")
    )
    with pytest.raises(lattice.LatticeError, match="whole years"):
        swept({"cases": {"control": {}, "travel": travel}}, "sweep", {"resume": True}, **scenario)


def walkers(**keys):
    species = {
        "grass": {"biomass": 10, "pb": 1},
        "hare": {"biomass": 1, "pb": 1, "qb": 5, "walk_distance": 2},
    }
    return {
        "steps": 4,
        "step_length": "1 year",
        "web": {"links": [["grass", "hare"]]},
        "model": {"rule": "foraging-arena"},
        "landscape": {"shape": [2, 4], "cell_size": 3},
        "species": species,
        "barriers": [{"name": "road", "line": [[2, -1], [2, 3]], "resistance": 8}],
    } | keys


@pytest.mark.parametrize(
    "control", [CASES["open"], {"barriers[1].gaps": [[2, 1]], "barriers[1].gap_width": 3}]
)
def test_walkers_that_are_counted_in_two_ways_are_compared_by_their_net_crossings(control):
    scenario = walkers()
    scenario["species"]["hare"]["initial"] = [[1, 1, 0.1, 0.1]] * 2
    summary = swept({"cases": {"control": control, "slow": {}}}, **scenario)
    sentence, remark = journey_verdicts(summary)
    forward, back = summary.mean_crossings_tonnes.sel(species="hare").squeeze().T.values
    before, after = forward - back
    assert after < before < forward[1] + back[1]
    assert sentence == (
        f"slow — hare: crossings at road from {before:.3g} to {after:.3g} tonnes a year."
    )
    assert remark.startswith("For hare at road, crossings are net")
    assert lattice.compare(summary).attrs["notes"].startswith("Walking hare at road count by")
    ((_, table),) = journey_tables(summary)
    assert table.header == ["barrier", "species", "case", "crossings", "change"]
    alike = swept({"cases": {name: CASES[name] for name in ("slow", "deadly")}}, **walkers())
    assert "notes" not in lattice.compare(alike).attrs
    deadly = alike.sel(case="deadly", species="hare", replicate=0)
    assert deadly.lost_tonnes > 0
    assert deadly.lost_tonnes == pytest.approx(deadly.mean_barrier_deaths_tonnes.item())


def test_a_run_gives_its_journeys_and_its_crossings():
    result = run(**herd(steps=12, barriers=[ROAD | {"mortality": 0.5}]))
    (_, *journeys, _), (_, *barriers, _) = tables_of_run(result)
    assert journeys == [
        ["species", "arrivals", "days on the way", "deaths on the way"],
        [["deer", "300", "5.4", "300"]],
    ]
    assert barriers[1] == [["road", "east", "deer", "200", "100", "300"]]


@pytest.mark.slow
@pytest.mark.parametrize("key", ["barriers[1].resistance", "landscape.cover.classes.2.resistance"])
def test_inf_is_a_value_like_any_other(key):
    scenario = walkers()
    classes = {"1": {"resistance": 1}, "2": {"resistance": 2}}
    scenario["landscape"]["cover"] = {"file": [[1, 1, 1, 2]] * 2, "classes": classes}
    first = swept({"vary": {key: [np.inf]}}, "sweep", **scenario)
    (finished,) = Path("sweep/finished").glob("base_inf-*")
    written = finished.stat().st_mtime_ns
    summary = swept({"vary": {key: [3, np.inf]}}, "sweep", {"resume": True}, **scenario)
    assert finished.stat().st_mtime_ns == written
    assert summary.total.sel({key: [np.inf]}).equals(first.total)
    assert [label.split(" = ")[1] for label, _ in groups(summary.error, [key])] == ["3", "inf"]
    assert json.loads(summary.attrs["scenario"])["sweep"]["vary"] == {key: [3, "inf"]}
    assert cli("report", "sweep", "--control", "inf").exit_code == 0
    assert cli("sweep", "sweep/report/scenario.toml", "--out=again", "--workers=1").exit_code == 0
    np.testing.assert_array_equal(lattice.open_sweep("again").total, summary.total)


@pytest.mark.slow
def test_names_stay_text_on_the_page():
    name = "<b>$x_$"
    cases = {"open": CASES["open"], name: {}}
    keys = {"barriers": [ROAD | {"name": name}], "harvests": [{"rate": 1e-6}]}  # which makes sinks
    swept({"cases": cases}, "sweep", **herd(name, **keys))
    assert cli("report", "sweep").exit_code == 0
    page = Path("sweep/report/index.html").read_text(encoding="utf-8")
    assert name not in page
    assert "&lt;b&gt;$x_$ — &lt;b&gt;$x_$: days on the way from 1.4 to 3." in page
    figures = {path.stem for path in Path("sweep/report").glob("*.png")}
    assert {"corridors", "flows", "sources_and_sinks"} < figures

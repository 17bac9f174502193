"""What the figures show, read back from their artists."""

import io
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from pyproj import Geod, Transformer
from scipy import stats

import lattice
from lattice.analysis.marks import beginnings, marks_of
from lattice.analysis.time_axis import TimeAxis
from lattice.figures.map_frame import BAR_CORNER, MapFrame
from lattice.sweeps.effects import effects_of
from lattice.sweeps.tables import effects_table, verdicts
from lattice.texts import labels, number
from tests.helpers import ARCTIC, LAND, NO_MIGRATION, cli, placed_grid, run, swept, write

STILL = {"model": {"rule": "none"}, "migration": NO_MIGRATION, "initial": {"abundance": 4}}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@given(
    st.lists(st.text("ab", min_size=1, max_size=60), min_size=2, unique=True), st.integers(8, 30)
)
def test_no_two_labels_look_alike(names, width):
    cut = labels(names, width, 1)
    assert len({text.replace("\n", "") for text in cut}) == len(names)
    assert all(text == name for text, name in zip(cut, names, strict=True) if len(name) <= width)


def test_a_long_label_keeps_the_part_that_tells_it_apart():
    names = [
        f"a reserve of forty by thirty km in the {side} of the bank" for side in ("north", "south")
    ]
    north, south = labels(names, 30, 1)
    assert ("north" in north, "south" in south, max(len(north), len(south))) == (True, True, 30)


def test_numbers_have_one_style():
    values = [0, 3, 0.012345, -12.34, 1234567.8, 1e-7, -2.5e15, np.nan]
    texts = ["0", "3", "0.0123", "-12.3", "1,234,568", "10⁻⁷", "-2.5×10¹⁵", "–"]
    assert list(map(number, values)) == texts


def test_changes_are_paired_t_intervals_of_the_whole_stock_over_the_controls_mean():
    cases = {"control": {}, "halved": {"landscape.mask": [[1, 1, 0, 0]] * 3}}
    land = {"shape": [3, 4], "cell_size": 2}
    summary = swept({"replicates": 5, "cases": cases}, steps=40, landscape=land)
    control, case = summary.total.sel(species="grass", step=[30, 40]).mean("time").values
    expected = [np.mean(case - control), *stats.ttest_rel(case, control).confidence_interval()]
    abundance, area = lattice.plot(summary, species="grass").axes
    point, _, (bar,) = abundance.containers[0]
    drawn = [*point.get_xdata(), *bar.get_segments()[0][:, 0]]
    np.testing.assert_allclose(drawn, 100 * np.array(expected) / control.mean())
    assert area.containers[0][0].get_xdata() == -50
    assert summary.range_area.sel(species="grass").values.tolist() == [[48] * 5, [24] * 5]


def test_each_outcome_has_its_word():
    starts = {"same": [4, 4.01], "more": [4, 5], "less": [4, 3], "gone": [4, 0], "new": [0, 1]}
    starts |= {"never": [0, 0], "random": [4, {"uniform": [0, 8]}]}
    cases = {
        case: {f"species.{name}.initial": own[n] for name, own in starts.items()}
        for n, case in enumerate(("control", "changed"))
    }
    summary = swept(
        {"replicates": 4, "cases": cases}, web=nx.empty_graph(starts, nx.DiGraph), **STILL
    )
    words = ["hardly changes", "gains", "loses", "is lost", "arrives", "absent", "unclear"]
    assert effects_of(summary).outcomes("changed") == words


def test_runs_in_different_units_are_compared_by_range_alone():
    summary = swept({"cases": {"control": {}, "counted": {"model.whole": True}}}, **STILL)
    assert list(verdicts(effects_of(summary))) == [
        "counted, by range, since the units differ — No total changes much, though species may "
        "have moved: see the maps."
    ]


def test_a_loss_is_judged_in_the_samples_that_have_something_to_lose():
    gone = {"disturbances": [{"step": 1, "species": "fox", "multiply": {"abundance": 0}}]}
    sample = {"count": 6, "ranges": {"species.fox.initial": {"whole": [0, 1]}}}
    summary = swept({"sample": sample, "cases": {"control": {}, "culled": gone}}, **STILL)
    row = effects_table(effects_of(summary), summary).rows[0]
    assert row[1:5:3] == ["fox", "-100.0% in the 3 of 6 samples that have any"]
    assert row[2] == "is lost"


@pytest.mark.slow
def test_a_species_that_only_a_case_has_is_mapped_even_if_no_web_is_the_base():
    keys = STILL | {"web": None, "landscape": {"mask": [[1, 0]]}}
    summary = swept({"vary": {"web.chain": [1, 2]}}, "sweep", **keys)
    found = lattice.compare(summary, maps=["s2"]).abundance_map.sel(statistic="difference")
    np.testing.assert_array_equal(found.squeeze(), [4, np.nan])
    assert cli("report", "sweep").exit_code == 0
    assert '"species":["s1","s2"]' in Path("sweep/report/index.html").read_text("utf-8")


def test_a_harvest_that_a_series_begins_and_ends_is_marked_at_the_first_record_that_has_it():
    rate = {"series": {"2000": 0, "2005": 0.1, "2009": 0}}
    keys = STILL | {
        "start": 2000,
        "step_length": "1 year",
        "steps": 12,
        "harvests": [{"rate": rate}],
    }
    found = [beginnings(marks_of(run(output={"every": every}, **keys))) for every in (1, 4)]
    assert found == [{6: "harvest"}, {8: "harvest (by now)"}]


@pytest.mark.parametrize("system", ARCTIC)
def test_the_scale_bar_is_as_long_on_the_ground_as_it_says(system):
    crs, _, cell = ARCTIC[system]
    result = run(steps=0, landscape=placed_grid(crs, (20, 40), (15, 70), cell), **STILL)
    (west, east, south, north), (share, text) = MapFrame(result).bounds, MapFrame(result).scale_bar
    x = west + (east - west) * (BAR_CORNER + np.array([0, share]))
    y = np.full(2, south + BAR_CORNER * (north - south))
    metres = Geod(ellps="WGS84").line_length(
        *Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    )
    assert metres / 1000 == pytest.approx(float(text.removesuffix(" km")), rel=2e-3)
    assert text in [own.get_text() for own in lattice.plot(result, "maps").axes[0].texts]


def test_a_map_with_no_kilometres_has_no_scale_bar():
    assert MapFrame(run()).scale_bar is None


def test_reserves_harvests_and_releases_are_found_with_their_places_and_steps():
    closed = [[1, 1, 1], [1, 0, 1]]
    effort = xr.DataArray([np.ones((2, 3))] * 2 + [closed] * 2, dims=("time", "y", "x"))
    first = run(steps=0, web=LAND).species.values[0]
    result = run(
        steps=4,
        web=LAND,
        model={"effort": {"file": effort, "steps_per_layer": 1}},
        landscape={},
        output={"every": 1},
        harvests=[{"rate": [[0.1, 0, 0], [0, 0, 0]], "step": 2}, {"rate": 0.1, "step": 9}],
        disturbances=[{"step": 4, "species": first, "add": {"points": [[2.5, 1.5]]}}],
    )
    found = {own.mark.kind: own for own in MapFrame(result).drawn(marks_of(result))}
    assert {kind: own.mark.step for kind, own in found.items()} == {
        "release": 4,
        "harvest": 2,
        "reserve": 3,
    }
    assert found["release"].points.tolist() == [[2.5, 1.5]]
    assert found["harvest"].edges.tolist() == [[[0, 1], [1, 1]], [[1, 2], [1, 1]]]
    assert len(found["reserve"].edges) == 3
    for step, names in {1: [], 4: [f"release of {first}", "harvest", "reserve"]}.items():
        legends = lattice.plot(result, "maps", species=first, step=step).legends
        assert [text.get_text() for own in legends for text in own.texts] == names


@pytest.mark.parametrize(
    ("start", "length", "steps", "label", "ticks"),
    [
        (1990, "1 year", 30, "year", ["1990", "2000", "2010", "2020"]),
        ("2000-11-01", "1 month", 12, "date", ["2001-01", "2001-04", "2001-07", "2001-10"]),
        ("2000-02-27", "1 day", 4, "date", ["2000-02-27", "2000-02-29", "2000-03-02"]),
        (None, "6 months", 8, "years from the start", ["0", "1", "2", "3", "4"]),
        (None, None, 3000, "step", ["0", "1,000", "2,000", "3,000"]),
    ],
)
def test_time_axes_have_dates_where_runs_and_sweeps_do(start, length, steps, label, ticks):
    keys = STILL | {"start": start, "step_length": length, "steps": steps}
    keys |= {"output": {"every": max(1, steps // 30)}}
    for result in (run(**keys), swept({}, **keys)):
        axis = TimeAxis(result)
        assert (axis.label, list(axis.ticks().values())) == (label, ticks)
        assert (np.diff(axis.times) > 0).all()
    axes = lattice.plot(result, "totals", species="hare").axes[0]
    assert axes.get_xlabel() == label
    np.testing.assert_array_equal(axes.lines[0].get_xdata(), axis.times)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["changes", "totals", "differences", "measures"])
def test_a_figure_is_pyplots_and_its_names_stay_text_wherever_it_is_saved(kind):
    names = [r"$\nonsense$", "_b"]
    cases = {name: {"initial.abundance": n} for n, name in enumerate(["control", *names])}
    swept(
        {"cases": cases},
        "sweep",
        web={"links": [names]},
        landscape={"network": nx.path_graph(3)},
        **STILL,
    )
    figure = lattice.plot("sweep", kind)
    assert isinstance(figure, Figure)
    assert plt.gcf() is figure
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert pdf.getvalue().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "total"}, "Did you mean 'totals'"),
        ({"species": "hair"}, "no species 'hair'"),
        ({"kind": "catch"}, "no maps of a catch"),
        ({"step": 7}, "Step 7 was not recorded"),
        ({"control": "a"}, "for the figures of a sweep"),
    ],
)
def test_a_figure_that_cannot_be_drawn_gets_a_message(arguments, message):
    with pytest.raises(lattice.LatticeError, match=message):
        lattice.plot(run(), **arguments)


def test_an_unclear_difference_is_mapped_and_dotted_and_patches_have_their_names(tmp_path):
    """Mull gains the same in each replicate, and Iona by chance."""
    sites = write("isles.csv", "site,x,y\nMull,0,0\nIona,5,5")
    gains = [
        {"step": 1, "where": [1, 0], "add": 3},
        {"step": 1, "where": [0, 1], "add": {"uniform": [0.0, 9.0]}},
    ]
    landscape = {"network": nx.Graph([("Mull", "Iona")]), "sites": sites}
    table = {"replicates": 2, "cases": {"control": {}, "more": {"disturbances": gains}}}
    summary = swept(table, tmp_path / "sweep", landscape=landscape, **STILL)
    maps = lattice.compare(summary, maps=["hare"]).abundance_map.squeeze()
    mean, low, *_ = maps.sel(site="Iona").values
    assert low < 0 < mean
    axes = lattice.plot(summary, "differences", species="hare").axes[0]
    assert axes.collections[1].get_array().tolist() == [3, mean]
    assert axes.lines[0].get_xydata().tolist() == [[5, 5]]
    assert [text.get_text() for text in axes.texts] == ["Mull", "Iona"]


def test_unclear_differences_are_dotted_on_a_long_transect_too(tmp_path):
    more = {"disturbances": [{"step": 1, "add": {"uniform": [0.0, 9.0]}}]}
    table = {"replicates": 2, "cases": {"control": {}, "more": more}}
    summary = swept(table, tmp_path / "sweep", landscape={"shape": [1, 400]}, **STILL)
    (key,) = lattice.plot(summary, "differences", species="hare").legends
    assert "95% interval holds 0" in [text.get_text() for text in key.get_texts()]

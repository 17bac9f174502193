"""Corridors, flows, and sources and sinks, read back from their artists."""

from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from matplotlib.quiver import Quiver

import lattice
from lattice.analysis.pair_flows import net_flows
from tests.helpers import cli, run, swept, write

WEST, EAST = (np.tile(np.arange(8) == column, (4, 1)) * 1.0 for column in (0, 7))
FENCE = {"name": "fence", "line": [[4, -1], [4, 5]], "gaps": [[4, 0.5]], "gap_width": 0.5}
CASES = {
    "open": {"barriers[1].resistance": 0},
    "closed": {"barriers[1].gap_width": 0},
    "gap": {},
}


def herd(name="deer", record=("flow", "traffic", "net_growth"), every=1, **keys):
    """A herd of 400 that goes 7 km east in May, and back in November. Moss stays put."""
    seasons = [{"months": [5, 6], "range": EAST}, {"months": [11, 12], "range": WEST}]
    return {
        "start": "2030-01-01",
        "step_length": "1 month",
        "steps": 24,
        "web": nx.empty_graph(["moss", name], nx.DiGraph),
        "model": {"rule": "none"},
        "landscape": {"shape": [4, 8], "cell_size": 1},
        "species": {name: {"initial": 100 * WEST, "travel_speed": 5, "seasons": seasons}},
        "output": {"every": every, "record": list(record)},
    } | keys


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def cells(axes):
    return axes.images[-1].get_array()


def keys(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


def test_a_corridor_carries_the_herd_twice_a_year_however_records_are_spaced():
    figure = lattice.plot(run(**herd(every=7)), "corridors")
    (axes,) = figure.axes
    np.testing.assert_allclose(cells(axes)[:, 1:7], 200, rtol=0.01)
    assert figure.get_suptitle() == "Corridors of deer, 2030-01-01 to 2032-01-01"
    assert axes.child_axes[0].get_ylabel() == "traffic (model units × km² per\nkm a year)"
    assert {"May to Jun", "Nov to Dec"} < {text.get_text() for text in axes.texts}


@pytest.mark.slow
def test_cases_share_a_scale_and_show_only_the_barriers_that_they_have():
    summary = swept({"cases": CASES}, "sweep", **herd(barriers=[FENCE]))
    figure = lattice.plot(summary, "corridors")
    assert [axes.get_title() for axes in figure.axes] == list(CASES)
    assert len({axes.images[-1].get_clim() for axes in figure.axes}) == 1
    free, closed, gap = figure.axes
    assert cells(gap)[3, 3] > 3 * cells(free)[3, 3]
    assert cells(closed)[:, 4:].max() == 0
    fences = [len(axes.collections) - 2 for axes in figure.axes]  # besides the ranges
    assert fences == [0, 1, 1]
    assert (len(closed.lines), gap.lines[0].get_xydata().tolist()) == (0, [[4, 0.5]])
    assert keys(figure) == ["seasonal range", "fence", "gap in fence"]


def test_corridors_are_those_since_a_barrier_was_built():
    result = run(**herd(barriers=[FENCE | {"step": 13}]))
    after, before = (lattice.plot(result, "corridors", step=step) for step in (24, 12))
    assert after.get_suptitle().endswith("2031-01-01 to 2032-01-01")
    assert cells(after.axes[0])[3, 3] > 3 * cells(before.axes[0])[3, 3]
    assert ("fence" in keys(after), "fence" in keys(before)) == (True, False)


def test_the_ground_is_the_species_connectivity_and_else_its_suitability():
    slope = np.tile(np.linspace(0.5, 1, 8), (4, 1))
    scenario = herd(steps=6)
    scenario["species"]["deer"]["suitability"] = slope[:, ::-1]
    figure = lattice.plot(run(**scenario), "corridors")
    np.testing.assert_allclose(figure.axes[0].images[0].get_array(), slope[:, ::-1])
    assert "darker: lower suitability" in keys(figure)
    scenario["species"]["deer"]["connectivity"] = scenario["landscape"]["connectivity"] = slope
    figure = lattice.plot(run(**scenario), "corridors")
    np.testing.assert_allclose(figure.axes[0].images[0].get_array(), slope**2)


def test_a_habitat_axis_is_no_record_of_movement():
    result = run(landscape={"shape": [2, 2], "axes": {"traffic": 1}})
    with pytest.raises(lattice.LatticeError, match=r'needs \[output\] record = \["traffic"\]'):
        lattice.plot(result, "corridors")


def eastward(axes):
    """The signs of a map's arrows along x."""
    arrows = [part for part in axes.collections if isinstance(part, Quiver)]
    return {sign for part in arrows for sign in np.sign(part.U).tolist()}


@pytest.mark.parametrize(
    ("every", "steps", "periods"),
    [
        (1, 24, {"2030-11-01 to 2031-05-01": -1, "2031-05-01 to 2031-11-01": 1}),
        (6, 25, {"2030-07-01 to 2031-01-01": -1, "2031-01-01 to 2031-07-01": 1}),
        (1, 12, {"2030-05-01 to 2030-11-01": 1, "2030-11-01 to 2031-01-01": -1}),
    ],
)
def test_the_way_out_and_the_way_back_have_a_map_each(every, steps, periods):
    figure = lattice.plot(run(**herd(every=every, steps=steps)), "flows")
    drawn = {axes.get_title(): eastward(axes) for axes in figure.axes}
    assert drawn == {title: {sign} for title, sign in periods.items()}


def test_records_that_hold_both_ways_are_said_to():
    figure = lattice.plot(run(**herd(every=12, steps=48)), "flows")
    assert "2032-01-01 to 2033-01-01, in which seasons\ncancel" in figure.get_suptitle()


def test_arrows_between_patches_are_the_net_tonnes_of_a_year():
    table = write("patches.csv", "site,x,y,area\nfull,0,0,2\nempty,3,0,6\n")
    result = run(
        steps=6,
        step_length="1 month",
        web={"links": [["grass", "hare"]]},
        model={"rule": "foraging-arena"},
        landscape={"sites": table, "cell_size": 1},
        species={
            "grass": {"biomass": 10, "pb": 1},
            "hare": {"biomass": 1, "pb": 1, "qb": 5, "initial": [1, 0], "jump_distance": 3},
        },
        output={"every": 4, "record": ["flow", "net_migration"]},
    )
    gained = 6 * result.net_migration.sel(species="hare", site="empty").sum().item()
    flows = net_flows([result, result], "hare", slice(None))
    assert (flows.tails.tolist(), flows.heads.tolist()) == ([0], [1])
    assert flows.sizes == pytest.approx([2 * gained])
    (axes,) = lattice.plot(result, "flows").axes
    (arrow,) = axes.patches
    assert arrow.get_path().vertices[0, 0] < 1.5
    assert axes.child_axes[0].get_ylabel() == "net flow (t a year)"


@pytest.mark.slow
def test_a_report_has_no_blank_map_of_sources_and_sinks():
    run("run", **herd(record=["net_growth"], every=12))
    assert cli("report", "run").exit_code == 0
    assert not Path("run/report/sources_and_sinks.png").exists()
    assert "no sources or sinks" in Path("run/report/index.html").read_text(encoding="utf-8")


def test_a_sweep_maps_sources_and_sinks_if_any_case_has_them():
    cases = {"control": {}, "hunted": {"harvests": [{"rate": 0.1}]}}
    summary = swept({"cases": cases}, "sweep", **herd(record=["net_growth"], every=12))
    control, hunted = lattice.plot(summary, "sources_and_sinks").axes
    assert cells(hunted).min() < cells(control).min() == 0


def test_sources_are_blue_and_sinks_red_on_a_scale_about_zero():
    result = run(
        steps=80,
        step_length="3 months",
        web={"links": [["grass", "hare"]]},
        model={"rule": "foraging-arena", "productivity": [[2, 2, 0.2, 0.2]]},
        landscape={"shape": [1, 4], "cell_size": 1},
        species={
            "grass": {"biomass": 10, "pb": 1},
            "hare": {"biomass": 1, "pb": 1, "qb": 5, "walk_distance": 1},
        },
        output={"every": 2, "record": ["net_growth"]},
    )
    (axes,) = lattice.plot(result, "sources_and_sinks").axes
    (image,) = axes.images
    in_a_year = result.net_growth.sel(species="hare")[-10:].sum("time") / 5
    np.testing.assert_allclose(image.get_array(), in_a_year)
    (source, *_, sink) = image.to_rgba(image.get_array())[0]
    assert (source[:3].argmax(), sink[:3].argmax(), image.norm(0)) == (2, 0, 0.5)

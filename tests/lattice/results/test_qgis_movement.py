"""Flows, rates, barriers and ranges in the project's files, and as QGIS shows them."""

import json
from pathlib import Path
from xml.etree import ElementTree

import netCDF4
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from pyogrio import raw
from rasterio.transform import Affine

from lattice.export.geotiff import write_geotiffs
from lattice.export.qgis import arrows
from lattice.export.qgis.runs import QGIS_FILES, export_project
from lattice.export.qgis.scale import CLEAR, RateScale
from tests.helpers import cli, geotiff, moved, outside, run

DEER, FENCE = "d\u00e9er \"<b>\" & 'c' [% 1 %]", "\"name\" || '<i>|layername=x'"
WEST, NORTH = 500_000, 4_600_000
FLOW, TRAFFIC = f"{DEER}: flow", f"{DEER}: mean traffic"
PER_KM = " (individuals per km a year)"


def place(column, row):
    """In cells from the north-western corner."""
    return [WEST + 1000 * column, NORTH - 1000 * row]


def strip(column):
    cells = np.zeros((7, 12))
    cells[2:5, column] = 1
    return cells


def herd():
    """Deer go east through a gap in January, and back in February. Their spring range moves."""
    dates = np.array(["2001-01-01", "2001-02-01", "2001-03-01", "2001-04-01"], "datetime64[ns]")
    spring = xr.DataArray([strip(n) for n in (0, 0, 1, 1)], {"time": dates}, ("time", "y", "x"))
    seasons = [{"months": [12, 1], "range": strip(11)}, {"months": [2, 3], "range": spring}]
    grid = geotiff("grid.tif", np.ones((7, 12)), transform=Affine(1000, 0, WEST, 0, -1000, NORTH))
    fence = {"name": FENCE, "line": [place(6, -1), place(6, 8)]}
    return run(
        start="2001-01-01",
        step_length="1 month",
        steps=2,
        web=nx.empty_graph(["grass", DEER], nx.DiGraph),
        model={"rule": "none", "whole": True},
        landscape={"grid": grid},
        species={DEER: {"initial": 100 * strip(0), "travel_speed": 20, "seasons": seasons}},
        barriers=[fence | {"gaps": [place(6, 3.5)], "gap_width": 1}],
        output={"every": 1, "record": ["flow", "traffic", "net_growth", "net_migration"]},
    )


def islands():
    """Patches of unequal areas in a row, of which the first is masked and the second stocked."""
    graph = nx.Graph()
    for number, name in enumerate(["sunk", FENCE, "b", "c"]):
        graph.add_node(name, x=WEST + 2000 * number, y=NORTH + 500 * number**2, area=1 + number)
    landscape = {"network": graph, "crs": "EPSG:32633"}
    landscape["mask"] = {"sites": dict(zip(graph, (0, 1, 1, 1), strict=True))}
    start = {"sites": dict(zip(graph, (0, 1000, 0, 0), strict=True))}
    output = {"every": 1, "record": ["flow", "net_migration"]}
    keys = {"steps": 2, "step_length": "6 months", "output": output}
    return moved(start, landscape, traits={"jump_distance": 3}, **keys)


def exported(result, folder="out"):
    export_project(result, Path(folder), notes := [])
    return notes


def table(file, name):
    """Its shapes, and its columns by name."""
    (path,) = Path("out/qgis").glob(file)
    about, _, shapes, columns = raw.read(path, layer=name)
    return shapely.from_wkb(shapes), dict(zip(about["fields"], columns, strict=True))


def ends_of(lines):
    return shapely.get_coordinates(lines).reshape(-1, 2, 2).swapaxes(0, 1)


def ticked(node):
    """The names of the layers that are shown at first."""
    if node.get("checked") == "Qt::Unchecked":
        return []
    if node.tag == "layer-tree-layer":
        return [node.get("name")]
    return [name for member in node for name in ticked(member)]


def opens_on():
    return ticked(ElementTree.parse("out/maps.qgs").find("layer-tree-group"))


def test_it_opens_on_the_corridors_and_has_no_empty_layers():
    assert exported(herd()) == []
    on_top = ["Caption", "Gaps", "Barriers", f"{DEER}, Dec to Jan", f"{DEER}, Feb to Mar"]
    assert opens_on() == [*on_top, "Landscape", FLOW + PER_KM, TRAFFIC + PER_KM]
    names = [name.text for name in ElementTree.parse("out/maps.qgs").iter("layername")]
    assert f"{DEER}: net migration (individuals a year)" in names
    assert not [name for name in names if name.startswith("grass:") or "growth" in name]
    guarded = {path for pattern in QGIS_FILES for path in Path("out").glob(pattern)}
    assert guarded == set(Path("out").rglob("*.*"))


def test_barriers_and_ranges_are_tables():
    exported(herd())
    (line,), barrier = table("outlines.gpkg", "barriers")
    assert line.equals(shapely.LineString([place(6, 0), place(6, 7)]))
    assert {name: value for name, (value,) in barrier.items()} == {
        "name": FENCE,
        "unit": "individuals",
        "crossings": 600,
        "barrier_deaths": 0,
        **{f"{name}_grass": 0 for name in ("resistance", "crossings", "barrier_deaths")},
        "resistance_deer_b_c_1": np.inf,
        "crossings_deer_b_c_1": 600,
        "barrier_deaths_deer_b_c_1": 0,
    }
    (gap,), gaps = table("outlines.gpkg", "gaps")
    assert ([gap.x, gap.y], gaps["barrier"]) == (place(6, 3.5), [FENCE])
    shapes, spring = table("outlines.gpkg", "range_deer_b_c_1_2")
    assert spring["step"].tolist() == [0, 1, 2]
    assert shapes[0].equals(shapely.box(*place(0, 5), *place(1, 2)))


@pytest.mark.parametrize(
    ("rule", "suffix", "unit"),
    [("none", "", "model units"), ("foraging-arena", "_tonnes", "tonnes")],
)
def test_a_barrier_has_the_amounts_of_the_tables_under_their_names(rule, suffix, unit):
    run(
        "run",
        steps=2,
        step_length="1 year",
        web={"links": [["grass", "hare"]]},
        model={"rule": rule},
        landscape={"shape": [2, 4], "cell_size": 0.5},
        species={
            "grass": {"biomass": 10, "pb": 1},
            "hare": {"biomass": 1, "pb": 1, "qb": 5, "walk_distance": 2, "initial": 1},
        },
        barriers=[{"line": [[2, -1], [2, 3]], "resistance": 8, "mortality": 0.1}],
    )
    assert cli("export", "run", "--out", "out").exit_code == 0
    _, barrier = table("outlines.gpkg", "barriers")
    assert barrier["unit"] == [unit]
    files = {"barrier_deaths": "by_barrier", "crossings": "by_barrier_and_direction"}
    for name, file in files.items():
        in_table = pd.read_csv(f"out/{file}.csv")[name + suffix].sum()
        assert in_table > 0
        assert barrier[name + suffix] == barrier[f"{name}{suffix}_hare"] == pytest.approx(in_table)


def test_arrows_go_out_and_back_and_the_mean_traffic_adds_both():
    result = herd()
    exported(result)
    lines, columns = table("flow_*.gpkg", "records")
    tails, heads = ends_of(lines)
    eastward = heads[:, 0] - tails[:, 0]
    assert set(columns["step"]) == {1, 2}
    assert (np.sign(eastward.round()) != np.where(columns["step"] == 1, -1, 1)).all()
    assert eastward.min() < -800 < 800 < eastward.max()
    assert columns["flow"].max() == pytest.approx(300 * 12, rel=0.01)
    with rasterio.open("out/qgis/mean_traffic.tif") as file:
        assert file.descriptions == ("grass", DEER)
        assert file.tags()["unit"] == "individuals per km a year"
        np.testing.assert_allclose(file.read(2), result.traffic.values[1:, 1].mean(axis=0))
    with netCDF4.Dataset("out/qgis/net_migration_deer_b_c_1.nc") as file:
        assert file["net_migration"][1].min() == pytest.approx(-100 * 12)


def test_arrows_circle_the_pole_in_an_eastward_current():
    polar = {"crs": "EPSG:3413", "transform": Affine(1e4, 0, -3e5, 0, -1e4, 3e5)}
    landscape = {"grid": geotiff("grid.tif", np.ones((60, 60)), **polar)}
    landscape["current"] = {"east": 1e-4, "north": 0}
    exported(moved(1, landscape, traits={"drift": 1}, output={"record": ["flow"]}))
    tails, heads = ends_of(table("flow_a.gpkg", "mean")[0])
    assert len(tails) == 20 * 20
    turns = np.angle(((heads - tails) @ [1, 1j]) / ((heads + tails) @ [1, 1j]), deg=True)
    np.testing.assert_allclose(turns[np.abs(tails).max(axis=1) < 2.5e5], 90, atol=2)


def test_movement_by_cell_leads_to_the_optimum():
    result = run(
        web=nx.empty_graph(["a"], nx.DiGraph),
        model={"rule": "none", "whole": False},
        species={"a": {"initial": 100, "optimum": 0}},
        landscape={"environment": np.hypot(*np.mgrid[-1:4, -3:2])},
        steps=2,
        output={"record": ["flux_east", "flux_north"]},
    )
    exported(result)
    assert opens_on() == ["Caption", "a: flow (model units a step)", "a (model units)"]
    tails, heads = ends_of(table("flow_a.gpkg", "records")[0]) - [3.5, 3.5]
    assert len(tails) >= 20
    assert (np.hypot(*heads.T) < np.hypot(*tails.T)).all()


def test_arrows_between_patches_carry_what_arrived(monkeypatch):
    monkeypatch.setattr(arrows, "_MOST_PAIRS", 2)
    result = islands()
    exported(result)
    assert opens_on()[1:3] == [
        "a: flow (model units × km² a year)",
        "a: mean net migration (model units a year)",
    ]
    lines, columns = table("flow_a.gpkg", "records")
    assert columns["step"].tolist() == [1, 1, 2, 2]
    assert (columns["from"][:2].tolist(), columns["to"][:2].tolist()) == ([FENCE] * 2, ["c", "b"])
    tails, heads = ends_of(lines[:2])
    assert (tails[:, 0] > WEST + 2000).all()
    assert (heads > tails).all()
    arrived = (result.abundance[1, 0] * result.site_area).sel(site=["b", "c"]).values
    assert columns["flow"][:2].sum() == pytest.approx(2 * arrived.sum(), rel=0.05)
    _, means = table("net_migration.gpkg", "mean")
    np.testing.assert_allclose(means["a"], result.net_migration.values[:, 0, 1:].sum(axis=0))


@pytest.mark.slow
def test_a_part_of_a_run_says_what_it_leaves_out(monkeypatch):
    result = herd()
    assert "chosen records alone" in exported(result.isel(time=[2]))[0]
    assert exported(result.isel(time=[0])) == []
    assert opens_on()[-1] == f"{DEER} (individuals)"
    monkeypatch.setattr("lattice.export.qgis.runs._MOST_MOVING", 1)
    assert "first 1 species" in exported(result, "few")[0]
    assert not list(Path("few").rglob("*traffic_deer*"))


def test_habitat_axes_with_the_names_of_results_are_not_drawn():
    names = ["traffic", "flow", "flow_east", "flow_north", "net_growth", "crossings"]
    exported(run(landscape={"shape": [2, 2], "axes": dict.fromkeys(names, 1)}))
    assert opens_on() == ["Caption", "grass (individuals)"]


def test_classes_follow_what_moves_and_not_the_empty_ground():
    corridors = np.r_[np.zeros(9000), np.full(9000, 1e-7), np.geomspace(1, 400, 99)]
    clear, *classes = RateScale(0, [corridors]).rising()
    assert (clear.colour, clear.label) == (CLEAR, "up to 5")
    assert [shade.label for shade in classes[-2:]] == ["100 – 200", "over 200"]
    shades = RateScale(0, [np.array([-900, 40, 2000.0])]).diverging("RdBu")
    assert [shade.most for shade in shades[:-1]] == [-shade.most for shade in shades[-2::-1]]
    assert shades[0].label == "under −1,000"
    assert not RateScale(1e-9, [np.array([0, -1e-12])])


def test_a_geotiff_of_a_flow_has_its_unit_and_its_sign():
    result = herd()
    write_geotiffs(result, "flow_east", [2], Path("flow_east"))
    info = json.loads(outside("gdalinfo", "-json", "-mm", "flow_east_2.tif"))
    assert info["metadata"][""]["unit"] == "individuals per km a year"
    assert info["bands"][1]["computedMin"] == pytest.approx(-3600, rel=0.01)


@pytest.mark.slow
def test_qgis_draws_corridors_arrows_and_balances(in_qgis):
    exported(herd())
    exported(patches := islands(), "patches")
    gains = f"{DEER}: net migration (individuals a year)"
    empty, beside_arrow, on_arrow = place(3.5, 0.5), place(7.5, 3.1), place(7.4, 3.5)
    places = [empty, beside_arrow, on_arrow, place(0.2, 2.2), place(11.8, 2.2)]
    pictures = [(None, 0, "opened.png"), (None, 1, "played.png"), (gains, 1, "gains.png")]
    dots = np.column_stack([patches.x, patches.y])[1:].tolist()
    on_grid, turned, on_patches = in_qgis(
        {"project": "out/maps.qgs", "pictures": pictures, "places": places},
        {
            "project": "out/maps.qgs",
            "pictures": pictures[1:2],
            "places": places,
            "crs": "EPSG:3413",
        },
        {"project": "patches/maps.qgs", "pictures": [(None, 1, "dots.png")], "places": dots},
    )
    for seen in (on_grid, on_patches):
        assert {(layer["valid"], layer["crs"]) for layer in seen["layers"].values()} == {
            (True, "EPSG:32633")
        }
    layers = on_grid["layers"]
    assert [name for name, layer in layers.items() if layer["visible"]] == opens_on()
    assert layers[FLOW + PER_KM]["shown"][:3] == [[], [1], [2]]
    assert (
        layers[f"{DEER}, Feb to Mar"]["shown"][:3] == layers[gains]["shown"][:3] == [[0], [1], [2]]
    )
    opened, played, balance = on_grid["pictures"]
    assert {FENCE, f"{DEER}, Dec to Jan"} <= set(opened["labels"])
    darkest = layers[TRAFFIC + PER_KM]["legend"][-1][1]
    assert opened["colours"][:3] == ["#ffffff", darkest, darkest]
    assert played["colours"][:3] == ["#ffffff", darkest, "#000000"]
    assert turned["pictures"][0]["colours"][:3] == played["colours"][:3]
    assert "2001-02-01, step 1" in turned["pictures"][0]["labels"]
    colours = [colour for _, colour in layers[gains]["legend"]]
    unchanged, left, arrived = (colours.index(balance["colours"][n]) for n in (0, 3, 4))
    assert left < unchanged == len(colours) // 2 < arrived

    legend = on_patches["layers"]["a: mean net migration (model units a year)"]["legend"]
    colours = [colour for _, colour in legend]
    source, *others = map(colours.index, on_patches["pictures"][0]["colours"])
    assert source < len(colours) // 2 < min(others)
    assert on_patches["layers"]["a: flow (model units × km² a year)"]["shown"] == [[], [1], [2]]

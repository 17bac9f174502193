"""The project's files as other readers see them, and the project as QGIS shows it."""

import csv
import math
import sys
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import netCDF4
import networkx as nx
import numpy as np
import pytest

import lattice
from lattice.export.qgis import patches
from lattice.export.qgis.runs import export_project
from lattice.export.qgis.scale import Scale
from lattice.export.qgis.timeline import timeline_of
from tests.helpers import DATA, NO_MIGRATION, cli, geotiff, outside, run, scenario, write

NAMES = ["h\u00eatre \"<a/b>\" & 'c', x-component", "step"]
SITES = ["O'Neil's \"wood\"", "<b> & c/d", "Łąka", "far"]
LAND = np.array([[1, 1, np.nan], [1, 1, 1]])
START = np.array([[0, 1, 0], [5, 12, 20]])
CENTRES = [(500_015 + 30 * c, 4_599_985 - 30 * r) for r in range(2) for c in range(3)]
LON_LAT = [(6.0, 49.6), (6.1, 49.8), (6.3, 49.7), (6.0, 50.0)]
ABSENT, SEA = "#d9d9d9", "#ffffff"


def grow(sim):
    for name in NAMES:
        amounts = sim.abundance.sel(species=name)
        sim.set_abundance(name, amounts + 7 * (amounts > 0))


def keys(landscape, start, whole=True, every=1, time=()):
    """Two species that stay where they are, and gain 7 in each step."""
    return {
        "steps": 3,
        "web": nx.empty_graph(NAMES, nx.DiGraph),
        "model": {"rule": "none", "whole": whole},
        "landscape": landscape,
        "species": {NAMES[0]: {"initial": start}, NAMES[1]: {"initial": 100}},
        "migration": NO_MIGRATION,
        "output": {"every": every},
    } | dict(time)


def on_grid(folder=None, whole=True, every=1, **time):
    landscape = {"capacity": geotiff("land.tif", LAND)}
    return run(folder, processes=[grow], **keys(landscape, START, whole, every, time=time))


def on_patches(folder=None, placed=True, **time):
    graph = nx.DiGraph()
    for name, (x, y), capacity in zip(SITES, LON_LAT, (10, 20, 30, 40), strict=True):
        graph.add_node(name, capacity=capacity, **({"x": x, "y": y} if placed else {}))
    graph.add_weighted_edges_from([(SITES[0], SITES[1], 0.25), (SITES[1], SITES[2], 1)])
    landscape = {"network": graph} | ({"crs": "EPSG:4326"} if placed else {})
    start = {"sites": dict(zip(SITES, (0, 1, 12, 20), strict=True))}
    return run(folder, processes=[grow], **keys(landscape, start, time=time))


def export(*arguments):
    done = cli("export", *arguments)
    assert done.exit_code == 0, done.stderr
    return " ".join(done.stderr.split())


def table(file, name):
    text = outside("ogr2ogr", "-f", "CSV", "-lco", "GEOMETRY=AS_WKT", "/vsistdout/", file, name)
    return list(csv.DictReader(text.splitlines()))


def layer_names(project):
    return [name.text for name in ElementTree.parse(project).iter("layername")]


def test_a_mesh_has_a_face_for_each_site_with_its_values():
    result = on_grid("run", whole=False, start="2000-01-01", step_length="6 hours")
    assert export("run") == ""
    (source,) = Path("run/export/qgis").glob("mesh_hetre*.nc")
    with netCDF4.Dataset(source) as file:
        x, y = (file[name][:][file["face_nodes"][:]] for name in ("node_x", "node_y"))
        assert list(zip(x.mean(1), y.mean(1), strict=True)) == CENTRES[:2] + CENTRES[3:]
        anticlockwise_area = (x * np.roll(y, -1, 1) - y * np.roll(x, -1, 1)).sum(1) / 2
        assert anticlockwise_area.tolist() == [900] * 5
        expected = result.abundance.values[[0, 1, 2, 3, 3], 0][:, LAND == 1]
        np.testing.assert_array_equal(file["abundance"][:], expected)
        dates = netCDF4.num2date(file["time"][:4], file["time"].units, file["time"].calendar)
        assert dates.tolist() == result.time.values.tolist()


def test_the_geopackage_has_patches_ways_and_records(monkeypatch):
    monkeypatch.setattr(patches, "_VALUES_AT_ONCE", 100)  # three records, and then one
    result = on_patches("run", start="2000-01-31", step_length="1 month")
    assert export("run") == ""
    file = "run/export/patches.gpkg"
    assert 'ID["EPSG",4326]' in outside("ogrinfo", "-so", file, "patches")
    places = table(file, "patches")
    assert [(row["name"], float(row["capacity"])) for row in places] == list(
        zip(SITES, (10, 20, 30, 40), strict=True)
    )
    assert places[2]["WKT"] == "POINT (6.3 49.7)"
    ways = table(file, "ways")
    assert [(row["from"], row["to"], float(row["weight"])) for row in ways] == [
        (SITES[0], SITES[1], 0.25),
        (SITES[1], SITES[2], 1),
    ]
    assert ways[1]["WKT"] == "LINESTRING (6.1 49.8,6.3 49.7)"
    columns = ("step", "name", "hetre_a_b_c_x_component", "step_2")
    assert [
        (*(row[column] for column in columns), row["shown_from"][:10])
        for row in table(file, "abundance")
    ] == [
        (
            str(step),
            name,
            *(f"{n:g}" for n in result.abundance.values[step, :, site]),
            f"2000/{day}",
        )
        for step, day in enumerate(["01/31", "02/29", "03/31", "04/30"])
        for site, name in enumerate(SITES)
    ]


def test_patches_that_are_masked_or_lack_coordinates():
    graph = nx.path_graph("abcd")
    nx.set_node_attributes(graph, {name: {"x": n, "y": 1} for n, name in enumerate("abc")})
    mask = {"sites": {"a": 0, "b": 1, "c": 1, "d": 1}}
    export_project(run(landscape={"network": graph, "mask": mask}), Path("so!"), notes := [])
    assert notes[-1].endswith("without coordinates: d.")
    places = {row["name"]: row["WKT"] for row in table("so!/patches.gpkg", "patches")}
    assert places == {"b": "POINT (1 1)", "c": "POINT (2 1)", "d": ""}
    ways = {row["from"] + row["to"]: bool(row["WKT"]) for row in table("so!/patches.gpkg", "ways")}
    assert ways == {"bc": True, "cb": True, "cd": False, "dc": False}


def test_patches_without_coordinates_get_no_place_on_earth():
    on_patches("run", placed=False)
    assert "schematic" in export("run")
    assert "GEOGCRS" not in outside("ogrinfo", "-so", "run/export/patches.gpkg", "patches")
    assert len({row["WKT"] for row in table("run/export/patches.gpkg", "patches")}) == 4
    assert not any(wkt.text for wkt in ElementTree.parse("run/export/maps.qgs").iter("wkt"))


def test_an_unfinished_run_and_a_choice_of_steps_and_species():
    settings = scenario(**keys({"shape": [2, 3]}, START, time={"steps": 9}))
    with lattice.Simulation(settings, "run", processes=[grow]) as sim:
        sim.advance(4)
    notes = export("run", "--step", 4, "--step", 1, "--species", "step")
    assert "unfinished" in notes
    assert "no place on Earth" in notes
    assert layer_names("run/export/maps.qgs") == ["Caption", "step (individuals)"]
    with netCDF4.Dataset("run/export/qgis/mesh_step.nc") as file:
        assert file["abundance"][:, 0].tolist() == [107, 128, 128]
    captions = table("run/export/qgis/captions.gpkg", "captions")
    assert [(row["caption"], row["shown_from"][:4]) for row in captions] == [
        ("Step 1", "1001"),
        ("Step 4", "1004"),
    ]


def test_a_large_web_is_cut_short_and_any_name_is_good_xml(monkeypatch):
    monkeypatch.setattr("lattice.export.qgis.runs._MOST_SPECIES", 1)
    export_project(on_grid().assign_coords(species=["a\x07b", "c"]), Path("out"), notes := [])
    assert "--species picks others" in notes[0]
    assert layer_names("out/maps.qgs") == ["Caption", "a\ufffdb (individuals)"]


@pytest.mark.parametrize("name", ["maps.qgs", "patches.gpkg", "qgis/mesh_hetre.nc"])
def test_a_users_file_is_replaced_only_on_request(name):
    mine = write(f"study/{name}", "mine")
    assert "--overwrite" in cli("export", DATA / "format_1/run", "--out", "study").stderr
    assert mine.read_text() == "mine"


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the size of files")
@pytest.mark.parametrize("make", [on_grid, on_patches])
def test_a_full_disk_leaves_no_half_file_and_no_outdated_project(make):
    import resource

    result, out = make(), Path("out")
    export_project(result, out, [])
    files = {path: path.read_bytes() for path in out.rglob("*.*") if path.suffix != ".qgs"}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (min(map(len, files.values())) // 2, limits[1]))
    try:
        with pytest.raises(OSError, match="Is the disk full"):
            export_project(result, out, [])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {path: path.read_bytes() for path in out.rglob("*.*")} == files


def labels(*records, least=1e-6, whole=False):
    scale = Scale(least, whole)
    for step, amounts in enumerate(records):
        scale.add(step, np.array(amounts, float))
    return [shade.label for shade in scale.shades()]


def test_the_classes_follow_the_bulk_of_the_values():
    start, bulk, strays = [1000] * 500, np.linspace(31, 41, 500), [0, 1e-9, 1, 5000]
    even = ["absent", "up to 32", "32 – 34", "34 – 36", "36 – 38", "38 – 40", "over 40"]
    assert labels(start, bulk, strays) == even
    spread = labels([], np.geomspace(2e-5, 0.5, 99))
    assert spread[1:4] == ["up to 0.0003", "0.0003 – 0.001", "0.001 – 0.003"]
    assert spread[-1] == "over 0.3"
    assert labels([], [0, 1, 2, 3], whole=True) == ["absent", "1", "2", "over 2"]
    assert labels([1], [0], whole=True) == ["absent", "present"]
    assert labels([0], [1e-7]) == ["absent"]


#: The keys, the frame, the last record's date on the slider, and a part of the note.
TIMES = {
    "undated": ({}, "1 y", "1003-01-01", "the year 1000 + n"),
    "one record": ({"steps": 0, "start": "1990-05-01"}, "1 d", "1990-05-01", ""),
    "leap years": ({"steps": 1, "start": "1980-01-01"}, "1 y", "1981-01-01", ""),
    "months": ({"steps": 80, "every": 2, "step_length": "1 month"}, "2 mon", "2006-09-30", ""),
    "20 minutes": ({"step_length": "20 minutes"}, "20 min", "2000-01-31 01:00", ""),
    "30 February": (
        {"start": "2001-01-30", "step_length": "30 days", "calendar": "360_day"},
        "1 mon",
        "2001-04-30",
        "departs",
    ),
    "360 days": (
        {"start": "2001-02-28", "step_length": "1 day", "calendar": "360_day"},
        "1 d",
        "2001-03-03",
        "departs",
    ),
    "no leap": ({"step_length": "365 days", "calendar": "noleap"}, "1 y", "2003-01-31", ""),
    "Julian": ({"start": "0002-01-01", "calendar": "julian"}, "1 y", "0005-01-01", ""),
    "year 1": ({"start": "0001-01-01"}, "1 y", "1003-01-01", "cannot show"),
    "past 9999": ({"start": "9998-01-01"}, "1 y", "1003-01-01", "cannot show"),
    "odd end": ({"steps": 10, "every": 4}, "2 y", "2010-01-31", ""),
    "moved end": ({"steps": 31, "every": 15}, "15 y", "2045-01-31", "frame of 45"),
}


def timed(case):
    given = TIMES[case][0]
    return on_grid(**{"start": "2000-01-31", "step_length": "1 year"} | given if given else {})


@pytest.mark.parametrize("case", TIMES)
def test_frames_keep_to_the_dates_or_say_that_they_do_not(case):
    timeline = timeline_of(timed(case), notes := [])
    _, frame, last, note = TIMES[case]
    assert f"{timeline.length} {timeline.unit}" == frame
    assert timeline.starts[-1] == datetime.fromisoformat(last)
    assert [note in text for text in notes] == [True] * bool(note)


def redated(units, calendar, days):
    """Runs that would take long, or begin before the year 1."""
    dates = netCDF4.num2date(days, f"days since {units}", calendar)
    result = on_grid(start="2000-01-01", step_length="1 day", steps=len(days) - 1)
    return result.drop_indexes("step").assign_coords(time=dates, step=("time", days))


def test_years_below_1_many_steps_and_a_century_of_360_days():
    timeline = timeline_of(redated("-19050-01-01", "noleap", [0, 9000]), notes := [])
    assert (timeline.starts[1] - datetime(1000, 1, 1)).days == 9000
    assert "n days after 1000-01-01" in notes[0]
    timeline = timeline_of(redated("2000-01-01", "360_day", [0, 1, 2, 36_000, 36_001]), [])
    assert abs(timeline.starts[-1] - datetime(2100, 1, 2)).days < 1


def colour_in(legend, amount):
    """The colour that a reader of the legend would expect."""
    if np.isnan(amount):
        return SEA
    for label, colour in legend:
        most = 0 if label == "absent" else math.inf if "over" in label else label.split()[-1]
        if amount <= float(most):
            return colour


def test_qgis_draws_the_values_where_and_when_they_are(in_qgis, monkeypatch):
    monkeypatch.setattr(patches, "_VALUES_AT_ONCE", 1)
    cases = {
        "dated": (on_grid("dated", start="1999-01-01", step_length="1 year"), 32633, CENTRES),
        "undated": (on_grid("undated", whole=False), 32633, CENTRES),
        "patches": (on_patches("patches", start="1999-01-01", step_length="1 year"), 4326, LON_LAT),
    }
    jobs = []
    for name, (result, _, places) in cases.items():
        export(name)
        Path(name, "export").rename(f"moved {name}")
        layer = f"{NAMES[0]} ({result.abundance_unit})"
        pictures = [(layer, frame, f"{name}_{frame}.png") for frame in (0, 3)]
        jobs.append({"project": f"moved {name}/maps.qgs", "pictures": pictures, "places": places})
    for (name, (result, code, places)), seen in zip(cases.items(), in_qgis(*jobs), strict=True):
        layers = seen["layers"]
        species = [f"{title} ({result.abundance_unit})" for title in NAMES]
        assert list(layers) == ["Caption", *species, *["Patches", "Ways"] * (name == "patches")]
        assert all(layer["valid"] for layer in layers.values())
        assert {seen["crs"], *(layer["crs"] for layer in layers.values())} == {f"EPSG:{code}"}
        assert [layers[title]["visible"] for title in species] == [True, False]
        assert all(layers[title]["shown"] == [[0], [1], [2], [3]] for title in species)
        assert seen["animated"]
        assert seen["frames"][-1][:10] == ("1003-01-01" if name == "undated" else "2002-01-01")
        low, high = np.reshape(seen["view"], (2, 2))
        assert (low < np.min(places, 0)).all()
        assert (np.max(places, 0) < high).all()
        assert (high - low < 3 * np.ptp(places, axis=0)).all()
        legend = layers[species[0]]["legend"]
        assert len({SEA, *(colour for _, colour in legend)}) == len(legend) + 1 > 5
        first, last = seen["pictures"]
        for frame, picture in ((0, first), (3, last)):
            amounts = result.abundance.values[frame, 0].ravel()
            assert picture["colours"] == [colour_in(legend, amount) for amount in amounts]
        assert first["colours"][0] == ABSENT != first["colours"][1] != last["colours"][1]
        caption = "Step 3" if name == "undated" else "2002-01-01, step 3"
        assert set(last["labels"]) == {caption, *SITES * (name == "patches")}


def test_in_qgis_each_frame_has_one_record_and_each_record_a_frame(in_qgis):
    runs = {case: timed(case) for case in TIMES}
    runs["ice age"] = redated("-19050-01-01", "noleap", [0, 4_000_000, 8_000_000])
    runs["schematic"] = on_patches(placed=False, steps=0)
    runs["format 1"] = lattice.open_run(DATA / "format_1/run")
    for case, result in runs.items():
        export_project(result, Path(case), [])
    jobs = [{"project": f"{case}/maps.qgs"} for case in runs]
    for (case, result), seen in zip(runs.items(), in_qgis(*jobs), strict=True):
        caption, species, *_ = seen["layers"].values()
        steps = result.step.values.tolist()
        held = {"odd end": [0, 0, 4, 4, 8, 10], "format 1": [0, 0, 2, 3], "months": [*steps, 80]}
        shown = held.get(case, steps)
        assert caption["shown"] == [[step] for step in shown], case
        assert species["shown"] == [[steps.index(step)] for step in shown], case
        assert (seen["crs"] == species["crs"] == "") == ("crs" not in result.coords)

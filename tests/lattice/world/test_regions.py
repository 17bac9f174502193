"""Totals by region, from polygons, rasters and columns."""

import time

import networkx as nx
import numpy as np
import pyogrio
import pytest
import shapely
import xarray as xr
from pyproj import Geod
from rasterio.transform import Affine
from shapely import Point, Polygon, box

import lattice
from tests.helpers import LAND, cli, fault, geojson, geotiff, placed_grid, run, scenario, write
from tests.lattice.engine.test_contract import BY_DISTANCE, busy_keys
from tests.lattice.results.test_other_programs import assert_pass_the_strict_cf_check

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")

WEST, SOUTH = 500_000, 4_000_000
PATCHES = "site,x,y,county,code\na,0,0,North,1\nb,2,0,Süd,2.0\nc,4,0,North,2\nd,6,0,NA,\n"


def square(cells, cell=None, **profile):
    """A raster of 8 × 8 km, or with cells of so many m from the same north-western corner."""
    cell = cell or 8000 / len(cells)
    corner = Affine(cell, 0, WEST, 0, -cell, SOUTH + 8000)
    return geotiff(f"{len(cells)}_{cells.max()}.tif", cells, transform=corner, **profile)


def polygons(shapes, **columns):
    """A file of shapes that are given in km from the square's south-western corner."""
    placed = shapely.transform(shapes, lambda km: 1000 * km + (WEST, SOUTH))
    return {"file": geojson("regions.json", placed, 32633, **columns), "variable": "name"}


def counted(regions, start=1.0, **landscape):
    """The one record of a species under no rule."""
    if not landscape:
        landscape = {"mask": square(np.ones((8, 8)))}
    return run(
        steps=0,
        web=nx.empty_graph(["a"], nx.DiGraph),
        model={"rule": "none"},
        initial={"abundance": start},
        landscape=landscape,
        output={"regions": regions},
    )


def totals(*arguments, **landscape):
    return counted(*arguments, **landscape).region_total[0, :, 0].to_series().to_dict()


def refusal(*arguments, **landscape):
    with pytest.raises(lattice.LatticeError, match=r"output\.regions") as caught:
        counted(*arguments, **landscape)
    return str(caught.value)


@pytest.mark.parametrize("seed", range(4))
def test_each_cell_counts_by_the_share_that_geos_finds(seed):
    """With holes, overlaps within and between regions, and parts beyond the map."""
    random = np.random.default_rng(seed)
    blobs = [shapely.MultiPoint(random.uniform(-2, 10, (5, 2))).convex_hull for _ in range(6)]
    shapes = [blob - Point(random.uniform(2, 6, 2)).buffer(1) for blob in blobs]
    shapes[seed] = shapely.reverse(shapes[seed])
    start = random.uniform(0, 9, (8, 8))
    cells = np.array([[box(x, 7 - row, x + 1, 8 - row) for x in range(8)] for row in range(8)])
    expected = {
        name: (shapely.area(cells & shapely.union_all(shapes[n::3])) * start).sum()
        for n, name in enumerate("zyx")
    }
    found = totals(polygons(shapes, name=list("zyxzyx")), start)
    assert list(found) == ["z", "y", "x"]
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("side", [2, 4, 8, 16])
def test_tonnes_stay_when_cells_are_halved(side):
    shapes = [Point(4.1, 3.3).buffer(2.2), box(0.2, 0.2, 0.3, 0.3)]
    output = {"regions": polygons(shapes, name=["park", "pond"])}
    result = run(
        steps=0, web=LAND, landscape={"mask": square(np.ones((side, side)))}, output=output
    )
    areas = shapely.area(shapes) / 0.9996**2  # UTM's scale on its meridian
    np.testing.assert_allclose(result.region_area, areas, 1e-5)
    np.testing.assert_allclose(
        result.region_tonnes[0], np.outer(areas, result.balanced_biomass), 1e-5
    )


def test_polygons_in_degrees_have_their_area_on_the_ground():
    shape = shapely.segmentize(Polygon([(14, 69.5), (16.5, 69.8), (15, 70.6)]), 0.05)
    regions = {"file": geojson("r.json", [shape], name=["fjord"]), "variable": "NAME"}
    result = counted(regions, **placed_grid(3413, (30, 30), (15, 70), 10_000))
    area, _ = Geod(ellps="WGS84").geometry_area_perimeter(shape)
    assert result.region_area.item() == pytest.approx(area / 1e6, rel=1e-4)


def test_a_polygon_that_crosses_itself_is_mended():
    bow_tie = Polygon([(0, 0), (4, 4), (4, 0), (0, 4)])
    assert totals(polygons([bow_tie], name=["tie"])) == {"tie": 8}


def test_whole_cells_are_those_of_a_harvest():
    regions = polygons([Point(4, 4).buffer(2.2)], name=["reserve"])
    keys = {"web": LAND, "landscape": {"mask": square(np.ones((8, 8)))}}
    keys["harvests"] = [{"where": {"file": regions["file"], "inside": 0, "other": 1}, "rate": 0.1}]
    keys["model"] = {"effort": 0}
    by_share = run(**keys, output={"regions": regions})
    assert "gives whole cells to harvests[1].where" in by_share.notes
    assert by_share.region_catch[-1].sum() > 0
    whole = run(**keys, output={"regions": regions | {"whole_cells": True}})
    assert "whole cells" not in whole.attrs.get("notes", "")
    assert whole.catch[-1].sum() > 0 == whole.region_catch[-1].sum()
    assert whole.region_area.item() == pytest.approx(16, rel=1e-3)


@pytest.mark.parametrize("model", ["binomial", "zones", "foraging-arena" + BY_DISTANCE])
def test_the_series_are_the_sums_of_the_maps_and_add_up_to_the_landscapes(model):
    classes = np.random.default_rng(1).integers(0, 3, (21, 23))
    result = run(
        **busy_keys(model) | {"output": {"every": 5, "record": "catch", "regions": classes}}
    )
    assert result.region.values.tolist() == ["0", "1", "2"]
    inside = xr.DataArray(classes == np.arange(3)[:, None, None], dims=("region", "y", "x"))
    expected = {
        "region_total": ("total", result.abundance),
        "region_catch": ("catch", result.catch_map),
    }
    if "stock_tonnes" in result:
        area = result.site_area
        expected = {name: (of, maps * area / area.mean()) for name, (of, maps) in expected.items()}
        expected["region_tonnes"] = "stock_tonnes", result.abundance * area
        expected["region_catch_tonnes"] = "catch_tonnes", result.catch_map * area
    assert {name for name in result if name.startswith("region_")} - {"region_area"} == set(
        expected
    )
    for name, (of_landscape, maps) in expected.items():
        sums = (maps * inside).sum(("y", "x")).transpose("time", "region", "species")
        assert result[name].dims == sums.dims
        np.testing.assert_allclose(result[name], sums, 1e-12)
        np.testing.assert_allclose(result[name].sum("region"), result[of_landscape], 1e-12)


@pytest.mark.parametrize("side", [2, 3, 8, 24])
def test_a_raster_of_another_grid_counts_by_area(side):
    classes = np.random.default_rng(0).choice([0, 7, 11, 255], (24, 24)).astype("u1")
    found = totals(square(classes, nodata=255), 64 / side**2, mask=square(np.ones((side, side))))
    assert found == pytest.approx({str(code): (classes == code).sum() / 9 for code in (0, 7, 11)})


def test_a_raster_that_is_coarser_than_the_landscape_and_covers_a_part_of_it():
    assert totals(square(np.array([[1.0, 2], [2, 2]]), 2500)) == {"1": 6.25, "2": 18.75}


def test_classes_name_merge_and_leave_out():
    regions = {"file": [[1, 2, 3, 4]], "classes": {4: "wood", 1: "field", 2: "wood", 9: "wood"}}
    result = counted(regions, [[1, 10, 100, 1000]], shape=[1, 4])
    assert result.region_total[0, :, 0].to_series().to_dict() == {"wood": 1010, "field": 1}
    assert "nothing is of these `classes`: 9" in result.notes
    regions = polygons([box(0, 0, 1, 1), box(0, 0, 2, 1), box(5, 5, 6, 6)], name=["a", "b", "c"])
    assert totals(regions | {"classes": {"a": "ab", "b": "ab"}}) == {"ab": 2}
    assert totals(regions | {"select": {"name": ["c", "a"]}}) == {"a": 1, "c": 1}


def test_a_class_that_only_masked_cells_have_is_no_region():
    assert totals([[1, 2, 2]], mask=[[0, 1, 1]]) == {"2": 2}
    asked = {"file": [[1, 2, 2]], "classes": {1: "sea", 2: "land"}}
    assert "no data: sea. Take them out of `classes`" in refusal(asked, mask=[[0, 1, 1]])


@pytest.mark.parametrize(
    "regions",
    [
        "county",
        {"variable": "County"},
        {"file": "patches.csv", "variable": "county"},
        {"file": "other.csv", "variable": "shire"},
    ],
)
def test_a_column_of_patches(regions):
    write("other.csv", "shire;site\nSüd;b\nNorth;c\nNorth;a\n")
    result = counted(regions, [1, 10, 100, 1000], sites=write("patches.csv", PATCHES))
    assert result.region_total[0, :, 0].to_series().to_dict() == {"North": 101, "Süd": 10}
    assert "these patches are in no region: d" in result.notes


def test_numbers_in_a_column_and_a_graphs_attributes():
    table = write("patches.csv", PATCHES)
    assert totals("code", [1, 10, 100, 1000], sites=table) == {"1": 1, "2": 110}
    unnamed = write("unnamed.csv", "x,y,park\n0,0,A\n1,0,B\n2,0,A\n")
    assert totals("park", [1, 10, 100], sites=unnamed) == {"A": 101, "B": 10}
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: "up", 1: "down", 2: "down"}, "reach")
    nx.write_graphml(graph, "river.graphml")
    for network in (graph, "river.graphml"):
        assert totals("reach", [1, 10, 100], network=network) == {"up": 1, "down": 110}
    assert "no attribute 'raech'. Did you mean 'reach'?" in refusal("raech", network=graph)
    assert "no column 'cuonty'. Did you mean 'county'?" in refusal("cuonty", sites=table)


def test_names_that_are_spelt_alike_get_a_note():
    table = write("patches.csv", PATCHES.replace("c,4,0,North", "c,4,0,NORTH."))
    assert "separate regions: North, NORTH." in counted("county", sites=table).notes


def test_patches_in_polygons_and_on_a_raster():
    """b lies on the border of two regions, and inside a third."""
    table, start = write("patches.csv", PATCHES), [1, 10, 100, 1000]
    shapes = [box(-1, -1, 2, 1), box(2, -1, 7, 1), box(1, -1, 5, 1)]
    regions = {"file": geojson("r.json", shapes, name=["w", "e", "mid"]), "variable": "name"}
    assert totals(regions, start, sites=table) == {"w": 6, "e": 1105, "mid": 110}
    raster = geotiff("r.tif", [[5.0, 6]], crs=None, transform=Affine(3, 0, -0.5, 0, -2, 1))
    assert totals(raster, start, sites=table) == {"5": 11, "6": 100}


def test_a_region_with_no_site_is_named_with_a_remedy_that_works():
    shapes = [box(0, 0, 2, 2), box(20, 0, 22, 2), box(0.1, 0.1, 0.3, 0.3)]
    regions = polygons(shapes, name=["here", "away", "pond"])
    assert 'away. Keep only the others, with select = { name = ["here", "pond"] }' in refusal(
        regions
    )
    regions["select"] = {"name": ["here", "pond"]}
    assert totals(regions) == pytest.approx({"here": 4, "pond": 0.04})
    message = refusal(regions | {"whole_cells": True})
    assert ": pond." in message
    assert "counts without `whole_cells`" in message


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"variable": None}, "set `variable` to the column that names the regions: name"),
        ({"variable": "nmae"}, "no column 'nmae'. Did you mean 'name'?"),
        ({"crs": "EPSG:4326"}, "no longitudes and latitudes"),
        ({"crs": "EPSG:32733"}, "no region holds a site"),
        ({"classes": {"prak": "P"}}, "nothing is of the class 'prak'. Did you mean 'park'?"),
        ({"layer": 0}, "`layer` must be a number from 1"),
        ({"varible": "name"}, "Did you mean 'variable'?"),
        ({"file": "none.gpkg"}, "none.gpkg"),
        ({"file": None}, "a grid has no columns"),
        ({"file": 3}, "give a path"),
        ({"file": [[1, 2], [3]]}, "equal rows"),
        ({"file": [[1, 2]]}, "they must have the same shape"),
        ({"file": np.full((8, 8), 0.5)}, "it holds 0.5, and a class is a whole number"),
        ({"file": np.full((8, 8), np.nan)}, "it names no region"),
    ],
)
def test_faults(changed, message):
    assert message in refusal(polygons([box(0, 0, 2, 2)], name=["park"]) | changed)


def test_lines_points_and_several_bands_are_refused():
    for shape in (Point(1, 1), box(0, 0, 1, 1).boundary):
        assert "which have no inside" in refusal(polygons([shape], name=["road"]))
    bands = geotiff("bands.tif", [[[1.0, 1]], [[1, 2]]])
    assert "it has 2 layers" in refusal(bands, shape=[1, 2])
    assert totals({"file": bands, "layer": 2}, shape=[1, 2]) == {"1": 1, "2": 1}


def test_too_many_are_refused_at_once():
    began = time.perf_counter()
    message = refusal(np.arange(90_000).reshape(300, 300), shape=[300, 300])
    assert "90,000 regions (0, 1, 2 and 89997 more) are past the limit of 1,000" in message
    assert time.perf_counter() - began < 5
    assert len(totals(np.arange(1000).reshape(10, 100), shape=[10, 100])) == 1000


def shapefile(names):
    shapes = shapely.to_wkb([box(0, 0, 2, 3), box(2, 0, 4, 3)])
    pyogrio.raw.write("r.shp", shapes, [np.array(names, object)], ["name"], geometry_type="Polygon")


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_run_goes_on_with_its_regions_unless_a_file_beside_them_has_changed():
    keys = {"steps": 7, "output": {"every": 2, "regions": {"file": "r.shp", "variable": "name"}}}
    shapefile(["west", "east"])
    with lattice.Simulation(scenario(**keys), "run") as sim:
        sim.advance(3)
    shapefile(["east", "west"])
    assert "the values of output.regions have changed" in fault(folder="run", resume=True, **keys)
    shapefile(["west", "east"])
    with run(folder="run", resume=True, **keys) as resumed:
        xr.testing.assert_equal(resumed, run(**keys))


def test_an_axis_may_be_called_region_unless_there_are_regions():
    text = "steps = 0\nweb.chain = 2\n[landscape]\nshape = [1, 2]\naxes.region = 1\n"
    assert cli("check", write("plain.toml", text)).exit_code == 0
    checked = cli("check", write("both.toml", text + "[output]\nregions = [[1, 2]]"))
    assert "The name 'region' is taken" in checked.stderr


@pytest.mark.slow
def test_the_files_pass_the_cf_check():
    regions = polygons([box(0, 0, 2, 2), box(1, 1, 5, 5)], name=["Forêt/1", "北"])
    keys = {"web": LAND, "harvests": [{"rate": 0.1}], "output": {"regions": regions}}
    run(folder="run", landscape={"mask": square(np.ones((4, 4)))}, **keys).close()
    assert_pass_the_strict_cf_check("run", "community")

"""Polygons and lines as fields."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer
from scipy import ndimage

from lattice.inputs.maps.shapes import NONE, drawn
from lattice.space.grid import Grid, Placement
from tests.helpers import (
    MAPS,
    fault,
    field_of,
    geojson,
    last_map,
    moved,
    outside,
    placed_grid,
    point,
    run,
    write,
)

LAND = {"grid": MAPS / "land.tif"}


def km(shape):
    """From km east and south of the corner of LAND."""
    return shapely.transform(shape, lambda xy: xy * (1000, -1000) + (500_000, 5_600_000))


def blobs(random):
    """Round 15° E and 50° N: some have holes, and some several parts."""

    def blob():
        centre = shapely.Point(random.normal((15, 50), 0.25))
        return centre.buffer(random.uniform(0.05, 0.3), 2) - centre.buffer(
            random.uniform(-0.1, 0.04)
        )

    return [shapely.union_all([blob() for _ in range(3)]) for _ in range(5)]


@pytest.mark.parametrize(("theirs", "suffix"), [(4326, "geojson"), (3035, "gpkg"), (32632, "shp")])
@pytest.mark.parametrize(("ours", "cell"), [(32633, 1500), (4326, 0.02), (3413, 1500)])
def test_polygons_are_drawn_as_gdal_rasterize_does(theirs, suffix, ours, cell):
    shapes = blobs(np.random.default_rng(ours + theirs))
    assert shapely.get_num_geometries(shapes).max() > 1
    assert shapely.get_num_interior_rings(shapely.get_parts(shapes)).any()
    geojson("given.json", shapes, depth=[1.5, 2, 3, 4, 5])
    outside(
        "ogr2ogr", "-t_srs", f"EPSG:{theirs}", "-nlt", "multipolygon", f"a.{suffix}", "given.json"
    )
    landscape = placed_grid(ours, (50, 60), (15, 50), cell)
    cells, _ = field_of({"file": f"a.{suffix}", "variable": "depth", "other": 1}, **landscape)
    outside("gdal_rasterize", "-q", "-a", "depth", f"a.{suffix}", "grid.tif")
    with rasterio.open("grid.tif") as expected:
        np.testing.assert_array_equal(cells, expected.read(1))
    assert len(np.unique(cells)) > 4


def test_a_shapefile_zipped_or_not():
    with zipfile.ZipFile("a.zip", "w") as archive:
        for file in MAPS.glob("reserve.*"):
            archive.write(file, f"my folder/{file.name}")
            archive.writestr(f"__MACOSX/._{file.name}", "x")
    expected = np.pad(np.ones((3, 3)), (0, 3))
    for file in (MAPS / "reserve.shp", "a.zip"):
        np.testing.assert_array_equal(field_of(file, **LAND)[0], expected)
    cells, _ = field_of({"file": "a.zip", "inside": 5, "other": "nodata"}, **LAND)
    assert (cells.sum(), cells.count()) == (45, 9)
    cut, _ = field_of(1, grid="a.zip", shape=[2, 3])
    assert (cut.x.values.tolist(), cut.y[0]) == ([500_500, 501_500, 502_500], 5_599_250)
    Path("b.shp").write_bytes((MAPS / "reserve.shp").read_bytes())
    assert "its .shx file is missing" in fault(landscape=LAND | {"mask": "b.shp"})


@pytest.mark.parametrize("folder", ["!data", "a;b"])
@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "fgb", "zip"])
def test_signs_in_a_path_are_letters_like_any_other(folder, suffix):
    name = "a.shp.zip" if suffix == "zip" else f"a.{suffix}"
    outside("ogr2ogr", name, geojson("given.json", [km(shapely.box(0, 0, 3, 3))], 32633))
    Path(folder).mkdir()
    for file in list(Path().glob("a.*")):
        file.rename(Path(folder, f"{folder}{file.suffix}"))
    cells, notes = field_of(f"{folder}/{folder}.{suffix}", **LAND)
    np.testing.assert_array_equal(cells, np.pad(np.ones((3, 3)), (0, 3)))
    assert "taken for both" not in notes


def test_layers_attributes_and_classes():
    boxes = [km(shapely.box(0, 0, 2, 6)), km(shapely.box(2, 0, 3, 6)), None]
    geojson("a.json", boxes, 32633, cover=["wood", "bog", "x"], code=[3, 7, 0])
    for layer, options in (("land", []), ("sea", ["-update", "-where", "code=7"])):
        outside("ogr2ogr", *options, "-nln", layer, "a.gpkg", "a.json")

    def row(**keys):
        return (
            field_of({"file": "a.gpkg", "layer": "land"} | keys, **LAND)[0].values[0, 1:4].tolist()
        )

    assert row(layer="sea") == row(layer=2) == row(select={"cover": "bog"}) == [0, 1, 0]
    assert row(select={"code": [3, 7]}, scale=2) == [2, 2, 0]
    assert row(variable="cover", classes={"wood": 9}, other=1) == [9, 1, 1]
    assert row(variable="code", classes={3: 9, 7: 8}) == [9, 8, 0]
    field = {"file": "a.gpkg", "layer": 1, "variable": "cover", "classes": {"Wood": 9}, "other": 1}
    assert "no shape is of the class 'Wood'. Did you mean 'wood'?" in field_of(field, **LAND)[1]
    for keys, message in [
        ({"layer": None}, "has 2 layers. Set `layer` to one: land, sea"),
        ({"variable": "cover"}, "holds 'wood', which is no number"),
        ({"variable": "cod"}, "Did you mean 'code'?"),
        ({"select": {"cover": "Bogs"}}, "nothing in it has cover = 'Bogs'. Did you mean 'bog'?"),
        ({"inside": 0}, "`inside` and `other` are both 0"),
        ({"resample": "sum"}, "`resample` means nothing for shapes"),
    ]:
        assert message in fault(landscape=LAND | {"mask": {"file": "a.gpkg", "layer": 1} | keys})


def test_a_corner_that_is_no_number_is_refused():
    write(
        "a.json", '{"type": "LineString", "coordinates": [[15, 50.5], [NaN, 50.6], [15.1, 50.6]]}'
    )
    assert "a corner that is no number" in fault(landscape=LAND | {"mask": "a.json"})


def test_shapes_off_the_map_or_too_small_are_reported():
    far, speck = shapely.box(2, 3, 4, 5), shapely.box(15.001, 50.549, 15.002, 50.55)
    message = fault(landscape=LAND | {"mask": geojson("a.json", [far])})
    assert "a.json: no shape lies on the landscape. They have x from 2 to 4" in message
    _, notes = field_of(geojson("a.json", [far, speck, shapely.box(15.05, 50, 16, 51)]), **LAND)
    assert "left out 1 of 3 shapes as off the landscape" in notes
    assert "left out 1 polygon in which no cell has its centre" in notes
    in_metres = geojson("b.json", [km(shapely.box(0, 0, 2, 2))])
    assert "no longitudes and latitudes. Name its `crs`" in fault(
        landscape=LAND | {"mask": in_metres}
    )
    assert field_of({"file": in_metres, "crs": "EPSG:32633"}, **LAND)[0].sum() == 4


@pytest.mark.parametrize(("crs", "cell"), [(32660, 20_000), (4326, 0.25), (3832, 20_000)])
def test_half_the_earth_is_drawn_across_the_date_line(crs, cell):
    file = geojson("a.json", [shapely.box(-180, -90, 180, 50) - shapely.box(-179, 49, 179, 51)])
    cells, _ = field_of(file, **placed_grid(crs, (30, 30), (179.9, 49.5), cell))
    east, north = Transformer.from_crs(crs, 4326, always_xy=True).transform(
        *np.meshgrid(cells.x, cells.y)
    )
    expected = north < np.where(np.abs((east + 180) % 360 - 180) > 179, 50, 49)
    assert (cells.values != expected).sum() <= 2  # only corners are projected


def test_polygons_hold_patches():
    sites = write("sites.csv", "site,lon,lat\nin,15.01,50.54\nout,15.06,50.54\n")
    assert field_of(MAPS / "reserve.shp", sites=sites)[0].values.tolist() == [1, 0]
    line = geojson("a.json", [shapely.LineString([(15, 50), (16, 51)])])
    assert "lines mark the cells of a grid" in fault(landscape={"sites": sites, "capacity": line})


ON_BORDERS = st.integers(0, 20).map(lambda halves: halves / 2)


@given(
    st.lists(st.tuples(*[ON_BORDERS | st.floats(0, 10)] * 2), min_size=2, max_size=4, unique=True)
)
def test_a_line_marks_what_it_touches_with_no_diagonal_gap(corners):
    line = shapely.LineString(np.clip(corners, 0.5, 9.5))
    grid = Grid((10, 10), Placement(0, 10, 1, 1))
    marked = drawn(np.array([line]), None, grid).top != NONE
    x, y = np.meshgrid(grid.x, grid.y)
    away = shapely.distance(line, shapely.box(x - 0.499, y - 0.499, x + 0.499, y + 0.499))
    assert marked[away == 0].all()
    assert not marked[away > 0.02].any()
    assert ndimage.label(marked)[1] == 1


@pytest.mark.parametrize("form", ["walk", "cell"])
@pytest.mark.parametrize("width", [0, 0.05])
def test_nobody_crosses_a_diagonal_line_or_a_thin_polygon(form, width):
    line = km(shapely.LineString([(0, 0), (6, 6)]))
    fence = geojson("a.json", [line.buffer(width * 1000) if width else line], 32633)
    keys = {"traits": {"walk_distance": 5}} if form == "walk" else {"migration": {"diffusion": 0.5}}
    landscape = LAND | {"neighbours": 8, "connectivity": {"file": fence, "inside": 0, "other": 1}}
    cells = last_map(moved(point((6, 6), at=(0, 5)), landscape, steps=20, **keys))
    assert not np.tril(cells).any()
    assert cells[0, 2] > 0.01 < cells[3, 5]


def test_a_barrier_the_wrong_way_round_is_remarked_on():
    fence = geojson("a.json", [km(shapely.LineString([(0, 2.5), (6, 2.5)]))], 32633)
    notes = run(landscape=LAND | {"connectivity": fence}).attrs["notes"]
    assert "For a barrier, set inside = 0 and other = 1" in notes


@pytest.mark.parametrize(("east", "closed"), [(2.9, True), (3.5, True), (4.1, False), (2.8, False)])
def test_a_gap_in_a_road_that_leaves_no_cell_free_is_remarked_on(east, closed):
    """The last road is in two parts that meet."""
    parts = [[(-2, 2.5), (2.8, 2.5)], [(east, 2.5), (9, 2.5)]]
    road = {"file": geojson("a.json", [km(shapely.MultiLineString(parts))], 32633)}
    result = run(landscape=LAND | {"connectivity": road | {"inside": 0, "other": 1}})
    assert ("closed 1 gap in its lines" in result.attrs["notes"]) == closed
    assert result.connectivity[2].any() == (east > 4)


def test_a_last_line_across_a_road_is_a_bridge():
    lines = [[(0, 2.5), (6, 2.5)], [(3.5, 1.5), (3.5, 3.5)]]
    file = geojson("a.json", [km(shapely.LineString(own)) for own in lines], 32633, kind="rb")
    road = {"file": file, "variable": "kind", "classes": {"r": 1, "b": 0}}
    result = run(
        landscape=LAND, disturbances=[{"step": 1, "where": road, "multiply": {"connectivity": 0}}]
    )
    assert np.argwhere(result.disturbance_1.values > 0).tolist() == [
        [2, x] for x in (0, 1, 2, 4, 5)
    ]

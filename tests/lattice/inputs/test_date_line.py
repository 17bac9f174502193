"""Shapes and rasters that cross 180° or go round a pole."""

from itertools import product

import numpy as np
import pytest
import shapely
import xarray as xr
from pyproj import CRS, Transformer
from rasterio.transform import Affine

from tests.helpers import field_of, geojson, geotiff, last_map, moved, placed_grid, run, write

ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=30 +o_lon_p=0 +lon_0=10 +datum=WGS84"
FIJI = shapely.Polygon([(177, -17), (-178, -17), (-178, -13), (177, -13)])
FIJI_RUNNING_ON = shapely.box(177, -17, 182, -13)
FIJI_SPLIT = shapely.box(177, -17, 180, -13) | shapely.box(-180, -17, -178, -13)


def degrees(west, east, south, north, cell=1.0):
    lon, lat = np.arange(west + cell / 2, east, cell), np.arange(north - cell / 2, south, -cell)
    return {"grid": xr.DataArray(np.ones((len(lat), len(lon))), {"lat": lat, "lon": lon})}


GRIDS = {
    "the world": lambda: degrees(-180, 180, -90, 90),
    "the Pacific": lambda: degrees(100, 300, -90, 90),
    "near 180°": lambda: degrees(160, 200, -85, -5),
    "Pacific Mercator": lambda: placed_grid(3832, (81, 199), (150, 0), 200e3),
    "Mercator past 180°": lambda: placed_grid(3857, (51, 51), (179, -15), 50e3),
    "Equal Earth": lambda: placed_grid(8857, (81, 171), (0, 0), 200e3),
    "Antarctic": lambda: placed_grid(3031, (61, 61), (0, -90), 100e3),
    "rotated": lambda: placed_grid(ROTATED, (89, 179), (10, 60), 2),
}


def projected(shape, crs):
    to_map = Transformer.from_crs(4326, crs, always_xy=True)
    return shapely.transform(shape, to_map.transform, interleaved=False)


def centres(cells, crs=4326):
    """In a system, as x and y. They are infinite where the grid is off its own map."""
    to_system = Transformer.from_crs(cells.crs.attrs["crs_wkt"], crs, always_xy=True)
    x, y = to_system.transform(*np.meshgrid(cells.x, cells.y))
    back, _ = to_system.transform(x, y, direction="INVERSE")
    is_placed = np.isclose(back, cells.x, atol=1) | (cells.y.size != 81)
    return np.where(is_placed, x, np.inf), y


def assert_marks(cells, shape, crs, slack):
    """All that is well inside the shape is marked, and nothing that is well outside."""
    x, y = centres(cells, crs)
    laps = (0, 360, -360) if CRS(crs).is_geographic else (0,)

    def within(distance):
        area = shape.buffer(distance, join_style="mitre")
        return np.any([shapely.contains_xy(area, x + lap, y) for lap in laps], axis=0)

    marked = cells.values > 0
    assert marked[within(-slack)].all()
    assert not marked[np.isfinite(x) & ~within(slack)].any()
    return within(-slack).sum()


ROSS_SEA = shapely.Polygon([(170, -70), (-170, -70), (-170, -76), (170, -76)])
CAP = shapely.Point(1e5, 2e5).buffer(1.5e6)
PROJECTED = {
    "Fiji": (projected(FIJI, 3832), 3832),
    "Fiji in UTM": (projected(FIJI, 32760), 32760),
    "the Ross Sea": (projected(ROSS_SEA, 3031), 3031),
    "a cap": (CAP, 3031),
    "a ring round the pole": (CAP - shapely.Point(0, 0).buffer(6e5), 3031),
    "a cap with a hole on 180°": (CAP - shapely.Point(0, -8e5).buffer(3e5), 3031),
    "a sector from the pole": (shapely.Polygon([(0, 0), (9e5, -2e6), (-7e5, -2e6)]), 3031),
    "a box through the pole": (shapely.box(-1e6, -2e6, 1e6, 0), 3031),
}


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("name", PROJECTED)
def test_a_projected_polygon_marks_its_own_ground(name, grid):
    shape, crs = PROJECTED[name]
    geojson("a.json", [shape], crs)
    landscape = GRIDS[grid]()
    is_off = grid in (
        ["Antarctic"] if "Fiji" in name else ["Pacific Mercator", "Mercator past 180°"]
    )
    if is_off:
        with pytest.raises(ValueError, match="no shape lies on the landscape"):
            field_of("a.json", **landscape)
    else:
        assert assert_marks(field_of("a.json", **landscape)[0], shape, crs, slack=10e3) > 0


@pytest.mark.parametrize("grid", [name for name in GRIDS if name != "Antarctic"])
@pytest.mark.parametrize("shape", [FIJI, FIJI_RUNNING_ON, FIJI_SPLIT, shapely.reverse(FIJI)])
def test_a_reserve_across_180_in_any_spelling(shape, grid):
    cells, notes = field_of(geojson("a.json", [shape]), **GRIDS[grid]())
    assert assert_marks(cells, FIJI_RUNNING_ON, 4326, slack=0.02) > 0
    assert ("from 177 to 182, the short way round" in notes) == shape.equals(FIJI)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(("west", "epsg"), [(-180, None), (0, None), (-180, 4230)])
def test_a_box_round_the_world_is_the_whole_world(grid, west, epsg):
    file = geojson("a.json", [shapely.box(west, -90, west + 360, 90)], epsg)
    cells, notes = field_of(file, **GRIDS[grid]())
    assert cells.values[np.isfinite(centres(cells)[0])].all()
    assert "way round" not in notes


@pytest.mark.parametrize("grid", ["the world", "the Pacific", "Antarctic", "rotated"])
@pytest.mark.parametrize("last", [170, 180])
def test_a_ring_of_longitudes_holds_its_pole(grid, last):
    ring = shapely.Polygon([(lon, -70) for lon in range(-180, last + 1, 10)])
    cells, _ = field_of(geojson("a.json", [ring]), **GRIDS[grid]())
    assert assert_marks(cells, shapely.box(-200, -99, 200, -70), 4326, slack=0.05) > 0


@pytest.mark.parametrize(
    ("shape", "is_noted"),
    [
        (shapely.box(-170, -60, 170, 60), True),
        (shapely.box(-179.9, -89.9, 179.9, 89.9), True),
        (shapely.box(-100, -10, 100, 10), True),
        (shapely.box(-179.6, -5, 179.6, 5), True),
        (shapely.box(-175, -23.2, 175, 23.2), True),
        (shapely.box(-180, -23, 180, 23), False),
        (shapely.box(-170, -9, 170, 9).segmentize(100), False),
    ],
)
def test_a_wide_box_stays_as_it_is_drawn(shape, is_noted):
    cells, notes = field_of(geojson("a.json", [shape]), **GRIDS["the world"]())
    np.testing.assert_array_equal(cells, shapely.contains_xy(shape, *centres(cells)))
    assert ("the long way round. For the short way" in notes) == is_noted


def test_a_polygon_that_crosses_itself_the_long_way_goes_the_short_way():
    blob = shapely.Polygon([(120, -9), (230, 5), (240, -5), (250, 20), (110, 30), (130, 10)])
    wrapped = shapely.Polygon([((x + 180) % 360 - 180, y) for x, y in blob.exterior.coords])
    assert blob.is_valid
    assert not wrapped.is_valid
    cells, _ = field_of(geojson("a.json", [wrapped]), **GRIDS["the world"]())
    assert assert_marks(cells, blob, 4326, slack=0.001) > 0


@pytest.mark.parametrize("grid", ["the world", "near 180°"])
@pytest.mark.parametrize("epsg", [4326, 3832])
def test_a_line_across_180(grid, epsg):
    line = projected(shapely.LineString([(177.5, -15.5), (-178.5, -15.5)]), epsg)
    cells, _ = field_of(geojson("a.json", [line], epsg), **GRIDS[grid]())
    assert sorted(cells.x[cells.any("y")].values % 360) == [177.5, 178.5, 179.5, 180.5, 181.5]


def test_a_line_from_rim_to_rim_goes_round_the_world():
    line = shapely.LineString([(-180, 0.5), (180, 0.5)])
    assert field_of(geojson("a.json", [line]), **GRIDS["the world"]())[0].sum() == 360


@pytest.mark.parametrize("grid", ["the world", "near 180°"])
@pytest.mark.parametrize("epsg", [4326, 3832])
def test_regions_ranges_and_points_across_180(grid, epsg):
    file = geojson("a.json", [projected(FIJI, epsg)], epsg, name=["reserve"])
    traits = {"travel_speed": 1, "seasons": [{"range": file}]}
    start = {"points": [[177.5, -15.5, 1], [-178.5, -15.5, 2], [-170.5, -15.5, 4]]}
    output = {"regions": {"file": file, "variable": "name"}}
    result = moved(start, GRIDS[grid](), traits=traits, steps=0, output=output)
    in_range = result.range_a_1 > 0
    assert in_range.sum() == 20
    assert result.abundance.where(in_range).sum() == 3
    assert result.region_area.item() == pytest.approx(
        result.site_area.where(in_range).sum().item(), 1e-4
    )


def test_patches_and_an_extent_across_180():
    sites = write("sites.csv", "site,lon,lat\na,178,-15\nb,-179,-15\nc,170,-15\nd,0,-15\n")
    assert field_of(geojson("a.json", [FIJI]), sites=sites)[0].values.tolist() == [1, 1, 0, 0]
    islands = geojson("b.json", [FIJI, shapely.box(-176, -17, -175, -16)])
    assert field_of(1, grid=islands, shape=[1, 4])[0].x.values.tolist() == [178, 180, 182, 184]


@pytest.mark.parametrize("grid", ["the world", "near 180°"])
@pytest.mark.parametrize(("shape", "epsg"), [(FIJI, 4326), (FIJI_SPLIT, 4326), PROJECTED["Fiji"]])
def test_a_fence_round_a_reserve_has_no_part_along_180(shape, epsg, grid):
    landscape = GRIDS[grid]() | ({"boundary": "globe"} if grid == "the world" else {})
    barriers = [{"file": geojson("a.json", [shape], epsg)}]
    start = {"points": [[177.5, -15.5]]}
    result = moved(start, landscape, traits={"walk_distance": 300}, barriers=barriers)
    reached, _ = field_of(geojson("b.json", [FIJI_SPLIT]), **GRIDS[grid]())
    np.testing.assert_array_equal(last_map(result) > 0, reached)


@pytest.mark.parametrize(
    ("grid", "shape", "epsg"),
    [("Antarctic", shapely.box(-180, -90, 180, -70), 4326), ("near 180°", CAP, 3031)],
)
def test_a_fence_round_a_pole_has_no_spoke(grid, shape, epsg):
    file = geojson("a.json", [shape], epsg)
    start = {"points": [[170, -82]]}
    traits = {"walk_distance": 1500}
    result = moved(start, GRIDS[grid](), traits=traits, barriers=[{"file": file}])
    inside, _ = field_of(file, **GRIDS[grid]())
    np.testing.assert_array_equal(last_map(result) > 0, inside)
    lines = shapely.linestrings(result.corner_x, result.corner_y, indices=result.corner_line)
    well_inside = (
        shapely.Point(0, 0).buffer(2e6) if epsg == 4326 else shapely.box(160, -89, 200, -80)
    )
    assert not shapely.intersects(lines, well_inside).any()


def test_a_barrier_and_its_gap_are_recorded_on_the_grids_side():
    barrier = {"line": [[175, -15], [-175, -15]], "gaps": [[-178.5, -15]], "gap_width": 1}
    result = moved(1, GRIDS["near 180°"](), traits={"walk_distance": 50}, barriers=[barrier])
    assert sorted(result.corner_x.values) == [175, 185]
    assert result.gap_x.values.tolist() == [181.5]
    assert "barriers[1]: took 1 shape whose longitudes jump" in result.notes


RASTERS = {
    "degrees": (4326, Affine(0.5, 0, 170, 0, -0.5, -5)),
    "UTM": (32760, Affine(25e3, 0, 3e5, 0, -25e3, 8.8e6)),
    "polar": (3031, Affine(1e5, 0, -2e6, 0, -1e5, 2e6)),
}


@pytest.mark.parametrize(
    ("raster", "grid"),
    [*product(RASTERS, ["the world", "the Pacific", "near 180°"]), ("degrees", "the south")],
)
def test_rasters_and_land_cover_across_180(raster, grid):
    epsg, corner = RASTERS[raster]
    file = geotiff("a.tif", np.ones((40, 40)), crs=f"EPSG:{epsg}", transform=corner)
    shape = shapely.box(corner.c, corner.f + 40 * corner.e, corner.c + 40 * corner.a, corner.f)
    landscape = GRIDS[grid]() if grid in GRIDS else placed_grid(3031, (61, 61), (0, -90), 400e3)
    slack = {"the south": 3}.get(grid, 1) if epsg == 4326 else 1.2e5
    cover = {"file": file, "classes": {1: {"suitability": 0.5}}}
    for key, value in (("environment", file), ("mask", file), ("cover", cover)):
        result = run(steps=0, model={"rule": "none"}, landscape=landscape | {key: value})
        assert assert_marks(result.capacity, shape, epsg, slack) > 0
    result = moved(file, landscape, steps=0)
    assert assert_marks(result.abundance[0, 0], shape, epsg, slack) > 0


def test_a_regional_map_shows_which_way_a_box_goes():
    tall, low = shapely.box(177, -60, -178, -10), shapely.box(-170, -10, 170, 10)
    assert field_of(geojson("a.json", [tall]), **GRIDS["near 180°"]())[0].sum() == 5 * 50
    assert field_of(geojson("b.json", [low]), **degrees(0, 20, 0, 20))[0].sum() == 20 * 10


def split_at(rim):
    return shapely.MultiPolygon(
        [shapely.box(177, -20, rim, -10), shapely.box(-rim, -20, -179, -10)]
    )


@pytest.mark.parametrize("rim", [180, 179.9999])
def test_a_split_polygon_gives_its_own_extent_and_has_no_fence_within(rim):
    file = geojson("a.json", [split_at(rim)])
    assert field_of(1, grid=file, shape=[1, 4])[0].x.values.tolist() == [177.5, 178.5, 179.5, 180.5]
    start, landscape = {"points": [[177.5, -15.5]]}, GRIDS["near 180°"]()
    result = moved(start, landscape, traits={"walk_distance": 300}, barriers=[{"file": file}])
    assert np.count_nonzero(last_map(result)) == 4 * 10

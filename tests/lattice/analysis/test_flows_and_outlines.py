"""Mean maps, arrows, barriers and ranges, as figures and exports take them from a dataset."""

import numpy as np
import pytest
import shapely
import xarray as xr
from pyproj import CRS, Geod, Transformer
from rasterio.transform import Affine

from lattice.analysis import flows, outlines
from lattice.analysis.sites import Sites
from tests.helpers import geotiff, moved, point, run

RECORD = ["flow", "traffic", "net_migration"]
PLACES = {
    "70 north": ("EPSG:4326", Affine(0.1, 0, 20, 0, -0.1, 71)),
    "polar": ("EPSG:3413", Affine(1e4, 0, 9e5, 0, -1e4, 6e5)),
    "slanted": ("ESRI:54008", Affine(1e4, 0, 6e6, 0, -2e4, 6e6)),
}


def walked(start, landscape=(), every=1, **keys):
    output = {"every": every, "record": RECORD}
    return moved(start, landscape, traits={"walk_distance": 2}, output=output, **keys)


def placed(crs, transform, shape=(20, 20)):
    grid = geotiff("grid.tif", np.ones(shape), crs=crs, transform=transform)
    return walked(1, {"grid": grid}, steps=0)


def bearings(lines, crs):
    """Degrees clockwise from true north."""
    to_degrees = Transformer.from_crs(crs, CRS(crs).geodetic_crs, always_xy=True)
    tails, heads = (to_degrees.transform(*lines[:, end].T) for end in (0, 1))
    return Geod(ellps="WGS84").inv(*tails, *heads)[0]


@pytest.mark.parametrize("place", PLACES)
def test_arrows_keep_their_bearing_and_size_on_the_ground(place):
    result = placed(*PLACES[place])
    arrows = flows.ArrowBlocks(result, most_across=10).arrows(np.full(400, -3), np.full(400, 4))
    assert 20 < len(arrows.sizes) <= 100
    np.testing.assert_allclose(arrows.sizes, 5, rtol=1e-3)
    np.testing.assert_allclose(bearings(arrows.lines(5), PLACES[place][0]), -36.87, atol=0.7)


def test_a_stream_across_the_pole_does_not_cancel():
    result = placed("EPSG:3413", Affine(1e4, 0, -1e5, 0, -1e4, 1e5))
    x, y = (Sites(result).coordinate(axis) for axis in "xy")
    east, north = -y / np.hypot(x, y), -x / np.hypot(x, y)  # of a stream along the map's x
    arrows = flows.ArrowBlocks(result, most_across=1).arrows(east, north)
    assert arrows.sizes == pytest.approx([1], rel=0.01)
    np.testing.assert_allclose(arrows.reaches, [[1.8e5, 0]], atol=100)


def test_an_arrow_lies_on_its_corridor_and_grows_with_the_root_of_the_flow():
    east = np.zeros((8, 8))
    east[0, :4], east[5, 4:] = 16, -4
    blocks = flows.ArrowBlocks(walked(1, {"shape": [8, 8]}, steps=0), most_across=2)
    arrows = blocks.arrows(east.ravel(), np.zeros(64))
    assert arrows.sizes.tolist() == [4, 1]
    expected = [[[0.2, 7.5], [3.8, 7.5]], [[6.9, 2.5], [5.1, 2.5]]]
    np.testing.assert_allclose(arrows.lines(4), expected)


def test_movement_by_cell_has_arrows_along_the_grids_axes():
    crs, transform = PLACES["polar"]
    grid = geotiff("grid.tif", np.ones((3, 4)), crs=crs, transform=transform)
    result = run(landscape={"grid": grid}, output={"record": ["flux_east", "flux_north"]})
    assert flows.vector_names(result) == ("flux_east", "flux_north")
    arrows = flows.ArrowBlocks(result).arrows(np.zeros(12), np.ones(12))
    np.testing.assert_allclose(arrows.reaches, [[0, 9000]] * 12)


@pytest.mark.parametrize(("every", "moves_every"), [(4, 1), (1, 2), (3, 2)])
def test_the_mean_does_not_depend_on_when_records_are_taken(every, moves_every):
    keys = {"steps": 10, "step_length": "1 month", "migration": {"every": moves_every}}
    at_once, in_parts = (
        walked(point((5, 6)), {"shape": [5, 6]}, every=n, **keys) for n in (10, every)
    )
    for name in ("flow_east", "traffic", "net_migration"):
        expected = at_once[name].values[-1].reshape(1, -1)
        if name == "net_migration":
            expected = expected * 12 / 10
        assert expected.any()
        np.testing.assert_allclose(flows.mean_rates(in_parts, name), expected, atol=1e-12)


def test_a_habitat_axis_is_not_taken_for_a_result():
    axes = dict.fromkeys(["traffic", "flow_east", "flow_north", "crossings"], 1)
    result = run(landscape={"shape": [2, 2], "axes": axes})
    assert "traffic" in result
    assert not flows.is_recorded(result, "traffic")
    assert flows.vector_names(result) == ()
    assert outlines.barriers_of(result) == outlines.ranges_of(result) == []


def test_each_barrier_has_its_lines_its_gaps_and_its_amounts():
    start = np.zeros((4, 6))
    start[:, 0] = 1
    fence = {"name": "fence", "line": [[3, -1], [3, 5]], "gaps": [[3, 1.5]], "gap_width": 0.5}
    road = {"line": [[1, -1], [1, 5], [5, 5], [5, -1]], "resistance": 3, "mortality": 0.2}
    result = walked(start, {"shape": [4, 6], "cell_size": 2}, barriers=[fence, road], steps=3)
    fence, road = outlines.barriers_of(result)
    assert (fence.name, road.name) == ("fence", "barrier 2")
    assert [line.tolist() for line in fence.lines] == [[[3, 0], [3, 4]]]
    assert sorted(line[:, 0].tolist() for line in road.lines) == [[1, 1], [5, 5]]
    assert (fence.gaps.tolist(), road.gaps.tolist()) == ([[3, 1.5]], [])
    assert (fence.resistance, road.resistance) == ([np.inf], [3])
    assert flows.amount_unit(result) == "model units × km²"
    left, amounts = 4 * result.abundance.values[-1].sum(), flows.amount_factor(result)
    assert amounts * result.barrier_deaths.values[:, 1].sum() == pytest.approx(16 - left)
    crossed = amounts * result.crossings.values[:, 0].sum()
    assert crossed >= 4 * result.abundance.values[-1, 0, :, 3:].sum() > 0


def test_ranges_are_named_by_their_months_and_may_change():
    ring = np.pad(1 - point((3, 3)), [(0, 1), (0, 2)])
    dates = np.array(["2001-01-01", "2001-02-01", "2001-03-01"], "datetime64[ns]")
    green = [point((4, 5), at=(0, column)) for column in (0, 4, 4)]
    green = xr.DataArray(green, {"time": dates}, ("time", "y", "x"))
    seasons = [{"months": [12, 1, 2, 6], "range": ring}, {"months": [8], "range": green}]
    result = run(
        start="2001-01-01",
        step_length="1 month",
        steps=2,
        landscape={"shape": [4, 5], "cell_size": 1},
        species={
            "hare": {"travel_speed": 5, "seasons": seasons},
            "fox": {"travel_speed": 5, "seasons": [{"range": ring}]},
        },
        output={"every": 1},
    )
    winter, august, all_year = outlines.ranges_of(result)
    labels = ["hare, Jun and Dec to Feb", "hare, Aug", "fox, all year"]
    assert [season.label for season in (winter, august, all_year)] == labels
    assert outlines.ranges_of(result.sel(species=["fox"])) == [all_year]
    with_hole = shapely.box(0, 1, 3, 4) - shapely.box(1, 2, 2, 3)
    assert outlines.range_outline(result, winter).equals(with_hole)
    first, last = shapely.box(0, 3, 1, 4), shapely.box(4, 3, 5, 4)
    assert outlines.range_outline(result, august, 0).equals(first)
    assert outlines.range_outline(result, august, 2).equals(last)
    assert outlines.range_outline(result, august).equals(first | last)

"""Cells on the ground, against geodesics and polygons on the ellipsoid."""

import numpy as np
import pytest
from pyproj import CRS, Geod, Transformer

from lattice.space.earth import over_ground
from lattice.space.grid import Grid, Placement
from lattice.space.ground import cells_of, points_of, turning_of
from tests.helpers import fault, geotiff, run

GEOD = Geod(ellps="WGS84")
ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=39 +lon_0=18 +datum=WGS84"
GRIDS = {
    "degrees": (4326, (150, 200), (-20, 80, 0.25, 0.25)),
    "the whole globe": (4326, (90, 180), (-180, 90, 2, 2)),
    "grads": (4807, (20, 20), (0, 56, 0.2, 0.2)),
    "a rotated pole": (ROTATED, (90, 100), (-25, 20, 0.44, 0.44)),
    "UTM": (32633, (40, 50), (400e3, 7800e3, 30, 30)),
    "UTM far outside its zone": (32633, (300, 300), (-1000e3, 7800e3, 5000, 5000)),
    "feet": (2263, (40, 50), (1e6, 2e5, 1000, 500)),
    "Web Mercator": (3857, (400, 140), (0, 13e6, 2e4, 2e4)),
    "round the pole": (3413, (200, 200), (-25e5, 25e5, 25e3, 25e3)),
    "equal areas": (3035, (160, 160), (2500e3, 5400e3, 25e3, 25e3)),
    "sinusoidal": ("ESRI:54008", (50, 50), (4e6, 6e6, 1e4, 1e4)),
    "south-west axes": (2053, (20, 20), (0, 29e5, 1e3, 1e3)),
}


def placed(name):
    """A grid, and what takes its rows and columns to longitudes and latitudes."""
    crs, shape, frame = GRIDS[name]
    grid = Grid(shape, Placement(*frame), CRS(crs))
    to_degrees = Transformer.from_crs(grid.crs, 4326, always_xy=True).transform
    return grid, lambda row, column: to_degrees(
        frame[0] + np.asarray(column) * frame[2], frame[1] - np.asarray(row) * frame[3]
    )


@pytest.mark.parametrize("name", GRIDS)
def test_lengths_and_areas_are_those_on_the_ground_to_one_percent(name):
    grid, degrees = placed(name)
    cells, random = cells_of(grid), np.random.default_rng(1)
    corners = [(0, 0), (grid.shape[0] - 1, grid.shape[1] - 1)]
    for i, j in [*corners, *random.integers(0, grid.shape, (30, 2))]:
        ring = degrees([i, i, i + 1, i + 1], [j, j + 1, j + 1, j])
        expected = [
            GEOD.line_length(*degrees([i + 0.5] * 2, [j, j + 1])) / 1e3,
            GEOD.line_length(*degrees([i, i + 1], [j + 0.5] * 2)) / 1e3,
            abs(GEOD.polygon_area_perimeter(*ring)[0]) / 1e6,
        ]
        found = [np.broadcast_to(a, grid.shape)[i, j] for a in (*cells[:2], cells.area)]
        np.testing.assert_allclose(found, expected, rtol=0.01)


@pytest.mark.parametrize("name", GRIDS)
def test_distances_are_geodesics_to_one_percent(name):
    grid, degrees = placed(name)
    inside = np.random.default_rng(2).random(grid.shape) < 0.05
    points, radius = points_of(grid, inside)
    lon, lat = degrees(*np.add(np.nonzero(inside), 0.5))
    expected = GEOD.inv(lon[1:], lat[1:], 0 * lon[1:] + lon[0], 0 * lat[1:] + lat[0])[2] / 1e3
    found = over_ground(np.linalg.norm(points[1:] - points[0], axis=1), radius)
    np.testing.assert_allclose(found[expected < 15e3], expected[expected < 15e3], rtol=0.01)


@pytest.mark.parametrize("name", GRIDS)
def test_a_current_along_one_axis_crosses_no_face_of_the_other(name):
    grid, degrees = placed(name)
    turning = np.broadcast_to(turning_of(grid), (2, 2, *grid.shape))[..., 5, 7]
    for axis, ahead in enumerate([(5.501, 7.5), (5.5, 7.501)]):
        bearing = np.radians(GEOD.inv(*degrees(5.5, 7.5), *degrees(*ahead))[0])
        across = turning @ [np.sin(bearing), np.cos(bearing)]
        assert abs(across[1 - axis]) < 1e-3
        assert across[axis] > (0.7 if name == "sinusoidal" else 0.99)


def test_rows_centred_on_the_poles_add_up_to_the_earth():
    grid = Grid((73, 144), Placement(-180, 91.25, 2.5, 2.5), CRS(4326))
    assert cells_of(grid).area.sum() * 144 == pytest.approx(510_065_622, rel=1e-3)


def test_cells_off_a_projection_have_no_size():
    grid = Grid((200, 400), Placement(-18.1e6, 9.05e6, 90.5e3, 90.5e3), CRS("ESRI:54009"))
    area = cells_of(grid).area
    assert np.isnan(area[0, 0])
    assert np.nansum(area) == pytest.approx(510_065_622, rel=0.01)


def test_a_run_records_the_area_of_its_sites_if_it_knows_them():
    assert "site_area" not in run()
    np.testing.assert_array_equal(run(landscape={"shape": [2, 2], "cell_size": 3}).site_area, 9)
    utm = {"capacity": geotiff("k.tif", np.ones((2, 2)))}
    np.testing.assert_allclose(run(landscape=utm).site_area, (0.03 / 0.9996) ** 2, rtol=1e-5)
    message = fault(landscape=utm | {"cell_size": 1})
    assert "gives its distances already" in message
    assert "For coarser cells, give the map as `grid` and set `shape" in message


@pytest.mark.parametrize(
    ("crs", "shape", "frame"),
    [
        (6933, (584, 1388), (-17_367_530, 7_307_375, 25_025, 25_025)),
        (6931, (480, 480), (-6e6, 6e6, 25e3, 25e3)),
        ("ESRI:54008", (390, 780), (-19.5e6, 9.75e6, 5e4, 5e4)),
    ],
)
def test_every_cell_of_an_equal_area_map_has_that_area(crs, shape, frame):
    grid = Grid(shape, Placement(*frame), CRS(crs))
    on_earth = abs(grid.x) < 19.9e6 * np.cos(grid.y[:, None] / 6.37e6 * (crs == "ESRI:54008"))
    areas = np.broadcast_to(cells_of(grid).area, shape)[on_earth]
    np.testing.assert_allclose(areas, frame[2] ** 2 / 1e6, rtol=0.01)

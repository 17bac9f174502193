"""A road of 30 m lets as many cross on cells of 450 m as on its own pixels."""

import networkx as nx
import numpy as np
import pytest
from pyproj import Transformer
from rasterio.transform import Affine

from tests.helpers import geotiff, last_map, moved, run

pytestmark = pytest.mark.slow

CELLS, SIDE = 12, 450  # of the coarse grid, and of its cells in metres
CLASSES = {1: {}, 2: {"resistance": 1000, "narrow": True}}
MIDDLE = (500_000, 7_770_000)  # in UTM zone 33, at 70° N
#: The system of a file, and a pixel's width and height in that.
FILES = {"UTM": (32633, 30, 30), "degrees": (4326, 0.00079, 0.00027), "polar": (3413, 30, 30)}


def beyond(x, y, angle, offset):
    """The metres by which places in UTM lie beyond the road."""
    turn = np.radians(angle)
    return (x - MIDDLE[0]) * np.cos(turn) + (y - MIDDLE[1]) * np.sin(turn) - offset


def road(file, angle, offset, by_sides):
    """A map and its pixels' places. The road's touch `by_sides`, or else also by corners alone."""
    crs, width, height = FILES[file]
    to_file = Transformer.from_crs(32633, crs, always_xy=True)
    x, y = to_file.transform(*MIDDLE)
    steps = np.arange(-150, 150) + 0.5
    centres = np.meshgrid(x + steps * width, y - steps * height)
    in_utm = to_file.transform(*centres, direction="INVERSE")
    away = beyond(*in_utm, angle, offset)
    slopes = np.abs(np.gradient(away))
    thickness = slopes.sum(axis=0) if by_sides else slopes.max(axis=0)
    kinds = (1 + (np.abs(away) < thickness / 2)).astype("uint8")
    corner = Affine(width, 0, x - 150 * width, 0, -height, y + 150 * height)
    return geotiff("road.tif", kinds, crs=crs, transform=corner), *in_utm


def coarse_grid():
    half = CELLS * SIDE / 2
    corner = Affine(SIDE, 0, MIDDLE[0] - half, 0, -SIDE, MIDDLE[1] + half)
    steps = (np.arange(CELLS) + 0.5) * SIDE - half
    centres = np.meshgrid(MIDDLE[0] + steps, MIDDLE[1] - steps)
    return geotiff("grid.tif", np.ones((CELLS, CELLS)), transform=corner), *centres


def crossed(grid, x, y, angle, offset):
    """The share that gets from the coarse cells on one side to those on the other in ten years.

    The `grid` has its centres at `x` and `y` in UTM, and counts as far as the coarse cells reach.
    """
    east, north = (
        (places - middle) // SIDE + 0.5 for places, middle in zip((x, y), MIDDLE, strict=True)
    )
    inside = np.maximum(abs(east), abs(north)) < CELLS / 2
    away = beyond(MIDDLE[0] + east * SIDE, MIDDLE[1] + north * SIDE, angle, offset)
    start = 1.0 * (inside & (away < -SIDE))
    result = moved(
        start,
        {"grid": grid, "mask": inside, "cover": {"file": "road.tif", "classes": CLASSES}},
        traits={"walk_distance": 1},
        migration={"substeps": 700},
        steps=10,
    )
    return last_map(result)[away > SIDE].sum() / start.sum()


@pytest.mark.parametrize(
    ("file", "angle", "offset", "by_sides"),
    [
        ("UTM", 0, 15, False),  # beside the cells' edges
        ("UTM", 0, 225, False),  # through their centres
        ("UTM", 90, 195, False),
        ("UTM", 5, 100, False),
        ("UTM", 18.435, 10, True),  # each fifteenth row of pixels is alike
        ("UTM", 18.435, 225, True),
        ("UTM", 26.565, 100, False),
        ("UTM", 45, 1, False),  # through the centres, and touching at corners
        ("UTM", 45, 5, True),
        ("degrees", 0, 225, False),
        ("degrees", 23, 100, False),
        ("degrees", 45, 0, True),
        ("polar", 0, 225, False),
        ("polar", 15, 0, False),
        ("polar", 70, 100, True),
    ],
)
def test_as_many_cross_on_coarse_cells_as_on_fine(file, angle, offset, by_sides):
    fine = crossed(*road(file, angle, offset, by_sides), angle, offset)
    coarse = crossed(*coarse_grid(), angle, offset)
    assert 0.005 < fine < 0.05  # so that the road is what holds them back
    assert coarse == pytest.approx(fine, rel=0.15)


@pytest.mark.parametrize("whole", [False, True])
def test_a_closed_river_holds_back_walkers_and_travellers_of_one_species_in_any_zone(whole):
    kinds = np.ones((15, 30))
    kinds[:, 12] = 2  # through the centres of the third column
    river = {"narrow": True, "resistance": np.inf, "species": {"b": {"resistance": 1}}}
    west, east = np.zeros((2, 3, 6))
    west[:, 0], east[:, -1] = 1000, 1
    walker = {"initial": west, "walk_distance": 1}
    traveller = walker | {"travel_speed": 1, "seasons": [{"range": east}]}
    result = run(
        step_length="1 year",
        model={"rule": "none", "whole": whole},
        web=nx.empty_graph("abc", nx.DiGraph),
        species={"a": walker, "b": walker, "c": traveller},
        zones=[{"where": [[1] * 6, [0] * 6, [0] * 6], "model": {"whole": True}}],
        landscape={"cell_size": 0.15, "cover": {"file": kinds, "classes": {1: {}, 2: river}}},
    )
    by_column = result.abundance[-1].sum("y").values
    np.testing.assert_allclose(by_column.sum(axis=1), 3000)
    np.testing.assert_array_equal(by_column > 0, [[1, 1, 1, 0, 0, 0], [1] * 6, [1, 1, 1, 0, 0, 0]])

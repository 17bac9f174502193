"""Roads and rivers on the faces between cells."""

import numpy as np
import pytest
from pyproj import Transformer
from rasterio.transform import Affine
from scipy.ndimage import gaussian_filter, label

from lattice.inputs.cover import footprints, lines, pixels
from lattice.world.building import build_world
from tests.helpers import geotiff, scenario
from tests.plain import cover as plain

ROAD = {1: {}, 2: {"resistance": 1001, "narrow": True}}  # 30 km more for each pixel of 30 m


def world_of(file, classes=ROAD, **landscape):
    keys = scenario(step_length="1 year", migration={"walk_distance": 1})
    keys["landscape"] = landscape | {"cover": {"file": file, "classes": classes}}
    return build_world(keys, review=False)


def faces(kinds, size, classes=ROAD, **landscape):
    shape = np.floor_divide(kinds.shape, size).tolist()
    return np.array(
        world_of(kinds, classes, shape=shape, cell_size=0.03 * size, **landscape).narrow[0]
    )


@pytest.mark.parametrize("size", [1, 2, 5, 8])
def test_faces_equal_the_plain_statement(size, monkeypatch):
    monkeypatch.setattr(pixels, "_BLOCK", (16, 23))
    monkeypatch.setattr(footprints, "_CELLS_A_SIDE", 5)
    monkeypatch.setattr(lines, "_COUNTS_AT_ONCE", 100)
    random = np.random.default_rng(size)
    kinds = random.choice(6, (7 * size, 9 * size), p=[0.5, 0.3, 0.08, 0.06, 0.02, 0.04])
    kinds[: size + 1, : size + 1] = 2
    classes = {0: {}, 1: {"resistance": 50}}
    classes |= {k: {"resistance": r, "narrow": True} for k, r in {2: 3, 3: 900, 4: np.inf}.items()}
    excess = np.array([0, 0, 2, 899, np.inf, np.nan])[kinds]
    found = faces(np.where(kinds == 5, np.nan, kinds), size, classes)
    np.testing.assert_allclose(found, plain.added_distances(excess, size, 0.03), atol=1e-9)


@pytest.mark.parametrize("size", [4, 5])
def test_a_road_cuts_one_line_of_faces_wherever_it_lies(size):
    """Also through the centres, which for an even size lie on the corners of pixels."""
    for column in range(size, 2 * size):
        kinds = np.ones((3 * size, 3 * size))
        kinds[:, column] = 2
        for along, across in (faces(kinds, size), faces(kinds.T, size)[::-1].swapaxes(1, 2)):
            assert not along.any()
            np.testing.assert_allclose(np.sort(across), [[0, 0, 30]] * 3, atol=1e-9)
            assert (across == across[0]).all()


def test_a_bridge_opens_its_share_of_a_face_wherever_it_lies():
    closed = {1: {}, 2: {"resistance": np.inf, "narrow": True}}
    for row in range(15):
        kinds = np.ones((15, 30))
        kinds[:, 12], kinds[row, 12] = 2, 1
        assert 0.45 / (0.45 + faces(kinds, 15, closed)[1, 0, 0]) == pytest.approx(1 / 15)


def test_cells_that_are_finer_than_the_pixels_meet_the_same_road():
    file = geotiff("c.tif", np.uint8([[1, 2, 1]]))
    along, across = world_of(file, shape=[3, 9]).narrow[0]
    assert not along.any()
    np.testing.assert_allclose(across.sum(axis=1), 30 / 0.9996, rtol=1e-4)  # UTM's scale


@pytest.mark.parametrize("column", [0, 1, 13, 14])
@pytest.mark.parametrize(
    ("boundary", "joined"), [("closed", [0, 0]), ("globe", [0, 1]), ("torus", [1, 1])]
)
def test_the_last_face_leads_round_only_where_the_map_wraps(boundary, joined, column):
    kinds = np.ones((15, 15))
    kinds[:, column] = kinds[column] = 2
    expected = np.zeros((2, 3, 3))
    expected[0, -1], expected[1, :, -1] = np.multiply(joined, 30)
    np.testing.assert_allclose(faces(kinds, 5, boundary=boundary), expected, atol=1e-9)


@pytest.mark.parametrize("cell", [30, 100, 450])
def test_a_closed_ring_whose_pixels_touch_at_corners_has_no_hole_on_a_turned_grid(cell):
    y, x = np.abs(np.mgrid[-150:151, -150:151])
    kinds = (1 + (x + y == 60)).astype("uint8")
    polar = Affine(30, 0, 1_893_000 - 4515, 0, -30, -1_093_000 + 4515)  # 60° from UTM's north
    file = geotiff("c.tif", kinds, crs=3413, transform=polar)
    east, north = Transformer.from_crs(3413, 32633).transform(1_893_000, -1_093_000)
    count = 5400 // cell
    corner = Affine(cell, 0, east - 2700, 0, -cell, north + 2700)
    grid = geotiff("g.tif", np.ones((count, count)), transform=corner)
    closed = {1: {}, 2: {"resistance": np.inf, "narrow": True}}
    world = world_of(file, closed, grid=grid)
    assert ("under 2 pixels wide" in str(world.notes)) == (cell == 30)
    down, across = world.narrow[0]
    ways = np.zeros((2 * count, 2 * count), bool)
    ways[::2, ::2], ways[1::2, ::2], ways[::2, 1::2] = True, down < np.inf, across < np.inf
    parts = label(ways)[0][::2, ::2]
    inner = np.count_nonzero(parts == parts[count // 2, count // 2]) * cell**2
    assert inner == pytest.approx(2 * (60 * 30) ** 2, rel=0.15)


def test_species_that_meet_the_same_have_the_same_faces():
    road = ROAD[2] | {"species": {"fox": {"resistance": 11}, "moss": {"narrow": False}}}
    classes = {1: {"species": {"hare": {"resistance": 2}}}, 2: road}
    kinds = np.array([[1, 1, 2, 1, 1, 1]] * 3)
    world = world_of(kinds, classes, shape=[1, 2], cell_size=0.09)
    met = dict(zip(world.web, world.narrow, strict=True))
    assert met["grass"] is met["hare"]
    assert met["moss"] is None
    assert (met["hare"][1][0, 0], met["fox"][1][0, 0]) == pytest.approx((30, 0.3))


def has_note_of_lines(kinds, classes, size=15):
    shape = np.floor_divide(kinds.shape, size).tolist()
    notes = world_of(kinds, classes, shape=shape, cell_size=0.03 * size).notes
    return any("vanish in its mean: 2. Mark them `narrow`" in note for note in notes)


@pytest.mark.parametrize(
    ("classes", "is_noted"),
    [
        ({1: {}, 2: {"resistance": 200}}, True),
        ({1: {}, 2: {"resistance": np.inf}}, True),
        ({1: {}, 2: {"species": {"fox": {"resistance": 200}}}}, True),
        (ROAD, False),
        ({1: {}, 2: {"resistance": 5}}, False),
        ({1: {"resistance": 100}, 2: {"resistance": 200}}, False),
    ],
)
def test_a_road_that_is_not_narrow_gets_a_note(classes, is_noted):
    assert has_note_of_lines(1 + np.eye(150, 120, 7), classes) == is_noted


@pytest.mark.parametrize("size", [3, 15, 50])
def test_houses_ponds_and_lakes_get_no_note(size):
    random = np.random.default_rng(size)
    for blur in (0, 2, 10):
        heights = gaussian_filter(random.normal(size=(300, 300)), blur)
        for share in (0.01, 0.1, 0.25, 0.45):
            kinds = 1 + (heights < np.quantile(heights, share))
            assert not has_note_of_lines(kinds, {1: {}, 2: {"resistance": np.inf}}, size)

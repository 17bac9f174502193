"""What resampling must keep: the sum of a count, the mean of a density, and a barrier."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer
from rasterio.transform import Affine
from scipy import ndimage

from lattice.inputs.maps.barriers import closed_cells
from lattice.space.grid import Grid, Placement
from tests.helpers import MAPS, geotiff, last_map, moved, placed_grid, run

LAND = {"grid": MAPS / "land.tif"}  # 6 × 6 km, from 15° E and 50.55° N
#: The systems and the transforms of rasters that lie within it.
FRAMES = {
    "finer": ("EPSG:32633", Affine(70, 0, 500_530, 0, -70, 5_599_480), 60),
    "coarser": ("EPSG:32633", Affine(2500, 0, 500_530, 0, -2500, 5_599_480), 2),
    "finer degrees": ("EPSG:4326", Affine(0.001, 0, 15.01, 0, -0.0006, 50.545), 60),
    "coarser degrees": ("EPSG:4326", Affine(0.03, 0, 15.01, 0, -0.02, 50.545), 2),
    "turned": ("EPSG:3413", None, 30),
}


def raster(frame, values, **profile):
    crs, transform, side = FRAMES[frame]
    if frame == "turned":
        x, y = Transformer.from_crs(32633, crs, always_xy=True).transform(503_000, 5_597_000)
        transform = Affine(100, 0, x - 1500, 0, -100, y + 1500)
    return geotiff("a.tif", values((side, side)), crs=crs, transform=transform, **profile)


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("frame", FRAMES)
def test_counts_keep_their_sum(frame, whole):
    counts = np.random.default_rng(1).poisson(3, (60, 60)).astype("f4")
    file = raster(frame, lambda shape: counts[: shape[0], : shape[1]])
    model = {"scheme": "binomial" if whole else "mean-field"}
    result = run(steps=0, landscape=LAND, model=model, initial={"abundance": file})
    side = FRAMES[frame][2]
    np.testing.assert_allclose(result.total[0], counts[:side, :side].sum(), 1e-12)
    assert (result.abundance % 1 == 0).all() == whole


def test_a_release_arrives_whole():
    event = {"step": 1, "species": "hare", "add": MAPS / "release.tif"}
    result = run(landscape=LAND, disturbances=[event], species={"fox": {"initial": event["add"]}})
    assert (result.disturbed[-1].sel(species="hare"), result.total[0].sel(species="fox")) == (
        60,
        60,
    )
    sea = np.ones((6, 6)) * (result.abundance[0].sel(species="fox").values == 0)
    notes = run(landscape=LAND | {"mask": sea}, disturbances=[event]).attrs["notes"]
    assert "of " + str(event["add"]) + ", 60 out of 60 lie in cells that are no sites" in notes


def test_a_count_for_the_whole_earth_is_spread_evenly_over_another_projection():
    frame = Affine(5, 0, 0, 0, -5, 90)
    band = np.diff(-np.sin(np.radians(np.arange(90, -91, -5))))[:, None] * np.ones(72)
    file = geotiff("a.tif", band * 1000, crs="EPSG:4326", transform=frame)
    frame = Affine(17_367_530.445 / 20, 0, -17_367_530.445, 0, -734_223, 7_342_230.1)
    grid = geotiff("g.tif", np.ones((20, 40)), crs="EPSG:6933", transform=frame)
    keys = {"model": {"scheme": "mean-field"}, "initial": {"abundance": file}}
    cells = run(steps=0, landscape={"grid": grid}, **keys).abundance.values[0, 0]
    assert cells.sum() == pytest.approx(144_000, rel=1e-12)
    np.testing.assert_allclose(cells[2:-2], 180, 0.03)


@pytest.mark.parametrize("frame", FRAMES)
def test_densities_keep_their_mean_over_an_area(frame):
    def patchy(shape):
        return np.where(np.random.default_rng(2).random(shape) < 0.3, 50.0, -1)

    file = raster(frame, patchy, nodata=-1)
    own, ours = (moved(file, {"grid": grid}, steps=0) for grid in (file, LAND["grid"]))
    tonnes = [(result.abundance * result.site_area).sum().item() for result in (own, ours)]
    assert tonnes[1] == pytest.approx(tonnes[0], rel=0.005)
    assert tonnes[0] > 0


def test_an_even_density_stays_even():
    file = geotiff(
        "a.tif", np.full((9, 9), 7.0), crs="EPSG:4326", transform=Affine(0.1, 0, 14.5, 0, -0.1, 51)
    )
    np.testing.assert_allclose(last_map(moved(file, LAND, steps=0)), 7, 1e-12)
    capacity = {"file": file, "per_km2": True}
    np.testing.assert_allclose(run(landscape=LAND | {"capacity": capacity}).capacity, 7, 1e-3)


def connectivity(cells, **keys):
    file = geotiff("c.tif", cells, transform=Affine(100, 0, 500_000, 0, -100, 5_600_000))
    result = run(steps=0, landscape=LAND | {"connectivity": {"file": file} | keys})
    return result.connectivity.values, result.attrs["notes"]


def test_a_road_stays_closed_but_for_its_bridge_and_a_house_closes_nothing():
    cells = np.ones((60, 60))
    cells[:, 33] = cells[5:8, 5:8] = 0
    cells[44, 33] = 1
    found, _ = connectivity(cells)
    assert np.argwhere(found == 0).tolist() == [[row, 3] for row in (0, 1, 2, 3, 5)]
    np.testing.assert_array_equal(connectivity(1 - cells, scale=-1, offset=1)[0], found)
    np.testing.assert_array_equal(connectivity(np.where(cells, 1, np.nan))[0] == 0, found == 0)
    found, notes = connectivity(cells, resample="average")
    assert found.min() > 0
    assert "A narrow barrier may have opened" in notes


def test_a_thin_road_that_is_not_closed_gets_a_note_and_a_lake_or_a_house_none():
    y, x = np.mgrid[:60, :60]
    cells = np.where(np.hypot(y - 30, x - 30) < 18, 0.001, 1)
    cells[3:5, 3:5], cells[:, 57] = 0.001, 0
    assert "thinner than a cell" not in connectivity(cells)[1]
    for road in (x == 33, x == y):
        for keys in ({}, {"resample": "average"}, {"resample": "min"}):
            assert "thinner than a cell" in connectivity(np.where(road, 0.001, 1), **keys)[1]


@pytest.mark.parametrize("crs", [32633, 4326, 3413])
@pytest.mark.parametrize("cell", [40, 130, 900])
def test_nobody_crosses_a_resampled_road(crs, cell):
    road = geotiff("c.tif", 1 - np.eye(200), transform=Affine(100, 0, 490_000, 0, -100, 5_610_000))
    side = cell / 90_000 if crs == 4326 else cell
    landscape = placed_grid(crs, (12, 12), (15, 50.552), side) | {
        "connectivity": road,
        "neighbours": 8,
    }
    found = run(steps=0, landscape=landscape).connectivity.values
    parts, count = ndimage.label(found > 0, np.ones((3, 3)))
    assert count >= 2
    assert np.sort(np.bincount(parts.ravel())[1:])[-2] > 20


def test_only_what_lies_under_the_landscape_is_searched_for_barriers():
    frame = Affine(1e6, 0, -1.5e6, 0, -1e6, 7.6e6)  # cut to the landscape's cells, it would not fit
    coarse = geotiff("c.tif", np.tri(5), transform=frame)
    assert (
        run(landscape=LAND | {"shape": [600, 600], "connectivity": coarse}, steps=0).connectivity
        > 0
    ).all()


@settings(max_examples=40)
@given(st.integers(0, 999), st.floats(0.05, 0.6), st.sampled_from([3, 4, 7]))
def test_coarse_cells_join_nothing_that_fine_ones_part(seed, closed, ratio):
    random = np.random.default_rng(seed)
    free = random.random((6 * ratio, 7 * ratio)) > closed
    fine, coarse = (Grid((6 * n, 7 * n), Placement(0, 0, 9 / n, 9 / n)) for n in (ratio, 1))
    left = ~closed_cells(1.0 * free, fine, coarse, 8)
    regions, _ = ndimage.label(free)
    for i, j in np.argwhere(left):
        own = set(regions[i * ratio : (i + 1) * ratio, j * ratio : (j + 1) * ratio].flat) - {0}
        near = np.argwhere(left)[np.abs(np.argwhere(left) - (i, j)).max(axis=1) == 1]
        for m, n in near:
            assert own & set(regions[m * ratio : (m + 1) * ratio, n * ratio : (n + 1) * ratio].flat)
    assert left.mean() > 0.9 or closed > 0.12

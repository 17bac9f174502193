import numpy as np
import pytest
import rasterio
import xarray as xr
from pyproj import Transformer
from rasterio.transform import Affine

import lattice
from tests.helpers import fault, geotiff, outside, run, scenario

ONES = np.ones((3, 4))


def environment(field, **landscape):
    landscape = {"capacity": geotiff("k.tif", ONES)} | landscape
    return run(steps=0, landscape=landscape | {"environment": field}).environment


def globe(west):
    """Each cell of a degree holds the sine of its longitude, plus its latitude."""
    lon, lat = np.arange(360) + west + 0.5, np.arange(180) - 89.5
    return xr.DataArray(np.sin(np.radians(lon)) + lat[:, None], {"lat": lat, "lon": lon}, name="t")


@pytest.mark.parametrize("method", ["nearest", "bilinear", "average"])
def test_a_finer_raster_is_resampled_as_gdalwarp_does(method):
    cells = np.random.default_rng(1).random((30, 40))
    fine = geotiff("fine.tif", cells, transform=Affine(7, 0, 499_950, 0, -7, 4_600_050))
    bounds = (500_000, 4_599_910, 500_120, 4_600_000)
    outside(
        "gdalwarp",
        "-q",
        "-r",
        method.removesuffix("est"),
        "-te",
        *bounds,
        "-ts",
        4,
        3,
        fine,
        "w.tif",
    )
    with rasterio.open("w.tif") as theirs:
        np.testing.assert_allclose(
            environment({"file": fine, "resample": method}), theirs.read(1), 0, 1e-9
        )


@pytest.mark.parametrize("west", [0, -180])
@pytest.mark.parametrize(
    ("crs", "corner"),
    [("EPSG:32610", (3e5, 5e6)), ("EPSG:32630", (6e5, 5e6)), ("EPSG:32660", (6e5, 5e6))],
)
def test_a_global_file_lands_in_its_place_also_across_either_seam(west, crs, corner):
    globe(west).to_netcdf("t.nc")
    place = {"crs": crs, "transform": Affine(1e5, 0, corner[0], 0, -1e5, corner[1])}
    found = environment("t.nc", capacity=geotiff("own.tif", ONES, **place))
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(
        *np.meshgrid(found.x, found.y)
    )
    np.testing.assert_allclose(found, np.sin(np.radians(lon)) + lat, 0, 0.15)


def test_longitudes_from_0_to_360_become_the_usual_ones():
    for part, first in ((slice(None), -179.5), (slice(200, 300), -159.5), (slice(170, 190), 170.5)):
        found = run(steps=0, landscape={"environment": globe(0)[:3, part]}).environment
        assert found.x[0] == first
        np.testing.assert_allclose(found[-1], np.sin(np.radians(found.x)) - 89.5)


def test_the_run_says_what_it_resampled_and_what_that_left_out():
    half = geotiff("half.tif", ONES, transform=Affine(15, 0, 500_000, 0, -30, 4_600_000))
    with pytest.warns(lattice.LatticeWarning) as notes:
        lattice.simulate(
            scenario(landscape={"capacity": geotiff("k.tif", ONES), "connectivity": half})
        )
    said = " ".join(str(note.message) for note in notes)
    assert "half.tif was resampled (bilinear) to the grid of k.tif" in said
    assert "NoData in half.tif removes 6 sites" in said


def test_origins_that_differ_by_rounding_are_the_same_grid():
    cells = np.arange(12.0).reshape(3, 4)
    near = geotiff("near.tif", cells, transform=Affine(30, 0, 500_000.001, 0, -30.00001, 4_600_000))
    assert environment(near).values.tolist() == cells.tolist()


def test_classes_masks_and_zones_go_by_the_nearest_cell():
    cover = geotiff(
        "cover.tif",
        np.array([[1, 9], [4, 0]], "u1"),
        transform=Affine(60, 0, 500_000, 0, -60, 4_600_010),
    )
    classes = {"file": cover, "classes": {1: 100, 9: "nodata"}, "other": 7}
    np.testing.assert_array_equal(
        environment(classes)[[0, 2]], [[100, 100, np.nan, np.nan], [7] * 4]
    )
    assert environment(5, grid="k.tif", mask=cover).isnull().sum() == 2
    assert "cover.tif has classes that `classes` lacks: 0, 4" in fault(
        landscape={"capacity": classes | {"other": None}}
    )


def test_a_grid_and_a_shape_give_cells_of_another_size():
    fine = geotiff("fine.tif", np.arange(24.0).reshape(4, 6))
    landscape = {"grid": fine, "shape": [2, 3], "capacity": {"file": fine, "resample": "sum"}}
    result = run(steps=0, landscape=landscape)
    np.testing.assert_allclose(result.capacity, [[14, 22, 30], [62, 70, 78]])
    assert result.x.values.tolist() == [500_030, 500_090, 500_150]


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_cells_of_size_one_at_the_origin_and_partly_covered_ones_are_averaged():
    def placed(cells, size):
        y, x = ((np.arange(length) + 0.5) * size for length in np.shape(cells))
        return xr.DataArray(np.array(cells, float), {"y": -y, "x": x})

    field = {"file": placed([[0, 2, 4, 6, 7]] * 4, 1), "resample": "average"}
    found = run(steps=0, landscape={"capacity": placed([[1, 1], [1, 1]], 3), "environment": field})
    np.testing.assert_allclose(found.environment, [[2, 6.5]] * 2)

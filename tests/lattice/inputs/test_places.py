"""Where a raster lies, and in which system."""

import json

import numpy as np
import pytest
import rasterio
import xarray as xr
from iris_sample_data import path as samples
from pyproj import CRS, Transformer
from rasterio.transform import Affine

from tests.helpers import MAPS, fault, field_of, geotiff, outside, run, write

UTM = (500_000, 100, 0, 5_600_000, 0, -100)


def place(cells):
    """The EPSG code, and the centre of the first cell."""
    code = CRS(cells.crs.attrs["crs_wkt"]).to_epsg() if "crs" in cells.coords else None
    return code, cells.x.values[0], cells.y.values[0]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("arc.asc", (32633, 500_050, 5_599_950)),
        ("crs_attribute.nc", (32633, 500_050, 5_599_950)),
        ("metres_as_lon.nc", (None, 500_500, 5_599_500)),
        ("group.nc", (4326, 10, 51)),
        ("xyz.csv", (None, 10, 51.5)),
        ("unplaced.tif", (None, 0.5, 119.5)),
        (
            "float32_lon.nc",
            (4326, pytest.approx(172 + 0.5 / 3600, 2e-8), pytest.approx(-41.000417)),
        ),
    ],
)
def test_files_with_quirks(name, expected):
    assert place(field_of(MAPS / name)[0]) == expected


def test_what_lies_nowhere_or_in_metres_is_not_turned_over():
    assert field_of(MAPS / "unplaced.tif")[0].values[:, 0].tolist() == [*range(120)]
    assert field_of(MAPS / "metres_as_lon.nc")[0].values[0].tolist() == [*range(8)]
    mislabelled = geotiff("a.tif", np.ones((2, 2)), crs="EPSG:4326")
    cells, notes = field_of(mislabelled)
    assert place(cells) == (None, 500_015, 4_599_985)
    assert "are no longitudes and latitudes" in notes
    assert place(field_of({"file": mislabelled, "crs": "EPSG:32633"})[0])[0] == 32633


def test_a_field_can_name_its_own_system():
    keys = {"capacity": MAPS / "land.tif", "environment": MAPS / "no_crs_degrees.tif"}
    assert "no_crs_degrees.tif: it names no coordinate system" in fault(landscape=keys)
    field = {"file": keys["environment"], "crs": "EPSG:4326"}
    assert (field_of(field, capacity=keys["capacity"])[0] == 8).all()
    assert place(field_of(MAPS / "crs_attribute.nc", crs="EPSG:32633")[0])[0] == 32633


@pytest.mark.parametrize(
    ("own", "mapping", "whole", "axes"),
    [
        ({"grid_mapping": "m"}, {"spatial_ref": CRS(32633).to_wkt("WKT1_GDAL")}, {}, True),
        (
            {"grid_mapping": "m"},
            {"crs_wkt": CRS(32633).to_wkt(), "grid_mapping_name": "utm"},
            {},
            True,
        ),
        ({"crs": "EPSG:32633"}, {}, {}, True),
        ({}, {}, {"proj4": "+proj=utm +zone=33 +datum=WGS84"}, True),
        (
            {"grid_mapping": "m"},
            {
                "spatial_ref": CRS(32633).to_wkt("WKT1_GDAL"),
                "GeoTransform": " ".join(map(str, UTM)),
            },
            {},
            False,
        ),
    ],
)
def test_netcdf_is_found_where_gdal_finds_it(own, mapping, whole, axes):
    coordinates = {"y": [5_599_950.0, 5_599_850], "x": [500_050.0, 500_150]} if axes else {}
    variables = {"v": (("y", "x"), [[1.0, 2], [3, 4]], own), "m": ((), 0, mapping)}
    xr.Dataset(variables, coordinates, whole).to_netcdf("a.nc")
    cells, _ = field_of("a.nc")
    assert place(cells) == (32633, 500_050, 5_599_950)
    if not axes:
        with rasterio.open("a.nc") as theirs:
            assert theirs.transform.to_gdal() == UTM
            assert cells.values.tolist() == theirs.read(1).tolist()


def test_no_system_is_made_of_another_attribute_and_metres_stay_metres():
    x, y = [500_050.0, 500_150], [5_599_950.0, 5_599_850]
    east, north = Transformer.from_crs(32633, 4326, always_xy=True).transform(*np.meshgrid(x, y))
    axes = {"x": x, "y": y, "lon": (("y", "x"), east), "lat": (("y", "x"), north)}
    xr.Dataset({"v": (("y", "x"), np.eye(2))}, axes, {"projection_year": 2050}).to_netcdf("a.nc")
    assert place(field_of("a.nc")[0]) == (None, x[0], y[0])
    assert place(field_of("a.nc", crs="EPSG:32633")[0]) == (32633, x[0], y[0])


def test_a_geopackage_with_a_raster_is_that_unless_a_layer_is_named():
    outside("gdal_translate", "-q", "-a_nodata", -1, MAPS / "land.tif", "a.gpkg")
    outside("ogr2ogr", "-update", "-lco", "FID=number", "a.gpkg", MAPS / "reserve.shp")
    assert field_of("a.gpkg")[0].mean() == 500
    assert field_of({"file": "a.gpkg", "layer": "reserve"}, grid="a.gpkg")[0].sum() == 9


def test_a_table_of_x_y_and_value_is_its_grid():
    rows = [f"{x},{y},{x * y},7" for x in (10, 10.5, 11) for y in (50, 51)][1:]
    table = write("a.csv", "\n".join(["lon,lat,rain,sun", *rows]))
    cells, _ = field_of({"file": table, "variable": "rain"})
    assert place(cells) == (4326, 10, 51)
    np.testing.assert_array_equal(cells, [[510, 535.5, 561], [np.nan, 525, 550]])
    assert field_of(MAPS / "xyz.csv", shape=[20, 3])[0].shape == (20, 3)
    scattered = write("b.csv", "x,y,rain\n500100,5599100,1\n503333,5597000,2\n")
    assert "fill no regular grid" in fault(
        landscape={"grid": MAPS / "land.tif", "environment": scattered}
    )


def test_a_level_is_selected():
    field = {"file": MAPS / "depth.nc", "layer": 2}
    assert "select = { depth = 0 }" in fault(landscape={"environment": field})
    cells, notes = field_of(field | {"select": {"depth": 40}})
    assert cells.values.ravel().tolist() == [12, 13, 14, 15]
    assert "at depth = 50, the nearest to 40 of 0, 50" in notes
    assert "Did you mean 'depth'?" in fault(
        landscape={"environment": field | {"select": {"detph": 0}}}
    )
    by_date = {"file": field["file"], "select": {"depth": 0, "time": "2001-02-01"}}
    assert field_of(by_date)[0][0, 0] == 8
    named = xr.DataArray([[[1.0]], [[2]]], {"model": ["a", "b"]}, ("model", "y", "x"))
    assert field_of({"file": named, "select": {"model": "b"}})[0] == 2


def test_groups_are_named_like_folders():
    assert field_of({"file": MAPS / "group.nc", "variable": "summer/v"})[0].shape == (2, 2)
    assert "Did you mean 'summer/v'?" in fault(
        landscape={"environment": {"file": MAPS / "group.nc", "variable": "sumer/v"}}
    )


def test_a_gaussian_grid_keeps_its_latitudes():
    cells, notes = field_of(MAPS / "gaussian.nc")  # each cell holds its own
    assert cells.shape == (96, 4)
    assert "unevenly spaced cells, and was regridded" in notes
    np.testing.assert_allclose(cells[1:-1, 0], cells.y[1:-1], atol=1e-5)


def test_indices_are_not_taken_for_places():
    keys = {"mask": MAPS / "gulf.tif", "environment": MAPS / "curvilinear.nc"}
    assert "does not overlap" in fault(landscape=keys)
    cells, _ = field_of(MAPS / "curvilinear.nc")  # each cell holds its latitude
    np.testing.assert_allclose(cells[2, 1:4], cells.y[2].item(), atol=2e-3)
    sites = write("sites.csv", "site,lon,lat\na,-18.3,51.6\nb,-20,50\n")
    assert field_of(MAPS / "curvilinear.nc", sites=sites)[0].values.tolist() == [51.6, 50]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("crs", "corner", "side"),
    [(4326, (-180, 90), 3), (4326, (160, 70), 0.5), (3413, (-2.4e6, 1.2e6), 4e4)],
)
def test_an_ocean_model_is_regridded_as_cdo_does(crs, corner, side):
    ocean = f"{samples}/NEMO/nemo_1m_20150101-20150201_grid-T.nc"
    frame = Affine(side, 0, corner[0], 0, -side, corner[1])
    grid = geotiff("g.tif", np.ones((60, 120)), crs=f"EPSG:{crs}", transform=frame)
    ours, _ = field_of({"file": ocean, "resample": "nearest"}, grid=grid)
    east, north = Transformer.from_crs(crs, 4326, always_xy=True).transform(
        *np.meshgrid(ours.x, ours.y)
    )
    places = [
        f"{a}vals = {' '.join(map(str, own.ravel()))}" for a, own in (("x", east), ("y", north))
    ]
    write("grid.txt", "\n".join(["gridtype = unstructured", f"gridsize = {east.size}", *places]))
    outside("cdo", "-s", "-w", "remapnn,grid.txt", ocean, "theirs.nc")
    with xr.open_dataset("theirs.nc", decode_times=False) as theirs:
        expected = theirs.tos.values.reshape(east.shape)
    assert np.isclose(ours, expected, equal_nan=True).mean() > 0.97  # ties go either way
    assert np.nanquantile(np.abs(field_of(ocean, grid=grid)[0] - expected), 0.9) < 0.5


def test_a_smooth_field_comes_off_a_curved_grid_round_the_pole():
    x, y = np.meshgrid(*[np.linspace(-2e6, 2e6, 41)] * 2)
    east, north = Transformer.from_crs(3413, 4326, always_xy=True).transform(x, y)
    places = {"lon": (("j", "i"), east), "lat": (("j", "i"), north)}
    source = xr.DataArray(x + 2 * y, places, ("j", "i"))
    cells, _ = field_of(source)
    x, y = Transformer.from_crs(4326, 3413, always_xy=True).transform(
        *np.meshgrid(cells.x, cells.y)
    )
    within, beyond = (np.maximum(abs(x), abs(y)) < 2e6), (np.maximum(abs(x), abs(y)) > 2.06e6)
    np.testing.assert_allclose(cells.values[within], (x + 2 * y)[within], 0, 1000)  # of 100 km
    assert np.isnan(cells.values[beyond]).all()
    assert "a count cannot be shared out" in fault(landscape={}, initial={"abundance": abs(source)})


def test_a_rotated_geotiff_is_regridded_as_gdalwarp_does():
    turned = Affine(24, 18, 500_000, 18, -24, 4_600_000)
    source = geotiff("a.tif", np.arange(400.0).reshape(20, 20), transform=turned)
    cells, _ = field_of({"file": source, "resample": "nearest"})
    extent = (cells.x[0] - 15, cells.y[-1] - 15, cells.x[-1] + 15, cells.y[0] + 15)
    outside(
        "gdalwarp",
        "-q",
        "-dstnodata",
        "nan",
        "-te",
        *map(float, extent),
        "-tr",
        30,
        30,
        source,
        "b.tif",
    )
    with rasterio.open("b.tif") as theirs:
        assert np.isclose(cells, theirs.read(1), equal_nan=True).mean() > 0.99


def test_a_rotated_pole_is_kept():
    run(folder="run", landscape={"environment": MAPS / "rotated.nc"}).close()
    about = json.loads(outside("gdalinfo", "-json", "NETCDF:run/maps.nc:hare"))
    assert about["wgs84Extent"]["coordinates"][0][0] == pytest.approx([9.2, 51.5], abs=0.05)

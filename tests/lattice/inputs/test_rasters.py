from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
from rasterio.transform import Affine

import lattice
from lattice.inputs.maps.raster import Request
from lattice.inputs.maps.raster_files import read_raster
from lattice.inputs.maps.samples import read_jacksboro
from tests.helpers import geotiff, outside, run, write

CELLS = np.array([[1.5, 2, np.nan], [4, 5, 6.125]])
PLACE = (500_000, 4_600_000, 30, 30)
GRID = "1.5,2,NA\n4,5,6.125\n"
ESRI = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 2\n1.5 2 -9999\n4 5 6.125\n"


Map = namedtuple("Map", "values grid")


def read(path, variable=None, shape=None):
    raster = read_raster(Path(path), Request(variable, shape=shape), [])
    return Map(raster.read(), raster.grid)


@pytest.mark.parametrize(
    ("driver", "name"), [("GTiff", "b.tif"), ("AAIGrid", "b.asc"), ("netCDF", "b.nc")]
)
def test_formats_as_gdal_writes_them(driver, name):
    source = geotiff("a.tif", np.nan_to_num(CELLS, nan=-7).astype("f4"), nodata=-7)
    outside("gdal_translate", "-q", "-of", driver, source, name)
    values, grid = read(name)
    np.testing.assert_array_equal(values, CELLS)
    assert grid.placement == PLACE
    assert grid.crs.to_epsg() == 32633


def test_south_up_and_packed_geotiffs():
    upside_down = Affine(30, 0, 500_000, 0, 30, 4_599_940)
    packed = np.nan_to_num((CELLS[::-1] - 1) * 8, nan=-1).astype("i2")
    with rasterio.open(geotiff("a.tif", packed, nodata=-1, transform=upside_down), "r+") as file:
        file.scales, file.offsets = [0.125], [1]
    values, grid = read("a.tif")
    np.testing.assert_array_equal(values, CELLS)
    assert grid.placement == PLACE


def test_netcdf_is_turned_by_its_coordinates():
    array = xr.DataArray(CELLS, {"lat": [51.5, 50.5], "lon": [1.0, 3, 5]}, name="t")
    array[::-1, ::-1].T.expand_dims("time").to_netcdf("a.nc")
    values, grid = read("a.nc")
    np.testing.assert_array_equal(values, CELLS)
    assert (grid.placement, grid.crs.to_epsg()) == ((0, 52, 2, 1), 4326)


def test_one_of_several_maps_must_be_named():
    xr.Dataset({"rain": (("y", "x"), CELLS), "sun": (("y", "x"), -CELLS)}).to_netcdf("a.nc")
    geotiff("a.tif", [CELLS, -CELLS])
    for name, variable in {"a.nc": "sun", "a.tif": 2}.items():
        np.testing.assert_array_equal(read(name, variable).values, -CELLS)
        with pytest.raises(lattice.LatticeError, match="Set `variable` to one"):
            run(landscape={"environment": name})


@pytest.mark.parametrize(
    "text",
    [
        GRID,
        GRID.replace("NA", "").replace(",", ";").replace(".", ","),
        GRID.replace("NA", "-9999").replace(",", "  "),
        "Capacity\n\n" + GRID + "\n\n",
        '"","V1","V2","V3"\n"1",1.5,2,NA\n"2",4,5,6.125\n',
        '"V1","V2","V3"\n' + GRID,
        ",0,1,2\n0,1.5,2,\n1,4,5,6.125\n",
        ESRI,
        "\ufeff" + ESRI.upper().replace("\n", "\r\n").replace(".", ","),
    ],
)
def test_text_grids_as_people_save_them(text):
    np.testing.assert_array_equal(read(write("a.txt", text)).values, CELLS)


def test_the_shape_settles_empty_rows():
    path = write("a.csv", GRID + ",,\n")
    assert read(path, shape=(2, 3)).values.shape == (2, 3)
    assert np.isnan(read(path, shape=(3, 3)).values[2]).all()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "1,2,3\n4,5\n", "line 2: 2 cells, where another has 3"),
        ("a.csv", "1,2,3\n4,five,6\n", "line 2: 'five' is not a number"),
        ("a.csv", "x,y,value\n1,2,3\n", "with no header"),
        ("a.csv", ",10,20,30\n7,1,1,1\n6,1,1,1\n5,1,1,1\n", "look like coordinates"),
        ("a.csv", GRID + ",,\n", "wholly empty rows"),
        ("a.asc", ESRI[:-7], "has 5 values, but its header says 2 rows of 3"),
        ("a.asc", ESRI.replace("4 5", "4 x"), "'x' is not a number"),
        ("a.asc", ESRI.replace("ncols 3", "ncols 3000000000"), "past the limit"),
        ("a.tif", "no picture", "cannot be read as a raster"),
        ("a.nc", "CDF\x01" + "broken" * 20, "cannot be read as NetCDF"),
    ],
)
def test_faults_name_their_cause(name, text, message):
    with pytest.raises(lattice.LatticeError, match=message):
        read(write(name, text))


def test_the_jacksboro_grid_fills_the_bounds_that_its_file_states():
    grid = read_jacksboro().grid
    assert read_jacksboro().read().max() == 1076
    assert grid.bounds == pytest.approx((-84.41375, -84.0779167, 36.44625, 36.7329167))

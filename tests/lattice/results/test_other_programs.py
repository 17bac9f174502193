"""Our files as GDAL, CDO and the CF checker see them."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rioxarray  # noqa: F401
from pyproj import CRS
from rasterio.transform import Affine, xy

import lattice
from tests.helpers import CF_CHECK, CONFIGS, LAND, UTM, cli, geotiff, outside, run

# Each species' name, and the variable that it must get.
NAMES = {
    "Vulpes vulpes": "Vulpes_vulpes",
    "vulpes/vulpes": "vulpes_vulpes_2",
    "time": "time_2",
    "hêtre": "hetre",
    "001": "species_001",
    "狐": "species",
}
PLACES = {
    "utm": UTM,
    "degrees": {"crs": "EPSG:4326", "transform": Affine(0.5, 0, -10, 0, -0.25, 60)},
    "europe": {"crs": "EPSG:3035", "transform": Affine(1000, 0, 4e6, 0, -1000, 3e6)},
    "feet": {"crs": "EPSG:2274", "transform": Affine(100, 0, 2e6, 0, -100, 7e5)},
    "placed": {"crs": None, "transform": UTM["transform"]},
    "bare": {"crs": None, "transform": Affine(1, 0, 0, 0, -1, 3)},
}
CELLS = np.arange(12.0).reshape(3, 4)


@pytest.fixture(scope="module", params=PLACES)
def written(request, tmp_path_factory):
    folder, place = tmp_path_factory.mktemp("run"), PLACES[request.param]
    capacity = np.where(CELLS == 5, np.nan, 100)
    if request.param != "bare":
        capacity = geotiff(folder / "k.tif", capacity, **place)
    first, *others = NAMES
    with run(
        folder=folder,
        web={"links": [[first, other] for other in others]},
        species={name: {"initial": CELLS + 100 * s} for s, name in enumerate(NAMES)},
        landscape={"capacity": capacity},
        model={"scheme": "mean-field" if request.param == "degrees" else "binomial"},
    ) as result:
        return folder, place, result.load()


@pytest.mark.slow
def test_gdal_reads_each_map_by_name_in_its_place_and_the_right_way_up(written):
    folder, place, result = written
    assert result.map_variable.values.tolist() == list(NAMES.values())
    listed = json.loads(outside("gdalinfo", "-json", folder / "maps.nc"))["metadata"]["SUBDATASETS"]
    assert len(listed) == 2 * len(NAMES)
    x, y = xy(place["transform"], 0, 3)
    for s, (name, variable) in enumerate(NAMES.items()):
        layer = f"NETCDF:{folder}/maps.nc:{variable}"
        info = json.loads(outside("gdalinfo", "-json", layer))
        assert info["geoTransform"] == pytest.approx(place["transform"].to_gdal())
        assert info["bands"][0]["metadata"][""]["long_name"] == name
        point = outside("gdallocationinfo", "-valonly", "-geoloc", "-b", 1, layer, x, y)
        assert float(point) == CELLS[0, 3] + 100 * s
    hole = outside("gdallocationinfo", "-valonly", "-b", 1, layer, 1, 1)
    np.testing.assert_equal(float(hole), float(info["bands"][0]["noDataValue"]))
    if place["crs"]:
        assert CRS(info["coordinateSystem"]["wkt"]).equals(place["crs"], ignore_axis_order=True)
        assert result.abundance.rio.crs == place["crs"]


@pytest.mark.slow
def test_cdo_reads_it_without_a_warning(written):
    folder, _, result = written
    maps = folder / "maps.nc"
    assert outside("cdo", "-s", "showname", maps).split() == list(NAMES.values())
    assert "(4x3)" in outside("cdo", "-s", "sinfon", maps)
    assert outside("cdo", "-s", "showdate", maps).split() == ["0001-01-01", "0001-01-02"]
    values = outside("cdo", "-s", "outputf,%.10g", "-setmisstoc,0", maps).split()
    np.testing.assert_allclose(np.array(values, float), result.abundance.fillna(0).values.ravel())


def assert_pass_the_strict_cf_check(folder, *names):
    files = [Path(folder, f"{name}.nc") for name in names]
    report = subprocess.run([*CF_CHECK, *files], capture_output=True, text=True)
    assert report.stdout.count("All tests passed!") == len(names), report.stdout


@pytest.mark.slow
def test_both_files_pass_the_strict_cf_check(written):
    assert_pass_the_strict_cf_check(written[0], "maps", "community")


@pytest.mark.slow
def test_a_herd_passes_the_cf_check_and_its_traffic_is_exported():
    herd = lattice.simulate(CONFIGS / "herd.toml", "run", overrides={"steps": 20})
    files = ["flow_east", "traffic", "net_growth", "habitat", "community"]
    assert_pass_the_strict_cf_check("run", *files)
    assert cli("export", "run", "--species", "deer").exit_code == 0
    info = json.loads(outside("gdalinfo", "-json", "-stats", "run/export/traffic_20.tif"))
    most = float(info["bands"][0]["metadata"][""]["STATISTICS_MAXIMUM"])
    assert most == pytest.approx(herd.traffic.sel(species="deer").max().item())


@pytest.mark.slow
def test_a_run_in_tonnes_with_a_catch_passes_the_cf_check_and_opens_in_cdo():
    keys = {"web": LAND, "harvests": [{"species": "Wolf", "rate": 0.1, "quota": 1e-4}]}
    keys |= {"model": {"fleets": {"Hunters": {"effort": 1}}}, "output": {"record": ["catch"]}}
    run(folder="run", landscape={"mask": geotiff("land.tif", np.ones((3, 4)))}, **keys).close()
    assert_pass_the_strict_cf_check("run", "catch", "habitat", "community")
    most = outside("cdo", "-s", "output", "-fldmax", "-timsum", "-selname,Deer", "run/catch.nc")
    assert float(most) == pytest.approx(0.04, rel=0.01)

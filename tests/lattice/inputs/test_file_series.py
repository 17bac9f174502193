"""A layer for each of several files. Each holds its own number, from 0."""

import numpy as np
import psutil
import pytest
import rasterio
import xarray as xr
from iris_sample_data import path as samples

import lattice
from lattice.inputs.maps.dated_names import times_in_names
from lattice.inputs.maps.dates import spell
from tests.helpers import fault, geotiff, run, scenario, write

YEARLY = {"start": 2001, "step_length": "1 year"}


def files(*names):
    return [geotiff(name, np.full((2, 2), float(number))) for number, name in enumerate(names)]


def seen(field, steps, **keys):
    keys = {"model": {"rule": "none"}, "output": {"every": 1}} | keys
    result = run(steps=steps, landscape={"environment": field}, **keys)
    return result.environment.values[1:, 0, 0].tolist(), result.attrs["notes"]


@pytest.mark.parametrize(
    ("pattern", "parts", "first", "end"),
    [
        ("tas_{}.tif", ["2001", "2002"], "2001-01-01", "2002-01-01"),
        ("{}/ssp585/bio_12.tif", ["2001", "2002"], "2001-01-01", "2002-01-01"),
        ("bio_12_{}_1000m.tif", ["2001", "2002"], "2001-01-01", "2002-01-01"),
        ("cover_{}_300m.tif", ["2003", "2004"], "2003-01-01", "2004-01-01"),
        ("cover_{}_300.tif", ["2003", "2004"], "2003-01-01", "2004-01-01"),
        ("{}.tif", ["2003/tas_07", "2003/tas_08"], "2003-07-01", "2003-08-01"),
        ("v2019_tas_{}.tif", ["2001", "2002"], "2001-01-01", "2002-01-01"),
        ("ndvi_{}-07-01.tif", ["2001", "2002"], "2001-01-01", "2002-01-01"),
        ("wc2.1_2.5m_tmin_{}.tif", ["2010-12", "2011-01"], "2010-12-01", "2011-01-01"),
        ("CHELSA_tas_{}_V.2.1.tif", ["12_2010", "01_2011"], "2010-12-01", "2011-01-01"),
        ("PRISM_ppt_4kmM3_{}_bil.bil", ["201012", "201101"], "2010-12-01", "2011-01-01"),
        ("sst_{}.tif", ["Dec2010", "Jan2011"], "2010-12-01", "2011-01-01"),
        ("t_2010_{}.tif", ["9", "10"], "2010-09-01", "2010-10-01"),
        ("chirps-v2.0.{}.tif", ["2010.12.30", "2010.12.31"], "2010-12-30", "2010-12-31"),
        ("{}120000-GHRSST.tif", ["20101230", "20101231"], "2010-12-30", "2010-12-31"),
        ("MOD13A2.A{}.h18v04.tif", ["2001033", "2001049"], "2001-02-02", "2001-02-03"),
        ("bioc_ssp245_{}.tif", ["2021-2040", "2041-2060"], "2021-01-01", "2041-01-01"),
    ],
)
def test_dates_in_names(pattern, parts, first, end):
    times = times_in_names([pattern.format(part) for part in parts])
    assert list(map(spell, times.bounds[0])) == [first, end]


@pytest.mark.parametrize(
    "pattern", ["wc2.1_10m_tavg_{:02}.tif", "CHELSA_tas_{:02}_1981-2010_V.2.1.tif", "t{}.tif"]
)
def test_twelve_months_with_no_year_are_a_climatology(pattern):
    files(*(pattern.format(month) for month in range(1, 13)))
    found, _ = seen("*.tif", 4, start="2050-11-01", step_length="1 month")
    assert found == [10, 11, 0, 1]


def test_a_pattern_or_a_list_gives_a_layer_for_each_year():
    names = files("t_2001.tif", "t_2002.tif", "t_2003.tif")
    write("t_2001.tif.aux.xml", "<PAMDataset/>")
    for field in ("t_*", {"file": "t_200?.tif"}, names, {"file": names[::-1]}):
        assert seen(field, 2, **YEARLY | {"start": 2002})[0] == [1, 2]
    assert seen("t_*.tif", 3)[0] == [0, 1, 2]
    assert seen({"file": [names[2], names[0], names[2]], "steps_per_layer": 1}, 3)[0] == [2, 0, 2]
    assert "covers 2001-01-01 to 2004-01-01" in fault(
        steps=4, landscape={"environment": names}, **YEARLY
    )
    assert (
        "No layer of t_2001.tif to t_2003.tif covers 2002-01-01" in seen(names[::2], 3, **YEARLY)[1]
    )


def test_a_files_own_time_wins_over_its_name():
    for name, first in (("b_1999.nc", 0), ("a_2050.nc", 2)):
        time = ("time", [first, first + 1], {"units": "years since 2001-01-01"})
        cells = (first + np.arange(2.0))[:, None, None]
        xr.DataArray(cells, {"time": time}, ("time", "y", "x"), "t").to_netcdf(name)
    assert seen("*.nc", 4, **YEARLY)[0] == [0, 1, 2, 3]
    assert not [file for file in psutil.Process().open_files() if file.path.endswith("_2050.nc")]


def test_the_monthly_files_of_an_ocean_model():
    sites = write("sites.csv", "site,lon,lat\nbiscay,-6,45\n")
    keys = {"start": 2015, "step_length": "1 month", "output": {"every": 1}}
    landscape = {"sites": sites, "environment": f"{samples}/NEMO/*.nc"}
    january, february, march = run(steps=3, landscape=landscape, **keys).environment.values[1:, 0]
    assert 15 > january > max(february, march) > 10


def test_bands_that_are_named_by_dates():
    with rasterio.open(geotiff("a.tif", np.arange(3.0)[:, None, None]), "r+") as file:
        file.descriptions = ["X2001", "X2002", "X2003"]
    assert seen("a.tif", 2, **YEARLY | {"start": 2002})[0] == [1, 2]
    write("a.tif.aux.json", '{"time": ["2002-07-01", "2003-07-01", "2004-07-01"]}')  # as by terra
    assert seen("a.tif", 2, **YEARLY | {"start": 2002})[0] == [0, 1]


def test_faults_of_a_series():
    def refused(field, **keys):
        return fault(landscape={"environment": field}, **YEARLY | keys)

    files("t_2001.tif", "t_2002.tif", "t_2002 (copy).tif", "wet.tif", "dry.tif")
    assert "t_2002 (copy).tif and t_2002.tif are both of 2002-01-01" in refused("t_*.tif")
    assert "no file fits p_*.tif" in refused("p_*.tif")
    assert "no dates to match" in refused(["wet.tif", "dry.tif"])
    other = geotiff("t_2003.tif", np.ones((3, 3)))
    assert "The files of a series need one grid" in refused(["t_2001.tif", other])


@pytest.mark.slow
def test_a_series_may_grow_between_two_parts_of_a_run_but_not_change():
    keys = {"landscape": {"environment": "t_*.tif"}, "folder": "out"} | YEARLY
    files("t_2001.tif", "t_2002.tif")
    run(steps=2, **keys).close()
    geotiff("t_2003.tif", np.full((2, 2), 9.0))
    with run(steps=3, resume=True, **keys) as result:
        assert result.environment[-1, 0, 0] == 9
    geotiff("t_2001.tif", np.ones((2, 2)))
    assert "t_2001.tif has changed" in fault(steps=3, resume=True, **keys)


def test_the_user_may_change_folder_during_a_run(monkeypatch, tmp_path):
    files("t_2001.tif", "t_2002.tif")
    with pytest.warns(lattice.LatticeWarning):
        sim = lattice.Simulation(scenario(steps=2, landscape={"environment": "t_*.tif"}, **YEARLY))
    monkeypatch.chdir(tmp_path.parent)
    assert sim.finish().environment[-1, 0, 0] == 1

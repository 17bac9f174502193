import json

import numpy as np
import pytest
import xarray as xr
from iris_sample_data import path as samples

import lattice
from tests.helpers import fault, geotiff, outside, run


def layered(count, **time):
    """A file whose layers hold their own numbers."""
    cells = np.arange(count, dtype=float)[:, None, None] * np.ones((2, 2))
    axis = {"time": ("time", time.pop("values", range(count)), time)}
    xr.DataArray(cells, axis, ("time", "y", "x"), "t").to_netcdf("t.nc")
    return "t.nc"


def seen(field, steps, **keys):
    """The field's value in each step from the first."""
    landscape = {"shape": [2, 2], "environment": field}
    result = run(steps=steps, landscape=landscape, output={"every": 1}, **keys)
    return result.environment.values[1:, 0, 0].tolist()


def test_a_trend_is_added_in_each_step_from_its_first():
    assert seen({"value": 10, "trend": 0.5}, 3) == [10.5, 11, 11.5]
    assert seen({"gradient": [1, 2], "trend": -1, "trend_from": 3}, 4) == [1, 1, 0, -1]


def test_a_falling_capacity_stops_at_zero_and_acts():
    landscape = {"shape": [1, 1], "capacity": {"value": 1, "trend": -0.3}}
    result = run(steps=5, web={"chain": 1}, landscape=landscape, model={"rule": "bioenergetic"})
    assert (result.capacity[-1], result.total[-1]) == (0, 0)
    assert "the trend stops where it reaches 0" in result.attrs["notes"]


def test_counted_layers_whose_dates_are_out_of_order():
    field = {"file": layered(3, values=[2, 1, 0], units="days since 2000-01-01")}
    assert seen(field | {"steps_per_layer": 2}, 4) == [2, 2, 1, 1]
    assert seen(field | {"after_end": "cycle"}, 4) == [2, 1, 0, 2]
    assert "runs backwards" in run(landscape={"environment": field}).attrs["notes"]
    layered(3, values=[1, 2, 0], units="days since 2000-01-01")
    assert seen(field, 3) == [0, 1, 2]
    assert "not by their dates" in run(landscape={"environment": field}).attrs["notes"]


def test_layers_by_count():
    field = {"file": layered(3), "steps_per_layer": 2}
    assert seen(field, 6) == [0, 0, 1, 1, 2, 2]
    assert seen(field | {"after_end": "hold"}, 8)[-3:] == [2, 2, 2]
    assert seen(field | {"after_end": "cycle"}, 9)[-4:] == [2, 0, 0, 1]
    assert "t.nc: its 3 layers last 6 steps, and the run takes 7" in fault(
        steps=7, landscape={"environment": field}
    )
    assert "at least 1" in fault(landscape={"environment": field | {"steps_per_layer": 0}})
    assert run(landscape={"environment": {"file": "t.nc", "layer": 3}}).environment.max() == 2
    bands = geotiff("b.tif", np.arange(2.0)[:, None, None] * np.ones((2, 2)))
    assert seen({"file": bands, "steps_per_layer": 1}, 2) == [0, 1]


@pytest.mark.parametrize("calendar", ["standard", "360_day", "noleap", "all_leap", "julian"])
def test_monthly_layers_are_matched_by_date_in_any_calendar(calendar):
    file = layered(
        6, values=15 + 30 * np.arange(6), units="days since 1999-11-01", calendar=calendar
    )
    assert seen(file, 4, start="2000-01-31", step_length="1 month", calendar="standard") == [
        2,
        3,
        4,
        5,
    ]
    assert seen(file, 5, start="1999-12-02", step_length="10 days") == [1, 1, 1, 2, 2]
    keys = {"landscape": {"environment": file}, "step_length": "1 year"}
    assert "covers 1999-11-01 to 2000-05-01, and the last step begins on 2001-01-01" in fault(
        steps=2, start=2000, **keys
    )
    assert "the run starts before" in fault(start="1999-10-30", **keys)


def test_a_climatology_cycles_by_the_time_of_year():
    field = {"file": layered(12, units="months since 1970-01-01"), "after_end": "cycle"}
    assert seen(field, 4, start="1950-11-01", step_length="1 month") == [10, 11, 0, 1]


def test_real_dates_reach_the_files():
    with run(
        folder="run", steps=2, start="2000-01-31", step_length="1 month", output={"every": 1}
    ) as result:
        assert result.time.dt.day.values.tolist() == [31, 29, 31]
    assert outside("cdo", "-s", "showdate", "run/maps.nc").split()[1] == "2000-02-29"


def test_a_later_layer_is_checked_before_the_first_step():
    cells = np.ones((3, 2, 2))
    cells[2, 0] = np.nan, -5
    field = xr.DataArray(cells, dims=("time", "y", "x"))
    assert "-5 at row 1, column 2" in fault(steps=3, landscape={"capacity": field})
    assert run(steps=3, landscape={"capacity": abs(field)}).abundance[0, 0].isnull().sum() == 1
    assert "cannot change in time" in fault(landscape={}, initial={"abundance": field})


@pytest.mark.slow
def test_ranges_move_north_under_a_real_climate():
    niches = {"sedge": 5, "moss": 5, "vole": 6}
    result = run(
        folder="run",
        start="1860-01-01",
        step_length="1 month",
        steps=240 * 12 - 1,
        web={"links": [["sedge", "vole"], ["moss", "vole"]]},
        species={name: {"optimum": best, "tolerance": 3} for name, best in niches.items()},
        landscape={"environment": {"file": f"{samples}/A1B_north_america.nc", "offset": -273.15}},
        migration={"diffusion": 0.02},
        output={"every": 240},
    )
    assert (result.time[-1].item().year, result.time[-1].item().calendar) == (2099, "360_day")
    centre = lattice.ranges(result).centre_y
    assert (centre[-1] > centre[2] + 2).all()
    layer = "NETCDF:run/maps.nc:vole"
    corners = json.loads(outside("gdalinfo", "-json", layer))["cornerCoordinates"]
    assert corners["upperLeft"] == [-135.9375, 60.625]
    with xr.open_dataset(f"{samples}/A1B_north_america.nc", decode_times=False) as climate:
        kelvin = climate.air_temperature[0].sel(latitude=45, longitude=270).item()
    point = outside(
        "gdallocationinfo",
        "-valonly",
        "-wgs84",
        "-b",
        1,
        "NETCDF:run/habitat.nc:environment",
        -90,
        45,
    )
    assert float(point) == pytest.approx(kelvin - 273.15)

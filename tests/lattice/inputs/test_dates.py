"""Time axes as files really have them. Each layer holds its own number, from 0."""

import cftime
import netCDF4
import numpy as np
import pytest
import xarray as xr

from tests.helpers import fault, outside, run

MONTHLY = {"start": "2050-01-01", "step_length": "1 month", "calendar": "standard"}
MONTHS = np.arange(12)


def layers(values, name="time", bounds=None, key="bounds", **attributes):
    cells = np.arange(len(values), dtype=float)[:, None, None] * np.ones((2, 2))
    attributes |= {} if bounds is None else {key: "ends"}
    axes = {name: (name, values, attributes), "lat": [51.0, 50], "lon": [10.0, 11]}
    file = xr.DataArray(cells, axes, (name, "lat", "lon")).to_dataset(name="t")
    file.lat.attrs["units"], file.lon.attrs["units"] = "degrees_north", "degrees_east"
    (file if bounds is None else file.assign(ends=((name, "end"), bounds))).to_netcdf("t.nc")
    return "t.nc"


def seen(field, steps, **keys):
    """The layer of each step from the first, and the notes on the file."""
    keys = {"model": {"rule": "none"}, "output": {"every": 1}} | keys
    result = run(steps=steps, landscape={"environment": field}, **keys)
    notes = [note for note in result.attrs["notes"].splitlines() if "t.nc" in note]
    return result.environment.values[1:, 0, 0].tolist(), " ".join(notes)


def days(*dates):
    return cftime.date2num([cftime.datetime(*date) for date in dates], "days since 2001-01-01")


@pytest.mark.parametrize("bounded", [True, False])
def test_a_climatology_from_cdo_keeps_its_seasons(bounded):
    edges = days(*((2001 + month // 12, month % 12 + 1, 1) for month in range(61)))
    pairs = np.column_stack([edges[:-1], edges[1:]])
    layers(pairs.mean(axis=1), bounds=pairs if bounded else None, units="days since 2001-01-01")
    outside("cdo", "-s", "ymonmean", "t.nc", "mean.nc")
    assert seen("mean.nc", 36, **MONTHLY)[0] == [*MONTHS + 24] * 3


@pytest.mark.parametrize(
    ("operator", "expected"), [("yearmean", [4] + [14.5] * 4), ("seasmean", [9, 9, 12, 12, 12])]
)
def test_the_means_of_cdo_cover_all_that_went_into_them(operator, expected):
    """The record begins in April, and ends in September."""
    stamps = days(*((2001 + month // 12, month % 12 + 1, 16) for month in range(3, 45)))
    outside("cdo", "-s", "-w", operator, layers(stamps, units="days since 2001-01-01"), "mean.nc")
    start = "2001-12-01" if operator == "yearmean" else "2002-01-01"
    assert seen("mean.nc", 5, **MONTHLY | {"start": start})[0] == expected


def test_anomalies_from_a_climatology_are_none():
    file = layers(np.arange(24) * 30.4 + 15, units="days since 2001-01-01")
    outside("cdo", "-s", "ymonmean", file, "mean.nc")
    outside("cdo", "-s", "ymonsub", file, "mean.nc", "all.nc")
    outside("cdo", "-s", "selyear,2002", "all.nc", "anomaly.nc")
    with netCDF4.Dataset("anomaly.nc", "r+") as anomaly:  # as if it had been made in one command
        anomaly.history = anomaly.history.replace("mean.nc", "-ymonmean t.nc")
    found = fault(landscape={"environment": "anomaly.nc"}, **MONTHLY)
    assert "it covers 2002-01-01 to 2003-01-01" in found


def test_running_means_are_no_climatology():
    bounds = np.column_stack([MONTHS, MONTHS + 12])
    field = {"file": layers(MONTHS + 6, bounds=bounds, units="months since 2001-01-01")}
    found, _ = seen(field | {"after_end": "hold"}, 14, **MONTHLY | {"start": 2001})
    assert found == [*MONTHS, 11, 11]


def test_seasons_whose_winter_is_bounded_by_the_whole_record():
    firsts = days((2001, 1, 1), (2001, 3, 1), (2001, 6, 1), (2001, 9, 1))
    lasts = days((2011, 1, 1), (2010, 6, 1), (2010, 9, 1), (2010, 12, 1))
    file = layers(lasts - 15, bounds=np.column_stack([firsts, lasts]), units="days since 2001-1-1")
    assert seen(file, 24, **MONTHLY) == ([*(MONTHS + 1) // 3 % 4] * 2, "")


@pytest.mark.parametrize(
    "axis",
    [
        {"values": MONTHS + 1, "name": "month"},
        {"values": MONTHS, "name": "Month"},
        {"values": [f"{m:%b}" for m in xr.date_range("2001", periods=12, freq="MS")]},
        {
            "values": MONTHS + 336.5,
            "units": "months since 1955-01-01",
            "bounds": [[0, 684]] * 12,
            "key": "climatology",
        },
        {
            "values": days(*((2010 - (month > 5), month + 1, 15) for month in MONTHS)),
            "units": "days since 2001-01-01",
        },
    ],
)
def test_a_climatology_repeats_without_being_asked(axis):
    assert seen(layers(**axis), 26, **MONTHLY) == ([*MONTHS, *MONTHS, 0, 1], "")


def test_seasons_and_days_as_xarray_groups_them():
    found, _ = seen(layers(["DJF", "JJA", "MAM", "SON"], "season"), 13, **MONTHLY)
    assert found == [0, 0, 2, 2, 2, 1, 1, 1, 3, 3, 3, 0, 0]
    daily = MONTHLY | {"start": "2051-12-30", "step_length": "1 day"}
    assert seen(layers(np.arange(1, 366), "dayofyear"), 4, **daily) == ([363, 364, 0, 1], "")


@pytest.mark.parametrize("spacing", [30, 365.25 / 12, 8, 7, 365 / 4])
def test_a_year_of_any_spacing_cycles_with_no_drift(spacing):
    file = layers(np.arange(0, 358, spacing), units="days since 2001-01-01")
    field = {"file": file, "after_end": "cycle"}
    now, later = (seen(field, 12, **MONTHLY | {"start": year})[0] for year in (2001, 2901))
    firsts = days(*((2001, month + 1, 1) for month in MONTHS))
    assert now == later
    assert (np.abs((np.multiply(now, spacing) - firsts + 182) % 365 - 182) <= spacing / 2 + 2).all()


def test_a_cycle_that_is_no_year_is_remarked_on():
    field = {"file": layers(np.arange(5), units="months since 2001-05-01"), "after_end": "cycle"}
    assert "shifts the seasons" in seen(field, 2, **MONTHLY)[1]


@pytest.mark.parametrize(
    ("axis", "keys", "expected", "first"),
    [
        (
            {"values": [1, 5], "bounds": [[0, 2], [4, 6]], "units": "years since 2001-01-01"},
            {"step_length": "1 year"},
            [0, 0, 0, 0, 1],
            "2003-01-01, when step 3",
        ),
        (
            {"values": [0, 9], "bounds": [[-30, 2], [3, 33]], "units": "years since 2001-01-01"},
            {"step_length": "1 year"},
            [0, 0, 0, 1, 1],
            "2003-01-01, when step 3",
        ),
        (
            {"values": [2001, 2002, 2004, 2005], "name": "year"},
            {"step_length": "1 year"},
            [0, 1, 1, 2, 3],
            "2003-01-01, when step 3",
        ),
        (
            {"values": [2000, 2001, 2002, 2005], "name": "year"},
            {"step_length": "1 year"},
            [1, 2, 2, 3, 3],
            "2003-01-01, when step 3",
        ),
        (
            {"values": [0, 10, 40, 50], "units": "years since 2001-01-01"},
            {"step_length": "10 years"},
            [0, 1, 1, 2, 2],
            "2021-01-01, when step 3",
        ),
        (
            {"values": [0, 1, 3, 4], "units": "days since 2001-01-01"},
            {"step_length": "1 day"},
            [0, 1, 1, 2, 3],
            "2001-01-03, when step 3",
        ),
        (
            {"values": [1, 2, 3], "name": "month"},
            {"step_length": "1 month"},
            [0, 1, 2, 2, 2],
            "2001-04-01, when step 4",
        ),
    ],
)
def test_no_gap_is_filled_in_silence(axis, keys, expected, first):
    found, notes = seen(layers(**axis), 5, start=2001, **keys)
    assert found == expected
    assert f"No layer of t.nc covers {first}" in notes
    assert "No layer" not in seen("t.nc", 2, start=2001, **keys)[1]


def test_bounds_that_stop_a_little_short_leave_no_gap():
    pairs = days(*((year, month, 16) for year in (2001, 2002) for month in (1, 12))).reshape(2, 2)
    file = layers(pairs.mean(axis=1), bounds=pairs, units="days since 2001-01-01")
    assert seen(file, 2, start=2001, step_length="1 year") == ([0, 1], "")
    pairs = days(
        (2001, 1, 1), (2001, 1, 31), (2001, 2, 1), (2001, 2, 28), (2001, 3, 1), (2001, 3, 31)
    )
    file = layers(pairs[::2], bounds=pairs.reshape(3, 2), units="days since 2001-01-01")
    assert seen(file, 90, start=2001, step_length="1 day") == ([0] * 31 + [1] * 28 + [2] * 31, "")


@pytest.mark.parametrize(
    "axis",
    [
        {"values": [20011101, 20011201, 20020101], "name": "date"},
        {"values": ["200111", "200112", "200201"], "name": "date"},
        {"values": [200111, 200112, 200201]},
        {"values": ["2001-11-15", "2001-12-15", "2002-01-15"]},
        {"values": 2001 + np.array([10.5, 11.5, 12.5]) / 12},
        {"values": [10.5, 11.5, 12.5], "units": "months since 2001-01-01", "calendar": "360"},
    ],
)
def test_dates_in_forms_that_cf_lacks(axis):
    assert seen(layers(**axis), 2, start="2001-12-01", step_length="1 month") == ([1, 2], "")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("axis", "expected"),
    [
        ({"values": [-21000, -20000, -19000], "units": "years since 1950-01-01"}, [0, 1, 2]),
        ({"values": [19, 20, 21], "units": "ka BP"}, [2, 1, 0]),
    ],
)
def test_the_ice_age_has_dates(axis, expected):
    keys = {"start": "-19050-01-01", "step_length": "1000 years"}
    found, notes = seen(layers(**axis), 3, folder="run", **keys)
    assert found == expected
    assert "nearest to its stamp: the first from -19550-01-01 to -18550-01-01" in notes
    assert outside("cdo", "-s", "showyear", "run/maps.nc").split()[1] == "-18050"
    assert "no negative years" in fault(calendar="standard", **keys)


def test_dates_that_cannot_be_matched():
    keys = {"start": 2001, "step_length": "1 year"}
    twice = layers([0, 365, 365], units="days since 2001-01-01")
    assert "layers 2 and 3 are both of 2002-01-01" in fault(
        landscape={"environment": twice}, **keys
    )
    assert "no dates to match" in fault(landscape={"environment": layers([1, 2])}, **keys)

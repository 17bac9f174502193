"""One value through time, and one field times another."""

import numpy as np
import pytest
import xarray as xr

from tests.helpers import LAND, fault, geotiff, run, write

YEARLY = {"start": 2000, "step_length": "1 year"}
MONTHLY = {"start": "2000-11-01", "step_length": "1 month"}


def seen(field, **keys):
    """The field's value in each of four steps, and the notes."""
    keys = {"model": {"rule": "none"}, "output": {"every": 1}, "steps": 4} | keys
    result = run(landscape={"shape": [1, 1], "environment": field}, **keys)
    return result.environment.values[1:].ravel().tolist(), result.attrs["notes"]


@pytest.mark.parametrize(
    ("series", "keys"),
    [
        ({2002: 2, 1990: 1}, YEARLY),
        ({"2000": 1, "2001-06-01": 2}, YEARLY),
        ({1: 1, 3: 2}, YEARLY),
        ({1: 1, 3: 2, 3000: 5}, YEARLY),
        ({0: 1, 3: 2}, {}),
        ("date,effort,source\n200011,1,logbooks\n200101,2,guess\n", MONTHLY),
        ("Year,Effort\n2000,1\n2002,2\n", YEARLY),
        ("Trawlers\n\nstep;effort\n1;1,0\n3;2,0\n", YEARLY),
        ("date,effort\n2000-11-01,1\n2001/1/1,2\n", MONTHLY),
        ("date,effort\n20001101,1\n20010101,2\n", MONTHLY),
        ("year,month,effort\n2000,11,1\n2001,Jan,2\n", MONTHLY),
        ("month,effort\n1,2\n6,1\n", MONTHLY),
    ],
)
def test_each_value_holds_until_the_next(series, keys):
    series = write("a.csv", series) if isinstance(series, str) else series
    assert seen({"series": series}, **keys)[0] == [1, 1, 2, 2]


def test_a_yearly_record_that_lacks_a_year_or_ends_early_is_remarked_on():
    file = write("a.csv", "year,cod,ling\n1998,0,1\n1999,0,1\n2000,0,2\n2002,0,3\n2003,0,4\n")
    field = {"series": file, "variable": "Ling", "scale": 2}
    found, notes = seen(field, **YEARLY)
    assert found == [4, 4, 6, 8]
    assert "a.csv has no value for 2001-01-01" in notes
    assert "no value for 2004-01-01" in seen(field, **YEARLY | {"start": 2002})[1]
    assert "a.csv" not in seen(field, **YEARLY | {"start": 2002, "steps": 2})[1]


def test_dates_that_may_not_mean_what_they_do_are_remarked_on():
    ends = {f"{year}-12-31": 1 for year in range(1999, 2005)}
    assert "If it is of the whole year, date it by the start" in seen({"series": ends}, **YEARLY)[1]
    months = {f"2000-{month}": month for month in range(1, 13)}
    assert "A step is longer than a layer of the series" in seen({"series": months}, **YEARLY)[1]


@pytest.mark.parametrize(
    ("series", "keys", "message"),
    [
        ({2001: 1}, YEARLY, "it begins on 2001-01-01, and the run on 2000-01-01"),
        ({2000: 1}, {}, "for years give the scenario a `start`"),
        ({"soon": 1}, {}, "'soon' is no year, date or step"),
        ("year,a\n2000,1\n", {}, "it has dates, and the run has none"),
        ("year,a,b\n2000,1,2\n", YEARLY, "set `variable` to one of its columns: a, b"),
        ("year,a\n2000,1\n2000,2\n", YEARLY, "line 2 and line 3 are of the same time"),
        ("year,a\n2000,1\n2001,NA\n", YEARLY, "line 3: this row has no value"),
        ("year,a\n2000,-9999\n", YEARLY, "line 2: this row has no value"),
        ("date,a\n36526,1\n", YEARLY, "Write a date as year-month-day"),
        ({2: 1, 4: 2}, YEARLY, "it begins with step 2"),
        ("date,a\n01/02/2000,1\n", YEARLY, "Write a date as year-month-day"),
        ({2000: 1, 2002: -1}, YEARLY, "-1 at row 1, column 1 of the series is too low"),
    ],
)
def test_faults_name_their_cause(series, keys, message):
    series = write("a.csv", series) if isinstance(series, str) else series
    assert message in fault(
        steps=3, landscape={"shape": [1, 1], "capacity": {"series": series}}, **keys
    )


def test_a_map_times_a_series_is_an_effort_and_a_harvest_rate():
    cells = np.array([[0.0, 0.5], [1, 2]])
    field = {"file": geotiff("a.tif", cells), "scale": 0.1, "times": {"series": {2000: 1, 2002: 3}}}
    layers = xr.DataArray(np.multiply.outer([1, 1, 3], cells * 0.1), dims=("time", "y", "x"))

    def fished(own):
        keys = {"model": {"effort": own}, "harvests": [{"rate": own, "species": "Deer"}]}
        return run(
            steps=3, web=LAND, landscape={"grid": "a.tif"}, output={"every": 1}, **keys, **YEARLY
        )

    ours, theirs = fished(field), fished({"file": layers, "steps_per_layer": 1})
    for name in ("abundance", "effort", "harvest_1_rate"):
        np.testing.assert_array_equal(ours[name], theirs[name])


def test_a_product_must_keep_its_bounds_only_in_the_steps_that_there_are():
    def landscape(last):
        factor = {"series": {1: 0.5, 2: last}}
        return {"shape": [1, 1], "connectivity": {"series": {1: 2, 2: 0.1}, "times": factor}}

    result = run(steps=2, landscape=landscape(5), output={"every": 1})
    assert result.connectivity.values.ravel().tolist() == [1, 1, 0.5]
    assert "2 at row 1, column 1 of the series is too large" in fault(
        steps=2, landscape=landscape(20)
    )
    assert seen({"value": 2, "trend": 1, "times": {"value": 10, "trend": -1}})[0] == [
        27,
        32,
        35,
        36,
    ]


def test_the_factor_can_give_the_grid_and_is_compared_on_resuming():
    keys = {"landscape": {"capacity": {"value": 2, "times": geotiff("a.tif", np.ones((2, 3)))}}}
    with run("out", **keys) as result:
        assert result.capacity.sum() == 12
    geotiff("a.tif", np.full((2, 3), 2.0))
    assert "a.tif has changed" in fault(folder="out", steps=2, resume=True, **keys)
    assert "cannot change in time" in fault(
        initial={"abundance": {"value": 1, "times": {"series": {1: 1}}}}
    )

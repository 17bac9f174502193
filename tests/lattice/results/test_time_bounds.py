"""Totals over an interval say which, so that other programs put them in the right year."""

import pytest
import xarray as xr
from cf_units import Unit

from tests.helpers import outside, run

ONLY_IN_2001 = {"series": {2000: 0, 2001: 0.2, 2002: 0}}
DEER = {
    "steps": 36,
    "start": "2000-01-01",
    "step_length": "1 month",
    "web": {"links": [["forage", "deer"]]},
    "species": {
        "forage": {"biomass": 50, "pb": 1},
        "deer": {"biomass": 0.4, "pb": 0.4, "qb": 25, "walk_distance": 1},
    },
    "model": {"rule": "foraging-arena"},
    "harvests": [{"species": "deer", "rate": ONLY_IN_2001, "quota": 9}],
    "landscape": {"shape": [2, 2], "cell_size": 1},
}


def years_with_any(totals):
    return totals.year[totals > 0].values.tolist()


@pytest.mark.parametrize("every", [12, 3])
def test_the_catch_of_2001_falls_in_2001(every):
    with run("out", **DEER, output={"every": every, "record": ["catch"]}) as result:
        by_year = result.catch.shift(time=-1)[:-1].groupby("time.year").sum()
        assert by_year.year.values.tolist() == [2000, 2001, 2002]
        assert years_with_any(by_year.sel(species="deer")) == [2001]
    with xr.open_dataset("out/catch.nc") as file:
        by_year = file.deer.groupby(file.time_bnds[:, 0].dt.year).sum()
        assert years_with_any(by_year.sum(["x", "y"])) == [2001]
    outside("cdo", "-s", "yearsum", "-shifttime,-1day", "out/catch.nc", "yearly.nc")
    with xr.open_dataset("yearly.nc") as file:
        assert years_with_any(file.deer.sum(["x", "y"]).groupby("time.year").sum()) == [2001]


def test_each_variable_says_what_it_is_of_its_interval():
    run("out", **DEER, output={"every": 15, "record": ["catch", "traffic", "suitability"]}).close()
    files = {
        name: xr.load_dataset(f"out/{name}.nc", decode_times=False)
        for name in ("community", "catch", "traffic", "suitability", "maps", "habitat")
    }
    days = files["maps"].time.values.tolist()
    for name in ("community", "catch", "traffic"):
        assert files[name].time.bounds == "time_bnds"
        assert files[name].time_bnds.values.T.tolist() == [[0, *days[:-1]], days]
    assert not any("time_bnds" in files[name] for name in ("suitability", "maps", "habitat"))
    community = files["community"]
    found = [community.total, community.births, files["catch"].deer, files["traffic"].deer]
    assert [v.cell_methods[len("time: ") :] for v in found] == ["point", "sum", "sum", "mean"]
    habitat = files["habitat"]
    assert Unit(habitat.harvest_1_rate.units).convert(365, "day-1") == pytest.approx(1)
    assert Unit(habitat.harvest_1_quota.units).convert(365, "g m-2 day-1") == pytest.approx(1)


def test_a_catch_that_is_read_again_is_of_its_own_year():
    run("out", **DEER, output={"every": 12, "record": ["catch"]}).close()
    landscape = DEER["landscape"] | {"environment": {"file": "out/catch.nc", "variable": "deer"}}
    again = run(**DEER | {"landscape": landscape}, output={"every": 6})
    assert again.step[again.environment.sum(["x", "y"]) > 0].values.tolist() == [18, 24]

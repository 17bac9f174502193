"""NetCDF files that lie where their own longitudes and latitudes say."""

import numpy as np
import pytest
import xarray as xr
from pyproj import CRS, Transformer

from tests.helpers import field_of

BRITISH = CRS(27700)
X, Y = 400_500.0 + 1000 * np.arange(6), 300_500.0 - 1000 * np.arange(5)
LON, LAT = Transformer.from_crs(BRITISH, 4326, always_xy=True).transform(*np.meshgrid(X, Y))


def british(unit="m", metres=1.0, origin_metres=1.0, link="grid", shift=0):
    mapping = {key: value for key, value in BRITISH.to_cf().items() if key != "crs_wkt"}
    for key in ("false_easting", "false_northing"):
        mapping[key] = (mapping[key] + shift) / origin_metres
    variables = {
        "globe": ((), 0, {"grid_mapping_name": "latitude_longitude"}),
        "grid": ((), 0, mapping),
        "t": (("y", "x"), np.ones((5, 6)), {"grid_mapping": link}),
    }
    places = {"lon": (("y", "x"), LON), "lat": (("y", "x"), LAT)}
    axes = {name: (name, axis / metres, {"units": unit}) for name, axis in (("x", X), ("y", Y))}
    xr.Dataset(variables, places | axes).to_netcdf("t.nc")
    return "t.nc"


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"unit": "km", "metres": 1000, "origin_metres": 1000},
        {"unit": "km", "metres": 1000},
        {"unit": "feet", "metres": 0.3048, "origin_metres": 0.3048},
        {"link": "grid: x y globe: lat lon"},
        {"link": "globe: lat lon grid: x y"},
    ],
)
def test_a_projected_file_lies_at_its_own_longitudes(keys):
    cells, notes = field_of(british(**keys))
    to_degrees = Transformer.from_crs(cells.crs.attrs["crs_wkt"], 4326, always_xy=True)
    found = to_degrees.transform(*np.meshgrid(cells.x, cells.y))
    np.testing.assert_allclose(found, [LON, LAT], atol=0.002)
    np.testing.assert_allclose(cells.x, X)
    assert "own longitudes" not in notes


def test_a_system_that_belies_the_longitudes_is_noted():
    _, notes = field_of(british(shift=30_000))
    assert "t.nc lies 42.4" in notes
    assert "km from where its own longitudes and latitudes say" in notes


def ocean(west, south):
    row, column = np.indices((14, 16))
    lon, lat = west + 0.25 * column - 0.125 * row, south + 0.25 * row + 0.125 * column
    places = {"nav_lon": (("y", "x"), lon), "nav_lat": (("y", "x"), lat)}
    cells = xr.DataArray(np.ones((14, 16)), places, ("y", "x"))
    cells.nav_lon.attrs["units"], cells.nav_lat.attrs["units"] = "degrees_east", "degrees_north"
    return cells


@pytest.mark.parametrize("filler", [0, -1])
@pytest.mark.parametrize("land", [np.s_[:6, :5], np.s_[3, 3]])
def test_a_filler_for_the_places_on_land_is_no_place(filler, land):
    def with_land(mark):
        cells = ocean(5, 40)
        cells.values[land], cells.nav_lon.values[land], cells.nav_lat.values[land] = (
            np.nan,
            mark,
            mark,
        )
        return field_of(cells)[0]

    xr.testing.assert_equal(with_land(filler), with_land(np.nan))
    assert max(with_land(filler).shape) < 25


def test_a_true_cell_at_0_and_0_stays():
    cells = ocean(-1, -3)
    assert ((cells.nav_lon == 0) & (cells.nav_lat == 0)).sum() == 1
    assert field_of(cells)[0].sel(x=0, y=0, method="nearest") == 1

"""Currents that are given along a grid's own axes."""

import numpy as np
import pytest
import xarray as xr
from pyproj import CRS, Geod, Transformer

import lattice
from tests.helpers import fault, last_map, moved, placed_grid, point, run, scenario

ALONG = ("sea_water_x_velocity", "sea_water_y_velocity")
CURRENT = {
    "east": {"file": "sea.nc", "variable": "u"},
    "north": {"file": "sea.nc", "variable": "v"},
}
CENTRE = (20.0, 70.0)
POLAR = CRS(3413)
ROTATED = CRS.from_cf(
    {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 40,
        "grid_north_pole_longitude": -100,
    }
)
GRIDS = {"polar": (POLAR, 1e4), "rotated pole": (ROTATED, 0.1)}


def sea(crs=POLAR, cell=1e4, u=0.1, v=0.0, names=ALONG, curvilinear=False):
    """A model's 21 × 21 cells round CENTRE. A curvilinear one has only longitudes and latitudes."""
    to_model = Transformer.from_crs(4326, crs, always_xy=True)
    x, y = (middle + cell * np.arange(-10, 11) for middle in to_model.transform(*CENTRE))
    if curvilinear:
        lon, lat = to_model.transform(*np.meshgrid(x, y), direction="INVERSE")
        places = {"lon": (("y", "x"), lon), "lat": (("y", "x"), lat)}
    else:
        places = {"x": x, "y": y, "crs": ((), 0, crs.to_cf())}
    cells = xr.DataArray(np.ones((21, 21)), places, ("y", "x"))
    parts = {"u": cells * u, "v": cells * v}
    for part, name in zip(parts.values(), names, strict=True):
        part.attrs = {"standard_name": name} if name else {}
    return xr.Dataset(parts)


def true_parts(result, crs, cell, u, v):
    """By the bearing of a short step along the model's axes, from each of a run's cells."""
    ours = CRS.from_wkt(result.crs.attrs["crs_wkt"])
    x, y = Transformer.from_crs(ours, crs, always_xy=True).transform(
        *np.meshgrid(result.x, result.y)
    )
    to_degrees = Transformer.from_crs(crs, 4326, always_xy=True).transform
    parts = 0
    for speed, dx, dy in ((u, cell / 100, 0), (v, 0, cell / 100)):
        bearing, _, _ = Geod(ellps="WGS84").inv(*to_degrees(x, y), *to_degrees(x + dx, y + dy))
        parts += speed * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    return parts


def carried(landscape, **keys):
    keys = {"steps": 0, "step_length": "1 hour", "migration": {"drift": 1}} | keys
    return run(landscape={"current": CURRENT} | landscape, model={"rule": "none"}, **keys)


@pytest.mark.parametrize("curvilinear", [False, True])
@pytest.mark.parametrize("model", GRIDS)
@pytest.mark.parametrize(("ours", "side"), [(4326, 0.1), (32634, 8000)])
def test_a_current_along_a_grid_is_turned_to_east_and_north(model, curvilinear, ours, side):
    crs, cell = GRIDS[model]
    sea(crs, cell, 0.1, -0.2, curvilinear=curvilinear).to_netcdf("sea.nc")
    result = carried(placed_grid(ours, (7, 7), CENTRE, side))
    expected = true_parts(result, crs, cell, 0.1, -0.2)
    assert np.abs(expected[0] - 0.1).min() > 0.05
    np.testing.assert_allclose([result.current_east, result.current_north], expected, atol=1e-3)
    assert "sea.nc runs along its grid's y, and was turned" in result.notes


def test_on_the_models_own_grid_drifters_follow_its_x():
    sea().isel(y=slice(None, None, -1)).to_netcdf("sea.nc")
    landscape = {"grid": CURRENT["east"], "current": CURRENT}
    cells = last_map(moved(point((21, 21)), landscape, traits={"drift": 1}, step_length="1 day"))
    km = [cells.sum(axis=axis) @ np.arange(-10, 11) * 10 for axis in (0, 1)]
    assert km == pytest.approx([8.64, 0], abs=0.02)


def test_a_turned_current_follows_the_layers_of_both_parts():
    model = sea()
    model["v"] = (model.v + xr.DataArray([0, 0.3], dims="time")).assign_attrs(model.v.attrs)
    model.to_netcdf("sea.nc")
    result = carried(placed_grid(4326, (3, 3), CENTRE, 0.1), steps=2, output={"every": 1})
    for step, v in ((1, 0), (2, 0.3)):
        found = [result[f"current_{way}"].sel(step=step) for way in ("east", "north")]
        np.testing.assert_allclose(found, true_parts(result, POLAR, 1e4, 0.1, v), atol=1e-4)


@pytest.mark.parametrize(
    ("names", "note"),
    [
        (("eastward_sea_water_velocity", "northward_sea_water_velocity"), ""),
        (("", ""), "taken towards true east, though its grid is turned by up to 65°"),
        (ALONG[::-1], "is sea_water_y_velocity, and was taken as the current towards true east"),
    ],
)
def test_any_other_current_is_taken_as_it_is(names, note):
    sea(names=names).to_netcdf("sea.nc")
    result = carried(placed_grid(4326, (3, 3), CENTRE, 0.1))
    np.testing.assert_allclose(result.current_east, 0.1)
    assert note in result.notes
    assert ("towards true" in result.notes) == bool(note)


def test_a_mirrored_curvilinear_grid_is_refused():
    sea(curvilinear=True).isel(y=slice(None, None, -1)).to_netcdf("sea.nc")
    message = fault(landscape={"current": CURRENT}, step_length="1 hour", migration={"drift": 1})
    assert "sea.nc: its rows or columns are mirrored" in message


def test_a_part_that_is_set_alone_cannot_be_turned():
    landscape = placed_grid(4326, (3, 3), CENTRE, 0.1) | {"current": {"east": 0}}
    keys = scenario(landscape=landscape, step_length="1 hour", migration={"drift": 1})
    keys["model"] = {"rule": "none"}
    with lattice.Simulation(keys) as sim, pytest.warns(lattice.LatticeWarning) as notes:
        sim.set_field("current_east", sea().u)
    assert "is sea_water_x_velocity, and was taken as" in str(notes[-1].message)

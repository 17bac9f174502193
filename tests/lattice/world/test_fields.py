import numpy as np
import pytest
import xarray as xr

import lattice
from tests.helpers import fault, geotiff, run, scenario, write, z_score

CELLS = np.array([[1, 1], [3, 3], [5, 5]])


def start(field, scheme="binomial", shape=(3, 2)):
    keys = {"initial": {"abundance": field}, "landscape": {"shape": shape}}
    return run(steps=0, model={"scheme": scheme}, **keys).abundance.values[0]


def test_every_form_gives_the_same_field():
    forms = [
        CELLS,
        CELLS.tolist(),
        xr.DataArray(CELLS.T, dims=["x", "y"]),
        {"gradient": [1, 5]},
        geotiff("a.tif", CELLS.astype("u1")),
        write("a.csv", "1,1\n3,3\n5,5\n"),
        {"file": write("b.csv", "0,0\n1,1\n2,2\n"), "scale": 2, "offset": 1},
    ]
    for form in forms:
        np.testing.assert_array_equal(start(form), [CELLS] * 4)
    assert (start(7) == 7).all()


def test_uniform_starts():
    counts = start({"uniform": [2, 4]}, shape=(30, 30))
    assert set(counts.flat) == {2, 3, 4}
    assert not (counts[0] == counts[1]).all()
    assert set(start({"uniform": [2, 4]}, "mean-field", (30, 30)).flat) == {2, 3, 4}
    assert (start({"uniform": [2, 4.5]}, "mean-field") % 1 > 0).all()
    assert "4.5 is not a whole number" in fault(initial={"abundance": {"uniform": [2, 4.5]}})


def test_nodata_takes_sites_out_and_the_run_says_how_many():
    capacity = geotiff("k.tif", np.array([[9, 0], [0, 9]], "u1"), nodata=0)
    connectivity = np.ma.masked_equal([[1, 1], [2, 2]], 2)
    with pytest.warns(lattice.LatticeWarning) as notes:
        result = lattice.simulate(
            scenario(landscape={"capacity": capacity, "connectivity": connectivity})
        )
    assert [str(note.message) for note in notes][:-1] == [
        "landscape.capacity: NoData in k.tif removes 2 sites.",
        "landscape.connectivity: NoData in the array removes 2 sites (1 already removed).",
    ]
    assert result.abundance[-1, 0].notnull().values.tolist() == [[True, False], [False, False]]


def test_a_start_raster_can_give_the_grid():
    result = run(landscape={}, species={"fox": {"initial": geotiff("a.tif", CELLS.astype("u1"))}})
    assert result.x.values.tolist() == [500_015, 500_045]


def test_rasters_that_cannot_be_brought_together():
    placed = geotiff("a.tif", CELLS * 1.0)
    elsewhere = geotiff("b.tif", CELLS * 1.0, crs="EPSG:32634")
    assert "b.tif: it does not overlap" in fault(
        landscape={"capacity": placed, "environment": elsewhere}
    )
    message = fault(landscape={"capacity": placed, "environment": CELLS.T})
    assert "it has 2 rows and 3 columns, but a.tif has 3 rows and 2 columns" in message
    assert "but landscape.shape has 9 rows" in fault(
        landscape={"shape": [9, 9], "capacity": placed}
    )


def test_values_for_each_square_kilometre_follow_the_area():
    result = run(
        steps=2,
        landscape={
            "shape": [50, 50],
            "cell_size": 0.5,
            "capacity": {"value": 4000, "per_km2": True, "trend": 40},
        },
        initial={"abundance": {"value": 0.4, "per_km2": True}},
    )
    assert result.capacity.values[:, 0, 0].tolist() == [1000, 1020]
    start = result.abundance[0].values
    assert set(start.flat) == {0, 1}
    assert abs(z_score(start, 0.1, 0.09)) < 4
    assert (start[0] != start[1]).any()
    assert "cell_size" in fault(initial={"abundance": {"value": 1, "per_km2": True}})

"""Jumps among patches that have only coordinates."""

import numpy as np
import pytest
from pyproj import Geod

import lattice
from tests.helpers import last_map, moved, run, write
from tests.plain.jumps import EXCEEDED_BY

EXCEEDING = {
    "exponential": lambda x: np.exp(-x),
    "gaussian": lambda x: np.exp(-np.pi * x**2 / 4),
    "fat": lambda x: (1 + x**2) ** -1.5,
}


def patches(header, *columns):
    rows = [header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]
    return {"sites": write("patches.csv", "\n".join(rows))}


def test_the_linear_kernel_of_ryser_et_al():
    landscape = patches("x,y", [0, 0.1, 0, 0.25], [0, 0, 0.2, 0])
    result = moved([1, 0, 0, 0], landscape, traits={"jump_distance": 0.25, "jump_kernel": "linear"})
    assert last_map(result) == pytest.approx([0, 0.45, 0.05, 0])
    assert result.lost[1] == pytest.approx(0.5)


@pytest.mark.parametrize("off_map", ["stay", "die"])
@pytest.mark.parametrize("kernel", EXCEEDING)
def test_leavers_pick_by_area_and_density(kernel, off_map):
    """Distances are geodesics over the date line. The last patch is alone, and the first closed."""
    random = np.random.default_rng(1)
    lon, lat, area, start = random.uniform([179, 60, 1, 0], [181, 61, 9, 5], (40, 4)).T
    lat[-1], is_open = 10, np.arange(40) > 0
    apart = (
        Geod(ellps="WGS84").inv(*np.broadcast_arrays(lon, lat, lon[:, None], lat[:, None]))[2] / 1e3
    )
    x = np.where(apart > 0, apart / 12, np.inf)
    weights = (EXCEEDING[kernel](x - 1e-5) - EXCEEDING[kernel](x + 1e-5)) / x * area
    weights *= x < EXCEEDED_BY[kernel](1e-4)
    picks = weights / weights.sum(axis=1, keepdims=True).clip(1e-300) * is_open

    def after(amounts):
        gone = 0.4 * amounts * (picks.sum(axis=1) if off_map == "stay" else 1)
        return amounts - gone + 0.4 * amounts @ (picks * np.exp(-0.02 * apart))

    landscape = patches("lon,lat,area", (lon + 180) % 360 - 180, lat, area)
    keys = {
        "landscape": landscape | {"crs": "EPSG:4326", "connectivity": is_open * 1.0},
        "migration": {"off_map": off_map, "jump_rate": 0.4, "jump_mortality": 0.02},
        "traits": {"jump_distance": 12, "jump_kernel": kernel},
    }
    result = moved(start, **keys)
    np.testing.assert_allclose(last_map(result), after(start * area) / area, rtol=1e-5)
    assert result.total[1] + result.lost[1] == pytest.approx(start @ area / area.mean())
    counts = np.rint(start * 1e5)
    whole, mean = moved(counts, whole=True, **keys), after(counts)
    assert (abs(last_map(whole) - mean) < 5 * np.sqrt(mean)).all()
    assert whole.total[1] + whole.lost[1] == counts.sum()


def test_the_hungry_leave():
    """A consumer's jump rate is times 1 / (1 + exp(10 (x + υ))), with υ = dB/dt / B."""
    web, x, y = {"links": [["plant", "grazer"]]}, 0.314, 8
    plants = np.array([0, 0.02, 1])
    keys = {
        "step_length": "1 year",
        "web": web,
        "species": {"plant": {"initial": plants}, "grazer": {"initial": 0.1}},
        "landscape": patches("x,y", [0, 100, 200], [0, 0, 0]) | {"cell_size": 1},
        "model": {"rule": "bioenergetic", "dt": 1e-9},
        "migration": {
            "jump_distance": 1,
            "jump_rate": 0.5,
            "off_map": "die",
            "emigration": "growth",
        },
    }
    plant, grazer = run(**keys).abundance.values[-1]
    growth = -x + x * y * plants / (0.5 + plants)
    np.testing.assert_allclose(grazer, 0.1 * (1 - 0.5 / (1 + np.exp(10 * (x + growth)))), rtol=1e-6)
    np.testing.assert_allclose(plant, plants / 2, rtol=1e-6)


def test_ranges_follow_the_body_mass():
    keys = {
        "steps": 0,
        "step_length": "1 year",
        "web": {"chain": 3},
        "landscape": patches("x,y", [0, 1], [0, 0]) | {"cell_size": 1},
        "species": {"s1": {"jump_distance": 0.5}},
        "migration": {"jump_distance": {"scale": 2, "exponent": 0.5}},
    }
    result = run(model={"rule": "bioenergetic", "mass_ratio": 100}, **keys)
    assert result.jump_distance.values.tolist() == [0.5, 20, 200]
    with pytest.raises(lattice.LatticeError, match="body mass, which these species lack: s2, s3"):
        run(**keys)


@pytest.mark.parametrize("title", ["Island", "site"])
def test_names_under_an_unknown_heading_are_remarked_on(title):
    table = patches(f"rock,{title},x,y", ["slate"] * 2, ["Mull", "Iona"], [0, 3], [0, 0])
    keys = {"step_length": "1 year", "species": {"hare": {"jump_distance": 3, "jump_rate": 0.1}}}
    notes = run(landscape=table | {"cell_size": 1}, **keys).attrs["notes"]
    assert ("To name them by 'Island', head it `site`" in notes) == (title == "Island")

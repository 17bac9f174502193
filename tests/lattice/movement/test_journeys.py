"""Journeys, against geometry and closed forms."""

import warnings

import numpy as np
import pytest
import xarray as xr
from pyproj import CRS, Transformer
from scipy.stats import binom, nbinom

import lattice
from tests.helpers import ARCTIC, ground_offsets, last_map, moved, placed_grid, point, z_score

CENTRE = (15, 70)


def travelled(start, goal, landscape=(), speed=5, mortality=0, traits=(), **keys):
    journey = {"travel_speed": speed, "travel_mortality": mortality, "seasons": [{"range": goal}]}
    return moved(start, landscape, traits=journey | dict(traits), **keys)


def mean_days(result):
    return (result.travel_days.sum() / result.arrived.sum()).item()


def across_the_plain(cell, **keys):
    """From x < 20 to x > 100 on 120 × 80 km, both within 8 km of the middle."""
    x, y = np.meshgrid(np.arange(cell / 2, 120, cell), np.arange(cell / 2, 80, cell))
    start, goal = (1.0 * (side & (abs(y - 40) < 8)) for side in (x < 20, x > 100))
    return travelled(start, goal, {"cell_size": cell}, **keys)


@pytest.mark.parametrize(("cell", "days"), [(4, 18.4), (2, 18.2), (1, 18.1), (0.5, 18.05)])
def test_the_mean_journey_takes_the_time_to_go(cell, days):
    assert mean_days(across_the_plain(cell)) == pytest.approx(days, rel=1e-9)
    deadly = across_the_plain(cell, mortality=0.005)
    assert 0.9115 < deadly.arrived[1] / deadly.total[0] < 0.9145
    assert deadly.lost[1].item() == pytest.approx((deadly.total[0] - deadly.arrived[1]).item())


def test_the_way_round_a_fence_converges_to_its_geometry():
    x, y = np.meshgrid(np.linspace(0, 20, 801)[1::2], np.linspace(32, 48, 641)[1::2])
    exact = (np.hypot(60 - x, y - 12).mean() + np.hypot(40, 20)) / 5
    assert exact == pytest.approx(20.45, abs=0.01)
    errors = []
    for cell in (2, 1, 0.5):
        fence = {"line": np.array([[60, 12], [60, 80]]) / cell}
        errors.append(mean_days(across_the_plain(cell, barriers=[fence])) - exact)
    assert 0 < errors[2] < 0.6 * errors[1] < 0.36 * errors[0]
    assert np.round(exact + np.array(errors[1:]), 1).tolist() == [21.1, 20.8]


def on_the_ground(system, km):
    """Places so many km east and north of CENTRE, in a system."""
    local = CRS(proj="aeqd", lon_0=CENTRE[0], lat_0=CENTRE[1], datum="WGS84", units="km")
    return np.column_stack(Transformer.from_crs(local, system, always_xy=True).transform(*km.T))


@pytest.mark.parametrize("projection", ARCTIC)
def test_the_same_journey_at_70_degrees_north(projection):
    """Within half a day, since the edges of the ranges fall differently on cells of 2 km."""
    system, shape, cell = ARCTIC[projection]
    landscape = placed_grid(system, shape, CENTRE, cell)
    x, y = ground_offsets(moved(1, landscape, steps=0), CENTRE)
    start, goal = (1.0 * (side & (abs(y) < 8)) for side in (abs(x + 50) < 10, abs(x - 50) < 10))
    assert mean_days(travelled(start, goal, landscape)) == pytest.approx(18, abs=0.5)
    deadly = travelled(start, goal, landscape, mortality=0.005)
    assert (deadly.arrived[1] / deadly.total[0]).item() == pytest.approx(0.913, abs=0.002)
    fence = {"line": on_the_ground(system, np.array([[0, -28], [0, 99]]))}
    on_a_plane = across_the_plain(2, barriers=[{"line": [[30, 6], [30, 40]]}])
    fenced = travelled(start, goal, landscape, barriers=[fence])
    assert mean_days(fenced) == pytest.approx(mean_days(on_a_plane), abs=0.5)


@pytest.mark.parametrize("whole", [False, True])
def test_those_who_walk_into_the_range_have_arrived(whole):
    x = np.tile(np.arange(0.125, 40, 0.25), (2, 1))
    keys = {"traits": {"walk_distance": 30}, "step_length": "1 day", "steps": 40, "whole": whole}
    result = travelled(100.0 * (x < 5), 1.0 * (x > 25), {"cell_size": 0.25}, speed=1, **keys)
    assert result.arrived.sum().item() == pytest.approx(last_map(result)[x > 25].sum(), rel=1e-9)


def test_arrivals_in_a_row_of_cells_are_negative_binomial():
    """Each of ten cells is left with the chance q / (1 + q) in a day."""
    start, goal = point((1, 11), at=(0, 0)), point((1, 11), at=(0, 10))
    result = travelled(start, goal, speed=2, step_length="1 day", steps=12)
    expected = nbinom.pmf(np.arange(12), 10, 2 / 3)
    np.testing.assert_allclose(result.arrived[1:, 0], expected, rtol=1e-12)


def test_whole_travellers_go_independently():
    """In 600 rows, the number that has arrived is binomial. Both z are under 4."""
    start, goal = np.zeros((2, 600, 11))
    start[:, 0], goal[:, -1] = 40, 1
    rows = {"mask": np.arange(600)[:, None] % 2 * np.ones(11)}
    result = travelled(start, goal, rows, 2, 0.05, whole=True, step_length="5 days")
    reals = travelled(start, goal, rows, 2, 0.05, step_length="5 days")
    counts, (mean, variance) = (
        last_map(result)[1::2, -1],
        binom.stats(40, last_map(reals)[1, -1] / 40),
    )
    assert abs(z_score(counts, mean, variance)) < 4
    assert abs(z_score((counts - mean) ** 2, variance, 2 * variance**2)) < 4


def test_arrivals_spread_over_the_part_that_they_reach_by_weight_and_area():
    degrees = {"lat": np.linspace(70, 40, 7), "lon": np.arange(9.0)}
    goal = np.zeros((7, 9))
    goal[:, 4], goal[:, 5], goal[:, 8] = 1, 3, 9
    start = xr.DataArray(point((7, 9), at=(0, 0)), degrees)
    result = travelled(start, goal, {"crs": "EPSG:4326"}, speed=100)
    cells = last_map(result)
    np.testing.assert_allclose(cells[:, 4:6], cells[0, 4] * goal[:, 4:6])
    assert cells[:, 6:].sum() == 0
    assert result.total[1].item() == pytest.approx(result.total[0].item(), rel=1e-12)
    fenced = travelled(
        start, goal, {"crs": "EPSG:4326"}, 100, barriers=[{"line": [[4.5, 0], [4.5, 80]]}]
    )
    assert last_map(fenced)[:, 5:].sum() == 0


def test_a_step_belongs_to_the_month_in_which_it_begins():
    west, east = np.zeros((2, 5, 30))
    west[:, :3], east[:, -3:] = 1, 1
    seasons = [{"months": [5, 6], "range": east}, {"months": [11, 12, 1], "range": west}]
    traits = {"walk_distance": 5, "travel_speed": 20, "seasons": seasons}
    result = moved(west, traits=traits, start="2030-01-01", step_length="1 month", steps=12)
    at_home = [(result.abundance[1:, 0] * cells).sum(["y", "x"]) / 15 for cells in (west, east)]
    assert np.flatnonzero(at_home[0] > 1 - 1e-6).tolist() == [0, 10, 11]
    assert np.flatnonzero(at_home[1] > 1 - 1e-6).tolist() == [4, 5]
    assert np.flatnonzero(result.arrived[1:, 0] > 1e-3).tolist() == [4, 10]


def test_a_range_may_follow_a_green_up():
    front = np.zeros((4, 1, 40))
    for layer, column in enumerate((9, 19, 29)):
        front[layer, 0, column] = 1  # and the last layer has no range
    goal = {"file": xr.DataArray(front, dims=("time", "y", "x")), "steps_per_layer": 1}
    result = travelled(point((1, 40), at=(0, 0)), goal, steps=4)
    assert result.abundance.values[:, 0, 0].argmax(axis=1).tolist() == [0, 9, 19, 29, 29]
    assert result.range_a_1.sizes["time"] == 5


def test_the_way_is_found_again_only_when_something_has_changed(monkeypatch):
    from lattice.movement.by_distance.journeys import journeys

    found, route_to = [], journeys.route_to
    monkeypatch.setattr(journeys, "route_to", lambda *given: found.append(1) or route_to(*given))
    ends = [point((9, 9), at=(4, column)) for column in (0, 8)]
    seasons = [{"months": [month], "range": goal} for month, goal in zip((1, 7), ends, strict=True)]
    result = moved(
        ends[0],
        {"environment": {"value": 0, "trend": 1}},
        traits={"travel_speed": 5, "seasons": seasons},
        barriers=[{"line": [[4, 1], [4, 9]], "step": "2032-01-01"}],
        start="2030-01-01",
        step_length="1 month",
        steps=48,
    )
    assert len(found) == 4
    days = result.travel_days[:, 0].values
    assert days[7] == pytest.approx(8 / 5)
    assert days[31] > 11 / 5


def test_those_with_no_way_stay_and_the_run_says_so():
    start = np.zeros((3, 7))
    start[1, 0], start[2, 1], start[0, 4] = 30, 12, 5
    scenario = {
        "steps": 2,
        "step_length": "1 year",
        "model": {"rule": "none", "whole": True},
        "species": {
            "elk": {
                "initial": start,
                "travel_speed": 3,
                "seasons": [{"range": point((3, 7), at=(0, 6))}],
            }
        },
        "landscape": {"cell_size": 1},
        "barriers": [{"line": [[3, 0], [3, 3]]}],
    }
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        result = lattice.simulate(scenario)
    before, during = (str(note.message) for note in notes)
    assert "no way leads there from 2 sites of the start, such as row 2, column 1" in before
    assert "89.4% of the travellers" in before
    assert "In step 1, species.elk.seasons[1]: 42 of a total of 47 have no way" in during
    assert "at 2 sites, the most at row 2, column 1" in during
    assert result.stranded[-1].item() == 42
    np.testing.assert_array_equal(last_map(result)[:, :3], start[:, :3])


def test_travellers_pass_between_zones_of_real_amounts_and_of_individuals():
    start, goal = np.zeros((2, 6, 20))
    start[:, 0], goal[:, -2:] = 500.25, 1
    whole = np.zeros((6, 20), bool)
    whole[:, 5:9] = whole[:3, -1] = True
    road = {"resistance": 2, "mortality": 0.1}
    keys = {"barriers": [road | {"line": [[x, 0], [x, 6]]} for x in (5, 7, 12)], "mortality": 0.01}
    keys |= {"step_length": "3 days", "steps": 4, "traits": {"walk_distance": 9}}
    result = travelled(start, goal, zones=[{"where": whole, "model": {"whole": True}}], **keys)
    assert not (result.abundance.values[:, 0, whole] % 1).any()
    assert result.abundance.min() >= 0
    assert (result.total[-1] + result.lost.sum()).item() == pytest.approx(start.sum(), rel=1e-12)
    reals = travelled(start, goal, **keys)
    assert abs(result.lost.sum() - reals.lost.sum()) < 4 * np.sqrt(reals.lost.sum())
    assert abs(result.arrived.sum() - reals.arrived.sum()) < 4 * np.sqrt(reals.arrived.sum())

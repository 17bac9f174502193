"""What barriers do to travellers, on their way and within their range."""

import numpy as np
import pytest
import shapely
import xarray as xr

from tests.helpers import last_map, point, shapefile
from tests.lattice.movement.test_journeys import mean_days, travelled

X, Y = np.meshgrid(np.arange(0.5, 60), np.arange(59.5, 0, -1))


def crossings(result):
    return result.crossings.sum("time").values.ravel()


@pytest.mark.parametrize("angle", [0, 23, 45])
def test_a_resistance_delays_travellers_by_its_km_at_any_angle(angle):
    x, y = np.meshgrid(np.arange(0.5, 80), np.arange(79.5, 0, -1))
    normal = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    along, across = normal[::-1] * [-1, 1], (x - 40) * normal[0] + (y - 40.2) * normal[1]
    start, goal = (
        1.0 * (np.hypot(*(np.array([x - 40, y - 40]).T + 10 * normal).T) < 3),
        1.0 * (across > 10),
    )
    road = {"line": np.array([[40, 40.2] - 99 * along, [40, 40.2] + 99 * along]), "resistance": 30}
    delay = mean_days(travelled(start, goal, barriers=[road])) - mean_days(travelled(start, goal))
    assert delay == pytest.approx(30 / 5, rel=1e-3)
    deadly = travelled(start, goal, barriers=[road | {"mortality": 0.25}])
    assert (deadly.barrier_deaths.sum() / start.sum()).item() == pytest.approx(0.25)


@pytest.mark.parametrize("resistance", [0.2, 2, 20])
def test_an_even_front_stays_even_beyond_a_slanting_road(resistance):
    road = {"line": [[-1, 24], [61, 36]], "resistance": resistance}
    result = travelled(1.0 * (Y < 5), 1.0 * (Y > 55), barriers=[road], output={"record": ["flow"]})
    np.testing.assert_allclose(result.flow_north[-1, 0, 10:50], 5, rtol=1e-6)


@pytest.mark.parametrize(("resistance", "mortality"), [(0, 0), (0, 0.1), (0.2, 0.1)])
@pytest.mark.parametrize("angle", [20, 40])
def test_a_slanting_course_crosses_a_slanting_line_once(angle, resistance, mortality):
    start, goal = np.hypot(X - 15, Y - 8) < 4, np.hypot(X - 38, Y - 52) < 4
    rise = np.tan(np.radians(angle))
    line = [[-5, 30 - 28 * rise], [65, 30 + 42 * rise]]
    road = {"line": line, "resistance": resistance, "mortality": mortality}
    result = travelled(start / start.sum(), 1.0 * goal, barriers=[road])
    np.testing.assert_allclose(crossings(result), [1 - mortality, 0], atol=1e-9)
    assert result.barrier_deaths.sum().item() == pytest.approx(mortality)


ROAD = {"line": [[-1, 40], [61, 40]], "resistance": 20, "mortality": 0.1}


@pytest.mark.parametrize("whole", [False, True])
def test_arrivals_who_settle_beyond_a_road_have_crossed_it(whole):
    """Two thirds of the range lie beyond it. Whole individuals are within 1%, or 5 deviations."""
    start = 3e6 * point(X.shape, at=(59, 9))
    result = travelled(start, 1.0 * (Y > 30), barriers=[ROAD], whole=whole)
    dead, beyond = result.barrier_deaths.sum().item(), last_map(result)[Y > 40].sum()
    found = [dead, beyond, crossings(result)[0]]
    np.testing.assert_allclose(found, [2e5, 18e5, 18e5], rtol=0.01 if whole else 1e-9)
    assert result.arrived.sum().item() + dead == pytest.approx(3e6, rel=1e-12)
    assert result.lost.sum().item() == pytest.approx(dead, rel=1e-9)
    assert not (whole and (last_map(result) % 1).any())


@pytest.mark.parametrize("whole", [False, True])
def test_a_counting_line_in_a_range_counts_and_changes_nothing(whole):
    start, goal = 3e3 * point(X.shape, at=(59, 9)), 1.0 * (Y > 30)
    counted = travelled(
        start, goal, barriers=[{"line": ROAD["line"], "resistance": 0}], whole=whole
    )
    xr.testing.assert_equal(counted.abundance, travelled(start, goal, whole=whole).abundance)
    np.testing.assert_allclose(crossings(counted), [last_map(counted)[Y > 40].sum(), 0])


def test_within_a_range_travellers_take_a_gap_and_a_month_of_resistance_divides_it():
    start, goal = point(X.shape, at=(59, 9)), 1.0 * (Y > 30)
    with_gap = travelled(start, goal, barriers=[ROAD | {"gaps": [[50, 40]], "gap_width": 0.01}])
    assert with_gap.barrier_deaths.sum() == 0
    np.testing.assert_allclose(crossings(with_gap), [2 / 3, 0])
    divided = travelled(start, goal, barriers=[ROAD | {"resistance": 5 * 30 + 1}])
    assert last_map(divided)[Y > 40].sum() == 0


def test_a_green_wave_takes_everyone_over_a_road_once():
    bands = np.array([abs(Y - middle) < 7 for middle in np.minimum(10 + 3 * np.arange(25), 52)])
    goal = {"file": xr.DataArray(1.0 * bands, dims=("time", "y", "x")), "steps_per_layer": 1}
    result = travelled(
        bands[0] / bands[0].sum(), goal, barriers=[ROAD], step_length="1 week", steps=25
    )
    np.testing.assert_allclose(crossings(result), [0.9, 0], atol=1e-4)
    assert result.barrier_deaths.sum().item() == pytest.approx(0.1, abs=1e-4)


def test_a_range_with_more_entries_than_are_followed_has_nearly_the_same_crossings():
    """Between two of n strips, taken at random, lie (n² − 1) / 3n lines."""
    strips = 200
    start, goal = np.zeros((2, 3, strips))
    start[0], goal[2] = 1 / strips, 1
    shapefile("lines.shp", [shapely.LineString([(x, 0), (x, 3)]) for x in range(1, strips)])
    result = travelled(start, goal, barriers=[{"file": "lines.shp", "resistance": 0}])
    assert crossings(result).sum() == pytest.approx((strips**2 - 1) / (3 * strips), rel=0.01)

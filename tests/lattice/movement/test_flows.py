"""The maps of flow and traffic, and following food by its amount."""

import numpy as np
import pytest
import xarray as xr

from tests.helpers import ARCTIC, KM_A_YEAR, moved, placed_grid, point, run

RECORD = {"every": 1, "record": ["flow", "traffic", "net_migration"]}


@pytest.mark.parametrize("projection", ARCTIC)
def test_a_current_carries_density_times_speed_to_the_true_east_and_north(projection):
    system, shape, cell = ARCTIC[projection]
    landscape = placed_grid(system, shape, (15, 70), cell)
    landscape |= {"boundary": "open", "current": {"east": 3 * KM_A_YEAR, "north": -4 * KM_A_YEAR}}
    result = moved(2, landscape, traits={"drift": 1}, output=RECORD, step_length="1 month")
    for name, expected in {"flow_east": 6, "flow_north": -8, "traffic": 10}.items():
        np.testing.assert_allclose(result[name][1], expected, rtol=0.01)
        assert not result[name][0].any()


def test_a_flow_of_individuals_is_for_a_km_of_front_on_any_cells():
    """120 pass a strait of 6 km in the first of two years."""
    for cell in (2, 0.5):
        start, goal = np.zeros((2, int(6 / cell), int(20 / cell)))
        start[:, 0], goal[:, -1] = 20 * cell, 1
        traits = {"travel_speed": 3, "seasons": [{"range": goal}]}
        result = moved(
            start, {"cell_size": cell}, True, traits=traits, steps=2, output=RECORD | {"every": 2}
        )
        np.testing.assert_allclose(result.flow_east[1, 0, :, 1:-1], 120 / 6 / 2)
        assert not result.flow_north.any()


def test_the_way_out_and_the_way_back_cancel_in_the_flow_but_not_in_the_traffic():
    ends = [point((1, 9), at=(0, column)) for column in (8, 0)]
    seasons = [
        {"months": [month], "range": goal} for month, goal in zip((4, 10), ends, strict=True)
    ]
    keys = {
        "start": "2030-01-01",
        "step_length": "1 month",
        "steps": 12,
        "output": RECORD | {"every": 12},
    }
    result = moved(ends[1], traits={"travel_speed": 9, "seasons": seasons}, **keys)
    np.testing.assert_allclose(result.flow_east[1], 0, atol=1e-12)
    np.testing.assert_allclose(result.traffic[1, 0, 0, 1:-1], 2)


@pytest.mark.parametrize("whole", [False, True])
def test_with_walks_alone_the_net_migration_is_the_convergence_of_the_faces_flows(whole):
    random = np.random.default_rng(5)
    landscape = {
        "connectivity": random.choice([0, 0.5, 1, 1], (19, 37)),
        "environment": random.random((19, 37)),
    }
    traits = {"walk_distance": 4, "optimum": 0, "tolerance": 0.5}
    result = moved(random.integers(0, 50, (19, 37)), landscape, whole, traits=traits, output=RECORD)
    convergence = 0
    for axis, means in enumerate((-result.flow_north.values[1, 0], result.flow_east.values[1, 0])):
        faces = [np.zeros_like(means.take(0, axis))]  # from the closed edge, and each cell's mean
        for mean in np.moveaxis(means, axis, 0):
            faces.append(2 * mean - faces[-1])
        convergence -= np.moveaxis(np.diff(faces, axis=0), 0, axis)
    np.testing.assert_allclose(convergence, result.net_migration[1, 0], atol=1e-9)


@pytest.mark.parametrize("whole", [False, True])
def test_recording_flows_changes_nothing(whole):
    start = point((20, 40), 900)
    keys = {"whole": whole, "traits": {"walk_distance": 9}, "steps": 2}
    keys["landscape"] = {"boundary": "torus"}
    xr.testing.assert_equal(
        moved(start, **keys, output=RECORD).abundance, moved(start, **keys).abundance
    )


def settled(pairs, prey, landscape=(), **keys):
    """Where a predator `fox` is after a long walk among prey that stay put."""
    species = {name: {"initial": cells} for name, cells in prey.items()}
    species["fox"] = {"initial": 100, "walk_distance": 30000}
    result = run(
        steps=6,
        step_length="1 year",
        web={"links": pairs},
        species=species,
        model={"rule": "none"},
        landscape=dict(landscape) or {"cell_size": 1},
        migration={"food": "amount", "substeps": 200},
        **keys,
    )
    return result.abundance.sel(species="fox").values[-1], result


def test_predators_settle_in_proportion_to_their_food():
    hares = np.array([[0, 1e-9, 5, 80], [2, 30, 0, 9]])
    foxes, _ = settled([["hare", "fox"], ["fox", "fox"]], {"hare": hares})
    food = hares + 0.01 * hares.mean()
    np.testing.assert_allclose(foxes, 800 * food / food.sum(), rtol=1e-6)


def test_food_is_weighted_by_diet_and_measured_for_a_km2():
    degrees = {"lat": [70.0, 55, 40], "lon": [0.0, 1]}
    hares, voles = np.random.default_rng(1).uniform(0, 9, (2, 3, 2))
    foxes, result = settled(
        [["hare", "fox"], ["vole", "fox"]],
        {"hare": hares, "vole": voles},
        {"capacity": xr.DataArray(np.ones((3, 2)), degrees)},
        links=[{"resource": "hare", "consumer": "fox", "diet": 0.9}],
    )
    food = 0.9 * hares + 0.1 * voles
    food += 0.01 * np.average(food, weights=result.site_area)
    np.testing.assert_allclose(foxes / food, (foxes / food).mean(), rtol=1e-3)


def test_with_no_prey_anywhere_a_predator_walks_at_random():
    foxes, _ = settled([["hare", "fox"]], {"hare": np.zeros((2, 3))})
    np.testing.assert_allclose(foxes, 100)

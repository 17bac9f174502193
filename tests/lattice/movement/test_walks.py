"""Walks and currents, against sparse solutions and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import (
    ARCTIC,
    KM_A_YEAR,
    ground_offsets,
    last_map,
    moved,
    placed_grid,
    point,
    run,
    z_score,
)
from tests.plain.walks import Walk

SHAPES = [(1, 1), (1, 7), (2, 2), (5, 1), (3, 18), (17, 5), (16, 16), (20, 35)]


def random_walk(seed, whole, shapes=SHAPES):
    """The keys of a run, its plain statement, and which cells are sites."""
    random = np.random.default_rng(seed)
    shape = shapes[random.integers(len(shapes))]
    inside = random.random(shape) < random.choice([0.7, 1])
    inside[0, 0] = True
    connectivity = random.choice([0, 0.3, 1, 1, 1][random.choice([0, 4]) :], shape)
    environment = random.uniform(0, random.choice([0.5, 8]), shape)
    current = random.normal(random.normal(0, 3, (2, 1, 1)), 2, (2, *shape)) * KM_A_YEAR
    slowed, slowing = random.random(shape) < 0.3, random.choice([0, 0.2, 3])
    boundary = random.choice(["closed", "torus", "globe", "open"]).item()
    traits = {
        "walk_distance": random.choice([0, 0.7, 3, 11] if whole else [0, 0.7, 3, 40]),
        "habitat_attraction": random.choice([0, 0.4, 1]),
        "drift": random.choice([0, 0.6]),
        "mobility": 1.3,
    }
    substeps, side = int(random.integers(1, 4 if whole else 6)), random.uniform(0.8, 2)
    keys = {
        "seed": seed,
        "whole": whole,
        "step_length": "146 days",
        "traits": traits | {"optimum": 0, "tolerance": 1},
        "migration": {"substeps": substeps},
        "landscape": {
            "cell_size": side,
            "boundary": boundary,
            "mask": inside,
            "connectivity": connectivity,
            "environment": environment,
            "current": {"east": current[0], "north": current[1]},
        },
        "disturbances": [{"step": 1, "where": slowed, "multiply": {"mobility": slowing}}],
    }
    plain = Walk(
        np.full((2, *shape), side),
        connectivity * inside,
        1.3 * traits["walk_distance"] ** 2 / np.pi * np.where(slowed, slowing, 1),
        traits["habitat_attraction"] * np.maximum(-0.5 * environment**2, np.log(1e-6)),
        np.array([-current[1], current[0]]) * traits["drift"] / KM_A_YEAR,
        boundary,
        0.4,
        substeps,
    )
    start = random.integers(0, 200, shape) * (random.random(shape) < random.choice([0.1, 1]))
    return start * inside * 1.0, keys, plain


def test_the_worked_example():
    keys = {
        "landscape": {"cell_size": 2, "environment": [np.sqrt(-2 * np.log([1, 0.5, 0.25]))]},
        "traits": {"walk_distance": 3, "optimum": 0, "tolerance": 1},
    }
    row = moved([[100, 0, 0]], steps=60, **keys).abundance.values[:, 0, 0]
    np.testing.assert_allclose(row[1], [74.484612, 20.701334, 4.814054], atol=1e-6)
    np.testing.assert_allclose(row[-1], [57.142857, 28.571429, 14.285714], atol=1e-6)


@pytest.mark.slow
@settings(max_examples=120)
@given(seed=st.integers(0, 2**32))
def test_sweeps_equal_a_sparse_solution_of_each_substep(seed):
    start, keys, plain = random_walk(seed, whole=False)
    result = moved(start, steps=2, **keys)
    first = plain.solved(start, start)
    np.testing.assert_allclose(last_map(result), plain.solved(first, start), rtol=1e-9, atol=1e-9)
    assert result.abundance.min() >= 0
    close = {"rel": 1e-9, "abs": 1e-9}
    assert result.lost[1, 0].item() == pytest.approx(start.sum() - first.sum(), **close)
    assert result.migrants[1, 0].item() == pytest.approx((first - start).clip(0).sum(), **close)


@pytest.mark.slow
@settings(max_examples=40)
@given(seed=st.integers(0, 2**32))
def test_whole_individuals_equal_the_plain_sweeps_and_are_conserved(seed):
    start, keys, plain = random_walk(seed, whole=True, shapes=SHAPES[:-2])
    result = moved(start, **keys)
    np.testing.assert_array_equal(last_map(result), plain.drawn(start, seed, 1, 0))
    assert result.total[1] + result.lost[1] == start.sum()
    assert result.lost[1] == 0 or keys["landscape"]["boundary"] == "open"


@pytest.mark.parametrize("seed", range(12))
def test_whole_individuals_have_the_mean_of_real_amounts(seed):
    """Each cell is within five standard deviations, which are at most Poisson's."""
    start, keys, plain = random_walk(seed, whole=True, shapes=SHAPES[-4:])
    mean = plain.solved(start * 1e4)
    assert (abs(last_map(moved(start * 1e4, **keys)) - mean) <= 5 * np.sqrt(mean.clip(0)) + 1).all()


def test_individuals_walk_independently():
    """The number that stays in a cell is binomial. Both z are under 4."""
    start = np.zeros((400, 400))
    start[10::20, 10::20] = 50
    stays = last_map(moved(start / 50, traits={"walk_distance": 1.5}))[10, 10]
    counts = last_map(moved(start, whole=True, traits={"walk_distance": 1.5}))[start > 0]
    variance = 50 * stays * (1 - stays)
    assert abs(z_score(counts, 50 * stays, variance)) < 4
    assert abs(z_score((counts - 50 * stays) ** 2, variance, 2 * variance**2)) < 4


@pytest.mark.parametrize("cell", [0.5, 2, 20])
def test_the_variance_is_2_d_t_on_any_cells(cell):
    traits = {"walk_distance": np.sqrt(8 * np.pi)}
    cells = last_map(moved(point((301, 301)), {"cell_size": cell}, traits=traits, steps=2))
    away = (np.arange(301) - 150) * cell
    for axis in (0, 1):
        assert cells.sum(axis) @ away**2 == pytest.approx(2 * 8 * 2, rel=1e-9)


@pytest.mark.parametrize(("cells", "share"), [(1, 0.83), (3, 0.97)])
def test_the_mean_distance(cells, share):
    spread = last_map(moved(point((101, 101)), traits={"walk_distance": cells}))
    mean = (spread * np.hypot(*np.mgrid[-50:51, -50:51])).sum()
    assert mean / cells == pytest.approx(share, abs=0.01)


@pytest.mark.parametrize("walk", [0, 2])
def test_a_current_moves_the_centre_and_adds_to_the_spread(walk):
    current = {"east": 30 * KM_A_YEAR, "north": -12 * KM_A_YEAR}
    traits = {"walk_distance": walk, "drift": 0.5}
    cells = last_map(moved(point((150, 150), at=(40, 40)), {"current": current}, traits=traits))
    away, diffusion = np.arange(150) - 40, walk**2 / np.pi
    for along, speed in ((cells.sum(0), 15), (cells.sum(1), 6)):
        assert along @ away == pytest.approx(speed, rel=1e-9)
        mixing = speed / 2 / np.tanh(speed / (2 * diffusion)) if walk else speed / 2
        assert along @ (away - speed) ** 2 == pytest.approx(2 * mixing + speed**2 / 15, rel=1e-9)


def test_a_uniform_field_stays_uniform_in_a_uniform_current():
    landscape = {"shape": [19, 40], "boundary": "open", "current": {"east": 2e-4, "north": 1e-4}}
    keys = {"landscape": landscape, "traits": {"walk_distance": 2, "drift": 1}, "steps": 5}
    np.testing.assert_allclose(moved(7, **keys).abundance, 7, rtol=1e-12)
    washed = moved(7, whole=True, **keys)  # no whole individual comes in
    assert washed.total[-1] == washed.total[0] - washed.lost.sum() < washed.total[0] / 5


def test_an_empty_map_fills_from_an_open_edge_with_its_first_density():
    result = moved(
        np.full((3, 200), 5.0),
        {"boundary": "open", "current": {"east": 10 * KM_A_YEAR}},
        traits={"drift": 1},
        disturbances=[{"step": 1, "multiply": {"abundance": 0}}],
    )
    assert result.total[1] == pytest.approx(3 * 10 * 5) == -result.lost[1]


def test_a_current_can_change_in_time():
    east = {"value": 0, "trend": 2 * KM_A_YEAR}
    result = moved(
        point((1, 200), at=(0, 5)), {"current": {"east": east}}, traits={"drift": 1}, steps=3
    )
    centres = result.abundance.values[:, 0, 0] @ np.arange(200)
    np.testing.assert_allclose(centres, [5, 7, 11, 17])
    assert result.current_east.dims == ("time", "y", "x")


@pytest.mark.parametrize("system", ARCTIC)
def test_spread_is_round_and_the_same_in_any_system(system):
    crs, shape, cell = ARCTIC[system]
    landscape = placed_grid(crs, shape, (15, 70), cell) | {"current": {"north": 5 * KM_A_YEAR}}
    for traits, north in (({}, 0), ({"drift": 1}, 5)):
        result = moved(point(shape), landscape, traits={"walk_distance": 20} | traits)
        amounts = last_map(result) * result.site_area.values
        x, y = (km.ravel() for km in ground_offsets(result, (15, 70)))
        assert np.average([x, y], 1, amounts.ravel()) == pytest.approx([0, north], abs=0.1)
        spread = np.cov(x, y, aweights=amounts.ravel(), ddof=0) / (2 * 20**2 / np.pi)
        np.testing.assert_allclose(spread, np.eye(2), atol=0.04 if north else 0.01)
        assert result.total[1] == pytest.approx(result.total[0].item(), rel=1e-12)


def test_on_unequal_cells_densities_even_out_and_counts_follow_the_area():
    landscape = placed_grid(4326, (18, 36), (0, 0), 10) | {"boundary": "globe"}
    keys = {"landscape": landscape, "traits": {"walk_distance": 50_000}, "steps": 3}
    even = last_map(moved(point((18, 36)), **keys))
    np.testing.assert_allclose(even, even.mean(), rtol=1e-6)
    result = moved(point((18, 36), 1e9), whole=True, **keys)
    mean = 1e9 * result.site_area / result.site_area.sum()
    assert (abs(last_map(result) - mean) < 5 * np.sqrt(mean)).all()


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("walk", [1, 30, 1e5])
@pytest.mark.parametrize("key", ["mask", "connectivity"])
def test_no_walker_crosses_a_closed_line_or_the_sea(key, walk, whole):
    row, column = np.mgrid[:40, :50]
    landscape = {key: row + column != 45, "current": {"east": 1e-4}}
    start = 1000.0 * (row + column < 45)
    result = moved(start, landscape, whole, traits={"walk_distance": walk, "drift": 1}, steps=3)
    assert not last_map(result)[row + column >= 45].any()
    assert result.total[-1] == pytest.approx(start.sum(), rel=1e-12)


def among(barrier, closed):
    """The keys by which some cells hold a walker up."""
    if barrier == "mobility":
        return {"disturbances": [{"step": 1, "where": closed, "multiply": {"mobility": 0}}]}
    maps = {"mask": ~closed, "connectivity": 1 - 0.999 * closed, "environment": 9.0 * closed}
    return {"landscape": {barrier: maps[barrier]}}


@pytest.mark.slow
@pytest.mark.parametrize("barrier", ["mask", "connectivity", "environment", "mobility"])
def test_the_default_substeps_find_the_way_round_barriers(barrier):
    """The squared spread from 16 starts, each 80 cells from the next."""
    start = np.tile(point((80, 80)), (4, 4))
    keys = among(barrier, (np.random.default_rng(3).random(start.shape) < 0.2) & (start == 0))
    keys["traits"] = {"walk_distance": 10, "optimum": 0, "tolerance": 1}
    squares = np.tile(np.hypot(*np.mgrid[-40:40, -40:40]) ** 2, (4, 4))

    def spread(**migration):
        return (last_map(moved(start, migration=migration, **keys)) * squares).sum()

    true = spread(substeps=2000)
    assert spread(substeps=4) < 0.55 * true
    assert spread() == spread(substeps=64) > 0.85 * true


def test_a_gentle_slope_is_open_ground():
    keys = {"landscape": {"environment": {"gradient": [-9, 9]}}}
    keys["traits"] = {"walk_distance": 10, "optimum": 0, "tolerance": 1}
    default, four = (moved(point((60, 9)), migration=m, **keys) for m in ({}, {"substeps": 4}))
    np.testing.assert_array_equal(default.abundance, four.abundance)


def test_mobility_and_the_time_between_moves_multiply_d():
    """Among barriers, so that they count for the substeps too."""
    start, landscape = point((41, 41)), {"connectivity": 1 - np.eye(41, k=3)}
    stirred = [{"step": 2, "multiply": {"mobility": 9}}]
    first = last_map(moved(start, landscape, traits={"walk_distance": 2}))
    for expected, keys in (
        (first, {"steps": 2, "disturbances": stirred}),
        (start, {"steps": 9, "migration": {"every": 9}}),
    ):
        np.testing.assert_allclose(
            last_map(moved(start, landscape, traits={"walk_distance": 2}, **keys)),
            last_map(moved(expected, landscape, traits={"walk_distance": 6})),
            rtol=1e-9,
            atol=1e-18,
        )


def test_a_current_brings_in_the_density_of_unequal_cells():
    landscape = placed_grid(4326, (20, 9), (0, 50), 2) | {"current": {"east": 0.01}}
    result = moved(7, landscape | {"boundary": "open"}, traits={"drift": 1}, steps=3)
    np.testing.assert_allclose(result.abundance, 7, rtol=1e-12)


def test_a_walk_reaches_over_a_narrow_tile_at_the_seam():
    start = point((1, 129), at=(0, 127))
    cells = last_map(moved(start, {"boundary": "globe"}, traits={"walk_distance": 0.05}))[0]
    np.testing.assert_allclose(cells[[0, 1]], cells[[125, 124]], rtol=1e-9)


def test_a_steep_slope_leads_as_far_as_it_goes():
    shape = (1, 200)
    environment = np.sqrt(2 * np.linspace(13.8, 0, 200))[None]
    traits = {"walk_distance": 1.5, "habitat_attraction": 100, "optimum": 0, "tolerance": 1}
    start, ones = point(shape, at=(0, 15)), np.ones(shape)
    cells = last_map(moved(start, {"environment": environment}, False, {"substeps": 4}, traits))
    plain = Walk(
        [ones] * 2, ones, 2.25 / np.pi * ones, -50 * environment**2, [0 * ones] * 2, "", 1, 4
    )
    np.testing.assert_allclose(cells, plain.solved(start), rtol=1e-9, atol=2e-20)


@pytest.mark.parametrize("boundary", ["closed", "torus"])
def test_tiles_out_of_reach_are_left_out_without_changing_the_result(boundary):
    start, shape = point((3, 430), at=(1, 5)) + point((3, 430), 1e-3, (1, 250)), (3, 430)
    environment = np.broadcast_to(5 * np.sin(np.arange(430) / 9), shape)
    landscape = {"boundary": boundary, "environment": environment}
    cells = last_map(
        moved(start, landscape, traits={"walk_distance": 2, "optimum": 0, "tolerance": 1})
    )
    ones, slope = np.ones(shape), np.maximum(-0.5 * environment**2, np.log(1e-6))
    plain = Walk([ones, ones], ones, 4 / np.pi * ones, slope, [0 * ones] * 2, boundary, 1, 4)
    np.testing.assert_allclose(cells, plain.solved(start), rtol=1e-9, atol=2e-20)
    assert not cells[:, 100:150].any()


def test_walkers_settle_by_food_and_habitat():
    """Density is in proportion to e^φ, where φ = ½ ln u + 1.5 (food − threat)."""
    grass, fox, environment = np.random.default_rng(1).uniform(0, 2, (3, 4, 5))
    hare = {"initial": 1e-9, "walk_distance": 20, "optimum": 0, "tolerance": 1}
    keys = {
        "steps": 5,
        "step_length": "1 year",
        "model": {"rule": "none"},
        "web": {"links": [["grass", "hare"], ["hare", "fox"]]},
        "species": {"grass": {"initial": grass}, "fox": {"initial": fox}, "hare": hare},
        "landscape": {"cell_size": 1, "environment": environment},
    }
    pulls = {"habitat_attraction": 0.5, "food_attraction": 1.5}
    habitat, food = -0.25 * environment**2, 1.5 * (grass - fox) / (grass + fox)
    for off, slope in (
        ({}, habitat + food),
        ({"biotic": False}, habitat),
        ({"abiotic": False}, food),
    ):
        last = run(migration=pulls | off, **keys).abundance[-1]
        np.testing.assert_allclose(last[1] / np.exp(slope), 2e-8 / np.exp(slope).sum(), rtol=1e-6)
        np.testing.assert_array_equal(last[0], grass)


@pytest.mark.parametrize("boundary", ["closed", "torus"])
def test_zones_of_mixed_rules_round_into_whole_sites(boundary):
    whole = np.random.default_rng(2).random((20, 21)) < 0.5
    start = point((20, 21), 1e7) + 0.25 * ~whole
    keys = {"landscape": {"boundary": boundary}, "traits": {"walk_distance": 9}}
    zones = [{"where": whole, "model": {"whole": True}}]
    mean, cells = last_map(moved(start, **keys)), last_map(moved(start, zones=zones, **keys))
    assert not (cells[whole] % 1).any()
    assert cells.sum() == pytest.approx(start.sum(), rel=1e-14)
    assert (abs(cells - mean) < 5 * np.sqrt(mean) + 2).all()

"""Jumps on grids, against sampled ones and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import CRS, Geod, Transformer
from scipy import integrate, stats

from lattice.movement.by_distance import bands
from lattice.movement.by_distance.jumps import on_grids, stencils
from lattice.movement.by_distance.jumps.laws import Law
from lattice.movement.by_distance.jumps.single_kernels import lottery_of, send_singly
from lattice.movement.by_distance.jumps.stencils import stencil_of
from lattice.space.compass import joined_axes
from lattice.space.grid import Grid, Placement
from lattice.space.ground import cells_of
from tests.helpers import ARCTIC, ground_offsets, last_map, moved, placed_grid, point, z_score
from tests.plain import jumps

KERNELS = list(jumps.EXCEEDED_BY)


def assert_alike(one, other):
    """Two tables of counts pass a χ² test at 0.001. Cells with under 20 in both are pooled."""
    table = np.array([np.ravel(one), np.ravel(other)])
    rare = table.sum(axis=0) < 20
    table = np.column_stack([table[:, ~rare], table[:, rare].sum(axis=1)])
    assert stats.chi2_contingency(table[:, table.any(axis=0)]).pvalue > 0.001


def plain_landings(kernel, mean, count, side):
    random = np.random.default_rng(5)
    length, bearing = jumps.sampled(kernel, mean, count, random)
    ends = length * [np.cos(np.radians(bearing)), np.sin(np.radians(bearing))]
    ends += side // 2 + random.random((2, count))
    return np.histogram2d(*ends, side, [(0, side)] * 2)[0]


def test_the_chances_of_an_exponential_jump_of_one_cell():
    cells = last_map(moved(point((31, 31)), traits={"jump_distance": 1}))
    assert cells[15, 15:17] == pytest.approx([0.348, 0.078], abs=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("mean", [0.1, 1.3, 6])
def test_real_amounts_land_as_sampled_jumps_do(kernel, mean):
    side, count = 2 * int(22 * mean) + 5, 4_000_000
    traits = {"jump_distance": mean, "jump_kernel": kernel}
    expected = last_map(moved(point((side, side), count), traits=traits))
    found = plain_landings(kernel, mean, count, side)
    rare = expected < 10
    found, expected = (np.append(a[~rare], a[rare].sum()) + 1e-9 for a in (found, expected))
    assert stats.chisquare(found, expected).pvalue > 0.001


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_distances_of_single_jumpers_pass_a_test_against_the_kernel(kernel):
    """Thirty start in each of 225 squares, which none can leave."""
    start = np.tile(point((91, 91), 30), (15, 15))
    traits = {"jump_distance": 2, "jump_kernel": kernel}
    squares = last_map(moved(start, whole=True, traits=traits)).reshape(15, 91, 15, 91)
    assert (squares.sum(axis=(1, 3)) == 30).all()
    rings = np.hypot(*np.mgrid[-45:46, -45:46]).round().astype(int).ravel()
    tables = (squares.sum(axis=(0, 2)), plain_landings(kernel, 2, 200_000, 91))
    assert_alike(*(np.bincount(rings, table.ravel()) for table in tables))


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_crowd_lands_as_sampled_jumps_do(kernel):
    traits = {"jump_distance": 4, "jump_kernel": kernel}
    cells = last_map(moved(point((181, 181), 60_000), whole=True, traits=traits))
    assert cells.sum() == 60_000
    assert_alike(cells, plain_landings(kernel, 4, 60_000, 181))


@pytest.mark.parametrize("boundary", ["closed", "globe"])
def test_crowds_that_cannot_reach_each_other_keep_their_numbers(boundary):
    start = point((30, 120), 80_000, (3, 1)) + point((30, 120), 70, (20, 60))
    cells = last_map(
        moved(start, {"boundary": boundary}, True, traits={"jump_distance": 1}, steps=2)
    )
    assert (cells.sum(), cells[:, 35:85].sum()) == (80_070, 70)
    assert cells[:, 100:].any() == (boundary == "globe")


@pytest.mark.slow
@pytest.mark.parametrize("system", ARCTIC)
def test_jumps_follow_geodesics_in_any_system(system, monkeypatch):
    """A shared kernel has its lengths to 1%. With a row's own, 32 sectors pass a χ² test."""
    crs, shape, cell = ARCTIC[system]
    keys = {"landscape": placed_grid(crs, shape, (15, 70), cell), "traits": {"jump_distance": 14}}
    result = moved(point(shape), **keys)
    x, y = ground_offsets(result, (15, 70))
    shared = last_map(result) * result.site_area.values
    assert np.hypot(x, y)[shared > 0].max() < 14 * np.log(1e4) + 3.2  # the diagonal of a cell
    monkeypatch.setattr(stencils, "_SHARED", 0.002)
    own = last_map(moved(point(shape), **keys)) * result.site_area.values
    assert (shared * np.hypot(x, y)).sum() == pytest.approx((own * np.hypot(x, y)).sum(), rel=0.01)

    random = np.random.default_rng(1)
    length, bearing = jumps.sampled("exponential", 14, 200_000, random)
    to_map = Transformer.from_crs(4326, CRS(crs), always_xy=True).transform
    ends = Geod(ellps="WGS84").fwd(15 + 0 * length, 70 + 0 * length, bearing, length * 1e3)[:2]
    east, north = (
        (np.array(to_map(*ends)).T - to_map(15, 70)).T / cell
        + random.random((2, len(length)))
        - 0.5
    )
    found = np.histogram2d(-north, east, shape, [(-n / 2, n / 2) for n in shape])[0]
    parts = (
        np.digitize(np.hypot(x, y), [8, 20, 45]) * 8 + (np.arctan2(y, x) * 4 / np.pi + 0.3) % 8 // 1
    )
    ours, theirs = (np.bincount(parts.astype(int).ravel(), a.ravel()) for a in (own, found))
    assert stats.chisquare(theirs, ours * theirs.sum() / ours.sum()).pvalue > 0.001


def test_jumps_are_round_among_leaning_cells():
    landscape = placed_grid("ESRI:54008", (201, 201), (50, 45), 2000)
    result = moved(
        point((201, 201)), landscape, traits={"jump_distance": 10, "jump_kernel": "gaussian"}
    )
    x, y = (km.ravel() for km in ground_offsets(result, (50, 45)))
    spread = np.cov(x, y, aweights=last_map(result).ravel(), ddof=0) / (2 * 10**2 / np.pi)
    np.testing.assert_allclose(spread, np.eye(2), atol=0.03)


def test_distances_by_the_cells_half_way_have_no_error_of_first_order():
    """Over a mean jump, the cells' width changes by a share ε. The drift stays under ε² jumps."""
    shape, cell, mean = (61, 121), 0.4, 200
    grid = Grid(shape, Placement(-60.5 * cell, 50 + 30.5 * cell, cell, cell), CRS(4326))
    middle = (slice(30, 31), slice(60, 61))
    stencil = stencil_of(Law("gaussian", mean, 0), cells_of(grid), middle, shape, (False, False))
    south, east = np.meshgrid(*(np.arange(-n, n + 1) * cell for n in stencil.radius), indexing="ij")
    bearing, _, metres = Geod(ellps="WGS84").inv(0 * east, 50 + 0 * east, east, 50 - south)
    drift = (stencil.landing * metres * np.cos(np.radians(bearing))).sum() / 1000
    assert abs(drift) / mean < (mean / 6371 * np.tan(np.radians(50))) ** 2


def random_round(seed):
    random = np.random.default_rng(seed)
    shape = [(1, 1), (1, 9), (2, 2), (6, 5), (4, 30)][random.integers(5)]
    boundary = random.choice(["closed", "torus", "globe"]).item()
    law = Law(random.choice(KERNELS).item(), random.choice([0.2, 1, 4]), random.choice([0, 0.3]))
    window, joined = tuple(slice(0, n) for n in shape), joined_axes(boundary)
    stencil = stencil_of(law, cells_of(Grid(shape, cell_size=1)), window, shape, joined)
    counts = random.integers(0, 30, shape) * (random.random(shape) < random.choice([0.1, 1])) * 1.0
    where = (random.random(shape) < random.choice([0.7, 1]), joined, bool(random.integers(2)))
    return law, boundary, stencil, counts, where


@pytest.mark.slow
@given(seed=st.integers(0, 2**32), band=st.sampled_from([12, bands.BAND]))
def test_transforms_equal_the_sum_over_cells_and_whole_individuals_have_that_mean(
    seed, band, monkeypatch
):
    monkeypatch.setattr(bands, "BAND", band)
    law, boundary, stencil, start, where = random_round(seed)
    keys = {
        "landscape": {"boundary": boundary, "connectivity": where[0] * 0.5},
        "migration": {"off_map": "die" if where[2] else "stay", "jump_rate": 1.5},
        "traits": {
            "jump_kernel": law.kernel,
            "jump_distance": law.mean,
            "jump_mortality": law.mortality,
        },
    }
    expected = start
    for _ in range(2):
        expected = jumps.spread(expected, 0.75, stencil, *where)
    result = moved(start, **keys)
    np.testing.assert_allclose(last_map(result), expected, atol=1e-10)
    assert result.abundance.min() >= 0
    assert result.lost[1, 0].item() == pytest.approx(start.sum() - expected.sum(), abs=1e-10)
    assert result.migrants[1, 0].item() == pytest.approx((expected - start).clip(0).sum(), abs=1e-9)
    whole, mean = moved(start * 1e4, whole=True, **keys), expected.clip(0) * 1e4
    assert (abs(last_map(whole) - mean) <= 5 * np.sqrt(mean) + 2).all()
    assert whole.total[1] + whole.lost[1] == start.sum() * 1e4
    assert law.mortality or where[2] or not (whole.lost.any() or result.lost.any())


@settings(max_examples=40)
@given(seed=st.integers(0, 2**32))
def test_single_jumpers_equal_the_plain_statement(seed):
    _, _, stencil, counts, where = random_round(seed)
    leavers, before = counts.astype(np.int64) // 2, counts.sum()
    expected = jumps.sent_singly(counts, leavers, stencil, *where, seed)
    bounds = (0, counts.shape[0], 0, counts.shape[1])
    lost = send_singly(counts, leavers, bounds, lottery_of(stencil), *where, np.uint64(seed))
    np.testing.assert_array_equal(counts, expected)
    assert lost == before - counts.sum()


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
def test_jumpers_cross_the_sea_but_reach_no_further_than_the_cut(kernel, whole):
    row, column = np.mgrid[:120, :130]
    start = point((120, 130), 1e9, (50, 60)) + point((120, 130), 0 if whole else 9e-4, (115, 125))
    traits = {"jump_distance": 2, "jump_kernel": kernel}
    cells = last_map(moved(start, {"mask": abs(column - 63) > 1}, whole, traits=traits))
    gap = np.hypot((abs(row - 50) - 1).clip(0), (abs(column - 60) - 1).clip(0))
    beyond = gap >= 2 * jumps.EXCEEDED_BY[kernel](1e-4)
    np.testing.assert_array_equal(cells[beyond], start[beyond])  # the trace sends nobody
    assert cells[:, 65:].sum() > 1e6
    assert cells.sum() == pytest.approx(start.sum(), rel=1e-14)


def test_mortality_on_the_way():
    cut = np.log(1e4)
    survival = integrate.quad(lambda x: np.exp(-x - 0.1 * 3 * x), 0, cut)[0] / (1 - 1e-4)
    keys = {"landscape": {"shape": [70, 70], "boundary": "torus"}}
    keys["traits"] = {"jump_distance": 3, "jump_mortality": 0.1}
    np.testing.assert_allclose(last_map(moved(1, **keys)), survival, rtol=2e-4)
    for count in (20, 500):
        cells = last_map(moved(count, whole=True, **keys))
        assert abs(z_score(cells, count * survival, count * survival * (1 - survival))) < 4


def test_mobility_and_the_time_between_moves_multiply_the_jump_rate():
    def staying(**keys):
        return last_map(moved(point((61, 61)), **keys))[30, 30]

    traits = {"jump_distance": 3, "jump_rate": 0.1}
    gone = 1 - staying(traits=traits)
    stirred = [{"step": 1, "where": point((61, 61)), "multiply": {"mobility": 2}}]
    assert 1 - staying(traits=traits | {"mobility": 3}, disturbances=stirred) == pytest.approx(
        6 * gone
    )
    assert 1 - staying(traits=traits, steps=5, migration={"every": 4}) == pytest.approx(4 * gone)
    assert 1 - staying(traits=traits, step_length="73 days") == pytest.approx(gone / 5)


def test_jumps_far_longer_than_the_map_mostly_leave_it():
    """Near its start, a Gaussian jump lands on a km² with the chance 1 / (4 m²)."""
    traits = {"jump_distance": 1000, "jump_kernel": "gaussian"}
    cells = last_map(moved(point((9, 12)), migration={"off_map": "die"}, traits=traits))
    np.testing.assert_allclose(cells, 0.25e-6, rtol=5e-3)
    ring = last_map(
        moved(point((9, 12)), {"boundary": "torus"}, traits=traits | {"jump_distance": 100})
    )
    np.testing.assert_allclose(ring, 1 / 108, rtol=5e-3)


def test_rows_that_share_a_kernel_keep_an_even_density_even():
    landscape = placed_grid(3857, (300, 90), (15, 60), 10_000) | {"boundary": "globe"}
    result = moved(1, landscape, traits={"jump_distance": 15})
    np.testing.assert_allclose(last_map(result), 1, atol=0.01)
    assert result.total[1] == pytest.approx(300 * 90, rel=1e-13)


@pytest.mark.parametrize("density", [0.3, 2, 1000])
def test_real_amounts_are_rounded_into_whole_sites_without_bias(density):
    """Each cell is within five of Poisson's standard deviations."""
    whole = np.random.default_rng(2).random((60, 61)) < 0.5
    start, traits = density * ~whole, {"jump_distance": 4, "jump_rate": 0.5}
    zones = [{"where": whole, "model": {"whole": True}}]
    mean, cells = (last_map(moved(start, traits=traits, zones=z)) for z in ([], zones))
    assert not (cells[whole] % 1).any()
    assert cells.sum() == pytest.approx(start.sum(), rel=1e-13)
    assert abs(cells[whole].sum() - mean[whole].sum()) < 1
    np.testing.assert_allclose(cells[~whole], mean[~whole], rtol=0.01)
    assert (abs(cells - mean) < 5 * np.sqrt(mean) + 2).all()


def test_a_whole_site_far_away_leaves_the_jumps_of_a_trace_alone():
    start, keys = point((1, 400), 1e-3, (0, 20)), {"traits": {"jump_distance": 2}}
    zones = [{"where": point((1, 400), at=(0, 399)), "model": {"whole": True}}]
    np.testing.assert_array_equal(
        last_map(moved(start, zones=zones, **keys)), last_map(moved(start, **keys))
    )


@pytest.mark.parametrize("whole", [False, True])
def test_tables_that_find_no_room_are_made_anew_to_the_same_bits(whole, monkeypatch):
    keys = {"whole": whole, "steps": 4, "traits": {"jump_distance": 1, "jump_mortality": 0.1}}
    keys["disturbances"] = [{"step": 3, "where": np.eye(50), "multiply": {"connectivity": 0}}]
    kept = moved(point((50, 50), 300_000), **keys)
    monkeypatch.setattr(on_grids, "JUMP_TABLE_BYTES", 0)
    np.testing.assert_array_equal(moved(point((50, 50), 300_000), **keys).abundance, kept.abundance)


def test_an_even_density_stays_even_on_the_globe_but_for_the_cells_at_a_pole():
    landscape = placed_grid(4326, (90, 180), (0, 0), 2) | {"boundary": "globe"}
    result = moved(1, landscape, traits={"jump_distance": 300}, steps=10)
    np.testing.assert_allclose(last_map(result)[1:-1], 1, atol=0.01)
    np.testing.assert_allclose(last_map(result), 1, atol=0.2)

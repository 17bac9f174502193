"""Barriers and their gaps, against closed forms."""

import numpy as np
import pytest
import shapely
import xarray as xr
from pyproj import CRS, Transformer
from scipy.integrate import quad
from scipy.special import erfcx, j0, y0

from tests.helpers import ARCTIC, KM_A_YEAR, geojson, last_map, moved, placed_grid, point, shapefile
from tests.lattice.movement.test_journeys import CENTRE, mean_days, travelled

SPREAD = 6 / np.sqrt(np.pi)  # √(D t) of a walk of 6 km
FREE = SPREAD / np.sqrt(np.pi)  # what crosses a km of a free line
TERMS = [(30, 0), (5, 0), (5, 0.2)]


def absorbed(h):
    return (erfcx(h * SPREAD) - 1) / h + 2 * FREE if h else 0.0


def exact(resistance, mortality):
    """What lies beyond a km of barrier after a year, and what has died there."""
    dead = absorbed(mortality / resistance)
    return np.array([(absorbed((2 - mortality) / resistance) - dead) / 2, dead])


def test_the_closed_forms_are_those_of_the_manual():
    shares = np.array([exact(*terms) for terms in TERMS]) / FREE
    np.testing.assert_allclose(shares, [[0.1705, 0], [0.5727, 0], [0.4363, 0.2176]], atol=5e-5)


def at_a_straight_barrier(landscape, start, line, is_inner, km, resistance, mortality):
    """`exact`, from a run on whose `is_inner` cells so many km of the barrier lie."""
    result = moved(
        start,
        landscape,
        traits={"walk_distance": 6},
        migration={"substeps": 48},
        barriers=[{"line": line, "resistance": resistance, "mortality": mortality}],
    )
    amounts = result.site_area.values * is_inner / km
    return [
        (last_map(result) * amounts)[start == 0].sum(),
        ((start - last_map(result)) * amounts).sum(),
    ]


@pytest.mark.parametrize(("resistance", "mortality"), TERMS)
@pytest.mark.parametrize("angle", [0, 23, 45])
def test_a_staircase_of_faces_lets_through_what_the_line_does(angle, resistance, mortality):
    """Within 1.2% on cells of 1 km."""
    x, y = np.meshgrid(np.arange(0.5, 200), np.arange(199.5, 0, -1))
    normal = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    along, middle = normal[::-1] * [-1, 1], np.array([100.1, 100.3])
    across, aside = (
        np.tensordot(way, [x - middle[0], y - middle[1]], 1) for way in (normal, along)
    )
    window = np.clip(40 - abs(aside), 0, 20) / 20  # its soft edge counts every kind of cell alike
    line = [middle - 200 * along, middle + 200 * along]
    found = at_a_straight_barrier(
        {}, 1.0 * (across < 0), np.array(line), window, 60, resistance, mortality
    )
    np.testing.assert_allclose(found, exact(resistance, mortality), rtol=0.012, atol=5e-4)


@pytest.mark.parametrize("projection", ARCTIC)
def test_the_same_barrier_at_70_degrees_north(projection):
    system, shape, cell = ARCTIC[projection]
    landscape = placed_grid(system, shape, CENTRE, cell / 2)
    local = CRS(proj="aeqd", lon_0=CENTRE[0], lat_0=CENTRE[1], datum="WGS84", units="km")
    to_local = Transformer.from_crs(system, local, always_xy=True)
    places = moved(1, landscape, steps=0)
    x, y = to_local.transform(*np.meshgrid(places.x, places.y))
    across, aside = 0.8 * x + 0.6 * y - 0.1, 0.8 * y - 0.6 * x
    corners = np.linspace(-150, 150, 61) * [[-0.6], [0.8]] + [[0.08], [0.06]]
    line = np.column_stack(to_local.transform(*corners, direction="INVERSE"))
    window = np.clip(40 - abs(aside), 0, 20) / 20
    found = at_a_straight_barrier(landscape, 1.0 * (across < 0), line, window, 60, 5, 0.2)
    np.testing.assert_allclose(found, exact(5, 0.2), rtol=0.015)


def west_of_the_middle(cell=1, rows=4, walk=6, **keys):
    """A year's walk from the western half of 60 km, over a barrier down the middle."""
    start = np.tile(np.arange(60 / cell) < 30 / cell, (rows, 1)) * keys.pop("density", 1.0)
    barrier = {"line": [[30 / cell, 0], [30 / cell, rows]]} | keys.pop("barrier")
    return moved(
        start, {"cell_size": cell}, traits={"walk_distance": walk}, barriers=[barrier], **keys
    )


def test_crossing_stands_for_the_resistance_that_lets_that_share_over():
    result = west_of_the_middle(barrier={"crossing": 0.1705})
    assert result.barrier_resistance.item() == pytest.approx(30, rel=1e-3)
    for walk, share in [(3, 0.02), (6, 0.9), (9, 1e-7)]:
        result = west_of_the_middle(
            0.25, walk=walk, barrier={"crossing": share}, migration={"substeps": 400}
        )
        assert last_map(result)[0, 120:].sum() / 4 == pytest.approx(share * walk / np.pi, rel=0.01)


@pytest.mark.parametrize("cell", [3, 1, 0.25])
def test_walkers_cross_both_ways_at_the_rate_d_over_r_on_any_cells(cell):
    barrier = {"line": [[6 / cell, 0], [6 / cell, 2]], "resistance": 4}
    result = moved(
        np.ones((2, int(12 / cell))),
        {"cell_size": cell},
        traits={"walk_distance": 6},
        barriers=[barrier],
    )
    for_a_km = result.crossings.values[1].ravel() * cell**2 / (2 * cell)
    np.testing.assert_allclose(for_a_km, SPREAD**2 / 4, rtol=1e-9)


def test_the_dead_are_the_mortality_of_those_who_set_out():
    result = west_of_the_middle(barrier={"resistance": 5, "mortality": 0.2})
    dead, crossed = result.barrier_deaths.sum().item(), result.crossings.sum().item()
    assert dead / (dead + crossed) == pytest.approx(0.2, rel=1e-9)
    assert dead == pytest.approx(result.lost.sum().item(), rel=1e-12)


def test_deaths_do_not_depend_on_the_step():
    barrier = {"resistance": 5, "mortality": 0.2}
    yearly = west_of_the_middle(barrier=barrier, migration={"substeps": 48})
    monthly = west_of_the_middle(barrier=barrier, step_length="1 month", steps=12)
    assert yearly.lost.sum().item() == pytest.approx(monthly.lost.sum().item(), rel=1e-9)


@pytest.mark.parametrize("whole", [False, True])
def test_a_counting_line_changes_nothing_and_counts_the_net_flow(whole):
    keys = {"whole": whole, "density": 50.0}
    counted = west_of_the_middle(barrier={"resistance": 0}, **keys)
    unwatched = moved(counted.abundance.values[0, 0], traits={"walk_distance": 6}, whole=whole)
    xr.testing.assert_equal(counted.abundance, unwatched.abundance)
    forward, back = counted.crossings.values[1, 0, 0]
    assert counted.barrier_forward.item() == "east"
    assert forward - back == pytest.approx(last_map(counted)[:, 30:].sum(), rel=1e-12)
    assert whole or back == 0


def test_a_barrier_stands_from_its_step_until_its_last_and_only_for_its_species():
    start = point((1, 8), at=(0, 3))
    species = {name: {"initial": start, "walk_distance": 1} for name in "ab"}
    barrier = {"line": [[4, 0], [4, 1]], "species": "a", "step": 2, "until": 3}
    result = moved(start, steps=4, web={"links": [["a", "b"]]}, species=species, barriers=[barrier])
    crossed = result.crossings.sum("direction").isel(barrier=0) > 0
    assert crossed.sel(species="a").values.tolist() == [False, True, False, False, True]
    assert crossed.sel(species="b")[1:].all()


@pytest.mark.parametrize(
    "line",
    [[[0, 0], [9, 9]], [[0, 9], [9, 0]], [[4.5, 0], [4.5, 4.5], [0, 4.5]], [[0.5, 9], [0.5, 0]]],
)
def test_a_closed_barrier_through_the_very_centres_stops_walks_and_drift(line):
    landscape = {"current": {"east": 3 * KM_A_YEAR, "north": 0}}
    start = point((9, 9), at=(5, 0)) if line[0] != [0.5, 9] else point((9, 9), at=(5, 8))
    keys = {"traits": {"walk_distance": 20, "drift": 1}, "steps": 3}
    closed = moved(start, landscape, barriers=[{"line": line}], **keys)
    assert (last_map(closed) == 0).sum() >= 9
    assert closed.crossings.sum() == 0
    assert last_map(moved(start, landscape, **keys)).all()


def test_jumps_pass_over():
    start = point((9, 9))
    keys = {"traits": {"jump_distance": 3}}
    fenced = moved(start, **keys, barriers=[{"line": [[6, 0], [6, 9]]}])
    xr.testing.assert_equal(fenced.abundance, moved(start, **keys).abundance)
    assert "jumps pass over it" in fenced.attrs["notes"]


def test_drifters_wait_at_a_barrier_as_long_as_its_resistance_would_take_them():
    """At 10 km a year, 5 km of resistance hold half a year's flow, on any cells."""
    for cell in (1, 0.25):
        landscape = {"cell_size": cell, "boundary": "open", "current": {"east": 10 * KM_A_YEAR}}
        barrier = {"line": [[4 / cell, 0], [4 / cell, 1]], "resistance": 5}
        result = moved(
            np.ones((1, int(8 / cell))),
            landscape,
            traits={"drift": 1},
            barriers=[barrier],
            steps=20,
        )
        assert (last_map(result) - 1).sum() * cell == pytest.approx(5, rel=1e-6)
        np.testing.assert_allclose(result.crossings[-1].values.ravel() * cell, [10, 0], 1e-6)


def test_how_lines_were_drawn_is_of_no_account():
    corners = [(5.2, 0), (3.1, 4.3), (7.7, 6.1), (6.4, 12)]
    start = point((12, 12), at=(6, 1))
    keys = {"traits": {"walk_distance": 6}}
    road = {"resistance": 3, "mortality": 0.1, "gaps": [corners[1]], "gap_width": 0.1}
    tidy = moved(start, **keys, barriers=[road | {"line": corners}])
    pieces = [
        shapely.LineString(corners[1::-1]),
        shapely.LineString(corners[1:3]),
        shapely.LineString(corners[:1:-1]),
    ]
    shapefile("road.shp", pieces)
    untidy = moved(start, **keys, barriers=[road | {"file": "road.shp"}])
    for name in ("abundance", "crossings", "barrier_deaths"):
        xr.testing.assert_allclose(untidy[name], tidy[name])


BENDS = np.array([(6, -2), (6, 15.2), (10, 15.2), (10, 4.8), (14, 4.8), (14, 22)])


@pytest.mark.parametrize(
    "pieces",
    [
        [BENDS, BENDS[::-1]],
        [BENDS[:3], BENDS[2:4] + 1e-5, BENDS[:2:-1] - 1e-5],
        [BENDS[:3], BENDS[2:4], BENDS[3:], [(10, 15.2), (9.8, 15)], [(10, 4.8), (10.2, 5)]],
    ],
    ids=["twice", "with slips", "with spurs"],
)
def test_a_winding_line_in_pieces_has_one_forward_side(pieces):
    start, goal = np.zeros((2, 20, 20))
    start[:, 0] = goal[:, -1] = 1
    shapefile("line.shp", [shapely.LineString(piece) for piece in pieces])
    result = travelled(start, goal, barriers=[{"file": "line.shp", "resistance": 0}])
    assert result.barrier_forward.item() == "east"
    np.testing.assert_allclose(result.crossings.values[1].ravel(), [30, 10])


@pytest.mark.parametrize("way", [1, -1])
def test_a_fence_whose_pieces_nearly_close_counts_inwards(way):
    corners = np.array([(3, 3), (3, 7), (7, 7), (7, 3), (3, 3.001)])[::way]
    shapefile("pen.shp", [shapely.LineString(corners[:3]), shapely.LineString(corners[2:] + 1e-4)])
    pen = {"file": "pen.shp", "resistance": 1}
    result = travelled(point((10, 10), at=(0, 0)), point((10, 10)), barriers=[pen])
    assert result.barrier_forward.item() == "inside"
    np.testing.assert_allclose(result.crossings.values[1].ravel(), [1, 0], atol=1e-12)


def test_outlines_count_inwards_and_a_shared_side_counts_once():
    landscape = placed_grid(32633, (20, 20), CENTRE, 1000)
    places = moved(1, landscape, steps=0)
    x, y = places.x.values[0] - 500, places.y.values[-1] - 500
    west, east = (
        shapely.box(x + 4e3, y + 4e3, x + 1e4, y + 16e3),
        shapely.box(x + 1e4, y + 4e3, x + 16e3, y + 16e3),
    )
    holed = west.difference(shapely.box(x + 6e3, y + 6e3, x + 8e3, y + 9e3))
    start = point((20, 20), at=(0, 0))
    keys = {"landscape": landscape, "traits": {"walk_distance": 15}}

    def fenced(*shapes):
        return moved(
            start,
            **keys,
            barriers=[{"file": geojson("fence.json", shapes, 32633), "resistance": 2}],
        )

    result = fenced(holed.reverse())
    inside = shapely.contains_xy(holed, *np.meshgrid(places.x, places.y))
    assert result.barrier_forward.item() == "inside"
    assert -np.diff(result.crossings.values[1].ravel()).item() == pytest.approx(
        last_map(result)[inside].sum()
    )
    once = shapely.union(west.boundary, east.boundary)
    xr.testing.assert_allclose(fenced(west, east).abundance, fenced(once).abundance)


def through_a_gap(cell, angle, width):
    """The km² of walkers that pass one gap in a closed fence in a year."""
    centres = np.arange(cell / 2, 24, cell)
    x, y = np.meshgrid(centres, centres[::-1])
    normal = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    along, gap = normal[::-1] * [-1, 1], np.array([12.13, 12.21])
    start = 1.0 * ((x - gap[0]) * normal[0] + (y - gap[1]) * normal[1] < 0)
    fence = {
        "line": np.array([gap - 30 * along, gap + 30 * along]) / cell,
        "gaps": [gap / cell],
        "gap_width": width,
    }
    substeps = {"substeps": int(400 / cell**2)}
    result = moved(
        start,
        {"cell_size": cell},
        migration=substeps,
        traits={"walk_distance": 6},
        barriers=[fence],
    )
    return last_map(result)[start == 0].sum() * cell**2


def through_a_slit(width):
    """The same in the continuum, for a slit that is narrow beside the walk.

    It acts as a half circle of a quarter of its width, on which the density stays ½. Jaeger (1942)
    has the flow into a circle.
    """
    radius = width / 4

    def term(log_u):
        u = np.exp(log_u)
        return -np.expm1(-((SPREAD * u / radius) ** 2)) / (u**2 * (j0(u) ** 2 + y0(u) ** 2))

    least = np.log(1e-4 * radius / SPREAD)
    rest = (
        (SPREAD / radius) ** 2
        * np.pi
        / 2
        * (np.pi / 2 + np.arctan(2 / np.pi * (least - np.log(2) + np.euler_gamma)))
    )
    return 2 * radius**2 / np.pi * (quad(term, least, 12, limit=200)[0] + rest)


@pytest.mark.slow
@pytest.mark.parametrize("width", [0.03, 0.2, 1])
def test_a_gap_lets_through_what_a_slit_does_on_any_cells(width):
    """Within 4% along the grid. Aslant, the staircase round the gap is worth up to 12%."""
    for cell in (2, 1, 0.5, 0.25):
        assert through_a_gap(cell, 0, width) == pytest.approx(through_a_slit(width), rel=0.04)
        for angle in (23, 45):
            assert through_a_gap(cell, angle, width) == pytest.approx(
                through_a_slit(width), rel=0.12
            )


@pytest.mark.parametrize("cell", [1, 0.25])
def test_travellers_find_a_gap_however_narrow_and_pass_unharmed(cell):
    x = np.tile(np.arange(cell / 2, 20, cell), (int(20 / cell), 1))
    start = point(x.shape, at=(int(4 / cell), 0))
    fences = [np.array([[at, 0], [at, 20]]) / cell for at in (10.01, 10.05)]  # beside a road
    shapefile("road.shp", shapely.linestrings(fences))
    road = {
        "file": "road.shp",
        "resistance": 50,
        "mortality": 0.5,
        "gaps": [[10.03 / cell, 6.1 / cell]],
        "gap_width": 0.01,
    }
    result = travelled(start, 1.0 * (x > 19), {"cell_size": cell}, speed=1, barriers=[road])
    assert mean_days(result) == pytest.approx(np.hypot(10, 10) + 9, abs=1.5 * cell**0.7)
    assert result.lost.sum() < 1e-3  # a trace takes the faces beside the gap


@pytest.mark.parametrize("is_double", [False, True])
def test_a_gap_leads_through_a_fence_that_winds_within_the_cells(is_double):
    start, goal = np.zeros((2, 12, 12))
    start[:, 0] = goal[:, -1] = 1
    y = np.linspace(-2, 14, 800)
    line = np.column_stack([4 + 0.4 * y + 0.3 * np.sin(2 * np.pi * y / 1.3), y])
    shapefile("fence.shp", shapely.linestrings([line, line + np.array([0.06, 0])][: 1 + is_double]))
    for gap in line[150:650:17]:
        fence = {"file": "fence.shp", "gaps": [gap], "gap_width": 0.05}
        assert travelled(start, goal, barriers=[fence]).arrived.sum() == pytest.approx(12)


def test_a_gap_off_the_map_opens_nothing_on_it():
    start, goal = point((20, 20), at=(0, 0)), point((20, 20), at=(0, 19))
    fence = {"line": [[10, -50], [10, 80]], "gaps": [[10, 0.5], [10, 70]], "gap_width": 0.03}
    result = travelled(start, goal, barriers=[fence])
    assert "left out 1 of 2 gaps as off the landscape" in result.attrs["notes"]
    assert mean_days(result) > 2 * np.hypot(9, 19) / 5

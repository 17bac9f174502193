"""The keys of seasons and barriers: what is refused, noted and printed."""

import json

import numpy as np
import pytest
import shapely
import xarray as xr

import lattice
from tests.helpers import cli, geojson, geotiff, moved, placed_grid, point, swept, write

SHAPE = (10, 20)
WEST, EAST = point(SHAPE, at=(5, 0)), point(SHAPE, at=(5, 19))
FENCE = {"line": [[10, 0], [10, 10]]}
MONTHLY = {"start": "2030-01-01", "step_length": "1 month", "steps": 12}


def seasons(*months, speed=5):
    tables = [{"months": m, "range": goal} for m, goal in zip(months, (EAST, WEST), strict=False)]
    return {"travel_speed": speed, "seasons": tables}


def refusal(traits=(("walk_distance", 3),), landscape=(), **keys):
    with pytest.raises(lattice.LatticeError) as caught:
        moved(WEST, landscape, traits=traits, **keys)
    return str(caught.value)


def notes(traits=(("walk_distance", 3),), **keys):
    return moved(WEST, traits=traits, **keys).attrs.get("notes", "")


@pytest.mark.parametrize(
    ("traits", "keys", "message"),
    [
        (seasons([5, 6, 7], [6, 7, 8]), MONTHLY, "a.seasons: seasons 1 and 2 overlap in Jun, Jul."),
        (seasons(None, [1]), MONTHLY, "seasons 1 and 2 overlap in Jan."),
        (seasons([5]), {}, "`months` need dates"),
        (seasons([5, 13]), MONTHLY, "species.a.seasons[1].months = 13: it must be at most 12"),
        (seasons([5], speed=None), MONTHLY, "also needs a `travel_speed`"),
        (
            seasons([5, 6], [12, 1]),
            MONTHLY | {"step_length": "1 year"},
            "skip the season of May to Jun",
        ),
        (
            seasons([1, 2, 12]),
            MONTHLY | {"start": "2030-03-01", "step_length": "1 year"},
            "of Dec to Feb",
        ),
        (
            seasons([2]),
            MONTHLY | {"start": "2030-01-31", "step_length": "30 days"},
            "season of Feb,",
        ),
        (seasons([5, 6]), MONTHLY | {"migration": {"every": 3}}, "step 4 would skip"),
        (seasons(None), {"migration": {"form": "smooth"}}, "Leave out migration.form"),
        (
            {"travel_speed": 1, "seasons": [{"range": 0}]},
            {},
            "seasons[1].range: the field is above 0 at no site",
        ),
        ({"travel_speed": 1, "seasons": [{"range": -WEST}]}, {}, "is too low"),
        (
            {"travel_speed": 1, "seasons": [{"rnage": 1}]},
            {},
            "seasons[1].rnage is not a key. Did you mean 'range'?",
        ),
    ],
)
def test_faults_of_seasons(traits, keys, message):
    assert message in refusal(traits, **keys)


def test_a_range_off_the_map_is_refused():
    landscape = placed_grid(32633, SHAPE, (15, 70), 1000)
    polygon = geojson("summer.geojson", [shapely.box(10, 60, 11, 61)])
    message = refusal({"travel_speed": 1, "seasons": [{"range": polygon}]}, landscape)
    assert "species.a.seasons[1].range: summer.geojson: no shape lies on the landscape" in message
    raster = geotiff("summer.tif", np.ones((4, 4)))
    message = refusal({"travel_speed": 1, "seasons": [{"range": raster}]}, landscape)
    assert "species.a.seasons[1].range: summer.tif" in message


@pytest.mark.parametrize(
    ("barrier", "message"),
    [
        ({"line": [[3.1, 3.1], [3.4, 3.4]]}, "barriers[1]: it cuts no face"),
        ({"line": [[300, 0], [300, 10]]}, "it cuts no face"),
        ({"line": [[300, 0], [300, 10]]}, "x from 300 to 300 and y from 0 to 10, which were taken"),
        ({"line": [[0, 0], [0, 10]]}, "it cuts no face"),
        ({"line": [[1, 1], [1, 1]]}, "it cuts no face"),
        ({"line": [[1, 1]]}, "barriers[1].line = [[1, 1]]: it must have at least 2"),
        ({}, "give it either a `file` or a `line`"),
        ({"file": "absent.gpkg"}, "absent.gpkg"),
        (FENCE | {"crs": "EPSG:4326"}, "the landscape lies nowhere"),
        (FENCE | {"species": "elk"}, "the web has no species 'elk'"),
        (FENCE | {"resistance": 0, "mortality": 0.1}, "needs a resistance above 0"),
        (FENCE | {"resistance": -1}, "it must be at least 0"),
        (FENCE | {"resistance": np.nan}, "it must be at least 0"),
        (FENCE | {"resistance": 1, "crossing": 0.5}, "Keep one"),
        (FENCE | {"gaps": [[10, 5]]}, "`gaps` need a `gap_width`"),
        (FENCE | {"gaps": [[2, 5]], "gap_width": 0.1}, "none of its `gaps` lies within 0.5 km"),
        (FENCE | {"step": "2030-01-01"}, "needs a `start`"),
    ],
)
def test_faults_of_barriers(barrier, message):
    assert message in refusal(barriers=[barrier])


def test_barriers_need_names_of_their_own_lines_and_the_distance_form():
    assert "several have 'fence'" in refusal(barriers=[FENCE | {"name": "fence"}] * 2)
    assert "for the distance form" in refusal({}, barriers=[FENCE])
    assert "these do not walk: a" in refusal(seasons(None), barriers=[FENCE | {"crossing": 0.2}])
    raster = {"file": geotiff("roads.tif", np.ones((3, 3)))}
    assert "roads.tif holds no lines or polygons" in refusal(barriers=[raster])


def test_patches_have_no_journeys_and_no_barriers():
    patches = {"sites": write("patches.csv", "site,x,y\na,0,0\nb,3,0")}
    with pytest.raises(lattice.LatticeError) as caught:
        moved(
            1, patches, traits={"travel_speed": 1, "seasons": [{"range": [0, 1]}]}, barriers=[FENCE]
        )
    journeys, barriers = caught.value.faults
    assert "journeys lead from cell to cell, and this landscape has patches" in journeys
    assert "barriers: they lie between the cells of a grid" in barriers


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        (
            {"traits": seasons([5], [9, 10], speed=0.5)} | MONTHLY,
            "38 days on average and up to 38, and outlasts its season of 30.",
        ),
        ({"traits": {"walk_distance": 1, "travel_speed": 1}}, "no effect without `seasons`: a"),
        ({"traits": {"travel_speed": 1, "seasons": [{"range": 1}]}}, "so nobody travels"),
        ({"barriers": [FENCE | {"mortality": 0.1}]}, "is closed, so its `mortality` kills nobody"),
        ({"barriers": [FENCE | {"gaps": [[10, 5]], "gap_width": 30}]}, "each gap is 30 km wide"),
        ({"traits": seasons(None) | {"travel_mortality": 0.2}}, "about 53.2% die on the way"),
        ({"barriers": [FENCE | {"step": 9}]}, "comes after the last step"),
        (
            {"barriers": [FENCE | {"gaps": [[10, 5], [2, 2]], "gap_width": 0.1}]},
            "left out 1 of 2 gaps",
        ),
        (
            {"traits": seasons([5], [9]), "barriers": [FENCE | {"step": 3}]} | MONTHLY,
            "seasons[1], from step 3: no way leads there from 1 site of the range of",
        ),
    ],
)
def test_notes(keys, note):
    assert note in notes(**keys)


def test_a_journey_that_fits_its_season_gets_no_note():
    assert notes(seasons([5, 6], [9, 10], speed=0.5), **MONTHLY) == ""


def by_month(maps):
    return {"file": xr.DataArray(maps, dims=("time", "y", "x")), "steps_per_layer": 1}


def test_a_journey_is_judged_by_the_ground_and_the_range_of_its_own_season():
    summer, ground = seasons([6, 7]), np.ones((12, *SHAPE))
    ground[:3, :, 10] = 0
    assert notes(summer, landscape={"connectivity": by_month(ground)}, **MONTHLY) == ""
    assert notes(summer, barriers=[FENCE | {"until": 2}], **MONTHLY) == ""
    ground[4:9] = 0.02
    slowed = notes(summer, landscape={"connectivity": by_month(ground)}, **MONTHLY)
    assert "190 days on average" in slowed
    green = by_month(np.array([EAST * (month > 6) for month in range(1, 13)]))
    late = {"travel_speed": 0.1, "seasons": [{"months": [6, 7], "range": green}]}
    assert "190 days on average" in notes(late, **MONTHLY)


@pytest.mark.parametrize(("dates", "stands"), [({"until": 3}, True), ({"step": 2}, False)])
def test_a_move_of_several_steps_meets_the_barriers_of_its_first(dates, stands):
    keys = {"steps": 4, "migration": {"every": 4}, "barriers": [FENCE | dates]}
    result = moved(WEST, traits={"walk_distance": 9}, **keys)
    assert (result.crossings.sum() == 0) == stands


def test_travellers_over_narrow_cover_get_a_note():
    road = {"1": {}, "2": {"resistance": 9, "narrow": True}}
    cover = {"file": 1 + np.tile(np.arange(20) == 9, (10, 1)), "classes": road}
    assert "false corridors for: a" in notes(seasons(None), landscape={"cover": cover})
    assert "false corridors" not in notes(landscape={"cover": cover})


def test_check_prints_the_journeys_and_the_resistances():
    text = """
        start = 2030-01-01
        step_length = "1 month"
        steps = 24
        model.rule = "none"
        landscape.cell_size = 2
        [species.elk]
        walk_distance = 6
        travel_speed = 2
        travel_mortality = 0.01
        seasons = [
          { months = [5, 6, 7], range = [[0, 0, 0, 0, 0, 1]] },
          { months = [12, 1], range = [[1, 3, 0, 0, 0, 0]] },
        ]
        [[barriers]]
        name = "highway"
        line = [[3, 0], [3, 1]]
        crossing = 0.1705
        step = 2031-01-01
    """
    printed = " ".join(cli("check", write("elk.toml", text)).stdout.split())
    assert "elk: travels 2 km a day; walks 6 km in a year" in printed
    assert "highway (1 face): 30 km for elk" in printed
    assert "elk, May to Jul: 4.25 days on average, at most 5" in printed
    assert "elk, Dec to Jan: 4 days on average, at most 4; about 3.92% die on the way" in printed
    assert "elk, May to Jul, from step 13: 19.3 days on average, at most 20" in printed


def test_lines_and_gaps_may_come_in_other_systems():
    landscape = placed_grid(32633, SHAPE, (15, 70), 1000)
    road = shapely.LineString([(15.01, 69), (15.01, 71)])
    keys = {"landscape": landscape, "traits": {"walk_distance": 9}}
    tables = [
        {"line": [[15.01, 69], [15.01, 71]], "crs": "EPSG:4326", "gaps": [[15.01, 70.02]]},
        {
            "file": geojson("roads.json", [road, shapely.box(14.9, 69, 15.2, 70)], kind=["A", "B"]),
            "select": {"kind": "A"},
            "gaps": write("passes.csv", "name;lon;lat\nnorth;15,01;70,02"),
        },
    ]
    typed, read = (moved(WEST, barriers=[t | {"gap_width": 0.1}], **keys) for t in tables)
    xr.testing.assert_equal(typed.abundance, read.abundance)
    assert typed.abundance[1, 0, :, 10].argmax("y") == 2
    assert abs(typed.corner_x - typed.gap_x.item()).max() < 5  # m


def test_a_closed_barrier_is_recorded_as_plain_json_that_runs_again():
    result = moved(WEST, traits={"walk_distance": 3}, barriers=[FENCE | {"resistance": np.inf}])
    keys = json.loads(result.attrs["scenario"], parse_constant=pytest.fail)
    xr.testing.assert_equal(
        moved(WEST, traits={"walk_distance": 3}, barriers=keys["barriers"]), result
    )


def test_a_run_is_not_resumed_past_a_barrier_that_has_moved():
    keys = {"landscape": placed_grid(32633, SHAPE, (15, 70), 1000), "traits": {"walk_distance": 3}}
    keys |= {"folder": "run", "barriers": [{"file": "road.json"}]}
    geojson("road.json", [shapely.LineString([(15, 69), (15, 71)])])
    moved(WEST, **keys).close()
    geojson("road.json", [shapely.LineString([(15.1, 69), (15.1, 71)])])
    with pytest.raises(lattice.LatticeError, match=r"road\.json has changed"):
        moved(WEST, **keys, steps=2, resume=True)


def test_a_spin_up_has_the_seasons_and_only_the_barriers_that_stand_from_the_start():
    keys = {"model": {"rule": "none"}, "landscape": {"cell_size": 1}, "web": {"chain": 1}} | MONTHLY
    keys["species"] = {"s1": {"initial": WEST} | seasons([11, 12])}

    def east_at_the_start(step):
        summary = swept({"spin_up": 24}, f"from {step}", barriers=[FENCE | {"step": step}], **keys)
        with lattice.open_run(f"from {step}/{summary.folder.item()}") as result:
            return result.abundance.values[0, 0, 5, 19]

    assert (east_at_the_start(1), east_at_the_start(2)) == (0, pytest.approx(1))

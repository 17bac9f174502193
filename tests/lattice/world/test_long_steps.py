"""The note on steps that flatten maps, held against theory and against runs with short steps."""

import re
import tomllib

import numpy as np
import pytest

from lattice.world.building import build_world
from lattice.world.review.splitting import LinearWalker
from tests.helpers import run, scenario, write

COLUMNS = np.arange(60)
CLOSED = (abs(COLUMNS - 29.5) < 5)[None] * 1.0  # the middle ten cells
WEST = (COLUMNS < 30)[None] * 1.0


def fishery(pb=0.8, walk=40, cell=5, fish=(), model=(), landscape=(), **keys):
    """Half of the fish's production is caught, except in a reserve."""
    traits = {"biomass": 5, "pb": pb, "qb": 5 * pb, "catch": 2.5 * pb, "walk_distance": walk}
    return {
        "steps": round(24 / pb),
        "step_length": "1 year",
        "web": {"links": [["plankton", "fish"]]},
        "species": {"plankton": {"biomass": 100, "pb": 2 * pb}, "fish": traits | dict(fish)},
        "landscape": {"shape": [1, 60], "cell_size": cell} | dict(landscape),
        "model": {"rule": "foraging-arena", "effort": 1 - CLOSED} | dict(model),
    } | keys


def grazers(dt, walk=4, **model):
    """They are hunted in the west."""
    return {
        "steps": round(60 / dt),
        "step_length": "1 year",
        "web": {"links": [["grass", "hare"]]},
        "species": {"grass": {"initial": 0.3}, "hare": {"initial": 0.3, "walk_distance": walk}},
        "landscape": {"shape": [1, 60], "cell_size": 1},
        "model": {"rule": "bioenergetic", "hill": 2, "dt": dt} | model,
        "harvests": [{"species": "hare", "rate": 0.5 * WEST}],
    }


def herbivores(mass):
    """Their resource grows three times as fast in the west."""
    return {
        "steps": 100,
        "step_length": "1 year",
        "web": {"links": [["grass", "vole"]]},
        "species": {"vole": {"body_mass": mass, "walk_distance": 3}},
        "landscape": {"shape": [1, 60], "cell_size": 1},
        "model": {"rule": "consumer-resource", "resource_growth": 5e-9 * (1 + 2 * WEST)},
    }


def note(keys):
    notes = [text for text in build_world(scenario(**keys)).notes if "between walks" in text]
    return "".join(notes)


def with_keys(keys, changes):
    for key, value in changes.items():
        keys = keys | {key: keys.get(key, {}) | value if isinstance(value, dict) else value}
    return keys


def advised(keys):
    """The scenario with the keys that its note gives."""
    settings = re.findall(r'[\w.]+ = (?:"[^"]+"|[\d.]*\d)', note(keys))
    return with_keys(keys, tomllib.loads("\n".join(settings)))


def errors(keys, *others):
    """Of the walker's last map, against steps of a fiftieth of a year and over the contrast."""

    def last_map(keys):
        return run(threads=1, output={"every": keys["steps"]}, **keys).abundance.values[-1, 1]

    fine = {"step_length": "0.02 years", "steps": 50 * keys["steps"]}
    if "dt" in keys["model"]:
        fine["model"] = {"dt": keys["model"]["dt"] / 50}
    true = last_map(with_keys(keys, fine))
    contrast = max(np.ptp(true), true.max() / 10)
    return [abs(last_map(each) - true).max() / contrast for each in (keys, *others)]


def straight_edge(rate, diffusion, substeps, cells=2000):
    levels = (np.arange(cells) < cells / 2)[None] * 1.0
    mixing = np.zeros((0, cells)), np.full((1, cells - 1), diffusion)
    return LinearWalker(levels, np.full_like(levels, rate), np.zeros_like(levels), mixing, substeps)


@pytest.mark.parametrize(("rate", "diffusion"), [(0.5, 5000), (2, 20_000)])
def test_a_short_step_is_off_by_a_quarter_of_rate_times_step_at_an_edge(rate, diffusion):
    """That is the limit. The walk itself rounds the peak off, by about the root of λ t."""
    years = 0.001 / rate
    error = straight_edge(rate, diffusion, substeps=1000).error(years)
    assert 0.85 < error / (rate * years / 4) < 1


@pytest.mark.parametrize("years", [0.1, 0.4, 1])
def test_the_linear_model_agrees_with_its_steps_taken_one_by_one(years):
    """Cutting the power short may cost a tenth of the error."""
    cells, diffusion = 200, 50
    walk = diffusion * (np.eye(cells, k=1) + np.eye(cells, k=-1))
    walk -= np.diag(walk.sum(axis=0))
    walker = straight_edge(1, diffusion, substeps=4, cells=cells)
    levels, split = walker.levels[0], np.zeros(cells)
    one_walk = np.linalg.matrix_power(np.linalg.inv(np.eye(cells) - years * walk / 4), 4)
    for _ in range(round(20 / years)):
        split = one_walk @ (levels + (split - levels) * np.exp(-years))
    true = np.linalg.solve(np.eye(cells) - walk, levels)
    assert walker.error(years) == pytest.approx(abs(split - true).max(), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        fishery(),
        fishery(pb=3, walk=10),
        fishery(pb=0.4, walk=20, cell=1),
        fishery(pb=4, walk=20, cell=20, model={"vulnerability": 1.2}),
        fishery(pb=2, model={"effort": 1, "productivity": 0.7 + 0.6 * CLOSED}),
        grazers(dt=4),
        herbivores(mass=30),
    ],
)
def test_a_noted_map_is_off_by_over_a_tenth_and_the_advice_mends_it(keys):
    assert note(keys)
    assert not note(advised(keys))
    before, after = errors(keys, advised(keys))
    assert after < 0.1 < before


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        fishery(pb=0.2, walk=10),
        fishery(pb=2, walk=0.5),
        fishery(pb=2, walk=10, model={"effort": np.linspace(0, 1, 60)[None]}),
        fishery(pb=2, model={"effort": 1}, fish={"suitability": 1 - 0.8 * CLOSED}),
        fishery(pb=2, landscape={"connectivity": 1.0 * (abs(abs(COLUMNS - 29.5) - 5) > 1)[None]}),
        grazers(dt=0.25),
        herbivores(mass=1e6),
    ],
    ids=["slow", "short walk", "smooth", "keeps to its habitat", "fenced", "small dt", "large"],
)
def test_a_map_with_no_note_is_off_by_under_a_tenth(keys):
    assert not note(keys)
    assert errors(keys)[0] < 0.1


@pytest.mark.parametrize(
    "harmless",
    [
        {"model": {"effort": 0.5}},
        {"model": {"effort": 1 - CLOSED / 1000}},
        {"model": {"effort": 1}, "landscape": {"environment": 20 * CLOSED}},
        {"model": {"effort": 1}, "harvests": [{"rate": 100 * CLOSED, "quota": 1e-3}]},
        {"fish": {"catch": 0}},
        {"fish": {"initial": 0}},
        {"walk": 0},
    ],
    ids=["uniform", "faint", "unread field", "small quota", "unfished", "absent", "no walk"],
)
def test_there_is_no_note_without_an_edge_that_a_walker_feels(harmless):
    assert note(fishery(pb=3))
    assert not note(fishery(pb=3, **harmless))


@pytest.mark.parametrize("rule", ["self-organized", "none"])
def test_a_rule_with_no_rates_in_time_gets_no_note(rule):
    landscape = {"cell_size": 1, "capacity": 3000 * CLOSED}
    keys = {"step_length": "10 years", "landscape": landscape, "migration": {"walk_distance": 5}}
    assert not note(keys | {"model": {"rule": rule}})


@pytest.mark.parametrize(
    "edge",
    [
        {"harvests": [{"species": "fish", "rate": 3, "where": WEST, "step": 3, "until": 3}]},
        {"disturbances": [{"step": 3, "until": 3, "where": WEST, "multiply": {"birth": 0.2}}]},
        {"zones": [{"where": CLOSED, "model": {"effort": 0}}]},
        {"model": {"effort": {"file": CLOSED, "times": {"series": {"0": 0, "7": 1}}}}},
    ],
    ids=["harvest", "disturbance", "zone", "late field"],
)
def test_an_edge_is_found_whatever_makes_it_and_when(edge):
    assert "contrast: fish" in note(fishery(pb=3, **{"model": {"effort": 1}} | edge))


def test_a_reserve_is_found_in_a_large_map_and_on_fine_cells():
    def share(cells, cell, corner):
        effort, side = np.ones((cells, cells)), round(40 / cell)
        effort[corner : corner + side, corner : corner + side] = 0
        keys = fishery(cell=cell, model={"effort": effort}, landscape={"shape": [cells] * 2})
        return int(re.search(r"fish \((\d+)%", note(keys))[1])

    whole_map_in_one_window = share(48, 5, 20)
    assert share(400, 5, 300) == pytest.approx(whole_map_in_one_window, rel=0.15)
    assert share(480, 0.5, 200) == pytest.approx(whole_map_in_one_window, rel=0.15)


def test_land_cover_makes_an_edge_by_its_deaths_and_mends_it_by_its_walls():
    classes = np.repeat(1 + CLOSED, 5, axis=1).repeat(5, axis=0).astype(int)
    table = "class,species,mortality,resistance,narrow\n1,,0,1,\n2,,0,1,\n2,fish,3,1,\n3,,0,1e6,yes"
    cover = {"file": classes, "table": write("cover.csv", table)}
    keys = fishery(pb=3, model={"effort": 1}, landscape={"cover": cover})
    assert "contrast: fish" in note(keys)
    classes[:, [124, 175]] = 3
    assert not note(keys)


@pytest.mark.filterwarnings("error")
def test_rounding_does_not_swamp_a_walk_that_mixes_the_map_many_times_over():
    assert note(fishery(walk=5000, cell=0.01)) == note(fishery(walk=2000, cell=5))


def test_it_is_the_time_between_walks_that_counts():
    monthly = fishery(step_length="1 month", steps=360)
    assert not note(monthly)
    seldom = monthly | {"migration": {"every": 12}}
    assert note(seldom).partition("Set")[0] == note(fishery()).partition("Set")[0]
    assert note(seldom).endswith("Set migration.every = 3.")
    both = advised(fishery(migration={"every": 2}))
    assert (both["step_length"], both["steps"], both["migration"]) == (
        "3 months",
        120,
        {"every": 1},
    )


def test_the_advice_keeps_the_run_as_long_in_years_and_in_model_time():
    before = grazers(dt=4)
    after = advised(before)
    assert after["steps"] > before["steps"]
    assert after["steps"] * after["model"]["dt"] == pytest.approx(60, rel=1e-3)
    assert after["steps"] * build_world(scenario(**after)).clock.seconds == pytest.approx(
        before["steps"] * 365 * 86400, rel=1e-3
    )


def test_no_dt_is_advised_where_the_step_sets_it():
    keys = grazers(dt=1) | {"model": {"rule": "bioenergetic", "allometry": "binzer"}}
    keys["harvests"] = []
    keys["landscape"]["capacity"] = 1 + 4 * WEST
    assert "step_length" in note(keys)
    assert "dt" not in note(keys)

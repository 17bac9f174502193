import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import lattice
from lattice import limits
from lattice.errors import suggest
from tests.helpers import LINKS, SMALL, fault, run, scenario, write


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stpes": 3}, "stpes is not a key. Did you mean 'steps'?"),
        ({"model": {"schema": "x"}}, "model.schema is not a key. Did you mean 'scheme'?"),
        ({"model": {"capacity": 5}}, "model.capacity is not a key. It belongs in [landscape]."),
        ({"output": {"seed": 5}}, "output.seed is not a key. It belongs above the first table."),
        ({"species": {"hare": {"optimun": 1}}}, "Did you mean 'optimum'?"),
        ({"initial": {"abundance": {"unifrom": [0, 1]}}}, "Did you mean 'uniform'?"),
        ({"species": {"Hare": {}}}, "the web has no species 'Hare'. Did you mean 'hare'?"),
        ({"species": {"hare": {"mobility": 3}}}, "species.hare.mobility = 3: it must be at most 2"),
        ({"model": {"rule": "self-organised"}}, "Did you mean 'self-organized'?"),
        ({"model": {"scheme": "meanfield"}}, "model.scheme = 'meanfield': it must be 'binomial'"),
        ({"web": {"chain": 12}, "species": {"s21": {}}}, "no species 's21'. Choose from s1,"),
        (
            {"landscape": {"mask": {"file": "a.shp", "select": {"year": [], "name": "North"}}}},
            "landscape.mask.select",
        ),
        ({"model": 3}, "model = 3: it must be a table"),
        *(
            ({key: {"name": "a"}}, f"{key}: it must be a list of tables. Write [[{key}]]")
            for key in ("barriers", "disturbances", "harvests", "interactions", "links", "zones")
        ),
        ({"species": {"hare": {"seasons": {"range": 1}}}}, "Write [[species.hare.seasons]]"),
        ({"landscape": {"shape": {"rows": 2}}}, "shape = {'rows': 2}: it must be a list."),
        ({"output": {"record": ["corridors"]}}, "'corridors' is a figure. Record 'traffic'"),
        ({"output": {"record": ["sources_and_sinks"]}}, "is a figure. Record 'net_growth'"),
        ({"steps": None}, "steps is missing"),
        ({"steps": "10"}, "steps = '10': it must be a whole number"),
        ({"migration": {"diffusion": np.nan}}, "migration.diffusion = nan"),
        ({"web": {}}, "exactly one of `file`, `links`"),
        ({"web": {"links": [["a", "b", "c"]]}}, "link 1, ['a', 'b', 'c'], must be a pair"),
        ({"web": {"file": "nowhere.csv"}}, "web: nowhere.csv does not exist"),
        ({"landscape": {}}, "landscape.shape is missing"),
        ({"landscape": {"shape": [0, 3]}}, "landscape.shape = 0: it must be at least 1"),
        ({"landscape": {"capacity": "k.tif"}}, "landscape.capacity: k.tif does not exist"),
        ({"landscape": {"shape": [2, 2], "capacity": -5}}, "landscape.capacity: -5 is too low"),
        ({"landscape": {"capacity": [[1, -2]]}}, "-2 at row 1, column 2 of the array is too low"),
        ({"landscape": {"capacity": [[1, np.inf]]}}, "inf at row 1, column 2"),
        ({"landscape": {"capacity": [[1, 2], [3]]}}, "rows must all have the same length"),
        ({"landscape": {"connectivity": [[1.5]]}}, "1.5 at row 1, column 1"),
        ({"landscape": {"capacity": [[np.nan]]}}, "nothing but NoData"),
        ({"landscape": {"shape": [10**6, 10**6]}}, "too large for memory"),
        ({"steps": 10**9, "landscape": {"shape": [500, 500]}}, "of memory"),
        ({"steps": 10**9, "landscape": {"shape": [500, 500]}, "folder": "run"}, "of disk"),
    ],
)
def test_a_fault_names_the_key_the_value_and_the_remedy(keys, message):
    assert message in fault(**keys)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("typed", "key"),
    [
        ("biomass", "body_mass"),
        ("body_mass_sd", "body_mass"),
        ("walk_distance_m", "walk_distance"),
        ("mortality", "mobility"),
        ("death_rate", "growth_rate"),
        ("e_omnivore", "e_carnivore"),
        ("depth_min", "depth_max"),
        ("pb", "qb"),
        ("cod 1", "cod 2"),
        ("tas_2001.tif", "tas_2002.tif"),
        ("Canis latrans", "Canis lupus"),
        ("Navicula sp. A", "Navicula sp. B"),
    ],
)
def test_what_only_resembles_a_key_is_not_offered_for_it(typed, key):
    assert suggest(typed, [key, "other"]) == f"Choose from {key}, other."


def test_a_slip_that_fits_two_choices_offers_neither():
    assert suggest("hore", ["hare", "horse"]) == "Choose from hare, horse."


def test_a_faulty_step_length_is_not_called_missing_too():
    (message,) = fault(start="1990-01-01", step_length="30 dais").splitlines()
    assert "'30 dais'" in message


def test_a_state_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 300e6)
    message = fault(folder="run", landscape={"shape": [1000, 1000]})
    assert "4 species at 1,000,000 sites" in message
    assert "300 MB is free" in message


def test_faults_of_keys_and_of_files_come_at_once():
    keys = scenario(
        species={"wolf": {}},
        landscape={"shape": [2, 2], "capacity": -1, "environment": "t.tif", "bondary": "torus"},
        migration={"every": 0},
    )
    with pytest.raises(lattice.LatticeError) as caught:
        lattice.simulate(keys)
    assert len(pickle.loads(pickle.dumps(caught.value)).faults) == 5


def test_a_path_a_dict_and_a_scenario_agree():
    expected = run(steps=4)
    built = lattice.Scenario(**scenario(steps=np.int64(4), landscape={"shape": (3, 4)}))
    for source in (write("a.toml", SMALL.replace("\n", "\r\n"), "utf-16"), built):
        xr.testing.assert_equal(lattice.simulate(source), expected)
    xr.testing.assert_equal(lattice.simulate(built, overrides={"seed": 2}), run(steps=4, seed=2))
    with pytest.raises(lattice.LatticeError, match="Did you mean 'steps'"):
        lattice.Scenario(step=3, web={"links": LINKS})


def test_the_recorded_scenario_repeats_the_run():
    first = run(
        seed=None, steps=3, landscape={"capacity": [[5, 50, 500]]}, species={"fox": {"mobility": 2}}
    )
    xr.testing.assert_equal(lattice.simulate(json.loads(first.attrs["scenario"])), first)

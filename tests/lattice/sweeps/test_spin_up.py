"""Cases start from the control at rest."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import xarray as xr

import lattice
from lattice.sweeps import pool, spin_ups
from tests.helpers import LAND, run, swept, write

CASES = {"poor": {"landscape.capacity": 20}, "control": {}}
TABLE = {"spin_up": 30, "cases": CASES, "replicates": 2}
STILL = {"biotic": False, "abiotic": False}


def starts(summary):
    return summary.total.sel(step=0)


def test_cases_share_the_end_of_the_controls_steps_with_no_trend_and_no_disturbance():
    steady = {"model": {"scheme": "mean-field"}, "initial": {"abundance": 5}}
    land = {"shape": [3, 4], "capacity": {"gradient": [100, 900]}}
    rising = land | {"capacity": land["capacity"] | {"trend": 50, "trend_from": 2}}
    fire = [{"step": 1, "multiply": {"abundance": 0.5}}]
    summary = swept(TABLE, "s", steps=5, landscape=rising, disturbances=fire, **steady)
    expected = run(steps=30, landscape=land, **steady).abundance.values[-1]
    for folder in summary.folder.values.flat:
        with lattice.open_run(f"s/{folder}") as own:
            np.testing.assert_array_equal(own.abundance[0], expected)
            assert own.attrs["spin_up"] == "30"


@pytest.mark.slow
def test_each_replicate_and_each_varied_value_has_its_own_whatever_the_workers(monkeypatch):
    table = TABLE | {"vary": {"migration.diffusion": [0, 0.1]}}
    summary = swept(table)
    first = starts(summary).values
    np.testing.assert_array_equal(first[0], first[1])
    assert len(np.unique(first[0].reshape(4, -1), axis=0)) == 4
    monkeypatch.setattr(pool, "thread_count", lambda _: 2)
    xr.testing.assert_equal(swept(table, None, {"workers": 2}), summary)


def test_a_control_under_fishing_is_at_rest_and_one_that_is_not_gets_a_note():
    def fished(steps):
        model = {"rule": "foraging-arena", "effort": 2}
        return swept(
            {"spin_up": steps}, steps=10, web=LAND, model=model, landscape={"shape": [1, 1]}
        )

    rested, restless = fished(400), fished(4)
    np.testing.assert_allclose(rested.total.sel(step=10), starts(rested), rtol=1e-4)
    assert "still changing" not in rested.attrs.get("notes", "")
    assert "still changing" in restless.attrs["notes"]
    assert not np.allclose(restless.total.sel(step=10), starts(restless), rtol=1e-2)


def test_the_first_years_seasons_repeat_and_processes_run_with_the_controls_parameters():
    def note(sim):
        seen = f"{sim.step} {sim.time.year}-{sim.time.month} {sim.fields.capacity.item():g}"
        with Path("log").open("a") as log:
            print(seen, sim.parameters["cull"], file=log)

    summary = swept(
        {"spin_up": 14, "cases": {"control": {}, "cull": {"parameters.cull": 1}}},
        None,
        {"processes": [note]},
        steps=24,
        start="2000-03-01",
        step_length="1 month",
        model={"rule": "none"},
        initial={"abundance": 1},
        landscape={"shape": [1, 1], "capacity": {"value": 100, "trend": 1}},
        harvests=[{"rate": 0.1, "months": [1]}, {"rate": 9, "step": 5}],
        parameters={"cull": 0},
    )
    log = Path("log").read_text().splitlines()
    assert log[:3] == ["-13 2001-1 111 0", "-12 2001-2 112 0", "-11 2000-3 101 0"]
    assert log[13:15] == ["0 2001-2 112 0", "1 2000-3 101 0"]
    assert len(log) == 14 + 2 * 24
    np.testing.assert_allclose(starts(summary), np.exp(-0.2))


def test_its_random_numbers_are_not_those_of_the_run():
    keys = {"steps": 1, "step_length": "1 year", "model": {"rule": "none", "whole": True}}
    keys |= {"landscape": {"shape": [5, 5], "cell_size": 1}, "initial": {"abundance": 100}}
    for moves in ({"walk_distance": 1}, {"jump_distance": 1}):
        summary = swept({"spin_up": 1}, "s", {"overwrite": True}, migration=moves, **keys)
        first = run(migration=moves, **keys | {"seed": int(summary.seed.item())}).abundance.values[
            1
        ]
        with lattice.open_run(f"s/{summary.folder.item()}") as own:
            assert own.abundance.values[0].std() > 1
            assert not np.array_equal(own.abundance[0], first)


def test_what_a_case_says_of_its_start_and_its_sites_holds():
    cases = {
        "control": {"landscape.mask": [[1, 1, 0]]},
        "released": {"landscape.mask": [[1, 1, 0]], "species.fox.initial": 7},
        "moved": {"landscape.mask": [[0, 1, 1]]},
        "wider": {"landscape.mask": [[1, 1, 1, 1]]},
        "whole": {"landscape.mask": [[1, 1, 0]], "model.whole": True},
    }
    summary = swept(
        {"spin_up": 1, "cases": cases},
        model={"rule": "none"},
        landscape={},
        migration=STILL,
        initial={"abundance": 4},
        harvests=[{"rate": np.log(2)}],
    )
    np.testing.assert_allclose(
        starts(summary)[:3, 0], [[4, 4, 4, 4], [4, 4, 4, 14], [2, 2, 2, 2]][:3]
    )
    assert "in its own way, and not from the spin-up: fox" in summary.attrs["notes"]
    assert "1 site that the spin-up lacks" in summary.attrs["notes"]
    assert "its grid or its patches are not those" in summary.error.values[3, 0]
    assert "it holds whole individuals" in summary.error.values[4, 0]


def test_a_kept_spin_up_is_not_done_again_and_a_changed_one_is_refused(monkeypatch):
    calls, real = [], spin_ups.spin_up
    monkeypatch.setattr(spin_ups, "spin_up", lambda *given: calls.append(1) or real(*given))
    keys = {"landscape": {"network": nx.path_graph(3)}}
    swept(TABLE, "s", **keys)
    assert len(calls) == 2
    write(next(Path("s/runs").glob("*-r0.spin-up.npz")), "damaged")
    more = TABLE | {"cases": CASES | {"rich": {"landscape.capacity": 5000}}}
    resumed = swept(more, "s", {"resume": True}, **keys)
    assert len(calls) == 3
    xr.testing.assert_equal(resumed, swept(more, "fresh", **keys))
    with pytest.raises(lattice.LatticeError, match="spin_up was 30 and is now 40"):
        swept(TABLE | {"spin_up": 40}, "s", {"resume": True}, **keys)
    swept({}, "s", {"overwrite": True}, **keys)
    assert not list(Path("s/runs").glob("*.npz"))


def test_a_failed_spin_up_fails_its_cases():
    cases = {"a": {}, "control": {"landscape.capacity": "missing.csv"}}
    errors = swept({"spin_up": 3, "cases": cases}).error.values
    assert all(error.startswith("In the spin-up: ") for error in errors.flat)


def test_drifts_in_opposite_directions_do_not_hide_each_other():
    def grow(sim):
        sim.set_abundance("fox", sim.abundance.sel(species="fox") * sim.parameters["factor"])

    table = {"spin_up": 10, "vary": {"parameters.factor": [0.95, 1 / 0.951]}}
    keys = {"model": {"rule": "none"}, "initial": {"abundance": 1}, "parameters": {"factor": 1}}
    assert "fox -5%" in swept(table, None, {"processes": [grow]}, **keys).attrs["notes"]

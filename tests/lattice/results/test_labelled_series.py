"""Series with dimensions besides time and species, whatever they measure."""

import csv
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import lattice
from lattice.engine import layout
from lattice.engine.state import State
from lattice.results.variables import SERIES, SERIES_DIMENSIONS
from tests.helpers import cli, fault, run, scenario
from tests.lattice.results.test_other_programs import assert_pass_the_strict_cf_check

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")

LABELS = {"gate": ["=north", "río"], "side": ["in", "out", "over", "under"], "lane": []}
DIMENSIONS = {
    "passes": ("gate", "species", "side"),
    "turns": ("species", "side"),
    "queues": ("species", "lane"),
}
KEYS = {"steps": 7, "output": {"every": 2}}


def numbered(name, step):
    """Values that tell their step and their place."""
    shape = [len(LABELS[d]) if d in LABELS else 4 for d in DIMENSIONS[name]]
    return 1000.0 * step + np.arange(np.prod(shape)).reshape(shape)


@pytest.fixture
def labelled(monkeypatch):
    for name, dimensions in DIMENSIONS.items():
        monkeypatch.setitem(SERIES, name, "{unit} that were counted")
        monkeypatch.setitem(SERIES_DIMENSIONS, name, dimensions)
    monkeypatch.setattr(layout, "_labels", lambda world: LABELS)
    tallies = State.tallies
    monkeypatch.setattr(
        State, "tallies", lambda s: tallies(s) | {n: numbered(n, s.step) for n in DIMENSIONS}
    )


def assert_has_them(result, steps):
    assert result.step.values.tolist() == steps
    for name, dimensions in DIMENSIONS.items():
        assert result[name].dims == ("time", *dimensions)
        np.testing.assert_array_equal(result[name], [numbered(name, step) for step in steps])
    assert {d: result[d].values.tolist() for d in LABELS} == LABELS
    assert "gate_name" not in result.variables


def test_memory_segments_files_and_an_extension_have_the_same_series(labelled, monkeypatch):
    monkeypatch.setattr("lattice.results.netcdf._CENSUS_BYTES_AT_ONCE", 1500)  # two records
    whole = run(**KEYS)
    assert_has_them(whole, [0, 2, 4, 6, 7])
    with lattice.Simulation(scenario(**KEYS | {"steps": 5}), "run") as sim:
        sim.advance(4)
        assert_has_them(sim.records(), [0, 2, 4])
        sim.advance()
    with run(folder="run", resume=True, **KEYS) as extended:
        picked = extended.passes.sel(gate="río", side=["out", "under"], step=4)
        np.testing.assert_array_equal(picked, numbered("passes", 4)[1][:, [1, 3]])
        xr.testing.assert_equal(extended, whole)


@pytest.mark.slow
def test_they_pass_the_cf_check_and_are_exported(labelled):
    run(folder="run", **KEYS).close()
    assert_pass_the_strict_cf_check("run", "community")
    assert "by_gate_and_side.csv" in cli("export", "run").output
    with Path("run/export/by_gate_and_side.csv").open(encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    assert header == ["step", "time", "gate", "species", "side", "passes"]
    assert rows[32 + 5] == ["2", "0001-01-03", "'=north", "hare", "out", "2005"]


@pytest.mark.parametrize("name", ["gate", "gate_name", "passes"])
def test_an_axis_can_have_any_new_name_that_its_run_does_not_need(labelled, monkeypatch, name):
    landscape = {"shape": [3, 4], "axes": {name: 5}}
    assert f"The name '{name}' is taken by one of this run's results" in fault(landscape=landscape)
    monkeypatch.setattr(layout, "_labels", lambda world: {})
    with run(folder="run", landscape=landscape) as result:
        assert (result[name].dims, result[name].values[0, 0]) == (("y", "x"), 5)

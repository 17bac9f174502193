"""A run with flows between pairs of patches: its files, its size, and what is made from it."""

import csv
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import lattice
from lattice import limits
from lattice.world.building import build_world
from tests.helpers import cli, fault, run, scenario, swept
from tests.lattice.movement.test_patches import patches
from tests.lattice.results.test_other_programs import assert_pass_the_strict_cf_check

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")

NAMES = ["=Mull", "Île de Ré", "007", "Rockall"]


def islands(**keys):
    """The hare jumps among the first three. The last is out of reach."""
    return {
        "steps": 5,
        "step_length": "1 year",
        "landscape": patches("site,x,y", NAMES, [0, 1, 2, 99], [0, 1, 0, 0]) | {"cell_size": 1},
        "species": {"hare": {"jump_distance": 1, "jump_rate": 0.3}},
        "output": {"every": 2, "record": ["flow"]},
    } | keys


def crowded(count, **keys):
    """So many patches, which are all within reach of each other."""
    places = np.random.default_rng(1).random((2, count))
    return islands(**keys) | {"landscape": patches("x,y", *places) | {"cell_size": 1}}


def exported(*options):
    output = cli("export", "run", *options).output
    with Path("run/export/flow.csv").open(encoding="utf-8-sig") as file:
        return output, *csv.reader(file)


@pytest.mark.parametrize(("jump_distance", "pairs"), [(1, 6), (0, 0)])
@pytest.mark.parametrize("chunk", [2**15, 20])
def test_memory_segments_files_and_an_extension_agree(jump_distance, pairs, chunk, monkeypatch):
    monkeypatch.setattr("lattice.results.netcdf._SERIES_CHUNK", chunk)
    keys = islands(species={"hare": {"jump_distance": jump_distance, "jump_rate": 0.3}})
    whole = run(**keys)
    assert whole.flow.shape == (4, 4, pairs)
    with lattice.Simulation(scenario(**keys | {"steps": 3}), "run") as sim:
        sim.advance(2)
        so_far = sim.records().flow
        xr.testing.assert_identical(so_far[1, [2, 0], 1::2], whole.flow[1, [2, 0], 1::2])
        xr.testing.assert_identical(so_far, whole.flow[:2])
        sim.advance()
    with run(folder="run", resume=True, **keys) as extended:
        xr.testing.assert_identical(extended.flow, whole.flow)
    assert not Path("run/flow_east.nc").exists()


def test_pairs_share_the_names_of_their_patches():
    tails = run(**islands()).pair_from.values
    assert tails.tolist() == [name for name in NAMES[:3] for _ in range(2)]
    assert tails[0] is tails[1]


@pytest.mark.slow
def test_the_file_passes_the_cf_check_and_has_a_report():
    run(folder="run", **islands()).close()
    assert_pass_the_strict_cf_check("run", "community")
    assert cli("report", "run").exit_code == 0
    assert "By pair" not in Path("run/report/index.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_export_has_a_row_for_each_flow(monkeypatch):
    with run(folder="run", **islands()) as result:
        flows = result.flow.load()
    output, header, *rows = exported()
    assert "flow.csv" in output
    assert not list(Path("run/export").glob("by_*"))
    assert header == ["step", "time", "from", "to", "species", "amount"]
    amount = f"{flows.sel(step=2, species='hare')[0].item():.0f}"
    assert rows[0] == ["2", "0001-01-03", "'=Mull", "Île de Ré", "hare", amount]
    assert (len(rows), sum(int(row[5]) for row in rows)) == (np.count_nonzero(flows), flows.sum())
    assert exported("--species", "fox")[2:] == ()

    monkeypatch.setattr("lattice.export.runs._SPREADSHEET_ROWS", len(rows) - 1)
    output, _, *last = exported()
    assert "flow.csv has the last record alone" in output
    assert last == [row for row in rows if row[0] == "5"]
    assert list(exported("--step", 2, "--step", 4, "--step", 5)[2:]) == rows


@pytest.mark.slow
def test_a_sweep_keeps_flows_in_its_runs_and_out_of_its_summary():
    table = {"vary": {"species.hare.jump_distance": [0, 1, 20]}, "keep": "runs"}
    summary = swept(table, "sweep", **islands())
    assert not {"flow", "pair"} & {*summary.variables, *summary.dims}
    counts = []
    for folder in summary.folder.values.ravel():
        with lattice.open_run(Path("sweep", folder)) as result:
            counts.append(result.sizes["pair"])
    assert counts == [0, 6, 12]


@pytest.mark.parametrize("folder", [None, "run"])
def test_too_many_pairs_are_refused_before_they_are_listed(folder, monkeypatch):
    monkeypatch.setattr("lattice.world.world.recorded_pairs", None)
    monkeypatch.setattr(limits, "free_disk", lambda folder: 10**10)
    message = fault(folder=folder, **crowded(2000, steps=20_000))
    assert ("of disk" if folder else "of memory") in message
    assert "'flow' between 3,998,000 pairs of patches. Join fewer, or record" in message


def test_the_estimate_of_the_files_is_close():
    keys = crowded(150, steps=10)
    estimate = build_world(scenario(**keys), folder="run").size.files
    run(folder="run", **keys).close()
    assert 0.9 < sum(path.stat().st_size for path in Path("run").glob("*.n[cp]*")) / estimate < 1.1

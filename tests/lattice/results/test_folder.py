import errno
import hashlib
import json
import pickle
import tracemalloc
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import lattice
from lattice.figures import overview
from lattice.results import durable, folder, netcdf
from tests.helpers import DATA, cli, fault, run, scenario, write


def test_nothing_is_overwritten_unasked_and_other_files_are_kept():
    notes = write("run/notes.txt", "mine")
    run(folder="run").close()
    assert "already holds a run" in fault(folder="run", seed=2)
    assert "steps" in fault(folder="run", overwrite=True, steps=-1)
    assert lattice.open_run("run").attrs["seed"] == "1"
    assert run(folder="run", overwrite=True, seed=2).attrs["seed"] == "2"
    assert notes.read_text() == "mine"
    visible = {path.name for path in Path("run").glob("[!.]*")}
    assert visible == {
        "maps.nc",
        "community.nc",
        "habitat.nc",
        "restart.npz",
        "overview.png",
        "notes.txt",
    }


def test_a_failed_write_keeps_the_old_files_and_the_new_records(monkeypatch):
    run(folder="run").close()
    old = Path("run/maps.nc").read_bytes()

    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(netcdf, "_write_community", no_space)
    with pytest.raises(OSError, match=r"No space left.*--resume"):
        run(folder="run", overwrite=True, seed=2)
    assert Path("run/maps.nc").read_bytes() == old
    xr.testing.assert_equal(lattice.open_run("run"), run(seed=2))


def test_ctrl_c_keeps_what_was_recorded_in_any_number_of_segments(monkeypatch):
    monkeypatch.setattr(folder, "SEGMENT_BYTES", 1500)
    monkeypatch.setattr(folder, "PACKED_AT_ONCE", 1)
    keys = {"steps": 30, "output": {"every": 2}}

    def interrupt(sim):
        sim.advance(25)
        assert len(list(Path("run").glob("*/*.records"))) > 2
        assert "Another run is writing" in fault(folder="run", overwrite=True)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), lattice.Simulation(scenario(**keys), "run") as sim:
        interrupt(sim)
    with lattice.open_run("run") as kept:
        assert kept.attrs["status"] == "unfinished"
        xr.testing.assert_equal(kept, run(**keys).isel(time=slice(13)))


@pytest.mark.slow
def test_memory_does_not_grow_with_the_steps(monkeypatch):
    monkeypatch.setattr(overview, "draw_overview", lambda *_: None)

    def peak(steps):
        tracemalloc.start()
        run(
            folder=f"run{steps}",
            threads=1,
            steps=steps,
            landscape={"shape": [64, 64]},
            output={"every": 1},
        )
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    one_record = 4 * 64 * 64 * 4
    assert peak(400) < peak(20) + 5 * one_record


def test_lazy_reading_takes_any_index_and_survives_pickling():
    memory = run(steps=30)
    with run(folder="run", steps=30) as lazy:
        for index in [
            {"time": -1, "species": 2, "y": 0, "x": 1},
            {"species": [3, 0, 3], "x": [2, 0], "y": slice(None, None, -1)},
            {"time": slice(0, 0)},
            {"time": [1], "y": 2},
            {"y": xr.DataArray([0, 2], dims="point"), "x": xr.DataArray([3, 1], dims="point")},
        ]:
            xr.testing.assert_equal(lazy.abundance.isel(index), memory.abundance.isel(index))
        xr.testing.assert_equal(pickle.loads(pickle.dumps(lazy)), memory)
        lazy.to_netcdf("copy.nc")
    np.testing.assert_array_equal(xr.load_dataset("copy.nc").abundance, memory.abundance)


@pytest.mark.slow
@pytest.mark.parametrize(
    "later", [{"seed": 2}, {"model": {"stress": 0.5}}, {"steps": 9, "resume": True}, None]
)
def test_a_dataset_never_reads_the_run_that_replaced_its_own(later, monkeypatch):
    """Not even one with the same seed that was written in the same second."""
    monkeypatch.setattr("lattice.engine.layout.history", lambda: "simulated")
    run(folder="run").close()
    still_open, closed = lattice.open_run("run"), lattice.open_run("run")
    pickled = pickle.dumps(closed)
    closed.close()
    if later:
        run(folder="run", overwrite="resume" not in later, **later).close()
    else:
        durable.discard(Path("run"))
    xr.testing.assert_equal(still_open, run())
    for stale in (closed, pickle.loads(pickled)):
        for name in ("total", "abundance") + ("capacity",) * ("resume" not in (later or ())):
            with pytest.raises(lattice.LatticeError, match="have been replaced or removed"):
                stale[name].load()


def test_nor_does_that_of_a_run_that_was_under_way():
    with lattice.Simulation(scenario(steps=5), "run") as sim:
        first = sim.records()
    with (
        lattice.Simulation(scenario(steps=5, seed=2), "run", overwrite=True),
        pytest.raises(lattice.LatticeError, match="have been replaced"),
    ):
        first.abundance.load()
    with pytest.raises(lattice.LatticeError, match="have been replaced"):
        sim.records()


@pytest.mark.slow
def test_a_closed_dataset_still_reads_its_own_run_when_that_has_been_extended():
    (closed := run(folder="run", steps=20)).close()
    run(folder="run", steps=45, resume=True).close()
    for time in (-1, [-1, 0], slice(None), slice(None, None, -1)):
        xr.testing.assert_equal(closed.isel(time=time), run(steps=20).isel(time=time))


def test_a_run_carries_its_scenario_versions_and_digests():
    web = write("web.csv", "prey,predator\na,b\n")
    attributes = run(folder="run", web={"file": web}, seed=2**64 - 1).attrs
    assert attributes["seed"] == "18446744073709551615"
    assert json.loads(attributes["scenario"])["landscape"]["capacity"] == 3000
    assert json.loads(attributes["versions"])["numpy"] == np.__version__
    digest = hashlib.sha256(web.read_bytes()).hexdigest()
    assert json.loads(attributes["input_sha256"]) == {"web.csv": digest}


def test_what_is_no_run_of_ours_is_refused_by_name():
    with pytest.raises(lattice.LatticeError, match="holds no run"):
        lattice.open_run("run")
    run(folder="run").close()
    with netCDF4.Dataset("run/community.nc", "a") as file:
        file.format_version = 99
    with pytest.raises(lattice.LatticeError, match=r"community\.nc has format_version 99"):
        lattice.open_run("run")


@pytest.mark.parametrize(
    ("keys", "x", "tick"),
    [
        ({"start": "2000-01-01", "step_length": "1 year"}, "time", "2010"),
        ({}, "time", "0001-01-16"),
        ({}, "step", "20"),
    ],
)
def test_xarray_plots_the_totals_with_and_without_dates(keys, x, tick):
    result, axes = run(steps=40, **keys), Figure().subplots()
    lines = result.total.plot(x=x, hue="species", ax=axes)
    np.testing.assert_array_equal([line.get_ydata() for line in lines], result.total.T)
    assert tick in [label.get_text() for label in axes.get_xticklabels()]


def test_a_run_can_be_open_many_times_at_once():
    with run(folder="run") as first:
        for _ in range(3):
            with lattice.open_run("run") as again, xr.open_dataset("run/community.nc") as plain:
                assert plain.species_name.values.tolist() == again.species.values.tolist()
        assert first.total.sum() > 0


def test_a_users_file_under_one_of_our_names_is_never_replaced():
    Path("run").mkdir()
    xr.DataArray(np.ones((3, 4)), dims=("y", "x"), name="k").to_netcdf("run/habitat.nc")
    assert f"would replace {Path('run/habitat.nc')}" in fault(folder="run")
    assert "would replace" in fault(
        folder="run", overwrite=True, landscape={"capacity": "run/habitat.nc"}
    )
    run(folder="other").close()
    mine = write("study/species.csv", "mine")
    assert "--overwrite" in cli("export", "other", "--out", "study").stderr
    assert "--overwrite" in cli("allometry", "--csv", mine).stderr
    assert mine.read_text() == "mine"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["overview.png", "maps.nc"])
def test_a_users_picture_or_map_alone_is_no_run(name):
    mine = write(f"run/{name}", "mine")
    for resume in (False, True):
        assert f"would replace {mine}" in fault(folder="run", resume=resume)
    assert "holds no run" in cli("report", "run").stderr
    assert mine.read_text() == "mine"
    assert run(folder="run", overwrite=True).attrs["status"] == "finished"


def test_what_format_1_stored_opens_whole():
    with lattice.open_run(DATA / "format_1/run") as stored:
        assert stored.step.values.tolist() == [0, 2, 3]
        np.testing.assert_array_equal(stored.abundance.sum(["y", "x"]), stored.total)
        np.testing.assert_array_equal(
            stored.abundance.sel(step=0, species="hêtre"), [[1, 2], [3, np.nan]]
        )
        assert (stored.environment[-1].max(), stored.mobility.dims) == (3, stored.abundance.dims)
        assert lattice.measures(stored).flux.size == 2
    summary = lattice.open_sweep(DATA / "format_1/sweep")
    assert summary.total.isel(time=0).sel(species="hêtre").values.tolist() == [[6, 6], [6, 6]]
    assert lattice.compare(summary).richness.sel(statistic="pairs") == 2

"""Runs that are killed, and resumed."""

import hashlib
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

import lattice
from lattice.cli import interrupts
from lattice.engine.state import State
from lattice.engine.workers import Workers
from lattice.figures import overview
from lattice.results import durable, folder, netcdf
from tests.helpers import SMALL, cli, fault, geotiff, run, scenario, write

forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork, and POSIX's signals")


def drought(sim):
    """Each of these fields gets its time axis on the way."""
    if sim.step > 6:
        sim.set_field("connectivity", sim.random.random())
    if sim.step == 13:
        sim.set_field("capacity", 40)


KEYS = {
    "steps": 203,
    "landscape": {"shape": [24, 24], "capacity": 80},
    "model": {"stress": 0.3},
    "species": {"grass": {"background_death": 0.2}},
    "migration": {"diffusion": 0.1},
    "output": {"every": 5, "record": ["flux_north"]},
    "processes": [drought],
}


@pytest.fixture(scope="module")
def unbroken():
    return run(**KEYS)


@pytest.fixture(autouse=True)
def _short_segments_and_no_picture(monkeypatch):
    monkeypatch.setattr(folder, "SEGMENT_SECONDS", 0.01)
    monkeypatch.setattr(overview, "draw_overview", lambda *_: None)


def in_child(prelude=lambda: None, **keys):
    """A forked process needs no time to start, so that every moment is one of the run.

    This returns once it is ready. A Ctrl-C within `os.fork` would end its copy of pytest instead.
    """
    fork = multiprocessing.get_context("fork")
    ready = fork.Event()

    def work():
        ready.set()
        prelude()
        run(folder="run", resume=True, threads=1, **KEYS | keys)

    child = fork.Process(target=work)
    child.start()
    assert ready.wait(100)
    return child


def assert_opens_as_a_beginning(whole):
    with lattice.open_run("run") as kept:
        regular = kept.isel(time=kept.step.values % 5 == 0)
        for name in ("capacity", "connectivity"):  # which may not have changed yet
            regular[name] = regular[name].broadcast_like(
                whole[name].isel(time=slice(len(regular.time)))
            )
        xr.testing.assert_equal(regular, whole.isel(time=slice(regular.sizes["time"])))
        return kept.attrs["status"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM", "SIGINT"])
@forks
def test_killed_at_random_moments(unbroken, name):
    random, unfinished = np.random.default_rng(1), 0
    for attempt in range(500):
        child = in_child()
        time.sleep(random.uniform(0.02, 0.08 + 0.01 * attempt))
        if child.is_alive():
            os.kill(child.pid, getattr(signal, name))
        child.join()
        if folder.holds_run(Path("run")):
            if assert_opens_as_a_beginning(unbroken) == "finished":
                break
            unfinished += 1
    assert unfinished
    xr.testing.assert_equal(lattice.open_run("run"), unbroken)


@pytest.mark.slow
@pytest.mark.parametrize("earlier_steps", [None, 12])
@forks
def test_killed_before_each_change_to_the_folder_the_final_join_among_them(
    earlier_steps, monkeypatch
):
    monkeypatch.setattr(folder, "SEGMENT_SECONDS", 60)
    whole = run(**KEYS | {"steps": 23})

    def die_at(count):
        left = iter(range(count, -1, -1))
        for owner, name in (
            (Path, "replace"),
            (Path, "rename"),
            (Path, "unlink"),
            (shutil, "rmtree"),
            (netcdf, "_write_community"),
        ):
            real = getattr(owner, name)
            setattr(
                owner, name, lambda *a, real=real, **k: real(*a, **k) if next(left) else os._exit(9)
            )

    for count in range(100):
        durable.discard(Path("run"))
        if earlier_steps:
            run(folder="run", **KEYS | {"steps": earlier_steps}).close()
        (child := in_child(lambda count=count: die_at(count), steps=23)).join()
        if folder.holds_run(Path("run")):
            assert_opens_as_a_beginning(whole)
        assert [path for path in Path("run").glob(".*") if path.is_dir()] == []
        with run(folder="run", resume=True, **KEYS | {"steps": 23}) as resumed:
            xr.testing.assert_equal(resumed, whole)
        assert [path for path in Path("run").iterdir() if path.is_dir()] == []
        if child.exitcode == 0:
            break
    assert 15 < count < 99


@pytest.mark.parametrize("seconds", [60, 0])
@forks
def test_under_a_limit_on_file_size(seconds, monkeypatch):
    """With long segments one of those is too large, and with short ones only the joined file."""
    import resource

    monkeypatch.setattr(folder, "SEGMENT_SECONDS", seconds)
    keys = {"steps": 60, "model": {"scheme": "mean-field"}, "output": {"every": 5}}
    whole = run(**KEYS | keys)
    (
        child := in_child(lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (90_000,) * 2), **keys)
    ).join()
    assert child.exitcode == 1
    assert assert_opens_as_a_beginning(whole) == "unfinished"
    assert 2 < lattice.open_run("run").sizes["time"] <= (12 if seconds else 13)
    xr.testing.assert_equal(run(folder="run", resume=True, **KEYS | keys), whole)


@pytest.mark.parametrize("command", [["run"], ["sweep", "--workers", "1"]])
@forks
def test_a_second_ctrl_c_ends_the_command_within_a_kernel(command, monkeypatch):
    fork, path = multiprocessing.get_context("fork"), write("a.toml", SMALL)
    stuck = fork.Event()

    def endless(state, most):
        stuck.set()
        hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)  # like a kernel, it lets no handler run

    with monkeypatch.context() as patch:
        patch.setattr(State, "apply_rules", endless)
        patch.setattr(interrupts, "_GRACE_SECONDS", 0)
        (child := fork.Process(target=cli, args=(*command, path))).start()
    try:
        assert stuck.wait(100)
        os.kill(child.pid, signal.SIGINT)
        child.join(0.2)
        assert child.is_alive()
        for _ in range(500):  # since two that come before the child has its turn arrive as one
            if child.is_alive():
                os.kill(child.pid, signal.SIGINT)
                child.join(0.2)
        assert child.exitcode == 130
    finally:
        child.kill()
    assert cli(*command, path, "--resume").exit_code == 0


@pytest.mark.slow
def test_a_program_that_is_killed_leaves_its_folder_to_the_next():
    """With no fork and no signal, so on every system."""
    keys = scenario(steps=40)
    program = f"""
import lattice, lattice.results.folder as folder
folder.SEGMENT_SECONDS = 0
(sim := lattice.Simulation({keys}, "run")).advance(29)
print(sim.step, flush=True)
input()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as child:
        try:
            assert int(child.stdout.readline()) == 29
            assert "Another run is writing" in fault(folder="run", resume=True, steps=40)
        finally:
            for member in [*psutil.Process(child.pid).children(), child]:
                member.kill()  # on Windows, an environment's Python starts the real one
                member.wait()
    with lattice.Simulation(keys, "run", resume=True) as sim:
        assert sim.step == 29
        xr.testing.assert_equal(sim.finish(), run(steps=40))


def test_a_job_that_may_be_long_is_cut_up_so_that_python_can_heed_a_signal():
    first, later = [], []
    with Workers(1) as workers:
        workers.share("job", 130, first.append)
        workers._seconds["job"] = 0.01
        workers.share("job", 130, later.append)
    assert first == [range(n, n + 2) for n in range(0, 130, 2)]
    assert later == [range(130)]


@forks
def test_progress_is_saved_also_when_records_are_rare(monkeypatch):
    monkeypatch.setattr(folder, "SEGMENT_SECONDS", 0)
    keys = scenario(**KEYS | {"steps": 40, "output": {"every": 1000}, "processes": None})

    def crash():
        (sim := lattice.Simulation(keys, "run", threads=1)).advance(29)
        os._exit(sim.step)

    (child := in_child(crash)).join()
    with lattice.Simulation(keys, "run", resume=True) as sim:
        assert (child.exitcode, sim.step) == (29, 29)
        xr.testing.assert_equal(sim.finish(), lattice.simulate(keys))


def test_the_hidden_waste_of_format_1_is_cleared_away():
    run(folder="run").close()
    waste = write("run/.unfinished.segments.waste/0000000000.records", "a second copy")
    run(folder="run", resume=True).close()
    assert not waste.parent.exists()


def test_a_drawn_seed_is_taken_up():
    first = run(folder="run", seed=None, steps=3).attrs["seed"]
    xr.testing.assert_equal(
        run(folder="run", seed=None, steps=9, resume=True), run(seed=int(first), steps=9)
    )


def test_what_has_changed_is_named_and_nothing_is_lost():
    keys = {
        "folder": "run",
        "steps": 9,
        "landscape": {"capacity": geotiff("k.tif", np.ones((2, 2)))},
    }
    run(**keys).close()
    before = Path("run/maps.nc").read_bytes()
    assert "model.stress was 0.1 and is now 0.2" in fault(
        resume=True, model={"stress": 0.2}, **keys
    )
    assert "it has taken 9 steps, and `steps` is 4" in fault(resume=True, **keys | {"steps": 4})
    geotiff("k.tif", np.full((2, 2), 5.0))
    assert "k.tif has changed" in fault(resume=True, **keys)
    assert Path("run/maps.nc").read_bytes() == before


def test_the_command_extends_a_run():
    write("a.toml", SMALL)
    assert cli("run", "a.toml").exit_code == 0
    assert "--resume" in cli("run", "a.toml").stderr
    assert cli("run", "a.toml", "--resume", "--set", "steps=25").exit_code == 0
    assert lattice.open_run("outputs/a").step.values.tolist() == [0, 10, 20, 25]


def test_a_run_is_extended_past_the_first_layer_of_a_field():
    layers = xr.DataArray(
        np.arange(1.0, 4)[:, None, None] * np.full((2, 2), 9), dims=("time", "y", "x")
    )
    landscape = {"capacity": {"file": layers, "steps_per_layer": 10}}
    run(folder="run", steps=10, landscape=landscape).close()
    xr.testing.assert_equal(
        run(folder="run", steps=25, landscape=landscape, resume=True),
        run(steps=25, landscape=landscape),
    )


def test_an_array_that_is_turned_over_has_changed():
    cells = xr.DataArray([[5.0], [50]], {"y": [1.5, 0.5], "x": [0.5]})
    run(folder="run", landscape={"capacity": cells}).close()
    turned = {"capacity": cells.assign_coords(y=[0.5, 1.5])}
    assert "landscape.capacity.coordinates" in fault(folder="run", landscape=turned, resume=True)

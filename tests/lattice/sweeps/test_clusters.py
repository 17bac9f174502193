"""Sweeps on a cluster of the user's. Its workers are threads of this process, on loopback."""

import logging
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import dask
import distributed
import numpy as np
import pytest
import xarray as xr

import lattice
from lattice import installation, limits
from lattice.sweeps import dispatch, errands, jobs, plan, sharing, tasks
from tests.helpers import SMALL, cli, scenario, swept, write

#: What the processes of a test call. Each run has a copy of a process, but not of this module.
HOOKS = "hooks_of_the_cluster_tests"


@contextmanager
def cluster_client(workers=1, threads=1, memory=0):
    with (
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            memory_limit=memory,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def as_process(monkeypatch):
    """Makes a process that calls the test's own function, and no copy of it."""

    def wrap(function):
        monkeypatch.setitem(sys.modules, HOOKS, function)
        return [lambda sim, name=HOOKS: sys.modules[name](sim)]

    return wrap


@pytest.fixture(autouse=True)
def _workers_never_pause():
    """They would count the memory of all tests so far as theirs."""
    with dask.config.set({f"distributed.worker.memory.{key}": False for key in ("pause", "spill")}):
        yield


def climate():
    days = ("time", np.arange(30.0), {"units": "days since 2000-01-01"})
    axes = {"time": days, "lat": 50 + np.arange(8.0), "lon": np.arange(8.0)}
    values = np.random.default_rng(0).random((30, 8, 8))
    xr.DataArray(values, axes, ("time", "lat", "lon"), "t").to_netcdf("t.nc")
    return Path("t.nc").absolute()


@pytest.mark.slow
@pytest.mark.parametrize("given_as", [Path, xr.open_dataarray], ids=["file", "lazy array"])
@pytest.mark.parametrize("short", [0, 1e9])
def test_the_threads_of_a_worker_read_and_write_netcdf_side_by_side(given_as, short, monkeypatch):
    monkeypatch.setattr(jobs, "_SHORT", short)
    monkeypatch.setattr(plan, "SHARED_INPUT_BYTES", 0)  # as for a file that is too large to keep
    table = {"replicates": 12}
    keys = {"steps": 29, "landscape": {"environment": given_as(climate())}}
    with cluster_client(threads=4) as client:
        spread = swept(table, "spread", {"client": client}, **keys)
    xr.testing.assert_equal(spread, swept(table, "serial", **keys))
    assert set(spread.error.values.flat) == {""}


@pytest.mark.slow
def test_processes_that_share_numpys_seed_give_the_same_on_threads():
    def cull(sim):
        np.random.seed(sim.step)  # noqa: NPY002
        time.sleep(0.002)
        sim.set_abundance("hare", np.random.randint(100))  # noqa: NPY002

    with cluster_client(threads=4) as client:
        spread = swept({"replicates": 4}, None, {"client": client, "processes": [cull]}, steps=20)
    xr.testing.assert_equal(spread, swept({"replicates": 4}, None, {"processes": [cull]}, steps=20))


@pytest.mark.slow
def test_the_run_of_a_worker_that_retires_goes_on_elsewhere(as_process, monkeypatch):
    monkeypatch.setattr(jobs, "_SHORT", 0)
    taken, handed_on, real = [], threading.Event(), jobs.locked

    def locked(*arguments):
        handed_on.set()
        return real(*arguments)

    def retire(sim):
        worker = distributed.get_worker()
        taken.append((sim.step, worker.name))
        if sim.step == 7:
            worker.loop.add_callback(worker.close_gracefully)
            assert handed_on.wait(100)  # so the other worker finds the folder locked

    monkeypatch.setattr(jobs, "locked", locked)
    with cluster_client(workers=2) as client:
        spread = swept({}, "spread", {"client": client, "processes": as_process(retire)}, steps=20)
    steps, workers = zip(*taken, strict=True)
    assert steps == tuple(range(1, 21))
    assert workers == (workers[0],) * 7 + (1 - workers[0],) * 13
    xr.testing.assert_equal(spread, swept({}, "serial", steps=20))


@pytest.mark.slow
@pytest.mark.parametrize("theirs", ["9.9.9", "an older trophic-lattice, or none"])
def test_a_worker_with_other_code_is_refused_before_anything_is_replaced(theirs, monkeypatch):
    before = swept({}, "sweep")
    if theirs == "9.9.9":
        monkeypatch.setattr(installation, "release", lambda: theirs)
    else:
        monkeypatch.delattr(installation, "release")
    with cluster_client() as client, pytest.raises(lattice.LatticeError) as refusal:
        swept({}, "sweep", {"client": client, "overwrite": True})
    assert f"{theirs}, and this program has trophic-lattice {lattice.__version__}" in str(
        refusal.value
    )
    xr.testing.assert_equal(lattice.open_sweep("sweep"), before)


@pytest.mark.slow
def test_so_is_one_that_comes_when_the_sweep_has_said_that_it_waits(monkeypatch):
    monkeypatch.setattr(dispatch, "_QUIET_SECONDS", 0)
    for module in (installation, errands):
        monkeypatch.setattr(module, "release", lambda: "9.9.9")
    notes = []

    def start_a_worker(note, *_):
        notes.append(str(note))
        client.cluster.scale(1)

    with cluster_client(workers=0) as client, warnings.catch_warnings(action="ignore"):
        warnings.simplefilter("always", lattice.LatticeWarning)
        warnings.showwarning = start_a_worker
        with pytest.raises(lattice.LatticeError, match=r"has trophic-lattice 9\.9\.9, and this"):
            lattice.sweep(scenario(sweep={}), "sweep", client=client)
    assert [note[:50] for note in notes] == ["The cluster has no workers, so the sweep waits for"]
    assert not Path("sweep/runs").exists()


def test_a_release_is_its_source_whatever_the_line_ends(monkeypatch):
    def digest(text):
        write("models/rule.py", text)
        return installation._source_digest.__wrapped__()

    monkeypatch.setattr(installation, "_PACKAGE", Path("lattice").absolute())
    assert digest("a = 1\n") == digest("a = 1\r\n") != digest("a = 2\n")


@pytest.mark.slow
def test_the_workers_memory_decides_and_not_the_clients(monkeypatch):
    def free():
        return 2e7 if threading.current_thread() is threading.main_thread() else 1e12

    monkeypatch.setattr(limits, "free_to_share", free)
    table = {"keep": "summary", "vary": {"landscape.shape": [[300, 300], [1000, 1000]]}}
    with cluster_client(memory="450 MB") as client:
        fits, too_large = swept(table, None, {"client": client}).error.values.flat
    assert fits == ""
    assert "its worker's limit is 450 MB. Start fewer workers with more memory" in too_large
    with pytest.raises(lattice.LatticeError, match="20 MB is free"):
        swept(table)


@pytest.mark.parametrize(("spare", "most"), [(1.5, 1), (2.5, 2)])
def test_no_more_runs_share_a_worker_than_fit(spare, most):
    task = SimpleNamespace(
        worker_memory=sharing._PROGRAM_BYTES + spare * 1e9, processes=tasks.packed([])
    )
    together, counts = threading.Barrier(most), []

    def run(_):
        with sharing.turn_of(task, SimpleNamespace(memory=1.5e9, set_up=0.5e9)):
            together.wait(100)
            time.sleep(0.01)
            counts.append(len(sharing._shares))

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(run, range(4)))
    assert max(counts) == most


@pytest.mark.slow
def test_a_scheduler_that_goes_away_fails_the_rest_with_one_message(monkeypatch):
    real, gone = errands.do_job, threading.Event()
    timeouts = dask.config.get("distributed.comm.timeouts")

    def stuck(task, job, settled):
        if job.place[-1]:
            monkeypatch.setitem(timeouts, "connect", "0.2s")  # or each party calls it for 30 s
            client.loop.add_callback(client.cluster.scheduler.close)
            gone.wait(2)
        return real(task, job, settled)

    monkeypatch.setattr(errands, "do_job", stuck)
    path = write("a.toml", SMALL + "[sweep]\nreplicates = 3")
    with cluster_client() as client:
        result = cli("sweep", path, "--scheduler", client.scheduler.address)
        gone.set()
    (error,) = (line for line in result.stderr.splitlines() if line.startswith("Error"))
    assert "scheduler went away, or cancelled the run. Start the cluster again" in error
    assert result.exit_code == 1
    with pytest.raises(lattice.LatticeError, match="The client is closed"):
        swept({}, None, {"client": client})

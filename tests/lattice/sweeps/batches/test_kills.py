"""A sweep in batches is resumed, killed and shared among workers, and loses nothing."""

import json
import os
import random
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import lattice
from lattice.sweeps import errands, pool
from lattice.sweeps.batches import backlog, lots
from lattice.sweeps.batches.reasons import Reason
from tests.helpers import scenario, swept, write
from tests.lattice.sweeps.batches.helpers import alone, batched, sampled
from tests.lattice.sweeps.test_clusters import cluster_client
from tests.lattice.sweeps.test_sweeps import KILLED, dask

pytestmark = pytest.mark.slow
CASES = {"control": {}, "poor": {"landscape.capacity": 20}}
TABLE = {"replicates": 40, "keep": "summary", "cases": CASES}
IN_SMALL_LOTS = """
import json, sys, lattice
from lattice.sweeps.batches import backlog
backlog._LARGEST_LOT = 32
lattice.sweep(json.loads(sys.argv[1]), "killed", workers=1, resume=True)
"""


@pytest.fixture
def in_batches(monkeypatch):
    """The numbers of the runs that are done so in this process."""
    numbers = []

    def counting(task, lot):
        numbers.extend(lot.numbers)
        return lots.do_lot(task, lot)

    monkeypatch.setattr(pool, "do_lot", counting)
    return numbers


def batch_files(folder):
    return set(Path(folder, "finished").glob("batch-*.npz"))


def resumed(table, folder="sweep", **keys):
    return swept(table, folder, {"resume": True}, **{"steps": 5} | keys)


def test_a_batch_has_one_file_and_resuming_does_only_what_is_new(in_batches, done):
    first = resumed(TABLE)
    assert len(list(Path("sweep/finished").iterdir())) == len(batch_files("sweep")) == 2
    more = TABLE | {"replicates": 60, "cases": {"rich": {"landscape.capacity": 90}} | CASES}
    in_batches.clear()
    summary = resumed(more)
    assert (len(in_batches), done) == (100, [])
    xr.testing.assert_equal(summary, swept(more, steps=5))
    xr.testing.assert_equal(lattice.open_sweep("sweep"), summary)
    in_batches.clear()
    xr.testing.assert_equal(resumed(TABLE), first)
    assert not in_batches


def test_a_sweep_with_a_file_for_each_run_goes_on_in_batches(in_batches):
    table = sampled({"model.stress": [0.1, 0.3]}, 40, keep="summary")
    whole = alone(table, "sweep", steps=5)
    for path in sorted(Path("sweep/finished").iterdir())[::2]:
        path.unlink()
    xr.testing.assert_equal(resumed(table), whole)
    assert len(in_batches) == 20
    assert batch_files("sweep")
    xr.testing.assert_equal(resumed(table), whole)
    assert len(in_batches) == 20


def test_a_batch_is_refused_if_what_it_was_made_from_has_changed():
    capacity, web = np.full((3, 4), 50.0), "resource,consumer\ngrass,hare\nmoss,hare\n"
    keys = {"web": {"file": write("web.csv", web)}, "landscape": {"capacity": capacity}}
    table = TABLE | {"cases": {}}
    resumed(table, **keys)
    with pytest.raises(lattice.LatticeError, match=r"cannot be resumed: .*steps"):
        resumed(table, **keys | {"steps": 6})
    with pytest.raises(lattice.LatticeError, match=r"cannot be resumed: .*capacity"):
        resumed(table, **keys | {"landscape": {"capacity": capacity + 1}})
    write("web.csv", web + "hare,fox\n")
    with pytest.raises(lattice.LatticeError, match=r"web\.csv has changed"):
        resumed(table, **keys)


def test_a_table_may_grow_but_its_old_rows_may_not_change(in_batches):
    def table(values):
        return {"keep": "summary", "sample": {"table": {"model.stress": values}}}

    values = np.linspace(0.1, 0.3, 40)
    resumed(table(values[:20]))
    xr.testing.assert_equal(resumed(table(values)), alone(table(values), steps=5))
    assert len(in_batches) == 40
    values[30] = 0.15
    with pytest.raises(lattice.LatticeError, match=r"rows of sweep\.sample\.table have changed"):
        resumed(table(values))


def test_overwriting_takes_the_batches_away_and_no_file_of_the_user():
    resumed(TABLE)
    old, mine = batch_files("sweep"), write("sweep/finished/batch-of-mine.npz", "")
    summary = swept(TABLE, "sweep", {"overwrite": True}, steps=3)
    assert old & batch_files("sweep") == set()
    assert Path(mine).exists()
    xr.testing.assert_equal(summary, swept(TABLE, steps=3))


def test_kills_at_random_moments_lose_no_finished_batch(in_batches):
    table, chance = TABLE | {"replicates": 2000}, random.Random(1)
    expected = swept(table, steps=5)
    command = [sys.executable, "-c", IN_SMALL_LOTS, json.dumps(scenario(sweep=table, steps=5))]
    for _ in range(5):
        before = batch_files("killed")
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as child:
            while batch_files("killed") == before:
                assert child.poll() is None
                time.sleep(0.002)
            time.sleep(chance.uniform(0, 0.03))
            child.kill()
        assert child.returncode == KILLED
        assert batch_files("killed") > before
    kept = sum(np.load(path)["members"].shape[1] for path in batch_files("killed"))
    in_batches.clear()
    xr.testing.assert_equal(resumed(table, "killed"), expected)
    assert 0 < len(in_batches) <= 4000 - kept
    assert {path.suffix for path in Path("killed/finished").iterdir()} == {".npz"}


def test_a_killed_worker_loses_no_member(monkeypatch):
    from distributed import Client

    monkeypatch.setattr(backlog, "_LARGEST_LOT", 32)
    table, keys = TABLE | {"replicates": 300, "spin_up": 20}, {"steps": 400}
    on_workers, worker, sizes = pool.on_workers, ("worker", "--no-nanny", "--nthreads", "1"), []
    with (
        dask("scheduler", "--port", "0"),
        Client(scheduler_file="cluster.json", set_as_default=False) as client,
        dask(*worker) as doomed,
        dask(*worker),
    ):
        client.wait_for_workers(2, timeout=120)

        def is_at_work():
            busy = client.run(lambda dask_worker: (os.getpid(), dask_worker.state.executing_count))
            return dict(busy.values())[doomed.pid] > 0

        def killing(*given):
            for block in on_workers(*given):
                if not sizes:
                    assert any(is_at_work() for _ in range(1000))
                    doomed.kill()
                sizes.append(len(block.numbers))
                yield block

        monkeypatch.setattr(pool, "on_workers", killing)
        spread = swept(table, "spread", {"client": client}, **keys)
    assert sum(sizes) == 600
    assert min(sizes) > 1
    xr.testing.assert_equal(spread, swept(table, **keys))


def test_the_runs_of_a_lot_that_kills_its_workers_go_alone(monkeypatch):
    from distributed import KilledWorker

    def deadly(task, lot):
        if 0 in lot.numbers:
            raise KilledWorker("a lot", type("Worker", (), {"address": "a worker"}), 3)
        return lots.do_lot(task, lot)

    monkeypatch.setattr(errands, "do_lot", deadly)
    with cluster_client(threads=2) as client:
        xr.testing.assert_equal(swept(TABLE, None, {"client": client}), swept(TABLE))


def test_workers_start_unasked_only_if_much_is_left(monkeypatch):
    started = []

    def connect(self, stack, count):
        started.append(count)
        return stack.enter_context(cluster_client())

    monkeypatch.setattr(pool, "thread_count", lambda _: 2)
    monkeypatch.setattr(pool.Pool, "_connect", connect)
    monkeypatch.setattr(backlog, "_LARGEST_LOT", 16)
    table = TABLE | {"replicates": 100}
    monkeypatch.setattr(pool, "_SOON", np.inf)
    here = swept(table, None, {"workers": None})
    assert not started
    monkeypatch.setattr(pool, "_SOON", 1e-9)
    xr.testing.assert_equal(swept(table, None, {"workers": None}), here)
    assert started == [2]


@pytest.mark.parametrize(("replicates", "left"), [(16, {Reason.SPREAD: 16}), (32, {})])
def test_a_few_long_runs_are_spread_over_the_workers(replicates, left):
    keys = {"landscape": {"shape": [40, 40]}, "steps": 200, "model": {"rule": "none"}}
    with cluster_client(threads=2) as client:
        assert batched({"replicates": replicates}, None, {"client": client}, **keys)[2] == left


def test_memory_follows_the_summary():
    keys = {"landscape": {"shape": [1, 1]}, "steps": 2}
    swept({"replicates": 20}, **keys)
    tracemalloc.start()
    summary = swept({"replicates": 60_000}, **keys)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 4 * summary.nbytes

import os
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import xarray as xr
from scipy import stats

import lattice
from lattice import limits
from lattice.sweeps import errands, jobs, pool
from lattice.world.building import build_world
from tests.helpers import SMALL, cli, run, scenario, swept, write

KILLED = 1 if os.name == "nt" else -9  # the status of a process
TABLE = {
    "replicates": 3,
    "vary": {"migration.diffusion": np.linspace(0, 0.2, 2)},
    "cases": {"control": {}, "a/poor one": {"landscape": {"capacity": 20}}},
}


def sweep(folder=None, table=TABLE, keys=None, **options):
    return swept(table, folder, options, **{"steps": 20} | (keys or {}))


@pytest.mark.slow
@pytest.mark.parametrize("short", [0, 1e9])
def test_each_run_is_the_scenario_with_its_keys_and_its_replicates_seed(short, monkeypatch):
    monkeypatch.setattr(jobs, "_SHORT", short)
    summary = sweep("sweep")
    assert summary.total.dims == ("case", "migration.diffusion", "replicate", "time", "species")
    xr.testing.assert_equal(lattice.open_sweep("sweep"), summary)
    one = summary.sel({"case": "a/poor one", "migration.diffusion": 0.2, "replicate": 2})
    keys = {"landscape": {"shape": [3, 4], "capacity": 20}, "migration": {"diffusion": 0.2}}
    alone = run(steps=20, seed=int(one.seed.item()), **keys)
    xr.testing.assert_equal(lattice.open_run(Path("sweep", one.folder.item())), alone)
    np.testing.assert_array_equal(one.total, alone.total)
    for name in ("stability", "evenness", "biomass"):
        np.testing.assert_array_equal(one[name], lattice.measures(alone)[name])
    assert (summary.seed == one.seed).sum("replicate").values.tolist() == [[1, 1], [1, 1]]


@pytest.mark.slow
def test_more_replicates_and_cases_change_and_repeat_none_of_the_old(done):
    few = sweep("sweep", TABLE | {"replicates": 2, "cases": {"control": {}}}, {"seed": None})
    done.clear()
    many = sweep("sweep", keys={"seed": None}, resume=True)
    assert len(done) == 12 - 4
    xr.testing.assert_equal(many.isel(case=[0], replicate=[0, 1]), few)
    xr.testing.assert_equal(many, sweep("fresh", keys={"seed": int(few.attrs["seed"])}))


def test_every_rule_with_webs_redrawn_and_only_summaries_kept():
    table = {
        "replicates": 2,
        "keep": "summary",
        "vary": {"model": {"rule": ["self-organized", "bioenergetic"]}},
    }
    table["cases"] = {"small": {}, "large": {"web": {"niche": {"species": 12}}, "steps": 25}}
    summary = sweep("sweep", table, {"web": {"niche": {"species": 8, "connectance": 0.2}}})
    assert not Path("sweep/runs").exists()
    levels = summary.trophic_level.sel(case="large").values
    assert (levels[0] == levels[1]).all() & (levels[0, 0] != levels[0, 1]).any()
    assert (
        summary.total.sel(case="small").count(["time", "species"]).values.tolist()
        == [[3 * 8] * 2] * 2
    )


def test_a_failed_run_is_reported_the_rest_go_on_and_resume_does_only_it(done):
    table = "[sweep]\nreplicates = 2\n"
    table += 'cases = { wet = { landscape.capacity = "wet.csv" }, control = {} }'
    write("a.toml", SMALL + table)
    first = cli("sweep", "a.toml", "--workers", 1)
    assert first.exit_code == 1
    assert "2 runs failed, first case = wet" in first.stderr
    assert "wet.csv does not exist" in first.stderr
    assert lattice.open_sweep("outputs/a-sweep").richness.notnull().values.tolist() == [
        [0, 0],
        [1, 1],
    ]
    assert "wet: " in cli("check", "a.toml").stderr
    assert "--resume" in cli("sweep", "a.toml").stderr
    write("wet.csv", "9,9,9,9\n" * 3)
    done.clear()
    assert cli("sweep", "a.toml", "--workers", 1, "--resume").exit_code == 0
    assert [name[:3] for name in done] == ["wet", "wet"]
    assert (
        "steps was 4 and is now 9" in cli("sweep", "a.toml", "--resume", "--set", "steps=9").stderr
    )
    write("wet.csv", "8,9,9,9\n" * 3)
    assert "wet.csv has changed" in cli("sweep", "a.toml", "--resume").stderr


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"vary": {"migration.difusion": [0]}}, "Did you mean 'diffusion'"),
        ({"vary": {"model.stress": 0.1}}, "needs a list of values"),
        ({"vary": {"model.stress": [-1]}}, "model.stress = -1"),
        ({"vary": {"seed": [1, 2]}}, "`seed` cannot be varied"),
        ({"replicates": 10**9}, "past the limit"),
        ({"cases": {"a": {"landscape.capacity": None}}}, "None cannot take a key away"),
        ({"replicas": 2}, "Did you mean 'replicates'"),
    ],
)
def test_a_faulty_table_is_refused_before_anything_is_written(table, message):
    with pytest.raises(lattice.LatticeError, match=message):
        sweep("sweep", table)
    assert not Path("sweep").exists()


@pytest.mark.slow
def test_a_comparison_is_scipys_paired_t_interval():
    summary = sweep("sweep", TABLE | {"replicates": 5})
    found = lattice.compare("sweep", confidence=0.9, maps=["hare"]).isel(
        {"case": 0, "migration.diffusion": 1}
    )

    def expected(case, control):
        return [
            np.mean(np.subtract(case, control)),
            *stats.ttest_rel(case, control).confidence_interval(0.9),
            5,
        ]

    np.testing.assert_allclose(
        found.total_biomass, expected(*summary.total_biomass.values[::-1, 1])
    )
    hares = [
        [lattice.open_run(f"sweep/{name}").abundance.values[-1, 1, 2, 3] for name in row]
        for row in summary.folder.values[::-1, 1]
    ]
    np.testing.assert_allclose(found.abundance_map[0, :, 2, 3], expected(*hares))
    along = lattice.compare(summary, 0.2, along="migration.diffusion")
    assert along["migration.diffusion"].values.tolist() == [0]


@pytest.mark.slow
def test_a_summary_never_maps_the_runs_that_replaced_its_own():
    summaries = [sweep("sweep"), lattice.open_sweep("sweep")]
    before = lattice.compare(summaries[0], maps=True)
    sweep("sweep", TABLE | {"replicates": 4}, resume=True)
    xr.testing.assert_equal(lattice.compare(summaries[1], maps=True), before)
    sweep("sweep", keys={"model": {"scheme": "mean-field"}}, overwrite=True)
    for stale in summaries:
        with pytest.raises(lattice.LatticeError, match="has been replaced"):
            lattice.compare(stale.isel(replicate=[0, 1]), maps=True)


@pytest.mark.parametrize("short", [0, 1e9])
def test_overwriting_deletes_the_old_runs_and_none_of_the_users_files(short, monkeypatch):
    monkeypatch.setattr(jobs, "_SHORT", short)
    table = {"cases": {"kept": {}, "dropped": {}}, "replicates": 2}
    old = sweep("sweep", table, {"steps": 2, "output": {"record": ["mobility"]}})
    (kept, _), (dropped, clean) = old.folder.values
    shutil.copytree(f"sweep/{clean}", f"sweep/{clean} copy")
    copied = sorted(Path(f"sweep/{clean} copy").iterdir())
    names = ["runs/notes.txt", "runs/plots/a.png", "finished/mine.npz", f"{kept}/fit.nc"]
    mine = [write(f"sweep/{name}", "mine") for name in (*names, f"{dropped}/overview.png")]

    new = sweep("sweep", {"cases": {"kept": {}}}, {"steps": 2, "seed": 2}, overwrite=True)
    assert [path.read_text() for path in mine] == ["mine"] * 5
    assert sorted(Path(f"sweep/{clean} copy").iterdir()) == copied
    assert [path.name for path in Path("sweep", dropped).iterdir()] == ["overview.png"]
    assert not Path("sweep", clean).exists()
    assert not Path("sweep", kept, "mobility.nc").exists()
    assert len(list(Path("sweep/finished").iterdir())) == 2
    assert lattice.open_run(f"sweep/{kept}").attrs["seed"] == new.seed.item() != old.seed[0, 0]


def test_a_sweep_whose_state_is_damaged_can_be_overwritten():
    sweep("sweep", {}, {"steps": 2})
    write("sweep/sweep.json", "")
    assert sweep("sweep", {}, {"steps": 3}, overwrite=True).step[-1] == 3


def test_no_more_workers_start_than_the_largest_runs_have_room_for(monkeypatch):
    def start(self, stack, count):
        raise RuntimeError(f"{count} workers")

    monkeypatch.setattr(pool, "thread_count", lambda _: 8)
    monkeypatch.setattr(pool.Pool, "_connect", start)
    vary = {"web.chain": [2, 30, 99_999, 3], "landscape.shape": [[2, 2], [400, 400], [3, 3]]}
    largest = scenario(web={"chain": 30}, landscape={"shape": [400, 400]})
    need = build_world(largest, None, "sweep").size.memory
    monkeypatch.setattr(limits, "free_to_share", lambda: 3 * need)  # less what Dask takes
    with pytest.raises(RuntimeError, match="2 workers"):
        sweep("sweep", {"vary": vary}, {"steps": 1, "web": {"chain": 2}}, workers=8)


def test_runs_that_fit_only_alone_go_one_after_another(monkeypatch, done):
    monkeypatch.setattr(pool, "thread_count", lambda _: 2)
    monkeypatch.setattr(limits, "free_to_share", lambda: 1e9)
    result = cli("sweep", write("a.toml", SMALL + "[sweep]\nreplicates = 2"))
    assert "1 GB is free. So the runs go 1 at a time, not 2." in result.stderr
    assert (result.exit_code, len(done)) == (0, 2)


def test_without_dask_the_runs_go_one_after_another(monkeypatch, done):
    monkeypatch.setattr(pool, "find_spec", lambda name: None)
    with pytest.warns(lattice.LatticeWarning, match="Dask is missing"):
        lattice.sweep(scenario(sweep=TABLE), workers=2)
    assert len(done) == 12


def listening(process):
    family = [process, *process.children(recursive=True)]
    return {
        c.laddr.ip for member in family for c in member.net_connections() if c.status == "LISTEN"
    }


@pytest.mark.slow
def test_local_workers_give_the_serial_bits_and_listen_on_loopback_only(monkeypatch):
    addresses, on_workers = set(), pool.on_workers

    def watched(*given):
        for outcome in on_workers(*given):
            addresses.update(listening(psutil.Process()))
            yield outcome

    monkeypatch.setattr(pool, "on_workers", watched)
    monkeypatch.setattr(pool, "thread_count", lambda _: 2)
    xr.testing.assert_equal(sweep(workers=2), sweep())
    assert addresses == {"127.0.0.1"}


@pytest.mark.slow
def test_processes_give_the_same_on_workers_as_alone_and_their_errors_come_back(monkeypatch):
    class Trapper:
        """It has a memory, which must not reach from one run into the next."""

        def __init__(self, fails_at=None):
            self.calls, self.fails_at = 0, fails_at

        def __call__(self, sim):
            self.calls += 1
            if self.calls == self.fails_at:
                raise OSError("no bait")
            hares = sim.abundance.sel(species="hare").astype(int)
            sim.set_abundance("hare", sim.random.binomial(hares, 1 - self.calls / 100))

    monkeypatch.setattr(pool, "thread_count", lambda _: 2)
    for workers in (1, 2):
        with pytest.raises(OSError, match="no bait\nA process raised this in the run") as caught:
            sweep(f"sweep{workers}", workers=workers, processes=[Trapper(fails_at=7)])
        assert caught.traceback[-1].name == "__call__"
    alone = sweep(processes=[Trapper()])
    xr.testing.assert_equal(sweep("sweep2", workers=2, processes=[Trapper()], resume=True), alone)
    first = alone.isel({"case": 0, "migration.diffusion": 0, "replicate": 2})
    single = run(steps=20, seed=int(first.seed.item()), processes=[Trapper()])
    np.testing.assert_array_equal(first.total, single.total)
    assert single.disturbed.sum() < 0
    with pytest.raises(lattice.LatticeError, match="its processes were Trapper and are now none"):
        sweep("sweep2", resume=True)


def test_what_a_closure_remembers_stays_within_one_run():
    calls = []

    def count(sim):
        calls.append(sim.step)
        sim.set_abundance("fox", len(calls))

    keys = {"model": {"rule": "none"}}
    assert set(sweep(keys=keys, processes=[count]).total[..., -1, -1].values.round(6).flat) == {240}
    with pytest.raises(lattice.LatticeError, match="each run needs a copy"):
        sweep("sweep", processes=[partial(lambda sim, lock: 0, lock=threading.Lock())])
    assert not Path("sweep").exists()


@contextmanager
def dask(*arguments):
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [
        *(sys.executable, "-m", "dask"),
        *arguments,
        "--scheduler-file",
        "cluster.json",
        *local,
    ]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_on_a_real_cluster_with_a_worker_killed_on_the_way(monkeypatch):
    from distributed import Client

    keys, table = {"steps": 300, "landscape": {"shape": [52, 52]}}, TABLE | {"replicates": 2}
    serial, on_workers, worker = (
        sweep("serial", table, keys),
        pool.on_workers,
        ("worker", "--no-nanny", "--nthreads", "1"),
    )
    with (
        dask("scheduler", "--port", "0"),
        Client(scheduler_file="cluster.json", set_as_default=False) as client,
        dask(*worker) as doomed,
        dask(*worker),
    ):
        client.wait_for_workers(2, timeout=120)

        def is_at_work(process):
            busy = client.run(lambda dask_worker: (os.getpid(), dask_worker.state.executing_count))
            return dict(busy.values())[process.pid] > 0

        def killing(*given):
            for count, outcome in enumerate(on_workers(*given)):
                if count == 1:
                    assert any(is_at_work(doomed) for _ in range(1000))
                    doomed.kill()
                yield outcome

        with monkeypatch.context() as patched:
            patched.setattr(pool, "on_workers", killing)
            spread = sweep("spread", table, keys, scheduler=client.scheduler.address)
        assert (doomed.poll(), len(client.nthreads())) == (KILLED, 1)
        xr.testing.assert_equal(sweep(client=client), sweep())
    xr.testing.assert_equal(spread, serial)
    for name in spread.folder.values.flat:
        xr.testing.assert_equal(
            lattice.open_run(f"spread/{name}"), lattice.open_run(f"serial/{name}")
        )


def test_a_run_that_dask_blames_for_another_is_tried_again_alone(monkeypatch):
    from distributed import Client, KilledWorker

    tries, real = [], jobs.do_job

    def blamed(task, job, settled):
        tries.append(job.name)
        if job.place[-1] == 0 or tries.count(job.name) == 1:
            raise KilledWorker(job.name, SimpleNamespace(address="a worker"), 3)
        return real(task, job, settled)

    monkeypatch.setattr(errands, "do_job", blamed)
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with Client(
        processes=False,
        protocol="tcp://",
        n_workers=1,
        threads_per_worker=2,
        set_as_default=False,
        **local,
    ) as client:
        summary = sweep(table={"replicates": 3}, client=client)
    assert [error[:12] for error in summary.error.values[0]] == ["KilledWorker", "", ""]

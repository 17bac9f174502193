import math
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

from lattice import cgroups, limits
from lattice.world.building import build_world
from tests.helpers import ROOT, fault, run, scenario, write

GB = 10**9
NO_LIMIT_IN_V1 = 9223372036854771712


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Lay out the files of a process in a control group. `groups` has (limit, used, stat)."""

    def lay_out(version, own, groups, root="/"):
        top = str(tmp_path / "the groups").replace(" ", "\\040")
        kind = "cgroup2 cgroup2 rw" if version == 2 else "cgroup cgroup rw,memory"
        others = "22 1 8:1 / / rw - ext4 /dev/sda rw\n29 22 0:25 / /cpu rw - cgroup cgroup rw,cpu"
        write("proc/mountinfo", f"{others}\n30 22 0:26 {root} {top} rw shared:4 - {kind}\n")
        write("proc/cgroup", f"0::{own}\n" if version == 2 else f"5:cpu:/\n4:memory:{own}\n0::/\n")
        names = ("max", "current") if version == 2 else ("limit_in_bytes", "usage_in_bytes")
        for group, values in groups.items():
            for name, value in zip((*names, "stat"), values, strict=False):
                write(f"the groups/{group}/memory.{name}", f"{value}\n")
        monkeypatch.setattr(cgroups, "_THIS_PROCESS", tmp_path / "proc")
        return cgroups.free_in_cgroups()

    return lay_out


@pytest.mark.parametrize(("version", "none"), [(1, NO_LIMIT_IN_V1), (2, "max")])
def test_the_tightest_group_above_the_process_counts_less_what_it_holds(job, version, none):
    groups = {
        "slurm": (60 * GB, 10 * GB),
        "slurm/job_7": (4 * GB, 1 * GB),
        "slurm/job_7/step_0": (none, GB // 2),
        "slurm/job_8": (1 * GB, 1 * GB),
    }
    assert job(version, "/slurm/job_7/step_0", groups) == 3 * GB
    assert job(version, "/slurm/job_7/step_0", {"slurm": (60 * GB, 58 * GB)}) == 2 * GB
    assert job(version, "/slurm/job_8", {"slurm/job_8": (GB, GB + 1)}) == 0


@pytest.mark.parametrize(
    ("version", "stat"),
    [
        (1, "total_cache 700\ntotal_shmem 200\ntotal_active_file 100\ntotal_inactive_file 400"),
        (2, "file 650\nshmem 200\nactive_file 100\ninactive_file 350\nslab_reclaimable 50"),
    ],
)
def test_cached_files_count_as_free_but_not_those_of_a_ram_disk(job, version, stat):
    assert job(version, "/job", {"job": (1000, 900, stat)}) == 600


def test_a_container_sees_only_its_own_part_of_the_tree(job):
    groups = {".": (2 * GB, 0), "inner": (NO_LIMIT_IN_V1, 0), "docker/abc/inner": (1, 0)}
    assert job(1, "/docker/abc/inner", groups, root="/docker/abc") == 2 * GB
    hidden = {"inner": (NO_LIMIT_IN_V1, 0, f"hierarchical_memory_limit {GB}")}
    assert job(1, "/docker/abc/inner", hidden, root="/docker/abc") == GB
    assert job(2, "/", {".": (3 * GB, GB)}) == 2 * GB
    assert job(2, "/../outside", {"../outside": (1, 0)}) == 2 * GB


def test_without_groups_there_is_no_limit(job, monkeypatch):
    assert job(2, "/user", {"user": ("max", GB)}) == math.inf
    monkeypatch.setattr(cgroups, "_THIS_PROCESS", Path("nowhere"))
    assert cgroups.free_in_cgroups() == math.inf


def test_a_run_past_its_jobs_limit_is_refused_and_the_program_counts_once(job):
    job(2, "/job", {"job": (GB, GB * 45 // 100)})
    message = fault(web={"chain": 30}, landscape={"shape": [1000, 1000]})
    assert "550 MB is free within this job's limit" in message
    assert build_world(scenario()).size.memory > limits.free_memory()
    assert run().attrs["status"] == "finished"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux heeds `ulimit -v`")
def test_a_run_past_ulimit_is_refused():
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2 * GB, resource.RLIM_INFINITY))

    path = write("a.toml", "steps = 2\nweb.chain = 100\nlandscape.shape = [700, 700]")
    done = subprocess.run(
        [sys.executable, "-m", "lattice", "check", path],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(ROOT)},
        preexec_fn=limit,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert "is free under `ulimit -v`" in done.stderr


def test_addresses_are_set_aside_for_each_thread(monkeypatch):
    monkeypatch.setattr(limits, "_free_addresses", lambda: 4 * GB)
    keys = scenario(landscape={"shape": [100, 100]})
    assert "under `ulimit -v` with 64 threads" in fault(threads=64, **keys)
    assert build_world(scenario(), threads=64).size.threads == 4  # one for each species


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "measured"),
    [
        ({"web": {"chain": 3000}, "model": {"rule": "bioenergetic"}}, 219e6),
        ({"web": {"chain": 1000}, "output": {"record": ["mobility", "suitability"]}}, 192e6),
        ({"web": {"niche": {"species": 500, "connectance": 0.3}}}, 83e6),
        ({"web": {"chain": 13}, "landscape": {"network": nx.path_graph(20_000)}}, 68e6),
    ],
)
def test_the_estimate_grows_as_measured_peaks_do(keys, measured):
    """`measured` is the peak of `lattice run`, less that of three species on four cells."""
    large, small = (build_world(scenario(**own), None, "run").size.memory for own in (keys, {}))
    assert measured < large - small < 2 * measured

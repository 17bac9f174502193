"""A run that is carried on asks for the disk that it still needs, and takes no more."""

import os
import shutil
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
import xarray as xr

import lattice
from lattice import limits
from lattice.results import folder, netcdf
from lattice.world.building import build_world
from tests.helpers import scenario

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")
KEYS = scenario(
    steps=100, landscape={"shape": [40, 40]}, model={"rule": "bioenergetic"}, output={"every": 1}
)


def bytes_in(home):
    return sum(path.stat().st_size for path in Path(home).rglob("*") if path.is_file())


@pytest.mark.slow
@pytest.mark.parametrize("killed", [False, True])
def test_a_run_that_stopped_near_its_end(killed, monkeypatch):
    with lattice.Simulation(KEYS, "joined") as sim:
        sim.advance(95)
        sim.records()
        shutil.copytree("joined", "segments")
    home, whole = "segments" if killed else "joined", build_world(KEYS, None, "new").size.disk
    asked, before = build_world(KEYS, None, home, resume=True).size.disk, bytes_in(home)
    assert asked < before + 0.06 * whole  # one more copy while joining, and five records twice

    sizes, write = [], netcdf.write_files
    monkeypatch.setattr(
        folder, "write_files", lambda *given: (write(*given), sizes.append(bytes_in(home)))[0]
    )
    monkeypatch.setattr(limits, "free_disk", lambda _: asked - 1)
    with pytest.raises(lattice.LatticeError, match="of disk"):
        lattice.simulate(KEYS, home, resume=True)
    monkeypatch.setattr(limits, "free_disk", lambda _: asked)
    with pytest.raises(lattice.LatticeError, match="of disk"):
        lattice.simulate(KEYS, home, overwrite=True)
    xr.testing.assert_equal(lattice.simulate(KEYS, home, resume=True), lattice.simulate(KEYS))
    assert 0.8 * asked < sizes[0] - before <= asked

    monkeypatch.setattr(limits, "free_disk", lambda _: 0)
    assert lattice.simulate(KEYS, home, resume=True).attrs["status"] == "finished"


def test_a_sweep_asks_only_for_the_runs_that_it_lacks(monkeypatch):
    def sweep(home, replicates):
        keys = KEYS | {"steps": 8, "sweep": {"replicates": replicates}}
        return lattice.sweep(keys, home, workers=1, resume=True)

    sweep("sweep", 9)
    monkeypatch.setattr("lattice.sweeps.sweeping.free_disk", lambda _: bytes_in("sweep") / 3)
    with pytest.raises(lattice.LatticeError, match="of disk"):
        sweep("other", 10)
    assert sweep("sweep", 10).richness.count() == 10


def test_a_sweep_credits_the_run_that_it_has_begun(monkeypatch):
    def stop(sim):
        if sim.step == int(os.environ["STOP"]):
            raise RuntimeError

    monkeypatch.setattr("lattice.sweeps.jobs._SHORT", 0)
    monkeypatch.setenv("STOP", "96")
    sweep = partial(lattice.sweep, KEYS, "sweep", processes=[stop], workers=1, resume=True)
    with pytest.raises(RuntimeError):
        sweep()
    monkeypatch.setenv("STOP", "0")
    for free in (1.2 * bytes_in("sweep"), 1e5):  # the second time nothing is left to do
        monkeypatch.setattr(shutil, "disk_usage", lambda _, n=free: SimpleNamespace(free=n))
        assert sweep().richness.count() == 1


def test_a_finished_run_need_not_fit_the_machine_that_resumes_its_sweep(monkeypatch):
    cases = {"small": {}, "large": {"landscape.shape": [400, 400]}}
    keys = scenario(sweep={"cases": cases, "keep": "summary"})
    first = lattice.sweep(keys, "sweep", workers=1)
    monkeypatch.setattr(limits, "free_memory", lambda: 420e6)
    xr.testing.assert_equal(lattice.sweep(keys, "sweep", workers=1, resume=True), first)

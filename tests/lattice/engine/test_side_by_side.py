"""Runs in several threads of one process."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import ClassVar

import matplotlib
import netCDF4
import numpy as np
import pytest
import xarray as xr

import lattice
from lattice.errors import ignoring, warn_of
from lattice.figures.drawing import styled
from lattice.inputs.library_lock import ONE_AT_A_TIME
from tests.helpers import run, swept


def in_another_thread(function):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function).result()


def is_free():
    if free := ONE_AT_A_TIME.acquire(blocking=False):
        ONE_AT_A_TIME.release()
    return free


class Watched(netCDF4.Dataset):
    calls: ClassVar[set] = set()

    def __init__(self, *arguments, **options):
        Watched.calls.add(("open", in_another_thread(is_free)))
        super().__init__(*arguments, **options)

    def ncattrs(self):
        Watched.calls.add(("search", in_another_thread(is_free)))
        return super().ncattrs()

    def close(self):
        Watched.calls.add(("close", in_another_thread(is_free)))
        super().close()


def test_no_netcdf_file_is_opened_searched_or_closed_out_of_turn(monkeypatch):
    monkeypatch.setattr("lattice.figures.overview.draw_overview", lambda *_: None)
    xr.DataArray(np.ones((3, 2, 2)), dims=("time", "y", "x"), name="t").to_netcdf("t.nc", group="g")
    landscape = {"environment": "t.nc"}
    monkeypatch.setattr(netCDF4, "Dataset", Watched)
    run(folder="run", landscape=landscape).close()
    with run(folder="run", landscape=landscape, steps=2, resume=True) as stored:
        stored.load()
    swept({}, "sweep", landscape=landscape)
    lattice.open_sweep("sweep")
    assert Watched.calls == {("open", False), ("search", False), ("close", False)}


def test_what_one_thread_ignores_another_still_tells():
    with pytest.warns(UserWarning, match="note") as shown:  # noqa: PT031
        with ignoring():
            warnings.warn("a library's", stacklevel=1)
            in_another_thread(lambda: warn_of(["a note meanwhile"], 1))
        with ignoring(DeprecationWarning):
            warn_of(["a note of another kind"], 1)
        warn_of(["a later note"], 1)
    assert [str(w.message) for w in shown] == [
        "a note meanwhile",
        "a note of another kind",
        "a later note",
    ]


def test_figures_that_overlap_leave_the_users_style_as_it_was():
    before, has_begun, first_is_done = (
        dict(matplotlib.rcParams),
        threading.Event(),
        threading.Event(),
    )

    def second():
        with styled():
            has_begun.set()
            first_is_done.wait(100)

    with ThreadPoolExecutor(1) as thread:
        with styled():
            thread.submit(second)
            has_begun.wait(0.05)
        first_is_done.set()
    assert matplotlib.rcParams["font.size"] == before["font.size"]

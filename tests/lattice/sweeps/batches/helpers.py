"""A sweep in batches, beside the same sweep with every run alone."""

from collections import Counter
from unittest.mock import patch

import xarray as xr

from lattice.sweeps import sweeping
from lattice.sweeps.batches import backlog, makers
from lattice.sweeps.batches.reasons import Reason
from tests.helpers import swept

AT_ONCE, FROM_WORLDS = "at once", "from worlds"


def alone(table, folder=None, options=(), **keys):
    with patch.object(sweeping, "obstacle_to_batches", lambda *_: Reason.KEPT):
        return swept(table, folder, options, **keys)


def batched(table, folder=None, options=(), **keys):
    """The summary, the ways in which batches were made, and how many went alone for each reason."""
    ways, left = set(), Counter()
    for_runs, leave = makers.Maker.for_runs, backlog.Backlog.leave

    def making(maker, runs):
        ways.add(AT_ONCE if maker.pattern else FROM_WORLDS)
        return for_runs(maker, runs)

    def leaving(self, runs, reason):
        left[reason] += len(runs)
        leave(self, runs, reason)

    with (
        patch.object(makers.Maker, "for_runs", making),
        patch.object(backlog.Backlog, "leave", leaving),
    ):
        return swept(table, folder, options, **keys), ways, +left


def assert_as_alone(table, way=None, left=None, **keys):
    """To the last bit. No run may fail or go alone, but for those that are to be `left`."""
    summary, ways, were_left = batched(table, **keys)
    expected = alone(table, **keys)
    assert Reason.FAULTS in were_left or set(expected.error.values.flat) == {""}
    assert were_left == (left or {}), set(expected.error.values.flat)
    assert ways == {way} if way else ways
    differing = [
        n for n in expected.variables if not summary[n].variable.identical(expected[n].variable)
    ]
    assert not differing
    xr.testing.assert_equal(summary, expected)
    return summary


def sampled(ranges, count=18, **table):
    return {"sample": {"count": count, "ranges": ranges}} | table

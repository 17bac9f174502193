"""What holds under every rule and scheme, with journeys, barriers and the maps of movement."""

import numpy as np
import pytest
import xarray as xr

from lattice.engine import workers
from lattice.movement import sharing
from tests.helpers import run
from tests.lattice.engine.test_contract import BY_DISTANCE, MODELS, busy_keys, weights

pytestmark = [pytest.mark.parametrize("model", MODELS), pytest.mark.slow]


def on_the_way(model, **keys):
    """The journey takes longer than the run, so that every record finds travellers."""
    busy = busy_keys(model + BY_DISTANCE)
    goal = np.zeros((21, 23))
    goal[12:, 19:] = [1, 2, 3, 4]
    journey = {"travel_speed": 0.3, "travel_mortality": 1e-4, "seasons": [{"range": goal}]}
    road = {"line": [[9.2, 45], [12.7, 75]], "resistance": 200, "mortality": 0.05}
    fence = {"line": [[3, 57.3], [17, 58.6]], "step": 3, "until": 9, "species": ["s2", "s4"]}
    record = ["flow", "traffic", "net_growth", "net_migration"]
    busy["species"] = busy["species"] | {"s2": busy["species"]["s2"] | journey}
    busy["migration"]["food"] = "amount"
    busy["barriers"] = [road, fence | {"gaps": [[10, 57.95]], "gap_width": 20}]
    return run(**busy | {"output": {"every": 3, "record": record}} | keys)


def test_same_bits_with_any_number_of_threads(model, monkeypatch):
    monkeypatch.setattr(workers, "WORTH_SHARING_SECONDS", 0)
    one = on_the_way(model, threads=1)
    xr.testing.assert_equal(on_the_way(model, threads=3), one)
    monkeypatch.setattr(sharing, "FEWEST_SITES", 0)  # so that threads also share a species
    xr.testing.assert_equal(on_the_way(model, threads=7), one)


def test_same_bits_after_restarts_in_mid_journey(model):
    for steps in (2, 5, 6, 12):
        resumed = on_the_way(model, steps=steps, folder="run", resume=True).load()
    assert resumed.travel_days.sel(species="s2")[1:3].all()
    xr.testing.assert_equal(resumed, on_the_way(model))


def test_the_books_balance_at_every_site(model):
    result = on_the_way(model, disturbances=[])
    assert result.abundance.min() >= 0
    assert result.crossings.sel(species="s2").sum("time").all()
    assert result.barrier_deaths.sel(barrier="barrier 1", species="s2").sum() > 0
    change = (result.net_growth + result.net_migration)[1:]
    np.testing.assert_allclose(result.abundance.diff("time"), change, atol=1e-9)
    moved = (result.net_migration * weights(model + BY_DISTANCE, result)).sum(["y", "x"])
    np.testing.assert_allclose(moved, -result.lost, rtol=1e-9, atol=1e-7)
    flow = np.hypot(result.flow_east, result.flow_north)
    at_sites = result.abundance.notnull()
    assert ((result.traffic >= flow * (1 - 1e-12)) == at_sites).all()
    for part in (result.flow_east, result.flow_north):
        assert (abs(part.sel(species="s2")[1:]).max(["y", "x"]) > 0).all()

"""A rule may carry state that is no species. This brings one whose results are exact."""

from typing import ClassVar

import numpy as np
import pytest
import xarray as xr

import lattice
from models.contracts.needs import Reservoir
from models.registry import RULES
from models.rule import Rule
from models.state import BLOCK
from tests.helpers import NO_MIGRATION, fault, outside, run

SUPPLY = np.arange(150.0).reshape(10, 15)


class Tanks:
    """Nitrogen goes half way to its supply in each step, and silt gathers what that was."""

    def __init__(self, habitat):
        self.memory, self.reservoirs = np.zeros((0, 0)), np.zeros((2, habitat.capacity.shape[1]))
        self.reservoirs[0] = 8

    def advance(self, state, habitat, steps, blocks, hand_over):
        sites = slice(blocks.start * BLOCK, blocks.stop * BLOCK)
        nitrogen, silt = self.reservoirs[:, sites]
        for _ in steps:
            silt += nitrogen
            nitrogen += (habitat.capacity[0, sites] - nitrogen) / 2


class Chemostat(Rule):
    default_capacity: ClassVar = 1.0
    default_start: ClassVar = (1.0, 1.0)
    is_whole: ClassVar = False
    label: ClassVar = "chemostat"
    traits: ClassVar = ()
    reservoirs: ClassVar = [Reservoir(n, "nutrients", n, "g m-2") for n in ("nitrogen", "silt")]

    def numbers(self, context):
        return ()

    def bind(self, context, habitat):
        return Tanks(habitat)

    def fluxes(self, context, habitat, abundance):
        return np.zeros((context.web.number_of_edges(), abundance.shape[1]))


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(RULES, "chemostat", Chemostat)


def chemostat(**keys):
    given = {"steps": 7, "model": {"rule": "chemostat"}, "landscape": {"capacity": SUPPLY}}
    given |= {"migration": NO_MIGRATION, "output": {"every": 2, "record": ["nutrients"]}}
    return run(**given | keys)


def nitrogen_at(steps):
    return SUPPLY + (8 - SUPPLY) * 0.5 ** np.array(steps)[:, None, None]


def test_reservoirs_are_recorded_and_are_no_species():
    with chemostat(folder="run") as written:
        np.testing.assert_array_equal(written.nitrogen, nitrogen_at([0, 2, 4, 6, 7]))
        np.testing.assert_array_equal(written.silt[-1], nitrogen_at(range(7)).sum(axis=0))
        xr.testing.assert_equal(written, chemostat())
        assert lattice.measures(written).richness == 4
    assert outside("cdo", "-s", "showname", "run/nutrients.nc").split() == ["nitrogen", "silt"]
    assert "nitrogen" not in chemostat(output={})
    assert "no 'nutrients'" in fault(output={"record": ["nutrients"]})


def test_a_restart_has_them():
    for steps in (0, 3, 4, 7):
        resumed = chemostat(folder="run", resume=True, steps=steps).load()
    xr.testing.assert_equal(resumed, chemostat())


def test_a_zone_whose_rule_lacks_them_has_nan():
    lake = SUPPLY % 4 == 1
    result = chemostat(model={}, zones=[{"where": lake, "model": {"rule": "chemostat"}}])
    np.testing.assert_array_equal(result.nitrogen[-1], np.where(lake, nitrogen_at([7])[0], np.nan))

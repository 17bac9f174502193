import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

import lattice
from lattice.theory import chain_fates
from tests.helpers import cli, write


def test_the_table_of_outcomes():
    found = lattice.FoodChain().extremes(
        10.0 ** np.array([-3, -2, -1.7, -1.5, -1, 0, 1, 2, 3, 4, 5, 10])
    )
    outcomes = [chain_fates.OUTCOMES[code] for code in found.outcome.values]
    assert outcomes == ["top dies"] * 3 + ["all persist"] * 6 + ["intermediate dies"] * 3
    times = found.end[found.outcome > 0].values
    assert times[:5].round().tolist() == [23, 138, 569, 535, 1397]
    assert times[5] == pytest.approx(687_000, rel=1e-3)
    lasting = found.isel(ratio=5)
    assert (lasting.minimum < lasting.biomass).all() & (lasting.biomass < lasting.maximum).all()
    # Over whole cycles the top species gains just what it burns.
    assert lasting.energy_gain[2] == pytest.approx(0.2227, rel=0.02)


def in_logarithms(lower, upper):
    x = 0.2227 * np.array([lower, lower * upper]) ** -0.25

    def slopes(time, logs):
        b = np.exp(logs)
        effort = 8 * x / (0.5 + b[:2])
        return np.r_[1 - b[0], effort * b[:2] - x] - np.r_[effort * b[1:] / 0.85, 0]

    return slopes


@pytest.mark.parametrize(
    ("lower", "upper"), [(1e-8, 1e-8), (1e-7, 1e8), (1e8, 1e-5), (1e6, 1e2), (1e13, 1e3)]
)
def test_first_deaths_agree_with_lsoda_in_logarithms(lower, upper):
    def dying(time, logs):
        return logs.min() - np.log(1e-30)

    dying.terminal = True
    start, slopes = np.log([0.5, 0.3, 0.2]), in_logarithms(lower, upper)
    theirs = solve_ivp(slopes, (0, 1e7), start, "LSODA", events=dying, rtol=1e-10, atol=1e-10)
    ours = lattice.FoodChain().persistence(lower, upper).squeeze()
    assert ours.outcome == 1 + theirs.y[:, -1].argmin()
    assert ours.end == pytest.approx(theirs.t[-1], rel=2e-3)


def test_a_chain_that_has_not_settled_is_undecided(monkeypatch):
    monkeypatch.setattr(chain_fates, "_LAST_WINDOW", 200)
    assert lattice.FoodChain().persistence(10**-1.7).outcome.item() == chain_fates.UNDECIDED


def test_the_series_with_its_pressure_and_energy_gain():
    series = lattice.FoodChain(a_r=2, a_x=0.4454, a_y=3.5632).series(16, 81, duration=50)
    theirs = solve_ivp(
        in_logarithms(16, 81), (0, 50), np.log([0.5, 0.3, 0.2]), rtol=1e-10, atol=1e-12
    )
    np.testing.assert_allclose(series.biomass[-1], np.exp(theirs.y[:, -1]), 1e-5)
    gains = 8 * 0.2227 * np.array([0.5 / 1.0 / 2, 0.3 / 0.8 / 6])
    np.testing.assert_allclose(series.energy_gain[0], [0, *gains])
    np.testing.assert_allclose(series.pressure[0], [gains[0] * 0.3 / 0.5, gains[1] * 0.2 / 0.3, 0])


@pytest.mark.slow
def test_the_command_writes_files_and_figures_and_replaces_none_unasked(tmp_path):
    assert cli("chain", "--size", 3, "--out", "out").exit_code == 0
    assert len(list(tmp_path.glob("out/*.png"))) == len(list(tmp_path.glob("out/*.nc"))) == 3
    assert xr.load_dataset("out/persistence.nc").outcome.shape == (3, 3)
    assert "--overwrite" in cli("chain", "--out", "out").stderr
    write("mine/series.png", "the user's")
    assert "--overwrite" in cli("chain", "--out", "mine").stderr
    assert "Mass ratios must be" in cli("chain", "--ratio", -1).stderr

"""A sweep says how many runs stand behind each figure, and no interval is impossible."""

from pathlib import Path

import numpy as np
import pytest
import tomlkit

import lattice
from lattice.sweeps import tables
from lattice.sweeps.effects import effects_of
from lattice.sweeps.notes import failures
from tests.helpers import cli, swept, write

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")

FISH = {
    "steps": 4,
    "web": {"links": [["plankton", "fish"]]},
    "species": {
        "plankton": {"biomass": 20, "pb": 6},
        "fish": {"biomass": 5, "pb": 0.6, "qb": 8, "catch": 1},
    },
    "landscape": {"shape": [1, 1], "cell_size": 10},
    "model": {"rule": "foraging-arena"},
}
#: The fish eat 40 t/km² a year, which takes this much plankton.
ENOUGH = 40 / 6


def study(high, **cases):
    ranges = {"species.plankton.biomass": [1, high]}
    cases = {"control": {}, "half": {"model.effort": 0.5}} | cases
    return {"keep": "summary", "cases": cases, "sample": {"count": 20, "ranges": ranges}}


@pytest.fixture(scope="module")
def summary():
    """Three twentieths of the range are enough, and its middle is not."""
    return swept(study(1 + (ENOUGH - 1) / 0.85, lean={"species.fish.qb": 8.8}), **FISH)


def test_the_samples_that_balance_run(summary):
    balances = summary["species.plankton.biomass"] > ENOUGH
    assert balances.sum() == 3
    assert ((summary.error == "") == balances).sel(case="half").all()


def test_tables_and_verdicts_have_the_true_counts(summary):
    lean = int((summary["species.plankton.biomass"] > 44 / 6).sum())
    assert lean == 1
    means = tables.means_table(summary)
    assert "Medians over 3 of 20 samples" in means.legend
    assert "Of 60 runs, 53 failed" in means.legend
    assert [row[1] for row in means.rows] == ["2", "2", "2 (n = 1)"]
    effects = effects_of(summary)
    changes = {(row[0], row[1]): row[4] for row in tables.effects_table(effects, summary).rows}
    assert "n = " not in changes["half", "fish"]
    assert changes["lean", "fish"].endswith("(n = 1)")
    leads = [verdict.partition(" —")[0] for verdict in tables.verdicts(effects)]
    assert leads == ["half, in 3 of 20 samples", "lean, in 1 of 20 samples"]


def test_failures_that_differ_only_in_their_numbers_are_told_once(summary):
    (message,) = failures(summary)
    assert message.startswith("53 runs failed")


@pytest.mark.slow
def test_the_page_has_them_too():
    table = study(1 + (ENOUGH - 1) / 0.85)
    write("fish.toml", tomlkit.dumps(FISH | {"seed": 1, "sweep": table}))
    assert cli("check", "fish.toml").exit_code == 0
    assert cli("sweep", "fish.toml", "--workers", 1, "--out", "out", "--report").exit_code == 1
    page = Path("out/report/index.html").read_text("utf-8")
    assert "40 runs, of which 34 failed" in page
    assert page.count("3 of 20 samples ran, and too few of them differ") == 1
    assert "over 20 samples" not in page
    assert "Nothing varies" not in page


def test_a_sweep_in_which_no_sample_balances_is_refused():
    with pytest.raises(lattice.LatticeError, match=r"(?s)None of the first 20 samples.*unbalanced"):
        swept(study(6), **FISH)


def test_a_fault_of_all_samples_is_not_laid_to_them():
    with pytest.raises(lattice.LatticeError, match=r"^(?!None).*missing\.tif"):
        swept(study(30), **FISH | {"model": FISH["model"] | {"productivity": "missing.tif"}})


def test_intervals_of_two_replicates_stay_within_what_is_possible():
    summary = swept({"replicates": 2, "cases": {"control": {}, "other": {}}}, steps=4)
    species = summary.sizes["species"]
    summary["richness"][:] = [[species, species - 1], [species - 2, species]]
    summary["persistence"] = summary["richness"] / species
    control = tables.means_table(summary).rows[0]
    assert control[1:3] == [f"{species - 0.5} (0 to {species})", f"{1 - 0.5 / species} (0 to 1)"]
    differences = lattice.compare(summary).sel(statistic=["low", "high"]).squeeze()
    assert differences.richness.values.tolist() == [-species, species]
    assert differences.persistence.values.tolist() == [-1, 1]


def test_a_settled_control_stays_put_on_an_open_map():
    summary = swept(
        {"spin_up": 300},
        steps=40,
        web={"links": [["algae", "mussel"]]},
        species={
            "algae": {"biomass": 50, "pb": 1, "drift": 1},
            "mussel": {"biomass": 0.4, "pb": 0.4, "qb": 25},
        },
        landscape={"shape": [1, 6], "cell_size": 5, "boundary": "open", "current": {"east": 5e-4}},
        model={"rule": "foraging-arena", "productivity": 0.3},
        output={"every": 10},
    )
    totals = summary.total.squeeze().values
    assert totals[0, 0] < 0.95 * 6 * 50
    np.testing.assert_allclose(totals / totals[0], 1, rtol=1e-6)

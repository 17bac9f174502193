"""No key of a sweep erases another's treatment, whatever their spelling or order."""

import itertools

import numpy as np
import pytest

import lattice
from lattice.sweeps.plan import make_plan
from tests.helpers import cli, run, swept

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")

DEER = {
    "steps": 20,
    "web": {"links": [["forage", "red deer"]]},
    "species": {
        "forage": {"biomass": 50, "pb": 1},
        "red deer": {"biomass": 0.4, "pb": 0.4, "qb": 25},
    },
    "landscape": {"shape": [1, 2], "cell_size": 5},
    "model": {"rule": "foraging-arena"},
    "output": {"every": 1},
}
DROUGHT = {"control": {}, "drought": {"model.productivity.trend": -0.04}}


def sample(key, ends=(0.9, 1.1)):
    return {"count": 4, "ranges": {key: list(ends)}}


def hunt(species, rate):
    return {"harvests": [{"species": species, "rate": rate}]}


@pytest.mark.parametrize("key", ["model.productivity", '"model" . productivity'])
def test_a_sampled_field_keeps_the_trend_of_a_case(key):
    right = swept({"cases": DROUGHT, "sample": sample("model.productivity.value")}, **DEER)
    swept({"cases": DROUGHT, "sample": sample(key)}, "out", **DEER)
    totals = lattice.open_sweep("out").total
    np.testing.assert_array_equal(totals, right.total)
    control, drought = totals.sel(species="red deer", step=20)
    assert (drought < 0.4 * control).all()


def test_the_order_of_keys_does_not_matter():
    keys = [("model.productivity", 1.1), ("model.productivity.trend", -0.04)]
    right = run(
        **DEER | {"model": DEER["model"] | {"productivity": {"value": 1.1, "trend": -0.04}}}
    )
    for order in map(dict, itertools.permutations(keys)):
        in_sweep = swept({"cases": {"only": order}}, **DEER).total.squeeze()
        np.testing.assert_array_equal(in_sweep, right.total)
        np.testing.assert_array_equal(lattice.simulate(DEER, overrides=order).total, right.total)


def test_a_key_within_a_map_in_rows_keeps_the_map():
    keys = {"landscape.environment": [[1, 2]], "landscape.environment.offset": 10}
    assert lattice.simulate(DEER, overrides=keys).environment.values.tolist() == [[11, 12]]


POOR = {"control": {}, "poor": {"model.productivity": 0.5}}
HUNTS = {"control": hunt("red deer", 0), "hunted": hunt("red deer", 0.2)}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"cases": POOR, "sample": sample("model.productivity.value")}, "would be alike"),
        ({"cases": POOR, "vary": {"model.productivity.value": [1, 2]}}, "would be alike"),
        ({"cases": POOR, "vary": {"model.'productivity'": [1, 2]}}, "also set by a case"),
        ({"cases": HUNTS, "sample": sample("harvests[1].rate")}, "would be alike"),
        (
            {"vary": {"model.productivity.value": [1]}, "sample": sample("model.productivity")},
            "would be alike",
        ),
        (
            {
                "cases": {"a": {"species.red deer.qb": 20}},
                "sample": sample('species."red deer".qb', (20, 30)),
            },
            "also set by a case",
        ),
        (
            {"cases": {"a": {"web.chain": 2}, "b": {"web.chain": 3}}, "vary": {"web.file": ["w"]}},
            "would be alike",
        ),
        ({"cases": {"a": {"web.chain": 2, "web.file": "w"}}}, "web.chain and web.file"),
        ({"cases": {"a": {"model.effort": 1, "model": {"effort": 2}}}}, "model.effort twice"),
        ({"vary": {"model.effort": [1], "'model'.effort": [2]}}, "effort twice"),
        ({"vary": {"'seed'": [1, 2]}}, "cannot be varied"),
    ],
)
def test_keys_that_undo_each_other_are_refused(table, message):
    with pytest.raises(lattice.LatticeError, match=message):
        swept(table, **DEER)


@pytest.mark.parametrize(("rate", "is_noted"), [(0.1, False), (0.3, True)])
def test_a_key_may_fill_in_a_part_of_what_cases_set(rate, is_noted):
    cases = {"deer": hunt("red deer", 0.1), "forage": hunt("forage", rate)}
    plan = make_plan(DEER | {"sweep": {"cases": cases, "vary": {"harvests[1].rate": [0, 1]}}}, {})
    assert any("in that one part" in note for note in plan.notes) == is_noted


def test_a_number_that_drops_the_trend_of_the_scenario_is_noted():
    model = DEER["model"] | {"productivity": {"value": 1, "trend": -0.04}}
    summary = swept({"sample": sample("model.productivity")}, **DEER | {"model": model})
    assert "drops its `trend`. To keep the rest, write model.productivity.value" in summary.notes


@pytest.mark.slow
def test_a_sampled_key_with_a_space_is_stored_and_used_again(recwarn):
    key = 'species."red deer".qb'
    table = {"sample": {"count": 8, "ranges": {key: [20, 30]}}, "keep": "summary"}
    summary = lattice.sweep(DEER | {"seed": 1, "sweep": table}, "out", workers=1)
    assert all(warning.category is lattice.LatticeWarning for warning in recwarn)
    assert lattice.open_sweep("out").coords[key].values.tolist() == summary[key].values.tolist()
    assert lattice.sensitivity("out").parameter.values.tolist() == [key]
    assert (cli("report", "out").exit_code, cli("export", "out").exit_code) == (0, 0)


def test_taking_a_key_of_another_web_away_leaves_the_web():
    assert lattice.simulate(DEER, overrides={"web.niche.species": None}).sizes["species"] == 2


def test_a_treatment_that_a_species_own_key_overrules_is_noted():
    species = {name: traits | {"initial": 1} for name, traits in DEER["species"].items()}
    cases = DROUGHT | {"release": {"initial.abundance": 200}}
    table = {"cases": cases, "vary": {'species."*".initial': [2, 3], "model.vulnerability": [2, 3]}}
    notes = swept(table, **DEER | {"species": species}).notes
    assert "exactly the control's results: release." in notes
    assert 'All values of species."*".initial give' in notes
    assert "model.vulnerability" not in notes


def test_a_case_that_is_only_named_like_the_control_is_noted():
    plan = make_plan(DEER | {"sweep": {"cases": {"Dry": POOR["poor"], "Control": {}}}}, {})
    assert "the control is the case 'Dry', and not 'Control'" in plan.notes[0]

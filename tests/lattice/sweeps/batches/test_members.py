"""What may differ between members, what goes alone, and that no member touches another."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lattice
from lattice.engine import workers
from lattice.sweeps import pool
from lattice.sweeps.batches import backlog, makers
from lattice.sweeps.batches.reasons import Reason
from models.ode import implicit_kernels, integrators
from tests.helpers import ODE12, SMALL, cli, run, scenario, swept, write
from tests.lattice.sweeps.batches.helpers import (
    AT_ONCE,
    FROM_WORLDS,
    assert_as_alone,
    batched,
    sampled,
)
from tests.lattice.sweeps.test_given_samples import SEA

pytestmark = pytest.mark.slow
ONE_SITE = {"landscape": {"shape": [1, 1]}}
BIO = {"model": {"rule": "bioenergetic"}, "web": ODE12, "steps": 12} | ONE_SITE
ARENA = SEA | {"steps": 5, "harvests": [{"rate": 0.05}]}


def given(**columns):
    return {"sample": {"table": {key.replace("__", "."): v for key, v in columns.items()}}}


def test_a_member_is_what_simulate_gives_for_its_keys_and_its_seed():
    summary, ways, left = batched(sampled({"landscape.capacity": [20, 90]}, 20), steps=9)
    assert (ways, left) == ({AT_ONCE}, {})
    for sample in (0, 15, 19):
        member = summary.sel(sample=sample).squeeze()
        landscape = {"shape": [3, 4], "capacity": member["landscape.capacity"].item()}
        single = run(steps=9, seed=int(member.seed.item()), landscape=landscape)
        np.testing.assert_array_equal(member.total, single.total)
        for name in ("biomass", "stability", "evenness"):
            np.testing.assert_array_equal(member[name], lattice.measures(single)[name])


@pytest.mark.parametrize("keys", [{"steps": 9}, BIO | {"landscape": {"shape": [2, 3]}}])
def test_neither_the_size_of_a_batch_nor_the_threads_change_a_bit(keys, monkeypatch):
    table = sampled({"model.stress": [0.1, 0.3], "migration.diffusion": [0.01, 0.1]}, 100)
    expected = swept(table, **keys)
    monkeypatch.setattr(backlog, "_FIRST_LOT", 4096)
    xr.testing.assert_equal(swept(table, **keys), expected)
    monkeypatch.setattr(workers, "WORTH_SHARING_SECONDS", 0)
    monkeypatch.setattr(pool, "thread_count", lambda _: 3)
    xr.testing.assert_equal(swept(table, None, {"workers": None}, **keys), expected)
    monkeypatch.setattr(makers, "_NUMBERS_IN_A_BATCH", 1)
    xr.testing.assert_equal(swept(table, **keys), expected)


def test_varied_values_and_cases_make_one_batch_and_a_zero_is_set_apart():
    cases = {name: {"landscape.capacity": size} for name, size in (("a", 30), ("b", 60.5))}
    table = {"cases": cases, "vary": {"migration.diffusion": np.linspace(0, 0.2, 9)}}
    assert_as_alone(table, AT_ONCE, {Reason.UNLIKE: 2}, steps=6)


def test_with_the_traits_of_links_and_diets_in_an_ecopath_model():
    within = {"species.*.biomass": 0.1, "species.*.qb": 0.1, "links.*.diet": 0.2}
    table = {"sample": {"count": 20, "within": within, "balanced": True}}
    summary = assert_as_alone(table, AT_ONCE, **ARENA)
    assert summary.trophic_level.std("sample").max() > 0


@pytest.mark.parametrize("trait", ["preference", "efficiency"])
def test_with_the_traits_of_links_in_a_bioenergetic_web(trait):
    ranges = {f'links."grass -> hare".{trait}': [0.2, 0.9], "model.half_saturation": [0.2, 1]}
    assert_as_alone(sampled(ranges), AT_ONCE, model=BIO["model"], steps=9)


def test_with_a_fields_scale_and_a_start():
    landscape = {"capacity": {"file": np.arange(1.0, 13).reshape(3, 4), "scale": 1}}
    ranges = {"landscape.capacity.scale": [5, 20], "species.hare.initial": [1, 9]}
    keys = {"landscape": landscape, "model": {"scheme": "mean-field"}, "steps": 5}
    assert_as_alone(sampled(ranges), AT_ONCE, **keys)


@pytest.mark.parametrize("migration", [{"diffusion": 0.1}, {"jump_distance": 3}])
def test_on_patches(migration):
    patches = nx.gnm_random_graph(7, 12, seed=1)
    for patch, place in patches.nodes(data=True):
        place.update(x=2.0 * patch, y=float(patch % 3), area=1.0 + patch)
    landscape = {"network": patches, "cell_size": 1, "capacity": 50}
    if "jump_distance" in migration:
        del landscape["network"]
        landscape["sites"] = write("a.csv", "site,x,y,area\na,0,0,1\nb,2,1,3\nc,5,0,2\n")
    keys = {"landscape": landscape, "migration": migration, "steps": 6, "step_length": "1 year"}
    assert_as_alone({"replicates": 17}, AT_ONCE, **keys)


@pytest.mark.parametrize("model", [{}, {"allometry": "schneider", "nutrients": {"N": {}}}])
@pytest.mark.parametrize("shape", [[1, 1], [2, 2]])
def test_bioenergetic_webs_that_are_drawn_anew(model, shape):
    keys = BIO | {"web": {"niche": {"species": 10, "connectance": 0.2}}}
    keys |= {"model": BIO["model"] | {"mass_ratio": 10} | model, "landscape": {"shape": shape}}
    summary = assert_as_alone({"replicates": 20}, FROM_WORLDS, **keys)
    assert len(np.unique(summary.connectance)) > 1


def test_what_binding_works_out_from_a_key_is_each_members_own():
    keys = {"landscape": {"shape": [4, 5], "cell_size": 10}, "step_length": "1 year", "steps": 4}
    keys["barriers"] = [{"line": [[2.1, -50], [2.1, 45]], "crossing": 0.2}]
    assert_as_alone(sampled({"migration.walk_distance": [5, 40]}), FROM_WORLDS, **keys)


def test_another_layer_of_a_map_may_have_other_sites():
    places = {"depth": [0, 5, 10], "y": [2.5, 1.5, 0.5], "x": np.arange(4) + 0.5}
    sea = xr.DataArray(np.full((3, 3, 4), 50.0), places)
    sea[2, 0, :2] = np.nan
    table = {"vary": {"landscape.capacity.select.depth": [1, 5, 10]}, "replicates": 6}
    landscape = {"capacity": {"file": sea, "select": {"depth": 5}}}
    assert_as_alone(table, FROM_WORLDS, landscape=landscape, steps=4)


def test_keys_that_make_tables_keep_their_order():
    table = {"vary": {"species.a.initial": [1, 2, 3], "species.b.initial": [5]}, "replicates": 5}
    summary = assert_as_alone(table, model={"rule": "none"}, web=None, **ONE_SITE)
    assert summary.species.values.tolist() == ["a", "b"]


def test_no_member_starts_from_the_spin_up_of_other_places():
    landscape = {"sites": write("a.csv", "site,x,y,area\na,0,0,1\nb,2,1,3\n"), "cell_size": 1}
    cases = {f"case {n}": {"landscape.cell_size": n} for n in range(1, 14)}
    summary, _, _ = batched({"cases": cases, "spin_up": 3}, landscape=landscape)
    assert np.flatnonzero(summary.error == "").tolist() == [0]


def test_members_of_several_lengths_make_a_batch_each():
    table = given(steps=[3, 5] * 8 + [4], model__stress=np.linspace(0.1, 0.2, 17))
    assert_as_alone(table, FROM_WORLDS, {Reason.UNLIKE: 1})


def test_one_spin_up_serves_a_batch_of_cases():
    cases = {f"hunt {n}": {"harvests[1].rate": 0.01 * n} for n in range(1, 14)}
    keys = {"harvests": [{"rate": 0.1}], "steps": 4}
    assert_as_alone({"cases": cases, "spin_up": 5, "replicates": 2}, AT_ONCE, **keys)


def test_a_case_with_its_own_start_keeps_it_after_a_batch_of_spin_ups():
    cases = {"control": {}, "release": {"species.fox.initial": 3}}
    summary = assert_as_alone({"cases": cases, "spin_up": 5, "replicates": 12}, steps=4)
    assert (summary.total.sel(case="release", species="fox", step=0) == 36).all()
    assert "starts these species in its own way" in summary.notes


def test_an_unbalanced_member_fails_with_its_own_message_and_spoils_no_other():
    table = {"sample": {"count": 30, "within": {"species.*.biomass": 0.7}}}
    failed = int((swept(table, **ARENA).error != "").sum())
    summary = assert_as_alone(table, AT_ONCE, {Reason.FAULTS: failed}, **ARENA)
    assert 0 < failed < 26
    assert all("unbalanced" in error for error in summary.error.values.flat if error)


def test_a_value_that_its_key_refuses_fails_that_member_alone():
    table = given(model__stress=[-1, *np.linspace(0.1, 0.2, 15)])
    summary = assert_as_alone(table, FROM_WORLDS, {Reason.FAULTS: 1}, steps=3)
    assert "model.stress = -1" in summary.error.values.flat[0]


def test_a_member_that_outgrows_the_format_in_mid_run_spoils_no_other():
    keys = {"model": {"rule": "none", "whole": True}, "initial": {"abundance": 10**9}, "steps": 3}
    keys["disturbances"] = [{"step": 2, "multiply": {"abundance": 2}}]
    table = given(**{"disturbances[1].multiply.abundance": [1.5] * 7 + [3] + [1.6] * 8})
    summary = assert_as_alone(table, FROM_WORLDS, {Reason.FAULTS: 1}, **keys | ONE_SITE)
    assert "too many" in summary.error.values.flat[7]


def test_a_member_that_cannot_be_integrated_spoils_no_other():
    table = given(species__grass__growth_rate=[1.5] * 5 + [1e300] + [2.5] * 10)
    keys = ONE_SITE | {"model": BIO["model"], "steps": 3}
    summary = assert_as_alone(table, AT_ONCE, {Reason.FAULTS: 1}, **keys)
    assert np.flatnonzero(summary.error != "").tolist() == [5]


def test_a_stiff_member_changes_no_other(monkeypatch):
    used, variant = set(), integrators.variant
    monkeypatch.setattr(
        integrators, "variant", lambda *given: used.add(given[0]) or variant(*given)
    )
    calm, keys = (
        np.linspace(0.5, 2, 16),
        ONE_SITE | {"model": BIO["model"] | {"dt": 50}, "steps": 3},
    )
    without = swept(given(species__grass__growth_rate=calm), **keys)
    assert implicit_kernels.implicit_step not in used
    mixed, _, left = batched(given(species__grass__growth_rate=[*calm[:-1], 1e7]), **keys)
    assert implicit_kernels.implicit_step in used
    assert not left
    np.testing.assert_array_equal(mixed.total[0, :-1], without.total[0, :-1])
    assert_as_alone(given(species__grass__growth_rate=[*calm[:-1], 1e7]), AT_ONCE, **keys)


@pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")
@pytest.mark.parametrize(
    ("keys", "options", "line"),
    [
        ({}, {"processes": [lambda sim: None]}, "each has its own processes"),
        ({}, {"folder": "kept"}, 'each writes its own files. With keep = "summary"'),
        ({"landscape": {"shape": [80, 80]}}, {}, "each has over 16,000 populations"),
        ({"web": {"niche": {"species": 9, "connectance": 0.2}}}, {}, "too few share their grid"),
    ],
)
def test_a_line_says_why_runs_go_one_by_one(keys, options, line, capsys):
    lattice.sweep(scenario(sweep={"replicates": 12}, **keys), workers=1, progress=True, **options)
    said = capsys.readouterr().err.splitlines()
    assert said[0].startswith(f"12 runs will go one by one: {line}")
    assert said[-1] == "Run 12 of 12 done"


def test_only_the_command_shows_its_progress_unasked_in_a_log(capsys):
    swept({"replicates": 12}, "kept")
    assert not capsys.readouterr().err
    path = write("a.toml", SMALL + '[sweep]\nreplicates = 12\nkeep = "summary"')
    said = cli("sweep", path, "--workers", "1").stderr
    assert "Run 12 of 12 done" in said
    assert "one by one" not in said


def test_notes_come_from_the_members_with_the_least_and_the_greatest_values():
    web = {"links": [["forage", "deer"]]}
    species = {"forage": {"biomass": 50, "pb": 1}, "deer": {"biomass": 0.4, "pb": 0.4, "qb": 25}}
    keys = ONE_SITE | {"web": web, "species": species, "model": {"rule": "foraging-arena"}}
    appetites = pd.DataFrame({"species.deer.qb": [*range(5, 20), 0.3, 21]})
    summary, _, left = batched({"sample": {"table": appetites}}, **keys)
    assert not left
    assert "leave nothing to respire" in summary.notes

"""Ecopath's balance, and what keeps a model from running."""

import csv

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import lattice
from tests.helpers import LAND, RPATH, balanced, cli, ecopath, fault, run, write
from tests.plain.foraging_arena import Site, as_rpath_files, random_model

ARENA = {"rule": "foraging-arena"}
CHAIN = {"links": [["grass", "deer"], ["deer", "wolf"]]}
TRAITS = {
    "grass": {"biomass": 50, "pb": 1},
    "deer": {"biomass": 0.4, "pb": 0.4, "qb": 25, "catch": 0.04},
    "wolf": {"biomass": 0.001, "pb": 0.3, "qb": 40},
}
MODEL, DIET = ((RPATH / f"land_{name}.csv").read_text() for name in ("model", "diet"))


def changed(**species):
    return {name: own | species.get(name, {}) for name, own in TRAITS.items()}


@given(st.integers(0, 10**6), st.lists(st.sampled_from("BPQE-"), min_size=6, max_size=6))
def test_any_one_unknown_of_each_group_is_found_again(seed, hidden):
    model = random_model(np.random.default_rng(seed))
    site, groups = Site(model), model["groups"]
    truth = [[own["B"], own.get("PB", np.nan), own.get("QB", 0)] for own in groups.values()]
    for (name, own), what in zip(groups.items(), hidden, strict=False):
        if (
            what in "BPQ"
            and site.losses(name) - site.flows.get((name, name), 0) + own["BA"] > 1e-12
        ):
            own["EE"] = 1 - site.mortality[name] / own["PB"]
            if what == "Q" and own["type"] == 0:
                own["PQ"] = own["PB"] / own.pop("QB")
            del own["B" if what == "B" else "PB"]
        elif what == "E" and own["type"] == 0:
            own["PQ"] = own.pop("PB") / own["QB"]
    found, _ = balanced(ecopath(*as_rpath_files(model)))
    np.testing.assert_allclose(found[["biomass", "pb", "qb"]].to_dataarray().T[:6], truth[:6], 1e-8)
    np.testing.assert_allclose(found.other_mortality, list(site.mortality.values()), rtol=1e-8)


def test_traits_give_what_tables_give():
    plain, notes = balanced(CHAIN, species=TRAITS)
    xr.testing.assert_allclose(
        plain.drop_vars(["group", "unassimilated"]),
        balanced(LAND)[0].drop_vars(["group", "unassimilated"]).isel(group=[0, 1, 2]),
    )
    assert notes == ""


def test_links_share_what_the_given_diets_leave():
    web = nx.DiGraph([("a", "x"), ("b", "x"), ("c", "x")])
    nx.set_node_attributes(web, {n: {"biomass": 10, "pb": 1} for n in "abc"})
    web.nodes["x"].update(biomass=1, pb=1, qb=10)
    web.edges["a", "x"]["diet"] = 0.5
    found, notes = balanced(web)
    assert found.ee.sel(group=["a", "b", "c"]).values.tolist() == [0.5, 0.25, 0.25]
    assert "what the others leave, in the diets of: x." in notes
    web.edges["a", "x"]["diet"] = 1.0
    assert "its other shares leave no `diet`" in fault(web=web, model=ARENA)


def test_a_diet_is_rescaled_within_a_hundredth():
    assert balanced(ecopath(MODEL, DIET.replace("NA,1,NA", "NA,0.99,NA")))[0].ee[0] == 0.2
    assert "diet of 'Deer' sums to 0.985" in fault(
        web=ecopath(MODEL, DIET.replace("NA,1,NA", "NA,0.985,NA"))
    )
    assert "not percentages" in fault(web=ecopath(MODEL, DIET.replace("NA,1,NA", "NA,100,NA")))


def test_fates_are_rescaled_within_a_hundredth_and_the_rest_is_exported():
    def litter(share):
        return ecopath(MODEL.replace("0,0,NA,1,0,0", f"0,0,NA,{share},0,0"), DIET)

    assert balanced(litter(1.01))[0].biomass[3] == pytest.approx(88.1766)
    assert balanced(litter(0.5))[0].biomass[3] == pytest.approx(88.1766 - 40)
    assert "fates of 'Forage' sum to 1.02" in fault(web=litter(1.02))


def test_levels_follow_the_diet_with_imports_aside():
    diet = "Prey,Deer,Wolf\nForage,,0.1\nDeer,,0.3\nImport,1,0.6\n"
    found, _ = balanced(web := ecopath(MODEL, diet))
    assert found.trophic_level.values.tolist() == [1, 2, 2.75, 1]
    result = run(
        web=web, migration={"walk_distance": 9}, landscape={"shape": [1, 2], "cell_size": 1}
    )
    assert result.trophic_level.values.tolist() == [1, 2, 2.75, 1]
    assert result.walk_distance.values.tolist() == [0, 9, 9, 0]


def test_a_loop_that_no_share_links_to_a_producer_has_no_levels():
    web = nx.DiGraph([("g", "a", {"diet": 0}), ("a", "b"), ("b", "a")])
    loop = {"biomass": 1, "pb": 5, "qb": 2}
    found, _ = balanced(web, species={"g": {"biomass": 50, "pb": 1}, "a": loop, "b": loop})
    np.testing.assert_array_equal(found.trophic_level, [1, np.nan, np.nan])


def test_a_pools_pb_of_0_is_none():
    model = MODEL.replace('"Litter",2,NA,NA', '"Litter",2,NA,0')
    assert balanced(ecopath(model, DIET))[0].biomass[3] == pytest.approx(88.1766)


def test_a_catch_trait_scales_the_fleets_or_stands_in_for_them():
    found, _ = balanced(LAND, species={"Deer": {"catch": 0.08}, "Wolf": {"catch": 1e-4}})
    np.testing.assert_allclose(found.ee[1:3], [0.75, 1 / 3])
    keys = {"species": {"Deer": {"catch": 0.08}, "Wolf": {"catch": 1e-4}}}
    idle = run(web=LAND, model={"fleets": {"Hunters": {"effort": 0}}}, **keys)
    assert (idle.catch[1] > 0).values.tolist() == [False, False, True, False]


def test_an_unbalanced_model_is_shown_and_refused():
    message = (
        "'Deer' is unbalanced, with EE = 1.5: it produces 0.16 t/km² a year, and loses 0.24. "
        "Its largest losses are 0.2 to Hunters, 0.04 to Wolf."
    )
    web = ecopath(MODEL.replace("0.04,0", "0.2,0"), DIET)
    assert message in fault(web=web)
    found, notes = balanced(web)
    assert (found.ee[1].item(), notes) == (pytest.approx(1.5), message)
    scenario = write("a.toml", 'web.ecopath = { model = "model.csv", diet = "diet.csv" }')
    done = cli("balance", scenario, "--csv", "out/table.csv")
    assert (done.exit_code, done.stderr) == (2, f"Error: {message}\n")
    assert "Deer consumer 2 0.4 0.4 25 1.5 -0.2 0.5" in " ".join(done.stdout.split())
    with open("out/table.csv") as file:  # noqa: PTH123
        assert [row["catch"] for row in csv.DictReader(file)] == ["0", "0.2", "0", "0"]
    assert "--overwrite" in cli("balance", scenario, "--csv", "out/table.csv").stderr
    assert cli("balance", scenario, "--set", "species.Deer.catch=0.12").exit_code == 0


@pytest.mark.parametrize(
    ("species", "message"),
    [
        ({"deer": {"biomass": None}}, "these lack more: deer."),
        ({"wolf": {"qb": None}}, "need a QB, or else a PB / QB: wolf."),
        ({"wolf": {"qb": 0}}, "need a QB above 0: wolf."),
        ({"deer": {"biomass": None, "ee": 0}}, "biomass or PB of these groups open: deer."),
        ({"wolf": {"biomass": None, "ee": 0.5}}, "nothing eats or catches 'wolf'"),
        ({"deer": {"accumulation": -0.1}}, "the EE of 'deer' comes to -0.125"),
        (
            {"deer": {"accumulation": -0.1, "biomass": None, "ee": 0.5}},
            "biomass of 'deer' comes to -0.1",
        ),
        ({"deer": {"accumulation": -0.1, "pb": None, "ee": 0.5}}, "the PB of 'deer' comes to -0.1"),
        ({"deer": {"catch": 0.120001}}, "with EE = 1.000006"),
        ({"deer": {"vulnerability": 3}}, "'deer' is no producer"),
        ({"grass": {"vulnerability": 1}}, "must be greater than 1"),
    ],
)
def test_faults_name_their_groups(species, message):
    assert message in fault(web=CHAIN, species=changed(**species), model=ARENA)


def test_round_off_is_not_taken_for_the_biomass_of_a_group_that_nothing_eats():
    """The turtle's row is no pivot, so elimination leaves a trace in it."""
    for seed in range(20):
        rates = np.random.default_rng(seed).uniform(0.1, 0.2, 3).tolist()
        species = {
            "turtle": {"pb": rates[0], "qb": 90, "ee": 0.3},
            "crab": {"pb": rates[1], "qb": 70, "ee": 0.9, "catch": 0.37},
            "weed": {"pb": rates[2], "ee": 0.7},
        }
        web = nx.empty_graph(list(species), nx.DiGraph)
        web.add_edges_from([("crab", "turtle"), ("weed", "turtle"), ("weed", "crab")])
        assert balanced(web, species=species)[0].biomass[0] == 0


def test_faults_of_pools_fleets_and_rules():
    assert "nothing flows into the pool 'Litter'" in fault(
        web=ecopath(MODEL.replace("NA,1,0", "NA,0,0"), DIET)
    )
    grazed = DIET.replace('"Forage",NA,1', '"Forage",NA,0.5').replace(
        '"Litter",NA,NA', '"Litter",NA,0.5'
    )
    exported = MODEL.replace("0,0,NA,1,0,0", "0,0,NA,0,0,0")
    assert "'Litter' is unbalanced, with EE = 1.223: it receives" in fault(
        web=ecopath(exported, grazed)
    )
    model = random_model(np.random.default_rng(1))
    for name, other in (("d0", "d1"), ("d1", "d0")):
        model["groups"][name]["fates"] = {"d0": 0, "d1": 0} | {other: 1}
    assert "none of it can leave: d0, d1." in fault(web=ecopath(*as_rpath_files(model)))
    assert "no fleet 'trawl'. The model has Hunters." in fault(
        web=LAND, model={"fleets": {"trawl": {}}}
    )
    fleets = {"Hunters": {"efort": 1}}
    assert "Did you mean 'effort'?" in fault(web=LAND, model={"fleets": fleets})
    fleets = {"Hunters": {"effort": {"uniform": [2, 1]}}}
    assert "model.fleets.Hunters.effort = " in fault(web=LAND, model={"fleets": fleets})
    assert "needs an Ecopath model" in fault(model=ARENA)
    with pytest.raises(lattice.LatticeError, match="The bioenergetic rule has no balance"):
        balanced(LAND, model={"rule": "bioenergetic"})


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        (
            {"species": changed(deer={"ee": 0.52})},
            "EE was worked out afresh, and moved: deer (0.52 to 0.5)",
        ),
        ({"species": changed(deer={"ee": 0.505})}, None),
        ({"species": changed(wolf={"unassimilated": 1})}, "nothing to respire: wolf."),
        (
            {"species": changed(deer={"catch": 0}), "model": ARENA | {"effort": 2}},
            "`effort` has no effect",
        ),
        ({"landscape": {"capacity": [[1, 2]]}}, "no use for landscape.capacity"),
        ({"model": ARENA | {"productivity": {"gradient": [300, 500]}}}, "has a mean of 400"),
        ({"model": ARENA | {"productivity": {"gradient": [0.5, 1.5]}}}, None),
        ({"web": LAND, "species": {}, "model": {"rule": "none"}}, "takes only the links"),
        ({"model": {"rule": "none"}}, "no effect under this model: biomass, pb, qb, catch."),
    ],
)
def test_each_case_gets_its_own_note_and_no_other(keys, note):
    result = run(**{"steps": 0, "web": CHAIN, "species": TRAITS, "model": ARENA} | keys)
    notes = result.attrs.get("notes", "").splitlines()
    assert [note in found for found in notes] == [True] * bool(note), notes


def test_zones_have_balances_of_their_own():
    richer = ecopath(MODEL.replace(",1,50,", ",1,80,"), DIET)
    keys = {"web": LAND, "zones": [{"where": [[0, 1]], "web": richer}], "landscape": {}}
    result = run(steps=20, **keys)
    np.testing.assert_allclose(result.abundance[-1, 0, 0], [50, 80])
    np.testing.assert_allclose(lattice.measures(result, by_site=True).flux[0, 0], 10)
    assert lattice.balance(keys, zone=1).ee[0] == 10 / 80


def test_beside_another_rule_a_balance_is_counted_in_individuals():
    zone = {"where": [[0, 1]], "model": ARENA | {"individuals_per_biomass": 1000}}
    result = run(
        steps=5,
        web=CHAIN,
        species={name: own | {"initial": 1000 * own["biomass"]} for name, own in TRAITS.items()},
        model={"rule": "none"},
        zones=[zone],
        landscape={},
    )
    np.testing.assert_allclose(result.abundance[-1, :, 0, 1], [50_000, 400, 1])
    assert result.catch[1, 1] == pytest.approx(5 * 40)
    assert "nobody moves by cell" in result.attrs["notes"]

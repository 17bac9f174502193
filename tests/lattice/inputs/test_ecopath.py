"""Ecopath's tables, as programs and people write them."""

import re

import networkx as nx
import numpy as np
import pytest
import xarray as xr

import lattice
from tests.helpers import DATA, LAND, RPATH, balanced, ecopath, fault, run, write

MODEL, DIET = ((RPATH / f"land_{name}.csv").read_text() for name in ("model", "diet"))
BASIC_INPUT = """\
,"Group name","Hab area (proportion)","Biomass in habitat area (t/km²)","Total mortality (/year)",\
"Production / biomass (/year)","Consumption / biomass (/year)","Ecotrophic Efficiency",\
"Other mortality","Production / consumption","Unassim. consumption","Detritus import (t/km²/year)",
1,Forage,0.5,100,,1,,,,,,,
,Ungulates,,,,,,,,,,,
2,Deer,1,,0.4,,25,,0.5,,0.4,,
3,Wolf,1,0.001,,0.3,,,,0.0075,0.2,,
4,Litter,1,,,,,,,,,0,
"""
ESTIMATES = """\
,"Group name","Trophic level","Hab area (proportion)","Biomass in habitat area (t/km^2)",\
"Biomass (t/km^2)","Production / biomass (/year)","Consumption / biomass (/year)",\
"Ecotrophic Efficiency","Biomass accumulation (t/km^2)","BA rate (/year)"
1,Forage,1,0.5,100,50,1,,0.2,,
2,Deer,2,1,0.4,0.4,0.4,25,0.5,,0.1
3,Wolf,3,1,0.001,0.001,0.3,40,0,,
4,Litter,1,1,10,10,,,0,44,4.4
"""
EWE_DIET = """\
,"Prey \\ predator",2,3,
1,Forage,1,0,
2,Deer,0,1,
3,Wolf,0,0,
4,Litter,0,0,
,Import,0,0,
,Sum,1,1,
,"(1 - Sum)",-1.2E-07,0,
"""
LANDINGS = """\
,"Group name","Hunters (t/km²/year)",Total,
1,Forage,0,0,
,Ungulates,,,
2,Deer,0.04,0.04,
9,Sum,0.04,0.04,
"""
FATES = ',"Source / fate",Litter,Export,Sum\n1,Forage,0.5,0.5,1\n2,Deer,1,0,1\n3,Wolf,1,0,1\n'
OWN = "group,B,PB,QB,U,catch\nForage,50,1,,,\nDeer,0.4,0.4,25,0.4,0.04\nWolf,0.001,0.3,40,0.2,\n"


def assert_land(web, groups=4):
    found, notes = balanced(web)
    xr.testing.assert_allclose(found, balanced(LAND)[0].isel(group=range(groups)))
    return notes


def test_the_exports_of_ecopath_with_ecosim():
    notes = assert_land(ecopath(BASIC_INPUT, EWE_DIET, landings=LANDINGS))
    assert "these are producers: Forage, and these detritus: Litter." in notes
    assert "all such waste reaches 'Litter'" in notes
    assert "no fishing" not in notes
    found, notes = balanced(ecopath(BASIC_INPUT, EWE_DIET))
    assert found.biomass[1] == pytest.approx(0.2)
    assert "this was assumed: no fishing" in notes


def test_its_grids_of_discards_and_fates():
    discards = LANDINGS.replace("0.04", "0.01")
    keys = {
        "landings": LANDINGS.replace("0.04", "0.03"),
        "discards": discards,
        "detritus_fate": FATES,
    }
    fleet_fates = ',"Fleet name",Litter,Export,Sum\n1,Hunters,0.4,0.6,1\n'
    found, notes = balanced(ecopath(BASIC_INPUT, EWE_DIET, discard_fate=fleet_fates, **keys))
    assert found.biomass[3] == pytest.approx(2 * (44.0883 - 20 + 0.004))
    assert "without" not in notes
    assert "without `discard_fate`" in balanced(ecopath(BASIC_INPUT, EWE_DIET, **keys))[1]


def test_its_estimates_lack_the_unassimilated_share():
    found, notes = balanced(ecopath(ESTIMATES, EWE_DIET))
    np.testing.assert_allclose(found.accumulation, [0, 0.04, 0, 0])
    assert found.pb[3] == pytest.approx((40 + 0.08 + 0.2 * 10.04 + 0.0003) / 10)
    assert "each unassimilated share is 0.2" in notes


def test_a_stanza_produces_what_dies_and_what_it_gains():
    model = ESTIMATES.replace("Production / biomass", "Total mortality")
    found, notes = balanced(ecopath(model, EWE_DIET, landings=LANDINGS))
    assert (found.pb[1], found.other_mortality[1]) == pytest.approx((0.4 + 0.1, 0.4 * 0.5))
    assert "worked out afresh" not in notes


def test_the_balanced_table_reads_back_with_its_mortalities_worked_out_anew():
    table = balanced(LAND)[0].to_dataframe()
    assert_land(ecopath(table.to_csv(), DIET))
    table.loc["Deer", ["biomass", "ee"]] = np.nan
    assert "these lack more: Deer" in fault(web=ecopath(table.to_csv(), DIET))


def test_discards_add_to_the_catch_and_a_bracket_in_a_name_is_no_unit():
    model = OWN.replace("catch", "landings,discards").replace("0.04", "0.03,0.01")
    texts = (model, ",Deer,Wolf\nForage,1,\nDeer,,1\n")
    web = ecopath(*(t.replace("Deer", "Cod (0/1)").replace("Wolf", "Cod (2/3)") for t in texts))
    np.testing.assert_allclose(balanced(web)[0].ee, [0.2, 0.5, 0])


def test_several_pools_with_no_fates_get_what_is_eaten_and_equal_parts_of_the_rest():
    model = OWN + "Litter,1,,,,\nDung,1,,,,\n"
    found, notes = balanced(ecopath(model, "Prey,Deer,Wolf\nForage,0.7,\nDung,0.3,\nDeer,,1\n"))
    np.testing.assert_allclose(found.pb[3:], [44.0883 / 2, 44.0883 / 2 + 3])
    assert "assumed: without `detritus_fate`, each pool gets what is eaten of it" in notes


@pytest.mark.parametrize(
    "diet",
    [
        ",Deer,Wolf\nForage,1,\nDeer,,1\n",
        "Wolf Deer\nDeer 1 0\nForage 0 1\n",
        "prey;wolf;deer\nDeer;100%;-\nForage;;1,0\n",
        "predator / prey,Forage,Deer\nDeer,1,\nWolf,,1\n",
        "predator,prey,Proportion\nDeer,Forage,1\nWolf,Forage,0\nWolf,Deer,1\n",
        "resource,consumer\nForage,Deer\nDeer,Wolf\n",
        "prey,predator,diet\nForage,Deer,1\nForage,Wolf,0\nDeer,Wolf,1\n",
        '"","Group","Forage","Deer","Wolf"\n"1","Forage",NA,1,NA\n"2","Deer",NA,NA,1\n',
    ],
)
def test_a_table_of_ones_own(diet):
    notes = assert_land(ecopath(OWN, diet), groups=3)
    assert (
        len(notes.splitlines())
        == notes.count("left out 1 link")
        == diet.count("Forage,0") + diet.count("Wolf,0")
    )


def test_a_heading_among_the_rows_is_no_pool():
    model = OWN.replace("Deer,", "Mammals\nDeer,")
    notes = assert_land(ecopath(model, ",Deer,Wolf\nForage,1,\nDeer,,1\n"), groups=3)
    assert "were left out: Mammals." in notes


def test_row_numbers_that_a_data_frame_has_made_real():
    texts = (re.sub(r"(?m)^(\d),", r"\1.0,", text) for text in (BASIC_INPUT, EWE_DIET))
    assert_land(ecopath(*texts, landings=LANDINGS))


def test_a_link_list_and_a_table_of_traits():
    traits = OWN.replace("group,B,PB,QB,U", "Species,Biomass,P/B,Q/B,Unassimilated")
    links = "resource,consumer,diet,vulnerability\nForage,Deer,1,10\nDeer,Wolf,,\n"
    web = {"file": write("links.csv", links), "traits": write("traits.csv", traits)}
    assert_land(web, groups=3)
    graph = lattice.read_web(**web, rule="foraging-arena")
    assert_land(graph, groups=3)
    assert graph.edges["Forage", "Deer"]["vulnerability"] == 10
    assert lattice.read_web(web["file"]).edges["Forage", "Deer"] == {}


def test_under_other_rules_such_columns_may_hold_anything():
    links = write("links.csv", "resource,consumer,diet\ngrass,hare,summer\ngrass,hare,winter\n")
    traits = write("traits.csv", "species,biomass,catch,pb_ppm,optimum\nhare,1,snares,3,4\n")
    assert run(web={"file": links, "traits": traits}).optimum[1] == 4
    with pytest.warns(
        lattice.LatticeWarning,
        match=r"no traits: biomass \(except under the foraging-arena rule\), c",
    ):
        assert lattice.read_web(links, traits=traits).nodes["hare"] == {"optimum": 4}
    graph = nx.DiGraph([("grass", "hare", {"diet": "all"})])
    graph.nodes["hare"]["biomass"] = "high"
    assert "given_biomass" not in run(web=graph)


def test_names_that_r_has_altered_go_by_letters_and_places():
    model = MODEL.replace("Deer", "0-group <5").replace("Wolf", "0-group >5")
    diet = DIET.replace('"Deer","Wolf"', '"X0.group..5","X0.group..5.1"')
    diet = diet.replace("Deer", "0-group <5").replace("Wolf", "0-group >5")
    np.testing.assert_allclose(balanced(ecopath(model, diet))[0].ee, [0.2, 0.5, 0, 0])


def test_a_diet_that_ecopath_exports_is_a_web():
    web = lattice.read_web(DATA / "ewe_export.csv")
    assert sorted(web.edges) == [("Alga", "Perch"), ("Alga", "Snail"), ("Snail", "Perch")]
    assert list(web) == ["Perch", "Snail", "Alga"]


@pytest.mark.parametrize(
    ("model", "diet", "message"),
    [
        (MODEL.replace('"Deer",0,', '"Deer",0.5,'), DIET, "line 3: a type of 0.5 is part producer"),
        (MODEL.replace('"Deer",0,', '"Deer",NA,'), DIET, "line 3: 'NA' is no type"),
        (MODEL.replace('"Wolf"', '"Deer"'), DIET, "line 4: 'Deer' has a row already"),
        (MODEL.replace("0.001", "-9999"), DIET, "line 4: -9999 cannot be a share or an amount"),
        (MODEL.replace("0,0.4,NA", "0,40,NA"), DIET, "40 is over 1"),
        (MODEL.replace('"Litter","Hunters"', '"Hunters","Litter"'), DIET, "stands in the place of"),
        (MODEL + '"Traps",3\n', DIET, "That makes 5, and there are 3."),
        (OWN.replace("catch", "catsh"), DIET, "Did you mean 'catch'?"),
        (OWN.replace(",U,", ",Biomass,"), DIET, "the columns 'B' and 'Biomass' are the same"),
        (BASIC_INPUT.replace("biomass (/year)", "biomass (/day)"), EWE_DIET, "must be for a year"),
        (OWN + "Total,50.401,,,,\n", DIET, "line 5: the row 'Total' looks like a sum"),
        ("Biomass,DetInput,Group\n1,0,a\n", DIET, "the names must come before `DetInput`"),
        (MODEL, "Prey,Deer,Wolf\n", "has a header but no rows"),
        (MODEL, "prey,predator,pct\nForage,Deer,1\n", "head the column of the shares `diet`"),
        (OWN.replace("PB", "PB (daily)"), DIET, "must be for a year"),
        (DIET, MODEL, "has no header with the columns"),
        (MODEL, DIET.replace('"Deer","Wolf"', '"Deer","Wulf"'), "no group 'Wulf'. Did you mean"),
        (MODEL, DIET.replace('"Deer","Wolf"', '"Deer","Deer"'), "two columns are called 'Deer'"),
        (MODEL, ",Forage,Deer\nDeer,1,\nWolf,,1\n", "'Forage' eats Deer, but its type is producer"),
        (MODEL, ",Deer\nForage,1\n", "the diet of 'Wolf' sums to 0"),
        (MODEL, ",Deer,Wolf\nForage,<0.01,\n", "line 2: '<0.01' is not a number"),
        (MODEL, "prey,predator\nImport,Deer\n", "the imports of 'Deer' need a `diet` share"),
        (BASIC_INPUT, EWE_DIET.replace(",2,3,", ",2,7,"), "no group '7'"),
    ],
)
def test_faults(model, diet, message):
    assert message in fault(web=ecopath(model, diet))


def test_grids_that_do_not_fit_the_model():
    assert "has its catch, so leave out" in fault(web=ecopath(MODEL, DIET, landings=LANDINGS))
    web = ecopath(BASIC_INPUT, EWE_DIET)
    web["ecopath"]["landings"] = write("Bay-Discard mortality rate.csv", LANDINGS)
    assert "has mortalities" in fault(web=web)
    assert "has its fates, so leave out" in fault(web=ecopath(MODEL, DIET, detritus_fate=FATES))
    catch = {"landings": LANDINGS.replace("Total", "TotalCatch (t/km²/year)"), "discards": LANDINGS}
    assert "or the whole catch" in fault(web=ecopath(BASIC_INPUT, EWE_DIET, **catch))
    short = FATES.replace("3,Wolf,1,0,1\n", "")
    assert "has no row for Wolf" in fault(web=ecopath(BASIC_INPUT, EWE_DIET, detritus_fate=short))


def test_another_unit_and_unread_columns_get_notes():
    model = OWN.replace(",B,", ",B (kg/ha),").replace("catch\n", "catch,source\n")
    notes = balanced(ecopath(model, ",Deer,Wolf\nForage,1,\nDeer,,1\n"))[1]
    assert "amounts in 'kg/ha' are taken for t/km²" in notes
    assert "were not read: source" in notes

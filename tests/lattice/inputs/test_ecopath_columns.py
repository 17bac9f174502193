"""The names, units and places of the columns of Ecopath's tables."""

import numpy as np
import pytest
from scipy.optimize import fsolve

from tests.helpers import balanced, ecopath, fault, run

FLEETS = """\
Group,Type,Biomass,PB,QB,Unassim,DetInput,{}
Cod,0,2,0.6,3,0.2,,1,0.4,0,0.1,0
Crab,0,2,1,4,0.2,,1,0,0.5,0,0.05
Plankton,1,20,6,,0,,1,0,0,0,0
Discards,2,,,,,0,0,0,0,0,0
Trawl,3,,,,,,1,,,,
Crab pots,3,,,,,,1,,,,
"""
FLEETS_DIET = "prey,Cod,Crab\nPlankton,1,1\n"
LAND = "group,B,PB,QB,catch\nForage,50,1,,\nDeer,0.4,0.4,25,0.04\nWolf,0.001,0.3,40,\n"
UNHUNTED = "group,B (t/km²),PB,QB\nForage,50,1,\nDeer,0.4,0.4,25\nWolf,0.001,0.3,40\n"
DIET = "prey,Deer,Wolf\nForage,1,\nDeer,,1\n"


@pytest.mark.parametrize(
    ("titles", "by_place"),
    [
        ("Discards,Trawl,Crab.pots,Trawl.disc,Crab.pots.disc", False),
        ("DiscFate,F_Trawl,F_Pots,D_Trawl,D_Pots", False),
        ("to discards,Trawl landings,Crab pots landings,Trawl discards,Crab pots discards", False),
        ("Discards,Trawl,Crab pots,Trawl,Crab pots", False),
        ("V11,V12,V13,V14,V15", True),
        ("Fate,F_1,F_2,D_1,D_2", True),
    ],
)
def test_closing_a_fleet_spares_its_own_catch(titles, by_place):
    web = ecopath(FLEETS.format(titles), FLEETS_DIET)
    result = run(web=web, landscape={"shape": [1, 1]}, model={"fleets": {"Trawl": {"effort": 0}}})
    np.testing.assert_allclose(result.catch[-1, :2], [0, 0.55], atol=0.005)
    assert ("as the landings of 'Crab pots'" in result.attrs.get("notes", "")) == by_place


@pytest.mark.parametrize(
    ("titles", "misplaced"),
    [
        ("Discards,F_Pots,F_Trawl,D_Pots,D_Trawl", "F_Pots"),
        ("Discards,F_Trawl,D_Trawl,F_Pots,D_Pots", "D_Trawl"),
        ("Discards,Trawl.disc,Crab.pots.disc,Trawl,Crab.pots", "Trawl.disc"),
        ("Discards,F_1,D_1,F_2,D_2", "D_1"),
        ("Discards,CP_1,Tr,V14,V15", "Tr"),
        ("Trawl (t/km2/yr),Discards,V13,V14,V15", "Trawl"),
    ],
)
def test_a_heading_that_belongs_in_another_place_is_refused(titles, misplaced):
    message = fault(web=ecopath(FLEETS.format(titles), FLEETS_DIET))
    assert f"the column {misplaced!r} stands in the place of" in message


def test_fleets_that_differ_by_a_sign_keep_their_columns():
    model = FLEETS.replace("Trawl", "Boats <12m").replace("Crab pots", "Boats >12m")
    titles = "Discards,F_Boats >12m,F_Boats <12m,D_Boats >12m,D_Boats <12m"
    assert "stands in the place of" in fault(web=ecopath(model.format(titles), FLEETS_DIET))


def test_a_list_of_diets_gives_its_links_their_vulnerability():
    """Without owls, reed and voles settle where the manual's equations, with V = 10, are 0."""

    def slopes(b):
        reed, vole = b
        eaten = 10 * 1000 * reed / (999 + reed) * 10 * vole / (9 + vole)
        return 40 * 2 * reed / (1 + reed) - eaten - 30 * reed, eaten / 40 - 0.09 * vole

    model = "group,biomass,PB,QB\nReed,40,1,\nVole,0.5,0.5,20\nOwl,0.004,0.3,40\n"
    diet = "prey,predator,share,vulnerability,season\nReed,Vole,1,10,all\nVole,Owl,1,2,all\n"
    result = run(web=ecopath(model, diet), steps=300, species={"Owl": {"initial": 0}})
    steady = fsolve(slopes, [0.4, 3]) * [40, 0.5]
    np.testing.assert_allclose(result.abundance[-1, :2, 0, 0], steady, rtol=1e-4)
    assert result.attrs["notes"] == "diet.csv: these columns were not read: season."


def test_what_a_list_of_diets_cannot_give_is_named():
    diet = "prey,predator,diet,vulnerability,prey mass\nForage,Deer,1,,\nDeer,Wolf,0.5,,9e4\n"
    notes = balanced(ecopath(LAND, diet + "Import,Wolf,0.5,3,\n"))[1]
    assert "only the share was read of the imports of Wolf." in notes
    assert "were not read for Deer." in notes


@pytest.mark.parametrize(
    ("in_model", "in_diet"),
    [
        ("Cod <30", "Cod >30"),
        ("Cod <30", "Cod 30"),
        ("Cod 0+", "Cod 0-"),
        ("Cod 0", "Cod 0-"),
        ("Cod 1-2", "Cod 12"),
        ("Cod 1-2", "Cod 1.2"),
        ("Cod 12", "Cod.1.2"),
        ("Cod", "Cod.2"),
        ("Crab ♀", "Crab ♂"),
        ("Crab", "Crab (f/m)"),
    ],
)
def test_names_that_differ_by_more_than_spelling_are_not_matched(in_model, in_diet):
    model = "group,type,B,PB,QB\n" + f"{in_model},0,1,1,5\nAlga,1,9,9,\nMud,2,1,,\n"
    for diet in (f"prey,{in_diet}\nAlga,1\n", f"prey,predator\nAlga,{in_diet}\n"):
        assert f"the model has no group {in_diet!r}" in fault(web=ecopath(model, diet))


def test_signs_and_not_places_tell_two_sizes_apart():
    model = "group,B,PB,QB\nCod <30,1,1,5\nCod >30,1,1,2\nAlga,10,1,\nWeed,10,1,\n"
    typed = model.replace("QB", "QB,Type").replace("5\n", "5,0\n").replace("2\n", "2,0\n")
    diet = "prey,cod > 30,cod < 30\nAlga,1,\nWeed,,1\n"
    assert balanced(ecopath(model, diet))[0].ee.values.tolist() == [0, 0, 0.2, 0.5]
    web = ecopath(typed.replace(",\n", ",,1\n"), "prey,Cod..30\nAlga,1\n")
    assert "'Cod..30' could be Cod <30, Cod >30." in fault(web=web)


def test_two_rows_of_one_number_cannot_name_a_column():
    diet = ",Prey,2,3\n1,Forage,1,\n2,Deer,,1\n2,Wolf,,\n"
    assert "two rows have the number of the column 2" in fault(web=ecopath(LAND, diet))


@pytest.mark.parametrize(
    ("unit", "amount"),
    [
        ("t/km²/year", 0.04),
        ("kg/km2/yr", 40),
        ("kg·ha⁻¹·y⁻¹", 0.4),
        ("Mg/ha", 4e-4),
        ("g/m2", 0.04),
    ],
)
def test_a_mass_on_an_area_is_converted(unit, amount):
    landings = f"Group,Hunters (old) ({unit})\nDeer,{amount}\n"
    web = ecopath(UNHUNTED, DIET, landings=landings)
    assert balanced(web)[0].catch[1] == pytest.approx(0.04)
    assert not run(web=web, model={"fleets": {"Hunters (old)": {"effort": 0}}}).catch.any()
    in_model = LAND.replace(",B,", f",B ({unit}),").replace("catch", "catch [t/km2/yr]")
    found, notes = balanced(ecopath(in_model, DIET))
    assert found.biomass[0] == pytest.approx(50 * 0.04 / amount)
    assert "taken for" not in notes


@pytest.mark.parametrize(
    ("title", "message"),
    [
        ("Hunters (t/year)", "Give all amounts in one unit"),
        ("Hunters (t)", "Give all amounts in one unit"),
        ("Hunters (gC/m2/yr)", "Give all amounts in one unit"),
        ("Hunters (g/m³/yr)", "Give all amounts in one unit"),
        ("Hunters (t/km2/day)", "rates must be for a year"),
        ("Hunters (t/quarter)", "rates must be for a year"),
        ("Hunters (%)", "must be in t/km²"),
    ],
)
def test_a_catch_in_any_other_unit_is_refused(title, message):
    assert message in fault(web=ecopath(UNHUNTED, DIET, landings=f"Group,{title}\nDeer,2\n"))


def test_a_model_that_is_all_in_carbon_runs_in_that_unit():
    model = LAND.replace(",B,", ",B (gC/m²),").replace("catch", "catch (gC/m^2/year)")
    found, notes = balanced(ecopath(model, DIET))
    assert (found.biomass[0], found.catch[1]) == (50, 0.04)
    assert "amounts in 'gC/m²' are taken for t/km²" in notes


@pytest.mark.parametrize("title", ["EE (%)", "EE %", "EE [percent]"])
def test_a_percentage_in_a_heading_is_heeded(title):
    """Wolves eat 0.04 of the deer, which is a quarter of what 0.4 t/km² produce."""
    model = f"group,B,PB,QB,{title}\nForage,50,1,,\nDeer,,0.4,25,25\nWolf,0.001,0.3,40,\n"
    for diet in (
        "prey,Deer (%),Wolf (%)\nForage,100,\nDeer,,100\n",
        "prey,predator,diet (%)\nForage,Deer,100\nDeer,Wolf,100%\n",
    ):
        assert balanced(ecopath(model, diet))[0].biomass[1] == pytest.approx(0.4)
    shares = ecopath(model.replace("25,25", "25,0.25"), DIET)
    assert "has no number above 1, and may hold shares" in fault(web=shares)


def test_each_column_of_the_model_that_is_not_read_is_named():
    model = "Guild,group,B,PB,QB,,Fishing mortality,TL\n" + "".join(
        f"wild,{row},0.1,2\n" for row in LAND.splitlines()[1:]
    )
    notes = balanced(ecopath(model, DIET))[1]
    assert notes == "model.csv: these columns were not read: Guild, column 6, Fishing mortality."
    both = LAND.replace("catch", "catch,discards").replace("0.04", "0.04,0.01")
    assert "the discards were added to `catch`" in balanced(ecopath(both, DIET))[1]


def test_a_column_of_remarks_is_named_and_passed_over():
    def with_remarks(text):
        header, *rows = text.splitlines()
        return "\n".join([f"{header},Notes", *(f"{row},checked" for row in rows)])

    model = FLEETS.format("Discards,Trawl,Crab pots,Trawl.disc,Crab pots.disc")
    found, notes = balanced(ecopath(with_remarks(model), with_remarks(FLEETS_DIET)))
    np.testing.assert_allclose(found.catch, [0.5, 0.55, 0, 0])
    assert notes.splitlines() == [
        f"{name}.csv: these columns were not read: Notes." for name in ("model", "diet")
    ]


@pytest.mark.parametrize(
    ("biomass", "catch"), [("t ww/km2", "t/km2/yr"), ("t/km2", "2010"), ("B", "Y")]
)
def test_a_remark_in_a_heading_is_no_other_unit(biomass, catch):
    model = LAND.replace(",B,", f",B ({biomass}),").replace("catch", f"catch ({catch})")
    found, _ = balanced(ecopath(model, DIET))
    assert (found.biomass[0], found.catch[1]) == (50, 0.04)


def test_a_consumer_with_no_diet_does_not_become_a_producer():
    model = "group,B,PB,QB,PQ\nForage,50,1,,\nDeer,0.4,0.4,25,\nWolf,0.001,0.3,,0.0075\n"
    assert "Wolf" in fault(web=ecopath(model, "prey,Deer\nForage,1\n"))

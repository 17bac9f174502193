"""What Ecopath's grids leave unsaid: each gap is filled rightly, named or refused."""

import re

import numpy as np
import pytest

from tests.helpers import CONFIGS, LAND, balanced, ecopath, fault, run, write

INPUT = (
    ",Group name,Hab area (proportion),Biomass in habitat area (t/km^2),Total mortality (/year),"
    "Production / biomass (/year),Consumption / biomass (/year),Ecotrophic Efficiency,"
    "Other mortality,Production / consumption,Unassim. consumption,Detritus import (t/km^2/year)\n"
)
ESTIMATES = (
    ",Group name,Trophic level,Biomass (t/km^2),Production / biomass (/year),"
    "Consumption / biomass (/year),Ecotrophic Efficiency,Biomass accumulation (t/km^2)\n"
)
SNAIL = "1,Snail,1,2,,1,6,,,,0.2,\n"
MUD_FATES = ",Source / fate,Mud,Export,Sum\n1,Snail,1,0,1\n2,Alga,1,0,1\n3,Mud,0,1,1\n"
SEA = INPUT + "1,Seal,1,0.05,,0.1,12,,,,0.2,\n2,Sprat,1,,,1,6,0.8,,,0.2,\n3,Alga,1,20,,10,,,,,,\n"
SEA_DIET = ",Prey \\ predator,1,2\n1,Seal,0,0\n2,Sprat,1,0\n3,Alga,0,1\n"


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_pool_that_nothing_enters_or_leaves_stays_as_it_is():
    model = INPUT + SNAIL + "2,Alga,1,20,,10,,,,,,\n3,Offal,1,0.01,,,,,,,,0\n4,Mud,1,10,,,,,,,,0\n"
    diet = ",Prey \\ predator,1\n1,Snail,0\n2,Alga,0.5\n3,Offal,0\n4,Mud,0.5\n"
    fates = ",Source / fate,Offal,Mud,Export\n1,Snail,0,1,0\n2,Alga,0,1,0\n3,Offal,0,1,0\n"
    web = ecopath(model, diet, detritus_fate=fates)
    found, notes = balanced(web)
    assert (found.ee[2], found.other_mortality[2]) == (0, 0)
    assert "Nothing flows into or out of these pools: Offal." in notes
    keys = {"landscape": {"shape": [1, 4], "cell_size": 1}, "migration": {"walk_distance": 1}}
    end = run(web=web, steps=30, **keys).abundance[-1, :, 0, 0]
    np.testing.assert_allclose(end, [2, 20, 0.01, 10], rtol=1e-6)
    reserve = {"productivity": [[1, 1, 0.5, 1.5]]}
    assert run(web=web, model=reserve, **keys).abundance[-1, 2, 0, 2] == pytest.approx(0.01)
    eaten = ecopath(model, diet.replace("Offal,0\n4,Mud,0.5", "Offal,0.5"), detritus_fate=fates)
    assert "nothing flows into the pool 'Offal'" in fault(web=eaten)


def test_a_producer_may_lack_its_pb():
    """The snails eat 2 × 6 × 0.75 = 9, which is half of what 4 t/km² of algae produce."""
    model = INPUT + SNAIL + "2,Alga,1,4,,,,0.5,,,,\n3,Mud,1,10,,,,,,,,\n"
    diet = ",Prey \\ predator,1\n1,Snail,0\n2,Alga,0.75\n3,Mud,0.25\n"
    in_print = "group,B,PB,QB,EE\nSnail,2,1,6,\nAlga,4,,,0.5\nMud,10,,,0.2\n"
    for texts in ({"model": model}, {"model": in_print, "detritus_fate": MUD_FATES}):
        found, _ = balanced(ecopath(diet=diet, **texts))
        assert found.type.values.tolist() == ["consumer", "producer", "detritus"]
        assert found.pb[1] == pytest.approx(4.5)
    assert "these are detritus: Alga, Mud." in fault(web=ecopath(in_print, diet))


def test_the_fates_say_which_groups_are_pools():
    """The mud gets 194 of the algae and 2 + 2.4 of the snails, which eat 6 of it."""
    model = ESTIMATES + "1,Snail,2,2,1,6,0,\n2,Alga,1,20,10,,0.03,\n3,Mud,1,10,5,,0.0302,\n"
    diet = ",Prey \\ predator,1\n1,Snail,0\n2,Alga,0.5\n3,Mud,0.5\n"
    found, notes = balanced(ecopath(model, diet, detritus_fate=MUD_FATES))
    assert (found.type[2], found.ee[2]) == ("detritus", pytest.approx(6 / 198.4))
    assert "`Type`" not in notes
    assert "these are producers: Alga, Mud." in balanced(ecopath(model, diet))[1]


def test_a_pools_estimated_ee_shows_that_an_input_is_missing():
    """With 500 t/km² a year from a river, the pool gets 608 and has an EE of 50 / 608."""
    rows = "1,Alga,1,10,10,,0.1,\n2,Worm,2,6,1,10,0,\n3,Mud,1,100,,,0.0822368,\n"
    diet = ",Prey \\ predator,2\n1,Alga,0.1666667\n2,Worm,0\n3,Mud,0.8333333\n"
    message = fault(web=ecopath(ESTIMATES + rows, diet))
    assert "'Mud' is given an EE of 0.0822, but it comes to 0.463" in message
    assert "use the grid Basic input" in message
    inputs = INPUT + "1,Alga,1,10,,10,,,,,,\n2,Worm,1,6,,1,10,,,,0.2,\n3,Mud,1,100,,,,,,,,500\n"
    assert balanced(ecopath(inputs, diet))[0].ee[2] == pytest.approx(50 / 608)
    without_ee = ecopath(ESTIMATES + rows.replace("0.0822368", ""), diet)
    assert run(web=without_ee, steps=0).balanced_biomass[2] == 100


def test_traits_may_move_a_pools_ee_or_mend_it():
    """The pool gets 90 + 6 + 60 U, and loses 50."""
    rows = "1,Alga,1,10,10,,0.1,\n2,Worm,2,6,1,10,0,\n3,Mud,1,100,,,{},\n"
    diet = ",Prey \\ predator,2\n1,Alga,0.1666667\n2,Worm,0\n3,Mud,0.8333333\n"
    keys = {"steps": 0, "species": {"Worm": {"unassimilated": 0.7}}}
    moved = run(web=ecopath(ESTIMATES + rows.format(50 / 108), diet), **keys)
    assert "EE was worked out afresh, and moved: Mud (0.463 to 0.362)" in moved.attrs["notes"]
    web = ecopath(ESTIMATES + rows.format(50 / 138), diet)
    assert "Basic input" in fault(web=web)
    assert "afresh" not in run(web=web, **keys).attrs["notes"]


def test_one_note_has_all_that_is_assumed_and_so_has_a_fault():
    landings = ",Group name,Nets (t/km^2/year),Total\n1,Seal,0,0\n2,Sprat,0.2,0.2\n"
    web = ecopath(SEA, SEA_DIET, landings=landings, discards=landings)
    (note,) = balanced(web)[1].splitlines()
    assumed = (
        "all discards die; no accumulation, unless traits give it; no migration; no mixotrophs"
    )
    assert assumed in note
    unbalanced = fault(web=web, species={"Sprat": {"biomass": 0.5}})
    assert "'Sprat' is unbalanced, with EE = 2" in unbalanced
    assert assumed in unbalanced
    assert "no mixotrophs" in fault(web=ecopath(SEA, SEA_DIET.replace("Alga,0,1", "Alga,0,0.5")))


def test_a_model_that_lacks_nothing_gets_no_note():
    reserve = {key: CONFIGS / f"reserve_{key}.csv" for key in ("model", "diet")}
    assert balanced(LAND)[1] == balanced({"ecopath": reserve})[1] == ""


def test_a_grid_with_only_a_total_is_the_catch():
    """Seals and nets each take 0.6 of the sprat, which is 0.8 of what 1.5 t/km² produce."""
    found, notes = balanced(ecopath(SEA, SEA_DIET, landings=",Group name,Total\n2,Sprat,0.6\n"))
    assert (found.catch[1], found.biomass[1]) == pytest.approx((0.6, 1.5))
    assert "no fishing" not in notes
    web = ecopath(SEA, SEA_DIET, landings=",Group name,Trophic level\n2,Sprat,2\n")
    assert "needs a column for each fleet, or `Total`" in fault(web=web)


@pytest.mark.parametrize(
    ("key", "text", "lost"),
    [
        ("landings", "Group,Nets,Total\nSprat,0.2,0.6\n", "the column 'Total'"),
        ("landings", "Group,Nets\nSprat,0.2\nSum,0.3\n", "the row 'Sum'"),
        ("landings", "Group,Nets,Export\nSprat,0.2,0.1\n", "the column 'Export'"),
        ("diet", SEA_DIET + ",Trophic level,3,2\n", "the row 'Trophic level'"),
        ("landings", "Group,Nets,Pots,Total\nSprat,0.2,0.1,0.3\nSum,0.2,0.1,0.3\n", ""),
    ],
)
def test_a_margin_is_named_unless_it_restates_the_rest(key, text, lost):
    notes = balanced(ecopath(**{"model": SEA, "diet": SEA_DIET, key: text}))[1]
    assert "".join(re.findall(r"from the other cells: (.*)\. Check", notes)) == lost


COD = INPUT + "1,Alga,1,10,,10,,,,,,\n,Cod\n2,Old cod,1,1,0.5,,3,,,,0.2,\n3,Seal,1,0.01,,0.1,20\n"
COD_DIET = "prey,Old cod,Seal\nAlga,1,\nOld cod,,1\n"


def test_a_stanzas_accumulation_adds_to_its_pb_as_a_trait_too():
    """Seals take 0.2 of a total mortality of 0.5."""
    web, gains = ecopath(COD, COD_DIET), {"accumulation": 0.1}
    cod = balanced(web, species={"Old cod": gains})[0].sel(group="Old cod")
    assert (cod.pb, cod.other_mortality) == pytest.approx((0.6, 0.3))
    assert balanced(web, species={"Old cod": gains | {"pb": 0.7}})[0].pb[1] == 0.7
    held = run(web=web, steps=5, species={"Old cod": gains}, model={"hold_accumulation": True})
    np.testing.assert_allclose(held.abundance[-1, 1], 1, rtol=1e-6)
    unsized = ecopath(COD.replace("1,1,0.5,,3,,", "1,,0.5,,3,0.4,"), COD_DIET)
    assert "need their biomass: Old cod." in fault(web=unsized, species={"Old cod": gains})


def test_stanzas_are_said_to_run_uncoupled():
    notes = balanced(ecopath(COD, COD_DIET))[1]
    assert "the age stanzas under the rows Cod run uncoupled" in notes
    notes = balanced(ecopath(COD.replace(",Cod\n", ""), COD_DIET))[1]
    assert "the age stanzas Old cod run uncoupled" in notes
    assert "stanzas" not in balanced(ecopath(SEA, SEA_DIET))[1]


def test_a_stanza_that_rpath_leaves_blank_is_called_one():
    model = "Group,Type,Biomass,PB,QB\nYoung,0,NA,1.5,NA\nOld,0,2,0.4,3\nAlga,1,20,10,NA\n"
    (message,) = fault(web=ecopath(model, "Group,Young,Old\nAlga,1,1\n")).splitlines()
    assert "a PB alone, as age stanzas do: Young." in message


def test_what_cannot_be_read_is_refused_for_its_true_cause():
    whole = write("bay.eiixml", '<?xml version="1.0"?>\n<EwEModel Name="Bay"></EwEModel>')
    for web in ({"file": whole}, {"ecopath": {"model": whole, "diet": whole}}):
        assert "a whole model of Ecopath with Ecosim" in fault(web=web)
    model = "Group,Type,Biomass,PB,QB\nCoral,0.6,10,1,3\nAlga,1,5,50,NA\n"
    assert "no such mixotrophs" in fault(web=ecopath(model, "Group,Coral\nAlga,1\n"))


def test_the_results_that_rpath_writes():
    model = """\
"","Group","type","TL","Biomass","PB","QB","EE","GE","Removals"
"Forage","Forage",1,1,50,1,0,0.2,0,0
"Deer","Deer",0,2,0.4,0.4,25,0.25,0.016,0.04
"Litter","Litter",2,1,80,0.5,0,0,0,0
"Hunters","Hunters",3,3,0,0,0,0,0,0
"""
    found, notes = balanced(ecopath(model, "prey,Deer\nForage,1\n"))
    np.testing.assert_allclose([found.catch, found.ee], [[0, 0.04, 0], [0.2, 0.25, 0]])
    fleets, assumed = notes.splitlines()
    assert fleets.endswith("rows were left out: Hunters.")
    assert "no import of detritus; no discards; all food is assimilated" in assumed


def test_all_of_a_pools_supply_reaches_it_and_that_of_the_living_gets_a_note():
    """The pool gets 90 + 6 + 12 and its supply, and loses 50."""
    model = "Group,Type,B,PB,QB,U,DetInput,Mud\nAlga,1,10,10,,,7,1\nWorm,0,6,1,10,0.2,,1\n"
    diet = "Group,Worm\nAlga,0.1666667\nMud,0.8333333\n"
    found, notes = balanced(ecopath(model + "Mud,2,100,,,,500,0\n", diet))
    assert found.ee[2] == pytest.approx(50 / 608)
    assert (
        notes == "model.csv: only a pool has an import of detritus, so that of Alga was not read."
    )

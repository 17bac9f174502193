"""Tables with several series, units and remarks."""

import numpy as np
import pytest

from tests.helpers import fault, run, write

FISH = {
    "start": 2000,
    "step_length": "1 year",
    "steps": 2,
    "web": {"links": [["plankton", "Cod <30"], ["plankton", "Cod >30"]]},
    "species": {
        "plankton": {"biomass": 20, "pb": 6},
        "Cod <30": {"biomass": 2, "pb": 0.6, "qb": 8},
        "Cod >30": {"biomass": 3, "pb": 0.6, "qb": 8},
    },
    "landscape": {"shape": [1, 1]},
    "model": {"rule": "foraging-arena"},
    "output": {"every": 1},
}
BY_SPECIES = "year,species,F\n2000,Cod <30,0.2\n2000,Cod >30,0.4\n2001,cod <30,0.3\n2001,Cod >30,0"


def hunts(*rates):
    return [
        {"species": name, "rate": rate}
        for name, rate in zip(("Cod <30", "Cod >30"), rates, strict=True)
    ]


def test_each_species_takes_its_own_rows():
    table = {"series": write("F.csv", BY_SPECIES)}
    typed = hunts({"series": {2000: 0.2, 2001: 0.3}}, {"series": {2000: 0.4, 2001: 0}})
    result = run(**FISH, harvests=hunts(table, table))
    np.testing.assert_array_equal(result.catch, run(**FISH, harvests=typed).catch)
    assert "of Cod <30, Cod >30, cod <30" in result.notes


def rates_of(text, **keys):
    rate = {"series": write("F.csv", text), **keys}
    result = run(**FISH, harvests=[{"species": "Cod <30", "rate": rate}])
    return result.harvest_1_rate.values.ravel()[1:].tolist(), result.attrs.get("notes", "")


def test_select_picks_rows():
    assert rates_of(BY_SPECIES, select={"species": "Cod >30"})[0] == [0.4, 0]
    by_area = "year,area,F\n2000,4,0.1\n2000,7,0.5\n2001,4,0.2\n2001,7,0.6"
    assert rates_of(by_area, select={"area": 7})[0] == [0.5, 0.6]


def test_remarks_are_left_out_and_named():
    rates, notes = rates_of("year,F,remarks\n2000,0.1,3\n2001,0.2,storms")
    assert rates == [0.1, 0.2]
    assert "F.csv: left out the column 'remarks'." in notes


def test_the_unit_of_a_heading_is_converted():
    rates, _ = rates_of("year,F (/month),M\n2000,0.01,5\n2001,0.02,5", variable="F")
    assert rates == pytest.approx([0.12, 0.24])


@pytest.mark.parametrize("cells", [("50", "150"), ("50%", "150%")])
def test_a_percentage_is_taken_once(cells):
    table = write("e.csv", "year,effort (%)\n2000,{}\n2001,{}".format(*cells))
    result = run(**FISH | {"model": FISH["model"] | {"effort": {"series": table}}})
    assert result.effort.values.ravel()[1:].tolist() == pytest.approx([0.5, 1.5])


@pytest.mark.parametrize(
    ("text", "species", "message"),
    [
        (BY_SPECIES, ["plankton"], "has no row with species = 'plankton'"),
        (BY_SPECIES, ["Cod <30", "Cod >30"], 'select = { "species" = "Cod <30" }'),
        (BY_SPECIES + "\n2002,,0.1", ["Cod <30"], "line 6: this row has no 'species'"),
        ("Name,a\nPool code,1\nType,3\n2000,1", ["Cod <30"], "is Ecosim's file of series"),
    ],
)
def test_a_table_that_does_not_say_which_is_refused(text, species, message):
    harvest = {"species": species, "rate": {"series": write("F.csv", text)}}
    assert message in fault(**FISH, harvests=[harvest])


def test_years_may_be_columns():
    rates, _ = rates_of("species,2000,2001\nCod >30,0.4,0\nCod <30,0.2,0.3")
    assert rates == [0.2, 0.3]


def test_a_unit_needs_no_brackets():
    assert rates_of("year,F per month\n2000,0.01\n2001,0.02")[0] == pytest.approx([0.12, 0.24])


def test_select_heeds_a_minus():
    text = "year,warming,F\n2000,2,0.1\n2000,-2,0.5\n2001,2,0.2\n2001,-2,0.6"
    assert rates_of(text, select={"warming": -2})[0] == [0.5, 0.6]


def test_one_series_serves_a_species_whatever_its_groups_are():
    rates, notes = rates_of("year,group,F\n2000,early,0.1\n2001,late,0.2")
    assert rates == [0.1, 0.2]
    assert "left out the column 'group'" in notes

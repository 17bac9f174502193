"""The table of classes, as people write it."""

import numpy as np
import openpyxl
import pytest

from tests.helpers import fault, run, write

TABLE = """class,name,species,suitability,resistance,mortality,narrow
1,wood,,1,1,,
2,field,,0.5,4,0.125,no
2,field,fox,0.25,,,
2,field,hare,0.25,inf,,
"""


def keys(table="t.csv", cover=(), **others):
    cover = {"file": np.array([[1, 2]]), "table": table, **dict(cover)}
    return {"steps": 0, "landscape": {"cover": cover}} | others


def maps(result):
    return {name: result[name].values[0].tolist() for name in result if name.startswith("cover")}


EXPECTED = {
    "cover_suitability": [1, 0.5],
    "cover_mortality": [0, 0.125],
    "cover_connectivity": [1, 0.25],
    "cover_suitability_hare": [1, 0.25],
    "cover_connectivity_hare": [1, 0],
}


def test_blank_cells_take_the_general_row_and_the_same_values_share_a_map():
    write("t.csv", TABLE)
    result = run(**keys())
    assert maps(result) == EXPECTED
    assert result.cover_suitability_hare.attrs["cover_of"] == '["hare", "fox"]'
    assert "not used" not in result.attrs["notes"]


@pytest.mark.parametrize(
    "text",
    [
        "Land cover\n\n" + TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        TABLE.replace("class,name", "Value,Class").replace("fox", "Fox").replace("inf", "∞"),
        TABLE.replace(",,", ",NA,").replace("\n1,", "\n1.0,").replace("no\n", "FALSE\n"),
        TABLE.replace("field,,", "field,*,").replace("0.5", "50%"),
    ],
)
def test_other_ways_to_save_it(text):
    write("t.csv", text, "utf-8-sig")
    assert maps(run(**keys())) == EXPECTED


def test_a_sheet_of_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("classes")
    for line in TABLE.splitlines():
        sheet.append([float(c) if c[:1].isdigit() else c or None for c in line.split(",")])
    book.save("t.xlsx")
    assert maps(run(**keys("t.xlsx", {"sheet": "classes"}))) == EXPECTED


def test_the_scenario_replaces_single_cells():
    write("t.csv", TABLE)
    classes = {2: {"resistance": 2, "species": {"hare": {"suitability": 0.5}}}}
    assert maps(run(**keys(cover={"classes": classes}))) == {
        "cover_suitability": [1, 0.5],
        "cover_mortality": [0, 0.125],
        "cover_connectivity": [1, 0.5],
        "cover_suitability_fox": [1, 0.25],
        "cover_connectivity_hare": [1, 0],
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("fox", "foxx", "line 4: the web has no species 'foxx'. Did you mean 'fox'?"),
        ("fox", "hare", "line 5: class 2 has a row for hare already"),
        ("fox", "", "line 4: class 2 has a general row already"),
        (",4,", ",0.4,", "line 3: a resistance is 1 on open ground"),
        ("0.5", "50", "line 3: a suitability is from 0 to 1, and not 50"),
        ("0.125", "-1", "line 3: a mortality is a number from 0 up"),
        ("0.125", "2", "class 2 has a mortality of 2. Under this rule that is a probability"),
        ("no\n", "30\n", "line 3: `narrow` is yes or no"),
        ("1,wood", "1.5,wood", "line 2: a class is the whole number on the map"),
        ("1,wood", ",wood", "line 2: this row has no class"),
        ("1,wood", "3,wood", "the array has classes that the table lacks: 1."),
        ("class", "kind", "needs a column `class`"),
    ],
)
def test_faults_name_their_line(old, new, message):
    write("t.csv", TABLE.replace(old, new))
    assert message in fault(**keys())


@pytest.mark.parametrize(
    ("cover", "message"),
    [
        ({}, "say what the classes do"),
        ({"tabel": "t.csv"}, "Did you mean 'table'?"),
        ({"classes": {"wood": {}}}, "a class is a whole number such as 21, not 'wood'"),
        ({"classes": {1: {"resistence": 2}}}, "Did you mean 'resistance'?"),
        ({"classes": {1: {"resistance": np.nan}}}, "classes.1.resistance = nan"),
        ({"classes": {1: {"species": {"elk": {}}}}}, "the web has no species 'elk'"),
    ],
)
def test_faults_of_the_keys(cover, message):
    assert message in fault(**keys(None, cover))


def test_notes_name_what_has_no_effect():
    write("t.csv", TABLE.replace("resistance", "resistence").replace("name", "pixels"))
    notes = run(**keys(model={"rule": "none"})).attrs["notes"]
    assert "not used: 'pixels', 'resistence' (did you mean 'resistance'?)" in notes
    assert "`mortality` has no effect under the rule 'none'" in notes
    write("t.csv", TABLE.replace("2,field,,", "2,field,moss,").replace("no\n", "yes\n"))
    notes = run(**keys()).attrs["notes"]
    assert "some classes are open ground to these species: grass (2)." in notes
    assert "movement by cell knows no `narrow` classes" in notes


def test_an_axis_may_have_the_name_of_a_map_unless_there_is_that_map():
    write("t.csv", TABLE)
    axes = {"axes": {"cover_mortality": 1}}
    assert run(landscape={"shape": [1, 1]} | axes).cover_mortality == 1
    assert "Rename that axis" in fault(landscape=keys()["landscape"] | axes)

"""Tables of observations as people write them give the plain table's values, or a message."""

import numpy as np
import openpyxl
import pytest

import lattice
from lattice.inputs.surveys.reading import read_survey
from lattice.limits import MAX_OBSERVATIONS
from tests.helpers import swept, write

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")


@pytest.fixture(scope="module")
def summary():
    return swept(
        {"keep": "summary", "sample": {"count": 20, "ranges": {"model.effort": [0, 3]}}},
        steps=6,
        start=2000,
        step_length="1 year",
        web={"links": [["Krill", "Cod <30"]]},
        species={
            "Krill": {"biomass": 20, "pb": 10},
            "Cod <30": {"biomass": 2, "pb": 1, "qb": 6, "catch": 0.4},
        },
        landscape={"shape": [1, 2], "cell_size": 5},
        model={"rule": "foraging-arena"},
        output={"every": 1},
    )


def fit_to(summary, text):
    return lattice.calibrate(summary, write("seen.csv", text))


@pytest.mark.parametrize(
    "text",
    [
        "species,year,tonnes (t),sd\nKrill,2002,2500,250",
        "species,year,tonnes,sd (%)\nKrill,2002,2500,10",
        "species,year,tonnes,SD %\nKrill,2002,2500,10%",
        "species,year,tonnes,sd\nKrill,2002,2500,10%",
        "species,year,tonnes,cv\nKrill,2002,2500,0.1",
        "species,year,tonnes,CV (%)\nKrill,2002,2500,10",
        "species,Year (AD),Biomass [kg],se\nkrill,2002,2500000,250000",
        "species,year,biomass (kg),sd (t)\nKrill,2002,2500000,250",
        "species,year,biomass ('000 t),sd (percentage)\nKrill,2002,2.5,10",
        "species,year,tonnes (kt),cv (pct)\nKrill,2002,2.5,10",
        "species,year,stock (tonnes),sd\nKrill,2002,2500,250",
        "species,year,value,sd,unit\nKrill,2002,2.5e6,2.5e5,kg",
        "year,Krill (t),sd\n2002,2500,250",
        "species,2001 (t),2002 (t),sd\nKrill,,2500,250",
        "species,date,tonnes,sd,remarks\nKrill,4 Jan 2002,2500,250,2 boats",
    ],
)
def test_units_are_heeded(summary, text):
    fit = fit_to(summary, text)
    assert [fit[name].item() for name in ("species", "kind", "step")] == ["Krill", "tonnes", 2]
    assert (fit.observed.item(), fit.sd.item()) == pytest.approx((2500, 250))
    assert ("'remarks'" in fit.notes) == ("remarks" in text)


def test_a_percentage_in_a_workbook_is_read_as_it_is_shown(summary):
    book = openpyxl.Workbook()
    book.active.append(["species", "year", "tonnes", "sd (%)"])
    book.active.append(["Krill", 2002, 2500, 0.07])
    book.active["D2"].number_format = "0%"
    book.save("seen.xlsx")
    assert lattice.calibrate(summary, "seen.xlsx").sd.item() == 175


def test_a_density_comes_into_the_unit_of_the_runs():
    path = write("seen.csv", "species,site,density (kg/ha)\nKrill,a,30")
    (seen,) = read_survey(path, ["Krill"], [], runs_hold_masses=True).observations
    assert (seen.kind, seen.value) == ("density", pytest.approx(3))
    with pytest.raises(lattice.LatticeError, match="line 2: the unit 'kg/ha' cannot be converted"):
        read_survey(path, ["Krill"], [])


def test_a_unit_of_management_is_left_out(summary):
    fit = fit_to(summary, "species,year,tonnes,unit\nKrill,2002,2500,North Sea")
    assert "left out the column 'unit'" in fit.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("species,step,tonnes\nCod <30,1,20\nCod >30,2,9", "line 3: .* 'Cod >30'. Choose from"),
        ("species,step,count (thousands)\nKrill,1,20", "unit 'thousands' cannot be converted"),
        ("species,step,tonnes (t/km2)\nKrill,1,20", "cannot be converted"),
        ("species,step,index (log10)\nKrill,1,2\nKrill,2,3", "is of logarithms"),
        ("species,step,tonnes (t),unit\nKrill,1,20,kg", "'kg' here, and 't' in the heading"),
        ("species,step,tonnes (t),biomass (kg)\nKrill,1,20,", "has both"),
        ("species,step,tonnes,cv\nKrill,1,20,15", r"Head it `cv \(%\)`"),
        ("species,step,tonnes,sd\nKrill,2,2500,1e-200", "Check `sd`"),
        ("species,step,tonnes\nKrill,2,1e200", "is no amount"),
        (f"species,year,tonnes\nKrill,{'9' * 400},2", "line 2: the year is past the limit"),
        ("species,date,tonnes\nKrill,2002-01-01,2\nKrill,4 Mrz 2003,2", "line 3: '4 Mrz 2003'"),
        ("species,survey,year,index\nKrill,a,2001,2\nKrill,b,2002,3\nKrill,b,2003,3", "survey 'a'"),
        ("species,year,index (t),sd (kg)\nKrill,2001,2,300", "the unit of its values, or %"),
        ("species,year,tonnes,cv (log)\nKrill,2001,2,1", "the unit of its values, or %"),
        ("species,year,tonnes\nKrill,2001,2\nSource: a report,,", "line 3: this row has no year"),
        ("species,year,count (kg)\nKrill,2001,2", "cannot be converted"),
        ("species,2001,2001\nKrill,2,3", "two columns are called '2001'"),
    ],
)
def test_what_is_unclear_is_refused(summary, text, message):
    with pytest.raises(lattice.LatticeError, match=message):
        fit_to(summary, text)


@pytest.mark.parametrize("header", ["2000,2001,2002,2003", "X2000,X2001,X2002,X2003"])
def test_years_may_be_columns(summary, header):
    wide = fit_to(summary, f"species,{header}\nCod <30,2,1.7,NULL,1.45")
    rows = "Cod <30,2000,2\nCod <30,2001,1.7\nCod <30,2003,1.45"
    long = fit_to(summary, f"species,year,index\n{rows}")
    assert wide.drop_attrs().identical(long.drop_attrs())
    assert "only their ups and downs count" in wide.notes


def test_each_survey_has_its_own_scale(summary):
    truth = summary.stock_tonnes.sel(species="Cod <30", sample=7).squeeze().values
    rows = [
        f"Cod <30,{survey},{2000 + year},{scale * truth[year]:.12e}"
        for survey, scale, years in (("spring", 1, range(3)), ("autumn", 30, range(3, 7)))
        for year in years
    ]
    fit = fit_to(summary, "\n".join(["species,survey,year,index", *rows]))
    assert fit["sample"][0] == 7
    assert fit.distance[0] < 1e-9
    assert fit.survey.values.tolist() == ["spring"] * 3 + ["autumn"] * 4


@pytest.mark.parametrize(("off", "is_noted"), [(1, False), (2.87, True)])
def test_many_small_misfits_add_up_to_a_note(summary, off, is_noted):
    """78 residuals of 2.87 standard errors make a χ² of 642."""
    truth = summary.stock_tonnes.sel(species="Cod <30", sample=7, step=3).item()
    values = truth + 0.01 * off * np.resize([1, -1], 78)
    fit = lattice.calibrate(
        summary, {"species": "Cod <30", "step": 3, "tonnes": values, "sd": 0.01}
    )
    assert ("χ² = 642 on 78 observations" in fit.notes) == is_noted
    assert ("best sample" in fit.notes) == is_noted


@pytest.mark.parametrize(
    "text",
    [
        "species,step,tonnes\n" + "Krill,1,5\n" * 3 * MAX_OBSERVATIONS,
        "species,2000,2001,2002\n" + "Krill,1,2,3\n" * (MAX_OBSERVATIONS // 2),
    ],
    ids=["long", "wide"],
)
def test_too_many_observations_are_refused(text):
    with pytest.raises(lattice.LatticeError, match="past the limit of 100,000 observations"):
        read_survey(write("seen.csv", text), ["Krill"], [])


@pytest.mark.parametrize(
    ("text", "other"),
    [
        ("species,year,count,biomass (kg)\ndeer,2001,5,300\ndeer,2002,7,400", "biomass (kg)"),
        ("species,year,count,count (males)\ndeer,2001,5,3\ndeer,2002,7,4", "count (males)"),
        ("year,deer,deer (sd)\n2001,5,1\n2002,7,1", "deer (sd)"),
        ("species,year,count,cv\ndeer,2001,5,0.1\ndeer,2002,7,", "cv"),
        ("species,year,count,unit\ndeer,2001,5,G\ndeer,2002,7,G", "unit"),
        ("species,year,value,unit\ndeer,2001,5,N\ndeer,2002,7,S", "unit"),
        ("species,year,index,survey\ndeer,2001,5,C01\ndeer,2002,7,C02", "survey"),
    ],
)
def test_a_column_that_only_looks_as_if_it_counted_is_left_out(text, other):
    notes = []
    seen = read_survey(write("seen.csv", text), ["deer"], notes).observations
    assert [(row.value, row.survey, np.isnan(row.error)) for row in seen] == [
        (5, "", True),
        (7, "", True),
    ]
    assert f"left out the column {other!r}" in notes[0]

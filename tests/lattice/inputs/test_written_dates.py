"""Dates in tables, as people and spreadsheets write them."""

import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lattice import LatticeError
from lattice.inputs.maps.dates import spell
from lattice.inputs.series import read_course
from tests.helpers import write

FORMATS = ["%d %b %Y", "%d-%b-%Y", "%d %B %Y", "%B %d, %Y", "%d%b%Y", "%Y-%b-%d", "%d.%m.%Y"]


def dates_in(title, cells):
    rows = [f'"{cell}",{number}' for number, cell in enumerate(cells)]
    course = read_course(write("s.csv", "\n".join([f"{title},value", *rows])), None, [])
    return [spell(time) for time in course.times]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.dates(datetime.date(1000, 1, 1)), st.sampled_from(FORMATS))
def test_what_strftime_writes_is_read(date, pattern):
    assert dates_in("date", [date.strftime(pattern)]) == [date.isoformat()]


@pytest.mark.parametrize(
    ("title", "cells", "dates"),
    [
        ("date", ["4th Sept. 2005", "Oct 2005"], ["2005-09-04", "2005-10-01"]),
        ("month", ["Jan 2005", "February-2005"], ["2005-01-01", "2005-02-01"]),
        ("date", ["04/03/2005", "25/03/2005 12:00"], ["2005-03-04", "2005-03-25"]),
        ("date", ["3/4/2005", "3/25/2005"], ["2005-03-04", "2005-03-25"]),
        ("Date (dd/mm/yyyy)", ["04/03/2005"], ["2005-03-04"]),
        ("Date (MM-DD-YYYY)", ["04-03-2005"], ["2005-04-03"]),
    ],
)
def test_names_of_months_and_orders_that_the_table_shows(title, cells, dates):
    assert dates_in(title, cells) == dates


@pytest.mark.parametrize(
    ("title", "cells", "message"),
    [
        (
            "date",
            ["01/02/2005", "01/03/2005"],
            "line 2: '01/02/2005' may have the day or the month",
        ),
        ("date", ["13/02/2005", "02/14/2005"], "line 2: .* may have the day or the month"),
        ("date (mm/dd/yyyy)", ["01/02/2005", "25/03/2005"], "line 3: '25/03/2005' is no year"),
        ("date", ["4 Mar 2005", "5-Mar-05"], "line 3: '5-Mar-05' is no year"),
        ("date", ["2005-01-01", "2005-13-01"], "line 3: '2005-13-01' is no year"),
        ("month", ["Jan", "Mrz"], "line 3: 'Mrz' is no month"),
        ("time (d)", ["0", "30"], "has no column headed"),
        ("time (days)", ["0", "30"], "has no column headed"),
    ],
)
def test_any_other_is_refused_with_its_line(title, cells, message):
    with pytest.raises(LatticeError, match=message):
        dates_in(title, cells)

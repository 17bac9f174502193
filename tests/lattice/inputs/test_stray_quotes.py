"""A quotation mark that opens by accident swallows no rows."""

from pathlib import Path

import pytest

from lattice import LatticeError
from lattice.inputs.tables import parse_table

PLACES = ["wood", '"north of weir', "wood", "wood", 'pipe 12"', "wood"]


def table_of(separator, places, last=False):
    rows = [
        [str(n), "1.5", place] if last else [str(n), place, "1.5"] for n, place in enumerate(places)
    ]
    text = "\n".join(separator.join(row) for row in [["id", "a", "b"], *rows]) + "\n"
    return parse_table(Path("t.csv"), text, [])


@pytest.mark.parametrize("places", [PLACES, PLACES[:3]])
def test_among_tabs_a_stray_quote_is_a_letter(places):
    assert [row.cell(1) for row in table_of("\t", places).rows[1:]] == places


@pytest.mark.parametrize("separator", ",;|")
@pytest.mark.parametrize("last", [False, True])
@pytest.mark.parametrize("places", [PLACES, PLACES[:3], [*PLACES[:2], 'pipe 12"']])
def test_elsewhere_it_is_refused_with_its_line(separator, places, last):
    with pytest.raises(LatticeError, match="line 3: a quotation mark is never closed"):
        table_of(separator, places, last)


def test_one_that_would_swallow_a_long_table_is_named_too():
    with pytest.raises(LatticeError, match="line 3: a quotation mark is never closed"):
        table_of(",", PLACES[:2] + ["wood"] * 20_000)


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("last", [False, True])
def test_a_cell_in_quotes_may_have_line_breaks(separator, last):
    table = table_of(separator, ["wood", '"by the weir,\nnorth bank"', "wood"], last)
    assert [row.cell(1 + last) for row in table.rows[1:]] == [
        "wood",
        "by the weir,\nnorth bank",
        "wood",
    ]


@pytest.mark.parametrize("mesh", ["5", '5" mesh'])
def test_prose_with_commas_and_line_breaks_is_one_cell(mesh):
    text = f'year,net,source\n2000,{mesh},"Smith 1999\nJones, Lee, and Wu 2001"\n2001,4,none\n'
    assert [row.cell(0) for row in parse_table(Path("t.csv"), text, []).rows[1:]] == [
        "2000",
        "2001",
    ]

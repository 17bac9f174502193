"""Which names and headings count as the same."""

import pytest

from lattice.inputs.text import likeness


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Cod <30", "Cod >30"),
        ("Cod ≤30", "Cod 30"),
        ("cod 1+", "cod 1"),
        ("age 1-2", "age 12"),
        ("net 1.5", "net 15"),
        ("age 1-2", "age 1.2"),
        ("0-", "0+"),
        ("deer ♂", "deer ♀"),
        ("sd (%)", "sd"),
    ],
)
def test_signs_and_numbers_tell_names_apart(one, other):
    assert likeness(one) != likeness(other)


def test_case_spacing_and_punctuation_do_not():
    assert len(set(map(likeness, ["P. cod 1-2", "p_cod_1_2", "P cod 1 – 2"]))) == 1

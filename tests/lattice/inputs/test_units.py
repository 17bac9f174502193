"""Units as files and headings spell them."""

import pytest

from lattice.inputs.maps.headings import heading_unit
from lattice.inputs.units import factor_to

YEARLY = "common_year-1"


@pytest.mark.parametrize(
    ("wanted", "declared", "factor"),
    [
        *(("t", text, 1000) for text in ("'000 t", "000s t", "10^3 t", "thousand tonnes", "kt")),
        ("t km-2", "kg/100m2", 10),
        ("t km-2", "g/0.25 m²", 4),
        ("t km-2", "lbs/acre", 0.45359237 / 4.0468564),
        ("t km-2", "1e-3 kg m**-2", 1),
        ("m/s", "kt", 1852 / 3600),
        ("1", "% of 2000", 0.01),
        ("1/day", YEARLY, 1 / 365),
        ("g m-2 day-1", f"t km-2 {YEARLY}", 1 / 365),
    ],
)
def test_these_are_converted(wanted, declared, factor):
    assert factor_to(wanted, declared) == pytest.approx(factor, rel=1e-5)


@pytest.mark.parametrize("declared", ["g 100 m-2", "kg/ha 2010", "t/km2 x 1000", "t'/km2", "mt/ha"])
def test_a_number_or_a_sign_that_udunits_would_misread_is_unclear(declared):
    assert factor_to("t km-2", declared) is None


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        ("F per day", "per day"),
        ("F_per_month", "per_month"),
        ("F (1/d) estimated", "1/d"),
        ("F/day", "/day"),
        ("biomass kg/ha", "kg/ha"),
        ("biomass..kg.ha.", "kg.ha."),
        ("trawl effort", ""),
        ("percent_grass", ""),
    ],
)
def test_a_unit_within_a_heading_is_found(title, unit):
    assert heading_unit(title, ["1"]) == unit

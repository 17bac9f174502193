"""The units that files declare, as UDUNITS understands them."""

import re

#: Spellings that files have, and that UDUNITS lacks or takes for something else.
_RESPELLINGS = {
    "⁻¹": "-1",
    "_": " ",
    r"^([ckm]?m|\w*met(?:er|re)s?)(?=[shdy][a-z]*\W+1$)": r"\1 ",  # ms-1 is not per millisecond
    r"^kn$": "knot",
    r"\b(yr|years?)\b": "common_year",  # of 365 days, as in all of this program
}


def factor_to(wanted: str, declared: str) -> float | None:
    """What turns a value in the `declared` unit into the `wanted` one, or None if nothing does."""
    from cf_units import Unit, suppress_errors

    declared = declared.casefold()
    for pattern, spelling in _RESPELLINGS.items():
        declared = re.sub(pattern, spelling, declared)
    try:
        with suppress_errors():
            return float((Unit(declared) / Unit(wanted)).convert(1.0, "1"))
    except ValueError:
        return None

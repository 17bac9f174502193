"""The units that files declare, as UDUNITS understands them."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

CELSIUS = "degC"
#: The unit of a share or a factor.
SHARE = "1"
#: The unit of a number of individuals, which no percentage is.
COUNT = "count"

#: What files have in the place of a unit.
_BLANKS = {"", "1", "-", "none", "n/a", "na", "unknown", "unitless", "dimensionless", "no_unit"}
_DEGREES = r"(?:deg(?:rees?)?|[°º])?[\s_.]*"
_TEMPERATURES = {
    CELSIUS: rf"{_DEGREES}(c|celsius|centigrade|℃)",
    "degF": rf"{_DEGREES}(f|fahrenheit)",
    "K": rf"{_DEGREES}(k|kelvins?)",
}
#: Spellings that files have, and that UDUNITS lacks or takes for something else.
_RESPELLINGS = {
    "⁻¹": "-1",
    "⁻²": "-2",
    r"(?<!common)_": " ",
    r"^(['’]?000s?|thousands?( of)?)(?= ?[a-zA-Z])": "1000 ",
    r"/ ?(\d[\d.]*) ?(k?m\^?[2²]|ha)\b": r"/(\1 \2)",  # as a quadrat's 0.25 m² is
    r"^% of .*": "%",
    r"\blbs\b": "lb",
    r"^([ckm]?m|\w*met(?:er|re)s?)(?=[shdy][a-z]*\W+1$)": r"\1 ",  # ms-1 is not per millisecond
    r"(?<=g)(?=m\W+2)": " ",  # gm-2
    r"^kn$": "knot",
    r"\b(a|y|yr|years?)\b": "common_year",  # of 365 days, as in all of this program
    r"\bmonths?\b": "(common_year/12)",
    r"^(ind(ividuals?|iv)?\b\.?|(number|n|animals|fraction|proportion|probability)\b|#)": "count",
    r"^(?=/|per )": "count ",
    r"^(0\s*(-|to)\s*1|\(0 - 1\))$": SHARE,
}
#: To UDUNITS these are a short ton, a millitonne, and minutes and seconds of arc.
_UNCLEAR = re.compile(r"\b(tons?|mt)\b|['’\"]", re.I)
#: The numbers that UDUNITS reads as they are meant: a first factor, a divisor in brackets, a power.
#: It would multiply by the 100 of "g 100 m-2", and by the year of "kg/ha 2010".
_CLEAR_NUMBERS = re.compile(
    r"^\(?(?!0\d)[\d.]+((e|\^|\*\*)[-+]?\d+)?|(?<=/\()[\d.]+|/12\)|(?<=[^\W\d]|\))(\^|\*\*)?-?[1-4](?!\d)"
)


class Conversion(NamedTuple):
    """A value is multiplied by `scale`, and then gets `offset` added."""

    scale: float = 1.0
    offset: float = 0.0


UNCHANGED = Conversion()


def is_blank(declared: str) -> bool:
    """Whether what a file gives as its unit says nothing."""
    return declared.strip().casefold() in _BLANKS


def temperature_scale(declared: str) -> str | None:
    """The symbol of a unit that is plainly one of temperature. UDUNITS takes C for a coulomb."""
    text = declared.strip().casefold()
    return next((unit for unit, form in _TEMPERATURES.items() if re.fullmatch(form, text)), None)


@lru_cache(maxsize=256)
def conversion_to(wanted: str, declared: str) -> Conversion | None:
    """What turns a value in the `declared` unit into the `wanted` one, or None if nothing does."""
    if declared == wanted:
        return UNCHANGED
    if wanted == CELSIUS:
        return _to_celsius(declared)
    # Mg is not mg, but M/S can only be m/s.
    factor = _factor(wanted, declared.strip()) or _factor(wanted, declared.strip().casefold())
    if factor is None:
        return None
    # Degrees of slope and parts in a million are pure numbers too, and yet no shares or counts.
    if wanted == SHARE and factor not in (1, 0.01):
        return None
    if wanted == COUNT and factor != 1:
        return None
    return Conversion(factor)


def factor_to(wanted: str, declared: str) -> float | None:
    """The factor of `conversion_to`, for a `wanted` unit that is no temperature."""
    conversion = conversion_to(wanted, declared)
    return conversion.scale if conversion else None


def _to_celsius(declared: str) -> Conversion | None:
    from cf_units import Unit

    if (symbol := temperature_scale(declared)) is None:
        return None
    zero, one = (Unit(symbol).convert(value, CELSIUS) for value in (0.0, 1.0))
    return Conversion(round(one - zero, 12), round(zero, 12))


def _factor(wanted: str, declared: str) -> float | None:
    from cf_units import Unit, suppress_errors

    for pattern, spelling in _RESPELLINGS.items():
        declared = re.sub(pattern, spelling, declared)
    if wanted.startswith("t"):  # of a speed it is a knot
        declared = re.sub(r"^kt\b", "1000 t", declared)
    if _UNCLEAR.search(declared) or re.search("[0-9]", _CLEAR_NUMBERS.sub("", declared)):
        return None
    try:
        with suppress_errors():
            factor = float((Unit(declared) / Unit(wanted)).convert(1.0, "1"))
    except ValueError:
        return None
    rounded = float(f"{factor:.3g}")  # g/m² are t/km² exactly, and not within rounding
    return rounded if math.isclose(factor, rounded, rel_tol=1e-12) else factor

"""Numbers, dates and labels, in the one style of all tables, figures and pages."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterable
from itertools import takewhile

UNKNOWN = "–"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float, sign: str = "", digits: int = 3) -> str:
    """To so many digits, but with all those before the point. With `sign` "+", a gain shows it.

    `spell` in report.js does the same.
    """
    if not math.isfinite(value):
        return UNKNOWN
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e12:
        mantissa, _, exponent = f"{value:{sign}.{digits - 1}e}".partition("e")
        power = "10" + str(int(exponent)).translate(_RAISED)
        return f"{float(mantissa):{sign}.{digits}g}×{power}".removeprefix("1×")
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:{sign},.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def change(share: float) -> str:
    """A relative change as a percentage."""
    if not math.isfinite(share):
        return UNKNOWN
    if abs(share) >= 10:
        return f"{number(100 * share, '+')}%"
    return f"{share:+.1%}" if round(share, 3) else "0.0%"


def date_text(date: object) -> str:
    """With its time of day, unless that is midnight."""
    return str(date).removesuffix(" 00:00:00")


def labels(names: Iterable[object], width: int, lines: int = 3) -> list[str]:
    """Names that fit so many lines of a width. No two that differ come to look alike."""
    whole, room = [str(name) for name in names], width * lines
    cut = {name: _cut(name, whole, room) for name in whole}
    alike = Counter(cut.values())
    for place, (name, text) in enumerate(cut.items(), start=1):
        cut[name] = text + f" ({place})" * (alike[text] > 1)
    return ["\n".join(textwrap.wrap(cut[name], width)) or name for name in whole]


def label(name: object, width: int, lines: int = 3) -> str:
    """One that stands alone."""
    return labels([name], width, lines)[0]


def _cut(name: str, others: list[str], room: int) -> str:
    """Keep its beginning, and the part in which it differs from the name that is most like it."""
    if len(name) <= room:
        return name
    starts = (takewhile(bool, map(str.__eq__, name, own)) for own in others if own != name)
    shared = max(map(sum, starts), default=0)
    head = room // 3
    if shared < room - 8:
        return name[: room - 1] + "…"
    rest = name[min(shared - head // 2, len(name) - (room - head - 1)) :]
    return f"{name[:head]}…{rest if len(rest) < room - head else rest[: room - head - 2] + '…'}"

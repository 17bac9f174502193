"""Numbers, dates and labels, in the one style of all tables, figures and pages."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterable

UNKNOWN = "–"
_TELLING_LETTERS = 8  # the room that a cut name needs, past what it shares with another
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float, sign: str = "", digits: int = 3) -> str:
    """A value to so many digits, but with all those before the point.

    With `sign` "+", a gain shows its sign. `spell` in report.js does the same.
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
    """A date with its time of day, unless that is midnight."""
    return str(date).removesuffix(" 00:00:00")


def labels(names: Iterable[object], width: int, lines: int = 3) -> list[str]:
    """Names that fit so many lines of a width. No two that differ come to look alike."""
    whole = [str(name) for name in names]
    cut = {name: _cut(name, whole, width * lines) for name in whole}
    uses = Counter(cut.values())
    for place, (name, text) in enumerate(cut.items(), start=1):
        if uses[text] > 1:
            cut[name] = f"{text} ({place})"
    return ["\n".join(textwrap.wrap(cut[name], width)) or name for name in whole]


def label(name: object, width: int, lines: int = 3) -> str:
    """A single name, cut to fit so many lines of a width."""
    return labels([name], width, lines)[0]


def _cut(name: str, others: list[str], room: int) -> str:
    """A name's beginning, and the part in which it differs from the name that is most like it."""
    if len(name) <= room:
        return name
    from rapidfuzz.distance import Prefix

    shared = max((Prefix.similarity(name, other) for other in others if other != name), default=0)
    if shared < room - _TELLING_LETTERS:
        return name[: room - 1] + "…"
    head = room // 3
    tail_room = room - head - 1
    tail = name[min(shared - head // 2, len(name) - tail_room) :]
    if len(tail) > tail_room:
        tail = tail[: tail_room - 1] + "…"
    return f"{name[:head]}…{tail}"

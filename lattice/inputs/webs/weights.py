"""The weights, flows and shares of links, of which only the sign matters to a web."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TypeAlias

from lattice.errors import counted, some
from lattice.inputs.graphs import STRENGTH
from lattice.inputs.tables import as_float, heading, is_number, words_of
from models.foodweb.traits import LinkTraits

#: All that is said of the links, as text, by its heading.
Columns: TypeAlias = Mapping[str, Sequence[str]]

NEGATIVE_KEY = 'Set negative = "link" or "no-link" to say what that means.'
_FLAGS = {"true": 1.0, "yes": 1.0, "x": 1.0, "false": 0.0, "no": 0.0, "-": 0.0}
_SHARES = {"diet", "share", "proportion", "prop", "fraction", "percent", "percentage", "flow"}
_SHARES |= {"flux", "strength", "frequency", "presence", "dietcomp", "consumption", "weights"}
# With any other word, as in `diet_sd` or `log_flux`, a 0 does not rule out a link.
_BESIDE = {"prey", "of", "in", "by", "mean", "weight", "mass", "volume", "stomach", "occurrence"}
_BESIDE |= {"interaction", "link", "composition", "energy", "carbon", "biomass", "annual"}
_BESIDE |= {"spring", "summer", "autumn", "fall", "winter", "wet", "dry", "season"}
# What is often 0 or less in a database, and says nothing of the link.
_UNRELATED = re.compile(
    r"\b(lat|lon|alt|depth|temp|year|mass|size|length|index|unnamed|(id|sd|se)\b)"
)
_NO_DATA = -999  # and anything below it


@lru_cache(maxsize=4096)
def strength(cell: str) -> float | None:
    """A weight or an entry of a matrix, with 1 for a trace. None if the cell is neither."""
    if is_number(cell):
        return as_float(cell)
    if trace := re.fullmatch(r"[<≤]=?\s*(.+)|tr\.?|trace", cell, re.IGNORECASE):
        bound = trace[1]
        return 1.0 if not bound or (is_number(bound) and as_float(bound) > 0) else None
    return _FLAGS.get(cell.lower())


def is_weight(title: str) -> bool:
    """Whether a heading is that of a weight, a flow or a share of the diet."""
    words = {word for word in words_of(title.partition("(")[0]) if not word.isdecimal()}
    return heading(title) in STRENGTH or bool(words & _SHARES and words <= _SHARES | _BESIDE)


def weighty(
    source: str, columns: Columns, count: int, negative: str | None, notes: list[str]
) -> tuple[list[bool], list[str]]:
    """Which links their weights leave, and the weights' headings. Any of several makes a link."""
    weights = {
        title: list(map(strength, cells)) for title, cells in columns.items() if is_weight(title)
    }
    weights = {
        title: values
        for title, values in weights.items()
        if any(value is not None for value in values)
    }
    plain = [title for word in STRENGTH for title in weights if heading(title) == word]
    titles = plain[:1] or list(weights)
    if not titles:
        _note_other_zeros(source, columns, notes)
        return [True] * count, []
    signs = list(map(_sign, zip(*(weights[title] for title in titles), strict=True)))
    tally = Counter(signs)
    whose = " and ".join(map(repr, titles))
    if tally["0"]:
        notes.append(f"{source}: left out {counted(tally['0'], 'link')} whose {whose} is 0.")
    if tally["negative"] and not negative:
        links = counted(tally["negative"], "link")
        notes.append(f"{source}: left out {links} whose {whose} is negative. {NEGATIVE_KEY}")
    if tally["missing"]:
        links = counted(tally["missing"], "link")
        notes.append(f"{source}: kept {links} with no number as {whose}. Write 0 for no link.")
    no_link = ("0",) if negative == "link" else ("0", "negative")
    return [sign not in no_link for sign in signs], titles


def _sign(weights: Sequence[float | None]) -> str:
    """What the weights of one link come to: "missing", "0", "positive" or "negative"."""
    numbers = [weight for weight in weights if weight is not None]
    if not numbers:
        return "missing"
    if not any(numbers):
        return "0"
    return "negative" if max(numbers) <= 0 else "positive"


def _note_other_zeros(source: str, columns: Columns, notes: list[str]) -> None:
    """The weights may have an unknown heading."""
    suspects = []
    for title, cells in columns.items():
        if title in LinkTraits.model_fields or _UNRELATED.search(" ".join(words_of(title))):
            continue
        values = [strength(cell) for cell in cells if cell]
        not_positive = sum(value is not None and _NO_DATA < value <= 0 for value in values)
        if not_positive and None not in values:
            suspects.append(f"{title!r} ({not_positive:,})")
    if suspects:
        notes.append(
            f"{source}: kept the links that have 0 or less as {some(suspects)}. If that means no "
            "link, call it `weight`."
        )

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


@lru_cache(maxsize=4096)
def strength(cell: str) -> float | None:
    """A weight or an entry of a matrix, with 1 for a trace. None if the cell is neither."""
    if is_number(cell):
        return as_float(cell)
    if trace := re.fullmatch(r"[<≤]=?\s*(.+)|tr\.?|trace", cell, re.IGNORECASE):
        return 1.0 if not trace[1] or (is_number(trace[1]) and as_float(trace[1]) > 0) else None
    return _FLAGS.get(cell.lower())


def is_weight(title: str) -> bool:
    """Whether a heading is that of a weight, a flow or a share of the diet."""
    words = {word for word in words_of(title.partition("(")[0]) if not word.isdecimal()}
    return heading(title) in STRENGTH or bool(words & _SHARES and words <= _SHARES | _BESIDE)


def weighty(
    source: str, columns: Columns, count: int, negative: str | None, notes: list[str]
) -> list[bool]:
    """Which links their weights leave. Of several diets, any one makes a link."""
    weights = {t: list(map(strength, cells)) for t, cells in columns.items() if is_weight(t)}
    weights = {title: own for title, own in weights.items() if any(w is not None for w in own)}
    plain = [title for word in STRENGTH for title in weights if heading(title) == word]
    if not (titles := plain[:1] or list(weights)):
        _note_other_zeros(source, columns, notes)
        return [True] * count
    tally, kept = Counter[str](), []
    for own in zip(*(weights[title] for title in titles), strict=True):
        known = [weight for weight in own if weight is not None]
        state = "missing" if not known else "0" if not any(known) else "positive"
        state = "negative" if state == "positive" and max(known) <= 0 else state
        tally[state] += 1
        kept.append(state != "0" and (state != "negative" or negative == "link"))
    whose = " and ".join(map(repr, titles))
    if tally["0"]:
        notes.append(f"{source}: left out {counted(tally['0'], 'link')} whose {whose} is 0.")
    if tally["negative"] and not negative:
        links = counted(tally["negative"], "link")
        notes.append(f"{source}: left out {links} whose {whose} is negative. {NEGATIVE_KEY}")
    if tally["missing"]:
        links = counted(tally["missing"], "link")
        notes.append(f"{source}: kept {links} with no number as {whose}. Write 0 for no link.")
    return kept


def _note_other_zeros(source: str, columns: Columns, notes: list[str]) -> None:
    """The weights may have an unknown heading."""
    found = []
    for title, cells in columns.items():
        if title not in LinkTraits.model_fields and not _UNRELATED.search(
            " ".join(words_of(title))
        ):
            values = [strength(cell) for cell in cells if cell]
            none = sum(value is not None and -999 < value <= 0 for value in values)
            found += [f"{title!r} ({none:,})"] if none and None not in values else []
    if found:
        notes.append(
            f"{source}: kept the links that have 0 or less as {some(found)}. If that means no "
            "link, call it `weight`."
        )

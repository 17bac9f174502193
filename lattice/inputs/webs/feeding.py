"""Which of the links in a list or a graph are about feeding, by their weights and their kinds."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

from lattice.errors import LatticeError, counted, some
from lattice.inputs.graphs import STRENGTH
from lattice.inputs.tables import as_float, heading, is_missing, is_number
from lattice.inputs.text import likeness

#: All that is said of the links, as text, by its heading.
Columns: TypeAlias = Mapping[str, Sequence[str]]
#: What the headings of a link's ends tell: who eats, who does what another column says, or nothing.
Ends: TypeAlias = Literal["roles", "subject", "unknown"]

NEGATIVE_KEY = 'Set negative = "link" or "no-link" to say what that means.'
#: Headings that are surely of a link's kind, and those that may be.
KIND = ("interactiontype", "interactiontypename")
_MAYBE_KIND = ("interaction", "relation", "relationship", "linktype", "edgetype")
_VAGUE = ("type", "kind", "label")
_SHARES = {"diet", "share", "proportion", "prop", "fraction", "percent", "percentage", "flow"}
_SHARES |= {"flux", "strength", "frequency", "presence", "dietcomp", "consumption"}

_EATS = ("eats", "preyson", "preysupon", "feedson", "consumes", "grazes", "grazeson", "predatorof")
_IS_EATEN = ("eatenby", "preyeduponby", "preyedonby", "consumedby", "grazedby", "preyof", "foodof")
_NO_FEEDING = re.compile(
    "no[nt]?(trophic|feeding)|mutual|compet|pollinat|facilit|mensal|interfer|refug|symbio|dispers"
    "|neutral|recruit|allelo|epibio|cooccur|shad|egest|excret"
)
_FEEDING = re.compile(
    "preda[tc]|prey|ivor|graz|brows|trophic|feeding|consum|cannibal|scaveng|parasit"
)
_OTHER_VERB = re.compile("has.*|.*(of|by|with|on(?<!ion)|[iy][sz]es)")  # as in parasiteOf


class Sifted(NamedTuple):
    """For each link: 0 if it is none, 1 if it stays as it is, and -1 if its ends change places."""

    turns: list[int]
    has_roles: bool  #: whether the links then surely run to the consumer


def sift(
    source: str, columns: Columns, count: int, ends: Ends, negative: str | None, notes: list[str]
) -> Sifted:
    """Say which links are about feeding, and note what is left out."""
    weighty = _by_weight(source, columns, count, negative, notes)
    title = _kind_column(columns)
    kinds = columns[title] if title else [""] * count
    found = Counter(kind for kind, kept in zip(kinds, weighty, strict=True) if kept)
    turns, has_roles = _turns(list(found), ends)
    out = [f"{kind or 'no type'} ({n:,})" for kind, n in found.most_common() if not turns[kind]]
    if found and len(out) == len(found):
        raise LatticeError(
            f"{source} has no row with `eats` or `eatenBy` or a kind of feeding, only {some(out)}."
        )
    if out:
        notes.append(f"{source}: left out what is no feeding link: {some(out)}.")
    doubtful = [kind for kind in found if kind and turns[kind] and _meaning(kind) == "unknown"]
    if doubtful and len(found) > 1:
        notes.append(
            f"{source}: these kinds in {title!r} were taken for feeding: {some(doubtful)}. "
            "Delete the links of any that is not."
        )
    own = [turns[kind] if kept else 0 for kind, kept in zip(kinds, weighty, strict=True)]
    return Sifted(own, has_roles)


def strength(cell: str) -> float | None:
    """A weight or an entry of a matrix, of which only the sign matters. None if it is neither."""
    if is_number(cell):
        return as_float(cell)
    if trace := re.fullmatch(r"[<≤]=?\s*(.+)|tr\.?|trace", cell, re.IGNORECASE):
        return 1.0 if not trace[1] or (is_number(trace[1]) and as_float(trace[1]) > 0) else None
    return {"true": 1.0, "yes": 1.0, "x": 1.0, "false": 0.0, "no": 0.0, "-": 0.0}.get(cell.lower())


def is_weight(title: str) -> bool:
    """Whether a heading is that of a weight, a flow or a share of the diet."""
    return heading(title) in STRENGTH or bool(_SHARES.intersection(heading(title).split("_")))


def _by_weight(
    source: str, columns: Columns, count: int, negative: str | None, notes: list[str]
) -> list[bool]:
    """A matrix that was melted has a row for every pair. Of several diets, any one makes a link."""
    weights = {t: list(map(strength, cells)) for t, cells in columns.items() if is_weight(t)}
    weights = {title: own for title, own in weights.items() if any(w is not None for w in own)}
    plain = [title for word in STRENGTH for title in weights if heading(title) == word]
    if not (titles := plain[:1] or list(weights)):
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


def _kind_column(columns: Columns) -> str | None:
    """A heading such as `type` counts only if a cell under it names an interaction."""
    titles = {likeness(title): title for title in columns}
    known = [titles[word] for word in (*KIND, *_MAYBE_KIND, *_VAGUE) if word in titles]
    for title in known:
        if any(_meaning(kind) != "unknown" for kind in set(columns[title])):
            return title
    sure = (title for title in known if likeness(title) not in _VAGUE)
    return next((t for t in sure if not is_weight(t) or None in map(strength, columns[t])), None)


def _meaning(kind: str) -> str:
    word = likeness(kind).removeprefix("is")
    if word in _EATS + _IS_EATEN:
        return "eats" if word in _EATS else "is eaten"
    if _NO_FEEDING.search(word):
        return "other"
    return "feeding" if _FEEDING.search(word) and not _OTHER_VERB.fullmatch(word) else "unknown"


def _turns(kinds: list[str], ends: Ends) -> tuple[dict[str, int], bool]:
    """Verbs give the roles, and beside them a noun cannot say which way its link runs."""
    meanings = {kind: _meaning(kind) for kind in kinds}
    if ends == "roles":
        return {kind: int(meaning != "other") for kind, meaning in meanings.items()}, True
    if {"eats", "is eaten"} & set(meanings.values()):
        ways = {"eats": -1, "is eaten": 1}
        return {kind: ways.get(meaning, 0) for kind, meaning in meanings.items()}, True
    named = "feeding" in meanings.values()
    return {
        kind: int(
            meaning == "feeding"
            or (meaning == "unknown" and ends != "subject" and (not named or is_missing(kind)))
        )
        for kind, meaning in meanings.items()
    }, False

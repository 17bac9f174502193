"""Which of the links in a list or a graph are about feeding, by their weights and their kinds."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from itertools import compress
from typing import Literal, NamedTuple, TypeAlias, TypeVar

from lattice.errors import LatticeError, some
from lattice.inputs.tables import as_float, is_missing, is_number, is_percent, words_of
from lattice.inputs.text import likeness
from lattice.inputs.webs.columns import bare_heading
from lattice.inputs.webs.options import Options
from lattice.inputs.webs.weights import Columns, is_weight, strength, weighty
from lattice.limits import MAX_REAL

#: What the headings of a link's ends tell: who eats, who does what another column says, or nothing.
Ends: TypeAlias = Literal["roles", "subject", "unknown"]
_End = TypeVar("_End")

#: GloBI's headings of a link's kind.
KIND = ("interactiontype", "interactiontypename")
_SURELY = {"interaction", "relation", "relationship", "association", "linktype", "edgetype"}
_PERHAPS = {"type", "types", "kind", "label", "category", "class", "layer"}
# A heading with one of these is about an end of the link.
_OF_AN_END = {"prey", "predator", "res", "con", "resource", "consumer", "source", "target", "id"}
_MOST_KINDS = 20  # under any other heading

_EATS = re.compile(
    "eats?|consumes|hunts|predates|(prey|feed|graze|predate)s(up)?on|grazes|predatorof"
)
_IS_EATEN = re.compile("(eaten|consumed|grazed|hunted|predated|preyed(up)?on)by|(prey|food)of")
_DENIED = re.compile(r"no[nt]? ?(trophic|feeding|consum|predat).*|.* avoidance")
_FEEDING = re.compile(
    r"\b(\w*preda[tc]|prey|\w+ivor|graz|brows|trophic|feed|consum|cannibal|scaveng|\w*parasit)"
)
_OTHER = re.compile(
    r"\b(mutualis|compet|pollinat|facilitat|(com|a)mensal|interfer|refug|symbio|dispers|neutral"
    r"|recruit|allelopath|epibio|co ?occur|shad(es|ing)|provi|egest|excret|nti\b)"
)
_OTHER_VERB = re.compile(r"has .*|.* (of|by|with|on)|\w+i[sz]es")  # as in parasiteOf
# What each interaction of the bioenergetic rule may be called, without spaces: when it
# runs from its source, and from its target.
_WORDS = {
    "facilitation": ("(recruitment)?facilitation|facilitates?", "facilitatedby"),
    "competition": ("(space)?competition(forspace)?|competes?(with)?|outcompetes", "outcompetedby"),
    "interference": ("(predator|feeding)?interference|interferes?(with)?", "interferedwithby"),
    "refuge": ("refuges?(provision(ing)?|for)?|providesrefuge(for|to)?|shelters", "shelteredby"),
}


class Sifted(NamedTuple):
    """What the links of a list or a graph turn out to be."""

    #: For each link: 0 if it is none, 1 if it stays as it is, and -1 if its ends change places.
    turns: list[int]
    has_roles: bool  #: whether the links then surely run to the consumer
    #: By their place, those that are interactions of a model: the kind, the turn and the strength.
    interactions: dict[int, tuple[str, int, float]]
    read: list[str]  #: the headings that had a say in this


def in_order(first: _End, second: _End, turn: int) -> tuple[_End, _End]:
    """The two ends of a link, which change places if its turn is -1."""
    return (second, first) if turn == -1 else (first, second)


def sift(
    source: str, columns: Columns, count: int, ends: Ends, options: Options, notes: list[str]
) -> Sifted:
    """Say which links are about feeding, and note what is left out."""
    title = _kind_column(columns)
    if ends != "roles" and "Undirected" in columns.get("Type", ()):  # as Gephi says it
        notes.append(f"{source} calls its links undirected, so it may not say who eats whom.")
    others = {key: cells for key, cells in columns.items() if key != title}
    kinds = columns[title] if title else [""] * count
    modelled = {kind: named for kind in dict.fromkeys(kinds) if (named := kind_of(kind))}
    measure = strength_column(others) if modelled else None
    strengths = others[measure] if measure else [""] * count
    of_rest = (cell for kind, cell in zip(kinds, strengths, strict=True) if kind not in modelled)
    if measure and not any(map(strength, of_rest)):  # so it says nothing of feeding
        del others[measure]
    kept, weights = weighty(source, others, count, options.negative, notes)

    tally = Counter(compress(kinds, kept))
    meanings = {kind: _meaning(kind) for kind in tally}
    has_verbs = bool({"eats", "is eaten"} & set(meanings.values()))
    ways = _ways(ends, has_verbs)
    turn_of = {kind: ways.get(meaning, 0) for kind, meaning in meanings.items()}
    not_feeding = {
        kind: f"{kind or 'no type'} ({links:,})"
        for kind, links in tally.most_common()
        if not turn_of[kind]
    }
    if tally and len(not_feeding) == len(tally):
        raise LatticeError(
            f"{source} has no row with `eats` or `eatenBy` or a kind of feeding as {title!r}, only "
            f"{some(list(not_feeding.values()))}."
        )

    # Databases such as GloBI speak in verbs, and know no strengths.
    wanted = not has_verbs if options.interactions is None else options.interactions
    taken = modelled if wanted else {}
    if left_out := [text for kind, text in not_feeding.items() if kind not in taken]:
        note = f"{source}: left out what is no feeding link: {some(left_out)}."
        if modelled and not wanted:
            note += (
                f" For the bioenergetic rule, `interactions = true` reads {some(list(modelled))}."
            )
        notes.append(note)
    doubtful = [kind for kind in tally if kind and turn_of[kind] and meanings[kind] == "unknown"]
    if doubtful:
        notes.append(
            f"{source}: these kinds in {title!r} were taken for feeding: {some(doubtful)}. "
            "Delete the links of any that is not."
        )

    turns = [turn_of[kind] if is_kept else 0 for kind, is_kept in zip(kinds, kept, strict=True)]
    interactions = {}
    for place, kind in enumerate(kinds):
        if kept[place] and kind in taken:
            interaction, turn = taken[kind]
            value = _strength_of(source, interaction, strengths[place], measure or "")
            interactions[place] = (interaction, turn, value)
    read = [*weights, *filter(None, [title, measure if taken else None])]
    if set(columns.get("Type", ())) & {"Directed", "Undirected"}:
        read.append("Type")
    return Sifted(turns, ends == "roles" or has_verbs, interactions, read)


def strength_column(columns: Iterable[str]) -> str | None:
    """The heading of the strengths of the interactions, if any."""
    longest_first = sorted(columns, key=len, reverse=True)  # `strength` beats `strength (sd)`
    titles = {bare_heading(title): title for title in longest_first}
    words = ("strength", "interactionstrength", "weight", "value")
    return next((titles[word] for word in words if word in titles), None)


def _strength_of(source: str, kind: str, cell: str, title: str) -> float:
    """An interaction's strength, or 1 if none is given. A harm may have a minus sign."""
    if is_missing(cell):
        return 1.0
    if is_percent(title) and not cell.endswith("%"):
        raise LatticeError(f"{source}: take the % out of {title!r}, and write 50% or 0.5.")
    value = as_float(cell) if is_number(cell) else math.nan
    if kind in ("competition", "interference"):
        value = abs(value)
    if not 0 <= value <= MAX_REAL:
        raise LatticeError(f"{source}: {cell!r} is no strength of {kind}. Write a number from 0.")
    return value


def _kind_column(columns: Columns) -> str | None:
    """The heading of the links' kinds, if any.

    One such as `type` counts only if a cell under it names an interaction.
    """

    def has_any(title: str, words: set[str]) -> bool:
        return likeness(title) in words or not words.isdisjoint(words_of(title))

    def names_a_kind(title: str) -> bool:
        return any(_meaning(kind) != "unknown" for kind in set(columns[title]))

    of_links = [title for title in columns if not has_any(title, _OF_AN_END)]
    sure = [title for title in of_links if likeness(title) in KIND]
    sure += [title for title in of_links if has_any(title, _SURELY)]
    possible = [title for title in of_links if has_any(title, _PERHAPS)]
    for title in sure + possible:
        if names_a_kind(title):
            return title
    for title in of_links:
        kinds = set(columns[title]) - {""}
        if len(kinds) <= _MOST_KINDS and set(map(_meaning, kinds)) == {"feeding", "other"}:
            return title
    for title in sure:
        is_plain = likeness(title) in (*KIND, *_SURELY)
        if is_plain and (not is_weight(title) or None in map(strength, columns[title])):
            return title
    return None


def kind_of(text: str) -> tuple[str, int] | None:
    """The interaction that a cell names, with 1 if it runs from source to target, and else -1."""
    word = likeness(text).removeprefix("is")
    for kind, (active, passive) in _WORDS.items():
        if match := re.fullmatch(f"{active}|(?P<passive>{passive})", word):
            return kind, -1 if match["passive"] else 1
    return None


def is_feeding(kind: str) -> bool:
    """Whether a cell plainly names a kind of feeding."""
    return _meaning(kind) in ("eats", "is eaten", "feeding")


def _meaning(kind: str) -> str:
    word = likeness(kind).removeprefix("is")
    words = " ".join(words_of(kind))
    if _EATS.fullmatch(word):
        return "eats"
    if _IS_EATEN.fullmatch(word):
        return "is eaten"
    if _DENIED.fullmatch(words) or kind_of(kind):
        return "other"
    if word in ("prey", "predator", "preypredator"):
        return "unknown"  # a role, but of which end?
    if _FEEDING.search(words) and not _OTHER_VERB.fullmatch(words):
        return "feeding"
    return "other" if _OTHER.search(words) else "unknown"


def _ways(ends: Ends, has_verbs: bool) -> dict[str, int]:
    """The turn of each meaning that makes a link. Beside verbs, a noun tells no direction."""
    if ends == "roles":
        return dict.fromkeys(("eats", "is eaten", "feeding", "unknown"), 1)
    if has_verbs:
        return {"eats": -1, "is eaten": 1}
    return {"feeding": 1, "unknown": 0 if ends == "subject" else 1}

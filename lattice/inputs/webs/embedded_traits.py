"""The masses and metabolic types that a web's own file gives."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from statistics import geometric_mean

import networkx as nx

from lattice.errors import LatticeError, about_some, counted, some
from lattice.inputs.tables import Row, Table, is_missing, is_number
from lattice.inputs.text import clean_name, likeness
from lattice.inputs.webs.bookkeeping import LIVING, PART, POOL
from lattice.inputs.webs.weights import strength

_MASS = re.compile(
    r"(?:mean|adult|dry|wet|fresh)*(?:(?:body)?mass(?:es)?|bodyweight|weight(?=[kmμu]?g$))"
    r"(?:mean)?(?P<unit>[kmμu]?g)?"
)
_GRAMS = {"kg": 1e3, "mg": 1e-3, "μg": 1e-6, "ug": 1e-6}
_LIKE_MASS = re.compile(r"m|(?!.*biomass).*(mass|weight).*")
_UNIT = re.compile("(body)?(mass|weight)units?")
_TYPE = re.compile(r"met(abolic)?(types?|category)")
_ALIVE = ("isalive", "alive", "living", "isliving")
_TYPES = {
    "invertebrate": ".*invert.*",
    "endotherm": "endotherm.*|vert.*endo.*|mammals?|birds?",
    "vertebrate": "(ectotherm(ic)?)?vert.*|fish(es)?",
    "producer": ".*producers?|.*autotrophs?|plants?|algae?",
    POOL: "detritus|dead.*|nonliving",
}
ENDOTHERMS = "No rule has rates for endotherms, so these count as vertebrates like fish: {}."


def is_trait(title: str) -> bool:
    """Whether a heading is that of a mass, a metabolic type, or whether a node is alive."""
    key = likeness(title)
    return bool(_MASS.fullmatch(key) or _TYPE.fullmatch(key) or key in _ALIVE)


def named_type(text: str) -> str | None:
    """Which of `_TYPES` the words of a database mean, such as `ectotherm vertebrate`."""
    return next(
        (kind for kind, words in _TYPES.items() if re.fullmatch(words, likeness(text))), None
    )


def as_metabolic_type(kind: str) -> str:
    """The one of the three that serves for a named type."""
    return {"endotherm": "vertebrate", POOL: "producer"}.get(kind, kind)


def cell_value(table: Table, row: Row, column: int) -> float | str:
    """A cell, as a number if it is plainly one."""
    with suppress(LatticeError):
        return table.number(row, row.cell(column)) if row.cell(column) else ""
    return row.cell(column)


def in_grams(title: str) -> float | None:
    """What one of a mass under this heading comes to. None if it is no heading of a mass."""
    return _GRAMS.get(found["unit"], 1.0) if (found := _MASS.fullmatch(likeness(title))) else None


def traits_of_ends(
    table: Table,
    header: Row,
    rows: list[Row],
    owners: Mapping[int, Sequence[str]],
    notes: list[str],
) -> Iterator[tuple[str, str, float | str]]:
    """The cells of columns such as `prey_mass` or GATEWAy's `con.metabolic.type`.

    `owners` has the column of each end of the links, and the words by which headings mean it.
    """
    unread = [title for title in header.cells if is_trait(title)]
    for names, words in owners.items():
        rests = {column: _without(title, words) for column, title in enumerate(header.cells)}
        units = [c for c, rest in rests.items() if _UNIT.fullmatch(rest)]
        units += [c for c, title in enumerate(header.cells) if _UNIT.fullmatch(likeness(title))]
        for column in (column for column, rest in rests.items() if is_trait(rest)):
            if rests[column] in _ALIVE:
                continue  # in the stomach
            unit = units[:1] if in_grams(rests[column] + "g") else []  # unless the heading has one
            own = {(r.cell(names), r.cell(column), "".join(map(r.cell, unit))): r for r in rows}
            for (name, text, word), row in own.items():
                title = rests[column] + word
                value = cell_value(table, row, column) if is_trait(title) else f"{text} {word}"
                yield clean_name(name), title if is_trait(title) else rests[column], value
        if not any(map(in_grams, rests.values())):
            unread += [header.cells[c] for c, rest in rests.items() if _LIKE_MASS.fullmatch(rest)]
    if unread:
        notes.append(
            f"{table.path.name} was not read for {some(unread)}. The heading of a mass or a type "
            "must say whose it is and no more, as in `prey_mass_g`."
        )


def _without(title: str, words: Sequence[str]) -> str:
    """The rest of a heading that begins or ends with one of the words, or else nothing."""
    key = likeness(title)
    rests = (rest for word in words for rest in (key.removeprefix(word), key.removesuffix(word)))
    return min((rest for rest in rests if rest != key), key=len, default="")


def take_traits(
    web: nx.DiGraph, source: str, cells: Iterable[tuple[str, str, object]], notes: list[str]
) -> None:
    """Set the traits in cells of (species, heading, value). None of them is ever an error.

    A mass of 0 or less, such as GATEWAy's -999, is none.
    """
    masses, kinds = defaultdict[str, set[float]](set), defaultdict[str, set[str]](set)
    unread: dict[str, None] = {}
    for name, title, value in cells:
        if is_missing(text := str(value).strip()) or name not in web:
            continue
        if grams := in_grams(title):
            if not isinstance(value, int | float):
                unread[text] = None
            elif 0 < value < math.inf:
                masses[name].add(value * grams)
        elif likeness(title) in _ALIVE:
            web.nodes[name][PART] = POOL if strength(text) == 0 else LIVING
        elif kind := named_type(text):
            kinds[name].add(kind)
        elif not is_number(text):
            unread[text] = None
    for name, own in masses.items():
        web.nodes[name]["body_mass"] = geometric_mean(sorted(own)) if len(own) > 1 else min(own)
    for name, (kind, *others) in kinds.items():
        if not others:
            web.nodes[name]["metabolic_type"] = as_metabolic_type(kind)
            web.nodes[name].update({PART: POOL} if kind == POOL else {})
    if unread:
        notes.append(f"{source}: these are no masses or metabolic types: {some(list(unread))}.")
    if varied := [name for name, own in masses.items() if len(own) > 1]:
        notes.append(
            f"{source} gives {counted(len(varied), 'name')} several masses, and their geometric "
            f"mean was taken: {some(varied)}."
        )
    notes += about_some(
        [name for name, own in kinds.items() if len(own) > 1],
        "These have several metabolic types, and so none: {}.",
    )
    notes += about_some([name for name, own in kinds.items() if own == {"endotherm"}], ENDOTHERMS)


def drop_false_producers(web: nx.DiGraph, notes: list[str]) -> None:
    """A mixotroph is a consumer. Many of them rather show that the web is upside down."""
    eaters = [
        n for n, kind in web.nodes(data="metabolic_type") if kind == "producer" and web.pred[n]
    ]
    for name in eaters:
        del web.nodes[name]["metabolic_type"]
    notes += about_some(eaters, "The file calls these producers, but with prey they consume: {}.")

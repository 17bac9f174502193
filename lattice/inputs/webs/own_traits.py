"""The masses and metabolic types that a web's own file gives."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from statistics import geometric_mean

import networkx as nx

from lattice.errors import about_some, counted, some
from lattice.inputs.tables import Row, Table, is_missing, is_number
from lattice.inputs.text import likeness
from lattice.inputs.webs.bookkeeping import LIVING, PART, POOL
from lattice.inputs.webs.feeding import strength

_MASS = re.compile(
    r"(?:mean|adult)?(?:(?:body)?mass|bodyweight)(?:es)?(?:mean)?(?P<unit>[kmµμu]?g)?"
)
_GRAMS = {"kg": 1e3, "mg": 1e-3, "μg": 1e-6, "ug": 1e-6}
_TYPE = re.compile(r"met(abolic)?(types?|category)")
_ALIVE = ("isalive", "alive", "living", "isliving")
_TYPES = {
    "invertebrate": "invert.*",
    "endotherm": ".*endo(therm)?.*|mammals?|birds?",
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
    """A cell, as a number if it is one."""
    text = row.cell(column)
    return table.number(row, text) if is_number(text) else text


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
        if unit := _MASS.fullmatch(likeness(title)):
            if not isinstance(value, int | float):
                unread[text] = None
            elif 0 < value < math.inf:
                masses[name].add(value * _GRAMS.get(unit["unit"], 1))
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

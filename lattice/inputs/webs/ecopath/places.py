"""The columns after Rpath's `DetInput`: the pools, all landings, and all discards.

Rpath reads them by their places, whatever their headings. So a heading that better fits another
place is refused: the table would mean one thing there, and another to its reader.
"""

import re
from collections import Counter
from typing import NamedTuple

from lattice.errors import name_parts
from lattice.inputs.tables import Row, Table
from lattice.inputs.unread import note_names

FATE, LANDINGS, DISCARDS = "fate", "landings", "discards"
#: The words by which a heading tells what it holds, as in `F_Trawl` and `Trawl.disc`.
_MARKS = {
    FATE: {"fate", "fates", "detfate", "to"},
    LANDINGS: {"f", "l", "land", "landed", "landing", "landings", "catch"},
    DISCARDS: {"d", "dis", "disc", "discard", "discarded", "discards"},
}
# How well a heading fits a place.
_NOT_AT_ALL, _BY_MARK, _BY_PART_OF_NAME, _BY_NAME = range(4)


class Place(NamedTuple):
    """What a column holds."""

    owner: str  #: a pool or a fleet
    part: str

    def __str__(self) -> str:
        if self.part == FATE:
            return f"the pool {self.owner!r}"
        return f"the {self.part} of {self.owner!r}"


def places_of(
    table: Table,
    header: Row,
    titles: list[str],
    pools: list[str],
    fleets: list[str],
    notes: list[str],
) -> list[Place]:
    """What each of these columns holds."""
    owners = {FATE: pools, LANDINGS: fleets, DISCARDS: fleets}
    places = [Place(owner, part) for part, names in owners.items() for owner in names]
    if len(titles) != len(places):
        raise table.fault(
            header,
            f"`DetInput` must be followed by a column for each of the {len(pools)} pools, and two "
            f"for each of the {len(fleets)} fleets: its landings, and then its discards. That "
            f"makes {len(places)}, and there are {len(titles)}.",
        )
    words = {name: _words(name) for name in (*titles, *pools, *fleets)}
    unnamed = []
    for title, place in zip(titles, places, strict=True):
        fits = Counter({p: _fit(words[title], words[p.owner], p.part) for p in places})
        meant, best = fits.most_common(1)[0]
        if fits[place] < best:
            raise table.fault(
                header,
                f"the column {title!r} stands in the place of {place}, and reads like {meant}. "
                "After `DetInput` come the pools, all landings and all discards, each in the order "
                "of the rows. Move the column, or rename it.",
            )
        if best <= _BY_MARK and len(owners[place.part]) > 1:
            unnamed.append(f"{title!r} as {place}")
    text = "these columns name no pool or fleet, and were read by their places: {}."
    note_names(table.path.name, text, unnamed, notes)
    return places


def _words(name: str) -> list[str]:
    """The words, numbers and signs of a name such as `PelDetFate` or `Trawl <12m`."""
    return name_parts(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def _fit(title: list[str], owner: list[str], part: str) -> int:
    """How well the words of a heading fit the place of this owner's part."""
    marks = _MARKS[part]
    readings = [title]
    if marks.intersection(title[:1]):
        readings.append(title[1:])
    if marks.intersection(title[-1:]):
        readings.append(title[:-1])
    if "".join(owner) in map("".join, readings):
        return _BY_NAME
    all_marks = set().union(*_MARKS.values())
    beside = set(title) - set(owner)
    if beside & (all_marks - marks) and not beside & marks:
        return _NOT_AT_ALL
    rest = [word for word in title if word not in all_marks]
    if set(owner) <= set(title) or (rest and all(_begins_one(word, owner) for word in rest)):
        return _BY_PART_OF_NAME
    return _BY_MARK if beside & marks else _NOT_AT_ALL


def _begins_one(start: str, words: list[str]) -> bool:
    """Whether one of the words is `start`, or is shortened to it. A number is never shortened."""
    return start in words or (start.isalpha() and any(word.startswith(start) for word in words))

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
from lattice.inputs.unread import MOST_NAMED
from lattice.inputs.webs.bookkeeping import LIVING, PART, POOL
from lattice.inputs.webs.weights import strength

_MASS = re.compile(
    r"(?:mean|adult|dry|wet|fresh)*(?:(?:body)?mass(?:es)?|bodyweight|weight(?=[kmμu]?g$))"
    r"(?:mean)?(?P<unit>[kmμu]?g)?"
)
_GRAMS = {"kg": 1e3, "mg": 1e-3, "μg": 1e-6, "ug": 1e-6}
#: A mass in % is a share of a diet, and Mg may be a tonne or a milligram.
_NO_PLAIN_MASS = re.compile(r"%|Mg\b")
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
    key = likeness(title.replace("%", ""))
    return bool(_MASS.fullmatch(key) or _TYPE.fullmatch(key) or key in _ALIVE)


def named_type(text: str) -> str | None:
    """Which of `_TYPES` the words of a database mean, such as `ectotherm vertebrate`."""
    return next(
        (kind for kind, words in _TYPES.items() if re.fullmatch(words, likeness(text))), None
    )


def as_metabolic_type(kind: str) -> str:
    """Which of the three metabolic types serves for a named type."""
    return {"endotherm": "vertebrate", POOL: "producer"}.get(kind, kind)


def cell_value(table: Table, row: Row, column: int) -> float | str:
    """A cell, as a number if it is plainly one."""
    with suppress(LatticeError):
        return table.number(row, row.cell(column)) if row.cell(column) else ""
    return row.cell(column)


def in_grams(title: str) -> float | None:
    """The grams in one unit of the mass under this heading. None if it is no heading of a mass."""
    match = _MASS.fullmatch(likeness(title))
    if not match or _NO_PLAIN_MASS.search(title):
        return None
    return _GRAMS.get(match["unit"], 1.0)


def is_mass_unit(title: str) -> bool:
    """Whether a heading is that of a column with each row's unit of mass."""
    return bool(_UNIT.fullmatch(likeness(title)))


def traits_of_ends(
    table: Table,
    header: Row,
    rows: list[Row],
    owners: Mapping[int, Sequence[str]],
    notes: list[str],
) -> tuple[list[tuple[str, str, float | str]], set[int | None]]:
    """The cells of columns such as `prey_mass` or GATEWAy's `con.metabolic.type`.

    `owners` has the column of each end of the links, and the words by which headings mean it.
    With the cells come the columns that were read, or else named in a note.
    """
    cells: list[tuple[str, str, float | str]] = []
    read: set[int | None] = set()
    unclear = [column for column, title in enumerate(header.cells) if is_trait(title)]
    for name_column, words in owners.items():
        rests = [_without(title, words) for title in header.cells]
        units = [column for column, rest in enumerate(rests) if is_mass_unit(rest)]
        units += [column for column, title in enumerate(header.cells) if is_mass_unit(title)]
        for column, rest in enumerate(rests):
            if not is_trait(rest) or rest in _ALIVE:  # which means alive in the stomach
                continue
            lacks_unit = in_grams(rest + "g")
            unit_column = units[0] if units and lacks_unit else None
            cells += _column_of_traits(table, rows, rest, name_column, column, unit_column)
            read |= {column, unit_column}
        if not any(map(in_grams, rests)):
            unclear += [column for column, rest in enumerate(rests) if _LIKE_MASS.fullmatch(rest)]
    if unclear:
        titles = some([header.cells[column] for column in unclear], MOST_NAMED)
        notes.append(
            f"{table.path.name} was not read for {titles}. The heading of a mass or a type "
            "must say whose it is and no more, as in `prey_mass_g`."
        )
    return cells, read.union(unclear)


def _column_of_traits(
    table: Table,
    rows: list[Row],
    title: str,
    name_column: int,
    column: int,
    unit_column: int | None,
) -> Iterator[tuple[str, str, float | str]]:
    """The distinct cells of a column, as (species, heading with the row's unit, value)."""
    distinct = {}
    for row in rows:
        unit = "" if unit_column is None else row.cell(unit_column)
        distinct[row.cell(name_column), row.cell(column), unit] = row
    for (name, text, unit), row in distinct.items():
        if is_trait(title + unit):
            yield clean_name(name), title + unit, cell_value(table, row, column)
        else:
            yield clean_name(name), title, f"{text} {unit}"


def _without(title: str, words: Sequence[str]) -> str:
    """The rest of a heading that begins or ends with one of the words, or else nothing."""
    key = "" if _NO_PLAIN_MASS.search(title) else likeness(title)
    rests = (rest for word in words for rest in (key.removeprefix(word), key.removesuffix(word)))
    return min((rest for rest in rests if rest != key), key=len, default="")


def take_traits(
    web: nx.DiGraph, source: str, cells: Iterable[tuple[str, str, object]], notes: list[str]
) -> None:
    """Set the traits in cells of (species, heading, value). None of them is ever an error.

    A mass of 0 or less, such as GATEWAy's -999, is none.
    """
    masses_of: dict[str, set[float]] = defaultdict(set)
    kinds_of: dict[str, set[str]] = defaultdict(set)
    unread: dict[str, None] = {}
    for name, title, value in cells:
        text = str(value).strip()
        if is_missing(text) or name not in web:
            continue
        if grams := in_grams(title):
            if not isinstance(value, int | float):
                unread[text] = None
            elif 0 < value < math.inf:
                masses_of[name].add(value * grams)
        elif likeness(title) in _ALIVE:
            web.nodes[name][PART] = POOL if strength(text) == 0 else LIVING
        elif not _TYPE.fullmatch(likeness(title)):
            unread[title] = None
        elif kind := named_type(text):
            kinds_of[name].add(kind)
        elif not is_number(text):
            unread[text] = None
    for name, masses in masses_of.items():
        web.nodes[name]["body_mass"] = (
            geometric_mean(sorted(masses)) if len(masses) > 1 else min(masses)
        )
    for name, (kind, *others) in kinds_of.items():
        if not others:
            web.nodes[name]["metabolic_type"] = as_metabolic_type(kind)
            if kind == POOL:
                web.nodes[name][PART] = POOL
    if unread:
        notes.append(f"{source}: these are no masses or metabolic types: {some(list(unread))}.")
    if varied := [name for name, masses in masses_of.items() if len(masses) > 1]:
        notes.append(
            f"{source} gives {counted(len(varied), 'name')} several masses, and their geometric "
            f"mean was taken: {some(varied)}."
        )
    notes += about_some(
        [name for name, kinds in kinds_of.items() if len(kinds) > 1],
        "These have several metabolic types, and so none: {}.",
    )
    notes += about_some(
        [name for name, kinds in kinds_of.items() if kinds == {"endotherm"}], ENDOTHERMS
    )


def drop_false_producers(web: nx.DiGraph, notes: list[str]) -> None:
    """A mixotroph is a consumer. Many of them rather show that the web is upside down."""
    eaters = [
        name
        for name, kind in web.nodes(data="metabolic_type")
        if kind == "producer" and web.pred[name]
    ]
    for name in eaters:
        del web.nodes[name]["metabolic_type"]
    notes += about_some(eaters, "The file calls these producers, but with prey they consume: {}.")

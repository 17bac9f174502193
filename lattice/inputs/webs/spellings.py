"""One species under two names: finding such pairs, and joining those that the user names."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import combinations
from statistics import geometric_mean
from typing import Any

import networkx as nx

from lattice.errors import LatticeError, require_known, slips_between, some
from lattice.inputs.text import clean_name, likeness
from lattice.inputs.webs.bookkeeping import BOOKKEEPING, PART
from lattice.inputs.webs.interactions import with_names
from models.foodweb.interactions import INTERACTIONS
from models.foodweb.traits import LinkTraits, Traits

_TRAITS = {*Traits.model_fields, *LinkTraits.model_fields}
_MOST_PAIRS = 200  # in a note
_LARGEST_GROUP = 12  # more names that resemble each other are a series
_LONG_NAME = 8  # letters. Shorter names of one length often differ by a letter on purpose


def near_pairs(web: nx.DiGraph) -> list[tuple[str, str]]:
    """Names that may be those of one species. The second of a pair is the shorter.

    The less alike two names are, the more their links must look like halves of one species':
    a false producer, that has only predators, and a false top predator.
    """

    def is_half(name: str) -> bool:
        return not (web.pred[name] and web.succ[name])

    def are_halves(one: str, other: str) -> bool:
        return any(
            not (web.pred[low] or web.succ[high] or web.has_edge(low, high))
            and bool(web.pred[high] or web.succ[low])
            for low, high in ((one, other), (other, one))
        )

    pairs = dict.fromkeys(_sharing(web, lambda name: [likeness(name)]))
    for one, other in _sharing(web, _less_a_letter):
        long = min(len(one), len(other)) >= _LONG_NAME or len(one) != len(other)
        doubtful = are_halves(one, other) or (
            long and any(is_half(name) and web.degree(name) for name in (one, other))
        )
        if doubtful and one[0].casefold() == other[0].casefold() and _is_slip(one, other):
            pairs[one, other] = None
    halves = [name for name in web if is_half(name)]
    for one, other in _sharing(halves, _start_and_end):
        stems = _stem(one), _stem(other)
        if are_halves(one, other) and (_extends(*stems) or _is_slip(*map(" ".join, stems))):
            pairs[one, other] = None
    return [(one, other) if len(one) > len(other) else (other, one) for one, other in pairs]


def _sharing(
    names: Iterable[str], keys: Callable[[str], Iterable[str]]
) -> Iterator[tuple[str, str]]:
    """The pairs that have a key in common, which saves comparing each name with every other."""
    groups = defaultdict(list)
    for name in names:
        for key in dict.fromkeys(keys(name)):
            groups[key].append(name)
    for group in groups.values():
        if len(group) <= _LARGEST_GROUP:
            yield from combinations(group, 2)


def _is_slip(one: str, other: str) -> bool:
    """One letter also tells micro from macro, and a family from its subfamily."""
    plain = {re.sub(r"m[ai]cro|i[dn]ae\b", "", name.casefold()) for name in (one, other)}
    return len(plain) == 2 and slips_between(one, other) > 0


def _less_a_letter(name: str) -> list[str]:
    """A name, and each form of it that lacks one letter. Names a slip apart share one of them."""
    key = likeness(name)
    if not 4 <= len(key) < 80:
        return []
    return [key, *(key[:place] + key[place + 1 :] for place in range(len(key)))]


def _stem(name: str) -> list[str]:
    """The words of a name, less what is in brackets, `sp.`, and the ending of a plural."""
    words = re.findall(r"[^\W_]+|[<>≤≥]", re.sub(r"[(\[{].*[)\]}]", " ", name.casefold()))
    return [
        re.sub("ies$", "y", word).removesuffix("s") for word in words if word not in ("sp", "spp")
    ]


def _start_and_end(name: str) -> list[str]:
    """The first word of a name, its first two words, its first letters and its last letters."""
    stem = _stem(name)
    return [
        " ".join(stem[:1]),
        " ".join(stem[:2]),
        "".join(stem)[:5] + "…",
        "…" + "".join(stem)[-7:],
    ]


def _extends(one: list[str], other: list[str]) -> bool:
    """Whether one name is the other with more words, or they differ only in their brackets."""
    short, long = sorted((one, other), key=len)
    return (
        bool(short)
        and long[: len(short)] == short
        and not any(map(str.isdecimal, long[len(short) :]))
    )


def note_near_pairs(web: nx.DiGraph, notes: list[str]) -> None:
    """Name each pair, and say how to join it. None is joined unasked."""
    if pairs := near_pairs(web):
        notes.append(
            "These were kept apart, but each pair may be one species: "
            f"{some([f'{one!r} and {other!r}' for one, other in pairs], _MOST_PAIRS)}. "
            f"To join a pair, write rename = {{ {as_renaming(pairs[0])} }} under [web]."
        )


def as_renaming(pair: tuple[str, str]) -> str:
    """The line of TOML that joins a pair."""
    return " = ".join(json.dumps(name, ensure_ascii=False) for name in pair)


def renamed(web: nx.DiGraph, renamings: Mapping[str, str]) -> nx.DiGraph:
    """The web under other names. Species that then share one are joined, with all their links."""
    names = {clean_name(old): clean_name(new) for old, new in renamings.items()}
    require_known(names, web, "`rename`: the web has no species")
    joined = nx.DiGraph(**web.graph)
    joined.graph[INTERACTIONS] = with_names(web, lambda name: names.get(name, name))
    for old, traits in web.nodes(data=True):
        new = names.get(old, old)
        joined.add_node(new)
        # A new name saves a species that the old one made look like bookkeeping.
        if new != old and traits.get(PART) == BOOKKEEPING:
            traits = {key: value for key, value in traits.items() if key != PART}
        _merge(joined.nodes[new], traits, repr(new))
    for *ends, traits in web.edges(data=True):
        tail, head = (names.get(name, name) for name in ends)
        joined.add_edge(tail, head)
        _merge(joined.edges[tail, head], traits, f"the link from {tail!r} to {head!r}")
    return joined


def _merge(into: dict[str, Any], traits: Mapping[str, Any], owner: str) -> None:
    for key, value in traits.items():
        if key == "diet" and key in into:
            into[key] += value
        elif key == "body_mass" and into.get(key, value) != value:
            into[key] = geometric_mean([into[key], value])
        elif into.setdefault(key, value) != value and key in _TRAITS and value == value:  # not NaN
            raise LatticeError(
                f"`rename` gives {owner} two values of `{key}`: {into[key]} and {value}. Keep one."
            )

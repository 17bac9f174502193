"""The rows and columns of a matrix that are no species."""

import math
from collections.abc import Iterator

import networkx as nx

from lattice.errors import some
from lattice.inputs.tables import heading, is_counting, is_number
from lattice.inputs.webs.bookkeeping import BOOKKEEPING, PART, is_margin, is_plant, is_pool
from lattice.inputs.webs.matrix_labels import is_entry
from lattice.inputs.webs.weights import strength

_NAMELESS = "a line with no name"
_ROUNDING = 0.005  # the share by which a printed total may miss its sum


def margins_of(
    source: str,
    tails: list[str],
    heads: list[str],
    cells: list[list[str]],
    traits: set[str],
    notes: list[str],
) -> set[str]:
    """The rows and columns that their names or their cells show to be no species.

    One that had no name is given one, in `tails` or `heads`.
    """
    named = {name for name in tails + heads if is_margin(name)}
    named |= {"All"} & set(tails) & set(heads)  # the margins of a cross table in pandas
    reasons: dict[str, str] = {}
    columns = [list(column) for column in zip(*cells, strict=True)]
    for names, others, lines in ((tails, heads, cells), (heads, tails, columns)):
        for place, reason in _given_away(names, others, lines, traits | named):
            names[place] = names[place] or _NAMELESS
            reasons[names[place]] = reason
    if reasons:
        told = [f"{name!r} {reason}" for name, reason in reasons.items()]
        notes.append(f"{source}: {some(told)}. To keep one as a species, `rename` it.")
    return named | set(reasons)


def _given_away(
    names: list[str], others: list[str], lines: list[list[str]], set_aside: set[str]
) -> Iterator[tuple[int, str]]:
    """The place of each line along one side that is no species, and the reason.

    `others` has the names along the other side.
    """
    inner = [place for place, name in enumerate(others) if name and name not in set_aside]
    filled = [place for place, line in enumerate(lines) if any(line)]
    for place in filled:
        name = names[place]
        if name in set_aside:
            continue
        cells = [lines[place][across] for across in inner]
        rest = ([lines[other][across] for other in filled if other != place] for across in inner)
        fewest_lines = 1 if name in others or not name else 3
        if place == filled[-1] and _are_sums(cells, rest, fewest_lines):
            yield place, "adds up the others"
        elif name in others:
            continue
        elif any(cells) and not any(cell and is_entry(cell) for cell in cells) and len(inner) > 1:
            yield place, "has only text"
        elif heading(name) == "tl" and _are_levels(cells):
            yield place, "has trophic levels"
        elif len(cells) > 3 and is_counting(cells) and (len(cells) > 5 or _are_flags(rest)):
            yield place, "only counts"


def _are_levels(cells: list[str]) -> bool:
    levels = [strength(cell) or 0 for cell in cells]
    return min(levels, default=0) >= 1 and max(levels) > 1


def _are_flags(lines: Iterator[list[str]]) -> bool:
    return all(cell in ("", "0", "1") for line in lines for cell in line)


def _are_sums(totals: list[str], parts: Iterator[list[str]], fewest: int) -> bool:
    """It takes two true sums of several terms, over the `fewest` lines, to rule out chance."""
    proofs = 0
    for total, cells in zip(totals, parts, strict=True):
        terms = [value for cell in cells if is_number(cell) and (value := strength(cell))]
        if not math.isclose(strength(total) or 0, sum(terms), rel_tol=_ROUNDING):
            return False
        if len(terms) > 1 and len(cells) >= fewest:
            proofs += 1
    # A prey that is half of each diet equals the sum of the others too.
    amounts = {strength(total) for total in totals} - {0, None}
    are_halves = amounts in ({0.5}, {50})
    return proofs >= 2 and not are_halves


def note_one_sided(
    source: str, web: nx.DiGraph, tails: list[str], heads: list[str], notes: list[str]
) -> None:
    """A matrix that has even its plants as columns has each species on both sides."""
    species = {name for name in web if web.nodes[name].get(PART) != BOOKKEEPING}
    both = species & set(tails) & set(heads)
    idle_column = any(not species & set(web.pred[name]) for name in both)
    idle_row = any(not species & set(web.succ[name]) for name in both)
    if not idle_column:
        return
    suspects = set(heads + tails) if idle_row else set(heads)
    suspects &= species - both
    suspects = {name for name in suspects if not (is_pool(name) or is_plant(name))}
    one_sided = [name for name in web if name in suspects and web.degree(name)]
    if 0 < len(one_sided) < len(both):
        notes.append(
            f"{source} has most species on both sides, and these on one only: {some(one_sided)}. "
            "Name any that is no species in `leave_out`."
        )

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


def margins_of(
    source: str,
    tails: list[str],
    heads: list[str],
    cells: list[list[str]],
    traits: set[str],
    notes: list[str],
) -> set[str]:
    """Those that their names or their cells give away. One that had no name is given one."""
    named = {name for name in tails + heads if is_margin(name)}
    named |= {"All"} & set(tails) & set(heads)  # the margins of a cross table in pandas
    found: dict[str, str] = {}
    columns = [list(column) for column in zip(*cells, strict=True)]
    for names, others, lines in ((tails, heads, cells), (heads, tails, columns)):
        for place, reason in _given_away(names, others, lines, traits | named):
            names[place] = names[place] or _NAMELESS
            found[names[place]] = reason
    if found:
        notes.append(
            f"{source}: {some([f'{name!r} {reason}' for name, reason in found.items()])}. To keep "
            "one as a species, `rename` it."
        )
    return named | set(found)


def _given_away(
    names: list[str], others: list[str], lines: list[list[str]], known: set[str]
) -> Iterator[tuple[int, str]]:
    inner = [n for n, name in enumerate(others) if name and name not in known]
    filled = [n for n, line in enumerate(lines) if any(line)]
    for place in (place for place in filled if names[place] not in known):
        name, own = names[place], [lines[place][n] for n in inner]
        rest = ([lines[m][n] for m in filled if m != place] for n in inner)
        if place == filled[-1] and _are_sums(own, rest, 1 if name in others or not name else 3):
            yield place, "adds up the others"
        elif name in others:
            continue
        elif any(own) and not any(cell and is_entry(cell) for cell in own) and len(inner) > 1:
            yield place, "has only text"
        elif heading(name) == "tl" and _are_levels(own):
            yield place, "has trophic levels"
        elif len(own) > 3 and is_counting(own) and (len(own) > 5 or _are_flags(rest)):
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
        if not math.isclose(strength(total) or 0, sum(terms), rel_tol=0.005):
            return False
        proofs += len(terms) > 1 and len(cells) >= fewest
    halves = {strength(total) for total in totals} - {0, None} in ({0.5}, {50})  # of each diet
    return proofs >= 2 and not halves


def note_one_sided(
    source: str, web: nx.DiGraph, tails: list[str], heads: list[str], notes: list[str]
) -> None:
    """A matrix that has even its plants as columns has each species on both sides."""
    species = {name for name in web if web.nodes[name].get(PART) != BOOKKEEPING}
    both = species & set(tails) & set(heads)
    idle_column = any(not species & set(web.pred[name]) for name in both)
    idle_row = any(not species & set(web.succ[name]) for name in both)
    suspects = set(heads + tails * idle_row) if idle_column else set()
    suspects = {n for n in suspects & (species - both) if not (is_pool(n) or is_plant(n))}
    odd = [name for name in web if name in suspects and web.degree(name)]
    if 0 < len(odd) < len(both):
        notes.append(
            f"{source} has most species on both sides, and these on one only: {some(odd)}. Name "
            "any that is no species in `leave_out`."
        )

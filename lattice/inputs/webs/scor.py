"""Ulanowicz's SCOR format for networks of flows.

A title is followed by the numbers of all compartments and of the living ones, which come first, by
their names, and by five lists that each end in -1: stocks, inputs, exports, respiration and flows.
"""

import re
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from lattice.errors import LatticeError, counted, some
from lattice.inputs.text import clean_name
from lattice.inputs.webs.bookkeeping import BOOKKEEPING, LIVING, PART, POOL
from lattice.limits import MAX_SPECIES

_INPUT = "Input"
_TITLE_WIDTH = 78
_LISTS = ("stocks", "inputs", "exports", "respiration", "flows")
_END = re.compile(r"(?m)^ *-\d+\b")
# Fortran writes an exponent after E or D, or after its sign alone.
_ENTRY = re.compile(
    r"(\d+)\s+(?:(\d+)\s+)?([+-]?(?:\d+\.?\d*|\.\d+))(?:[ED]([+ -]?\d+)|([+-]\d+))?", re.I
)


class _Line(NamedTuple):
    number: int
    text: str


def is_scor(path: Path, text: str) -> bool:
    """Whether a file's name says so, or its second line has the counts and five lists end."""
    if path.suffix.lower() == ".scor":
        return True
    _, from_title = _from_title(text)
    lines = from_title.split("\n", maxsplit=2)
    has_counts = len(lines) > 1 and _counts(lines[1]) is not None
    return has_counts and len(_END.findall(text)) >= len(_LISTS)


def _from_title(text: str) -> tuple[int, str]:
    """The line of the title, which may itself be empty, and the text from there."""
    rest = text.lstrip("\n")
    blank = len(text) - len(rest)
    if blank and _counts(rest.partition("\n")[0]):
        blank -= 1  # the last empty line is the title
    return blank + 1, text[blank:]


def read_scor(path: Path, text: str, name: str | None) -> nx.MultiDiGraph:
    """One network, with its flows as `weight`. `name` is any part of its title."""
    networks = _split(path, text)
    titles = [" ".join(lines[0].text[:_TITLE_WIDTH].split()) for lines in networks]
    wanted = " ".join((name or "").casefold().split())
    chosen = [place for place, title in enumerate(titles) if wanted == title.casefold()]
    chosen = chosen or [place for place, title in enumerate(titles) if wanted in title.casefold()]
    if len(chosen) != 1:
        choices = some([repr(titles[place]) for place in chosen or range(len(titles))], 100)
        raise LatticeError(
            f"{path} holds {counted(len(titles), 'web')}. Set `name` to a part of just one title: "
            f"{choices}."
        )
    return _network(path, networks[chosen[0]])


def _counts(line: str) -> tuple[int, int] | None:
    """The numbers of all compartments and of the living ones, if the line has them.

    Fortran gives each three places, so that 125 and 122 run together. A number may follow.
    """
    match = re.fullmatch(r"(?:(\d+)\s+(\d+)|(\d{1,3})(\d{3}))(?:\s+[\d.]+)?", line.strip())
    if not match:
        return None
    total, living = (int(number) for number in match.groups() if number)
    return (total, living) if living <= total and 0 < total <= MAX_SPECIES else None


def _split(path: Path, text: str) -> list[list[_Line]]:
    """The lines of each network in a file."""
    first, text = _from_title(text)
    lines = [
        _Line(number, line.strip()) for number, line in enumerate(text.rstrip().split("\n"), first)
    ]
    networks = []
    start = 0
    while start < len(lines):
        second = lines[min(start + 1, len(lines) - 1)]
        if not (counts := _counts(second.text)):
            raise LatticeError(
                f"{path}, line {second.number}: after its title, SCOR has the number of all "
                f"compartments, up to {MAX_SPECIES:,}, and that of the living ones."
            )
        total, _ = counts
        end = start + 2 + total  # past the title, the counts and the names
        lists = 0
        while lists < len(_LISTS) and end < len(lines):
            if _END.match(lines[end].text):
                lists += 1
            end += 1
        if lists < len(_LISTS):
            raise LatticeError(
                f"{path} is cut short. It has {lists} of SCOR's five lists, which each end in -1."
            )
        networks.append(lines[start:end])
        start = end
        while start + 1 < len(lines) and not (lines[start].text or _counts(lines[start + 1].text)):
            start += 1
    return networks


def _network(path: Path, lines: list[_Line]) -> nx.MultiDiGraph:
    total, living = _counts(lines[1].text) or (0, 0)
    graph = nx.MultiDiGraph()
    names = []
    for number, line in enumerate(lines[2 : 2 + total], start=1):
        name = clean_name(line.text) or str(number)
        names.append(name)
        if name in graph:
            raise LatticeError(f"{path}, line {line.number}: {name!r} comes twice. Rename one.")
        graph.add_node(name, **{PART: LIVING if number <= living else POOL})
    outside = _INPUT if _INPUT not in graph else f"{_INPUT} (from outside)"
    ended = 0
    for line in (line for line in lines[2 + total :] if line.text):
        if _END.match(line.text):
            ended += 1
            continue
        is_flow = _LISTS[ended] == "flows"
        ends, amount = _entry(path, line, total, is_flow)
        if is_flow:
            graph.add_edge(names[ends[0] - 1], names[ends[1] - 1], weight=amount)
        elif _LISTS[ended] == "inputs" and amount > 0:
            graph.add_node(outside, **{PART: BOOKKEEPING})
            graph.add_edge(outside, names[ends[0] - 1], weight=amount)
    return graph


def _entry(path: Path, line: _Line, total: int, pair: bool) -> tuple[list[int], float]:
    """The numbers of a line's compartment, or of a `pair` of them, and its amount."""
    if match := _ENTRY.fullmatch(line.text):
        first, second, mantissa, after_letter, after_sign = match.groups()
        ends = [int(number) for number in (first, second) if number]
        if pair and len(ends) == 1:  # the two have run together, in three places each
            ends = list(divmod(ends[0], 1000))
        if len(ends) == (2 if pair else 1) and all(0 < end <= total for end in ends):
            exponent = (after_letter or after_sign or "0").strip()
            return ends, float(f"{mantissa}e{exponent}")
    wanted = "two compartments" if pair else "a compartment"
    raise LatticeError(
        f"{path}, line {line.number}: {line.text[:60]!r} must be {wanted} from 1 to {total}, and "
        "an amount."
    )

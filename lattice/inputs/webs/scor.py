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
    second = "".join(_from_title(text)[1].split("\n", 2)[1:2])
    return _counts(second) is not None and len(_END.findall(text)) >= 5


def _from_title(text: str) -> tuple[int, str]:
    """The line of the title, which may itself be empty, and the text from there."""
    rest = text.lstrip("\n")
    blank = len(text) - len(rest) - (text != rest and _counts(rest.partition("\n")[0]) is not None)
    return blank + 1, text[blank:]


def read_scor(path: Path, text: str, name: str | None) -> nx.MultiDiGraph:
    """One network, with its flows as `weight`. `name` is any part of its title."""
    networks = _split(path, text)
    titles = [" ".join(lines[0].text[:78].split()) for lines in networks]
    wanted = " ".join((name or "").casefold().split())
    chosen = [n for n, title in enumerate(titles) if wanted == title.casefold()]
    chosen = chosen or [n for n, title in enumerate(titles) if wanted in title.casefold()]
    if len(chosen) != 1:
        choices = some([repr(titles[n]) for n in chosen or range(len(titles))], 100)
        raise LatticeError(
            f"{path} holds {counted(len(titles), 'web')}. Set `name` to a part of just one title: "
            f"{choices}."
        )
    return _network(path, networks[chosen[0]])


def _counts(line: str) -> tuple[int, int] | None:
    """Fortran gives each three places, so that 125 and 122 run together. A number may follow."""
    if not (
        found := re.fullmatch(r"(?:(\d+)\s+(\d+)|(\d{1,3})(\d{3}))(?:\s+[\d.]+)?", line.strip())
    ):
        return None
    every, living = (int(number) for number in found.groups() if number)
    return (every, living) if living <= every and 0 < every <= MAX_SPECIES else None


def _split(path: Path, text: str) -> list[list[_Line]]:
    first, text = _from_title(text)
    lines = [_Line(n, line.strip()) for n, line in enumerate(text.rstrip().split("\n"), first)]
    networks, start = [], 0
    while start < len(lines):
        second = lines[min(start + 1, len(lines) - 1)]
        if not (counts := _counts(second.text)):
            raise LatticeError(
                f"{path}, line {second.number}: after its title, SCOR has the number of all "
                f"compartments, up to {MAX_SPECIES:,}, and that of the living ones."
            )
        end, lists = start + 2 + counts[0], 0
        while lists < 5 and end < len(lines):
            lists, end = lists + bool(_END.match(lines[end].text)), end + 1
        if lists < 5:
            raise LatticeError(
                f"{path} is cut short. It has {lists} of SCOR's five lists, which each end in -1."
            )
        networks.append(lines[start:end])
        start = end
        while start + 1 < len(lines) and not (lines[start].text or _counts(lines[start + 1].text)):
            start += 1
    return networks


def _network(path: Path, lines: list[_Line]) -> nx.MultiDiGraph:
    every, living = _counts(lines[1].text) or (0, 0)
    graph, names = nx.MultiDiGraph(), []
    for number, line in enumerate(lines[2 : 2 + every], start=1):
        names.append(name := clean_name(line.text) or str(number))
        if name in graph:
            raise LatticeError(f"{path}, line {line.number}: {name!r} comes twice. Rename one.")
        graph.add_node(name, **{PART: LIVING if number <= living else POOL})
    outside = _INPUT if _INPUT not in graph else f"{_INPUT} (from outside)"
    ended = 0
    for line in (line for line in lines[2 + every :] if line.text):
        if _END.match(line.text):
            ended += 1
            continue
        ends, amount = _entry(path, line, every, pair=ended == 4)
        if ended == 4:
            graph.add_edge(names[ends[0] - 1], names[ends[1] - 1], weight=amount)
        elif ended == 1 and amount > 0:
            graph.add_node(outside, **{PART: BOOKKEEPING})
            graph.add_edge(outside, names[ends[0] - 1], weight=amount)
    return graph


def _entry(path: Path, line: _Line, every: int, pair: bool) -> tuple[list[int], float]:
    if found := _ENTRY.fullmatch(line.text):
        ends = [int(number) for number in found.groups()[:2] if number]
        ends = list(divmod(ends[0], 1000)) if pair and len(ends) == 1 else ends
        if len(ends) == 1 + pair and all(0 < end <= every for end in ends):
            return ends, float(f"{found[3]}e{(found[4] or found[5] or '0').strip()}")
    wanted = "two compartments" if pair else "a compartment"
    raise LatticeError(
        f"{path}, line {line.number}: {line.text[:60]!r} must be {wanted} from 1 to {every}, and "
        "an amount."
    )

"""Pajek's .net format, for food webs and patch networks.

networkx's reader is not used: it merges vertices of the same name, and skips sections that it does
not know, without a word.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from lattice.errors import LatticeError, counted
from lattice.inputs.tables import as_float, is_number, require_clear_commas
from lattice.inputs.text import clean_name, read_text

_VERTEX = re.compile(r'(\S+)(?:\s+(?:["“](.*?)["”](?:\s(.*)|$)|(.*)))?')
_KIND = re.compile(r'\s(?:l|type|kind|relation|interaction)\s+(?:"([^"]+)"|(\S+))')  # of an arc
_EXTRAS = {"partition", "vector", "permutation", "cluster", "hierarchy"}  # of a project file
_SHAPES = {"ellipse", "box", "diamond", "triangle", "cross", "empty"}


@dataclass
class Pajek:
    """The vertices' labels, in the order of their numbers, and the links between labels."""

    labels: list[str] = field(default_factory=list)
    numbers: dict[int, list[float]] = field(default_factory=dict)  #: that follow a vertex's label
    arcs: list[tuple[str, str, float]] = field(default_factory=list)  #: with their weights
    edges: list[tuple[str, str, float]] = field(default_factory=list)
    relations: list[str] = field(default_factory=list)  #: the name of each arc's, if it has one
    #: The partitions and vectors: their section and title, and a word for each vertex.
    lists: list[tuple[tuple[str, str], list[str]]] = field(default_factory=list)


def is_pajek(path: Path) -> bool:
    """Whether a file's name says so."""
    return path.suffix.lower() in (".net", ".paj", ".pajek")


def read_pajek(path: Path, most: int, notes: list[str]) -> Pajek:
    """Read a file with up to `most` vertices."""
    reader, text = _Reader(most), read_text(path, notes)
    require_clear_commas(path, re.sub(r'(?m)".*?"|^[%#].*', "", text))
    for number, line in enumerate(text.split("\n"), start=1):
        try:
            reader.take(line.strip())
        except LatticeError as error:
            raise LatticeError(f"{path}, line {number}: {error}") from None
    graph = reader.graph
    if not graph.labels:
        raise LatticeError(f"{path} has no line such as `*Vertices 9`, so it is not a Pajek file.")
    if 0 < len(graph.numbers) < len(graph.labels):
        notes.append(
            f"{path.name} declares {len(graph.labels)} vertices and names {len(graph.numbers)}. "
            "The others go by their numbers."
        )
    if reader.zeros:
        notes.append(f"{path.name}: left out {counted(reader.zeros, 'arc')} of weight 0.")
    label, count = Counter(graph.labels).most_common(1)[0]
    if count > 1:
        raise LatticeError(f"{path}: two vertices are called {label!r}. Rename one.")
    return graph


class _Reader:
    def __init__(self, most: int) -> None:
        self.graph, self.section, self.zeros, self._most = Pajek(), "", 0, most
        self._relation, self._relation_names = "", dict[str, str]()

    def take(self, line: str) -> None:
        relation = self._relation
        if self.section.startswith("arcs") and (own := re.match(r"(\d+):", line)):
            relation, line = self._relation_names.get(own[1], own[1]), line[own.end() :].strip()
        elif self.section == "arcs" and (own := _KIND.search(line)):
            relation = relation or own[1] or own[2]
        self._take(line)
        self.graph.relations += [relation] * (len(self.graph.arcs) - len(self.graph.relations))

    def _take(self, line: str) -> None:
        words, labels = line.split(), self.graph.labels
        links = self.graph.arcs if self.section.startswith("arcs") else self.graph.edges
        if not line or line[0] in "%#":
            return
        if line[0] == "*":
            self._open_section(line[1:].replace(":", " :", 1))
        elif self.section == "vertices":
            self._name_vertex(line)
        elif self.section in ("arcslist", "edgeslist"):
            tail, *heads = (labels[self._vertex(word)] for word in words)
            links += [(tail, head, 1.0) for head in heads]
        elif self.section in ("arcs", "edges"):
            if len(words) < 2:
                raise LatticeError(f"an arc needs two vertices, and this line has {line!r}.")
            if len(words) > 2 and not (is_number(words[2]) or words[2][0].isalpha()):
                raise LatticeError(f"the weight {words[2]!r} is not a number.")
            weight = as_float(words[2]) if len(words) > 2 and is_number(words[2]) else 1.0
            if weight:
                links.append(
                    (labels[self._vertex(words[0])], labels[self._vertex(words[1])], weight)
                )
            self.zeros += not weight
        elif self.section in _EXTRAS:
            self.graph.lists[-1][1].extend(words)
        elif self.section not in ("", "network"):
            raise LatticeError(f"`*{self.section}` cannot be read. List links under `*Arcs`.")

    def _open_section(self, line: str) -> None:
        words, title = line.lower().split() or [""], "".join(line.split(None, 1)[1:])
        if self.section in _EXTRAS and words[0] == "vertices":
            return
        self.section, self._relation = words[0], ""
        if self.section in _EXTRAS:
            self.graph.lists.append(((self.section, title), []))
        elif relation := re.match(r':\s*(\d+)\s*"?([^"]*)', title):
            self._relation = self._relation_names.setdefault(
                relation[1], relation[2] or relation[1]
            )
        if self.section != "vertices":
            return
        if self.graph.labels:
            raise LatticeError("a second `*Vertices` begins here. Keep one network in the file.")
        if len(words) < 2 or not words[1].isdecimal() or not 0 < float(words[1]) <= self._most:
            raise LatticeError(f"`*Vertices` must give their number, from 1 to {self._most:,}.")
        self.graph.labels = [str(number + 1) for number in range(int(words[1]))]

    def _name_vertex(self, line: str) -> None:
        match = _VERTEX.match(line)
        assert match
        vertex, label, rest = self._vertex(match[1]), match[2], (match[3] or "").split()
        if vertex in self.graph.numbers:
            raise LatticeError(f"vertex {match[1]} is listed twice.")
        if match[4]:
            label, *rest = match[4].split()
            if rest and not is_number(rest[0]) and rest[0] not in _SHAPES:
                raise LatticeError(f"put quotes round a name with spaces: {match[4]!r}.")
        self.graph.numbers[vertex] = [as_float(word) for word in takewhile(is_number, rest)]
        self.graph.labels[vertex] = clean_name(label or "") or match[1]

    def _vertex(self, word: str) -> int:
        count = len(self.graph.labels)
        if not word.isdecimal() or not 0 < float(word) <= count:
            raise LatticeError(f"{word!r} is not a vertex number from 1 to {count}.")
        return int(word) - 1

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
    """Whether a file's name says that it is Pajek's."""
    return path.suffix.lower() in (".net", ".paj", ".pajek")


def read_pajek(path: Path, most: int, notes: list[str]) -> Pajek:
    """Read a file with up to `most` vertices."""
    reader = _Reader(most)
    text = read_text(path, notes)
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
    """Builds a graph from a file's lines, one at a time."""

    def __init__(self, most: int) -> None:
        self.graph = Pajek()
        self.section = ""
        self.zeros = 0  #: how many links were left out for their weight of 0
        self._most = most
        self._relation = ""  # of the whole section
        self._relation_names: dict[str, str] = {}  # by their numbers

    def take(self, line: str) -> None:
        """Read a line, and record the relation of each arc that it adds."""
        relation = self._relation
        if self.section.startswith("arcs") and (prefix := re.match(r"(\d+):", line)):
            relation = self._relation_names.get(prefix[1], prefix[1])
            line = line[prefix.end() :].strip()
        elif self.section == "arcs" and (kind := _KIND.search(line)):
            relation = relation or kind[1] or kind[2]
        self._take(line)
        new_arcs = len(self.graph.arcs) - len(self.graph.relations)
        self.graph.relations += [relation] * new_arcs

    def _take(self, line: str) -> None:
        if not line or line[0] in "%#":
            return
        links = self.graph.arcs if self.section.startswith("arcs") else self.graph.edges
        if line[0] == "*":
            self._open_section(line[1:].replace(":", " :", 1))
        elif self.section == "vertices":
            self._name_vertex(line)
        elif self.section in ("arcslist", "edgeslist"):
            tail, *heads = map(self._label, line.split())
            links += [(tail, head, 1.0) for head in heads]
        elif self.section in ("arcs", "edges"):
            self._add_link(line, links)
        elif self.section in _EXTRAS:
            _, words = self.graph.lists[-1]
            words.extend(line.split())
        elif self.section not in ("", "network"):
            raise LatticeError(f"`*{self.section}` cannot be read. List links under `*Arcs`.")

    def _add_link(self, line: str, links: list[tuple[str, str, float]]) -> None:
        words = line.split()
        if len(words) < 2:
            raise LatticeError(f"an arc needs two vertices, and this line has {line!r}.")
        if len(words) > 2 and not (is_number(words[2]) or words[2][0].isalpha()):
            raise LatticeError(f"the weight {words[2]!r} is not a number.")
        weight = as_float(words[2]) if len(words) > 2 and is_number(words[2]) else 1.0
        if weight:
            links.append((self._label(words[0]), self._label(words[1]), weight))
        else:
            self.zeros += 1

    def _open_section(self, line: str) -> None:
        words = line.lower().split() or [""]
        title = "".join(line.split(maxsplit=1)[1:])
        if self.section in _EXTRAS and words[0] == "vertices":
            return
        self.section = words[0]
        self._relation = ""
        if self.section in _EXTRAS:
            self.graph.lists.append(((self.section, title), []))
        elif relation := re.match(r':\s*(\d+)\s*"?([^"]*)', title):
            number, name = relation.groups()
            self._relation = self._relation_names.setdefault(number, name or number)
        if self.section == "vertices":
            self._declare_vertices(words)

    def _declare_vertices(self, words: list[str]) -> None:
        if self.graph.labels:
            raise LatticeError("a second `*Vertices` begins here. Keep one network in the file.")
        if len(words) < 2 or not words[1].isdecimal() or not 0 < float(words[1]) <= self._most:
            raise LatticeError(f"`*Vertices` must give their number, from 1 to {self._most:,}.")
        self.graph.labels = [str(number + 1) for number in range(int(words[1]))]

    def _name_vertex(self, line: str) -> None:
        match = _VERTEX.match(line)
        assert match
        number, label, after_quotes, unquoted = match.groups()
        vertex = self._vertex(number)
        if vertex in self.graph.numbers:
            raise LatticeError(f"vertex {number} is listed twice.")
        rest = (after_quotes or "").split()
        if unquoted:
            label, *rest = unquoted.split()
            if rest and not is_number(rest[0]) and rest[0] not in _SHAPES:
                raise LatticeError(f"put quotes round a name with spaces: {unquoted!r}.")
        self.graph.numbers[vertex] = [as_float(word) for word in takewhile(is_number, rest)]
        self.graph.labels[vertex] = clean_name(label or "") or number

    def _label(self, word: str) -> str:
        return self.graph.labels[self._vertex(word)]

    def _vertex(self, word: str) -> int:
        count = len(self.graph.labels)
        if not word.isdecimal() or not 0 < float(word) <= count:
            raise LatticeError(f"{word!r} is not a vertex number from 1 to {count}.")
        return int(word) - 1

"""A scenario from a file, a dict or a `Scenario`, with some of its keys set anew."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

from lattice.errors import Findings, LatticeError
from lattice.inputs.cache import InputCache, bytes_when_read
from lattice.inputs.text import read_text
from lattice.scenario.digests import file_digest
from lattice.scenario.explain import Place
from lattice.scenario.paths import KEY, LISTS, assign_all
from lattice.scenario.plain import TOO_DEEP, TOO_LARGE, as_plain
from lattice.scenario.schema import Scenario, SchemaError, with_bare_species


class Draft(NamedTuple):
    """Keys whose paths are relative to a scenario file, which is not read again."""

    keys: dict[str, Any]
    path: Path | None
    cache: InputCache | None = None  #: of the files that the keys name


Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Scenario | Draft
Content = TypeVar("Content")


@dataclass
class Loaded:
    """A scenario, and the file that it came from.

    If it had faults, it is what was left without them, and `broken` names where they were.
    """

    scenario: Scenario
    path: Path | None
    broken: set[Place] = field(default_factory=set)
    inputs: dict[str, Path] = field(default_factory=dict)  #: the files that were read, as written
    cache: InputCache = field(default_factory=InputCache)

    def locate(self, written: str) -> Path:
        """A path of the scenario, which is relative to its file and may be written for Windows."""
        folder = self.path.parent if self.path else Path()
        return folder / os.path.expanduser(written.replace("\\", "/"))  # noqa: PTH111

    def input(self, written: str) -> Path:
        """`locate` a file that is read, and whose digest the run will record."""
        return self.inputs.setdefault(written, self.locate(written))

    def read(
        self, reader: Callable[..., Content], written: str, notes: list[str], **options: Any
    ) -> Content:
        """What a reader of tables makes of an `input`. Other runs may share it."""
        path = self.input(written)
        return self.cache.get(
            (reader, path, repr(options)),
            lambda notes: reader(path, notes=notes, **options),
            lambda _: bytes_when_read([path]),
            notes,
        )

    def digest(self, path: Path) -> str:
        """The SHA-256 of one of its `inputs`."""
        return self.cache.get(("digest", path), lambda _: file_digest(path), len, [])

    def anchored(self) -> "Loaded":
        """A copy whose paths hold wherever the working folder may later be."""
        return Loaded(self.scenario, (self.path or Path("scenario")).absolute(), cache=self.cache)

    def is_sound(self, *place: str) -> bool:
        """Whether nothing at, within or around a place had a fault."""
        return all(broken[: len(place)] != place[: len(broken)] for broken in self.broken)


def read_keys(source: Source, notes: list[str]) -> tuple[dict[str, Any], Path | None]:
    """A scenario's keys, unchecked, and its file if it has one."""
    if isinstance(source, Draft):
        return as_plain(source.keys), source.path
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    keys = _read_toml(path, notes) if path else as_plain(source)
    if not isinstance(keys, dict):
        raise LatticeError(f"a scenario is a path, a dict or a Scenario, not {type(source)}.")
    return keys, path


def load(source: Source, overrides: Mapping[str, Any], findings: Findings) -> Loaded:
    """Check the keys and values. Their faults go to `findings`, so that files are checked too."""
    keys, path = read_keys(source, findings.notes)
    assign_all(keys, overrides)
    shared = source.cache if isinstance(source, Draft) else None
    cache = shared or InputCache()
    try:
        return Loaded(Scenario(**keys), path, cache=cache)
    except SchemaError as error:
        findings.faults += error.faults
        depths = {"species": 3} | dict.fromkeys(LISTS, 1)
        broken = {place[: depths.get(str(place[0]), 2)] for place in error.places}
        return Loaded(_salvage(keys, broken), path, broken, cache=cache)


def parse_setting(text: str) -> tuple[str, Any]:
    """Split `key.path=value`. The value is TOML, or else text that needs no quotes."""
    match = re.fullmatch(rf"({KEY}(?:\.{KEY})*)=(.*)", text, re.DOTALL)
    if not match:
        raise LatticeError(f"--set {text}: write it as key.path=value, such as steps=100.")
    try:
        return match[1], _parsed(f"value = {match[2]}", f"--set {match[1]}")["value"]
    except tomllib.TOMLDecodeError as error:
        if match[2].lstrip().startswith(("[", "{")):
            raise LatticeError(f"--set {text}: the value is not TOML: {error}.") from None
        return match[1], match[2].strip()


def _read_toml(path: Path, notes: list[str]) -> dict[str, Any]:
    text = read_text(path, notes)
    try:
        return _parsed(text, path)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:100] if place else ""
        raise LatticeError(f"{path} is not valid TOML: {error}: {line}{_hint(line)}") from None


def _parsed(text: str, source: object) -> dict[str, Any]:
    """The keys in some TOML, unless they are past a limit."""
    try:
        return as_plain(tomllib.loads(text))
    except tomllib.TOMLDecodeError:
        raise
    except LatticeError as error:
        raise LatticeError(f"{source}: {error}") from None
    except RecursionError:
        raise LatticeError(f"{source}: {TOO_DEEP}") from None
    except ValueError:  # of Python's limit on digits
        raise LatticeError(f"{source}: {TOO_LARGE}") from None


def _hint(line: str) -> str:
    hints = {
        r"[\xa0\u202f]": "The line has a no-break space. Type a plain one.",
        r"\\": "Write paths with / or in 'single quotes'.",
        r"[“”„‘’]": 'Use straight "quotes".',
        r"=\s*-?\d+,\d": "Write decimals with a point.",
        r"^\[species\.[^\"']*[^\w.\]\"'-]": 'Put the name in quotes: [species."red fox"].',
        r"=\s*[^\W\d]": "Put text in quotes, and write true and false in lower case.",
    }
    return next((f"\n{hint}" for pattern, hint in hints.items() if re.search(pattern, line)), "")


def _salvage(keys: dict[str, Any], broken: set[Place]) -> Scenario:
    """The scenario without its faulty keys, with stand-ins for those that it must have."""
    for *tables, last in sorted(broken, key=len, reverse=True):
        table: Any = keys
        for name in tables:
            table = table[name]
        if isinstance(table, dict):
            table.pop(last, None)
    stand_ins: dict[str, Any] = {"steps": 0, "web": {"file": ""}}
    try:
        return Scenario(**stand_ins | with_bare_species(keys))
    except SchemaError:  # the web has lost its source
        broken.add(("web",))
        return Scenario(**stand_ins | keys | {"web": stand_ins["web"]})

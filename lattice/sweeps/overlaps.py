"""Keys of a sweep that would undo each other, and so erase a treatment."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from lattice.errors import Findings, LatticeError
from lattice.scenario.paths import assign_all, path_of, value_at, web_source
from lattice.scenario.plain import as_plain
from lattice.scenario.resolving import resolved

Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Factor:
    """What differs between runs: their case, a varied key or a sampled one."""

    role: str  #: what it does to its keys, such as "varied"
    levels: Sequence[Settings]  #: each case, each value, or the ends of a range

    @cached_property
    def keys(self) -> list[str]:
        """Those that any level sets."""
        return list(dict.fromkeys(key for level in self.levels for key in level))


def check_overlaps(base: Settings, factors: Sequence[Factor], findings: Findings) -> None:
    """Refuse a factor whose levels another makes alike, and note one that it overrules in part."""
    pairs = _overlapping(factors)
    for (first, one), (second, other) in pairs:
        if first < second and path_of(one) == path_of(other):
            findings.faults.append(
                f"sweep: {other} is {factors[second].role}, and also {factors[first].role}. "
                "Keep one."
            )
    if findings.faults:
        return
    for (outer, outer_key), (inner, inner_key) in pairs:
        with suppress(LatticeError):  # a path that leads nowhere has its own message
            _check_pair(base, factors[outer], factors[inner], (outer_key, inner_key), findings)


def replaced_tables(base: Settings, keys: Sequence[str]) -> Iterator[str]:
    """A note for each varied or sampled key whose number drops the rest of a field's table."""
    for key in keys:
        with suppress(LatticeError):
            table = value_at(base, key)
            if isinstance(table, dict) and "value" in table and len(table) > 1:
                dropped = ", ".join(f"`{name}`" for name in table if name != "value")
                yield (
                    f"sweep: {key} replaces that whole table, and so drops its {dropped}. "
                    f"To keep the rest, write {key}.value."
                )


def _overlapping(factors: Sequence[Factor]) -> list[tuple[tuple[int, str], tuple[int, str]]]:
    """Both ways round, the keys of two factors of which one may undo the other.

    It lies within the other, or both are a web's source. Each key comes with its factor's number.
    """
    by_path: dict[object, list[tuple[int, str]]] = {}
    keys = [(number, key) for number, factor in enumerate(factors) for key in factor.keys]
    for number, key in keys:
        by_path.setdefault(path_of(key), []).append((number, key))
    sources = [(number, key) for number, key in keys if web_source(key)]
    pairs = set(product(sources, sources))
    for number, key in keys:
        path = path_of(key)
        for length in range(1, len(path) + 1):
            for around in by_path.get(path[:length], ()):
                pairs |= {(around, (number, key)), ((number, key), around)}
    return sorted((one, other) for one, other in pairs if one[0] != other[0])


def _check_pair(
    base: Settings, outer: Factor, inner: Factor, keys: tuple[str, str], findings: Findings
) -> None:
    outer_key, inner_key = keys
    alone = [_with(base, level) for level in outer.levels]
    setting = next(level for level in inner.levels if inner_key in level)
    together = [_with(base, {**level, inner_key: setting[inner_key]}) for level in outer.levels]
    clash = f"sweep: {inner_key} is {inner.role}, and overrules {outer_key}, which is {outer.role}"
    if _distinct(together) < _distinct(alone):
        findings.faults.append(f"{clash}. Runs that should differ would be alike. Keep one.")
        return
    is_within = len(path_of(inner_key)) > len(path_of(outer_key))
    if is_within and _distinct([value_at(scenario, inner_key) for scenario in alone]) > 1:
        findings.notes.append(f"{clash}, in that one part.")


def _with(base: Settings, settings: Settings) -> dict[str, Any]:
    keys = as_plain(base)
    assign_all(keys, settings)
    return keys


def _distinct(values: Sequence[Any]) -> int:
    return len({json.dumps(resolved(value), sort_keys=True, default=str) for value in values})

"""Keys of a sweep that would undo each other, and so erase a treatment."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, permutations
from typing import Any

from lattice.errors import Findings, LatticeError
from lattice.scenario.paths import assign_all, overlap, path_of, value_at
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
    for first, second in combinations(factors, 2):
        for one, other in _overlapping(first, second):
            if path_of(one) == path_of(other):
                findings.faults.append(
                    f"sweep: {other} is {second.role}, and also {first.role}. Keep one."
                )
    if findings.faults:
        return
    for outer, inner in permutations(factors, 2):
        for outer_key, inner_key in _overlapping(outer, inner):
            with suppress(LatticeError):  # a path that leads nowhere has its own message
                _check_pair(base, outer, inner, (outer_key, inner_key), findings)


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


def _overlapping(one: Factor, other: Factor) -> list[tuple[str, str]]:
    return [(a, b) for a in one.keys for b in other.keys if overlap(a, b)]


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

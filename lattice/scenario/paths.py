"""Keys that are set by their dotted paths, in which `zones[1]` is the first of those tables.

A link is also named by its resource and its consumer, as in `links."deer -> wolf".diet`.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import Any, TypeAlias

from lattice.errors import LatticeError
from lattice.scenario.field_forms import as_field, is_array
from lattice.scenario.plain import as_plain
from lattice.scenario.web_keys import WEB_SOURCES

#: The names in a path, without quotes. A table's number follows the name of its list.
Path: TypeAlias = tuple[str | int, ...]

LISTS = ("links", "interactions", "zones", "disturbances", "harvests", "barriers", "seasons")
KEY = r"""\s*(?:"[^"]*"|'[^']*'|[^."'=]+)\s*"""
_ARROW = re.compile(r"\s*(?:->|→)\s*")
_NUMBERED = re.compile(rf"({'|'.join(LISTS)})\[(\d{{1,9}})\]")


@lru_cache(10_000)  # each run of a sweep sets the same keys
def path_of(dotted: str) -> Path:
    """What all spellings of one key share."""
    path: list[str | int] = []
    for written in re.findall(KEY, dotted):
        name = written.strip()
        if name.startswith(('"', "'")):
            name = name[1:-1]
        numbered = _NUMBERED.fullmatch(name)
        path += [numbered[1], int(numbered[2])] if numbered else [name]
    if path[:1] == ["links"] and len(path) > 1 and isinstance(path[1], str):
        path[1] = _ARROW.sub(" -> ", path[1])
    return tuple(path) or ("",)


def named_link(dotted: str) -> tuple[str, str] | None:
    """The resource and the consumer of the link whose trait a key is, if it names those."""
    table, name, *_ = *path_of(dotted), ""
    ends = str(name).split(" -> ")
    return (ends[0], ends[1]) if table == "links" and len(ends) == 2 else None


def key_of(*path: str | int) -> str:
    """The key whose `path_of` this is."""
    key = ""
    for name in path:
        if isinstance(name, int):
            key += f"[{name}]"
        elif re.fullmatch(r"[\w-]+", name):
            key += f".{name}"
        else:
            key += f".'{name}'" if '"' in name else f'."{name}"'
    return key[1:]


def web_source(dotted: str) -> str | None:
    """The source of a web that a key belongs to, if any. Setting it takes the others away."""
    table, name, *_ = *path_of(dotted), ""
    return str(name) if table == "web" and name in WEB_SOURCES else None


def assign_all(keys: dict[str, Any], overrides: Mapping[str, Any]) -> None:
    """Set some keys, and take away those that are None.

    A table is set before the keys within it, so their order does not matter.
    """
    by_link: dict[Any, Any] = {}
    for dotted in sorted(overrides, key=lambda dotted: len(path_of(dotted))):
        value = overrides[dotted]
        if value is None and (source := web_source(dotted)) and source not in keys.get("web", {}):
            continue  # which would otherwise take the place of the web's own source
        holder, last = _holder(keys, dotted, by_link)
        if value is not None:
            holder[last] = as_plain(value)
        elif isinstance(holder, dict):
            holder.pop(last, None)
        else:
            raise LatticeError(f"{dotted}: one of several tables cannot be taken away.")


def value_at(keys: Mapping[str, Any], dotted: str) -> Any:
    """What setting a key would replace, or None."""
    holder, last = _holder(as_plain(keys), dotted, {})
    return holder.get(last) if isinstance(holder, dict) else holder[last]


def _holder(keys: dict[str, Any], dotted: str, by_link: dict[Any, Any]) -> tuple[Any, Any]:
    """The table or the list that holds a key, made if need be, and the key's place in it."""
    path = path_of(dotted)
    holder: Any = keys
    if path[0] == "links" and len(path) > 1 and isinstance(path[1], str):
        holder, path = _table_of_link(keys, dotted, by_link), path[2:]
    place: Any = path[0]
    for name, inner in pairwise(path):
        if isinstance(inner, int):
            holder = holder.get(place)
            _require_one_of(holder, name, inner, dotted)
            place = inner - 1
            continue
        held = holder[place] if isinstance(holder, list) else holder.get(place)
        if name in LISTS and name != "links" and isinstance(held, list):  # `web.links` has pairs
            _require_one_of(held, name, None, dotted)
        if not isinstance(held, dict):
            holder[place] = _as_table(held)
        holder, place = holder[place], inner
        if name == "web" and inner in WEB_SOURCES:  # one source replaces the others
            for other in set(WEB_SOURCES) - {inner}:
                holder.pop(other, None)
    return holder, place


def _table_of_link(keys: dict[str, Any], dotted: str, by_link: dict[Any, Any]) -> dict[str, Any]:
    """The last `[[links]]` table of the link that a key names, made if need be.

    `by_link` keeps the tables for the next key, since a sweep may set a thousand.
    """
    ends, tables = named_link(dotted), keys.setdefault("links", [])
    if not (ends and len(path_of(dotted)) > 2 and isinstance(tables, list)):
        raise LatticeError(
            f'{dotted}: name one link and its trait, as in links."deer -> wolf".diet, with the '
            "resource first."
        )
    if not by_link:
        for table in tables:
            if isinstance(table, dict):
                by_link[str(table.get("resource")), str(table.get("consumer"))] = table
    if ends not in by_link:
        by_link[ends] = {"resource": ends[0], "consumer": ends[1]}
        tables.append(by_link[ends])
    its_table: dict[str, Any] = by_link[ends]
    return its_table


def _require_one_of(tables: Any, name: str | int, number: int | None, dotted: str) -> None:
    """Refuse a number, from 1, that no table of a list has."""
    count = len(tables) if isinstance(tables, list) else 0
    if number is None or not 1 <= number <= count:
        raise LatticeError(f"{dotted}: pick one of the {count} such tables, as in {name}[1].")


def _as_table(value: Any) -> dict[str, Any]:
    """A field's short forms stand for tables, so that `environment.trend` can be set."""
    if type(value) in (int, float):
        return {"value": value}
    if isinstance(value, str | list) or is_array(value):
        with suppress(ValueError):  # a list that is no field
            return {"file": as_field(value).file}
    return {}

"""Pydantic's errors, as messages with the key, the value and the remedy."""

import json
import re
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from pydantic import ValidationError

from lattice.errors import nearest, suggest

Place: TypeAlias = tuple[str | int, ...]

_PHRASES = {
    "Input should be": "it must be",
    "List should have": "it must have",
    "Value should have": "it must have",
    "Value error, ": "",
    " after validation": "",
    "a valid boolean": "true or false",
    "a valid integer": "a whole number",
    "a valid string": "text in quotes",
    "a valid dictionary": "a table",
    "a valid ": "a ",
    "greater than or equal to": "at least",
    "less than or equal to": "at most",
}


def key_path(place: Place) -> str:
    """A path of keys such as species."red fox".optimum, or zones[1] for the first zone."""
    path = ""
    for depth, key in enumerate(place):
        if isinstance(key, str):
            is_bare = re.fullmatch(r"[\w-]+", key)
            path += "." + (key if is_bare else json.dumps(key, ensure_ascii=False))
        elif _is_array_of_tables(place[:depth]):
            path += f"[{key + 1}]"
    return path[1:]


def _is_array_of_tables(place: Place) -> bool:
    """Whether the list at a place holds tables."""
    return len(place) == 1 or place[-1:] == ("seasons",)


def explain(
    error: ValidationError, keys: Mapping[str, Sequence[str]], within: Place = ()
) -> list[tuple[Place, str]]:
    """The place of each fault, and a message for it. `keys` lists the keys of each table."""
    faults = [(within + detail["loc"], detail) for detail in error.errors()]
    misspelt = {place[:-1] for place, detail in faults if detail["type"] == "extra_forbidden"}
    explained = []
    for place, detail in faults:
        if detail["type"] == "extra_forbidden":
            message = f"{key_path(place)} is not a key. {_remedy(place, keys)}"
        elif _is_lone_table(place, detail):
            path = key_path(place)
            message = f"{path}: it must be a list of tables. Write [[{path}]], in double brackets."
        elif detail["type"] != "missing":
            message = _bad_value(place, detail)
        elif place[:-1] and place[:-1] in misspelt:
            continue  # the misspelt key is the missing one
        else:
            message = f"{key_path(place)} is missing. Add it."
        explained.append((place, message))
    return explained


def _is_lone_table(place: Place, detail: Any) -> bool:
    """Whether one table stands where an array of them belongs."""
    is_table = isinstance(detail["input"], dict)
    return detail["type"] == "list_type" and is_table and _is_array_of_tables(place)


def _remedy(place: Place, keys: Mapping[str, Sequence[str]]) -> str:
    """Where a key belongs that its table does not know, or what it may be a slip for."""
    *tables, key = (part for part in place if isinstance(part, str))
    table = _kind_of_table(tables, keys)
    if key in keys[table]:
        return f"It belongs to another {'rule' if table in ('model', 'constants') else 'form'}."
    if not nearest(key, keys[table]) and table not in ("thermal_peak", "activation_energy"):
        for other in keys:
            is_heading = other not in ("field", "axis", "regions", "cover", "cover_class")
            if is_heading and key in keys[other]:
                name = {"species": "species.NAME", "sample": "sweep.sample"}.get(other, other)
                return f"It belongs in [{name}]." if other else "It belongs above the first table."
    return suggest(key, dict.fromkeys(keys[table]))


def _kind_of_table(tables: list[str], keys: Mapping[str, Sequence[str]]) -> str:
    """Which entry of `keys` applies at the end of a path of tables."""
    if not tables:
        return ""
    of_species = tables[0] == "species"
    if of_species and tables[2:3] == ["niche"]:
        return "axis"
    if tables[:3] == ["landscape", "cover", "classes"]:
        return "cover_class"
    if tables[-2:-1] == ["axes"]:
        return "field"
    named_in_model = tables[-3:-1] in (["model", "fleets"], ["model", "nutrients"])
    ends_in_a_name = named_in_model or (of_species and len(tables) == 2)
    kind = tables[-2] if ends_in_a_name else tables[-1]
    return kind if kind in keys else "field"


def _bad_value(place: Place, detail: Any) -> str:
    reason = re.sub(r" or instance of \w+", "", detail["msg"])
    for theirs, ours in _PHRASES.items():
        reason = reason.replace(theirs, ours)
    value = detail["input"]
    shown = "" if hasattr(value, "ndim") else f" = {reprlib.repr(value)}"
    return f"{key_path(place)}{shown}: {reason}" + ("" if reason[-1] in ".?" else ".")

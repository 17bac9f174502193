"""How two runs' records of their scenarios differ."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from lattice.errors import some
from lattice.scenario.explain import Place, key_path

_MOST_SHOWN = 60  # characters of a value


def changes(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """What differs between two runs' attributes, besides their length and their folder."""
    old_keys, new_keys = _lasting_keys(old), _lasting_keys(new)
    old_files, new_files = json.loads(old["input_sha256"]), json.loads(new["input_sha256"])
    messages = [
        f"{name} has changed"
        for name, digest in old_files.items()
        if new_files.get(name, digest) != digest
    ]
    messages += differences(old_keys, new_keys)
    if not messages:
        messages = order_changes(list(old_keys["species"]), list(new_keys["species"]))
    if not messages and old["sites_sha256"] != new["sites_sha256"]:
        messages = ["the sites have changed"]
    return messages


def _lasting_keys(attributes: Mapping[str, str]) -> dict[str, Any]:
    """A run's scenario, without the keys that may change when it is resumed."""
    keys: dict[str, Any] = json.loads(attributes["scenario"])
    keys.pop("steps")
    keys["output"].pop("folder", None)
    return keys


def order_changes(old: list[str], new: list[str]) -> list[str]:
    """A message if the same species stand in another order. A record has them by their places."""
    if old == new or set(old) != set(new):
        return []
    return [f"the species were in the order {some(old, 12)}, and are now {some(new, 12)}"]


def differences(old: Any, new: Any, place: Place = ()) -> Iterator[str]:
    """Name each key whose value differs between two resolved scenarios."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from differences(old.get(key), new.get(key), (*place, key))
    elif len(place) == 1 and isinstance(old, list) and len(old) == len(new or ()):
        for number, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, (*place, number))
    elif json.dumps(old) != json.dumps(new) and old != new:  # NaN is NaN, and 1 is 1.0
        yield f"{key_path(place)} was {_shown(old)} and is now {_shown(new)}"


def _shown(value: Any) -> str:
    return "not set" if value is None else json.dumps(value)[:_MOST_SHOWN]

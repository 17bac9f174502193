"""A result's scenario as a file that can be run again."""

from collections.abc import Iterator
from typing import Any

from lattice.errors import some
from lattice.scenario.explain import Place, key_path

_DIGESTS = {"sha256", "coordinates_sha256"}
_WIDTH = 100


def as_toml(keys: dict[str, Any], remarks: list[str]) -> str:
    """From resolved keys. The remarks stand above them, with one on what no file can hold."""
    import tomlkit

    keys = {key: value for key, value in keys.items() if value not in ([], {})}
    keys["output"] = {k: v for k, v in keys.get("output", {}).items() if k != "folder"}
    graph = keys.get("web", {}).get("links")
    if graph == [] or (isinstance(graph, dict) and not graph["links"]):  # the species say it all
        del keys["web"]
    if lost := [key_path(place) for place in _digested(keys)]:
        remarks = [*remarks, f"Only digests are known of what Python gave as {some(lost)}."]
    document = tomlkit.document()
    for remark in remarks:
        document.add(tomlkit.comment(" ".join(remark.split())))
    document.add(tomlkit.nl())
    document.update({key: _item(value, 0) for key, value in _tables_last(keys)})
    return str(tomlkit.dumps(document))


def _digested(value: Any, place: Place = ()) -> Iterator[Place]:
    if isinstance(value, dict) and _DIGESTS & set(value):
        yield place
    elif isinstance(value, dict | list):
        for key, own in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _digested(own, (*place, key))


def _is_table(value: Any) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and dict in map(type, value))


def _tables_last(table: dict[str, Any]) -> list[tuple[str, Any]]:
    return sorted(table.items(), key=lambda pair: _is_table(pair[1]))


def _has_heading(pair: tuple[str, Any]) -> bool:
    return pair[0] in ("cases", "sample", "ranges") and isinstance(pair[1], dict) and bool(pair[1])


def _item(value: Any, depth: int) -> Any:
    """The top level's tables have headings. A key within them has one line, or one a row."""
    import tomlkit

    if isinstance(value, dict):
        table = tomlkit.inline_table() if depth else tomlkit.table()
        for key, own in value.items() if depth else sorted(value.items(), key=_has_heading):
            table[key] = _item(own, depth + (bool(depth) or not _has_heading((key, own))))
        return table
    if not isinstance(value, list):
        return value
    if not depth:
        return tomlkit.items.AoT([_item(own, 0) for own in value])
    rows = tomlkit.array(
        "[" + ", ".join(tomlkit.item(_item(own, 2)).as_string() for own in value) + "]"
    )
    return rows.multiline(depth == 1 and len(rows.as_string()) > _WIDTH)

"""A result's scenario as a file that can be run again."""

from collections.abc import Iterator
from typing import Any

from lattice.errors import some
from lattice.scenario.explain import Place, key_path

_DIGESTS = {"sha256", "coordinates_sha256"}


def as_toml(keys: dict[str, Any], remarks: list[str]) -> str:
    """The text of resolved keys. The remarks stand above them, with one on what no file holds."""
    import tomlkit

    keys = {key: value for key, value in keys.items() if value not in ([], {})}
    keys["output"] = {k: v for k, v in keys.get("output", {}).items() if k != "folder"}
    graph = keys.get("web", {}).get("links")
    if graph == [] or (isinstance(graph, dict) and not graph["links"]):  # the species say it all
        del keys["web"]
    if lost := [key_path(place) for place in _digested(keys)]:
        remarks = [*remarks, f"Only digests are known of what Python gave as {some(lost)}."]
    if "sweep" in keys:
        keys["sweep"] = {key: _in_line(value) for key, value in keys["sweep"].items()}
    if "axes" in keys.get("landscape", {}):
        keys["landscape"] = keys["landscape"] | {"axes": _in_line(keys["landscape"]["axes"])}
    comments = "".join(f"# {' '.join(remark.split())}\n" for remark in remarks)
    return f"{comments}\n{tomlkit.dumps(keys)}"


def _in_line(value: Any) -> Any:
    """A table on one line, which keeps its order. Under a heading, inner tables would go last.

    A sweep's draws depend on the order of its keys, and the first axis may give the grid.
    """
    import tomlkit

    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update(value)
    return table


def _digested(value: Any, place: Place = ()) -> Iterator[Place]:
    """Where resolved keys have a digest in place of a value."""
    if isinstance(value, dict) and _DIGESTS & set(value):
        yield place
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _digested(inner, (*place, key))
    elif isinstance(value, list):
        for number, inner in enumerate(value):
            yield from _digested(inner, (*place, number))

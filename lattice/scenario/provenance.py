"""A scenario as a result records it, and how two such records differ."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from pydantic import BaseModel

from lattice.errors import some
from lattice.inputs.maps.raster import as_floats
from lattice.inputs.webs.cheddar import CHEDDAR_FILES
from lattice.results.variables import MAPS, SITES
from lattice.scenario.explain import Place, key_path
from lattice.scenario.field_forms import Constant, Form, FromFile, is_array
from lattice.scenario.plain import as_plain
from models.rule import Rule

# A larger array is recorded by its digest, as a file is.
_MOST_CELLS_WRITTEN = 10_000


def changes(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """What differs between two runs' attributes, besides their length and their folder."""
    scenarios = [json.loads(attributes["scenario"]) for attributes in (old, new)]
    for keys in scenarios:
        keys.pop("steps")
        keys["output"].pop("folder", None)
    if int(old["format_version"]) == 1:
        _drop_idle_traits(*scenarios)
    before, after = (json.loads(attributes["input_sha256"]) for attributes in (old, new))
    found = [
        f"{name} has changed" for name in before if after.get(name, before[name]) != before[name]
    ]
    found += differences(*scenarios)
    found = found or order_changes(*(list(keys["species"]) for keys in scenarios))
    return found or ["the sites have changed"] * (old["sites_sha256"] != new["sites_sha256"])


def _drop_idle_traits(old: dict[str, Any], new: dict[str, Any]) -> None:
    """Format 1 took few masses and types from a web's file. Those with no effect are no change."""
    models = (holder.get("model") or new["model"] for holder in (new, *new.get("zones", ())))
    idle = all(model["rule"] == "self-organized" for model in models)
    for name, own in new["species"].items():
        for trait in {"body_mass", "metabolic_type"} & set(own) - set(old["species"].get(name, ())):
            if idle or own[trait] in ("invertebrate", "producer"):
                del own[trait]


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
        was, now = ("not set" if v is None else json.dumps(v)[:60] for v in (old, new))
        yield f"{key_path(place)} was {was} and is now {now}"


def resolved(value: Any) -> Any:
    """Settings as JSON can hold them, with their defaults."""
    if isinstance(value, Form):
        table = resolved(as_plain(value))
        bare = isinstance(value, Constant | FromFile) and len(table) == 1
        return table.popitem()[1] if bare else table
    if isinstance(value, Rule):
        unused = value.unused_keys
        return resolved({key: item for key, item in value if key not in unused})
    if isinstance(value, BaseModel | dict):
        return {key: resolved(item) for key, item in dict(value).items() if item is not None}
    if isinstance(value, list):
        return [resolved(item) for item in value]
    if isinstance(value, nx.Graph):
        links = [[str(tail), str(head)] for tail, head in value.edges()]
        traits = [as_plain(given) for *_, given in value.edges(data=True)]
        if not any(traits) and not nx.number_of_isolates(value):
            return links
        return {
            "nodes": list(map(str, value)),
            "links": links,
            "sha256": digest_of([repr(traits).encode()]),
        }
    if is_array(value) and getattr(value, "coords", None):
        labels = [(str(k), c.dims, c.to_numpy().tolist()) for k, c in value.coords.items()]
        placed = digest_of([repr((value.dims, labels)).encode()])
        return {"values": resolved(value.variable), "coordinates_sha256": placed}
    if is_array(value):
        if value.size <= _MOST_CELLS_WRITTEN and np.isfinite(cells := as_floats(value)).all():
            return cells.tolist()
        layers = value if value.ndim > 2 else [value]
        return {
            "shape": value.shape,
            "sha256": digest_of(as_floats(part).tobytes() for part in layers),
        }
    return "nodata" if isinstance(value, float) and value != value else value


def digest_of(parts: Iterable[bytes | memoryview]) -> str:
    """SHA-256 of parts, end to end."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.hexdigest()


def file_digest(path: Path) -> str:
    """SHA-256 of a file, or nothing if there is none."""
    if not path.exists():
        return ""
    if path.is_dir():  # cheddar's folder, or a run's
        parts = (path / name for name in (*CHEDDAR_FILES, MAPS, SITES))
        return digest_of(file_digest(part).encode() for part in parts if part.is_file())
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

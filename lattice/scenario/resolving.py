"""A scenario as a result records it: plain JSON, with its defaults spelt out."""

import math
from typing import Any

import networkx as nx
import numpy as np
from pydantic import BaseModel

from lattice.inputs.maps.raster import as_floats
from lattice.scenario.digests import digest_of
from lattice.scenario.field_forms import Constant, Form, FromFile, is_array
from lattice.scenario.plain import as_plain
from models.contracts.keys import Keys

# A larger array is recorded by its digest, as a file is.
_MOST_CELLS_WRITTEN = 10_000


def resolved(value: Any) -> Any:
    """Settings as JSON can hold them, with their defaults."""
    if type(value) in (str, int) or (type(value) is float and math.isfinite(value)):
        return value
    if isinstance(value, Form):
        table = resolved(as_plain(value))
        is_bare = isinstance(value, Constant | FromFile) and len(table) == 1
        return table.popitem()[1] if is_bare else table
    if isinstance(value, Keys):
        unused = value.unused_keys
        return resolved({key: item for key, item in value if key not in unused})
    if isinstance(value, BaseModel | dict):
        return {key: resolved(item) for key, item in dict(value).items() if item is not None}
    if isinstance(value, list):
        return [resolved(item) for item in value]
    if isinstance(value, nx.Graph):
        return _resolved_graph(value)
    if is_array(value):
        return _resolved_array(value)
    if isinstance(value, float) and not np.isfinite(value):
        return "nodata" if np.isnan(value) else str(value)
    return value


def _resolved_graph(graph: nx.Graph) -> Any:
    """Its links, and if they do not say it all, its nodes and a digest of the links' traits."""
    links = [[str(tail), str(head)] for tail, head in graph.edges()]
    traits = [as_plain(given) for *_, given in graph.edges(data=True)]
    if not any(traits) and not nx.number_of_isolates(graph):
        return links
    return {
        "nodes": list(map(str, graph)),
        "links": links,
        "sha256": digest_of([repr(traits).encode()]),
    }


def _resolved_array(array: Any) -> Any:
    """Its numbers or their digest, and a digest of any coordinates."""
    if getattr(array, "coords", None):
        labels = [(str(name), c.dims, c.to_numpy().tolist()) for name, c in array.coords.items()]
        placed = digest_of([repr((array.dims, labels)).encode()])
        return {"values": resolved(array.variable), "coordinates_sha256": placed}
    if array.size <= _MOST_CELLS_WRITTEN:
        cells = as_floats(array)
        if np.isfinite(cells).all():
            return cells.tolist()
    has_rows = isinstance(array, np.ndarray) and array.ndim == 2
    layers = array if has_rows or array.ndim > 2 else [array]
    return {
        "shape": array.shape,
        "sha256": digest_of(as_floats(layer).tobytes() for layer in layers),
    }

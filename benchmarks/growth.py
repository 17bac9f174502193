"""How a whole run's time and memory grow with ten times the sites, the species or the steps."""

import argparse
import math
import tracemalloc
import warnings
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

import lattice
from benchmarks.timing import print_header, print_row, seconds, side_by_side

#: The web is so many chains of three, which keeps the links of a species the same.
SIZE = {"sites": 16_384, "chains": 4, "steps": 10}
_BALANCED = (
    {"biomass": 40, "pb": 1},
    {"biomass": 0.5, "pb": 0.4, "qb": 24, "catch": 0.03},
    {"biomass": 0.0016, "pb": 0.3, "qb": 40},
)
_ARENA = {"rule": "foraging-arena", "effort": 2, "productivity": {"uniform": [0.5, 1.5]}}
_NUTRIENTS = {"rule": "bioenergetic", "productivity": "nutrients"}
_NONE, _WHOLE = {"rule": "none"}, {"rule": "none", "whole": True}
_WALK, _JUMP = {"walk_distance": 3}, {"jump_distance": 3}
#: The model, the migration, and the kind of space.
KINDS: dict[str, tuple[dict[str, Any], dict[str, Any], str]] = {
    "`foraging-arena`": (_ARENA, {}, "grid"),
    "`bioenergetic` with nutrients": (_NUTRIENTS, {}, "grid"),
    "Walks": (_NONE, _WALK, "grid"),
    "Walks in a current": (_NONE, _WALK | {"drift": 1}, "sea"),
    "Walks, whole": (_WHOLE, _WALK, "grid"),
    "Jumps": (_NONE, _JUMP, "grid"),
    "Jumps, whole": (_WHOLE, _JUMP, "grid"),
    "Jumps among patches": (_NONE, {"jump_distance": 1}, "patches"),
    "Jumps among patches, whole": (_WHOLE, {"jump_distance": 1}, "patches"),
    "Along a network with hubs": (_NONE, {"diffusion": 0.1}, "network"),
}


def landscape(space: str, sites: int) -> dict[str, Any]:
    """Patches keep their density. There are a quarter as many as there would be cells."""
    side = round(math.sqrt(sites))
    if space == "network":
        return {"network": nx.barabasi_albert_graph(sites // 4, 2, seed=1)}
    if space == "patches":
        patches = nx.empty_graph(sites // 4)
        places = np.random.default_rng(1).uniform(0, 2 * side, (len(patches), 2)).tolist()
        for patch, place in zip(patches.nodes.values(), places, strict=True):
            patch["x"], patch["y"] = place
        return {"network": patches, "cell_size": 1}
    current = {"current": {"east": 1e-4, "north": 0}} if space == "sea" else {}
    return {"shape": [side, side], "cell_size": 1} | current


def scenario(kind: str, sites: int, chains: int, steps: int) -> dict[str, Any]:
    """A run that records its first and last steps."""
    model, migration, space = KINDS[kind]
    web = nx.disjoint_union_all([nx.path_graph(3, nx.DiGraph)] * chains)
    keys = {"seed": 1, "steps": steps, "output": {"every": steps}, "model": model}
    keys |= {"web": nx.relabel_nodes(web, "s{}".format), "landscape": landscape(space, sites)}
    keys |= {"migration": migration or {"biotic": False, "abiotic": False}}
    if model is _ARENA:
        keys["species"] = {f"s{n}": _BALANCED[n % 3] for n in web}
    else:
        keys["initial"] = {"abundance": {"uniform": [0, 100 if migration else 1]}}
    return keys | ({} if model is _NUTRIENTS else {"step_length": "1 year"})


def peak_bytes(keys: dict[str, Any]) -> int:
    """The most that a run allocates, with its dataset."""
    tracemalloc.start()
    lattice.simulate(keys, threads=1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def compare(kind: str) -> None:
    sizes = [SIZE, *(SIZE | {name: 10 * SIZE[name]} for name in SIZE)]
    runs = [scenario(kind, **size) for size in sizes]
    trials = [partial(seconds, partial(lattice.simulate, keys, threads=1)) for keys in runs]
    times, peaks = side_by_side(dict(enumerate(trials)), 3), list(map(peak_bytes, runs))
    growth = (f"{times[n] / times[0]:.1f}×, {peaks[n] / peaks[0]:.1f}×" for n in (1, 2, 3))
    print_row(kind, f"{times[0]:.2f} s, {peaks[0] / 1e6:.0f} MB", *growth)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=KINDS)
    warnings.simplefilter("ignore", lattice.LatticeWarning)
    print_header("time, memory", "at first", "sites × 10", "species × 10", "steps × 10")
    for kind in parser.parse_args().kinds:
        compare(kind)

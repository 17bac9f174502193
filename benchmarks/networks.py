"""A step of the thirty-species web with biotic migration, on networks with and without hubs."""

import argparse
from functools import partial

import networkx as nx

from benchmarks.timing import THIRTY, print_header, print_row, seconds, side_by_side, unrecorded

SCHEMES = ("mean-field", "binomial")
STEPS = 20


def timed(graph: nx.Graph, scheme: str) -> float:
    """Seconds for each of some early steps, in which everyone moves."""
    keys = {"seed": 1, "web": THIRTY, "landscape": {"network": graph}, "model": {"scheme": scheme}}
    with unrecorded(keys) as sim:
        sim.advance()
        return seconds(partial(sim.advance, STEPS)) / STEPS


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patches", type=int, default=4000)
    patches = parser.parse_args().patches
    graphs = {
        "A ring": nx.cycle_graph(patches),
        "A star": nx.star_graph(patches - 1),
        "A random tree with hubs": nx.barabasi_albert_graph(patches, 1, seed=1),
    }
    trials = {(n, s): partial(timed, graph, s) for n, graph in graphs.items() for s in SCHEMES}
    times = side_by_side(trials, 7)
    print_header("ms a step", *(cell for s in SCHEMES for cell in (f"`{s}`", "over the ring")))
    for name in graphs:
        pairs = ((times[name, s], times["A ring", s]) for s in SCHEMES)
        print_row(name, *(c for a, b in pairs for c in (f"{1e3 * a:.1f}", f"{a / b:.1f}×")))

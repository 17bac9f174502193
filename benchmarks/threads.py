"""Two threads on one run, beside two runs at once, under each form of movement."""

import argparse
import multiprocessing
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

import networkx as nx
import numpy as np

from benchmarks.timing import THIRTY, print_header, print_row, seconds, side_by_side, unrecorded
from lattice import Simulation

STEPS = 2
BY_CELL = {"mobility": 1}
FORMS = {
    "By cell": BY_CELL,
    "Along a network": BY_CELL,
    "Walks": {"walk_distance": 3},
    "Jumps": {"jump_distance": 5},
    "Jumps among patches": {"jump_distance": 1},
}


def scenario(form: str, whole: bool, lone: bool, side: int) -> dict[str, Any]:
    """Thirty species that all move, or two of which one stays, on 16 times the sites."""
    side = side * (4 if lone else 1) // (2 if whole and FORMS[form] is not BY_CELL else 1)
    landscape: dict[str, Any] = {"shape": [side, side], "cell_size": 1}
    if form == "Along a network":
        landscape = {"network": nx.watts_strogatz_graph(side * side // 8, 4, 0.1, seed=1)}
    if form == "Jumps among patches":
        patches = nx.empty_graph(side * side // 16)
        places = np.random.default_rng(1).uniform(0, side, (len(patches), 2)).tolist()
        for patch, place in zip(patches.nodes.values(), places, strict=True):
            patch["x"], patch["y"] = place
        landscape = {"network": patches, "cell_size": 1}
    keys = {"seed": 1, "step_length": "1 year", "web": THIRTY, "landscape": landscape}
    keys |= {"model": {"scheme": "binomial" if whole else "mean-field"}}
    keys |= {"initial": {"abundance": {"uniform": [0, 100]}}, "species": {"*": FORMS[form]}}
    if lone:
        keys |= {"web": {"chain": 2}, "species": {"s1": {"mobility": 0}, "s2": FORMS[form]}}
        keys |= {"model": {"rule": "none", "whole": whole}}
    if FORMS[form] is BY_CELL:
        keys["migration"] = {"diffusion": 0.0 if lone else 0.1}
    return keys


def timed(sim: Simulation) -> float:
    """Seconds for a step, as the mean of several in a row."""
    return seconds(partial(sim.advance, STEPS)) / STEPS


def twin(keys: dict[str, Any], line: Connection) -> None:
    """A run in a process of its own, which takes steps when it is asked to."""
    with unrecorded(keys) as sim:
        while line.recv():
            line.send(timed(sim))


def compare(keys: dict[str, Any]) -> list[str]:
    line, far_end = multiprocessing.Pipe()
    (process := multiprocessing.Process(target=twin, args=(keys, far_end))).start()
    with unrecorded(keys) as one, unrecorded(keys) as other, unrecorded(keys, threads=2) as two:

        def apart() -> float:
            line.send(True)
            return (timed(other) + line.recv()) / 2

        trials = {1: partial(timed, one), 2: partial(timed, two), 0: apart}
        times = side_by_side(trials, 9)
    line.send(False)
    process.join()
    gains = f"{times[1] / times[2]:.2f}×", f"{2 * times[1] / times[0]:.2f}×"
    return [f"{1e3 * times[1]:.0f}", *gains, f"{times[0] / 2 / times[2]:.0%}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("forms", nargs="*", default=FORMS)
    parser.add_argument("--side", type=int, default=512, help="with thirty species")
    arguments = parser.parse_args()
    print_header("", "who moves", "ms a step", "two threads", "two runs at once", "share")
    for form in arguments.forms:
        for whole in (False, True):
            for lone in (False, True):
                cells = compare(scenario(form, whole, lone, arguments.side))
                label = f"{form}, whole" if whole else form
                print_row(label, "one" if lone else "thirty", *cells)

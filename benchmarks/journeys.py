"""Journeys, barriers and flows on 512 × 512 cells, beside scikit-fmm and SciPy."""

import importlib.util
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import lattice
from benchmarks.timing import (
    live_abundance,
    print_header,
    print_row,
    seconds,
    side_by_side,
    unrecorded,
)
from lattice.movement.by_distance.faces import Faces
from lattice.movement.by_distance.journeys.routes import Route, distances_to, ground_of, route_to
from lattice.space.grid import Grid
from lattice.space.landscape import Landscape

SIDE, SPEED, DAYS = 512, 5.0, 30
ROWS, COLUMNS = np.mgrid[:SIDE, :SIDE]
START = np.random.default_rng(1).integers(50, 151, (SIDE, SIDE)) * 1.0
HILLS = 0.6 + 0.2 * (np.sin(ROWS / 17) + np.cos(COLUMNS / 11))  # the connectivity
LAND = np.sin(ROWS / 40) + np.cos(COLUMNS / 25) > -1  # with bays and lakes in a sixth of the map
GOAL = np.hypot(ROWS - 300, COLUMNS - 400) < 40
LANDSCAPE = Landscape(Grid((SIDE, SIDE), cell_size=1), np.ones((SIDE, SIDE), bool))
Trial = Callable[[], float]


def timed(work: Callable[[], object]) -> Trial:
    return lambda: seconds(work)


def roads(count: int) -> list[dict[str, Any]]:
    """Winding roads right across the map, in turn from west to east and from south to north."""
    along = np.linspace(0, SIDE, 200)
    lines = []
    for road in range(count):
        aside = (road + 0.5) / count * SIDE + 20 * np.sin(along / 50 + road)
        lines.append(np.column_stack([along, aside][:: 1 if road % 2 else -1]))
    return [{"line": line, "resistance": 30, "mortality": 0.02} for line in lines]


def moving(stack: ExitStack, traits: dict[str, Any], whole: bool = False, **keys: Any) -> Trial:
    """All of one step's movement, with its books."""
    scenario = {
        "seed": 1,
        "step_length": "1 year",
        "model": {"rule": "none", "whole": whole},
        "species": {"deer": {"initial": START} | traits},
    }
    sim = stack.enter_context(unrecorded(scenario | keys))
    first = live_abundance(sim).copy()
    sim.advance()

    def trial() -> float:
        live_abundance(sim)[:] = first
        return seconds(sim._state.move)

    return trial


def factored(route: Route) -> Trial:
    """The same substeps as one triangular system, in the order that spares it any fill.

    Neither the factoring is timed, nor the way from the map to that order and back.
    """
    nodes = len(route.site) + len(route.parts) - 1
    source = np.repeat(np.arange(len(route.site)), np.diff(route.ways.first))
    ways = sparse.coo_array((route.ways.rate * SPEED, (route.ways.target, source)), (nodes, nodes))
    matrix = (sparse.diags_array(1 + ways.sum(axis=0)) - ways).tocsc()
    solve = splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1).solve
    start = np.append(START.ravel()[route.site], np.zeros(nodes - len(route.site)))

    def work() -> None:
        amounts = start
        for _ in range(DAYS):
            amounts = solve(amounts)

    return timed(work)


def marching() -> dict[str, Trial]:
    """From a map of connectivity to the time to go, and to the whole route."""

    def ground() -> Any:
        return ground_of(Faces(LANDSCAPE, HILLS.ravel(), np.ones(1)).lengths(), None, ())

    trials = {
        "here": timed(lambda: distances_to(GOAL, ground())),
        "with the ways": timed(lambda: route_to(GOAL, ground(), LANDSCAPE, None, ())),
    }
    if importlib.util.find_spec("skfmm"):
        import skfmm

        level = np.where(GOAL, 0.0, 1.0)
        trials["scikit-fmm"] = timed(lambda: skfmm.travel_time(level, HILLS, order=1))
    return trials


def print_times(title: str, trials: dict[str, Trial], rounds: int) -> None:
    """Each trial's time, and that over the first one's."""
    times = side_by_side(trials, rounds)
    print_header(title, "ms", "ratio")
    for label, time in times.items():
        print_row(label, f"{1000 * time:.1f}", f"{time / next(iter(times.values())):.2f}")


def main() -> None:
    """Print the tables."""
    warnings.simplefilter("ignore", lattice.LatticeWarning)
    print_times("Fast marching", marching(), 15)
    with ExitStack() as stack:
        traits = {"travel_speed": SPEED, "seasons": [{"range": GOAL * 1.0}]}
        keys = {"landscape": {"cell_size": 1, "connectivity": HILLS}, "step_length": f"{DAYS} days"}
        lengths = Faces(LANDSCAPE, HILLS.ravel(), np.ones(1)).lengths()
        trials = {
            "here": moving(stack, traits, **keys),
            "SciPy": factored(route_to(GOAL, ground_of(lengths, None, ()), LANDSCAPE, None, ())),
            "with flows": moving(stack, traits, **keys, output={"record": ["flow", "traffic"]}),
            "whole individuals": moving(stack, traits, True, **keys),
        }
        print_times("A month's journey", trials, 9)
    for walk, whole in [(10, False), (2, False), (2, True)]:
        with ExitStack() as stack:
            traits, keys = {"walk_distance": walk}, {"landscape": {"cell_size": 1, "mask": LAND}}
            trials = {
                "among coasts": moving(stack, traits, whole, **keys),
                "with 4 roads": moving(stack, traits, whole, **keys, barriers=roads(4)),
                "with 40 roads": moving(stack, traits, whole, **keys, barriers=roads(40)),
                "with flows": moving(stack, traits, whole, **keys, output={"record": ["flow"]}),
            }
            kind = ", whole individuals" if whole else ""
            print_times(f"A walk of {walk} cells{kind}", trials, 9 if whole else 41)


if __name__ == "__main__":
    main()

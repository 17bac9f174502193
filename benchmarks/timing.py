"""What the benchmarks share."""

import statistics
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import lattice

CONFIGS = Path(__file__).parents[1] / "configs"
THIRTY = {"file": CONFIGS / "web_thirty.csv"}
_DATA = CONFIGS.parent / "tests" / "data"
ODE30 = {"file": _DATA / "ode30_links.csv", "traits": _DATA / "ode30_species.csv"}


def seconds(work: Callable[[], object]) -> float:
    """The time that one call takes."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def side_by_side(trials: Mapping[Any, Callable[[], float]], rounds: int) -> dict[Any, float]:
    """The median of each trial's time. They take turns, after a round that does not count."""
    table = [{name: trial() for name, trial in trials.items()} for _ in range(rounds + 1)]
    return {name: statistics.median(row[name] for row in table[1:]) for name in trials}


def in_best_groups(
    system: Callable[[np.ndarray], Any], by_site: np.ndarray, solve: Callable[[Any], np.ndarray]
) -> tuple[float, np.ndarray]:
    """The seconds and the result of the quicker way: all sites as one system, or as four.

    Smaller systems stay in the cache, and pay more often for each call.
    """
    found = []
    for groups in (1, 4):
        systems = [system(part) for part in np.split(by_site, groups, axis=-1)]
        start = time.perf_counter()
        ends = np.hstack([solve(group) for group in systems])
        found.append((time.perf_counter() - start, ends))
    return min(found, key=lambda pair: pair[0])


def print_row(*cells: object) -> None:
    """Print one row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells: str) -> None:
    """Begin a Markdown table."""
    print()
    print_row(*cells)
    print("|" + "---|" * len(cells))


def unrecorded(
    scenario: Any, threads: int = 1, processes: Any = None, **overrides: Any
) -> lattice.Simulation:
    """A run whose next record is far away, so that its steps alone can be timed."""
    far = {"steps": 10**9, "output.every": 10**9}
    return lattice.Simulation(
        scenario, overrides=overrides | far, processes=processes, threads=threads
    )


def live_abundance(sim: lattice.Simulation) -> np.ndarray:
    """The state itself, as (species, site), to put it back between timings."""
    return sim._state.abundance

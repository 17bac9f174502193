"""Whole calls of `lattice.sweep`, and single large runs, beside another version of this project.

Usage: python -m benchmarks.sweeps CHECKOUT [small] [large] [workers]. CHECKOUT is that version's
folder.
"""

import argparse
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.timing import CONFIGS, ODE30, THIRTY, print_header, print_row, side_by_side

HERE = Path(__file__).parents[1]
SUMMARY = {"sweep.keep": "summary"}
#: The scenario, its overrides, and those of a small first call, which loads the kernels.
SMALL: dict[str, tuple[Any, dict[str, Any], dict[str, Any]]] = {
    "1000 replicates of `nine`, 20 steps": (
        CONFIGS / "nine.toml",
        {"steps": 20, "sweep.replicates": 1000},
        {"sweep.replicates": 16},
    ),
    "The 200 samples of the `lynx` calibration": (
        CONFIGS / "lynx.toml",
        {},
        {"sweep.sample.count": 20},
    ),
    "`connectance`, 192 drawn webs": (
        CONFIGS / "connectance.toml",
        {"sweep.replicates": 16},
        {"sweep.replicates": 12, "steps": 1},
    ),
}
_GRID = {"seed": 1, "steps": 20, "landscape": {"shape": [256, 256]}, "output": {"every": 20}}
LARGE = {
    "`mean-field`": _GRID | {"web": THIRTY, "model": {"scheme": "mean-field"}},
    "`binomial`": _GRID | {"web": THIRTY, "model": {"scheme": "binomial"}},
    "Bioenergetic": _GRID | {"web": ODE30, "model": {"rule": "bioenergetic"}, "steps": 5},
    "`wolves`": CONFIGS / "wolves.toml",
    "`reserve`": CONFIGS / "reserve.toml",
}
A_MINUTE = (
    CONFIGS / "nine.toml",
    {"steps": 200, "sweep.replicates": 30_000},
    {"steps": 1, "sweep.replicates": 16},
)

_TIMED = """
import json, sys, time, warnings, lattice
warnings.simplefilter("ignore")
scenario, overrides, first, workers = json.loads(sys.argv[1])

def work(overrides, workers):
    if not workers:
        return lattice.simulate(scenario, overrides=overrides, threads=1)
    summary = lattice.sweep(scenario, overrides=overrides, workers=workers)
    assert (summary.error == "").all()

work(overrides | first, min(workers, 1))
start = time.perf_counter()
work(overrides, workers)
print(time.perf_counter() - start)
"""


def seconds_in(
    checkout: Path, scenario: Any, overrides: dict[str, Any], first: dict[str, Any], workers: int
) -> float:
    """The time of a sweep, or with no `workers` of one run, in a version's own process."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    given = [scenario, overrides | SUMMARY if workers else overrides, first, workers]
    command = [sys.executable, "-c", _TIMED, json.dumps(given, default=str)]
    return float(subprocess.check_output(command, cwd=checkout, env=environment))


def beside(other: Path, work: dict[str, Any], workers: int) -> None:
    """Print each job's time in both versions."""
    print_header("work", "here, s", "other, s", "times as fast")
    for name, job in work.items():
        trials = {path: partial(seconds_in, path, *job, workers) for path in (HERE, other)}
        ours, theirs = side_by_side(trials, rounds=5).values()
        print_row(name, f"{ours:.3g}", f"{theirs:.3g}", f"{theirs / ours:.3g}")


def two_workers() -> None:
    """Their time includes starting them."""
    print_header("one worker, s", "two, s", "times as fast")
    trials = {workers: partial(seconds_in, HERE, *A_MINUTE, workers) for workers in (1, 2)}
    one, two = side_by_side(trials, rounds=2).values()
    print_row(f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=lambda path: Path(path).absolute())
    parser.add_argument("parts", nargs="*", default=["small", "large", "workers"])
    given = parser.parse_args()
    if "small" in given.parts:
        beside(given.checkout, SMALL, workers=1)
    if "large" in given.parts:
        beside(given.checkout, {name: (keys, {}, {}) for name, keys in LARGE.items()}, 0)
    if "workers" in given.parts:
        two_workers()

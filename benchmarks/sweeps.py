"""What one run of a sweep costs: the eastern Bering Sea on one site, 30 years with yearly records.

Usage: python -m benchmarks.sweeps MODEL DIET [--beside CHECKOUT]. The two files are Rpath's
`Ecosense.EBS` as it writes them, and CHECKOUT is the folder of another version of this project.
"""

import argparse
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.timing import print_header, print_row, side_by_side

RUNS = 30
RANGES = {
    "Effort and vulnerability": {"model.effort": [0.5, 2], "model.vulnerability": [1.5, 4]},
    "The catch of one group": {'species."Pacific cod".catch': [0, 0.3]},
}

# The first call imports and loads the kernels. The second is timed whole, with its reading.
_SWEEP = """
import json, sys, time, warnings, lattice
warnings.simplefilter("ignore")
keys = json.loads(sys.argv[1])
lattice.sweep(keys, overrides={"sweep.sample.count": 2}, workers=1)
start = time.perf_counter()
summary = lattice.sweep(keys, workers=1)
print(time.perf_counter() - start)
assert (summary.error == "").all()
"""


def sweep_seconds(checkout: Path, keys: dict[str, Any]) -> float:
    """The time of a call of `lattice.sweep` in a version's own process."""
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    command = [sys.executable, "-c", _SWEEP, json.dumps(keys)]
    return float(subprocess.check_output(command, cwd=checkout, env=environment))


def compare(files: dict[str, str], beside: Path | None) -> None:
    """Print the milliseconds for a run, under each kind of sample."""
    versions = {"this": Path(__file__).parents[1]} | ({"other": beside} if beside else {})
    print_header("sampled", *(f"{name}, ms a run" for name in versions), "ratio")
    for label, ranges in RANGES.items():
        keys = {
            "seed": 1,
            "steps": 30,
            "web": {"ecopath": files},
            "landscape": {"shape": [1, 1]},
            "output": {"every": 1},
            "sweep": {"keep": "summary", "sample": {"count": RUNS, "ranges": ranges}},
        }
        trials = {name: partial(sweep_seconds, path, keys) for name, path in versions.items()}
        times = side_by_side(trials, rounds=9)
        ratio = f"{times['other'] / times['this']:.2f}" if beside else ""
        print_row(label, *(f"{1000 * seconds / RUNS:.1f}" for seconds in times.values()), ratio)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("diet", type=Path)
    parser.add_argument("--beside", type=lambda path: Path(path).absolute())
    given = parser.parse_args()
    compare(
        {"model": str(given.model.absolute()), "diet": str(given.diet.absolute())}, given.beside
    )

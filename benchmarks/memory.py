"""Peak memory of whole `lattice run`s, which write their folders."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from itertools import product

from benchmarks.timing import CONFIGS, print_header, print_row
from lattice.limits import in_bytes

_SCENARIO = CONFIGS / "thirty.toml"
_ON_GROUND = ["step_length=1 year", "landscape.cell_size=1"]
_MOVEMENTS = {
    "by cell": [],
    "walking": [*_ON_GROUND, "migration.walk_distance=2"],
    "jumping": [*_ON_GROUND, "migration.jump_distance=2"],
}


def peak_and_estimate(scheme: str, side: int, more: Sequence[str]) -> tuple[int, str]:
    """The largest resident size of one run on Linux, in bytes, and what `lattice check` expects."""
    settings = [
        f"model.scheme={scheme}",
        f"landscape.shape={[side] * 2}",
        "steps=4",
        "output.every=3",
    ]
    with tempfile.TemporaryDirectory() as folder:
        words = [_SCENARIO, "--out", folder, *(f"--set={key}" for key in (*settings, *more))]
        check, run = ([sys.executable, "-m", "lattice", verb, *words] for verb in ("check", "run"))
        said = subprocess.run(check, capture_output=True, text=True, check=True).stdout
        process = subprocess.Popen(run, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {run}")
    return usage.ru_maxrss * 1024, re.findall("Memory +about (.*)", said)[0]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=1024, help="sites along each side")
    parser.add_argument("--only", choices=_MOVEMENTS, help="one form of movement")
    side, only = (options := parser.parse_args()).side, options.only
    print_header(
        "peak", "10 × 10", f"{side} × {side}", "`lattice check` says", "bytes a population"
    )
    for scheme, form in product(("mean-field", "binomial"), [only] if only else _MOVEMENTS):
        _, (small, _), (large, said) = (  # the first compiles
            peak_and_estimate(scheme, length, _MOVEMENTS[form]) for length in (10, 10, side)
        )
        each = (large - small) / (30 * (side**2 - 100))
        print_row(f"`{scheme}`, {form}", in_bytes(small), in_bytes(large), said, f"{each:.1f}")
    print_header("on 2 × 2 cells", "peak", "`lattice check` says")
    for web in ("chain=1000", "chain=10000", "niche={species=3000,connectance=0.2}"):
        peak, said = peak_and_estimate("binomial", 2, [f"web.{web}"])
        print_row(f"`{web}`", in_bytes(peak), said)

"""Peak memory of whole `lattice run`s, which write their folders."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from itertools import product

from benchmarks.timing import CONFIGS, print_header, print_row


def peak_bytes(scheme: str, side: int, steps: int, more: Sequence[str]) -> int:
    """The largest resident size of one run on Linux, by default of the thirty-species web."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "lattice", "run", CONFIGS / "thirty.toml", "--out", folder]
        for setting in (
            f"model.scheme={scheme}",
            f"landscape.shape={[side] * 2}",
            f"{steps=}",
            *more,
        ):
            command += ["--set", setting]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {command}")
    return usage.ru_maxrss * 1024


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=1024, help="sites along each side")
    side = parser.parse_args().side
    print_header("peak memory", "10 × 10", f"{side} × {side}", "bytes a population")
    walking = ["step_length=1 year", "landscape.cell_size=1", "migration.walk_distance=2"]
    for scheme, more in product(("mean-field", "binomial"), ([], walking)):
        peak_bytes(scheme, 10, 1, more)  # compiles
        small, large = (peak_bytes(scheme, length, 10, more) for length in (10, side))
        each = (large - small) / (30 * (side**2 - 100))
        label = f"`{scheme}`, " + ("walking" if more else "by cell")
        print_row(label, f"{small / 1e6:.0f} MB", f"{large / 1e6:.0f} MB", f"{each:.1f}")
    print_header("on 2 × 2 cells", "peak memory")
    for web in ("chain=1000", "chain=10000", "niche={species=3000,connectance=0.2}"):
        print_row(f"`{web}`", f"{peak_bytes('binomial', 2, 2, [f'web.{web}']) / 1e6:.0f} MB")

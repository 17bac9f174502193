"""Whole commands, as a user waits for them, and the share of each that is kernels."""

import os
import pstats
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from benchmarks.timing import CONFIGS, print_header, print_row, seconds

_SMALL_RUNS = ("steps=20", "output.every=10", "sweep.replicates=1000")


def command(words: Sequence[object], profile: Path | None = None, **environment: str) -> float:
    """Seconds for `lattice WORDS`. Python may keep its bytecode, as it does once installed."""
    environment |= {"PYTHONDONTWRITEBYTECODE": ""}
    profiling = ["-m", "cProfile", "-o", profile] if profile else []
    line = [sys.executable, *map(str, [*profiling, "-m", "lattice", *words])]
    return seconds(
        partial(subprocess.run, line, env=os.environ | environment, capture_output=True, check=True)
    )


def in_kernels(words: Sequence[object], folder: Path) -> float:
    """Seconds in our compiled code, which a profiler does not slow."""
    command(words, profile := folder / "profile")
    functions = pstats.Stats(str(profile)).stats.items()
    return sum(spent for (file, *_), (_, _, spent, *_) in functions if file.endswith("kernels.py"))


def main(folder: Path) -> None:
    def running(name: str) -> list[object]:
        return [
            "run",
            CONFIGS / f"{name}.toml",
            "--out",
            folder / name,
            "--threads=1",
            "--overwrite",
        ]

    def sweeping(keep: str, workers: int = 1) -> list[object]:
        settings = [f"--set={key}" for key in (*_SMALL_RUNS, f"sweep.keep={keep}")]
        place = tempfile.mkdtemp(dir=folder)  # since deleting the last sweep takes time too
        return ["sweep", CONFIGS / "nine.toml", "--out", place, f"--workers={workers}", *settings]

    def row(name: str, words: Callable[[], Sequence[object]], rounds: int) -> None:
        """The profile comes first, and leaves the kernels compiled."""
        share = in_kernels(words(), folder)
        whole = statistics.median(command(words()) for _ in range(rounds))
        print_row(name, f"{whole:.2f}", f"{share / whole:.0%}")

    print_header("", "seconds", "in kernels")
    row("`lattice --help`", lambda: ["--help"], 5)
    for name, rounds in {"nine": 9, "demo": 1, "wolves": 5, "reserve": 5}.items():
        row(f"`lattice run` of `{name}`", partial(running, name), rounds)
    row("`lattice report` of that run", lambda: ["report", folder / "reserve"], 3)
    row("`lattice sweep`, 1000 runs of 20 steps of `nine`", partial(sweeping, "runs"), 1)
    row('The same with `keep = "summary"`', partial(sweeping, "summary"), 1)
    print_row("The first of those on two workers", f"{command(sweeping('runs', 2)):.2f}", "")
    first = command(running("nine"), NUMBA_CACHE_DIR=str(folder / "cache"))
    print_row("`nine` for the first time, compiling", f"{first:.0f}", "")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))

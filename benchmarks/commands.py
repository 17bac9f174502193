"""Whole commands, as a user waits for them, and the share of each that is kernels."""

import os
import pstats
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from benchmarks.timing import CONFIGS, print_header, print_row, seconds, side_by_side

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
    """Seconds in compiled code, which a profiler does not slow."""
    command(words, profile := folder / "profile")
    functions = pstats.Stats(str(profile)).get_stats_profile().func_profiles
    own = (f for name, f in functions.items() if f.file_name.endswith("kernels.py"))
    return sum(function.tottime for function in own)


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

    def sweeping(keep: str) -> list[object]:
        settings = [f"--set={key}" for key in (*_SMALL_RUNS, f"sweep.keep={keep}")]
        place = ["--out", folder / "sweep", "--overwrite"]
        return ["sweep", CONFIGS / "nine.toml", *place, "--workers=1", *settings]

    work = {
        "`lattice --help`": (["--help"], 5),
        **{
            f"`lattice run` of `{n}`": (running(n), 5)
            for n in ("nine", "demo", "wolves", "reserve")
        },
        "`lattice report` of that run": (["report", folder / "reserve"], 3),
        "`lattice sweep`, 1000 runs of 20 steps of `nine`": (sweeping("runs"), 1),
        'The same with `keep = "summary"`': (sweeping("summary"), 1),
    }
    print_header("", "seconds", "in kernels")
    for name, (words, rounds) in work.items():
        whole = side_by_side({name: partial(command, words)}, rounds)[name]
        print_row(name, f"{whole:.2f}", f"{in_kernels(words, folder) / whole:.0%}")
    first = command(running("nine"), NUMBA_CACHE_DIR=str(folder / "cache"))
    print_row("`nine` for the first time, compiling", f"{first:.0f}", "")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))

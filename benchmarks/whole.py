"""Whole studies: recording, sweeps and the one-site analyses."""

import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import lattice
from benchmarks.timing import (
    THIRTY,
    print_header,
    print_row,
    seconds,
    side_by_side,
    unrecorded,
)
from lattice.engine.simulation import Simulation
from lattice.world.building import build_world


def scenario(side: int, steps: int, **keys: Any) -> dict[str, Any]:
    """The thirty-species web under `binomial`, with biotic migration."""
    landscape = {"shape": [side, side], "boundary": "torus"}
    return {"seed": 1, "steps": steps, "web": THIRTY, "landscape": landscape} | keys


def stepping(keys: dict[str, Any]) -> float:
    """Seconds for the steps alone, on one thread."""
    with unrecorded(keys) as sim:
        return seconds(partial(sim.advance, keys["steps"]))


def recording(folder: Path) -> None:
    keys = scenario(256, 100)
    world = build_world(keys, None, folder / "run")

    def written() -> None:
        with Simulation(world, overwrite=True) as sim:
            sim.advance(sim.steps)

    trials = {0: partial(stepping, keys), 1: partial(seconds, written)}
    times = side_by_side(trials, 3)
    print_row("writing every tenth of 100 steps, 256 × 256", f"{times[1] / times[0] - 1:+.0%}")
    longer = stepping(scenario(64, 2000)) / stepping(scenario(64, 200))
    print_row("2000 steps over 200, 64 × 64", f"{longer:.1f}×")


def sweeps(folder: Path) -> None:
    def sweeping(keys: dict[str, Any], workers: int) -> float:
        return seconds(
            partial(lattice.sweep, keys, folder / "sweep", workers=workers, overwrite=True)
        )

    large = scenario(64, 500, sweep={"replicates": 48}, output={"every": 100})
    one, two = sweeping(large, 1), sweeping(large, 2)
    print_row(f"two workers over one, 48 runs of {one / 48:.1f} s", f"{one / two:.2f}×")


def analyses(folder: Path) -> None:
    study = side_by_side({0: partial(seconds, lattice.ConsumerResourceModel().sensitivity)}, 3)[0]
    print_row("sensitivity study, 5000 draws", f"{study:.2f} s")
    chain = lattice.FoodChain()
    chain.persistence([1e-8, 1e8])
    print_row(
        "persistence domain, 64 × 64, two threads",
        f"{seconds(partial(chain.persistence, np.logspace(-8, 13, 64))):.0f} s",
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (recording, sweeps, analyses)}
    print_header("work", "here")
    with tempfile.TemporaryDirectory() as temporary:
        for name in sys.argv[1:] or parts:
            parts[name](Path(temporary))

"""What a process adds to a step of the thirty-species web, with biotic migration on a torus."""

import argparse
from functools import partial

from benchmarks.timing import CONFIGS, print_header, print_row, seconds, side_by_side, unrecorded
from lattice import Simulation


def idle(sim: Simulation) -> None:
    """Do nothing."""


def rewrite(sim: Simulation) -> None:
    """Read the state and set one species, to what it is, so that all runs do the same steps."""
    sim.set_abundance("s1", sim.abundance.sel(species="s1"))


def compare(scheme: str, side: int) -> None:
    """Time the same steps of four runs. Two have no process, and so show the noise."""
    overrides = {"model.scheme": scheme, "landscape.shape": [side, side]}
    kinds = {"none": [], "again": [], "idle": [idle], "rewrite": [rewrite]}
    runs = {
        kind: unrecorded(CONFIGS / "thirty.toml", processes=processes, **overrides)
        for kind, processes in kinds.items()
    }
    times = side_by_side({kind: partial(seconds, sim.advance) for kind, sim in runs.items()}, 200)
    added = (f"{times[kind] / times['none'] - 1:+.1%}" for kind in list(kinds)[1:])
    print_row(f"`{scheme}`", f"{1e3 * times['none']:.1f}", *added)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=256, help="sites along each side")
    side = parser.parse_args().side
    print_header("scheme", "ms a step", "the same again", "idle process", "reads all, sets one")
    for scheme in ("mean-field", "binomial"):
        compare(scheme, side)

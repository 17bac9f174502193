"""Steps of the thirty-species web with biotic migration on a large torus, beside NumPy."""

import argparse
from functools import partial

import numpy as np

from benchmarks.numpy_step import NumpyStep
from benchmarks.timing import (
    CONFIGS,
    live_abundance,
    print_header,
    print_row,
    seconds,
    side_by_side,
    unrecorded,
)
from lattice import Simulation
from lattice.engine.workers import Workers
from lattice.world.building import build_world

#: By step 8 plants are spreading everywhere. By step 100 the landscape is full and still, unless
#: a fire at step 95 has left a tenth of everyone on a third of the sites.
STATES = {"filling": 8, "full": 100, "disturbed": 100}


def compare(scheme: str, state: str, side: int) -> None:
    """Time one step from the same state in NumPy, and here on one and two threads."""
    overrides = {"model.scheme": scheme, "landscape.shape": [side, side]}
    if state == "disturbed":
        burnt = np.random.default_rng(1).random((side // 8 + 1,) * 2) < 1 / 3
        where = burnt.repeat(8, axis=0).repeat(8, axis=1)[:side, :side]
        overrides["disturbances"] = [{"step": 95, "where": where, "multiply": {"abundance": 0.1}}]
    thirty = CONFIGS / "thirty.toml"
    random = np.random.default_rng(1) if scheme == "binomial" else None
    baseline = NumpyStep(build_world(thirty).web, 3000, random)
    with (
        unrecorded(thirty, **overrides) as one,
        unrecorded(thirty, **overrides) as twin,
        unrecorded(thirty, threads=2, **overrides) as two,
        Workers(2) as workers,
    ):
        for sim in (one, twin, two):
            sim.advance(STATES[state])
        start = live_abundance(one).copy()
        maps, spare = start.reshape(-1, side, side), np.empty_like(start)

        def ours(sim: Simulation) -> float:
            live_abundance(sim)[:] = start
            return seconds(sim.advance)

        def apart() -> float:
            for sim in (both := (one, twin)):
                live_abundance(sim)[:] = start
            return seconds(
                lambda: workers.share("apart", 2, lambda some: [both[n].advance() for n in some])
            )

        trials = {
            "apart": apart,
            "numpy": partial(seconds, partial(baseline, maps)),
            1: partial(ours, one),
            2: partial(ours, two),
            "copy": partial(seconds, partial(np.copyto, spare, start)),
        }
        ns = {name: 1e9 * time / start.size for name, time in side_by_side(trials, 11).items()}

    theirs, mine = baseline(maps).reshape(start.shape), live_abundance(one)
    if random:  # both did the same work: totals differ by chance alone
        np.testing.assert_allclose(mine.sum(axis=1), theirs.sum(axis=1), rtol=0.01)
    else:
        np.testing.assert_allclose(mine, theirs, rtol=1e-5, atol=1e-5)
    ratios = (
        f"{ns['numpy'] / ns[1]:.1f}×",
        f"{ns[1] / ns[2]:.2f}×",
        f"{2 * ns[1] / ns['apart']:.2f}×",
        f"{ns['copy']:.1f}",
    )
    print_row(f"`{scheme}`, {state}", f"{ns['numpy']:.0f}", f"{ns[1]:.1f}", *ratios)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=256, help="sites along each side")
    side = parser.parse_args().side
    print_header(
        "ns a population-step",
        "NumPy",
        "here",
        "ratio",
        "two threads",
        "two runs at once",
        "one copy",
    )
    for scheme in ("mean-field", "binomial"):
        for state in STATES:
            compare(scheme, state, side)

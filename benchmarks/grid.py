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
from lattice.world.building import build_world

#: The steps before those that are timed, and their number. By step 8 plants are spreading
#: everywhere. By step 100 the landscape is full and still, unless a fire at step 95 has left a
#: tenth of everyone on a third of the sites.
STATES = {"first 30 steps": (0, 30), "filling": (8, 1), "full": (100, 1), "disturbed": (100, 1)}


def compare(scheme: str, state: str, side: int) -> None:
    """Time the same steps from the same state, in NumPy and here."""
    overrides = {"model.scheme": scheme, "landscape.shape": [side, side]}
    if state == "disturbed":
        burnt = np.random.default_rng(1).random((side // 8 + 1,) * 2) < 1 / 3
        where = burnt.repeat(8, axis=0).repeat(8, axis=1)[:side, :side]
        overrides["disturbances"] = [{"step": 95, "where": where, "multiply": {"abundance": 0.1}}]
    thirty, (before, steps) = CONFIGS / "thirty.toml", STATES[state]
    random = np.random.default_rng(1) if scheme == "binomial" else None
    baseline = NumpyStep(build_world(thirty).web, 3000, random)
    with unrecorded(thirty, **overrides) as sim:
        sim.advance(before)
        start = live_abundance(sim).copy()
        end = np.empty_like(start)

        def ours() -> float:
            live_abundance(sim)[:] = start
            return seconds(partial(sim.advance, steps))

        def theirs() -> None:
            maps = start.reshape(-1, side, side)
            for _ in range(steps):
                maps = baseline(maps)
            end[:] = maps.reshape(start.shape)

        copy = partial(seconds, partial(np.copyto, end, start))
        trials = {"copy": copy, "numpy": partial(seconds, theirs), "here": ours}
        times = side_by_side(trials, 3 if steps > 1 else 11)

    mine = live_abundance(sim)
    if random or steps > 1:  # both did the same work: totals differ by chance or rounding alone
        np.testing.assert_allclose(mine.sum(axis=1), end.sum(axis=1), rtol=0.01)
    else:
        np.testing.assert_allclose(mine, end, rtol=1e-5, atol=1e-5)
    numpy, here = (1e9 * times[name] / start.size / steps for name in ("numpy", "here"))
    cells = f"{numpy:.0f}", f"{here:.1f}", f"{numpy / here:.1f}×"
    print_row(f"`{scheme}`, {state}", *cells, f"{1e9 * times['copy'] / start.size:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=256, help="sites along each side")
    side = parser.parse_args().side
    print_header("ns a population-step", "NumPy", "here", "ratio", "one copy of the state")
    for scheme in ("mean-field", "binomial"):
        for state in STATES:
            compare(scheme, state, side)

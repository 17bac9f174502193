"""Walks and jumps on 512 × 512 cells, beside SciPy, NumPy and metaRange."""

import argparse
import subprocess
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft, signal, sparse
from scipy.sparse.linalg import splu

from benchmarks.timing import (
    live_abundance,
    print_header,
    print_row,
    seconds,
    side_by_side,
    unrecorded,
)

SIDE, SPECIES = 512, 4
RANDOM = np.random.default_rng(1)
START = RANDOM.integers(50, 151, (SPECIES, SIDE, SIDE)) * 1.0
OPEN = RANDOM.random((SIDE, SIDE)) > 0.2
HILLS = np.sin(np.arange(SIDE) / 40)[:, None] + np.cos(np.arange(SIDE) / 25)
CORNER = np.pad(np.ones((16, 16)), (0, SIDE - 16))
#: Gives the nanoseconds for each population and step.
Trial = Callable[[], float]


def each(work: Callable[[], object], maps: int = SPECIES) -> Trial:
    """The trial of some work that moves so many maps."""
    return lambda: seconds(work) * 1e9 / (maps * SIDE**2)


def ours(
    stack: ExitStack,
    start: np.ndarray = START,
    whole: bool = False,
    climbing: bool = False,
    landscape: dict[str, Any] | None = None,
    **migration: float,
) -> Trial:
    """All of a step's movement, with the chances worked out anew and the books kept."""
    niche = {"optimum": 0, "tolerance": 1} if climbing else {}
    scenario = {
        "seed": 1,
        "step_length": "1 year",
        "web": {"chain": SPECIES},
        "model": {"rule": "none", "whole": whole},
        "species": {f"s{n + 1}": {"initial": cells} | niche for n, cells in enumerate(start)},
        "landscape": {"cell_size": 1}
        | ({"environment": HILLS} if climbing else {})
        | (landscape or {}),
        "migration": {"biotic": climbing} | migration,
    }
    sim = stack.enter_context(unrecorded(scenario))
    first, move = live_abundance(sim).copy(), each(sim._state.move)
    sim.advance()

    def trial() -> float:
        live_abundance(sim)[:] = first
        return move()

    return trial


def convolution() -> Trial:
    """With the kernel's transform kept and no padding, which is right only on a torus."""
    waves = np.exp(-np.add.outer(fft.fftfreq(SIDE) ** 2, fft.rfftfreq(SIDE) ** 2))

    def work() -> None:
        for cells in START:
            spectrum = fft.rfft2(cells)
            spectrum *= waves
            fft.irfft2(spectrum, overwrite_x=True)

    return each(work)


def factored_solver(walk: float, ordered: bool = True) -> Trial:
    """Four backward Euler steps in both directions at once. The factoring is not timed.

    An ordering for symmetric matrices leaves far less fill than SciPy's default.
    """
    number = np.cumsum(OPEN).reshape(OPEN.shape) - 1
    down, across = OPEN[1:] & OPEN[:-1], OPEN[:, 1:] & OPEN[:, :-1]
    one = np.append(number[:-1][down], number[:, :-1][across])
    other = np.append(number[1:][down], number[:, 1:][across])
    faces = sparse.coo_array((np.ones(len(one)), (one, other)), (OPEN.sum(),) * 2)
    mixing = sparse.csgraph.laplacian(faces + faces.T) * walk**2 / np.pi / 4
    symmetric = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    solve = splu(
        (sparse.eye_array(OPEN.sum()) + mixing).tocsc(), **symmetric if ordered else {}
    ).solve
    amounts = START[0][OPEN]
    return each(lambda: solve(solve(solve(solve(amounts)))), 1)


def binomial_sweeps(walk: float) -> Trial:
    """The same sweeps, with one call of NumPy's binomial for each row of cells."""
    rate, p, q = walk**2 / np.pi / 4, np.zeros(SIDE), np.zeros(SIDE)
    for i in range(SIDE):
        back = rate * (1 - p[i - 1]) if i > 0 else 0.0
        forward = rate if i < SIDE - 1 else 0.0
        p[i], q[i] = forward / (1 + back + forward), back / (1 + back)

    def work() -> None:
        counts = START[0].astype(np.int64)
        for turns in (1, 2, 2, 2, 1):
            counts = counts.T.copy()
            for rows, chances in [(counts, p), (counts[::-1], q[::-1])] * turns:
                carry = 0
                for row, chance in zip(rows, chances, strict=True):
                    row += carry
                    carry = RANDOM.binomial(row, chance)
                    row -= carry

    return each(work, 1)


def padded_convolution(jump: float) -> Trial:
    """SciPy's own, with a kernel as wide as ours. It keeps no books, and leaves its round-off."""
    radius = int(jump * np.log(1e4)) + 1
    kernel = np.exp(-np.hypot(*np.mgrid[-radius : radius + 1, -radius : radius + 1]) / jump)
    return each(lambda: [signal.fftconvolve(cells, kernel, "same") for cells in START])


def meta_range(library: Path, jump: float) -> Trial:
    """Its `dispersal`, timed by R. Its kernel ends at 3 mean jumps, and ours at 9.2."""
    script = f"""
        library(metaRange, lib.loc = commandArgs(TRUE))
        kernel <- calculate_dispersal_kernel({int(3 * jump)}L,
            function(x) exp(-x / {jump}) / pmax(x, 0.5))
        cells <- matrix(runif({SIDE**2}, 50, 150), {SIDE})
        cat(min(replicate(3, system.time(dispersal(kernel, cells))[["elapsed"]])))
    """
    run = partial(subprocess.run, capture_output=True, check=True)
    return lambda: float(run(["Rscript", "-e", script, library]).stdout) * 1e9 / SIDE**2


def main(library: Path | None) -> None:
    """Print the table."""
    half = START * (np.arange(SIDE) < SIDE // 2)
    reference: dict[str, Callable[..., Trial | None]] = {
        "FFT": lambda distance: convolution(),
        "sparse solver": factored_solver,
        "the same, default order": partial(factored_solver, ordered=False),
        "`fftconvolve`": padded_convolution,
        "NumPy": binomial_sweeps,
        "metaRange": lambda distance: library and meta_range(library, distance),
        "": lambda distance: None,
    }
    rows: list[tuple[str, str, str, float, dict[str, Any]]] = [
        ("Walk of 2 cells", "FFT", "walk", 2, {}),
        ("Walk of 200", "FFT", "walk", 200, {}),
        ("Walk of 2, to habitat and food", "FFT", "walk", 2, {"climbing": True}),
        ("Walk of 200, to habitat and food", "FFT", "walk", 200, {"climbing": True}),
        ("Walk of 2, from one corner", "FFT", "walk", 2, {"start": START * CORNER}),
        ("Walk of 10, among barriers", "sparse solver", "walk", 10, {"landscape": {"mask": OPEN}}),
        ("The same", "the same, default order", "walk", 10, {"landscape": {"mask": OPEN}}),
        ("Walk of 2, whole individuals", "NumPy", "walk", 2, {"whole": True}),
        ("Walk of 10, whole individuals", "NumPy", "walk", 10, {"whole": True}),
        ("Jumps of 2", "metaRange", "jump", 2, {}),
        ("Jumps of 10", "metaRange", "jump", 10, {}),
        ("Jumps of 2", "`fftconvolve`", "jump", 2, {}),
        ("Jumps of 10", "`fftconvolve`", "jump", 10, {}),
        ("Jumps of 10, from half the map", "", "jump", 10, {"start": half}),
        ("Jumps of 2, from one corner", "", "jump", 2, {"start": START * CORNER}),
        (
            "Jumps of 10, 10 individuals a site",
            "",
            "jump",
            10,
            {"whole": True, "start": START // 10},
        ),
        ("Jumps of 10, 100 individuals a site", "", "jump", 10, {"whole": True}),
        ("No movement", "", "walk", 0, {}),
    ]
    print_header("ns a population-step", "beside", "its time", "here", "ratio")
    for label, peer, way, distance, keys in rows:
        with ExitStack() as stack:
            trials = {"here": ours(stack, **keys, **{f"{way}_distance": distance})}
            trials |= {peer: theirs} if (theirs := reference[peer](distance)) else {}
            times = side_by_side(trials, 5 if peer in ("metaRange", "NumPy") else 25)
        beside = [peer, f"{times[peer]:,.1f}"] if theirs else ["", ""]
        ratio = f"{times[peer] / times['here']:,.1f}×" if theirs else ""
        print_row(label, *beside, f"{times['here']:.1f}", ratio)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--metarange", type=Path, help="an R library in which it is installed")
    main(parser.parse_args().metarange)

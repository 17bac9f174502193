"""A twenty-species `schneider` web with two nutrients to t = 600, beside ATNr and SciPy.

Usage: python -m benchmarks.nutrients [--atnr LIBRARY], where LIBRARY is an R library that has ATNr.
"""

import argparse
import subprocess
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy.integrate import solve_ivp

import lattice
from benchmarks.timing import (
    in_best_groups,
    live_abundance,
    print_header,
    print_row,
    seconds,
    side_by_side,
    unrecorded,
)
from models.ode.pack_kernels import TRIES

END, SITES, PRODUCERS, SPECIES, IN_R = 600, 1024, 6, 20, 32
WEB = lattice.ricker_web(PRODUCERS, SPECIES - PRODUCERS, seed=1)
MASS = np.array([mass for _, mass in WEB.nodes(data="body_mass")])
# Drawn as ATNr draws them. The last two are by pool and producer.
_random = np.random.default_rng(1)
START = _random.uniform(1, 3, SPECIES)
SUPPLY = _random.normal(10, 2, (2, SITES))
HALF_SATURATION = _random.uniform(0.1, 0.2, (2, PRODUCERS))
CONTENT = (_shares := _random.uniform(1, 2, (2, PRODUCERS))) / _shares.sum(axis=0)

# ATNr works out its own rates. It is given the means in place of its draws of h, c and exponents.
_ATNR = """
given <- commandArgs(TRUE); .libPaths(c(given[1], .libPaths())); suppressMessages(library(ATNr))
row <- lapply(strsplit(readLines("stdin"), " "), as.numeric); mass <- row[[1]]
K <- matrix(row[[3]], 2); plants <- ncol(K); eaters <- -seq_len(plants)
L <- create_Lmatrix(mass, plants); n <- length(mass)
model <- create_model_Unscaled_nuts(n, plants, 2, mass, (L > 0) + 0)
model <- initialise_default_Unscaled_nuts(model, L)
b <- outer(c(rep(20, plants), 50 * mass[eaters]^0.15), mass^0.47) * L
model$b <- b[, eaters]; model$h <- 0.4 * outer(mass^-0.66, mass^-0.48)[, eaters]
model$K <- K; model$V <- matrix(row[[4]], 2); model$ext <- 0
model$q <- rep(1.5, n - plants); model$c <- rep(0.8, n - plants)
one <- function(S) {model$S <- S
    lsoda_wrapper(c(0, as.numeric(given[2])), c(S, row[[2]]), model, maxsteps = 1e6)[2, -(1:3)]}
supply <- matrix(row[[5]], 2); invisible(one(supply[, 1])); start <- Sys.time()
ends <- apply(supply, 2, one)
cat(as.numeric(Sys.time() - start, units = "secs"), sprintf("%.14g", ends))
"""


class NumpyModel:
    """All sites as one system, with a row a species or pool: three matrix products."""

    def __init__(self, supply: np.ndarray) -> None:
        eats, plant = nx.to_numpy_array(WEB, weight=None).T, np.arange(SPECIES) < PRODUCERS
        eater, z = MASS[:, None], MASS[:, None] / MASS / 100
        attack = (
            eats * (z * np.exp(1 - z)) ** 2 * eater**-0.53 * np.where(plant, 20, 50 * MASS**0.15)
        )
        attack = attack[PRODUCERS:] / eats[PRODUCERS:].sum(axis=1, keepdims=True)
        self.handled = attack * 0.4 * eater[PRODUCERS:] ** 0.52 * MASS**-0.66
        self.gained, self.lost = attack * np.where(plant, 0.545, 0.906), attack.T.copy()
        self.growth = eater[:PRODUCERS] ** -0.25
        self.burn = np.where(plant, 0.141, 0.314)[:, None] * eater**-0.25
        self.start = np.vstack([np.repeat(START[:, None], supply.shape[1], axis=1), supply])
        self.supply = supply

    def slopes(self, state: np.ndarray) -> np.ndarray:
        biomass, pools, slopes = state[:SPECIES], state[SPECIES:], np.empty(state.shape)
        power = np.sqrt(np.maximum(biomass, 0))
        power *= biomass
        below = self.handled @ power
        below += 1 + 0.8 * biomass[PRODUCERS:]
        effort = np.divide(biomass[PRODUCERS:], below, out=below)
        lack = np.maximum(*(HALF_SATURATION[:, :, None] * (1 / np.maximum(pools, 1e-300))[:, None]))
        lack += 1
        grown = np.divide(self.growth * biomass[:PRODUCERS], lack, out=slopes[:PRODUCERS])
        slopes[SPECIES:] = 0.25 * (self.supply - pools) - CONTENT @ grown
        np.multiply(self.gained @ power, effort, out=slopes[PRODUCERS:SPECIES])
        power *= self.lost @ effort
        power += self.burn * biomass
        slopes[:SPECIES] -= power
        return slopes

    def solve(self, method: str, rtol: float) -> np.ndarray:
        """LSODA gets each site's unknowns side by side, which makes its Jacobian a narrow band."""
        order, shape = "F" if method == "LSODA" else "C", self.start.shape
        band = dict.fromkeys(("lband", "uband"), len(self.start) - 1) if method == "LSODA" else {}

        def flat(time: float, values: np.ndarray) -> np.ndarray:
            state = np.ascontiguousarray(values.reshape(shape, order=order))
            return self.slopes(state).ravel(order)

        start, limits = self.start.ravel(order), {"rtol": rtol, "atol": rtol * 1e-3}
        path = solve_ivp(flat, (0, END), start, method, t_eval=[END], **limits, **band)
        return path.y[:, -1].reshape(shape, order=order)[:SPECIES]


def scenario(dt: float, rtol: float) -> dict[str, Any]:
    pools = {
        f"n{n + 1}": {
            "supply": SUPPLY[n].reshape(32, -1),
            "half_saturation": dict(zip(WEB, HALF_SATURATION[n], strict=False)),
            "content": dict(zip(WEB, CONTENT[n], strict=False)),
        }
        for n in range(2)
    }
    model = {"rule": "bioenergetic", "allometry": "schneider", "nutrients": pools}
    return {
        "web": WEB,
        "species": {name: {"initial": start} for name, start in zip(WEB, START, strict=True)},
        "model": model | {"dt": dt, "rtol": rtol, "extinction_threshold": 0},
        "migration": {"biotic": False, "abiotic": False},
    }


def compare(library: Path | None) -> None:
    """An error is the largest of any biomass at the end, against DOP853 at a tolerance of 1e-11."""
    whole, ends, steps = NumpyModel(SUPPLY), {}, {}
    exact = whole.solve("DOP853", 1e-11)

    def ours(name: str, dt: int, rtol: float) -> float:
        with unrecorded(scenario(dt, rtol)) as sim:
            time = seconds(partial(sim.advance, END // dt))
            steps[name] = f"{sim._state.runners[0].rule.memory[TRIES, :SITES].mean():,.0f}"
        ends[name] = live_abundance(sim)
        return time / SITES

    def scipy(name: str, method: str, rtol: float) -> float:
        time, ends[name] = in_best_groups(
            NumpyModel, SUPPLY, lambda model: model.solve(method, rtol)
        )
        return time / SITES

    def atnr(name: str) -> float:
        rows = (MASS, START, HALF_SATURATION.T, CONTENT.T, SUPPLY[:, :IN_R].T)
        text = "".join(" ".join(map(repr, row.ravel().tolist())) + "\n" for row in rows)
        command = ["Rscript", "-e", _ATNR, str(library), str(END)]
        done = subprocess.run(command, input=text, capture_output=True, check=True, text=True)
        time, *biomass = map(float, done.stdout.split())
        ends[name] = np.reshape(biomass, (IN_R, SPECIES)).T
        return time / IN_R

    trials: dict[str, Any] = {
        f"Here, `dt` = {dt}, at {rtol:.0e}": partial(ours, dt=dt, rtol=rtol)
        for dt, rtol in ((10, 1e-6), (END, 1e-6), (END, 1e-7), (1, 1e-6))
    }
    trials |= {
        f"SciPy, {method} at {rtol:.0e}": partial(scipy, method=method, rtol=rtol)
        for method, rtol in (("RK45", 1e-6), ("RK23", 1e-6), ("LSODA", 1e-6))
    }
    if library:
        trials["ATNr, at its 1e-06"] = atnr
    times = side_by_side({name: partial(trial, name) for name, trial in trials.items()}, 3)
    print_header("", "µs a site", "over the first", "error", f"on {IN_R} sites", "steps a site")
    for name, time in times.items():
        errors = np.abs(ends[name] - exact[:, : ends[name].shape[1]])
        everywhere = f"{errors.max():.0e}" if errors.shape[1] == SITES else ""
        cells = f"{1e6 * time:,.0f}", f"{time / next(iter(times.values())):.1f}×", everywhere
        print_row(name, *cells, f"{errors[:, :IN_R].max():.0e}", steps.get(name, ""))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--atnr", type=Path)
    compare(parser.parse_args().atnr)

"""The eastern Bering Sea under doubled fishing for 30 years, beside Rpath, NumPy and SciPy.

Usage: python -m benchmarks.arena MODEL DIET [--rpath LIBRARY]. The two files are Rpath's
`Ecosense.EBS` as it writes them, and LIBRARY is an R library that has Rpath.
"""

import argparse
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.timing import (
    in_best_groups,
    live_abundance,
    print_header,
    print_row,
    seconds,
    side_by_side,
    unrecorded,
)
from lattice.world.building import build_world
from models.foraging_arena.balance import Balance, balance_of
from models.foraging_arena.tables import CONSUMER, POOL, PRODUCER
from models.ode.pack_kernels import IMPLICIT_STEP, TRIES

YEARS, SITES, EFFORT, V, D = 30, 1024, 2.0, 2.0, 1000.0
#: The first site is the mean one, which Rpath runs.
PRODUCTIVITY = np.append(1, np.random.default_rng(1).uniform(0.5, 1.5, SITES - 1))

# Only the run is timed, and not the balance or the making of the scenario.
_RPATH = """
given <- commandArgs(TRUE); .libPaths(c(given[1], .libPaths())); suppressMessages(library(Rpath))
model <- read.rpath.params(given[2], given[3]); years <- seq_len(as.integer(given[4]))
scene <- rsim.scenario(rpath(model), model, years = years)
scene$fishing$ForcedEffort[, -1] <- as.numeric(given[5])
times <- replicate(9, {start <- Sys.time(); run <<- rsim.run(scene, "AB", years)
                       Sys.time() - start})
cat(median(times), sprintf("%.12g", run$end_state$Biomass[-1]))
"""


class NumpyModel:
    """All sites as one system: two matrix products, with the factors of prey and predator."""

    def __init__(
        self, found: Balance, productivity: np.ndarray, effort: float = EFFORT, v: float = V
    ) -> None:
        groups, pool = len(found.names), found.kinds == POOL
        balanced, producer = found.biomass, found.kinds == PRODUCER
        self.flows = np.zeros((groups, groups))
        self.flows[tuple(found.ends)] = found.flows
        self.meals, self.pool = self.flows.T.copy(), np.flatnonzero(pool)
        room = np.where(producer[:, None], productivity, 1.0)
        ceiling = np.where(producer[:, None], V, v)  # the key is for consumers alone
        self.ceiling, self.crowd = ceiling * room, (ceiling - 1) * room * balanced[:, None]
        self.limit = (D - 1) * balanced[:, None]
        self.flows *= D
        self.meals *= D
        outside = balanced * np.where(producer, found.pb, found.qb * found.imports)
        growth = np.divide(found.pb, found.qb, out=np.ones(groups), where=found.kinds == CONSUMER)
        self.outside, self.growth = outside[:, None], growth[:, None]
        self.loss = (found.mortality + effort * found.catch / balanced)[:, None]
        discards = effort * found.fishery.fates.T @ found.fishery.discards / balanced
        self.dead = found.fates.T * found.mortality + discards
        self.faeces = found.fates.T * found.unassimilated
        self.start = np.repeat(balanced[:, None], len(productivity), axis=1)

    def __call__(self, time: float, flat: np.ndarray) -> np.ndarray:
        biomass = flat.reshape(self.start.shape)
        plenty, hunting = biomass + self.limit, biomass + self.crowd
        np.divide(biomass, plenty, out=plenty)
        np.divide(biomass, hunting, out=hunting)
        hunting *= self.ceiling
        intake, eaten = self.meals @ plenty, self.flows @ hunting
        intake += self.outside
        intake *= hunting
        eaten *= plenty
        inflow = self.dead @ biomass + self.faeces @ intake
        intake *= self.growth
        intake -= eaten
        intake -= np.multiply(self.loss, biomass, out=eaten)
        intake[self.pool] += inflow
        return intake.ravel()


def with_scipy(model: NumpyModel, method: str, rtol: float) -> np.ndarray:
    start = model.start.ravel()
    path = solve_ivp(model, (0, YEARS), start, method, t_eval=[YEARS], rtol=rtol, atol=1e-14)
    return path.y[:, -1].reshape(model.start.shape)


def by_hand(model: NumpyModel, steps_a_year: int) -> np.ndarray:
    """The classical Runge-Kutta method, with no control of its error."""
    biomass, h = model.start.ravel().copy(), 1 / steps_a_year
    for _ in range(YEARS * steps_a_year):
        total = slope = model(0, biomass)
        for reach, weight in ((h / 2, 2), (h / 2, 2), (h, 1)):
            slope = model(0, biomass + reach * slope)
            total += weight * slope
        biomass += h / 6 * total
    return biomass.reshape(model.start.shape)


def compare(files: dict[str, Path], library: Path | None) -> None:
    """An error is the largest relative one at the end, against DOP853 at a tolerance of 1e-11."""
    model = {"effort": EFFORT, "productivity": PRODUCTIVITY.reshape(32, -1)}
    keys = {"steps": 0, "web": {"ecopath": files}, "model": model | {"extinction_threshold": 0}}
    found = balance_of(build_world(keys).zones[0].context.web)
    whole, ends, work = NumpyModel(found, PRODUCTIVITY), {}, {}
    exact = with_scipy(whole, "DOP853", 1e-11)

    def ours(name: str, years: int) -> float:
        with unrecorded(keys | {"step_length": f"{years} years"}) as sim:
            time = seconds(partial(sim.advance, YEARS // years))
            memory = sim._state.runners[0].rule.memory[:, :SITES]
        ends[name] = live_abundance(sim)
        work[name] = f"{memory[TRIES].mean():.0f}, {np.count_nonzero(memory[IMPLICIT_STEP])}"
        return time / SITES

    def timed(name: str, solve: Callable[[NumpyModel], np.ndarray]) -> float:
        time, ends[name] = in_best_groups(partial(NumpyModel, found), PRODUCTIVITY, solve)
        return time / SITES

    def rpath(name: str) -> float:
        given = map(str, [library, files["model"], files["diet"], YEARS, EFFORT])
        done = subprocess.run(["Rscript", "-e", _RPATH, *given], capture_output=True, check=True)
        time, *biomass = map(float, done.stdout.split())
        ends[name] = np.array(biomass[: len(exact)])[:, None]
        return time

    trials: dict[str, Any] = {
        "Here, yearly steps": partial(ours, years=1),
        "Here, one step": partial(ours, years=YEARS),
        **{
            f"SciPy, {method} at {rtol:.0e}": partial(
                timed, solve=partial(with_scipy, method=method, rtol=rtol)
            )
            for method, rtol in (("RK45", 1e-7), ("RK23", 1e-6), ("RK23", 1e-4))
        },
        # Fewer than 18 are unstable.
        **{
            f"NumPy, {steps} steps of RK4 a year": partial(
                timed, solve=partial(by_hand, steps_a_year=steps)
            )
            for steps in (18, 48)
        },
    } | ({"Rpath, Adams-Bashforth": rpath} if library else {})
    times = side_by_side({name: partial(trial, name) for name, trial in trials.items()}, 5)
    print_header("", "µs a site", "over ours", "error", "steps a site, implicit sites")
    for name, time in times.items():
        error = np.abs(ends[name] / exact[:, : ends[name].shape[1]] - 1).max()
        ratio = time / times["Here, yearly steps"]
        print_row(name, f"{1e6 * time:,.0f}", f"{ratio:.1f}×", f"{error:.0e}", work.get(name, ""))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("diet", type=Path)
    parser.add_argument("--rpath", type=Path)
    given = parser.parse_args()
    compare({"model": given.model, "diet": given.diet}, given.rpath)

"""The thirty-species bioenergetic web to t = 500 on 1024 sites, beside SciPy and diffrax."""

import argparse
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from benchmarks.ode_peers import Rates, Solve, has_diffrax, in_groups, with_diffrax, with_scipy
from benchmarks.timing import (
    ODE30,
    live_abundance,
    print_header,
    print_row,
    seconds,
    side_by_side,
    unrecorded,
)
from lattice.world.building import build_world

END, SITES, RTOL, ATOL = 500, 1024, 1e-6, 1e-12
STARTS = np.random.default_rng(1).uniform(0.05, 1, (30, SITES))
GROUPS = (64, 256, SITES)
PEERS = {"SciPy": (with_scipy, ("RK23", "RK45", "DOP853"))}
if has_diffrax():
    PEERS["diffrax"] = (with_diffrax, ("Bosh3", "Tsit5", "Dopri5", "Dopri8"))


def scenario(hill: float, dt: float) -> dict[str, object]:
    model = {"rule": "bioenergetic", "hill": hill, "dt": dt, "extinction_threshold": 0}
    keys = {"steps": 0, "web": ODE30, "model": model, "landscape": {"shape": [32, 32]}}
    return keys | {"migration": {"biotic": False, "abiotic": False}}


def fastest(
    make: Callable[..., Solve], methods: tuple[str, ...], rates: Rates
) -> tuple[str, Solve]:
    """The peer's best method and size of system, and its name."""
    solves = {method: make(rates, END, method, RTOL, ATOL) for method in methods}
    candidates = {
        f"{method}, {size} sites a system": in_groups(solves[method], size)
        for method, size in product(methods, GROUPS)
    }
    trials = {name: partial(seconds, partial(solve, STARTS)) for name, solve in candidates.items()}
    times = side_by_side(trials, 1)
    best = min(times, key=times.__getitem__)
    return best, candidates[best]


def compare(hill: float) -> None:
    """An error is the largest of any biomass at the end, against DOP853 at a tolerance of 1e-12."""
    rates, ends = Rates(build_world(scenario(hill, 1)).web, hill), {}
    exact = in_groups(with_scipy(rates, END, "DOP853", 1e-12, 1e-18), 256)(STARTS)

    def ours(name: str, dt: int) -> float:
        with unrecorded(scenario(hill, dt)) as sim:
            live_abundance(sim)[:] = STARTS
            time = seconds(partial(sim.advance, END // dt))
        ends[name] = live_abundance(sim)
        return time

    def theirs(name: str, solve: Solve) -> float:
        return seconds(lambda: ends.update({name: solve(STARTS)}))

    trials = {f"here, `dt` = {dt}": partial(ours, dt=dt) for dt in (1, 10, END)}
    peers = {}
    for peer, (make, methods) in PEERS.items():
        choice, solve = fastest(make, methods, rates)
        peers[peer] = f"{peer}, {choice}"
        trials[peers[peer]] = partial(theirs, solve=solve)
    times = side_by_side({name: partial(trial, name) for name, trial in trials.items()}, 7)
    for name, time in times.items():
        leads = [
            "" if name in peers.values() else f"{times[peer] / time:.1f}×"
            for peer in peers.values()
        ]
        error = np.abs(ends[name] - exact).max()
        print_row(f"h = {hill:g}: {name}", f"{1e6 * time / SITES:,.0f}", f"{error:.0e}", *leads)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hills", type=float, nargs="*", default=[2, 1.2], help="Hill exponents")
    print_header("", "µs a site", "error", *(f"lead over {peer}" for peer in PEERS))
    for hill in parser.parse_args().hills:
        compare(hill)

"""The thirty-species bioenergetic web to t = 500 on 1024 sites, beside SciPy's LSODA."""

from functools import partial

import networkx as nx
import numpy as np
from scipy.integrate import solve_ivp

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

END, SITES, SAMPLED = 500, 1024, 16


class NumpyModel:
    """The derivative as a careful NumPy user would write it: two matrix-vector products."""

    def __init__(self, web: nx.DiGraph, hill: float) -> None:
        eats = nx.to_numpy_array(web, weight=None).T
        producer = eats.sum(axis=1) == 0
        mass = np.array([mass for _, mass in web.nodes(data="body_mass")])
        pace = (mass / mass[producer].min()) ** -0.25
        self.hill, self.growth, self.burn = hill, pace * producer, 0.314 * pace * ~producer
        self.omega = eats / np.maximum(eats.sum(axis=1, keepdims=True), 1)
        self.cost = (self.omega / np.where(producer, 0.45, 0.85)).T.copy()
        self.appetite, self.hunger = 8 * self.burn, 0.5**hill

    def __call__(self, time: float, biomass: np.ndarray) -> np.ndarray:
        power = np.maximum(biomass, 0) ** self.hill
        food = self.omega @ power
        effort = self.appetite * biomass / (self.hunger + food)
        own = (self.growth * (1 - biomass) - self.burn) * biomass
        return own + effort * food - power * (self.cost @ effort)


def compare(hill: float) -> None:
    """Errors are the largest at the end, against LSODA at a tolerance of 1e-11."""
    starts = np.random.default_rng(1).uniform(0.05, 1, (30, SITES))
    ends: dict[object, np.ndarray] = {}

    def scenario(dt: float) -> dict[str, object]:
        model = {"rule": "bioenergetic", "hill": hill, "dt": dt, "extinction_threshold": 0}
        # Long steps need a tighter tolerance to keep the error under LSODA's.
        model["rtol"] = 1e-6 if dt == 1 else 2e-7
        keys = {"steps": 0, "web": ODE30, "model": model, "landscape": {"shape": [32, 32]}}
        return keys | {"migration": {"biotic": False, "abiotic": False}}

    def ours(dt: int) -> float:
        with unrecorded(scenario(dt)) as sim:
            live_abundance(sim)[:] = starts
            time = seconds(partial(sim.advance, END // dt))
        ends[dt] = live_abundance(sim)[:, :SAMPLED].T
        return time / SITES

    def lsoda(name: str, rtol: float, atol: float) -> None:
        solve = partial(solve_ivp, model, (0, END), method="LSODA", rtol=rtol, atol=atol)
        ends[name] = np.array([solve(start).y[:, -1] for start in starts.T[:SAMPLED]])

    model = NumpyModel(build_world(scenario(1)).web, hill)
    lsoda("exact", 1e-11, 1e-16)
    trials = {dt: partial(ours, dt) for dt in (1, 10, END)}
    times = side_by_side(
        trials | {"scipy": lambda: seconds(partial(lsoda, "scipy", 1e-6, 1e-12)) / SAMPLED}, 5
    )
    errors = {name: f"{np.abs(ends[name] - ends['exact']).max():.0e}" for name in times}
    for dt in trials:
        cells = (
            f"{1e6 * times['scipy']:,.0f}",
            f"{1e6 * times[dt]:.0f}",
            f"{times['scipy'] / times[dt]:.0f}×",
        )
        print_row(f"h = {hill}, `dt` = {dt}", *cells, errors["scipy"], errors[dt])


if __name__ == "__main__":
    print_header("µs a site", "LSODA", "here", "ratio", "its error", "our error")
    for hill in (2, 1.2):
        compare(hill)

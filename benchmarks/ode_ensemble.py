"""A whole sweep of the thirty-species bioenergetic web to t = 500, beside SciPy and diffrax."""

import argparse
import os
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import integrate

import lattice
from benchmarks.ode import ATOL, END, RTOL
from benchmarks.ode_peers import Rates, has_diffrax
from benchmarks.timing import ODE30, print_header, print_row, seconds, side_by_side
from lattice.world.building import build_world

SETS, GROUPS = 2000, (250, 500, 2000)
TOLERANCES = (RTOL, RTOL / 10)  # ours, and one that brings the peers' errors nearer to ours
RANGES = {
    "model.half_saturation": [0.3, 0.7],
    "model.y_invertebrate": [6, 10],
    "model.a_invertebrate": [0.2, 0.4],
    "model.e_herbivore": [0.4, 0.6],
}
SCENARIO = {
    "seed": 1,
    "web": ODE30,
    "model": {"rule": "bioenergetic", "hill": 2, "extinction_threshold": 0},
    "landscape": {"shape": [1, 1]},
    "sweep": {"keep": "summary", "sample": {"count": SETS, "ranges": RANGES}},
}


class Sets(NamedTuple):
    """Each as (species, set)."""

    start: Any
    growth: Any
    net: Any  #: growth less respiration
    appetite: Any
    hunger: Any
    cost: Any  #: of a unit that a consumer gains from the species


Solve = Callable[[Sets], np.ndarray]


def sweep(dt: int) -> xr.Dataset:
    """With six records, where the peers keep only the end."""
    overrides = {"model.dt": dt, "steps": END // dt, "output.every": 100 // dt}
    return lattice.sweep(SCENARIO, overrides=overrides, workers=1)


def ends_here(dt: int) -> np.ndarray:
    return sweep(dt)["total"].to_numpy()[0, :, 0, -1].T


def sets_of(summary: xr.Dataset, rates: Rates) -> Sets:
    """A sweep's samples and starts, as the peers take them."""
    half, most, metabolism, efficiency = (summary[key].to_numpy() for key in RANGES)
    start, burn = summary["total"].to_numpy()[0, :, 0, 0].T, rates.burn / 0.314 * metabolism
    cost = 1 / np.where(rates.growth > 0, efficiency, 0.85)
    parts = (start, rates.growth, rates.growth - burn, most * burn, half**2, cost)
    return Sets(*(np.broadcast_to(part, start.shape).copy() for part in parts))


def with_scipy(omega: np.ndarray, method: str, rtol: float, atol: float = ATOL) -> Solve:
    """All sets as one system. Slopes are worked out in place."""
    eaters = omega.T.copy()

    def solve(sets: Sets) -> np.ndarray:
        power, food, effort = np.empty((3, *sets.start.shape))

        def slopes(time: float, flat: np.ndarray) -> np.ndarray:
            biomass = flat.reshape(power.shape)
            np.matmul(omega, np.square(biomass, out=power), out=food)
            np.divide(sets.appetite, np.add(food, sets.hunger, out=effort), out=effort)
            slope = effort * food
            slope += sets.net
            slope -= np.multiply(sets.growth, biomass, out=food)
            slope *= biomass
            np.matmul(eaters, np.multiply(effort, biomass, out=effort), out=food)
            slope -= np.multiply(np.multiply(food, power, out=food), sets.cost, out=food)
            return slope.ravel()

        solver = getattr(integrate, method)(
            slopes, 0, sets.start.ravel(), END, rtol=rtol, atol=atol
        )
        while solver.status == "running":
            solver.step()
        return solver.y.reshape(power.shape)

    return solve


def with_diffrax(omega: np.ndarray, method: str, rtol: float, mapped: bool) -> Solve:
    """In double precision on one core: `mapped` by `vmap`, or else as one system."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # JAX starts a thread for each
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)

    def slopes(time: float, biomass: jax.Array, sets: Sets) -> jax.Array:
        food = omega @ biomass**2
        effort = sets.appetite * biomass / (sets.hunger + food)
        intrinsic = (sets.net - sets.growth * biomass) * biomass
        return intrinsic + effort * food - biomass**2 * sets.cost * (omega.T @ effort)

    def solve(sets: Sets) -> jax.Array:
        path = diffrax.diffeqsolve(
            diffrax.ODETerm(slopes),
            getattr(diffrax, method)(),
            t0=0,
            t1=END,
            dt0=None,
            y0=sets.start,
            args=sets,
            stepsize_controller=diffrax.PIDController(rtol=rtol, atol=ATOL),
            adjoint=diffrax.ForwardMode(),  # which keeps no checkpoints for gradients
            max_steps=None,
        )
        return path.ys[-1]

    compiled = jax.jit(jax.vmap(solve, in_axes=1, out_axes=1) if mapped else solve)
    return lambda sets: np.asarray(compiled(sets))


def in_groups(solve: Solve, size: int, sets: Sets) -> np.ndarray:
    """Smaller systems stay in the cache, and pay more often for each call."""
    parts = (Sets(*(part[:, n : n + size].copy() for part in sets)) for n in range(0, SETS, size))
    return np.hstack([solve(part) for part in parts])


def compare() -> None:
    """An error is the largest of any biomass at the end, against DOP853 at a tolerance of 1e-12."""
    summary, rates = sweep(100), Rates(build_world(SCENARIO, {"steps": 0}).web, 2)
    sets = sets_of(summary, rates)
    exact = in_groups(with_scipy(rates.omega, "DOP853", 1e-12, 1e-18), 250, sets)
    peers = {"SciPy as one system": (with_scipy, ("RK45", "DOP853"))}
    if has_diffrax():
        for name, mapped in (("diffrax with `vmap`", True), ("diffrax as one system", False)):
            peers[name] = partial(with_diffrax, mapped=mapped), ("Tsit5", "Dopri8")
    works = {f"here, `dt` = {dt}": partial(ends_here, dt) for dt in (10, 100)}
    ours = list(works)
    for (peer, (make, methods)), rtol in product(peers.items(), TOLERANCES):
        solves = {method: make(rates.omega, method, rtol) for method in methods}
        ways = {
            f"{peer}, {method} at {rtol:.0e}, {size} at a time": partial(
                in_groups, solves[method], size, sets
            )
            for method, size in product(methods, GROUPS)
        }
        times = side_by_side({name: partial(seconds, way) for name, way in ways.items()}, 1)
        best = min(times, key=times.__getitem__)
        works[best] = ways[best]
    times = side_by_side({name: partial(seconds, work) for name, work in works.items()}, 7)
    print_header("", "s", "error", *(f"over {name}" for name in ours))
    for name, time in times.items():
        error = np.abs(works[name]() - exact).max()
        leads = ["" if name in ours else f"{time / times[own]:.1f}×" for own in ours]
        print_row(name, f"{time:.2f}", f"{error:.0e}", *leads)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore", lattice.LatticeWarning)
    compare()

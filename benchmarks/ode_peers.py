"""The bioenergetic model as a skilled user would integrate it: many sites as one system.

Biomass is (species, site), and the sums over links are two matrix products.
"""

import os
from collections.abc import Callable
from importlib.util import find_spec

import networkx as nx
import numpy as np
from scipy import integrate

Solve = Callable[[np.ndarray], np.ndarray]


class Rates:
    """The default rates of a web of invertebrates, as columns and matrices."""

    def __init__(self, web: nx.DiGraph, hill: float) -> None:
        eats = nx.to_numpy_array(web, weight=None).T
        producer = eats.sum(axis=1, keepdims=True) == 0
        mass = np.array([[mass] for _, mass in web.nodes(data="body_mass")])
        pace = (mass / mass[producer].min()) ** -0.25
        self.hill, self.growth, self.burn = hill, pace * producer, 0.314 * pace * ~producer
        self.omega = eats / np.maximum(eats.sum(axis=1, keepdims=True), 1)
        self.cost = self.omega.T / np.where(producer, 0.45, 0.85)
        self.appetite, self.hunger = 8 * self.burn, 0.5**hill


def with_scipy(rates: Rates, end: float, method: str, rtol: float, atol: float) -> Solve:
    """One of SciPy's Runge-Kutta methods, which keeps no path. Slopes are worked out in place."""

    def solve(start: np.ndarray) -> np.ndarray:
        power, food, effort = np.empty((3, *start.shape))
        growth, net, appetite = (
            np.broadcast_to(column, start.shape).copy()
            for column in (rates.growth, rates.growth - rates.burn, rates.appetite)
        )

        def slopes(time: float, flat: np.ndarray) -> np.ndarray:
            biomass = flat.reshape(start.shape)
            if rates.hill == 2:
                np.square(biomass, out=power)
            else:
                np.power(np.abs(biomass, out=power), rates.hill, out=power)
            np.matmul(rates.omega, power, out=food)
            np.divide(appetite, np.add(food, rates.hunger, out=effort), out=effort)
            slope = effort * food
            slope += net
            slope -= np.multiply(growth, biomass, out=food)
            slope *= biomass
            np.matmul(rates.cost, np.multiply(effort, biomass, out=effort), out=food)
            slope -= np.multiply(food, power, out=food)
            return slope.ravel()

        solver = getattr(integrate, method)(slopes, 0, start.ravel(), end, rtol=rtol, atol=atol)
        while solver.status == "running":
            solver.step()
        return solver.y.reshape(start.shape)

    return solve


def has_diffrax() -> bool:
    """It is no dependency: `pip install diffrax` adds it to the comparison."""
    return find_spec("diffrax") is not None


def with_diffrax(rates: Rates, end: float, method: str, rtol: float, atol: float) -> Solve:
    """One of diffrax's methods, compiled by JAX in double precision, on one core."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # JAX starts a thread for each
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def slopes(time: float, biomass: jax.Array, _: None) -> jax.Array:
        size = jnp.abs(biomass)
        power = biomass**2 if rates.hill == 2 else jnp.exp(rates.hill * jnp.log(size))
        food = rates.omega @ power
        effort = rates.appetite * biomass / (rates.hunger + food)
        intrinsic = (rates.growth * (1 - biomass) - rates.burn) * biomass
        return intrinsic + effort * food - power * (rates.cost @ effort)

    @jax.jit
    def solve(start: jax.Array) -> jax.Array:
        path = diffrax.diffeqsolve(
            diffrax.ODETerm(slopes),
            getattr(diffrax, method)(),
            t0=0,
            t1=end,
            dt0=None,
            y0=start,
            stepsize_controller=diffrax.PIDController(rtol=rtol, atol=atol),
            adjoint=diffrax.ForwardMode(),  # which keeps no checkpoints for gradients
            max_steps=None,
        )
        return path.ys[-1]

    return lambda start: np.asarray(solve(start))


def in_groups(solve: Solve, size: int) -> Solve:
    """Smaller systems stay in the cache, and pay more often for each call."""
    return lambda start: np.hstack(
        [solve(start[:, first : first + size].copy()) for first in range(0, start.shape[1], size)]
    )

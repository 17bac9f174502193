"""The steady state of one herbivore and its resource, under the equations in `rates`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.consumer_resource.rates import GROWTH_FORMS, Rates
from models.state import Floats


class Steady(NamedTuple):
    """In g/m². Where the consumer cannot persist, it is 0 and the resource is at k."""

    resource: Floats
    consumer: Floats
    eigenvalue: NDArray[np.complexfloating]  #: of the Jacobian: that with the largest real part


def greatest_growth(rates: Rates, form: str) -> Floats:
    """λ φ(k): the further mortality that a rare consumer can just bear."""
    return rates.reproduction / sum(GROWTH_FORMS[form])


def steady_densities(
    rates: Rates, form: str, alpha: Floats | float, k: Floats | float, mortality: Floats
) -> tuple[Floats, Floats]:
    """R and C in closed form, under the further mortality μ + w β + ξ.

    dC/dt = 0 is at most a quadratic in q = 1 − R/k, which is solved so that no digits cancel.
    """
    base, bend = GROWTH_FORMS[form]
    birth, starvation = rates.reproduction, rates.starvation
    surplus = np.maximum(birth - mortality * (base + bend), 0)
    middle = birth + (base + bend) * starvation - mortality * bend
    root = middle + np.sqrt(np.maximum(middle**2 - 4 * bend * starvation * surplus, 0))
    shortfall = 2 * surplus / np.where(surplus > 0, root, 1)
    r = 1 - shortfall
    need = birth * r / (base + bend * r) / rates.yields + rates.maintenance
    return r * k, alpha * k * r * shortfall / need


def steady_state(rates: Rates, form: str, alpha: float, k: float, mortality: Floats) -> Steady:
    """The `steady_densities`, with the eigenvalue that tells whether they are stable."""
    resource, consumer = steady_densities(rates, form, alpha, k, mortality)
    base, bend = GROWTH_FORMS[form]
    r = resource / k
    growth = rates.reproduction * r / (base + bend * r)
    response = rates.reproduction * base / (base + bend * r) ** 2 / k  # of that growth to R
    trace = alpha * (1 - 2 * r) - response * consumer / rates.yields
    need = growth / rates.yields + rates.maintenance
    determinant = consumer * (response + rates.starvation / k) * need
    with_consumer = trace / 2 + np.sqrt(trace**2 / 4 - determinant + 0j)
    without_consumer = np.maximum(growth - mortality, -alpha)
    return Steady(resource, consumer, np.where(consumer > 0, with_consumer, without_consumer))

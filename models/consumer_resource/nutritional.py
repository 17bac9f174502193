"""The nutritional state model of Yeakel, Kempes and Redner (2018), in its dimensional form.

    dF/dt = λ F + ρ R H / (k/2) − σ (1 − R/k) F                      full consumers
    dH/dt = σ (1 − R/k) F − ρ R H / (k/2) − μ H                      hungry ones
    dR/dt = α R (1 − R/k) − (ρ R / (Y_H k/2) + P_H) H − (λ / Y_F + P_F) F

Its letters are its own: σ is the rate of growing hungry, ρ of recovery and μ of dying of hunger.
"""

from typing import NamedTuple

import numpy as np

from models.consumer_resource.constants import Constants
from models.consumer_resource.rates import (
    birth_share,
    burning_time,
    growth_curve,
    maintenance,
    require_masses,
    reserves,
)
from models.state import Floats


class StateRates(NamedTuple):
    """Per second. The last three are grams of resource for a gram of consumer."""

    reproduction: Floats  #: λ
    starvation: Floats  #: σ
    recovery: Floats  #: ρ
    mortality: Floats  #: μ
    recovery_need: Floats  #: ρ / Y_H
    hungry_need: Floats  #: P_H
    full_need: Floats  #: λ / Y_F + P_F


def state_rates(mass: Floats, c: Constants, yield_form: str) -> StateRates:
    """An animal is hungry when its fat is gone, and dies when its muscle is gone too."""
    require_masses(mass, c)
    fat, muscle = reserves(mass, c)
    growing = growth_curve(mass, c.metabolic_constant, c.synthesis_energy)
    recovering = growth_curve(mass, c.metabolic_constant, c.starvation_energy)
    # Two stretches of growth, each from one share of the adult mass to another.
    youth = (birth_share(mass, c), c.maturity)
    fattening = ((1 - fat) * c.maturity, c.maturity)
    reproduction = np.log(c.fecundity) / growing.time(*youth)
    recovery = 1 / recovering.time(*fattening)
    hungry_after = burning_time(mass, fat, c)
    food = mass * c.energy_density
    upkeep = maintenance(mass, c)
    return StateRates(
        reproduction=reproduction,
        starvation=1 / hungry_after,
        recovery=recovery,
        mortality=1 / (burning_time(mass, fat + muscle, c) - hungry_after),
        recovery_need=recovery * growing.cost(*fattening, yield_form) / food,
        hungry_need=upkeep * (1 - fat) ** -0.25,
        full_need=reproduction * growing.cost(*youth, yield_form) / food + upkeep,
    )


def state_densities(rates: StateRates, alpha: float, k: float) -> tuple[Floats, Floats, Floats]:
    """The steady F, H and R, in g/m². There λ F = μ H."""
    hungry_share = rates.reproduction / rates.mortality
    margin = np.maximum(rates.starvation - rates.reproduction, 0)
    r = margin / (rates.starvation + 2 * rates.recovery * hungry_share)
    need = (2 * r * rates.recovery_need + rates.hungry_need) * hungry_share + rates.full_need
    full = alpha * k * r * (1 - r) / need
    return full, full * hungry_share, r * k

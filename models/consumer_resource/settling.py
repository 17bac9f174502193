"""A linear sketch of the rule, in which each herbivore has its resource to itself.

A population returns to its steady state at the rate at which it grows when it is rare. Where it
cannot live, it fades at the rate at which it then shrinks.
"""

import numpy as np

from models.consumer_resource.rates import link_rates
from models.consumer_resource.settings import HARVEST, RESOURCE_GROWTH, ConsumerResourceSettings
from models.consumer_resource.steady import greatest_growth, steady_densities
from models.context import YEAR_SECONDS, Context
from models.contracts.moving import Settling
from models.foodweb.structure import link_ends
from models.habitat import BIRTH, CAPACITY, NATURAL_DEATH, PREDATION, Habitat


def herbivore_settling(
    settings: ConsumerResourceSettings, context: Context, habitat: Habitat
) -> Settling:
    """The sketch, with rates in a year."""
    resource, consumer = link_ends(context.web)
    levels = habitat.capacity * habitat.factor(CAPACITY)
    pull = habitat.fields[RESOURCE_GROWTH] * habitat.factor(BIRTH)
    k, alpha = levels[resource] / context.scale, pull[resource]
    pull[levels == 0] = np.inf

    rates, frailty = link_rates(settings, context.web), habitat.factor(NATURAL_DEATH)[consumer]
    rates = rates._replace(
        reproduction=rates.reproduction * habitat.factor(BIRTH)[consumer],
        starvation=rates.starvation * frailty,
    )
    predation = np.divide(rates.predation_load, k, out=np.zeros_like(k), where=k > 0)
    hunted = predation + rates.harvest_share * habitat.fields[HARVEST]
    mortality = rates.survivorship * frailty + hunted * habitat.factor(PREDATION)[consumer]
    with np.errstate(invalid="ignore"):  # where a disturbance leaves no births
        _, unharvested = steady_densities(rates, settings.growth, alpha, k, mortality)
        levels[consumer] = np.nan_to_num(unharvested) * context.scale
        mortality += habitat.harvest_rates(levels)[consumer] / YEAR_SECONDS
        _, herbivores = steady_densities(rates, settings.growth, alpha, k, mortality)

    levels[consumer] = np.nan_to_num(herbivores) * context.scale
    growth = np.where(k > 0, greatest_growth(rates, settings.growth), -rates.starvation)
    pull[consumer] = np.abs(growth - mortality)
    food = np.zeros_like(levels)
    if largest := habitat.largest_capacity.max():
        food[consumer] = k * context.scale / largest
    return Settling(levels, pull * YEAR_SECONDS, food)

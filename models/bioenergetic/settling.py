"""A linear sketch of the rule, in which each species follows its food and its own site.

A producer is logistic, and returns to its level at its net growth rate. What a consumer settles at
depends on the whole web, so it is taken to gain in proportion to its prey, and to lose x B.
"""

import numpy as np

from models.bioenergetic.parameters import parameters
from models.bioenergetic.settings import BioenergeticSettings
from models.bioenergetic.temperature import CAPACITY as THERMAL_CAPACITY
from models.bioenergetic.temperature import GROWTH, METABOLISM, thermal_factors
from models.context import YEAR_SECONDS, Context
from models.contracts.moving import Settling
from models.foodweb.structure import is_basal, link_ends, sum_by_species
from models.foodweb.traits import trait_values
from models.habitat import BIRTH, CAPACITY, NATURAL_DEATH, Habitat
from models.state import Floats

_TROPHIC_LEVELS = 5  # through which a difference between sites is passed up


def bioenergetic_settling(
    settings: BioenergeticSettings, context: Context, habitat: Habitat
) -> Settling:
    """The sketch, with rates in a year."""
    web = context.web
    rates, producer = parameters(settings, web), is_basal(web)
    celsius = habitat.temperature[0] if len(habitat.temperature) else np.array([20.0])
    warmth = thermal_factors(settings.thermal_responses, celsius)
    suitable = habitat.suitabilities()
    vigour = suitable * habitat.factor(BIRTH)
    if settings.nutrients:
        scarcest = habitat.fields[: len(settings.nutrients)].min(axis=0)
        capacity = scarcest * context.scale * np.ones_like(vigour)
    else:
        capacity = habitat.capacity * habitat.factor(CAPACITY) * warmth[THERMAL_CAPACITY]
        capacity *= rates.capacity[:, None]
    respiration = rates.metabolism[:, None] * warmth[METABOLISM]
    losses = respiration * habitat.factor(NATURAL_DEATH) + settings.stress * (1 - suitable)
    losses += trait_values(web, "background_death")[:, None] + habitat.mortalities()
    losses += habitat.harvest_rates(capacity)

    growth = rates.growth[:, None] * warmth[GROWTH] * vigour
    levels = capacity * _ratio(np.maximum(growth - losses, 0), growth)
    resource, consumer = link_ends(web)
    prey_count = np.bincount(consumer, minlength=len(web))[:, None]
    upkeep = respiration if rates.feeding_follows_metabolism else rates.metabolism[:, None]
    per_prey = _ratio(vigour * upkeep, losses * prey_count)
    for _ in range(_TROPHIC_LEVELS):
        food = sum_by_species(consumer, levels[resource], len(web))
        levels[~producer] = (per_prey * food)[~producer]

    pull = np.where(producer[:, None], np.abs(growth - losses), losses)
    if not settings.nutrients:
        pull[producer[:, None] & (capacity == 0)] = np.inf
    return Settling(levels, pull * settings.dt * YEAR_SECONDS / context.step_seconds)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)

"""What the links carry, for analyses."""

import networkx as nx
import numpy as np

from models.bioenergetic.parameters import parameters
from models.bioenergetic.settings import BioenergeticSettings
from models.bioenergetic.temperature import (
    ATTACK,
    GRAZING,
    HANDLING,
    INTERFERENCE,
    METABOLISM,
    thermal_factors,
)
from models.foodweb.interactions import as_arrays
from models.foodweb.structure import is_basal, link_ends, sum_by_species
from models.habitat import PREDATION, Habitat
from models.state import Floats


def link_fluxes(
    settings: BioenergeticSettings, web: nx.DiGraph, habitat: Habitat, biomass: Floats
) -> Floats:
    """x y B F, or e B F: the biomass that reaches the consumer, as (link, site)."""
    rates = parameters(settings, web)
    resource, consumer = link_ends(web)
    celsius = habitat.temperature[0] if len(habitat.temperature) else np.array([20.0])
    warmth = thermal_factors(settings.thermal_responses, celsius)
    power = biomass**settings.hill / (1 + _pressure(web, "refuge", biomass))
    power = power * warmth[np.where(is_basal(web), GRAZING, ATTACK)]
    food = sum_by_species(consumer, rates.saturation[:, None] * power[resource], len(web))
    hunger = rates.hunger[:, None] * (1 + _pressure(web, "interference", biomass))
    crowding = rates.crowding[:, None] * warmth[INTERFERENCE] * biomass
    effort = biomass / (hunger + crowding + warmth[HANDLING] * food)
    if rates.feeding_follows_metabolism:
        effort *= warmth[METABOLISM]
    return rates.gain[:, None] * (power * habitat.factor(PREDATION))[resource] * effort[consumer]


def _pressure(web: nx.DiGraph, kind: str, biomass: Floats) -> Floats | float:
    """P = Σ strength · B over the sources of one kind of interaction, for each species."""
    source, target, strength = as_arrays(web, kind)
    if not len(source):
        return 0.0
    return sum_by_species(target, strength[:, None] * biomass[source], len(web))

"""A linear sketch of the rule, in which each group follows its food and its own site.

With b = B / B*, a group's growth for each unit of biomass is taken as

    PB · food · V c / ((V − 1) c + b) − Z

where food is 1 in the balance and Z is the whole death rate. The level is the b at which that is 0,
and the rate gives the same growth at b = 1.
"""

import networkx as nx
import numpy as np

from models.context import Context
from models.contracts.moving import Settling
from models.foodweb.structure import sum_by_species
from models.foodweb.traits import trait_values
from models.foraging_arena.balance import Balance, balance_of
from models.foraging_arena.rates import Rates, rates_of
from models.foraging_arena.settings import EFFORT, FLEETS, PRODUCTIVITY, ForagingArenaSettings
from models.foraging_arena.tables import POOL, PRODUCER
from models.habitat import BIRTH, CAPACITY, NATURAL_DEATH, PREDATION, Habitat
from models.state import Floats

_TROPHIC_LEVELS = 5  # through which a difference between sites is passed up
_FEWEST_DEATHS = 0.01  # of PB. A group that nothing kills would have no level


def arena_settling(settings: ForagingArenaSettings, context: Context, habitat: Habitat) -> Settling:
    """The sketch of the living groups. Pools count as food, at their balance."""
    web = context.web
    balance, rates = balance_of(web), rates_of(settings, web)
    prey, predator = balance.ends
    living, biomass = balance.kinds != POOL, balance.biomass[:, None]
    room = habitat.suitabilities() * habitat.factor(CAPACITY)
    room[balance.kinds == PRODUCER] *= habitat.fields[PRODUCTIVITY]
    deaths = _death_rates(settings, context, habitat, room)
    deaths[~living] = np.nan  # an idle pool has none
    vigour = rates.efficiency[:, None] * habitat.factor(BIRTH) / biomass
    exposed_flows = balance.flows[:, None] * habitat.factor(PREDATION)[prey]
    v = _felt_vulnerability(web, balance, rates)[:, None]

    b = np.ones_like(room)
    for _ in range(_TROPHIC_LEVELS):
        intake = sum_by_species(predator, exposed_flows * b[prey], len(web))
        births = vigour * (intake + rates.outside_flow[:, None])
        b[living] = np.maximum(room * (v * births / deaths - (v - 1)), 0)[living]
    crowding = (v - 1) * room + 1
    pull = np.maximum(deaths / crowding, deaths - births * v * room / crowding)
    b[~living] = pull[~living] = np.nan
    return Settling(b * biomass * context.scale, pull)


def _death_rates(
    settings: ForagingArenaSettings, context: Context, habitat: Habitat, room: Floats
) -> Floats:
    """Z as (group, site), where each predator fills its capacity."""
    web, balance = context.web, balance_of(context.web)
    prey, predator = balance.ends
    biomass = balance.biomass[:, None]
    taken = sum_by_species(prey, balance.flows[:, None] * room[predator], len(web))
    taken *= habitat.factor(PREDATION)
    fleet_efforts = dict(zip(settings.fleets, habitat.fields[FLEETS:], strict=True))
    for fleet, catch in zip([*balance.fishery.names, ""], balance.fishery.catch, strict=True):
        taken += catch[:, None] * habitat.fields[EFFORT] * fleet_efforts.get(fleet, 1.0)
    deaths = taken / biomass + balance.mortality[:, None] * habitat.factor(NATURAL_DEATH)
    deaths += settings.stress * (1 - habitat.suitabilities())
    deaths += trait_values(web, "background_death")[:, None] + habitat.mortalities()
    deaths += habitat.harvest_rates(biomass * context.scale)
    return np.maximum(deaths, _FEWEST_DEATHS * balance.pb[:, None])


def _felt_vulnerability(web: nx.DiGraph, balance: Balance, rates: Rates) -> Floats:
    """Each group's one V. Where it has 1% more biomass, each individual gets 1 / V % less food.

    On a link it loses 1 / V to its competitors. It also eats 1 − 1 / V more of the prey, which then
    falls by the share of its production that is so taken, over its own 1 / V.
    """
    prey, predator = balance.ends
    intake = np.bincount(predator, balance.flows, len(web)) + rates.outside_flow

    def over_diet(of_links: Floats) -> Floats:
        summed: Floats = np.bincount(predator, balance.flows * of_links, len(web))
        summed = summed + rates.outside_flow / rates.outside_vulnerability
        return np.divide(summed, intake, out=np.ones(len(web)), where=intake > 0)

    competition = 1 / rates.vulnerability
    recovery = balance.pb * balance.biomass * over_diet(competition)
    taken = (1 - competition) * balance.flows
    depletion = np.divide(taken, recovery[prey], out=np.zeros(len(prey)), where=taken > 0)
    return np.maximum(1 / over_diet(competition + depletion), 1)

"""The rates that a balance sets. With b = B / B*, the flow from prey i to predator j is

Q = Q* · D b_i / (D − 1 + b_i) · V c_j b_j / ((V − 1) c_j + b_j)
"""

from typing import NamedTuple

import networkx as nx
import numpy as np

from models.foodweb.traits import link_values, trait_values
from models.foraging_arena.balance import balance_of
from models.foraging_arena.settings import ForagingArenaSettings
from models.foraging_arena.tables import CONSUMER, PRODUCER
from models.habitat import CAPACITY, PREDATION, Habitat
from models.state import Floats

#: That of a producer's link, unless it has its own.
PRODUCER_VULNERABILITY = 2.0


class Rates(NamedTuple):
    """Imports, and a producer's production, are a link from an outside prey whose b is 1."""

    vulnerability: Floats  #: V, by link
    handling_limit: Floats  #: D, by link
    outside_flow: Floats  #: Q*, by group
    outside_vulnerability: Floats
    efficiency: Floats  #: g


def rates_of(settings: ForagingArenaSettings, web: nx.DiGraph) -> Rates:
    """The rates of a web that is balanced."""
    balance = balance_of(web)
    consumer, producer = balance.kinds == CONSUMER, balance.kinds == PRODUCER
    growth = balance.pb
    if settings.hold_accumulation:
        growth = growth - balance.accumulation / balance.biomass
    of_producers = trait_values(web, "vulnerability", PRODUCER_VULNERABILITY)
    return Rates(
        vulnerability=link_values(web, "vulnerability", settings.vulnerability),
        handling_limit=link_values(web, "handling_limit", settings.handling_limit),
        outside_flow=balance.biomass * np.where(producer, growth, balance.qb * balance.imports),
        outside_vulnerability=np.where(producer, of_producers, settings.vulnerability),
        efficiency=np.where(consumer, growth / np.where(consumer, balance.qb, 1), 1.0),
    )


def link_flows(
    settings: ForagingArenaSettings, web: nx.DiGraph, habitat: Habitat, biomass: Floats
) -> Floats:
    """Q, as (link, site)."""
    balance, rates = balance_of(web), rates_of(settings, web)
    prey, predator = balance.ends
    b = biomass / balance.biomass[:, None]
    room = habitat.factor(CAPACITY)
    for species in range(len(room)):
        suitable = habitat.suitability_of(species)
        if suitable is not None:
            room[species] *= suitable
    v, d, c = rates.vulnerability[:, None], rates.handling_limit[:, None], room[predator]
    plenty = d * b[prey] / (d - 1 + b[prey]) * habitat.factor(PREDATION)[prey]
    hunting = v * c * b[predator] / np.maximum((v - 1) * c + b[predator], 1e-300)
    return balance.flows[:, None] * plenty * hunting


def rare_growth(settings: ForagingArenaSettings, web: nx.DiGraph) -> Floats:
    """r of each living group when it is rare among the balanced others, at the mean site."""
    balance, rates = balance_of(web), rates_of(settings, web)
    prey, predator = balance.ends
    d, v = rates.handling_limit, rates.vulnerability
    flows = balance.flows * (prey != predator)  # a rare cannibal meets none of its kind
    intake: Floats = np.bincount(predator, flows * v / (v - 1), len(web))
    intake = intake + rates.outside_flow / (1 - 1 / rates.outside_vulnerability)
    losses = np.bincount(prey, flows * d / (d - 1), len(web)) + balance.catch
    rate = (rates.efficiency * intake - losses) / balance.biomass - balance.mortality
    return np.where(intake > 0, rate, np.nan)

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
    """For a web that is balanced."""
    found = balance_of(web)
    consumer, producer = found.kinds == CONSUMER, found.kinds == PRODUCER
    growth = found.pb - settings.hold_accumulation * found.accumulation / found.biomass
    own = trait_values(web, "vulnerability", PRODUCER_VULNERABILITY)
    return Rates(
        vulnerability=link_values(web, "vulnerability", settings.vulnerability),
        handling_limit=link_values(web, "handling_limit", settings.handling_limit),
        outside_flow=found.biomass * np.where(producer, growth, found.qb * found.imports),
        outside_vulnerability=np.where(producer, own, settings.vulnerability),
        efficiency=np.divide(growth, found.qb, out=np.ones(len(web)), where=consumer),
    )


def link_flows(
    settings: ForagingArenaSettings, web: nx.DiGraph, habitat: Habitat, biomass: Floats
) -> Floats:
    """Q, as (link, site)."""
    found, rates = balance_of(web), rates_of(settings, web)
    (prey, predator), b = found.ends, biomass / found.biomass[:, None]
    room = habitat.factor(CAPACITY)
    for species, own in enumerate(room):
        own *= 1 if (suitable := habitat.suitability_of(species)) is None else suitable
    v, d, c = rates.vulnerability[:, None], rates.handling_limit[:, None], room[predator]
    plenty = d * b[prey] / (d - 1 + b[prey]) * habitat.factor(PREDATION)[prey]
    hunting = v * c * b[predator] / np.maximum((v - 1) * c + b[predator], 1e-300)
    return found.flows[:, None] * plenty * hunting


def rare_growth(settings: ForagingArenaSettings, web: nx.DiGraph) -> Floats:
    """r of each living group when it is rare among the balanced others, at the mean site."""
    found, rates = balance_of(web), rates_of(settings, web)
    (prey, predator), d, v = found.ends, rates.handling_limit, rates.vulnerability
    others = found.flows * (prey != predator)  # a rare cannibal meets none of its kind
    intake: Floats = np.bincount(predator, others * v / (v - 1), len(web))
    intake = intake + rates.outside_flow / (1 - 1 / rates.outside_vulnerability)
    losses = np.bincount(prey, others * d / (d - 1), len(web)) + found.catch
    rate = (rates.efficiency * intake - losses) / found.biomass - found.mortality
    return np.where(intake > 0, rate, np.nan)

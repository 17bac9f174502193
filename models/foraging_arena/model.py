"""A balanced web as arrays, for the kernels.

Where a predator's links share V and a prey's share D, a flow is Q* times a factor of the prey and
one of the predator. So only the `IrregularLinks`, which differ from the rest, need a division.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.context import Context
from models.foodweb.links import Adjacency, adjacency
from models.foraging_arena.balance import Balance, balance_of
from models.foraging_arena.rates import Rates, rates_of
from models.foraging_arena.settings import ForagingArenaSettings
from models.foraging_arena.tables import POOL, PRODUCER
from models.habitat_kernels import Hardship, hardship_of
from models.members import shared
from models.state import Floats


class Weighted(NamedTuple):
    """Sums over links. Each has an even number of them, so that it can be two chains."""

    links: Adjacency
    weights: Floats


class Shapes(NamedTuple):
    """The prey's factor is B / (per_limit B + scarce), and the predator's V c B / (crowd c + B)."""

    per_limit: Floats  #: 1 / D
    scarce: Floats  #: (1 − 1 / D) B*
    vulnerability: Floats
    crowd: Floats  #: (V − 1) B*


class IrregularLinks(NamedTuple):
    """The links whose V is not their predator's usual one, or whose D is not their prey's."""

    prey: NDArray[np.uint32]
    predator: NDArray[np.uint32]
    flow: Floats
    shapes: Shapes


class Fishing(NamedTuple):
    """What fleets take at a unit of biomass and effort. Row 0 has those with no field."""

    catch: Floats  #: (row, group)
    discards: Weighted  #: for each pool and then each row, the groups whose discards reach it


class ArenaModel(NamedTuple):
    """The parameters that the kernels read. Arrays are by group."""

    living: NDArray[np.uint32]
    pools: NDArray[np.uint32]
    is_producer: NDArray[np.bool_]
    shapes: Shapes  #: that its links share
    outside_flow: Floats
    efficiency: Floats
    mortality: Floats
    unassimilated: Floats
    supply: Floats
    meals: Weighted  #: each group's prey, with Q*
    hunters: Weighted  #: its predators
    irregular: IrregularLinks
    sources: Weighted  #: by pool, the groups whose waste reaches it, with their shares
    fishing: Fishing
    hardship: Hardship
    living_prey: Adjacency
    living_predators: Adjacency


def arena_model(settings: ForagingArenaSettings, context: Context) -> ArenaModel:
    """The parameters of a web that is balanced."""
    web = context.web
    groups = len(web)
    balance = balance_of(web)
    rates = rates_of(settings, web)
    prey, predator = balance.ends
    pool = balance.kinds == POOL
    vulnerability, limit = _shared_values(balance, rates, settings.handling_limit)
    has_usual_vulnerability = rates.vulnerability == vulnerability[..., predator]
    usual = shared(has_usual_vulnerability & (rates.handling_limit == limit[..., prey]))
    flows = balance.flows[..., usual]
    source, sink = np.nonzero(shared(balance.fates != 0, 2))
    alive = ~pool[prey]
    return ArenaModel(
        living=np.flatnonzero(~pool).astype(np.uint32),
        pools=np.flatnonzero(pool).astype(np.uint32),
        is_producer=balance.kinds == PRODUCER,
        shapes=_shapes(limit, balance.biomass, vulnerability, balance.biomass),
        outside_flow=rates.outside_flow,
        efficiency=rates.efficiency,
        mortality=balance.mortality,
        unassimilated=balance.unassimilated,
        supply=balance.supply,
        meals=_weighted(predator[usual], prey[usual], flows, groups),
        hunters=_weighted(prey[usual], predator[usual], flows, groups),
        irregular=_irregular_links(balance, rates, ~usual),
        sources=_weighted(sink, source, balance.fates[..., source, sink], int(pool.sum())),
        fishing=_fishing(balance, list(settings.fleets)),
        hardship=hardship_of(web, settings.stress),
        living_prey=adjacency(predator[alive], prey[alive], groups)[0],
        living_predators=adjacency(prey[alive], predator[alive], groups)[0],
    )


def _irregular_links(balance: Balance, rates: Rates, chosen: NDArray[np.bool_]) -> IrregularLinks:
    prey, predator = balance.ends[:, chosen]
    shapes = _shapes(
        rates.handling_limit[..., chosen],
        balance.biomass[..., prey],
        rates.vulnerability[..., chosen],
        balance.biomass[..., predator],
    )
    flow = balance.flows[..., chosen]
    return IrregularLinks(prey.astype(np.uint32), predator.astype(np.uint32), flow, shapes)


def _shapes(d: Floats, prey: Floats, v: Floats, predator: Floats) -> Shapes:
    """From D and the prey's balanced biomass, and V and the predator's."""
    return Shapes(1 / d, (d - 1) / d * prey, v, (v - 1) * predator)


def _weighted(tails: NDArray, heads: NDArray, weights: Floats, rows: int) -> Weighted:
    """For each of so many `rows`, the sum over the `heads` of the links whose tail it is."""
    _, first, counts = np.unique(tails, return_index=True, return_counts=True)
    again = first[counts % 2 == 1]  # repeated with a weight of 0, to make each count even
    links, order = adjacency(np.append(tails, tails[again]), np.append(heads, heads[again]), rows)
    padded = np.concatenate([weights, np.zeros((*weights.shape[:-1], len(again)))], axis=-1)
    return Weighted(links, np.take(padded, order, -1))


def _shared_values(balance: Balance, rates: Rates, limit: float) -> tuple[Floats, Floats]:
    """Each predator's commonest V, or that of its outside link, and each prey's commonest D."""
    prey, predator = balance.ends
    outside = rates.outside_vulnerability
    usual = _commonest(rates.vulnerability, predator, outside)
    limits = _commonest(rates.handling_limit, prey, limit * np.ones(len(balance.names)))
    return np.where(rates.outside_flow != 0, outside, usual), limits


def _commonest(values: Floats, owners: NDArray[np.intp], default: Floats) -> Floats:
    """Each owner's commonest value among its links. Of several such, that of the first link."""
    if not len(owners):
        return default
    shares = np.ones(values.shape, np.intp)  # how many links of its owner have each link's value
    if (values != values[..., :1]).any():
        order = np.lexsort((values, np.broadcast_to(owners, values.shape)))
        is_new = np.diff(np.take_along_axis(values, order, -1), prepend=np.nan) != 0
        is_new |= np.diff(np.sort(owners), prepend=-1) != 0
        runs = is_new.cumsum().reshape(values.shape)
        np.put_along_axis(shares, order, np.bincount(runs.ravel())[runs], -1)
    ranked = np.lexsort((-shares, np.broadcast_to(owners, values.shape)))
    having, first = np.unique(np.sort(owners), return_index=True)
    chosen = default * np.ones((*values.shape[:-1], 1))
    chosen[..., having] = np.take_along_axis(values, ranked[..., first], -1)
    return chosen


def _fishing(balance: Balance, with_fields: list[str]) -> Fishing:
    """Add up the fleets by row: one for each that is named in `with_fields`, after the rest."""
    fishery, biomass = balance.fishery, balance.biomass
    rows = [with_fields.index(name) + 1 if name in with_fields else 0 for name in fishery.names]
    members, groups = biomass.shape[:-1], len(balance.names)
    catch = np.zeros((*members, 1 + len(with_fields), groups))
    discards = np.zeros((*members, balance.fates.shape[-1], *catch.shape[-2:]))
    for fleet, row in enumerate([*rows, 0]):
        catch[..., row, :] += fishery.catch[..., fleet, :] / biomass
        discarded = fishery.discards[..., fleet, :] / biomass
        discards[..., row, :] += fishery.fates[..., fleet, :, None] * discarded[..., None, :]
    sums = discards.reshape(*members, discards.shape[-3] * catch.shape[-2], groups)
    number, group = np.nonzero(shared(sums != 0, 2))
    return Fishing(catch, _weighted(number, group, sums[..., number, group], sums.shape[-2]))

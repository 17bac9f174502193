"""Ecopath's mass balance (Polovina 1984; Christensen and Walters 2004), in t/km² and years.

living group:  B PB EE = what is eaten of it + its catch + its accumulation
pool:          waste = inflow − what is eaten of it − its catch
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from models.errors import ModelError, listed
from models.foodweb.structure import link_ends
from models.foraging_arena.tables import (
    CONSUMER,
    POOL,
    Tables,
    diets_of,
    fate_shares,
    tables_of,
)
from models.state import Floats

#: A pool's turnover in a year, which gives its biomass if that is unknown.
POOL_PB = 0.5
_KEPT = "balance"  # in a web's `graph`


class Fishery(NamedTuple):
    """A row a fleet. One more has the catch of the groups that no fleet takes."""

    names: list[str]
    catch: Floats  #: by group: landings and discards
    discards: Floats
    fates: Floats  #: by pool


class Balance(NamedTuple):
    """By group in the web's order, or by link in that of its edges. It may be unbalanced."""

    names: list[str]
    kinds: NDArray[np.str_]
    biomass: Floats
    pb: Floats
    qb: Floats  #: 0 for producers and pools
    ee: Floats
    given_ee: Floats  #: NaN where there was none
    accumulation: Floats
    unassimilated: Floats
    supply: Floats
    imports: Floats  #: a share of the diet
    diet: Floats  #: by link
    ends: NDArray[np.intp]  #: the prey and the predator of each link
    fates: Floats  #: (group, pool)
    fishery: Fishery

    @property
    def catch(self) -> Floats:
        return self.fishery.catch.sum(axis=0)

    @property
    def mortality(self) -> Floats:
        """M, of all that is neither eaten nor caught."""
        return self.pb * (1 - self.ee)

    @property
    def flows(self) -> Floats:
        """Q* along each link."""
        return (self.biomass * self.qb)[self.ends[1]] * self.diet

    @property
    def eaten(self) -> Floats:
        """Of each group, by all of its predators."""
        return np.bincount(self.ends[0], self.flows, len(self.names))


def balance_of(web: nx.DiGraph) -> Balance:
    """Find what is unknown, or raise a `ModelError`. The web keeps it, and must not change."""
    if _KEPT not in web.graph:
        with np.errstate(all="ignore"):
            web.graph[_KEPT] = _with_pools(_with_unknowns(*_as_given(web, tables_of(web))))
    kept: Balance = web.graph[_KEPT]
    return kept


def _as_given(web: nx.DiGraph, tables: Tables) -> tuple[Balance, Floats]:
    """With NaN for what is unknown, and PQ."""
    groups = tables["groups"]
    kinds = np.array([own["kind"] for own in groups.values()])
    pools = [name for name, own in groups.items() if own["kind"] == POOL]
    consumer, diets = kinds == CONSUMER, dict(diets_of(web, tables))

    def column(key: str, default: float = np.nan) -> Floats:
        return np.array([own.get(key, default) for own in groups.values()], float)

    pb, qb, pq = column("pb"), column("qb"), np.where(consumer, column("pq"), np.nan)
    pb = np.where(np.isnan(pb), qb * pq, pb)
    qb = np.where(consumer, np.where(np.isnan(qb), pb / pq, qb), 0.0)
    fates = [fate_shares(name, own.get("fates", {}), pools) for name, own in groups.items()]
    given = Balance(
        names=list(groups),
        kinds=kinds,
        biomass=column("biomass"),
        pb=pb,
        qb=qb,
        ee=column("ee"),
        given_ee=np.where(kinds == POOL, np.nan, column("ee")),
        accumulation=column("accumulation", 0) * (kinds != POOL),
        unassimilated=column("unassimilated", 0) * consumer,
        supply=column("supply", 0) * (kinds == POOL),
        imports=np.array([diets[name][None] if name in diets else 0.0 for name in groups]),
        diet=np.array([diets[predator][prey] for prey, predator in web.edges]),
        ends=link_ends(web),
        fates=np.reshape(fates, (len(groups), len(pools))),
        fishery=_fishery(tables, pools, column("catch")),
    )
    return given, pq


def _fishery(tables: Tables, pools: list[str], totals: Floats) -> Fishery:
    """A group's own `catch`, which is in `totals`, is shared as the fleets' was."""
    fleets: list[Any] = [*tables["fleets"].values(), {"landings": {}, "discards": {}, "fates": {}}]
    landings, discards = (
        np.array([[fleet[part].get(name, 0.0) for name in tables["groups"]] for fleet in fleets])
        for part in ("landings", "discards")
    )
    names, taken = list(tables["fleets"]), (landings + discards).sum(axis=0)
    factor = np.where(np.isnan(totals) | (taken == 0), 1.0, totals / taken)
    landings[-1] = np.where(taken == 0, np.nan_to_num(totals), 0.0)
    fates = [fate_shares(n, f["fates"], pools) for n, f in zip([*names, ""], fleets, strict=True)]
    shares = np.reshape(fates, (len(fleets), len(pools)))
    return Fishery(names, (landings + discards) * factor, discards * factor, shares)


def _lacks(given: Balance, pq: Floats) -> Iterator[str]:
    """What keeps the unknowns from being found."""
    names, living = np.array(given.names, object), given.kinds != POOL
    unknown = np.isnan([given.biomass, given.pb, given.ee]).sum(axis=0)
    cases = {
        "each group may lack only one of biomass, PB and EE, and these lack more": unknown > 1,
        "these consumers need a QB, or else a PB / QB": np.isnan(given.qb) & np.isnan(pq),
        "these consumers need a QB above 0": (given.kinds == CONSUMER) & (given.qb <= 0),
        "PB / QB must be above 0 for": np.isinf(given.qb) | (np.isnan(given.qb) & (pq <= 0)),
    }
    for text, odd in cases.items():
        if (odd & living).any():
            yield f"{text}: {listed(names[odd & living].tolist())}."


def _with_unknowns(given: Balance, pq: Floats) -> Balance:
    """Each unknown B or PB is one x of a linear system. Every other EE then follows."""
    if faults := list(_lacks(given, pq)):
        raise ModelError(*faults)
    living, (prey, predator) = given.kinds != POOL, given.ends
    no_biomass, no_pb = np.isnan(given.biomass) & living, np.isnan(given.pb) & living
    sought = np.flatnonzero(no_biomass | no_pb)
    # A group's production that is used, and its consumption, are these times its x if it has one.
    used = given.ee * np.where(no_biomass, given.pb, given.biomass)
    appetite = np.where(no_biomass, given.qb, given.biomass / pq)
    follows = no_biomass | np.isnan(given.qb)

    place = np.full(len(living), -1)
    place[sought] = range(len(sought))
    matrix, coupled = np.diag(used[sought]), (place[prey] >= 0) & follows[predator]
    matrix[place[prey[coupled]], place[predator[coupled]]] -= (appetite[predator] * given.diet)[
        coupled
    ]
    known = np.bincount(prey, np.where(follows[predator], 0, given.flows), len(living))
    x, losses = np.zeros(len(living)), (known + given.catch + given.accumulation)[sought]
    x[sought] = _solved(
        matrix,
        losses,
        [given.names[s] for s in sought],
        "the balance leaves the unknown biomass or PB of these groups open: {}. Give one of them "
        "both, and check that no EE is 0.",
    )
    x[sought] *= _reached(matrix, losses != 0)  # or round-off would pass for a biomass
    found = given._replace(
        biomass=np.where(no_biomass, x, given.biomass),
        pb=np.where(no_pb, x, given.pb),
        qb=np.where(np.isnan(given.qb), x / pq, given.qb),
    )
    ee = (found.eaten + found.catch + found.accumulation) / (found.biomass * found.pb)
    return found._replace(ee=np.where(no_biomass | no_pb, given.ee, ee))


def _reached(matrix: Floats, starts: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The unknowns that any of `starts` bears on."""
    while ((wider := starts | matrix[:, starts].any(axis=1)) != starts).any():
        starts = wider
    return starts


def _with_pools(found: Balance) -> Balance:
    """The pools pass their surplus on to each other, so they too are one linear system."""
    pool, fishery = found.kinds == POOL, found.fishery
    waste = np.where(pool, 0, (found.mortality + found.unassimilated * found.qb) * found.biomass)
    used, discards = (found.eaten + found.catch)[pool], fishery.discards.sum(axis=1)
    assumed = _assumed_fates(used, waste.sum() + discards.sum())
    fates, fleet_fates = (np.where(np.isnan(f), assumed, f) for f in (found.fates, fishery.fates))
    direct, passed = found.supply[pool] + waste @ fates + discards @ fleet_fates, fates[pool].T
    surplus = _solved(
        np.eye(len(passed)) - passed,
        direct - used,
        [name for name, is_pool in zip(found.names, pool, strict=True) if is_pool],
        "these pools pass all their surplus to each other, so none of it can leave: {}.",
    )
    inflow = direct + passed @ surplus
    biomass, pb, ee = found.biomass.copy(), found.pb.copy(), found.ee.copy()
    turnover = np.where(pb[pool] > 0, pb[pool], POOL_PB)
    biomass[pool] = np.where(np.isnan(biomass[pool]), inflow / turnover, biomass[pool])
    pb[pool], ee[pool] = np.where(inflow == 0, 0, inflow / biomass[pool]), used / inflow
    fishery = fishery._replace(fates=fleet_fates)
    return found._replace(biomass=biomass, pb=pb, ee=ee, fates=fates, fishery=fishery)


def _assumed_fates(used: Floats, waste: float) -> Floats:
    """Each pool gets what is used of it, and an equal part of the rest."""
    amounts = used + max(waste - used.sum(), 0) / max(len(used), 1)
    return np.nan_to_num(amounts / amounts.sum())


def _solved(matrix: Floats, right: Floats, names: list[str], singular: str) -> Floats:
    """`singular` is the fault of a system that has no one solution, with {} for the names."""
    if not names:
        return right
    scaled = matrix
    for axis in (0, 1):  # biomasses span many powers of ten
        scaled = scaled / np.maximum(np.abs(scaled).max(axis, keepdims=True), 1e-300)
    _, sizes, directions = np.linalg.svd(np.nan_to_num(scaled))
    if (free := np.abs(directions[sizes <= 1e-12 * sizes[0]]).sum(axis=0) > 1e-8).any():
        raise ModelError(singular.format(listed(np.array(names, object)[free].tolist())))
    return np.linalg.solve(matrix, right)


def completed(web: nx.DiGraph) -> Tables:
    """A web's tables with nothing unknown. Their balance is the web's own."""
    tables, found = tables_of(web), balance_of(web)
    for number, own in enumerate(tables["groups"].values()):
        own |= {key: float(getattr(found, key)[number]) for key in ("biomass", "pb", "qb", "ee")}
    return tables


def balanced_levels(web: nx.DiGraph) -> Floats:
    """1 plus the mean level of the diet, imports aside, or 2 if it is all imported.

    A consumer that no chain links to such a start has NaN, and does not count as prey.
    """
    found = balance_of(web)
    diet = np.zeros((len(web), len(web)))
    diet[found.ends[1], found.ends[0]] = found.diet
    fed = _reached(diet, diet.sum(axis=1) == 0)
    diet = diet[np.ix_(fed, fed)]
    eaten = diet.sum(axis=1)
    base = 1.0 + ((eaten == 0) & (found.kinds[fed] == CONSUMER))
    diet /= np.maximum(eaten, 1e-300)[:, None]
    levels = np.full(len(web), np.nan)
    levels[fed] = np.linalg.solve(np.eye(len(diet)) - diet, base).round(10)
    return levels

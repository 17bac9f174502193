"""Ecopath's mass balance (Polovina 1984; Christensen and Walters 2004), in t/km² and years.

living group:  B PB EE = what is eaten of it + its catch + its accumulation
pool:          waste = inflow − what is eaten of it − its catch
"""

from collections.abc import Iterator
from itertools import compress
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from models.errors import ModelError, listed
from models.foodweb.structure import link_ends
from models.foodweb.traits import DERIVED, SPECIES, by_member
from models.foraging_arena.tables import (
    CONSUMER,
    GAPS,
    POOL,
    Fleet,
    Gaps,
    Tables,
    diets_of,
    fate_shares,
    tables_of,
)
from models.members import shared, summed, summed_by
from models.state import Floats

#: A pool's turnover in a year, which gives its biomass if that is unknown.
POOL_PB = 0.5
_KEPT = "balance"  # among what is DERIVED from a web
_SINGULAR = 1e-12  # a matrix's least singular value over its greatest


class Fishery(NamedTuple):
    """The catches, with a row a fleet. One more row has those of the groups that no fleet takes."""

    names: list[str]
    catch: Floats  #: by group: landings and discards
    discards: Floats
    fates: Floats  #: by pool


class Balance(NamedTuple):
    """A web's budgets, which may be unbalanced.

    Arrays are by group in the web's order, or by link in that of its edges. In a batch, the numbers
    that differ have the members first. They are NaN for one that has no balance.
    """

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
    gaps: Gaps

    @property
    def catch(self) -> Floats:
        return summed(self.fishery.catch, -2)

    @property
    def mortality(self) -> Floats:
        """M, of all that is neither eaten nor caught."""
        return self.pb * (1 - self.ee)

    @property
    def flows(self) -> Floats:
        """Q* along each link."""
        _, predator = self.ends
        return np.take(self.biomass * self.qb, predator, -1) * self.diet

    @property
    def eaten(self) -> Floats:
        """What all of its predators eat of each group."""
        prey, _ = self.ends
        return summed_by(prey, self.flows, len(self.names))


def balance_of(web: nx.DiGraph) -> Balance:
    """Find what is unknown, or raise a `ModelError`. The web keeps it, and must not change."""
    derived = web.graph.setdefault(DERIVED, {})
    if _KEPT not in derived:
        with np.errstate(all="ignore"):
            draft, pq = _as_given(web, tables_of(web))
            derived[_KEPT] = _with_pools(_with_unknowns(draft, pq))
    kept: Balance = derived[_KEPT]
    return kept


def _as_given(web: nx.DiGraph, tables: Tables) -> tuple[Balance, Floats]:
    """The balance with NaN for what is unknown, and each group's PQ."""
    groups = tables["groups"]
    kinds = np.array([group["kind"] for group in groups.values()])
    pools = [name for name, group in groups.items() if group["kind"] == POOL]
    consumer = kinds == CONSUMER
    diet, imports = diets_of(web, tables)
    unsized = [
        name
        for name, group in groups.items()
        if "total_mortality" in group and group.get("accumulation") and "biomass" not in group
    ]
    if unsized:
        raise ModelError(
            "a PB is the total mortality plus the rate of accumulation, so these need their "
            f"biomass: {listed(unsized)}."
        )

    def column(key: str, default: float = np.nan) -> Floats:
        values = np.array([group.get(key, default) for group in groups.values()], float)
        return by_member(web, SPECIES, key, values)

    pb, qb = column("pb"), column("qb")
    pq = np.where(consumer, column("pq"), np.nan)
    pb = np.where(np.isnan(pb), qb * pq, pb)
    qb = np.where(consumer, np.where(np.isnan(qb), pb / pq, qb), 0.0)
    fates = [fate_shares(name, group.get("fates", {}), pools) for name, group in groups.items()]
    draft = Balance(
        names=list(groups),
        kinds=kinds,
        biomass=column("biomass"),
        pb=pb,
        qb=qb,
        ee=column("ee"),
        given_ee=column("ee"),
        accumulation=column("accumulation", 0) * (kinds != POOL),
        unassimilated=column("unassimilated", 0) * consumer,
        supply=column("supply", 0) * (kinds == POOL),
        imports=imports,
        diet=diet,
        ends=link_ends(web),
        fates=np.reshape(fates, (len(groups), len(pools))),
        fishery=_fishery(tables, pools, column("catch")),
        gaps=web.graph.get(GAPS, Gaps()),
    )
    return draft, pq


def _fishery(tables: Tables, pools: list[str], totals: Floats) -> Fishery:
    """The fleets' catches. A group's own `catch`, in `totals`, is shared as the fleets' was."""
    names = list(tables["fleets"])
    no_fleet = Fleet(landings={}, discards={}, fates={})
    fleets: list[Any] = [*tables["fleets"].values(), no_fleet]
    landings, discards = (
        np.array([[fleet[part].get(name, 0.0) for name in tables["groups"]] for fleet in fleets])
        for part in ("landings", "discards")
    )
    taken = (landings + discards).sum(axis=0)
    factor = np.where(np.isnan(totals) | (taken == 0), 1.0, totals / taken)
    of_no_fleet = np.where(taken == 0, np.nan_to_num(totals), 0.0)
    is_last = np.arange(len(fleets))[:, None] == len(names)
    catch = np.where(
        is_last, of_no_fleet[..., None, :], (landings + discards) * factor[..., None, :]
    )
    fates = [
        fate_shares(name, fleet["fates"], pools)
        for name, fleet in zip([*names, ""], fleets, strict=True)
    ]
    shares = np.reshape(fates, (len(fleets), len(pools)))
    return Fishery(names, catch, discards * factor[..., None, :], shares)


def _lacks(draft: Balance, pq: Floats) -> Iterator[str]:
    """What keeps the unknowns from being found."""
    names = np.array(draft.names, object)
    living = draft.kinds != POOL
    unknown = np.isnan([draft.biomass, draft.pb, draft.ee]).sum(axis=0)
    no_qb = np.isnan(draft.qb) & np.isnan(pq)
    only_pb = no_qb & np.isnan(draft.biomass) & np.isnan(draft.ee) & ~np.isnan(draft.pb)
    if only_pb.any():
        yield (
            f"these have a PB alone, as age stanzas do: {listed(names[only_pb].tolist())}. No "
            "tables of stanzas are read, so give each the biomass and QB that Ecopath or Rpath "
            "works out for it."
        )
    lack_more, no_qb = (unknown > 1) & ~only_pb, no_qb & ~only_pb
    cases = {
        "each group may lack only one of biomass, PB and EE, and these lack more": lack_more,
        "these consumers need a QB, or else a PB / QB": no_qb,
        "these consumers need a QB above 0": (draft.kinds == CONSUMER) & (draft.qb <= 0),
        "PB / QB must be above 0 for": np.isinf(draft.qb) | (np.isnan(draft.qb) & (pq <= 0)),
    }
    for text, applies in cases.items():
        if (applies & living).any():
            yield f"{text}: {listed(names[applies & living].tolist())}."


def _with_unknowns(draft: Balance, pq: Floats) -> Balance:
    """Find each unknown B or PB, as one x of a linear system. Every other EE then follows."""
    given = (draft.biomass, draft.pb, draft.qb, draft.ee)
    biomass, pb, qb, ee = (
        np.atleast_2d(values)[0] for values in given
    )  # all members lack the same
    if faults := list(_lacks(draft._replace(biomass=biomass, pb=pb, qb=qb, ee=ee), pq)):
        raise ModelError(*faults, *draft.gaps.beside_faults)
    living = draft.kinds != POOL
    prey, predator = draft.ends
    no_biomass, no_pb = np.isnan(biomass) & living, np.isnan(pb) & living
    sought = np.flatnonzero(no_biomass | no_pb)
    # A group's production that is used, and its consumption, are these times its x if it has one.
    used = draft.ee * np.where(no_biomass, draft.pb, draft.biomass)
    appetite = np.where(no_biomass, draft.qb, draft.biomass / pq)
    follows = no_biomass | np.isnan(qb)

    place = np.full(len(living), -1)
    place[sought] = range(len(sought))
    coupled = (place[prey] >= 0) & follows[predator]  # the links between two unknowns
    eaten_per_x = appetite[..., predator[coupled]] * draft.diet[..., coupled]
    known_eaten = summed_by(prey, np.where(follows[predator], 0, draft.flows), len(living))
    losses = (known_eaten + draft.catch + draft.accumulation)[..., sought]
    members = np.broadcast_shapes(*(part.shape[:-1] for part in (used, eaten_per_x, losses)))
    matrix = np.zeros((*members, len(sought), len(sought)))
    matrix[..., place[sought], place[sought]] = used[..., sought]
    matrix[..., place[prey[coupled]], place[predator[coupled]]] -= eaten_per_x
    x = np.zeros((*members, len(living)))
    x[..., sought] = _solved(
        matrix,
        losses,
        [draft.names[s] for s in sought],
        "the balance leaves the unknown biomass or PB of these groups open: {}. Give one of them "
        "both, and check that no EE is 0.",
    )
    x[..., sought] *= _reached(matrix, losses != 0)  # or round-off would pass for a biomass
    balance = draft._replace(
        biomass=np.where(no_biomass, x, draft.biomass),
        pb=np.where(no_pb, x, draft.pb),
        qb=np.where(np.isnan(qb), x / pq, draft.qb),
    )
    ee = (balance.eaten + balance.catch + balance.accumulation) / (balance.biomass * balance.pb)
    return balance._replace(ee=np.where(no_biomass | no_pb, draft.ee, ee))


def _reached(matrix: Floats, starts: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The unknowns that any of `starts` bears on."""
    bears, reached = matrix != 0, starts
    while not reached.all():
        wider = reached | (bears & reached[..., None, :]).any(axis=-1)
        if np.array_equal(wider, reached):
            break
        reached = wider
    return reached


def _with_pools(balance: Balance) -> Balance:
    """Complete the pools. They pass their surplus on to each other, so are one linear system."""
    pool = balance.kinds == POOL
    fishery = balance.fishery
    waste_rate = balance.mortality + balance.unassimilated * balance.qb
    waste = np.where(pool, 0, waste_rate * balance.biomass)
    used = (balance.eaten + balance.catch)[..., pool]
    discards = summed(fishery.discards)
    fates, fleet_fates = balance.fates, fishery.fates
    if np.isnan(fates).any() or np.isnan(fleet_fates).any():
        assumed = _assumed_fates(used, summed(waste) + summed(discards))[..., None, :]
        fates = np.where(np.isnan(fates), assumed, fates)
        fleet_fates = np.where(np.isnan(fleet_fates), assumed, fleet_fates)

    direct = balance.supply[pool] + _passed_on(waste, fates) + _passed_on(discards, fleet_fates)
    among_pools = fates[..., pool, :]
    surplus = _solved(
        np.eye(pool.sum()) - among_pools.swapaxes(-1, -2),
        direct - used,
        list(compress(balance.names, pool)),
        "these pools pass all their surplus to each other, so none of it can leave: {}.",
    )
    inflow = direct + _passed_on(surplus, among_pools)

    biomass, pb, ee = (
        np.broadcast_to(values, (*inflow.shape[:-1], len(pool))).copy()
        for values in (balance.biomass, balance.pb, balance.ee)
    )
    turnover = np.where(pb[..., pool] > 0, pb[..., pool], POOL_PB)
    given = biomass[..., pool]
    biomass[..., pool] = np.where(np.isnan(given), inflow / turnover, given)
    pb[..., pool] = np.where(inflow == 0, 0, inflow / biomass[..., pool])
    ee[..., pool] = np.where(used == 0, 0, used / inflow)
    fishery = fishery._replace(fates=fleet_fates)
    return balance._replace(biomass=biomass, pb=pb, ee=ee, fates=fates, fishery=fishery)


def _passed_on(amounts: Floats, fates: Floats) -> Floats:
    """What reaches each pool, of the amounts of some groups or fleets."""
    return summed(amounts[..., None, :] * fates.swapaxes(-1, -2))


def _assumed_fates(used: Floats, waste: Floats) -> Floats:
    """Each pool gets what is used of it, and an equal part of the rest."""
    rest = np.maximum(waste - summed(used), 0)
    amounts = used + rest[..., None] / max(used.shape[-1], 1)
    return np.nan_to_num(amounts / summed(amounts)[..., None])


def _solved(matrix: Floats, right: Floats, names: list[str], singular: str) -> Floats:
    """Solve a linear system, whose unknowns have these `names`.

    `singular` is the fault of a system that has no one solution, with {} for the names. In a batch,
    such a member gets NaN.
    """
    if not names:
        return right
    scaled = matrix
    for axis in (-2, -1):  # biomasses span many powers of ten
        scaled = scaled / np.maximum(np.abs(scaled).max(axis, keepdims=True), 1e-300)
    scaled = np.nan_to_num(scaled)
    if matrix.ndim > 2:
        is_singular = _is_singular(scaled)[:, None]
        matrix = np.where(is_singular[..., None], np.eye(len(names)), matrix)
        right = np.where(is_singular, np.nan, right)
    else:
        _, sizes, directions = np.linalg.svd(scaled)
        is_free = np.abs(directions[sizes <= _SINGULAR * sizes[0]]).sum(axis=0) > 1e-8
        if is_free.any():
            raise ModelError(singular.format(listed(list(compress(names, is_free)))))
    return np.linalg.solve(matrix, right[..., None])[..., 0]


def _is_singular(matrices: Floats) -> NDArray[np.bool_]:
    """Whether each is, or nearly. A determinant clears most of them, and costs far less.

    With n rows whose mean squared length is m, the condition number is under 2 m^(n/2) / |det|.
    """
    size = matrices.shape[-1]
    mean_square = summed(summed(matrices**2)) / size
    is_singular = ~(np.abs(np.linalg.det(matrices)) > 4 * _SINGULAR * mean_square ** (size / 2))
    sizes = np.linalg.svd(matrices[is_singular], compute_uv=False)
    is_singular[is_singular] = sizes[:, -1] <= 2 * _SINGULAR * sizes[:, 0]
    return is_singular


def completed(web: nx.DiGraph) -> Tables:
    """A web's tables with nothing unknown. Their balance is the web's own."""
    tables = tables_of(web)
    balance = balance_of(web)
    for number, group in enumerate(tables["groups"].values()):
        for key in ("biomass", "pb", "qb", "ee"):
            group[key] = float(getattr(balance, key)[number])
    return tables


def balanced_levels(web: nx.DiGraph) -> Floats:
    """1 plus the mean level of the diet, imports aside, or 2 if it is all imported.

    A consumer that no chain links to such a start has NaN, and does not count as prey.
    """
    balance = balance_of(web)
    prey, predator = balance.ends
    members = balance.diet.shape[:-1]
    diet = np.zeros((*members, len(web), len(web)))
    diet[..., predator, prey] = balance.diet
    eaten = summed(diet)
    fed = shared(_reached(diet, eaten == 0))
    if not fed.all():
        diet = diet[..., fed, :][..., fed]
        eaten = summed(diet)
    imports_all = (eaten == 0) & (balance.kinds[fed] == CONSUMER)
    base = np.where(imports_all, 2.0, 1.0)
    diet /= np.maximum(eaten, 1e-300)[..., None]
    levels = np.full((*members, len(web)), np.nan)
    levels[..., fed] = np.linalg.solve(np.eye(fed.sum()) - diet, base[..., None])[..., 0].round(10)
    return levels

"""An Ecopath model before it is balanced. It is plain data, which a run stores as JSON."""

from collections.abc import Iterator
from typing import Any, TypedDict

import networkx as nx

from models.errors import ModelError
from models.foodweb.traits import ArenaTraits

#: Where a web's `graph` has its `Tables`. The diet is on its links.
ECOPATH = "ecopath"
CONSUMER, PRODUCER, POOL = "consumer", "producer", "detritus"
#: By how much a diet may miss a sum of 1, and fates pass it.
SLACK = 0.01 + 1e-9


class Fleet(TypedDict):
    """In t/km² a year, of the groups that it takes."""

    landings: dict[str, float]
    discards: dict[str, float]
    fates: dict[str, float] | None  #: the share of the discards that reaches each pool


class Tables(TypedDict):
    """A group has its `kind`, and what is known of it.

    That is any of `ArenaTraits`, `pq`, a pool's `supply`, the share of `imports` in a diet, and the
    `fates` of its waste by pool. A `catch` stands in place of the sum over the fleets.
    Fates of None are unknown, and left to the balance.
    """

    groups: dict[str, dict[str, Any]]
    fleets: dict[str, Fleet]


def tables_of(web: nx.DiGraph) -> Tables:
    """A web's own, if it has any, with its species' traits in place of their values."""
    tables = web.graph.get(ECOPATH, {"groups": {}, "fleets": {}})
    groups = {
        name: {"kind": CONSUMER if web.pred[name] else PRODUCER}
        | tables["groups"].get(name, {})
        | {trait: own[trait] for trait in ArenaTraits.model_fields if trait in own}
        for name, own in web.nodes(data=True)
    }
    return Tables(groups=groups, fleets=tables["fleets"])


def pools_of(web: nx.DiGraph) -> list[str]:
    """A web's pools of detritus."""
    groups = web.graph.get(ECOPATH, {}).get("groups", {})
    return [name for name, own in groups.items() if own["kind"] == POOL]


def diets_of(web: nx.DiGraph, tables: Tables) -> Iterator[tuple[str, dict[str | None, float]]]:
    """Each consumer's shares by prey, with None for imports. They sum to 1.

    The links that have no `diet` share what the others leave.
    """
    faults = []
    for name, own in tables["groups"].items():
        if own["kind"] == CONSUMER:
            shares = {prey: link.get("diet") for prey, link in web.pred[name].items()}
            shares[None] = own.get("imports", 0.0)
            unknown = [prey for prey, share in shares.items() if share is None]
            given = sum(share or 0.0 for share in shares.values())
            if unknown and given >= 1:
                faults.append(
                    f"{name!r} eats {unknown[0]!r}, but its other shares leave no `diet`."
                )
                continue
            shares |= {prey: (1 - given) / len(unknown) for prey in unknown}
            if abs((total := sum(shares.values())) - 1) > SLACK:
                hint = " Correct it, or divide its shares by that sum."
                hint = " Write shares, not percentages." if abs(total - 100) < 2 else hint
                hint = hint if total else " Prey belong in the rows, and predators in the columns."
                faults.append(f"the diet of {name!r} sums to {total:.4g}, and must sum to 1.{hint}")
            else:
                yield name, {prey: share / total for prey, share in shares.items()}
    if faults:
        raise ModelError(*faults)


def fate_shares(name: str, fates: dict[str, float] | None, pools: list[str]) -> list[float]:
    """What reaches each pool, of a group's waste or a fleet's discards. The rest is exported."""
    if fates is None:
        return [float("nan")] * len(pools)
    if (total := sum(fates.values())) > 1 + SLACK:
        raise ModelError(f"the detritus fates of {name!r} sum to {total:.4g}, which is over 1.")
    return [fates.get(pool, 0.0) / max(total, 1.0) * (pool != name) for pool in pools]

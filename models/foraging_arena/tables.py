"""An Ecopath model before it is balanced. It is plain data, which a run stores as JSON."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypedDict

import networkx as nx

from models.errors import ModelError
from models.foodweb.traits import ArenaTraits

#: Where a web's `graph` has its `Tables`. The diet is on its links.
ECOPATH = "ecopath"
#: Where it has the `Gaps` of the files from which those were read.
GAPS = "gaps"
CONSUMER, PRODUCER, POOL = "consumer", "producer", "detritus"
#: By how much a diet may miss a sum of 1, and fates pass it.
SLACK = 0.01 + 1e-9
_TRAITS = tuple(ArenaTraits.model_fields)


class Fleet(TypedDict):
    """What a fleet takes of each group, in t/km² a year."""

    landings: dict[str, float]
    discards: dict[str, float]
    fates: dict[str, float] | None  #: the share of the discards that reaches each pool


class Tables(TypedDict):
    """A group has its `kind`, and what is known of it.

    That is any of `ArenaTraits`, `pq`, a pool's `supply`, the share of `imports` in a diet, and the
    `fates` of its waste by pool. A `catch` stands in place of the sum over the fleets.
    Fates of None are unknown, and left to the balance. A group that has a `total_mortality` has its
    PB from that.
    """

    groups: dict[str, dict[str, Any]]
    fleets: dict[str, Fleet]


class Gaps(NamedTuple):
    """What a model's files lacked."""

    assumed: str = ""  #: what stands in for it, in words
    contradicted: Sequence[str] = ()  #: the pools whose given EE shows that to be wrong

    @property
    def beside_faults(self) -> list[str]:
        """What to say after the faults of a balance, if anything was assumed."""
        if not self.assumed:
            return []
        return [f"the cause may be what was assumed where the files do not say: {self.assumed}."]


def with_growth(group: dict[str, Any]) -> dict[str, Any]:
    """A group with PB = Z + BA / B, for its total mortality Z. Its other mortality stays."""
    if not group.get("biomass"):
        return group
    pb = group["total_mortality"] + group.get("accumulation", 0) / group["biomass"]
    grown = group | {"pb": pb}
    if "ee" in group and pb and pb != group["pb"]:
        grown["ee"] = 1 - group["pb"] * (1 - group["ee"]) / pb
    return grown


def _with_traits(group: dict[str, Any], node: dict[str, Any]) -> dict[str, Any]:
    traits = {trait: node[trait] for trait in _TRAITS if trait in node}
    if "pb" in traits:
        return {key: value for key, value in group.items() if key != "total_mortality"} | traits
    if "total_mortality" in group and ("accumulation" in traits or "biomass" not in group):
        return with_growth(group | traits) | traits
    return group | traits


def tables_of(web: nx.DiGraph) -> Tables:
    """A web's tables, if it has any, with its species' traits in place of their values."""
    tables = web.graph.get(ECOPATH, {"groups": {}, "fleets": {}})
    groups = {
        name: {"kind": CONSUMER if web.pred[name] else PRODUCER}
        | _with_traits(tables["groups"].get(name, {}), traits)
        for name, traits in web.nodes(data=True)
    }
    return Tables(groups=groups, fleets=tables["fleets"])


def pools_of(web: nx.DiGraph) -> list[str]:
    """A web's pools of detritus."""
    groups = web.graph.get(ECOPATH, {}).get("groups", {})
    return [name for name, group in groups.items() if group["kind"] == POOL]


def diets_of(web: nx.DiGraph, tables: Tables) -> Iterator[tuple[str, dict[str | None, float]]]:
    """Each consumer's shares by prey, with None for imports. They sum to 1.

    The links that have no `diet` share what the others leave.
    """
    faults = []
    for name, group in tables["groups"].items():
        if group["kind"] != CONSUMER:
            continue
        shares = {prey: link.get("diet") for prey, link in web.pred[name].items()}
        shares[None] = group.get("imports", 0.0)
        unknown = [prey for prey, share in shares.items() if share is None]
        assigned = sum(share or 0.0 for share in shares.values())
        if unknown and assigned >= 1:
            faults.append(f"{name!r} eats {unknown[0]!r}, but its other shares leave no `diet`.")
            continue
        shares |= {prey: (1 - assigned) / len(unknown) for prey in unknown}
        total = sum(shares.values())
        if abs(total - 1) > SLACK:
            advice = _advice_on_diet(total)
            faults.append(f"the diet of {name!r} sums to {total:.4g}, and must sum to 1. {advice}")
        else:
            yield name, {prey: share / total for prey, share in shares.items()}
    if faults:
        raise ModelError(*faults, *web.graph.get(GAPS, Gaps()).beside_faults)


def _advice_on_diet(total: float) -> str:
    """What to do about a diet whose shares have this sum, which is not 1."""
    if total == 0:
        return "Prey belong in the rows, and predators in the columns."
    if abs(total - 100) < 2:
        return "Write shares, not percentages."
    return "Correct it, or divide its shares by that sum."


def fate_shares(name: str, fates: dict[str, float] | None, pools: list[str]) -> list[float]:
    """What reaches each pool, of a group's waste or a fleet's discards. The rest is exported."""
    if fates is None:
        return [float("nan")] * len(pools)
    total = sum(fates.values())
    if total > 1 + SLACK:
        raise ModelError(f"the detritus fates of {name!r} sum to {total:.4g}, which is over 1.")
    return [0.0 if pool == name else fates.get(pool, 0.0) / max(total, 1.0) for pool in pools]

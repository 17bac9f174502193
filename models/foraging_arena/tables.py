"""An Ecopath model before it is balanced. It is plain data, which a run stores as JSON."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypedDict

import networkx as nx
import numpy as np

from models.errors import ModelError
from models.foodweb.structure import link_ends
from models.foodweb.traits import ArenaTraits, link_values
from models.members import summed_by
from models.state import Floats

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


def _derives_growth(group: dict[str, Any], traits: dict[str, Any]) -> bool:
    is_open = "total_mortality" in group and "pb" not in traits
    return is_open and ("accumulation" in traits or "biomass" not in group)


def _with_traits(group: dict[str, Any], node: dict[str, Any]) -> dict[str, Any]:
    traits = {trait: node[trait] for trait in _TRAITS if trait in node}
    if "pb" in traits:
        return {key: value for key, value in group.items() if key != "total_mortality"} | traits
    if _derives_growth(group, traits):
        return with_growth(group | traits) | traits
    return group | traits


def has_derived_growth(web: nx.DiGraph) -> bool:
    """Whether a group's PB follows from a biomass or an accumulation among its traits."""
    groups = web.graph.get(ECOPATH, {}).get("groups", {})
    return any(_derives_growth(groups.get(name, {}), node) for name, node in web.nodes(data=True))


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


def diets_of(web: nx.DiGraph, tables: Tables) -> tuple[Floats, Floats]:
    """Each link's share of its consumer's diet, and each group's share of imports. They sum to 1.

    The links that have no `diet` share what the others leave. In a batch, a member whose shares
    have a fault gets NaN.
    """
    groups = tables["groups"].values()
    consumer = np.array([group["kind"] == CONSUMER for group in groups])
    imports = np.array([group.get("imports", 0.0) for group in groups]) * consumer
    _, predator = link_ends(web)
    shares = link_values(web, "diet")
    is_unknown = np.isnan(np.atleast_2d(shares)[0])
    unknowns = np.bincount(predator[is_unknown], minlength=len(web))
    assigned = total = summed_by(predator, np.where(is_unknown, 0, shares), len(web)) + imports
    if is_unknown.any():
        left = (1 - assigned) / np.maximum(unknowns, 1)
        shares = np.where(is_unknown, left[..., predator], shares)
        total = summed_by(predator, shares, len(web)) + imports
    is_full = (unknowns > 0) & (assigned >= 1)
    is_faulty = consumer & (is_full | (abs(total - 1) > SLACK))
    if shares.ndim == 1 and is_faulty.any():
        faults = [
            _fault_of_diet(web, s, is_full[s], total[s]) for s in np.flatnonzero(is_faulty).tolist()
        ]
        raise ModelError(*faults, *web.graph.get(GAPS, Gaps()).beside_faults)
    total = np.where(is_faulty, np.nan, np.where(consumer, total, 1))
    return shares / np.take(total, predator, -1), imports / total


def _fault_of_diet(web: nx.DiGraph, consumer: int, is_full: bool, total: float) -> str:
    name = list(web)[consumer]
    if is_full:
        prey = next(prey for prey, link in web.pred[name].items() if "diet" not in link)
        return f"{name!r} eats {prey!r}, but its other shares leave no `diet`."
    return f"the diet of {name!r} sums to {total:.4g}, and must sum to 1. {_advice_on_diet(total)}"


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

"""Food webs for programs: read or drawn, as networkx graphs whose arcs run to the consumer."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx

from lattice.errors import Findings, warn_of
from lattice.scenario.loading import load
from lattice.scenario.provenance import resolved
from lattice.world.community import build_community
from models.foodweb.interactions import interactions_of, set_interactions


def read_web(
    file: str | os.PathLike[str],
    *,
    direction: str = "resource-to-consumer",
    traits: str | os.PathLike[str] | None = None,
    name: str | None = None,
    sheet: str | None = None,
    negative: str | None = None,
    rename: Mapping[str, str] | None = None,
    leave_out: Sequence[str] | None = None,
    nonliving: Sequence[str] | None = None,
    rule: str | None = None,
    interactions: bool | None = None,
) -> nx.DiGraph:
    """Read a web of any format. The arguments are the keys of a scenario's `[web]`.

    With `rule="foraging-arena"`, the columns that only that rule reads become traits too. With
    `interactions=True`, links of facilitation, competition, interference and refuge are kept in
    `graph["interactions"]`, each as (kind, from, to, strength).
    """
    edits = {"negative": negative, "rename": rename, "leave_out": leave_out, "nonliving": nonliving}
    rule = rule or ("bioenergetic" if interactions else None)
    return _web(
        rule,
        interactions=interactions,
        file=file,
        direction=direction,
        traits=traits,
        name=name,
        sheet=sheet,
        **edits,
    )


def niche_web(
    species: int, connectance: float, *, seed: int, tolerance: float | None = None
) -> nx.DiGraph:
    """A web of the niche model, with no isolated species and a producer under every consumer.

    Its connectance is within `tolerance`, by default 5% of that asked for.
    """
    return _web(
        niche={"species": species, "connectance": connectance, "tolerance": tolerance, "seed": seed}
    )


def cascade_web(
    species: int, connectance: float, *, seed: int, tolerance: float | None = None
) -> nx.DiGraph:
    """The same for the cascade model."""
    return _web(
        cascade={
            "species": species,
            "connectance": connectance,
            "tolerance": tolerance,
            "seed": seed,
        }
    )


def ricker_web(producers: int, consumers: int, *, seed: int, **keys: Any) -> nx.DiGraph:
    """A web drawn from body masses, which its nodes have as `body_mass`.

    A consumer eats every species whose mass suits its own. `keys` are the others of `[web.ricker]`:
    `producer_mass`, `consumer_mass`, `optimal_ratio`, `width` and `cutoff`.
    """
    return _web(ricker={"producers": producers, "consumers": consumers, "seed": seed} | keys)


def chain_web(species: int) -> nx.DiGraph:
    """s1 is eaten by s2, which is eaten by s3, and so on."""
    return _web(chain=species)


def _web(rule: str | None = None, **table: Any) -> nx.DiGraph:
    findings, keys = Findings(), {"steps": 0, "web": table, "model": {"rule": rule}}
    community = build_community(load(keys, {}, findings), 0, findings)
    findings.raise_faults()
    warn_of(findings.notes, stacklevel=3)
    assert community
    for _, given in community.union.nodes(data=True):
        if "initial" in given:
            given["initial"] = resolved(given["initial"])
    set_interactions(community.union, interactions_of(community.webs[0]))
    return community.union

"""Food webs for programs: read or drawn, as networkx graphs whose arcs run to the consumer."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx

from lattice.errors import Findings, warn_of
from lattice.scenario.loading import load
from lattice.scenario.resolving import resolved
from lattice.world.community.webs import build_community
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
    """Read a food web from a file, in whichever format it is.

    That may be a list of links or a matrix, as text or a workbook, or Pajek, GraphML, GML, SCOR or
    a folder of the R package cheddar. Anything doubtful gives a `LatticeWarning`. All arguments
    but `rule` are keys of a scenario's `[web]`.

    Args:
        file: the path of the file or folder.
        direction: which way links point, if the file does not say who eats whom. By default
            resources are in a matrix's rows, in a list's first column or at an arrow's tail.
            "consumer-to-resource" reverses that.
        traits: the path of a table with a `species` column, and a column for each trait.
        name: which web to read from a file that holds many.
        sheet: which sheet of a workbook to read; by default the first.
        negative: what a negative cell or weight means: "link" or "no-link".
        rename: new names by old ones. Species that then share a name are merged. The other
            arguments use the new names.
        leave_out: names to remove from the web.
        nonliving: the non-living pools, such as detritus, which are basal whatever flows into
            them. By default they are those that the file marks, or that have an obvious name.
        rule: the rule that the web is for. With "foraging-arena", the columns that only that rule
            reads become traits too.
        interactions: whether to keep links of facilitation, competition, interference and refuge.
            They go in `graph["interactions"]`, each as (kind, from, to, strength).

    Returns:
        A networkx graph whose links run from resource to consumer, with traits on its nodes.

    Raises:
        LatticeError: with every fault that was found in the files.

    Examples:
        >>> with open("pond.csv", "w") as file:
        ...     print("predator,prey", "snail,algae", "roach,snail", sep="\\n", file=file)
        >>> web = lattice.read_web("pond.csv", rename={"roach": "fish"})
        >>> sorted(web.edges)
        [('algae', 'snail'), ('snail', 'fish')]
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
    """Draw a random food web from the niche model of Williams and Martinez (2000).

    Species lie along one axis, and each eats all those in a range of it. Webs are drawn until one
    has the connectance, no isolated species, and a producer under every consumer.

    Args:
        species: how many there are. They are called s1, s2 and so on.
        connectance: the number of links over the square of the number of species, below 0.5.
        seed: a whole number from 0. The same seed gives the same web.
        tolerance: how far the web's connectance may be from that asked for. By default it is 5%
            of that, and at least half a link.

    Returns:
        A networkx graph whose links run from resource to consumer.

    Raises:
        LatticeError: if no such web comes up in many tries.

    Examples:
        >>> web = lattice.niche_web(20, 0.15, seed=1, tolerance=0)
        >>> len(web), len(web.edges)  # 0.15 × 20² links
        (20, 60)
    """
    return _web(
        niche={"species": species, "connectance": connectance, "tolerance": tolerance, "seed": seed}
    )


def cascade_web(
    species: int, connectance: float, *, seed: int, tolerance: float | None = None
) -> nx.DiGraph:
    """Draw a random food web from the cascade model of Cohen and Newman (1985).

    Species are ranked, and each eats each lower one with the same probability. Webs are drawn
    until one has the connectance, no isolated species, and a producer under every consumer.

    Args:
        species: how many there are. They are called s1, s2 and so on, from the lowest.
        connectance: the number of links over the square of the number of species, below 0.5.
        seed: a whole number from 0. The same seed gives the same web.
        tolerance: how far the web's connectance may be from that asked for. By default it is 5%
            of that, and at least half a link.

    Returns:
        A networkx graph whose links run from resource to consumer.

    Raises:
        LatticeError: if no such web comes up in many tries.

    Examples:
        Such a web has no cannibals and no loops:

        >>> import networkx as nx
        >>> web = lattice.cascade_web(20, 0.15, seed=1)
        >>> nx.is_directed_acyclic_graph(web)
        True
    """
    return _web(
        cascade={
            "species": species,
            "connectance": connectance,
            "tolerance": tolerance,
            "seed": seed,
        }
    )


def ricker_web(producers: int, consumers: int, *, seed: int, **keys: Any) -> nx.DiGraph:
    """Draw a random food web from body masses, as in Schneider et al. (2016).

    Masses are uniform on a log scale. A consumer eats every species whose mass suits its own, by
    default those that are 3.8 to 489 times lighter. Webs are drawn until every producer is eaten,
    and a food chain links every consumer to one.

    Args:
        producers: the number of producer species.
        consumers: the number of consumer species.
        seed: a whole number from 0. The same seed gives the same web.
        **keys: the other keys of `[web.ricker]`, here with their defaults. `producer_mass`
            ([10, 1000]) and `consumer_mass` ([100, 1e6]) are the least and greatest masses, in
            any one unit. `optimal_ratio` (100) is a consumer's mass over that of its best prey,
            and a larger `width` (2) gives narrower diets. `cutoff` (0.01) is how well a prey must
            suit to make a link, between 0 and 1.

    Returns:
        A networkx graph whose links run from resource to consumer, and whose nodes have their
        `body_mass`. They are s1, s2 and so on from the lightest of each group, producers first.

    Raises:
        LatticeError: if no such web comes up in many tries.

    Examples:
        >>> web = lattice.ricker_web(4, 8, seed=1)
        >>> mass = web.nodes(data="body_mass")
        >>> all(3.7 < mass[consumer] / mass[prey] < 490 for prey, consumer in web.edges)
        True
    """
    return _web(ricker={"producers": producers, "consumers": consumers, "seed": seed} | keys)


def chain_web(species: int) -> nx.DiGraph:
    """A food chain, in which s1 is eaten by s2, which is eaten by s3, and so on.

    Args:
        species: how many there are.

    Returns:
        A networkx graph whose links run from resource to consumer.

    Examples:
        >>> list(lattice.chain_web(3).edges)
        [('s1', 's2'), ('s2', 's3')]
    """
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

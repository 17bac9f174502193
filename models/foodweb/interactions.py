"""Interactions other than feeding, after Kéfi et al. (2012). They are an attribute of a web."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from models.state import Floats

#: The key of a web's list of `Interaction`s, in `web.graph`.
INTERACTIONS = "interactions"

Kind: TypeAlias = Literal["facilitation", "competition", "interference", "refuge"]
#: Each kind, and the sort of species that it can act on.
TARGETS = {
    "facilitation": "a producer",
    "competition": "a producer",
    "interference": "a consumer",
    "refuge": "a species that is eaten",
}


class Interaction(NamedTuple):
    """It goes one way, and presses on its target with `strength` times the source's biomass."""

    kind: str
    source: str
    target: str
    strength: float


def interactions_of(web: nx.DiGraph) -> list[Interaction]:
    """A web's interactions, in a new list."""
    return list(web.graph.get(INTERACTIONS, ()))


def can_act(web: nx.DiGraph, link: Interaction) -> bool:
    """Whether a web has both species, and the target is of the right sort."""
    if link.source not in web or link.target not in web:
        return False
    if link.kind == "refuge":
        return bool(web.succ[link.target])
    is_consumer = bool(web.pred[link.target])
    return is_consumer if link.kind == "interference" else not is_consumer


def set_interactions(web: nx.DiGraph, links: Iterable[Interaction]) -> None:
    """Give a web the interactions that can act in it.

    Of two that differ only in strength, the later holds.
    """
    web.graph.pop(INTERACTIONS, None)
    kept = {(link.kind, link.source, link.target): link for link in links if can_act(web, link)}
    if kept:
        web.graph[INTERACTIONS] = list(kept.values())


def as_arrays(web: nx.DiGraph, kind: str) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """The number of the source and of the target, and the strength, of one kind's interactions."""
    number = {name: index for index, name in enumerate(web)}
    links = [link for link in interactions_of(web) if link.kind == kind]
    return (
        np.array([number[link.source] for link in links], np.intp),
        np.array([number[link.target] for link in links], np.intp),
        np.array([link.strength for link in links], float),
    )

"""What the user says about how a web is to be read."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from models.foodweb.traits import ARENA_TRAITS, LinkTraits, Traits

REVERSED = "consumer-to-resource"
_LINK_TRAITS = tuple(trait for trait in LinkTraits.model_fields if trait not in ARENA_TRAITS)
_NODE_TRAITS = tuple(trait for trait in Traits.model_fields if trait not in ARENA_TRAITS)


class Options(NamedTuple):
    """The keys of `[web]` that are of use in reading it."""

    direction: str = "resource-to-consumer"
    name: str | None = None
    sheet: str | None = None
    negative: str | None = None
    rename: Mapping[str, str] | None = None
    leave_out: Collection[str] | None = None
    nonliving: Collection[str] | None = None
    exported: bool = False  #: whether a run wrote the file, so that each name in it is a species
    #: Whether to keep the bioenergetic rule's interactions. None: unless the file has `eats`.
    interactions: bool | None = False
    #: The columns that a list of links may have. By default, all but the foraging-arena rule's.
    link_traits: Collection[str] = _LINK_TRAITS
    #: The attributes that a graph's nodes may have, likewise.
    node_traits: Collection[str] = _NODE_TRAITS

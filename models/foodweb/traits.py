"""What is known of a species and of a link. A web's nodes and arcs carry these."""

from typing import Literal

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from models.record import Record
from models.state import Floats

#: In km. Twice round the Earth is as good as any more.
FARTHEST = 1e5
#: Of a vulnerability or a handling limit. Published models write 1e10 for no limit.
MOST_RATIO = 1e30
#: Where a batch's web has, in its `graph`, the traits that differ between members. Each is under
#: (SPECIES or LINKS, its name), as (member, species or link). NaN leaves the web's own value.
TRAITS_BY_MEMBER = "traits_by_member"
SPECIES, LINKS = "species", "links"
#: Where a web's `graph` has a dict of what has been worked out from its traits.
DERIVED = "derived"


class DispersalTraits(Record):
    """How a species moves under the distance form. What it lacks is taken from `[migration]`."""

    walk_distance: float | None = Field(
        None, ge=0, le=FARTHEST, description="mean distance of a year's walk from its start, in km"
    )
    habitat_attraction: float | None = Field(
        None, ge=0, le=100, description="how strongly a walk leads to suitable sites"
    )
    food_attraction: float | None = Field(
        None, ge=0, le=100, description="how strongly a walk leads to food and away from predators"
    )
    drift: float | None = Field(
        None, ge=0, le=1, description="share of the current that carries the species"
    )
    jump_distance: float | None = Field(
        None, ge=0, le=FARTHEST, description="mean length of a jump, in km"
    )
    jump_rate: float | None = Field(None, ge=0, description="jumps of an individual in a year")
    jump_kernel: Literal["exponential", "gaussian", "fat", "linear"] | None = Field(
        None, description="distribution of the lengths of jumps"
    )
    jump_mortality: float | None = Field(None, ge=0, description="deaths for each km jumped")


class TravelTraits(Record):
    """How a species travels to the ranges of its seasons."""

    travel_speed: float | None = Field(
        None, gt=0, le=FARTHEST, description="speed of a journey on open ground, in km a day"
    )
    travel_mortality: float | None = Field(
        None, ge=0, le=1e6, description="death rate on a journey, for a day"
    )


class ArenaTraits(Record):
    """A group of the foraging-arena rule, in its balanced state."""

    biomass: float | None = Field(None, gt=0, description="biomass in t/km², where it was given")
    pb: float | None = Field(None, gt=0, description="production over biomass, where it was given")
    qb: float | None = Field(None, ge=0, description="consumption over biomass, where it was given")
    ee: float | None = Field(None, ge=0, description="ecotrophic efficiency, where it was given")
    unassimilated: float | None = Field(
        None,
        ge=0,
        le=1,
        description="share of the food that is not assimilated, where it was given",
    )
    catch: float | None = Field(None, ge=0, description="catch in t/km² a year, where it was given")
    accumulation: float | None = Field(
        None, description="gain of biomass in t/km² a year, where it was given"
    )
    vulnerability: float | None = Field(
        None, gt=1, le=MOST_RATIO, description="vulnerability V of a producer, where it was given"
    )


class ArenaLinkTraits(Record):
    """A link of the foraging-arena rule."""

    diet: float | None = Field(None, ge=0, description="share of the diet, where it was given")
    vulnerability: float | None = Field(
        None, gt=1, le=MOST_RATIO, description="vulnerability V, where it was given"
    )
    handling_limit: float | None = Field(
        None, gt=1, le=MOST_RATIO, description="handling limit D, where it was given"
    )


#: Files and graphs have such columns for other reasons too, so only that rule reads them.
ARENA_TRAITS = (*ArenaTraits.model_fields, *ArenaLinkTraits.model_fields)


class Traits(TravelTraits, ArenaTraits, DispersalTraits):
    """The traits of one species."""

    body_mass: float | None = Field(None, gt=0, description="body mass")
    metabolic_type: Literal["invertebrate", "vertebrate", "producer"] = Field(
        "invertebrate", description="metabolic type"
    )
    optimum: float | None = Field(None, description="environment that suits the species best")
    tolerance: float | None = Field(None, gt=0, description="width of the species' niche")
    mobility: float = Field(1.0, ge=0, description="multiplier of the species' movement")
    background_death: float = Field(0.0, ge=0, description="added mortality")
    growth_rate: float | None = Field(None, ge=0, description="growth rate r, where it was given")
    metabolic_rate: float | None = Field(
        None, ge=0, description="metabolic rate x, where it was given"
    )
    max_consumption: float | None = Field(
        None, gt=0, description="maximum consumption y, where it was given"
    )
    interference: float | None = Field(None, ge=0, description="interference c, where it was given")
    half_saturation: float | None = Field(
        None, gt=0, description="half-saturation biomass B0, where it was given"
    )


class LinkTraits(ArenaLinkTraits):
    """The traits of one link."""

    preference: float | None = Field(None, ge=0, description="preference ω, where it was given")
    efficiency: float | None = Field(
        None, gt=0, le=1, description="assimilation efficiency e, where it was given"
    )
    attack_rate: float | None = Field(None, ge=0, description="attack rate a, where it was given")
    handling_time: float | None = Field(
        None, ge=0, description="handling time ht, where it was given"
    )


def trait_values(web: nx.DiGraph, trait: str, default: ArrayLike | None = None) -> Floats:
    """A numeric trait of every species, in the web's order.

    Where it is not given, it is `default`, or else the trait's own default, or else NaN.
    """
    trait_default = Traits.model_fields[trait].default
    values = [value for _, value in web.nodes(data=trait, default=trait_default)]
    return _filled(by_member(web, SPECIES, trait, np.array(values, float)), default)


def link_values(web: nx.DiGraph, trait: str, default: ArrayLike | None = None) -> Floats:
    """A trait of every link, in the order of `web.edges`: `default`, or NaN, if not given."""
    values = [link.get(trait) for _, links in web.adjacency() for link in links.values()]
    return _filled(by_member(web, LINKS, trait, np.array(values, float)), default)


def by_member(web: nx.DiGraph, owners: str, trait: str, values: Floats) -> Floats:
    """A trait's values, as (member, species or link) if a batch's members have their own."""
    of_members = web.graph.get(TRAITS_BY_MEMBER, {}).get((owners, trait))
    return values if of_members is None else _filled(of_members, values)


def _filled(values: Floats, default: ArrayLike | None) -> Floats:
    return values if default is None else np.where(np.isnan(values), default, values)

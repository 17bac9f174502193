"""What the four schemes share: taking up a pack of sites, and putting it back after the step."""

from typing import NamedTuple

from models.foodweb.links import Adjacency, has_links, linked, sum_over
from models.habitat import Habitat
from models.habitat_kernels import Hardship, site_capacity
from models.kernels.jit import inlined
from models.kernels.lanes import (
    LANES,
    TINY,
    Reals,
    floor,
    full,
    load,
    maximum,
    minimum,
    store,
    store_uncached,
    sum_lanes,
)
from models.kernels.streams import Seed
from models.self_organized.settings import CAPACITY_SLACK
from models.state import Floats, Populations


class Model(NamedTuple):
    """Everything that a step reads besides the state."""

    prey: Adjacency
    predators: Adjacency
    hardship: Hardship
    surplus_death: float
    safety: bool  #: whether NDp has the factor 1 − threat
    extinction_threshold: float
    seed: Seed
    habitat: Habitat


# The scratch table `pack` has a row a species, and in it these columns of LANES sites each.
# There are few, and basal species leave the later ones alone, to stay in the first-level cache.
PACK_COLUMNS = 11 * LANES
(
    COUNT,  # N
    BORN,  # at the sites of this block so far
    DIED,
    SHARE,  # ρ
    THREAT,
    RATION,  # N / max(1, Σ N of its predators): what the species adds to each predator's CC
    CAUGHT,  # ρ Dp
    FERTILE,  # (1 − NDp) Bp
    NATURAL_DEATH_CHANCE,  # NDp
    CAPACITY,  # CC
    PRESSURE,  # ρ (1 − NDp) / food: a predator's part in d, per unit of its prey's CAUGHT
) = range(0, PACK_COLUMNS, LANES)
# Columns that take on another meaning once their first is spent.
BIRTH_CHANCE = FERTILE  # g
DEATHS = NATURAL_DEATH_CHANCE  # those who die in this step
FREE_PLACES = CAPACITY  # CC less the survivors
_HUNTERS = THREAT  # after the step: the count of the species' predators


@inlined
def take_up(state: Populations, pack: Floats, site: int) -> Reals:
    """Copy in the counts of the pack that starts at `site`, and return each site's total."""
    total = full(0.0)
    for s in range(len(pack)):
        count = load(state.abundance, s, site)
        store(pack, s, COUNT, count)
        total += count
    return total


@inlined
def count_hunters(model: Model, pack: Floats, s: int) -> Reals:
    """Return the count of the predators of species s, and fill its RATION."""
    hunters = sum_over(model.predators, s, pack, COUNT)
    store(pack, s, RATION, load(pack, s, COUNT) / maximum(hunters, 1.0))
    return hunters


@inlined
def head_count(capacity: Reals) -> Reals:
    """CC in whole individuals."""
    return floor(capacity + CAPACITY_SLACK)


@inlined
def put_back(
    state: Populations, pack: Floats, site: int, s: int, born: Reals, died: Reals, hand_over: bool
) -> None:
    """Apply births and deaths. Hand over λ = ½ (1 − births / count before the step)."""
    before = load(pack, s, COUNT)
    after = before - died + born
    store(pack, s, COUNT, after)
    store(state.abundance, s, site, after)
    store(pack, s, BORN, load(pack, s, BORN) + born)
    store(pack, s, DIED, load(pack, s, DIED) + died)
    if hand_over and len(state.mobility):
        success = minimum(born / maximum(before, TINY), 1.0)
        store_uncached(state.mobility, s, site, 0.5 * (1.0 - success))


@inlined
def hand_over_outlook(
    model: Model, state: Populations, pack: Floats, site: int, whole: bool, pooled: bool
) -> None:
    """Hand over the preference, food − threat, and the room, CC − N, from the new counts.

    `pooled` asks for the CC of the `reference` scheme: all prey over all their hunters.
    """
    total = full(0.0)
    for s in range(len(pack)):
        total += load(pack, s, COUNT)
        store(pack, s, _HUNTERS, count_hunters(model, pack, s))
    per_head = 1.0 / maximum(total, TINY)
    for s in range(len(pack)):
        food = capacity = full(0.0)
        if not has_links(model.prey, s):
            capacity = site_capacity(model.habitat, s, site)
        else:
            for link in linked(model.prey, s):
                food += load(pack, model.prey.species[link], COUNT)
                capacity += load(pack, model.prey.species[link], _HUNTERS if pooled else RATION)
            if pooled:
                capacity = floor(food / maximum(capacity, 1.0))
        if whole:
            capacity = head_count(capacity)
        store_uncached(state.preference, s, site, (food - load(pack, s, _HUNTERS)) * per_head)
        if len(state.room):
            store_uncached(state.room, s, site, maximum(capacity - load(pack, s, COUNT), 0.0))


@inlined
def close_block(state: Populations, pack: Floats, block: int) -> None:
    """Add the block's births and deaths to its own tallies, which no other thread touches."""
    for s in range(len(pack)):
        state.births[block, s] += sum_lanes(load(pack, s, BORN))
        state.deaths[block, s] += sum_lanes(load(pack, s, DIED))
        store(pack, s, BORN, 0.0)
        store(pack, s, DIED, 0.0)

"""The terms that the options add to the right-hand side.

An option that is off is None. Numba then drops the body of each function that takes it.
"""

from typing import NamedTuple

import networkx as nx
import numpy as np

from models.bioenergetic.nutrients import Pools
from models.bioenergetic.temperature import (
    ATTACK,
    DROP,
    FALL,
    GRAZING,
    HANDLING,
    INTERFERENCE,
    KELVIN,
    REFERENCE_KELVIN,
    RISE,
)
from models.foodweb.interactions import TARGETS, as_arrays, interactions_of
from models.foodweb.links import Adjacency, adjacency, has_links, weighted_sum
from models.habitat import Habitat
from models.kernels.accessor import anywhere
from models.kernels.elementary import exp
from models.kernels.jit import inlined
from models.kernels.lanes import (
    LANES,
    Reals,
    full,
    fused,
    load,
    maximum,
    minimum,
    store,
    where,
)
from models.ode.pack_kernels import JACOBIAN, TRIAL
from models.state import Floats

#: The first columns of `scratch` are the options'.
OPTION_COLUMNS = 4 * LANES
(
    RESPIRATION,  # x of a producer
    _ATTACK,  # the thermal factor of the attack on a species
    _HANDLING,  # that of handling, in the first row
    _CROWDING,  # and that of c
) = range(0, OPTION_COLUMNS, LANES)
_SUPPLY = 0  # in a pool's row

_KINDS = len(TARGETS)
_FACILITATION, _COMPETITION, _INTERFERENCE, _REFUGE = range(_KINDS)


class OwnLinks(NamedTuple):
    """The web of one lane, where a batch's members differ in theirs. Each value is 1 or 0."""

    produces: Floats  #: by species: whether it has no prey
    eats: Floats  #: by link, in the order of the prey's `Adjacency`: whether it is there
    feeds: Floats  #: the same in that of the predators'


@inlined
def has_producer(own: OwnLinks | None, prey: Adjacency, s: int) -> bool:
    """Whether species s is a producer in any lane."""
    return not has_links(prey, s) if own is None else anywhere(own.produces[s] > 0.0)


@inlined
def by_role(
    own: OwnLinks | None, prey: Adjacency, s: int, of_producer: Reals, of_consumer: Reals
) -> Reals:
    """One value where species s is a producer, and the other where it is a consumer."""
    if own is None:
        return of_consumer if has_links(prey, s) else of_producer
    return where(full(own.produces[s]) > 0.0, of_producer, of_consumer)


@inlined
def if_producer(own: OwnLinks | None, s: int, value: Reals, otherwise: Reals) -> Reals:
    """`by_role`, for a species that `has_producer`."""
    return value if own is None else where(full(own.produces[s]) > 0.0, value, otherwise)


@inlined
def if_consumer(own: OwnLinks | None, s: int, value: Reals) -> Reals:
    """For a species that has prey in any lane: a value, but 0 where it has none."""
    return value if own is None else where(full(own.produces[s]) > 0.0, 0.0, value)


@inlined
def thermal_factor(responses: Floats, rate: int, habitat: Habitat, site: int) -> Reals:
    """What the temperature multiplies one rate by. `temperature` has the equations."""
    if not anywhere(abs(responses[rate, RISE]) > 0.0) or not len(habitat.temperature):
        return full(1.0)
    warmth = 1 / REFERENCE_KELVIN - 1.0 / (load(habitat.temperature, 0, site) + KELVIN)
    rising, drop = exp(responses[rate, RISE] * warmth), responses[rate, DROP]
    if not anywhere(drop > 0.0):
        return rising
    return rising * (1.0 + drop) / fused(exp(responses[rate, FALL] * warmth), drop, 1.0)


@inlined
def enter_warmth(
    responses: Floats | None,
    own: OwnLinks | None,
    prey: Adjacency,
    habitat: Habitat,
    scratch: Floats,
    site: int,
) -> None:
    """Fill the thermal factors of feeding."""
    if responses is not None:
        attack = thermal_factor(responses, ATTACK, habitat, site)
        grazing = thermal_factor(responses, GRAZING, habitat, site)
        for s in range(len(prey.start) - 1):
            store(scratch, s, _ATTACK, by_role(own, prey, s, grazing, attack))
        store(scratch, 0, _HANDLING, thermal_factor(responses, HANDLING, habitat, site))
        store(scratch, 0, _CROWDING, thermal_factor(responses, INTERFERENCE, habitat, site))


@inlined
def warmed_attack(responses: Floats | None, scratch: Floats, s: int, power: Reals) -> Reals:
    return power if responses is None else power * load(scratch, s, _ATTACK)


@inlined
def warmed_handling(responses: Floats | None, scratch: Floats, food: Reals) -> Reals:
    return food if responses is None else food * load(scratch, 0, _HANDLING)


@inlined
def warmed_crowding(responses: Floats | None, scratch: Floats, biomass: Reals) -> Reals:
    return biomass if responses is None else biomass * load(scratch, 0, _CROWDING)


@inlined
def enter_pools(pools: Pools | None, habitat: Habitat, scratch: Floats, site: int) -> None:
    """Fill each supply."""
    if pools is not None:
        for n in range(len(pools.turnover)):
            store(scratch, len(pools.content) + n, _SUPPLY, load(habitat.fields, n, site))


@inlined
def renew_pools(pools: Pools | None, pack: Floats, scratch: Floats, slope: int) -> None:
    """Begin each pool's slope with D (S − N)."""
    if pools is not None:
        for n in range(len(pools.turnover)):
            row = len(pools.content) + n
            lack = load(scratch, row, _SUPPLY) - load(pack, row, TRIAL)
            store(pack, row, slope, lack * pools.turnover[n])


@inlined
def _scarcest(pools: Pools, pack: Floats, s: int) -> tuple[Reals, Reals, Reals]:
    """The number, N and k of the pool that limits a producer. An integrator may ask below 0."""
    first = len(pools.content)
    limiting = full(0.0)
    level = maximum(load(pack, first, TRIAL), 0.0)
    half = full(pools.half_saturation[s, 0])
    for n in range(1, len(pools.turnover)):
        pool_level = maximum(load(pack, first + n, TRIAL), 0.0)
        pool_half = pools.half_saturation[s, n]
        scarcer = pool_level * half < level * pool_half
        limiting = where(scarcer, float(n), limiting)
        level = where(scarcer, pool_level, level)
        half = where(scarcer, pool_half, half)
    return limiting, level, half


@inlined
def growth_on(pools: Pools, pack: Floats, slope: int, s: int, most: Reals) -> Reals:
    """G times a producer's `most` growth, with its uptake taken from the pools."""
    _, level, half = _scarcest(pools, pack, s)
    growth = most * level / (half + level)
    for n in range(len(pools.turnover)):
        row = len(pools.content) + n
        store(pack, row, slope, fused(growth, -pools.content[s, n], load(pack, row, slope)))
    return growth


@inlined
def begin_jacobian(pools: Pools, pack: Floats) -> None:
    """Begin the derivatives of the pools' slopes by the pools, with the part that is turnover."""
    for n in range(len(pools.turnover)):
        for m in range(len(pools.turnover)):
            identity = 1.0 if n == m else 0.0
            store(pack, len(pools.content) + n, JACOBIAN + m * LANES, -pools.turnover[n] * identity)


@inlined
def add_uptake(pools: Pools, pack: Floats, slope: int, s: int, most: Reals) -> None:
    """Take a producer's uptake from the pools' slopes, and add its part to their derivatives."""
    limiting, level, half = _scarcest(pools, pack, s)
    per_sum = 1.0 / (half + level)
    growth = most * level * per_sum
    response = most * half * per_sum * per_sum
    for n in range(len(pools.turnover)):
        row, content = len(pools.content) + n, pools.content[s, n]
        store(pack, row, slope, fused(growth, -content, load(pack, row, slope)))
        for m in range(len(pools.turnover)):
            limits = abs(limiting - m) < 0.5  # lanes have no ==
            derivative = where(limits, response, 0.0)
            column = JACOBIAN + m * LANES
            store(pack, row, column, fused(derivative, -content, load(pack, row, column)))


class Interactions(NamedTuple):
    """The interactions of kind k onto species s are in the row _KINDS · s + k."""

    sources: Adjacency
    strength: Floats


def interaction_sums(web: nx.DiGraph) -> Interactions | None:
    """A web's interactions as kernels take them, or None if it has none."""
    if not interactions_of(web):
        return None
    sources, targets, strengths = zip(*(as_arrays(web, kind) for kind in TARGETS), strict=True)
    rows = np.concatenate([_KINDS * target + kind for kind, target in enumerate(targets)])
    links, order = adjacency(rows, np.concatenate(sources), _KINDS * len(web))
    return Interactions(links, np.concatenate(strengths)[order])


@inlined
def _pressure(links: Interactions, kind: int, pack: Floats, s: int) -> Reals:
    """P = Σ strength · B over the sources."""
    return maximum(weighted_sum(links.sources, _KINDS * s + kind, links.strength, pack, TRIAL), 0.0)


@inlined
def facilitated(links: Interactions | None, pack: Floats, s: int, rate: Reals) -> Reals:
    """r (1 + P)."""
    return rate if links is None else fused(rate, _pressure(links, _FACILITATION, pack, s), rate)


@inlined
def outcompeted(
    links: Interactions | None, pack: Floats, scratch: Floats, s: int, growth: Reals
) -> Reals:
    """Growth, of whose surplus over x B only the share 1 − P is left."""
    if links is None:
        return growth
    surplus = maximum(growth - load(scratch, s, RESPIRATION) * load(pack, s, TRIAL), 0.0)
    return growth - surplus * minimum(_pressure(links, _COMPETITION, pack, s), 1.0)


@inlined
def hindered(
    links: Interactions | None, pack: Floats, s: int, hunger: float, crowd: Reals
) -> Reals:
    """What is below the line of a consumer's response, `crowd`, with P added to its c B."""
    if links is None:
        return crowd
    return fused(_pressure(links, _INTERFERENCE, pack, s), hunger, crowd)


@inlined
def shelter(links: Interactions | None, pack: Floats, scratch: Floats, power: int) -> None:
    """Divide each B^h by 1 + P, which is as good as dividing the attacks on that prey."""
    if links is not None:
        for s in range(len(links.sources.start) // _KINDS):
            if has_links(links.sources, _KINDS * s + _REFUGE):
                exposed = load(scratch, s, power) / (1.0 + _pressure(links, _REFUGE, pack, s))
                store(scratch, s, power, exposed)

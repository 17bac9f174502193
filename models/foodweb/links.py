"""A web's links as arrays, for kernels."""

from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from models.foodweb.structure import link_ends
from models.kernels.jit import inlined
from models.kernels.lanes import TINY, Reals, full, fused, load, maximum, store
from models.state import Floats


class Adjacency(NamedTuple):
    """Species s is linked to `species[start[s] : start[s + 1]]`.

    Unsigned, so that Numba need not test each index for a negative value.
    """

    start: NDArray[np.uint32]
    species: NDArray[np.uint32]


def adjacency(tails: NDArray, heads: NDArray, rows: int) -> tuple[Adjacency, NDArray[np.intp]]:
    """The `Adjacency` from `tails` to `heads`, and which link stands at each of its places.

    The places are sorted, so the order of links changes no bit.
    """
    order = np.lexsort((heads, tails))
    start = np.searchsorted(tails[order], np.arange(rows + 1))
    return Adjacency(start.astype(np.uint32), heads[order].astype(np.uint32)), order


def prey_and_predators(web: nx.DiGraph) -> tuple[Adjacency, Adjacency]:
    """Each species' prey and predators."""
    resource, consumer = link_ends(web)
    return adjacency(consumer, resource, len(web))[0], adjacency(resource, consumer, len(web))[0]


def link_orders(web: nx.DiGraph) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Which of `web.edges` stands at each place of the prey's `Adjacency`, and the predators'."""
    resource, consumer = link_ends(web)
    return adjacency(consumer, resource, len(web))[1], adjacency(resource, consumer, len(web))[1]


@inlined
def linked(links: Adjacency, s: int) -> range:
    """The places in `links.species` that belong to species s."""
    first = np.uint64(s)
    return range(links.start[first], links.start[first + np.uint64(1)])


@inlined
def has_links(links: Adjacency, s: int) -> bool:
    """Whether species s is linked to any."""
    first = np.uint64(s)
    return links.start[first] < links.start[first + np.uint64(1)]


@inlined
def sum_over(links: Adjacency, s: int, table: Floats, column: int) -> Reals:
    """Add up one pack of `table` over the rows of the species linked to s."""
    total = full(0.0)
    for link in linked(links, s):
        total += load(table, links.species[link], column)
    return total


@inlined
def weighted_sum(links: Adjacency, s: int, weights: Floats, table: Floats, column: int) -> Reals:
    """`sum_over`, with a weight for each link."""
    total = full(0.0)
    for link in linked(links, s):
        total = fused(load(table, links.species[link], column), weights[link], total)
    return total


@inlined
def two_weighted_sums(
    links: Adjacency, s: int, first: Floats, second: Floats, table: Floats, column: int
) -> tuple[Reals, Reals]:
    """Two `weighted_sum`s in the time of one, since each waits for its last addition."""
    first_sum = second_sum = full(0.0)
    for link in linked(links, s):
        value = load(table, links.species[link], column)
        first_sum = fused(value, first[link], first_sum)
        second_sum = fused(value, second[link], second_sum)
    return first_sum, second_sum


@inlined
def _sum_of_some(
    links: Adjacency, s: int, exist: Floats | None, table: Floats, column: int
) -> Reals:
    if exist is None:
        return sum_over(links, s, table, column)
    return weighted_sum(links, s, exist, table, column)


@inlined
def fill_preference(
    prey: Adjacency,
    predators: Adjacency,
    table: Floats,
    column: int,
    preference: Floats,
    site: int,
    eats: Floats | None,
    feeds: Floats | None,
) -> None:
    """Food less threat, in shares of the site, from one pack of abundances in `table`.

    Where lanes have links of their own, `eats` and `feeds` are 1 for those, and else 0.
    """
    species = len(prey.start) - 1
    total = full(0.0)
    for s in range(species):
        total += load(table, s, column)
    per_total = 1.0 / maximum(total, TINY)
    for s in range(species):
        food = _sum_of_some(prey, s, eats, table, column)
        threat = _sum_of_some(predators, s, feeds, table, column)
        store(preference, s, site, (food - threat) * per_total)

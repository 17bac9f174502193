"""The shape of a food web."""

import math
from itertools import chain

import networkx as nx
import numpy as np
from numpy.typing import NDArray

_SOLVED_AT_ONCE = 1000  # species; the levels of a larger web are found loop by loop


def basal_species(web: nx.DiGraph) -> list[str]:
    """The species with no prey."""
    return [name for name, prey in web.in_degree if prey == 0]


def is_basal(web: nx.DiGraph) -> NDArray[np.bool_]:
    """Whether each species has no prey, in the web's order."""
    return np.array([prey == 0 for _, prey in web.in_degree], bool)


def link_ends(web: nx.DiGraph) -> NDArray[np.intp]:
    """Two rows: the numbers of each link's resource and consumer, in the order of `web.edges`."""
    number = {name: index for index, name in enumerate(web)}
    links = chain.from_iterable(web.edges)
    ends = np.fromiter(map(number.__getitem__, links), np.intp)
    return ends.reshape(-1, 2).T


def sum_by_species(ends: NDArray[np.intp], values: NDArray, species: int) -> NDArray:
    """Add up rows of links by the species at one of their ends."""
    from scipy import sparse

    links = np.arange(len(ends))
    return sparse.csr_array((np.ones(len(ends)), (ends, links)), (species, len(ends))) @ values


def top_species(web: nx.DiGraph) -> list[str]:
    """The consumers that no other species eats."""
    return [name for name in web if web.pred[name] and not set(web.succ[name]) - {name}]


def cannibals(web: nx.DiGraph) -> list[str]:
    """The species that eat their own kind."""
    return list(nx.nodes_with_selfloops(web))


def loops(web: nx.DiGraph) -> list[list[str]]:
    """The largest groups of species in which a chain leads from each to every other."""
    groups = nx.strongly_connected_components(web)
    return sorted(sorted(group) for group in groups if len(group) > 1)


def connectance(web: nx.DiGraph) -> float:
    """Links over species squared."""
    return float(web.number_of_edges() / len(web) ** 2)


def trophic_levels(web: nx.DiGraph) -> dict[str, float]:
    """Each species' trophic level: 1 if it has no prey, and else 1 plus its prey's mean level.

    Cannibalism does not count. A species that no food chain links to a basal one has no level, and
    is left out, also as prey. networkx's own function refuses such webs.

    Args:
        web: a directed graph whose links run from resource to consumer.

    Returns:
        The levels by the species' names.

    Examples:
        >>> import networkx as nx
        >>> web = nx.DiGraph([("berry", "vole"), ("vole", "fox"), ("berry", "fox")])
        >>> lattice.trophic_levels(web)
        {'berry': 1.0, 'vole': 2.0, 'fox': 2.5}
    """
    fed = {name for layer in nx.bfs_layers(web, basal_species(web)) for name in layer}
    names = [name for name in web if name in fed]
    levels: dict[str, float] = {}
    for group in _from_the_base_up(web, names):
        place = {name: row for row, name in enumerate(group)}
        diet, base = np.eye(len(group)), np.ones(len(group))
        for row, name in enumerate(group):
            prey = [food for food, _ in web.in_edges(name) if food != name and food in fed]
            share = 1 / max(len(prey), 1)
            np.subtract.at(diet[row], [place[food] for food in prey if food in place], share)
            base[row] += share * math.fsum(levels[food] for food in prey if food not in place)
        levels.update(zip(group, np.linalg.solve(diet, base).tolist(), strict=True))
    # Rounded, so that a whole level is whole, and no bit depends on the threads of LAPACK.
    return dict(zip(names, np.round([levels[name] for name in names], 10).tolist(), strict=True))


def _from_the_base_up(web: nx.DiGraph, names: list[str]) -> list[list[str]]:
    """Groups of these species, none of which eats from a later one. Each needs a square matrix."""
    if len(names) <= _SOLVED_AT_ONCE:
        return [names]
    merged = nx.condensation(web)
    groups: dict[int, list[str]] = {group: [] for group in nx.topological_sort(merged)}
    for name in names:
        groups[merged.graph["mapping"][name]].append(name)
    return list(groups.values())

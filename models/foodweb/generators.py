"""Food webs drawn from structural models. Species are called s1, s2 and so on."""

from collections.abc import Callable, Sequence

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from models.errors import ModelError
from models.state import Floats

_MOST_TRIES = 20_000
_MOST_PAIRS = 2e9  # drawn in all tries together, which bounds the time that a large web takes
_ROWS_AT_ONCE = 256


def niche(species: int, connectance: float, tolerance: float | None, seed: int) -> nx.DiGraph:
    """Williams and Martinez (2000): each species eats all that lie in a range of one axis."""

    def draw(random: np.random.Generator) -> NDArray[np.bool_]:
        place = np.sort(random.random(species))
        width = place * random.beta(1, 1 / (2 * connectance) - 1, species)
        width[0] = 0  # so that there is a producer
        centre = random.uniform(width / 2, place)
        feeds = place[:, None] > centre - width / 2
        feeds &= place[:, None] < centre + width / 2
        return feeds

    return _first_sound("niche", draw, species, connectance, tolerance, seed)


def cascade(species: int, connectance: float, tolerance: float | None, seed: int) -> nx.DiGraph:
    """Cohen and Newman (1985): each species eats each lower one with the same probability."""

    def draw(random: np.random.Generator) -> NDArray[np.bool_]:
        chance = 2 * connectance * species / (species - 1)
        feeds = np.empty((species, species), bool)
        for first in range(0, species, _ROWS_AT_ONCE):
            rows = feeds[first : first + _ROWS_AT_ONCE]
            rows[:] = np.triu(random.random(rows.shape) < chance, first + 1)
        return feeds

    return _first_sound("cascade", draw, species, connectance, tolerance, seed)


def ricker(
    producers: int,
    consumers: int,
    producer_mass: Sequence[float],
    consumer_mass: Sequence[float],
    optimal_ratio: float,
    width: float,
    cutoff: float,
    seed: int,
    admit: Callable[[int], None],
) -> nx.DiGraph:
    """Schneider et al. (2016): masses are drawn, and each consumer eats those that suit its own.

    `admit` is told the number of links before they are made, and may refuse it.
    """
    random = np.random.Generator(np.random.Philox(seed))
    groups = [(*np.log(producer_mass), producers), (*np.log(consumer_mass), consumers)]
    tries = int(min(_MOST_TRIES, _MOST_PAIRS / 10 / (producers + consumers) ** 2))
    for _ in range(tries):
        mass = np.exp(np.concatenate([np.sort(random.uniform(*group)) for group in groups]))
        feeds = ricker_links(mass, producers, optimal_ratio, width, cutoff)
        if feeds[:, producers:].any(axis=0).all() and _is_sound(feeds):
            admit(int(np.count_nonzero(feeds)))
            web = _as_web(feeds)
            nx.set_node_attributes(web, dict(zip(web, mass.tolist(), strict=True)), "body_mass")
            return web
    raise ModelError(
        f"no Ricker web came up in {tries:,} tries in which every producer is eaten and a chain "
        f"links every consumer to one. Draw more species, lower the `cutoff`, or give consumers "
        f"masses nearer to {optimal_ratio:g} times the producers'."
    )


def ricker_links(
    mass: Floats, producers: int, optimal_ratio: float, width: float, cutoff: float
) -> NDArray[np.bool_]:
    """Who feeds whom, with resources in rows. The first species are the producers."""
    feeds = np.zeros((len(mass), len(mass)), bool)
    for first in range(0, len(mass), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        ratio = mass[producers:] / mass[rows, None]
        feeds[rows, producers:] = ricker_kernel(ratio, optimal_ratio, width) >= cutoff
    return feeds


def ricker_kernel(ratio: Floats, optimal_ratio: float, width: float) -> Floats:
    """L = (z e^(1 − z))^γ, with z the ratio of a consumer's mass to its prey's over the best."""
    z = ratio / optimal_ratio
    return np.exp(width * (np.log(z) + 1 - z))


def chain(species: int) -> nx.DiGraph:
    """s1 is eaten by s2, which is eaten by s3, and so on."""
    return nx.path_graph(_names(species), nx.DiGraph)


def _names(species: int) -> list[str]:
    return [f"s{number + 1}" for number in range(species)]


def _as_web(feeds: NDArray[np.bool_]) -> nx.DiGraph:
    names = _names(len(feeds))
    web = nx.empty_graph(names, nx.DiGraph)
    for resource, row in zip(names, feeds, strict=True):
        web.add_edges_from((resource, names[eater]) for eater in np.flatnonzero(row).tolist())
    return web


def _first_sound(
    name: str,
    draw: Callable[[np.random.Generator], NDArray[np.bool_]],
    species: int,
    connectance: float,
    tolerance: float | None,
    seed: int,
) -> nx.DiGraph:
    """Draw matrices, resources in rows, until one is near enough and has no flaw."""
    if tolerance is None:  # at least half a link, or a small web could never meet it
        tolerance = max(0.05 * connectance, 0.5 / species**2)
    random = np.random.Generator(np.random.Philox(seed))
    tries = int(min(_MOST_TRIES, _MOST_PAIRS / species**2))
    near_enough = 0
    for _ in range(tries):
        feeds = draw(random)
        eats_only_itself = np.flatnonzero(feeds.diagonal() & (feeds.sum(axis=0) == 1))
        feeds[eats_only_itself, eats_only_itself] = False
        if abs(np.count_nonzero(feeds) / species**2 - connectance) > tolerance * (1 + 1e-9):
            continue
        near_enough += 1
        if _is_sound(feeds):
            return _as_web(feeds)
    if near_enough:
        advice = (
            f"Of the {near_enough:,} near enough, each had an isolated species, or one cut off "
            "from the producers. Raise the connectance."
        )
    else:
        advice = "Widen the tolerance."
    raise ModelError(
        f"no {name} web of {species} species with connectance {connectance:g} ± {tolerance:g} "
        f"came up in {tries:,} tries. {advice}"
    )


def _is_sound(feeds: NDArray[np.bool_]) -> bool:
    """Whether every producer is eaten, and a food chain links every consumer to one."""
    fed = newest = ~feeds.any(axis=0)
    if not feeds[fed].any(axis=1).all():  # a producer that nobody eats has no link at all
        return False
    while newest.any():
        newest = feeds[newest].any(axis=0) & ~fed
        fed = fed | newest
    return bool(fed.all())

"""Whole numbers round expected arrivals: of crowds too large to send singly, and between zones."""

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.bands import Bands, bands_of
from models.state import Floats

#: Of a cell's expected arrivals, this many are left to chance. So few arrive as jumps would bring
#: them, and many without the noise of having lost track of where each came from.
LEFT_TO_CHANCE = 8


def thinned(
    counts: NDArray, chances: Floats | float, random: np.random.Generator, bands: Bands
) -> NDArray[np.int64]:
    """Binomial draws, of which those that are certain cost nothing."""
    found, everywhere = np.empty(counts.shape, np.int64), np.broadcast_to(chances, counts.shape)

    def draw(band: slice, random: np.random.Generator) -> None:
        found[band] = counts[band]
        unsure = (found[band] > 0) & (everywhere[band] < 1)
        found[band][unsure] = random.binomial(found[band][unsure], everywhere[band][unsure])

    bands.drawn("thinning", bands_of(counts.shape), random, draw)
    return found


def groups_of(reached: NDArray[np.bool_], seams: tuple[bool, bool]) -> NDArray[np.integer]:
    """A number from 1 for each connected part of a map, and 0 between them."""
    if reached.all():
        return np.ones(reached.shape, np.intp)
    from scipy import ndimage, sparse

    groups, count = ndimage.label(reached, np.ones((3, 3)))
    if not any(seams):
        return groups
    one, other = np.hstack(
        [np.moveaxis(groups, axis, 0)[[0, -1]] for axis in range(2) if seams[axis]]
    )
    across = (one > 0) & (other > 0)
    joins = sparse.coo_array((across[across], (one[across], other[across])), (count + 1,) * 2)
    return sparse.csgraph.connected_components(joins, directed=False)[1][groups]


def dealt(
    means: Floats,
    groups: NDArray[np.integer],
    totals: Floats,
    random: np.random.Generator,
    bands: Bands,
) -> Floats:
    """Whole numbers with these means, which add up to the total of each group.

    What is left to chance in a group is dealt first among the bands, and then within each.
    """
    parts, arrivals = bands_of(means.shape), np.empty(means.shape)

    def survey(band: slice) -> tuple[Floats, Floats]:
        own = groups[band].ravel()
        arrivals[band] = np.floor(np.maximum(means[band] - LEFT_TO_CHANCE, 0)) * (groups[band] > 0)
        sure, rest = arrivals[band].ravel(), (means[band] - arrivals[band]).ravel()
        return np.bincount(own, sure, len(totals)), np.bincount(own, rest, len(totals))

    sure, weights = np.stack(bands.each("means", parts, survey), axis=1)
    shares = np.zeros(weights.shape, np.int64)
    for group in np.flatnonzero(weights[:, 1:].any(axis=0)) + 1:
        among = np.flatnonzero(weights[:, group])
        left = int(totals[group] - sure[:, group].sum())
        shares[among, group] = _multinomial(left, weights[among, group], random)

    def deal(number: int, random: np.random.Generator) -> None:
        own, counts = groups[parts[number]].ravel(), arrivals[parts[number]].reshape(-1)
        rest = means[parts[number]].ravel() - counts
        cells = np.flatnonzero((rest > 0) & (own > 0))
        cells = cells[np.argsort(own[cells], kind="stable")]
        for some in np.split(cells, np.flatnonzero(np.diff(own[cells], prepend=0)))[1:]:
            counts[some] += _multinomial(shares[number, own[some[0]]], rest[some], random)

    bands.drawn("dealing", range(len(parts)), random, deal)
    return arrivals


def _multinomial(count: int, weights: Floats, random: np.random.Generator) -> NDArray[np.int64]:
    return random.multinomial(count, weights / weights.sum())


def round_into(
    amounts: Floats, whole: NDArray[np.bool_], sources: Floats, random: np.random.Generator
) -> None:
    """Round the amounts at whole sites at random. The others make up the difference, under 1."""
    if not (arrived := amounts[whole].sum()):
        return
    count = min(np.floor(arrived + random.random()), np.floor(amounts.sum()))
    amounts[whole] = dealt(
        amounts[whole], np.ones(whole.sum(), np.intp), np.array([0, count]), random, Bands()
    )
    if (surplus := arrived - count) > 0:
        amounts += sources * (surplus / sources.sum())
    elif surplus < 0:
        amounts[~whole] *= max(1 + surplus / amounts[~whole].sum(), 0)

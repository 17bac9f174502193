"""Whole numbers round expected arrivals: of crowds too large to send singly, and between zones."""

from itertools import pairwise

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
    successes = np.empty(counts.shape, np.int64)
    chance_by_cell = np.broadcast_to(chances, counts.shape)

    def draw(band: slice, random: np.random.Generator) -> None:
        successes[band] = counts[band]
        count, chance = successes[band], chance_by_cell[band]
        unsure = (count > 0) & (chance < 1)
        count[unsure] = random.binomial(count[unsure], chance[unsure])

    bands.drawn("thinning", bands_of(counts.shape), random, draw)
    return successes


def groups_of(reached: NDArray[np.bool_], seams: tuple[bool, bool]) -> NDArray[np.integer]:
    """A number from 1 for each connected part of a map, and 0 between them."""
    if reached.all():
        return np.ones(reached.shape, np.intp)
    from scipy import ndimage, sparse

    groups, count = ndimage.label(reached, np.ones((3, 3)))
    if not any(seams):
        return groups
    edges = [np.moveaxis(groups, axis, 0)[[0, -1]] for axis in range(2) if seams[axis]]
    first, last = np.hstack(edges)  # the groups that face each other across the seams
    meet = (first > 0) & (last > 0)
    joins = sparse.coo_array((meet[meet], (first[meet], last[meet])), (count + 1, count + 1))
    _, merged = sparse.csgraph.connected_components(joins, directed=False)
    return merged[groups]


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
    parts = bands_of(means.shape)
    arrivals = np.empty(means.shape)

    def survey(band: slice) -> tuple[Floats, Floats]:
        """Fill in the sure arrivals. Return their sum by group, and that of the rest."""
        group_of = groups[band].ravel()
        arrivals[band] = np.floor(np.maximum(means[band] - LEFT_TO_CHANCE, 0)) * (groups[band] > 0)
        sure, rest = arrivals[band].ravel(), (means[band] - arrivals[band]).ravel()
        return np.bincount(group_of, sure, len(totals)), np.bincount(group_of, rest, len(totals))

    sure, weights = np.stack(bands.each("means", parts, survey), axis=1)
    shares = np.zeros(weights.shape, np.int64)
    for group in np.flatnonzero(weights[:, 1:].any(axis=0)) + 1:
        among = np.flatnonzero(weights[:, group])
        left = int(totals[group] - sure[:, group].sum())
        shares[among, group] = _multinomial(left, weights[among, group], random)

    def deal(number: int, random: np.random.Generator) -> None:
        band = parts[number]
        group_of = groups[band].ravel()
        counts = arrivals[band].reshape(-1)
        rest = means[band].ravel() - counts
        cells = np.flatnonzero((rest > 0) & (group_of > 0))
        cells = cells[np.argsort(group_of[cells], kind="stable")]
        starts = np.flatnonzero(np.diff(group_of[cells], prepend=0))
        for start, stop in pairwise([*starts, len(cells)]):
            members = cells[start:stop]
            share = shares[number, group_of[members[0]]]
            counts[members] += _multinomial(share, rest[members], random)

    bands.drawn("dealing", range(len(parts)), random, deal)
    return arrivals


def _multinomial(count: int, weights: Floats, random: np.random.Generator) -> NDArray[np.int64]:
    return random.multinomial(count, weights / weights.sum())


def round_into(
    amounts: Floats, whole: NDArray[np.bool_], sources: Floats, random: np.random.Generator
) -> None:
    """Round the amounts at whole sites at random. The others make up the difference, under 1."""
    arrived = amounts[whole].sum()
    if not arrived:
        return
    count = min(np.floor(arrived + random.random()), np.floor(amounts.sum()))
    one_group = np.ones(whole.sum(), np.intp)
    amounts[whole] = dealt(amounts[whole], one_group, np.array([0, count]), random, Bands())
    surplus = arrived - count
    if surplus > 0:
        amounts += sources * (surplus / sources.sum())
    elif surplus < 0:
        amounts[~whole] *= max(1 + surplus / amounts[~whole].sum(), 0)

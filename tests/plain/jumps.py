"""Jumps as the manual states them: by sampling, cell by cell, and one individual at a time."""

import numpy as np

from tests.plain.streams import split, uniform

#: The distance, in mean jumps, that a share q of the jumps exceeds.
EXCEEDED_BY = {
    "exponential": lambda q: -np.log(q),
    "gaussian": lambda q: np.sqrt(-4 * np.log(q) / np.pi),
    "fat": lambda q: np.sqrt(q ** (-2 / 3) - 1),
}


def sampled(kernel, mean, count, random):
    """The lengths of jumps, cut where one in 10,000 goes further, and their directions."""
    return mean * EXCEEDED_BY[kernel](random.uniform(1e-4, 1, count)), random.uniform(0, 360, count)


def goal(cell, offset, is_open, joined):
    """Where a jump ends, or None if it may not."""
    place = [
        (c + o) % n if j else c + o
        for c, o, n, j in zip(cell, offset, is_open.shape, joined, strict=True)
    ]
    on_map = all(0 <= p < n for p, n in zip(place, is_open.shape, strict=True))
    return tuple(place) if on_map and is_open[tuple(place)] else None


def spread(amounts, share, stencil, is_open, joined, strays_die):
    """One round of real amounts."""
    sent = amounts * share
    after = amounts - sent * strays_die
    for cell in map(tuple, np.argwhere(sent)):
        for place in map(tuple, np.argwhere(stencil.landing)):
            if end := goal(cell, np.subtract(place, stencil.radius), is_open, joined):
                after[end] += sent[cell] * stencil.arriving[place]
                after[cell] -= sent[cell] * stencil.landing[place] * (not strays_die)
    return after


def sent_singly(counts, leavers, stencil, is_open, joined, strays_die, stream):
    """One round of whole individuals, on the kernel's random streams."""
    counts, passed = counts.copy(), np.cumsum(stencil.landing)
    for number, cell in enumerate(np.ndindex(counts.shape)):
        for leaver in range(leavers[cell]):
            lot, luck = (uniform(split(stream, number), 2 * leaver + n) for n in range(2))
            end = None
            if lot < passed[-1]:
                place = np.unravel_index(
                    np.searchsorted(passed, lot, "right"), stencil.landing.shape
                )
                end = goal(cell, np.subtract(place, stencil.radius), is_open, joined)
            counts[cell] -= bool(end or strays_die)
            if end:
                counts[end] += luck < stencil.arriving[place] / stencil.landing[place]
    return counts


def among_patches(amounts, share, apart, areas, is_open, mean, mortality):
    """One exponential round: what arrives as (from, to), and what picks an open patch by home."""
    flows, picked = np.zeros(apart.shape), np.zeros(len(amounts))
    for i, distances in enumerate(apart):
        near = np.flatnonzero((distances > 0) & (distances < mean * -np.log(1e-4)))
        weights = {j: areas[j] * np.exp(-distances[j] / mean) / distances[j] for j in near}
        for j in near[is_open[near]]:
            going = amounts[i] * share * weights[j] / sum(weights.values())
            picked[i] += going
            flows[i, j] = going * np.exp(-mortality * distances[j])
    return flows, picked

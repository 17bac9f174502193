"""Exact binomial variates, drawn in batches.

Neighbouring sites need very different work: most draws are plainly 0, some take a short search,
and some take rejection. So `offer` sorts packs of draws into queues by kind, and `settle` works
through each queue with its lanes full. A draw's result depends on its own n, p and stream alone.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.kernels.elementary import exp, log, log1p
from models.kernels.jit import called, inlined
from models.kernels.lanes import (
    LANES,
    Mask,
    Reals,
    any_lane,
    as_bits,
    as_reals,
    floor,
    full,
    fused,
    gather,
    list_lanes,
    load,
    maximum,
    minimum,
    scatter,
    sqrt,
    store,
    where,
)
from models.kernels.streams import Stream, split, split_by_site, unit_lanes
from models.state import CACHE_LINE, Floats, aligned_zeros

#: Inversion takes time in proportion to the mean. Past this one, rejection is quicker.
INVERSION_LIMIT = 24.0
_SHORT_SEARCH = 4.0
# With a mean up to the limit, less than 1e-27 of the distribution lies past these terms.
_RECIPROCALS = 1.0 / np.arange(1, 97)

_TRIALS, _CHANCE, _BITS, _DRAWN, _HEIGHT = range(5)  # rows of the table, by place
_COUNT, _ODDS, _TERM, _REST = range(5, 9)  # and by position in the queue that is being inverted
_SHORT, _LONG, _LARGE, _UNDECIDED = range(4)  # queues
_ROWS, _QUEUES = _REST + 1, _UNDECIDED + 1


class Batch(NamedTuple):
    """Working space for draws, each of which has a place: a column of `table`."""

    table: Floats
    queues: NDArray[np.uint32]  #: (queue, position): places
    lengths: NDArray[np.int64]


def new_batch(places: int) -> Batch:
    """Room for so many draws at once."""
    return Batch(
        table=aligned_zeros(_ROWS, places + LANES + CACHE_LINE),
        queues=np.zeros((_QUEUES, places + 2 * LANES), np.uint32),
        lengths=np.zeros(_QUEUES, np.int64),
    )


@inlined
def offer(batch: Batch, place: int, n: Reals, p: Reals, stream: Stream, sites: Any) -> None:
    """Ask for Binomial(n, p) in the places from `place`. `sites` is as for `split_by_site`."""
    store(batch.table, _DRAWN, place, where(p > 0.5, n, 0.0))
    mean = n * minimum(p, 1.0 - p)
    if not any_lane(mean > 0.0):
        return
    bits = split_by_site(stream, sites)
    # P(0) ≥ 1 − mean, which settles most draws of rare events at once.
    mean = where(unit_lanes(bits) >= 1.0 - mean, mean, 0.0)
    if not any_lane(mean > 0.0):
        return
    store(batch.table, _TRIALS, place, n)
    store(batch.table, _CHANCE, place, p)
    store(batch.table, _BITS, place, as_reals(bits))
    _enqueue(batch, _SHORT, place, (mean > 0.0) & (mean <= _SHORT_SEARCH))
    if any_lane(mean > _SHORT_SEARCH):
        _enqueue(batch, _LONG, place, (mean > _SHORT_SEARCH) & (mean <= INVERSION_LIMIT))
        _enqueue(batch, _LARGE, place, mean > INVERSION_LIMIT)


@inlined
def offer_capped(
    batch: Batch, place: int, n: Reals, p: Reals, cap: Reals, stream: Stream, sites: Any
) -> None:
    """`offer`, for a caller who will take the smaller of the draw and `cap`.

    By Chernoff's bound, P(X ≤ mean − t) ≤ exp(−t² / (2 mean)). Where that puts the chance of
    missing the cap below e^−45, far under the 2^−52 that a draw resolves, none is made.
    """
    mean = n * p
    margin = mean - cap
    capped = (cap <= 0.0) | ((margin > 0.0) & (margin * margin > 90.0 * mean))
    offer(batch, place, n, where(capped, 1.0, p), stream, sites)


@inlined
def offer_nothing(batch: Batch, place: int) -> None:
    """Set a pack's results to 0, for a caller who knows that all of its draws are."""
    store(batch.table, _DRAWN, place, 0.0)


@inlined
def is_pending(batch: Batch) -> bool:
    """Whether `settle` has anything to do."""
    return batch.lengths[_SHORT] + batch.lengths[_LONG] + batch.lengths[_LARGE] > 0


@inlined
def drawn(batch: Batch, place: int) -> Reals:
    """The results of a pack, after `settle`."""
    return load(batch.table, _DRAWN, place)


@called
def settle(batch: Batch) -> None:
    """Make every draw that was offered."""
    for queue in (_SHORT, _LONG):
        _invert(batch.table, batch.queues[queue], _take(batch, queue))
    while batch.lengths[_LARGE]:
        count = _take(batch, _LARGE)
        for first in range(0, count, LANES):
            undecided = _propose(batch.table, batch.queues[_LARGE, first:])
            _pass_on(batch, _LARGE, _UNDECIDED, first, count, undecided)
        count = _take(batch, _UNDECIDED)
        for first in range(0, count, LANES):
            rejected = _judge(batch.table, batch.queues[_UNDECIDED, first:])
            _pass_on(batch, _UNDECIDED, _LARGE, first, count, rejected)


@inlined
def _enqueue(batch: Batch, queue: int, place: int, lanes: Mask) -> None:
    batch.lengths[queue] += list_lanes(batch.queues, queue, batch.lengths[queue], place, lanes)


@inlined
def _take(batch: Batch, queue: int) -> int:
    """Empty a queue and return its length. Copies of its last draw fill up the last pack."""
    count = int(batch.lengths[queue])
    batch.lengths[queue] = 0
    if count:
        last = batch.queues[queue, count - 1]
        for lane in range(LANES):
            batch.queues[queue, np.uint64(count + lane)] = last
    return count


@inlined
def _pass_on(batch: Batch, source: int, target: int, first: int, count: int, lanes: Mask) -> None:
    """Add some lanes of the pack at `first` in one queue to another queue."""
    length = batch.lengths[target]
    for position in range(length, length + list_lanes(batch.queues, target, length, first, lanes)):
        origin = batch.queues[target, np.uint64(position)]
        batch.queues[target, np.uint64(position)] = batch.queues[source, origin]
        length += origin < count  # which drops the copies that fill up the last pack
    batch.lengths[target] = length


@inlined
def _invert(table: Floats, queue: NDArray[np.uint32], count: int) -> None:
    """Count the values whose cumulative probability is at most a uniform number.

    Each pass is one long chain of operations. Kept apart, those of several packs run side by side.
    """
    for at in range(0, count, LANES):
        n, chance = gather(table, _TRIALS, queue[at:]), gather(table, _CHANCE, queue[at:])
        p = minimum(chance, 1.0 - chance)
        store(table, _COUNT, at, where(chance > 0.5, -n, n))
        store(table, _ODDS, at, p / (1.0 - p))
        store(table, _TERM, at, n * log1p(-p))
    for at in range(0, count, LANES):
        term = exp(load(table, _TERM, at))
        store(table, _TERM, at, term)
        store(table, _REST, at, unit_lanes(as_bits(gather(table, _BITS, queue[at:]))) - term)
    for at in range(0, count, LANES):
        signed, odds = load(table, _COUNT, at), load(table, _ODDS, at)
        n = abs(signed)  # its sign tells whether it is the failures that are counted
        term, rest = load(table, _TERM, at), load(table, _REST, at)
        slope = (n + 1.0) * odds
        k = full(0.0)
        first = 0
        while first < len(_RECIPROCALS) and any_lane(rest >= 0.0):
            for index in range(first, first + 4):
                k = where(rest >= 0.0, k + 1.0, k)
                term *= fused(slope, _RECIPROCALS[np.uint64(index)], -odds)
                rest -= term
            first += 4
        k = minimum(k, n)
        scatter(table, _DRAWN, queue[at:], where(signed < 0.0, n - k, k))


@inlined
def _propose(table: Floats, places: NDArray[np.uint32]) -> Mask:
    """One try of Hörmann's (1993) transformed rejection, BTRS. Return what its squeeze leaves."""
    n, chance = gather(table, _TRIALS, places), gather(table, _CHANCE, places)
    bits = as_bits(gather(table, _BITS, places))
    u, v = unit_lanes(bits) - 0.5, 1.0 - unit_lanes(split(bits, 0))
    p = minimum(chance, 1.0 - chance)
    spread = sqrt(n * p * (1.0 - p))
    b = fused(spread, 2.53, 1.15)
    a = fused(b, 0.0248, fused(p, 0.01, -0.0873))
    edge = maximum(0.5 - abs(u), 2.0**-53)
    k = floor(fused(2.0 * a / edge + b, u, fused(n, p, 0.5)))
    height = v * fused(b, 2.83, 5.1) * spread * edge * edge / (b * fused(b, edge * edge, a))
    scatter(table, _DRAWN, places, where(chance > 0.5, n - k, k))
    scatter(table, _HEIGHT, places, height)
    # Inside the squeeze k is within 2 standard deviations of the mean, and so from 0 to n.
    return (edge < 0.07) | (v * b > fused(b, 0.92, -4.2))


@inlined
def _stirling_tail(r: Reals) -> Reals:
    """ln Γ(1 / r) less Stirling's formula. Its error moves under 1e-13 of the distribution."""
    return r * fused(r * r, fused(r * r, 1 / 1260, -1 / 360), 1 / 12)


@inlined
def _judge(table: Floats, places: NDArray[np.uint32]) -> Mask:
    """Reject each proposal k whose height is above P(k) / P(mode). It tries again on new bits."""
    scatter(table, _BITS, places, as_reals(split(as_bits(gather(table, _BITS, places)), 1)))
    n, chance = gather(table, _TRIALS, places), gather(table, _CHANCE, places)
    k = gather(table, _DRAWN, places)
    p = minimum(chance, 1.0 - chance)
    k = where(chance > 0.5, n - k, k)
    mode = floor((n + 1.0) * p)
    per_mode, per_others = 1.0 / (mode + 1.0), 1.0 / (n - mode + 1.0)
    log_ratio = (  # in differences from the mode, so that no digits cancel when n is large
        (k - mode) * log(p * per_mode / ((1.0 - p) * per_others))
        - (k + 0.5) * log1p((k - mode) * per_mode)
        - (n - k + 0.5) * log1p((mode - k) * per_others)
        + (_stirling_tail(per_mode) - _stirling_tail(1.0 / (k + 1.0)))
        + (_stirling_tail(per_others) - _stirling_tail(1.0 / (n - k + 1.0)))
    )
    return (k < 0.0) | (k > n) | (log(gather(table, _HEIGHT, places)) > log_ratio)

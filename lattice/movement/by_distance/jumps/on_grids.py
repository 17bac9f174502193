"""One round of jumps among the cells of a grid."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.limits import JUMP_TABLE_BYTES
from lattice.movement.by_distance.bands import bands_of
from lattice.movement.by_distance.jumps.crowds import dealt, groups_of, thinned
from lattice.movement.by_distance.jumps.kept import Kept
from lattice.movement.by_distance.jumps.laws import Law
from lattice.movement.by_distance.jumps.rounds import Round
from lattice.movement.by_distance.jumps.single_kernels import Lottery, lottery_of, send_singly
from lattice.movement.by_distance.jumps.spreading import (
    Shape,
    add_spread,
    bounds_of,
    collected,
    spectrum_of,
)
from lattice.movement.by_distance.jumps.stencils import Stencil, Window, parts_alike, stencil_of
from lattice.space.compass import joined_axes
from lattice.space.grid import Grid
from lattice.space.ground import cells_of, without_gaps
from lattice.space.landscape import Landscape
from models.state import Floats

#: Cells below this share of the largest amount send no jumpers, who would drown in round-off.
LEAST_SENDER = 1e-12
#: Leavers go one by one up to this many from a cell, or from the whole map. More are a crowd.
MOST_SINGLES, MOST_SINGLES_IN_ALL = 32, 50_000
_ROUND_OFF = 1e-14  # of a chance that an FFT has summed


class _Odds(NamedTuple):
    """Maps of a leaver's chances."""

    gone: Floats  #: of not being at home after its jump
    arriving: Floats  #: of being alive in another cell


class GridJumps:
    """Works only in the rectangle that the senders can reach."""

    def __init__(self, landscape: Landscape, strays_die: bool) -> None:
        assert isinstance(landscape.space, Grid)
        self._landscape = landscape
        self._strays_die = strays_die
        self._joined = joined_axes(landscape.boundary)
        self._shape = landscape.space.shape
        self._cells = without_gaps(cells_of(landscape.space))
        self._parts = parts_alike(self._cells, landscape.inside)
        # Stencils are the dearest for their size, so the transforms may not crowd them out.
        self._stencils = Kept(JUMP_TABLE_BYTES / 4)
        self._kept = Kept(JUMP_TABLE_BYTES * 3 / 4)

    def laid_out(self, values: NDArray) -> NDArray:
        if self._landscape.sites == self._landscape.inside.size:
            return values.reshape(self._shape)
        return self._landscape.to_map(values, 0, values.dtype.str)

    def by_site(self, values: NDArray) -> NDArray:
        inside = self._landscape.inside
        return values.reshape(-1) if self._landscape.sites == inside.size else values[inside]

    def send_reals(self, jump: Round, amounts: Floats, share: Floats | float) -> float:
        bands = jump.bands
        largest = max(bands.over("most", self._shape, lambda band: amounts[band].max()))
        least = LEAST_SENDER * largest
        sending = bands.filled("senders", self._shape, bool, lambda band: amounts[band] >= least)
        window = self._within_reach(jump.law, sending)
        if not window:
            return 0.0
        odds = self._odds(jump)
        here, senders, is_open = amounts[window], sending[window], jump.is_open[window]
        shares = np.broadcast_to(share, self._shape)[window]
        gone, arriving = odds.gone[window], odds.arriving[window]
        sent = bands.filled(
            "sent", here.shape, float, lambda band: here[band] * shares[band] * senders[band]
        )
        arrivals = self._convolved(jump, sent, window, _arriving_elsewhere)
        if (is_open > senders).any():  # an open cell that sends nobody may be out of reach
            is_open = is_open & self._footprint(jump, sent, window)

        def land(band: slice) -> tuple[float, float]:
            """Keep the arrivals in open cells. Return what they should sum to, and what they do."""
            np.maximum(arrivals[band], 0, out=arrivals[band])
            if not is_open[band].all():
                arrivals[band] *= is_open[band]
            return np.einsum("ij,ij", sent[band], arriving[band]), arrivals[band].sum()

        def settle(band: slice) -> float:
            arrivals[band] *= expected / spread if spread else 0.0  # takes out the round-off
            sent[band] *= gone[band]
            here[band] -= sent[band]
            here[band] += arrivals[band]
            return sent[band].sum()

        expected, spread = np.sum(bands.over("landing", here.shape, land), axis=0)
        left = sum(bands.over("settling", here.shape, settle))
        return 0.0 if odds.gone is odds.arriving else float(left - expected)

    def send_whole(
        self, jump: Round, counts: Floats, leavers: NDArray[np.int64], random: np.random.Generator
    ) -> float:
        stream = np.uint64(random.bit_generator.random_raw())
        crowded = leavers > MOST_SINGLES
        many = leavers.sum() > MOST_SINGLES_IN_ALL
        window = self._within_reach(jump.law, crowded) if many else None
        lost = 0
        if window:
            crowds = (leavers * crowded)[window]
            lost += self._send_crowds(jump, counts[window], crowds, window, random)
            leavers[window] -= crowds
        for number, part in enumerate(self._parts):
            if leavers[part].any():
                lost += self._send_singly(jump, counts, leavers, number, stream)
        return lost

    def _send_singly(
        self, jump: Round, counts: Floats, leavers: NDArray[np.int64], part: int, stream: np.uint64
    ) -> int:
        """Send one part's leavers. Every other band goes at once: no two reach the same cell."""
        make = partial(self._lottery, jump.law, part)
        lottery = self._kept.get(("lottery", jump.law, part), None, make)
        rows, columns = self._parts[part]
        reach, _ = self._stencil(jump.law, part).radius

        def send(band: slice) -> int:
            bounds = (rows.start + band.start, rows.start + band.stop, columns.start, columns.stop)
            return send_singly(
                counts,
                leavers,
                bounds,
                lottery,
                jump.is_open,
                self._joined,
                self._strays_die,
                stream,
            )

        bands = bands_of(leavers[rows, columns].shape, 2 * reach + 1)
        turns = [bands[::2], bands[1::2]]
        if len(bands) % 2:  # on a ring the last band borders the first, so it goes by itself
            turns.append([turns[0].pop()])
        return sum(sum(jump.bands.each("singles", turn, send)) for turn in turns if turn)

    def _send_crowds(
        self,
        jump: Round,
        counts: Floats,
        leavers: NDArray[np.int64],
        window: Window,
        random: np.random.Generator,
    ) -> int:
        """Who goes and who survives is drawn. Where they end is dealt out round its mean."""
        bands = jump.bands
        is_open = jump.is_open[window]
        odds = self._odds(jump)
        to_go, to_arrive = odds.gone[window], odds.arriving[window]

        def ratio(above: NDArray, below: Floats) -> Floats:
            return bands.filled(
                "ratio",
                above.shape,
                float,
                lambda band: above[band] / np.maximum(below[band], _ROUND_OFF),
            )

        gone = alive = thinned(leavers, to_go, random, bands)
        if odds.gone is not odds.arriving:
            alive = thinned(gone, ratio(to_arrive, to_go), random, bands)
        spread = self._convolved(jump, ratio(alive, to_arrive), window, _arriving_elsewhere)
        means = bands.filled(
            "spread", spread.shape, float, lambda band: np.maximum(spread[band], 0) * is_open[band]
        )
        reached = leavers > 0
        if not reached.all():
            reached |= self._footprint(jump, reached, window)
        groups = groups_of(reached, self._seams(window))
        totals = np.bincount(groups.ravel(), alive.ravel())
        arrivals = dealt(means, groups, totals, random, bands)

        def settle(band: slice) -> float:
            counts[band] += arrivals[band] - gone[band]
            return gone[band].sum() - arrivals[band].sum()

        return int(sum(bands.over("settling", counts.shape, settle)))

    def _stencil(self, law: Law, part: int) -> Stencil:
        make = partial(stencil_of, law, self._cells, self._parts[part], self._shape, self._joined)
        return self._stencils.get((law, part), None, make)

    def _lottery(self, law: Law, part: int) -> Lottery:
        return lottery_of(self._stencil(law, part))

    def _within_reach(self, law: Law, sending: NDArray[np.bool_]) -> Window | None:
        """The rectangle in which these cells' jumps end."""
        bounds = bounds_of(sending)
        if not bounds:
            return None
        used = [number for number, part in enumerate(self._parts) if sending[part].any()]
        radius = np.max([self._stencil(law, number).radius for number in used], axis=0).tolist()
        rows, columns = map(_widened, bounds, radius, self._shape, self._joined)
        return rows, columns

    def _seams(self, window: Window) -> tuple[bool, bool]:
        """Whether a window reaches round each axis."""
        all_rows = window[0] == slice(0, self._shape[0])
        all_columns = window[1] == slice(0, self._shape[1])
        return all_rows and self._joined[0], all_columns and self._joined[1]

    def _footprint(self, jump: Round, sent: NDArray, window: Window) -> NDArray[np.bool_]:
        """The cells that senders can reach. These sums are whole, so round-off hides none."""
        senders = jump.bands.filled("ones", sent.shape, float, lambda band: sent[band] > 0)
        return self._convolved(jump, senders, window, _reached) > 0.5

    def _convolved(
        self, jump: Round, values: Floats, window: Window, weights: Callable[[Stencil], Floats]
    ) -> Floats:
        """The values in a window, spread by some `weights` of the stencil, with round-off."""
        law = jump.law
        seams = self._seams(window)
        spread = np.zeros(values.shape)
        used = jump.bands.filled("used", values.shape, bool, lambda band: values[band] > 0)
        for number, part in enumerate(self._parts):
            rows, columns = map(_within, part, window)
            if bounds := bounds_of(used[rows, columns]):
                source = values[rows, columns][bounds]
                corner = (rows.start + bounds[0].start, columns.start + bounds[1].start)
                stencil = self._stencil(law, number)
                spectrum = partial(self._spectrum, (weights, law, number), weights, stencil)
                add_spread(spread, source, corner, stencil.radius, seams, spectrum, jump.bands)
        return spread

    def _spectrum(
        self, key: tuple, weights: Callable[[Stencil], Floats], stencil: Stencil, shape: Shape
    ) -> NDArray:
        return self._kept.get(key, shape, lambda: spectrum_of(weights(stencil), shape))

    def _odds(self, jump: Round) -> _Odds:
        make = partial(self._new_odds, jump)
        return self._kept.get(("odds", jump.law, jump.kind), jump.version, make)

    def _new_odds(self, jump: Round) -> _Odds:
        """The odds of a round. If nobody can die on the way, both maps are the same array."""
        can_die = jump.law.mortality or self._strays_die
        arriving = np.zeros(self._shape)
        gone = np.zeros(self._shape) if can_die else arriving
        for number, part in enumerate(self._parts):
            stencil = self._stencil(jump.law, number)
            sums = collected(jump.is_open, part, _arriving_elsewhere(stencil), self._joined)
            arriving[part] = _as_chances(sums)
            if can_die:
                leaving: Floats | float = 1.0
                if not self._strays_die:
                    leaving = collected(jump.is_open, part, stencil.landing, self._joined)
                at_home = stencil.arriving[stencil.radius] * jump.is_open[part]
                gone[part] = np.maximum(_as_chances(leaving - at_home), arriving[part])
        return _Odds(gone, arriving)


def _widened(span: slice, reach: int, length: int, joined: bool) -> slice:
    """A span of an axis with so many more cells at each end, or all of it if that goes round."""
    start, stop = span.start - reach, span.stop + reach
    if joined and (start < 0 or stop > length):
        return slice(0, length)
    return slice(max(start, 0), min(stop, length))


def _within(span: slice, outer: slice) -> slice:
    """A span of an axis, counted from the start of another. What lies before that is cut off."""
    return slice(max(span.start - outer.start, 0), max(span.stop - outer.start, 0))


def _as_chances(sums: Floats) -> Floats:
    """An FFT's sums, with those that are within its round-off of 0 or 1 made exact."""
    return np.where(sums < _ROUND_OFF, 0, np.where(sums > 1 - _ROUND_OFF, 1, sums))


def _arriving_elsewhere(stencil: Stencil) -> Floats:
    chances = stencil.arriving.copy()
    chances[stencil.radius] = 0
    return chances


def _reached(stencil: Stencil) -> Floats:
    return (stencil.landing > 0).astype(float)

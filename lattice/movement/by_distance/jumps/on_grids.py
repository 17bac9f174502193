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
        self._landscape, self._strays_die = landscape, strays_die
        self._joined, self._shape = joined_axes(landscape.boundary), landscape.space.shape
        self._cells = without_gaps(cells_of(landscape.space))
        self._parts = parts_alike(self._cells, landscape.inside)
        # Stencils are the dearest for their size, so the transforms may not crowd them out.
        self._stencils, self._kept = Kept(JUMP_TABLE_BYTES / 4), Kept(JUMP_TABLE_BYTES * 3 / 4)

    def laid_out(self, values: NDArray) -> NDArray:
        if self._landscape.sites == self._landscape.inside.size:
            return values.reshape(self._shape)
        return self._landscape.to_map(values, 0, values.dtype.str)

    def by_site(self, values: NDArray) -> NDArray:
        inside = self._landscape.inside
        return values.reshape(-1) if self._landscape.sites == inside.size else values[inside]

    def send_reals(self, jump: Round, amounts: Floats, share: Floats | float) -> float:
        bands = jump.bands
        least = LEAST_SENDER * max(bands.over("most", self._shape, lambda b: amounts[b].max()))
        sending = bands.filled("senders", self._shape, bool, lambda b: amounts[b] >= least)
        if not (window := self._within_reach(jump.law, sending)):
            return 0.0
        odds = self._odds(jump)
        maps = (amounts, np.broadcast_to(share, self._shape), sending, jump.is_open, *odds)
        here, shares, senders, is_open, gone, arriving = (cells[window] for cells in maps)
        sent = bands.filled("sent", here.shape, float, lambda b: here[b] * shares[b] * senders[b])
        arrivals = self._convolved(jump, sent, window, _arriving_elsewhere)
        if (is_open > senders).any():
            is_open = is_open & self._footprint(jump, sent, window)

        def land(b: slice) -> tuple[float, float]:
            np.maximum(arrivals[b], 0, out=arrivals[b])
            if not is_open[b].all():
                arrivals[b] *= is_open[b]
            return np.einsum("ij,ij", sent[b], arriving[b]), arrivals[b].sum()

        def settle(b: slice) -> float:
            arrivals[b] *= expected / spread if spread else 0.0  # takes out the round-off
            sent[b] *= gone[b]
            here[b] -= sent[b]
            here[b] += arrivals[b]
            return sent[b].sum()

        expected, spread = np.sum(bands.over("landing", here.shape, land), axis=0)
        left = sum(bands.over("settling", here.shape, settle))
        return 0.0 if odds.gone is odds.arriving else float(left - expected)

    def send_whole(
        self, jump: Round, counts: Floats, leavers: NDArray[np.int64], random: np.random.Generator
    ) -> float:
        crowded, stream, lost = leavers > MOST_SINGLES, random.bit_generator.random_raw(), 0
        many = leavers.sum() > MOST_SINGLES_IN_ALL
        if many and (window := self._within_reach(jump.law, crowded)):
            crowds = (leavers * crowded)[window]
            lost += self._send_crowds(jump, counts[window], crowds, window, random)
            leavers[window] -= crowds
        for number, part in enumerate(self._parts):
            if leavers[part].any():
                lost += self._send_singly(jump, counts, leavers, number, np.uint64(stream))
        return lost

    def _send_singly(
        self, jump: Round, counts: Floats, leavers: NDArray[np.int64], part: int, stream: np.uint64
    ) -> int:
        """Every other band at once, since no two of those can send to the same cell."""
        make = partial(self._lottery, jump.law, part)
        lottery = self._kept.get(("lottery", jump.law, part), None, make)
        (rows, columns), reach = self._parts[part], self._stencil(jump.law, part).radius[0]

        def send(band: slice) -> int:
            bounds = (rows.start + band.start, rows.start + band.stop, columns.start, columns.stop)
            where = (jump.is_open, self._joined, self._strays_die, stream)
            return send_singly(counts, leavers, bounds, lottery, *where)

        *bands, last = bands_of(leavers[rows, columns].shape, 2 * reach + 1)
        # On a ring, the last band borders the first.
        turns = (
            (bands[::2], [*bands[1::2], last])
            if len(bands) % 2
            else (bands[::2], bands[1::2], [last])
        )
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
        odds, is_open, bands = self._odds(jump), jump.is_open[window], jump.bands
        to_go, to_arrive = odds.gone[window], odds.arriving[window]

        def over(above: NDArray, below: Floats) -> Floats:
            return bands.filled(
                "ratio", above.shape, float, lambda b: above[b] / np.maximum(below[b], _ROUND_OFF)
            )

        gone = alive = thinned(leavers, to_go, random, bands)
        if odds.gone is not odds.arriving:
            alive = thinned(gone, over(to_arrive, to_go), random, bands)
        spread = self._convolved(jump, over(alive, to_arrive), window, _arriving_elsewhere)
        means = bands.filled(
            "spread", spread.shape, float, lambda b: np.maximum(spread[b], 0) * is_open[b]
        )
        reached = leavers > 0
        if not reached.all():
            reached |= self._footprint(jump, reached, window)
        groups = groups_of(reached, self._seams(window))
        arrivals = dealt(means, groups, np.bincount(groups.ravel(), alive.ravel()), random, bands)

        def settle(b: slice) -> float:
            counts[b] += arrivals[b] - gone[b]
            return gone[b].sum() - arrivals[b].sum()

        return int(sum(bands.over("settling", counts.shape, settle)))

    def _stencil(self, law: Law, part: int) -> Stencil:
        make = partial(stencil_of, law, self._cells, self._parts[part], self._shape, self._joined)
        return self._stencils.get((law, part), None, make)

    def _lottery(self, law: Law, part: int) -> Lottery:
        return lottery_of(self._stencil(law, part))

    def _within_reach(self, law: Law, sending: NDArray[np.bool_]) -> Window | None:
        """The rectangle in which these cells' jumps end."""
        if not (bounds := bounds_of(sending)):
            return None
        used = (n for n, part in enumerate(self._parts) if sending[part].any())
        radius, sides = np.max([self._stencil(law, n).radius for n in used], axis=0).tolist(), []
        for part, reach, length, joined in zip(
            bounds, radius, self._shape, self._joined, strict=True
        ):
            start, stop = part.start - reach, part.stop + reach
            round_the_ring = joined and (start < 0 or stop > length)
            sides.append(
                slice(0, length) if round_the_ring else slice(max(start, 0), min(stop, length))
            )
        return sides[0], sides[1]

    def _seams(self, window: Window) -> tuple[bool, bool]:
        """Whether a window reaches round each axis."""
        y, x = (part == slice(0, n) for part, n in zip(window, self._shape, strict=True))
        return y and self._joined[0], x and self._joined[1]

    def _footprint(self, jump: Round, sent: NDArray, window: Window) -> NDArray[np.bool_]:
        """The cells that it can reach. These sums are whole, so round-off cannot hide one."""
        senders = jump.bands.filled("ones", sent.shape, float, lambda b: sent[b] > 0)
        return self._convolved(jump, senders, window, _reached) > 0.5

    def _convolved(
        self, jump: Round, values: Floats, window: Window, weights: Callable[[Stencil], Floats]
    ) -> Floats:
        """The values in a window, spread by some `weights` of the stencil, with round-off."""
        law, found, seams = jump.law, np.zeros(values.shape), self._seams(window)
        used = jump.bands.filled("used", values.shape, bool, lambda b: values[b] > 0)
        for number, part in enumerate(self._parts):
            top, left = (max(p.start - w.start, 0) for p, w in zip(part, window, strict=True))
            bottom, right = (max(p.stop - w.start, 0) for p, w in zip(part, window, strict=True))
            own = values[top:bottom, left:right]
            if bounds := bounds_of(used[top:bottom, left:right]):
                corner = (top + bounds[0].start, left + bounds[1].start)
                stencil = self._stencil(law, number)
                spectrum = partial(self._spectrum, (weights, law, number), weights, stencil)
                add_spread(found, own[bounds], corner, stencil.radius, seams, spectrum, jump.bands)
        return found

    def _spectrum(
        self, key: tuple, weights: Callable[[Stencil], Floats], stencil: Stencil, shape: Shape
    ) -> NDArray:
        return self._kept.get(key, shape, lambda: spectrum_of(weights(stencil), shape))

    def _odds(self, jump: Round) -> _Odds:
        def make() -> _Odds:
            arriving = np.zeros(self._shape)
            gone = np.zeros(self._shape) if jump.law.mortality or self._strays_die else arriving
            for number, part in enumerate(self._parts):
                stencil = self._stencil(jump.law, number)
                sums = collected(jump.is_open, part, _arriving_elsewhere(stencil), self._joined)
                arriving[part] = _as_chances(sums)
                if gone is not arriving:
                    leaving: Floats | float = 1.0
                    if not self._strays_die:
                        leaving = collected(jump.is_open, part, stencil.landing, self._joined)
                    at_home = stencil.arriving[stencil.radius] * jump.is_open[part]
                    gone[part] = np.maximum(_as_chances(leaving - at_home), arriving[part])
            return _Odds(gone, arriving)

        return self._kept.get(("odds", jump.law, jump.kind), jump.version, make)


def _as_chances(sums: Floats) -> Floats:
    return np.where(sums < _ROUND_OFF, 0, np.where(sums > 1 - _ROUND_OFF, 1, sums))


def _arriving_elsewhere(stencil: Stencil) -> Floats:
    chances = stencil.arriving.copy()
    chances[stencil.radius] = 0
    return chances


def _reached(stencil: Stencil) -> Floats:
    return (stencil.landing > 0) * 1.0

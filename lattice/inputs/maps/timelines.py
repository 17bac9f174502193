"""How long each layer of a map holds. Dates are positions, as in `dates.py`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError
from lattice.inputs.maps.dates import MONTH_SPAN, YEAR_SPAN, Times, first_twice, spell
from models.state import Floats

#: From the last day of a short month, the next day is up to this many positions on.
_LONGEST_DAY = 4
_NO_GAPS = np.zeros((0, 2))


class Timeline(NamedTuple):
    """Layer `order[i]` holds from `edges[i]` until `edges[i + 1]`."""

    edges: Floats
    order: NDArray[np.intp]
    #: (gap, its beginning and its end): the times between the edges that no layer is really of.
    gaps: Floats = _NO_GAPS
    seasonal: bool = False  #: whether it is one year, which stands for all
    guessed: bool = False  #: whether long layers hold for the time nearest to their stamps

    @property
    def span(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    def in_whole_years(self) -> "Timeline":
        """The timeline made to repeat with no drift, unless it is over a layer from whole years."""
        years = 1 if self.seasonal else round(self.span / YEAR_SPAN)
        end = self.edges[0] + years * YEAR_SPAN
        usual = np.median(np.diff(self.edges))
        short = end - self.edges[-1]
        if abs(short) < 0.9 * np.clip(usual, _LONGEST_DAY, 3 * MONTH_SPAN) and end > self.edges[-2]:
            return self._replace(edges=np.append(self.edges[:-1], end))
        if self.seasonal and short > 0:
            gaps = np.vstack([self.gaps, [self.edges[-1], end]])
            return self._replace(edges=np.append(self.edges[:-1], end), gaps=gaps)
        return self


def timeline_of(times: Times) -> Timeline:
    """The timeline of some layers: by their bounds where those are of use, or by their stamps."""
    if _is_climatology(times):
        return _seasons(times).in_whole_years()
    bounds = times.bounds
    if bounds is None or (times.seasonal and (bounds[1:, 0] < bounds[:-1, 1]).any()):
        return _stamped(times.stamps)
    return _bounded(bounds) or _stamped(times.stamps)


def _is_climatology(times: Times) -> bool:
    """Whether the layers are the parts of one year, which stands for all.

    CDO gives each layer of such a file the bounds of all its years, and the last stamp.
    """
    bounds = times.bounds
    of_year = np.sort(times.stamps % YEAR_SPAN)
    apart = np.diff(of_year, append=of_year[0] + YEAR_SPAN)
    if not (apart.min() > 1e-6 and apart.max() < YEAR_SPAN - MONTH_SPAN + _LONGEST_DAY):
        return False
    in_order = bool((np.diff(times.stamps % YEAR_SPAN) > 0).all())
    if times.seasonal:
        return in_order or bool(np.ptp(times.stamps) < YEAR_SPAN)
    if bounds is not None and len(bounds) >= 4 and bounds[:, 0].max() < bounds[:, 1].min():
        lengths = np.ptp(bounds, axis=1)  # some years, and a part of the year
        parts = lengths % YEAR_SPAN
        return bool(
            lengths.min() > YEAR_SPAN and np.median(parts) > 0 and parts.sum() <= 1.1 * YEAR_SPAN
        )
    onward = np.diff(times.stamps) > 0
    return bool(in_order and not onward.all() and onward.any())


def _seasons(times: Times) -> Timeline:
    """The timeline of a climatology, within one year."""
    stamps = times.stamps % YEAR_SPAN
    if times.bounds is not None:
        first = times.bounds[:, 0] % YEAR_SPAN
        lengths = np.ptp(times.bounds, axis=1) % YEAR_SPAN
        whole = lengths == 0
        if np.count_nonzero(whole) == 1:  # a winter, cut by the ends of the file
            ends = ((first + lengths) % YEAR_SPAN)[~whole]
            first[whole] = ends[((stamps[whole] - ends) % YEAR_SPAN).argmin()]
            lengths[whole] = ((first[~whole] - first[whole]) % YEAR_SPAN).min()
        if lengths.min() > 0 and lengths.sum() <= YEAR_SPAN:
            timeline = _bounded(np.column_stack([first, first + lengths]))
            if timeline:
                return timeline._replace(seasonal=True)
    return _stamped(stamps)._replace(seasonal=True)


def _bounded(bounds: Floats) -> Timeline | None:
    """The timeline in which a layer holds until the next begins. None if the bounds allow none."""
    order = np.argsort(bounds[:, 0], kind="stable")
    if len(order) > 1 and bounds[0, 0] == bounds[0, 1] == bounds[1, 0]:
        order = order[order != 0]  # the empty interval of a run's first record
    first, last = bounds[order].T
    first, last = _widened(first, last)
    if not ((np.diff(first) > 0).all() and (last > first).all()):
        return None
    return Timeline(np.append(first, last[-1]), order, _gaps(last[:-1], first[1:], last - first))


def _widened(first: Floats, last: Floats) -> tuple[Floats, Floats]:
    """Bounds widened to whole days, months or years, if most layers then follow each other.

    CDO bounds a mean by the first and the last day, month or year that went into it.
    """
    for period in (1, MONTH_SPAN, YEAR_SPAN):
        begins = np.floor(first / period) * period
        ends = (np.floor(last / period) + 1) * period
        missing = begins[1:] - ends[:-1]
        follow = (missing >= 0) & (missing < (_LONGEST_DAY if period == 1 else 1))
        inside = (period == 1 or (first > begins).any()) and (last - first).max() > 1.9 * period
        if inside and len(follow) and follow.mean() >= 0.5:
            return begins, ends
    return first, last


def _gaps(ends: Floats, beginnings: Floats, lengths: Floats) -> Floats:
    """The real gaps between the ends of layers and the beginnings of the next.

    Bounds may stop at a layer's last day or hour, and calendars differ from the 29th on.
    """
    missing = beginnings - ends
    at_months_end = (ends % MONTH_SPAN >= 27) & (missing <= MONTH_SPAN - ends % MONTH_SPAN)
    real = (missing > min(np.median(lengths) / 7, 1) + 1e-6) & ~at_months_end
    return np.column_stack([ends, beginnings])[real]


def _stamped(stamps: Floats) -> Timeline:
    """A yearly, monthly or daily layer holds for the period of its stamp; others, where nearest."""
    if twice := first_twice(stamps):
        first, second = twice
        raise LatticeError(
            f"layers {first + 1} and {second + 1} are both of {spell(stamps[first])}. Keep one, or "
            "set `steps_per_layer` to count them off."
        )
    order = np.argsort(stamps, kind="stable")
    stamps = stamps[order]
    for period in (YEAR_SPAN, MONTH_SPAN, 1):
        if timeline := _by_period(stamps, order, period):
            return timeline
    return _by_nearest(stamps, order)


def _by_period(stamps: Floats, order: NDArray[np.intp], period: int) -> Timeline | None:
    """The timeline in which each sorted stamp holds for its year, month or day, if they fit."""
    begins = np.floor(stamps / period) * period
    strides = np.diff(begins) / period  # in periods, from each layer to the next
    unbroken = (strides <= (_LONGEST_DAY if period == 1 else 1)).all()
    evenly_stamped = (np.abs(np.diff(stamps) / period - strides) < 0.1).all()
    broken = np.mean(strides == 1) >= 0.5 and evenly_stamped
    if not ((strides >= 1).all() and (unbroken or broken)):
        return None
    gaps = _gaps(begins[:-1] + period, begins[1:], np.array([period]))
    edges = np.append(begins, begins[-1] + period)
    if not unbroken:
        edges[1:-1] -= (strides - 1) // 2 * period  # a gap goes to the nearer
    return Timeline(edges, order, gaps if (strides == 1).any() else _NO_GAPS)


def _by_nearest(stamps: Floats, order: NDArray[np.intp]) -> Timeline:
    """The timeline in which each sorted stamp holds for the time that is nearest to it."""
    apart = np.diff(stamps)
    usual = np.quantile(apart, 0.5, method="lower")
    long_layers = bool(usual > MONTH_SPAN * 1.5)
    middles = (stamps[1:] + stamps[:-1]) / 2
    edges = np.concatenate([[2 * stamps[0] - middles[0]], middles, [2 * stamps[-1] - middles[-1]]])
    months = np.round(edges / MONTH_SPAN) * MONTH_SPAN
    if long_layers and np.abs(edges - months).max() <= 2:  # stamped in mid-season
        edges = months
    far = apart > 1.8 * usual
    gaps = _gaps(stamps[:-1][far] + usual / 2, stamps[1:][far] - usual / 2, np.array([usual]))
    return Timeline(edges, order, gaps, guessed=long_layers)

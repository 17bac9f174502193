"""One colour scale for all of a species' records."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lattice.analysis.sites import weighted_quantiles
from models.state import Floats

ABSENT = "#d9d9d9"
CLEAR = "#ffffff"  #: a class of this colour is not drawn
_NEUTRAL = "#ebebeb"
_MOST_EDGES = 8
_DECADES = 40  # on each side of 1
_BINS_A_DECADE = 200
_WEIGHT_OF_START = 1e-12


class Shade(NamedTuple):
    """A class of the legend. It begins above the one before."""

    most: float
    colour: str
    label: str


class _Tally:
    """The weight of the values in each of many narrow, logarithmic bins."""

    def __init__(self) -> None:
        self._weights = np.zeros(2 * _DECADES * _BINS_A_DECADE + 1)

    def __bool__(self) -> bool:
        return bool(self._weights.any())

    def add(self, values: Floats, weights: Floats | float) -> None:
        powers = np.log10(values).clip(-_DECADES, _DECADES)
        bins = ((powers + _DECADES) * _BINS_A_DECADE).round().astype(int)
        np.add.at(self._weights, bins, weights)

    def quantiles(self, *shares: float) -> Floats:
        values = np.logspace(-_DECADES, _DECADES, len(self._weights))
        return weighted_quantiles(values, self._weights, shares)


class Scale:
    """Tallies a species' abundances, a record at a time, and then divides them in classes."""

    def __init__(self, least: float, whole: bool) -> None:
        """Under `least` the species is absent. `whole` abundances are counts."""
        self._least = least
        self._whole = whole
        self._tally = _Tally()

    def add(self, step: int, amounts: Floats) -> None:
        """Tally a record. A start may be far from the rest, so it counts only for want of more."""
        self._tally.add(amounts[amounts >= self._least], 1.0 if step else _WEIGHT_OF_START)

    def shades(self) -> list[Shade]:
        """Absence, and then the classes from low to high."""
        absent = Shade(float(np.nextafter(self._least, 0)), ABSENT, "absent")
        if not self._tally:
            return [absent]
        edges = self._edges()
        colours = _colours("YlOrRd", 0.15, 1, len(edges) + 1)
        shades = [absent]
        for (above, most), colour in zip(pairwise([0, *edges, math.inf]), colours, strict=True):
            shades.append(Shade(most, colour, self._label(above, most)))
        return shades

    def _edges(self) -> list[float]:
        """Round numbers across the bulk of the values, so that one release does not set them."""
        low, middle, high = self._tally.quantiles(0.01, 0.5, 0.99)
        if high > 5 * middle:
            edges = _by_factors(max(low, min(middle, high / 3000)), high, _MOST_EDGES)
        else:
            edges = _by_steps(min(low, 0.9 * high), high)
        rounded: set[float]
        if self._whole:
            rounded = {math.floor(edge + 1e-9) for edge in edges}
        else:
            rounded = {float(f"{edge:.6g}") for edge in edges}
        return sorted(edge for edge in rounded if edge >= self._least)

    def _label(self, above: float, most: float) -> str:
        if most == math.inf:
            return f"over {_number(above)}" if above else "present"
        if not self._whole:
            return f"{_number(above)} – {_number(most)}" if above else f"up to {_number(most)}"
        first = max(above + 1, math.ceil(self._least))
        return _number(most) if first == most else f"{_number(first)} – {_number(most)}"


class RateScale:
    """Logarithmic classes for a rate, such as a flow, that is next to nothing at most sites.

    Each value counts by its size, so the classes follow what moves and not the empty ground.
    """

    def __init__(self, noise: float, records: Iterable[Floats]) -> None:
        """Sizes up to `noise` are errors of rounding."""
        self._tally = _Tally()
        for values in records:
            sizes = np.abs(values[np.abs(values) > noise])
            self._tally.add(sizes, sizes)

    def __bool__(self) -> bool:
        """Whether there is anything to draw."""
        return bool(self._tally)

    def rising(self, most_edges: int = _MOST_EDGES, span: float = 1e4) -> list[Shade]:
        """Clear ground, and then the classes from low to high, which cover at most a `span`."""
        edges = self._edges(most_edges, span)
        colours = [CLEAR, *_colours("YlGnBu", 0.12, 0.95, len(edges))]
        labels = [f"up to {_number(edges[0])}", *_between(edges, "–"), f"over {_number(edges[-1])}"]
        return list(map(Shade, [*edges, math.inf], colours, labels))

    def diverging(self, palette: str) -> list[Shade]:
        """Classes from losses to gains, the same on both sides of one about 0."""
        gains = self._edges(5, 1e4)
        edges = [*(-edge for edge in reversed(gains)), *gains]
        below, above = (
            _colours(palette, *ends, len(gains)) for ends in ((0.39, 0.03), (0.61, 0.97))
        )
        colours = [*reversed(below), _NEUTRAL, *above]
        labels = [
            f"under {_number(edges[0])}",
            *_between(edges, "to"),
            f"over {_number(edges[-1])}",
        ]
        return list(map(Shade, [*edges, math.inf], colours, labels))

    def _edges(self, most: int, span: float) -> list[float]:
        low, high = self._tally.quantiles(0.01, 0.95)
        edges = _by_factors(np.clip(low / 2, high / span, high / 10), high, most)
        return sorted(float(f"{edge:.6g}") for edge in edges)


def _between(edges: list[float], word: str) -> list[str]:
    return [f"{_number(low)} {word} {_number(high)}" for low, high in pairwise(edges)]


def _colours(palette: str, first: float, last: float, count: int) -> list[str]:
    """Colours evenly along a part of one of Matplotlib's palettes. A lone one is the last."""
    from matplotlib import colormaps, colors

    return list(map(colors.to_hex, colormaps[palette](np.linspace(last, first, count)[::-1])))


def _by_steps(low: float, high: float) -> list[float]:
    """Round edges, evenly spaced."""
    finest = (high - low) / _MOST_EDGES
    power = 10.0 ** math.floor(math.log10(finest))
    step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= finest)
    return [n * step for n in range(math.ceil(low / step - 1e-9), math.ceil(high / step))]


def _by_factors(low: float, high: float, most: int) -> list[float]:
    """Round edges, about evenly spaced on a logarithmic scale, from the highest down."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    for factors in ((1, 2, 5), (1, 3), (1,)):
        candidates = [factor * 10.0**power for power in powers for factor in factors]
        edges = [edge for edge in candidates if low <= edge < high]
        if len(edges) <= most:
            break
    stride = math.ceil(len(edges) / most)
    return edges[::-stride]


def _number(value: float) -> str:
    if value < 0:
        return f"−{_number(-value)}"
    return f"{value:,.0f}" if 1000 <= value < 1e12 else f"{value:g}"

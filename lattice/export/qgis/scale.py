"""One colour scale for all of a species' records."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lattice.analysis.sites import weighted_quantiles
from models.state import Floats

ABSENT = "#d9d9d9"
_MOST_CLASSES = 9
_DECADES = 40  # on each side of 1
_BINS_A_DECADE = 200
_WEIGHT_OF_START = 1e-12


class Shade(NamedTuple):
    """A class of the legend. It begins above the one before."""

    most: float
    colour: str
    label: str


class Scale:
    """Tallies a species' abundances, a record at a time, and then divides them in classes."""

    def __init__(self, least: float, whole: bool) -> None:
        """Under `least` the species is absent. `whole` abundances are counts."""
        self._least = least
        self._whole = whole
        self._tally = np.zeros(2 * _DECADES * _BINS_A_DECADE + 1)

    def add(self, step: int, amounts: Floats) -> None:
        """Tally a record. A start may be far from the rest, so it counts only for want of more."""
        powers = np.log10(amounts[amounts >= self._least]).clip(-_DECADES, _DECADES)
        bins = ((powers + _DECADES) * _BINS_A_DECADE).round().astype(int)
        np.add.at(self._tally, bins, 1.0 if step else _WEIGHT_OF_START)

    def shades(self) -> list[Shade]:
        """Absence, and then the classes from low to high."""
        from matplotlib import colormaps, colors

        absent = Shade(float(np.nextafter(self._least, 0)), ABSENT, "absent")
        if not self._tally.any():
            return [absent]
        edges = self._edges()
        colours = colormaps["YlOrRd"](np.linspace(1, 0.15, len(edges) + 1))[::-1]
        shades = [absent]
        for (above, most), colour in zip(pairwise([0, *edges, math.inf]), colours, strict=True):
            shades.append(Shade(most, colors.to_hex(colour), self._label(above, most)))
        return shades

    def _edges(self) -> list[float]:
        """Round numbers across the bulk of the values, so that one release does not set them."""
        values = np.logspace(-_DECADES, _DECADES, len(self._tally))
        low, middle, high = weighted_quantiles(values, self._tally, [0.01, 0.5, 0.99])
        if high > 5 * middle:
            edges = _by_factors(max(low, min(middle, high / 3000)), high)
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


def _by_steps(low: float, high: float) -> list[float]:
    """Round edges, evenly spaced."""
    finest = (high - low) / (_MOST_CLASSES - 1)
    power = 10.0 ** math.floor(math.log10(finest))
    step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= finest)
    return [n * step for n in range(math.ceil(low / step - 1e-9), math.ceil(high / step))]


def _by_factors(low: float, high: float) -> list[float]:
    """Round edges, about evenly spaced on a logarithmic scale, from the highest down."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    for factors in ((1, 2, 5), (1, 3), (1,)):
        candidates = [factor * 10.0**power for power in powers for factor in factors]
        edges = [edge for edge in candidates if low <= edge < high]
        if len(edges) < _MOST_CLASSES:
            break
    stride = math.ceil(len(edges) / (_MOST_CLASSES - 1))
    return edges[::-stride]


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e12 else f"{value:g}"

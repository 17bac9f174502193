"""Colour scales that go with the root of a value, so that weak movement shows beside strong."""

from collections.abc import Iterable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import FuncNorm, ListedColormap, PowerNorm

from lattice.figures.maps import OUTSIDE
from models.state import Floats

_PEAK_SHARE = 0.995


def _usual_peak(maps: Iterable[Floats]) -> tuple[float, bool]:
    """The end of a scale that a few cells do not decide, and whether any lies beyond it.

    It is the greatest of the maps' own. Cells with next to nothing do not count.
    """
    peak = greatest = 0.0
    for cells in maps:
        sizes = np.abs(cells[np.isfinite(cells)])
        if sizes.any():
            telling = sizes[sizes > 1e-3 * sizes.max()]
            peak = max(peak, np.quantile(telling, _PEAK_SHARE, method="higher"))
            greatest = max(greatest, sizes.max())
    return float(peak or 1), bool(greatest > peak)


def root_scale(
    maps: Iterable[Floats], meaning: str, fading: bool
) -> tuple[ScalarMappable, dict[str, Any]]:
    """A scale from 0 to dark, and the options of its bar. If `fading`, it begins transparent."""
    peak, is_cut = _usual_peak(maps)
    shares = np.linspace(0, 1, 256)
    palette = matplotlib.colormaps["inferno_r"]
    if fading:
        colours = palette(0.08 + 0.8 * shares)
        colours[:, 3] = np.clip(5 * shares - 0.1, 0, 1)
    else:
        colours = palette(0.25 + 0.7 * shares)
    scale = ScalarMappable(PowerNorm(0.5, 0, peak), ListedColormap(colours))
    ticks = [0, *_round_shares(peak, [0.06, 0.25, 0.55, 1])]
    return scale, {"label": meaning, "ticks": ticks, "extend": "max" if is_cut else None}


def diverging_scale(maps: Iterable[Floats], meaning: str) -> tuple[ScalarMappable, dict[str, Any]]:
    """A scale from red through white at 0 to blue, and the options of its bar."""
    peak, is_cut = _usual_peak(maps)
    root = (lambda x: np.sign(x) * np.sqrt(np.abs(x)), lambda x: np.sign(x) * x**2)
    palette = ListedColormap(matplotlib.colormaps["RdBu"](np.linspace(0.06, 0.94, 255)))
    scale = ScalarMappable(FuncNorm(root, -peak, peak), palette.with_extremes(bad=OUTSIDE))
    gains = _round_shares(peak, [0.25, 1])
    ticks = [*-gains[::-1], 0, *gains]
    return scale, {
        "label": meaning,
        "ticks": ticks,
        "extend": "both" if is_cut else None,
    }


def _round_shares(peak: float, shares: list[float]) -> Floats:
    """Numbers of one digit, at about some shares of a peak."""
    return _rounded_down(_rounded_down(np.array(peak)) * np.array(shares))


def _rounded_down(values: Floats) -> Floats:
    powers = 10 ** np.floor(np.log10(values))
    return np.floor(values / powers + 1e-9) * powers

"""Colour scales that go with the root of a value, so that weak movement shows beside strong."""

from collections.abc import Iterable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, PowerNorm
from matplotlib.ticker import MaxNLocator

from lattice.texts import label
from models.state import Floats

_PEAK_SHARE = 0.995


def usual_peak(maps: Iterable[Floats]) -> tuple[float, bool]:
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
    peak, is_cut = usual_peak(maps)
    shares = np.linspace(0, 1, 256)
    palette = matplotlib.colormaps["inferno_r"]
    if fading:
        colours = palette(0.08 + 0.8 * shares)
        colours[:, 3] = np.clip(5 * shares - 0.1, 0, 1)
    else:
        colours = palette(0.25 + 0.7 * shares)
    scale = ScalarMappable(PowerNorm(0.5, 0, peak), ListedColormap(colours))
    *_, top = (t for t in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, peak) if t <= peak)
    ticks = top * np.array([0, 0.05, 0.25, 0.5, 1])
    return scale, {"label": label(meaning, 44), "ticks": ticks, "extend": "max" if is_cut else None}

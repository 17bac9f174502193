"""What a map of movement shows besides the movement: the ground, and the seasons' ranges."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from lattice.analysis.outlines import range_outline, ranges_of
from lattice.analysis.terrain import CONNECTIVITY, terrain_of
from lattice.figures.maps import HALO, MapDrawer
from lattice.results.variables import SUITABILITY

_GREYS = LinearSegmentedColormap.from_list("ground", ["#969696", "#efefef"])
_RANGE_STYLE: Any = {"color": "#0060a8", "lw": 1.0}
_NEAR_EDGE = 0.12  # of a map's width or height
_MOST_PARTS = 2000  # of a range, past which its outline would hide the map


class Ground:
    """A species' connectivity or else its suitability, if that varies, on one scale in all runs."""

    def __init__(self, runs: Sequence[xr.Dataset], species: str) -> None:
        self._species = species
        for self._kind in (CONNECTIVITY, SUITABILITY):
            values = np.concatenate([terrain_of(run, species, self._kind).ravel() for run in runs])
            self._low, self._high = np.nanmin(values), np.nanmax(values)
            if self._low < self._high:
                break

    def draw(self, axes: Axes, drawer: MapDrawer, run: xr.Dataset) -> None:
        """In greys, which leave the colours to what is drawn above. Outside it is white."""
        cells = drawer.thinned(terrain_of(run, self._species, self._kind))
        low = self._low if self._low < self._high else self._high - 1
        drawer.shade(axes, cells, cmap=_GREYS, vmin=low, vmax=self._high)
        if self._low < self._high:
            drawer.keys[f"darker: lower {self._kind}"] = Patch(color=_GREYS(0.3), lw=0)


def draw_ranges(axes: Axes, drawer: MapDrawer, run: xr.Dataset, species: str) -> None:
    """Outline each of a species' ranges, and write its months at the top of its largest part."""
    import shapely

    months_at: dict[tuple[float, float], list[str]] = {}
    for season in (season for season in ranges_of(run) if season.species == species):
        parts = list(range_outline(run, season).geoms)
        if 0 < len(parts) <= _MOST_PARTS:
            rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]
            axes.add_collection(LineCollection(rings, **_RANGE_STYLE), autolim=False)
            drawer.keys["seasonal range"] = Line2D([], [], **_RANGE_STYLE)
            corners = shapely.get_coordinates(max(parts, key=shapely.area))
            x, y = corners[corners[:, 1] == corners[:, 1].max()].mean(axis=0)
            months_at.setdefault((x, y), []).append(season.months)
    for place, months in months_at.items():
        _write_within(axes, drawer, ", ".join(months), *place)


def _write_within(axes: Axes, drawer: MapDrawer, text: str, x: float, y: float) -> None:
    """Write above a place. Near an edge of the map, the text moves to stay on it."""
    west, east, south, north = drawer.bounds
    across, up = (x - west) / (east - west), (y - south) / (north - south)
    side = "center"
    if across < _NEAR_EDGE:
        side, across = "left", max(0.015, across - _NEAR_EDGE)
    elif across > 1 - _NEAR_EDGE:
        side, across = "right", min(0.985, across + _NEAR_EDGE)
    end, lift = ("top", -3) if up > 1 - _NEAR_EDGE else ("bottom", 2)
    style: Any = {"size": 8, "color": _RANGE_STYLE["color"], "path_effects": HALO, "zorder": 4}
    place: Any = {"xycoords": "axes fraction", "textcoords": "offset points", "ha": side, "va": end}
    axes.annotate(text, (across, up), (0, lift), **place, **style)

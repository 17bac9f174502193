"""Where a run's sites, links, marks and scale bar lie on a map, for figures and pages alike."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lattice.analysis.marks import Cells, Mark
from lattice.analysis.on_ground import space_of
from lattice.errors import LatticeError
from lattice.limits import MAP_PIXELS
from lattice.space.earth import earth_of, over_ground
from lattice.space.grid import Grid
from lattice.texts import number
from models.state import Floats

_MOST_LINKS = 20_000
_MOST_POINTS = 40  # of a release, past which it is outlined
_MOST_EDGES = 20_000  # of an outline, past which it would hide the map
#: Of a map's width and height: where a scale bar begins.
BAR_CORNER = 0.04


class Drawn(NamedTuple):
    """A mark, in the map's coordinates."""

    mark: Mark
    edges: Floats  #: (edge, its two ends, x and y)
    points: Floats  #: (point, x and y)


class MapFrame:
    """Cells on a grid, and dots on a network."""

    def __init__(self, run: xr.Dataset) -> None:
        self._run = run
        self.on_grid = "site" not in run.dims
        self.placed = "x" in run.coords
        if self.placed:
            self.x, self.y = run["x"].to_numpy(), run["y"].to_numpy()
        else:  # round a circle, in the sites' order
            angles = 2 * np.pi * np.arange(run.sizes["site"]) / run.sizes["site"]
            self.x, self.y = np.sin(angles), np.cos(angles)
        self.units = [run[a].attrs.get("units", "") if "crs" in run.coords else "" for a in "xy"]
        self.bounds = self._bounds()
        west, east, south, north = self.bounds
        # On the ground, a degree of longitude shrinks with the latitude.
        middle = math.radians((south + north) / 2) if "degree" in self.units[1] else 0
        self.ratio = (north - south) / (east - west) / max(0.2, math.cos(middle))
        self._thin: Any = ...
        if self.on_grid:
            down, across = (math.ceil(len(axis) / MAP_PIXELS) for axis in (self.y, self.x))
            self._thin = np.s_[..., ::down, ::across]

    def _bounds(self) -> tuple[float, float, float, float]:
        """West, east, south and north: the outer edges of the cells, or a margin round the dots."""
        width, height = (np.nanmax(axis) - np.nanmin(axis) for axis in (self.x, self.y))
        if self.on_grid:
            cell = width / max(len(self.x) - 1, 1), height / max(len(self.y) - 1, 1)
            # A single row or column has square cells.
            x_margin, y_margin = ((side or max(cell) or 1) / 2 for side in cell)
        else:
            x_margin = y_margin = 0.1 * max(width, height) or 0.5
        return (
            float(np.nanmin(self.x) - x_margin),
            float(np.nanmax(self.x) + x_margin),
            float(np.nanmin(self.y) - y_margin),
            float(np.nanmax(self.y) + y_margin),
        )

    def thinned(self, maps: Any) -> Floats:
        """Maps with no more cells than can be seen."""
        return np.array(np.asarray(maps)[self._thin])

    @property
    def links(self) -> Floats:
        """The links between patches, as (link, its two ends, x and y), unless they are too many."""
        if not 0 < self._run.sizes.get("way", 0) <= 2 * _MOST_LINKS:
            return np.zeros((0, 2, 2))
        sites = self._run.indexes["site"]
        ends = np.array([sites.get_indexer(self._run[end]) for end in ("way_from", "way_to")]).T
        ends = np.unique(np.sort(ends[(ends >= 0).all(axis=1)]), axis=0)
        return np.nan_to_num(np.stack([self.x[ends], self.y[ends]], axis=-1))

    @property
    def scale_bar(self) -> tuple[float, str] | None:
        """A round distance as a share of the map's width where the bar lies, and its label."""
        across = self._km_across()
        if not across > 0:
            return None
        power = 10.0 ** math.floor(math.log10(across / 3))
        km = max(n * power for n in (1, 2, 5) if n * power <= across / 3)
        return km / across, f"{number(km)} km" if km >= 1 else f"{number(1000 * km)} m"

    def _km_across(self) -> float:
        """The map's width on the ground where the scale bar lies, or NaN if that is unknown."""
        space = space_of(self._run)
        west, east, south, north = self.bounds
        if space and space.cell_size and not space.crs:
            unit = space.frame.width if isinstance(space, Grid) else 1
            return (east - west) * space.cell_size / unit
        if not (space and space.crs):
            return np.nan
        try:
            earth = earth_of(space.crs)
        except LatticeError:
            return np.nan
        # Measure a hundredth of the width, within the bar.
        x = west + (east - west) * (BAR_CORNER + np.array([0.1, 0.11]))
        ends = earth.points(x, np.array(south + BAR_CORNER * (north - south)))
        return float(100 * over_ground(np.asarray(np.linalg.norm(ends[1] - ends[0])), earth.radius))

    def drawn(self, marks: Sequence[Mark]) -> list[Drawn]:
        """The marks that have a place, each as points or as an outline."""
        drawn = []
        no_edges, no_points = np.zeros((0, 2, 2)), np.zeros((0, 2))
        for mark in marks:
            if mark.kind == "gap":
                drawn.append(Drawn(mark, no_edges, np.concatenate(mark.shapes)))
            elif mark.shapes:
                edges = np.concatenate([np.stack([a[:-1], a[1:]], axis=1) for a in mark.shapes])
                if len(edges) <= _MOST_EDGES:
                    drawn.append(Drawn(mark, edges, no_points))
            elif mark.cells is None:
                continue
            elif not self.on_grid:
                points = np.column_stack([self.x, self.y])[mark.cells]
                drawn.append(Drawn(mark, no_edges, points))
            elif mark.kind == "release" and mark.cells.sum() <= _MOST_POINTS:
                rows, columns = mark.cells.nonzero()
                points = np.column_stack([self.x[columns], self.y[rows]])
                drawn.append(Drawn(mark, no_edges, points))
            else:
                edges = self._outline(mark.cells)
                if len(edges) <= _MOST_EDGES:
                    drawn.append(Drawn(mark, edges, no_points))
        return drawn

    @cached_property
    def _inside(self) -> Cells:
        return np.isfinite(self.thinned(self._run["abundance"].variable[0, 0]))

    def _outline(self, cells: Cells) -> Floats:
        """The borders between some cells and the rest of the landscape, joined where straight."""
        cells = self.thinned(cells)
        others = self._inside & ~cells
        between_rows = _borders_between_rows(cells, others)[..., ::-1]  # x first
        between_columns = _borders_between_rows(cells.T, others.T)
        west, east, south, north = self.bounds
        rows, columns = cells.shape
        size = np.array([(east - west) / columns, (south - north) / rows])
        return np.asarray(np.concatenate([between_rows, between_columns]) * size + (west, north))


def _borders_between_rows(cells: Cells, others: Cells) -> Any:
    """Each straight stretch that parts two sets of cells, as (edge, its ends, row and column)."""
    border = (cells[1:] & others[:-1]) | (cells[:-1] & others[1:])
    rows, turns = np.diff(np.pad(border, [(0, 0), (1, 1)])).nonzero()
    return np.stack([rows + 1, turns], axis=-1).reshape(-1, 2, 2)

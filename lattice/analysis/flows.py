"""Maps of where species go, grow and gather: as rates, as means over time, and as arrows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from lattice.analysis.on_ground import space_of
from lattice.analysis.sites import Sites, keys_of, ratio, rules_of
from lattice.analysis.stocks import is_per_area, spans, time_unit
from lattice.movement.interface import FLOWS
from lattice.results.variables import FLOW, FLOW_MAPS, FLUXES, SITE_AREA
from lattice.space.grid import Grid
from lattice.space.ground import cells_of, turning_of, usual_sides
from lattice.world.rules.zones import holds_densities
from models.state import Floats

_LONGEST = 0.9  # of an arrow, in blocks
_SHORTEST = 0.45  # of that, so that a shaft shows behind the head


def is_recorded(run: xr.Dataset, name: str) -> bool:
    """Whether a run has a variable for each species. A habitat axis may have the same name."""
    return name in run and "species" in run[name].dims


def vector_names(run: xr.Dataset) -> tuple[str, ...]:
    """The maps of the eastward and the northward movement, or nothing if the run lacks either."""
    for names in (FLOW_MAPS[FLOW], tuple(FLUXES)):
        if all(is_recorded(run, name) for name in names):
            return names
    return ()


def flow_names(run: xr.Dataset) -> tuple[str, ...]:
    """A grid's `vector_names`, or the series of the flows between patches, or nothing."""
    return (FLOW,) if is_recorded(run, FLOW) else vector_names(run)


def _moves_densities(run: xr.Dataset) -> bool:
    """Whether what moves is a density times an area. Movement by cell knows no areas."""
    return keys_of(run)["migration"].get("form") == "distance" and holds_densities(rules_of(run))


def amount_unit(run: xr.Dataset) -> str:
    """The unit of what moves."""
    unit = str(run.attrs["abundance_unit"])
    if not _moves_densities(run):
        return unit
    return "t" if is_per_area(run) else f"{unit} × km²"


def amount_factor(run: xr.Dataset) -> float:
    """What takes a series of those that moved, which is for a site of the mean area, to that."""
    return float(Sites(run).of(run[SITE_AREA]).mean()) if _moves_densities(run) else 1.0


def rate_unit(run: xr.Dataset, name: str) -> str:
    """The unit of a map's `rates`."""
    if name in FLOWS:
        return f"{amount_unit(run)} per km a year"
    unit = amount_unit(run) if name == FLOW else run.attrs["abundance_unit"]
    return f"{unit} a {time_unit(run)[1]}"


def rates(run: xr.Dataset, name: str) -> Iterator[Floats]:
    """Each record of a map for a unit of time, as (species, site). It is 0 for the start.

    Those of the series `flow` are as (species, pair).
    """
    if name == FLOW:
        factor = amount_factor(run)
        records: Iterator[Floats] = (factor * record.to_numpy() for record in run[FLOW].variable)
    else:
        records = Sites(run).records(name=name)
    for span, values in zip(spans(run), records, strict=True):
        yield values if name in FLOWS else ratio(values, span, 0.0)


def mean_rates(run: xr.Dataset, name: str) -> Floats:
    """The mean of a map's `rates`, in which each record counts by the time that it covers."""
    weights = spans(run)
    if name in FLOWS:  # which are means over the moves, and those may be rarer than the steps
        steps, every = run["step"].to_numpy(), keys_of(run)["migration"]["every"]
        before = steps - np.rint(weights / time_unit(run)[0])
        weights = steps // every - before // every
    total = sum(weight * values for weight, values in zip(weights, rates(run, name), strict=True))
    return ratio(total, weights.sum(), 0.0)


class Arrows(NamedTuple):
    """Arrows in the map's coordinates."""

    middles: Floats  #: (arrow, x and y)
    reaches: Floats  #: from the tail to the head, at full length
    sizes: Floats  #: the length of the block's mean vector

    def lines(self, full: float) -> Floats:
        """(arrow, tail and head, x and y). Lengths go with the root of the size, up to `full`."""
        halves = self.reaches / 2 * np.sqrt(self.sizes / full).clip(_SHORTEST, 1)[:, None]
        return np.stack([self.middles - halves, self.middles + halves], axis=1)


class ArrowBlocks:
    """Thins a grid's `vector_names` to an arrow for each block of cells."""

    def __init__(self, run: xr.Dataset, most_across: int = 25) -> None:
        """Blocks are about square on the ground, with `most_across` along the longer side."""
        grid, inside = space_of(run), Sites(run).inside
        assert isinstance(grid, Grid)
        self._grid = grid
        self._cells = np.array(np.nonzero(inside))  # (row and column, site)
        if vector_names(run) == FLOW_MAPS[FLOW]:
            cells = cells_of(grid)
            turning = turning_of(grid) / np.sqrt(1 - cells.slant**2)
            sides = np.array(usual_sides(grid, inside))
            shape = np.broadcast_arrays(cells.height, cells.width, cells.slant, inside)[:3]
        else:  # movement by cell counts along the grid's axes, and knows no distances
            turning = np.array([[0.0, -1.0], [1.0, 0.0]])[..., None, None]
            sides = np.ones(2)
            shape = np.broadcast_arrays(1.0, 1.0, 0.0, inside)[:3]
        self._turning = np.broadcast_to(turning, (2, 2, *grid.shape))[..., inside]
        extent = np.ptp(self._cells, axis=1) + 1
        finest = max(*(extent * sides / most_across), *sides)
        self._block_shape = np.ceil(finest / sides - 0.05).astype(int)[:, None]
        places = np.ravel_multi_index(tuple(self._cells // self._block_shape), grid.shape)
        _, self._block, self._counts = np.unique(places, return_inverse=True, return_counts=True)
        self._cell_shapes = self._means(np.array([part[inside] for part in shape]))

    def arrows(self, east: Floats, north: Floats) -> Arrows:
        """From a value at each site. An arrow lies where most moves in its block, if any does."""
        along_axes = self._means(self._turning[:, 0] * east + self._turning[:, 1] * north)
        down, across = along_axes
        sizes = np.sqrt(down**2 + across**2 - 2 * self._cell_shapes[2] * down * across)
        kept = sizes > 0
        in_cells = (along_axes / self._cell_shapes[:2])[:, kept]
        reaches = _LONGEST * in_cells / np.hypot(*(in_cells / self._block_shape))
        weights = np.hypot(east, north)
        weighted = self._means(np.vstack([(self._cells + 0.5) * weights, weights]))[:, kept]
        # Within the grid, beyond which there may be no Earth.
        grid_shape = np.array(self._grid.shape)[:, None]
        margins = np.minimum(np.abs(reaches), grid_shape) / 2
        middles = np.clip(weighted[:2] / weighted[2], margins, grid_shape - margins)
        left, top, width, height = self._grid.frame
        cell = np.array([width, -height])
        return Arrows(middles[::-1].T * cell + [left, top], reaches[::-1].T * cell, sizes[kept])

    def _means(self, rows: Floats) -> Floats:
        """From (row, site) to (row, block)."""
        return np.array([np.bincount(self._block, row) / self._counts for row in rows])

"""The sites of a run: the cells of a grid, row by row, or the patches of a network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError, counted
from lattice.space.grid import Grid
from lattice.space.ground import areas_of, is_measured
from lattice.space.network import Network
from models.state import Floats


@dataclass(frozen=True, eq=False)
class Landscape:
    """A space, less the cells or patches that have no data."""

    space: Grid | Network
    inside: NDArray[np.bool_]
    #: On a grid: 4 or 8, and what happens at its edges.
    neighbours: int = 4
    boundary: str = "closed"

    @cached_property
    def sites(self) -> int:
        """The number of sites."""
        return int(np.count_nonzero(self.inside))

    @cached_property
    def degree(self) -> int:
        """The n of migration: 4 or 8, or a network's largest degree."""
        if isinstance(self.space, Grid):
            return self.neighbours
        tails, _, _ = self.space.among(self.inside)
        return int(np.bincount(tails).max(initial=1))

    @cached_property
    def areas(self) -> Floats | None:
        """Each site's area in km², or None if the areas are not known."""
        space = self.space
        if isinstance(space, Network) and len(space.tails) and "area" not in space.columns:
            return None
        if not is_measured(space):
            return None
        try:
            areas = areas_of(space)[self.inside]
        except LatticeError:
            return None
        return areas if np.isfinite(areas).all() else None

    def to_map(self, values: Floats, fill: float = np.nan, dtype: str = "f8") -> NDArray:
        """Lay a value for each site (any padding aside) out in the space, or rows of them."""
        values = values[..., : self.sites]
        shape = values.shape[:-1] + self.inside.shape
        if self.sites == self.inside.size:
            return values.astype(dtype, order="C").reshape(shape)
        cells = np.full(shape, fill, dtype)
        for row in np.ndindex(values.shape[:-1]):  # a mask alone is the quickest index
            cells[row][self.inside] = values[row]
        return cells

    def lay_out(self, values: Floats, maps: Floats) -> None:
        """Write rows of values for each site into `maps`, with no copy of them all on the way."""
        if self.sites == self.inside.size:
            maps.reshape(len(maps), self.sites)[:] = values[:, : self.sites]
            return
        maps.fill(np.nan)
        for cells, row in zip(maps, values, strict=True):
            cells[self.inside] = row[: self.sites]

    def name_site(self, site: int) -> str:
        """Where a site lies, for a message."""
        return name_cell(self.space, int(np.flatnonzero(self.inside)[site]))

    def __str__(self) -> str:
        space = self.space
        if isinstance(space, Grid):
            extent = "on {} × {} cells".format(*space.shape)
        else:
            arcs = len(space.tails)
            extent = f"joined by {counted(arcs, 'arc')}" if arcs else "as separate patches"
        place = space.crs.name if space.crs else "no coordinate system"
        return f"{counted(self.sites, 'site')} {extent}, {place}"


def name_cell(space: Grid | Network, cell: int) -> str:
    """Where a cell or patch lies. People count rows and columns from 1."""
    if isinstance(space, Network):
        return f"site {space.names[cell]!r}"
    row, column = divmod(cell, space.shape[1])
    return f"row {row + 1}, column {column + 1}"

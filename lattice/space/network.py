"""Patches joined by weighted ways."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from models.state import Floats


@dataclass(frozen=True, eq=False)
class Network:
    """Sites by name. Each arc can be taken from its tail to its head, with a weight up to 1."""

    names: list[str]
    tails: NDArray[np.intp]
    heads: NDArray[np.intp]
    weights: Floats
    #: What came with the sites, such as `x`, `y` and `capacity`; NaN where a site has none.
    columns: dict[str, Floats]
    crs: CRS | None = None
    cell_size: float | None = None  #: the km in a unit of x and y, if there is no coordinate system
    with_units: Collection[str] = ()  #: the columns whose headings end with a unit

    dimensions: ClassVar = ("site",)

    @property
    def shape(self) -> tuple[int]:
        return (len(self.names),)

    @property
    def placed(self) -> bool:
        """Whether the sites have coordinates."""
        return "x" in self.columns and "y" in self.columns

    def among(self, inside: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
        """The tails, heads and weights of the arcs between some sites, which are numbered anew."""
        number = np.cumsum(inside) - 1
        kept = inside[self.tails] & inside[self.heads]
        return number[self.tails[kept]], number[self.heads[kept]], self.weights[kept]

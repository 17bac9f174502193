"""Shapes or points with their attributes, from a vector file or a table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from lattice.errors import LatticeError, suggest
from lattice.inputs.tables import is_number
from lattice.inputs.text import clean_name, likeness
from models.state import Floats

#: The headings of a column that is taken for the amount of each point, unasked.
AMOUNTS = ("amount", "count", "abundance", "individuals", "number", "n", "value", "biomass")
#: Those of a column that says which species each is of.
SPECIES = (
    "species",
    "scientific_name",
    "species_name",
    "taxon",
    "taxon_name",
    "sci_name",
    "binomial",
)


@dataclass(frozen=True)
class Features:
    """Each array has a row for each."""

    places: NDArray[Any]  #: Shapely's geometries, or (point, its x and y)
    rows: NDArray[np.intp]  #: the number of each in its file
    crs: CRS | None
    columns: Mapping[str, NDArray[Any]]  #: of the whole file
    #: Turns some rows of a column into numbers, with NaN for blanks.
    parse: Callable[[str, NDArray[np.intp]], Floats]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def are_points(self) -> bool:
        return self.places.ndim == 2

    def only(self, kept: NDArray[np.bool_]) -> "Features":
        """Some of them."""
        return replace(self, places=self.places[kept], rows=self.rows[kept])

    def find(self, *headings: str) -> str | None:
        """The first column that has one of some headings, whatever its case and spacing."""
        known = {likeness(own): own for own in self.columns} | {own: own for own in self.columns}
        found = (known.get(heading) or known.get(likeness(heading)) for heading in headings)
        return next(filter(None, found), None)

    def column(self, heading: str) -> str:
        """The same for one that must be there."""
        if (found := self.find(heading)) is None:
            raise LatticeError(f"it has no column {heading!r}. {suggest(heading, self.columns)}")
        return found

    def numbers(self, column: str) -> Floats:
        return self.parse(column, self.rows)

    def texts(self, column: str) -> NDArray[Any]:
        """A whole number is written without decimals, and a blank is empty."""
        return np.array([_as_text(cell) for cell in self.columns[column][self.rows]], object)

    def numeric_columns(self) -> list[str]:
        """Those whose first values are numbers."""
        heads = {n: [_as_text(c) for c in own[self.rows[:100]]] for n, own in self.columns.items()}
        return [name for name, cells in heads.items() if any(map(is_number, cells))]

    def selected(self, wanted: Mapping[str, Any]) -> "Features":
        """Those that have a value, or one of a list, in each of some columns."""
        found = self
        for heading, values in wanted.items():
            cells = found.texts(found.column(heading))
            for value in (texts := [_as_text(own) for own in np.array(values, object, ndmin=1)]):
                if value not in cells:
                    remedy = suggest(value, sorted(set(cells) - {""}))
                    raise LatticeError(f"nothing in it has {heading} = {value!r}. {remedy}")
            found = found.only(np.isin(cells, texts))
        return found


def _as_text(cell: Any) -> str:
    if cell is None or cell != cell:
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else clean_name(cell)


def listed_points(rows: list[list[float]]) -> Features:
    """From rows of x, y and perhaps an amount, which is otherwise 1."""
    table = np.array([[*row, 1][:3] for row in rows], float)
    columns = {AMOUNTS[0]: table[:, 2]}
    return Features(table[:, :2], np.arange(len(rows)), None, columns, lambda n, at: columns[n][at])

"""Shapes or points with their attributes, from a vector file or a table."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from lattice.errors import LatticeError, counted, some, suggest
from lattice.inputs.maps.headings import heading_unit
from lattice.inputs.tables import as_float, is_missing, is_number
from lattice.inputs.text import clean_name, likeness
from models.state import Floats

#: The headings of a column that is taken for the amount of each point, unasked.
AMOUNTS = ("amount", "count", "abundance", "individuals", "number", "n", "value", "biomass")
#: The headings of a column that says which species each feature is of.
SPECIES = (
    "species",
    "scientific_name",
    "species_name",
    "taxon",
    "taxon_name",
    "sci_name",
    "binomial",
)
_LABELS = re.compile(r"(f|object|gbif|record|site|plot)?(id|no)|site|plot|name|cell|year|month|day")
_HEAD_CELLS = 100
_PRESENT, _ABSENT = {"present", "presence", "detected"}, {"absent", "absence", "notdetected"}
_SHAPEFILE_LETTERS = 10  # in a heading


class Column:
    """An attribute's cells as text, with each different one held once. It is read when used."""

    def __init__(self, read: Callable[[slice], Iterable[Any]]) -> None:
        self._read = read

    @cached_property
    def coded(self) -> tuple[NDArray[Any], NDArray[np.intp]]:
        """The different texts, and which of them each row has."""
        code_of: dict[Any, int] = {}
        codes = [code_of.setdefault(cell, len(code_of)) for cell in self._read(slice(None))]
        return np.array([_as_text(cell) for cell in code_of], object), np.array(codes, np.intp)

    @cached_property
    def head(self) -> list[str]:
        """Its first cells."""
        return [_as_text(cell) for cell in self._read(slice(_HEAD_CELLS))]


@dataclass(frozen=True)
class Features:
    """Shapes or points, and their attributes. Each array has a row for each feature."""

    places: NDArray[Any]  #: Shapely's geometries, or (point, its x and y)
    rows: NDArray[np.intp]  #: the number of each in its file
    crs: CRS | None
    columns: Mapping[str, Column]  #: of the whole file
    #: Turns the text of some row and column into a number, or NaN if it is blank.
    parse: Callable[[str, int, str], float]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def are_points(self) -> bool:
        return self.places.ndim == 2

    def only(self, kept: NDArray[np.bool_]) -> "Features":
        """The features that a mask keeps."""
        return replace(self, places=self.places[kept], rows=self.rows[kept])

    def find(self, *headings: str) -> str | None:
        """The first column that has one of some headings, whatever its case and spacing."""
        by_spelling = {likeness(name): name for name in self.columns}
        by_spelling |= {name: name for name in self.columns}
        for heading in headings:
            if column := by_spelling.get(heading) or by_spelling.get(likeness(heading)):
                return column
        return None

    def column(self, heading: str) -> str:
        """The column that has a heading, whatever its case and spacing. It must be there."""
        if (column := self.find(heading)) is None:
            raise LatticeError(f"it has no column {heading!r}. {suggest(heading, self.columns)}")
        return column

    def texts(self, column: str) -> NDArray[Any]:
        """Each feature's text in a column. A whole number has no decimals, and a blank is empty."""
        texts, codes = self.columns[column].coded
        return texts[codes[self.rows]]

    def distinct(self, column: str) -> list[str]:
        """The different texts in a column, but for the blank."""
        texts, codes = self.columns[column].coded
        used = np.bincount(codes[self.rows], minlength=len(texts)) > 0
        return sorted(set(texts[used]) - {""})

    def having(self, column: str, fits: Callable[[str], bool]) -> "Features":
        """The features whose text in a column fits."""
        texts, codes = self.columns[column].coded
        return self.only(np.array([fits(text) for text in texts], bool)[codes[self.rows]])

    def numbers(self, column: str) -> Floats:
        """Each feature's number in a column. Each different text is parsed once."""
        texts, codes = self.columns[column].coded
        used, firsts, which = np.unique(codes[self.rows], return_index=True, return_inverse=True)
        cells = zip(texts[used], self.rows[firsts].tolist(), strict=True)
        return np.array([self.parse(text, row, column) for text, row in cells], float)[which]

    def measured_columns(self) -> list[str]:
        """The columns that begin with numbers, and do not only name or date the rows."""
        others = (name for name in self.columns if not _LABELS.fullmatch(likeness(name)))
        return [name for name in others if any(map(is_number, self.columns[name].head))]

    def selected(self, wanted: Mapping[str, Any]) -> "Features":
        """The features that have a value, or one of a list, in each of some columns."""
        kept = self
        for heading, values in wanted.items():
            texts = [_as_text(value) for value in np.array(values, object, ndmin=1)]
            column = kept.column(heading)
            present = kept.distinct(column)
            lacking = [text for text in texts if text not in present]
            # A list of years may well have one with no record, but a name is likely misspelt.
            if len(lacking) == len(texts) or not all(map(is_number, lacking)):
                remedy = suggest(lacking[0], present)
                raise LatticeError(f"nothing in it has {heading} = {lacking[0]!r}. {remedy}")
            kept = kept.having(column, texts.__contains__)
        return kept

    def without_absences(self, source: str, notes: list[str]) -> "Features":
        """The features whose `occurrenceStatus` is not ABSENT. An unknown one is noted."""
        kept = self
        for name in filter(self._is_status, self.columns):
            kept = kept.having(name, lambda text: likeness(text) not in _ABSENT)
            if odd := [
                repr(text) for text in kept.distinct(name) if likeness(text) not in _PRESENT
            ]:
                notes.append(
                    f"{source}: records whose {name} is {some(odd, 4)} count as present. To leave "
                    "them out, `select` the others."
                )
        if absent := len(self) - len(kept):
            notes.append(f"{source}: left out {counted(absent, 'record')} of absence.")
        return kept

    def _is_status(self, column: str) -> bool:
        """A shapefile cuts that heading short, as it does `occurrenceID`. Then the cells tell."""
        title = likeness(column)
        if title == "occurrencestatus":
            return True
        if not title.startswith("occurren"):
            return False
        texts = set(map(likeness, self.columns[column].head)) - {""}
        known = texts & (_PRESENT | _ABSENT)
        return bool(known) and (known == texts or len(column) <= _SHAPEFILE_LETTERS)

    def unit_of(self, column: str) -> str:
        """That with which a column's heading ends, unless its cells have a % of their own."""
        return heading_unit(column, self.distinct(column))


def _as_text(cell: Any) -> str:
    if cell is None or cell != cell:  # NaN or NaT
        return ""
    if isinstance(cell, str) and is_number(cell):
        return cell  # a no-break space may group its digits
    whole = isinstance(cell, int) or (isinstance(cell, float) and cell.is_integer())
    return str(int(cell)) if whole else clean_name(cell)


def plain_number(text: str, row: int, column: str) -> float:
    """A `parse` for files whose numbers have no doubtful separators."""
    if is_missing(text):
        return np.nan
    if not is_number(text):
        raise LatticeError(f"its {column!r} holds {text!r}, which is no number. Give it `classes`.")
    return as_float(text)


def listed_points(rows: list[list[float]]) -> Features:
    """The points in rows of x, y and perhaps an amount, which is otherwise 1."""
    table = np.array([row[:3] if len(row) > 2 else [*row, 1] for row in rows], float)
    columns = {AMOUNTS[0]: Column(lambda part: table[part, 2].tolist())}
    return Features(table[:, :2], np.arange(len(rows)), None, columns, plain_number)

"""Tables with a row for each place, such as releases, or occurrences as GBIF delivers them."""

import re
import zipfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from lattice.errors import LatticeError, counted, some
from lattice.folders import is_companion
from lattice.inputs.maps.features import Column, Features
from lattice.inputs.maps.headings import OF_DEGREES, OF_PLANES, with_units
from lattice.inputs.splitting import bare
from lattice.inputs.tables import (
    Row,
    Table,
    as_float,
    is_number,
    is_workbook,
    parse_table,
    read_table,
)
from lattice.inputs.text import as_text, likeness, read_text, require_short
from lattice.inputs.unread import note_rows_above

_LON_LAT = (
    ["decimalLongitude", "longitude", "lon", "long", "lng", "longitude_dd", "lon_dd", "dd_long"],
    ["decimalLatitude", "latitude", "lat", "latitude_dd", "lat_dd", "dd_lat"],
)
_X_Y = (["x", "easting", "utm_x", "utm_e"], ["y", "northing", "utm_y", "utm_n"])
DEGREE_HEADINGS = [with_units(headings, OF_DEGREES) for headings in _LON_LAT]
PLANE_HEADINGS = [with_units(headings, OF_PLANES) for headings in _X_Y]
_EASTWARD = {likeness(name) for name in DEGREE_HEADINGS[0] + PLANE_HEADINGS[0]}
_HEAD_CHARACTERS = 100_000  # among which a heading of coordinates is sought
_TELLING_ROWS = 1000  # whose coordinates show which decimal mark a table has


class _Sheet(NamedTuple):
    """A table whose cells are picked out a column at a time, since it may have millions."""

    head: Table  #: its first rows, at least
    rows: Callable[[Row], Sequence[Row]]  #: those below a header; they need hold only their lines
    cells: Callable[[Sequence[Row], int, slice], list[str]]  #: of some of those, in a column


def read_point_table(path: Path, crs: CRS | None, notes: list[str]) -> Features | None:
    """A table's rows that have a place, or None if it has no columns of coordinates.

    If it has both kinds of those, the `crs` that the user has named chooses.
    """
    sheet_notes: list[str] = []  # which count only if it is such a table
    sheet = _sheet(path, sheet_notes)
    if sheet is None:
        return None
    degrees = sheet.head.find_header(*DEGREE_HEADINGS)
    plane = sheet.head.find_header(*PLANE_HEADINGS)
    projected = crs is not None and not crs.is_geographic
    chosen = (plane or degrees) if projected else (degrees or plane)
    if not chosen:
        return None
    notes += sheet_notes
    header, axes = chosen
    note_rows_above(sheet.head, header, notes)
    headed_as_degrees = chosen is degrees
    rows = sheet.rows(header)
    columns = {
        name: Column(partial(sheet.cells, rows, number))
        for number, name in enumerate(header.cells)
        if name and number not in axes
    }
    x_cells, y_cells = (sheet.cells(rows, axis, slice(None)) for axis in axes)
    pairs = list(zip(x_cells, y_cells, strict=True))
    telling = [Row(0, list(pair)) for pair in pairs[:_TELLING_ROWS]]
    table = Table(path, sheet.head.separator, telling, notes=notes)

    def parse(text: str, row: int, column: str = "") -> float:
        return table.number(rows[row], text)

    def coordinate(text: str, row: int) -> float:
        return as_float(text) if headed_as_degrees and is_number(text) else parse(text, row)

    xy = np.array([[coordinate(x, row), coordinate(y, row)] for row, (x, y) in enumerate(pairs)])
    placed = np.flatnonzero(np.isfinite(xy.reshape(-1, 2)).all(axis=1))
    if not len(placed):
        raise LatticeError(f"{path} has no row with both coordinates.")
    if lines := [str(rows[row].line) for row in np.delete(np.arange(len(rows)), placed).tolist()]:
        notes.append(
            f"{path.name}: left out {counted(len(lines), 'row')} with no coordinates. "
            f"See line {some(lines)}."
        )
    system = None
    if headed_as_degrees and np.median(np.abs(xy[placed, 0])) <= 360:
        off_the_globe = np.flatnonzero((np.abs(xy) > (360, 90)).any(axis=1))
        if len(off_the_globe):
            row = off_the_globe[0]
            place = " and ".join(pairs[row])
            raise table.fault(
                rows[row], f"{place} are no longitude and latitude. Are they swapped?"
            )
        if projected:
            raise LatticeError(f"{path} has longitudes and latitudes. Leave out `crs`.")
        system = CRS.from_epsg(4326)
    return Features(xy[placed], placed, system, columns, parse).without_absences(path.name, notes)


def _sheet(path: Path, notes: list[str]) -> _Sheet | None:
    """A file's sheet, or None for a text with no heading of an x, which may be a large grid."""
    if is_workbook(path):
        return _parsed(read_table(path, notes))
    text = _unzipped(path, notes) if path.suffix.lower() == ".zip" else read_text(path, notes)
    head = text[:_HEAD_CHARACTERS]
    if not _EASTWARD & {likeness(word) for word in re.split(r"[\n\t,;|]", head) + head.split()}:
        return None
    return _unquoted(path, text) or _parsed(parse_table(path, text, notes))


def _parsed(table: Table) -> _Sheet:
    def cells(rows: Sequence[Row], column: int, part: slice) -> list[str]:
        return [row.cell(column) for row in rows[part]]

    return _Sheet(table, table.below, cells)


def _unquoted(path: Path, text: str) -> _Sheet | None:
    """The sheet of a text that is as GBIF writes it, or None.

    GBIF separates by tabs and quotes nothing, so a quotation mark is a letter like any other.
    """
    first, *lines = text.rstrip("\n").split("\n")
    header = Row(1, [cell.strip() for cell in first.split("\t")])
    if "gbifID" not in header.cells and "decimalLatitude" not in header.cells:
        return None
    if any(line.count("\t") != len(header.cells) - 1 for line in lines):
        return None

    def cells(rows: Sequence[Row], column: int, part: slice) -> list[str]:
        return [bare(line.split("\t", column + 1)[column].strip()) for line in lines[part]]

    rows = [Row(number + 2, []) for number in range(len(lines))]
    return _Sheet(Table(path, "\t", [header]), lambda header: rows, cells)


def _unzipped(path: Path, notes: list[str]) -> str:
    """The one table of an archive, or the occurrences of a Darwin Core archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not is_companion(name)]
            tables = [name for name in names if name == "occurrence.txt"]
            if not tables:
                tables = [name for name in names if name.lower().endswith((".csv", ".tsv", ".txt"))]
            if len(tables) > 1:
                raise LatticeError(f"{path} holds several tables: {some(tables)}. Unpack one.")
            if not tables:
                return ""
            require_short(path, archive.getinfo(tables[0]).file_size)
            return as_text(archive.read(tables[0]), path, notes)
    except (zipfile.BadZipFile, RuntimeError) as error:
        raise LatticeError(f"{path} cannot be unpacked: {error}.") from None

"""Tables with a row for each place, such as releases, or occurrences as GBIF delivers them."""

import re
import zipfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from lattice.errors import LatticeError, counted, some
from lattice.inputs.maps.features import Features
from lattice.inputs.maps.raster import could_be_in
from lattice.inputs.tables import Row, Table, is_workbook, parse_table, read_table
from lattice.inputs.text import as_text, likeness, read_text, require_short
from models.state import Floats

_DEGREES = (
    ["decimalLongitude", "longitude", "lon", "long", "lng", "longitude_dd", "lon_dd"],
    ["decimalLatitude", "latitude", "lat", "latitude_dd", "lat_dd"],
)
_OTHERS = (["x", "easting", "utm_x", "utm_e"], ["y", "northing", "utm_y", "utm_n"])
_EASTWARD = {likeness(name) for name in _DEGREES[0] + _OTHERS[0]}


def read_point_table(path: Path, notes: list[str]) -> Features | None:
    """Its rows that have a place, or None if it has no columns of coordinates."""
    if (table := _table(path, own := list[str]())) is None:
        return None
    degrees = table.find_header(*_DEGREES)
    if not (found := degrees or table.find_header(*_OTHERS)):
        return None
    notes += own
    header, axes = found
    rows = table.below(header)
    columns = {
        name: np.array([row.cell(number) for row in rows], object)
        for number, name in enumerate(header.cells)
        if name and number not in axes
    }
    lines = [Row(row.line, []) for row in rows]
    # Its own cells alone show which decimal mark a table has, and there may be millions.
    places = Table(path, table.separator, [Row(r.line, [*map(r.cell, axes)]) for r in rows])
    xy = np.array([[places.number(r, c) for c in r.cells] for r in places.rows]).reshape(-1, 2)

    def parse(column: str, wanted: NDArray[np.intp]) -> Floats:
        return np.array([places.number(lines[row], columns[column][row]) for row in wanted], float)

    crs = CRS.from_epsg(4326) if degrees and could_be_in(CRS.from_epsg(4326), *xy.T) else None
    if degrees and not crs and np.nanmedian(np.abs(xy[:, 0])) <= 360:
        odd = int(np.argmax((np.abs(xy) > (360, 90)).any(axis=1)))
        place = " and ".join(places.rows[odd].cells)
        raise table.fault(rows[odd], f"{place} are no longitude and latitude. Are they swapped?")
    return _present(Features(xy, np.arange(len(rows)), crs, columns, parse), path, notes)


def _present(found: Features, path: Path, notes: list[str]) -> Features:
    placed = np.isfinite(found.places).all(axis=1)
    if not placed.any():
        raise LatticeError(f"{path} has no row with both coordinates.")
    if unplaced := np.count_nonzero(~placed):
        notes.append(f"{path.name}: left out {counted(unplaced, 'row')} with no coordinates.")
    found = found.only(placed)
    if status := found.find("occurrenceStatus"):
        absent = np.array([word.casefold() == "absent" for word in found.texts(status)])
        if absent.any():
            notes.append(f"{path.name}: left out {counted(absent.sum(), 'record')} of absence.")
        return found.only(~absent)
    return found


def _table(path: Path, notes: list[str]) -> Table | None:
    """None for a text that cannot be such a table, which may be a large grid."""
    if is_workbook(path):
        return read_table(path, notes)
    text = _unzipped(path, notes) if path.suffix.lower() == ".zip" else read_text(path, notes)
    head = text[:100_000]
    if not _EASTWARD & {likeness(word) for word in re.split(r"[\n\t,;|]", head) + head.split()}:
        return None
    return _unquoted(path, text) or parse_table(path, text)


def _unquoted(path: Path, text: str) -> Table | None:
    """GBIF separates by tabs and quotes nothing, so a quotation mark is a letter like any other."""
    tabs, lines = text.partition("\n")[0].count("\t"), text.rstrip("\n").split("\n")
    if not tabs or '"' in lines[0] or any(line.count("\t") != tabs for line in lines):
        return None
    rows = [
        Row(number, [_bare(cell.strip()) for cell in line.split("\t")])
        for number, line in enumerate(lines, start=1)
    ]
    return Table(path, "\t", rows)


def _bare(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _unzipped(path: Path, notes: list[str]) -> str:
    """The one table of an archive, or the occurrences of a Darwin Core archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if "__MACOSX" not in name]
            tables = [name for name in names if name == "occurrence.txt"] or [
                name for name in names if name.lower().endswith((".csv", ".tsv", ".txt"))
            ]
            if len(tables) > 1:
                raise LatticeError(f"{path} holds several tables: {some(tables)}. Unpack one.")
            if not tables:
                return ""
            require_short(path, archive.getinfo(tables[0]).file_size)
            return as_text(archive.read(tables[0]), path, notes)
    except (zipfile.BadZipFile, RuntimeError) as error:
        raise LatticeError(f"{path} cannot be unpacked: {error}.") from None

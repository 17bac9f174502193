"""Rasters as text: ESRI ASCII grids and CSV grids."""

import re
from contextlib import suppress
from itertools import dropwhile
from pathlib import Path

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from lattice.errors import LatticeError
from lattice.inputs.maps.gdal_files import gdal_file, system_of
from lattice.inputs.maps.packing import without_flags
from lattice.inputs.maps.points import as_grid
from lattice.inputs.maps.raster import Raster, Request, held, north_up
from lattice.inputs.tables import (
    Row,
    Table,
    as_float,
    is_counting,
    is_missing,
    is_number,
    is_workbook,
    parse_table,
    read_table,
    require_clear_commas,
)
from lattice.inputs.text import read_text
from lattice.limits import require_grid_fits
from lattice.space.earth import registered
from models.state import Floats

#: NoData in a grid that declares none, as in ESRI's format.
USUAL_NODATA = -9999.0

_HEADER_LINE = re.compile(
    r"\s*(n(?:cols|rows)|[xy]llc(?:orner|enter)|cellsize|d[xy]|nodata_value)[ \t]+(\S+)", re.I
)
_SOME_WORDS = re.compile(r".{1,100000}\S*")  # a line, or whole words of a very long one
_TITLE_ROWS = 50  # among which titles are sought
_FEWEST_LISTED = 12  # rows of three numbers that may be a list of x, y and value


def read_text_grid(path: Path, request: Request, notes: list[str]) -> Raster:
    """Read an ESRI ASCII grid or a CSV grid, telling them apart by ESRI's header."""
    if request.variable is not None:
        raise LatticeError(f"{path} holds one grid, so leave out `variable`.")
    if is_workbook(path):
        table = read_table(path, notes)
    else:
        text = read_text(path, notes)
        if _HEADER_LINE.match(text):
            return _esri_grid(path, text, request.crs, notes)
        table = parse_table(path, text, notes)
    values = without_flags(_csv_grid(table, request.shape, notes))
    values[values == USUAL_NODATA] = np.nan
    may_be_list = values.shape[1] == 3 and len(values) >= _FEWEST_LISTED
    if may_be_list and values.shape != request.shape and np.isfinite(values[:, :2]).all():
        listed = as_grid(values[:, :2], values[:, 2], request.crs, filled=0.5)
        if listed:
            return listed.remarked("was read as a list of x, y and value.")
    return held(values)


def _esri_grid(path: Path, text: str, crs: CRS | None, notes: list[str]) -> Raster:
    """An ESRI ASCII grid. GDAL's reader takes a word among the numbers for 0, without a warning."""
    require_clear_commas(path, text)
    header, body_start = _esri_header(path, text)
    sizes = np.array([header.get(key, np.nan) for key in ("nrows", "ncols", "dx", "dy")])
    west, south = (header.get(key, np.nan) for key in ("xllcorner", "yllcorner"))
    if not (np.isfinite([*sizes, west, south]).all() and (sizes >= [1, 1, 1e-300, 1e-300]).all()):
        raise LatticeError(
            f"{path}: the header needs xllcorner, yllcorner and positive ncols, nrows and cellsize."
        )
    rows, columns = int(sizes[0]), int(sizes[1])
    require_grid_fits(rows, columns)
    values = without_flags(_esri_numbers(path, text, body_start))
    if len(values) != rows * columns:
        raise LatticeError(
            f"{path} has {len(values):,} values, but its header says {rows} rows of {columns}."
        )
    # Writers round float32's NoData to different numbers of digits in the header and the body.
    values[np.isclose(values, header.get("nodata_value", USUAL_NODATA), rtol=1e-6, atol=0)] = np.nan
    corner = (west, south + rows * header["dy"])
    cell = (header["dx"], -header["dy"])
    crs = crs or _sidecar_system(path, notes)
    return north_up(held(values.reshape(rows, columns)), corner, cell, crs)


def _esri_header(path: Path, text: str) -> tuple[dict[str, float], int]:
    """A header's numbers, with the `dx`, `dy` and corner that they imply, and where it ends."""
    header: dict[str, float] = {}
    end = 0
    while line := _HEADER_LINE.match(text, end):
        key, word = line.groups()
        header[key.lower()] = _esri_number(path, word)
        end = line.end()
    if "cellsize" in header:
        header["dx"] = header["dy"] = header["cellsize"]
    for axis in "xy":
        if f"{axis}llcenter" in header and f"d{axis}" in header:
            header[f"{axis}llcorner"] = header[f"{axis}llcenter"] - header[f"d{axis}"] / 2
    return header, end


def _esri_numbers(path: Path, text: str, start: int) -> Floats:
    """The numbers from `start` on: a line at a time, and word by word only where NumPy cannot."""
    lines = [np.zeros(0)]
    for line in _SOME_WORDS.finditer(text, start):
        words = line[0].split()
        try:
            lines.append(np.array(words, float))
        except ValueError:
            lines.append(np.array([_esri_number(path, word) for word in words]))
    return np.concatenate(lines)


def _esri_number(path: Path, word: str) -> float:
    try:
        return as_float(word)
    except ValueError:
        if is_missing(word):
            return np.nan
        raise LatticeError(f"{path}: {word[:40]!r} is not a number.") from None


def _sidecar_system(path: Path, notes: list[str]) -> CRS | None:
    """The system in a .prj file as WKT. GDAL reads ArcInfo's older form, and its own .aux.xml."""
    candidates = (path.with_suffix(".prj"), path.with_suffix(".PRJ"), Path(f"{path}.aux.xml"))
    sidecar = next(filter(Path.exists, candidates), None)
    if sidecar is None:
        return None
    crs = None
    try:
        crs = CRS.from_wkt(read_text(sidecar, notes))
    except CRSError:
        with suppress(LatticeError), gdal_file(path) as source:
            crs = system_of(source)
    if crs is None and sidecar.suffix != ".xml":
        raise LatticeError(
            f"{sidecar} holds no coordinate system. Mend it, or give the field a `crs`."
        )
    return registered(crs) if crs else None


def _csv_grid(table: Table, shape: tuple[int, int] | None, notes: list[str]) -> Floats:
    rows = _without_labels(table, shape, notes)
    if not any(row.filled for row in rows):
        raise LatticeError(f"{table.path} holds no numbers.")
    width = max(len(row.cells) for row in rows if row.filled)
    for row in rows:
        if len(row.cells) != width and row.filled:
            remedy = "Write NA for NoData."
            raise table.fault(row, f"{len(row.cells)} cells, where another has {width}. {remedy}")
    values = np.array(
        [[table.number(row, row.cell(column)) for column in range(width)] for row in rows]
    )
    blank = np.array([[not row.cell(column) for column in range(width)] for row in rows])
    # A wholly empty row or column is either a spreadsheet's leftover or a strip of NoData.
    trimmed = values[~blank.all(axis=1)][:, ~blank.all(axis=0)]
    if values.shape in (shape, trimmed.shape):
        return values
    if trimmed.shape != shape:
        raise LatticeError(
            f"{table.path} has wholly empty rows or columns. Delete them, write NA in them, or set "
            f"landscape.shape: {list(values.shape)} keeps them as NoData, and "
            f"{list(trimmed.shape)} drops them."
        )
    return trimmed


def _without_titles(rows: list[Row]) -> list[Row]:
    """Drop the leading rows that hold one text alone, and the empty rows round them."""
    for row in rows[:_TITLE_ROWS]:
        if not row.filled:
            continue
        text = next(cell for cell in row.cells if cell)
        if row.filled > 1 or not _is_word(text) or text.startswith("#"):
            break
        rows = list(dropwhile(lambda below: not below.filled, rows[rows.index(row) + 1 :]))
    return rows


def _without_labels(table: Table, shape: tuple[int, int] | None, notes: list[str]) -> list[Row]:
    """Drop titles, and the header and row names that R and pandas add."""
    rows = _without_titles(table.unpadded_rows)
    if len(rows) < 2:
        return rows
    first, *body = rows
    names = [row.cell(0) for row in body]
    unnamed = [Row(row.line, row.cells[1:]) for row in body]
    if not first.cell(0) and _counts(first.cells[1:]) and _counts(names):
        return unnamed
    if _counts(first.cells) and _is_word(first.cell(0)):
        return unnamed if len(body[0].cells) > len(first.cells) and _counts(names) else body
    if sum(map(_is_word, first.cells)) > 1:
        raise table.fault(
            first,
            "a CSV grid is rows of numbers, north first, with no header. A table of points needs "
            "columns `x` and `y`, or `lon` and `lat`. One through time is given as `series`.",
        )
    if not first.cell(0) and _is_ruler(first.cells[1:]) and _is_ruler(names):
        raise table.fault(
            first, "the first row and column look like coordinates. Delete them, or put NA first."
        )
    if first.cell(0) == "0" and len(first.cells) > 2 and _counts(first.cells):
        if shape == (len(body), len(first.cells)):
            return body
        if shape is None:
            notes.append(f"{table.path.name}: the first row, 0, 1, 2 …, was read as data.")
    return rows


def _is_word(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def _counts(cells: list[str]) -> bool:
    """Whether the cells count from 0 or 1, bare or as V1, V2 and so on."""
    return is_counting([cell.upper().lstrip("VX") for cell in cells])


def _is_ruler(cells: list[str]) -> bool:
    """Whether the cells are numbers at even, non-zero distances."""
    if len(cells) < 3 or not all(map(is_number, cells)):
        return False
    steps = np.diff([as_float(cell) for cell in cells])
    return bool(steps[0] and np.allclose(steps, steps[0], rtol=0.01, atol=0))

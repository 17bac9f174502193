"""A sheet of an Excel workbook, as the text of its cells."""

import re
import zipfile
from decimal import Decimal
from pathlib import Path
from typing import Any

from lattice.errors import LatticeError, ignoring, some, suggest
from lattice.inputs.text import require_file
from lattice.limits import MAX_TEXT_BYTES, in_bytes

_MOST_CELLS = 20_000_000


def read_sheet(path: Path, name: str | None, notes: list[str]) -> list[list[str]]:
    """A sheet as rows of equal length. With no name, the first visible one that is not empty."""
    import openpyxl

    require_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(part.file_size for part in archive.infolist())
            if size > MAX_TEXT_BYTES:
                raise LatticeError(
                    f"{path} unpacks to {in_bytes(size)}, past the limit of "
                    f"{in_bytes(MAX_TEXT_BYTES)} for tables."
                )
        with ignoring(), path.open("rb") as file:  # about styles and extensions
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            title, rows = _choose(book.worksheets, name, path, notes)
            with_formulas = openpyxl.load_workbook(file, read_only=True)
            _require_results(book[title], with_formulas[title], path)
            return rows
    except LatticeError:
        raise
    except (
        zipfile.BadZipFile,
        KeyError,
        ValueError,
        SyntaxError,
        OSError,
        TypeError,
        AttributeError,
    ):
        raise LatticeError(
            f"{path} cannot be read as a workbook. Save it as .xlsx or CSV."
        ) from None


def _choose(
    sheets: list[Any], name: str | None, path: Path, notes: list[str]
) -> tuple[str, list[list[str]]]:
    titles = [sheet.title for sheet in sheets]
    if name is not None and name not in titles:
        raise LatticeError(f"{path} has no sheet {name!r}. {suggest(name, titles)}")
    for sheet in sheets:
        wanted = sheet.sheet_state == "visible" if name is None else sheet.title == name
        if wanted and (rows := _cells(sheet, path)):
            if name is None and len(titles) > 1:
                notes.append(f"{path.name}: read the sheet {sheet.title!r}, of {some(titles)}.")
            return sheet.title, rows
    raise LatticeError(f"{path} is empty.")


def _require_results(values: Any, formulas: Any, path: Path) -> None:
    """A formula that a program wrote has no value until a spreadsheet has saved it."""
    formulas.reset_dimensions()
    for results, cells in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        for result, cell in zip(results, cells, strict=True):
            if cell.data_type == "f" and result.value is None and result.data_type == "n":
                raise LatticeError(
                    f"{path}: the formula in {cell.coordinate} has no stored value. "
                    "Open the file in a spreadsheet, and save it."
                )


def _cells(sheet: Any, path: Path) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs declare them wrongly
    rows = []
    width = height = 0
    margin = _MOST_CELLS  # the empty columns on the left
    for row in sheet.iter_rows():
        cells = [_text(cell) for cell in row]
        rows.append(cells)
        if filled := [column for column, cell in enumerate(cells) if cell]:
            width = max(width, filled[-1] + 1)
            height = len(rows)
            margin = min(margin, filled[0])
        if max(width, len(cells)) * len(rows) > _MOST_CELLS:
            raise LatticeError(f"{path} is past the limit of {_MOST_CELLS:,} cells in a sheet.")
    rows = [(cells + [""] * width)[:width] for cells in rows[:height]]
    _fill_merged(sheet, rows)
    return [cells[margin:] for cells in rows]


def _fill_merged(sheet: Any, rows: list[list[str]]) -> None:
    """A cell that is merged down a column holds for each of its rows."""
    from openpyxl.utils import column_index_from_string

    with sheet._get_source() as source:  # a read-only sheet has no other way to its merges
        merges = re.findall(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"', source.read())
    for letters, top, bottom in merges:
        column = column_index_from_string(letters.decode()) - 1
        for cells in rows[int(top) : int(bottom)]:
            if column < len(cells) and any(cells):
                cells[column] = rows[int(top) - 1][column]


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # a name such as 001
    if type(value) in (int, float) and re.search(r'(?<!["\\])%', cell.number_format or ""):
        return f"{Decimal(repr(value)).scaleb(2):f}%"  # as it is shown, and as a CSV file has it
    if isinstance(value, float) and not value.is_integer():
        text = repr(value)
        like_thousands = re.search(r"\.\d{3}$", text)  # as 1.234 is, and 1.2340 is not
        return f"{text}0" if like_thousands else text
    if isinstance(value, bool | float):
        return str(int(value))
    return "" if value is None else str(value).strip()

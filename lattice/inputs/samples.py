"""Samples that are given: a column for each key, and a row for each sample."""

import math
import re
from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError
from lattice.inputs.tables import (
    Row,
    Table,
    heading,
    is_counting,
    is_number,
    is_workbook,
    parse_table,
    read_table,
)
from lattice.inputs.text import read_text
from lattice.limits import MAX_RUNS

#: What R, pandas and our own export head the numbers of the rows with.
_ROW_NUMBERS = ("", "sample", "unnamed_0", "x", "1")
_LARGEST_WHOLE = 2**53


def read_samples(path: Path, notes: list[str]) -> dict[str, NDArray]:
    """Each key's values in a file."""
    table = _table(path, notes)
    header = _header(table)
    rows = table.below(header)
    _require_some(path, len(rows))
    columns = []
    for column, key in enumerate(header.cells):
        cells = [row.cell(column) for row in rows]
        are_numbers = (column == 0 and all(map(str.isdecimal, cells))) or is_counting(cells)
        if heading(key) in _ROW_NUMBERS and (are_numbers or not any(cells)):
            continue
        if not key:
            raise table.fault(
                header, f"column {column + 1} needs a key as its heading, or row numbers alone."
            )
        columns.append((key, [_value(table, row, key, row.cell(column)) for row in rows]))
    return _by_key(path, columns)


def samples_in(source: Any) -> dict[str, NDArray]:
    """The same in a data frame, or in anything that makes one."""
    import pandas as pd

    try:
        frame = pd.DataFrame(source.to_dataframe() if hasattr(source, "dims") else source)
    except (TypeError, ValueError):
        raise LatticeError("give a table's path, or a pandas DataFrame.") from None
    _require_some("it", len(frame))
    frame = frame.reset_index([name for name in frame.index.names if name and "." in str(name)])
    columns = []
    for key, column in frame.items():
        if not isinstance(key, str):
            raise LatticeError(
                f"its columns need keys as their names, such as model.stress, not {key}."
            )
        if heading(key) in _ROW_NUMBERS:
            continue
        values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        if column.dtype.kind in "bMm" or not np.isfinite(values).all():
            row = int(np.isfinite(values).argmin())
            raise LatticeError(f"{key} needs a number in each row, but has {column.iloc[row]}.")
        columns.append((key, values))
    return _by_key("it", columns)


def _table(path: Path, notes: list[str]) -> Table:
    """A key may have spaces, and a number a comma. Neither splits a table of one column."""
    if is_workbook(path):
        return read_table(path, notes)
    text = read_text(path, notes)
    first, _, rest = text.strip().partition("\n")
    is_one_column = not re.search("[,;\t|]", first) and is_number(rest.rpartition("\n")[2].strip())
    return parse_table(path, text, notes, first.strip('" ').casefold() if is_one_column else None)


def _header(table: Table) -> Row:
    """The first of the widest rows above the numbers."""
    above = list(takewhile(lambda row: not any(map(is_number, row.cells)), table.rows))
    header = max(above, key=lambda row: row.filled, default=table.remark)
    if header is None:
        raise LatticeError(f"{table.path} needs a header with the keys, such as model.stress.")
    return header


def _value(table: Table, row: Row, key: str, text: str) -> float:
    if not (is_number(text) and math.isfinite(value := table.number(row, text))):
        raise table.fault(row, f"the column {key} needs a number in each row, but has {text!r}.")
    return value


def _require_some(source: object, rows: int) -> None:
    if not 1 <= rows <= MAX_RUNS:
        raise LatticeError(
            f"{source} has {rows:,} rows of values, and needs from 1 to {MAX_RUNS:,}."
        )


def _by_key(source: object, columns: Iterable[tuple[str, Any]]) -> dict[str, NDArray]:
    """A column of nothing but whole numbers has those, as `steps` needs."""
    by_key = {}
    for key, given in columns:
        if key in by_key:
            raise LatticeError(f"{source} has two columns called {key}. Keep one.")
        values = np.array(given, float)
        is_whole = (values % 1 == 0).all() and np.abs(values).max() < _LARGEST_WHOLE
        by_key[key] = values.astype(np.int64) if is_whole else values
    if not by_key:
        raise LatticeError(f"{source} has no column with a key, such as model.stress.")
    return by_key

"""CSV that a spreadsheet can open safely."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from lattice.results.durable import replacing

_FORMULA_STARTS = ("=", "+", "-", "@")
_WRITTEN_WHOLE_BELOW = 1e15  # a spreadsheet keeps 15 digits


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]], texts: Iterable[str] = ()
) -> None:
    """Write rows, with NaN as an empty cell.

    Excel reads UTF-8 only after a byte-order mark, which older R keeps in the first heading. So the
    mark is there only if one of the `texts` that the rows hold needs it.
    """
    encoding = "utf-8" if all(text.isascii() for text in (*header, *texts)) else "utf-8-sig"
    with replacing(path) as temporary, temporary.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def write_tidy(path: Path, dataset: xr.Dataset) -> None:
    """A row for each place along all dimensions, and a column a coordinate or variable."""
    order = list(dict.fromkeys(d for values in dataset.data_vars.values() for d in values.dims))
    names = [*(name for name in dataset.coords if dataset[name].dims), *dataset.data_vars]
    sizes = {dimension: dataset.sizes[dimension] for dimension in order}
    columns = [dataset[name].variable.set_dims(sizes).to_numpy().ravel().tolist() for name in names]
    texts = {cell for column in columns if column and isinstance(column[0], str) for cell in column}
    write_csv(path, [str(name) for name in names], zip(*columns, strict=True), texts)


def _cell(value: Any) -> Any:
    """A value as it is written. An apostrophe keeps text from being run as a formula."""
    if isinstance(value, str):
        return "'" + value if value.lstrip().startswith(_FORMULA_STARTS) else value
    if isinstance(value, float):
        if value != value:  # NaN
            return ""
        if value.is_integer() and abs(value) < _WRITTEN_WHOLE_BELOW:
            return int(value)
    return value

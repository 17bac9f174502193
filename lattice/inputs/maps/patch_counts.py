"""Refuse a file of too many patches by their names alone, before tables and graphs are made of it.

Any other fault is left to the file's reader, which explains it.
"""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from xml.parsers import expat

from lattice.errors import LatticeError
from lattice.inputs.tables import Row, Table, is_workbook, parse_table
from lattice.inputs.text import clean_name, read_text
from lattice.limits import MAX_PATCHES

_FIRST_LINES = 200  # among which the header is sought

#: A table's header, if any, and the columns that name patches. With none, each row is a patch.
Naming = tuple[Row | None, Sequence[int]]


def require_few_in_table(path: Path, naming: Callable[[Table], Naming]) -> None:
    """For an edge list or a table of sites, given a way to find its names."""
    if is_workbook(path) or not (text := _text_if_long(path)):
        return
    try:
        top = parse_table(path, "\n".join(text.split("\n", _FIRST_LINES)[:_FIRST_LINES]), [])
        header, columns = naming(top)
    except LatticeError:
        return
    reader = csv.reader(io.StringIO(text), delimiter=top.separator, skipinitialspace=True)
    below, titles = (header.line, header.cells) if header else (0, [])
    names: set[object] = set()
    with suppress(csv.Error):
        for cells in reader:
            cells = [cell.strip() if cell.isascii() else clean_name(cell) for cell in cells]
            if reader.line_num > below and any(cells) and cells != titles and cells[0][:1] != "#":
                own = [cells[column] for column in columns if column < len(cells)]
                _add(own if columns else [reader.line_num], names, path)


def require_few_in_graphml(path: Path) -> None:
    """An edge may name nodes that are not listed."""
    if not (text := _text_if_long(path)) or "<!ENTITY" in text:
        return
    names: set[object] = set()
    keys = {"node": ("id",), "edge": ("source", "target")}

    def take(tag: str, attributes: dict[str, str]) -> None:
        _add(map(attributes.get, keys.get(tag.rpartition(":")[2], ())), names, path)

    parser = expat.ParserCreate()
    parser.StartElementHandler = take
    with suppress(expat.ExpatError):
        parser.Parse(text.lstrip(), True)


def _text_if_long(path: Path) -> str:
    """A name and what ends it take two bytes at least."""
    with suppress(OSError):
        return read_text(path, []) if path.stat().st_size > 2 * MAX_PATCHES else ""
    return ""


def _add(new: Iterable[object], names: set[object], path: Path) -> None:
    names.update(filter(None, new))
    if len(names) > MAX_PATCHES:
        raise LatticeError(
            f"{path} has more patches than the limit of {MAX_PATCHES:,}. Merge some, or use a grid."
        )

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
    """Refuse an edge list or a table of sites of too many patches. `naming` finds their names."""
    if is_workbook(path):
        return
    text = _text_if_long(path)
    if not text:
        return
    first_lines = text.split("\n", _FIRST_LINES)[:_FIRST_LINES]
    try:
        top = parse_table(path, "\n".join(first_lines), [])
        header, columns = naming(top)
    except LatticeError:
        return
    reader = csv.reader(io.StringIO(text), delimiter=top.separator, skipinitialspace=True)
    header_line = header.line if header else 0
    titles = header.cells if header else []
    names: set[object] = set()
    with suppress(csv.Error):
        for cells in reader:
            cells = [cell.strip() if cell.isascii() else clean_name(cell) for cell in cells]
            if reader.line_num <= header_line or not any(cells):
                continue
            if cells == titles or cells[0].startswith("#"):
                continue
            if columns:
                _add([cells[column] for column in columns if column < len(cells)], names, path)
            else:
                _add([reader.line_num], names, path)


def require_few_in_graphml(path: Path) -> None:
    """Refuse GraphML of too many patches. An edge may name nodes that are not listed."""
    text = _text_if_long(path)
    if not text or "<!ENTITY" in text:
        return
    names: set[object] = set()
    keys = {"node": ("id",), "edge": ("source", "target")}

    def take(tag: str, attributes: dict[str, str]) -> None:
        _, _, element = tag.rpartition(":")
        _add(map(attributes.get, keys.get(element, ())), names, path)

    parser = expat.ParserCreate()
    parser.StartElementHandler = take
    with suppress(expat.ExpatError):
        parser.Parse(text.lstrip(), True)


def _text_if_long(path: Path) -> str:
    """A file's text, if it has room for too many names: each takes two bytes, with its end."""
    with suppress(OSError):
        return read_text(path, []) if path.stat().st_size > 2 * MAX_PATCHES else ""
    return ""


def _add(new: Iterable[object], names: set[object], path: Path) -> None:
    names.update(filter(None, new))
    if len(names) > MAX_PATCHES:
        raise LatticeError(
            f"{path} has more patches than the limit of {MAX_PATCHES:,}. Merge some, or use a grid."
        )

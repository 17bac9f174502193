"""The text of a table, split into rows and cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from lattice.errors import LatticeError

SEPARATORS = "\t;|,"  # a tie goes to the first: commas may be decimal marks
_SAMPLE_LINES = 200  # that are searched for the separator


class Record(NamedTuple):
    """A row's cells, and its lines. It has several if a cell in quotes has a line break."""

    first_line: int
    last_line: int
    cells: list[str]


def split(path: Path, text: str, separator: str) -> list[Record]:
    """The records of a text, of which none has swallowed others by a stray quotation mark.

    Programs that separate by tabs seldom quote, so there such a mark is a letter like any other.
    """
    records = list(_quoted_records(path, text, separator))
    swallower = _first_swallower(records, text, separator)
    if swallower is None:
        return records
    if separator != "\t":
        raise _never_closed(path, swallower.first_line)
    return [
        Record(number, number, [bare(cell.strip()) for cell in line.split("\t")])
        for number, line in enumerate(text.split("\n"), start=1)
    ]


def bare(cell: str) -> str:
    """A cell without the quotes round it, if it has any."""
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        return cell[1:-1].replace('""', '"')
    return cell


def _quoted_records(path: Path, text: str, separator: str) -> Iterator[Record]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    first_line = 1
    try:
        for cells in reader:
            yield Record(first_line, reader.line_num, cells)
            first_line = reader.line_num + 1
    except csv.Error as error:
        if reader.line_num > first_line:
            raise _never_closed(path, first_line) from None
        raise LatticeError(f"{path}, line {reader.line_num}: {error}.") from None


def _first_swallower(records: list[Record], text: str, separator: str) -> Record | None:
    """The first record whose quotes are never closed, or join lines that are rows by themselves."""
    joining = [record for record in records if record.last_line > record.first_line]
    if not joining:
        return None
    lines = text.split("\n")
    widths = Counter(len(record.cells) for record in records if record.cells)
    usual_width = widths.most_common(1)[0][0]
    for record in joining:
        joined = lines[record.first_line - 1 : record.last_line]
        full_rows = sum(line.count(separator) + 1 >= usual_width for line in joined)
        if full_rows > 1 or sum(line.count('"') for line in joined) % 2:
            return record
    return None


def _never_closed(path: Path, line: int) -> LatticeError:
    return LatticeError(
        f"{path}, line {line}: a quotation mark is never closed on this line, and would swallow "
        "the rows below. Delete it, or take the line breaks out of its cell."
    )


def find_separator(sample: str) -> str:
    """The separator that gives the most rows of one width.

    csv.Sniffer is not used: it trips on titles and decimal commas.
    """
    lines = [line for line in islice(io.StringIO(sample), _SAMPLE_LINES) if line.strip()]
    lines = [line for line in lines if not line.startswith("# ")]

    def regular_rows(separator: str) -> int:
        unquoted = (re.sub(r'"[^"]*"', "x", line) for line in lines)
        widths = Counter(line.count(separator) for line in unquoted if separator in line)
        return max(widths.values(), default=0)

    best = max(SEPARATORS, key=regular_rows)
    if best == "," and _has_only_decimal_commas(lines):
        return " "
    only_in_title = len(lines) > 2 and not any(best in line for line in lines[1:])
    return best if regular_rows(best) and not only_in_title else " "


def _has_only_decimal_commas(lines: list[str]) -> bool:
    """Whether spaces make the rows regular, and every comma lies within a number."""
    rows = [re.sub(r'"[^"]*"', "x", line).split() for line in lines]
    widths = {len(row) for row in rows[1:]}
    commas = (word for row in rows for word in row if "," in word)
    numbers = all(re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", word) for word in commas)
    return numbers and len(widths) == 1 and min(widths) > 2

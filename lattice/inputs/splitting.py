"""The text of a table, split into rows and cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import TypeAlias

from lattice.errors import LatticeError

SEPARATORS = "\t;|,"  # a tie goes to the first: commas may be decimal marks
_SAMPLE_LINES = 200  # that are searched for the separator
#: The line on which a row ends, and its cells. One in quotes may have line breaks.
Record: TypeAlias = tuple[int, list[str]]


def split(path: Path, text: str, separator: str) -> Iterable[Record]:
    """The records of a text, of which none has swallowed others by a stray quotation mark.

    Programs that separate by tabs seldom quote, so there such a mark is a letter like any other.
    """
    if '"' not in text:
        return _quoted_records(path, text, separator)
    records = list(_quoted_records(path, text, separator))
    line = _line_that_swallows(records, text, separator)
    if line is None:
        return records
    if separator != "\t":
        raise _never_closed(path, line)
    lines = enumerate(text.split("\n"), start=1)
    return ((number, [bare(cell.strip()) for cell in line.split("\t")]) for number, line in lines)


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
            yield reader.line_num, cells
            first_line = reader.line_num + 1
    except csv.Error as error:
        if reader.line_num > first_line:
            raise _never_closed(path, first_line) from None
        raise LatticeError(f"{path}, line {reader.line_num}: {error}.") from None


def _line_that_swallows(records: list[Record], text: str, separator: str) -> int | None:
    """The first line whose quote is never closed, or joins lines that are rows by themselves.

    A separator with a space after it is prose, unless the table's own rows are written so.
    """
    if records[-1][0] == len(records):
        return None
    lines = text.split("\n")
    widths = Counter(len(cells) for _, cells in records if cells)
    usual_width = widths.most_common(1)[0][0]
    spans = list(pairwise([0, *(last for last, _ in records)]))
    plain = (lines[start] for start, stop in spans if stop == start + 1 and '"' not in lines[start])
    is_spaced = any(f"{separator} " in line for line in plain)
    parting = re.compile(re.escape(separator) + ("" if is_spaced else "(?! )"))
    for start, stop in spans:
        if stop == start + 1:
            continue
        joined = lines[start:stop]
        full_rows = sum(len(parting.split(line)) >= usual_width for line in joined)
        is_open = stop == records[-1][0] and "".join(joined).count('"') % 2
        if full_rows > 1 or is_open:
            return start + 1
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

"""Delimited tables, as spreadsheets in any country save them."""

import io
import re
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import dropwhile, islice
from pathlib import Path
from typing import NamedTuple

from lattice.errors import LatticeError
from lattice.inputs.splitting import SEPARATORS, find_separator, split
from lattice.inputs.text import likeness, read_text
from lattice.inputs.workbooks import read_sheet

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'’\xa0\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "nodata"}
# How much of a file is searched for its separator and its header.
_SAMPLE_CHARACTERS = 1_000_000
_HEADER_LINES = 50
_WITH_UNIT = re.compile(
    r"(?P<name>.+?)[\s_]*(?:[(（\[](?P<unit>.+)[)）\]]|(?P<percent>%))", flags=re.DOTALL
)
_REMARKS = {"remark", "note", "comment", "description"}
SPECIES_HEADINGS = ("species", "species_name", "scientific_name", "taxon", "group", "group_name")
TOTALS = {"sum", "total", "totals", "grand_total"}


class Row(NamedTuple):
    """Cells without their surrounding spaces, and the line of the file on which they end."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """The cell in a column, which is empty where the row stops short."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        """How many cells are not empty."""
        return sum(map(bool, self.cells))


@dataclass
class Table:
    """The rows of a file, less empty lines and comments."""

    path: Path
    separator: str
    rows: list[Row]
    remark: Row | None = None  #: a comment above the rows that may be their header, as NumPy's is
    notes: list[str] = field(default_factory=list)  #: of whoever asked for the table
    comments: list[Row] = field(default_factory=list)  #: all that stand above the rows
    _doubted: bool = False

    @property
    def possible_headers(self) -> list[Row]:
        """The rows that may be the header."""
        return self.rows[:_HEADER_LINES] + ([self.remark] if self.remark else [])

    @property
    def unpadded_rows(self) -> list[Row]:
        """The rows, less the empty cells that come of separating by spaces."""
        if self.separator != " ":
            return self.rows
        return [Row(row.line, [cell for cell in row.cells if cell]) for row in self.rows]

    def fault(self, row: Row, message: str) -> LatticeError:
        """An error that names the file and the line."""
        return LatticeError(f"{self.path}, line {row.line}: {message}")

    def column(self, header: Row, wanted: Iterable[str]) -> int | None:
        """The column that has the first of these headings, if any does."""
        headings = [likeness(cell) for cell in header.cells]
        for name in wanted:
            key = likeness(name)
            if headings.count(key) > 1:
                raise self.fault(header, f"two columns are called {name!r}. Rename one.")
            if key in headings:
                return headings.index(key)
        return None

    def column_in_any_unit(self, header: Row, wanted: Iterable[str]) -> int | None:
        """As `column`, for a reader that heeds the unit with which a heading may end."""
        names = [name_and_unit(title)[0] for title in header.cells]
        return self.column(header._replace(cells=names), wanted)

    def find_header(self, *wanted: Sequence[str]) -> tuple[Row, list[int]] | None:
        """The first row that has one heading out of each list, and those columns."""
        for header in self.possible_headers:
            headings = set(map(likeness, header.cells))
            if all(headings.intersection(map(likeness, names)) for names in wanted):
                return header, [self.column(header, names) or 0 for names in wanted]
        return None

    def below(self, header: Row) -> list[Row]:
        """The rows under a header that hold anything, less repeats of it."""
        rows = [row for row in self.rows if row.line > header.line and row.filled]
        for row in rows:
            self.require_fit(row, header)
        if len(rows) > 1:
            self.refuse_total_row(rows[-1], next(filter(None, rows[-1].cells)))
        return [row for row in rows if row.cells != header.cells]

    def other_columns(self, header: Row, rows: list[Row], used: Container[int | None]) -> list[int]:
        """The columns that have a heading and hold anything, but for those that are `used`."""
        return [
            column
            for column, title in enumerate(header.cells)
            if title and column not in used and any(row.cell(column) for row in rows)
        ]

    def require_fit(self, row: Row, header: Row, suspect: str = "value") -> None:
        """Refuse a row that is wider than the header, as when a `suspect` holds the separator."""
        if any(row.cells[len(header.cells) :]):
            remedy = f"Put quotes round a {suspect} that contains {self.separator!r}."
            raise self.fault(row, f"this row has more cells than the header. {remedy}")

    def refuse_total_row(self, row: Row, name: str) -> None:
        """Refuse a row that has the name of a total."""
        if heading(name) in TOTALS:
            raise self.fault(row, f"the row {name!r} looks like a sum of others. Delete it.")

    def number(self, row: Row, text: str) -> float:
        """A cell as a number; NaN where it is empty or says NA."""
        if is_missing(text):
            return float("nan")
        if not is_number(text):
            raise self.fault(row, f"{text!r} is not a number. Write digits alone, as in 1234.5.")
        text = text.replace("−", "-")
        if _MAYBE_THOUSANDS.fullmatch(text):
            self._require_decimal(row, text)
        return as_float(text)

    def _require_decimal(self, row: Row, text: str) -> None:
        """With no proof of the table's decimal mark, the usual one is taken with a note."""
        usual = "," if self.separator == ";" else "."
        whole, rest = re.split("[.,]", text)
        if (self._decimal_mark or usual) not in text:
            raise self.fault(
                row,
                f"{text!r} could be {whole}{rest} or a number near {whole}. "
                f"Write {whole}{rest} or {text}0.",
            )
        if not (self._decimal_mark or self._doubted):
            self._doubted = True
            self.notes.append(
                f"{self.path.name}, line {row.line}: {text!r} was read as a number near {whole}. "
                f"If it is {whole}{rest}, write numbers without a mark between the thousands."
            )

    @cached_property
    def _decimal_mark(self) -> str:
        """The mark that the plain cases in this table use, if they agree on one."""
        marks = {_shown_mark(cell) for row in self.rows for cell in row.cells} - {""}
        return marks.pop() if len(marks) == 1 else ""


def _shown_mark(text: str) -> str:
    """The decimal mark that a cell proves to be in use, if any."""
    if text.isdecimal() or not is_number(text) or _MAYBE_THOUSANDS.fullmatch(text):
        return ""
    marks = re.findall("[.,]", text)
    if not marks:
        return ""
    last = marks[-1]
    if marks.count(last) == 1:
        return last
    return "," if last == "." else "."  # one that recurs stands between the thousands


def require_clear_commas(path: Path, text: str) -> None:
    """Refuse 1,200 among words, unless another number shows that commas are decimal marks."""
    words = re.findall(r"(?<!\S)[+-]?\d+,\d+(?!\S)", text) if "," in text else []
    if words and all(map(_MAYBE_THOUSANDS.fullmatch, words)):
        raise LatticeError(
            f"{path}: {words[0]!r} is ambiguous. Write {words[0].replace(',', '')} "
            f"or {words[0].replace(',', '.')}."
        )


def is_missing(text: str) -> bool:
    """Whether a cell that should hold a value says that it has none."""
    return text.casefold() in _MISSING


def is_number(text: str) -> bool:
    """Whether a cell is a number, with either decimal mark, groups of digits or a % sign."""
    text = text.replace("−", "-").removesuffix("%").rstrip()
    return bool(_NUMBER.fullmatch(text) or _GROUPED.fullmatch(text))


def is_counting(cells: list[str]) -> bool:
    """Whether cells count up by one from 0 or 1."""
    return any(cells == [str(n + start) for n in range(len(cells))] for start in (0, 1))


def as_float(text: str) -> float:
    """A number in which a point or comma that stands alone is a decimal mark."""
    if text.endswith("%"):
        return as_float(text[:-1].rstrip()) / 100
    text = text.replace("−", "-")
    grouped = _GROUPED.fullmatch(text)
    if grouped and not _MAYBE_THOUSANDS.fullmatch(text):
        text = text.replace(grouped[1], "")
    return float(text.replace(",", "."))


def heading(text: str) -> str:
    """A column's name, whatever its case and spacing: 'Body mass ' is 'body_mass'."""
    return re.sub(r"[\W_]+", "_", text.casefold()).strip("_")


def name_and_unit(title: str) -> tuple[str, str]:
    """The two parts of a heading such as `biomass (kg)` or `sd %`. The unit may be empty."""
    parts = _WITH_UNIT.fullmatch(title)
    if not parts:
        return title, ""
    return parts["name"], (parts["unit"] or parts["percent"]).strip()


def is_percent(title: str) -> bool:
    """Whether a heading has a unit such as `%`, `% of diet` or `per cent`."""
    unit = name_and_unit(title)[1].casefold()
    return "%" in title or unit.startswith(("percent", "per cent", "pct"))


def is_remark(title: str) -> bool:
    """Whether a heading is that of a column of free text, which holds no data."""
    return words_of(name_and_unit(title)[0])[-1].removesuffix("s") in _REMARKS


def words_of(title: str) -> list[str]:
    """The words of a heading such as `dietFraction` or `prey.mass (g)`."""
    return heading(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)).split("_")


def is_workbook(path: Path) -> bool:
    """Whether a file is Excel's."""
    return path.suffix.lower() in (".xlsx", ".xlsm", ".xls")


def read_table(
    path: Path, notes: list[str], sheet: str | None = None, alone: str | None = None
) -> Table:
    """Read a table from a text file or a sheet of a workbook.

    `alone` heads a column that may be the only one, so that spaces and commas separate nothing.
    """
    if is_workbook(path):
        lines = enumerate(read_sheet(path, sheet, notes), start=1)
        rows = dropwhile(lambda row: not row.filled, (Row(*line) for line in lines))
        return _table(path, ",", rows, notes)
    if sheet is not None:
        raise LatticeError(f"{path} is no workbook, so leave out `sheet`.")
    return parse_table(path, read_text(path, notes), notes, alone)


def parse_table(path: Path, text: str, notes: list[str], alone: str | None = None) -> Table:
    """Split a file's text, finding its separator: comma, semicolon, tab, bar or spaces."""
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's own hint
        separator = declared[1]
        text = "\n" + text[declared.end() :]  # an empty line keeps the others' numbers
    elif alone and _is_one_column(text[:_SAMPLE_CHARACTERS], alone):
        separator = "\t"
    else:
        separator = find_separator(text[:_SAMPLE_CHARACTERS])
    rows = (
        Row(line, [_as_typed(cell.strip()) for cell in cells])
        for line, cells in split(path, text, separator)
        if len(cells) > 1 or "".join(cells).strip()
    )
    return _table(path, separator, rows, notes)


def _table(path: Path, separator: str, lines: Iterable[Row], notes: list[str]) -> Table:
    """Set comments aside, and line up the header over the row numbers that R writes."""
    rows: list[Row] = []
    comments = []
    for row in lines:
        if not _is_comment(row, separator):
            rows.append(row)
        elif not rows:
            comments.append(Row(row.line, row.cells[1:] if row.cell(0) == "#" else row.cells))
    if not any(row.filled for row in rows):
        raise LatticeError(f"{path} is empty.")
    first, *body = rows
    numbered = all(
        row.cell(0) == str(number) and len(row.cells) == len(first.cells) + 1
        for number, row in enumerate(body, start=1)
    )
    if numbered and first.filled > 1 and any(row.cells[-1] for row in body):
        rows[0] = Row(first.line, ["", *first.cells])
    remark = comments[-1] if comments and len(comments[-1].cells) == len(first.cells) else None
    return Table(path, separator, rows, remark, notes, comments)


def _as_typed(cell: str) -> str:
    """A cell without the apostrophe that keeps a spreadsheet from taking text for a formula."""
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell


def _is_comment(row: Row, separator: str) -> bool:
    """A cell such as #N/A or #DIV/0! is a spreadsheet's value, and # alone may head a column."""
    start = row.cell(0)
    if not start.startswith("#") or re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", start):
        return False
    return row.filled == 1 or start[1:2] == " " or (start == "#" and separator == " ")


def _is_one_column(sample: str, title: str) -> bool:
    """Whether a heading stands alone on the first line, and is not a title above a header."""
    lines = (line for line in islice(io.StringIO(sample), _HEADER_LINES) if line.strip())
    first, second = next(lines, ""), next(lines, "")
    cells = re.split(f"[{SEPARATORS}]| (?=\\D)", second)
    return first.strip('" \n').casefold() == title and title not in map(heading, cells)

"""Tables with a row for each patch."""

from pathlib import Path
from typing import NamedTuple

from lattice.errors import LatticeError, suggest
from lattice.inputs.maps.headings import OF_DEGREES, OF_PLANES, heading_unit
from lattice.inputs.maps.patch_counts import require_few_in_table
from lattice.inputs.tables import (
    Row,
    Table,
    heading,
    is_missing,
    is_number,
    name_and_unit,
    read_table,
)
from lattice.inputs.text import clean_name
from lattice.inputs.unread import note_rows_above

SITE = ["site", "patch", "name", "node", "id"]
DEGREES = {"lon": "x", "long": "x", "longitude": "x", "lat": "y", "latitude": "y"}
PROJECTED = {"easting": "x", "northing": "y"}
_PLACES = ("x", "y", *DEGREES, *PROJECTED)
#: Headings of an area, with the km² in their unit.
AREAS = {"area": 1.0, "area_km2": 1.0, "area_km²": 1.0, "area_ha": 0.01, "hectares": 0.01}
AREAS |= {"area_m2": 1e-6, "area_m²": 1e-6}
#: The columns that are fields of the landscape, in whatever unit their headings end with.
_FIELDS = ("capacity", "connectivity", "environment", "productivity", "effort")


class SiteTable(NamedTuple):
    """A column's *key* is its `heading`, less a unit that is heeded."""

    sites: dict[str, dict[str, float]]  #: each one's numbers, by their keys
    units: dict[str, str]  #: of the columns of numbers, by their keys. Most are empty
    keys: dict[str, str]  #: by the heading of each column that holds anything, but the names

    def key_of(self, title: str) -> str:
        """That of the column that a user means."""
        keys = (key for written, key in self.keys.items() if heading(written) == heading(title))
        return next(keys, heading(title))


def read_site_table(path: Path, notes: list[str], alone: bool = False) -> SiteTable:
    """Each site's values in the columns that hold numbers.

    A table that makes the landscape `alone` needs no names, and its sites are then 1, 2 and so on.
    """
    require_few_in_table(path, lambda top: (_site_header(top, alone)[0], []))
    table = read_table(path, notes)
    header, name_column = _site_header(table, alone)
    note_rows_above(table, header, notes)
    rows: list[Row] = table.below(header)
    keys, columns, units = {}, {}, {}
    for column in table.other_columns(header, rows, [name_column]):
        title, texts = header.cells[column], [row.cell(column) for row in rows]
        keys[title] = key = _key(title, header)
        if _holds_numbers(key, texts, alone):
            if key in columns:
                raise table.fault(header, f"two columns are called {key!r}. Rename one.")
            columns[key], units[key] = column, heading_unit(title, texts)
    unused = _could_name(header, rows) if name_column is None else None
    if unused:
        notes.append(
            f"{path.name}: the patches are numbered. To name them by {unused!r}, head it `site`."
        )
    sites: dict[str, dict[str, float]] = {}
    for name, row in _rows_by_site(table, rows, name_column).items():
        cells = {key: row.cell(column) for key, column in columns.items()}
        sites[name] = {
            key: table.number(row, cell) for key, cell in cells.items() if not is_missing(cell)
        }
    return SiteTable(sites, units, keys)


def _key(title: str, header: Row) -> str:
    name, unit = name_and_unit(title)
    key = heading(name)
    plain_units = OF_DEGREES if key in DEGREES else OF_PLANES
    is_heeded = key in _FIELDS or (key in _PLACES and heading(unit) in map(heading, plain_units))
    is_only_one = sum(heading(name_and_unit(other)[0]) == key for other in header.cells) == 1
    return key if is_heeded and is_only_one else heading(title.replace("%", " percent"))


def read_site_texts(path: Path, title: str, alone: bool, notes: list[str]) -> dict[str, str]:
    """Each site's text in one column of a table such as `read_site_table` takes."""
    require_few_in_table(path, lambda top: (_site_header(top, alone)[0], []))
    table = read_table(path, notes)
    header, name_column = _site_header(table, alone)
    if (column := table.column(header, [title])) is None:
        titles = filter(None, header.cells)
        raise LatticeError(f"{path} has no column {title!r}. {suggest(title, titles)}")
    rows = _rows_by_site(table, table.below(header), name_column)
    return {name: clean_name(row.cell(column)) for name, row in rows.items()}


def _rows_by_site(table: Table, rows: list[Row], name_column: int | None) -> dict[str, Row]:
    by_site: dict[str, Row] = {}
    for number, row in enumerate(rows, start=1):
        name = str(number) if name_column is None else clean_name(row.cell(name_column))
        if name in by_site or not name:
            raise table.fault(row, f"each row needs a site of its own, and this has {name!r}.")
        by_site[name] = row
    return by_site


def _site_header(table: Table, alone: bool) -> tuple[Row, int | None]:
    """The header, and the column of names if there is one."""
    headers = [row for row in table.possible_headers if row.filled > 1]
    name_columns = [table.column(row, SITE) for row in headers]
    for row, column in zip(headers, name_columns, strict=True):
        if column is not None:
            return row, column
    if alone:
        for row in headers:
            if any(_key(cell, row) in _PLACES for cell in row.cells):
                return row, None
    raise LatticeError(f"{table.path} has no column headed `site` beside others.")


def _could_name(header: Row, rows: list[Row]) -> str | None:
    """The heading of the first column that has another text in each row."""
    for column, title in enumerate(header.cells):
        texts = {row.cell(column) for row in rows}
        if (
            title
            and len(texts) == len(rows)
            and not any(is_missing(text) or is_number(text) for text in texts)
        ):
            return title
    return None


def _holds_numbers(key: str, cells: list[str], alone: bool) -> bool:
    """Whether a column has numbers, or is one that the landscape uses and has digits."""
    used = ("capacity", "connectivity", "environment", "x", "y", *DEGREES)
    if key in used or (alone and key in (*PROJECTED, *AREAS)):
        return any(map(str.isdigit, "".join(cells)))
    return any(map(is_number, cells))

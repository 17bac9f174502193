"""Tables of traits, with a row a species."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from lattice.errors import LatticeError, nearest, some
from lattice.inputs.tables import Row, Table, heading, is_missing, read_table
from lattice.inputs.text import clean_name, likeness
from models.foodweb.traits import ARENA_TRAITS, DispersalTraits

_WITH_UNITS = {"bodymassg": "body_mass"} | {
    f"{w}distancekm": f"{w}_distance" for w in ("walk", "jump")
}


class TraitRow(NamedTuple):
    """What one row gives, by key, and where it stands."""

    place: str
    values: dict[str, float | str]


def read_traits(path: Path, keys: Collection[str], notes: list[str]) -> dict[str, TraitRow]:
    """Each species' values in the columns named in `keys`. Empty cells give nothing."""
    table = read_table(path, notes)
    headers = [row for row in table.headers if "species" in map(heading, row.cells)]
    if not headers:
        raise LatticeError(f"{path} has no column headed `species`.")
    header = max(headers, key=lambda row: row.filled > 1)  # a title may say "Species" too
    columns = _columns(table, header, keys, notes)
    names = columns.pop("species")
    found: dict[str, TraitRow] = {}
    for row in table.below(header):
        name = clean_name(row.cell(names))
        values = {
            key: _value(table, row, key, row.cell(column))
            for key, column in columns.items()
            if not is_missing(row.cell(column))
        }
        if not name:
            raise table.fault(row, "this row names no species.")
        if name in found and found[name].values != values:
            raise table.fault(row, f"{name!r} already has a row with other values. Keep one.")
        found[name] = TraitRow(f"{path}, line {row.line}", values)
    return found


def _columns(table: Table, header: Row, keys: Collection[str], notes: list[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    unused, dispersal = [], set(DispersalTraits.model_fields)
    spellings = {likeness(key): key for key in keys} | _WITH_UNITS
    headings = [spellings.get(likeness(cell), heading(cell)) for cell in header.cells]
    for column, (cell, key) in enumerate(zip(header.cells, headings, strict=True)):
        if key in columns:
            raise table.fault(header, f"two columns are called {key!r}. Keep one.")
        if key in keys or key == "species":
            columns[key] = column
        elif key in ARENA_TRAITS and "pb" not in keys:
            unused.append(f"{cell} (except under the foraging-arena rule)")
        elif close := nearest(key, set(keys) - set(headings) - dispersal, cutoff=0.75):
            raise table.fault(header, f"the column {cell!r} is no trait. Did you mean {close!r}?")
        elif close := nearest(key, dispersal - set(headings), cutoff=0.75):
            unused.append(f"{cell} (did you mean {close!r}?)")  # such as a `distance` of one's own
        elif cell:
            unused.append(cell)
    if unused:
        notes.append(f"{table.path.name}: these columns are no traits: {some(unused)}.")
    return columns


def _value(table: Table, row: Row, key: str, text: str) -> float | str:
    if key in ("metabolic_type", "jump_kernel"):
        return text.casefold()
    if key == "initial" and Path(text).suffix[1:].isalpha():
        return text  # a raster
    return table.number(row, text)

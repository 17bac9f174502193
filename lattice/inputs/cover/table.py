"""The table of what each class of land cover does to each species."""

import math
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from lattice.errors import LatticeError, nearest, some
from lattice.inputs.tables import Row, Table, heading, is_missing, is_number, read_table, words_of
from lattice.inputs.text import clean_name, likeness
from lattice.inputs.unread import note_rows_above
from lattice.inputs.webs.columns import with_percent_signs

#: The columns that say what a class does, each with the value that does nothing.
EFFECTS = {"suitability": 1.0, "resistance": 1.0, "mortality": 0.0, "narrow": 0.0}
_HEADINGS = {name: [name] for name in EFFECTS}
_HEADINGS |= {name: [name, f"{name} (%)"] for name in ("suitability", "mortality")}
_CODES = ("class", "code", "value", "class code", "class id", "id")
_SPECIES = ("species", "species name", "taxon")
#: A column whose heading ends in one of these is for people to read.
_LABELS = {"name", "label", "description", "legend", "comment", "comments", "note", "notes"}
_LABELS |= {"source", "reference", "color", "colour", "class", "landcover", "type", "id"}
_EVERYONE = ("*", "all")
_ENDLESS = ("inf", "+inf", "infinity", "infinite", "∞")
_YES, _NO = ("true", "t", "yes", "y", "x"), ("false", "f", "no", "n")


class ClassRow(NamedTuple):
    """One row of the table."""

    code: int
    species: str | None  #: None in a general row
    effects: dict[str, float]  #: those of `EFFECTS` that are not blank. `narrow` is 0 or 1
    place: str  #: where it is written, for a message


def read_cover_table(path: Path, notes: list[str], sheet: str | None = None) -> list[ClassRow]:
    """The rows of a CSV file or a workbook."""
    table = read_table(path, notes, sheet)
    if not (found := table.find_header(_CODES, list(chain(*_HEADINGS.values())))):
        raise LatticeError(
            f"{path} needs a column `class`, and one or more of {', '.join(EFFECTS)}."
        )
    header, _ = found
    if not (rows := table.below(header)):
        raise LatticeError(f"{path} has no rows below its header.")
    codes, species = _code_column(table, header, rows), table.column(header, _SPECIES)
    places = {name: table.column(header, titles) for name, titles in _HEADINGS.items()}
    effects = {name: column for name, column in places.items() if column is not None}
    rows = with_percent_signs(table, header, rows, effects.values())
    note_rows_above(table, header, notes)
    _note_idle_columns(table, header, {codes, species, *effects.values()})
    return [
        ClassRow(
            _code(table, row, row.cell(codes)),
            None if species is None else _species(row.cell(species)),
            {
                name: _effect(table, row, name, row.cell(column))
                for name, column in effects.items()
                if not is_missing(row.cell(column))
            },
            f"{path}, line {row.line}",
        )
        for row in rows
    ]


def _code_column(table: Table, header: Row, rows: list[Row]) -> int:
    """The column of the map's numbers. One headed `class` may have the classes' names."""
    columns = [at for name in _CODES if (at := table.column(header, [name])) is not None]
    with_numbers = [at for at in columns if any(is_number(row.cell(at)) for row in rows)]
    return (with_numbers or columns)[0]


def _note_idle_columns(table: Table, header: Row, used: set[int | None]) -> None:
    idle = []
    for column, title in enumerate(header.cells):
        if column in used or not heading(title):
            continue
        if meant := nearest(title, [*EFFECTS, "species"]):
            idle.append(f"{title!r} (did you mean {meant!r}?)")
        elif _LABELS.isdisjoint([words_of(title)[-1], likeness(title)]):
            idle.append(repr(title))
    if idle:
        table.notes.append(
            f"{table.path.name}: these columns are not used: {some(idle)}. Land cover reads "
            f"class, species, {', '.join(EFFECTS)}."
        )


def _code(table: Table, row: Row, text: str) -> int:
    if is_missing(text):
        raise table.fault(row, "this row has no class. Give each row the number on the map.")
    if not (is_number(text) and (code := table.number(row, text)).is_integer()):
        raise table.fault(row, f"a class is the whole number on the map, and not {text!r}.")
    return int(code)


def _species(text: str) -> str | None:
    name = clean_name(text)
    return None if is_missing(name) or name.casefold() in _EVERYONE else name


def _effect(table: Table, row: Row, name: str, text: str) -> float:
    if name == "narrow":
        return _is_narrow(table, row, text)
    if name == "resistance" and text.casefold() in _ENDLESS:
        return math.inf
    value = table.number(row, text)
    if name == "suitability" and not 0 <= value <= 1:
        raise table.fault(row, f"a suitability is from 0 to 1, and not {text}.")
    if name == "resistance" and value < 1:
        raise table.fault(
            row, f"a resistance is 1 on open ground and more elsewhere, up to inf, and not {text}."
        )
    if name == "mortality" and not 0 <= value < math.inf:
        raise table.fault(row, f"a mortality is a number from 0 up, and not {text}.")
    return value


def _is_narrow(table: Table, row: Row, text: str) -> float:
    if text.casefold() in _YES + _NO:
        return float(text.casefold() in _YES)
    if is_number(text) and (value := table.number(row, text)) in (0, 1):
        return value
    raise table.fault(row, f"`narrow` is yes or no, true or false, or 1 or 0, and not {text!r}.")

"""Tables of traits, with a row a species."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from lattice.errors import LatticeError, about_some, nearest
from lattice.inputs.tables import Row, Table, heading, is_missing, read_table
from lattice.inputs.text import clean_name, likeness
from lattice.inputs.unread import note_names, note_rows_above, unread_columns
from lattice.inputs.webs.columns import bare_heading, trait_of, with_percent_signs
from lattice.inputs.webs.embedded_traits import (
    ENDOTHERMS,
    as_metabolic_type,
    in_grams,
    is_mass_unit,
    named_type,
)
from models.foodweb.traits import ARENA_TRAITS, DispersalTraits, TravelTraits

#: Species' traits that a run stores under another name, since the plain one means something else.
TRAIT_VARIABLES = {
    "mobility": "mobility_multiplier",
    "biomass": "given_biomass",
    "catch": "given_catch",
    "vulnerability": "producer_vulnerability",
}
# What a run's species.csv has beside the traits, and which marks it as one.
_EXPORTED = ("map_variable", "trophic_level", "balanced_biomass", "is_detritus")
_WITH_UNITS = {
    "bodymassg": "body_mass",
    "bodymasskg": "body_mass",
    "bodymassmg": "body_mass",
    "bodymassμg": "body_mass",
    "bodymassug": "body_mass",
    "walkdistancekm": "walk_distance",
    "jumpdistancekm": "jump_distance",
}
_MASS_UNIT = "the unit of mass"
_SYMBOLS = {"kilogram": "kg", "gram": "g", "milligram": "mg", "microgram": "ug"}
_GAUSSIAN = ("optimum", "tolerance")
_RANGE = ("min", "low", "high", "max")
#: The keys of a species that are fields for the whole run. Only a column of paths gives them.
OWN_MAPS = ("suitability", "connectivity")


class TraitRow(NamedTuple):
    """What one row gives, by key, and where it stands."""

    place: str
    values: dict[str, float | str]
    exported: bool  #: whether a run wrote it, so that the species is in the web even with no links


def read_traits(path: Path, keys: Collection[str], notes: list[str]) -> dict[str, TraitRow]:
    """Each species' values in the columns named in `keys`. Empty cells give nothing."""
    table = read_table(path, notes, alone="species")
    headers = [row for row in table.possible_headers if "species" in map(heading, row.cells)]
    if not headers:
        raise LatticeError(f"{path} has no column headed `species`.")
    header = max(headers, key=lambda row: row.filled > 1)  # a title may say "Species" too
    if not (rows := table.below(header)):
        notes.append(f"{path.name} has a header but no species, so it gives no traits.")
    maps = [
        heading(cell)
        for column, cell in enumerate(header.cells)
        if heading(cell) in OWN_MAPS and any(_is_path(row.cell(column)) for row in rows)
    ]
    columns = _columns(table, header, rows, [*keys, *maps], notes)
    name_column, unit_column = columns.pop("species"), columns.pop(_MASS_UNIT, None)
    rows = with_percent_signs(table, header, rows, columns.values())
    by_species: dict[str, TraitRow] = {}
    exported = _EXPORTED[0] in header.cells
    endotherms = []
    for row in rows:
        name = clean_name(row.cell(name_column))
        values = {
            key: _value(table, row, key, row.cell(column))
            for key, column in columns.items()
            if not is_missing(row.cell(column))
        }
        mass = values.get("body_mass")
        if isinstance(mass, float):
            unit = "" if unit_column is None else row.cell(unit_column)
            values["body_mass"] = mass * _grams(
                table, row, header.cells[columns["body_mass"]], unit
            )
        if kind := named_type(str(values.get("metabolic_type", ""))):
            values["metabolic_type"] = as_metabolic_type(kind)
            if kind == "endotherm":
                endotherms.append(name)
        if not name:
            raise table.fault(row, "this row names no species.")
        if name in by_species and by_species[name].values != values:
            raise table.fault(row, f"{name!r} already has a row with other values. Keep one.")
        by_species[name] = TraitRow(f"{path}, line {row.line}", values, exported)
    notes += about_some(endotherms, ENDOTHERMS)
    return by_species


def _columns(
    table: Table, header: Row, rows: list[Row], keys: Collection[str], notes: list[str]
) -> dict[str, int]:
    """The column of each trait, of the names, and of any unit of mass. The others get a note."""
    spellings = {likeness(key): key for key in (*keys, "species")} | _WITH_UNITS
    spellings |= {likeness(stored): key for key, stored in TRAIT_VARIABLES.items()}
    found = [trait_of(cell, spellings) for cell in header.cells]
    columns: dict[str, int] = {}
    for column, (cell, key) in enumerate(zip(header.cells, found, strict=True)):
        if "body_mass" in found and is_mass_unit(cell):
            key = _MASS_UNIT
        if key in columns:
            raise table.fault(header, f"two columns are called {key!r}. Keep one.")
        if key and key in (*keys, "species", _MASS_UNIT):
            columns[key] = column
    lacking = set(keys) - set(columns)
    unused = [
        title + _why_unused(table, header, title, found[column] or heading(title), lacking, keys)
        for column, title in unread_columns(header, rows, columns.values()).items()
        if title not in _EXPORTED
    ]
    note_names(table.path.name, "these columns are no traits: {}.", unused, notes)
    note_rows_above(table, header, notes)
    return columns


def _why_unused(
    table: Table, header: Row, title: str, key: str, lacking: set[str], keys: Collection[str]
) -> str:
    """A remark on a column that is not read, which may be empty. A misspelt trait is refused."""
    optional = {*DispersalTraits.model_fields, *TravelTraits.model_fields}
    optional |= {key for key in keys if key.rpartition("_")[0] and key.endswith(_GAUSSIAN + _RANGE)}
    if key in ARENA_TRAITS and "pb" not in keys:
        return " (except under the foraging-arena rule)"
    if bare_heading(title) in map(likeness, lacking):
        return " (give it in the manual's unit, and leave that out of the heading)"
    if close := nearest(key, lacking - optional):
        raise table.fault(header, f"the column {title!r} is no trait. Did you mean {close!r}?")
    if close := nearest(key, lacking & optional):
        return f" (did you mean {close!r}?)"  # such as a `distance` of one's own
    return ""


def _grams(table: Table, row: Row, title: str, unit: str) -> float:
    """The grams in a row's unit of mass. It is in the heading, in a cell, or in both alike."""
    in_heading = in_grams(title)
    if in_heading is None:
        raise table.fault(row, f"the unit of {title!r} is unclear. Write kg, g, mg or ug.")
    if is_missing(unit):
        return in_heading
    in_cell = in_grams(f"mass {_SYMBOLS.get(unit.casefold().removesuffix('s'), unit)}")
    if in_cell is None:
        raise table.fault(row, f"{unit!r} is no known unit of mass. Write kg, g, mg or ug.")
    if in_cell != in_heading and likeness(title) != "bodymass":
        raise table.fault(row, f"this mass is in {unit}, but its heading is {title!r}. Keep one.")
    return in_cell


def _value(table: Table, row: Row, key: str, text: str) -> float | str:
    if key in ("metabolic_type", "jump_kernel"):
        return text.casefold()
    if key in ("initial", *OWN_MAPS) and _is_path(text):
        return text
    return table.number(row, text)


def _is_path(cell: str) -> bool:
    return Path(cell).suffix[1:].isalpha()


def niche_columns(axes: Iterable[str]) -> list[str]:
    """The columns that give niches on some axes, such as rain_optimum and depth_max."""
    return [f"{axis}_{part}" for axis in axes for part in _GAUSSIAN + _RANGE]


def with_niches(row: Mapping[str, Any], axes: Iterable[str]) -> dict[str, Any]:
    """A species' traits, with a table `niche` in place of such columns.

    A range with only its `min` and its `max` is 1 all the way between them.
    """
    traits = dict(row)
    for axis in axes:
        parts = {part: traits.pop(f"{axis}_{part}", None) for part in _GAUSSIAN + _RANGE}
        parts = {  # less what is missing or NaN
            part: value for part, value in parts.items() if value is not None and value == value
        }
        niche = {part: parts[part] for part in _GAUSSIAN if part in parts}
        if len(parts) > len(niche):
            if lacking := [end for end in ("min", "max") if end not in parts]:
                raise LatticeError(f"{axis}_{lacking[0]} is missing, and a range needs both ends.")
            ends = {"low": parts["min"], "high": parts["max"]} | parts
            niche["range"] = [ends[part] for part in _RANGE]
        if niche:
            traits["niche"] = traits.get("niche", {}) | {axis: niche}
    return traits


def niche_traits(niche: Mapping[str, Mapping[str, Any]]) -> dict[str, float]:
    """A species' table `niche` as the columns of a table of traits."""
    columns = {}
    for axis, shape in niche.items():
        parts = zip(_RANGE, shape["range"], strict=True) if "range" in shape else shape.items()
        for part, value in parts:
            columns[f"{axis}_{part}"] = value
    return columns

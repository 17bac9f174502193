"""The model table: a row for each group, and in Rpath's for each fleet too."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from lattice.errors import LatticeError, nearest, some
from lattice.inputs.tables import Row, Table, is_percent, name_and_unit
from lattice.inputs.text import clean_name, likeness
from lattice.inputs.unread import note_unread, unread_columns
from lattice.inputs.webs.columns import bare_heading, with_percent_signs
from lattice.inputs.webs.ecopath.amounts import Heading, fleet_and_unit, require_yearly
from lattice.inputs.webs.ecopath.named_grids import body_of, holds_no_data, is_blank, non_negative
from lattice.inputs.webs.ecopath.places import FATE, LANDINGS, places_of
from lattice.limits import MAX_SPECIES
from models.foraging_arena.tables import CONSUMER, POOL, PRODUCER, Fleet, Tables, with_growth

_FLEET = "fleet"
_KINDS = [CONSUMER, PRODUCER, POOL, _FLEET]  # by their numbers
#: The headings of each column, by their letters and without a unit.
_HEADINGS = {
    "name": ("group", "groupname", "functionalgroup", "name", "species"),
    "kind": ("type",),
    "biomass": ("biomass", "b"),
    "area": ("habarea", "habitatarea"),
    "biomass_in_area": ("biomassinhabitatarea",),
    "pb": ("pb", "productionbiomass"),
    "total_mortality": ("totalmortality", "z"),
    "qb": ("qb", "consumptionbiomass"),
    "ee": ("ee", "ecotrophicefficiency"),
    "other_mortality": ("othermortality",),
    "pq": ("prodcons", "pq", "productionconsumption", "ge"),
    "accumulation": ("bioacc", "ba", "accumulation", "biomassaccumulation"),
    "accumulation_rate": ("barate",),
    "unassimilated": ("unassim", "u", "unassimilated", "unassimconsumption"),
    "supply": ("detinput", "detritusimport"),
    "catch": ("catch", "landings", "removals"),
    "discards": ("discards",),
    "level": ("trophiclevel", "level", "tl"),
    "fishing_mortality": ("fishingmortality",),
}
_KEYS = {title: key for key, titles in _HEADINGS.items() for title in titles}
_MAY_BE_NEGATIVE = ("accumulation", "accumulation_rate")
_AMOUNTS = ("biomass", "biomass_in_area", "accumulation", "supply", "catch", "discards")
_SHARES = ("area", "other_mortality", "unassimilated")  # an EE over 1 is left to the balance


class ModelTable(NamedTuple):
    """Where a model table has what."""

    table: Table
    header: Row
    rows: dict[str, Row]  #: by their names
    columns: dict[str, int]  #: of the values that are read, by their keys
    placed: range  #: the columns after Rpath's `DetInput`, which go by their places
    stocks: list[str]  #: the names in the rows that only head age stanzas

    def has_title(self, title: str) -> bool:
        """Whether a column has this heading, in any unit."""
        return likeness(title) in map(bare_heading, self.header.cells)

    @property
    def amounts(self) -> dict[int, Heading]:
        """The headings of the biomasses and flows, by their columns."""
        titles = self.header.cells
        units = {
            column: "%" if is_percent(titles[column]) else name_and_unit(titles[column])[1]
            for key, column in self.columns.items()
            if key in _AMOUNTS
        }
        units |= {column: fleet_and_unit(titles[column])[1] for column in self.placed}
        return {
            column: Heading(self.table, self.header, titles[column], unit)
            for column, unit in units.items()
        }


def lay_out_model(table: Table, notes: list[str]) -> ModelTable:
    """Find the header, and name the columns that are not read."""
    for header in table.possible_headers:
        keys = {_KEYS.get(bare_heading(cell)) for cell in header.cells}
        if "name" in keys and keys & {"biomass", "pb", "ee"}:
            break
    else:
        raise LatticeError(
            f"{table.path} has no header with the columns `Group`, `Biomass`, `PB` and `QB`."
        )
    titles = list(map(bare_heading, header.cells))
    first_placed = titles.index("detinput") + 1 if "detinput" in titles else len(titles)
    columns = _columns(table, header, first_placed)
    if "name" not in columns:
        raise table.fault(
            header,
            "the names must come before `DetInput`, as must all but the fates and the fleets.",
        )
    name_column = columns.pop("name")
    body, stocks = body_of(table, header, name_column)
    if not 0 < len(body) <= MAX_SPECIES:
        raise LatticeError(f"{table.path} has {len(body):,} groups; use 1 to {MAX_SPECIES:,}.")
    end = len(titles)
    while end > first_placed and holds_no_data(header, body, end - 1):
        end -= 1
    placed = range(first_placed, end)

    level_column = columns.pop("level", None)  # a result, which the balance gives anew
    columns.pop("fishing_mortality", None)
    if "area" not in columns:  # only in Ecopath with Ecosim's grid is other mortality 1 − EE
        columns.pop("other_mortality", None)
    read = {name_column, level_column, *columns.values(), *placed}
    note_unread(table, header, unread_columns(header, body, read).values(), notes)
    ratios = [column for key, column in columns.items() if key not in (*_AMOUNTS, "kind")]
    body = with_percent_signs(table, header, body, ratios)
    rows = {clean_name(row.cell(name_column)): row for row in body}
    return ModelTable(table, header, rows, columns, placed, stocks)


def _columns(table: Table, header: Row, first_placed: int) -> dict[str, int]:
    columns: dict[str, int] = {}
    unknown = []
    for column, cell in enumerate(header.cells[:first_placed]):
        key = _KEYS.get(bare_heading(cell))
        if key and key in columns:
            other = header.cells[columns[key]]
            raise table.fault(header, f"the columns {other!r} and {cell!r} are the same. Keep one.")
        if key:
            columns[key] = column
            require_yearly(Heading(table, header, cell, name_and_unit(cell)[1]))
        elif cell and column:
            unknown.append(cell)
    lacking = [title for title, key in _KEYS.items() if key not in columns]
    for cell in unknown:
        if close := nearest(bare_heading(cell), lacking):
            raise table.fault(header, f"the column {cell!r} is unknown. Did you mean {close!r}?")
    return columns


def read_groups(model: ModelTable, factors: Mapping[str, float], notes: list[str]) -> Tables:
    """The groups and fleets. `factors` turn each unit of an amount into t/km².

    A group has a `kind` only if the table has types. It has `fates`, the shares of its waste that
    reach each pool of detritus, only if the table has columns for those.
    """
    scales = {column: factors[heading.unit] for column, heading in model.amounts.items()}
    groups = {}
    for name, row in model.rows.items():
        model.table.refuse_total_row(row, name)
        groups[name] = _in_usual_terms(model.table, row, _values(model, row, scales))
    if model.has_title("catch") and "discards" in model.columns:
        notes.append(
            f"{model.table.path.name}: the discards were added to `catch`. If it has them already, "
            "delete their column."
        )
    fleets = [name for name, group in groups.items() if group.get("kind") == _FLEET]
    groups = {name: group for name, group in groups.items() if name not in fleets}
    if model.placed or (fleets and "catch" not in model.columns):
        return _with_fates_and_fleets(model, groups, fleets, scales, notes)
    if fleets:
        notes.append(
            f"{model.table.path.name} has the catch of all fleets together, so their rows were "
            f"left out: {some(fleets)}."
        )
    return Tables(groups=groups, fleets={})


def _kind(table: Table, row: Row, text: str) -> str:
    if text.casefold() in _KINDS:
        return text.casefold()
    number = -1.0 if text.isalpha() else table.number(row, text)
    if 0 < number < 1:
        raise table.fault(
            row,
            f"a type of {text} is part producer and part consumer, and the balance has no such "
            "mixotrophs. Split the group into a producer (1) and a consumer (0).",
        )
    if number not in range(len(_KINDS)):
        raise table.fault(
            row, f"{text!r} is no type. Use 0 (consumer), 1 (producer), 2 (detritus) or 3 (fleet)."
        )
    return _KINDS[int(number)]


def _values(model: ModelTable, row: Row, scales: Mapping[int, float]) -> dict[str, Any]:
    """A row's kind and numbers, by their keys."""
    table = model.table
    values: dict[str, Any] = {}
    for key, column in model.columns.items():
        text = row.cell(column)
        if key == "kind":
            values[key] = _kind(table, row, text)
        elif not is_blank(text):
            signed = key in _MAY_BE_NEGATIVE
            number = table.number(row, text) if signed else non_negative(table, row, text)
            if key in _SHARES and number > 1:
                raise table.fault(
                    row, f"{text} is over 1, and its {key.replace('_', ' ')} is a share."
                )
            values[key] = number * scales.get(column, 1)
    return values


def _in_usual_terms(table: Table, row: Row, group: dict[str, Any]) -> dict[str, Any]:
    """Turn the values that only say it another way into biomass, catch, ee, accumulation and pb."""
    area_share = group.pop("area", 1.0)
    if "biomass_in_area" in group:
        group.setdefault("biomass", group.pop("biomass_in_area") * area_share)
    if "discards" in group:
        group["catch"] = group.get("catch", 0) + group.pop("discards")
    if "other_mortality" in group:
        group.setdefault("ee", 1 - group.pop("other_mortality"))
    rate = group.pop("accumulation_rate", 0)
    if rate and not group.get("accumulation"):
        if "biomass" not in group:
            raise table.fault(row, "a rate of accumulation needs the biomass.")
        group["accumulation"] = rate * group["biomass"]
    mortality = group.pop("total_mortality", 0)
    if mortality and "pb" not in group:  # as age stanzas have it. Their EE is a share of Z
        return with_growth(group | {"total_mortality": mortality, "pb": mortality})
    return group


def _with_fates_and_fleets(
    model: ModelTable,
    groups: dict[str, dict[str, Any]],
    fleet_names: list[str],
    scales: Mapping[int, float],
    notes: list[str],
) -> Tables:
    table, header = model.table, model.header
    pools = [name for name, group in groups.items() if group.get("kind") == POOL]
    titles = [fleet_and_unit(header.cells[column])[0] for column in model.placed]
    places = places_of(table, header, titles, pools, fleet_names, notes)
    fates: dict[str, dict[str, float]] = {name: {} for name in model.rows}
    fleets = {name: Fleet(landings={}, discards={}, fates=fates[name]) for name in fleet_names}
    for name, row in model.rows.items():
        for column, (owner, part) in zip(model.placed, places, strict=True):
            value = non_negative(table, row, row.cell(column))
            if part == FATE:
                fates[name][owner] = value
            elif value and name in groups:
                taken = fleets[owner]["landings" if part == LANDINGS else "discards"]
                taken[name] = value * scales[column]
    groups = {name: group | {"fates": fates[name]} for name, group in groups.items()}
    return Tables(groups=groups, fleets=fleets)

"""The model table: a row for each group, and in Rpath's for each fleet too."""

import re
from typing import Any

from lattice.errors import LatticeError, nearest, some
from lattice.inputs.tables import Row, Table
from lattice.inputs.text import clean_name, likeness
from lattice.inputs.webs.ecopath.named_grids import body_of, is_blank, non_negative
from lattice.limits import MAX_SPECIES
from models.foraging_arena.tables import CONSUMER, POOL, PRODUCER, Fleet, Tables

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
    "pq": ("prodcons", "pq", "productionconsumption"),
    "accumulation": ("bioacc", "ba", "accumulation", "biomassaccumulation"),
    "accumulation_rate": ("barate",),
    "unassimilated": ("unassim", "u", "unassimilated", "unassimconsumption"),
    "supply": ("detinput", "detritusimport"),
    "catch": ("catch", "landings"),
    "discards": ("discards",),
    "level": ("trophiclevel", "level", "tl"),
    "fishing_mortality": ("fishingmortality",),
}
_KEYS = {title: key for key, titles in _HEADINGS.items() for title in titles}
_UNIT = re.compile(r"\s*[(\[](.*)[)\]]$")
_MAY_BE_NEGATIVE = ("accumulation", "accumulation_rate")
_AMOUNTS = ("biomass", "biomass_in_area", "accumulation", "supply", "catch", "discards")
_SHARES = ("area", "other_mortality", "unassimilated")  # an EE over 1 is left to the balance


def _key(cell: str) -> str | None:
    return _KEYS.get(likeness(_UNIT.sub("", cell)))


def read_groups(table: Table, notes: list[str]) -> Tables:
    """The groups and fleets of a model table.

    A group has a `kind` only if the table has types. It has `fates`, the shares of its waste that
    reach each pool of detritus, only if the table has columns for those.
    """
    for header in table.possible_headers:
        keys = set(map(_key, header.cells))
        if "name" in keys and keys & {"biomass", "pb", "ee"}:
            break
    else:
        raise LatticeError(
            f"{table.path} has no header with the columns `Group`, `Biomass`, `PB` and `QB`."
        )
    titles = [likeness(cell) for cell in header.cells]
    # In Rpath's layout, the columns after DetInput go by their places, and not by their headings.
    first_fate = titles.index("detinput") + 1 if "detinput" in titles else len(titles)
    columns = _columns(table, header, first_fate, notes)
    if "name" not in columns:
        raise table.fault(
            header,
            "the names must come before `DetInput`, as must all but the fates and the fleets.",
        )
    name_column = columns.pop("name")
    rows = {clean_name(row.cell(name_column)): row for row in body_of(table, header, name_column)}
    if not 0 < len(rows) <= MAX_SPECIES:
        raise LatticeError(f"{table.path} has {len(rows):,} groups; use 1 to {MAX_SPECIES:,}.")
    groups = {}
    for name, row in rows.items():
        table.refuse_total_row(row, name)
        texts = {key: row.cell(column) for key, column in columns.items()}
        groups[name] = {"kind": _kind(table, row, texts.pop("kind"))} if "kind" in texts else {}
        groups[name] |= _group_parameters(table, row, texts)
    return _with_fates_and_fleets(table, header, first_fate, rows, groups)


def _columns(table: Table, header: Row, first_fate: int, notes: list[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    unused = []
    for column, cell in enumerate(header.cells[:first_fate]):
        key = _key(cell)
        if key and key in columns:
            other = header.cells[columns[key]]
            raise table.fault(header, f"the columns {other!r} and {cell!r} are the same. Keep one.")
        if key:
            columns[key] = column
            _check_unit(table, header, cell, key, notes)
        elif cell and column:
            unused.append(cell)
    for cell in unused:
        lacking = [title for title, key in _KEYS.items() if key not in columns]
        if close := nearest(likeness(_UNIT.sub("", cell)), lacking):
            raise table.fault(header, f"the column {cell!r} is unknown. Did you mean {close!r}?")
    if unused:
        notes.append(f"{table.path.name}: these columns were not read: {some(unused)}.")
    derived = ["level", "fishing_mortality"]  # which are worked out anew
    if "area" not in columns:  # only in Ecopath with Ecosim's grid is other mortality 1 − EE
        derived.append("other_mortality")
    return {key: column for key, column in columns.items() if key not in derived}


def _check_unit(table: Table, header: Row, cell: str, key: str, notes: list[str]) -> None:
    match = _UNIT.search(cell)
    unit = match[1].casefold() if match else ""
    if re.search(r"\b(d|days?|daily|(week|month|season)(s|ly|al)?)\b", unit):
        raise table.fault(header, f"{cell!r}: rates must be for a year.")
    if key in _AMOUNTS and unit and not re.match(r"(t|mt|tonnes?|tons?)\W*km|g\W*m", unit):
        note = f"{table.path.name}: amounts in {unit!r} are taken for t/km², and not converted."
        if note not in notes:
            notes.append(note)


def _kind(table: Table, row: Row, text: str) -> str:
    if text.casefold() in _KINDS:
        return text.casefold()
    number = -1.0 if text.isalpha() else table.number(row, text)
    if 0 < number < 1:
        raise table.fault(row, f"a type of {text} is part producer and part consumer. Use 0 or 1.")
    if number not in range(len(_KINDS)):
        raise table.fault(
            row, f"{text!r} is no type. Use 0 (consumer), 1 (producer), 2 (detritus) or 3 (fleet)."
        )
    return _KINDS[int(number)]


def _group_parameters(table: Table, row: Row, texts: dict[str, str]) -> dict[str, Any]:
    """A row's numbers by their keys.

    Columns that only say it another way are turned into biomass, catch, ee, accumulation and pb.
    """
    group = {
        key: table.number(row, text) if key in _MAY_BE_NEGATIVE else non_negative(table, row, text)
        for key, text in texts.items()
        if not is_blank(text)
    }
    for key in _SHARES:
        if group.get(key, 0) > 1:
            raise table.fault(
                row, f"{texts[key]} is over 1, and its {key.replace('_', ' ')} is a share."
            )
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
    if mortality and "pb" not in group:
        # Z without PB, as age stanzas have it: PB = Z + BA / B. The given EE is a share of Z.
        growth = group.get("accumulation", 0) / group["biomass"] if group.get("biomass") else 0
        group["pb"] = mortality + growth
        if "ee" in group and group["pb"]:
            group["ee"] = (group["ee"] * mortality + growth) / group["pb"]
    return group


def _with_fates_and_fleets(
    table: Table,
    header: Row,
    first_fate: int,
    rows: dict[str, Row],
    groups: dict[str, dict[str, Any]],
) -> Tables:
    """The columns from `first_fate` on are the pools, and then the fleets twice over."""
    pools = [name for name, group in groups.items() if group.get("kind") == POOL]
    fleets = [name for name, group in groups.items() if group.get("kind") == _FLEET]
    titles = header.cells[first_fate:]
    while titles and not titles[-1]:
        last_column = first_fate + len(titles) - 1
        if any(row.cell(last_column) for row in rows.values()):
            break
        titles.pop()
    if not (titles or fleets):
        return Tables(groups=groups, fleets={})
    _check_places(table, header, titles, pools, fleets)
    amounts = {
        name: [
            non_negative(table, row, row.cell(first_fate + place)) for place in range(len(titles))
        ]
        for name, row in rows.items()
    }
    fates = {name: dict(zip(pools, values, strict=False)) for name, values in amounts.items()}
    groups = {
        name: group | {"fates": fates[name]} for name, group in groups.items() if name not in fleets
    }

    def taken(column: int) -> dict[str, float]:
        return {name: amounts[name][column] for name in groups if amounts[name][column]}

    by_fleet = {
        name: Fleet(landings=taken(place), discards=taken(place + len(fleets)), fates=fates[name])
        for place, name in enumerate(fleets, start=len(pools))
    }
    return Tables(groups=groups, fleets=by_fleet)


def _check_places(
    table: Table, header: Row, titles: list[str], pools: list[str], fleets: list[str]
) -> None:
    owners = [*pools, *fleets, *fleets]
    if len(titles) != len(owners):
        raise table.fault(
            header,
            f"`DetInput` must be followed by a column for each of the {len(pools)} pools, and two "
            f"for each of the {len(fleets)} fleets: its landings, and then its discards. That "
            f"makes {len(owners)}, and there are {len(titles)}.",
        )
    by_likeness = {likeness(name): name for name in owners}
    for title, owner in zip(titles, owners, strict=True):
        key = likeness(title)
        meant = by_likeness.get(key) or by_likeness.get(key.removesuffix("disc"), owner)
        if likeness(meant) != likeness(owner):
            raise table.fault(
                header,
                f"the column {title!r} stands in the place of {owner!r}. After `DetInput` come the "
                "pools, all landings and all discards, each in the order of the rows.",
            )

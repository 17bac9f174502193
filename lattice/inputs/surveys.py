"""What was counted or weighed in the field: a table of species, times and perhaps places."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from lattice.errors import LatticeError, counted, nearest, some, suggest
from lattice.inputs.maps.dates import YEAR_SPAN
from lattice.inputs.maps.point_tables import DEGREE_HEADINGS, PLANE_HEADINGS
from lattice.inputs.series import naming, table_times, time_columns
from lattice.inputs.tables import (
    Row,
    Table,
    as_float,
    is_missing,
    is_number,
    parse_table,
    read_table,
)
from lattice.inputs.text import as_spelt_in, clean_name, likeness

_SPECIES = ("species", "scientific_name", "taxon", "group", "name")
#: An `amount` is in the run's unit: a total, or with a place the abundance there.
_KINDS = {
    "total": ("total",),
    "amount": ("count", "abundance", "biomass", "value", "observed", "number", "individuals"),
    "density": ("density",),
    "tonnes": ("tonnes", "stock_tonnes", "biomass_tonnes", "biomass_t"),
    "index": ("index", "cpue"),
}
_ERRORS = ("sd", "se", "standard_error", "standard_deviation")
_Column = tuple[str | None, str]  # of values: the species if it has only one, and the kind


class Observation(NamedTuple):
    """One value."""

    line: int
    species: str
    kind: str  #: one of `_KINDS`
    value: float
    error: float  #: its standard error, or NaN
    case: str
    time: float  #: on the survey's `scale`
    site: str
    point: tuple[float, float] | None


class Survey(NamedTuple):
    """A table of them."""

    name: str
    observations: list[Observation]
    #: A `date` is a position. Bare numbers may be years or steps. With no times, it is the `end`.
    scale: Literal["year", "date", "step", "number", "end"]
    in_degrees: bool  #: whether the points are longitudes and latitudes

    def fault(self, observation: Observation, message: str) -> LatticeError:
        """An error that names the line."""
        return LatticeError(f"{self.name}, line {observation.line}: {message}")


def read_survey(source: Any, species: Sequence[str], notes: list[str]) -> Survey:
    """From a file or a data frame, with a row for each value or a column for each species."""
    table = _table(source, notes)
    header, name_column, values = _layout(table, species)
    if not (rows := table.below(header)):
        raise LatticeError(f"{table.path} has no rows below its header.")
    when = time_columns(table, header)
    degrees, plane = (_axes(table, header, own) for own in (DEGREE_HEADINGS, PLANE_HEADINGS))
    error, case, site = (
        table.column(header, own) for own in (_ERRORS, ["case"], ["site", "patch"])
    )
    used = {name_column, error, case, site, *values, *when.values(), *degrees, *plane}
    unused = list(_unused(header, rows, used, species))
    notes += [f"{table.path.name}: left out {some(unused)}."] * bool(unused)
    scale, times = _times(table, rows, when)
    found = []
    for row, time in zip(rows, times, strict=True):
        filled = [header.cells[n] for n in values if not is_missing(row.cell(n))]
        if len(filled) > 1 and (name_column is not None or error is not None):
            advice = "Give each value a row of its own, or delete a column that is no observation."
            raise table.fault(row, f"this row has both {filled[0]!r} and {filled[1]!r}. {advice}")
        for column, (name, kind) in values.items():
            if not np.isnan(value := _amount(table, row, column)):
                own = Observation(
                    line=row.line,
                    species=name or _species(table, row, name_column, species),
                    kind=kind,
                    value=value,
                    error=_error(table, row, error),
                    case="" if case is None else row.cell(case),
                    time=time,
                    site="" if site is None else clean_name(row.cell(site)),
                    point=_point(table, row, degrees or plane, bool(degrees)),
                )
                found.append(own)
    if not found:
        raise LatticeError(f"{table.path} has no values.")
    if unused:
        _require_no_repeat(table, found, unused)
    if blank := len(rows) - len({own.line for own in found}):
        notes.append(f"{table.path.name}: left out {counted(blank, 'row')} with no value.")
    return Survey(str(table.path), found, scale, bool(degrees))


def _require_no_repeat(table: Table, found: list[Observation], unused: list[str]) -> None:
    """Rows that only an unknown column tells apart may be of single sites, or of sexes or ages."""
    lines: dict[object, int] = {}
    for own in found:
        what = (own.species, own.kind, own.case, own.time, own.site, own.point)
        if (first := lines.setdefault(what, own.line)) != own.line:
            raise LatticeError(
                f"{table.path}: lines {first} and {own.line} are of the same species, time and "
                f"place, and the meaning of {some(unused)} is unknown. If it names patches, head "
                "it `site`. If the rows are parts, add them up. If they are repeats, delete it."
            )


def _table(source: Any, notes: list[str]) -> Table:
    if isinstance(source, str | os.PathLike):
        return read_table(Path(source).expanduser(), notes)
    import pandas as pd

    if isinstance(source, pd.Series) or hasattr(source, "to_dataframe"):
        source = source.to_frame() if isinstance(source, pd.Series) else source.to_dataframe()
    try:
        frame = pd.DataFrame(source)
    except (TypeError, ValueError):
        raise LatticeError("observed: give a table's path, or a pandas DataFrame.") from None
    text = frame.to_csv(sep="\t", index=any(frame.index.names), float_format="%.17e")
    return parse_table(Path("observed"), "sep=\t\n" + text, notes)


def _layout(table: Table, species: Sequence[str]) -> tuple[Row, int | None, dict[int, _Column]]:
    """The header, the column of names, and the columns of values."""
    for header in table.headers:
        names = table.column(header, _SPECIES)
        if names is not None and (kinds := dict(_value_columns(table, header))):
            return header, names, kinds
    for header in table.headers:
        spelt = [as_spelt_in(species, clean_name(cell)) for cell in header.cells]
        named = {n: name for n, name in enumerate(spelt) if name in species}
        if named and not any(map(is_number, set(header.cells) - set(species))):
            if len(set(named.values())) < len(named):
                raise table.fault(header, "two columns are of the same species. Keep one.")
            return header, None, {n: (name, "amount") for n, name in named.items()}
    raise LatticeError(
        f"{table.path} needs a column `species`, and one of `count`, `tonnes`, `density` or "
        f"`index`. Or give it a column for each species, such as {some(species, 3)}."
    )


def _value_columns(table: Table, header: Row) -> Iterator[tuple[int, _Column]]:
    own = {kind: [n for n in names if _has(table, header, n)] for kind, names in _KINDS.items()}
    for same in ([*own["total"], *own["amount"], *own["density"]], own["tonnes"], own["index"]):
        if len(same) > 1:
            raise table.fault(header, f"it has both `{same[0]}` and `{same[1]}`. Keep one.")
    for kind, names in own.items():
        if (column := table.column(header, names)) is not None:
            yield column, (None, kind)


def _has(table: Table, header: Row, name: str) -> bool:
    return table.column(header, [name]) is not None


def _axes(table: Table, header: Row, headings: Sequence[Sequence[str]]) -> list[int]:
    found = [column for own in headings if (column := table.column(header, own)) is not None]
    if len(found) == 1:
        raise table.fault(header, f"{header.cells[found[0]]!r} needs the other coordinate too.")
    return found


def _unused(
    header: Row, rows: list[Row], used: set[int | None], species: Sequence[str]
) -> Iterator[str]:
    """The columns that might have been meant to count."""
    for column, name in enumerate(header.cells):
        if name and column not in used and any(row.cell(column) for row in rows):
            close = nearest(name, species)
            yield f"the column {name!r}" + f" (did you mean {close!r}?)" * bool(close)


def _times(table: Table, rows: list[Row], when: dict[str, int]) -> tuple[Any, list[float]]:
    if not when:
        return "end", [0.0] * len(rows)
    when = {"step": when["step"]} if "step" in when else when
    if "day" in when and not when.keys() & {"month", "date"}:
        raise LatticeError(f"{table.path}: a `day` needs a `year` and a `month`.")
    with naming(table.path):
        scale, times = table_times(table, rows, when)
    if scale == "month":
        raise LatticeError(f"{table.path}: a `month` needs a `year`.")
    if scale == "date" and "year" in when and not when.keys() & {"month", "date"}:
        return "year", [time / YEAR_SPAN for time in times]
    return "year" if scale == "number" and "date" in when else scale, times


def _species(table: Table, row: Row, column: int | None, species: Sequence[str]) -> str:
    assert column is not None
    if (name := clean_name(row.cell(column))) in species:
        return name
    alike = [own for own in species if likeness(own) == likeness(name)]
    if len(alike) != 1 or re.findall(r"\d+", name) != re.findall(r"\d+", alike[0]):
        raise table.fault(row, f"the sweep has no species {name!r}. {suggest(name, species)}")
    return alike[0]


def _amount(table: Table, row: Row, column: int) -> float:
    if (text := row.cell(column)).endswith("%"):
        raise table.fault(row, f"{text!r} is a percentage. Write an amount.")
    if (value := table.number(row, text)) < 0 or np.isinf(value):
        raise table.fault(row, f"{text} is no amount. Leave the cell empty if it is unknown.")
    return value


def _error(table: Table, row: Row, column: int | None) -> float:
    if column is None:
        return np.nan
    if not (error := _amount(table, row, column)) > 0:
        raise table.fault(row, "give each value an `sd` above 0, or delete that column.")
    return error


def _point(table: Table, row: Row, axes: list[int], degrees: bool) -> tuple[float, float] | None:
    cells = [row.cell(axis) for axis in axes]
    point = [as_float(c) if degrees and is_number(c) else table.number(row, c) for c in cells]
    if np.isnan(point).all():
        return None
    if np.isnan(point).any():
        raise table.fault(row, "this row has only one of its two coordinates.")
    return point[0], point[1]

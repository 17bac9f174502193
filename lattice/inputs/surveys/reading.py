"""The observations in a survey's table."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Literal, NamedTuple

from lattice.errors import LatticeError, counted, nearest, some, suggest
from lattice.inputs.maps.dates import YEAR_SPAN
from lattice.inputs.surveys.layout import Layout, ValueColumn, layout_of
from lattice.inputs.surveys.measures import UNNAMED, Measure, factor_of, kind_of
from lattice.inputs.table_times import table_times
from lattice.inputs.tables import (
    Row,
    Table,
    as_float,
    is_missing,
    is_number,
    is_percent,
    is_workbook,
    name_and_unit,
    parse_table,
    read_table,
)
from lattice.inputs.text import as_spelt_in, clean_name, likeness, read_text
from lattice.limits import MAX_OBSERVATIONS, MAX_REAL

_LARGEST_CV = 2  # a larger one with no % sign is likely a percentage


class Observation(NamedTuple):
    """One value of a survey."""

    line: int
    species: str
    #: `total`, `density`, `tonnes`, `index` or `amount`. That last is in the run's unit: a total,
    #: or with a place the abundance there.
    kind: str
    value: float
    error: float  #: its standard error, or NaN
    case: str
    time: float  #: on the survey's `scale`
    site: str
    point: tuple[float, float] | None
    region: str
    survey: str  #: where a table holds several, each with an index of its own


class Survey(NamedTuple):
    """A table of observations."""

    name: str
    observations: list[Observation]
    #: A `date` is a position. Bare numbers may be years or steps. With no times, it is the `end`.
    scale: Literal["year", "date", "step", "number", "end"]
    in_degrees: bool  #: whether the points are longitudes and latitudes

    def fault(self, observation: Observation, message: str) -> LatticeError:
        """An error that names the line."""
        return LatticeError(f"{self.name}, line {observation.line}: {message}")


def read_survey(
    source: Any,
    species: Sequence[str],
    notes: list[str],
    regions: Sequence[str] = (),
    runs_hold_masses: bool = False,
) -> Survey:
    """The survey in a file or a data frame.

    Unless the sweep has `regions`, a column of regions is left out as any other is.
    """
    table = _table(source, notes)
    layout = layout_of(table, species, bool(regions))
    rows = layout.rows
    if not rows:
        raise LatticeError(f"{table.path} has no rows below its header.")
    unused = list(_unused(table, layout, species))
    if unused:
        notes.append(f"{table.path.name}: left out {some(unused)}.")
    scale, times = _times(table, layout)
    reader = _RowReader(table, layout, dict.fromkeys(species), regions, runs_hold_masses)
    observations: list[Observation] = []
    for row, time in zip(rows, times, strict=True):
        observations += reader.observations_in(row, time)
        _require_few(table.path, len(observations))
    if not observations:
        raise LatticeError(f"{table.path} has no values.")
    if unused:
        _require_no_repeat(table, observations, unused)
    lines = {observation.line for observation in observations}
    if blank := [str(row.line) for row in rows if row.line not in lines]:
        notes.append(
            f"{table.path.name}: left out {counted(len(blank), 'row')} with no value, "
            f"on line {some(blank)}."
        )
    if reader.took_an_index:
        notes.append(
            f"{table.path.name} does not say what its values are, so only their ups and downs "
            "count, as those of an `index` do. For tonnes, end each heading with (t)."
        )
    return Survey(str(table.path), observations, scale, bool(layout.degrees))


@dataclass
class _RowReader:
    """Reads the rows of one table."""

    table: Table
    layout: Layout
    species: dict[str, None]
    regions: Sequence[str]
    runs_hold_masses: bool
    took_an_index: bool = False  #: for values of which the table does not say what they are

    def observations_in(self, row: Row, time: float) -> Iterator[Observation]:
        """An observation for each value in a row."""
        table, layout = self.table, self.layout
        filled = [column for column in layout.values if not is_missing(row.cell(column))]
        may_be_several = layout.names is None or layout.has_years_as_columns
        if len(filled) > 1 and (layout.error is not None or not may_be_several):
            first, second = (layout.header.cells[column] for column in filled[:2])
            advice = "Give each value a row of its own, or delete a column that is no observation."
            raise table.fault(row, f"this row has both {first!r} and {second!r}. {advice}")
        for column in filled:
            heading = layout.values[column]
            kind, unit = self._measure(row, heading)
            value = _amount(table, row, row.cell(column)) * self._factor(row, kind, unit)
            observation = Observation(
                line=row.line,
                species=heading.species or self._species(row),
                kind=kind,
                value=value,
                error=self._error(row, Measure(kind, unit), value),
                case=_text(row, layout.case),
                time=time if heading.year is None else heading.year,
                site=_text(row, layout.site),
                point=_point(table, row, layout.degrees or layout.plane, bool(layout.degrees)),
                region=_region(table, row, layout.region, self.regions),
                survey=_text(row, layout.survey),
            )
            if observation.region and (observation.site or observation.point):
                message = "a value is of a whole region or of one site. Clear the other."
                raise table.fault(row, message)
            yield observation

    def _measure(self, row: Row, heading: ValueColumn) -> Measure:
        """The kind and the unit of a value, by its heading and any column of units."""
        kind, unit = heading.measure
        if in_row := _text(row, self.layout.unit):
            if unit and unit != in_row:
                message = f"the unit is {in_row!r} here, and {unit!r} in the heading. Keep one."
                raise self.table.fault(row, message)
            unit = in_row
        kind = kind_of(Measure(kind, unit))
        if kind == UNNAMED:
            kind = "index" if self.runs_hold_masses else "amount"
            self.took_an_index = self.runs_hold_masses
        return Measure(kind, unit)

    def _factor(self, row: Row, kind: str, unit: str) -> float:
        try:
            return factor_of(kind, unit, self.runs_hold_masses)
        except LatticeError as error:
            raise self.table.fault(row, str(error)) from None

    def _error(self, row: Row, measure: Measure, value: float) -> float:
        """A value's standard error. With no unit of its own, it has that of the value."""
        table, column = self.table, self.layout.error
        if column is None:
            return math.nan
        title = self.layout.header.cells[column]
        name, unit = name_and_unit(title)
        text = row.cell(column)
        number = _amount(table, row, text.removesuffix("%").rstrip())
        if text.endswith("%") or is_percent(title):
            error = value * number / 100
        elif likeness(title) == "cv":
            if number > _LARGEST_CV:
                raise table.fault(row, f"a `cv` of {text} is likely in percent. Head it `cv (%)`.")
            error = value * number
        elif likeness(name) == "cv" or (measure.kind == "index" and unit not in ("", measure.unit)):
            raise table.fault(row, f"give {title!r} the unit of its values, or %.")
        else:
            error = number * self._factor(row, measure.kind, unit or measure.unit)
        if not error > 0:
            raise table.fault(row, "give each value an `sd` above 0, or delete that column.")
        return error

    def _species(self, row: Row) -> str:
        name = _text(row, self.layout.names)
        if name in self.species:
            return name
        alike = [other for other in self.species if likeness(other) == likeness(name)]
        if len(alike) != 1:
            advice = suggest(name, self.species)
            raise self.table.fault(row, f"the sweep has no species {name!r}. {advice}")
        return alike[0]


def _require_few(path: Path, count: int) -> None:
    if count > MAX_OBSERVATIONS:
        raise LatticeError(
            f"{path} is past the limit of {MAX_OBSERVATIONS:,} observations. Sum them by year "
            "or by region."
        )


def _require_no_repeat(table: Table, observations: list[Observation], unused: list[str]) -> None:
    """Rows that only an unknown column tells apart may be of single sites, or of sexes or ages."""
    first_lines: dict[object, int] = {}
    for record in observations:
        subject = (record.species, record.kind, record.case, record.survey, record.time)
        place = (record.site, record.point, record.region)
        first = first_lines.setdefault((subject, place), record.line)
        if first != record.line:
            raise LatticeError(
                f"{table.path}: lines {first} and {record.line} are of the same species, time and "
                f"place, and the meaning of {some(unused)} is unknown. If it names patches, head "
                "it `site`, and if surveys, `survey`. If the rows are parts, add them up. If they "
                "are repeats, delete it. A column `region` needs a sweep with output.regions."
            )


def _table(source: Any, notes: list[str]) -> Table:
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if is_workbook(path):
            return read_table(path, notes)
        return _parsed(path, read_text(path, notes), notes)
    import pandas as pd

    if isinstance(source, pd.Series):
        source = source.to_frame()
    elif hasattr(source, "to_dataframe"):
        source = source.to_dataframe()
    try:
        frame = pd.DataFrame(source)
    except (TypeError, ValueError):
        raise LatticeError("observed: give a table's path, or a pandas DataFrame.") from None
    _require_few(Path("observed"), len(frame))
    text = frame.to_csv(sep="\t", index=any(frame.index.names), float_format="%.17e")
    return parse_table(Path("observed"), "sep=\t\n" + text, notes)


def _parsed(path: Path, text: str, notes: list[str]) -> Table:
    """The table in a text, which is refused at once if it is far too long."""
    lines_with_digits = islice(re.finditer(r"\d.*", text), 2 * MAX_OBSERVATIONS + 2)
    _require_few(path, sum(1 for _ in lines_with_digits) // 2)
    return parse_table(path, text, notes)


def _unused(table: Table, layout: Layout, species: Sequence[str]) -> Iterator[str]:
    """The columns that might have been meant to count."""
    for column in table.other_columns(layout.header, layout.rows, layout.columns):
        name = layout.header.cells[column]
        if close := nearest(name, species):
            yield f"the column {name!r} (did you mean {close!r}?)"
        else:
            yield f"the column {name!r}"


def _times(table: Table, layout: Layout) -> tuple[Any, list[float]]:
    """A survey's scale, and the time of each row on it."""
    when, rows = layout.when, layout.rows
    if not when:
        return "year" if layout.has_years_as_columns else "end", [0.0] * len(rows)
    scale, times = table_times(table, layout.header, rows, when)
    if scale == "month":
        raise table.fault(layout.header, "a `month` needs a `year`.")
    if list(when) == ["year"]:
        return "year", [time / YEAR_SPAN for time in times]
    if scale == "number" and "date" in when:
        return "year", times
    return scale, times


def _text(row: Row, column: int | None) -> str:
    return "" if column is None else clean_name(row.cell(column))


def _region(table: Table, row: Row, column: int | None, regions: Sequence[str]) -> str:
    """A row's region as the sweep spells it, or "" for the whole landscape."""
    name = _text(row, column)
    if name in regions:
        return name
    if is_missing(name):
        return ""
    if is_number(name) and (value := table.number(row, name)).is_integer():
        name = str(int(value))  # a column of classes that has blanks is often saved with decimals
    if (name := as_spelt_in(regions, name)) not in regions:
        advice = f"{suggest(name, regions)} For the whole landscape, leave the cell empty."
        raise table.fault(row, f"the sweep has no region {name!r}. {advice}")
    return name


def _amount(table: Table, row: Row, text: str) -> float:
    if text.endswith("%"):
        raise table.fault(row, f"{text!r} is a percentage. Write an amount.")
    value = table.number(row, text)
    if value < 0 or value > MAX_REAL:
        raise table.fault(row, f"{text:.40} is no amount. Leave the cell empty if it is unknown.")
    return value


def _point(table: Table, row: Row, axes: list[int], degrees: bool) -> tuple[float, float] | None:
    if not axes:
        return None
    cells = [row.cell(axis) for axis in axes]
    point = [
        as_float(cell) if degrees and is_number(cell) else table.number(row, cell) for cell in cells
    ]
    if all(map(math.isnan, point)):
        return None
    if any(map(math.isnan, point)):
        raise table.fault(row, "this row has only one of its two coordinates.")
    return point[0], point[1]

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
    """One value of a survey."""

    line: int
    species: str
    kind: str  #: one of `_KINDS`
    value: float
    error: float  #: its standard error, or NaN
    case: str
    time: float  #: on the survey's `scale`
    site: str
    point: tuple[float, float] | None
    region: str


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


class _Layout(NamedTuple):
    """The columns in which a table has the parts of its observations, but for their times."""

    header: Row
    names: int | None  #: of species, unless each has a column
    values: dict[int, _Column]
    error: int | None
    case: int | None
    site: int | None
    region: int | None
    degrees: list[int]  #: longitude and latitude, or neither
    plane: list[int]  #: x and y, or neither

    @property
    def columns(self) -> set[int | None]:
        singles = (self.names, self.error, self.case, self.site, self.region)
        return {*singles, *self.values, *self.degrees, *self.plane}


def read_survey(
    source: Any, species: Sequence[str], notes: list[str], regions: Sequence[str] = ()
) -> Survey:
    """The survey in a file or data frame with a row for each value or a column for each species.

    Unless the sweep has `regions`, a column of regions is left out as any other is.
    """
    table = _table(source, notes)
    header, names, values = _header(table, species)
    rows = table.below(header)
    if not rows:
        raise LatticeError(f"{table.path} has no rows below its header.")
    when = time_columns(table, header)
    layout = _Layout(
        header,
        names,
        values,
        degrees=_axes(table, header, DEGREE_HEADINGS),
        plane=_axes(table, header, PLANE_HEADINGS),
        error=table.column(header, _ERRORS),
        case=table.column(header, ["case"]),
        site=table.column(header, ["site", "patch"]),
        region=table.column(header, ["region"]) if regions else None,
    )
    unused = list(_unused(header, rows, {*layout.columns, *when.values()}, species))
    if unused:
        notes.append(f"{table.path.name}: left out {some(unused)}.")
    scale, times = _times(table, rows, when)
    observations: list[Observation] = []
    for row, time in zip(rows, times, strict=True):
        observations += _observations_in(table, row, time, layout, species, regions)
    if not observations:
        raise LatticeError(f"{table.path} has no values.")
    if unused:
        _require_no_repeat(table, observations, unused)
    if blank := len(rows) - len({observation.line for observation in observations}):
        notes.append(f"{table.path.name}: left out {counted(blank, 'row')} with no value.")
    return Survey(str(table.path), observations, scale, bool(layout.degrees))


def _observations_in(
    table: Table,
    row: Row,
    time: float,
    layout: _Layout,
    species: Sequence[str],
    regions: Sequence[str],
) -> Iterator[Observation]:
    """An observation for each value in a row."""
    titles = layout.header.cells
    filled = [titles[column] for column in layout.values if not is_missing(row.cell(column))]
    if len(filled) > 1 and (layout.names is not None or layout.error is not None):
        advice = "Give each value a row of its own, or delete a column that is no observation."
        raise table.fault(row, f"this row has both {filled[0]!r} and {filled[1]!r}. {advice}")
    for column, (name, kind) in layout.values.items():
        value = _amount(table, row, column)
        if np.isnan(value):
            continue
        observation = Observation(
            line=row.line,
            species=name or _species(table, row, layout.names, species),
            kind=kind,
            value=value,
            error=_error(table, row, layout.error),
            case="" if layout.case is None else row.cell(layout.case),
            time=time,
            site="" if layout.site is None else clean_name(row.cell(layout.site)),
            point=_point(table, row, layout.degrees or layout.plane, bool(layout.degrees)),
            region=_region(table, row, layout.region, regions),
        )
        if observation.region and (observation.site or observation.point):
            raise table.fault(row, "a value is of a whole region or of one site. Clear the other.")
        yield observation


def _require_no_repeat(table: Table, observations: list[Observation], unused: list[str]) -> None:
    """Rows that only an unknown column tells apart may be of single sites, or of sexes or ages."""
    first_lines: dict[object, int] = {}
    for record in observations:
        subject = (record.species, record.kind, record.case, record.time)
        place = (record.site, record.point, record.region)
        first = first_lines.setdefault((subject, place), record.line)
        if first != record.line:
            raise LatticeError(
                f"{table.path}: lines {first} and {record.line} are of the same species, time and "
                f"place, and the meaning of {some(unused)} is unknown. If it names patches, head "
                "it `site`. If the rows are parts, add them up. If they are repeats, delete it. "
                "A column `region` needs a sweep with output.regions."
            )


def _table(source: Any, notes: list[str]) -> Table:
    if isinstance(source, str | os.PathLike):
        return read_table(Path(source).expanduser(), notes)
    import pandas as pd

    if isinstance(source, pd.Series):
        source = source.to_frame()
    elif hasattr(source, "to_dataframe"):
        source = source.to_dataframe()
    try:
        frame = pd.DataFrame(source)
    except (TypeError, ValueError):
        raise LatticeError("observed: give a table's path, or a pandas DataFrame.") from None
    text = frame.to_csv(sep="\t", index=any(frame.index.names), float_format="%.17e")
    return parse_table(Path("observed"), "sep=\t\n" + text, notes)


def _header(table: Table, species: Sequence[str]) -> tuple[Row, int | None, dict[int, _Column]]:
    """The header, the column of names, and the columns of values."""
    for header in table.possible_headers:
        names = table.column(header, _SPECIES)
        if names is None:
            continue
        if values := dict(_value_columns(table, header)):
            return header, names, values
    for header in table.possible_headers:
        spelt = [as_spelt_in(species, clean_name(cell)) for cell in header.cells]
        named = {column: name for column, name in enumerate(spelt) if name in species}
        if named and not any(map(is_number, set(header.cells) - set(species))):
            if len(set(named.values())) < len(named):
                raise table.fault(header, "two columns are of the same species. Keep one.")
            return header, None, {column: (name, "amount") for column, name in named.items()}
    raise LatticeError(
        f"{table.path} needs a column `species`, and one of `count`, `tonnes`, `density` or "
        f"`index`. Or give it a column for each species, such as {some(species, 3)}."
    )


def _value_columns(table: Table, header: Row) -> Iterator[tuple[int, _Column]]:
    """The column of each kind of value that a header names."""
    headings = {
        kind: [name for name in names if _has(table, header, name)]
        for kind, names in _KINDS.items()
    }
    abundances = [*headings["total"], *headings["amount"], *headings["density"]]
    for rivals in (abundances, headings["tonnes"], headings["index"]):
        if len(rivals) > 1:
            raise table.fault(header, f"it has both `{rivals[0]}` and `{rivals[1]}`. Keep one.")
    for kind, names in headings.items():
        if (column := table.column(header, names)) is not None:
            yield column, (None, kind)


def _has(table: Table, header: Row, name: str) -> bool:
    return table.column(header, [name]) is not None


def _axes(table: Table, header: Row, headings: Sequence[Sequence[str]]) -> list[int]:
    """The columns of both coordinates, or of neither."""
    columns = [table.column(header, names) for names in headings]
    axes = [column for column in columns if column is not None]
    if len(axes) == 1:
        raise table.fault(header, f"{header.cells[axes[0]]!r} needs the other coordinate too.")
    return axes


def _unused(
    header: Row, rows: list[Row], used: set[int | None], species: Sequence[str]
) -> Iterator[str]:
    """The columns that might have been meant to count."""
    for column, name in enumerate(header.cells):
        if name and column not in used and any(row.cell(column) for row in rows):
            if close := nearest(name, species):
                yield f"the column {name!r} (did you mean {close!r}?)"
            else:
                yield f"the column {name!r}"


def _times(table: Table, rows: list[Row], when: dict[str, int]) -> tuple[Any, list[float]]:
    """A survey's scale, and the time of each row on it."""
    if not when:
        return "end", [0.0] * len(rows)
    if "step" in when:
        when = {"step": when["step"]}
    if "day" in when and not when.keys() & {"month", "date"}:
        raise LatticeError(f"{table.path}: a `day` needs a `year` and a `month`.")
    with naming(table.path):
        scale, times = table_times(table, rows, when)
    if scale == "month":
        raise LatticeError(f"{table.path}: a `month` needs a `year`.")
    if scale == "date" and "year" in when and not when.keys() & {"month", "date"}:
        return "year", [time / YEAR_SPAN for time in times]
    if scale == "number" and "date" in when:
        return "year", times
    return scale, times


def _species(table: Table, row: Row, column: int | None, species: Sequence[str]) -> str:
    assert column is not None
    name = clean_name(row.cell(column))
    if name in species:
        return name
    alike = [candidate for candidate in species if likeness(candidate) == likeness(name)]
    if len(alike) != 1 or re.findall(r"\d+", name) != re.findall(r"\d+", alike[0]):
        raise table.fault(row, f"the sweep has no species {name!r}. {suggest(name, species)}")
    return alike[0]


def _region(table: Table, row: Row, column: int | None, regions: Sequence[str]) -> str:
    """A row's region as the sweep spells it, or "" for the whole landscape."""
    name = "" if column is None else clean_name(row.cell(column))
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


def _amount(table: Table, row: Row, column: int) -> float:
    text = row.cell(column)
    if text.endswith("%"):
        raise table.fault(row, f"{text!r} is a percentage. Write an amount.")
    value = table.number(row, text)
    if value < 0 or np.isinf(value):
        raise table.fault(row, f"{text} is no amount. Leave the cell empty if it is unknown.")
    return value


def _error(table: Table, row: Row, column: int | None) -> float:
    if column is None:
        return np.nan
    error = _amount(table, row, column)
    if not error > 0:
        raise table.fault(row, "give each value an `sd` above 0, or delete that column.")
    return error


def _point(table: Table, row: Row, axes: list[int], degrees: bool) -> tuple[float, float] | None:
    cells = [row.cell(axis) for axis in axes]
    point = [
        as_float(cell) if degrees and is_number(cell) else table.number(row, cell) for cell in cells
    ]
    if np.isnan(point).all():
        return None
    if np.isnan(point).any():
        raise table.fault(row, "this row has only one of its two coordinates.")
    return point[0], point[1]

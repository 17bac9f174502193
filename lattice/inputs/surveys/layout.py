"""The columns in which a survey's table has the parts of its observations."""

from collections.abc import Sequence
from typing import NamedTuple

from lattice.errors import LatticeError, some
from lattice.inputs.maps.point_tables import DEGREE_HEADINGS, PLANE_HEADINGS
from lattice.inputs.surveys.measures import COUNT, UNNAMED, Measure, is_mass, is_unit, kind_of
from lattice.inputs.table_times import deciding, time_columns, year_heading
from lattice.inputs.tables import SPECIES_HEADINGS, Row, Table, is_missing, is_number, name_and_unit
from lattice.inputs.text import as_spelt_in, clean_name, likeness

_SPECIES = (*SPECIES_HEADINGS, "name")
_KINDS = {
    "total": ("total",),
    COUNT: ("count", "number", "individuals"),
    "amount": ("abundance", "biomass", "value", "observed"),
    "density": ("density",),
    "tonnes": ("tonnes", "stock_tonnes", "biomass_tonnes", "biomass_t"),
    "index": ("index", "cpue"),
}
_KIND_OF_HEADING = {likeness(name): kind for kind, names in _KINDS.items() for name in names}
_ERRORS = ("sd", "se", "standard_error", "standard_deviation")


class ValueColumn(NamedTuple):
    """A column of observed values. It may be of one species, or of one year."""

    measure: Measure
    species: str | None = None
    year: int | None = None


class Layout(NamedTuple):
    """The header, its rows, and the column of each part that the table has."""

    header: Row
    rows: list[Row]  #: below it
    names: int | None  #: of species, unless each has a column
    values: dict[int, ValueColumn]
    when: dict[str, int]  #: by heading, those that give the rows' times
    unit: int | None
    error: int | None
    case: int | None
    survey: int | None
    site: int | None
    region: int | None
    degrees: list[int]  #: longitude and latitude, or neither
    plane: list[int]  #: x and y, or neither

    @property
    def columns(self) -> set[int | None]:
        """All that are read."""
        singles = (
            self.names,
            self.unit,
            self.error,
            self.case,
            self.survey,
            self.site,
            self.region,
        )
        return {*singles, *self.values, *self.when.values(), *(self.degrees or self.plane)}

    @property
    def has_years_as_columns(self) -> bool:
        """Whether each column of values is of one year."""
        return next(iter(self.values.values())).year is not None


def layout_of(table: Table, species: Sequence[str], has_regions: bool) -> Layout:
    """The layout of a table with a row for each value, or a column for each species or year."""
    header, names, values = _header(table, species)
    when = time_columns(table, header)
    when = {"step": when["step"]} if "step" in when else deciding(when) or when
    rows = table.below(header)
    return Layout(
        header,
        rows,
        names,
        values,
        when=when,
        unit=_unit_column(table, header, rows, values),
        error=_error_column(table, header, rows),
        case=table.column(header, ["case"]),
        survey=_survey_column(table, header, rows, when),
        site=table.column(header, ["site", "patch"]),
        region=table.column(header, ["region"]) if has_regions else None,
        degrees=_axes(table, header, DEGREE_HEADINGS),
        plane=_axes(table, header, PLANE_HEADINGS),
    )


def _header(table: Table, species: Sequence[str]) -> tuple[Row, int | None, dict[int, ValueColumn]]:
    """The header, the column of names, and the columns of values."""
    for header in table.possible_headers:
        names = table.column(header, _SPECIES)
        if names is None:
            continue
        if values := _by_kind(table, header) or _by_year(table, header):
            return header, names, values
    for header in table.possible_headers:
        if values := _by_species(table, header, species):
            return header, None, values
    raise LatticeError(
        f"{table.path} needs a column `species`, and one of `count`, `tonnes`, `density` or "
        f"`index`, or one for each year. Or give it a column for each species, such as "
        f"{some(species, 3)}."
    )


def _by_kind(table: Table, header: Row) -> dict[int, ValueColumn]:
    """The column of each kind of value that a header names. Plain headings go before others."""
    has_plain = any(likeness(title) in _KIND_OF_HEADING for title in header.cells)
    values = {}
    titles: dict[str, str] = {}  # of those columns. All kinds of abundance count as one
    for column, title in enumerate(header.cells):
        name, unit = name_and_unit(title)
        kind = _KIND_OF_HEADING.get(likeness(title if has_plain else name))
        if kind is None:
            continue
        measure = Measure(kind, unit)
        kind = kind_of(measure)
        rival = kind if kind in ("tonnes", "index") else "abundance"
        if rival in titles:
            raise table.fault(header, f"it has both `{titles[rival]}` and `{title}`. Keep one.")
        titles[rival] = title
        values[column] = ValueColumn(measure)
    return dict(sorted(values.items(), key=lambda pair: list(_KINDS).index(pair[1].measure.kind)))


def _by_year(table: Table, header: Row) -> dict[int, ValueColumn]:
    """The columns that a header gives to years."""
    values = {}
    for column, title in enumerate(header.cells):
        if year := year_heading(title):
            table.column(header, [title])  # refuses a year that comes twice
            values[column] = ValueColumn(Measure(UNNAMED, name_and_unit(title)[1]), year=year)
    if values and time_columns(table, header):
        raise table.fault(header, "it has a column of times, and years as columns. Keep one.")
    return values


def _by_species(table: Table, header: Row, species: Sequence[str]) -> dict[int, ValueColumn]:
    """The columns that a header gives to species. A species' own name may end in brackets."""
    if any(map(is_number, set(header.cells) - set(species))):
        return {}
    values = {}
    for column, title in enumerate(map(clean_name, header.cells)):
        name, unit = name_and_unit(title)
        if (spelt := as_spelt_in(species, title)) in species:
            values[column] = ValueColumn(Measure(UNNAMED, ""), species=spelt)
        elif (spelt := as_spelt_in(species, name)) in species and is_unit(unit):
            values[column] = ValueColumn(Measure(UNNAMED, unit), species=spelt)
    if len({column.species for column in values.values()}) < len(values):
        raise table.fault(header, "two columns are of the same species. Keep one.")
    return values


def _unit_column(
    table: Table, header: Row, rows: list[Row], values: dict[int, ValueColumn]
) -> int | None:
    """The column of units of mass. One so headed may also hold units of management."""
    column = table.column(header, ["unit", "units"])
    if column is None or any(value.measure.kind == COUNT for value in values.values()):
        return None
    units = {row.cell(column) for row in rows} - {""}
    return column if all(map(is_unit, units)) and any(map(is_mass, units)) else None


def _error_column(table: Table, header: Row, rows: list[Row]) -> int | None:
    """That of a plain `sd`, or else of one with a unit, or else of a `cv` that has no gaps."""
    for find in (table.column, table.column_in_any_unit):
        if (column := find(header, _ERRORS)) is not None:
            return column
    column = table.column_in_any_unit(header, ["cv"])
    if column is None or any(is_missing(row.cell(column)) for row in rows):
        return None
    return column


def _survey_column(table: Table, header: Row, rows: list[Row], when: dict[str, int]) -> int | None:
    """The column that names series. One so headed may also name the single visits."""
    column = table.column(header, ["survey"])
    if column is None or not when:
        return column
    visits = {(row.cell(column), *map(row.cell, when.values())) for row in rows}
    return column if len(visits) > len({row.cell(column) for row in rows}) else None


def _axes(table: Table, header: Row, headings: Sequence[Sequence[str]]) -> list[int]:
    """The columns of both coordinates, or of neither."""
    columns = [table.column(header, names) for names in headings]
    axes = [column for column in columns if column is not None]
    if len(axes) == 1:
        raise table.fault(header, f"{header.cells[axes[0]]!r} needs the other coordinate too.")
    return axes

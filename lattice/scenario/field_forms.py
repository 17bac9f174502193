"""The forms in which a scenario can give something that varies by site."""

import math
import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from lattice.inputs.maps.vector_files import VECTOR_SUFFIXES
from models.record import Record

Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


def _later(value: Any) -> Any:
    return as_field(value)


class Form(Record):
    """What every form has: `trend` is added in each step from `trend_from` on."""

    trend: float = 0.0
    trend_from: int = Field(1, ge=0)
    per_km2: bool = False  #: whether the values, and the trend, are multiplied by each site's area
    #: Another field, which multiplies all that.
    times: Annotated[Any, PlainValidator(_later)] = None


def _class_value(value: Any) -> Any:
    if isinstance(value, str) and value.casefold() == "nodata":
        return math.nan
    if isinstance(value, bool) or not isinstance(value, int | float) or math.isinf(value):
        raise ValueError('use a number, or "nodata" to leave such cells out')
    return float(value)


ClassValue = Annotated[float, PlainValidator(_class_value)]
Method = Literal["nearest", "bilinear", "cubic", "average", "mode", "min", "max", "sum"]


def _selection(value: Any) -> Any:
    wanted = value.values() if isinstance(value, dict) else []
    levels = [np.ravel([one_or_more]).tolist() for one_or_more in wanted]
    is_plain = all(type(level) in (str, int, float) for of_key in levels for level in of_key)
    if not (levels and all(levels) and is_plain):
        raise ValueError('write a table, such as { depth = 5 } or { name = "North" }')
    return value


Selection = Annotated[Any, PlainValidator(_selection)]


class FromFile(Form):
    """A raster, shapes or points, with classes turned into values, times `scale`, plus `offset`."""

    file: Any  #: a path, perhaps with wildcards, a list of paths, or an array
    variable: Any = None
    scale: float = 1.0
    offset: float = 0.0
    classes: dict[str, ClassValue] | None = None
    inside: ClassValue | None = None  #: of shapes
    other: ClassValue | None = None  #: for a class or a site that is not listed, or outside shapes
    select: Selection = None
    crs: str | None = None
    resample: Method | None = None
    layer: Any = None  #: a number from 1, or the name of a layer of shapes
    steps_per_layer: int | None = Field(None, ge=1)
    after_end: Literal["error", "hold", "cycle"] = "error"

    @model_validator(mode="after")
    def _check(self) -> "FromFile":
        if not (isinstance(self.file, str) or is_array(self.file) or _is_path_list(self.file)):
            raise ValueError("`file` must be a path, or a list of paths")
        if not (isinstance(self.layer, str | None) or (type(self.layer) is int and self.layer > 0)):
            raise ValueError("`layer` must be a number from 1, or the name of a layer of shapes")
        if not isinstance(self.variable, str | int | None):
            raise ValueError("`variable` must be a name or a band's number")
        has_shapes = isinstance(self.file, str) and self.file.lower().endswith(VECTOR_SUFFIXES)
        named = [key for key in self.classes or () if not re.fullmatch(r"-?\d+", key)]
        if named and not has_shapes:
            raise ValueError(f"a class is a whole number, not {named[0]!r}")
        return self


class Uniform(Form):
    """An independent draw at each site, both ends included."""

    uniform: Pair

    @model_validator(mode="after")
    def _check(self) -> "Uniform":
        if self.uniform[0] > self.uniform[1]:
            raise ValueError("the low end must come first")
        return self


class Gradient(Form):
    """A straight line from the northern row to the southern."""

    gradient: Pair


class Constant(Form):
    """One number everywhere. Written bare, it cannot have a trend."""

    value: float


class BySite(Form):
    """Values at the sites of a patch network, by name."""

    sites: dict[str, ClassValue]
    other: ClassValue | None = None


class Points(Form):
    """Amounts at places, which are summed into their cells, times `scale`."""

    points: Any  #: rows of x, y and perhaps an amount, or the path of a table or a layer of points
    variable: str | None = None  #: the column of the amounts
    select: Selection = None
    crs: str | None = None
    layer: int | str | None = None
    scale: float = 1.0
    over_area: bool = False  #: whether each cell's sum is divided by its km²

    @model_validator(mode="before")
    @classmethod
    def _check(cls, keys: Any) -> Any:
        rows = keys.get("points", "")
        if is_array(rows):
            if hasattr(rows, "columns"):
                raise ValueError('give the columns in order, as in table[["x", "y"]].to_numpy()')
            rows = rows.tolist()
        if isinstance(rows, str):
            return keys
        rows = _as_lists(rows) if type(rows) is list else []
        if not (rows and all(isinstance(row, list) and len(row) in (2, 3) for row in rows)):
            raise ValueError("write a list of points, such as [[x, y], [x, y, amount]], or a path")
        if not all(_is_number(cell) for row in rows for cell in row):
            raise ValueError("its points must hold only numbers")
        return keys | {"points": rows}


class Series(Form):
    """The same value everywhere, by year, date or step. Each holds until the next."""

    series: Any  #: a table's path, or values by their times
    variable: str | None = None
    select: Selection = None
    scale: float = 1.0
    offset: float = 0.0

    @model_validator(mode="after")
    def _check(self) -> "Series":
        is_table = isinstance(self.series, dict) and all(map(_is_number, self.series.values()))
        if not (isinstance(self.series, str) or is_table):
            raise ValueError("give a table's path, or numbers such as { 2000 = 1, 2030 = 2 }")
        if is_table and self.select:
            raise ValueError("`select` picks the rows of a file")
        return self


FORMS: tuple[type[Form], ...] = (FromFile, Uniform, Gradient, Constant, BySite, Points, Series)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _as_lists(rows: list[Any]) -> list[Any]:
    return [row.tolist() if is_array(row) else row for row in rows]


def _is_path_list(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(path, str) for path in value)


def with_factors(form: "SiteField") -> "list[SiteField]":
    """A field, and each that multiplies it."""
    return [form] if form.times is None else [form, *with_factors(form.times)]


def grows_with_area(form: "SiteField") -> bool:
    """Whether a field, or one that multiplies it, is `per_km2`."""
    return any(part.per_km2 for part in with_factors(form))


def is_array(value: object) -> bool:
    """Whether a value is a NumPy array, a DataArray or the like."""
    return hasattr(value, "__array__") and getattr(value, "ndim", 0) > 0


def as_field(value: Any) -> Any:
    """The form of a field as it is written."""
    if isinstance(value, dict):
        # The form that is named, or that has most of the keys. A misspelt one is then reported.
        named = [form for form in FORMS if next(iter(form.__annotations__)) in value]
        likeliest = max(named or FORMS, key=lambda form: len(set(form.model_fields) & set(value)))
        return likeliest(**value)
    if isinstance(value, str) or is_array(value) or _is_path_list(value):
        return FromFile(file=value)
    if isinstance(value, list):
        rows = _as_lists(value)
        if rows and all(type(cell) in (int, float) for cell in rows):  # one for each patch
            return FromFile(file=np.array(rows, float))
        if not (rows and all(isinstance(row, list) and row for row in rows)):
            raise ValueError("write rows of numbers, such as [[1, 2], [3, 4]]")
        if len({len(row) for row in rows}) > 1:
            raise ValueError("its rows must all have the same length")
        if not all(isinstance(cell, int | float) for row in rows for cell in row):
            raise ValueError("its rows must hold only numbers")
        return FromFile(file=np.array(rows, float))
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return Constant(value=value)
    raise ValueError("use a number, rows of numbers, a raster's path, or a table such as {uniform}")


SiteField = Annotated[
    FromFile | Uniform | Gradient | Constant | BySite | Points | Series, PlainValidator(as_field)
]

"""The keys of `[landscape.cover]`."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator, model_validator

from lattice.scenario.field_forms import FromFile, as_field, is_array
from lattice.scenario.migration_keys import infinity
from models.record import Record

_FromOne = Annotated[float, Field(ge=1, allow_inf_nan=True)]


class ClassEffects(Record):
    """What a class of land cover does to a species."""

    suitability: float | None = Field(None, ge=0, le=1)
    resistance: Annotated[_FromOne | None, BeforeValidator(infinity)] = None
    mortality: float | None = Field(None, ge=0)
    narrow: bool | None = None


class ClassSettings(ClassEffects):
    """A `[landscape.cover.classes.CODE]` table: the general row, and those of species."""

    species: dict[str, ClassEffects] | None = None


class CoverSettings(Record):
    """The `[landscape.cover]` table."""

    file: Any
    variable: Any = None
    layer: int | None = Field(None, ge=1)
    crs: str | None = None
    table: str | None = None
    sheet: str | None = None
    classes: dict[str, ClassSettings] | None = None

    @property
    def form(self) -> FromFile:
        """The map, as a field."""
        return FromFile(file=self.file, variable=self.variable, layer=self.layer, crs=self.crs)

    @field_validator("file")
    @classmethod
    def _as_path_or_array(cls, value: Any) -> Any:
        return as_field(value).file if isinstance(value, list) else value

    @model_validator(mode="after")
    def _check(self) -> "CoverSettings":
        if not (isinstance(self.file, str) or is_array(self.file)):
            raise ValueError("`file` must be the path of one raster, or an array")
        if not isinstance(self.variable, str | int | None):
            raise ValueError("`variable` must be a name or a band's number")
        if self.table is None and not self.classes:
            raise ValueError("say what the classes do, in a `table` or as `classes`")
        if self.sheet is not None and self.table is None:
            raise ValueError("`sheet` picks a sheet of `table`, which is missing")
        for code in self.classes or ():
            if not re.fullmatch(r"0|-?[1-9]\d*", code):
                raise ValueError(f"a class is a whole number such as 21, not {code!r}")
        return self

"""The keys of seasons and barriers."""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from lattice.scenario.event_keys import Months, Names, When, require_in_order
from lattice.scenario.field_forms import Pair, Points, Selection, SiteField, is_array
from models.foodweb.traits import FARTHEST
from models.record import Record


class SeasonSettings(Record):
    """One of a species' `seasons`."""

    range: SiteField
    months: Months = None


def infinity(value: Any) -> Any:
    """Take the text "inf" for it, since JSON has no such number."""
    return math.inf if value == "inf" else value


def _rows(value: Any) -> Any:
    return value.tolist() if is_array(value) else value


def _as_points(value: Any) -> Any:
    if not isinstance(value, dict):
        return {"points": value}
    return {"points" if key == "file" else key: item for key, item in value.items()}


_UpToInfinity = Annotated[float, Field(ge=0, allow_inf_nan=True)]


class BarrierSettings(Record):
    """A `[[barriers]]` table."""

    name: str | None = Field(None, min_length=1)
    file: str | None = None
    layer: int | str | None = None
    select: Selection = None
    line: Annotated[list[Pair] | None, BeforeValidator(_rows), Field(min_length=2)] = None
    crs: str | None = None
    species: Names = None
    resistance: Annotated[_UpToInfinity | None, BeforeValidator(infinity)] = None
    crossing: float | None = Field(None, ge=0, le=1)
    mortality: float = Field(0.0, ge=0, le=1)
    step: When = 1
    until: When | None = None
    gaps: Annotated[Points | None, BeforeValidator(_as_points)] = None
    gap_width: float | None = Field(None, ge=0, le=FARTHEST)

    @model_validator(mode="after")
    def _check(self) -> "BarrierSettings":
        require_in_order(self.step, self.until)
        if (self.file is None) == (self.line is None):
            raise ValueError("give it either a `file` or a `line`")
        if self.line and (self.layer is not None or self.select):
            raise ValueError("`layer` and `select` are for a `file`")
        if self.resistance is not None and self.crossing is not None:
            raise ValueError("`crossing` stands in place of `resistance`. Keep one")
        if self.gaps and self.gap_width is None:
            raise ValueError("`gaps` need a `gap_width`, in km")
        return self

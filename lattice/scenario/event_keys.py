"""The keys of disturbances and harvests."""

from contextlib import suppress
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from lattice.scenario.field_forms import SiteField
from lattice.scenario.plain import as_list
from lattice.scenario.time_keys import date_parts, written_date
from models.record import Record


class Multipliers(Record):
    """A disturbance's `multiply`."""

    abundance: float = Field(1.0, ge=0)
    birth: float = Field(1.0, ge=0)
    predation: float = Field(1.0, ge=0)
    natural_death: float = Field(1.0, ge=0)
    mobility: float = Field(1.0, ge=0)
    capacity: float = Field(1.0, ge=0)
    connectivity: float = Field(1.0, ge=0)


Names = Annotated[list[str] | None, BeforeValidator(as_list), Field(min_length=1)]
Months = Annotated[list[Annotated[int, Field(ge=1, le=12)]] | None, Field(min_length=1)]


def _step_or_date(value: Any) -> int | str:
    if isinstance(value, int) and not isinstance(value, bool):
        if value < 1:
            raise ValueError("it must be at least 1")
        return value
    with suppress(ValueError):
        if len(date_parts(date := written_date(value))) >= 3:
            return date
    raise ValueError("it must be a whole number, or a date such as 2030-01-01")


When = Annotated[int | str, PlainValidator(_step_or_date)]


def require_in_order(step: int | str, until: int | str | None) -> None:
    """Dates are checked once the run's calendar is known."""
    if isinstance(step, int) and isinstance(until, int) and until < step:
        raise ValueError("`until` must not come before `step`")


class DisturbanceSettings(Record):
    """A `[[disturbances]]` table."""

    step: When
    until: When | None = None
    species: Names = None
    where: SiteField | None = None
    multiply: Multipliers = Multipliers()
    add: SiteField | None = None

    @model_validator(mode="after")
    def _check(self) -> "DisturbanceSettings":
        require_in_order(self.step, self.until)
        if self.add is None and "multiply" not in self.model_fields_set:
            raise ValueError("it does nothing. Give it `multiply` or `add`")
        return self


class HarvestSettings(Record):
    """A `[[harvests]]` table."""

    rate: SiteField
    quota: SiteField | None = None
    species: Names = None
    where: SiteField | None = None
    step: When = 1
    until: When | None = None
    months: Months = None

    @model_validator(mode="after")
    def _check(self) -> "HarvestSettings":
        require_in_order(self.step, self.until)
        return self

"""The keys of disturbances and harvests."""

from typing import Annotated

from pydantic import BeforeValidator, Field, model_validator

from lattice.scenario.field_forms import SiteField
from lattice.scenario.plain import as_list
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


def _require_in_order(step: int, until: int | None) -> None:
    if until is not None and until < step:
        raise ValueError("`until` must not come before `step`")


class DisturbanceSettings(Record):
    """A `[[disturbances]]` table."""

    step: int = Field(ge=1)
    until: int | None = None
    species: Names = None
    where: SiteField | None = None
    multiply: Multipliers = Multipliers()
    add: SiteField | None = None

    @model_validator(mode="after")
    def _check(self) -> "DisturbanceSettings":
        _require_in_order(self.step, self.until)
        if self.add is None and "multiply" not in self.model_fields_set:
            raise ValueError("it does nothing. Give it `multiply` or `add`")
        return self


class HarvestSettings(Record):
    """A `[[harvests]]` table."""

    rate: SiteField
    quota: SiteField | None = None
    species: Names = None
    where: SiteField | None = None
    step: int = Field(1, ge=1)
    until: int | None = None
    months: list[Annotated[int, Field(ge=1, le=12)]] | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _check(self) -> "HarvestSettings":
        _require_in_order(self.step, self.until)
        return self

"""The base of every table of settings."""

from typing import Any

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Frozen settings that take no unknown key, no NaN, and no text in place of a number."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        defer_build=True,
    )

    def assume(self, **defaults: Any) -> None:
        """While it is being made, change the defaults of keys. They still count as not given."""
        for key, default in defaults.items():
            if key not in self.model_fields_set:
                self.__dict__[key] = default

"""The base of every table of settings."""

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

"""The keys of `[sweep]`."""

from typing import Any, Literal

from pydantic import Field, model_validator

from lattice.limits import MAX_RUNS, MAX_STEPS
from models.record import Record

_UNSET: tuple[object, ...] = ("latin", None, {}, False)


class SampleSettings(Record):
    """The `[sweep.sample]` table."""

    method: Literal["latin", "sobol"] = "latin"
    count: int | None = Field(None, ge=2, le=MAX_RUNS)
    ranges: dict[str, Any] = Field(default_factory=dict)
    within: dict[str, Any] = Field(default_factory=dict)
    pedigree: str | None = None
    balanced: bool = False
    table: Any = None

    @model_validator(mode="after")
    def _check(self) -> "SampleSettings":
        if self.table is not None:
            if others := [key for key, value in self if key != "table" and value not in _UNSET]:
                raise ValueError(f"a `table` gives all the samples, so leave out `{others[0]}`")
            return self
        if not (self.ranges or self.within or self.pedigree):
            raise ValueError(
                'give it `ranges`, such as { "model.stress" = [0.05, 0.3] }, or else `within`, a '
                "`pedigree` or a `table`"
            )
        if self.count is None:
            raise ValueError("give it a `count` of samples, such as 200")
        if self.method == "sobol" and self.balanced:
            raise ValueError(
                "Sobol's samples belong together, so none can be drawn again. Leave out "
                "`balanced` or `method`"
            )
        if self.method == "sobol" and self.count & (self.count - 1):
            above = 1 << self.count.bit_length()
            raise ValueError(f"a Sobol `count` is a power of 2, such as {above // 2} or {above}")
        return self


class SweepSettings(Record):
    """The `[sweep]` table."""

    replicates: int = Field(1, ge=1)
    vary: dict[str, Any] = Field(default_factory=dict)
    cases: dict[str, dict[str, Any]] = Field(default_factory=dict)
    sample: SampleSettings | None = None
    spin_up: int | None = Field(None, ge=0, le=MAX_STEPS)
    keep: Literal["runs", "summary"] = "runs"
    window: int | None = Field(None, ge=1)

"""A rule as the `[model]` table of a scenario."""

from collections.abc import Collection, Mapping
from typing import Any, Self

from models.record import Record


class Keys(Record):
    """A rule's settings subclass this, and their fields are the keys of `[model]`."""

    rule: str

    @classmethod
    def in_zone(cls, shared: Mapping[str, Any], of_zone: Mapping[str, Any]) -> dict[str, Any]:
        """The keys of a zone that has the landscape's rule: those that it sets, and the rest."""
        return {**shared, **of_zone}

    @property
    def label(self) -> str:
        """The rule and its scheme, for titles."""
        return self.rule

    @property
    def unused_keys(self) -> Collection[str]:
        """The keys of options that are off. A run's record of its scenario leaves them out."""
        return ()

    def with_unlimited_arrivals(self) -> Self:
        """The rule with the defaults that it needs where movement respects no capacity."""
        return self

"""What can go wrong inside a model. `lattice` turns these into its own errors."""

from collections.abc import Sequence


class ModelError(ValueError):
    """A web or a value that a model cannot take. Each argument is one message for the user."""


class SiteFailure(ArithmeticError):
    """A site whose equations could not be followed past `share` of a step."""

    def __init__(self, site: int, step: int, share: float) -> None:
        super().__init__(site, step, share)
        self.site, self.step, self.share = site, step, share


def listed(names: Sequence[str], most: int = 12) -> str:
    """The first names for a message, and how many are left out."""
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown

"""What a rule's abundances count, and where they start."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from models.context import Context
from models.habitat import Habitat
from models.state import Floats

INDIVIDUALS = ("individuals", "1")


class Amounts(ABC):
    """Unless a rule says otherwise, it counts individuals, and any amount is a presence."""

    #: The ends of a uniform draw, or None where `resting_state` gives the start.
    default_start: ClassVar[tuple[float, float] | None]
    #: Whether its unit is a tonne on a km², which is a gram on a m².
    in_tonnes_per_km2: ClassVar[bool] = False

    @property
    @abstractmethod
    def default_capacity(self) -> float:
        """The capacity of a landscape that gives none."""

    @property
    @abstractmethod
    def is_whole(self) -> bool:
        """Whether the state is whole individuals."""

    @property
    def unit(self) -> tuple[str, str]:
        """What an abundance counts, and that unit as CF writes it."""
        return INDIVIDUALS

    @property
    def individuals_per_unit(self) -> float | None:
        """How many individuals make one `unit`, if that is known."""
        return 1.0

    def resting_state(self, context: Context, habitat: Habitat) -> Floats:
        """The start, as (species, site), of a rule that has no `default_start`.

        If it takes its numbers for all members at once, it may have an axis for those first.
        """
        raise NotImplementedError

    def least_present(self, consumer: bool, balanced: Any) -> Any:
        """The amount, in the rule's unit, below which a population does not count as present.

        `balanced` is its biomass in the web's balance, or 0 if there is none.
        """
        return 0.0

"""What movement needs to know of a rule."""

from typing import ClassVar, NamedTuple

import numpy as np

from models.context import Context
from models.habitat import Habitat
from models.state import Floats


class Settling(NamedTuple):
    """A linear sketch of a rule with no movement: dN/dt = rate · (level − N).

    Each is (species, site). The level and the rate are NaN where the rule cannot tell.
    """

    levels: Floats  #: in the state's unit. How they differ between sites matters, not their size
    rates: Floats  #: in a year; infinite where a population dies at once
    food: Floats | float = 0.0  #: the f that draws a walk, as far as the habitat alone sets it


class Moving:
    """Unless a rule says otherwise, its species move as in de Santana et al.'s manuscript."""

    #: Whether its sites have no limit on arrivals, and the smooth form of migration by default.
    well_mixed: ClassVar[bool] = False
    #: Whether its species may move by cell. If not, they move by distance or stay.
    moves_by_cell: ClassVar[bool] = True
    #: The arrays of `Populations` that it can fill for movement.
    hands_over: ClassVar[tuple[str, ...]] = ("preference", "mobility")
    #: Whether it gives `settling`, for which its rates must be for a time and not for a step.
    settles: ClassVar[bool] = False

    def invasion_rates(self, context: Context) -> Floats:
        """How fast each species grows when it is rare, in a year, or NaN if that is not known."""
        return np.full(len(context.web), np.nan)

    def settling(self, context: Context, habitat: Habitat) -> Settling:
        """What each population tends to at the sites of a habitat, and how fast."""
        unknown = np.full((len(context.web), habitat.capacity.shape[1]), np.nan)
        return Settling(unknown, unknown)

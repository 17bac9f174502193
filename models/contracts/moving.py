"""What movement needs to know of a rule."""

from typing import ClassVar

import numpy as np

from models.context import Context
from models.state import Floats


class Moving:
    """Unless a rule says otherwise, its species move as in de Santana et al.'s manuscript."""

    #: Whether its sites have no limit on arrivals, and the smooth form of migration by default.
    well_mixed: ClassVar[bool] = False
    #: Whether its species may move by cell. If not, they move by distance or stay.
    moves_by_cell: ClassVar[bool] = True
    #: The arrays of `Populations` that it can fill for movement.
    hands_over: ClassVar[tuple[str, ...]] = ("preference", "mobility")

    def invasion_rates(self, context: Context) -> Floats:
        """How fast each species grows when it is rare, in a year, or NaN if that is not known."""
        return np.full(len(context.web), np.nan)

"""Who counts as present. Movement leaves traces far below any extinction threshold."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from lattice.world.rules.zones import shared_units
from models.rule import Rule
from models.state import Floats

_ANY = float(np.finfo(float).smallest_subnormal)


class Presence:
    """A population is present if it is above 0, and not below its site's `extinction_threshold`."""

    def __init__(
        self,
        models: Sequence[Rule],
        consumers: Iterable[bool],
        balanced: Floats,
        zone_of_site: NDArray[np.integer],
    ) -> None:
        """`models` are the zones' rules, and `consumers` says of each species whether it is one.

        `balanced` has the biomass of each in each zone's balance.
        """
        counted = bool(models) and shared_units(models).counted
        units = [(model.individuals_per_unit or 1.0) if counted else 1.0 for model in models]
        least = [
            [model.least_present(eats, own) for model, own in zip(models, row, strict=False)]
            or [0.0]
            for eats, row in zip(consumers, balanced, strict=True)
        ]
        #: (species, zone), in the run's unit.
        self.least = np.maximum(np.array(least) * (units or 1.0), _ANY)
        self._zone = zone_of_site if len(models) > 1 else np.zeros(1, int)

    def of(self, amounts: Floats) -> NDArray[np.bool_]:
        """From (species, site), in the run's unit."""
        return amounts >= self.least[:, self._zone]

    def sites_held(self, state: Floats, scale: float) -> list[int]:
        """How many each species has. The `state` holds `scale` for one of the run's units."""
        return [
            int(np.count_nonzero(row >= np.maximum(least * scale, _ANY)[self._zone]))
            for row, least in zip(state, self.least, strict=True)
        ]

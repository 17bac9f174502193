"""Who counts as present. Movement leaves traces far below any extinction threshold."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from lattice.world.rules.zones import shared_units
from models.rule import Rule
from models.state import Floats

_ANY = float(np.finfo(float).smallest_subnormal)
_FEW_VALUES = 10_000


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

        `balanced` has the biomass of each in each zone's balance. Where a batch's members differ
        in that, it is (member, 1, species, zone), like the columns that their rules have for keys.
        """
        least = np.zeros((*balanced.shape[:-1], max(len(models), 1)))
        counted = models and shared_units(models).counted
        for species, eats in enumerate(consumers):
            for zone, model in enumerate(models):
                least[..., species, zone] = model.least_present(eats, balanced[..., species, zone])
        if counted:
            least *= [model.individuals_per_unit or 1.0 for model in models]
        #: (species, zone), after any members, in the run's unit.
        self.least = np.maximum(least[:, 0] if least.ndim > 2 else least, _ANY)
        self._zone = zone_of_site if len(models) > 1 else np.zeros(1, int)

    def of(self, amounts: Floats) -> NDArray[np.bool_]:
        """Which populations are present, of amounts as (species, site) in the run's unit."""
        return amounts >= self.least[..., self._zone]

    def anywhere(self, state: Floats, scale: float) -> NDArray[np.bool_]:
        """Whether each species of each member has any `sites_held`."""
        least = np.maximum(self.least * scale, _ANY)
        return np.asarray((state >= least[..., self._zone]).any(axis=-1))

    def sites_held(self, state: Floats, scale: float) -> list[int]:
        """How many sites each species has. The `state` holds `scale` for one of the run's units."""
        least = np.maximum(self.least * scale, _ANY)
        if state.size <= _FEW_VALUES:
            return list(np.count_nonzero(state >= least[:, self._zone], axis=1).tolist())
        rows = zip(state, least, strict=True)  # which spares a copy of the whole state
        return [int(np.count_nonzero(row >= by_zone[self._zone])) for row, by_zone in rows]

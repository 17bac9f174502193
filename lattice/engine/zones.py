"""A zone's rule at work on its part of the run's state."""

from numpy.typing import NDArray

from lattice.world.rules.zones import Zone
from models.errors import SiteFailure
from models.habitat import Habitat
from models.harvest_kernels import Harvester
from models.kernels.jit import kernel
from models.state import BLOCK, Floats, Populations, populations_from, site_rows


@kernel
def copy_sites(
    whole: Floats, part: Floats, species: NDArray, sites: NDArray, first: int, outward: bool
) -> None:
    """Copy `whole[species, sites]` to the columns of `part` from `first` on, or back `outward`."""
    for row in range(len(species)):
        for column in range(len(sites)):
            if outward:
                whole[species[row], sites[column]] = part[row, first + column]
            else:
                part[row, first + column] = whole[species[row], sites[column]]


class ZoneRunner:
    """A zone that is not the whole landscape works on a copy, so that no rule knows of zones."""

    def __init__(self, zone: Zone, habitat: Habitat, state: Populations, sites: int) -> None:
        self.zone, self.rule = zone, zone.model.bind(zone.context, habitat)
        self._harvester = Harvester(zone.model.is_whole, zone.context)
        self._shared = self.state = state
        self._handed = [name for name in zone.model.hands_over if len(getattr(state, name))]
        if (len(zone.species), len(zone.sites)) != (len(state.abundance), sites):
            abundance = site_rows(len(zone.species), len(zone.sites))
            weight = state.weight[0, zone.sites] if len(state.weight) else None
            self.state = populations_from(
                abundance, self._handed, weight, bool(zone.context.caught)
            )

    def harvest(self, habitat: Habitat, step: int, blocks: range) -> None:
        """Take the shares that come before the rule, in some of the zone's own blocks."""
        self._copy(["abundance"], blocks, outward=False)
        self._harvester.take(self.state, habitat, step, blocks)
        self._copy(["abundance"], blocks, outward=True)

    def advance(self, habitat: Habitat, steps: range, hand_over: bool, blocks: range) -> None:
        """Take some steps in some of the zone's own blocks."""
        self._copy(["abundance"], blocks, outward=False)
        try:
            self.rule.advance(self.state, habitat, steps, blocks, hand_over)
        except SiteFailure as failure:
            site = int(self.zone.sites[failure.site])
            raise SiteFailure(site, failure.step, failure.share) from None
        handed = self._handed if hand_over else []
        self._copy(["abundance", *handed], blocks, outward=True)

    def _copy(self, names: list[str], blocks: range, outward: bool) -> None:
        if self.state is not self._shared:
            first = blocks.start * BLOCK
            place = (self.zone.species, self.zone.sites[first : blocks.stop * BLOCK], first)
            for name in names:
                copy_sites(getattr(self._shared, name), getattr(self.state, name), *place, outward)

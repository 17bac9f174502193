"""What the zones, the fields and the lasting disturbances come to for movement."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import chain

import numpy as np

from lattice.movement.interface import SpeciesMaps
from lattice.scenario.digests import digest_of
from lattice.world.conditions.habitats import Effect, effects, factor_table
from lattice.world.events.disturbances import Disturbance
from lattice.world.rules.zones import Zone
from models.state import Floats


class Obstacles:
    """Makes each species' maps of mobility and of connectivity in any step."""

    def __init__(
        self, zones: Sequence[Zone], disturbances: Sequence[Disturbance], by_distance: bool
    ) -> None:
        """Under the distance form, it is a sessile species' traits that keep it in its place."""
        self._disturbances, self._sites = disturbances, sum(len(zone.sites) for zone in zones)
        self._species = 1 + max(int(zone.species.max()) for zone in zones)
        self._bars = [self._bar(zone, by_distance) for zone in zones]
        self._maps_of_species = {
            int(species): tuple(names)
            for zone in zones
            for species, niche in zip(zone.species, zone.niches, strict=True)
            if (names := niche.maps_of("connectivity"))
        }
        #: The names of the fields that the connectivity comes from.
        self.fields = ["connectivity", *dict.fromkeys(chain(*self._maps_of_species.values()))]

    def mobility(self, step: int) -> SpeciesMaps:
        """What the disturbances multiply each species' mobility by."""
        return self._products(effects(self._disturbances, "mobility", step))

    def connectivity(self, step: int, fields: Mapping[str, Floats]) -> SpeciesMaps:
        """The connectivity that each species meets. Species that meet the same share a row."""
        factors = self._products(self._bars + effects(self._disturbances, "connectivity", step))
        rows = [np.minimum(row * fields["connectivity"], 1) for row in factors.rows]
        row_of_species = factors.row_of_species
        row_by_digest: dict[str, int] = {}

        @cache
        def times_maps(row: int, names: tuple[str, ...]) -> int:
            """The number of the row that is another times some fields."""
            met = rows[row]
            for name in names:
                met = met * fields[name]
            digest = digest_of([met.data])
            if digest not in row_by_digest:
                row_by_digest[digest] = len(rows)
                rows.append(met)
            return row_by_digest[digest]

        for species, names in self._maps_of_species.items():
            row_of_species[species] = times_maps(row_of_species[species], names)
        return SpeciesMaps(rows, row_of_species)

    def _products(self, multipliers: list[Effect]) -> SpeciesMaps:
        rows, row_of_species = factor_table([multipliers], self._species, self._sites)
        return SpeciesMaps(rows, row_of_species.ravel())

    def _bar(self, zone: Zone, by_distance: bool) -> Effect:
        """A zone has no connectivity for a species that its web lacks, or that stays put there."""
        web, where = zone.context.web, np.zeros(self._sites, bool)
        sessile = set(() if by_distance else zone.model.sessile(web))
        mobile = zone.species[[name not in sessile for name in web]]
        where[zone.sites] = True
        return np.setdiff1d(np.arange(self._species), mobile), where, 0.0

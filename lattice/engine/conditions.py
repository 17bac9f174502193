"""The habitat and the ways of each step, made anew only when they change."""

from collections.abc import Hashable

import numpy as np

from lattice.movement.by_cell.movement import Migration
from lattice.world.building import World
from lattice.world.habitats import Effect, Habitats, effects, factor_table
from models.habitat import Habitat
from models.state import Floats, as_site_rows


class Conditions:
    """Follows the fields and the lasting disturbances through a run."""

    def __init__(self, world: World, migration: Migration | None) -> None:
        self._world, self._migration, self._fields = world, migration, world.fields
        self._changing = [name for name in self._fields if self._fields.changes(name)]
        self._habitats = Habitats(world.zones, world.disturbances)
        self._versions: dict[str, Hashable] = {}
        #: Each field at each site, and each zone's habitat, in the step of the last `update`.
        self.values: dict[str, Floats] = {}
        self.habitats: list[Habitat] = []
        self.update(0)

    def update(self, step: int) -> None:
        """Move on to a step."""
        world, fields = self._world, self._fields
        names = self._changing if self.values else list(fields)
        versions = {name: fields.version(name, step) for name in names}
        versions["disturbances"] = tuple(step in event.steps for event in world.disturbances)
        changed = {name for name in versions if versions[name] != self._versions.get(name)}
        if not changed:
            return
        self._versions = versions
        self.values |= {name: fields.at(name, step) for name in changed - {"disturbances"}}
        species, sites = len(world.web), world.landscape.sites
        self.habitats = self._habitats.at(step, self.values)
        if self._migration and changed & {"environment", "disturbances"}:
            environment = [self.values["environment"]] if "environment" in self.values else []
            kinds = [effects(world.disturbances, "mobility", step)]
            factors, rows = factor_table(kinds, species, sites)
            tables = (as_site_rows(table, sites) for table in (environment, factors))
            self._migration.set_drives(next(tables), next(tables), rows.ravel())
        if self._migration and changed & {"connectivity", "disturbances"}:
            kinds = [self._bars() + effects(world.disturbances, "connectivity", step)]
            factors, rows = factor_table(kinds, species, sites)
            ways = [np.minimum(factor * self.values["connectivity"], 1) for factor in factors]
            self._migration.set_ways(ways, rows.ravel())

    def _bars(self) -> list[Effect]:
        """A zone has no connectivity for a species that its web lacks, or that stays put there."""
        bars = []
        for number, zone in enumerate(self._world.zones):
            mobile = set(zone.context.web) - set(zone.model.sessile(zone.context.web))
            barred = np.flatnonzero([name not in mobile for name in self._world.web])
            bars.append((barred, self._fields.zone_of_site == number, 0.0))
        return bars

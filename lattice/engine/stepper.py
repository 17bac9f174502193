"""One step of any rule: disturbances, the local rule, then migration."""

from functools import partial

import numpy as np

from lattice.engine.conditions import Conditions
from lattice.engine.parts import Part
from lattice.engine.workers import Workers
from lattice.errors import LatticeError
from lattice.limits import MAX_REAL
from lattice.movement.by_cell.movement import Migration, SiteKinds
from lattice.results.variables import FLUXES, MOBILITY
from lattice.world.amounts import fit_to_zones
from lattice.world.building import World
from lattice.world.disturbances import Disturbance
from lattice.world.fields import random_for
from models.errors import SiteFailure
from models.state import Floats, populations_from


class Stepper:
    """Holds a run's state and advances it."""

    def __init__(self, world: World, workers: Workers) -> None:
        scenario, sites = world.scenario, world.landscape.sites
        self._world, self._workers, self._kinds = world, workers, _site_kinds(world)
        self.migration = None
        if scenario.migration.active and sites > 1:
            directions = bool(set(FLUXES) & set(scenario.output.record))
            given = (world.web, world.landscape, self._kinds, world.seed, directions)
            self.migration = Migration(scenario.migration, *given)
        self._watched = MOBILITY in scenario.output.record
        self.state = populations_from(world.start.take(), bool(self.migration) or self._watched)
        if self._kinds.limited and any(zone.model.well_mixed for zone in world.zones):
            self.state.room.fill(np.inf)
        self.conditions = Conditions(world, self.migration)
        self.parts = {
            number: Part(zone, self.conditions.habitats[number], self.state, sites)
            for number, zone in enumerate(world.zones)
            if len(zone.sites)
        }
        #: (species, site), live.
        self.abundance = self.state.abundance[:, :sites]
        self._disturbed = np.zeros(len(world.web))

    def advance(self, step: int) -> None:
        """Take step number `step`. The first is 1."""
        share = self._workers.share
        self.conditions.update(step)
        for number, disturbance in enumerate(self._world.disturbances, start=1):
            if step == disturbance.steps.start:
                self._strike(disturbance, f"disturbances[{number}]")
        migration = self.migration if step % self._world.scenario.migration.every == 0 else None
        hand_over = bool(migration) or self._watched
        for number, part in self.parts.items():
            work = partial(part.advance, self.conditions.habitats[number], step, hand_over)
            try:
                share(f"zone {number}", len(part.state.births), work)
            except SiteFailure as failure:
                length = part.zone.model.duration(self._world.clock.seconds)
                raise LatticeError(
                    f"The equations at {self._world.landscape.name_site(failure.site)} cannot be "
                    f"integrated past time {(step - 1 + failure.share) * length:.6g}, in step "
                    f"{step:,}. Check the rates, and try a shorter step or looser tolerances."
                ) from None
        if migration:
            share("migration", len(self.abundance), partial(migration.move, self.state, step))

    def _strike(self, disturbance: Disturbance, key: str) -> None:
        """Multiply abundances, then add. Whole individuals take their chances one by one."""
        factor, where = disturbance.multiply.get("abundance", 1), disturbance.where
        whole, random = where & self._kinds.whole, random_for(self._world.seed, key)
        for s in disturbance.species if factor != 1 or disturbance.add is not None else ():
            row = self.abundance[s]
            before = row.copy()
            row[where] *= factor
            lucky = random.binomial(before[whole].astype(np.int64), factor % 1)
            row[whole] = before[whole] * (factor // 1) + lucky
            row += 0 if disturbance.add is None else disturbance.add
            fit_to_zones(row, s, self._world.zones)
            self._disturbed[s] += (row - before).sum()
            if (row > np.where(self._kinds.whole, 2**52, MAX_REAL)).any():
                raise LatticeError(f"{key} makes a population too large to hold. Multiply by less.")

    def tallies(self) -> dict[str, Floats]:
        """Each species' births, deaths and so on since `clear_tallies`, in the state's unit."""
        births, deaths, migrants = np.zeros((3, len(self.abundance)))
        for part in self.parts.values():
            births[part.zone.species] += part.state.births.sum(axis=0)
            deaths[part.zone.species] += part.state.deaths.sum(axis=0)
        migrants += self.migration.tally.migrants if self.migration else 0
        found = {"births": births, "deaths": deaths, "migrants": migrants}
        return found | {"disturbed": self._disturbed.copy()}

    def clear_tallies(self) -> None:
        """Begin to count anew."""
        for array in self._running().values():
            array.fill(0)

    def carried(self) -> dict[str, Floats]:
        """The live arrays that a restart must restore besides the abundance."""
        memories = {f"memory{number}": part.rule.memory for number, part in self.parts.items()}
        return (
            self._running() | memories | ({MOBILITY: self.state.mobility} if self._watched else {})
        )

    def _running(self) -> dict[str, Floats]:
        arrays: dict[str, Floats] = {"disturbed": self._disturbed}
        for number, part in self.parts.items():
            arrays |= {f"births{number}": part.state.births, f"deaths{number}": part.state.deaths}
        if self.migration:
            tally = self.migration.tally
            arrays |= {"migrants": tally.migrants, "east": tally.east, "north": tally.north}
        return arrays


def _site_kinds(world: World) -> SiteKinds:
    models, migration = [zone.model for zone in world.zones], world.scenario.migration
    whole = np.array([model.is_whole for model in models])
    span = np.array(
        [m.duration(world.clock.seconds) * migration.is_smooth(m.well_mixed) for m in models]
    )
    zone = world.fields.zone_of_site
    return SiteKinds(whole[zone], span[zone], not all(model.well_mixed for model in models))
